"""Finding out what a path holds, by its content first and its name second."""

import fnmatch
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath

import numpy as np

from drp.errors import InputError
from drp.image._lazy import LazyArray
from drp.io.scans._archives import (
    ZIP_SIGNATURES,
    choose_member,
    holds_a_volume,
    is_tar,
    tar_members,
    zip_members,
)
from drp.io.scans._folder import files_in, find_series, open_slices, slice_format
from drp.io.scans._stored import Stored, reading
from drp.io.scans._streams import Stream
from drp.io.scans.formats._amira import AMIRA_SIGNATURES, open_amira
from drp.io.scans.formats._dicom import is_dicom, open_dicom
from drp.io.scans.formats._hdf5 import HDF5_SIGNATURE, open_hdf5
from drp.io.scans.formats._headers import Beside, read_header
from drp.io.scans.formats._matlab import open_matlab
from drp.io.scans.formats._netcdf import CLASSIC_SIGNATURES, open_blocks, open_netcdf
from drp.io.scans.formats._nifti_mrc import is_mrc, is_nifti, open_mrc, open_nifti
from drp.io.scans.formats._numpy import NPY_SIGNATURE, open_npy, open_npz
from drp.io.scans.formats._pictures import JPEG_SIGNATURE, PNG_SIGNATURE
from drp.io.scans.formats._raw import Layout, open_raw
from drp.io.scans.formats._scanners import (
    VOLUME_SIDECARS,
    scanner_log,
    sidecar_header,
    without_projections,
)
from drp.io.scans.formats._text import looks_like_numbers
from drp.io.scans.formats._tiff import TIFF_SIGNATURES, open_tiff
from drp.io.scans.formats._vtk import LEGACY_SIGNATURE, open_legacy_vtk, open_vti
from drp.io.scans.formats._zarr import ZARR_MARKERS, is_zarr, open_zarr

_SNIFFED = 512
_FEWEST_IN_A_LIST = 512
_SIGNATURES = {
    "TIFF": TIFF_SIGNATURES,
    "NumPy": (NPY_SIGNATURE,),
    "zip": ZIP_SIGNATURES,
    "HDF5": (HDF5_SIGNATURE, *CLASSIC_SIGNATURES),
    "header": (b"NRRD000", b"\xef\xbb\xbfNRRD000", b"ObjectType =", b"NDims ="),
    "slice": (PNG_SIGNATURE,),
    "Amira": AMIRA_SIGNATURES,
    "MATLAB": (b"MATLAB 5",),
    "MATLAB 7.3": (b"MATLAB 7",),
    "VTK": (LEGACY_SIGNATURE,),
}
_TESTS = {
    "DICOM": is_dicom,
    "NIfTI": is_nifti,
    "MRC": is_mrc,
    "VTI": lambda start: b"<VTKFile" in start,
    "tar": is_tar,
}
_BY_SUFFIX = {
    **dict.fromkeys([".mhd", ".mha"], "header"),
    **dict.fromkeys(VOLUME_SIDECARS, "sidecar"),
    **dict.fromkeys([".h5", ".hdf5", ".hdf"], "HDF5"),
    **dict.fromkeys([".bmp", ".txt", ".csv", ".tsv", ".asc"], "slice"),
    ".mrc": "MRC",
}
_SIGNED = {
    *(".tif", ".tiff", ".npy", ".npz", ".zip", ".tar", ".tgz", ".png", ".nc", ".nrrd", ".nhdr"),
    *(".am", ".dcm", ".jpeg", ".jpg", ".mat", ".nii", ".vti", ".vtk"),
}
_UNSUPPORTED = {".7z", ".gif", ".jp2", ".pickle", ".pkl", ".rar", ".txm", ".txrm", ".xlsx", ".zst"}
# These may hold several arrays.
_OF_ARRAYS = {"Amira": open_amira, "VTK": open_legacy_vtk, "VTI": open_vti, "MATLAB": open_matlab}


def open_scan(path: Path | Sequence[Path], layout: Layout, dataset: str | None) -> Stored:
    """The scan at a path, with its header checked and its voxels still unread."""
    if not isinstance(path, Path):
        files, source = list(map(Stream.of, path)), "the list of files"
        with reading(files[0]):
            if is_dicom(files[0].start(_SNIFFED)):
                return _agreeing(open_dicom(files, dataset, source), layout, source)
        _refuse_dataset(dataset, "A list of slices")
        return _agreeing(open_slices(files, source), layout, source)
    with reading(path):
        store = path.parent if path.name in ZARR_MARKERS else path
        if is_zarr(store):
            return _agreeing(open_zarr(store, dataset), layout, path)
        if path.is_dir() or (not path.exists() and set(str(path)) & set("*?[")):
            return _open_several(path, layout, dataset)
        if path.stat().st_size == 0:
            raise InputError(f"The file {path} is empty (0 bytes).")
        if path.name.lower().endswith("_rec.log"):
            return _open_several(path.parent, layout, dataset)
        return _open_stream(Stream.of(path), partial(_on_disk, path.parent), layout, dataset)


def _open_several(path: Path, layout: Layout, dataset: str | None) -> Stored:
    found = files_in(path)
    if not found:
        raise InputError(
            f"The folder {path} has no files." if path.is_dir() else f"No file matches {path}."
        )
    files = list(map(Stream.of, found))
    if len(blocks := [file for file in found if file.suffix == ".nc"]) > 1:
        return _agreeing(open_blocks(blocks, dataset, path), layout, path)
    volumes = [file for file in files if file.suffix == ".vol"]
    if len(volumes) == 1 and any(file.suffix in VOLUME_SIDECARS for file in files):
        files = volumes  # Any pictures beside it are its projections.
    beside = files if path.is_dir() else list(map(Stream.of, files_in(found[0].parent)))
    chosen = _series(files, beside, path, layout, dataset)
    if isinstance(chosen, Stored):
        return chosen
    stored = open_scan(Path(chosen.name), layout, dataset)
    if path.is_dir() and stored.data.ndim == 2:
        note = f"The only slice in {path} is {chosen.path.name}."
        return replace(stored, notes=(*stored.notes, note))
    return stored


def _series(
    files: list[Stream], beside: list[Stream], source: object, layout: Layout, dataset: str | None
) -> Stored | Stream:
    """The slices among some files as one scan, or else the one file that is left to open."""
    if len(files) == 1 and not slice_format(files[0]):
        return files[0]
    others = [file for file in files if not slice_format(file)]
    dicom = [file for file in others if 2 * len(others) >= len(files) and is_dicom(file.start(132))]
    if dicom:
        return _agreeing(open_dicom(dicom, dataset, source), layout, source)
    log = scanner_log(beside)
    files, strays = find_series(without_projections(files), source, log.step if log else 1)
    if len(files) == 1:
        return files[0]
    _refuse_dataset(dataset, source)
    stored = open_slices(files, source, strays)
    return _agreeing(log.applied(stored, source) if log else stored, layout, source)


def _open_archive(stream: Stream, kind: str, layout: Layout, dataset: str | None) -> Stored:
    members = zip_members(stream) if kind == "zip" else tar_members(stream)
    if members and all(name.endswith(".npy") for name in members):
        return _agreeing(open_npz(members, dataset, stream), layout, stream)
    files = list(members.values())
    if dataset is not None and "*" in dataset:
        matching = fnmatch.filter(members, dataset) or fnmatch.filter(members, f"*/{dataset}")
        if not matching:
            raise InputError(f"No file in {stream} matches {dataset}.")
        members, dataset = {name: members[name] for name in matching}, None
    slices = [each for each in members.values() if slice_format(each) or each.suffix == ".dcm"]
    if dataset is None and len(slices) > 1 and not holds_a_volume(members):
        chosen = _series(list(members.values()), files, stream, layout, None)
        if isinstance(chosen, Stored):
            return chosen
        dataset = next(name for name, each in members.items() if each is chosen)
    name = choose_member(members, dataset, stream)
    if members[name].suffix in (".zip", ".tar", ".tgz"):
        raise InputError(f"{stream} holds another archive, {name}. Unpack it first.")
    inside = partial(_in_archive, members, posixpath.dirname(name))
    return _open_stream(members[name], inside, layout, None)


def _open_stream(packed: Stream, beside: Beside, layout: Layout, dataset: str | None) -> Stored:
    # Voxels may happen to start like another format.
    if packed.name.lower().endswith(".raw") and _fills(packed, layout):
        stream, kind = packed, "raw"
    else:
        stream = packed.unpacked()
        kind = _kind(stream)
    if kind in ("zip", "tar"):
        return _open_archive(stream, kind, layout, dataset)
    if kind in ("HDF5", "MATLAB 7.3") and stream.layers:
        raise InputError(f"{stream} is a compressed or archived {kind} file. Unpack it first.")
    if kind == "HDF5":
        stored = open_netcdf(Path(stream.name), dataset)
    elif kind == "MATLAB 7.3":
        stored = open_hdf5(Path(stream.name), dataset, matlab=True)
    elif kind == "DICOM":
        stored = open_dicom([stream], dataset, stream)
    elif kind in _OF_ARRAYS:
        stored = _OF_ARRAYS[kind](stream.held(), dataset)
    else:
        _refuse_dataset(dataset, stream)
        if kind == "raw":
            return _open_raw(stream, beside, layout)
        stored = _open_single(stream, kind, beside, layout)
    return _agreeing(stored, layout, stream)


def _open_single(stream: Stream, kind: str, beside: Beside, layout: Layout) -> Stored:
    if kind == "TIFF":
        return open_tiff(stream.held())
    if kind == "NumPy":
        return open_npy(stream)
    if kind == "NIfTI":
        return open_nifti(stream, beside)
    if kind == "MRC":
        return open_mrc(stream)
    if kind == "header":
        return read_header(stream).open(beside)
    if kind == "sidecar":
        return sidecar_header(stream, beside).open(beside)
    return _open_slice(stream, layout)


def _fills(stream: Stream, layout: Layout) -> bool:
    if layout.shape is None:
        return False
    width = np.dtype(layout.dtype or np.uint8).itemsize
    needed = (layout.offset or 0) + np.prod(layout.shape, dtype=object) * width
    return bool(stream.size(needed) == needed)


def _kind(stream: Stream) -> str:
    start, suffix = stream.start(_SNIFFED), stream.suffix
    kind = next((name for name, keys in _SIGNATURES.items() if start.startswith(keys)), None)
    if suffix in _UNSUPPORTED and kind in (None, "zip"):
        raise InputError(
            f"Cannot read {stream}: {suffix} files are not supported. Save the scan as a TIFF "
            "stack, as PNG slices or as a raw file."
        )
    kind = kind or next((name for name, test in _TESTS.items() if test(start)), None)
    kind = kind or _BY_SUFFIX.get(suffix)
    # Three bytes are too few to tell a JPEG from voxels.
    if kind is None and suffix in (".jpg", ".jpeg") and start.startswith(JPEG_SIGNATURE):
        return "slice"
    if kind is None and suffix in _SIGNED:
        raise InputError(
            f"{stream} does not start as a {suffix} file does: it is damaged, "
            "truncated or of another format. If it holds raw voxels, rename it to end in .raw."
        )
    return kind or ("slice" if suffix != ".raw" and looks_like_numbers(start) else "raw")


def _open_raw(stream: Stream, beside: Beside, layout: Layout) -> Stored:
    """A raw file, by the header beside it that names it, unless the user describes it in full."""
    name = stream.path.name
    stems = dict.fromkeys([name, PurePath(name).stem, PurePath(PurePath(name).stem).stem])
    ends = (".mhd", ".nhdr", *VOLUME_SIDECARS, *[".hdr"] * (stream.suffix == ".img"))
    for sidecar in filter(None, (beside(stem + end) for stem in stems for end in ends)):
        with reading(sidecar):
            if sidecar.suffix == ".hdr":
                if layout.shape is None and is_nifti(sidecar.start(_SNIFFED)):
                    return _agreeing(open_nifti(sidecar, beside), layout, sidecar)
                continue
            is_scanners = sidecar.suffix in VOLUME_SIDECARS
            try:
                header = sidecar_header(sidecar, beside) if is_scanners else read_header(sidecar)
            except InputError:
                if is_scanners and layout.shape is not None:
                    continue
                raise
        target = header.find_data(beside)
        if target is None or target.path.name != name:
            continue
        by_user = is_scanners or (layout.byte_order, layout.offset) != (None, None)
        if layout.shape is None or not by_user:
            return _agreeing(header.open(beside), layout, sidecar)
        lengths = header.lengths if header.shape == layout.shape else ()
        typed = is_scanners and lengths and layout.dtype is None
        return replace(
            open_raw(stream, replace(layout, dtype=header.dtype) if typed else layout),
            lengths=lengths,
        )
    return open_raw(stream, layout)


def _open_slice(file: Stream, layout: Layout) -> Stored:
    stored = open_slices([file], file).with_axes((1, 2))
    data, shape = stored.data, layout.shape
    if slice_format(file) not in ("text", None):
        return stored
    # A text file may list the voxels of a whole volume, in one column or row by row.
    if shape is None:
        if 1 in data.shape and data.size >= _FEWEST_IN_A_LIST:
            edge = round(data.size ** (1 / 3))
            cube = f" A cube of {edge} would fit: --shape {edge},{edge},{edge}."
            raise InputError(
                f"{file} is text that lists {data.size:,} values, so it needs its shape (slices, "
                f"rows, columns): give shape= (--shape in the command)."
                + cube
                * (edge**3 == data.size)
            )
        return stored
    if np.prod(shape, dtype=object) != data.size:
        raise InputError(
            f"{file} is text with {data.size:,} values, which differ in number from the shape "
            f"{shape}."
        )
    if 1 in data.shape or shape[-1] == data.shape[1] or shape[0] == data.shape[0]:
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
