"""Segmented rocks, and the one way from a user's array to a rock."""

import numbers
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp.errors import InputError
from drp.image._labels import MOST_LABELS, as_image, describe_labels, find_labels
from drp.image._volume import Volume, describe_voxel
from drp.units import _voxel_size_in_metres


@dataclass(frozen=True, eq=False, repr=False)
class Rock:
    """A segmented image, with a record of how it was segmented.

    Attributes:
        pores: True in the pore space.
        voxel_size: The edge of a voxel in metres, or None. Text such as ``"5 um"`` is converted.
        source: The file that the scan came from, or another note of its origin.
        method: ``"label"``, ``"given threshold"`` or ``"automatic threshold"``; None for a rock
            that came as a boolean array.
        pore_value: The label that was taken as pore.
        threshold: The grey value at or below which a filtered voxel was taken as pore.
        smoothing: The standard deviation of the Gaussian filter, in voxels.
    """

    pores: NDArray[np.bool_]
    voxel_size: float | None = None
    _: KW_ONLY
    source: str | None = None
    method: str | None = None
    pore_value: float | None = None
    threshold: float | None = None
    smoothing: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "pores", as_image(self.pores, (2, 3)))
        object.__setattr__(self, "voxel_size", _voxel_size_in_metres(self.voxel_size))
        if self.pores.dtype != bool:
            raise InputError(
                f"The pores of a Rock must be boolean, not {self.pores.dtype}. "
                "Make a rock from labels or grey values with drp.segment."
            )

    @cached_property
    def porosity(self) -> float:
        """Total porosity: the share of all voxels that are pore, 0–1."""
        return int(np.count_nonzero(self.pores)) / self.pores.size

    def __repr__(self) -> str:
        threshold = "" if self.threshold is None else f", threshold={self.threshold:g}"
        return (
            f"Rock(shape={self.pores.shape}, porosity={self.porosity:.4f}, "
            f"voxel_size={describe_voxel(self.voxel_size)}{threshold})"
        )


RockLike = Rock | Volume | ArrayLike


def as_volume(
    scan: RockLike, *, voxel_size: float | str | None = None, dimensions: tuple[int, ...] = (3,)
) -> Volume:
    """A checked volume from whatever a user passed as an image. An explicit voxel size wins."""
    if isinstance(scan, Rock):
        scan = Volume(scan.pores, scan.voxel_size, source=scan.source)
    if not isinstance(scan, Volume):
        return Volume(as_image(scan, dimensions), _voxel_size_in_metres(voxel_size))
    return replace(
        scan,
        data=as_image(scan.data, dimensions),
        voxel_size=_voxel_size_in_metres(voxel_size) or scan.voxel_size,
    )


def as_rock(
    rock: RockLike,
    *,
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    dimensions: tuple[int, ...] = (3,),
) -> Rock:
    """A checked rock from whatever a user passed as one. An explicit voxel size wins."""
    if pore_value is not None and not isinstance(pore_value, numbers.Real | np.bool_):
        raise InputError(f"The pore value must be one number, not {pore_value!r}.")
    scan = as_volume(rock, voxel_size=voxel_size, dimensions=dimensions)
    if scan.data.dtype != bool:
        return _rock_from_labels(scan, pore_value)
    # A pore value of 0 may mean "invert it" or be left over from the labelled scan: do not guess.
    if pore_value is not None and pore_value != 1:
        raise InputError(
            f"The image is boolean, where True is pore, but the pore value {pore_value} was given. "
            "Leave the pore value out; if False marks the pores, invert the array first (~array)."
        )
    if not isinstance(rock, Rock):
        return Rock(scan.data, scan.voxel_size, source=scan.source)
    return rock if voxel_size is None else replace(rock, voxel_size=scan.voxel_size)


def _rock_from_labels(scan: Volume, pore_value: float | None) -> Rock:
    labels = find_labels(scan.data)
    if labels is None:
        raise InputError(
            f"This is a grey image (more than {MOST_LABELS} distinct values, from "
            f"{scan.data.min()!s} to {scan.data.max()!s}), where labels are needed. Segment it "
            "by threshold: call drp.segment, or run the command, with no pore value. If the "
            "values really are labels, pass the boolean array (data == pore_value)."
        )
    if pore_value is None:
        raise InputError(
            "Say which value is pore, with pore_value= (--pore-value in the command). "
            f"The image holds {describe_labels(scan.data, labels)}."
        )
    # As a Python number, 0.1 is compared in the image's own precision.
    value = np.asarray(pore_value).item()
    pores = scan.data == value
    if not pores.any():
        raise InputError(
            f"The pore value {value:g} is not in the image, which holds "
            f"{describe_labels(scan.data, labels)}."
        )
    return Rock(pores, scan.voxel_size, source=scan.source, method="label", pore_value=value)


def check_axis(axis: int) -> int:
    """The NumPy axis of a 3D image as 0, 1 or 2."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -3 <= axis < 3:
        raise InputError(f"The axis must be 0, 1 or 2 (a NumPy axis), not {axis!r}.")
    return int(axis) % 3


def check_whole_number(value: int, name: str, *, least: int) -> int:
    """A count, size or seed as a Python integer."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"The {name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)
