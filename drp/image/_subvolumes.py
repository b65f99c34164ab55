"""Cubes cut from a rock or a scan, at random or on a grid."""

import itertools
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._labels import find_labels
from drp.image._lazy import LazyArray, Window
from drp.image._rock import Rock, RockLike, as_rock, as_volume, check_whole_number
from drp.image._volume import Volume


@dataclass(frozen=True, eq=False)
class Subvolume:
    """A cube of a larger rock or scan.

    A cube of something in memory is a view of it, not a copy. A cube of a lazy scan is read from
    the file each time that ``rock`` or ``volume`` is used, so that a list of cubes takes no room.

    Attributes:
        origin: The index of its first voxel in the larger image, along axes 0, 1 and 2.
        size: Its edge in voxels.
    """

    origin: tuple[int, ...]
    size: int
    _image: Rock | Volume = field(repr=False)
    """The cube itself, or the whole scan if that is lazy."""
    _pore_value: float | None = field(default=None, repr=False)

    @property
    def volume(self) -> Volume:
        """The cube's voxels: the grey values of a grey scan, for ``drp.segment``."""
        if _is_lazy(self._image):
            return _crop(self._image, _window(self.origin, self.size))
        return as_volume(self._image)

    @property
    def rock(self) -> Rock:
        """The cube's pores."""
        if isinstance(self._image, Rock):
            return self._image
        cube = self.volume
        if _lacks_label(cube.data, self._pore_value):
            solid = as_rock(replace(cube, data=np.zeros(cube.data.shape, dtype=bool)))
            return replace(solid, method="label", pore_value=self._pore_value)
        return as_rock(cube, pore_value=self._pore_value)


def random_subvolumes(
    rock: RockLike, *, count: int, size: int, seed: int = 0, pore_value: float | None = None
) -> list[Subvolume]:
    """``count`` cubes of ``size`` voxels a side, at distinct, uniformly random origins.

    The cubes may overlap. With the same seed, a larger count starts with the same cubes.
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
    return _cut(image, (np.unravel_index(place, places) for place in chosen), size, pore_value)


def grid_subvolumes(
    rock: RockLike, *, size: int, step: int | None = None, pore_value: float | None = None
) -> list[Subvolume]:
    """Every whole cube of ``size`` voxels a side on a grid that starts at voxel (0, 0, 0).

    Origins are ``step`` voxels apart. The default is ``size``, so that the cubes do not overlap.
    """
    image = _checked(rock, pore_value)
    places = _places_per_axis(image, size)
    step = size if step is None else check_whole_number(step, "grid step", least=1)
    origins = itertools.product(*(range(0, end, step) for end in places))
    return _cut(image, origins, size, pore_value)


def images_of(rock: Rock) -> dict[str, NDArray]:
    """The fields of a rock that hold a value for each voxel, by name."""
    values = {item.name: getattr(rock, item.name) for item in fields(rock) if item.init}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, np.ndarray) and value.shape == rock.pores.shape
    }


def _is_lazy(image: Any) -> bool:
    return isinstance(image, Volume) and isinstance(image.data, LazyArray | np.memmap)


def _shape(image: Rock | Volume) -> tuple[int, ...]:
    return image.pores.shape if isinstance(image, Rock) else image.data.shape


def _checked(image: Any, pore_value: float | None) -> Rock | Volume:
    """A rock, unless the image is lazy or grey."""
    if isinstance(image, LazyArray | np.memmap):
        image = Volume(image)  # type: ignore[arg-type]
    if _is_lazy(image) and image.data.ndim == 3:
        return image
    if pore_value is None and not isinstance(image, Rock):
        scan = as_volume(image)
        if scan.data.dtype != bool and find_labels(scan.data) is None:
            return scan
    return as_rock(image, pore_value=pore_value)


def _places_per_axis(image: Rock | Volume, size: int) -> tuple[int, ...]:
    size = check_whole_number(size, "subvolume size", least=1)
    shape = _shape(image)
    if size > min(shape):
        raise InputError(
            f"The subvolume size {size} is larger than the scan, whose shape is {shape}. "
            f"Choose a size of at most {min(shape)}."
        )
    return tuple(length - size + 1 for length in shape)


def _window(origin: tuple[int, ...], size: int) -> Window:
    return tuple(slice(start, start + size) for start in origin)


def _crop(image: Any, window: Window) -> Any:
    images = images_of(image) if isinstance(image, Rock) else {"data": image.data}
    return replace(image, **{name: np.asarray(data[window]) for name, data in images.items()})


def _lacks_label(data: NDArray, value: float | None) -> bool:
    return (
        isinstance(value, numbers.Real)
        and data.dtype != bool
        and not (data == np.asarray(value).item()).any()
        and find_labels(data) is not None
    )


def _cut(
    image: Rock | Volume, origins: Iterable[Iterable], size: int, pore_value: float | None
) -> list[Subvolume]:
    corners, size = [tuple(map(int, origin)) for origin in origins], int(size)
    if not _is_lazy(image):
        return [Subvolume(at, size, _crop(image, _window(at, size))) for at in corners]
    cubes = [Subvolume(at, size, image, pore_value) for at in corners]
    # One cube may be all solid, but a pore value that none of them holds is a slip.
    for cube in cubes:
        if not _lacks_label((scan := cube.volume).data, pore_value):
            _checked(scan, pore_value)
            return cubes
    raise InputError(
        f"The pore value {pore_value:g} is in none of the {len(cubes)} subvolumes. "
        "The command drp info lists the values of the scan."
    )
