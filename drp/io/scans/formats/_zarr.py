"""Zarr stores of format 2 and 3: plain arrays, groups and OME-Zarr images."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._extras import import_extra
from drp.errors import InputError
from drp.image._blocks import Window
from drp.image._lazy import LazyArray
from drp.io.scans._spacing import Length, best_of, from_attributes, from_coordinates
from drp.io.scans._stored import Stored, Unchanged, choose_array, missing_chunks
from drp.io.scans.formats._conventions import as_meant
from drp.io.scans.formats._zarr_chunks import Chunks

ZARR_MARKERS = ("zarr.json", ".zarray", ".zgroup")
_LONGEST_COORDINATE = 1 << 24


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ZARR_MARKERS)


def open_zarr(store: Path, dataset: str | None) -> Stored:
    root = store.absolute()
    found = _arrays(root, every_level=dataset is not None)
    shapes = {path.relative_to(root).as_posix(): array.shape for path, array in found}
    folder = root / choose_array(shapes, dataset, store)
    name = str(store / folder.relative_to(root))
    array = _open(folder)
    chunks = Chunks(array, folder)
    notes = missing_chunks(chunks.stored, chunks.expected, array.fill_value, name)
    header = next(folder / marker for marker in ZARR_MARKERS if (folder / marker).is_file())
    data = LazyArray(array.shape, array.dtype, partial(Unchanged(header), _read, folder, chunks))

    groups = {}
    for parent in folder.parents:
        if not is_zarr(parent):
            break
        groups[parent] = dict(_open(parent).attrs)
    for parent, attributes in groups.items():
        for image in _multiscales(attributes):
            for level in image["datasets"]:
                if parent / level["path"] == folder:
                    return _ome_level(Stored(data, notes=notes), image, level, name)
    described = (from_attributes(a, array.ndim) for a in (dict(array.attrs), *groups.values()))
    lengths = best_of(_coordinates(array, folder), *described)
    return as_meant(Stored(data, lengths, notes), dict(array.attrs), name)


def _open(folder: Path) -> Any:
    """The array or group in a folder, unless reading it would run code."""
    zarr = import_extra("zarr", extra="formats", purpose="Reading Zarr")
    if not is_zarr(folder):
        raise FileNotFoundError(None, None, str(folder))
    node = zarr.open(folder, mode="r")
    if isinstance(node, zarr.Array):
        settings = node.metadata.to_dict()
        if "pickle" in repr([settings.get(k) for k in ("filters", "compressor", "codecs")]).lower():
            raise InputError(f"{folder} holds pickled data, which is never loaded.")
    return node


def _read(folder: Path, chunks: Chunks, window: Window) -> NDArray:
    array = _open(folder)
    chunks.check_sizes(array, window)
    values = np.asarray(array[window])
    chunks.check_unchanged(array, window)  # Afterwards, since one may go while it is read.
    return values


def _arrays(folder: Path, *, every_level: bool) -> Iterator[tuple[Path, Any]]:
    """The numeric arrays at and below a folder. Of an OME image, only the finest level."""
    node = _open(folder)
    if hasattr(node, "dtype"):
        if node.dtype.kind in "biuf":
            yield folder, node
        return
    images = [] if every_level else _multiscales(dict(node.attrs))
    children = [folder / image["datasets"][0]["path"] for image in images]
    for child in children or sorted(filter(is_zarr, folder.iterdir())):
        yield from _arrays(child, every_level=every_level)


def _multiscales(attributes: dict[str, Any]) -> list[dict[str, Any]]:
    return attributes.get("ome", attributes).get("multiscales", [])


def _ome_level(stored: Stored, image: dict[str, Any], level: dict[str, Any], name: str) -> Stored:
    shape = stored.data.shape
    # Before version 0.4 the axes were bare names, or always these five.
    axes = [
        {"name": a} if isinstance(a, str) else a for a in image.get("axes", "tczyx"[-len(shape) :])
    ]
    scale = np.ones(len(shape))
    for owner in (level, image):
        for step in owner.get("coordinateTransformations", []):
            if step["type"] == "scale":
                scale *= step["scale"]
    spatial = []
    for index, (axis, length) in enumerate(zip(axes, shape, strict=True)):
        if axis.get("type", "space" if axis["name"].lower() in "zyx" else None) == "space":
            spatial.append(index)
        elif length > 1:
            raise InputError(
                f"{name} has shape {shape}, with several channels or times. Save one channel at "
                "one time."
            )
    lengths = [
        Length(step, axis.get("unit") or "")
        for step, axis in zip(scale.tolist(), axes, strict=True)
    ]
    return Stored(stored.data, tuple(lengths), stored.notes).with_axes(spatial)


def _coordinates(array: Any, folder: Path) -> list[Length | None]:
    """The steps of the arrays that xarray saves beside a variable, one for each dimension."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    lengths: list[Length | None] = [None] * array.ndim
    for axis, name in enumerate(names or ()):
        if name and is_zarr(folder.parent / name):
            scale = _open(folder.parent / name)
            if getattr(scale, "shape", None) == (min(array.shape[axis], _LONGEST_COORDINATE),):
                lengths[axis] = from_coordinates(scale[:], scale.attrs.get("units"))
    return lengths
