"""The kept voxels of an image and the D3Q19 links between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from drp.errors import InputError
from drp.image._connectivity import Clusters
from drp.simulate._threads import threads_for
from drp_kernels import sweep as kernel
from drp_kernels import wall_distance
from drp_kernels._layout import CELL_BITS, CELL_MASK, DIRECTIONS, LANES, LINK_WORDS, MOVING
from drp_kernels.lattice import MOST_NODES_IN_PLANE, build_lattice

_MOST_NODES = 2**31 - 1
_CACHE_LINE = 64
# A slab sends two of its neighbours' planes as well, so thinner ones are not worth a thread.
_FEWEST_PLANES_IN_SLAB = 4


def slab_count(threads: int, planes: int) -> int:
    """Into how many slabs, each with its own queues, a sweep splits the planes."""
    return max(1, min(threads, planes // _FEWEST_PLANES_IN_SLAB))


def aligned_zeros(shape: Sequence[int], dtype: DTypeLike) -> NDArray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape, dtype=np.int64)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class Drag(NamedTuple):
    """A symmetric 3 × 3 matrix on the momentum of some nodes, which the steady operator adds.

    Attributes:
        nodes: Those nodes, in order.
        entries: Six for each, as in ``drp_kernels.cut_cells.PAIRS_OF_AXES``.
        first: For each plane the index of its first such node, followed by the end of the last.
    """

    nodes: NDArray[np.int32]
    entries: NDArray[np.float32]
    first: NDArray[np.int64]

    def row(self, axis: int) -> NDArray[np.float32]:
        return self.entries[:, [(0, 3, 4), (3, 1, 5), (4, 5, 2)][axis]]


class Lattice:
    """Nodes for the kept runs of ``clusters``, whose image it takes over.

    ``mirror_axis`` is the flow axis of a sealed sample; None makes all three axes wrap.
    ``drp_kernels._layout`` describes the numbering.

    Attributes:
        image: Each voxel's node number (0 if not kept), with one more layer on every side.
        cells: Each node's packed coordinates.
        blocks: The first block of each plane, followed by the end of the last.
        voxels: The number of kept voxels.
        size: The number of nodes, unused ones included.
        drag: None of the nodes has any, as every wall lies half-way between two voxels.
    """

    def __init__(self, clusters: Clusters, kept: NDArray[np.bool_], mirror_axis: int | None):
        self.image = clusters.image
        self.shape = tuple(size - 2 for size in self.image.shape)
        self.mirror_axis = mirror_axis
        in_plane = clusters.voxels_by_plane(kept)
        self.voxels = int(in_plane.sum())
        self.blocks = np.cumsum(np.concatenate([[1], -(-in_plane // LANES)]))
        self.size = int(self.blocks[-1]) * LANES
        if (
            self.size > _MOST_NODES
            or in_plane.max() > MOST_NODES_IN_PLANE
            or max(self.shape) > CELL_MASK
        ):
            raise InputError(
                f"The sample is too large: the limits are {_MOST_NODES:,} connected pore voxels, "
                f"{MOST_NODES_IN_PLANE:,} in one slice, and {CELL_MASK:,} voxels along an edge. "
                "Cut a subvolume."
            )
        self.threads = threads_for(self.size)
        self.cells = np.empty(self.size, np.int64)
        self.cells[:LANES] = -1
        self.links = np.zeros((self.blocks[-1], LINK_WORDS), np.uint32)
        # An odd number of cache lines keeps the 18 queues out of each other's cache sets.
        self.queue_room = ((int(np.diff(self.blocks).max()) // 2 + 1) | 1) * 2 * LANES
        build_lattice(
            self.image, kept, self.blocks, self.cells, self.queue_room, self.links, self.threads
        )
        if mirror_axis is None:
            self._wrap_image()
        crossings = self._wrapped_links() if mirror_axis is None else self._mirrored_links()
        self.crossings = crossings[np.argsort(crossings[:, 0], kind="stable")]
        self.first_crossing = np.searchsorted(self.crossings[:, 0], self.blocks * LANES)
        self.drag = Drag(np.zeros(0, np.int32), np.zeros((0, 6), np.float32), 0 * self.blocks)

    def _wrap_image(self) -> None:
        for axis in range(3):
            layers = np.moveaxis(self.image, axis, 0)
            layers[0], layers[-1] = layers[-2], layers[1]

    def face_nodes(self, axis: int, last: bool) -> NDArray[np.int64]:
        """The nodes in the first or last layer along an axis."""
        layer = np.moveaxis(self.image[1:-1, 1:-1, 1:-1], axis, 0)[-1 if last else 0]
        return layer[layer > 0].astype(np.int64)

    def coordinate(self, axis: int, nodes: NDArray | slice = slice(None)) -> NDArray[np.int64]:
        """The index of the given nodes along an axis."""
        return (self.cells[nodes] >> (2 - axis) * CELL_BITS) & CELL_MASK

    def _links_from(
        self, nodes: NDArray, at: NDArray, q: int, step: NDArray, source_q: int
    ) -> NDArray:
        """Crossings that arrive along q at nodes with coordinates ``at``, from ``step`` back."""
        sources = self.image[tuple(at + 1 - step[:, None])]
        rows = np.empty((len(nodes), 4), np.int64)
        rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3] = nodes, q, sources, source_q
        return rows[sources > 0]

    def _face(self, axis: int, last: bool) -> tuple[NDArray, NDArray, NDArray]:
        """A face's nodes, their coordinates, and the directions that come in through it."""
        nodes = self.face_nodes(axis, last)
        at = np.stack([self.coordinate(each, nodes) for each in range(3)])
        return nodes, at, np.flatnonzero(DIRECTIONS[:, axis] == (-1 if last else 1))

    def _mirrored_links(self) -> NDArray[np.int64]:
        assert self.mirror_axis is not None
        normal = np.eye(3, dtype=np.int64)[self.mirror_axis]
        rows = []
        for last in (False, True):
            nodes, at, inward = self._face(self.mirror_axis, last)
            for q in inward:
                reflected = (DIRECTIONS[q] * (1 - 2 * normal) == DIRECTIONS).all(axis=1).argmax()
                rows.append(self._links_from(nodes, at, q, DIRECTIONS[q] * (1 - normal), reflected))
        return np.concatenate(rows)

    def _wrapped_links(self) -> NDArray[np.int64]:
        rows = []
        for axis in range(3):
            for last in (False, True):
                nodes, at, inward = self._face(axis, last)
                for q in inward:
                    # A diagonal through an edge of the box is listed with the first of its faces.
                    source = at[:axis] - DIRECTIONS[q, :axis, None]
                    limit = np.array(self.shape[:axis], np.int64)[:, None]
                    new = ((source >= 0) & (source < limit)).all(axis=0)
                    rows.append(self._links_from(nodes[new], at[:, new], q, DIRECTIONS[q], q))
        return np.concatenate(rows)

    @property
    def pore_volume(self) -> float:
        """The volume of fluid in the kept voxels, in voxel³."""
        return self.voxels

    def by_node(self, image: NDArray) -> NDArray:
        """The value of an image at each node, and 0 for the unused ones."""
        values = np.zeros(self.size, image.dtype)
        values[self.cells >= 0] = image[self.image[1:-1, 1:-1, 1:-1] > 0]
        return values

    def passing(self, viscosity: float, dtype: DTypeLike) -> NDArray | None:
        """The shares that partly open links pass, for ``drp_kernels.sweep``. There are none."""
        return None

    def squared_wall_distance(self, most: int | NDArray[np.int32]) -> NDArray[np.int32]:
        """From each node to the nearest voxel that is not kept, up to ``most``.

        Where that differs by node, a node counts as a wall set back by its own limit.
        """
        old = np.multiply(self.cells >= 0, most, dtype=np.int32)
        new = np.empty_like(old)
        for axis in (2, 1, 0):
            edge = wall_distance.MIRROR if axis == self.mirror_axis else wall_distance.WALL
            if self.mirror_axis is None:
                edge = wall_distance.WRAP
            wall_distance.spread_along(self.image, self.cells, axis, edge, old, new, self.threads)
            old, new = new, old
        return old

    def total_pressure(self, pressure: NDArray, axis: int) -> NDArray:
        """Each node's pressure when a pressure drop, ending at zero, replaces the unit force."""
        return pressure + (self.shape[axis] - 0.5 - self.coordinate(axis)).astype(pressure.dtype)

    def to_image(self, values: NDArray, outside: float, axes: Sequence[int]) -> NDArray:
        """Values by node as an image with its axes in the given order. Node 0 is overwritten."""
        values[0] = outside
        nodes = self.image[1:-1, 1:-1, 1:-1].transpose(axes)
        image = np.empty(nodes.shape + values.shape[1:], values.dtype)
        # Plane by plane, because NumPy makes a 64-bit copy of the indices.
        for plane, numbers in zip(image, nodes, strict=True):
            np.take(values, numbers, axis=0, out=plane, mode="clip")
        return image


class Populations:
    """Populations on a lattice, with the work space that sweeping over them needs."""

    def __init__(
        self, lattice: Lattice, directions: int, viscosity: float, dtype: DTypeLike
    ) -> None:
        self._lattice = lattice
        self._passing = lattice.passing(viscosity, dtype)
        self.values = aligned_zeros((int(lattice.blocks[-1]), directions, LANES), dtype)
        planes = lattice.shape[0]
        slabs = slab_count(lattice.threads, planes)
        self._queues = aligned_zeros((slabs, kernel.QUEUE_SETS, MOVING, lattice.queue_room), dtype)
        self._sums = np.zeros(planes)
        self._unused = np.zeros((LANES, 4), dtype)

    def sweep(
        self,
        mode: int,
        factors: Sequence[float],
        x: NDArray | None = None,
        y: NDArray | None = None,
        repeats: int = 1,
    ) -> NDArray[np.float64]:
        """Run ``drp_kernels.sweep`` in one of its modes, and return its sum for each plane."""
        lattice = self._lattice
        kernel.sweep(
            mode,
            repeats,
            lattice.blocks,
            lattice.links,
            lattice.crossings,
            lattice.first_crossing,
            1.0 if lattice.mirror_axis is None else -1.0,
            self._passing,
            *lattice.drag,
            self.values,
            self._unused if x is None else x,
            self._unused if y is None else y,
            np.array(factors, np.float64),
            self._queues,
            self._sums,
        )
        return self._sums
