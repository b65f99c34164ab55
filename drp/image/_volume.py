"""A scan as it was read, and the size of its voxels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._result import Result
from drp.errors import InputError
from drp.units import _voxel_size_in_metres

# Files round their spacing, often differently per axis. This much moves k by about 0.2% at most.
_SAME_SPACING = 1e-3


class Proportions(tuple[float, ...]):
    """Unequal spacing from a file that names no unit: only its ratios mean anything."""

    def __repr__(self) -> str:
        return f"Proportions{tuple(self)}"


def is_cubic(spacing: Sequence[float]) -> bool:
    return max(spacing) <= min(spacing) * (1 + _SAME_SPACING)


def voxel_and_spacing(
    voxel_size: float | str | None, spacing: Sequence[float | str] | None, ndim: int
) -> tuple[float | None, tuple[float, ...] | None]:
    """The voxel size and the spacing per axis in metres, from either. The voxel size wins."""
    if (edge := _voxel_size_in_metres(voxel_size)) is not None:
        return edge, (edge,) * ndim
    if spacing is None:
        return None, None
    if np.ndim(spacing) != 1 or len(spacing) != ndim or any(step is None for step in spacing):
        raise InputError(f"The spacing needs one length for each of {ndim} axes, not {spacing!r}.")
    if isinstance(spacing, Proportions):
        return None, spacing
    steps = tuple(_voxel_size_in_metres(step) or 0.0 for step in spacing)
    # ImageJ stores the slice spacing in full, but the pixel size as a rounded fraction.
    return (steps[0], (steps[0],) * ndim) if is_cubic(steps) else (None, steps)


def need_voxel_size(
    size: float | None, wanted: str = "A result in metres", instead: str = ""
) -> float:
    """The voxel size, for what was ``wanted`` in physical units and has a twin in voxel units."""
    if size is None:
        other = f", or use {instead}, which is in voxel units" if instead else ""
        raise InputError(
            f"{wanted} needs the voxel size. Pass voxel_size=, such as '5.345 um'{other}."
        )
    return size


def describe_voxel(size: float | None, spacing: Sequence[float] | None) -> str:
    if size is not None:
        return f"voxel_size='{size * 1e6:g} um'"
    return "voxel_size=None" if spacing is None else f"spacing='{describe_spacing(spacing)}'"


def describe_spacing(spacing: Sequence[float]) -> str:
    if isinstance(spacing, Proportions):
        return " x ".join(f"{step:g}" for step in spacing) + " (no unit)"
    return " x ".join(f"{step * 1e6:g}" for step in spacing) + " um"


def image_facts(
    source: str | None, shape: Sequence[int], spacing: Sequence[float] | None
) -> dict[str, object]:
    return {
        "Source": source,
        "Shape": " x ".join(map(str, shape)),
        "Voxel": "size unknown" if spacing is None else describe_spacing(spacing),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Volume(Result):
    """A scan as it was read.

    Attributes:
        data: Grey values or labels. For a large file this is a lazy array, which reads only what
            is sliced from it; ``np.asarray`` reads it whole.
        voxel_size: The edge of a cubic voxel in metres. None if it is unknown, or if the spacing
            is unequal. Text such as ``"5 um"`` is converted. If given, it sets ``spacing``.
        source: The file that it came from, or another note of its origin.
        spacing: The distance between voxels along each axis in metres, or None. A scan with
            unequal spacing must go through ``drp.resample`` before it is simulated.
    """

    _OMITTED = ("data",)

    data: NDArray
    voxel_size: float | None = None
    _: KW_ONLY
    source: str | None = None
    spacing: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        edge, spacing = voxel_and_spacing(self.voxel_size, self.spacing, np.ndim(self.data))
        object.__setattr__(self, "voxel_size", edge)
        object.__setattr__(self, "spacing", spacing)

    def __repr__(self) -> str:
        size = describe_voxel(self.voxel_size, self.spacing)
        return f"Volume(shape={self.data.shape}, dtype={self.data.dtype}, {size})"

    def to_dict(self) -> dict[str, Any]:
        """What is known of the scan as plain values, without its voxels."""
        return super().to_dict() | {"shape": list(self.data.shape), "dtype": self.data.dtype.name}

    def _facts(self) -> dict[str, object]:
        facts = image_facts(self.source, self.data.shape, self.spacing)
        return facts | {"Type": self.data.dtype.name}


def relative_steps(volume: Volume) -> tuple[float, ...]:
    """The spacing along the three axes of the stack, as multiples of the finest."""
    spacing = volume.spacing or (1.0,) * volume.data.ndim
    return (1.0, *(step / min(spacing) for step in spacing))[-3:]
