"""Excel workbooks: their sheets and their cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import openpyxl
import pandas as pd

from drp.errors import InputError
from drp.io.tables._cells import Kind, Percent, kind_of
from drp.io.tables._headers import fold
from drp.io.tables._layout import HEAD_ROWS, Grid, Layout, Wishes, find_layout

_LARGEST_UNPACKED = 2**30
_UNCALCULATED = "(a formula with no saved value)"


class Sheet(NamedTuple):
    """``rows`` gives the cells of the rows from and to, counted from 1."""

    visible: bool
    rows: Callable[[int, int | None], Iterable[list[object]]]


def read_workbook(content: bytes, wishes: Wishes, sheet: str | int | None) -> Grid:
    with _opened(content, values=True) as book:
        sheets = {
            each.title: Sheet(each.sheet_state == "visible", partial(_rows, each))
            for each in book.worksheets
        }
        return grid_of(sheets, wishes, sheet, partial(_mark_uncalculated, content))


def grid_of(
    sheets: dict[str, Sheet],
    wishes: Wishes,
    sheet: str | int | None,
    mend: Callable[[str, list[list[object]], int], None] | None = None,
) -> Grid:
    name, layout, notes = _choose_sheet(sheets, wishes, sheet)
    rows = list(sheets[name].rows(layout.first_data_row, None))
    if mend is not None:
        mend(name, rows, layout.first_data_row)

    width = max([len(layout.units), *map(len, rows)])
    nameless = {f"column {place + 1}": None for place in range(len(layout.units), width)}
    cells = np.full((len(rows), width), None)
    for row, values in zip(cells, rows, strict=True):
        row[: len(values)] = values
    body = pd.DataFrame(cells, index=np.arange(len(rows)) + layout.first_data_row, dtype=object)
    for place in set(range(width)) - set(layout.places(wishes.text_columns)):
        if set(map(type, body[place])) <= {int, float, type(None)}:
            body[place] = pd.to_numeric(body[place])
    layout = replace(layout, units=layout.units | nameless)
    return Grid(layout=layout, body=body, notes=notes, sheet=name)


@contextmanager
def _opened(content: bytes, *, values: bool) -> Iterator[Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    "It is an archive, or a workbook of another kind (.ods, .xlsb, .numbers). "
                    "Save the table as .xlsx or CSV."
                )
            if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
                raise InputError("It unpacks to more than 1 GiB. Save the one sheet as CSV.")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would not write back.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
            with closing(book):
                yield book
    except (InputError, MemoryError):
        raise
    # A damaged workbook can fail anywhere in the zip, XML and cell layers, with any error.
    except Exception as error:
        raise InputError(f"The workbook is damaged ({error}). Save it again.") from error


def _choose_sheet(
    sheets: dict[str, Sheet], wishes: Wishes, sheet: str | int | None
) -> tuple[str, Layout, list[str]]:
    """The named sheet, or else the first visible one with most of the expected columns."""
    titles = list(sheets)
    if sheet is None:
        names = [title for title in titles if sheets[title].visible] or titles
    else:
        names = [title for title in titles if fold(title) == fold(str(sheet))] or [
            title for place, title in enumerate(titles, 1) if str(place) == str(sheet)
        ]
    if not names:
        raise InputError(f"It has no sheet {sheet!r}. Its sheets are {_listed(titles)}.")

    layouts, merits, refusals = {}, {}, []
    for name in names:
        head = list(sheets[name].rows(1, HEAD_ROWS + (wishes.header_row or 0)))
        try:
            layout = layouts[name] = find_layout(head, wishes)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        data = head[layout.first_data_row - 1 :]
        numeric_rows = sum(list(map(kind_of, row)).count(Kind.NUMBER) > 1 for row in data)
        merits[name] = (layout.found(wishes.expect), min(numeric_rows, 2))
    if not layouts:
        raise refusals[0]
    best = max(merits, key=merits.__getitem__)
    notes = []
    if sheet is None and len(titles) > 1:
        notes.append(f"The sheet {best!r} was read, of {_listed(titles)}.")
        if rivals := [name for name in merits if name != best and merits[name] == merits[best]]:
            notes.append(
                f"A table on {_listed(rivals)} would serve as well, and was not read. Choose with "
                "sheet= or --sheet."
            )
    return best, layouts[best], notes


def _rows(sheet: Any, first: int, last: int | None = None) -> Iterator[list[object]]:
    # Some programs store a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    for cells in sheet.iter_rows(min_row=first, max_row=last):
        row = [shown(cell.value, cell.number_format) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        yield row


def shown(value: Any, number_format: str | None) -> object:
    if type(value) in (int, float) and (factor := _percent_factor(number_format)):
        return Percent(f"{value * factor:.15g}")
    return value


@lru_cache(maxsize=256)
def _percent_factor(number_format: str | None) -> int:
    """100 for a per-cent format, 1 if it only appends the sign, and 0 for any other."""
    if "%" not in (number_format or ""):
        return 0
    return 100 if "%" in re.sub(r'"[^"]*"|[\\_*].', "", str(number_format)) else 1


def _mark_uncalculated(content: bytes, name: str, rows: list[list[object]], first: int) -> None:
    """A program that writes formulas may not work them out. They must not pass for empty cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
        if not any(re.search(rb"</f>(?:<v ?/>|<v></v>)?</c>", part) for part in parts):
            return
    with _opened(content, values=False) as book:
        for row, formulas in zip(rows, _rows(book[name], first), strict=False):
            row += [None] * (len(formulas) - len(row))
            for place, formula in enumerate(formulas):
                if row[place] is None and formula is not None:
                    row[place] = _UNCALCULATED


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names))
