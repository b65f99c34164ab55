"""The default threshold.

It starts from Otsu's split of the voxels darker than the main solid. A histogram cannot tell clay
from blurred walls, but the image can: wide mid-grey patches call for a third class. And where a
dense mineral blurs into the pores, the threshold rises until their volume is made good.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._grey.levels import Levels, Rival
from drp.image._grey.reading import widest_level
from drp.image._grey.sample import Sample
from drp.image._grey.thresholds import otsu

# Grey values here run from 0 in the pores to 1 in the main solid.
_MID_GREY = (0.2, 0.85)
_PATCH_GREY = (0.35, 0.75)
_PATCH_WIDTH = 3  # in widths of an edge
_PATCH_PURITY = 0.85
# The hearts of mid-grey patches, as a share of the pore volume. Blur alone makes up to the first
# value, where a wall grazes a slice; from the second, a third phase is beyond doubt.
_PATCHES = (0.006, 0.014)
# Pores border both clay and grain, so the threshold belongs between the splits for two classes and
# for three. This share is empirical: docs/validation/segmentation.md says how much it matters.
_TOWARD_CLAY = 2 / 3
# Level places: their width in edges, their deviation, and their share of all mid-grey voxels, from
# what blur alone makes to what is beyond doubt.
_LEVEL_WIDTH, _LEVEL_WITHIN, _LEVEL_SHARES = 1.5, 0.1, (0.01, 0.02)
_CLAY_WALLS = 1 / 3  # the share of the walls that a minor phase is taken to have
_MOSTLY_BRIGHTER = 1.15
_CLEAR_OF_NOISE = 3  # standard deviations
_DENSE = 1.25  # and clear of the solid's noise
_HIGHEST_THRESHOLD = 0.8
_PORES_OUTNUMBER = (0.4, 1.0)


@dataclass(frozen=True)
class Automatic:
    """The threshold, and whether a micro-porous phase lies below the main solid."""

    threshold: float
    has_clay: bool
    rival: Rival | None = None


def automatic_threshold(sample: Sample, levels: Levels) -> Automatic:
    tiles = [((tile - levels.pore) / levels.contrast).astype(np.float32) for tile in sample.tiles]
    scaled = replace(sample, tiles=tiles)
    dense = max(_DENSE, 1 + 5 * levels.spread / levels.contrast)
    grey, width = scaled.values, _edge_width(scaled, dense)
    split = (levels.split - levels.pore) / levels.contrast
    # Otsu's split leans toward the solid's side of a wall only while the solid is the commoner.
    pores_per_solid = np.count_nonzero(grey <= split) / np.count_nonzero(grey > split)
    split += float(np.interp(pores_per_solid, _PORES_OUTNUMBER, (0, 1))) * max(0.5 - split, 0)
    lowered, rival = _lowered_for_clay(scaled, width, split), levels.rival
    if lowered is not None:
        split = max(lowered, _above_open_pores(scaled, split, levels.spread / levels.contrast))
        if split > lowered and rival is None:
            reason = "the widest dark patches were taken for open pores, but may be micro-porous"
            rival = Rival(levels.pore + lowered * levels.contrast, reason)
    lit = np.count_nonzero(
        scaled.gather(lambda tile: _lit_pores(tile, scaled, width, split, dense))
    )
    if lit:
        matched = float(np.quantile(grey, (np.count_nonzero(grey <= split) + lit) / grey.size))
        split = min(matched, max(split, _HIGHEST_THRESHOLD))
    # Where most of the solid is brighter than its darkest phase, so are most of the walls,
    # unless clay lines them.
    if lowered is None and (usual := float(np.median(grey[grey > split]))) > _MOSTLY_BRIGHTER:
        split = max(split, min(usual / 2, _HIGHEST_THRESHOLD))
    return Automatic(levels.pore + split * levels.contrast, lowered is not None, rival)


def _lowered_for_clay(sample: Sample, width: float, split: float) -> float | None:
    """The split that keeps mid-grey patches out of the pores, or None if there are none."""
    grey = sample.values
    hearts = sample.gather(lambda tile: _patch_hearts(tile, sample, width))
    share = np.count_nonzero(hearts) / max(int(np.count_nonzero(grey <= split)), 1)
    # A ramp, so that a scan on the border does not jump from one reading to the other.
    weight = float(np.interp(share, _PATCHES, (0, 1)))
    for_small = _beside_small_patches(sample, width, split)
    if not weight:
        return for_small if for_small < split else None
    return min(split + weight * _TOWARD_CLAY * (otsu(grey[grey <= 1], 3)[0] - split), for_small)


def _is_patch_grey(grey: NDArray) -> NDArray[np.bool_]:
    return (_PATCH_GREY[0] < grey) & (grey < _PATCH_GREY[1])


def _beside_small_patches(sample: Sample, width: float, split: float) -> float:
    """The split, lowered for clay in patches too small to have hearts, as among thin grains.

    A blurred wall is steep and a narrow pore is curved, so only a third phase is level at mid-grey.
    """

    def level_places(tile: NDArray) -> NDArray[np.bool_]:
        calm = sample.blur(tile, 0.7)
        mean = sample.blur(calm, _LEVEL_WIDTH * width)
        variance = sample.blur(calm**2, _LEVEL_WIDTH * width) - mean**2
        return _is_patch_grey(mean) & (variance < _LEVEL_WITHIN**2)

    grey = sample.values
    clay = grey[sample.gather(level_places)]
    mid = np.count_nonzero(_is_patch_grey(grey))
    weight = float(np.interp(clay.size / max(mid, 1), _LEVEL_SHARES, (0, 1)))
    if not weight:
        return split
    return split - weight * _CLAY_WALLS * max(split - float(np.median(clay)) / 2, 0)


def _above_open_pores(sample: Sample, split: float, noise: float) -> float:
    """The least threshold that clears the noise in the widest dark patches, unless they are clay.

    Fringes make narrow pores darker than open ones, and the dark tail that they give the histogram
    can pass for a class of its own.
    """
    level = widest_level(sample, split, darker=True)
    if level > _PATCH_GREY[0]:
        return -math.inf
    return min(level + _CLEAR_OF_NOISE * noise, (level + 1) / 2)


def _patch_hearts(tile: NDArray, sample: Sample, width: float) -> NDArray[np.bool_]:
    """The middles of mid-grey patches that are too wide to be blurred walls or narrow pores."""
    mid = (_MID_GREY[0] < tile) & (tile < _MID_GREY[1])
    pure = sample.blur(mid, _PATCH_WIDTH * width, "constant") > _PATCH_PURITY
    if not pure.any():
        return pure
    mean = sample.blur(tile, _PATCH_WIDTH * width)
    return pure & _is_patch_grey(mean)


def _lit_pores(
    tile: NDArray, sample: Sample, width: float, split: float, dense: float
) -> NDArray[np.bool_]:
    """The layer of pore that the blur of a far brighter wall lifts over the split."""
    if tile.max() <= dense:
        return np.zeros(tile.shape, bool)
    neighbours = ndimage.generate_binary_structure(3, 1)
    if not sample.reach[0]:
        neighbours[[0, 2]] = False
    beside = ndimage.binary_dilation(tile <= split, neighbours) & (tile > split)
    wall = ndimage.maximum_filter(tile, [2 * round(1.6 * width * r) + 1 for r in sample.reach])
    # A plain wall that only passes near a bright grain is far less steep than that grain's own.
    is_steep = sample.slope(tile) > wall / (2 * math.sqrt(2 * math.pi) * width)
    return beside & is_steep & (wall > dense) & (tile < min(split, 0.5) * wall)


def _edge_width(sample: Sample, dense: float) -> float:
    """The sigma of the blur in voxels, from the steepest walls between pore and solid."""
    nearby = [7 if reach else 1 for reach in sample.reach]
    brightest = sample.gather(lambda tile: ndimage.maximum_filter(tile, nearby))
    walls = (np.abs(sample.values - 0.5) < 0.15) & (brightest < dense)
    steepest = np.quantile(sample.gather(sample.slope)[walls], 0.9) if walls.any() else 1.0
    return float(np.clip(1 / (math.sqrt(2 * math.pi) * max(steepest, 1e-3)), 0.8, 8))
