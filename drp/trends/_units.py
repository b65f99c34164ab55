"""Units of permeability, as people spell them."""

import re
import unicodedata

from drp.errors import InputError
from drp.units import MILLIDARCY

SQUARE_METRES = {
    "m²": 1.0,
    "cm²": 1e-4,
    "mm²": 1e-6,
    "µm²": 1e-12,
    "nm²": 1e-18,
    "D": 1e3 * MILLIDARCY,
    "mD": MILLIDARCY,
    "µD": 1e-3 * MILLIDARCY,
    "nD": 1e-6 * MILLIDARCY,
}
"""The size of each unit that can be converted."""

_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "μ": "u"}
_SCALED = re.compile(r"[x×*]? ?(?:10(?:\^|\*\*)?|1e)[-−](\d\d?) ?[x×*]? ?(\D.*)", re.IGNORECASE)


def _key(unit: str) -> str:
    key = re.sub(r"[\s^*.\-]", "", unicodedata.normalize("NFKC", unit).casefold())
    for word, letter in _PREFIXES.items():
        key = key.replace(word, letter)
    return re.sub("darc(y|ys|ies)$", "d", key)


_SPELLINGS = {_key(unit): unit for unit in [*SQUARE_METRES, "voxel²"]} | {"voxel": "voxel²"}


def standard_unit(unit: str) -> str:
    """The usual spelling, such as "mD" for "MD" or "millidarcies". Other text stays as it is."""
    return _SPELLINGS.get(_key(unit), unit)


def square_metres(unit: str) -> float | None:
    """The size of a unit, which may carry a factor as in "10⁻³ µm²". None if it is not known."""
    scaled = _SCALED.fullmatch(unicodedata.normalize("NFKC", unit))
    size = SQUARE_METRES.get(standard_unit(scaled[2] if scaled else unit))
    return size / 10 ** int(scaled[1]) if size and scaled else size


def conversion(source: str | None, target: str) -> float:
    """The factor that turns K in one unit into K in another."""
    if source is None:
        raise InputError(f"Cannot convert to {target!r}: the unit of K is not known.")
    source, target = standard_unit(source), standard_unit(str(target))
    if source == target:
        return 1.0
    old, new = square_metres(source), square_metres(target)
    if old is None or new is None:
        raise InputError(
            f"Cannot convert K from {source!r} to {target!r}. The units that convert are "
            f"{', '.join(SQUARE_METRES)}."
        )
    return old / new
