"""Finding out what a path holds, by its content first and its name second."""

import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath

import numpy as np

from drp.errors import InputError
from drp.image._lazy import LazyArray
from drp.io.scans._archives import ZIP_SIGNATURES, choose_member, is_tar, tar_members, zip_members
from drp.io.scans._folder import SLICE_FORMATS, files_in, find_series, open_slices
from drp.io.scans._hdf5 import HDF5_SIGNATURE, open_hdf5
from drp.io.scans._headers import Beside, read_header
from drp.io.scans._numpy import NPY_SIGNATURE, open_npy, open_npz
from drp.io.scans._pictures import PNG_SIGNATURE
from drp.io.scans._raw import Layout, open_raw
from drp.io.scans._stored import Stored, reading
from drp.io.scans._streams import Stream
from drp.io.scans._tiff import TIFF_SIGNATURES, open_tiff
from drp.io.scans._zarr import ZARR_MARKERS, is_zarr, open_zarr

_SIGNATURES = {
    "TIFF": TIFF_SIGNATURES,
    "NumPy": (NPY_SIGNATURE,),
    "zip": ZIP_SIGNATURES,
    "HDF5": (HDF5_SIGNATURE,),
    "header": (b"NRRD000", b"\xef\xbb\xbfNRRD000", b"ObjectType =", b"NDims ="),
    "slice": (PNG_SIGNATURE,),
    "NetCDF-3": (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
}
_BY_SUFFIX = {
    **dict.fromkeys([".mhd", ".mha"], "header"),
    **dict.fromkeys([".h5", ".hdf5", ".hdf"], "HDF5"),
    **dict.fromkeys([".bmp", ".txt", ".csv", ".tsv", ".asc"], "slice"),
}
_SIGNED = {".tif", ".tiff", ".npy", ".npz", ".zip", ".tar", ".tgz", ".png", ".nc", ".nrrd", ".nhdr"}
_UNSUPPORTED = {
    *(".7z", ".am", ".dcm", ".gif", ".jp2", ".jpeg", ".jpg", ".mat", ".nii", ".pickle", ".pkl"),
    *(".rar", ".txm", ".txrm", ".vti", ".vtk", ".xlsx", ".zst"),
}


def open_scan(path: Path | Sequence[Path], layout: Layout, dataset: str | None) -> Stored:
    """The scan at a path, with its header checked and its voxels still unread."""
    if not isinstance(path, Path):
        _refuse_dataset(dataset, "A list of slices")
        return _agreeing(open_slices(path, "the list of files"), layout, "the list of files")
    with reading(path):
        store = path.parent if path.name in ZARR_MARKERS else path
        if is_zarr(store):
            return _agreeing(open_zarr(store, dataset), layout, path)
        if path.is_dir() or (not path.exists() and set(str(path)) & set("*?[")):
            return _open_several(path, layout, dataset)
        if path.stat().st_size == 0:
            raise InputError(f"The file {path} is empty (0 bytes).")
        return _open_stream(Stream.of(path), partial(_on_disk, path.parent), layout, dataset)


def _open_several(path: Path, layout: Layout, dataset: str | None) -> Stored:
    files = files_in(path)
    if not files:
        raise InputError(
            f"The folder {path} has no files." if path.is_dir() else f"No file matches {path}."
        )
    if len(files) > 1 or files[0].suffix.lower() in SLICE_FORMATS:
        files, strays = find_series(files, path)
        if len(files) > 1:
            _refuse_dataset(dataset, path)
            return _agreeing(open_slices(files, path, strays), layout, path)
    stored = open_scan(files[0], layout, dataset)
    if path.is_dir() and stored.data.ndim == 2:
        note = f"The only slice in {path} is {files[0].name}."
        return replace(stored, notes=(*stored.notes, note))
    return stored


def _open_stream(packed: Stream, beside: Beside, layout: Layout, dataset: str | None) -> Stored:
    # Voxels may happen to start like another format.
    if packed.name.lower().endswith(".raw") and _fills(packed, layout):
        stream, kind = packed, "raw"
    else:
        stream = packed.unpacked()
        kind = _kind(stream)
    if kind in ("zip", "tar"):
        members = zip_members(stream) if kind == "zip" else tar_members(stream)
        if members and all(name.endswith(".npy") for name in members):
            return _agreeing(open_npz(members, dataset, stream), layout, stream)
        name = choose_member(members, dataset, stream)
        if members[name].suffix in (".zip", ".tar", ".tgz"):
            raise InputError(f"{stream} holds another archive, {name}. Unpack it first.")
        inside = partial(_in_archive, members, posixpath.dirname(name))
        return _open_stream(members[name], inside, layout, None)
    if kind in ("TIFF", "HDF5", "slice") and stream.layers:
        raise InputError(f"{stream} is a compressed or archived {kind} file. Unpack it first.")
    if kind == "HDF5":
        return _agreeing(open_hdf5(Path(stream.name), dataset), layout, stream)
    _refuse_dataset(dataset, stream)
    if kind == "raw":
        return _open_raw(stream, beside, layout)
    if kind == "TIFF":
        stored = open_tiff(Path(stream.name))
    elif kind == "NumPy":
        stored = open_npy(stream)
    elif kind == "header":
        stored = read_header(stream).open(beside)
    else:
        stored = _open_slice(Path(stream.name), layout)
    return _agreeing(stored, layout, stream)


def _fills(stream: Stream, layout: Layout) -> bool:
    width = np.dtype(layout.dtype or np.uint8).itemsize
    return layout.shape is not None and (
        stream.size == (layout.offset or 0) + np.prod(layout.shape, dtype=object) * width
    )


def _kind(stream: Stream) -> str:
    start, suffix = stream.start(512), stream.suffix
    kind = next((name for name, keys in _SIGNATURES.items() if start.startswith(keys)), None)
    if kind == "NetCDF-3":
        raise InputError(
            f"{stream} is classic NetCDF, which is not supported. Convert it to NetCDF-4, as "
            "with: nccopy -k nc4 old.nc new.nc"
        )
    if suffix in _UNSUPPORTED and kind in (None, "zip"):
        raise InputError(
            f"Cannot read {stream}: {suffix} files are not supported. Save the scan as a TIFF "
            "stack, as PNG slices or as a raw file."
        )
    kind = kind or ("tar" if is_tar(start) else _BY_SUFFIX.get(suffix))
    if kind is None and suffix in _SIGNED:
        raise InputError(
            f"{stream} does not start as a {suffix} file does: it is damaged, "
            "truncated or of another format. If it holds raw voxels, rename it to end in .raw."
        )
    return kind or "raw"


def _open_raw(stream: Stream, beside: Beside, layout: Layout) -> Stored:
    """A raw file, by the header beside it that names it, unless the user describes it in full."""
    name = PurePath(stream.name).name
    stems = dict.fromkeys([name, PurePath(name).stem, PurePath(PurePath(name).stem).stem])
    for sidecar in filter(None, (beside(s + end) for s in stems for end in (".mhd", ".nhdr"))):
        with reading(sidecar):
            header = read_header(sidecar)
        target = header.find_data(beside)
        if target is None or PurePath(target.name).name != name:
            continue
        if layout.shape is None or (layout.byte_order, layout.offset) == (None, None):
            return _agreeing(header.open(beside), layout, sidecar)
        lengths = header.lengths if header.shape == layout.shape else ()
        return replace(open_raw(stream, layout), lengths=lengths)
    return open_raw(stream, layout)


def _open_slice(file: Path, layout: Layout) -> Stored:
    stored = open_slices([file], file).with_axes((1, 2))
    data, shape = stored.data, layout.shape
    # A text file may list the voxels of a whole volume, in one column or row by row.
    if (
        SLICE_FORMATS.get(file.suffix.lower()) == "text"
        and shape is not None
        and np.prod(shape, dtype=object) == data.size
        and (1 in data.shape or data.shape[1] == shape[-1])
    ):
        values = np.asarray(data).reshape(shape)
        return Stored(LazyArray(shape, data.dtype, values.__getitem__), notes=stored.notes)
    return stored


def _on_disk(folder: Path, name: str) -> Stream | None:
    file = folder / name
    if not file.is_file() and file.parent.is_dir():  # Windows ignores the case of a name.
        same = (f for f in file.parent.iterdir() if f.name.casefold() == file.name.casefold())
        file = next(same, file)
    return Stream.of(file) if file.is_file() else None


def _in_archive(members: Mapping[str, Stream], folder: str, name: str) -> Stream | None:
    wanted = posixpath.normpath(posixpath.join(folder, name))
    same = (stream for key, stream in members.items() if key.casefold() == wanted.casefold())
    return members.get(wanted) or next(same, None)


def _refuse_dataset(dataset: str | None, source: object) -> None:
    if dataset is not None:
        raise InputError(f"{source} holds one scan: leave out the dataset {dataset!r}.")


def _agreeing(stored: Stored, layout: Layout, source: object) -> Stored:
    """A scan that describes itself, without axes of length 1 beyond the third."""
    shape = stored.data.shape
    spare = [axis for axis, length in enumerate(shape) if length == 1][: max(0, len(shape) - 3)]
    stored = stored.with_axes([axis for axis in range(len(shape)) if axis not in spare])
    data = stored.data
    if (
        layout.shape not in (None, data.shape)
        or (layout.dtype or data.dtype).name != data.dtype.name
    ):
        raise InputError(
            f"{source} states its own shape {data.shape} and type {data.dtype.name}, which differ "
            "from those given. A shape and a dtype are only needed for raw files."
        )
    if layout.offset or (layout.byte_order and layout.dtype is None):
        raise InputError(
            f"{source} states its own layout. An offset and a byte order are only for raw files."
        )
    return stored
