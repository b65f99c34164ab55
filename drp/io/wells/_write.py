"""Writing a well as LAS 2.0, CSV or Excel."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp._files import as_target, write_whole
from drp.io._digits import Characters, exact_text, from_strings, join_rows, rounded
from drp.io.tables._write import write_table
from drp.io.wells._las import CHOICE_PREFIX
from drp.io.wells._read import FilePath, WellLike, as_well
from drp.logs.well._choose import candidates
from drp.logs.well._log import HeaderLine, Log, frame_of, free_name
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well, renamed

_RESULT_DIGITS = 8
_NULLS = (-999.25, -9999.25, -99999.25, -999999.25)
_REQUIRED = {
    "COMP": "COMPANY",
    "WELL": "WELL",
    "FLD": "FIELD",
    "LOC": "LOCATION",
    "CTRY": "COUNTRY",
    "SRVC": "SERVICE COMPANY",
    "DATE": "LOG DATE",
    "UWI": "UNIQUE WELL ID",
}
_ASCII_UNITS = str.maketrans(
    {"µ": "u", "μ": "u", "²": "2", "³": "3", "·": ".", "°": "deg", "Ω": "ohm", ":": "/"}
)


def write_well(well: WellLike, path: FilePath) -> None:
    """Write every curve of a well, with its unit, to a .las (LAS 2.0), .csv or .xlsx file.

    The curves that were read keep their units and every digit, impossible values too. Those added
    by `Well.with_curve` keep at least eight significant digits. Rows are in order of depth.

    Args:
        well: A well, a DataFrame or a file.
        path: A name that ends in ``.las``, ``.csv`` or ``.xlsx``.
    """
    file = as_target(path, (".las", ".csv", ".xlsx"))
    well = as_well(well)
    if file.suffix.lower() == ".las":
        write_whole(file, _las(well))
        return
    headers = _table_headers(well)
    write_table(frame_of({headers[name]: values for name, values in _columns(well).items()}), file)


def _table_headers(well: Well) -> dict[str, str]:
    """Headers such as "DT [us/ft]", or "PHIE (as porosity) [v/v]" where the name would not tell."""
    by_name = Log(curves=well.curves, units=well.units, source=well.source)
    headers = {name: name for name in well.curves}
    for name, mnemonic in well.chosen.items():
        rivals = candidates(STANDARDS[name], by_name)
        most = max((well.curves[rival].count() for rival in rivals), default=0)
        if rivals[:1] != [mnemonic] or (rivals[1:] and 2 * well.table[name].count() < most):
            headers[mnemonic] += f" (as {name})"
    return {
        name: f"{header} [{unit}]" if (unit := well.units[name]) else header
        for name, header in headers.items()
    }


def _columns(well: Well) -> dict[str, NDArray]:
    """The curves, with the depth first."""
    columns = {}
    for name in dict.fromkeys([well.chosen["depth"], *well.curves]):
        values = well.curves[name].to_numpy()
        if values.dtype == float:
            values = np.where(np.isinf(values), np.nan, values)
            values = rounded(values, _RESULT_DIGITS) if name in well._results else values
        columns[name] = values
    return columns


def _las(well: Well) -> bytes:
    well = renamed(well, _las_mnemonics(well))
    columns = _columns(well)
    numeric = [values for values in columns.values() if values.dtype == float]
    null = next((x for x in _NULLS if not any((each == x).any() for each in numeric)), _NULLS[0])
    version = [
        HeaderLine("V", "VERS", "", "2.0", "CWLS LOG ASCII STANDARD - VERSION 2.0"),
        HeaderLine("V", "WRAP", "", "NO", "ONE LINE PER DEPTH STEP"),
    ]
    codes = {line.mnemonic: line.value for line in well._header if line.section == "C"}
    curves = [
        HeaderLine("C", name, well.units[name], codes.get(name, ""), well.descriptions[name])
        for name in columns
    ]
    choices = [
        HeaderLine("P", f"{CHOICE_PREFIX}{name.upper()}", "", mnemonic, f"Curve read as {name}")
        for name, mnemonic in well.chosen.items()
    ]
    remarks = [line for line in well._remarks.split("\n") if line.strip()]
    header = [
        *_section("~Version", version),
        *_section("~Well", _well_lines(well, null)),
        *_section("~Curve", curves),
        *_section("~Parameter", [*(h for h in well._header if h.section == "P"), *choices]),
        *(["~Other", *remarks] if remarks else []),
        "~ASCII\n",
    ]
    rows = join_rows([_cells(values, null) for values in columns.values()], " ", aligned=True)
    content = "\n".join(header).encode(errors="replace") + rows
    # Without a byte-order mark, other readers take the text for a code page.
    return content if content.isascii() else b"\xef\xbb\xbf" + content


def _las_mnemonics(well: Well) -> dict[str, str]:
    """New names for those that LAS forbids: with a space, a dot or a colon."""
    names: dict[str, str] = {}
    for name in well.curves:
        allowed = re.sub(r"^[#~]|[\s.:\x00-\x1f]+", "_", name)
        if allowed != name:
            names[name] = free_name(allowed, [*well.curves, *names.values()])
    return names


def _well_lines(well: Well, null: float) -> list[HeaderLine]:
    depth, unit = well.curves[well.chosen["depth"]].to_numpy(), well.units[well.chosen["depth"]]
    step = (depth[-1] - depth[0]) / max(len(depth) - 1, 1)
    # The standard gives uneven sampling a step of 0.
    even = np.abs(depth - depth[0] - step * np.arange(len(depth))).max() <= 0.01 * abs(step)
    kept = [line for line in well._header if line.section == "W"]
    present = {line.mnemonic.upper() for line in kept}
    return [
        HeaderLine("W", "STRT", unit, repr(float(depth[0])), "START DEPTH"),
        HeaderLine("W", "STOP", unit, repr(float(depth[-1])), "STOP DEPTH"),
        HeaderLine("W", "STEP", unit, f"{step:.7g}" if even else "0", "STEP"),
        HeaderLine("W", "NULL", "", repr(null), "NULL VALUE"),
        *kept,
        *(
            HeaderLine("W", key, "", well.name if key == "WELL" else "", description)
            for key, description in _REQUIRED.items()
            if key not in present
        ),
    ]


def _section(title: str, lines: Iterable[HeaderLine]) -> list[str]:
    fields = [
        (
            f"{line.mnemonic}.{''.join(line.unit.translate(_ASCII_UNITS).split())}",
            " ".join(line.value.splitlines()),
            # The last colon of a line ends its value.
            " ".join(line.description.replace(":", ";").splitlines()),
        )
        for line in lines
    ]
    left, middle = (max(len(field[at]) for field in fields) for at in (0, 1))
    return [title, *(f" {a:<{left}}  {b:>{middle}} : {c}".rstrip() for a, b, c in fields)]


def _cells(values: NDArray, null: float) -> Characters:
    if values.dtype == float:
        return exact_text(np.where(np.isnan(values), null, values))
    codes, distinct = pd.factorize(values)
    words = [" ".join(str(word).replace('"', "'").split()) for word in distinct]
    return from_strings([*(f'"{word}"' for word in words), repr(null)])[codes]
