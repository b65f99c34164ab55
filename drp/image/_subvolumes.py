"""Cubes cut from a rock or a scan, at random or on a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from drp._checks import check_whole_number
from drp._result import Result
from drp.errors import InputError
from drp.image._labels import PoreValue, is_labelled
from drp.image._lazy import part_of
from drp.image._phases import with_every_label
from drp.image._rock import Rock, RockLike, as_rock, as_volume, loaded
from drp.image._volume import Volume


@dataclass(frozen=True, eq=False)
class Subvolume(Result):
    """A cube of a larger rock or scan.

    A cube of something in memory is a view of it, not a copy. A cube of a lazy scan is read from
    the file each time that ``rock`` or ``volume`` is used, so that a list of cubes takes no room.

    Attributes:
        origin: The index of its first voxel in the scan, along axes 0, 1 and 2. For a rock that
            was cropped, as a core is, this includes the rock's own ``origin``.
        size: Its edge in voxels.
    """

    origin: tuple[int, ...]
    size: int
    _cube: Rock | Volume = field(repr=False)

    @property
    def volume(self) -> Volume:
        """The cube's voxels: the grey values of a grey scan, or a rock's boolean pores."""
        if isinstance(self._cube, Rock):
            return as_volume(self._quick_rock)
        return replace(self._cube, data=np.asarray(self._cube.data))

    @property
    def rock(self) -> Rock:
        """The cube's pores, and all its labels."""
        if isinstance(self._cube, Rock):
            return loaded(with_every_label(self._cube))
        return as_rock(self.volume)

    @property
    def _quick_rock(self) -> Rock:
        """As `rock`, without the second read that looks for labels not listed yet."""
        return loaded(self._cube) if isinstance(self._cube, Rock) else self.rock

    def _facts(self) -> dict[str, object]:
        return {"Origin": self.origin, "Edge (voxels)": self.size}


def random_subvolumes(
    rock: RockLike, *, count: int, size: int, seed: int = 0, pore_value: PoreValue = None
) -> list[Subvolume]:
    """Cubes at distinct, uniformly random origins. They may overlap.

    Args:
        rock: A ``Rock``, a ``Volume`` or a 3D array.
        count: The number of cubes.
        size: Their edge in voxels.
        seed: Fixes the origins. With the same seed, a larger count starts with the same cubes.
        pore_value: The label of the pores in a labelled image, or a list of several.

    Returns:
        The cubes, in the order in which they were drawn.
    """
    image = _checked(rock, pore_value)
    count = check_whole_number(count, "count of subvolumes", least=1)
    places = _places_per_axis(image, size)
    total = math.prod(places)
    if count > total:
        raise InputError(
            f"A scan of shape {_shape(image)} has room for only {total:,} different "
            f"subvolume(s) of size {size}, not {count:,}. Choose a smaller size or count."
        )
    # NumPy keeps this raw stream the same between its versions; Generator's methods may change.
    stream = np.random.PCG64(check_whole_number(seed, "seed", least=0))
    chosen: dict[int, None] = {}
    while len(chosen) < count:
        chosen[int(stream.random_raw()) % total] = None
    return _cut(image, (np.unravel_index(place, places) for place in chosen), size)


def grid_subvolumes(
    rock: RockLike, *, size: int, step: int | None = None, pore_value: PoreValue = None
) -> list[Subvolume]:
    """Every whole cube on a grid that starts at voxel (0, 0, 0).

    Args:
        rock: A ``Rock``, a ``Volume`` or a 3D array.
        size: The edge of a cube in voxels.
        step: The distance between origins in voxels. The default is ``size``, so that the cubes do
            not overlap.
        pore_value: The label of the pores in a labelled image, or a list of several.

    Returns:
        The cubes, in the order of their origins.

    Examples:
        Two cubes of 10 voxels fit into 25 voxels:

        >>> import numpy as np
        >>> import drp
        >>> cubes = drp.grid_subvolumes(np.ones((25, 10, 10), bool), size=10)
        >>> [cube.origin for cube in cubes]
        [(0, 0, 0), (10, 0, 0)]
    """
    image = _checked(rock, pore_value)
    places = _places_per_axis(image, size)
    step = size if step is None else check_whole_number(step, "grid step", least=1)
    origins = itertools.product(*(range(0, end, step) for end in places))
    return _cut(image, origins, size)


def _shape(image: Rock | Volume) -> tuple[int, ...]:
    return image.pores.shape if isinstance(image, Rock) else image.data.shape


def _checked(image: Any, pore_value: PoreValue) -> Rock | Volume:
    """A rock, unless the image is grey."""
    if pore_value is None and not isinstance(image, Rock):
        scan = as_volume(image)
        if not is_labelled(scan.data):
            return scan
    return as_rock(image, pore_value=pore_value, lazy=True)


def _places_per_axis(image: Rock | Volume, size: int) -> tuple[int, ...]:
    size = check_whole_number(size, "subvolume size", least=1)
    shape = _shape(image)
    if size > min(shape):
        raise InputError(
            f"The subvolume size {size} is larger than the scan, whose shape is {shape}. "
            f"Choose a size of at most {min(shape)}."
        )
    return tuple(length - size + 1 for length in shape)


def _cut(image: Rock | Volume, corners: Iterable[Iterable], size: int) -> list[Subvolume]:
    def cube(corner: tuple[int, ...]) -> Subvolume:
        window = tuple(slice(start, start + size) for start in corner)
        if isinstance(image, Volume):
            return Subvolume(corner, int(size), replace(image, data=part_of(image.data, window)))
        rock = image.crop(window)
        return Subvolume(rock.origin, int(size), rock)

    return [cube(tuple(map(int, corner))) for corner in corners]
