"""Reading a well from LAS, CSV or Excel."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from drp._files import FilePath, as_path
from drp.errors import InputError
from drp.io._encoding import decode_file
from drp.io.tables._table import WORKBOOKS, Table, file_content, read_table
from drp.io.wells._dlis import is_dlis, read_dlis
from drp.io.wells._las import is_las, read_las
from drp.logs.well._choose import candidates
from drp.logs.well._curve_units import is_known, is_unstated
from drp.logs.well._join import join_wells
from drp.logs.well._log import Log, as_text, distinct_names, frame_of, listed, name_and_unit
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well, require_depth, well_from_log
from drp.trends._samples import as_numbers

FilePath: TypeAlias = FilePath
WellLike: TypeAlias = Well | pd.DataFrame | FilePath

_OTHER_FORMATS = {".lis": "LIS", ".laz": "LiDAR"}


def read_well(
    path: FilePath,
    *,
    curves: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    nulls: float | Sequence[float] = (),
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Well:
    """Read well logs from a LAS file (1.2, 2.0 or 3.0), a DLIS or CSV file, or a workbook.

    The usual mnemonics are mapped to the standard names and units of `Well.table`. A missing or
    unknown unit is inferred only if the values fit just one. `Well.summary` says what was chosen.

    Args:
        path: The file. Its content decides how it is read, not its extension.
        curves: The curve for a standard name, as in ``{"porosity": "PHIE"}``; None for no curve.
        units: The true unit of a curve, by mnemonic or standard name, as in ``{"DT": "us/m"}``.
        nulls: Numbers that mean "no value", besides the file's own, -999.25 and its relatives.
        encoding: Such as "cp1251", for a file that is not Unicode or Windows-1252.
        sheet: As for `drp.read_table`. In a DLIS file, the name of a frame.
        header_row: As for `drp.read_table`.
        delimiter: As for `drp.read_table`.
        decimal: As for `drp.read_table`.

    Returns:
        The well: depth in m, velocities in km/s, density in g/cm³, and fractions from 0 to 1.
    """
    layout = {"sheet": sheet, "header_row": header_row, "delimiter": delimiter, "decimal": decimal}
    return well_from_log(_read_log(path, nulls, encoding, layout), curves, units)


def as_well(well: WellLike) -> Well:
    """A well, from itself, from a DataFrame or from the name of its file."""
    if isinstance(well, Well):
        return well
    return read_well(well) if isinstance(well, str | os.PathLike) else Well.from_table(well)


def read_joined(
    paths: Sequence[FilePath],
    *,
    curves: Mapping[str, str | None],
    units: Mapping[str, str],
    nulls: Sequence[float] = (),
    encoding: str | None = None,
    **layout: Any,
) -> Well:
    """Several files of one well. A choice of curve or unit goes to the files that have it."""
    logs = [_read_log(path, nulls, encoding, layout) for path in paths]
    if len(logs) == 1:
        return well_from_log(logs[0], curves, units)
    for wanted in [*filter(None, curves.values()), *(n for n in units if n not in STANDARDS)]:
        if not any(log.match(wanted) for log in logs):
            have = "; ".join(f"{log.source} has {listed(log.curves)}" for log in logs)
            raise InputError(f"No file has a curve {wanted!r}: {have}.")
    if unclear := [name for name in units if not any(log.match(name) for log in logs)]:
        raise InputError(f"With several files, give the unit of {unclear[0]} by its mnemonic.")
    wells = []
    for log in logs:
        found = {name: wanted and log.match(wanted) for name, wanted in curves.items()}
        own_curves = {name: at for name, at in found.items() if at or name.lower() != "depth"}
        own_units = {name: unit for name, unit in units.items() if log.match(name)}
        wells.append(well_from_log(log, own_curves, own_units))
        require_depth(wells[-1], "Joining files")
    return join_wells(*wells)


def _read_log(
    path: FilePath, nulls: float | Sequence[float], encoding: str | None, layout: dict[str, Any]
) -> Log:
    file = as_path(path)
    null_values = as_numbers(nulls, "null").ravel().tolist()
    try:
        content = file_content(file)
        if kind := "LiDAR" if content[:4] == b"LASF" else _OTHER_FORMATS.get(file.suffix.lower()):
            raise InputError(
                f"It is a {kind} file. Well logs are read from LAS, DLIS, CSV and Excel."
            )
        if is_dlis(content) or file.suffix.lower() == ".dlis":
            return read_dlis(file, layout.get("sheet"), null_values)
        if not content.startswith(WORKBOOKS):
            text, notes = decode_file(content, encoding)
            del content
            if is_las(text):
                log = read_las(text, str(file), null_values)
                return replace(log, notes=(*notes, *log.notes))
            del text
    except InputError as error:
        raise InputError(f"Cannot read the well {file}. {error}") from error
    return _read_table_log(file, {"nulls": null_values, "encoding": encoding, **layout})


def _read_table_log(file: Path, options: dict[str, Any]) -> Log:
    """If the table that is found first has no depth, the one that has is looked for."""
    log = _log_from_table(read_table(file, **options))
    if not candidates(STANDARDS["depth"], log):
        for name in ("DEPTH", "DEPT", "MD"):
            with suppress(InputError):
                return _log_from_table(read_table(file, expect=name, **options))
    return log


def _log_from_table(table: Table) -> Log:
    parts = [_read_header(header, table.units.get(header, "")) for header in table.data]
    names, repeats = distinct_names([name for name, _, _ in parts])
    curves, refused = {}, {}
    for name, (header, cells) in zip(names, table.data.items(), strict=True):
        column = table._columns[header]
        if isinstance(column, str):
            refused[name] = column
        if isinstance(column, str) or column.values.count() < len(column.text):
            curves[name] = as_text(cells)
        else:
            curves[name] = np.array(column.values, float)
    _check_one_well(curves, table.source)
    log = Log(
        curves=frame_of(curves),
        units={name: unit for name, (_, unit, _) in zip(names, parts, strict=True)},
        source=table.source,
        preferred={use: name for name, (_, _, use) in zip(names, parts, strict=True) if use},
        notes=(*table.notes, *repeats),
    )
    for standard in STANDARDS.values() if refused else ():
        for name in refused.keys() & candidates(standard, log):
            raise InputError(f"{table.source}: {refused[name]}")
    return log


def _read_header(header: str, stated: str) -> tuple[str, str, str]:
    """A column's mnemonic, its unit, and the standard name that `write_well` marked it with."""
    header = re.sub(r" #\d+$", "", header)
    # NumPy comments out its header, and journals divide by the unit, as in Vp/(m/s).
    header = re.sub(r"^#\s*(?=[^\W\d])|\s*/\s*(?=[(\[][^(\[]*$)", "", header)
    name, unit = name_and_unit(header)
    if not (unit and (header.endswith("]") or is_known(unit) or is_unstated(unit))):
        name, unit = header, ""
        # These are no units in mnemonics such as PHI_D, and only part of one in DT_US_FT.
        partial = stated in ("D", "m", "ft") or re.search(r"(?i)_us(ec)?_(per_)?ft$", header)
        if partial and header.endswith(f"_{stated}"):
            stated = ""
    if marked := re.fullmatch(rf"(.+) \(as ({'|'.join(STANDARDS)})\)", name):
        return marked[1], stated or unit, marked[2]
    return name, stated or unit, ""


def _check_one_well(curves: Mapping[str, np.ndarray], source: str) -> None:
    """Sorting by depth would shuffle the rows of several wells together."""
    for name, values in curves.items():
        if re.fullmatch(r"well(bore)?[ _]?(name|id)?|uwi", name, re.IGNORECASE):
            wells = pd.Series(values).dropna().unique()
            if len(wells) > 1:
                raise InputError(
                    f"{source} holds {len(wells)} wells, by its column {name}: "
                    f"{listed(map(str, wells), 5)}. Save each as a file, or pass the rows of one "
                    "to drp.Well.from_table."
                )
