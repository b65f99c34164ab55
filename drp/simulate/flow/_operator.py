"""The operator of the steady equations, which ``_steady`` derives."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice, aligned_zeros
from drp_kernels import series as kernel
from drp_kernels._layout import LANES, MOVING, NODE

# A tile's populations should fit a core's own cache, but its margins are computed twice.
_NODES_IN_TILE, _FEWEST_ROWS_IN_TILE = 1500, 24
# A thread's work space is a few planes for each term, and so are its margins.
_PLANES_FOR_A_THREAD, _PLANES_FOR_A_LEAN_THREAD = 4, 20


def work_space_per_node(terms: int, threads: int, planes: int, lean: bool) -> float:
    """The numbers that an `Operator` holds, for each node of a lattice of so many planes."""
    return (
        _threads(terms, threads, planes, lean) * terms * (kernel.QUEUE_SETS + 2) * MOVING / planes
    )


def _threads(terms: int, threads: int, planes: int, lean: bool) -> int:
    fewest = _PLANES_FOR_A_LEAN_THREAD if lean else _PLANES_FOR_A_THREAD
    return max(1, min(threads, planes // (terms * fewest)))


class Operator:
    """Applies A, with a given series for its streaming, to vectors of four numbers a node."""

    def __init__(self, lattice: Lattice, viscosity: float, lean: bool = False) -> None:
        self._lattice, self._viscosity, self._lean = lattice, viscosity, lean
        rows = lattice.shape[1]
        tiles = round(lattice.voxels / lattice.shape[0] / _NODES_IN_TILE)
        # The first and the last row of a periodic box are neighbours.
        tiles = 1 if lattice.mirror_axis is None else min(tiles, rows // _FEWEST_ROWS_IN_TILE)
        self._cuts = np.linspace(0, rows, max(tiles, 1) + 1).astype(np.int64)[:, None]
        # A block belongs to the tile of its first node, so it may reach into later rows.
        self._own = -(-lattice.row_starts.T[self._cuts[:, 0]] // LANES)
        last = np.minimum(self._own[1:] * LANES, lattice.row_starts[:, -1]) - 1
        reached = np.where(self._own[1:] > self._own[:-1], lattice.coordinate(1, last) + 1, 0)
        self._end_rows = np.maximum(reached, self._cuts[1:])
        self._work_before = np.cumsum(np.append(0, np.diff(self._own, axis=0) + 1))
        self._sums = np.zeros(last.shape)
        self._work: tuple[NDArray, ...] = ()
        self._ready: tuple[int, np.dtype] | None = None

    def __call__(
        self, series: Sequence[float], x: NDArray, y: NDArray, a: float, b: float
    ) -> float:
        """Set y ← a·A x + b·y, and return x·y."""
        lattice = self._lattice
        if self._ready != (len(series), x.dtype):
            self._prepare(len(series), x.dtype)
        ratios = (later / earlier for later, earlier in pairwise(reversed(series)))
        kernel.apply_series(
            self._spans,
            self._work_before,
            *lattice.streaming(self._viscosity, x.dtype),
            *lattice.drag,
            x,
            y,
            np.array([b, a * series[0], *ratios, a]),
            *self._work,
            self._sums,
            threads=len(self._work[0]),
        )
        return float(self._sums.sum())

    def _prepare(self, terms: int, dtype: np.dtype) -> None:
        lattice, self._work = self._lattice, ()  # The old work space goes first.
        self._ready, self._spans = (terms, dtype), self._find_spans(terms)
        threads = _threads(terms, lattice.threads, lattice.shape[0], self._lean)
        blocks = int((self._spans[..., kernel.STOP] - self._spans[..., kernel.START]).max())
        crossings = int(np.diff(lattice.first_crossing).max())
        self._work = (
            aligned_zeros((threads, terms, kernel.QUEUE_SETS, MOVING * lattice.queue_room), dtype),
            np.zeros((threads, terms, kernel.QUEUE_SETS, crossings), dtype),
            aligned_zeros((threads, 2, terms, (blocks | 1) * MOVING * LANES), dtype),
        )

    def _find_spans(self, terms: int) -> NDArray[np.int64]:
        lattice = self._lattice
        planes, rows = np.arange(lattice.shape[0]), lattice.shape[1]
        spans = np.empty((*self._sums.shape, terms + 1, kernel.SPAN_WIDTH), np.int64)
        blocks = spans[..., kernel.START : kernel.STOP + 1]
        blocks[:, :, 0, 0], blocks[:, :, 0, 1] = self._own[:-1], self._own[1:]
        end = self._end_rows
        for margin in range(1, terms + 1):
            end = np.maximum(end, np.maximum(np.roll(end, 1, 1), np.roll(end, -1, 1))) + 1
            first = np.maximum(self._cuts[:-1] - margin, 0)
            blocks[:, :, margin, 0] = lattice.row_starts[planes, first] // LANES
            blocks[:, :, margin, 1] = -(-lattice.row_starts[planes, np.minimum(end, rows)] // LANES)
        nodes = (blocks * LANES).astype(np.int32)
        crossings = np.searchsorted(lattice.crossings[:, NODE], nodes)
        spans[..., kernel.FIRST_CROSSING : kernel.END_CROSSING + 1] = crossings
        drags = np.searchsorted(lattice.drag.nodes, nodes)
        spans[..., kernel.FIRST_DRAG : kernel.END_DRAG + 1] = drags
        return spans
