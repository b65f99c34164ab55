"""Deciding every setting of a segmentation from a sample of the scan."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.errors import InputError
from drp.image._blocks import Window, along, blocks, read_block, stack_shape, whole
from drp.image._core import find_core
from drp.image._cylinder import Cylinder, across
from drp.image._grey.automatic import automatic_threshold
from drp.image._grey.denoise import FILTERS, Denoiser, noise_level
from drp.image._grey.flaws import detector_doubts, padding_doubts, shading_doubts
from drp.image._grey.levels import Levels, Rival
from drp.image._grey.options import Options
from drp.image._grey.reading import find_levels
from drp.image._grey.recipe import Recipe
from drp.image._grey.rings import fit_rings
from drp.image._grey.sample import Sample, plane_windows, tile_windows
from drp.image._grey.shading import (
    Cupping,
    Drift,
    Response,
    fit_cupping,
    fit_response,
    follow_solid,
)
from drp.image._grey.thresholds import METHODS, match_porosity, solid_thresholds

_SIGMAS = (0.7, 1.0, 1.4, 2.0)
_MOST_NOISE = 0.1  # of the contrast, so that the threshold lies five deviations from each level
_PLANE_SIGMA = 1.5
_UNRELATED_SLICES = 6  # times the variance of a step within a slice
_MOST_VOXELS_FOR_SIDE_VIEWS = 2**29  # a plane across the slices reads every one of them
_UNSURE = 0.15  # of the contrast
_LEAST_DISAGREEMENT = 0.02  # in porosity


def plan(data: Any, steps: tuple[float, ...], options: Options, *, look_for_core: bool) -> Recipe:
    """The recipe for a grey scan, whose spacing along the axes of the stack is ``steps``.

    Only a sample is read, except to correct drift or rings or to match a porosity.
    """
    shape = stack_shape(data)
    reach = (1 / steps[0] if _slices_follow_on(data) else 0.0, 1 / steps[1], 1 / steps[2])
    recipe = Recipe(shape, Denoiser("gaussian", 1.0, reach), phases=options.phases)
    if look_for_core:
        recipe = replace(recipe, core=_find_core(data, recipe, steps))
    if options.drift:
        recipe = replace(recipe, drift=_fit_drift(data, recipe))
    windows = tile_windows(rock_region(recipe), recipe.core)
    if options.rings:
        centre = (
            options.rings if isinstance(options.rings, tuple) else np.subtract(shape[1:], 1) / 2
        )
        levels = _required(find_levels(recipe.sample(data, windows)))
        read, middle = recipe.corrected, tuple(map(float, centre))
        rings = fit_rings(lambda at: read(data, at), shape, middle, levels, recipe.core)
        recipe = replace(recipe, rings=rings)
    # A user who gives a threshold has read it from the scan as it is.
    if options.cupping or (options.cupping is None and not options.thresholds):
        recipe = replace(recipe, cupping=_fit_cupping(data, recipe, steps, bool(options.cupping)))

    noise = noise_level([recipe.corrected(data, window) for window in windows[:6]])
    strengths: tuple[float, ...] = (FILTERS[options.denoise].default,)
    if options.smoothing is not None:
        strengths = (options.smoothing,)
    elif options.denoise == "gaussian":
        strengths = _SIGMAS
    for strength in strengths:
        recipe = replace(recipe, denoiser=Denoiser(options.denoise, float(strength), reach, noise))
        sample = recipe.sample(data, windows)
        found = find_levels(sample)
        if found is not None and _noise_left(recipe.denoiser) <= _MOST_NOISE * found.contrast:
            break
    recipe = _with_thresholds(data, replace(recipe, levels=found), sample, options)
    # A core's mask already leaves any margin out.
    flaws = list(padding_doubts(data)) if recipe.core is None else []
    if found is not None and not (flaws or recipe.doubts or options.thresholds):
        flaws += shading_doubts(sample, found, data.ndim)
        if options.porosity is None:
            tiles = [read_block(data, window).astype(np.float32) for window in windows[:6]]
            raw = replace(sample, windows=windows[:6], tiles=tiles)
            flaws += detector_doubts(raw, found, recipe.denoiser)
    return replace(recipe, doubts=(*recipe.doubts, *flaws))


def rock_region(recipe: Recipe) -> Window:
    """The stack, less any air beyond the ends of its core."""
    region = list(whole(recipe.shape))
    if recipe.core is not None:
        region[recipe.core.axis] = slice(*recipe.core.ends)
    return tuple(region)


def _with_thresholds(data: Any, recipe: Recipe, sample: Sample, options: Options) -> Recipe:
    cluster, levels, doubt = METHODS[options.method].cluster, recipe.levels, None
    if options.thresholds:
        thresholds = list(options.thresholds)
    elif cluster is not None:
        thresholds = cluster(sample.values, len(options.phases))
        if levels is not None and thresholds[0] >= levels.solid:
            doubt = (
                f"The pore threshold {thresholds[0]:.4g} lies above a solid's peak at "
                f"{levels.solid:.4g}: it seems to split off a bright mineral, not the pores. Ask "
                "for more phases, or use the default method."
            )
    else:
        if options.porosity is None:
            automatic = automatic_threshold(sample, _required(levels))
            rival = automatic.rival
            thresholds, recipe = [automatic.threshold], replace(recipe, has_clay=automatic.has_clay)
            if rival and (doubt := _disagreement(sample.values, automatic.threshold, rival)):
                recipe = replace(recipe, rival=rival.threshold)
                doubt = None if rival.is_remote else doubt
        else:
            parts = (_rock_values(data, recipe, block) for block in blocks(rock_region(recipe)))
            thresholds = [match_porosity(parts, sample.values, options.porosity)]
        if len(options.phases) > 2:
            levels = _required(levels)
            if options.porosity is not None:
                automatic = automatic_threshold(sample, levels)
            thresholds += solid_thresholds(
                sample.values, thresholds[0], levels, automatic.has_clay, options.phases
            )
    unsure = None
    if options.method == "watershed":
        unsure = min([_UNSURE * _required(levels).contrast, *(np.diff(thresholds) / 3).tolist()])
    doubts = () if doubt is None else (doubt,)
    return replace(recipe, thresholds=tuple(thresholds), unsure=unsure, doubts=doubts)


def _disagreement(grey: NDArray, threshold: float, rival: Rival) -> str | None:
    own, other = np.mean(grey <= threshold), np.mean(grey <= rival.threshold)
    if abs(own - other) < _LEAST_DISAGREEMENT:
        return None
    return (
        f"The automatic threshold is uncertain: {rival.reason}. The threshold {threshold:.5g} was "
        f"used, and gives a porosity of about {own:.2f}; {rival.threshold:.5g} would give "
        f"{other:.2f}. The check figure shows both. Look at it, and give the threshold."
    )


def _required(levels: Levels | None) -> Levels:
    if levels is None:
        raise InputError(
            "No pore threshold can be found: no grey values stand clear of the noise on the dark "
            "side of the grains. Pores must be darker than grains, so check that the scan is not "
            "inverted. Give a threshold (threshold=, or --threshold in the command), or more "
            "smoothing."
        )
    return levels


def _rock_values(data: Any, recipe: Recipe, window: Window) -> NDArray:
    grey = recipe.grey(data, window)
    return grey if recipe.core is None else grey[recipe.core.inside(window)]


def _noise_left(denoiser: Denoiser) -> float:
    """What a Gaussian filter leaves of white noise."""
    widths = 2 * math.sqrt(math.pi) * denoiser.strength * np.array(denoiser.reach)
    return denoiser.noise / math.sqrt(np.maximum(widths, 1).prod())


def _slices_follow_on(data: Any) -> bool:
    """Whether neighbouring slices show nearly the same rock, so that a filter may mix them."""
    shape = stack_shape(data)
    if shape[0] == 1 or shape[2] == 1:
        return shape[0] > 1
    window = tuple(
        slice(max((length - most) // 2, 0), min((length + most) // 2, length))
        for length, most in zip(shape, (6, 256, 256), strict=True)
    )
    grey = read_block(data, window).astype(float)
    between = np.diff(grey, axis=0).var(axis=(1, 2)).mean()
    return bool(between <= _UNRELATED_SLICES * np.diff(grey, axis=2).var())


def _in_planes(recipe: Recipe, axis: int) -> Recipe:
    """The recipe with a strong filter that stays within the planes across an axis."""
    reach = tuple(reach * (other != axis) for other, reach in enumerate(recipe.denoiser.reach))
    return replace(recipe, denoiser=Denoiser("gaussian", _PLANE_SIGMA, reach))


def _find_core(data: Any, recipe: Recipe, steps: tuple[float, ...]) -> Cylinder | None:
    # The middle of the scan is rock. Its corners may be padding, which is darker than air.
    middle = tuple(slice(length // 4, length - length // 4) for length in recipe.shape)
    sample = _in_planes(recipe, 0).sample(data, plane_windows(middle, 0))
    levels = find_levels(sample)
    if levels is None:
        return None

    def material(plane: NDArray) -> NDArray[np.bool_]:
        return ndimage.gaussian_filter(plane.astype(np.float32), 1.0) > levels.split

    return find_core(data, material, steps)


def _fit_cupping(
    data: Any, recipe: Recipe, steps: tuple[float, ...], forced: bool
) -> Cupping | None:
    if recipe.core is not None:
        frames = [recipe.core]
    else:
        sideways = (
            recipe.denoiser.reach[0] and math.prod(recipe.shape) <= _MOST_VOXELS_FOR_SIDE_VIEWS
        )
        axes = [
            axis
            for axis in range(3 if sideways else 1)
            if min(recipe.shape[other] for other in across(axis)) >= 24
        ]
        frames = [Cylinder.round_image(recipe.shape, axis, steps) for axis in axes]
    fits = []
    for frame in frames:
        planes = _in_planes(recipe, frame.axis).sample(
            data, plane_windows(rock_region(recipe), frame.axis)
        )
        fits.append(fit_cupping(planes, frame, forced=forced))
    # About a wrong axis, the fit catches only part of the cupping.
    return max(filter(None, fits), key=lambda cupping: cupping.sharpening, default=None)


def _fit_drift(data: Any, recipe: Recipe) -> Drift:
    flat, region = _in_planes(recipe, 0), rock_region(recipe)
    start, stop = region[0].start, region[0].stop
    middle = (start + stop) // 2
    levels = _required(find_levels(flat.sample(data, [along(region, 0, middle)])))
    solid = np.full(recipe.shape[0], levels.solid)
    for indices in (range(middle, stop), range(middle - 1, start - 1, -1)):
        level = levels.solid
        for index in indices:
            grey = _rock_values(data, flat, along(region, 0, index)).ravel()
            solid[index] = level = follow_solid(grey[:: 1 + grey.size // 30_000], level, levels)
    usual = float(np.median(solid[start:stop]))
    drift = Drift(tuple((solid - usual).tolist()), Response(0.0, 1.0))
    sample = replace(flat, drift=drift).sample(data, plane_windows(region, 0))
    shift = sample.gather_places(drift.shift)
    return replace(
        drift, response=fit_response(sample, shift, _required(find_levels(sample)), usual)
    )
