"""Pore sizes by local thickness."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drp._result import Result
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock
from drp.image._volume import need_voxel_size
from drp_kernels.thickness import NEAR, fill_reach, near_distances, paint_balls, spread_distances

# Squared distances are 32-bit integers.
_LONGEST_DIAGONAL = 46_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PoreSizes(Result):
    """Pore diameters, all in ``unit``: "voxel", or "m" after `in_metres`.

    ``minimum``, ``mean`` and ``maximum`` are δ_min, the volume-weighted δ̄ and δ_max. The
    distribution is ``diameters`` (rising) with ``fractions``, the share of the pore volume at
    each. ``thickness`` is the diameter at every voxel, and 0 in the solid.
    """

    _OMITTED = ("thickness",)

    minimum: float
    mean: float
    maximum: float
    diameters: NDArray[np.float64]
    fractions: NDArray[np.float64]
    thickness: NDArray[np.float32]
    unit: str
    voxel_size: float | None

    def in_metres(self) -> PoreSizes:
        """The same sizes in metres."""
        edge = need_voxel_size(self.voxel_size) if self.unit == "voxel" else 1.0
        return replace(
            self,
            minimum=self.minimum * edge,
            mean=self.mean * edge,
            maximum=self.maximum * edge,
            diameters=self.diameters * edge,
            thickness=self.thickness * np.float32(edge),
            unit="m",
        )

    def __repr__(self) -> str:
        return (
            f"PoreSizes(minimum={self.minimum:.4g}, mean={self.mean:.4g}, "
            f"maximum={self.maximum:.4g}, unit={self.unit!r})"
        )

    def _facts(self) -> dict[str, object]:
        sizes = {"Smallest": self.minimum, "Mean by volume": self.mean, "Largest": self.maximum}
        return {"Pore diameters in": self.unit, **sizes}


def pore_sizes(
    rock: RockLike, *, pore_value: PoreValue = None, voxel_size: float | str | None = None
) -> PoreSizes:
    """The pore diameters of a 2D or 3D image, in voxels.

    The diameter at a voxel is that of the largest ball of pore space that covers it: the local
    thickness of Hildebrand and Rüegsegger (1997). A ball is centred on a voxel and reaches to
    the centre of the nearest solid one, so sizes are good to about one voxel and none is below 2.
    The image's faces are cuts through the rock, not walls: a ball may reach beyond them.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``; 2D or 3D.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit, for `PoreSizes.in_metres`.

    Returns:
        The smallest, mean and largest diameter, their distribution, and the diameter at each voxel.

    Examples:
        Every voxel of a slit 6 voxels wide lies in a ball of that diameter:

        >>> import numpy as np
        >>> import drp
        >>> slit = np.zeros((12, 10, 12), bool)
        >>> slit[:, 2:8] = True
        >>> print(drp.pore_sizes(slit).mean)
        6.0
    """
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, dimensions=(2, 3))
    pores = rock.pores
    if not pores.any():
        raise InputError("The image has no pore, so it has no pore sizes. Check the pore value.")
    if pores.all():
        raise InputError("The image is all pore: with no solid, a pore has no size.")

    squared_radii = _largest_balls(pores if pores.ndim == 3 else pores[None]).reshape(pores.shape)
    volumes = np.bincount(squared_radii[pores])
    present = np.flatnonzero(volumes)
    diameters = 2 * np.sqrt(present)
    fractions = volumes[present] / volumes.sum()
    thickness = np.sqrt(squared_radii, dtype=np.float32)
    thickness *= 2
    return PoreSizes(
        minimum=float(diameters[0]),
        mean=float(diameters @ fractions),
        maximum=float(diameters[-1]),
        diameters=diameters,
        fractions=fractions,
        thickness=thickness,
        unit="voxel",
        voxel_size=rock.voxel_size,
    )


def squared_distances(pores: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Squared distance from each voxel of a 3D image to the nearest solid one."""
    if math.hypot(*pores.shape) > _LONGEST_DIAGONAL:
        raise InputError(
            f"Pore sizes need an image whose diagonal is at most {_LONGEST_DIAGONAL:,} voxels, "
            f"and this one's is {math.hypot(*pores.shape):,.0f}. Crop it."
        )
    n0, n1, n2 = pores.shape
    squared = near_distances(pores)
    if squared.max() < NEAR**2:
        return squared
    np.multiply(pores, n0**2 + n1**2 + n2**2, out=squared)
    for lines in [(n0 * n1, n2, 1), (n0, n1, n2), (1, n0, n1 * n2)]:
        spread_distances(squared.reshape(lines))
    return squared


def highest_covering(squared: NDArray[np.int32], values: NDArray[np.int32]) -> NDArray[np.int32]:
    """For each voxel, the highest of the values at the centres of the balls that cover it.

    ``squared`` holds the balls' squared radii. ``values`` must be 0 wherever that is.
    """
    reach = np.zeros((8, int(squared.max())), np.int64)
    fill_reach(reach, *squared.shape)
    np.maximum.accumulate(reach, axis=1, out=reach)
    highest = np.zeros(squared.shape, np.int32)
    paint_balls(np.ascontiguousarray(squared), np.ascontiguousarray(values), reach, highest)
    return highest


def _largest_balls(pores: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Squared radius of the largest ball that covers each voxel."""
    squared = squared_distances(pores)
    return highest_covering(squared, squared)
