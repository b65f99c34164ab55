"""NumPy's .npy and .npz files. Only their headers go through NumPy, so nothing is unpickled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib import format as npy

from drp.errors import InputError
from drp.image._lazy import with_axes
from drp.io.scans._spacing import from_attributes
from drp.io.scans._stored import Stored, choose_array
from drp.io.scans._streams import Stream
from drp.io.scans.formats._raw import described_array

NPY_SIGNATURE = b"\x93NUMPY"
_LARGEST_ATTRIBUTE = 256


@dataclass(frozen=True)
class _Array:
    stream: Stream
    offset: int
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def open_npy(stream: Stream) -> Stored:
    return _open(_read_header(stream))


def open_npz(members: Mapping[str, Stream], dataset: str | None, file: Stream) -> Stored:
    arrays = {name.removesuffix(".npy"): _read_header(member) for name, member in members.items()}
    shapes = {name: array.shape for name, array in arrays.items() if array.dtype.kind in "biuf"}
    name = choose_array(shapes, dataset, file) if shapes else next(iter(arrays))
    stored = _open(arrays[name])
    attributes = {
        key: _small_value(array)
        for key, array in arrays.items()
        if array.dtype.kind in "iufSU" and 0 < array.nbytes <= _LARGEST_ATTRIBUTE
    }
    return replace(stored, lengths=from_attributes(attributes, stored.data.ndim))


def _read_header(stream: Stream) -> _Array:
    with stream.open() as opened:
        major, _ = npy.read_magic(opened)
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read(opened)
        return _Array(stream, opened.tell(), shape, fortran_order, dtype)


def _small_value(array: _Array) -> Any:
    return np.frombuffer(
        array.stream.start(array.offset + array.nbytes)[array.offset :], array.dtype
    )


def _open(array: _Array) -> Stored:
    stream = array.stream
    if array.dtype.hasobject:
        raise InputError(
            f"{stream} holds Python objects, which are never loaded. Save a plain numeric array."
        )
    if (extra := stream.size(end := array.offset + array.nbytes) - end) > 0:
        raise InputError(
            f"{stream} has {extra:,} bytes after its first array, of shape {array.shape}. "
            "Save the whole scan as one array."
        )
    order = -1 if array.fortran_order else 1
    data = described_array(stream, array.offset, array.shape[::order], array.dtype, "The header")
    return Stored(with_axes(data, range(data.ndim)[::order]))
