"""Streaming without a neighbour table.

Moving every voxel one step along a direction keeps the raster order. So the n-th node of a plane
that has a neighbour ahead sends to the n-th node, in the plane ahead, that has one behind.
Streaming is then: squeeze out the lanes that face a wall and append the rest to a queue (*send*);
later, spread the queue over the lanes that have a neighbour, and bounce back in the others
(*receive*). Each is one vector permutation for eight nodes.

Links that cross the image's faces count as walls in the link table; a list of *crossings* puts them
right. It is sorted by node, and the arriving population is ``sign`` times the source's.

In micro-porous rock a link passes only a share of what enters it, and bounces the rest back. Each
row of the link table then ends in a byte for each direction and lane, which finds that share in
``passing``. Where all links are open or shut ``passing`` is None, and Numba drops its branches.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import helper, inline
from drp_kernels._layout import CODES, LANES, LINK_WORDS, PAIRS, Array, open_lanes, opposite
from drp_kernels._simd import (
    advance,
    as_int32,
    load4,
    load8,
    look_up,
    permute,
    pointer,
    pointer_as,
    shuffler,
    store,
    where_negative,
)

_OPEN = (np.arange(256)[:, None] >> np.arange(LANES) & 1).astype(bool)
_SQUEEZE = np.argsort(~_OPEN, axis=1, kind="stable").astype(np.int8)
_SPREAD = np.where(_OPEN, np.cumsum(_OPEN, axis=1) - 1, -1).astype(np.int8)


@inline
def _order(table: Any, entry: Any, q: int) -> Any:
    return as_int32(load8(pointer(table), np.int64(open_lanes(entry)[q]) * LANES))


@inline
def send(outbox: Any, entry: Any, q: int, values: Any) -> None:
    """Append a block's populations of direction q to that direction's queue.

    The ``outbox`` has three sets of queues, for what goes to the plane behind, here and ahead.
    """
    queues = outbox[1] if q % PAIRS in (1, 2, 7, 8) else outbox[2] if q < PAIRS else outbox[0]
    store(queues, entry[q], permute(values, _order(_SQUEEZE, entry, q)))


@inline
def _send_pair(outbox: Any, entry: Any, f: Any, q: int) -> None:
    send(outbox, entry, q, load8(f, q * LANES))
    send(outbox, entry, q + PAIRS, load8(f, (q + PAIRS) * LANES))


@helper
def send_blocks(outbox: Any, links: Array, first: int, end: int, f: Any, stride: int) -> None:
    """Send the moving populations of some blocks. Those of block b begin at ``f[b * stride]``."""
    for block in range(first, end):
        entry, own = advance(pointer(links), block * links.shape[1]), advance(f, block * stride)
        for q in range(PAIRS):
            _send_pair(outbox, entry, own, q)


@inline
def _receive(queues: Any, entry: Any, towards: int, bounced: Any) -> Any:
    order = _order(_SPREAD, entry, towards)
    return where_negative(order, bounced, permute(load8(queues, entry[towards]), order))


@inline
def open_inbox(behind: Any, here: Any, ahead: Any, room: int) -> tuple[Any, Any, Any, Any]:
    """The queues that three planes sent, shifted so that a link finds what comes the other way."""
    half = PAIRS * room
    return advance(behind, -half), advance(here, -half), advance(here, half), advance(ahead, half)


@inline
def receive_pair(inbox: Any, entry: Any, q: int, forward: Any, backward: Any) -> tuple[Any, Any]:
    """What arrives along direction q and against it, given what the block itself sent."""
    behind, ahead = (inbox[1], inbox[2]) if q in (1, 2, 7, 8) else (inbox[0], inbox[3])
    return _receive(behind, entry, q + PAIRS, backward), _receive(ahead, entry, q, forward)


@inline
def _shares(passing: Any, entry: Any, q: int) -> tuple[Any, Any]:
    """The row of ``passing`` for a direction, and the codes of a block's links along it."""
    row = advance(pointer(passing), CODES * (q % PAIRS >= 3))
    return row, advance(pointer_as(advance(entry, LINK_WORDS), np.uint8), q * LANES)


@inline
def passed(passing: Any, entry: Any, towards: int, gain: Any) -> Any:
    row, codes = _shares(passing, entry, towards)
    return look_up(row, codes) * gain


@inline
def _arriving(passing: Any, entry: Any, towards: int, streamed: Any, bounced: Any) -> Any:
    if passing is None:
        return streamed
    return bounced + passed(passing, entry, towards, streamed - bounced)


@inline
def stream_pair(inbox: Any, passing: Any, entry: Any, f: Any, q: int) -> tuple[Any, Any]:
    """`receive_pair` for the populations at ``f``, through links that may be partly open."""
    sent_forward, sent_backward = load8(f, q * LANES), load8(f, (q + PAIRS) * LANES)
    forward, backward = receive_pair(inbox, entry, q, sent_forward, sent_backward)
    return (
        _arriving(passing, entry, q + PAIRS, forward, sent_backward),
        _arriving(passing, entry, q, backward, sent_forward),
    )


@inline
def crossing_share(passing: Any, links: Array, node: int, q: int) -> Any:
    """The share that passes a face of the image, to arrive at a node along q."""
    if passing is None:
        return 1.0
    entry = advance(pointer(links), node // LANES * links.shape[1])
    row, codes = _shares(passing, entry, opposite(q))
    return row[codes[node % LANES]]


@inline
def slot_of(node: int, q: int, stride: int) -> int:
    """Where a node's population lies, if each block takes ``stride`` numbers."""
    return node // LANES * stride + q * LANES + node % LANES


@inline
def along_pairs(j0: Any, j1: Any, j2: Any) -> tuple[Any, ...]:
    """c·j for each of the nine forward directions."""
    return j0, j1, j2, j0 + j1, j0 - j1, j0 + j2, j0 - j2, j1 + j2, j1 - j2


@inline
def moments(s: Any, d: Any, face: float) -> tuple[Any, Any, Any, Any]:
    """Σ f and Σ c f from the pairs' sums and differences, counting a face ``face`` times."""
    edges = (s[3] + s[4]) + (s[5] + s[6]) + (s[7] + s[8])
    return (
        face * (s[0] + s[1] + s[2]) + edges,
        face * d[0] + ((d[3] + d[4]) + (d[5] + d[6])),
        face * d[1] + ((d[3] - d[4]) + (d[7] + d[8])),
        face * d[2] + ((d[5] - d[6]) + (d[7] - d[8])),
    )


_join = shuffler(0, 1, 2, 3, 4, 5, 6, 7)
_zip_low = shuffler(0, 8, 1, 9, 4, 12, 5, 13)
_zip_high = shuffler(2, 10, 3, 11, 6, 14, 7, 15)
_pairs_low = shuffler(0, 1, 8, 9, 4, 5, 12, 13)
_pairs_high = shuffler(2, 3, 10, 11, 6, 7, 14, 15)


@inline
def _transpose(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    """Transpose the 4 × 4 matrix in the low halves, and the one in the high halves."""
    ab_low, ab_high = _zip_low(a, b), _zip_high(a, b)
    cd_low, cd_high = _zip_low(c, d), _zip_high(c, d)
    return (
        _pairs_low(ab_low, cd_low),
        _pairs_high(ab_low, cd_low),
        _pairs_low(ab_high, cd_high),
        _pairs_high(ab_high, cd_high),
    )


@inline
def load_moments(nodes: Any) -> tuple[Any, Any, Any, Any]:
    """Eight nodes of four numbers each, as four vectors of eight lanes."""
    return _transpose(
        _join(load4(nodes, 0), load4(nodes, 16)),
        _join(load4(nodes, 4), load4(nodes, 20)),
        _join(load4(nodes, 8), load4(nodes, 24)),
        _join(load4(nodes, 12), load4(nodes, 28)),
    )


_low_halves = shuffler(0, 1, 2, 3, 8, 9, 10, 11)
_high_halves = shuffler(4, 5, 6, 7, 12, 13, 14, 15)


@inline
def as_nodes(density: Any, j0: Any, j1: Any, j2: Any) -> tuple[Any, Any, Any, Any]:
    """The reverse of ``load_moments``: four vectors that hold two nodes each."""
    a, b, c, d = _transpose(density, j0, j1, j2)
    return _low_halves(a, b), _low_halves(c, d), _high_halves(a, b), _high_halves(c, d)
