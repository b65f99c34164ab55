"""How a trend goes on beyond the porosities that it was fitted to.

A law's own formula can do anything there. So log₁₀ K goes on against x, the logarithm of
Kozeny-Carman's φ³/(1 − φ)². It leaves each end with the law's own slope, unless that falls, and
bends towards Kozeny-Carman's slope of 1. Towards tight rock a steeper slope is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.trends._samples import Array

MOST_MILLIDARCY = 2e5
"""No rock is more permeable: it is about the K of a coarse, clean, loose sand."""
# In x. The slope has then lost all but 1/e of its difference from the one that it bends to.
_BEND = 0.5
# The standard deviation of the slope beyond the data, as a share of the slope or of 1.
_DOUBT_OF_THE_SLOPE = 0.3
# The higher this is, the nearer to the ceiling K comes before it feels it.
_CEILING_POWER = 16
_STEP = 1e-6


def kozeny(porosity: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log10(porosity**3 / (1 - porosity) ** 2)


@dataclass(frozen=True)
class End:
    """One end of a trend's range. ``outward`` is −1 at the lower and 1 at the upper."""

    porosity: float
    outward: int

    def slope_of(self, function: Callable[[Array], Array]) -> Array:
        """The derivative by x, from within the range."""
        near = self.porosity * (1 - self.outward * _STEP * np.array([0, 1]))
        return np.diff(function(near), axis=0)[0] / np.diff(kozeny(near))[0]

    def lies_beyond(self, porosity: Array) -> NDArray[np.bool_]:
        return self.outward * (porosity - self.porosity) > 0

    def reach(self, porosity: Array) -> tuple[Array, Array]:
        """The change in x from this end, and the part of it over which the law's slope holds."""
        change = kozeny(porosity) - kozeny(np.array(self.porosity))
        return change, -self.outward * _BEND * np.expm1(-np.abs(change) / _BEND)

    def rise(self, porosity: Array, slope: float) -> Array:
        """The change in log₁₀ K from this end."""
        slope = max(slope, 0.0)
        final = 1.0 if self.outward > 0 else max(slope, 1.0)
        change, held = self.reach(porosity)
        return final * change + (slope - final) * held

    def doubt(self, porosity: Array, slope: float) -> Array:
        """The standard deviation in log₁₀ K that going on from this end adds."""
        change, held = map(np.abs, self.reach(porosity))
        steep = change if self.outward < 0 else held
        return _DOUBT_OF_THE_SLOPE * (change + max(slope - 1, 0) * steep)


def under_ceiling(rise: Array, room: float) -> Array:
    """A rise in log₁₀ K, bent smoothly so that it stays within the room that there is."""
    if not np.isfinite(room):
        return rise
    with np.errstate(divide="ignore", over="ignore"):
        return room / (1 + (room / rise) ** _CEILING_POWER) ** (1 / _CEILING_POWER)
