"""Delimited text: its encoding, its delimiter and its rows."""

import csv
import io
import itertools
import re
import warnings
from collections import Counter
from typing import Any

import pandas as pd

from drp.errors import InputError
from drp.io._encoding import decode_file
from drp.io.tables._alignment import check_alignment, misaligned
from drp.io.tables._cells import NULL_WORDS, Kind, kind_of, read_cell
from drp.io.tables._layout import HEAD_ROWS, Grid, Layout, Wishes, find_layout

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT_MARK = re.compile(r"^(?:#+ +|%+ *(?=[^\W\d]))")
_NULL_SPELLINGS = ["", "NaN", *NULL_WORDS, *map(str.upper, NULL_WORDS)]
# Before 3.1, pandas by default drops the last digits of 0.00000000000000123.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def read_text(content: bytes, wishes: Wishes, delimiter: str | None, encoding: str | None) -> Grid:
    text, notes = decode_file(content, encoding)
    _refuse_other_formats(text[:2000].lstrip())
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    stream = io.BytesIO(text.encode())
    del text
    head_rows = HEAD_ROWS + (wishes.header_row or 0)
    lines = [line.decode() for line in itertools.islice(stream, 2 * head_rows)]
    delimiter = delimiter or _find_delimiter(lines)
    rows, ends = _split(lines, delimiter, head_rows)
    layout = find_layout(rows, wishes)
    if delimiter != "," and len(layout.units) > 1:
        notes.append(f"The columns are separated by {_DELIMITERS.get(delimiter, delimiter)}.")
    start = layout.first_data_row - 1
    marks = {mark for row in rows[start:] for cell in row if (mark := _decimal_mark(cell))}
    offset = len("".join(lines[: ends[start - 1]]).encode())
    # pandas may read the numbers only if there is no doubt about the decimal mark.
    decimal = wishes.decimal or (min(marks) if len(marks) == 1 else None)
    if not marks and delimiter == "," and not any("," in "".join(row) for row in rows[start:]):
        decimal = decimal or "."
    body = _read_body(stream, offset, layout, wishes, delimiter, decimal)
    check_alignment(body, layout, rows, delimiter)
    return Grid(
        layout=layout,
        body=body,
        notes=notes,
        decimal_marks=marks,
        default_decimal=None if delimiter == ";" else ".",
    )


def _refuse_other_formats(start: str) -> None:
    if re.search(r"^~V", start, re.MULTILINE | re.IGNORECASE):
        raise InputError(
            "It is a LAS well log, not a table of rows and columns: use drp.read_well."
        )
    if re.match(r"<\?xml|<!doctype|<html|<table|%PDF|[\[{]\s*[\"{]", start, re.IGNORECASE):
        raise InputError("It is HTML, XML, JSON or PDF. Save the table as CSV or .xlsx.")


def _split(lines: list[str], delimiter: str, count: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the number of lines up to the end of each."""
    if delimiter == " ":
        lines = [_COMMENT_MARK.sub("", line.replace("\t", " ").strip()) + "\n" for line in lines]
        # A unit in brackets belongs to the name before it.
        lines = [re.sub(r"(?<=[^\W\d]) (?=[(\[])", "\u00a0", line) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in itertools.islice(reader, count):
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} is not a row of a table: {error}.") from None
    return rows, ends


def _find_delimiter(lines: list[str]) -> str:
    """The one that leaves a row of names above the most digits that read as whole cells."""

    def merit(delimiter: str) -> tuple[bool, float]:
        try:
            rows = [row for row in _split(lines, delimiter, HEAD_ROWS)[0] if row]
        except InputError:
            return False, -1
        widths = Counter(map(len, rows))
        several = sum(count for width, count in widths.items() if width > 1) > widths[1] / 4
        named, digits = False, 0
        for row in rows:
            kinds = [kind_of(cell) for cell in row]
            named |= kinds.count(Kind.TEXT) > 1
            numbers = (cell for cell, kind in zip(row, kinds, strict=True) if kind == Kind.NUMBER)
            digits += sum(map(str.isdigit, "".join(numbers)))
        # Spaces also stand within names and remarks, so they are the last resort.
        if delimiter == " ":
            return named and several and digits > 0, digits / 2
        return named and several, digits

    sample = "".join(lines)
    return max([each for each in _DELIMITERS if each in sample or each == "\t"], key=merit)


def _decimal_mark(text: str) -> str | None:
    cell = read_cell(text)
    point, comma = cell.with_point == cell.with_point, cell.with_comma == cell.with_comma
    return None if point == comma else "." if point else ","


def _read_body(
    stream: io.BytesIO,
    offset: int,
    layout: Layout,
    wishes: Wishes,
    delimiter: str,
    decimal: str | None,
) -> pd.DataFrame:
    """Plain columns of numbers are read at full speed; all others come back as text."""
    places = list(range(len(layout.units)))
    # A first row of the full width keeps pandas from guessing the width, or an index.
    padding = (delimiter.join(["0"] * len(places)) + "\n").encode()
    content = padding + stream.getbuffer()[offset:]

    def read(**options: Any) -> pd.DataFrame:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    io.BytesIO(content),
                    sep=r"\s+" if delimiter == " " else delimiter,
                    header=None,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    keep_default_na=False,
                    **options,
                ).iloc[1:]
        except pd.errors.ParserError as error:
            if long := re.search(r"in line (\d+), saw (\d+)", str(error)):
                row = int(long[1]) + layout.first_data_row - 2
                raise misaligned(row, "more", delimiter) from None
            raise InputError("A quotation mark opens a cell and is never closed.") from None

    if decimal is None:
        body = read(dtype=object)
    else:
        nulls = [""] if delimiter == " " else _NULL_SPELLINGS
        body = read(decimal=decimal, na_values=nulls, **_EXACT_FLOATS)
        raw = {place for place in places if not _is_plain(body[place])}
        if raw := raw | set(layout.places(wishes.text_columns)):
            body[sorted(raw)] = read(dtype=object, usecols=sorted(raw))
    return body.set_axis(body.index + layout.first_data_row - 1)


def _is_plain(column: pd.Series) -> bool:
    """Whether it holds just finite numbers that a float can keep whole."""
    limit = 2**53 if column.dtype.kind == "i" else float("inf")
    return column.dtype.kind in "if" and not (column.abs() >= limit).any()
