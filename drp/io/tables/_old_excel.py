"""The cells of an Excel workbook from before 2007 (.xls)."""

import io
from typing import Any

import xlrd

from drp.errors import InputError
from drp.io.tables._excel import Sheet, grid_of, shown
from drp.io.tables._layout import Grid, Wishes


def read_old_workbook(content: bytes, wishes: Wishes, sheet: str | int | None) -> Grid:
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, logfile=io.StringIO()
        )
        sheets = {
            each.name: Sheet(
                not each.visibility,
                lambda first, last, each=each: [  # type: ignore[misc]
                    [_value(cell, book) for cell in each.row(row)]
                    for row in range(first - 1, min(last or each.nrows, each.nrows))
                ],
            )
            for each in book.sheets()
        }
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere, with any error.
        raise InputError(
            f"It starts as an .xls workbook does, but is damaged or has a password ({error}). "
            "Open it in Excel or LibreOffice, and save it as .xlsx with no password, or as CSV."
        ) from error
    return grid_of(sheets, wishes, sheet)


def _value(cell: Any, book: Any) -> object:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        whole = cell.value.is_integer() and abs(cell.value) < 2**53
        return shown(int(cell.value) if whole else cell.value, style and style.format_str)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value.strip() or None
