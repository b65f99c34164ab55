"""The area of a smooth wall, how it lies on the grid, and the room that it leaves."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfinv

from drp.image._blocks import blocks, grown, slabs, whole, within
from drp.image._walls.filters import blurred, gaussian
from drp_kernels.clearance import FAR, PARTS, fill_radii, find_nearest
from drp_kernels.cut_cells import STEPS

# A pore's width is judged through a Gaussian of this sigma, which evens out the noise of its wall.
_WIDTH_BLUR = 1.5
_WIDE = 10.0


def wall_area(depth: NDArray[np.int8]) -> float:
    """In voxel², or in 2D the length. The image's own faces are cuts, not walls.

    A unit of wall with the unit normal n cuts |n₀| + |n₁| + |n₂| links between voxels.
    """
    steps = np.eye(depth.ndim, dtype=np.intp)[:, :, None]
    pores, depth, area = depth > 0, np.ascontiguousarray(depth), 0.0

    def at(voxels: NDArray[np.intp]) -> NDArray[np.float32]:
        places = np.ravel_multi_index(tuple(voxels), depth.shape, mode="clip")
        return depth.take(places).astype(np.float32)

    for axis in range(depth.ndim):
        before = np.array(np.nonzero(np.diff(pores, axis=axis)))
        after = before + steps[axis]
        ends = at(before), at(after)
        # A wall on the face itself is square, right into its corners.
        tilted = (np.abs(ends) != STEPS // 2).any(axis=0)
        normal = [
            ends[1] - ends[0]
            if across == axis
            else (at(before + d) - at(before - d) + at(after + d) - at(after - d)) * tilted / 4
            for across, d in enumerate(steps)
        ]
        area += (np.linalg.norm(normal, axis=0) / np.abs(normal).sum(axis=0)).sum(dtype=np.float64)
    return float(area)


def alignment(depth: NDArray[np.int8]) -> float:
    """1 for walls along the planes of the voxels, or for none; near 0 for walls across them.

    The former cut all the links of one direction at the same place. As angles, these places add up.
    """
    sums, links = np.zeros((3, 2), complex), 0
    for slab in slabs(depth.shape):
        for axis in range(3):
            part = np.moveaxis(depth[slab[0].start : slab[0].stop + (axis == 0)], axis, 0)
            cut = np.diff(part > 0, axis=0)
            before, after = part[:-1][cut].astype(np.float32), part[1:][cut]
            angles = np.exp(2j * np.pi * before / (before - after))
            sums[axis] += angles[before > 0].sum(), angles[before < 0].sum()
            links += len(angles)
    return float(np.abs(sums).sum() / links) if links else 1.0


def widest_pore(depth: NDArray[np.int8]) -> float:
    """The slit that is as dark through a blur as the widest pore is, up to 10 voxels wide."""
    widest = 0.0
    for block in blocks(whole(depth.shape)):
        outer = grown(block, (len(gaussian(_WIDTH_BLUR)) // 2,) * 3, depth.shape)
        share = np.clip(depth[outer] / np.float32(STEPS) + np.float32(0.5), 0, 1)
        darkest = float(blurred(share, _WIDTH_BLUR)[within(block, outer)].max())
        widest = max(widest, math.sqrt(8) * _WIDTH_BLUR * float(erfinv(min(darkest, 1))))
        if widest >= _WIDE:
            return _WIDE
    return widest


class Clearance:
    """The room for a ball in each pore voxel.

    With no sealed axis the image wraps, as far as the ``margins``.
    """

    def __init__(
        self, depth: NDArray[np.int8], sealed_axis: int | None, margins: Sequence[int]
    ) -> None:
        if sealed_axis is None:
            padded = np.pad(depth, [(margin, margin) for margin in margins], "wrap")
        else:
            margins, padded = (1, 1, 1), np.pad(depth, 1, "edge")
            for across in {0, 1, 2} - {sealed_axis}:
                sleeve = np.moveaxis(padded, across, 0)
                sleeve[[0, -1]] = -np.abs(sleeve[[0, -1]])
        self._depth = np.ascontiguousarray(padded)
        self._inside = tuple(slice(margin, -margin) for margin in margins)
        self._nearest = np.full((*padded.shape, 3), FAR, np.int16)
        find_nearest(self._depth, self._nearest)

    def radii(self, least: float = 0, most: float = 0) -> NDArray[np.uint16]:
        """The largest ball with its centre anywhere in each voxel, in 1/``PARTS`` of a voxel.

        Only radii between these limits, in voxels, are exact. The others are those of a ball at the
        voxel's middle, which are quick to find, and lie on the right side of the limits.
        """
        radii = np.zeros(self._depth.shape, np.uint16)
        limits = (int(min(radius * PARTS, FAR - 1)) for radius in (least, most))
        fill_radii(self._depth, self._nearest, *limits, radii)
        return radii[self._inside]
