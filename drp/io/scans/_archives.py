"""The files inside a zip or tar archive."""

import struct
import tarfile
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath

from drp.errors import InputError
from drp.image._lazy import LARGEST_LOADED
from drp.io.scans._stored import listed
from drp.io.scans._streams import Stream

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_NAME_LENGTHS = struct.Struct("<26xHH")
_SCANS_BY_PREFERENCE = (
    {".mhd", ".nhdr", ".mha", ".nrrd"},
    {".raw", ".npy", ".bin", ".vol", ".img", ".ubc", ".h5", ".hdf5", ".nc"},
    {".tif", ".tiff", ".dat"},
)
_NOTES = {"", ".txt", ".md", ".pdf", ".log", ".xml", ".json", ".html", ".doc", ".docx", ".info"}


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def zip_members(stream: Stream) -> dict[str, Stream]:
    members = {}
    with stream.open() as opened, zipfile.ZipFile(opened) as archive:
        for entry in archive.infolist():
            if entry.is_dir() or _is_hidden(entry.filename):
                continue
            members[entry.filename] = stream.zip_member(entry.filename)
            plain = entry.compress_type == zipfile.ZIP_STORED and not entry.flag_bits & 1
            if plain and entry.file_size > LARGEST_LOADED:
                # zipfile would read from the start of the member to reach each part of it.
                opened.seek(entry.header_offset)
                lengths = _ZIP_NAME_LENGTHS.unpack(opened.read(_ZIP_NAME_LENGTHS.size))
                start = opened.tell() + sum(lengths)
                members[entry.filename] = _part(stream, entry.filename, start, entry.file_size)
    return members


def tar_members(stream: Stream) -> dict[str, Stream]:
    with stream.open() as opened, tarfile.open(fileobj=opened, mode="r:") as archive:
        entries = [entry for entry in archive if entry.isfile() and not _is_hidden(entry.name)]
    if any(entry.issparse() for entry in entries):
        raise InputError(f"{stream} holds sparse files. Unpack it first.")
    return {
        name: _part(stream, name, entry.offset_data, entry.size)
        for entry in entries
        for name in [str(PurePosixPath(entry.name))]
    }


def choose_member(members: Mapping[str, Stream], wanted: str | None, archive: Stream) -> str:
    """The file that was asked for, or else the only one that can be a scan."""
    if wanted is not None:
        names = [name for name in members if wanted in (name, PurePosixPath(name).name)]
        if not names:
            raise InputError(f"{archive} has no file {wanted!r}. It holds {listed([*members])}.")
    elif any(PurePosixPath(name).name in ("zarr.json", ".zarray") for name in members):
        raise InputError(f"{archive} holds a Zarr store. Unpack it first.")
    else:
        groups = [
            *([n for n in members if members[n].suffix in kind] for kind in _SCANS_BY_PREFERENCE),
            [name for name in members if members[name].suffix not in _NOTES],
            [name for name in members if not members[name].suffix],
            list(members),
        ]
        names = next(filter(None, groups), [])
    if not names:
        raise InputError(f"The archive {archive} is empty.")
    if len(names) > 1:
        raise InputError(
            f"{archive} holds several files: {listed(names)}. Choose one with dataset= (--dataset "
            "in the command). If they are slices, unpack them into a folder."
        )
    return names[0]


def _part(stream: Stream, name: str, start: int, length: int) -> Stream:
    if start + length > stream.size:
        raise EOFError(f"it ends before its file {name} does")
    return stream.part(start, length, f"{stream}/{name}")


def _is_hidden(name: str) -> bool:
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or (path.name.startswith(".") and path.name != ".zarray")
