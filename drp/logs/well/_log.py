"""The curves of a file, before any is given a meaning."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.errors import InputError

NULLS = (-999.25, -999.0, -999.99, -9999.0, -9999.25, -9999.99, -99999.0)
"""The numbers that logs and tables write for "no value"."""

_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[\]]*[^\[\]\d][^\[\]]*)\]|\(([^()]*)\))")


class HeaderLine(NamedTuple):
    """One line of a LAS header. ``section`` is the letter of its section, such as "W"."""

    section: str
    mnemonic: str
    unit: str
    value: str
    description: str


@dataclass(frozen=True, kw_only=True)
class Log:
    """``curves`` has floats or text, and NaN for the nulls that the file declares.

    ``index`` is the curve that the format makes the index, and ``preferred`` the curve for each
    standard name that the file itself asks for. ``in_standard_units`` says that a column with a
    standard name and no unit is meant to be in drp's: a caller knows that rule, a file need not.
    """

    curves: pd.DataFrame
    units: dict[str, str]
    source: str
    name: str = ""
    descriptions: dict[str, str] = field(default_factory=dict)
    header: tuple[HeaderLine, ...] = ()
    remarks: str = ""
    index: str | None = None
    preferred: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    in_standard_units: bool = False

    def numbers(self, mnemonic: str) -> NDArray[np.float64] | None:
        """None for a curve of text."""
        curve = self.curves[mnemonic]
        return curve.to_numpy() if curve.dtype == float else None

    def match(self, wanted: object) -> str | None:
        """The curve of this name, in any letter case, with or without a unit in brackets."""
        return match_name(str(wanted), self.curves) or match_name(
            name_and_unit(str(wanted))[0], self.curves
        )

    def find(self, wanted: object) -> str:
        if (found := self.match(wanted)) is None:
            raise InputError(
                f"{self.source} has no curve {wanted!r}. Its curves are {listed(self.curves)}."
            )
        return found


def match_name(wanted: str, names: Iterable[str]) -> str | None:
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    return wanted if wanted in alike else next(iter(alike), None)


def listed(names: Iterable[str], most: int = 200) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" * (len(names) > most))


def name_and_unit(header: str) -> tuple[str, str]:
    """The parts of "DT [us/ft]" or "DT (us/ft)". The [2] of an array is no unit."""
    match = _NAME_AND_UNIT.fullmatch(header.strip())
    return (match[1], (match[2] or match[3] or "").strip()) if match else (header.strip(), "")


def free_name(name: str, taken: Iterable[str]) -> str:
    """The name, or else the first of NAME_2, NAME_3 and so on that no other has in any case."""
    used = {other.casefold() for other in taken}
    names = (f"{name}_{copy}" if copy > 1 else name for copy in range(1, len(used) + 2))
    return next(each for each in names if each.casefold() not in used)


def distinct_names(names: list[str]) -> tuple[list[str], list[str]]:
    """Names with their repeats numbered, and a note for each."""
    distinct: list[str] = []
    notes, seen = [], set()
    for place, given in enumerate(names, 1):
        name = given or f"CURVE_{place}"
        if name in seen:
            name = free_name(name, [*names, *distinct])
            notes.append(f"{given} appears again as curve {place}, which is called {name} here.")
        distinct.append(name)
        seen.add(name)
    return distinct, notes


def as_curve(values: pd.Series) -> NDArray:
    """Floats if every value is a number or missing. Else text, such as "007", or None."""
    is_label = values.dtype.kind == "O" and values.astype(str).str.match(r"0\d+$").any()
    if values.dtype.kind not in "mM" and not is_label:
        try:
            return np.array(pd.to_numeric(values).to_numpy(float, na_value=np.nan))
        except (TypeError, ValueError):
            pass
    return as_text(values)


def as_text(values: pd.Series) -> NDArray[np.object_]:
    text = np.array(values.astype(str), object)
    text[values.isna().to_numpy()] = None
    return text


def frame_of(curves: Mapping[str, NDArray]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series(values, dtype=values.dtype, copy=False)
            for name, values in curves.items()
        },
        copy=False,
    )


def log_from_frame(frame: pd.DataFrame, name: str = "") -> Log:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a well or a pandas DataFrame, not {type(frame).__name__}.")
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    parts = [name_and_unit(str(header)) for header in frame.columns]
    names, notes = distinct_names([mnemonic for mnemonic, _ in parts])
    columns = (as_curve(column) for _, column in frame.items())
    return Log(
        curves=frame_of(dict(zip(names, columns, strict=True))),
        units={mnemonic: unit for mnemonic, (_, unit) in zip(names, parts, strict=True)},
        source="The DataFrame",
        name=name,
        notes=tuple(notes),
        in_standard_units=True,
    )
