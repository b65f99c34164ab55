"""A column's numbers: its decimal mark, per cent signs, nulls and limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.errors import InputError
from drp.io._table_cells import Cell, Kind, list_rows, read_cell, text_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Column:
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
    percent: NDArray[np.bool_]
    ungrouped: NDArray[np.bool_]

    @classmethod
    def read(cls, raw: pd.Series) -> "Cells":
        if raw.dtype.kind in "if":
            values, never = raw.to_numpy(float), np.zeros(len(raw), bool)
            kind = np.where(np.isnan(values), Kind.EMPTY, Kind.NUMBER).astype(np.int8)
            return cls(raw, kind, values, values, never, never)
        # Text repeats, so each spelling is read once. Equal numbers may differ in their format.
        known: dict[str, Cell] = {}
        cells = [
            known.get(value) or known.setdefault(value, read_cell(value))
            if type(value) is str
            else read_cell(value)
            for value in raw.tolist()
        ]
        fields = enumerate([np.int8, float, float, bool, bool])
        arrays: list[Any] = [np.array([cell[at] for cell in cells], dtype) for at, dtype in fields]
        return cls(raw, *arrays)

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Cells":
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

    if (cells.percent & numeric).any():
        if (doubtful := ~cells.percent & (values != 0) & (np.abs(values) <= 1)).any():
            raise InputError(
                f"Column {name!r} is in per cent, but not in {cells.listed(doubtful)}, which may "
                "be a fraction. Write or format the whole column in one way."
            )
        unit = "%"
        notes.append(f"Column {name!r} has per cent signs, and its values are in per cent.")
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
