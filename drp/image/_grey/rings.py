"""Ring artefacts: circles round the axis of rotation, from uneven detector pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._blocks import Window, along, whole
from drp.image._cylinder import Cylinder
from drp.image._grey.levels import Levels

_BINS_PER_VOXEL = 2
_WIDEST_RING = 10  # voxels; anything broader is cupping, or rock
_SIGNIFICANT = 3  # standard errors


@dataclass(frozen=True, eq=False)
class Rings:
    """The grey value to subtract, by slice and by distance from ``centre`` (row, column)."""

    centre: tuple[float, ...]
    offsets: NDArray
    contrast: float

    def correct(self, grey: NDArray, window: Window) -> NDArray:
        return grey - self.offsets[window[0]][:, _ring_of(window, self.centre)]

    def record(self) -> dict[str, Any]:
        size = float(np.abs(self.offsets).max()) / self.contrast
        return {"size": size, "centre": list(self.centre)}


def _ring_of(window: Window, centre: tuple[float, ...]) -> NDArray:
    rows, columns = np.ogrid[window[1:]]
    return np.rint(_BINS_PER_VOXEL * np.hypot(rows - centre[0], columns - centre[1])).astype(int)


def fit_rings(
    read: Callable[[Window], NDArray],
    shape: tuple[int, ...],
    centre: tuple[float, ...],
    levels: Levels,
    core: Cylinder | None,
) -> Rings:
    """Rings from the mean of the solid on each circle, less its running median along the radius.

    What all slices share is measured from all of them. A slice departs from that only where its
    own evidence is significant.
    """
    ring = _ring_of(whole(shape), centre)
    sums, counts = np.zeros((2, shape[0], int(ring.max()) + 1))
    squares = 0.0
    for index in range(shape[0]):
        window = along(whole(shape), 0, index)
        grey = read(window)[0] - levels.solid
        solid = np.abs(ndimage.gaussian_filter(grey, 1.5)) < levels.contrast / 3
        solid = ndimage.binary_erosion(solid, border_value=1)
        if core is not None:
            solid &= core.inside(window)[0]
        sums[index] = np.bincount(ring[solid], grey[solid], sums.shape[1])
        counts[index] = np.bincount(ring[solid], minlength=sums.shape[1])
        squares += float(np.sum(grey[solid] ** 2, dtype=float))
    deviation = np.sqrt(squares / max(counts.sum(), 1))
    shared = _narrow_part(sums.sum(axis=0), counts.sum(axis=0), deviation, 1)
    own = [
        _narrow_part(total - shared * count, count, deviation, _SIGNIFICANT)
        for total, count in zip(sums, counts, strict=True)
    ]
    return Rings(centre, (shared + np.array(own)).astype(np.float32), levels.contrast)


def _narrow_part(sums: NDArray, counts: NDArray, deviation: float, errors: float) -> NDArray:
    """The narrow peaks of a radial profile that exceed so many standard errors."""
    peaks = np.zeros(len(sums))
    seen = counts >= 8
    if seen.any():
        mean = sums[seen] / counts[seen]
        size = 2 * _WIDEST_RING * _BINS_PER_VOXEL + 1
        narrow = mean - ndimage.median_filter(mean, size, mode="mirror")
        peaks[seen] = narrow * (np.abs(narrow) > errors * deviation / np.sqrt(counts[seen]))
    return peaks
