"""The kept voxels of an image and the D3Q19 links between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from drp.errors import InputError
from drp.image._connectivity import Clusters
from drp.simulate._threads import threads_for
from drp_kernels import wall_distance
from drp_kernels._layout import (
    ARRIVING,
    CELL_BITS,
    CELL_MASK,
    CROSSING_WIDTH,
    DIRECTIONS,
    LANES,
    LINK_WORDS,
    MOVING,
    NODE,
    PAIRS,
    SENT,
    SOURCE,
    TWIN_PLACE,
    TWIN_STEP,
)
from drp_kernels.lattice import MOST_NODES_IN_PLANE, link_nodes, number_nodes

_MOST_NODES = 2**31 - 1
_CACHE_LINE = 64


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
    """

    nodes: NDArray[np.int32]
    entries: NDArray[np.float32]

    def row(self, axis: int) -> NDArray[np.float32]:
        return self.entries[:, [(0, 3, 4), (3, 1, 5), (4, 5, 2)][axis]]


class Lattice:
    """Nodes for the kept runs of ``clusters``, whose image it takes over.

    ``mirror_axis`` is the flow axis of a sealed sample; None makes all three axes wrap.
    ``drp_kernels._layout`` describes the numbering. Without ``streams`` it has no link table.

    Attributes:
        image: Each voxel's node number (0 if not kept), with one more layer on every side.
        cells: Each node's packed coordinates.
        blocks: The first block of each plane, followed by the end of the last.
        row_starts: The first node of each row of each plane, followed by the end of the last.
        voxels: The number of kept voxels.
        size: The number of nodes, unused ones included.
        drag: None of the nodes has any, as every wall lies half-way between two voxels.
    """

    def __init__(
        self,
        clusters: Clusters,
        kept: NDArray[np.bool_],
        mirror_axis: int | None,
        *,
        streams: bool = True,
    ):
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
        self.links = np.zeros((self.blocks[-1] * streams, LINK_WORDS), np.uint32)
        self.row_starts = np.empty((self.shape[0], self.shape[1] + 1), np.int64)
        # An odd number of cache lines keeps the 18 queues out of each other's cache sets.
        self.queue_room = ((int(np.diff(self.blocks).max()) // 2 + 1) | 1) * 2 * LANES
        number_nodes(
            self.image, kept, self.blocks, self.cells, self.row_starts, threads=self.threads
        )
        if streams:
            tables = self.cells, self.queue_room, self.links
            link_nodes(self.image, self.blocks, *tables, threads=self.threads)
        if mirror_axis is None:
            self._wrap_image()
        if streams:
            self._list_crossings()
        self.drag = Drag(np.zeros(0, np.int32), np.zeros((0, 6), np.float32))

    def _list_crossings(self) -> None:
        rows = self._wrapped_links() if self.mirror_axis is None else self._mirrored_links()
        keys = rows[:, NODE] * np.int64(MOVING) + rows[:, ARRIVING]
        order = np.argsort(keys, kind="stable")
        self.crossings = rows = np.take(rows, order, axis=0)
        self.first_crossing = np.searchsorted(rows[:, NODE], self.blocks * LANES)
        twin_keys = rows[:, SOURCE] * np.int64(MOVING) + (rows[:, SENT] + PAIRS) % MOVING
        twins = np.searchsorted(keys[order], twin_keys)
        rows[:, TWIN_PLACE] = twins - self.first_crossing[self.coordinate(0, rows[:, SOURCE])]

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
        rows = np.empty((len(nodes), CROSSING_WIDTH), np.int32)
        rows[:, NODE], rows[:, ARRIVING], rows[:, SOURCE] = nodes, q, sources
        rows[:, SENT], rows[:, TWIN_STEP] = source_q, -step[0]
        return rows[sources > 0]

    def _face(self, axis: int, last: bool) -> tuple[NDArray, NDArray, NDArray]:
        """A face's nodes, their coordinates, and the directions that come in through it."""
        nodes = self.face_nodes(axis, last)
        at = np.stack([self.coordinate(each, nodes) for each in range(3)])
        return nodes, at, np.flatnonzero(DIRECTIONS[:, axis] == (-1 if last else 1))

    def _mirrored_links(self) -> NDArray[np.int32]:
        assert self.mirror_axis is not None
        normal = np.eye(3, dtype=np.int64)[self.mirror_axis]
        rows = []
        for last in (False, True):
            nodes, at, inward = self._face(self.mirror_axis, last)
            for q in inward:
                reflected = (DIRECTIONS[q] * (1 - 2 * normal) == DIRECTIONS).all(axis=1).argmax()
                rows.append(self._links_from(nodes, at, q, DIRECTIONS[q] * (1 - normal), reflected))
        return np.concatenate(rows)

    def _wrapped_links(self) -> NDArray[np.int32]:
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
        """The shares that partly open links pass, as in ``drp_kernels._streaming``. None are."""
        return None

    def streaming(self, viscosity: float, dtype: DTypeLike) -> tuple:
        """The tables that a kernel streams by: links, crossings, their sign and their shares."""
        sign = 1.0 if self.mirror_axis is None else -1.0
        return self.links, self.crossings, self.first_crossing, sign, self.passing(viscosity, dtype)

    def forget_places(self) -> None:
        """Free the tables of where the nodes lie, once no more than k is wanted of them."""
        del self.image, self.cells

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
            wall_distance.spread_along(
                self.image, self.cells, axis, edge, old, new, threads=self.threads
            )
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
