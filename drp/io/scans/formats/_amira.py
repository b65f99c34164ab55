"""Avizo and Amira lattices (.am): raw, run-length coded, zipped, or text."""

import math
import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io._encoding import decode
from drp.io.scans._spacing import Length
from drp.io.scans._stored import Stored, choose_array, decoded_whole
from drp.io.scans._streams import Stream
from drp.io.scans.formats._raw import described_array, leading_array
from drp.io.scans.formats._text import numbers_in

AMIRA_SIGNATURES = (b"# AmiraMesh", b"# Avizo")
_TYPES = {"byte": "u1", "sbyte": "i1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_LONGEST_HEADER = 1 << 22
_MARKER = re.compile(rb"[\r\n]@(\d+)[ \t]*\r?\n")
_FIELD = re.compile(
    r"(?m)^\s{0,80}Lattice\s*\{\s*(?P<type>\w+)(?:\[(?P<values>\d+)\])?\s+(?P<name>\w+)\s*\}"
    r"\s*=?\s*@(?P<number>\d+)(?:\s*\(\s*(?P<codec>\w+)\s*,\s*(?P<bytes>\d+)\s*\))?"
)
_BEST_RUN_LENGTH_RATIO = 64


def open_amira(file: Stream, dataset: str | None) -> Stored:
    start = file.start(_LONGEST_HEADER)
    marker = _MARKER.search(start)
    header = decode(start[: marker.start()]) if marker else ""
    lattice = re.search(r"define\s+Lattice\s+(\d+)\s+(\d+)\s+(\d+)", header)
    fields = {int(found["number"]): found for found in _FIELD.finditer(header)}
    if not (marker and lattice and fields):
        raise InputError(f"{file} holds no lattice of voxels: it is a mesh, or is truncated.")
    if (kind := re.search(r'CoordType\s+"(\w+)"', header)) and kind[1] != "uniform":
        raise InputError(f"{file} has {kind[1]} coordinates. Resample it to a uniform lattice.")
    shape = tuple(map(int, lattice.groups()))[::-1]
    scalars = {each["name"]: shape for each in fields.values() if (each["values"] or "1") == "1"}
    name = choose_array(scalars, dataset, file)
    style, lengths = header.partition("\n")[0].upper(), _lengths(header, shape)

    field, at = fields[int(marker[1])], marker.end()
    if "ASCII" in style:
        number = next(number for number, each in fields.items() if each["name"] == name)
        dtype = np.dtype(_TYPES[fields[number]["type"]])
        read = partial(_read_text, file, number, shape, dtype)
        return Stored(decoded_whole(file.file, shape, dtype, read), lengths)
    while field["name"] != name:
        plain = math.prod(shape) * int(field["values"] or 1) * int(_TYPES[field["type"]][1])
        at += int(field["bytes"] or plain)
        if not (marker := _MARKER.search(file.part(at).start(64))):
            raise EOFError(f"it ends before its field {name}")
        field, at = fields[int(marker[1])], at + marker.end()

    dtype = np.dtype(("<" if "LITTLE" in style else ">") + _TYPES[field["type"]])
    if not field["codec"]:
        return Stored(leading_array(file, at, shape, dtype), lengths)
    packed, size = file.part(at, int(field["bytes"])), math.prod(shape) * dtype.itemsize
    if field["codec"] == "HxZip":
        data = described_array(packed.unpacked("zlib"), 0, shape, dtype, "The header")
    elif field["codec"] != "HxByteRLE":
        raise InputError(f"{file} is compressed as {field['codec']}. Save it raw, or with zip.")
    elif packed.size() < int(field["bytes"]) or size > _BEST_RUN_LENGTH_RATIO * packed.size():
        raise EOFError(f"it holds too few bytes for the shape {shape}")
    else:
        data = decoded_whole(file.file, shape, dtype, partial(_read_runs, packed, shape, dtype))
    return Stored(data, lengths)


def _lengths(header: str, shape: tuple[int, ...]) -> tuple[Length | None, ...]:
    """The box runs from the centre of the first voxel to that of the last."""
    boxes = re.findall(r"(?m)^[ \t]*BoundingBox((?:[ \t]+[-+.\deE]+){6})", header)
    if not boxes:
        return ()
    unit = re.search(r'\bCoordinates\s+"([^"]*)"', header)
    widths = np.diff(np.array(boxes[-1].split(), float).reshape(3, 2)).ravel()[::-1].tolist()
    return tuple(
        Length(float(f"{abs(width) / (count - 1):.6g}"), unit[1] if unit else "")
        if count > 1
        else None
        for width, count in zip(widths, shape, strict=True)
    )


def _read_runs(packed: Stream, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    from drp_kernels.run_lengths import expand_runs

    values = np.empty(math.prod(shape) * dtype.itemsize, np.uint8)
    if expand_runs(np.frombuffer(packed.content(), np.uint8), values) != values.size:
        raise EOFError(f"its runs do not fill the shape {shape}")
    return values.view(dtype).reshape(shape)


def _read_text(file: Stream, number: int, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    _, *parts = _MARKER.split(file.content())
    return numbers_in(
        dict(zip(map(int, parts[::2]), parts[1::2], strict=True))[number], shape, dtype
    )
