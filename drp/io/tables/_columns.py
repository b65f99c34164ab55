"""A column's numbers: its decimal mark, per cent signs, nulls and limits."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp._result import Result
from drp.errors import InputError
from drp.io.tables._cells import Kind, list_rows, read_cell, text_of
from drp.io.tables._headers import fold
from drp.rockphysics._arrays import spread

_PLAIN = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,20})?").fullmatch


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Column(Result):
    """One column of a table as numbers. Each series has the file's row numbers as its index.

    Attributes:
        name: Its header.
        unit: Its unit as the file spells it, or None. The values are in that unit.
        values: The measured numbers. Every other cell is NaN.
        below: The limits in cells such as "<0.01".
        above: The limits in cells such as ">10000".
        text: The cells that hold words, not a number.
        notes: What was decided or set aside, as sentences.
    """

    name: str
    unit: str | None
    values: pd.Series
    below: pd.Series
    above: pd.Series
    text: pd.Series
    notes: tuple[str, ...]

    def _facts(self) -> dict[str, object]:
        return {
            "Column": self.name,
            "Unit": self.unit,
            "Measured": f"{self.values.count():,} of {len(self.values):,} rows",
            "Values": spread(self.values),
        }

    def __repr__(self) -> str:
        return (
            f"Column(name={self.name!r}, unit={self.unit!r}, rows={len(self.values)}, "
            f"measured={self.values.count()}, below={len(self.below)}, above={len(self.above)}, "
            f"text={len(self.text)})"
        )


@dataclass(frozen=True)
class Cells:
    """`Cell`'s fields for a whole column. ``raw`` holds the cells as the file has them."""

    raw: pd.Series
    kind: NDArray[np.int8]
    with_point: NDArray[np.float64]
    with_comma: NDArray[np.float64]
    unit: NDArray[np.object_]
    ungrouped: NDArray[np.bool_]

    @classmethod
    def read(cls, raw: pd.Series) -> Cells:
        if raw.dtype.kind in "if":
            values, never = raw.to_numpy(float), np.zeros(len(raw), bool)
            kind = np.where(np.isnan(values), Kind.EMPTY, Kind.NUMBER).astype(np.int8)
            return cls(
                raw, kind, values, values, np.broadcast_to(np.array("", object), len(raw)), never
            )
        values = raw.to_numpy(object)
        plain = np.array([type(v) is str and _PLAIN(v) is not None for v in values], bool)
        # Text repeats, so each spelling is read once. Equal numbers may differ in their format.
        read_text = cache(read_cell)
        others = [read_text(v) if type(v) is str else read_cell(v) for v in values[~plain]]
        fields: list[Any] = [
            np.empty(len(raw), kind) for kind in (np.int8, float, float, object, bool)
        ]
        for at, in_bulk in enumerate(_read_plain(values[plain])):
            fields[at][plain] = in_bulk
            fields[at][~plain] = [cell[at] for cell in others]
        return cls(raw, *fields)

    def __getitem__(self, rows: NDArray[np.bool_]) -> Cells:
        return replace(self, **{name: values[rows] for name, values in vars(self).items()})

    def text_where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """The cells of text that pass a test."""
        passed = (self.kind == Kind.TEXT) | (self.kind == Kind.NULL)
        codes, distinct = pd.factorize(self.raw.to_numpy()[passed])
        passed[passed] = np.array([bool(test(text_of(cell))) for cell in distinct], bool)[codes]
        return passed

    def certain(self, mark: str) -> NDArray[np.bool_]:
        """The numbers that can only be read with this decimal mark."""
        point, comma = np.isfinite(self.with_point), np.isfinite(self.with_comma)
        return point & ~comma if mark == "." else comma & ~point

    def marks(self) -> set[str]:
        return {mark for mark in ".," if self.certain(mark).any()}

    def listed(self, rows: NDArray[np.bool_]) -> str:
        return list_rows(self.raw.index[rows], self.raw[rows])


def _read_plain(cells: NDArray[np.object_]) -> tuple[Any, ...]:
    """What `read_cell` gives for digits with at most one mark, for a million cells at once."""
    if not cells.size:
        return 0, 0, 0, "", 0
    text = cells.astype("S")
    digits = np.char.lstrip(text, b"-")
    length = np.char.str_len(digits)
    point, comma = np.char.find(digits, b"."), np.char.find(digits, b",")
    whole = np.where(point + comma == -2, length, np.maximum(point, comma))
    value = np.char.replace(text, b",", b".").astype(float)
    may_group = (length - whole == 4) & (whole <= 3) & ~np.char.startswith(digits, b"0")
    grouped = np.where(may_group, np.round(1000 * value), np.nan)
    readings = np.where(comma < 0, value, grouped), np.where(point < 0, value, grouped)
    return Kind.NUMBER, *readings, "", whole > 3


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """How a file writes numbers: the decimal mark given, those seen, and the last resort."""

    given: str | None
    seen: set[str]
    default: str | None
    nulls: Sequence[float]


def read_column(name: str, unit: str | None, cells: Cells, conventions: Conventions) -> Column:
    """The column's numbers. Raises InputError if they can be read in two ways."""
    notes: list[str] = []
    null = np.isin(cells.with_point, conventions.nulls) | np.isin(
        cells.with_comma, conventions.nulls
    )
    numeric = (cells.kind >= Kind.NUMBER) & ~null
    values = np.where(numeric, _choose_reading(name, cells, numeric, conventions, notes), np.nan)

    if cells.raw.dtype.kind not in "if" and (numeric & (cells.unit != "")).any():
        unit = _unit_in_cells(name, unit, cells[numeric], values[numeric])
        notes.append(f"Column {name!r} has the unit {unit} in its cells, and its values are in it.")
    if null.any():
        notes.append(f"Column {name!r} has a null value, read as empty, in {cells.listed(null)}.")
    limits = numeric & (cells.kind != Kind.NUMBER)
    if limits.any():
        notes.append(f"Column {name!r} has a limit, not a measurement, in {cells.listed(limits)}.")
    words = cells.kind == Kind.TEXT
    if words.any():
        notes.append(f"Column {name!r} has text, not a number, in {cells.listed(words)}.")

    series = pd.Series(values, cells.raw.index, name=name)
    return Column(
        name=name,
        unit=unit,
        values=series.mask(limits),
        below=series[numeric & (cells.kind == Kind.BELOW)],
        above=series[numeric & (cells.kind == Kind.ABOVE)],
        text=cells.raw[words].map(text_of).rename(name),
        notes=tuple(notes),
    )


def _unit_in_cells(name: str, stated: str | None, cells: Cells, values: NDArray[np.float64]) -> str:
    """The one unit of cells such as "17.5%" or "13 mD"."""
    bare = cells.unit == ""
    unit = str(cells.unit[~bare][0])
    if unit == "%":
        # Among per cent, a bare 17 is per cent too, but a bare 0.17 may be a fraction.
        odd = np.where(bare, (values != 0) & (np.abs(values) <= 1), cells.unit != unit)
    else:
        unit = stated or unit
        alike = [each for each in set(cells.unit) if fold(each or stated or "") == fold(unit)]
        odd = ~np.isin(cells.unit, alike)
    if odd.any():
        raise InputError(
            f"Column {name!r} is in {unit}, but may not be in {cells.listed(odd)}. Write or format "
            "the whole column in one unit."
        )
    return unit


def _choose_reading(
    name: str, cells: Cells, numeric: NDArray[np.bool_], conventions: Conventions, notes: list[str]
) -> NDArray[np.float64]:
    """Settle numbers such as 1,234 by the column's other numbers, or else by the file's."""
    point, comma = cells.with_point, cells.with_comma
    own = cells.marks()
    if len(own) > 1:
        notes.append(f"Column {name!r} mixes decimal points and decimal commas.")
    twofold = numeric & np.isfinite(point) & np.isfinite(comma) & (point != comma)
    mark = conventions.given
    if twofold.any():
        # Read as a decimal, such a number is the smaller.
        as_point = np.abs(point) < np.abs(comma)
        if mark is None:
            evidence = own or conventions.seen
            mark = min(evidence) if len(evidence) == 1 else None
            if not evidence and as_point[twofold].all():
                mark = conventions.default
        grouped = twofold & (as_point != (mark == "."))
        # A column that writes 1500 with no separator would not write 1,234 with one.
        if mark is None or (grouped.any() and cells.ungrouped.any() and not conventions.given):
            raise InputError(
                f"In column {name!r}, {cells.listed(grouped if mark else twofold)} may have a "
                "decimal mark or a thousands separator. Give the decimal mark with decimal= or "
                "--decimal."
            )
        if grouped.any():
            notes.append(
                f"The decimal mark is {mark!r}, so column {name!r} has a thousands separator in "
                f"{cells.listed(grouped)}."
            )
    first, second = (comma, point) if mark == "," else (point, comma)
    return np.where(np.isfinite(first), first, second)
