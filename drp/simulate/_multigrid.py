"""Aggregation multigrid for Laplacians on the pore space."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate._threads import threads_for
from drp_kernels import coarsen, cut_cells, cycle, pore_graph
from drp_kernels._graph import GROUP, ROW
from drp_kernels._layout import LANES

# The cycle stays positive definite while damping is below 1 and over-correction below 2. Piecewise
# constant interpolation falls short by up to 2 on the long waves that the Darcy matrix lives on.
_DAMPING = 0.9
_OVER_CORRECTION = [1.85, 1.25, 1.25, 1.25]
# On this scale a link of a uniform grid has the strength 1/3.
_WEAKEST_LINK = 0.25
# Stiff islands on a mirror plane have only weak links, and would stall the coarsening.
_PINNED = 0.1
_DIRECT_SOLVE_NODES = 100
# A W-cycle visits each level twice as often as the last, so levels must shrink faster than that.
# At high contrast they shrink no faster than they must, since a weak link may be all that matters.
_LEAST_SHRINKING = (2.8, 2)
# The weight of the diagonal on a finest level that is not stored.
_DIAGONAL_WEIGHT = 1.2
# A graph that is not stored is made in about so many pieces, each when it is needed.
_PIECES = 24

Fill = Callable[[tuple[int, int], NDArray[np.int64], NDArray[np.uint32]], None]
"""(groups, starts, entries): writes the entries of the groups from and to."""


def _empty_entries(slots: int) -> NDArray[np.uint32]:
    return aligned_zeros((slots, 2, GROUP), np.uint32)


@dataclass
class Graph:
    """A Darcy and a Poisson matrix on one set of nodes; see ``drp_kernels._graph``.

    A *lean* graph has no ``entries``, but can ``fill`` in those of a piece.
    """

    planes: NDArray[np.int64]
    cells: NDArray[np.int64]
    starts: NDArray[np.int64]
    entries: NDArray[np.uint32]
    sinks: NDArray[np.float32]
    fill: Fill | None = None

    @classmethod
    def of_pores(
        cls,
        lattice: Lattice,
        mobility: Callable[[NDArray], NDArray],
        *,
        diagonal_links: bool = True,
        lean: bool = False,
    ) -> "Graph":
        """The matrices of the kept voxels. ``mobility`` is given each node's number of walls."""
        mirror_axis = -1 if lattice.mirror_axis is None else lattice.mirror_axis
        nodes, threads = (lattice.image, lattice.cells), lattice.threads
        starts = np.zeros(lattice.size // GROUP + 1, np.int64)
        sinks = np.empty((lattice.size, 2), np.float32)
        pore_graph.measure_rows(*nodes, mirror_axis, starts, sinks, threads=threads)
        np.cumsum(starts, out=starts)
        mobile = mobility(sinks[:, 1] / 2)
        sinks[:, 0] *= mobile
        fill = partial(pore_graph.fill_rows, *nodes, diagonal_links, mobile, threads=threads)
        return cls.on(lattice, starts, sinks, fill, lean)

    @classmethod
    def of_faces(cls, lattice: Lattice, faces: NDArray[np.uint8], lean: bool = False) -> "Graph":
        """The Darcy matrix of cut cells, whose ``faces`` are partly open."""
        mirror_axis = -1 if lattice.mirror_axis is None else lattice.mirror_axis
        starts = ROW * np.arange(lattice.size // GROUP + 1)
        sinks = np.zeros((lattice.size, 2), np.float32)
        nodes = lattice.image, lattice.cells, mirror_axis
        fill = partial(cut_cells.connect_faces, *nodes, faces, sinks, threads=lattice.threads)
        return cls.on(lattice, starts, sinks, fill, lean)

    @classmethod
    def on(
        cls, lattice: Lattice, starts: NDArray, sinks: NDArray, fill: Fill, lean: bool = False
    ) -> "Graph":
        planes = lattice.blocks * LANES
        planes[0] = 0
        if lean:
            return cls(planes, lattice.cells, starts, _empty_entries(0), sinks, fill)
        entries = _empty_entries(starts[-1])
        fill((0, len(starts) - 1), starts, entries)
        return cls(planes, lattice.cells, starts, entries, sinks)

    def pieces(self, slices: NDArray[np.int64]) -> Iterator[tuple[int, int, tuple[NDArray, ...]]]:
        """Ranges of the slices, each with the (cells, starts, entries, sinks) that hold for it."""
        count = len(slices) - 1
        if self.fill is None:
            yield 0, count, (self.cells, self.starts, self.entries, self.sinks)
            return
        for first, end in pairwise(np.unique(np.linspace(0, count, _PIECES + 1).astype(int))):
            low, high = (int(slices[at]) // GROUP for at in (first, end))
            starts = np.zeros(len(self.starts), np.int64)
            starts[low : high + 1] = self.starts[low : high + 1] - self.starts[low]
            entries = _empty_entries(starts[high])
            self.fill((low, high), starts, entries)
            yield first, end, (self.cells, starts, entries, self.sinks)

    def __len__(self) -> int:
        return len(self.cells)


def linked_clusters(starts: NDArray[np.int64], entries: NDArray[np.uint32]) -> NDArray[np.int32]:
    """A number for each node of a graph, shared by all nodes that its links join."""
    return _clusters_and_stiffness(starts, entries)[0]


def _clusters_and_stiffness(starts: NDArray, entries: NDArray) -> tuple[NDArray, NDArray]:
    lowest = np.arange(GROUP * (len(starts) - 1), dtype=np.int32)
    stiffness = np.empty(len(lowest), np.float32)
    coarsen.label_linked(starts, entries, lowest, stiffness)
    numbers = np.cumsum(lowest == np.arange(len(lowest), dtype=np.int32), dtype=np.int32) - 1
    return numbers[lowest], stiffness


def _pin_clusters(graph: Graph) -> None:
    """Give each cluster of a Darcy matrix that has no sink one at its stiffest node.

    In a periodic box the level of the pressure is free. Each coarser level of the cycle would
    multiply it by about four, until its rounding swamps the differences.
    """
    cluster, stiffness = _clusters_and_stiffness(graph.starts, graph.entries)
    stiffest = np.zeros(cluster.max(initial=0) + 1, np.float32)
    np.maximum.at(stiffest, cluster, stiffness)
    rivals = np.flatnonzero(stiffness == stiffest[cluster])
    held = rivals[np.unique(cluster[rivals], return_index=True)[1]]
    graph.sinks[held, 0] = stiffness[held]


class _Level:
    """The aggregates and work vectors of a graph, and what the cycle needs of the graph itself."""

    def __init__(
        self, graph: Graph, weakest: float, high_contrast: bool, finest: bool = False
    ) -> None:
        size = len(graph)
        self.lean, self.threads = graph.fill is not None, threads_for(size)
        self.slices = np.append(graph.planes[:-1:2], size)
        self._widest = int(np.diff(self.slices).max())
        self.inverse_diagonal: NDArray = np.empty((size, 2), np.float32)
        self.aggregate = np.empty(size, np.int32)
        self._find_aggregates(graph, (weakest, _PINNED * high_contrast))
        self.matrix: dict[int, NDArray] = {cycle.STARTS: graph.starts, cycle.ENTRIES: graph.entries}
        if high_contrast:
            self.matrix[cycle.SINKS] = graph.sinks
        if self.lean:
            self.matrix = {}
            halves = self.inverse_diagonal.view(np.uint16)
            self.inverse_diagonal = halves[:, 1::2].copy()
        # The caller's vectors stand in for the finest level's.
        sizes = (0, 0 if self.lean else size, 0) if finest else (size, size, size)
        # Each follows a row of zeros. None may be empty, or NumPy would point it at that row.
        self.rhs, self.x, self.spare = (
            aligned_zeros((GROUP + max(nodes, GROUP), 4), np.float32)[GROUP:] for nodes in sizes
        )

    def _find_aggregates(self, graph: Graph, limits: tuple[float, float]) -> None:
        counts = np.zeros(len(self.slices), np.int64)
        work = np.empty((self.threads, self._widest), np.float32)
        for first, end, piece in graph.pieces(self.slices):
            found = self.inverse_diagonal, self.aggregate, counts[first + 1 :]
            slices = self.slices[first : end + 1]
            coarsen.find_aggregates(slices, piece, limits, *found, work, threads=self.threads)
        self.coarse_planes = np.cumsum(counts)
        coarsen.number_aggregates(
            self.slices, self.coarse_planes, self.aggregate, threads=self.threads
        )

    def coarse_graph(self, graph: Graph) -> Graph:
        size, threads = int(self.coarse_planes[-1]), self.threads
        cells, lengths = np.empty(size, np.int64), np.empty(size, np.int64)
        sinks, starts = np.empty((size, 2), np.float32), np.zeros(size // GROUP + 1, np.int64)
        work = (
            np.zeros((threads, size), np.int32),
            np.zeros((threads, 2 * size + 4)),
            np.empty((threads, 2, self._widest), np.int64),
        )
        parts = []
        for first, end, piece in graph.pieces(self.slices):
            slices, planes = self.slices[first : end + 1], self.coarse_planes[first : end + 1]
            rows = np.empty((GROUP * len(piece[2]) + threads, 2), np.uint32)
            positions, coarse = np.empty(end - first, np.int64), (cells, lengths, rows, sinks)
            coarsen.sum_aggregates(
                slices, piece, self.aggregate, planes, coarse, positions, work, threads=threads
            )
            low, high = planes[0] // GROUP, planes[-1] // GROUP
            by_lane = lengths.reshape(-1, GROUP)[low:high].T.copy()
            own, before = starts[low : high + 1], starts[low]
            own[0], own[1:] = 0, np.cumsum(by_lane.max(axis=0, initial=ROW))
            parts.append(_empty_entries(own[-1]))
            coarsen.pack_rows(planes, positions, lengths, rows, starts, parts[-1], threads=threads)
            own += before
        entries = np.concatenate(parts, out=_empty_entries(starts[-1])) if parts[1:] else parts[0]
        return Graph(self.coarse_planes, cells, starts, entries, sinks)

    def step(self, action: int, arrays: dict[int, NDArray]) -> NDArray[np.int64]:
        """One row of the list that ``cycle.run_steps`` works through."""
        own: dict[int, NDArray] = {
            cycle.SLICES: self.slices,
            cycle.INVERSE_DIAGONAL: self.inverse_diagonal,
            cycle.AGGREGATE: self.aggregate,
            cycle.COARSE_PLANES: self.coarse_planes,
            cycle.RHS: self.rhs,
        }
        arrays = own | self.matrix | arrays
        row = np.zeros((1, cycle.STEP_WIDTH), np.int64)
        row[0, list(arrays)] = [array.ctypes.data for array in arrays.values()]
        row[0, cycle.ACTION] = action
        row[0, cycle.THREADS] = 1 if action == cycle.SOLVE else self.threads
        row[0, cycle.SLICE_COUNT] = len(self.slices) - 1
        return row


class Multigrid:
    """One W-cycle: a symmetric positive approximation to the inverse of a graph's matrices.

    ``high_contrast`` is for Darcy links that differ by orders of magnitude. It guards against
    rounding, and leaves to the smoother the nodes that their sinks pin.

    A lean graph cannot be smoothed on. Its diagonal's solution is added to the coarse cycle's
    instead, which takes a solver about twice the iterations.
    """

    def __init__(self, graph: Graph, *, high_contrast: bool = False) -> None:
        weakest = _WEAKEST_LINK
        self._levels = [_Level(graph, weakest, high_contrast, finest=True)]
        # A dense inverse in float32 loses the stiff links of a cluster that floats on soft ones.
        most = 0 if high_contrast else _DIRECT_SOLVE_NODES
        while len(self._levels) == 1 or len(graph) > most:
            fine = self._levels[-1]
            if _LEAST_SHRINKING[bool(high_contrast)] * fine.coarse_planes[-1] > len(graph):
                weakest /= 4
            graph = fine.coarse_graph(graph)
            if len(self._levels) == 1 and not graph.sinks[:, 0].any():
                _pin_clusters(graph)
            self._levels.append(_Level(graph, weakest, high_contrast))
        self._inverse = self._invert(graph)
        self._steps = self._plan()
        self._sums = np.zeros(len(self._levels[0].slices))

    @staticmethod
    def _invert(graph: Graph) -> NDArray[np.float32]:
        inverse = np.zeros((2, len(graph), len(graph)))
        for lane in range(2):
            sink = graph.sinks[:, lane].astype(np.float64)
            coarsen.invert(graph.starts, graph.entries, lane, sink, inverse[lane])
        return np.ascontiguousarray(np.moveaxis(inverse, 0, -1), np.float32)

    def _plan(self) -> NDArray[np.int64]:
        """The cycle's steps, built from the coarsest level up."""
        coarse = self._levels[-1]
        solution = coarse.x
        steps = coarse.step(cycle.SOLVE, {cycle.ENTRIES: self._inverse, cycle.X: solution})
        for depth in reversed(range(len(self._levels) - 1)):
            level = self._levels[depth]
            x, spare = level.x, level.spare
            down = {
                cycle.COARSE: coarse.rhs,
                cycle.COARSE_X: coarse.x,
                cycle.COARSE_INVERSE_DIAGONAL: coarse.inverse_diagonal,
            }
            if level.lean:
                up = level.step(cycle.SPREAD, {cycle.COARSE: solution})
                return np.concatenate([level.step(cycle.COLLECT, down), steps, up])
            parts = [] if depth else [level.step(cycle.START, {cycle.X: x})]
            for visit in range(2 if depth else 1):
                if visit:
                    parts.append(level.step(cycle.SMOOTH, {cycle.X: x, cycle.OUT: spare}))
                    x, spare = spare, x
                parts += [
                    level.step(cycle.RESTRICT, {cycle.X: x} | down),
                    steps,
                    level.step(cycle.CORRECT, {cycle.X: x, cycle.COARSE: solution}),
                    level.step(
                        cycle.SMOOTH if depth else cycle.FINISH, {cycle.X: x, cycle.OUT: spare}
                    ),
                ]
                x, spare = spare, x
            coarse, solution, steps = level, x, np.concatenate(parts)
        return steps

    def apply(
        self,
        rhs: NDArray[np.float32],
        out: NDArray[np.float32],
        *,
        scale: ArrayLike = 1,
        shift: ArrayLike = 0,
        add: tuple[float, NDArray[np.float32]] | None = None,
    ) -> float:
        """Set out ← scale·cycle(rhs) + shift·rhs, lane by lane, and return rhs·out.

        With ``add`` = (a, v), rhs first becomes rhs + a·v. All arrays are contiguous (nodes, 4).
        On a lean graph, ``out`` may be ``rhs`` itself.
        """
        factor, other = add or (0.0, rhs)
        steps = self._steps
        steps[[0, -1] if self._levels[0].lean else [0, 1, -1], cycle.RHS] = rhs.ctypes.data
        steps[0, cycle.OUT], steps[-1, cycle.OUT] = other.ctypes.data, out.ctypes.data
        factors = np.empty((6, GROUP, 4), np.float32)
        for row, values in enumerate(
            [_DAMPING, _OVER_CORRECTION, scale, shift, factor, _DIAGONAL_WEIGHT]
        ):
            factors[row] = values
        cycle.run_steps(steps, factors, self._sums)
        return float(self._sums.sum())
