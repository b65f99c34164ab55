"""The grey levels of pore and solid: the histogram's reading, checked against the image.

A histogram does not know where its voxels lie. Four things mislead it, and each has a check here:
solids too thin to make a peak, dark fringes along the walls, pores rarer than clay, and a second
fluid.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.image._grey.levels import Levels, Rival, histogram_levels, main_peak
from drp.image._grey.sample import Sample

_NOISE = 4  # standard deviations, beyond which a voxel is not of a level
_LEAST_SOLID = 0.02  # of the volume
_LEAST_PORES = 0.002
# A fringe lies within this many voxels of its wall, and this blur all but cancels it.
_FRINGE_REACH, _FRINGE_BLUR = 5, 3.5
_MOST_LEFT_BY_BLUR = 0.3
# A fringe is darker than its pore by at most this share of the step up to the wall.
_DARKEST_FRINGE = 0.85
_LEAST_EXPLAINED = 0.8
_LEAST_DIP = 0.04
# A middle level, from 0 in the pores to 1 in the solid, is a fluid below the first of these and a
# solid above the last. Brine lies near 0.1 to 0.3, and micro-porous clay above 0.4. But so does
# quartz lie near 0.3 of the way to an iron mineral.
_SURELY_FLUID, _FLUID, _SURELY_SOLID = 0.24, 0.32, 0.36
_DOUBTFUL_MINERAL = 0.26  # few minerals are so bright that the grains lie below this
# A brighter phase that fills less of the volume is more likely a dense mineral than the frame.
_LEAST_FRAME, _SURE_FRAME = 0.25, 0.5
_FRAME_REACH = 15  # voxels


def find_levels(sample: Sample) -> Levels | None:
    """The levels, or None if the sample shows no two phases clear of its noise."""
    levels = histogram_levels(sample) or _with_thin_solid(sample)
    for check in (_without_fringes, _with_rare_pores, _with_second_fluid):
        levels = levels and check(sample, levels)
    return levels


def _with_thin_solid(sample: Sample) -> Levels | None:
    """The one peak is pore, if the scan has bright bodies and nothing dark."""
    peak, spread = main_peak(sample.values)
    solid = _brighter_level(sample, peak + 2 * _NOISE * spread, peak, ()) if spread else None
    return None if solid is None else Levels(peak, solid, (peak + solid) / 2, spread)


def _without_fringes(sample: Sample, levels: Levels) -> Levels:
    """Phase contrast lines each wall with a band that is darker than the open pore beside it."""
    above = _next_solid(sample, levels)
    if above is not None and _only_fringes_below(sample, levels.solid, above, levels):
        return _stepped_up(levels, levels.solid, above)
    wide = widest_level(sample, (levels.split + levels.solid) / 2, darker=True)
    is_apart = 0.08 < (wide - levels.pore) / levels.contrast < 0.75
    if is_apart and _only_fringes_below(sample, wide, levels.solid, levels):
        return replace(levels, pore=wide, split=(wide + levels.solid) / 2, rival=None)
    has_darker_rival = levels.rival is not None and levels.rival.threshold < levels.pore
    if has_darker_rival and _only_fringes_below(sample, levels.pore, levels.solid, levels):
        return replace(levels, rival=None)
    return levels


def _only_fringes_below(sample: Sample, level: float, solid: float, levels: Levels) -> bool:
    """Whether all that is darker than a level is the fringe between it and a brighter solid."""
    grey, step, under = sample.values, solid - level, level - levels.pore
    # The fringe must be seen: on the way from the solid into that level, the grey value dips.
    calm = sample.gather(lambda tile: sample.blur(tile, _FRINGE_BLUR))
    darkest = np.quantile(grey, 0.005)
    if level - np.quantile(calm, 0.005) > _MOST_LEFT_BY_BLUR * (level - darkest):
        return False
    dark = grey < level - max(under, level - darkest) / 2
    brightest = sample.gather(lambda tile: _nearby(sample, tile, _FRINGE_REACH))
    explained = level - grey[dark] < _DARKEST_FRINGE * (brightest[dark] - level)
    if not dark.any() or explained.mean() < _LEAST_EXPLAINED:
        return False

    def rim(tile: NDArray) -> NDArray[np.bool_]:
        inside = np.abs(tile - level) < step / 3
        hearts = ~_nearby(sample, sample.blur(inside, 1) < 0.5, 3)
        wall = tile > level + step / 2
        close = _nearby(sample, wall, 3) & ~_nearby(sample, wall, 1)
        return close & _nearby(sample, hearts, _FRINGE_REACH)

    beside = grey[sample.gather(rim)]
    return bool(beside.size and np.median(beside) < level - _LEAST_DIP * step)


def _with_rare_pores(sample: Sample, levels: Levels) -> Levels:
    """The widest dark patches are clay or a fluid, if other bodies are darker still."""
    limit = levels.pore - max(levels.contrast / 3, _NOISE * levels.spread)
    if np.mean(sample.values < limit) < _LEAST_PORES:
        return levels
    pore = widest_level(sample, limit, darker=True)
    found = replace(levels, pore=pore)
    if pore > limit or _only_fringes_below(sample, levels.pore, levels.solid, found):
        return levels
    if (levels.pore - pore) / found.contrast < _FLUID:
        return levels
    return replace(found, split=min(levels.split, (pore + levels.solid) / 2))


def _with_second_fluid(sample: Sample, levels: Levels) -> Levels:
    """What was taken for solid is a fluid, if it is far darker than the frame of the rock."""
    above = _next_solid(sample, levels)
    if above is None or (place := levels.contrast / (above - levels.pore)) > _SURELY_SOLID:
        return levels
    grey, bright = sample.values, (levels.solid + above) / 2
    in_pores = grey[grey <= bright]
    share = float(np.mean(in_pores > levels.split))
    wet = _stepped_up(levels, levels.pore + share * levels.contrast, above)
    frame = 1 - in_pores.size / grey.size
    is_dark = place < _SURELY_FLUID
    if frame >= (_LEAST_FRAME if is_dark else _SURE_FRAME) and place < _FLUID:
        rival = Rival(levels.split, "the darker of two fluids may be the only pore space")
        return replace(wet, has_fluid=True, rival=None if is_dark else rival)
    is_rare = frame < 0.05 * np.mean(grey > levels.split)
    if levels.rival or is_rare or (place > _FLUID and frame < _LEAST_FRAME):
        return levels
    reason = "what was taken for the darkest solid may be a second fluid"
    # A frame reaches everywhere, and a vein or a nodule does not.
    is_local = sample.gather(lambda tile: _nearby(sample, tile > bright, _FRAME_REACH)).mean() < 0.5
    is_remote = bool(is_local or (place > _DOUBTFUL_MINERAL and frame < _SURE_FRAME))
    return replace(levels, rival=Rival(wet.split, reason, is_remote))


def _stepped_up(levels: Levels, pore: float, solid: float) -> Levels:
    brighter = tuple(peak for peak in levels.brighter if peak > solid)
    return Levels(pore, solid, (pore + solid) / 2, levels.spread, brighter)


def _next_solid(sample: Sample, levels: Levels) -> float | None:
    least = levels.solid + max(levels.contrast, _NOISE * levels.spread)
    return _brighter_level(sample, least, levels.solid, levels.brighter)


def _brighter_level(
    sample: Sample, least: float, below: float, peaks: tuple[float, ...]
) -> float | None:
    """The commonest level above ``least``: a peak, or else the inside of the bright bodies."""
    bright = sample.values[sample.values > least]
    if bright.size < _LEAST_SOLID * sample.values.size:
        return None

    def voxels(peak: float) -> int:
        return int(np.count_nonzero(np.abs(bright - peak) < (peak - below) / 6))

    # Each layer of voxels along a wall makes a small peak of its own.
    major = [peak for peak in peaks if peak > least and voxels(peak) > bright.size / 6]
    if major:
        return max(major, key=voxels)
    return widest_level(sample, (below + float(np.quantile(bright, 0.75))) / 2, darker=False)


def widest_level(sample: Sample, limit: float, *, darker: bool) -> float:
    """The grey value in the middle of the widest bodies on one side of a limit."""
    depth = sample.gather(lambda tile: sample.blur((tile <= limit) == darker, _FRINGE_BLUR))
    body = (sample.values <= limit) == darker
    return float(np.median(sample.values[body & (depth >= np.quantile(depth[body], 0.97))]))


def _nearby(sample: Sample, tile: NDArray, voxels: int) -> NDArray:
    """The highest value within so many voxels."""
    return ndimage.maximum_filter(tile, [2 * round(voxels * r) + 1 for r in sample.reach])
