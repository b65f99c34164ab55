"""Specific surface."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drp._notes import warn_of
from drp._result import Result
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock
from drp.image._volume import need_voxel_size
from drp.image._walls.measures import wall_area
from drp.image._walls.surface import is_smooth, walls_of
from drp_kernels.surface import face_area, smooth_pores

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
    walls: Literal["voxel", "smooth"] = "voxel",
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
) -> SpecificSurface:
    """The specific surface S of a 2D or 3D image, free of the voxel staircase.

    A unit of wall with the unit normal n is drawn with |n₀| + |n₁| + |n₂| voxel faces, which
    makes a plain count of faces 50% too high on a ball. So each face between pore and solid is
    divided by that sum, with n from the gradient of the smoothed image. The image's own faces
    are cuts through the rock, not walls. With ``walls="smooth"``, the area and the porosity are
    those of the smooth wall.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``; 2D or 3D.
        walls: ``"voxel"`` for walls on the faces of the voxels, or ``"smooth"`` for walls that lie
            within them.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, S is in 1/voxel only.

    Returns:
        The area of the pore walls over the bulk volume, with the porosity.

    Examples:
        A slit through a sample 20 voxels wide has two walls, so S = 2/20 per voxel:

        >>> import numpy as np
        >>> import drp
        >>> slit = np.zeros((12, 20, 12), bool)
        >>> slit[:, 5:15] = True
        >>> print(f"{drp.specific_surface(slit).per_voxel:.3f}")
        0.100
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
    area = _area(rock.pores)
    return SpecificSurface(
        per_voxel=area / rock.pores.size, porosity=rock.porosity, voxel_size=rock.voxel_size
    )


def _area(pores: NDArray[np.bool_]) -> float:
    # NumPy takes any byte but 0 for True, and the kernels need 1.
    stack = (pores if pores.ndim == 3 else pores[None]).astype(np.uint8, order="C")
    reach, columns = round(4 * _NORMAL_SMOOTHING), stack.shape[2]
    taps = np.exp(-0.5 * (np.arange(reach + 1) / _NORMAL_SMOOTHING) ** 2)
    taps /= 2 * taps.sum() - taps[0]
    smooth = np.empty(stack.shape, np.float32)
    row = np.empty(columns + 2 * reach, np.float32)
    smooth_pores(stack, taps, np.empty_like(smooth[0]), row, np.zeros(columns), smooth)
    return sum(face_area(stack, smooth, axis) for axis in range(3))
