"""The same smooth wall on a finer grid."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._walls.filters import Image, blurred, spread
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls
from drp_kernels.cut_cells import STEPS

_ROUNDS = 3
# Keeps a voxel that the wall barely touches from moving it far.
_DAMPING = 0.15
# The sigma in voxels of the neighbourhood whose pore volume is kept. On rocks of known shape, 0.7
# brings the labels' steps back (k up to 6% low), and 1.2 leaves edges rounded (up to 9% high).
_NEIGHBOURHOOD = 0.9
_MARGIN = 8
_VOXELS_PER_SLAB = 1 << 22


def refined_walls(walls: Walls, parts: int, *, periodic: bool = False) -> Walls:
    """The walls with each voxel's edge split into so many parts.

    The depth is interpolated by cubics. That alone would thin a crack or a plate, whose depth has
    a ridge, so the wall is then moved until each neighbourhood holds the pore volume that the
    image shows there.
    """
    padded = np.pad(walls.depth, _MARGIN, "wrap" if periodic else "symmetric")
    shape = walls.depth.shape
    fine = np.empty([parts * length for length in shape], np.int8)
    planes = max(2 * _MARGIN, _VOXELS_PER_SLAB // (parts**3 * math.prod(padded.shape[1:])))
    inside = (slice(parts * _MARGIN, -parts * _MARGIN),) * 3
    for start in range(0, shape[0], planes):
        slab = padded[start : start + planes + 2 * _MARGIN]
        fine[parts * start : parts * (start + planes)] = _refined(slab, parts, walls.source)[inside]
    return Walls(fine, walls.source, walls.mixed)


def _refined(steps: NDArray[np.int8], parts: int, source: str) -> NDArray[np.int8]:
    depth = steps.astype(np.float32) / np.float32(STEPS)
    share = (steps > 0).astype(np.float32) if source == "labels" else np.clip(depth + 0.5, 0, 1)
    # Walls that lie on the faces of the voxels keep their sharp edges.
    square = _split(spread(np.abs(steps) == STEPS // 2, 1, np.minimum), parts)
    sides = _split(np.sign(depth), parts)[square] / 2
    for turn in range(_ROUNDS + 1):
        fine = parts * _interpolated(depth, parts)
        fine[square] = sides
        if turn < _ROUNDS:
            missing = share - _mean(np.clip(fine + 0.5, 0, 1), parts)
            on_wall = parts * _mean((np.abs(fine) < 0.5).astype(np.float32), parts)
            depth += blurred(missing, _NEIGHBOURHOOD) / (
                blurred(on_wall, _NEIGHBOURHOOD) + _DAMPING
            )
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


def _mean(image: Image, parts: int) -> Image:
    for axis in range(3):
        head = (slice(None),) * axis
        image = np.mean([image[(*head, slice(at, None, parts))] for at in range(parts)], axis=0)
    return image
