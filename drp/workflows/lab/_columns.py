"""Finding a measurement among the columns of a laboratory table, and its unit."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from drp.errors import InputError
from drp.io.tables._cells import list_rows
from drp.io.tables._columns import Column
from drp.io.tables._headers import fold
from drp.io.tables._table import Table
from drp.logs.well._log import listed

_PSI = 0.006894757
MEGAPASCALS = {
    **{"MPa": 1, "N/mm2": 1, "MN/m2": 1, "GPa": 1e3, "kN/mm2": 1e3, "kPa": 1e-3, "kN/m2": 1e-3},
    **{"Pa": 1e-6, "bar": 0.1, "kg/cm2": 0.0980665, "kgf/cm2": 0.0980665, "psi": _PSI},
    **{"ksi": 1e3 * _PSI, "kpsi": 1e3 * _PSI, "Mpsi": 1e6 * _PSI, "10^6 psi": 1e6 * _PSI},
    **{"Msi": 1e6 * _PSI, "MMpsi": 1e6 * _PSI},
}
FRACTIONS = {
    **dict.fromkeys(["fraction", "frac", "v/v", "dec", "-"], 1.0),
    **dict.fromkeys(["%", "percent", "pct", "pu", "vol%"], 0.01),
}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
# In brackets, these words say which quantity it is, and so belong to the name.
_TELLING = re.compile(
    r"\b(?:stat(?:ic)?|dyn(?:amic)?|rad(?:ial)?|lat(?:eral)?|circ(?:umferential)?|diametral|hoop|"
    r"transverse|volumetric|confining|residual|grain|matrix|particle|solid|fluid)\b"
)
_PLAIN_WORDS = ("", "axial", "lab", "core", "measured", "peak", "he", "helium", "ultrasonic")
_CONFINEMENT = re.compile(
    r"(?<!un)confin|cell ?pressure|^(?:(?:sigma|σ|s)[ _]?3|p_?c|p_?conf)(?![a-z\d])"
)
_UNCONFINED_MPA = 0.5


@dataclass(frozen=True)
class Measure:
    """``pattern`` matches a header's letters; ``units`` gives the size of each in drp's unit."""

    name: str
    pattern: str
    units: Mapping[str, float]

    def size(self, unit: str) -> float | None:
        return self.units.get(self.spelling(unit))

    def spelling(self, unit: str) -> str:
        """The usual way to write one of its units."""
        names = {_key(name): name for name in reversed(list(self.units))}
        key = _key(str(unit))
        # A header has no room for a slash, so m/s becomes mps or m_per_s.
        per = re.sub(r"(?<=[mgt])p(?:er)?(?=s$|c?m3$|cc$|ft3$)", "", key.replace("fps", "ftps"))
        return names.get(key) or names.get(per, "")

    def checked_size(self, unit: str, header: str) -> float:
        if (size := self.size(str(unit))) is None:
            raise InputError(
                f"{unit!r} is not a unit of {self.name}, for column {header!r}. Give its unit as "
                f"one of {', '.join(self.units)}."
            )
        return size


def find_column(
    table: Table, measure: Measure, header: str | None, flag: str, besides: Collection[str] = ()
) -> Column | None:
    """The column that was named, or else the one whose header is usual for the measure.

    ``flag`` is how a user names one, for the error.
    """
    if header is None:
        found = [
            name
            for name in table.data
            if name not in besides
            and re.fullmatch(measure.pattern, _split(table, name, measure)[0])
        ]
        if len(found) > 1:
            raise InputError(
                f"{table.source} has {len(found)} columns that may be the {measure.name}: "
                f"{', '.join(map(repr, found))}. Name the one to use, as in {flag}."
            )
        if not found:
            return None
        header = found[0]
    return table.column(header)


def stated_unit(table: Table, column: Column, measure: Measure) -> str | None:
    return _split(table, column.name, measure)[1]


def unread_cells(column: Column) -> list[str]:
    """A note on the cells that are words or limits, if there are any."""
    rows = pd.concat([column.text, column.below, column.above]).index.sort_values()
    note = f"Column {column.name!r} has words or limits in {list_rows(rows)}, which were left out."
    return [note] if len(rows) else []


def confined_rows(table: Table) -> dict[str, pd.Series]:
    """For each column of confining pressure, where that is clearly above zero."""
    stress = Measure("confining pressure", "", MEGAPASCALS)
    return {
        name: values.abs() * (stress.size(_split(table, name, stress)[1] or "") or 1)
        > _UNCONFINED_MPA
        for name, values in table.data.select_dtypes("number").rename(columns=str).items()
        if _CONFINEMENT.search(fold(name))
    }


def unused_columns(table: Table, used: Collection[str]) -> list[str]:
    """A note that names the other columns of numbers, so that none is passed over in silence."""
    others = [
        repr(name[:40])
        for name, column in table._columns.items()
        if name not in used
        and not isinstance(column, str)
        and column.values.count() > len(column.text)
    ]
    return [f"These columns of numbers were not used: {listed(others, 20)}."] if others else []


def list_columns(table: Table) -> str:
    return "Its columns are " + ", ".join(repr(name[:60]) for name in list(table.data)[:60]) + "."


def _split(table: Table, header: str, measure: Measure) -> tuple[str, str | None]:
    """The letters of a header's name, and its unit: the reader's, or one known to the measure."""
    bare = re.sub(r" #\d+$", "", unicodedata.normalize("NFKC", header))
    bracketed = [
        part.strip() for text in _BRACKETS.findall(bare) for part in re.split("[,;]", text)
    ]
    stated = [table.units.get(header), *bracketed]
    name = _BRACKETS.sub(" ", bare).strip()
    for gap in re.finditer(r"^|[ _,/]+(?:in )?|(?=%)", name):
        ending = name[gap.end() :]
        if ending and not ending.isdigit() and measure.size(ending):
            stated.append(ending)
            # In "Axial microstrain" the unit is the name too.
            if not re.fullmatch(measure.pattern, _letters(name)):
                name = name[: gap.start()]
            break
    unit = next((text for text in stated if text and measure.size(text)), stated[0])
    words = _TELLING.findall(fold(" ".join(bracketed)))
    # Brackets that hold no known unit may hold an unknown one, which must not be guessed at.
    unknown = next((text for text in bracketed if not _is_wording(text, name, measure)), None)
    return _letters(" ".join([name, *words])), unit or unknown


def _is_wording(text: str, name: str, measure: Measure) -> bool:
    """Whether it only describes the measure, as in "Vp (dry)" and "Young's modulus (E)"."""
    spellings = (_letters(text), _letters(name + text), _letters(text + name))
    fits = any(re.fullmatch(measure.pattern, each) for each in spellings if _letters(text))
    plain = fold(text).rstrip(".")
    return fits or plain in _PLAIN_WORDS or _TELLING.fullmatch(plain) is not None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def _key(unit: str) -> str:
    text = fold(unit).replace("μ", "u").replace("−", "-").replace("sec", "s")
    return re.sub(r"[\s_/^.*×]|^x", "", text)
