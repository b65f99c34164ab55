"""Which pores carry flow across a sample."""

from __future__ import annotations

from typing import Literal, cast, get_args

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis, check_choice
from drp._notes import warn_of
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock
from drp.image._walls.surface import is_smooth, walls_of
from drp_kernels.clusters import label_runs, mark_winding

Boundary = Literal["sealed", "periodic"]
BOUNDARIES = get_args(Boundary)
_MOST_RUNS = 2**32 - 1


def check_boundary(boundary: str) -> Boundary:
    return cast(Boundary, check_choice(boundary, "boundary", BOUNDARIES))


class Clusters:
    """The face-connected clusters of a pore space, held as runs of pore along the last axis.

    Attributes:
        image: Each voxel's run number (0 for solid), with a layer of zeros on every side.
        length: The voxels in each run.
        first_run: The first run of each plane along axis 0, followed by the end of the last.
    """

    def __init__(self, pores: NDArray[np.bool_]) -> None:
        planes, rows, columns = pores.shape
        most_runs = min(planes * rows * ((columns + 1) // 2), int(np.count_nonzero(pores))) + 1
        if most_runs > _MOST_RUNS:
            raise InputError(
                f"An image of shape {pores.shape} has too many pore voxels to label. "
                "Cut a subvolume."
            )
        self.image = np.zeros([size + 2 for size in pores.shape], np.uint32)
        self.first_run = np.empty(planes + 1, np.int64)
        cluster, length = np.empty(most_runs, np.uint32), np.empty(most_runs, np.uint32)
        # A view with a fixed flag, so that read-only and writable images share one compilation.
        pores = np.ascontiguousarray(pores).view(np.uint8)
        pores.flags.writeable = False
        label_runs(pores, self.image, cluster, length, self.first_run)
        self._cluster = cluster[: self.first_run[-1]].copy()
        self.length = length[: self.first_run[-1]].copy()

    def _face(self, axis: int, last: bool) -> NDArray[np.uint32]:
        inside = self.image[1:-1, 1:-1, 1:-1]
        return self._cluster[np.moveaxis(inside, axis, 0)[-1 if last else 0]]

    def spanning(self, axis: int) -> NDArray[np.bool_]:
        """For each run, whether its cluster touches both faces of the axis."""
        touches = np.zeros((2, len(self._cluster)), bool)
        touches[0, self._face(axis, last=False)] = True
        touches[1, self._face(axis, last=True)] = True
        touches[:, 0] = False
        return (touches[0] & touches[1])[self._cluster]

    def winding(self) -> NDArray[np.bool_]:
        """For each run and axis, whether its cluster winds round that axis of a periodic box."""
        per_axis = []
        for axis in range(3):
            last, first = self._face(axis, last=True), self._face(axis, last=False)
            joined = (last > 0) & (first > 0)
            per_axis.append(np.stack([last[joined], first[joined], np.full(joined.sum(), axis)], 1))
        seams = np.concatenate(per_axis).astype(np.int64)
        on_faces, renumbered = np.unique(seams[:, :2], return_inverse=True)
        seams[:, :2] = renumbered.reshape(-1, 2)
        count = len(on_faces)
        winds = np.zeros((count, 3), bool)
        mark_winding(seams, np.zeros((count, 3), np.int64), winds, np.arange(count))
        by_cluster = np.zeros((len(self._cluster), 3), bool)
        by_cluster[on_faces] = winds
        return by_cluster[self._cluster]

    def connected(self, axis: int, boundary: str) -> NDArray[np.bool_]:
        """For each run, whether it carries flow along the axis."""
        return self.spanning(axis) if boundary == "sealed" else self.winding()[:, axis].copy()

    def voxels_by_plane(self, kept: NDArray[np.bool_]) -> NDArray[np.int64]:
        """How many voxels the kept runs have in each plane along axis 0."""
        running = np.cumsum(self.length * kept, dtype=np.int64)
        return np.diff(running[self.first_run - 1])


def connected_porosity(
    rock: RockLike,
    axis: int = 0,
    *,
    boundary: Literal["sealed", "periodic"] = "sealed",
    walls: Literal["voxel", "smooth"] = "voxel",
    pore_value: PoreValue = None,
) -> float:
    """The share of all voxels that are pore and connected along a NumPy axis.

    Pores connect through voxel faces. With ``boundary="sealed"`` a cluster counts if it touches
    both faces of the axis; with ``"periodic"``, if it winds round the axis. With
    ``walls="smooth"``, it is the porosity within the smooth wall, times the connected share of
    the voxels whose centres lie within it.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis along which the pores must connect.
        boundary: ``"sealed"`` for a sample with an inlet, an outlet and closed sides, or
            ``"periodic"`` for one that wraps round all three axes.
        walls: ``"voxel"`` for walls on the faces of the voxels, or ``"smooth"`` for walls that lie
            within them.
        pore_value: The label of the pores in a labelled image, or a list of several.

    Returns:
        The connected porosity, 0–1.

    Examples:
        Of 1,000 voxels, 10 form a tube along axis 0. One more pore is isolated:

        >>> import numpy as np
        >>> import drp
        >>> pores = np.zeros((10, 10, 10), bool)
        >>> pores[:, 2, 2] = pores[5, 7, 7] = True
        >>> print(drp.connected_porosity(pores, axis=0), drp.connected_porosity(pores, axis=1))
        0.01 0.0
    """
    axis, boundary = check_axis(axis), check_boundary(boundary)
    rock = as_rock(rock, pore_value=pore_value)
    if not is_smooth(walls):
        return connected_voxels(rock.pores, axis, boundary) / rock.pores.size
    surface = walls_of(rock, periodic=boundary == "periodic")
    warn_of(surface.notes)
    return float(surface.connected_porosity(connected_voxels(surface.pores, axis, boundary)))


def connected_voxels(pores: NDArray[np.bool_], axis: int, boundary: str) -> int:
    clusters = Clusters(pores)
    return int(clusters.voxels_by_plane(clusters.connected(axis, boundary)).sum())
