"""HDF5 files, and NetCDF-4, which is HDF5 with conventions."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._extras import import_extra
from drp.errors import InputError
from drp.image._blocks import Window
from drp.image._lazy import LazyArray
from drp.io.scans._spacing import Length, as_text, best_of, from_attributes, from_coordinates
from drp.io.scans._stored import Stored, Unchanged, choose_array, missing_chunks
from drp.io.scans.formats._conventions import anu_attributes, as_meant

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LONGEST_COORDINATE = 1 << 24


def file_attributes(file: Path) -> dict[str, Any]:
    with _h5py().File(file, "r") as store:
        return _attributes(store)


def open_hdf5(file: Path, dataset: str | None, *, matlab: bool = False) -> Stored:
    """MATLAB stores its arrays with the axes reversed, and keeps its own records under ``#``."""
    h5py = _h5py()
    with h5py.File(file, "r") as store:
        shapes = {}

        def note(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and item.shape:
                is_text = as_text(item.attrs.get("MATLAB_class")) == "char"
                if not (matlab and (name.startswith("#") or is_text)):
                    shapes[name] = item.shape[:: -1 if matlab else 1]

        store.visititems(note)
        if dataset is not None and dataset in store:  # It may be a link, which is not visited.
            note(dataset.strip("/"), store[dataset])
        name = choose_array(shapes, dataset, file)
        array = store[name]
        notes = _check_storage(array, file)
        read = partial(Unchanged(file.absolute()), _read, file.absolute(), name)
        stored = Stored(LazyArray(array.shape, array.dtype, read), _lengths(array), notes)
        if matlab:
            return replace(stored.with_axes(range(array.ndim)[::-1]), lengths=stored.lengths)
        attributes = anu_attributes(name, _attributes(store)) | _attributes(array)
        return as_meant(stored, attributes, f"{name} in {file}")


def _h5py() -> Any:
    return import_extra("h5py", extra="formats", purpose="Reading HDF5 and NetCDF-4")


def _read(file: Path, name: str, window: Window) -> NDArray:
    with _h5py().File(file, "r") as store:
        return np.asarray(store[name][window])


def _check_storage(array: Any, file: Path) -> tuple[str, ...]:
    """HDF5 reads whatever is not there as a fill value, without a word."""
    name = f"{array.name} in {file}"
    if array.is_virtual or array.external:
        raise InputError(f"{name} only points to other data. Copy it into a file of its own.")
    settings = array.id.get_create_plist()
    for index in range(settings.get_nfilters()):
        code, *_, label = settings.get_filter(index)
        if not _h5py().h5z.filter_avail(code):
            raise InputError(
                f"{name} is compressed with the plug-in {as_text(label) or code}. Import "
                "hdf5plugin first, or save it with gzip."
            )
    if array.chunks is None:
        return missing_chunks(array.id.get_storage_size() >= array.nbytes, 1, None, name)
    # HDF5 unpacks all of a chunk before it looks at its size.
    most = array.id.get_num_chunks() * (2 * math.prod(array.chunks) * array.dtype.itemsize + 1024)
    if array.id.get_storage_size() > most:
        raise InputError(f"{name} is damaged: its chunks are larger than their voxels.")
    counts = (-(-length // chunk) for length, chunk in zip(array.shape, array.chunks, strict=True))
    return missing_chunks(array.id.get_num_chunks(), math.prod(counts), array.fillvalue, name)


def _attributes(item: Any) -> dict[str, Any]:
    attributes = {}
    for key in item.attrs:
        try:
            attributes[as_text(key)] = item.attrs[key]
        except (OSError, TypeError):  # A type that NumPy has no match for.
            continue
    return attributes


def _lengths(array: Any) -> tuple[Length | None, ...]:
    if array.name.endswith("/VoxelData") and "Spacing" in array.parent:  # ITK lists x first.
        steps = np.ravel(array.parent["Spacing"])[::-1].tolist()
        if len(steps) == array.ndim:
            return tuple(Length(abs(step), usually_mm=True) for step in steps)
    sources = [
        [_coordinate(axis) for axis in array.dims],
        from_attributes(_attributes(array), array.ndim),
    ]
    item = array
    while item.name != "/":
        item = item.parent
        small = {
            key: child[()]
            for key in item
            if isinstance(child := item.get(key), _h5py().Dataset) and 0 < (child.size or 0) <= 3
        }
        sources.append(from_attributes(small | _attributes(item), array.ndim))
    return best_of(*sources)


def _coordinate(axis: Any) -> Length | None:
    for scale in axis.values():
        # NetCDF keeps an unwritten scale for a dimension that has no coordinates.
        if scale.id.get_storage_size() and scale.size <= _LONGEST_COORDINATE:
            return from_coordinates(scale[()], scale.attrs.get("units", scale.attrs.get("unit")))
    return None
