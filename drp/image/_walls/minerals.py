"""Making every solid of a scan as bright as the main one, and every fluid as dark.

A wall lies where the grey value is half-way between the pore and *that* solid. So a dense mineral
would swell into the pores, and clay would pass for a froth of them. Here brightness runs from 0 in
the pores to 1 in the main solid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, blurred, spread

Mask = NDArray[np.bool_]

# Anything darker is taken for pore, and anything within the second of 1 for the main solid.
_DARKEST_SOLID = 0.3
_ALIKE = 0.1
_BRIGHTEST_FLUID = 0.35
# From where a blurred wall is as dark as a pore to where it is as bright as its solid, in sigmas.
_WALL_WIDTH = 2.0
# A crack of one voxel cuts two layers of them, which fill 0.57 of a neighbourhood this wide.
_FROTH_WIDTH, _FROTH = 1.3, 0.66
# How far along the wall a solid's brightness is carried, as a share of that wall's width.
_CARRIED = 0.6


def froth(depth: Image) -> Mask:
    """Where a fitted wall fills a volume. One wall, or the two of a crack, are only layers."""
    cut = np.maximum(1 - 4 * depth * depth, 0)
    return blurred(cut, _FROTH_WIDTH) > _FROTH


class Minerals:
    """The phases of a scan besides its pores and its main solid.

    ``blur`` and ``denoising`` are the sigmas in voxels of the scanner and of a filter through which
    to look at the scan. ``scatter`` is the noise that this filter leaves.
    """

    def __init__(self, brightness: Image, blur: float, denoising: float, scatter: float) -> None:
        self._brightness = brightness
        self._smooth = smooth = blurred(brightness, denoising)
        self._reach = reach = math.ceil(_WALL_WIDTH * math.hypot(blur, denoising) - 0.5)
        self._alike = alike = max(_ALIKE, 5 * scatter)
        darkest, brightest = spread(smooth, reach, np.minimum), spread(smooth, reach)
        self._no_pore_near = darkest > _DARKEST_SOLID
        # A crevice is dark too, but has the main solid close by on both sides. Likewise a thin
        # plate has true pore on both sides, and a second fluid has not.
        clay = self._no_pore_near & spread(brightest < 1 - alike, 1, np.minimum)
        self._clay = self._around(clay, 2 * reach + 2)
        hollow = brightest < _BRIGHTEST_FLUID
        fluid = hollow & spread(darkest > alike, 1, np.minimum)
        self._fluid = hollow & self._around(fluid, 2 * reach + 2)
        self._froth = np.zeros_like(clay)

    def forget_clay(self) -> None:
        """Take whatever is darker than the main solid for a blur of pore and solid."""
        self._clay[:] = self._fluid[:] = False

    def add_clay(self, froth: Mask) -> bool:
        """Take these voxels for clay too, if they are bright enough. Says whether any were."""
        self._froth = froth & (self._smooth > _DARKEST_SOLID)
        self._clay |= self._around(self._froth, self._reach + 2)
        return bool(self._froth.any())

    def pore_share(self) -> tuple[Image, Mask]:
        """What the scan would show with one solid and one fluid, and where that differs."""
        smooth, reach, fluid = self._smooth, self._reach, self._fluid
        inside = self._no_pore_near | self._froth
        other = inside & ~fluid & ((smooth > 1 + self._alike) | (self._clay & (smooth < 1)))
        if not (other.any() or fluid.any()):
            return 1 - self._brightness, other
        # Along the walls, a solid is as bright as the nearest of its inside.
        excess = blurred(other * (smooth - 1), reach * _CARRIED)
        level = 1 + excess / (blurred(inside, reach * _CARRIED) + np.float32(1e-4))
        np.copyto(level, 1, where=inside)
        share = 1 - self._brightness / level
        np.copyto(share, fluid, where=other | fluid)
        return share, other | self._around(fluid, reach) | (np.abs(level - 1) > self._alike / 2)

    @staticmethod
    def _around(voxels: Mask, reach: int) -> Mask:
        return spread(voxels, reach) if voxels.any() else voxels.copy()
