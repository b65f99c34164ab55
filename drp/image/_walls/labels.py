"""The smooth wall of a labelled image. Every voxel's centre stays on its own side of it.

Labels sample the rock at the voxels' centres, so over a neighbourhood their mean is its porosity.
Keeping that mean keeps the width of a thin crack or plate, which plain smoothing would erase.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, blurred, filtered, gaussian, spread
from drp.image._walls.fit import WallFit, in_steps
from drp_kernels.cut_cells import STEPS

_NEIGHBOURHOOD = gaussian(1.4)
# So far from any stair step, a wall is taken to be as flat and as square as its voxels draw it.
_REACH_OF_A_STEP = 5
_VOLUME_WIDTH = 2.5
_STEPS, _SMOOTHNESS, _SHARPNESS, _CREVICE_GAIN = 12, 0.3, 0.6, 1.5


def depth_from_labels(pores: NDArray[np.bool_]) -> NDArray[np.int8]:
    side = pores.view(np.int8) * np.int8(2) - np.int8(1)
    free = spread(_stair_steps(pores), _REACH_OF_A_STEP).view(np.int8)
    half = np.int8(STEPS // 2)
    nearest, farthest = side * (half - free * (half - 1)), side * (half + free * half)
    least, most = np.minimum(nearest, farthest), np.maximum(nearest, farthest)
    fit = WallFit(side * np.float32(0.5), _NEIGHBOURHOOD)
    fit.aim(filtered(pores, _NEIGHBOURHOOD), (least, most))
    fit.advance(_STEPS, smoothness=_SMOOTHNESS, sharpness=_SHARPNESS)
    fit.restore_crevices(_CREVICE_GAIN)
    return in_steps(_with_volume_of(pores, fit.depth)).clip(least, most)


def _with_volume_of(pores: NDArray[np.bool_], depth: Image) -> Image:
    """The wall moved just so far that each neighbourhood has the porosity of its labels."""
    share = np.clip(depth + 0.5, 0, 1)
    cut = share * (1 - share)
    missing = blurred(pores - share, _VOLUME_WIDTH)
    return depth + cut * missing / (blurred(cut, _VOLUME_WIDTH) + np.float32(1e-3))


def _stair_steps(pores: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where a wall shifts by a single voxel, or two voxels of a kind touch only along an edge."""
    found = np.zeros(pores.shape, bool)
    for along, across in itertools.permutations(range(3), 2):
        image, marks = (np.moveaxis(each, (along, across), (0, 1)) for each in (pores, found))
        riser, left = image[:, :-1] ^ image[:, 1:], image[:, :-1]
        marks[1:-1, :-1] |= riser[1:-1] & ~(riser[:-2] | riser[2:]) & (left[:-2] ^ left[2:])
        if along < across:
            marks[:-1, :-1] |= riser[:-1] & riser[1:] & (left[:-1] ^ left[1:])
    return found
