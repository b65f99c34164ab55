"""Specific surface."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp._notes import warn_of
from drp._result import Result
from drp.image._rock import RockLike, as_rock
from drp.image._volume import need_voxel_size
from drp.image._walls.measures import wall_area
from drp.image._walls.surface import is_smooth, walls_of

# In voxels. Less leaves the staircase in the normals; more mixes those of neighbouring walls.
_NORMAL_SMOOTHING = 1.5


@dataclass(frozen=True, kw_only=True)
class SpecificSurface(Result):
    """The area of the pore walls over the bulk volume; in 2D, their length over the area.

    ``per_voxel`` is in 1/voxel. For the surface per volume of pore divide it by ``porosity``, and
    for that per volume of grain by 1 − ``porosity``.
    """

    _DERIVED = ("per_metre",)

    per_voxel: float
    porosity: float
    voxel_size: float | None
    walls: str = "voxel"

    @property
    def per_metre(self) -> float:
        """The same in m²/m³."""
        return self.per_voxel / need_voxel_size(self.voxel_size)

    def _facts(self) -> dict[str, object]:
        return {"Surface per voxel": self.per_voxel, "In m²/m³": self._if_known("per_metre")}


def specific_surface(
    rock: RockLike,
    *,
    walls: str = "voxel",
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
) -> SpecificSurface:
    """The specific surface S of a 2D or 3D image, free of the voxel staircase.

    A unit of wall with the unit normal n is drawn with |n₀| + |n₁| + |n₂| voxel faces, which
    makes a plain count of faces 50% too high on a ball. So each face between pore and solid is
    divided by that sum, with n from the gradient of the smoothed image. The image's own faces
    are cuts through the rock, not walls. With ``walls="smooth"``, the area and the porosity are
    those of the smooth wall.
    """
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, dimensions=(2, 3))
    if is_smooth(walls):
        surface = walls_of(rock)
        warn_of(surface.notes)
        return SpecificSurface(
            per_voxel=wall_area(surface.depth) / surface.depth.size,
            porosity=surface.porosity,
            voxel_size=rock.voxel_size,
            walls=walls,
        )
    pores = rock.pores
    smooth = ndimage.gaussian_filter(pores, _NORMAL_SMOOTHING, output=np.float32, mode="nearest")
    area = sum(_area_across(pores, smooth, axis) for axis in range(pores.ndim))
    return SpecificSurface(
        per_voxel=area / pores.size, porosity=rock.porosity, voxel_size=rock.voxel_size
    )


def _area_across(pores: NDArray[np.bool_], smooth: NDArray[np.float32], axis: int) -> float:
    """The wall area that the faces across one axis stand for."""
    steps = np.eye(pores.ndim, dtype=np.intp)[:, :, None]
    before = np.array(np.nonzero(np.diff(pores, axis=axis)))
    after = before + steps[axis]

    def at(voxels: NDArray[np.intp]) -> NDArray[np.float32]:
        return smooth.take(np.ravel_multi_index(tuple(voxels), smooth.shape, mode="clip"))

    slopes = [at(before + d) - at(before - d) + at(after + d) - at(after - d) for d in steps]
    normal = np.abs(slopes, dtype=np.float64)
    # Where the smoothed image is level, the face keeps its own normal.
    normal[axis] += 1e-6
    return float((np.linalg.norm(normal, axis=0) / normal.sum(axis=0)).sum())
