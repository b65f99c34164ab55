"""The data section of a LAS file. No value is ever placed in a curve by guesswork."""

import csv
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io.tables._cells import NULL_WORDS

_CELL = re.compile(r'"[^"]*"|\S+')
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# In fixed columns, a wide negative number touches the one before it.
_RUN_ON = re.compile(rf"-?{_NUMBER}(?:-\d+\.\d*(?:[eE][-+]?\d+)?)+")
# Overflow in Fortran, and NaN or infinity in Microsoft's C.
_NO_NUMBER = re.compile(r"\*+|#+|-?1\.#\w+|-?nan(\(\w*\))?|", re.IGNORECASE)


def read_data(
    body: str,
    *,
    first_line: int,
    names: list[str],
    wrapped: bool,
    delimiter: str | None,
    nulls: Sequence[float],
) -> tuple[dict[str, NDArray], list[str]]:
    """Each curve as floats or text, and notes. ``first_line`` is the body's place in the file."""
    lines = body.split("\n")
    notes: list[str] = []
    first = next((line for line in lines if line.strip()[:1] not in ("", "#")), "")
    # Some wrapped files say that they are not.
    wrapped |= len(names) > 2 and re.fullmatch(rf"\s*-?{_NUMBER}\s*", first) is not None
    columns: list[NDArray]
    if (numbers := _plain_numbers(lines, len(names), wrapped, delimiter)) is not None:
        columns = list(np.ascontiguousarray(numbers.T))
    else:
        cells = _cells(lines, first_line, len(names), wrapped, delimiter)
        columns = [
            _column(name, cells[place :: len(names)], nulls, notes)
            for place, name in enumerate(names)
        ]
    for place, values in enumerate(columns):
        if values.dtype == float:
            # A null such as 0 or 9999 is a true depth.
            empty = [null for null in nulls if place or null < 0]
            values[np.isin(values, empty) | np.isinf(values)] = np.nan
    return dict(zip(names, columns, strict=True)), notes


def _plain_numbers(
    lines: list[str], width: int, wrapped: bool, delimiter: str | None
) -> NDArray[np.float64] | None:
    """The rows at full speed, if all are whole, hold just numbers and are wrapped alike."""
    if wrapped:
        lines = [line for line in lines if line and not line.isspace()]
        counts = np.cumsum([len(line.split(delimiter)) for line in lines[:width]])
        each = int(np.searchsorted(counts, width)) + 1
        if len(lines) % each:
            return None
        parts = [lines[start::each] for start in range(each)]
    else:
        parts = [lines]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            blocks = [np.loadtxt(part, delimiter=delimiter, ndmin=2) for part in parts]
        numbers = np.hstack(blocks) if wrapped else blocks[0]
    except ValueError:
        return None
    # NumPy takes the # of 1.#IND for the start of a comment, and would read 1.
    if numbers.shape[1] != width or not len(numbers) or any(".#" in line for line in lines):
        return None
    return numbers


def _cells(
    lines: list[str], first_line: int, width: int, wrapped: bool, delimiter: str | None
) -> list[str]:
    """Every cell in turn. Each row must end where a line ends."""
    cells: list[str] = []
    row_start, index_alone = first_line, None
    for number, line in enumerate(lines, first_line):
        if not (text := line.strip()) or text[0] == "#":
            continue
        found = _split(line, delimiter, None if wrapped else width)
        filled = len(cells) % width
        if not filled:
            if index_alone is None:
                index_alone = wrapped and len(found) == 1
            if index_alone and len(found) > 1:
                raise _uneven(f"The row that starts in line {row_start} does not have", width)
            row_start = number
        if not wrapped and len(found) != width:
            raise _uneven(f"Line {number} has {len(found)} values, not", width)
        if filled + len(found) > width:
            raise _uneven(f"The row that starts in line {row_start} does not have", width)
        cells += found
    if len(cells) % width:
        raise _uneven(f"The last row, from line {row_start}, does not have", width)
    if not cells:
        raise InputError("Its ~A section has no rows.")
    return cells


def _uneven(start: str, width: int) -> InputError:
    return InputError(
        f"{start} one value for each of the {width} curves, so its values cannot be placed. If the "
        "file was cut short or edited, complete or remove that row."
    )


def _split(line: str, delimiter: str | None, width: int | None) -> list[str]:
    if delimiter:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if len(cells) == width or (width is None and len(cells) > 1):
            return cells
    cells = _CELL.findall(line) if '"' in line else line.split()
    if len(cells) == width:
        return cells
    if width is not None:
        for mark in ";\t,":
            if line.count(mark) == width - 1:
                return line.split(mark)
    return [
        part
        for cell in cells
        for part in (re.split(r"(?<=[\d.])(?=-)", cell) if _RUN_ON.fullmatch(cell) else [cell])
    ]


def _column(name: str, cells: list[str], nulls: Sequence[float], notes: list[str]) -> NDArray:
    try:
        return np.array(cells, float)
    except ValueError:
        codes, distinct = pd.factorize(np.array(cells, object))
    quoted = np.array([cell.lstrip().startswith('"') for cell in distinct])
    words = np.array([cell.strip().strip('"') for cell in distinct], object)
    numbers = np.array([_number(word) for word in words])
    null = np.isin(numbers, nulls) | np.array(
        [word.lower() in NULL_WORDS or bool(_NO_NUMBER.fullmatch(word)) for word in words]
    )
    is_text = (np.isnan(numbers) & ~null)[codes]
    if is_text.sum() > (~null[codes]).sum() / 2 or ((~null).any() and quoted[~null].all()):
        return np.where(null, None, words)[codes]  # type: ignore[call-overload]
    if is_text.any():
        notes.append(
            f"{name} has text among its numbers, read as null: {is_text.sum():,} of its values, "
            f"such as {words[codes[is_text.argmax()]][:40]!r}."
        )
    if any("," in word for word in words[np.isfinite(numbers)]):
        notes.append(f"{name} has commas, read as decimal marks.")
    return numbers[codes]


def _number(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace("−", "-").replace("D", "E"))
    except ValueError:
        return np.nan
