"""Classic NetCDF, and the folders of NetCDF blocks that the CT lab of the ANU writes."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._blocks import Window
from drp.image._lazy import LazyArray
from drp.io.scans._spacing import best_of, from_attributes, from_coordinates
from drp.io.scans._stored import Stored, Unchanged, choose_array, reading
from drp.io.scans._streams import Stream
from drp.io.scans.formats._conventions import anu_attributes, as_meant
from drp.io.scans.formats._hdf5 import file_attributes, open_hdf5

CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def open_netcdf(file: Path, dataset: str | None) -> Stored:
    """One file of classic NetCDF, NetCDF-4 or plain HDF5."""
    stored, attributes = _open(file, dataset)
    if (count := _number(attributes, "number_of_files") or 1) > 1:
        note = f"{file} is one of {count} blocks of a scan. Give their folder to read them all."
        return replace(stored, notes=(*stored.notes, note))
    return stored


def open_blocks(files: Sequence[Path], dataset: str | None, source: object) -> Stored:
    """Files that each hold a run of slices, and say which."""
    blocks = []
    for file in files:
        with reading(file):
            stored, attributes = _open(file, dataset)
        if (first := _number(attributes, "zdim_range")) is None:
            raise InputError(f"{source} holds several NetCDF files. Name the one to read.")
        blocks.append((first, stored, _number(attributes, "zdim_total")))
    blocks.sort(key=lambda block: block[0])
    parts = [stored.data for _, stored, _ in blocks]
    starts, total = [0, *itertools.accumulate(map(len, parts))], blocks[0][2]
    if [first for first, *_ in blocks] != starts[:-1] or total not in (None, starts[-1]):
        raise InputError(
            f"The {len(blocks)} blocks in {source} hold {starts[-1]} slices, of {total}: a block "
            "is missing, or belongs to another scan."
        )
    if len({(part.shape[1:], part.dtype) for part in parts}) > 1:
        raise InputError(f"The blocks in {source} differ in size or type.")
    read = partial(_read_blocks, parts, starts)
    data = LazyArray((starts[-1], *parts[0].shape[1:]), parts[0].dtype, read)
    return replace(blocks[0][1], data=data)


def _read_blocks(parts: list[LazyArray], starts: list[int], window: Window) -> NDArray:
    wanted = np.arange(window[0].start, window[0].stop, window[0].step)
    pieces = []
    for part, start in zip(parts, starts, strict=False):
        if (own := wanted[(start <= wanted) & (wanted < start + len(part))] - start).size:
            pieces.append(part[own[0] : own[-1] + 1 : window[0].step, *window[1:]])
    return np.concatenate(pieces)


def _number(attributes: dict[str, Any], name: str) -> int | None:
    values = np.ravel(attributes.get(name, ()))
    return int(values[0]) if values.size and values.dtype.kind in "iuf" else None


def _open(file: Path, dataset: str | None) -> tuple[Stored, dict[str, Any]]:
    start = Stream.of(file).start(4)
    if start not in CLASSIC_SIGNATURES:
        return open_hdf5(file, dataset), file_attributes(file)
    if start == b"CDF\x05":
        raise InputError(
            f"{file} is NetCDF of the kind CDF-5, which is not supported. Convert it to NetCDF-4, "
            "as with: nccopy -k nc4 old.nc new.nc"
        )
    with _classic(file) as store:
        return _described(store, file, dataset), dict(store._attributes)


def _described(store: Any, file: Path, dataset: str | None) -> Stored:
    shapes = {name: each.shape for name, each in store.variables.items() if each.typecode() != "c"}
    name = choose_array(shapes, dataset, file)
    variable, of_file = store.variables[name], store._attributes
    scales = [store.variables.get(axis) for axis in variable.dimensions]
    lengths = best_of(
        [each and from_coordinates(each[:], getattr(each, "units", "")) for each in scales],
        *(from_attributes(each, len(scales)) for each in (variable._attributes, of_file)),
    )
    read = partial(Unchanged(file.absolute()), _read_classic, file.absolute(), name)
    stored = Stored(LazyArray(variable.shape, variable.data.dtype, read), lengths)
    attributes = anu_attributes(name, of_file) | variable._attributes
    return as_meant(stored, attributes, f"{name} in {file}")


@contextmanager
def _classic(file: Path) -> Iterator[Any]:
    from scipy.io import netcdf_file

    with file.open("rb") as stream:
        store = netcdf_file(stream, mmap=True)
        try:
            yield store
        finally:
            store._mm_buf = None  # The map then goes with the last view of it, with no warning.


def _read_classic(file: Path, name: str, window: Window) -> NDArray:
    with _classic(file) as store:
        return np.array(store.variables[name].data[window])
