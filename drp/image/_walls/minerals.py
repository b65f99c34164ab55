"""Making every solid of a scan as bright as the main one.

A wall lies where the grey value is half-way between the pore and *that* solid. So a dense mineral
would swell into the pores, and clay would pass for a froth of them. Here brightness runs from 0 in
the pores to 1 in the main solid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, blurred, spread

DENOISING = 0.7
"""The sigma in voxels of the filter through which brightness is judged."""
# Anything darker is taken for pore, and anything within the second of 1 for the main solid.
_DARKEST_SOLID = 0.3
_ALIKE = 0.1
# Beside a dense mineral a pore is lit up, but never as bright as this.
_BRIGHTEST_PORE = 0.8
# From where a blurred wall is as dark as a pore to where it is as bright as its solid, in sigmas.
_WALL_WIDTH = 2.0


def level_solids(brightness: Image, blur: float, noise: float) -> tuple[Image, NDArray[np.bool_]]:
    """The pore share that the scan would show with one solid, and where another one was found.

    ``blur`` is the scan's sigma in voxels, and ``noise`` what the denoising filter leaves.
    """
    smooth = blurred(brightness, DENOISING)
    reach = math.ceil(_WALL_WIDTH * math.hypot(blur, DENOISING) - 0.5)
    alike = max(_ALIKE, 5 * noise)
    darkest, brightest = spread(smooth, reach, np.minimum), spread(smooth, reach)
    pore = np.clip(_DARKEST_SOLID * brightest, _DARKEST_SOLID, _BRIGHTEST_PORE)
    inside = darkest > pore
    # A crevice is dark too, but has the main solid close by on both sides.
    hearts = inside & (spread(brightest, 1) < 1 - alike)
    other = smooth > 1 + alike
    if hearts.any():
        other |= spread(hearts, 2 * reach + 2) & (smooth < 1)
    other &= inside
    if not other.any():
        return 1 - brightness, other
    # Along the walls, a solid is as bright as the nearest of its inside.
    excess = blurred(other * (smooth - 1), reach * 0.75)
    level = 1 + excess / (blurred(inside, reach * 0.75) + np.float32(1e-4))
    level[inside] = 1
    share = 1 - brightness / level
    share[other] = 0
    return share, other | (np.abs(level - 1) > alike / 2)
