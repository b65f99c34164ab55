"""Reading a scan from a file."""

import operator
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike, NDArray

from drp.errors import InputError
from drp.image._labels import as_image
from drp.image._volume import Volume
from drp.io._raw import open_raw, read_raw
from drp.io._tiff import TIFF_SIGNATURES, read_tiff
from drp.units import _voxel_size_in_metres

_NPY_SIGNATURE = b"\x93NUMPY"
_UNSUPPORTED = {
    *(".am", ".bmp", ".bz2", ".csv", ".dcm", ".h5", ".hdf5", ".jpeg", ".jpg", ".mat", ".mha"),
    *(".mhd", ".nc", ".nii", ".npz", ".nrrd", ".png", ".tar", ".tgz", ".txt", ".vti", ".vtk"),
    *(".xz", ".zip"),
}


def read_volume(
    path: str | os.PathLike[str],
    *,
    voxel_size: float | str | None = None,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
) -> Volume:
    """Read a TIFF stack, a NumPy ``.npy`` file, or a raw file that may be gzipped.

    The values are those stored in the file, and the slices lie along axis 0.

    Args:
        path: The file.
        voxel_size: Metres, or text with a unit such as ``"5.345 um"``.
        shape: For a raw file, (slices, rows, columns): the last index runs fastest in the file.
        dtype: For a raw file, the type of a voxel: ``"uint8"`` by default. Wider types are
            little-endian unless they say otherwise, as ``">u2"`` does.

    A TIFF or ``.npy`` file states its own shape and type. If either is also given, it must agree.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file, not {type(path).__name__}.")
    metres = _voxel_size_in_metres(voxel_size)
    lengths = None if shape is None else _check_shape(shape)
    voxel_type = None if dtype is None else _check_dtype(dtype)
    file = Path(os.path.expanduser(path))
    try:
        data = _read(file, lengths, voxel_type)
    except FileNotFoundError as error:
        raise InputError(f"The file {file} does not exist.") from error
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from error
    try:
        data = as_image(data, (2, 3))
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    native = data.astype(data.dtype.newbyteorder("="), order="C", copy=False)
    return Volume(native, metres, source=str(file))


def _read(file: Path, shape: tuple[int, ...] | None, dtype: np.dtype | None) -> NDArray:
    if file.is_dir():
        raise InputError(
            f"{file} is a folder. Give one file: a TIFF stack, a .npy file or a raw file. "
            "Slices in separate files must be joined into one stack first."
        )
    if file.stat().st_size == 0:
        raise InputError(f"The file {file} is empty (0 bytes).")
    with file.open("rb") as stream:
        start = stream.read(len(_NPY_SIGNATURE))
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix

    if start.startswith(TIFF_SIGNATURES):
        data = read_tiff(file)
    elif start == _NPY_SIGNATURE:
        data = _read_npy(file)
    else:
        _refuse_other_formats(file, suffix)
        return read_raw(file, shape, np.dtype(np.uint8) if dtype is None else dtype)

    if (shape is not None and shape != data.shape) or (
        dtype is not None and dtype.name != data.dtype.name
    ):
        raise InputError(
            f"{file} states its own shape {data.shape} and type {data.dtype.name}, which differ "
            "from those given. A shape and a dtype are only needed for raw files."
        )
    return data


def _refuse_other_formats(file: Path, suffix: str) -> None:
    with open_raw(file) as stream:
        if stream.read(len(_NPY_SIGNATURE)).startswith((*TIFF_SIGNATURES, _NPY_SIGNATURE)):
            raise InputError(f"{file} is a gzipped TIFF or .npy file. Unpack it first.")
    if suffix in (".tif", ".tiff", ".npy"):
        raise InputError(
            f"{file} does not start as a {suffix} file does: it is damaged, truncated or of "
            "another format. If it holds raw voxels, rename it to end in .raw."
        )
    if suffix in _UNSUPPORTED:
        raise InputError(
            f"Cannot read {file}: {suffix} files are not supported. Save the scan as a TIFF "
            "stack, a .npy file or a raw file."
        )


def _read_npy(file: Path) -> NDArray:
    try:
        # Mapping compares the header with the file's length before anything is allocated.
        mapped = np.load(file, mmap_mode="r", allow_pickle=False)
    except (OSError, MemoryError):
        raise
    except Exception as error:  # A damaged header raises whatever its parser trips over.
        cause = (
            "holds Python objects, which are never loaded. Save a plain numeric array"
            if "Python objects" in str(error)
            else f"is truncated or damaged ({error})"
        )
        raise InputError(f"{file} {cause}.") from error
    if extra := file.stat().st_size - mapped.offset - mapped.nbytes:
        raise InputError(
            f"{file} has {extra:,} bytes after its first array, of shape {mapped.shape}. "
            "Save the whole scan as one array."
        )
    return np.array(mapped, order="C")


def _check_shape(shape: Sequence[int]) -> tuple[int, ...]:
    try:
        lengths = tuple(operator.index(length) for length in shape)
    except TypeError:
        lengths = ()
    if len(lengths) not in (2, 3) or min(lengths) < 1:
        raise InputError(
            f"The shape must be positive whole numbers (slices, rows, columns), not {shape!r}."
        )
    return lengths


def _check_dtype(dtype: DTypeLike) -> np.dtype:
    try:
        voxel_type = np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        voxel_type = None
    if voxel_type is None or voxel_type.kind not in "biuf":
        raise InputError(
            f"The dtype {dtype!r} is not a type of voxel. Use one such as uint8, uint16, int16 or "
            "float32, or '>u2' for big-endian uint16."
        )
    return voxel_type
