"""Reading a scan from a file."""

from __future__ import annotations

import operator
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from drp._checks import check_whole_number
from drp._files import FilePath
from drp._notes import warn
from drp.errors import DrpWarning, InputError
from drp.image import _resample
from drp.image._crop import crop_window, describe_window
from drp.image._labels import as_image
from drp.image._lazy import LARGEST_LOADED, part_of
from drp.image._masked import without_mask
from drp.image._volume import Volume, describe_spacing, is_cubic
from drp.io.scans._detect import open_scan
from drp.io.scans._spacing import spacing_from
from drp.io.scans._stored import Stored
from drp.io.scans.formats._raw import Layout
from drp.units import _voxel_size_in_metres

_Name = FilePath
_BYTE_ORDERS = {"little": "little", "<": "little", "big": "big", ">": "big"}


def read_volume(
    path: _Name | Sequence[_Name],
    *,
    voxel_size: float | str | None = None,
    spacing: Sequence[float | str] | None = None,
    resample: bool = False,
    shape: Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    byte_order: Literal["little", "big"] | None = None,
    offset: int | None = None,
    dataset: str | None = None,
    lazy: bool | None = None,
    crop: str | Sequence[slice | tuple[int, int]] | None = None,
) -> Volume:
    """Read a scan, with the voxel size that it states. The slices lie along axis 0.

    The formats are TIFF; TIFF, PNG, BMP, JPEG, DICOM or text slices; raw, also with a scanner's
    ``.vgi``, ``.pcr`` or ``.xtekct`` file; MetaImage; NRRD; NIfTI; MRC; Avizo; MATLAB; VTK;
    ``.npy`` and ``.npz``; HDF5; NetCDF; and Zarr. Most may be compressed, or lie in an archive.
    A file that states its own shape and type needs neither. If they are given, they must agree.

    Args:
        path: A file, a folder of slices, a pattern such as ``"scan/*.png"``, or a list of slices in
            their order.
        voxel_size: Metres, or text with a unit such as ``"5.345 um"``. It wins over the file's.
        spacing: In place of ``voxel_size``, one such length for each axis.
        resample: Whether to resample unequal spacing to cubic voxels, as ``drp.resample`` does.
        shape: For a raw file, (slices, rows, columns): the last index runs fastest in the file.
        dtype: For a raw file, the type of a voxel: ``"uint8"`` by default.
        byte_order: For a raw file, ``"little"`` (the default) or ``"big"``.
        offset: For a raw file, the bytes of header before the first voxel.
        dataset: Which array or file to read, where a container or an archive holds several.
        lazy: Whether the voxels stay in the file until they are sliced. By default they do in a
            scan of more than 128 MiB.
        crop: The part to read, in voxels of the file: a slice or (start, stop) for each axis, or
            text such as ``"0:200,100:300,:"``. The rest is not read, where the format allows.

    Returns:
        The scan, with its voxel size in metres if that is known.
    """
    place, source = _check_path(path)
    edge = _voxel_size_in_metres(voxel_size)
    if edge is not None and spacing is not None:
        raise InputError("Give the voxel size or the spacing, not both.")
    if not isinstance(dataset, str | None):
        raise InputError(f"The dataset must be a name, not {dataset!r}.")
    stored = open_scan(place, _check_layout(shape, dtype, byte_order, offset), dataset)
    data: Any = stored.data
    if data.ndim not in (2, 3) or data.size == 0 or data.dtype.kind not in "biuf":
        raise InputError(
            f"{source} holds {data.dtype} in shape {data.shape}, where a scan is a 2D or 3D array "
            "of real numbers. Save one channel at one time."
        )

    if crop is not None:
        window = crop_window(crop, data.shape)
        data, source = part_of(data, window), f"{source} [{describe_window(window)}]"
    notes = list(stored.notes)
    if edge is not None:
        notes += _overruled_spacing(stored, source)
    elif spacing is None:
        spacing, remarks = spacing_from(stored.lengths, source)
        notes += remarks
    volume = Volume(data, edge, source=source, spacing=spacing)  # type: ignore[arg-type]
    if resample and volume.voxel_size is None:
        volume = _resample.resample(volume)
    if not (volume.data.nbytes > LARGEST_LOADED if lazy is None else lazy):
        volume = _loaded(volume)
    for note in notes:
        warn(DrpWarning(note))
    return volume


def _loaded(volume: Volume) -> Volume:
    data = np.asarray(volume.data)
    try:
        as_image(without_mask(data), (2, 3))
        return replace(volume, data=data)
    except InputError as error:
        raise InputError(f"{volume.source}: {error}") from error


def _overruled_spacing(stored: Stored, source: str) -> list[str]:
    try:
        stated, _ = spacing_from(stored.lengths, source)
    except InputError:
        return []
    if stated is None or is_cubic(stated):
        return []
    return [
        f"{source} states the unequal spacing {describe_spacing(stated)}, but the voxel size that "
        "was given makes its voxels cubes. If the file is right, leave that out and resample."
    ]


def _check_path(path: Any) -> tuple[Path | list[Path], str]:
    """The path or paths, and a name for them."""
    names = list(path) if isinstance(path, list | tuple) else [path]
    if not names or not all(isinstance(name, str | os.PathLike) and str(name) for name in names):
        raise InputError(f"Expected the name of a file, not {path!r:.60}.")
    files = [Path(os.path.expanduser(name)) for name in names]
    if isinstance(path, list | tuple):
        return files, f"{files[0]} to {files[-1].name}"
    return files[0], str(files[0])


def _check_layout(shape: Any, dtype: Any, byte_order: Any, offset: Any) -> Layout:
    voxel_type = None if dtype is None else _check_dtype(dtype)
    order = None if byte_order is None else _BYTE_ORDERS.get(str(byte_order).lower())
    if byte_order is not None and order is None:
        raise InputError(f"The byte order must be 'little' or 'big', not {byte_order!r}.")
    if voxel_type is not None:
        # NumPy forgets a "<" on a little-endian machine.
        in_type = _BYTE_ORDERS.get(dtype[:1] if isinstance(dtype, str) else voxel_type.byteorder)
        if order and in_type and order != in_type:
            raise InputError(f"The dtype {dtype!r} is {in_type}-endian, not {order}-endian.")
        order = order or in_type
    return Layout(
        None if shape is None else _check_shape(shape),
        voxel_type,
        order,
        None if offset is None else check_whole_number(offset, "header offset", least=0),
    )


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
