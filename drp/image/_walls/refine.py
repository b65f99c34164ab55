"""The same smooth wall on a finer grid."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._walls.filters import Image, spread
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls
from drp_kernels.cut_cells import STEPS

_MARGIN = 2
_VOXELS_PER_SLAB = 1 << 22


def refined_walls(walls: Walls, parts: int, *, periodic: bool = False) -> Walls:
    """The walls that the flow feels, with each voxel's edge split into so many parts.

    The depth is interpolated by cubics, which keep the ridge that it has in a crack or a plate.
    """
    padded = np.pad(walls.for_flow(periodic).depth, _MARGIN, "wrap" if periodic else "symmetric")
    shape = walls.depth.shape
    fine = np.empty([parts * length for length in shape], np.int8)
    planes = max(8 * _MARGIN, _VOXELS_PER_SLAB // (parts**3 * math.prod(padded.shape[1:])))
    inside = (slice(parts * _MARGIN, -parts * _MARGIN),) * 3
    for start in range(0, shape[0], planes):
        slab = padded[start : start + planes + 2 * _MARGIN]
        fine[parts * start : parts * (start + planes)] = _refined(slab, parts)[inside]
    return Walls(fine, walls.source, walls.mixed)


def _refined(steps: NDArray[np.int8], parts: int) -> NDArray[np.int8]:
    depth = steps.astype(np.float32) / np.float32(STEPS)
    fine = parts * _interpolated(depth, parts)
    # Walls that lie on the faces of the voxels keep their sharp edges.
    square = _split(spread(np.abs(steps) == STEPS // 2, 1, np.minimum), parts)
    fine[square] = _split(np.sign(depth), parts)[square] / 2
    return in_steps(fine)


def _interpolated(image: Image, parts: int) -> Image:
    """At the centres of the parts, by the cubic convolution of Keys (1981)."""
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    far = np.abs(offsets[:, None] - np.arange(-2, 3))
    inner, outer = (1.5 * far - 2.5) * far**2 + 1, ((2.5 - 0.5 * far) * far - 4) * far + 2
    taps = np.where(far < 1, inner, outer * (far < 2))
    for axis in (2, 1, 0):
        each = [ndimage.correlate1d(image, row, axis) for row in taps]
        image = np.stack(each, axis + 1).reshape(*image.shape[:axis], -1, *image.shape[axis + 1 :])
    return image


def _split(image: NDArray, parts: int) -> NDArray:
    return image.repeat(parts, 2).repeat(parts, 1).repeat(parts, 0)
