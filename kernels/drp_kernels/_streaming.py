"""Streaming without a neighbour table.

Moving every voxel one step along a direction keeps the raster order. So the n-th node of a plane
that has a neighbour ahead sends to the n-th node, in the plane ahead, that has one behind.
Streaming is then: squeeze out the lanes that face a wall and append the rest to a queue (*send*);
later, spread the queue over the lanes that have a neighbour, and bounce back in the others
(*receive*). Each is one vector permutation for eight nodes.
"""

from typing import Any

import numpy as np

from drp_kernels._jit import inline
from drp_kernels._layout import LANES, PAIRS, open_lanes
from drp_kernels._simd import (
    advance,
    as_int32,
    load4,
    load8,
    permute,
    pointer,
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
def send(queues: Any, entry: Any, q: int, values: Any) -> None:
    """Append a block's populations of direction q to that direction's queue."""
    store(queues, entry[q], permute(values, _order(_SQUEEZE, entry, q)))


@inline
def _receive(queues: Any, entry: Any, towards: int, bounced: Any) -> Any:
    order = _order(_SPREAD, entry, towards)
    return where_negative(order, bounced, permute(load8(queues, entry[towards]), order))


@inline
def open_inbox(behind: Any, here: Any, ahead: Any) -> tuple[Any, Any, Any, Any]:
    """The queues of three planes, shifted so that a link finds what comes the other way."""
    half = PAIRS * here.shape[1]
    return (
        advance(pointer(behind), -half),
        advance(pointer(here), -half),
        advance(pointer(here), half),
        advance(pointer(ahead), half),
    )


@inline
def receive_pair(inbox: Any, entry: Any, q: int, forward: Any, backward: Any) -> tuple[Any, Any]:
    """What arrives along direction q and against it, given what the block itself sent."""
    behind, ahead = (inbox[1], inbox[2]) if q in (1, 2, 7, 8) else (inbox[0], inbox[3])
    return _receive(behind, entry, q + PAIRS, backward), _receive(ahead, entry, q, forward)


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
