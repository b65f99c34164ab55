"""The one reader of tables: CSV and other delimited text, and Excel workbooks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from drp._checks import check_choice, check_whole_number
from drp._files import FilePath, as_path
from drp._result import Result
from drp.errors import InputError
from drp.io.tables._cells import Kind, text_of
from drp.io.tables._columns import Cells, Column, Conventions, read_column
from drp.io.tables._headers import find_name, matches, split_unit, unique_names
from drp.io.tables._layout import Grid, Layout, Wishes
from drp.io.tables._rows import sample_rows
from drp.io.tables._text import read_text
from drp.logs.well._log import NULLS
from drp.trends._samples import as_numbers

_LARGEST_FILE = 2**30
_EXCEL, _OLD_EXCEL = WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table(Result):
    """A table as read from a file.

    Attributes:
        data: One row a sample, indexed by its row number in the file. A column of numbers is NaN
            where a cell is empty, null or a limit such as "<0.01". A column that has any words
            stays text: `column` gives its numbers.
        units: The units that the file states, by column, as it spells them.
        source: The file, and its sheet if it is a workbook.
    """

    data: pd.DataFrame
    units: dict[str, str]
    source: str
    _layout_notes: tuple[str, ...]
    _columns: dict[str, Column | str]
    _parts: dict[str, list[str]] = field(default_factory=dict)
    _DERIVED = ("notes",)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was decided, skipped or set aside, as sentences."""
        notes = list(self._layout_notes)
        for column in self._columns.values():
            if isinstance(column, str):
                notes.append(column)
            elif column.values.count() >= len(column.text):
                notes += column.notes
        return tuple(notes)

    def find(self, name: str) -> str:
        """Look up a header.

        Args:
            name: The header in any letter case, with or without its unit.

        Returns:
            The header as the table spells it.
        """
        return find_name(name, self._headers(), self.source, self._parts)

    def column(self, name: str) -> Column:
        """A column's numbers, with its unit and the cells that are limits or words.

        Raises `drp.InputError` if there is no such column, or if its numbers are ambiguous.

        Args:
            name: Its header, as `find` takes it.

        Returns:
            The column, in the unit of the file.
        """
        column = self._columns[self.find(name)]
        if isinstance(column, str):
            raise InputError(f"{self.source}: {column}")
        return column

    def __contains__(self, name: str) -> bool:
        return bool(matches(name, self._headers(), self._parts))

    def __repr__(self) -> str:
        return (
            f"Table(source={self.source!r}, rows={len(self.data)}, "
            f"columns={list(self.data.columns)}, units={self.units})"
        )

    def _facts(self) -> dict[str, object]:
        columns = ", ".join(map(str, self.data.columns))
        units = ", ".join(f"{name} in {unit}" for name, unit in self.units.items()) or None
        return {"Source": self.source, "Rows": len(self.data), "Columns": columns, "Units": units}

    def _headers(self) -> dict[str, str | None]:
        return {name: self.units.get(name) for name in self._columns}


def read_table(
    path: FilePath,
    *,
    expect: str | Sequence[str] = (),
    text_columns: str | Sequence[str] = (),
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    nulls: Sequence[float] = NULLS,
) -> Table:
    """Read a table from a CSV or other delimited text file, or from an Excel workbook.

    The encoding, delimiter, decimal mark, header row and units are detected, and `Table.notes`
    says what was decided. No value is converted to another unit.

    Args:
        path: The file. Its content decides how it is read, not its extension.
        expect: Columns that must be there. They also help to find the sheet and the header.
        text_columns: Columns to keep as text even if they look like numbers, such as "007".
        sheet: A sheet's name, or its place counted from 1.
        header_row: The row of the column names, counted from 1.
        delimiter: One character. A space stands for any run of spaces and tabs.
        decimal: "." or ",". It is needed only where a number such as 1,234 is ambiguous.
        encoding: Such as "cp1251", for a file that is not Unicode or Windows-1252.
        nulls: Numbers that mean "no value", in place of -999.25 and its usual relatives.

    Returns:
        The table, with the unit of each column and notes on how it was read.
    """
    file = as_path(path)
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(delimiter), delimiter)
    _check_options(header_row, delimiter, decimal)
    null_values = as_numbers(nulls, "null").ravel().tolist()
    wishes = Wishes(
        expect=_names(expect),
        text_columns=_names(text_columns),
        header_row=header_row,
        decimal=decimal,
    )
    try:
        content = file_content(file)
        if content.startswith(_EXCEL):
            from drp.io.tables._excel import read_workbook

            grid = read_workbook(content, wishes, sheet)
        elif content.startswith(_OLD_EXCEL):
            from drp.io.tables._old_excel import read_old_workbook

            grid = read_old_workbook(content, wishes, sheet)
        elif sheet is not None:
            raise InputError("It is a text file, which has no sheets.")
        else:
            grid = read_text(content, wishes, delimiter, encoding)
        source = str(file) if grid.sheet is None else f"{file} (sheet {grid.sheet!r})"
        table = _table(grid, wishes, null_values, source)
    except InputError as error:
        raise InputError(f"Cannot read the table {file}. {error}") from error
    for name in (*wishes.expect, *wishes.text_columns):
        table.find(name)
    return table


def table_from_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame under the same rules for names, units and cells. Rows count from 0."""
    names = [str(name) for name in frame.columns]
    units = [split_unit(name)[1] for name in names]
    layout = Layout(
        units=dict(zip(unique_names(names), units, strict=True)),
        heading=[],
        header_row=0,
        first_data_row=0,
        notes=[],
    )
    body = pd.DataFrame(
        {
            place: column.to_numpy()
            if isinstance(column.dtype, np.dtype) and column.dtype.kind in "if"
            else pd.Series(column.astype(object).where(column.notna(), None).tolist(), dtype=object)
            for place, (_, column) in enumerate(frame.items())
        }
    )
    wishes = Wishes(expect=(), text_columns=(), header_row=None, decimal=None)
    return _table(Grid(layout=layout, body=body, notes=[]), wishes, NULLS, "The DataFrame")


def _names(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names))


def _check_options(header_row: object, delimiter: object, decimal: object) -> None:
    if header_row is not None:
        check_whole_number(header_row, "header row, counted from 1,", least=1)
    if delimiter is not None and not (
        isinstance(delimiter, str) and len(delimiter.encode()) == 1 and delimiter not in '"\r\n'
    ):
        raise InputError(f"The delimiter must be one character, or 'tab', not {delimiter!r}.")
    if decimal is not None:
        check_choice(decimal, "decimal mark", (".", ","))


def file_content(file: Path) -> bytes:
    try:
        if file.stat().st_size > _LARGEST_FILE:
            raise InputError("It is larger than 1 GiB. Split it, or keep fewer columns.")
        content = file.read_bytes()
    except FileNotFoundError:
        raise InputError("It does not exist.") from None
    except OSError as error:
        raise InputError("It is a folder." if file.is_dir() else f"{error.strerror}.") from error
    return content


def _table(grid: Grid, wishes: Wishes, nulls: Sequence[float], source: str) -> Table:
    layout = grid.layout
    if grid.body.empty:
        raise InputError("It has no rows below its header.")
    cells = {place: Cells.read(grid.body[place]) for place in grid.body}
    keep, skipped = sample_rows(grid, cells)
    if not keep.any():
        raise InputError("It has no rows below its header.")
    if not keep.all():
        cells = {place: column[keep] for place, column in cells.items()}
    # Labels such as "1.2" or "3,4" in a column of names say nothing about numbers.
    as_text = layout.places(wishes.text_columns)
    seen = grid.decimal_marks.union(*(cells[at].marks() for at in cells if at not in as_text))
    conventions = Conventions(
        given=wishes.decimal, seen=seen, default=grid.default_decimal, nulls=nulls
    )
    notes = [*grid.notes, *layout.notes, *skipped]
    if seen == {","}:
        notes.append("The decimal mark is a comma.")

    data, units = {}, {}
    columns: dict[str, Column | str] = {}
    for place, (name, unit) in enumerate(layout.units.items()):
        if name == f"column {place + 1}" and not cells[place].kind.any():
            continue
        try:
            column = columns[name] = read_column(name, unit, cells[place], conventions)
            unit = column.unit
            is_text = place in as_text or len(column.text) > 0
        except InputError as refusal:
            columns[name], is_text = str(refusal), True
        data[name] = _as_text(cells[place]) if is_text else column.values
        if unit:
            units[name] = unit
    return Table(
        data=pd.DataFrame(data).rename_axis("row"),
        units=units,
        source=source,
        _layout_notes=tuple(notes),
        _columns=columns,
        _parts=layout.parts,
    )


def _as_text(cells: Cells) -> pd.Series:
    """Text, or booleans if every cell is "true" or "false"."""
    text = cells.raw.map(text_of).mask(cells.kind == Kind.EMPTY)
    if {str(word).lower() for word in text.unique()} <= {"true", "false"}:
        return text.str.lower() == "true"
    return text
