"""Marker watershed: sure voxels keep their phase, and spread up to the steepest edge."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.segmentation import watershed

from drp.image._blocks import Window, blocks, extent, grown, within

_TILE = 96
_OVERLAP = 12


def flood(
    read: Callable[[Window], NDArray],
    window: Window,
    shape: tuple[int, ...],
    thresholds: Sequence[float],
    margin: float,
    reach: tuple[float, ...],
) -> NDArray[np.uint8]:
    """The phases in a window. Voxels within ``margin`` of a threshold are not sure.

    A flood can run any distance, so no overlap makes blocks agree with certainty. It is therefore
    run in tiles of one fixed grid, whatever window is asked for.
    """
    labels = np.empty(extent(window), dtype=np.uint8)
    on_grid = tuple(slice(part.start - part.start % _TILE, part.stop) for part in window)
    for wanted in blocks(on_grid, _TILE):
        tile = tuple(slice(part.start, part.start + _TILE) for part in wanted)
        outer = grown(tile, (_OVERLAP,) * 3, shape)
        grey = read(outer)
        phases = np.concatenate(
            [
                _flood_tile(part, thresholds, margin)
                for part in ([grey] if reach[0] else grey[:, None])
            ]
        )
        shared = tuple(
            slice(max(part.start, asked.start), part.stop)
            for part, asked in zip(wanted, window, strict=True)
        )
        labels[within(shared, window)] = phases[within(shared, outer)]
    return labels


def _flood_tile(grey: NDArray, thresholds: Sequence[float], margin: float) -> NDArray:
    plain = np.searchsorted(thresholds, grey)
    sure = np.ones(grey.shape, dtype=bool)
    for threshold in thresholds:
        sure &= np.abs(grey - threshold) > margin
    # A thin rim of a middle phase is only the blur between its two neighbours.
    for phase in range(1, len(thresholds)):
        sure &= (plain != phase) | ndimage.binary_erosion(
            plain == phase, iterations=2, border_value=1
        )
    edges = ndimage.generic_gradient_magnitude(grey, ndimage.sobel)
    # Only markers beside an unsure voxel can spread, and leaving the rest out is much quicker.
    front = ndimage.binary_dilation(~sure)
    flooded = watershed(edges, np.where(sure, plain + 1, 0), mask=front)
    return np.where(flooded > 0, flooded - 1, plain)
