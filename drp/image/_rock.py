"""Scans and segmented rocks, and the one way from a user's array to a rock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp.errors import InputError
from drp.units import _voxel_size_in_metres


def _describe_voxel(voxel_size: float | None) -> str:
    return "None" if voxel_size is None else f"'{voxel_size * 1e6:g} um'"


@dataclass(frozen=True, eq=False, repr=False)
class Volume:
    """A scan as it was read: grey values or labels. ``voxel_size`` is in metres, or None."""

    data: NDArray
    voxel_size: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "voxel_size", _voxel_size_in_metres(self.voxel_size))

    def __repr__(self) -> str:
        return (
            f"Volume(shape={self.data.shape}, dtype={self.data.dtype}, "
            f"voxel_size={_describe_voxel(self.voxel_size)})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Rock:
    """A segmented image: ``pores`` is True in the pore space. ``voxel_size`` is in metres."""

    pores: NDArray[np.bool_]
    voxel_size: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "voxel_size", _voxel_size_in_metres(self.voxel_size))

    @cached_property
    def porosity(self) -> float:
        """Total porosity: the share of all voxels that are pore, 0–1."""
        return np.count_nonzero(self.pores) / self.pores.size

    def __repr__(self) -> str:
        return (
            f"Rock(shape={self.pores.shape}, porosity={self.porosity:.4f}, "
            f"voxel_size={_describe_voxel(self.voxel_size)})"
        )


RockLike = Rock | Volume | ArrayLike


def as_rock(
    rock: RockLike,
    *,
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    dimensions: tuple[int, ...] = (3,),
) -> Rock:
    """A checked 3D rock from whatever a user passed as one. An explicit voxel size wins."""
    if isinstance(rock, Volume):
        rock = Rock(rock.data if pore_value is None else rock.data == pore_value, rock.voxel_size)
    elif not isinstance(rock, Rock):
        rock = Rock(np.asarray(rock) if pore_value is None else np.asarray(rock) == pore_value)
    if rock.pores.dtype != bool:
        raise InputError("Say which value is pore.")
    if voxel_size is not None:
        rock = replace(rock, voxel_size=_voxel_size_in_metres(voxel_size))
    return rock


def check_axis(axis: int) -> int:
    """The NumPy axis of a 3D image as 0, 1 or 2."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not -3 <= axis < 3:
        raise InputError(f"The axis must be 0, 1 or 2 (a NumPy axis), not {axis!r}.")
    return int(axis) % 3
