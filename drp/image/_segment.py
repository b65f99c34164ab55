"""From a scan to a rock: by label, or by filter and threshold."""

import math
import numbers
import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.errors import DrpWarning, InputError
from drp.image._labels import find_labels
from drp.image._rock import Rock, RockLike, as_rock, as_volume
from drp.image._threshold import pore_threshold
from drp.image._volume import Volume

_DEFAULT_SMOOTHING = 0.7
_MOST_SMOOTHING = 20.0
_HIGHEST_LIKELY_POROSITY = 0.6


def segment(
    scan: RockLike,
    pore_value: float | None = None,
    *,
    threshold: float | None = None,
    smoothing: float | None = None,
    voxel_size: float | str | None = None,
) -> Rock:
    """Split a scan, or one slice of it, into pore and solid.

    A labelled image (up to 16 distinct values) needs ``pore_value``; every other label is solid.
    A grey image is filtered and then thresholded, with the pores dark.

    Args:
        scan: A ``Volume`` or an array.
        pore_value: The label of the pores.
        threshold: The grey value at or below which a filtered voxel is pore. By default, Otsu's
            threshold among the voxels darker than the grain peak of the histogram.
        smoothing: The standard deviation of the Gaussian filter in voxels: 0.7 by default, and 0
            for no filter.
        voxel_size: Metres, or text with a unit. It replaces that of the scan.

    Returns:
        The rock, which records the method, the threshold and the smoothing.
    """
    volume = as_volume(scan, voxel_size=voxel_size, dimensions=(2, 3))
    by_label = pore_value is not None or volume.data.dtype == bool
    if by_label or (threshold is None and find_labels(volume.data) is not None):
        if threshold is not None or smoothing is not None:
            raise InputError(
                "A threshold and smoothing are for grey images, and a pore value is for labelled "
                "ones. This image is segmented by label: leave out the threshold and smoothing."
            )
        rock = as_rock(scan, pore_value=pore_value, voxel_size=voxel_size, dimensions=(2, 3))
    else:
        rock = _segment_grey(volume, threshold, smoothing)
    if volume.data.dtype != bool:
        for doubt in segmentation_doubts(rock):
            warnings.warn(doubt, DrpWarning, stacklevel=2)
    return rock


def _segment_grey(volume: Volume, threshold: float | None, smoothing: float | None) -> Rock:
    smoothing = _DEFAULT_SMOOTHING if smoothing is None else smoothing
    if not (isinstance(smoothing, numbers.Real) and 0 <= smoothing <= _MOST_SMOOTHING):
        raise InputError(
            f"The smoothing must be from 0 to {_MOST_SMOOTHING:g} voxels, not {smoothing!r}."
        )
    if threshold is not None and not (
        isinstance(threshold, numbers.Real) and math.isfinite(threshold)
    ):
        raise InputError(f"The threshold must be one grey value, not {threshold!r}.")

    grey = volume.data.astype(np.float32) if volume.data.dtype == np.float16 else volume.data
    if smoothing:
        grey = ndimage.gaussian_filter(grey, smoothing, output=np.float32)
    level = pore_threshold(grey) if threshold is None else float(threshold)
    if not grey.min() <= level < grey.max():
        raise InputError(
            f"The threshold {level:g} splits nothing: the filtered grey values run from "
            f"{grey.min():g} to {grey.max():g}."
        )
    return Rock(
        grey <= level,
        volume.voxel_size,
        source=volume.source,
        method="automatic threshold" if threshold is None else "given threshold",
        threshold=level,
        smoothing=float(smoothing),
    )


def segmentation_doubts(rock: Rock) -> list[str]:
    """Signs that what was taken as pore is not the pore space of a rock."""
    doubts = []
    if rock.porosity > _HIGHEST_LIKELY_POROSITY:
        doubts.append(
            f"The porosity is {rock.porosity:.2f}, which is unlikely for a rock. Check that the "
            "labels or grey values are not inverted, with the grains taken as pore."
        )
    if _has_open_corners(rock.pores):
        doubts.append(
            "The corners of the image are all pore, like the air round a cylindrical core. That "
            "air would count in the porosity and carry flow: crop to a box inside the core."
        )
    return doubts


def _has_open_corners(pores: NDArray[np.bool_]) -> bool:
    """Whether the four edges of the image along some axis lie in open space, unlike the rest."""
    views = [pores] if pores.ndim == 2 else [np.moveaxis(pores, axis, -1) for axis in range(3)]
    for view in views:
        # A square of a tenth of the width stays outside an inscribed circle.
        rows, columns = view.shape[0] // 10, view.shape[1] // 10
        if min(rows, columns) < 3:
            continue
        corners = [view[::a, ::b][:rows, :columns] for a in (1, -1) for b in (1, -1)]
        if all(corner.mean() > 0.98 for corner in corners) and pores.mean() < 0.9:
            return True
    return False
