"""Refusing rows of delimited text whose cells may have slid into the wrong columns."""

import re

import pandas as pd

from drp.errors import InputError
from drp.io.tables._cells import Kind, kind_of
from drp.io.tables._layout import Layout


def check_alignment(
    body: pd.DataFrame, layout: Layout, head: list[list[str]], delimiter: str
) -> None:
    """``head`` holds the file's first rows, each with just the cells that it has."""
    start = layout.first_data_row - 1
    named = max(len(row) for row in head[layout.header_row - 1 : start])
    _check_lengths(body, named, delimiter)
    if delimiter == ",":
        _check_split_numbers(head[start:], named, layout.first_data_row)
    _check_quotes(body, named, delimiter)


def _check_split_numbers(rows: list[list[str]], named: int, first: int) -> None:
    """An unquoted 1,234 lengthens its row, even if only an empty cell is pushed off the end."""
    usual = max(named, min((len(row) for row in rows if len(row) >= named), default=0))
    for number, row in enumerate(rows, first):
        if len(row) > usual and re.search(r"(^|,)-?\d+,\d", ",".join(row)):
            raise misaligned(number, "more", ",")


def _check_quotes(body: pd.DataFrame, named: int, delimiter: str) -> None:
    """Between two stray quotation marks, whole rows would vanish into one cell."""
    if named == 1 or delimiter == " ":
        return
    swallowed_row = re.compile(
        rf"\n(?=.*\d)(?:[^\n{re.escape(delimiter)}]*{re.escape(delimiter)}){{{named - 1}}}"
    )
    for _, column in body.select_dtypes(exclude="number").items():
        for text in column.tolist():
            if isinstance(text, str) and "\n" in text and swallowed_row.search(text):
                raise InputError(
                    f"A quotation mark in row {column.index[column == text][0]} is not closed on "
                    "its line, and takes in the rows below. Remove it, or close it."
                )


def _check_lengths(body: pd.DataFrame, named: int, delimiter: str) -> None:
    checked = body.iloc[:, named - 1 :]
    filled = (checked.notna() & (checked != "")).to_numpy()
    suspects = [(filled[:, 1:].any(axis=1), "more")]
    if delimiter == " ":
        suspects.append((~filled[:, 0], "fewer"))
    for rows, comparison in suspects:
        for row in body.index[rows]:
            cells = body.loc[row].tolist()
            kinds = [kind_of(cell) for cell in cells]
            # A line of prose is a remark, whatever its length.
            prose = kinds.count(Kind.TEXT) > kinds.count(Kind.NUMBER) and delimiter == " "
            if Kind.NUMBER in kinds and not prose and not str(cells[0]).startswith("#"):
                raise misaligned(row, comparison, delimiter)


def misaligned(row: int, comparison: str, delimiter: str) -> InputError:
    advice = {
        ",": "A decimal comma, a thousands separator or a comma in text needs quotes around it.",
        " ": "With spaces between columns, no cell may be empty or hold a space: save it as CSV.",
    }
    return InputError(
        f"Row {row} has {comparison} cells than the header, so its values cannot be placed. "
        + advice.get(delimiter, "Give every column a header.")
    )
