"""Reading formation tops from a table."""

from __future__ import annotations

import re

import pandas as pd

from drp._files import FilePath
from drp._notes import warn
from drp.errors import DrpWarning, InputError
from drp.io.tables._cells import text_of
from drp.io.tables._headers import fold, split_unit
from drp.io.tables._table import Table, read_table
from drp.logs.well._curve_units import DEPTH, find_unit
from drp.logs.well._log import listed
from drp.logs.well._well import Well

_NAME = r"(?:(?:zone|formation|fm|surface|horizon|unit|top|pick|marker|\w*strat\w*)s?)?(?:name)?"
_TOP = r"(?:(?:top|from)(?:depth)?(?:md)?|(?:depth|md)top|(?:measured)?depth(?:md)?|md|dept)"
_BASE = r"(?:base|bottom|bot|to)(?:depth)?(?:md)?|(?:depth|md)(?:base|bottom)"
_WELL = r"well(?:bore)?(?:name|id|identifier)?|uwi"


def read_tops(
    path: FilePath, well: Well | None = None, *, unit: str | None = None
) -> dict[str, tuple[float, ...]]:
    """Read formation tops from a CSV or Excel table, for `Well.with_tops`.

    The table has a column of names, one of measured depths, and perhaps one of bases.

    Args:
        path: The file.
        well: The well. It picks the rows of a table of several wells by its name, and lends its
            unit of depth to a table that states none.
        unit: The unit of the depths, such as "ft", in place of the table's.

    Returns:
        For each name, its top in metres, and its base if the table gives one.
    """
    table = read_table(path)
    numeric = [
        name for name in table.data if table.column(name).values.count() > len(table.data) / 2
    ]
    words = [name for name in table.data if name not in numeric]
    of_wells = _column(list(table.data), _WELL)
    words = [name for name in words if name != of_wells]
    names = _column(words, _NAME) or (words[0] if len(words) == 1 else None)
    top = _column(numeric, _TOP) or (
        numeric[0] if len(numeric) == 1 and "tvd" not in fold(numeric[0]) else None
    )
    if names is None or top is None:
        raise InputError(
            f"{table.source} needs a column of names, such as Zone, and one of measured depths, "
            f"such as Top. Its columns are {listed(table.data)}."
        )
    rows = table.data[names].notna()
    if of_wells and table.data[of_wells].nunique() > 1:
        rows &= _rows_of(well, table.data[of_wells].map(text_of), table)
    rows = _with_depths(rows, table, names, top)
    scale = _metres_per_unit(table, top, unit, well)
    ends = [
        table.column(each).values * scale for each in filter(None, (top, _column(numeric, _BASE)))
    ]
    tops: dict[str, tuple[float, ...]] = {}
    for row in table.data.index[rows]:
        name = label = text_of(table.data[names][row])
        # A faulted or a deviated well may enter a formation twice.
        for count in range(2, len(tops) + 2):
            name = f"{label} ({count})" if name in tops else name
        tops[name] = tuple(float(end[row]) for end in ends if pd.notna(end[row]))
    return tops


def _with_depths(rows: pd.Series, table: Table, names: str, top: str) -> pd.Series:
    placed = rows & table.column(top).values.notna()
    if not placed.any():
        raise InputError(f"No row of {table.source} has both a name and a depth in {top!r}.")
    if lost := table.data[names][rows & ~placed].map(text_of).tolist():
        warn(
            DrpWarning(
                f"{table.source} gives no depth for {listed(lost, 5)}. A zone with no base reaches "
                "down to the next top that has one."
            )
        )
    return placed


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def _column(headers: list[str], pattern: str) -> str | None:
    def plain(header: str) -> list[str]:
        return [_letters(each) for each in (header, split_unit(header)[0]) if _letters(each)]

    found = [name for name in headers if any(re.fullmatch(pattern, each) for each in plain(name))]
    return next(iter(found), None)


def _rows_of(well: Well | None, wells: pd.Series, table: Table) -> pd.Series:
    own = _letters(well.name) if well else ""
    if not own or not (rows := wells.map(_letters) == own).any():
        raise InputError(
            f"{table.source} holds the tops of several wells ({listed(wells.unique(), 5)}), and "
            f"none is named {well.name if well else ''!r}. Keep the rows of one."
        )
    return rows


def _metres_per_unit(table: Table, header: str, given: str | None, well: Well | None) -> float:
    stated = given or table.units.get(header)
    if stated is None or stated.lower() == "md":
        stated = well.units[well.chosen["depth"]] if well else "m"
        if (unit := find_unit(stated, DEPTH)) and unit.name != "m":
            warn(
                DrpWarning(
                    f"{table.source} gives no unit, so its depths are taken to be in {unit.name}, "
                    "as the well's are. Confirm that with unit= (--tops-unit in the command)."
                )
            )
    if (unit := find_unit(stated, DEPTH)) is None:
        raise InputError(f"The tops need a unit of depth, such as m or ft, not {stated!r}.")
    return unit.scale
