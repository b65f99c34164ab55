"""The one writer of tables. It keeps text as text, so that no spreadsheet runs it as a formula."""

from __future__ import annotations

import codecs
import io
import itertools
import math
import numbers
import re

import numpy as np
import pandas as pd

from drp._files import FilePath, as_target, write_whole
from drp.errors import InputError
from drp.io._digits import exact_text, join_rows
from drp.io.tables._cells import looks_like_formula

_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767

Value = str | float | bool | None


def write_table(table: pd.DataFrame, path: FilePath) -> None:
    """Write a DataFrame to a .csv or an .xlsx file. Its index is written only if it has a name.

    Text stays text. In a workbook it is stored as such. In CSV, text that begins like a formula
    (with =, +, - or @) gets an apostrophe before it, which `drp.read_table` takes off again.

    Args:
        table: What to write.
        path: A name that ends in ``.csv`` or ``.xlsx``.
    """
    file = as_target(path, (".csv", ".xlsx"))
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(table).__name__}.")
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    write_whole(file, _csv(table) if file.suffix.lower() == ".csv" else _workbook(table))


def _plain(value: object) -> Value:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, bool | int):
        return value
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value)
    return str(value)


def _csv(table: pd.DataFrame) -> bytes:
    parts: list[list[bytes]] = []
    columns = (column for _, column in table.items())
    for are_floats, run in itertools.groupby(columns, lambda column: column.dtype == np.float64):
        if are_floats:
            texts = [exact_text(column.to_numpy(), trim=True) for column in run]
            parts.append(join_rows(texts, ",", aligned=False).split(b"\n")[:-1])
        else:
            parts += [[_csv_cell(_plain(value)) for value in column.tolist()] for column in run]
    header = b",".join(_csv_cell(str(name)) for name in table.columns)
    # A blank line would be no row.
    rows = (b",".join(row) or b'""' for row in zip(*parts, strict=True))
    content = b"\n".join([header, *rows, b""])
    # Without a byte-order mark, Excel misreads every letter beyond ASCII.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _csv_cell(value: Value) -> bytes:
    if not isinstance(value, str):
        return b"" if value is None else repr(value).encode()
    guarded = f"'{value}" if looks_like_formula(value) else value
    # Quotes around all text also guard it where a spreadsheet splits at semicolons or tabs.
    return b'"' + guarded.replace('"', '""').encode(errors="replace") + b'"'


def _workbook(table: pd.DataFrame) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    header: list[Value] = [str(name) for name in table.columns]
    columns = [list(map(_plain, column.tolist())) for _, column in table.items()]
    rows = [header, *map(list, zip(*columns, strict=True))]
    longest = max((len(cell) for row in rows for cell in row if isinstance(cell, str)), default=0)
    if len(rows) > _EXCEL_ROWS or len(rows[0]) > _EXCEL_COLUMNS or longest > _EXCEL_CHARACTERS:
        raise InputError(
            f"A workbook holds {_EXCEL_ROWS:,} rows, {_EXCEL_COLUMNS:,} columns and "
            f"{_EXCEL_CHARACTERS:,} characters in a cell. Write this table as .csv."
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Table")

    def stored(value: Value) -> object:
        if not isinstance(value, str) and value not in (math.inf, -math.inf):
            return value
        # XML cannot hold these characters. Excel reads them back from this spelling.
        forbidden = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
        text = re.sub(forbidden, lambda match: f"_x{ord(match[0]):04X}_", str(value))
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        # It must stay text when someone edits the cell, too.
        cell.quotePrefix = looks_like_formula(text)
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
