"""A uniaxial compression test from its table: the columns, their units and the sample's size."""

from __future__ import annotations

import math
import re

from drp._checks import is_number
from drp._notes import warn
from drp.errors import DrpWarning, InputError
from drp.io.tables._columns import Column
from drp.io.tables._headers import fold
from drp.io.tables._table import Table
from drp.rockphysics.lab._compression import (
    CompressionTest,
    analyse_curve,
    strain_at_half_load,
    tidy_curve,
)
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

_AXIAL = "(?:axial|ax|vertical|longitudinal|compressive|engineering|eng|average|avg|mean)*"
_STRAINS = {
    **FRACTIONS,
    **dict.fromkeys(["1", "mm/mm", "m/m", "in/in"], 1.0),
    **dict.fromkeys(["millistrain", "mstrain", "mε", "mm/m", "‰", "10^-3", "1e-3"], 1e-3),
    **dict.fromkeys(["microstrain", "microstrains", "µε", "µe", "µstrain", "µm/m", "µin/in"], 1e-6),
    **dict.fromkeys(["10^-6", "1e-6", "ppm", "micro", "micro-strain"], 1e-6),
    **dict.fromkeys(["milli", "milli-strain"], 1e-3),
}
_STRESS = Measure(
    "axial stress",
    f"{_AXIAL}(?:deviator|deviatoric|differential)?(?:stress|sigma|σ)(?:1|a|z|{_AXIAL})",
    MEGAPASCALS,
)
_STRAIN = Measure(
    "axial strain",
    # "Strain 1" and "Strain 2" are gauges, of which either may be the axial one.
    rf"{_AXIAL}(?:(?:micro|milli)?strain\d?|epsilon|eps|ε)(?:1|a|z|{_AXIAL})",
    _STRAINS,
)
_LOAD = Measure(
    "load",
    f"{_AXIAL}(?:load|force)",
    {
        **{"N": 1, "kN": 1e3, "MN": 1e6, "kgf": 9.80665},
        **dict.fromkeys(["lbf", "lb", "lbs"], 4.448222),
        **dict.fromkeys(["kip", "kips"], 4448.222),
    },
)
_SHORTENING = Measure(
    "shortening",
    f"{_AXIAL}(?:displacement|shortening|deformation)",
    {"mm": 1, "µm": 1e-3, "cm": 10, "m": 1e3, "in": 25.4},
)
# Strains at half load that only one unit makes a rock's. Above 0.5, per cent may be millistrain.
_LIKELY_STRAINS = {"fraction": (1e-4, 0.02), "%": (0.03, 0.5), "microstrain": (100, 5e4)}
_LIKELY_MEGAPASCALS = (0.5, 600)
_SAMPLE_MILLIMETRES = (3, 1000)


def compression_test(
    table: TableLike,
    *,
    stress: str | None = None,
    strain: str | None = None,
    stress_unit: str | None = None,
    strain_unit: str | None = None,
    diameter_mm: float | None = None,
    length_mm: float | None = None,
) -> CompressionTest:
    """UCS (MPa) and static Young's modulus (GPa) from a uniaxial test's stress-strain table.

    UCS is the highest stress. The modulus is the slope of the steepest straight stretch of first
    loading, so a soft toe, yielding, unloading loops and all that follows the peak are left out.
    Compression may have either sign.

    Args:
        table: A CSV or Excel file, a table from `drp.read_table`, or a DataFrame, with its rows in
            the order of recording.
        stress: The column of axial stress, or of load. By default it is found by its header.
        strain: The column of axial strain, or of shortening. Likewise.
        stress_unit: Such as "MPa", "psi" or "kN", in place of the table's.
        strain_unit: Such as "%", "microstrain", "fraction" or "mm", in place of the table's.
        diameter_mm: The sample's diameter, to turn a load into stress.
        length_mm: The sample's length, or the gauge's, to turn a shortening into strain.

    Returns:
        The strength in MPa and the modulus in GPa, with the curve and the stretch that was fitted.

    Examples:
        The stress rises by 80 MPa over a strain of 0.4%, which is 20 GPa, and then falls:

        >>> import numpy as np
        >>> import pandas as pd
        >>> import drp
        >>> strain = np.linspace(0, 0.5, 101)
        >>> stress = np.interp(strain, [0, 0.4, 0.5], [0, 80, 30])
        >>> record = pd.DataFrame({"strain (%)": strain, "stress (MPa)": stress})
        >>> test = drp.compression_test(record)
        >>> print(f"{test.ucs:.0f} MPa, {test.young_static:.1f} GPa")
        80 MPa, 20.0 GPa
    """
    read = as_table(table, [name for name in (stress, strain) if name is not None], [])
    _check_one_sample(read)
    along, stress_unit = _column(read, (_STRESS, _LOAD), stress, stress_unit)
    short, strain_unit = _column(read, (_STRAIN, _SHORTENING), strain, strain_unit)
    if along.name == short.name:
        raise InputError(f"Stress and strain are the same column, {along.name!r}.")
    sigma, epsilon, tidied = tidy_curve(along.values.to_numpy(), short.values.to_numpy())
    notes = [*read._layout_notes, *along.notes, *short.notes]
    notes += [*unread_cells(along), *unread_cells(short), *tidied]
    notes += unused_columns(read, [along.name, short.name])
    for column, unit in [(along, stress_unit), (short, strain_unit)]:
        if unit is None:
            notes.append(f"Column {column.name!r} has no unit: its values settled it.")
    stress_unit = stress_unit or _guess_stress_unit(along, sigma.max())
    strain_unit = strain_unit or _guess_strain_unit(short, strain_at_half_load(sigma, epsilon))
    notes.append(f"{along.name!r} was read in {stress_unit}, and {short.name!r} in {strain_unit}.")
    sigma = sigma * _megapascals(along, stress_unit, diameter_mm)
    epsilon = epsilon * _strain(short, strain_unit, length_mm)
    doubts = _confinement(read)
    if _SHORTENING.size(str(strain_unit)):
        doubts.append("If the shortening includes the machine's own, the modulus is too low.")
    test = analyse_curve(sigma, epsilon, notes, doubts)
    if test.doubts:
        warn(DrpWarning(f"{read.source}: {' '.join(test.doubts)}"))
    return test


def _column(
    table: Table, measures: tuple[Measure, Measure], header: str | None, unit: str | None
) -> tuple[Column, str | None]:
    word = measures[0].name.split()[-1]
    flag = f"--{word} HEADER or {word}="
    column = find_column(table, measures[0], header, flag)
    column = column or find_column(table, measures[1], None, flag)
    if column is None:
        raise InputError(
            f"{table.source} has no column that reads as {measures[0].name}. Name it with "
            f"{flag}. {list_columns(table)}"
        )
    stated = [stated_unit(table, column, measure) for measure in measures]
    own = next(
        (text for text, each in zip(stated, measures, strict=True) if each.size(text or "")), None
    )
    # What one of the two takes for an unknown unit may be part of the other's name.
    unit = unit or own or (stated[0] if all(stated) else None)
    # A bare "strain" names the quantity as often as its unit.
    unit = None if fold(str(unit)) == "strain" else unit
    known = unit is not None and any(measure.size(str(unit)) for measure in measures)
    if not known and re.search(measures[1].pattern, fold(column.name)):
        raise InputError(
            f"Column {column.name!r} is a {measures[1].name}: give its unit, as one of "
            f"{', '.join(measures[1].units)}."
        )
    return column, unit


def _check_one_sample(table: Table) -> None:
    for name, values in table.data.items():
        named = re.fullmatch(
            r"(sample|specimen|plug|core|test)[ _]?(id|name|no\.?)?", fold(str(name))
        )
        # A logger may call each of its readings a sample.
        if named and 1 < values.nunique() <= values.count() / 3:
            raise InputError(
                f"{table.source} holds {values.nunique()} tests, by its column {name!r}. Give the "
                "rows of one at a time."
            )


def _guess_stress_unit(column: Column, peak: float) -> str:
    if not _LIKELY_MEGAPASCALS[0] <= peak <= _LIKELY_MEGAPASCALS[1]:
        raise InputError(
            f"Column {column.name!r} has no unit, and its peak of {peak:g} is unlikely in MPa. "
            "Give stress_unit= or --stress-unit."
        )
    return "MPa"


def _guess_strain_unit(column: Column, at_half: float) -> str:
    for unit, (low, high) in _LIKELY_STRAINS.items():
        if low <= at_half <= high:
            return unit
    raise InputError(
        f"Column {column.name!r} has no unit, and a strain of {at_half:g} at half load does not "
        "settle it. Give strain_unit= or --strain-unit: %, millistrain, microstrain or fraction."
    )


def _megapascals(column: Column, unit: str, diameter_mm: float | None) -> float:
    if newtons := _LOAD.size(str(unit)):
        return newtons / (math.pi / 4 * _sample_size(column, "diameter", diameter_mm) ** 2)
    return _STRESS.checked_size(unit, column.name)


def _strain(column: Column, unit: str, length_mm: float | None) -> float:
    if millimetres := _SHORTENING.size(str(unit)):
        return millimetres / _sample_size(column, "length", length_mm)
    return _STRAIN.checked_size(unit, column.name)


def _sample_size(column: Column, name: str, millimetres: float | None) -> float:
    low, high = _SAMPLE_MILLIMETRES
    if not is_number(millimetres) or not low <= millimetres <= high:
        raise InputError(
            f"Column {column.name!r} needs the sample's {name}, as a number from {low} to {high} "
            f"mm. Give {name}_mm= or --{name}-mm."
        )
    return millimetres


def _confinement(table: Table) -> list[str]:
    return [
        f"Column {name!r} is not zero. The peak of a confined test is not the UCS."
        for name, confined in confined_rows(table).items()
        if confined.sum() > table.data[name].count() / 2
    ]
