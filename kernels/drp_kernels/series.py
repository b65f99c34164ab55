"""The steady flow operator, in one pass over memory.

With S for streaming, e(x) = ρ + 3 c·J and m(f) = (Σ w f, −3 Σ w c f), it is m(Σ_k c_k S^k d) for
d = S e(x) − e(x). Stage 0 finds d. Each later stage is one step of Horner's rule, g ← d + r S g,
and the last one takes the moments.

The stages follow each other through the planes, one plane apart, so populations live only in
cache. Wide planes are cut into *tiles* of rows. A stage needs the one before it a row and a plane
farther out, so each tile also computes a margin, as wide as the stages that are still to come.

Smooth walls add a *drag*: a small matrix for each node beside a wall.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import Team, helper, inline, threaded
from drp_kernels._layout import (
    ARRIVING,
    DIRECTIONS,
    EDGE_WEIGHT,
    FACE_WEIGHT,
    LANES,
    MOVING,
    NODE,
    PAIRS,
    SENT,
    SOURCE,
    TWIN_PLACE,
    TWIN_STEP,
    WEIGHTS,
    Array,
    opposite,
    share,
)
from drp_kernels._simd import advance, filled, load8, pointer, prefetch, store, total, widen
from drp_kernels._streaming import (
    along_pairs,
    as_nodes,
    crossing_share,
    load_moments,
    moments,
    open_inbox,
    passed,
    receive_pair,
    send,
    send_blocks,
    slot_of,
    stream_pair,
)

# What a tile does in a plane, for one width of its margin: its blocks, and their rows in the lists
# of crossings and of drags.
START, STOP, FIRST_CROSSING, END_CROSSING, FIRST_DRAG, END_DRAG, SPAN_WIDTH = range(7)
# Where the numbers are in ``factors``. The ratio r of stage s is at ``NEW`` + s.
OLD, NEW = range(2)
# What goes ahead is kept for three planes, what stays for two, and what goes back for one.
QUEUE_SETS = 3

_STRIDE = MOVING * LANES
_VALUES = 4 * LANES


@inline
def _entry(links: Array, block: int) -> Any:
    return advance(pointer(links), block * links.shape[1])


@inline
def _send_pair(outbox: Any, entry: Any, q: int, density: Any, cj: Any) -> None:
    send(outbox, entry, q, density + cj)
    send(outbox, entry, q + PAIRS, density - cj)


@helper
def _send_equilibrium(outbox: Any, links: Array, span: Any, x: Any) -> None:
    for block in range(span[START], span[STOP]):
        density, j0, j1, j2 = load_moments(advance(x, block * _VALUES))
        cj, entry = along_pairs(3 * j0, 3 * j1, 3 * j2), _entry(links, block)
        for q in range(PAIRS):
            _send_pair(outbox, entry, q, density, cj[q])


@inline
def _changes(passing: Any, entry: Any, q: int, streamed: Any, sent: Any, cj: Any) -> Any:
    if passing is None:
        return streamed[0] - sent[0], streamed[1] - sent[1]
    # The little that a tight link passes would be lost in the rounding of the density.
    return (
        passed(passing, entry, q + PAIRS, streamed[0] - sent[1]) - (cj + cj),
        passed(passing, entry, q, streamed[1] - sent[0]) + (cj + cj),
    )


@inline
def _difference_pair(inbox: Any, passing: Any, entry: Any, q: int, density: Any, cj: Any) -> Any:
    """What streaming changes in a pair at equilibrium. The large mean density cancels here."""
    sent = density + cj, density - cj
    return _changes(passing, entry, q, receive_pair(inbox, entry, q, sent[0], sent[1]), sent, cj)


@helper
def _differences(
    inbox: Any, passing: Any, links: Array, span: Any, x: Any, d: Any, lead: int
) -> None:
    """Stage 0. It also asks for the blocks ``lead`` further on, which are the next to be sent."""
    for block in range(span[START], span[STOP]):
        entry, nodes = _entry(links, block), advance(x, block * _VALUES)
        for line in (0, 16):
            prefetch(nodes, lead * _VALUES + line)
            prefetch(entry, lead * links.shape[1] + line)
        density, j0, j1, j2 = load_moments(nodes)
        cj = along_pairs(3 * j0, 3 * j1, 3 * j2)
        for q in range(PAIRS):
            forward, backward = _difference_pair(inbox, passing, entry, q, density, cj[q])
            store(d, block * _STRIDE + q * LANES, forward)
            store(d, block * _STRIDE + (q + PAIRS) * LANES, backward)


@inline
def _horner_pair(block: Any, q: int) -> tuple[Any, Any]:
    inbox, passing, entry, d, g, ratio = block
    forward, backward = stream_pair(inbox, passing, entry, g, q)
    return load8(d, q * LANES) + ratio * forward, load8(d, (q + PAIRS) * LANES) + ratio * backward


@helper
def _horner(
    inbox: Any, passing: Any, links: Array, span: Any, d: Any, g: Any, ratio: float, out: Any
) -> None:
    for block in range(span[START], span[STOP]):
        at = block * _STRIDE
        given = inbox, passing, _entry(links, block), advance(d, at), advance(g, at), ratio
        for q in range(PAIRS):
            forward, backward = _horner_pair(given, q)
            store(out, at + q * LANES, forward)
            store(out, at + (q + PAIRS) * LANES, backward)


@inline
def _last_pair(block: Any, q: int) -> tuple[Any, Any]:
    forward, backward = _horner_pair(block, q)
    return forward + backward, forward - backward


@helper
def _finish(
    inbox: Any,
    passing: Any,
    links: Array,
    span: Any,
    d: Any,
    g: Any,
    factors: Any,
    y: Any,
    lead: int,
) -> None:
    """The last stage: y ← old·y + new·m(d + r S g). It asks for the next plane's y."""
    old, new, ratio = factors
    mass, momentum = new * EDGE_WEIGHT, -3 * new * EDGE_WEIGHT
    for block in range(span[START], span[STOP]):
        at, nodes = block * _STRIDE, advance(y, block * _VALUES)
        for line in (0, 16):
            prefetch(nodes, lead * _VALUES + line)
        given = inbox, passing, _entry(links, block), advance(d, at), advance(g, at), ratio
        (s0, d0), (s1, d1) = _last_pair(given, 0), _last_pair(given, 1)
        (s2, d2), (s3, d3) = _last_pair(given, 2), _last_pair(given, 3)
        (s4, d4), (s5, d5) = _last_pair(given, 4), _last_pair(given, 5)
        (s6, d6), (s7, d7) = _last_pair(given, 6), _last_pair(given, 7)
        s8, d8 = _last_pair(given, 8)
        density, j0, j1, j2 = moments(
            (s0, s1, s2, s3, s4, s5, s6, s7, s8),
            (d0, d1, d2, d3, d4, d5, d6, d7, d8),
            FACE_WEIGHT / EDGE_WEIGHT,
        )
        change = as_nodes(mass * density, momentum * j0, momentum * j1, momentum * j2)
        for part in range(4):
            store(nodes, part * LANES, old * load8(nodes, part * LANES) + change[part])


@inline
def _equilibrium(x: Any, node: int, q: int) -> float:
    c, at = advance(pointer(DIRECTIONS), 3 * q), advance(x, 4 * node)
    return at[0] + 3.0 * (c[0] * at[1] + c[1] * at[2] + c[2] * at[3])


@helper
def _mend_differences(lattice: Any, span: Any, x: Any, d: Any) -> None:
    """Replace bounce-back by the crossing population."""
    links, crossings, _, sign, passing = lattice
    for row in range(span[FIRST_CROSSING], span[END_CROSSING]):
        node, q = crossings[row, NODE], crossings[row, ARRIVING]
        arriving = sign * _equilibrium(x, crossings[row, SOURCE], crossings[row, SENT])
        slot = slot_of(node, q, _STRIDE)
        gain = (arriving - _equilibrium(x, node, q)) - d[slot]
        d[slot] += crossing_share(passing, links, node, q) * gain


@helper
def _keep_leaving(lattice: Any, plane: int, span: Any, g: Any, leaving: Any) -> None:
    """The queue of the crossings: what each one's node sends out through the face."""
    _, crossings, first, _, _ = lattice
    for row in range(span[FIRST_CROSSING], span[END_CROSSING]):
        own = slot_of(crossings[row, NODE], opposite(crossings[row, ARRIVING]), _STRIDE)
        leaving[row - first[plane]] = g[own]


@helper
def _mend_streamed(
    lattice: Any, plane: int, span: Any, left: Any, factor: float, out: Any, last: bool
) -> None:
    """Replace bounce-back by the crossing population, in g or at the ``last`` stage in y."""
    links, crossings, first, sign, passing = lattice
    for row in range(span[FIRST_CROSSING], span[END_CROSSING]):
        node, q = crossings[row, NODE], crossings[row, ARRIVING]
        arriving = sign * left[1 + crossings[row, TWIN_STEP]][np.int64(crossings[row, TWIN_PLACE])]
        bounced = left[1][row - first[plane]]
        change = factor * crossing_share(passing, links, node, q) * (arriving - bounced)
        if last:
            out[4 * node] += WEIGHTS[q] * change
            for axis in range(3):
                out[4 * node + 1 + axis] -= 3 * DIRECTIONS[q, axis] * WEIGHTS[q] * change
        else:
            out[slot_of(node, q, _STRIDE)] += change


@helper
def _add_drag(drag: Any, span: Any, x: Any, y: Any, new: float) -> None:
    nodes, entries = drag
    for row in range(span[FIRST_DRAG], span[END_DRAG]):
        given, result = advance(x, 4 * nodes[row]), advance(y, 4 * nodes[row])
        d = advance(pointer(entries), 6 * row)
        j0, j1, j2 = given[1], given[2], given[3]
        result[1] += new * (d[0] * j0 + d[3] * j1 + d[4] * j2)
        result[2] += new * (d[3] * j0 + d[1] * j1 + d[5] * j2)
        result[3] += new * (d[4] * j0 + d[5] * j1 + d[2] * j2)


@helper
def _dot(span: Any, x: Any, y: Any) -> float:
    product = widen(filled(load8(x, 0), 0))
    for at in range(span[START] * _VALUES, span[STOP] * _VALUES, _VALUES):
        product += widen(
            (load8(x, at) * load8(y, at) + load8(x, at + 8) * load8(y, at + 8))
            + (load8(x, at + 16) * load8(y, at + 16) + load8(x, at + 24) * load8(y, at + 24))
        )
    return total(product)


@inline
def _row(array: Array, outer: int, inner: int) -> Any:
    """``pointer(array[outer, inner])``, for three dimensions and an ``inner`` that wraps round."""
    return advance(
        pointer(array), (outer * array.shape[1] + inner % array.shape[1]) * array.shape[2]
    )


@helper
def _sweep_tile(
    first: int,
    end: int,
    spans: Array,
    lattice: Any,
    drag: Any,
    vectors: Any,
    work: Any,
    sums: Array,
) -> None:
    links, _, _, sign, passing = lattice
    x, y, factors = pointer(vectors[0]), pointer(vectors[1]), vectors[2]
    queues, leaving, held = work
    terms, planes, room = len(queues), len(spans), queues.shape[2] // MOVING
    for tick in range(first - terms, end + terms):
        for stage in range(-1, terms):
            # In a periodic box, the margin goes on beyond the first and the last plane.
            at, margin = tick - 1 - stage, terms - 1 - stage
            if not first - margin <= at < end + margin or (sign < 0 and not 0 <= at < planes):
                continue
            plane = at % planes
            span, origin = _row(spans, plane, margin), spans[plane, terms - 1, START] * _STRIDE
            d, g = advance(_row(held, 0, at), -origin), advance(_row(held, 1, at), -origin)
            if stage >= 0:
                behind, here = _row(queues, stage, at - 1), _row(queues, stage, at % 2)
                inbox = open_inbox(behind, here, _row(queues, stage, 0), room)
                left = (
                    _row(leaving, stage, at - 1),
                    _row(leaving, stage, at),
                    _row(leaving, stage, at + 1),
                )
                before, ratio = g if stage > 1 else d, factors[NEW + stage]
                if stage == 0:
                    lead = spans[(at + 2) % planes, terms, START] - span[START]
                    _differences(inbox, passing, links, span, x, d, lead)
                    _mend_differences(lattice, span, x, d)
                elif margin > 0:
                    _horner(inbox, passing, links, span, d, before, ratio, g)
                    _mend_streamed(lattice, plane, span, left, ratio, g, margin == 0)
                else:
                    lead = spans[(at + 1) % planes, 0, START] - span[START]
                    last = factors[OLD], factors[NEW], ratio
                    _finish(inbox, passing, links, span, d, before, last, y, lead)
                    _mend_streamed(lattice, plane, span, left, factors[NEW] * ratio, y, margin == 0)
                    _add_drag(drag, span, x, y, factors[NEW + terms])
                    sums[plane] = _dot(span, x, y)
                    continue
            to = stage + 1
            outbox = _row(queues, to, 0), _row(queues, to, at % 2), _row(queues, to, at)
            if stage < 0:
                _send_equilibrium(outbox, links, span, x)
            else:
                sent = g if stage else d
                send_blocks(outbox, links, span[START], span[STOP], sent, _STRIDE)
                _keep_leaving(lattice, plane, span, sent, _row(leaving, to, at))


@threaded
def apply_series(
    team: Team,
    spans: Array,
    work_before: Array,
    links: Array,
    crossings: Array,
    first_crossing: Array,
    sign: float,
    passing: Array | None,
    drag_nodes: Array,
    drag_entries: Array,
    x: Array,
    y: Array,
    factors: Array,
    queues: Array,
    leaving: Array,
    held: Array,
    sums: Array,
) -> None:
    """Apply a series of two or more terms to ``x`` and add it to ``y``. Both are (nodes, 4).

    ``spans`` is (tiles, planes, terms + 1, ``SPAN_WIDTH``), by the width of the margin.
    ``work_before`` counts the work before each plane of each tile, and the threads share it out.
    The last of the ``factors`` is that of the drag. ``sums`` receives x·y for each tile and plane,
    so that it does not depend on the threads. Each thread has a row of the work space: ``queues``
    is (threads, terms, 3, 18 × the room of the link table), ``leaving`` is (threads, terms, 3, the
    most crossings of a plane), and ``held`` is (threads, 2, terms, the populations of a span).
    """
    thread, planes = team[0], spans.shape[1]
    first, end = share(team, work_before)
    lattice = links, crossings, first_crossing, sign, passing
    work = queues[thread], leaving[thread], held[thread]
    while first < end:
        tile = first // planes
        start, stop = first - tile * planes, min(end - tile * planes, planes)
        drag, vectors = (drag_nodes, drag_entries), (x, y, factors)
        _sweep_tile(start, stop, spans[tile], lattice, drag, vectors, work, sums[tile])
        first += stop - start
