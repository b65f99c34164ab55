"""Writing a volume as TIFF, raw or Zarr, with its voxel size."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from drp._extras import import_extra
from drp._files import FilePath, as_target, check_replaceable, written_aside
from drp.errors import InputError
from drp.image._labels import as_image
from drp.image._lazy import LazyArray
from drp.image._rock import Rock, RockLike
from drp.image._volume import Proportions, Volume
from drp.io.scans.formats._headers import MET_TYPES
from drp.io.scans.formats._zarr import is_zarr

_PORE, _SOLID = np.uint8(0), np.uint8(255)
_SLAB = 64
_IMAGEJ_TYPES = ("uint8", "uint16", "int16", "float32")
# Beyond what 32-bit offsets reach, ImageJ expects one header before all the slices.
_LARGEST_PAGED_TIFF = 2**32 - 2**26


def write_volume(path: FilePath, volume: RockLike, *, overwrite: bool = False) -> Path:
    """Write a rock, a volume or an array with its voxel size.

    A boolean array is written as 8-bit labels: 0 for pore and 255 for solid. So is a rock, unless
    it has several phases, whose labels it keeps. What lies round a core is 128.

    Args:
        path: Its ending chooses the format: ``.tif`` (an ImageJ stack), ``.raw`` (with a ``.mhd``
            header beside it) or ``.zarr`` (OME-Zarr).
        volume: A ``Rock``, a ``Volume``, or a 2D or 3D array.
        overwrite: Whether an existing file may be replaced.

    Returns:
        The path of the file.
    """
    target = check_target(path, overwrite=overwrite)
    if isinstance(volume, Rock):
        volume = volume.to_volume()
    elif not isinstance(volume, Volume):
        volume = Volume(volume if isinstance(volume, LazyArray) else as_image(volume, (2, 3)))  # type: ignore[arg-type]
    if not isinstance(volume.data, LazyArray):
        volume = replace(volume, data=as_image(volume.data, (2, 3)))
    with written_aside(target, overwrite=overwrite) as file:
        _WRITERS[target.suffix.lower()](file, volume)
    return target


def check_target(path: FilePath, *, overwrite: bool = False) -> Path:
    """The path, once it is known that a volume may be written there."""
    target = as_target(path, tuple(_WRITERS))
    for file in files_of(target):
        check_replaceable(file, overwrite=overwrite)
        if file.is_dir() and not is_zarr(file):
            raise InputError(f"{file} is a folder but not a Zarr store, so it is not replaced.")
    return target


def files_of(target: Path) -> list[Path]:
    return [target, target.with_suffix(".mhd")] if target.suffix.lower() == ".raw" else [target]


def _slabs(volume: Volume) -> Iterator[NDArray]:
    data = volume.data
    step = _SLAB if data.ndim == 3 else data.shape[0]
    for start in range(0, data.shape[0], step):
        slab = np.asarray(data[start : start + step])
        yield np.where(slab, _PORE, _SOLID) if slab.dtype == bool else slab


def _stored_type(volume: Volume) -> np.dtype:
    name = volume.data.dtype.name
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(name, name)).newbyteorder("<")


def _spacing_in(volume: Volume, metres_per_unit: float) -> tuple[list[float], bool]:
    """The spacing in a unit, and whether that unit is really known."""
    if volume.spacing is None or isinstance(volume.spacing, Proportions):
        return list(volume.spacing or (1.0,) * volume.data.ndim), False
    return [float(f"{step / metres_per_unit:.12g}") for step in volume.spacing], True


def _imagej_type(volume: Volume) -> str:
    if (name := _stored_type(volume).name) in _IMAGEJ_TYPES:
        return name
    with np.errstate(invalid="ignore", over="ignore"):
        for narrower in _IMAGEJ_TYPES:
            if all(np.array_equal(slab.astype(narrower), slab) for slab in _slabs(volume)):
                return narrower
    raise InputError(
        f"An ImageJ TIFF cannot hold these {name} values exactly. Write .raw or .zarr, or convert "
        "them to float32 first."
    )


def _write_tiff(file: Path, volume: Volume) -> None:
    shape, dtype = volume.data.shape, np.dtype(_imagej_type(volume))
    steps, has_unit = _spacing_in(volume, 1e-6)
    metadata: dict[str, Any] = {"axes": "ZYX"[-len(shape) :]}
    if volume.spacing is not None:
        metadata["unit"] = "micron" if has_unit else "pixel"
        if len(shape) == 3:
            metadata["spacing"] = steps[0]
    slices = (
        image.astype(dtype) for slab in _slabs(volume) for image in slab.reshape(-1, *shape[-2:])
    )
    tifffile.imwrite(
        file,
        slices,
        shape=shape,
        dtype=dtype,
        imagej=True,
        truncate=math.prod(shape) * dtype.itemsize > _LARGEST_PAGED_TIFF,
        resolution=(1 / steps[-1], 1 / steps[-2]),
        metadata=metadata,
    )


def _write_raw(file: Path, volume: Volume) -> None:
    dtype = _stored_type(volume)
    with file.open("wb") as stream:
        for slab in _slabs(volume):
            stream.write(np.ascontiguousarray(slab, dtype).data)
    # MetaImage lists the fastest axis first. ITK takes its lengths as mm, whatever unit is named.
    steps, has_unit = _spacing_in(volume, 1e-3)
    fields = {
        "ObjectType": "Image",
        "NDims": volume.data.ndim,
        "BinaryData": True,
        "BinaryDataByteOrderMSB": False,
        "DimSize": " ".join(map(str, volume.data.shape[::-1])),
        "ElementSpacing": " ".join(map(str, steps[::-1])),
        "DistanceUnits": "mm" if has_unit else "?",
        "ElementType": next(
            f"MET_{name}" for name, code in MET_TYPES.items() if code == dtype.str[1:]
        ),
        "ElementDataFile": file.name,
    }
    header = "".join(f"{key} = {value}\n" for key, value in fields.items())
    file.with_suffix(".mhd").write_text(header, encoding="utf-8")


def _write_zarr(folder: Path, volume: Volume) -> None:
    zarr = import_extra("zarr", extra="formats", purpose="Writing Zarr")
    shape = volume.data.shape
    steps, has_unit = _spacing_in(volume, 1e-6)
    unit = {"unit": "micrometer"} if has_unit else {}
    # OME-Zarr 0.4, on Zarr format 2, is the version that most viewers open.
    image = {
        "version": "0.4",
        "axes": [{"name": name, "type": "space", **unit} for name in "zyx"[-len(shape) :]],
        "datasets": [
            {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": steps}]}
        ],
    }
    group = zarr.create_group(folder, zarr_format=2, attributes={"multiscales": [image]})
    array = group.create_array(
        "0",
        shape=shape,
        dtype=_stored_type(volume),
        chunks=tuple(map(min, shape, (_SLAB, 256, 256)[-len(shape) :])),
        chunk_key_encoding={"name": "v2", "separator": "/"},
        # With every chunk stored, one that is missing can only have been lost.
        config={"write_empty_chunks": True},
    )
    start = 0
    for slab in _slabs(volume):
        array[start : start + len(slab)] = slab
        start += len(slab)


_WRITERS: dict[str, Callable[[Path, Volume], None]] = {
    ".tif": _write_tiff,
    ".tiff": _write_tiff,
    ".raw": _write_raw,
    ".zarr": _write_zarr,
}
