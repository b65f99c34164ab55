"""Lattices whose walls lie where a smooth surface does, and not half-way between voxels.

Both take ``depth``, the signed distance to the wall that ``drp.image._walls`` gives.
"""

import numpy as np
from numpy.typing import NDArray

from drp.image._connectivity import Clusters
from drp.simulate._lattice import Drag, Lattice
from drp_kernels import cut_cells
from drp_kernels._graph import ROW

# A drag of a·t/(b − t) for each link moves its wall by t of the link towards the node. At ω = 1,
# a = 2 and b = 1/2 extrapolate the velocity linearly to zero on the wall (Gibou et al. 2002). These
# values do so for the steady solver's ω, in the shear flow along a flat wall, to 0.01 voxel.
_DRAG_LAW = np.array([1.9, 0.588])
_NODES_AT_ONCE = 2**22


class CutFlowLattice(Lattice):
    """Bounce-back still acts half-way. A drag on the nodes beside a wall makes up the difference.

    It is a symmetric 3 × 3 matrix on the diagonal, so the steady operator stays symmetric, and it
    is zero where the wall does lie half-way. The error of k is then of second order in the voxel.
    """

    def __init__(
        self,
        clusters: Clusters,
        kept: NDArray[np.bool_],
        mirror_axis: int | None,
        depth: NDArray[np.int8],
    ) -> None:
        super().__init__(clusters, kept, mirror_axis)
        padded, nodes, entries = _padded(depth, mirror_axis), [], []
        for first in range(0, self.size, _NODES_AT_ONCE):
            cells = self.cells[first : first + _NODES_AT_ONCE]
            drag, cut = np.zeros((len(cells), 6), np.float32), np.empty(len(cells), bool)
            cut_cells.wall_drag(padded, cells, _DRAG_LAW, drag, cut, threads=self.threads)
            nodes.append(np.flatnonzero(cut).astype(np.int32) + np.int32(first))
            entries.append(np.compress(cut, drag, axis=0))
        self.drag = Drag(np.concatenate(nodes), np.concatenate(entries))


class CutConductionLattice(Lattice):
    """Cut cells: each face conducts as far as it is open, also between voxels of a solid centre.

    Attributes:
        faces: For each node, the apertures of ``drp_kernels.cut_cells.open_faces``.
    """

    def __init__(self, depth: NDArray[np.int8], axis: int, boundary: str) -> None:
        mirror_axis = axis if boundary == "sealed" else None
        padded = _padded(depth, mirror_axis, 2)
        clusters = Clusters(_conducting(padded[1:-1, 1:-1, 1:-1]))
        super().__init__(clusters, clusters.connected(axis, boundary), mirror_axis, streams=False)
        self.faces = np.zeros((self.size, ROW), np.uint8)
        mirror = -1 if mirror_axis is None else mirror_axis
        cut_cells.open_faces(
            padded, self.image, self.cells, mirror, self.faces, threads=self.threads
        )
        del padded
        self._close_islands(axis)

    def _close_islands(self, axis: int) -> None:
        """Close the faces of nodes that closed faces cut off from the current.

        An island's potential is free, and a deep multigrid cycle blows up the rounding in it.
        """
        cluster = np.arange(self.size, dtype=np.int32)
        cut_cells.label_joined(self.image, self.cells, self.faces, cluster)
        inlet = self.face_nodes(axis, last=False)
        middle = np.moveaxis(self.image[1:-1, 1:-1, 1:-1], axis, 0)[self.shape[axis] // 2]
        carries = np.zeros(self.size, bool)
        fed = cluster[inlet[self.faces[inlet, 2 * axis] > 0]]
        carries[np.intersect1d(fed, cluster[middle])] = True
        for first in range(0, self.size, _NODES_AT_ONCE):
            self.faces[first + np.flatnonzero(~carries[cluster[first:][:_NODES_AT_ONCE]])] = 0


def _conducting(padded: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The voxels that hold any pore, but for thin plates, through which they would leak."""
    inside = (slice(1, -1),) * 3
    pores = padded > 0
    conducts = padded[inside] > -cut_cells.STEPS // 2
    for axis in range(3):
        before, after = (
            pores[(*inside[:axis], part, *inside[axis + 1 :])]
            for part in (slice(None, -2), slice(2, None))
        )
        conducts &= ~(before & after)
    return conducts | pores[inside]


def _padded(depth: NDArray[np.int8], mirror_axis: int | None, layers: int = 1) -> NDArray[np.int8]:
    if mirror_axis is None:
        return np.ascontiguousarray(np.pad(depth, layers, "wrap"))
    ends = [(layers * (axis == mirror_axis),) * 2 for axis in range(3)]
    sides = [(layers - end, layers - end) for end, _ in ends]
    mirrored = np.pad(depth, ends, "symmetric")
    return np.ascontiguousarray(np.pad(mirrored, sides, constant_values=cut_cells.SLEEVE))
