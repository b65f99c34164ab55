"""Slices as tables of numbers, such as ImageJ's text images."""

import math
import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io._encoding import decode_file
from drp.io.scans._stack import Slice
from drp.io.scans._stored import Unchanged
from drp.io.scans._streams import Stream

_PADDING = " \t,;\"'\x1a"
_FEWEST_NUMBERED_COLUMNS = 8


def looks_like_numbers(start: bytes) -> bool:
    """Whether a file starts with numbers as text, and not with voxels that pass for digits."""
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        start = start[2:].replace(b"\0", b"")
    start = start.removeprefix(b"\xef\xbb\xbf")
    only_numbers = re.fullmatch(rb"[-+.eE\d \t\r\n,;]+", start) is not None
    return only_numbers and len(re.findall(rb"\d[ \t\r\n,;]", start)) > len(start) / 30


def text_slice(file: Stream) -> Slice:
    """A text slice, whose type is the smallest that holds its values exactly."""
    values = _parse(file)
    with np.errstate(invalid="ignore"):
        types = (np.dtype(name) for name in ("uint8", "uint16", "int16", "int32"))
        dtype = next((kind for kind in types if (values.astype(kind) == values).all()), None)
    read = partial(Unchanged(file.file), _read, file)
    return Slice(file.path.name, (len(values), values.shape[1]), dtype or values.dtype, read)


def starts_with_column_numbers(item: Slice) -> bool:
    """Whether the first row counts the columns, as in a table that pandas saved."""
    row = item.read(slice(0, 1))[0]
    return len(row) >= _FEWEST_NUMBERED_COLUMNS and row[0] in (0, 1) and all(np.diff(row) == 1)


def _read(file: Stream, rows: slice) -> NDArray:
    return _parse(file)[rows]


def _parse(file: Stream) -> NDArray:
    try:
        text, _ = decode_file(file.content())
    except InputError as error:
        raise InputError(f"{file} is not a plain table of numbers: it is not text.") from error
    lines = {
        number: line.strip(" \x1a")
        for number, line in enumerate(text.splitlines(), start=1)
        if line.strip(_PADDING) and not line.lstrip().startswith(("#", "sep="))
    }
    if not lines:
        raise InputError(f"{file} holds no numbers.")
    quoted = any("," in part for line in lines.values() for part in line.split('"')[1::2])
    lines = {number: _unquoted(line, quoted).rstrip(_PADDING) for number, line in lines.items()}
    text = "\n".join(lines.values())
    delimiter = _delimiter(text)
    if delimiter != "," and "," in text:
        if not re.search(r",(?!\d{3}(?!\d))|(?<!\d)(0|\d{4,}),", text):
            raise InputError(
                f"The commas in {file} may mark thousands or decimals. Save it with decimal "
                "points, and with no separator of thousands."
            )
        text = text.replace(",", ".")
    rows = text.split("\n")
    try:
        return np.loadtxt(rows, delimiter=delimiter, ndmin=2, comments=None)
    except ValueError as error:
        fault = _first_fault(dict(zip(lines, rows, strict=True)), delimiter) or error
        raise InputError(f"{file} is not a plain table of numbers: {fault}.") from error


def _unquoted(line: str, commas_in_numbers: bool) -> str:
    """A line without its quotes. If numbers hold commas, the commas between them become ;."""
    parts = line.split('"')
    if commas_in_numbers:
        parts[::2] = [part.replace(",", ";") for part in parts[::2]]
    return "".join(parts)


def _delimiter(text: str) -> str | None:
    """What stands between the values; None for any run of white space."""
    if ";" in text:
        return ";"
    if re.search(r"\d +[-+.\d]", text):
        return None
    # Split on tabs themselves, or an empty cell would shift the rest of its row.
    if re.search(r"\d *\t[ \t]*[-+.\d]", text):
        return "\t"
    return "," if "," in text else None


def _first_fault(lines: dict[int, str], delimiter: str | None) -> str | None:
    width = None
    for number, line in lines.items():
        cells = line.split(delimiter)
        for cell in cells:
            try:
                float(cell)
            except ValueError:
                return f"line {number} has {cell[:30]!r}"
        if len(cells) != (width := width or len(cells)):
            return f"line {number} has {len(cells)} values, where those before it have {width}"
    return None


def numbers_in(text: bytes, shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    """The numbers at the start of some text, for formats whose header gives shape and type."""
    count = math.prod(shape)
    words = text.split(maxsplit=count)[:count]
    if len(words) < count:
        raise EOFError(f"it holds {len(words):,} values, where the shape {shape} needs {count:,}")
    values = np.array(words, float)
    if dtype.kind != "f" and not (values.astype(dtype) == values).all():
        raise ValueError(f"its values are not all {dtype.name}")
    return values.astype(dtype).reshape(shape)
