"""The files inside a zip or tar archive."""

import tarfile
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath

from drp.errors import InputError
from drp.image._lazy import LARGEST_LOADED
from drp.io.scans._stored import listed
from drp.io.scans._streams import Stream, plausible_size

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_SCANS_BY_PREFERENCE = (
    {".mhd", ".nhdr", ".mha", ".nrrd"},
    {".raw", ".npy", ".bin", ".vol", ".img", ".ubc", ".h5", ".hdf5", ".nc"}
    | {".am", ".mat", ".nii", ".mrc", ".vtk", ".vti"},
    {".tif", ".tiff", ".dat"},
)
_MOST_UNPACKED_IN_TURN = 16
_NOTES = {"", ".txt", ".md", ".pdf", ".log", ".xml", ".json", ".html", ".doc", ".docx", ".info"}


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def zip_members(stream: Stream) -> dict[str, Stream]:
    members = {}
    with stream.open() as opened, zipfile.ZipFile(opened) as archive:
        for entry in archive.infolist():
            if entry.is_dir() or _is_hidden(entry.filename):
                continue
            # zipfile would read from the start of a large member to reach each part of it.
            large = entry.compress_type == zipfile.ZIP_STORED and entry.file_size > LARGEST_LOADED
            members[entry.filename] = stream.zip_member(entry, in_place=large)
    return members


def tar_members(stream: Stream) -> dict[str, Stream]:
    with stream.open() as opened, tarfile.open(fileobj=opened, mode="r:") as archive:
        entries = []
        for entry in archive:
            if stream.packed and entry.size > plausible_size(stream.file):
                raise InputError(
                    f"{stream} claims {entry.size:,} bytes for {entry.name}: it is damaged."
                )
            entries += [entry] * (entry.isfile() and not _is_hidden(entry.name))
    if any(entry.issparse() for entry in entries):
        raise InputError(f"{stream} holds sparse files. Unpack it first.")
    end = max((entry.offset_data + entry.size for entry in entries), default=0)
    if end > stream.size(end):
        raise EOFError(f"it ends before its file {entries[-1].name} does")
    # Each slice of a compressed archive would otherwise unpack all those before it.
    whole = stream.held() if len(entries) > _MOST_UNPACKED_IN_TURN else stream
    return {
        name: whole.part(entry.offset_data, entry.size, f"{stream}/{name}")
        for entry in entries
        for name in [str(PurePosixPath(entry.name))]
    }


def holds_a_volume(members: Mapping[str, Stream]) -> bool:
    """Whether a member is of a format that holds a whole scan, and never one slice of it."""
    return any(
        each.suffix in kind for each in members.values() for kind in _SCANS_BY_PREFERENCE[:2]
    )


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
            "in the command)."
        )
    return names[0]


def _is_hidden(name: str) -> bool:
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or (path.name.startswith(".") and path.name != ".zarray")
