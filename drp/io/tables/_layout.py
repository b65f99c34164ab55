"""Where a table stands among its titles, and what its first rows say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io.tables._cells import Kind, kind_of, text_of
from drp.io.tables._headers import bare_unit, fold, is_unit, matches, split_unit, unique_names
from drp.io.tables._stacked_header import stacked_header
from drp.logs.well._curve_units import is_known

HEAD_ROWS = 300
"""The header is looked for in this many rows."""

Rows = Sequence[Sequence[object]]


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the caller said about the table. See `read_table`."""

    expect: tuple[str, ...]
    text_columns: tuple[str, ...]
    header_row: int | None
    decimal: str | None


@dataclass(frozen=True, kw_only=True)
class Layout:
    """``units`` holds every column by name. ``heading`` is the text of the rows that name them."""

    units: dict[str, str | None]
    heading: list[list[str]]
    header_row: int
    first_data_row: int
    notes: list[str]
    parts: dict[str, list[str]] = field(default_factory=dict)

    def found(self, names: Sequence[str]) -> int:
        """How many of these columns there are."""
        return sum(bool(matches(name, self.units, self.parts)) for name in names)

    def places(self, names: Sequence[str]) -> list[int]:
        chosen = {match for name in names for match in matches(name, self.units, self.parts)}
        return [place for place, name in enumerate(self.units) if name in chosen]


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table before its cells are read.

    ``body`` has the file's row numbers as its index. Its columns hold numbers that need no more
    care, or else raw cells. ``decimal_marks`` are those that the former were seen to use, and
    ``default_decimal`` is for numbers such as 1.234 if nothing else settles them.
    """

    layout: Layout
    body: pd.DataFrame
    notes: list[str]
    sheet: str | None = None
    decimal_marks: set[str] = field(default_factory=set)
    default_decimal: str | None = "."


def find_layout(rows: Rows, wishes: Wishes) -> Layout:
    """The header and units rows among the first ``rows``."""
    width = max(map(len, rows), default=0)
    padded = [[*row, *[None] * (width - len(row))] for row in rows]
    kinds = np.array([[kind_of(cell) for cell in row] for row in padded]).reshape(len(rows), width)
    texts = [[" ".join(text_of(cell).split()) for cell in row] for row in padded]
    if not kinds.any():
        raise InputError("It is empty.")
    if wishes.header_row is None:
        header = _find_header(texts, kinds, wishes.expect)
    elif wishes.header_row > len(rows) or not kinds[wishes.header_row - 1].any():
        raise InputError(f"Row {wishes.header_row} is empty, so it cannot be the header.")
    else:
        header = wishes.header_row - 1

    notes = []
    if kinds[:header].any():
        notes.append(f"The header is in row {header + 1}. The rows above it were skipped.")
    names, last = _without_comment_mark(texts[header]), header
    stated = [""] * width
    below = [row for row in range(header + 1, len(rows)) if kinds[row].any()][:2]
    for row in below:
        if _is_units_row(texts[row], kinds[row], kinds[row + 1 :]):
            if row != below[0]:
                pairs = zip(names, texts[below[0]], strict=True)
                names = [" ".join(filter(None, pair)) for pair in pairs]
                notes.append(f"Row {below[0] + 1} was joined to the header.")
            stated, last = texts[row], row
            notes.append(f"Row {row + 1} holds the units.")
            break
        if (kinds[row] == Kind.NUMBER).any():
            break

    parts: list[list[str]] = [[]] * width
    of_numbers = [names[at] for at in np.flatnonzero(_numeric_columns(kinds[last + 1 :]))]
    is_lacking = "" in of_numbers or any(name and names.count(name) > 1 for name in names)
    stacked = stacked_header(texts, kinds, header) if wishes.header_row is None else None
    if stacked and (is_lacking or stacked.last - stacked.first > 1 > last - header):
        header, last, names, stated, parts = stacked
        notes = [f"Rows {header + 1} to {last + 1} were joined into the header."]

    if repeated := sorted({name for name in names if name and names.count(name) > 1}):
        notes.append(f"Repeated headers are numbered #1, #2 and so on: {', '.join(repeated)}.")
    units = [_unit(name, cell, notes) for name, cell in zip(names, stated, strict=True)]
    return Layout(
        units=dict(zip(unique_names(names), units, strict=True)),
        heading=[row for row in texts[header : last + 1] if any(row)],
        header_row=header + 1,
        first_data_row=last + 2,
        notes=notes,
        parts=dict(zip(unique_names(names), parts, strict=True)),
    )


def _unit(name: str, cell: str, notes: list[str]) -> str | None:
    """A column's unit, from its header and its cell in the units row."""
    above, below = split_unit(name)[1], bare_unit(cell)
    if below in ("", "-") or (above and not is_unit(below)):
        return above or below or None
    if above and fold(above) != fold(below):
        notes.append(f"The units row gives {below} for {name!r}, and was followed.")
    return below


def _without_comment_mark(names: list[str]) -> list[str]:
    """NumPy and MATLAB write a header as a comment. In "% clay", though, the mark is a unit."""
    return [re.sub(r"(?i)^(?:#+ ?(?=[^\W\d])|%+ ?(?=dep|md\b))", "", names[0]), *names[1:]]


def _numeric_columns(kinds: NDArray) -> NDArray[np.bool_]:
    return (kinds == Kind.NUMBER).sum(axis=0) > (kinds == Kind.TEXT).sum(axis=0) / 2


def _find_header(texts: list[list[str]], kinds: NDArray, expect: Sequence[str]) -> int:
    """The row that has the expected names, or else the most words above columns of numbers."""
    numbers = (kinds == Kind.NUMBER).sum(axis=1)
    words = (kinds == Kind.TEXT).sum(axis=1)
    # Three rows of numbers in turn are the data, unless the expected names come later.
    runs = np.flatnonzero(np.convolve(numbers >= 2, np.ones(3))[2:] == 3)
    data_start = runs[0] if runs.size else len(texts)
    scores: dict[int, tuple[int, ...]] = {}
    for row in np.flatnonzero(words).tolist():
        if row > data_start and numbers[row]:
            continue
        names = dict.fromkeys(_without_comment_mark(texts[row]))
        found = sum(bool(matches(name, names)) for name in expect)
        if (row > data_start and not found) or texts[row] in texts[:row]:
            continue
        numeric = _numeric_columns(kinds[row + 1 :])
        named = int((numeric & (kinds[row] == Kind.TEXT)).sum())
        if found or named or not numbers.any():
            scores[row] = (
                found,
                not (scores and _is_units_row(texts[row], kinds[row], kinds[row + 1 :])),
                named,
                not _resembles_samples(texts, kinds, row),
                len({texts[row][place] for place in np.flatnonzero(numeric)}),
                -numbers[row],
                not texts[row][0].startswith("#"),
                # Of equals, a title comes before the header, and a row of words or the header of
                # a second table after it.
                row if numbers.any() and row <= data_start else -row,
            )
    if not scores:
        raise InputError(
            f"No row of column names was found in its first {len(texts)} rows. Add one above the "
            "numbers, or give its place with header_row= or --header-row."
        )
    return max(scores, key=scores.__getitem__)


def _resembles_samples(texts: list[list[str]], kinds: NDArray, row: int) -> bool:
    """Whether a label in this row has the form of one below it, as "S1" has that of "S2"."""

    def forms(at: int) -> set[tuple[int, str]]:
        places = np.flatnonzero(kinds[at] == Kind.TEXT).tolist()
        return {(place, re.sub(r"\d+", "0", texts[at][place])) for place in places}

    below = range(row + 1, min(row + 6, len(texts)))
    return any(forms(row) & forms(at) for at in below if Kind.NUMBER in kinds[at])


def _is_units_row(texts: list[str], kinds: NDArray, below: NDArray) -> bool:
    if any(kind == Kind.NUMBER and text != "1" for kind, text in zip(kinds, texts, strict=True)):
        return False
    cells = [texts[place] for place in np.flatnonzero(_numeric_columns(below)) if texts[place]]
    if cells and all(bare_unit(cell) != cell for cell in cells):
        return True
    # "-" and "1" stand for no unit, but a row of nothing else is a sample.
    telling = [cell for cell in cells if cell not in ("-", "1")]
    known = sum(
        (is_unit(cell) or _is_log_unit(cell)) and kind_of(cell) == Kind.TEXT for cell in telling
    )
    return known > 0 and 2 * known >= len(telling)


def _is_log_unit(text: str) -> bool:
    """Such as G/C3 or DECP. The shorter and plainer ones, such as K, are names of columns too."""
    return ("/" in text or (text.isupper() and len(text) > 3)) and is_known(text)
