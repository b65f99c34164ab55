"""Arrays that stay on disk until a part of them is asked for."""

import io
import math
import pickle
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from drp.errors import InputError
from drp.image._blocks import Window

LARGEST_LOADED = 128 * 2**20
"""A scan of up to this many bytes is read into memory at once."""
_LARGEST_REFERENCE = 2**24

_WHOLE_ARRAY_METHODS = {
    *("all", "any", "astype", "clip", "copy", "flatten", "max", "mean", "min", "ravel", "reshape"),
    *("squeeze", "std", "sum", "swapaxes", "tobytes", "tofile", "tolist", "transpose"),
}


class UnreadableScanError(InputError):
    """The file of a scan that was opened earlier is gone, changed or damaged."""


class LazyArray(NDArrayOperatorsMixin):
    """A read-only array that reads only what is sliced from it, and holds no file open.

    Integers and slices give a NumPy array. Anything else that NumPy can do reads it whole.
    ``read`` is asked only for windows that are not empty and have positive steps.
    """

    def __init__(
        self, shape: Sequence[int], dtype: DTypeLike, read: Callable[[Window], NDArray]
    ) -> None:
        self.shape = tuple(map(int, shape))
        self.dtype = np.dtype(dtype).newbyteorder("=")
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)
        self.nbytes = self.size * self.dtype.itemsize
        self._read = read
        # The count and digest of a boolean array, kept because they take a pass over the file.
        self.survey: tuple[int, str] | None = None
        # For pores: the labels that they come from, while those are known from a few slices only.
        self.unsurveyed: LazyArray | None = None

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"LazyArray(shape={self.shape}, dtype={self.dtype})"

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if not all(map(_is_basic, parts)):
            return np.asarray(self)[key]
        ranges, after = self._ranges(parts)
        if all(ranges):
            window = tuple(slice(axis[0], axis[-1] + 1, axis.step) for axis in ranges)
            block = np.asarray(self._read(window), self.dtype, order="C")
        else:
            block = np.empty([len(axis) for axis in ranges], self.dtype)
        return block[after]

    def _ranges(self, parts: tuple) -> tuple[list[range], tuple]:
        """The ascending indices to read per axis, and the index that finishes the job."""
        missing = self.ndim - sum(part is not None and part is not ... for part in parts)
        if missing < 0 or parts.count(...) > 1:
            raise IndexError(f"too many indices for an array with {self.ndim} axes")
        at = parts.index(...) if ... in parts else len(parts)
        ranges: list[range] = []
        after: list[Any] = []
        for part in (*parts[:at], *[slice(None)] * missing, *parts[at + 1 :]):
            if part is None:
                after.append(None)
            elif isinstance(chosen := range(self.shape[len(ranges)])[part], int):
                ranges.append(range(chosen, chosen + 1))
                after.append(0)
            else:
                direction = 1 if chosen.step > 0 else -1
                ranges.append(chosen[::direction])
                after.append(slice(None, None, direction))
        return ranges, tuple(after)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        if copy is False:
            raise ValueError("A lazy array cannot be read without a copy.")
        return np.asarray(self[...], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, LazyArray) for target in options.get("out", ())):
            raise TypeError("A lazy array is read-only. Load it with np.asarray first.")
        loaded = (np.asarray(item) if isinstance(item, LazyArray) else item for item in inputs)
        return getattr(ufunc, method)(*loaded, **options)

    def __getattr__(self, name: str) -> Any:
        if name not in _WHOLE_ARRAY_METHODS:
            raise AttributeError(f"A lazy array has no {name!r}. Slice it, or use np.asarray.")
        return lambda *arguments, **options: getattr(self[...], name)(*arguments, **options)


def _is_basic(part: Any) -> bool:
    whole_number = isinstance(part, int | np.integer) and not isinstance(part, bool)
    return whole_number or part is None or part is ... or isinstance(part, slice)


def part_of(data: Any, window: Window) -> Any:
    """A window of an array, without reading or copying it."""
    if not isinstance(data, LazyArray):
        return data[window]
    ranges = [range(length)[part] for length, part in zip(data.shape, window, strict=True)]
    part = LazyArray(list(map(len, ranges)), data.dtype, partial(_read_part, data, ranges))
    if data.unsurveyed is not None:
        part.unsurveyed = part_of(data.unsurveyed, window)
    return part


def _read_part(data: LazyArray, ranges: list[range], window: Window) -> NDArray:
    parts = (whole[part] for whole, part in zip(ranges, window, strict=True))
    return data[tuple(slice(part.start, part.stop, part.step) for part in parts)]


def with_axes(data: LazyArray, axes: Sequence[int]) -> LazyArray:
    """The array with these of its axes, in this order. Those left out must have length 1."""
    if tuple(axes) == tuple(range(data.ndim)):
        return data
    shape = [data.shape[axis] for axis in axes]
    return LazyArray(shape, data.dtype, partial(_read_axes, data, tuple(axes)))


def _read_axes(data: LazyArray, axes: tuple[int, ...], window: Window) -> NDArray:
    key = tuple(window[axes.index(axis)] if axis in axes else 0 for axis in range(data.ndim))
    return data[key].transpose([sorted(axes).index(axis) for axis in axes])


def refers_to_file(image: LazyArray) -> bool:
    """Whether it pickles without its scan, which one over a memory map or an open file does not."""

    class Probe(pickle.Pickler):
        def persistent_id(self, item: Any) -> None:
            if isinstance(item, np.memmap) or (
                isinstance(item, np.ndarray) and item.nbytes > _LARGEST_REFERENCE
            ):
                raise pickle.PicklingError

    try:
        Probe(io.BytesIO()).dump(image)
    except (pickle.PicklingError, TypeError, AttributeError):
        return False
    return True


def spread_sample(data: Any, most_voxels: int) -> NDArray:
    """The whole array if it is small enough, or else evenly spread slices of it."""
    count = max(1, most_voxels * len(data) // data.size)
    step = math.ceil(len(data) / count)
    return np.asarray(data[(len(data) - 1) % step // 2 :: step])
