"""Cubes cut from a rock, at random or on a grid."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from drp.errors import InputError
from drp.image._rock import Rock, RockLike, as_rock, check_whole_number


@dataclass(frozen=True, eq=False)
class Subvolume:
    """A cube of a larger rock.

    Attributes:
        origin: The index of its first voxel in the larger rock, along axes 0, 1 and 2.
        size: Its edge in voxels.
        rock: The cube itself. Its pores are a view of the larger rock's, not a copy.
    """

    origin: tuple[int, ...]
    size: int
    rock: Rock


def random_subvolumes(
    rock: RockLike, *, count: int, size: int, seed: int = 0, pore_value: float | None = None
) -> list[Subvolume]:
    """``count`` cubes of ``size`` voxels a side, at distinct, uniformly random origins.

    The cubes may overlap. With the same seed, a larger count starts with the same cubes.
    """
    rock = as_rock(rock, pore_value=pore_value)
    count = check_whole_number(count, "count of subvolumes", least=1)
    places = _places_per_axis(rock, size)
    total = math.prod(places)
    if count > total:
        raise InputError(
            f"A scan of shape {rock.pores.shape} has room for only {total:,} different "
            f"subvolume(s) of size {size}, not {count:,}. Choose a smaller size or count."
        )
    # NumPy keeps this raw stream the same between its versions; Generator's methods may change.
    stream = np.random.PCG64(check_whole_number(seed, "seed", least=0))
    chosen: dict[int, None] = {}
    while len(chosen) < count:
        chosen[int(stream.random_raw()) % total] = None
    return _cut(rock, (np.unravel_index(place, places) for place in chosen), size)


def grid_subvolumes(
    rock: RockLike, *, size: int, step: int | None = None, pore_value: float | None = None
) -> list[Subvolume]:
    """Every whole cube of ``size`` voxels a side on a grid that starts at voxel (0, 0, 0).

    Origins are ``step`` voxels apart. The default is ``size``, so that the cubes do not overlap.
    """
    rock = as_rock(rock, pore_value=pore_value)
    places = _places_per_axis(rock, size)
    step = size if step is None else check_whole_number(step, "grid step", least=1)
    return _cut(rock, itertools.product(*(range(0, end, step) for end in places)), size)


def _places_per_axis(rock: Rock, size: int) -> tuple[int, ...]:
    size = check_whole_number(size, "subvolume size", least=1)
    shape = rock.pores.shape
    if size > min(shape):
        raise InputError(
            f"The subvolume size {size} is larger than the scan, whose shape is {shape}. "
            f"Choose a size of at most {min(shape)}."
        )
    return tuple(length - size + 1 for length in shape)


def _cut(rock: Rock, origins: Iterable[Iterable], size: int) -> list[Subvolume]:
    def cube(origin: tuple[int, ...]) -> Subvolume:
        window = tuple(slice(start, start + size) for start in origin)
        return Subvolume(origin, int(size), replace(rock, pores=rock.pores[window]))

    return [cube(tuple(map(int, origin))) for origin in origins]
