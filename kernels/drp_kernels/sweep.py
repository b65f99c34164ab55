"""One in-place pass of streaming over the lattice, in the three forms that the solvers need.

A thread takes a slab of planes. It sends plane i + 1 into queues that stay in cache, and can then
overwrite plane i. Links that cross the image's faces count as walls in the link table; a list of
*crossings* puts them right. Each row of it is (node, arriving direction, source node, source
direction), sorted by node, and the arriving population is ``sign`` times the source's.

In micro-porous rock a link passes only a share of what enters it, and bounces the rest back. Each
row of the link table then ends in a byte for each direction and lane, which finds that share in
``passing``. Where all links are open or shut ``passing`` is None, and Numba drops its branches.

Smooth walls add a *drag* to the steady operator: a small matrix for each node beside a wall, which
is applied while the node's plane is in cache.
"""

from typing import Any

import numpy as np
from numba import prange

from drp_kernels._jit import helper, inline, threaded
from drp_kernels._layout import (
    DIRECTIONS,
    EDGE_WEIGHT,
    FACE_WEIGHT,
    LANES,
    LINK_WORDS,
    MOVING,
    PAIRS,
    WEIGHTS,
    Array,
    opposite,
    share,
)
from drp_kernels._simd import (
    advance,
    filled,
    load8,
    look_up,
    pointer,
    pointer_as,
    prefetch,
    store,
    total,
    widen,
)
from drp_kernels._streaming import as_nodes, load_moments, open_inbox, receive_pair, send
from drp_kernels.porous_links import CODES

# With S for streaming, e(x) = ρ + 3 c·J, and m(f) = (Σ w f, −3 Σ w c f):
TIME_STEP = 0  # f ← collide(S f). Factors: ω⁺, ω⁻, the force. Sums j·F before collision.
DIFFERENCE = 1  # f ← S e(x) − e(x) and y ← b y + a m(f). Factors: a, b.
STREAM = 2  # f ← S f and y ← y + a m(f). Factors: a.
LAST_STREAM = 3  # The same without keeping f. Sums x·y.

# Three planes in turn, and the plane after the slab, which its own thread may overwrite first.
QUEUE_SETS = 4


@inline
def _along_pairs(j0: Any, j1: Any, j2: Any) -> tuple[Any, ...]:
    """c·j for each of the nine forward directions."""
    return j0, j1, j2, j0 + j1, j0 - j1, j0 + j2, j0 - j2, j1 + j2, j1 - j2


@inline
def _sum_along_axes(p: Any) -> tuple[Any, Any, Any]:
    """Σ c p over the six forward diagonals."""
    return (
        (p[3] + p[4]) + (p[5] + p[6]),
        (p[3] - p[4]) + (p[7] + p[8]),
        (p[5] - p[6]) + (p[7] - p[8]),
    )


@inline
def _send_equilibrium(queues: Any, entry: Any, q: int, density: Any, cj: Any) -> None:
    send(queues, entry, q, density + cj)
    send(queues, entry, q + PAIRS, density - cj)


@helper
def _send_plane(
    mode: int, first: int, end: int, links: Array, f: Array, x: Array, outbox: Array
) -> None:
    queues = pointer(outbox)
    if mode == DIFFERENCE:
        for block in range(first, end):
            entry = advance(pointer(links), block * links.shape[1])
            density, j0, j1, j2 = load_moments(advance(pointer(x), block * 4 * LANES))
            cj = _along_pairs(3 * j0, 3 * j1, 3 * j2)
            for q in range(PAIRS):
                _send_equilibrium(queues, entry, q, density, cj[q])
    else:
        for block in range(first, end):
            entry = advance(pointer(links), block * links.shape[1])
            populations = advance(pointer(f), block * f.shape[1] * LANES)
            for q in range(MOVING):
                send(queues, entry, q, load8(populations, q * LANES))


@inline
def _fetch_ahead(f: Any, plane_size: int) -> None:
    """Ask for a block two planes on. Sending it would otherwise do nothing but wait for memory."""
    for line in range(10):
        prefetch(f, 2 * plane_size + 16 * line)


@inline
def _shares(passing: Any, entry: Any, q: int) -> tuple[Any, Any]:
    """The row of ``passing`` for a direction, and the codes of a block's links along it."""
    row = advance(pointer(passing), CODES * (q % PAIRS >= 3))
    return row, advance(pointer_as(advance(entry, LINK_WORDS), np.uint8), q * LANES)


@inline
def _passed(passing: Any, entry: Any, towards: int, gain: Any) -> Any:
    row, codes = _shares(passing, entry, towards)
    return look_up(row, codes) * gain


@inline
def _arriving(passing: Any, entry: Any, towards: int, streamed: Any, bounced: Any) -> Any:
    if passing is None:
        return streamed
    return bounced + _passed(passing, entry, towards, streamed - bounced)


@inline
def _stream_pair(inbox: Any, entry: Any, f: Any, q: int, keep: bool) -> tuple[Any, Any]:
    """Stream one pair of directions, and return their sum and difference."""
    sent_forward, sent_backward = load8(f, q * LANES), load8(f, (q + PAIRS) * LANES)
    forward, backward = receive_pair(inbox, entry, q, sent_forward, sent_backward)
    forward = _arriving(inbox[4], entry, q + PAIRS, forward, sent_backward)
    backward = _arriving(inbox[4], entry, q, backward, sent_forward)
    if keep:
        store(f, q * LANES, forward)
        store(f, (q + PAIRS) * LANES, backward)
    return forward + backward, forward - backward


@inline
def _stream_block(inbox: Any, entry: Any, f: Any, keep: bool) -> tuple[Any, Any]:
    s0, d0 = _stream_pair(inbox, entry, f, 0, keep)
    s1, d1 = _stream_pair(inbox, entry, f, 1, keep)
    s2, d2 = _stream_pair(inbox, entry, f, 2, keep)
    s3, d3 = _stream_pair(inbox, entry, f, 3, keep)
    s4, d4 = _stream_pair(inbox, entry, f, 4, keep)
    s5, d5 = _stream_pair(inbox, entry, f, 5, keep)
    s6, d6 = _stream_pair(inbox, entry, f, 6, keep)
    s7, d7 = _stream_pair(inbox, entry, f, 7, keep)
    s8, d8 = _stream_pair(inbox, entry, f, 8, keep)
    return (s0, s1, s2, s3, s4, s5, s6, s7, s8), (d0, d1, d2, d3, d4, d5, d6, d7, d8)


@inline
def _changes(passing: Any, entry: Any, q: int, streamed: Any, sent: Any, cj: Any) -> Any:
    if passing is None:
        return streamed[0] - sent[0], streamed[1] - sent[1]
    # The little that a tight link passes would be lost in the rounding of the density.
    return (
        _passed(passing, entry, q + PAIRS, streamed[0] - sent[1]) - (cj + cj),
        _passed(passing, entry, q, streamed[1] - sent[0]) + (cj + cj),
    )


@inline
def _difference_pair(
    inbox: Any, entry: Any, f: Any, q: int, density: Any, cj: Any
) -> tuple[Any, Any]:
    """What streaming changes in a pair at equilibrium. The large mean density cancels here."""
    sent = density + cj[q], density - cj[q]
    streamed = receive_pair(inbox, entry, q, sent[0], sent[1])
    forward, backward = _changes(inbox[4], entry, q, streamed, sent, cj[q])
    store(f, q * LANES, forward)
    store(f, (q + PAIRS) * LANES, backward)
    return forward + backward, forward - backward


@inline
def _difference_block(inbox: Any, entry: Any, f: Any, x: Any) -> tuple[Any, Any]:
    density, j0, j1, j2 = load_moments(x)
    cj = _along_pairs(3 * j0, 3 * j1, 3 * j2)
    s0, d0 = _difference_pair(inbox, entry, f, 0, density, cj)
    s1, d1 = _difference_pair(inbox, entry, f, 1, density, cj)
    s2, d2 = _difference_pair(inbox, entry, f, 2, density, cj)
    s3, d3 = _difference_pair(inbox, entry, f, 3, density, cj)
    s4, d4 = _difference_pair(inbox, entry, f, 4, density, cj)
    s5, d5 = _difference_pair(inbox, entry, f, 5, density, cj)
    s6, d6 = _difference_pair(inbox, entry, f, 6, density, cj)
    s7, d7 = _difference_pair(inbox, entry, f, 7, density, cj)
    s8, d8 = _difference_pair(inbox, entry, f, 8, density, cj)
    return (s0, s1, s2, s3, s4, s5, s6, s7, s8), (d0, d1, d2, d3, d4, d5, d6, d7, d8)


@inline
def _moments(s: Any, d: Any, face: float) -> tuple[Any, Any, Any, Any]:
    """Σ f and Σ c f from the pairs' sums and differences, counting a face ``face`` times."""
    j0, j1, j2 = _sum_along_axes(d)
    edges = (s[3] + s[4]) + (s[5] + s[6]) + (s[7] + s[8])
    return face * (s[0] + s[1] + s[2]) + edges, face * d[0] + j0, face * d[1] + j1, face * d[2] + j2


@inline
def _add_moments(y: Any, old: float, new: float, s: Any, d: Any) -> None:
    density, j0, j1, j2 = _moments(s, d, FACE_WEIGHT / EDGE_WEIGHT)
    mass, momentum = new * EDGE_WEIGHT, -3 * new * EDGE_WEIGHT
    change = as_nodes(mass * density, momentum * j0, momentum * j1, momentum * j2)
    for part in range(4):
        store(y, part * LANES, old * load8(y, part * LANES) + change[part])


@helper
def _difference_plane(
    first: int, end: int, links: Array, f: Array, x: Array, y: Array, factors: Array, inbox: Any
) -> None:
    new, old = factors[0], factors[1]
    for block in range(first, end):
        entry = advance(pointer(links), block * links.shape[1])
        populations = advance(pointer(f), block * MOVING * LANES)
        nodes = block * 4 * LANES
        s, d = _difference_block(inbox, entry, populations, advance(pointer(x), nodes))
        _add_moments(advance(pointer(y), nodes), old, new, s, d)


@helper
def _stream_plane(
    last: bool,
    first: int,
    end: int,
    links: Array,
    f: Array,
    x: Array,
    y: Array,
    factors: Array,
    inbox: Any,
) -> float:
    new = factors[0]
    product = widen(filled(load8(pointer(y), 0), 0))
    for block in range(first, end):
        entry = advance(pointer(links), block * links.shape[1])
        populations = advance(pointer(f), block * MOVING * LANES)
        _fetch_ahead(populations, (end - first) * MOVING * LANES)
        given, result = advance(pointer(x), block * 32), advance(pointer(y), block * 32)
        if last:
            s, d = _stream_block(inbox, entry, populations, False)
            _add_moments(result, 1.0, new, s, d)
            product += widen(
                (load8(given, 0) * load8(result, 0) + load8(given, 8) * load8(result, 8))
                + (load8(given, 16) * load8(result, 16) + load8(given, 24) * load8(result, 24))
            )
        else:
            s, d = _stream_block(inbox, entry, populations, True)
            _add_moments(result, 1.0, new, s, d)
    return total(product)


@inline
def _collide_pair(f: Any, q: int, s: Any, d: Any, even: Any, odd: Any, kept: Any) -> Any:
    """Relax one pair towards the given even and odd parts, and return its new sum."""
    even = kept[0] * s[q] + even
    odd = kept[1] * d[q] + odd
    store(f, q * LANES, even + odd)
    store(f, (q + PAIRS) * LANES, even - odd)
    return (even + even) - s[q]


@helper
def _step_plane(first: int, end: int, links: Array, f: Array, factors: Array, inbox: Any) -> float:
    even_rate, odd_rate = factors[0], factors[1]
    force0, force1, force2 = factors[2], factors[3], factors[4]
    kept = (1 - even_rate) / 2, (1 - odd_rate) / 2
    flow = widen(filled(load8(pointer(f), 0), 0))
    for block in range(first, end):
        entry = advance(pointer(links), block * links.shape[1])
        p = advance(pointer(f), block * (MOVING + 1) * LANES)
        _fetch_ahead(p, (end - first) * (MOVING + 1) * LANES)
        s, d = _stream_block(inbox, entry, p, False)
        at_rest = load8(p, MOVING * LANES)
        moving, j0, j1, j2 = _moments(s, d, 1.0)
        flow += widen(force0 * j0 + force1 * j1 + force2 * j2)
        even = (even_rate * EDGE_WEIGHT) * (moving + at_rest)
        odd = _along_pairs(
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


@inline
def _slot(f: Array, node: int, q: int) -> int:
    return ((node // LANES) * f.shape[1] + q) * LANES + node % LANES


@inline
def _crossed(passing: Any, links: Array, node: int, q: int, streamed: Any, bounced: Any) -> Any:
    """What arrives at a node along q, through a face of the image."""
    if passing is None:
        return streamed
    entry = advance(pointer(links), node // LANES * links.shape[1])
    row, codes = _shares(passing, entry, opposite(q))
    return bounced + row[codes[node % LANES]] * (streamed - bounced)


@helper
def _swap_crossings(lattice: Any, first: int, end: int, f: Array) -> None:
    """Put each crossing population where bounce-back will look for it."""
    _, links, crossings, first_crossing, sign, passing = lattice
    values = pointer(f)
    for row in range(first_crossing[first], first_crossing[end]):
        node, q = crossings[row, 0], crossings[row, 1]
        own = _slot(f, node, opposite(q))
        source = _slot(f, crossings[row, 2], crossings[row, 3])
        # Every crossing has a twin that runs the other way, and the two trade places.
        if own <= source:
            here, there = values[own], values[source]
            values[own] = _crossed(passing, links, node, q, sign * there, here)
            values[source] = _crossed(passing, links, node, q, sign * here, there)


@inline
def _equilibrium(x: Array, node: int, q: int) -> float:
    c = DIRECTIONS[q]
    return x[node, 0] + 3.0 * (c[0] * x[node, 1] + c[1] * x[node, 2] + c[2] * x[node, 3])


@helper
def _mend_differences(lattice: Any, plane: int, f: Array, x: Array, y: Array, new: float) -> None:
    """Replace bounce-back by the crossing population, in f and in its moments."""
    _, links, crossings, first_crossing, sign, passing = lattice
    values = pointer(f)
    for row in range(first_crossing[plane], first_crossing[plane + 1]):
        node, q = crossings[row, 0], crossings[row, 1]
        arriving = sign * _equilibrium(x, crossings[row, 2], crossings[row, 3])
        bounced = values[_slot(f, node, q)]
        difference = _crossed(passing, links, node, q, arriving - _equilibrium(x, node, q), bounced)
        change = new * WEIGHTS[q] * (difference - bounced)
        values[_slot(f, node, q)] = difference
        y[node, 0] += change
        for axis in range(3):
            y[node, axis + 1] -= 3 * DIRECTIONS[q, axis] * change


@helper
def _drag_plane(drag: Any, plane: int, x: Array, y: Array, new: float) -> None:
    nodes, entries, first = drag
    for row in range(first[plane], first[plane + 1]):
        given, result = advance(pointer(x), 4 * nodes[row]), advance(pointer(y), 4 * nodes[row])
        d = advance(pointer(entries), 6 * row)
        j0, j1, j2 = given[1], given[2], given[3]
        result[1] += new * (d[0] * j0 + d[3] * j1 + d[4] * j2)
        result[2] += new * (d[3] * j0 + d[1] * j1 + d[5] * j2)
        result[3] += new * (d[4] * j0 + d[5] * j1 + d[2] * j2)


@helper
def _start_slab(mode: int, first: int, end: int, lattice: Any, fields: Any, queues: Array) -> None:
    blocks, links = lattice[0], lattice[1]
    f, x, _ = fields
    if first == end:
        return
    if mode != DIFFERENCE:
        _swap_crossings(lattice, first, end, f)
    if first > 0:
        _send_plane(mode, blocks[first - 1], blocks[first], links, f, x, queues[(first + 2) % 3])
    if end < len(blocks) - 1:
        _send_plane(mode, blocks[end], blocks[end + 1], links, f, x, queues[3])


@helper
def _sweep_slab(
    mode: int,
    first: int,
    end: int,
    lattice: Any,
    drag: Any,
    fields: Any,
    factors: Array,
    queues: Array,
    sums: Array,
) -> None:
    blocks, links = lattice[0], lattice[1]
    f, x, y = fields
    for plane in range(first - 1, end):
        ahead = queues[(plane + 1) % 3 if plane + 1 < end else 3]
        if plane + 1 < end:
            _send_plane(mode, blocks[plane + 1], blocks[plane + 2], links, f, x, ahead)
        if plane < first:
            continue
        sent = open_inbox(queues[(plane + 2) % 3], queues[plane % 3], ahead)
        inbox = sent[0], sent[1], sent[2], sent[3], lattice[5]
        start, stop = blocks[plane], blocks[plane + 1]
        if mode == TIME_STEP:
            sums[plane] = _step_plane(start, stop, links, f, factors, inbox)
        elif mode == DIFFERENCE:
            _difference_plane(start, stop, links, f, x, y, factors, inbox)
            _mend_differences(lattice, plane, f, x, y, factors[0])
            _drag_plane(drag, plane, x, y, factors[0])
        else:
            last = mode == LAST_STREAM
            sums[plane] = _stream_plane(last, start, stop, links, f, x, y, factors, inbox)


@threaded
def sweep(
    mode: int,
    repeats: int,
    blocks: Array,
    links: Array,
    crossings: Array,
    first_crossing: Array,
    sign: float,
    passing: Array | None,
    drag_nodes: Array,
    drag_entries: Array,
    first_drag: Array,
    f: Array,
    x: Array,
    y: Array,
    factors: Array,
    queues: Array,
    sums: Array,
) -> None:
    """Make ``repeats`` passes of the given mode, with one slab for each row of ``queues``.

    ``f`` is (blocks, 19, 8) for a time step and (blocks, 18, 8) otherwise; ``x`` and ``y`` are
    (nodes, 4). ``queues`` is (slabs, 4, 18, the room that the link table was built for).
    ``sums`` receives the mode's sum for each plane, so that it does not depend on the threads.
    """
    slabs = len(queues)
    for _ in range(repeats):
        for slab in prange(slabs):
            first, end = share(blocks, np.int64(slab), slabs)
            lattice = blocks, links, crossings, first_crossing, sign, passing
            _start_slab(mode, first, end, lattice, (f, x, y), queues[slab])
        for slab in prange(slabs):
            first, end = share(blocks, np.int64(slab), slabs)
            lattice = blocks, links, crossings, first_crossing, sign, passing
            drag = drag_nodes, drag_entries, first_drag
            _sweep_slab(mode, first, end, lattice, drag, (f, x, y), factors, queues[slab], sums)
