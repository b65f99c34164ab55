"""A core calibration from a laboratory table, and the folder that it is written to."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from drp._checks import check_choice
from drp._files import FilePath
from drp.errors import InputError
from drp.io.tables._cells import list_rows, text_of
from drp.io.tables._columns import Column
from drp.io.tables._headers import fold
from drp.io.tables._table import Table
from drp.rockphysics._quantities import QUANTITIES
from drp.rockphysics.lab._calibration import CALIBRATION_FILE, TARGETS, CoreCalibration
from drp.rockphysics.lab._core_ranking import rank_against
from drp.workflows._output import check_free, write_folder
from drp.workflows.lab._columns import (
    FRACTIONS,
    MEGAPASCALS,
    Measure,
    confined_rows,
    find_column,
    list_columns,
    stated_unit,
    unread_cells,
    unused_columns,
)
from drp.workflows.lab._trend import TableLike, as_table


@dataclass(frozen=True)
class _CoreMeasure(Measure):
    """Rock lies between ``low`` and ``high``. With no unit, the ``likely`` are tried in turn."""

    low: float
    high: float
    likely: tuple[str, ...]


_SAYS_UNCONFINED = r"ucs|uniaxial|unconfined|^(?:σ_?c|sigma.?c|c_?[o0]|q_?u)\b"
_STATE = "(?:dry|sat|saturated|wet|mean|avg|average)?"
_YOUNG = "(?:e|(?:youngs?|elastic)(?:mod|modulus)?|modulus(?:ofelasticity)?)"
_STATIC, _DYNAMIC = "sta(?:t|tic)?", "dyn(?:amic)?"
_GIGAPASCALS = {unit: size / 1000 for unit, size in MEGAPASCALS.items()}
_VELOCITIES = {"km/s": 1, "m/s": 1e-3, "ft/s": 0.0003048, "kft/s": 0.3048, "mm/µs": 1}
_DENSITIES = {
    **dict.fromkeys(["g/cm3", "g/cc", "gm/cm3", "gm/cc", "gr/cm3", "gr/cc", "Mg/m3", "t/m3"], 1),
    **{"kg/m3": 1e-3, "kN/m3": 1 / 9.80665, "lb/ft3": 0.01601846, "pcf": 0.01601846},
}


def _measure(
    name: str, pattern: str, units: Mapping[str, float], low: float, high: float, *likely: str
) -> tuple[str, _CoreMeasure]:
    return name, _CoreMeasure(name, f"{_STATE}(?:{pattern}){_STATE}", units, low, high, likely)


# fmt: off
MEASURES = dict([
    _measure("ucs", "ucs|σc|sigmac|co|c0|qu|(?:uniaxial|unconfined)?compressivestrength(?:ucs)?",
             MEGAPASCALS, 0.01, 700, "MPa"),
    _measure("young_static", f"(?:{_STATIC})?(?:e[st]|est|e50|{_YOUNG})(?:{_STATIC})?",
             _GIGAPASCALS, 0.001, 250, "GPa", "MPa"),
    _measure("young_dynamic", f"ed(?:{_DYNAMIC})?|{_DYNAMIC}{_YOUNG}|{_YOUNG}{_DYNAMIC}",
             _GIGAPASCALS, 0.01, 250, "GPa", "MPa"),
    _measure("vp", "vp|(?:p|compressional)(?:wave)?vel(?:ocity)?",
             _VELOCITIES, 0.1, 9, "km/s", "m/s"),
    _measure("vs", "vs|(?:s|shear)(?:wave)?vel(?:ocity)?", _VELOCITIES, 0.05, 5.5, "km/s", "m/s"),
    _measure("density", "(?:bulk)?density|rhob?|ρb?", _DENSITIES, 0.8, 5.5, "g/cm3", "kg/m3"),
    _measure("porosity", "(?:total|effective)?porosity|poro?|phi|φ|n",
             FRACTIONS, 0, 0.75, "fraction", "%"),
])
# fmt: on
# For the unit that values suggest: another in common use, and where most rock lies in drp's unit.
_RIVALS = {
    ("ucs", "MPa"): ("psi", 1, 350),
    ("young_static", "GPa"): ("Mpsi", 3, 85),
    ("young_dynamic", "GPa"): ("Mpsi", 5, 100),
    ("vp", "m/s"): ("ft/s", 1.5, 7),
    ("vs", "m/s"): ("ft/s", 1, 4),
}


def calibrate_cores(
    table: TableLike,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    out: FilePath | None = None,
) -> CoreCalibration:
    """Rank every correlation that applies against measured cores, beside laws fitted to them.

    The quantities are ucs, young_static, young_dynamic, vp, vs, density and porosity. Each is
    found by its usual headers, and any may be missing, in the table or in a row.

    Args:
        table: A CSV or Excel file, a table from `drp.read_table`, or a DataFrame; a row a core.
        columns: Headers by quantity, such as ``{"vp": "V axial"}``. None leaves a quantity out.
        units: Units by quantity, such as ``{"ucs": "psi"}``, in place of the table's.
        where: Keep only the rows with these values, such as ``{"rock": "limestone"}``.
        out: A new or empty folder for calibration.json, the summary, the tables and the figure.

    Returns:
        The published and local routes to UCS (MPa) and static modulus (GPa), ranked by their
        errors.
    """
    check_free(out)
    columns, units, where = dict(columns or {}), dict(units or {}), dict(where or {})
    for name in (*columns, *units):
        check_choice(name, "quantity", MEASURES)
    read = as_table(table, [*filter(None, columns.values()), *where], list(where))
    rows = chosen_rows(read, where)
    notes, cores = list(read._layout_notes), {}
    if where:
        wanted = " and ".join(f"{header} is {value}" for header, value in where.items())
        notes.append(f"Only the {rows.sum():,} rows where {wanted} were used.")
    used = _find_columns(read, columns)
    for name, column in used.items():
        cores[name], found = column_values(read, column, MEASURES[name], units.get(name), rows)
        notes += found
        if name == "ucs" and not re.search(_SAYS_UNCONFINED, fold(column.name)):
            for header, confined in confined_rows(read).items():
                if count := (confined & rows).sum():
                    cores[name] = cores[name].mask(confined)
                    notes.append(f"{count} strengths under {header!r} are no UCS: left out.")
    notes += unused_columns(read, [*(each.name for each in used.values()), *map(read.find, where)])
    if not set(TARGETS) & set(cores):
        raise InputError(
            f"{read.source} has no column of numbers that reads as ucs or young_static. Name one, "
            f"as in --column ucs=HEADER. {list_columns(read)}"
        )
    try:
        result = rank_against(pd.DataFrame(cores).dropna(how="all").rename_axis("row"), notes)
    except InputError as error:
        raise InputError(f"{read.source}: {error} {list_columns(read)}") from None
    if out is not None:
        _write(result, out)
    return result


def chosen_rows(table: Table, where: dict[str, str]) -> pd.Series:
    rows = pd.Series(True, index=table.data.index)
    for header, value in where.items():
        labels = table.data[table.find(header)].astype(object).map(text_of)
        rows &= labels.map(fold) == fold(text_of(value))
        if not rows.any():
            held = ", ".join(map(repr, labels.unique()[:20]))
            raise InputError(f"No row is left with {value!r} in {header!r}, which holds {held}.")
    return rows


def _find_columns(table: Table, named: dict[str, str | None]) -> dict[str, Column]:
    taken = [table.find(header) for header in named.values() if header is not None]
    if len(set(taken)) < len(taken):
        raise InputError("One column is named for two quantities.")
    # A bare "n" is more often a count than a porosity, and "e" a void ratio than a modulus.
    others = [name for name in table.data if name in ("n", "N", "e") and name not in table.units]
    others += _friction_angles(table)
    found = {}
    for name, measure in MEASURES.items():
        if name not in named or named[name] is not None:
            flag = f"--column {name}=HEADER or columns="
            column = find_column(table, measure, named.get(name), flag, [*taken, *others])
            if column is not None and (name in named or column.values.count()):
                found[name] = column
    return found


def _friction_angles(table: Table) -> list[str]:
    """The columns called φ that are in degrees, or that could be and stand beside a cohesion."""
    cohesion = any(re.match(r"(c'?|cohesion)($|[ (\[_])", fold(name)) for name in table.data)
    return [
        name
        for name, values in table.data.select_dtypes("number").items()
        if re.match(r"(φ|phi)\W*(deg|°)", fold(f"{name} {table.units.get(name, '')}"))
        or (
            cohesion
            and fold(name) in ("φ", "phi")
            and not table.units.get(name)
            and values.min() > 1
        )
    ]


def column_values(
    table: Table, column: Column, measure: _CoreMeasure, given: str | None, rows: pd.Series
) -> tuple[pd.Series, list[str]]:
    """In drp's unit, with NaN for what no rock has, and notes on both."""
    measured = column.values.dropna()
    stated = given or stated_unit(table, column, measure)
    say_which = f"Give its unit, as in --unit {measure.name}={measure.likely[-1]} or units=."
    for unit in [stated] if stated else measure.likely:
        size = measure.checked_size(unit, column.name)
        plausible = (measured[measured > 0] * size).between(measure.low, measure.high)
        if plausible.empty or plausible.mean() > (0.5 if stated else 0.9):
            break
    else:
        tried = stated or " or ".join(measure.likely)
        raise InputError(
            f"Column {column.name!r} is no rock's {measure.name} in {tried}. {say_which}"
        )
    if not stated and column.name != measure.name:  # drp's own name implies drp's unit.
        _refuse_two_readings(column, measure, unit, say_which)
    if measure.name == "porosity" and size < 1 and not given and measured.max() <= 1:
        raise InputError(
            f"Column {column.name!r} is marked {unit} but never exceeds 1. {say_which}"
        )
    reason = "" if stated else ", going by its values"
    notes = [f"{measure.name} is column {column.name!r}, in {measure.spelling(unit)}{reason}."]
    if measure.name == "young_static" and not re.search(r"stat|^e_?(s|t|50)", fold(column.name)):
        notes.append(f"{column.name!r} does not say static or dynamic, and was taken as static.")
    values = column.values[rows] * size
    if (bad := (values < measure.low) | (values > measure.high)).any():
        listed = list_rows(values.index[bad], column.values[rows][bad])
        notes.append(f"Column {column.name!r} is impossible in {listed}, which were left out.")
    return values.mask(bad), [*notes, *column.notes, *unread_cells(column)]


def _refuse_two_readings(column: Column, measure: Measure, unit: str, say_which: str) -> None:
    rival, low, high = _RIVALS.get((measure.name, unit), (unit, 0, 0))
    measured = column.values[column.values > 0]
    if len(measured) and (measured * measure.units[rival]).between(low, high).mean() > 0.95:
        raise InputError(
            f"Column {column.name!r} has no unit, and its values suit both {unit} and {rival}. "
            f"{say_which}"
        )


def _write(calibration: CoreCalibration, out: FilePath) -> None:
    from drp.viz._style import png
    from drp.viz.lab._cores import calibration_figure

    with_units = {name: f"{name} ({QUANTITIES[name].unit or 'v/v'})" for name in calibration.cores}
    files = {
        CALIBRATION_FILE: calibration,
        "summary.txt": calibration.summary(),
        "ranking.csv": calibration.ranking,
        "fits.csv": calibration.fits,
        "cores.csv": calibration.cores.rename(columns=with_units),
        "calibration.png": png(calibration_figure(calibration), 200),
    }
    write_folder(out, files)
