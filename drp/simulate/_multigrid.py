"""Aggregation multigrid for Laplacians on the pore space."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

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


def _empty_entries(slots: int) -> NDArray[np.uint32]:
    return aligned_zeros((slots, 2, GROUP), np.uint32)


@dataclass
class Graph:
    """A Darcy and a Poisson matrix on one set of nodes; see ``drp_kernels._graph``."""

    planes: NDArray[np.int64]
    cells: NDArray[np.int64]
    starts: NDArray[np.int64]
    entries: NDArray[np.uint32]
    sinks: NDArray[np.float32]

    @classmethod
    def of_pores(
        cls,
        lattice: Lattice,
        mobility: Callable[[NDArray], NDArray],
        *,
        diagonal_links: bool = True,
    ) -> "Graph":
        """The matrices of the kept voxels. ``mobility`` is given each node's number of walls."""
        mirror_axis = -1 if lattice.mirror_axis is None else lattice.mirror_axis
        connect = partial(
            pore_graph.connect_nodes, lattice.image, lattice.cells, mirror_axis, diagonal_links
        )
        starts = np.zeros(lattice.size // GROUP + 1, np.int64)
        sinks = np.empty((lattice.size, 2), np.float32)
        connect(np.empty(0, np.float32), starts, _empty_entries(0), sinks, lattice.threads)
        np.cumsum(starts, out=starts)
        entries = _empty_entries(starts[-1])
        connect(mobility(sinks[:, 1] / 2), starts, entries, sinks, lattice.threads)
        return cls.on(lattice, starts, entries, sinks)

    @classmethod
    def of_faces(cls, lattice: Lattice, faces: NDArray[np.uint8]) -> "Graph":
        """The Darcy matrix of cut cells, whose ``faces`` are partly open."""
        mirror_axis = -1 if lattice.mirror_axis is None else lattice.mirror_axis
        starts = ROW * np.arange(lattice.size // GROUP + 1)
        graph = starts, _empty_entries(starts[-1]), np.zeros((lattice.size, 2), np.float32)
        nodes = lattice.image, lattice.cells, mirror_axis
        cut_cells.connect_faces(*nodes, faces, *graph, lattice.threads)
        return cls.on(lattice, *graph)

    @classmethod
    def on(cls, lattice: Lattice, starts: NDArray, entries: NDArray, sinks: NDArray) -> "Graph":
        planes = lattice.blocks * LANES
        planes[0] = 0
        return cls(planes, lattice.cells, starts, entries, sinks)

    def linked_clusters(self) -> NDArray[np.int32]:
        """A number for each node, shared by all nodes that links join."""
        from scipy import sparse  # Slow to import, and seldom needed.

        groups = np.arange(len(self), dtype=np.int32).reshape(-1, GROUP)
        nodes = np.repeat(groups, np.diff(self.starts), axis=0).ravel()
        others = (self.entries[:, 0] >> 1).view(np.int32).ravel()
        earlier = others < nodes
        pairs = nodes[earlier], others[earlier]
        links = sparse.coo_array((np.ones(len(pairs[0]), bool), pairs), (len(self), len(self)))
        return sparse.csgraph.connected_components(links, directed=False)[1]

    def __len__(self) -> int:
        return len(self.cells)


class _Level:
    """A graph with its aggregates and its work vectors."""

    def __init__(self, graph: Graph, weakest: float, pinned: float) -> None:
        self.graph = graph
        size = len(graph)
        self.threads = threads_for(size)
        self.slices = np.append(graph.planes[:-1:2], size)
        self.inverse_diagonal = np.empty((size, 2), np.float32)
        self.aggregate = np.empty(size, np.int32)
        self.coarse_planes = np.zeros(len(self.slices), np.int64)
        self._matrix = self.slices, graph.cells, graph.starts, graph.entries, graph.sinks
        coarsen.find_aggregates(
            *self._matrix,
            weakest,
            pinned,
            self.inverse_diagonal,
            self.aggregate,
            self.coarse_planes,
            self.threads,
        )
        self.rhs, self.x, self.spare = aligned_zeros((3, GROUP + size, 4), np.float32)[:, GROUP:]

    def coarse_graph(self) -> Graph:
        planes, size = self.coarse_planes, int(self.coarse_planes[-1])
        cells, lengths = np.empty(size, np.int64), np.empty(size, np.int64)
        sinks = np.empty((size, 2), np.float32)
        rows = np.empty((GROUP * len(self.graph.entries) + self.threads, 2), np.uint32)
        positions = np.empty(len(planes) - 1, np.int64)
        coarsen.sum_aggregates(
            *self._matrix,
            self.aggregate,
            planes,
            cells,
            lengths,
            rows,
            sinks,
            positions,
            self.threads,
        )
        slots = lengths.reshape(-1, GROUP).T.copy().max(axis=0, initial=ROW)
        starts = np.cumsum(np.append(0, slots))
        entries = _empty_entries(starts[-1])
        coarsen.pack_rows(planes, positions, lengths, rows, starts, entries)
        return Graph(planes, cells, starts, entries, sinks)

    def step(self, action: int, arrays: dict[int, NDArray]) -> NDArray[np.int64]:
        """One row of the list that ``cycle.run_steps`` works through."""
        arrays = {
            cycle.SLICES: self.slices,
            cycle.STARTS: self.graph.starts,
            cycle.ENTRIES: self.graph.entries,
            cycle.INVERSE_DIAGONAL: self.inverse_diagonal,
            cycle.AGGREGATE: self.aggregate,
            cycle.COARSE_PLANES: self.coarse_planes,
            cycle.RHS: self.rhs,
        } | arrays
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
    """

    def __init__(self, graph: Graph, *, high_contrast: bool = False) -> None:
        self._high_contrast = high_contrast
        weakest, pinned = _WEAKEST_LINK, _PINNED * high_contrast
        self._levels = [_Level(graph, weakest, pinned)]
        # A dense inverse in float32 loses the stiff links of a cluster that floats on soft ones.
        most = 0 if high_contrast else _DIRECT_SOLVE_NODES
        while len(self._levels) == 1 or len(self._levels[-1].graph) > most:
            fine = self._levels[-1]
            # A W-cycle visits each level twice as often as the last, so levels must shrink faster.
            if 2 * fine.coarse_planes[-1] > len(fine.graph):
                weakest /= 4
            self._levels.append(_Level(fine.coarse_graph(), weakest, pinned))
        self._inverse = self._invert(self._levels[-1].graph)
        self._steps = self._plan()
        self._sums = np.zeros(len(self._levels[0].slices))

    @staticmethod
    def _invert(graph: Graph) -> NDArray[np.float32]:
        inverse = np.zeros((2, len(graph), len(graph)))
        for lane in range(2):
            coarsen.invert(graph.starts, graph.entries, graph.sinks, lane, inverse[lane])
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
            if self._high_contrast:
                down[cycle.SINKS] = level.graph.sinks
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
        """
        factor, other = add or (0.0, rhs)
        steps = self._steps
        steps[[0, 1, -1], cycle.RHS] = rhs.ctypes.data
        steps[0, cycle.OUT], steps[-1, cycle.OUT] = other.ctypes.data, out.ctypes.data
        factors = np.empty((5, GROUP, 4), np.float32)
        for row, values in enumerate([_DAMPING, _OVER_CORRECTION, scale, shift, factor]):
            factors[row] = values
        cycle.run_steps(steps, factors, self._sums)
        return float(self._sums.sum())
