"""From the lengths that a file states to a spacing in metres."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drp.errors import InputError
from drp.image._volume import Proportions, is_cubic
from drp.io._encoding import decode
from drp.units import _is_plausible_voxel, _metres_per_unit

_INCH = 0.0254
_SCREEN_DPI = (0.5, 100)
_PRINT_DPI = (100, 120, 144, 150, 180, 192, 200, 220, 240, 300, 350, 360, 400, 600, 720, 1200, 2400)
# As mm these are micro-CT voxels. Larger numbers are as likely to be µm, smaller ones metres.
_SURELY_MM = (1e-4, 0.1)
_SIZE_KEY = re.compile(
    r"(?:(?:voxel|pixel|element)_?(?:size|spacing)|spacing)(?P<xyz>_xyz)?(?:_zyx)?(?:_(?P<unit>\w+))?"
)
_NUMBER_AND_UNIT = re.compile(r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*(\D*)")
_GIVE_IT = "Give voxel_size= (--voxel-size in the command)"


@dataclass(frozen=True)
class Length:
    """The spacing along one axis, in the file's own words.

    Attributes:
        value: The number; NaN if the steps along the axis are uneven.
        unit: The unit as it is spelled, or "".
        usually_mm: Whether the format's main users mean millimetres when they name no unit.
    """

    value: float
    unit: str = ""
    usually_mm: bool = False


def spacing_from(
    lengths: Sequence[Length | None], name: str
) -> tuple[tuple[float, ...] | None, list[str]]:
    """The spacing per axis, and warnings on whatever had to be assumed or left out."""
    if any(length and math.isnan(length.value) for length in lengths):
        raise InputError(f"The coordinates in {name} are unevenly spaced. {_GIVE_IT} to read it.")
    stated = [length if length and 0 < length.value < math.inf else None for length in lengths]
    if len(stated) < 2 or stated[-1] is None or stated[-2] is None:
        return None, []
    steps = [length or stated[-1] for length in stated]
    values = [step.value for step in steps]
    words = " x ".join(f"{step.value:g} {step.unit}".strip() for step in filter(None, stated))
    scales = [_metres_per_unit(step.unit) or 0.0 for step in steps]
    notes = []

    if all(step.usually_mm and not step.unit for step in steps) and (
        _SURELY_MM[0] <= min(values) <= max(values) <= _SURELY_MM[1]
    ):
        scales = [1e-3] * len(steps)
        notes.append(
            f"{name} gives its spacing, {words}, without a unit. It is taken as mm, as ITK does. "
            f"{_GIVE_IT} to confirm or correct that."
        )
    metres = [float(f"{value * scale:.12g}") for value, scale in zip(values, scales, strict=True)]
    if all(map(_is_plausible_voxel, metres)):
        if stated[0] is None:
            notes.append(
                f"{name} gives the size of a pixel, {words}, but no distance between slices. "
                f"That is taken to be the same. {_GIVE_IT} or spacing= to confirm or correct it."
            )
        return tuple(metres), notes

    if set(values) != {1}:
        cause = "is not plausible" if all(scales) else "has no known unit of length"
        notes.append(f"The spacing in {name}, {words}, {cause}, so it is not used. {_GIVE_IT}.")
    ratios = metres if all(scales) else values
    return (None if is_cubic(ratios) else Proportions(ratios)), notes


def refuse_shear(directions: Any, name: object) -> None:
    """The directions of a grid's axes, one to a row, must be at right angles."""
    axes = [np.divide(row, length) for row in directions if (length := np.linalg.norm(row)) > 0]
    if axes and not np.allclose(np.inner(axes, axes), np.eye(len(axes)), atol=1e-2):
        raise InputError(f"The axes of {name} are sheared. Resample it to a rectangular grid.")


def typed_length(value: Any, unit: str) -> Length | None:
    """From a float32 in a format that always has a unit, and where 1 stands for not known."""
    step = abs(float(str(np.float32(value))))
    return None if step == 1 and unit in ("mm", "angstrom") else Length(step, unit)


def from_resolution(pixels_per_unit: float, unit: str, *, meant: bool = False) -> Length | None:
    """The size of a pixel, unless the resolution is one that screens and printers default to.

    One that is ``meant`` agrees with a distance between slices, which no default gives.
    """
    if not pixels_per_unit > 0:
        return None
    if (scale := _metres_per_unit(unit)) and scale >= 1e-2:
        dpi = pixels_per_unit * _INCH / scale
        # Writers round a default to whole pixels for each unit.
        rounding = min(2e-3 * dpi, _INCH / scale)
        is_default = min(abs(dpi - each) for each in _PRINT_DPI) < rounding and not meant
        if _SCREEN_DPI[0] < dpi < _SCREEN_DPI[1] or is_default:
            return None
    return Length(1 / pixels_per_unit, unit)


def from_coordinates(positions: Any, unit: Any) -> Length | None:
    """The step of a coordinate variable, as NetCDF and xarray store one for each axis."""
    stored = np.asarray(positions)
    if stored.ndim != 1 or stored.size < 2 or stored.dtype.kind not in "iuf":
        return None
    at = stored.astype(float)
    step = (at[-1] - at[0]) / (at.size - 1)
    rounding = 4 * np.finfo(stored.dtype).eps * abs(at).max() if stored.dtype.kind == "f" else 0
    even = np.allclose(np.diff(at), step, rtol=0.02, atol=rounding)
    return Length(abs(step) if even else math.nan, as_text(unit))


def from_attributes(attributes: Mapping[str, Any], ndim: int) -> tuple[Length | None, ...]:
    """The spacing in attributes such as ``voxel_size`` with ``unit``, or ``element_size_um``."""
    named = {re.sub(r"[ -]", "_", key.casefold()): key for key in attributes}
    found: tuple[Length | None, ...] = ()
    for plain, key in named.items():
        match = _SIZE_KEY.fullmatch(plain)
        if match is None or (match["unit"] and _metres_per_unit(match["unit"]) is None):
            continue
        keys = (f"{plain}_unit", f"{plain}_units", "voxel_unit", "voxel_units", "unit", "units")
        units = [as_text(attributes[named[other]]) for other in keys if other in named]
        value, unit = np.ravel(attributes[key]), match["unit"] or next(iter(units), "")
        if text := _NUMBER_AND_UNIT.fullmatch(as_text(value)):
            value, unit = np.array([float(text[1])]), text[2] or unit
        if value.dtype.kind not in "iuf" or value.size not in (1, 3, ndim):
            continue
        # Through its shortest text, a float32 gives the decimal that was typed.
        steps = [float(str(step)) for step in (value[::-1] if match["xyz"] else value)]
        lengths = [Length(step, unit) if step > 0 else None for step in steps]
        found = (*[None] * ndim, *(lengths * ndim if value.size == 1 else lengths))[-ndim:]
        if _metres_per_unit(unit):
            break
    return found


def best_of(*sources: Sequence[Length | None]) -> tuple[Length | None, ...]:
    """The first of several statements of the spacing that has a unit, or else the first at all."""
    stated = [tuple(source) for source in sources if any(source)]
    with_unit = [s for s in stated if any(step and _metres_per_unit(step.unit) for step in s)]
    return next(iter(with_unit or stated), ())


def as_text(value: Any) -> str:
    """An attribute as text; "" unless it holds one string, or the same one for every axis."""
    items = np.ravel(value).tolist()
    if not items or not isinstance(items[0], str | bytes) or items.count(items[0]) != len(items):
        return ""
    # h5py passes bytes that are not UTF-8 through as surrogates.
    text = items[0]
    return decode(text if isinstance(text, bytes) else text.encode(errors="surrogateescape"))
