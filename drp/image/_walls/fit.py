"""The smooth wall that best explains an image of pore share.

The unknown is the depth d, up to a voxel either way. A voxel's pore share is f = ½ + d, clipped to
0–1. With u the image, K its blur and W a filter that keeps every cubic, each step adds to d

    K (u − K f)  +  λ (W d − d)  +  μ d.

The first term fits the data, and so keeps the pore volume of every neighbourhood. The second
resists changes of curvature; unlike surface tension, it does not shrink a grain or close a throat.
The third keeps the wall sharp: μ balances λ where d rises by one for each voxel across the wall.
"""

import math

import numpy as np
from numpy.typing import NDArray

from drp.image._walls.filters import Image, filtered, gaussian, response, threads_for
from drp_kernels.cut_cells import STEPS
from drp_kernels.wall_fit import advance_wall, restore_crevices

_ONCE = gaussian(0.7)
# 2 G − G², cut to the taps that matter.
_SMOOTHER = (2 * np.pad(_ONCE, len(_ONCE) // 2) - np.convolve(_ONCE, _ONCE))[1:-1]
_SMOOTHER /= _SMOOTHER.sum()
_BALANCE = 1 - float(response(_SMOOTHER, 1.0))


def fit_depth(
    image: Image,
    blur: NDArray,
    start: Image,
    bounds: tuple[NDArray[np.int8], NDArray[np.int8]],
    *,
    smoothness: float,
    sharpness: float,
    steps: int,
    crevices: float,
) -> Image:
    """The depth in voxels, given K u as ``image`` and the taps of K² as ``blur``.

    ``bounds`` are the least and the most depth of each voxel, in steps of 1/``STEPS``. The
    ``smoothness`` is λ, and the ``sharpness`` is μ over the value that balances it. Smoothing
    fills crevices that are thinner than a voxel, so a last step of the size ``crevices`` follows
    the data alone.
    """
    fields = np.empty((6, *image.shape), np.float32)
    depth, ahead, share, blurred, smoothed, data = fields
    least, most = (np.ascontiguousarray(bound) for bound in bounds)
    data[:] = image
    depth[:] = ahead[:] = start
    np.clip(ahead + 0.5, 0, 1, out=share)
    flat = fields.reshape(6, -1), least.ravel(), most.ravel()
    pace = 1.0
    for step in range(steps):
        filtered(share, blur, blurred)
        filtered(ahead, _SMOOTHER, smoothed)
        before, pace = pace, (1 + math.sqrt(1 + 4 * pace**2)) / 2
        momentum = (before - 1) / pace * (step < steps - 1)
        factors = [smoothness, sharpness * smoothness * _BALANCE, momentum, 1 / STEPS]
        advance_wall(*flat, np.array(factors, np.float32), threads_for(image))
    filtered(share, blur, blurred)
    restore_crevices(*flat, np.float32(crevices), 1 / STEPS, threads_for(image))
    return depth


def in_steps(depth: Image) -> NDArray[np.int8]:
    """The depth in steps of 1/``STEPS`` voxel. No voxel's centre lies on the wall itself."""
    steps = np.rint(np.clip(depth * np.float32(STEPS), -127, 127)).astype(np.int8)
    on_wall = np.nonzero(steps == 0)
    steps[on_wall] = np.where(depth[on_wall] > 0, 1, -1)
    return steps
