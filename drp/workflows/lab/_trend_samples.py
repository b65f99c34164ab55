"""Porosity and permeability from a table: their units, and the rows that cannot be fitted."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drp.errors import InputError
from drp.io.tables._cells import list_rows
from drp.io.tables._columns import Column
from drp.io.tables._headers import bare_unit, fold, split_unit
from drp.io.tables._table import Table
from drp.trends._ranking import classify
from drp.units import _square_metres, _standard_unit
from drp.workflows.lab._columns import unused_columns

_PER_CENT = ("%", "pct", "perc", "per cent", "pu", "p.u")
_FRACTION = ("frac", "dec", "v/v", "m3/m3", "cm3/cm3", "cc/cc", "ft3/ft3")
_SAY_WHICH = "Say which with porosity_unit= or --porosity-unit."
_LENGTHS = ("m", "ft", "feet", "cm", "mm")
_LOGARITHM = re.compile(r"(?<![a-z])(?:log|lg|ln)(?:k|perm\w*)?(?![a-z])")
_LARGEST_LOGARITHM = 12
_CUBES = ("origin0", "origin1", "origin2", "size", "converged")
DIMENSIONS = ("d_f", "d_t", "c_f", "pore_diameter_max")


@dataclass(frozen=True, kw_only=True)
class TableSamples:
    """``rows`` is a `LawRanking.samples`. ``cubes`` holds a study's other columns, row for row."""

    rows: pd.DataFrame
    unit: str | None
    notes: tuple[str, ...]
    cubes: pd.DataFrame | None

    def only(self, rows: pd.Series) -> "TableSamples":
        cubes = None if self.cubes is None else self.cubes[rows]
        return replace(self, rows=self.rows[rows], cubes=cubes)


def table_samples(
    table: Table, porosity: str, permeability: str, porosity_unit: str | None, unit: str | None
) -> TableSamples:
    phi, k = table.column(porosity), table.column(permeability)
    if phi.name == k.name:
        raise InputError(f"Porosity and permeability are the same column, {phi.name!r}.")
    for column in (phi, k):
        if not column.values.count():
            example = "".join(f" It holds text such as {text!r}." for text in column.text[:1])
            raise InputError(f"{table.source} has no number in column {column.name!r}.{example}")
    _check_permeability(k)
    _check_one_unit(table, k)
    divisor, porosity_notes = _porosity_scale(phi, porosity_unit)
    unit, unit_notes = _permeability_unit(k, unit)
    cubes = _cubes(table)
    rows = classify(phi.values / divisor, k.values, None if cubes is None else cubes["converged"])

    rows["limit"] = pd.concat([k.below, k.above])
    for status, index in [
        ("not a number", phi.text.index.union(k.text.index)),
        ("with a porosity limit", phi.below.index.union(phi.above.index)),
        ("below a limit", k.below.index),
        ("above a limit", k.above.index),
    ]:
        rows.loc[index, "status"] = status
    notes = (*table._layout_notes, *phi.notes, *k.notes, *porosity_notes, *unit_notes)
    if cubes is None:  # A study's table has dozens of its own.
        notes += tuple(unused_columns(table, [phi.name, k.name]))
    if {"changed", "scanned_porosity"} <= set(table.data):
        notes += (
            "This is the table of a study over a porosity range. A fit to the table leaves out "
            "the blocked cubes and the doubt about the process, so it is too high at low porosity "
            "and too sure. Use the study's own trends.json, or drp.load_study(folder, refit=True).",
        )
    return TableSamples(rows=rows, unit=unit, notes=notes, cubes=cubes)


def describe_unused(rows: pd.DataFrame) -> list[str]:
    """A note on each kind of row that the fit never sees."""
    reasons = {
        "missing a value": "Porosity or K is empty",
        "not a number": "Porosity or K is not a number",
        "impossible": "A value is impossible (negative, or K > 0 at porosity 0, or porosity ≥ 1)",
        "with a porosity limit": "Porosity is only a limit",
        "below a limit": "K is below a limit",
        "above a limit": "K is above a limit",
    }
    biases = {
        "below a limit": " Without them the trend lies too high at their porosities.",
        "above a limit": " Without them the trend lies too low at their porosities.",
    }
    return [
        f"{reason} in {len(index)} of {len(rows)} rows, which were not fitted: "
        f"{list_rows(index)}.{biases.get(status, '')}"
        for status, reason in reasons.items()
        if len(index := rows.index[rows["status"] == status])
    ]


def describe_suspects(rows: pd.DataFrame) -> list[str]:
    """Notes on fitted values that may be a limit, a null value or a slip."""
    fitted = rows[rows["status"] == "fitted"]
    phi, k = fitted["porosity"], fitted["permeability"]
    if len(k) < 8 or phi.nunique() < 4:
        return []
    notes = []
    for end, value in [("lowest", k.min()), ("highest", k.max())]:
        tied = k.index[k == value]
        if max(5, len(k) / 50) <= len(tied) < len(k):
            notes.append(
                f"The {end} K, {value:g}, stands in {list_rows(tied)}, and was fitted as measured. "
                "If it is the instrument's limit, write it with < or >."
            )
    # A line through the medians of the outer thirds is not drawn toward the rows it should expose.
    logs = np.log10(pd.DataFrame({"phi": phi, "k": k}).sort_values(["phi", "k"]))
    third = len(logs) // 3
    rise = logs.tail(third).median() - logs.head(third).median()
    residual = logs["k"] - (rise["k"] / rise["phi"] if rise["phi"] else 0) * logs["phi"]
    distance = (residual - residual.median()).abs()
    # For normal scatter, 7.5 median distances are five standard deviations.
    far = distance.index[distance > max(1.5, 7.5 * distance.median())].sort_values()
    if len(far):
        notes.append(
            f"K is far off the other samples' trend in {list_rows(far, k[far])}, and was fitted "
            "all the same. Check for a null value, a slip or a fracture."
        )
    return notes


def _check_permeability(column: Column) -> None:
    if _porosity_unit(column.unit):
        raise InputError(
            f"Column {column.name!r} is in {column.unit}, so it is not a permeability."
        )
    words = " ".join([column.name, column.unit or "", *column.text[:1]])
    # "Log" also names a permeability from well logs, so the values have to agree.
    if _LOGARITHM.search(fold(words)) and column.values.max() < _LARGEST_LOGARITHM:
        raise InputError(
            f"Column {column.name!r} seems to hold the logarithm of K. Give K itself, or if this "
            "is K, take 'log' or 'ln' out of its name and unit."
        )


def _check_one_unit(table: Table, column: Column) -> None:
    """Refuse a unit of K that changes down the table, in a row or in a column of units."""
    in_cells = column.text.map(lambda text: split_unit(text)[1] or bare_unit(text))
    stated = _square_metres(column.unit or "")
    changes = [row for row, unit in in_cells.items() if _square_metres(unit) not in (None, stated)]
    if changes:
        raise InputError(
            f"Column {column.name!r} seems to change its unit in "
            f"{list_rows(changes, column.text[changes])}. Write the whole column in one unit."
        )
    for name, cells in table.data.items():
        if re.search("unit|uom", fold(str(name))):
            units = cells[column.values.notna()].dropna().astype(str).unique()
            sizes = set(map(_square_metres, units))
            if len(sizes) > 1 and None not in sizes:
                raise InputError(
                    f"Column {name!r} gives K in {' and '.join(units)}. Write {column.name!r} in "
                    "one unit."
                )


def _porosity_unit(unit: str | None) -> str | None:
    words = fold(unit or "")
    if "%" in words or words.startswith(_PER_CENT):
        return "percent"
    return "fraction" if words.startswith(_FRACTION) else None


def _porosity_scale(column: Column, given: str | None) -> tuple[int, list[str]]:
    """100 for porosity in per cent and 1 for a fraction, with the reason."""
    if given is not None and _porosity_unit(str(given)) is None:
        raise InputError(f"The porosity unit must be 'percent' or 'fraction', not {given!r}.")
    values = column.values[column.values > 0]
    large, small = values[values > 1], values[values <= 1]
    name = f"Porosity {column.name!r}"
    marked = column.unit or ("%" if "%" in fold(column.name) else None)
    stated = _porosity_unit(marked)
    if "‰" in f"{column.name}{column.unit}":
        raise InputError(f"{name} is in parts per thousand. Give it as a fraction or in per cent.")
    if values.median() > 100:
        raise InputError(f"{name} is mostly above 100, so it is not a porosity. Check the column.")
    if given is not None:
        unit, reason = _porosity_unit(given), "as was given"
    elif stated == "percent" and len(small) and not len(large):
        raise InputError(
            f"{name} is marked {marked!r} but never exceeds {small.max():g}, so it may be a "
            f"fraction or per cent. {_SAY_WHICH}"
        )
    elif stated == "percent":
        unit, reason = stated, "as the table says"
    elif len(large) and (stated == "fraction" or len(large) <= len(small)):
        raise InputError(
            f"{name} {'is marked as' if stated else 'looks like'} a fraction, but exceeds 1 in "
            f"{list_rows(large.index, large)}. It may be a fraction or per cent. {_SAY_WHICH}"
        )
    else:
        unit, reason = "percent" if len(large) else "fraction", f"as it reaches {values.max():g}"

    if unit == "fraction":
        doubt = given is None and stated is None and values.max() > 0.6
        return 1, [f"{name} was read as a fraction, but may be per cent. {_SAY_WHICH}"] * int(doubt)
    notes = [f"{name} is in per cent, {reason}, and was divided by 100."]
    if len(small) and len(large):
        notes.append(
            f"{name} is at most 1% in {list_rows(small.index, small)}. Check that these are not "
            "fractions."
        )
    return 100, notes


def _permeability_unit(column: Column, given: str | None) -> tuple[str | None, list[str]]:
    given = given and _standard_unit(str(given))
    if column.unit in (None, "-"):
        note = f"The table gives no unit for {column.name!r}. Name it with unit= or --unit."
        return given, [] if given else [note]
    stated = _standard_unit(str(column.unit))
    if fold(stated) in _LENGTHS:
        return given, [f"{stated!r} in {column.name!r} is a length, and was not taken as K's unit."]
    if given in (None, stated):
        return stated, []
    return stated, [f"K is in {stated}, as the table says. The unit {given} was not used."]


def _cubes(table: Table) -> pd.DataFrame | None:
    """The columns of a study's subvolumes.csv that bear on the fit, if this is one."""
    if not all(name in table for name in _CUBES):
        return None
    words = table.data[table.find("converged")].astype(str).str.lower()
    converged = words.map({"true": True, "1.0": True, "false": False, "0.0": False})
    names = [*_CUBES[:-1], *(DIMENSIONS if all(name in table for name in DIMENSIONS) else ())]
    cubes = pd.DataFrame({name: table.column(name).values for name in names})
    unknown = converged.isna() | cubes[list(_CUBES[:-1])].isna().any(axis=1)
    if unknown.any():
        raise InputError(
            f"{table.source} is a study's table, but {list_rows(cubes.index[unknown])} lacks an "
            "origin or a size, or True or False under 'converged'."
        )
    return cubes.assign(converged=converged.astype(bool))
