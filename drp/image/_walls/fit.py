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

from drp.image._walls.filters import Image, filtered, response, threads_for, twice
from drp_kernels.cut_cells import STEPS
from drp_kernels.wall_fit import advance_wall, restore_crevices

Bounds = tuple[NDArray[np.int8], NDArray[np.int8]]

_SMOOTHER = twice(0.7)
_BALANCE = 1 - float(response(_SMOOTHER, 1.0))


class WallFit:
    """A wall on its way to the data, from a first ``depth`` in voxels.

    ``blur`` holds the taps of K².
    """

    def __init__(self, depth: Image, blur: NDArray) -> None:
        self._fields = np.empty((6, *depth.shape), np.float32)
        self.depth, self._ahead, self._share, self._blurred, self._smoothed, self._data = (
            self._fields
        )
        self.depth[:] = depth
        self._blur, self._threads = blur, threads_for(depth)

    def aim(self, data: Image, bounds: Bounds) -> None:
        """Set K u, and the least and the most depth of each voxel in steps of 1/``STEPS``."""
        self._data[:] = data
        self._arrays = self._fields.reshape(6, -1), *(np.ravel(bound) for bound in bounds)

    def advance(self, steps: int, *, smoothness: float, sharpness: float) -> None:
        """The ``smoothness`` is λ, and the ``sharpness`` is μ over the value that balances it."""
        self._ahead[:] = self.depth
        np.add(self.depth, 0.5, out=self._share).clip(0, 1, out=self._share)
        pace = 1.0
        for step in range(steps):
            filtered(self._share, self._blur, self._blurred)
            filtered(self._ahead, _SMOOTHER, self._smoothed)
            before, pace = pace, (1 + math.sqrt(1 + 4 * pace**2)) / 2
            momentum = (before - 1) / pace * (step < steps - 1)
            factors = [smoothness, sharpness * smoothness * _BALANCE, momentum, 1 / STEPS]
            advance_wall(*self._arrays, np.array(factors, np.float32), threads=self._threads)

    def restore_crevices(self, gain: float, noise: float = 0) -> None:
        """Give back what smoothing has filled, by one step on the data alone, less their noise."""
        filtered(self._share, self._blur, self._blurred)
        factors = np.array([gain, noise, 1 / STEPS], np.float32)
        restore_crevices(*self._arrays, factors, threads=self._threads)


def in_steps(depth: Image) -> NDArray[np.int8]:
    """The depth in steps of 1/``STEPS`` voxel. No voxel's centre lies on the wall itself."""
    scaled = depth * np.float32(STEPS)
    steps = np.rint(scaled.clip(-127, 127, out=scaled), out=scaled).astype(np.int8)
    on_wall = np.unravel_index(np.flatnonzero(steps == 0), steps.shape)
    steps[on_wall] = np.where(depth[on_wall] > 0, 1, -1)
    return steps
