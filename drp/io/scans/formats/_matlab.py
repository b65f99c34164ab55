"""MATLAB files of versions 5 to 7, indexed as MATLAB does. Version 7.3 is HDF5."""

import math
import struct
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io.scans._spacing import from_attributes
from drp.io.scans._stored import Stored, choose_array, decoded_whole
from drp.io.scans._streams import Stream

# Either value of a logical array may be pore, whereas a boolean array says that True is.
_TYPES = {"double": "f8", "single": "f4", "logical": "u1"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_HEADER, _COMPRESSED = 128, 15


def open_matlab(file: Stream, dataset: str | None) -> Stored:
    from scipy.io import whosmat

    with file.open() as opened:
        variables = whosmat(opened)
    shapes = {name: shape for name, shape, kind in variables if kind in _TYPES}
    name = choose_array(shapes, dataset, file)
    small = [each for each, shape, kind in variables if kind != "struct" and math.prod(shape) <= 3]
    small = [each for each, _, kind in variables if each in small and kind in (*_TYPES, "char")]
    _check_sizes(file, [shape if each in (name, *small) else None for each, shape, _ in variables])
    dtype = np.dtype(next(_TYPES[kind] for each, _, kind in variables if each == name))
    data = decoded_whole(file.file, shapes[name], dtype, partial(_array, file, name, dtype))
    return Stored(data, from_attributes(_load(file, small), data.ndim))


def _load(file: Stream, names: list[str]) -> dict[str, Any]:
    from scipy.io import loadmat

    with file.open() as opened:
        loaded = loadmat(opened, variable_names=names) if names else {}
    return {name: loaded[name] for name in names}


def _array(file: Stream, name: str, dtype: np.dtype) -> NDArray:
    values = _load(file, [name])[name]
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
        raise InputError(f"{name} in {file} is not a full array of real numbers.")
    return values.astype(dtype, copy=False)


def _check_sizes(file: Stream, shapes: list[tuple[int, ...] | None]) -> None:
    """SciPy unpacks as many bytes as a variable claims, whatever its shape."""
    order, at = "<" if file.start(_HEADER).endswith(b"IM") else ">", _HEADER
    for shape in shapes:
        kind, length = struct.unpack(f"{order}II", file.part(at).start(8))
        if at + 8 + length > file.size():
            raise EOFError("it ends within a variable")
        if shape is not None and kind == _COMPRESSED:
            file.part(at + 8, length).unpacked("zlib").size(8 * math.prod(shape))
        at += 8 + length
