"""Resampling a scan to cubic voxels."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._blocks import Window, extent
from drp.image._labels import as_image, find_labels
from drp.image._lazy import LazyArray, spread_sample
from drp.image._rock import Rock
from drp.image._volume import Proportions, Volume
from drp.units import _voxel_size_in_metres

_Scan = TypeVar("_Scan", Volume, Rock)
_VOXELS_PER_BLOCK = 1 << 22
_VOXELS_SAMPLED = 1 << 24


def resample(scan: _Scan, voxel_size: float | str | None = None) -> _Scan:
    """The volume or rock on cubic voxels, covering the same space to within half a voxel.

    Grey values are interpolated linearly and keep their type. Labels and pores take the value of
    the nearest voxel. A lazy volume stays lazy. Of a rock that is a core, the largest box is kept.

    Args:
        scan: A volume or rock whose spacing is known.
        voxel_size: The new edge in metres, or text with a unit; the finest spacing by default.

    Returns:
        A ``Volume`` for a volume and a ``Rock`` for a rock, with the new voxel size.

    Examples:
        Ten slices 2 µm apart become twenty that are 1 µm apart:

        >>> import numpy as np
        >>> import drp
        >>> scan = drp.Volume(np.zeros((10, 8, 8), np.uint8), spacing=(2e-6, 1e-6, 1e-6))
        >>> drp.resample(scan).data.shape
        (20, 8, 8)
    """
    if not isinstance(scan, Volume | Rock) or (spacing := scan.spacing) is None:
        raise InputError(
            "Resampling needs a scan whose spacing is known. Give spacing= to drp.read_volume or "
            "drp.Volume (--spacing in the command)."
        )
    has_unit = not isinstance(spacing, Proportions)
    if voxel_size is not None and not has_unit:
        raise InputError(
            "The spacing of this scan has no unit, so it cannot be resampled to a voxel size. "
            "Give spacing= with units to drp.read_volume."
        )
    edge = _voxel_size_in_metres(voxel_size) or min(spacing)
    strides = tuple(edge / step for step in spacing)
    changes: dict[str, Any] = {"voxel_size": edge} if has_unit else {"spacing": None}
    if any(stride != 1 for stride in strides):
        if isinstance(scan, Rock):
            return _resampled_rock(scan, strides, changes)  # type: ignore[return-value]
        changes["data"] = _resampled(scan.data, strides)
    return replace(scan, **changes)


def _resampled_rock(rock: Rock, strides: tuple[float, ...], changes: dict[str, Any]) -> Rock:
    # The core, the recipe and the grey values describe the scan's own grid, and cannot follow.
    box = rock.crop()
    return replace(
        box,
        pores=_resampled(box.pores, strides),
        labels=None if box.labels is None else _resampled(box.labels, strides),
        origin=tuple(round(at / stride) for at, stride in zip(box.origin, strides, strict=True)),
        notes=(*box.notes, f"Resampled from shape {box.pores.shape} at index {box.origin}."),
        _core=None,
        _recipe=None,
        _grey=None,
        **changes,
    )


def _resampled(data: Any, strides: tuple[float, ...]) -> Any:
    """``strides`` are the new voxel's edges, counted in old voxels."""
    if not isinstance(data, LazyArray):
        data = as_image(data, (2, 3))
    grey = data.dtype != bool and find_labels(spread_sample(data, _VOXELS_SAMPLED)) is None
    shape = [max(1, round(n / stride)) for n, stride in zip(data.shape, strides, strict=True)]
    result = LazyArray(shape, data.dtype, partial(_read, data, strides, grey))
    return result if isinstance(data, LazyArray) else np.asarray(result)


def _read(data: Any, strides: tuple[float, ...], grey: bool, window: Window) -> NDArray:
    result = np.empty(extent(window), data.dtype)
    # Each new voxel's centre, on the scale where the old centres are whole numbers.
    centres = [
        np.clip((np.arange(part.start, part.stop, part.step) + 0.5) * stride - 0.5, 0, length - 1)
        for part, stride, length in zip(window, strides, data.shape, strict=True)
    ]
    count = max(1, int(_VOXELS_PER_BLOCK / result[0].size / max(1, strides[0] * window[0].step)))
    for start in range(0, len(result), count):
        block = [centres[0][start : start + count], *centres[1:]]
        result[start : start + count] = _interpolate(data, block, grey)
    return result


def _interpolate(data: Any, centres: list[NDArray], grey: bool) -> NDArray:
    block = data[tuple(slice(int(at[0]), int(np.ceil(at[-1])) + 1) for at in centres)]
    for axis, at in enumerate(centres):
        first, below = int(at[0]), at.astype(np.intp)
        if not grey:
            block = block.take((at + 0.5).astype(np.intp) - first, axis)
            continue
        weight = (at - below).reshape(-1, *[1] * (block.ndim - axis - 1))
        above = block.take(below - first + 1, axis, mode="clip")
        block = block.take(below - first, axis) * (1 - weight) + above * weight
    return np.rint(block) if grey and data.dtype.kind != "f" else block
