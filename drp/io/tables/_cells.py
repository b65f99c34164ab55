"""What one cell of a table holds: a number, a limit, a null or text."""

import math
import re
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from drp.io.tables._headers import is_unit

NULL_WORDS = frozenset(
    {"nan", "na", "n/a", "n.a.", "#n/a", "#nv", "null", "(null)", "none", "nd", "n.d.", "n/d"}
    | {"-", "--", "---", "–", "—", "−", ".", "?", "<na>", "\\n", "missing"}
)

_MARKED = re.compile(
    r"(?P<limit>[<>]=?|[≤≥])? ?(?P<sign>[-+]?) ?(?P<digits>[.,]?\d[\d.,' ]*?)"
    r"(?P<exponent>[eE][-+]?\d+)?(?P<unit> ?%| [^\d\s].*|[a-zA-Zµμ]{2}.*)?",
    re.ASCII,
)
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
)


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(rf"(?:\d*|{grouped})(?:[{decimal}]\d*)?")


_READINGS = [
    (_digits(".", ","), str.maketrans("", "", ",' ")),
    (_digits(",", "."), str.maketrans(",", ".", ".' ")),
]


class Kind(IntEnum):
    EMPTY = 0
    NULL = 1
    TEXT = 2
    NUMBER = 3
    BELOW = 4
    ABOVE = 5


class Cell(NamedTuple):
    """A number has a value for each decimal mark, which is NaN if it cannot be read that way.

    ``unit`` is the one written in the cell. ``ungrouped`` marks a number of 1000 or more that has
    no thousands separator.
    """

    kind: Kind
    with_point: float = math.nan
    with_comma: float = math.nan
    unit: str = ""
    ungrouped: bool = False


class Percent(float):
    """A spreadsheet's number as it is shown, in per cent."""

    def __str__(self) -> str:
        return f"{self:.15g}%"


def read_cell(value: object) -> Cell:
    """The meaning of some text, or of a spreadsheet's value."""
    if not isinstance(value, str):
        if value is None or value != value:
            return Cell(Kind.EMPTY)
        if isinstance(value, int | float) and not isinstance(value, bool):
            return Cell(Kind.NUMBER, float(value), float(value), "%" * isinstance(value, Percent))
        return Cell(Kind.TEXT)
    text = (value if value.isascii() else value.translate(_SPELLINGS)).strip()
    # Exporters write ="1.5" or '1.5 to keep a spreadsheet from changing a cell.
    guarded = text.startswith('="') and text.endswith('"')
    match = _MARKED.fullmatch(text[2:-1] if guarded else text.removeprefix("'"))
    if match is None or (match["unit"] and not _is_unit(match["unit"].strip())):
        null = text.lower() in NULL_WORDS
        return Cell(Kind.NULL if null else Kind.TEXT if text else Kind.EMPTY)
    limit, sign, digits, exponent, unit = match.groups("")
    point, comma = (
        float(sign + digits.translate(plain) + exponent) if form.fullmatch(digits) else math.nan
        for form, plain in _READINGS
    )
    if not (math.isfinite(point) or math.isfinite(comma)):
        return Cell(Kind.TEXT)
    kind = Kind.NUMBER if not limit else Kind.BELOW if limit[0] in "<≤" else Kind.ABOVE
    return Cell(kind, point, comma, unit.strip(), len(digits) > 3 and digits[:4].isdigit())


@lru_cache(maxsize=256)
def _is_unit(text: str) -> bool:
    return text != "-" and is_unit(text)


def kind_of(value: object) -> Kind:
    """As `read_cell` has it, with limits counted as numbers."""
    return min(read_cell(value).kind, Kind.NUMBER)


def text_of(value: object) -> str:
    """A cell as text, without the apostrophe that guards against formulas."""
    if value is None or value != value:
        return ""
    if not isinstance(value, str):
        return f"{value:.15g}" if type(value) is float else str(value)
    return (value[1:] if value.startswith("'") and looks_like_formula(value) else value).strip()


def looks_like_formula(text: str) -> bool:
    """Whether a spreadsheet might run this text, or would once its leading apostrophes are gone."""
    return re.match(r"'*(?:[\t\r\n]|\s*[-=+@＝＋－＠])", text) is not None


def list_rows(rows: Iterable[object], values: Iterable[object] | None = None) -> str:
    """The first few row numbers in words, with what they hold."""
    numbers = list(rows)
    shown = [str(row) for row in numbers[:5]]
    if values is not None:
        shown = [f"{row} ({text_of(v)[:40]!r})" for row, v in zip(shown, values, strict=False)]
    more = f" and {len(numbers) - len(shown)} more" if len(numbers) > len(shown) else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(shown)}{more}"
