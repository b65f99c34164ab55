"""From a scan to a rock: by label, or by correction, filter and threshold."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_choice, check_whole_number
from drp._notes import warn_of
from drp.errors import InputError
from drp.image._blocks import BLOCK_SIZE, Window, along, blocks, extent, whole, within
from drp.image._grey.options import check_options
from drp.image._grey.plan import plan, rock_region
from drp.image._grey.recipe import Recipe
from drp.image._grey.sample import tile_windows
from drp.image._grey.thresholds import METHODS
from drp.image._labelled import check_pore_value
from drp.image._labels import PoreValue, is_labelled
from drp.image._lazy import LazyArray, part_of
from drp.image._rock import Rock, RockLike, as_volume, rock_from_labels, segmentation_doubts
from drp.image._volume import Volume, relative_steps
from drp.image._walls.grey import GreySource
from drp.image._walls.source import checksum

_CORE_CHOICES = ("auto", "mask", "crop", "none")
_POROSITY_MISS = 0.002

_log = logging.getLogger(__name__)


def segment(
    scan: RockLike,
    pore_value: PoreValue = None,
    *,
    method: Literal[
        "auto", "manual", "porosity", "otsu", "multi-otsu", "kmeans", "gmm", "watershed"
    ]
    | None = None,
    threshold: float | Sequence[float] | None = None,
    porosity: float | None = None,
    phases: int | Sequence[str] | None = None,
    denoise: Literal["gaussian", "median", "nlm", "tv", "none"] | None = None,
    smoothing: float | None = None,
    cupping: bool | None = None,
    rings: bool | Sequence[float] = False,
    drift: bool = False,
    core: Literal["auto", "mask", "crop", "none"] = "auto",
    voxel_size: float | str | None = None,
    block_size: int = BLOCK_SIZE,
    lazy: bool = False,
) -> Rock:
    """Split a scan, or one slice of it, into pore and solid phases.

    A labelled image (up to 16 distinct values) needs ``pore_value``; every other label is solid.
    A grey image, with the pores dark, needs nothing: it is corrected, denoised and thresholded.
    Whatever is done unasked is logged, and kept in ``Rock.notes``.

    Args:
        scan: A ``Volume`` or an array.
        pore_value: The label of the pores, or a list of several, such as oil and brine.
        method: ``"auto"``, ``"manual"``, ``"porosity"``, ``"otsu"``, ``"multi-otsu"``,
            ``"kmeans"``, ``"gmm"`` or ``"watershed"``. By default it follows from ``threshold`` or
            ``porosity``, and is ``"auto"`` without them.
        threshold: The grey value at or below which a denoised voxel is pore, or a rising list of
            the values between several phases.
        porosity: A measured porosity to match, 0–1.
        phases: 2, 3 or 4, or a list from ``"pore"``, ``"micro-porous"``, ``"grain"`` and
            ``"dense"``.
        denoise: ``"gaussian"`` (the default), ``"median"``, ``"nlm"`` (non-local means), ``"tv"``
            (total variation) or ``"none"``.
        smoothing: Its strength: the Gaussian's sigma or the median's radius in voxels, or for the
            other two a multiple of the noise. The default sigma is 0.7, and more in a noisy scan.
        cupping: Whether to correct beam hardening. By default it is corrected where the scan
            clearly shows it, unless a threshold is given.
        rings: Whether to remove rings round the middle of the slices, or their (row, column).
        drift: Whether to even out the brightness from slice to slice.
        core: ``"auto"`` leaves out the air round a cylindrical core if there is one. ``"mask"``
            insists on finding one, ``"crop"`` also cuts the largest box from it, and ``"none"``
            does not look.
        voxel_size: Metres, or text with a unit. It replaces that of the scan.
        block_size: The edge of the blocks worked on, in voxels. It changes only the memory used.
        lazy: Whether a scan that is still in its file stays there. ``pores`` is then a lazy array,
            from which subvolumes can be cut however large it is. A grey scan is segmented anew
            wherever it is sliced.

    Returns:
        The rock, with the whole record in ``Rock.segmentation``.

    Examples:
        In this labelled image, 2 of the 10 slices are pore:

        >>> import numpy as np
        >>> import drp
        >>> labels = np.full((10, 10, 10), 255, np.uint8)
        >>> labels[4:6] = 0
        >>> print(drp.segment(labels, pore_value=0).porosity)
        0.2
    """
    volume = as_volume(scan, voxel_size=voxel_size, dimensions=(2, 3))
    look = check_choice(core, "core option", _CORE_CHOICES) != "none"
    block_size = check_whole_number(block_size, "block size", least=8)
    asked: dict[str, Any] = {
        **{"method": method, "threshold": threshold, "porosity": porosity, "phases": phases},
        **{"denoise": denoise, "smoothing": smoothing, "cupping": cupping},
        **{"rings": rings, "drift": drift},
    }
    by_label = pore_value is not None or volume.data.dtype == bool
    if by_label or (threshold is None and is_labelled(volume.data)):
        given = [name for name, value in asked.items() if value is not None and value is not False]
        if given:
            raise InputError(
                "This image is segmented by label, as it has a pore value or few distinct values: "
                f"leave out what is only for grey images ({', '.join(given)})."
            )
        if isinstance(scan, Rock) and (scan.method or scan._core):
            check_pore_value(pore_value, volume.data)
            rock = replace(scan, voxel_size=volume.voxel_size)
        else:
            rock = rock_from_labels(volume, pore_value, look_for_core=look, lazy=lazy)
        _require_core(rock._core, core)
        rock = rock.crop() if core == "crop" else rock
    else:
        options = check_options(**asked)
        recipe = plan(volume.data, relative_steps(volume), options, look_for_core=look)
        _require_core(recipe.core, core)
        box = recipe.core.largest_box(whole(recipe.shape)) if recipe.core else None
        window = box if box and core == "crop" else whole(recipe.shape)
        lazy = lazy and isinstance(volume.data, LazyArray) and volume.data.ndim == 3
        title = METHODS[options.method].title
        rock = cut_rock(volume, recipe, window, title, block_size, lazy=lazy)
        _check_split(volume, recipe, rock)
        if options.method == "auto":  # Any other method is the user's word on where the wall lies.
            grey = GreySource(volume.data, recipe)
            rock = replace(rock, _grey=grey, _scan_checksum=checksum(volume.data))
        if (
            porosity is not None
            and window != box
            and abs(rock.porosity - porosity) > _POROSITY_MISS
        ):
            doubt = (
                f"No threshold gives the porosity {porosity:g}, as many voxels are equally grey. "
                f"The nearest is {rock.porosity:.4f}. The Gaussian denoiser separates them."
            )
            rock = replace(rock, _recipe=replace(recipe, doubts=(*recipe.doubts, doubt)))

    acts = _acts(rock, unasked_cupping=cupping is None)
    doubts = segmentation_doubts(rock) if rock.method else []
    for act in acts:
        _log.warning(act)
    warn_of(doubts)
    return replace(rock, notes=(*acts, *doubts))


def cut_rock(
    volume: Volume,
    recipe: Recipe,
    window: Window,
    method: str | None,
    block_size: int = BLOCK_SIZE,
    *,
    lazy: bool = False,
) -> Rock:
    """Apply a recipe to one window of its scan, reading no more than that and a margin."""
    ndim = volume.data.ndim
    several = len(recipe.phases) > 2
    pores: Any
    labels: Any
    if lazy:
        read = partial(_read_phases, volume.data, recipe, block_size)
        phases = part_of(LazyArray(recipe.shape, np.uint8, read), window)
        pores = LazyArray(phases.shape, bool, partial(_read_pores, phases))
        labels = phases if several else None
    else:
        phases = _read_phases(volume.data, recipe, block_size, window)
        phases = phases.reshape(phases.shape[-ndim:])
        pores = phases == 0 if several else _zeros_in_place(phases)
        labels = phases if several else None
    return Rock(
        pores,
        volume.voxel_size,
        spacing=volume.spacing,
        source=volume.source,
        method=method,
        threshold=recipe.thresholds[0],
        smoothing=recipe.denoiser.strength,
        labels=labels,
        phases=dict(enumerate(recipe.phases)) if several else None,
        origin=tuple(part.start for part in window[-ndim:]),
        _core=recipe.core,
        _recipe=recipe,
        _scan=volume.data,
    )


def _read_phases(data: Any, recipe: Recipe, block_size: int, window: Window) -> NDArray[np.uint8]:
    if (window[0].step or 1) > 1:  # Slices far apart, as in a glimpse of the scan.
        planes = (along(window, 0, at) for at in range(*window[0].indices(window[0].stop)))
        return np.concatenate([_read_phases(data, recipe, block_size, plane) for plane in planes])
    box = tuple(slice(part.start, part.stop) for part in window)
    phases = np.empty(extent(box), dtype=np.uint8)
    for block in blocks(box, block_size):
        phases[within(block, box)] = recipe.labels(data, block)
    return phases[tuple(slice(None, None, part.step) for part in window)]


def _zeros_in_place(phases: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """``phases == 0``, without a second array the size of the scan."""
    for plane in phases:
        plane[...] = plane == 0
    return phases.view(bool)


def _read_pores(phases: LazyArray, window: Window) -> NDArray[np.bool_]:
    return phases[window] == 0


def recipe_of(scan: RockLike, rock: Rock) -> tuple[Volume, Recipe]:
    """A grey scan, and the recipe by which a rock was made from it."""
    if not isinstance(rock, Rock) or rock._recipe is None:
        raise InputError(
            "This needs a rock that drp.segment made from a grey scan. A labelled image has no "
            "threshold."
        )
    volume = as_volume(scan, dimensions=(2, 3))
    if volume.data.dtype == bool or (1, *volume.data.shape)[-3:] != rock._recipe.shape:
        raise InputError(
            "Give the grey scan that the rock was made from, of shape "
            f"{rock._recipe.shape[-rock.pores.ndim :]}."
        )
    return replace(volume, voxel_size=rock.voxel_size), rock._recipe


def _require_core(found: object, core: str) -> None:
    if found is None and core in ("mask", "crop"):
        raise InputError(
            "No cylindrical core was found: the image shows no round, porous body with air in its "
            "corners. Leave the core option out, and crop the image yourself if it needs it."
        )


def _check_split(volume: Volume, recipe: Recipe, rock: Rock) -> None:
    if not 0 < rock.porosity < 1:
        grey = recipe.sample(volume.data, tile_windows(rock_region(recipe), recipe.core)).values
        raise InputError(
            f"The threshold {rock.threshold:g} splits nothing: the filtered grey values run from "
            f"about {grey.min():g} to {grey.max():g}."
        )


def _acts(rock: Rock, *, unasked_cupping: bool) -> list[str]:
    """What the segmentation did to the scan that the user may not expect."""
    acts, recipe = [], rock._recipe
    if rock._core is not None:
        acts.append(
            f"Found a cylindrical core of radius {rock._core.radius:.0f} voxels. What lies round "
            "it is left out of the pores and the porosity."
        )
    if recipe is not None and recipe.cupping is not None and unasked_cupping:
        acts.append(
            f"Corrected cupping (beam hardening) of {recipe.cupping.size:.0%} of the contrast. "
            "cupping=False (--no-cupping in the command) turns this off."
        )
    if recipe is not None and rock._grey and recipe.levels and recipe.levels.has_fluid:
        acts.append(
            "Found two dark levels far below the grains'. Both were taken as pore, as two fluids."
        )
    rival = recipe.levels.rival if recipe and recipe.levels and recipe.rival is not None else None
    if rival is not None and rival.is_remote:
        acts.append(
            "Found a phase far brighter than the grains, and took it for a dense mineral. If it is "
            f"the grains, and the pores hold two fluids, the threshold is {rival.threshold:.5g}."
        )
    if recipe is not None and recipe.has_clay:
        acts.append(
            "Found mid-grey patches, such as clay or micro-porosity. The threshold was lowered to "
            "keep them out of the pores."
        )
    if recipe is not None and recipe.shape[0] > 1 and not recipe.denoiser.reach[0]:
        acts.append("Neighbouring slices differ too much to be mixed, so each was denoised alone.")
    return acts
