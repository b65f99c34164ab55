"""The fractal dimension of the pore-size distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drp.errors import InputError
from drp.fractal._power_law import FEWEST_SIZES, PowerLaw, fit_slope, fitted_sizes, ladder
from drp.image._labels import PoreValue
from drp.image._pore_sizes import PoreSizes, pore_sizes
from drp.image._rock import RockLike
from drp.image._volume import need_voxel_size

_BALL_IN_CUBE = {2: np.pi / 4, 3: np.pi / 6}
_CORNERS = 0.05  # of the pore volume


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SizeDimension(PowerLaw):
    """The dimension of a pore-size distribution, and the counts behind it.

    ``counts`` pores have a diameter of ``sizes`` (voxels, rising) or more, and ``fitted`` marks
    those that the line went through. ``standard_error`` is that of the line's slope.
    """

    def __repr__(self) -> str:
        return f"SizeDimension({self._describe_fit()})"


def size_dimension(
    rock: RockLike | PoreSizes,
    *,
    size_range: tuple[float, float] | None = None,
    pore_value: PoreValue = None,
) -> SizeDimension:
    """The pore dimension D_f from N(≥ δ) = (δ_max/δ)^D_f (Yu and Cheng 2002).

    The number of pores of diameter δ is the volume that has that local thickness, over the volume
    of one such ball. The fit, weighted by 1/δ, leaves out the finest 5% of the pore volume, which
    is corners of larger pores, and ends at the mean diameter, above which a rock's pores thin out
    faster than any power.

    Args:
        rock: A 2D or 3D ``Rock``, a boolean array (True is pore), or labels with ``pore_value``; or
            the result of `pore_sizes`.
        size_range: The smallest and largest diameter to fit, in voxels, in place of that rule.
        pore_value: The label of the pores in a labelled image, or a list of several.

    Returns:
        The dimension, with its standard error and the counts behind it.
    """
    pores = rock if isinstance(rock, PoreSizes) else pore_sizes(rock, pore_value=pore_value)
    edge = 1.0 if pores.unit == "voxel" else need_voxel_size(pores.voxel_size)
    diameters, euclidean = pores.diameters / edge, pores.thickness.ndim
    volumes = pores.fractions * np.count_nonzero(pores.thickness)
    numbers = volumes / (_BALL_IN_CUBE[euclidean] * diameters**euclidean)
    at_least = np.cumsum(numbers[::-1])[::-1]

    # N falls in steps, so it is read only at diameters that occur.
    slack = 1 - 1e-9
    steps = np.unique(np.searchsorted(diameters, ladder(diameters[0] * slack, diameters[-1])))
    sizes, counts = diameters[steps], at_least[steps]
    if sizes.size < FEWEST_SIZES:
        raise InputError(
            f"The pore diameters run only from {diameters[0]:.3g} to {diameters[-1]:.3g} voxels, "
            f"too few for a dimension: it needs {FEWEST_SIZES} clearly different ones."
        )
    usable = (np.cumsum(pores.fractions)[steps] > _CORNERS) & (sizes <= pores.mean / edge)
    # Where pores are nearly of one size, the range reaches past the mean, not into the corners.
    first = min(usable.argmax() if usable.any() else sizes.size, sizes.size - FEWEST_SIZES)
    usable[first : first + FEWEST_SIZES] = True
    fitted = fitted_sizes(sizes, usable, size_range)
    dimension, error = fit_slope(sizes[fitted], counts[fitted])
    return SizeDimension(
        dimension=dimension, standard_error=error, sizes=sizes, counts=counts, fitted=fitted
    )
