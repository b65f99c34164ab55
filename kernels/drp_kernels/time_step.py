"""One in-place time step of the lattice-Boltzmann scheme: f ← collide(stream f).

A thread takes a slab of planes. It sends plane i + 1 into queues that stay in cache, and can then
overwrite plane i.
"""

from typing import Any

from drp_kernels._jit import Team, helper, inline, leader, member
from drp_kernels._layout import (
    ARRIVING,
    EDGE_WEIGHT,
    LANES,
    MOVING,
    NODE,
    PAIRS,
    SENT,
    SOURCE,
    Array,
    opposite,
    share,
)
from drp_kernels._simd import advance, filled, load8, pointer, prefetch, store, total, widen
from drp_kernels._streaming import (
    along_pairs,
    crossing_share,
    moments,
    open_inbox,
    send_blocks,
    slot_of,
    stream_pair,
)

# Three planes in turn, and the plane after the slab, which its own thread may overwrite first.
QUEUE_SETS = 4
_STRIDE = (MOVING + 1) * LANES


@inline
def _fetch_ahead(f: Any, blocks: int) -> None:
    """Ask for a block that is soon to be sent, which would otherwise only wait for memory."""
    for line in range(10):
        prefetch(f, blocks * _STRIDE + 16 * line)


@inline
def _pair(inbox: Any, passing: Any, entry: Any, f: Any, q: int) -> tuple[Any, Any]:
    forward, backward = stream_pair(inbox, passing, entry, f, q)
    return forward + backward, forward - backward


@inline
def _stream_block(inbox: Any, passing: Any, entry: Any, f: Any) -> tuple[Any, Any]:
    """The sum and the difference of each pair of directions, after streaming."""
    s0, d0 = _pair(inbox, passing, entry, f, 0)
    s1, d1 = _pair(inbox, passing, entry, f, 1)
    s2, d2 = _pair(inbox, passing, entry, f, 2)
    s3, d3 = _pair(inbox, passing, entry, f, 3)
    s4, d4 = _pair(inbox, passing, entry, f, 4)
    s5, d5 = _pair(inbox, passing, entry, f, 5)
    s6, d6 = _pair(inbox, passing, entry, f, 6)
    s7, d7 = _pair(inbox, passing, entry, f, 7)
    s8, d8 = _pair(inbox, passing, entry, f, 8)
    return (s0, s1, s2, s3, s4, s5, s6, s7, s8), (d0, d1, d2, d3, d4, d5, d6, d7, d8)


@inline
def _collide_pair(f: Any, q: int, s: Any, d: Any, even: Any, odd: Any, kept: Any) -> Any:
    """Relax one pair towards the given even and odd parts, and return its new sum."""
    even = kept[0] * s[q] + even
    odd = kept[1] * d[q] + odd
    store(f, q * LANES, even + odd)
    store(f, (q + PAIRS) * LANES, even - odd)
    return (even + even) - s[q]


@helper
def _step_blocks(
    first: int, end: int, lead: int, lattice: Any, f: Array, factors: Array, inbox: Any
) -> float:
    links, passing = lattice[1], lattice[5]
    even_rate, odd_rate = factors[0], factors[1]
    force0, force1, force2 = factors[2], factors[3], factors[4]
    kept = (1 - even_rate) / 2, (1 - odd_rate) / 2
    flow = widen(filled(load8(pointer(f), 0), 0))
    for block in range(first, end):
        entry = advance(pointer(links), block * links.shape[1])
        p = advance(pointer(f), block * _STRIDE)
        _fetch_ahead(p, lead)
        s, d = _stream_block(inbox, passing, entry, p)
        at_rest = load8(p, MOVING * LANES)
        moving, j0, j1, j2 = moments(s, d, 1.0)
        flow += widen(force0 * j0 + force1 * j1 + force2 * j2)
        even = (even_rate * EDGE_WEIGHT) * (moving + at_rest)
        odd = along_pairs(
            (3 * EDGE_WEIGHT * odd_rate) * j0 + 3 * EDGE_WEIGHT * force0,
            (3 * EDGE_WEIGHT * odd_rate) * j1 + 3 * EDGE_WEIGHT * force1,
            (3 * EDGE_WEIGHT * odd_rate) * j2 + 3 * EDGE_WEIGHT * force2,
        )
        # The population at rest pays for what the others gain, so rounding makes no mass.
        gained = filled(even, 0)
        for q in range(3):
            gained += _collide_pair(p, q, s, d, even + even, odd[q] + odd[q], kept)
        for q in range(3, PAIRS):
            gained += _collide_pair(p, q, s, d, even, odd[q], kept)
        store(p, MOVING * LANES, at_rest - gained)
    return total(flow)


@helper
def _swap_crossings(lattice: Any, first: int, end: int, f: Array) -> None:
    """Put each crossing population where bounce-back will look for it."""
    _, links, crossings, first_crossing, sign, passing = lattice
    values = pointer(f)
    for row in range(first_crossing[first], first_crossing[end]):
        node, q = crossings[row, NODE], crossings[row, ARRIVING]
        own = slot_of(node, opposite(q), _STRIDE)
        source = slot_of(crossings[row, SOURCE], crossings[row, SENT], _STRIDE)
        # A crossing and its twin trade places.
        if own <= source:
            here, there = values[own], values[source]
            passes = crossing_share(passing, links, node, q)
            values[own] = here + passes * (sign * there - here)
            values[source] = there + passes * (sign * here - there)


@helper
def _send_whole(lattice: Any, plane: int, f: Array, queues: Array) -> None:
    blocks, links, outbox = lattice[0], lattice[1], pointer(queues)
    send_blocks(
        (outbox, outbox, outbox), links, blocks[plane], blocks[plane + 1], pointer(f), _STRIDE
    )


@member
def _start_slab(team: Team, lattice: Any, f: Array, all_queues: Array) -> None:
    (first, end), queues = share(team, lattice[0]), all_queues[team[0]]
    if first == end:
        return
    _swap_crossings(lattice, first, end, f)
    if first > 0:
        _send_whole(lattice, first - 1, f, queues[(first + 2) % 3])
    if end < len(lattice[0]) - 1:
        _send_whole(lattice, end, f, queues[3])


@member
def _step_slab(
    team: Team, lattice: Any, f: Array, factors: Array, all_queues: Array, sums: Array
) -> None:
    blocks, queues = lattice[0], all_queues[team[0]]
    first, end = share(team, blocks)
    for plane in range(first - 1, end):
        ahead = queues[(plane + 1) % 3 if plane + 1 < end else 3]
        if plane + 1 < end:
            _send_whole(lattice, plane + 1, f, ahead)
        if plane >= first:
            behind, here = pointer(queues[(plane + 2) % 3]), pointer(queues[plane % 3])
            inbox = open_inbox(behind, here, pointer(ahead), queues.shape[2])
            start, stop = blocks[plane], blocks[plane + 1]
            sums[plane] = _step_blocks(start, stop, 2 * (stop - start), lattice, f, factors, inbox)


@leader
def time_steps(
    steps: int,
    blocks: Array,
    links: Array,
    crossings: Array,
    first_crossing: Array,
    sign: float,
    passing: Array | None,
    f: Array,
    factors: Array,
    queues: Array,
    sums: Array,
) -> None:
    """Take some steps, with one slab for each row of ``queues``.

    ``f`` is (blocks, 19, 8), and the ``factors`` are ω⁺, ω⁻ and the force. ``queues`` is (slabs, 4,
    18, the room that the link table was built for). ``sums`` receives Σ j·F before the last
    collision for each plane, so that it does not depend on the threads.
    """
    lattice = blocks, links, crossings, first_crossing, sign, passing
    for _ in range(steps):
        _start_slab(len(queues), (lattice, f, queues))
        _step_slab(len(queues), (lattice, f, factors, queues, sums))
