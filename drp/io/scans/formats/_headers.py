"""MetaImage (.mhd, .mha) and NRRD (.nrrd, .nhdr): a text header for raw voxels.

Both list the fastest axis first. NRRD is parsed here because pynrrd drops every character that is
not ASCII, which turns µm into m, and reads only whole files.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from drp.errors import InputError
from drp.io._encoding import decode
from drp.io.scans._spacing import Length, refuse_shear
from drp.io.scans._stored import Stored
from drp.io.scans._streams import Stream
from drp.io.scans.formats._raw import described_array

Beside = Callable[[str], Stream | None]
"""Finds a file by its name relative to a header."""

MET_TYPES = {
    **{"UCHAR": "u1", "CHAR": "i1", "USHORT": "u2", "SHORT": "i2", "UINT": "u4", "INT": "i4"},
    **{"ULONG": "u4", "LONG": "i4", "ULONG_LONG": "u8", "LONG_LONG": "i8"},
    **{"FLOAT": "f4", "DOUBLE": "f8"},
}
_NRRD_WIDTHS = {"char": 1, "short": 2, "shortint": 2, "int": 4, "longlong": 8, "longlongint": 8}
_NRRD_WIDTHS |= {f"int{8 * width}": width for width in (1, 2, 4, 8)}
_NRRD_PACKING = {"raw": "", "gzip": "gzip", "gz": "gzip", "bzip2": "bzip2", "bz2": "bzip2"}
_NRRD_SPATIAL_KINDS = {"domain", "space", "???", "none"}
_LONGEST_HEADER = 1 << 20


@dataclass(frozen=True)
class Header:
    """What a header says.

    Attributes:
        data_file: The file with the voxels, or None if they follow the header.
        end: Where the header ends, in bytes.
        lines: Lines of text to skip before the voxels.
        before: Bytes to skip before unpacking.
        after: Bytes to skip after unpacking; -1 if the voxels are the last bytes.
    """

    source: Stream
    shape: tuple[int, ...]
    dtype: np.dtype
    lengths: tuple[Length | None, ...]
    data_file: str | None
    end: int
    packing: str
    lines: int = 0
    before: int = 0
    after: int = 0

    def find_data(self, beside: Beside) -> Stream | None:
        if self.data_file is None:
            return self.source
        # A header may keep the path from another machine, or the name from before gzip.
        path = PureWindowsPath(self.data_file)
        names = (path.as_posix(), path.name, f"{path.name}.gz")
        return next(filter(None, map(beside, names)), None)

    def open(self, beside: Beside) -> Stored:
        if (stream := self.find_data(beside)) is None:
            raise InputError(f"{self.source} names the file {self.data_file}, which is missing.")
        start = self.end if self.data_file is None else 0
        if not self.packing and stream.name.lower().endswith(".gz") and not start:
            stream = stream.unpacked()
        with stream.open() as opened:
            opened.seek(start)
            for _ in range(min(self.lines, _LONGEST_HEADER)):
                start += len(opened.readline(_LONGEST_HEADER))
        start += self.before
        needed = math.prod(self.shape) * self.dtype.itemsize
        if self.packing:
            stream, start = stream.part(start).unpacked(self.packing), 0
        if self.after == -1:
            start = max(start, stream.size(start + needed) - needed)
        else:
            start += self.after
        data = described_array(stream, start, self.shape, self.dtype, self.source)
        return Stored(data, self.lengths)


def read_header(stream: Stream) -> Header:
    is_nrrd = stream.start(8).removeprefix(b"\xef\xbb\xbf").startswith(b"NRRD")
    try:
        header = _nrrd(stream) if is_nrrd else _metaimage(stream)
    except KeyError as error:
        raise InputError(
            f"The header {stream} lacks the field {error}: it is truncated, damaged or of another "
            "format."
        ) from error
    if header.data_file and re.match(r"LIST\b|\S*%\d*d\S*\s+-?\d", header.data_file):
        raise InputError(f"{stream} lists a file for each slice. Join them into one raw file.")
    if header.lengths and len(header.lengths) != len(header.shape):
        raise InputError(
            f"{stream} has {len(header.shape)} axes, but a spacing for {len(header.lengths)}."
        )
    return header


def _lines(stream: Stream) -> Iterator[tuple[str, int]]:
    """Each line, and the byte at which the next starts."""
    content, end = stream.start(_LONGEST_HEADER), 0
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = decode(content).encode()
    for line in re.finditer(rb"[^\n]*\n|[^\n]+" if b"\n" in content else rb"[^\r]+\r?", content):
        end += len(line[0])
        yield decode(line[0]).strip(), end


def _numbers(text: str) -> list[float]:
    """Numbers apart by spaces. Some writers follow their locale, and use a decimal comma."""
    return [float(word.strip(",").replace(",", ".")) for word in text.split()]


def _check_axes(shape: tuple[int, ...], count: str | None, stream: Stream) -> None:
    if count is not None and int(count) != len(shape):
        raise InputError(f"{stream} states {count} dimensions, but gives {len(shape)} sizes.")


def _metaimage(stream: Stream) -> Header:
    fields, end = {}, 0
    for line, end in _lines(stream):  # noqa: B007
        key, _, value = line.partition("=")
        fields[key.strip().lower()] = value.strip()
        if fields.get("elementdatafile", "").upper() == "LOCAL":
            break

    def flag(name: str, default: bool = False) -> bool:
        return fields[name].lower().startswith(("t", "1")) if name in fields else default

    shape = tuple(int(word) for word in fields["dimsize"].split())[::-1]
    _check_axes(shape, fields.get("ndims"), stream)
    code = MET_TYPES.get(fields["elementtype"].upper().removeprefix("MET_"))
    if code is None or int(fields.get("elementnumberofchannels", 1)) != 1:
        raise InputError(f"{stream} does not hold one number per voxel. Save a single channel.")
    if not flag("binarydata", default=True):
        raise InputError(f"{stream} holds its voxels as text. Save them as binary.")
    big = flag("binarydatabyteordermsb", default=flag("elementbyteordermsb"))
    for name in ("transformmatrix", "orientation", "rotation"):
        if len(matrix := _numbers(fields.get(name, ""))) == len(shape) ** 2:
            refuse_shear(np.reshape(matrix, (len(shape), -1)), stream)
    unit = (fields.get("distanceunits") or fields.get("unit", "")).strip("?")
    spacing = _numbers(fields.get("elementspacing") or fields.get("elementsize", ""))
    skip, packed = int(fields.get("headersize", 0)), flag("compresseddata")
    data_file = fields["elementdatafile"].strip('"')
    is_local = data_file.upper() == "LOCAL"
    if is_local and skip > 0:  # It counts from the start of the file.
        end, skip = max(end, skip), 0
    return Header(
        stream,
        shape,
        np.dtype((">" if big else "<") + code),
        tuple(Length(abs(step), unit, usually_mm=True) for step in spacing[::-1]),
        None if is_local else data_file,
        end,
        packing="zlib" if packed else "",
        before=max(skip, 0),
        after=min(skip, 0),
    )


def _nrrd(stream: Stream) -> Header:
    fields, end = {}, 0
    for line, end in _lines(stream):  # noqa: B007
        if not line:
            break
        key, _, value = line.partition(":")
        if not line.startswith("#") and not value.startswith("="):
            fields[key.replace(" ", "").lower()] = value.strip()

    shape = tuple(int(word) for word in fields["sizes"].split())[::-1]
    _check_axes(shape, fields.get("dimension"), stream)
    for kind, length in zip(fields.get("kinds", "").split()[::-1], shape, strict=False):
        if length > 1 and kind.lower() not in _NRRD_SPATIAL_KINDS:
            raise InputError(f"{stream} has an axis of kind {kind}. Save a single channel.")
    if (packing := _NRRD_PACKING.get(fields["encoding"].lower())) is None:
        raise InputError(f"{stream} has the encoding {fields['encoding']}. Save it as raw or gzip.")
    dtype = _nrrd_type(fields["type"], stream)
    if dtype.itemsize > 1:
        dtype = dtype.newbyteorder({"little": "<", "big": ">"}[fields["endian"].lower()])  # type: ignore[arg-type]
    return Header(
        stream,
        shape,
        dtype,
        _nrrd_lengths(fields, stream)[::-1],
        fields.get("datafile"),
        end,
        packing,
        lines=int(fields.get("lineskip", 0)),
        after=int(fields.get("byteskip", 0)),
    )


def _nrrd_type(name: str, stream: Stream) -> np.dtype:
    plain = name.lower().replace(" ", "").removesuffix("_t")
    if plain in ("float", "double"):
        return np.dtype("f4" if plain == "float" else "f8")
    if (width := _NRRD_WIDTHS.get(re.sub("^(unsigned|signed|u)", "", plain))) is None:
        raise InputError(f"{stream} has the type {name}, which is not a type of voxel.")
    return np.dtype(f"{'u' if plain.startswith('u') else 'i'}{width}")


def _nrrd_lengths(fields: dict[str, str], stream: Stream) -> tuple[Length | None, ...]:
    def units(key: str) -> list[str]:
        text = fields.get(key, "")
        return re.findall(r'"([^"]*)"', text) or text.split()

    if "spacedirections" not in fields:
        steps = _numbers(fields.get("spacings", ""))
        names = units("units") or units("spaceunits")
        return tuple(
            None if math.isnan(step) else Length(abs(step), unit, usually_mm=True)
            for step, unit in zip(steps, names + [""] * len(steps), strict=False)
        )
    lengths: list[Length | None] = []
    directions = []
    for text in re.findall(r"\(([^)]*)\)|none", fields["spacedirections"]):
        vector = np.array(text.split(",") if text else [], dtype=float)
        if not (step := float(np.linalg.norm(vector))) > 0:
            lengths.append(None)
            continue
        names = units("spaceunits") + [""] * len(vector)
        lengths.append(Length(step, names[abs(vector).argmax()], usually_mm=True))
        directions.append(vector)
    refuse_shear(directions, stream)
    return tuple(lengths)
