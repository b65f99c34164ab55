"""Unit conversion."""

import math
import numbers
import re
import unicodedata

from drp.errors import InputError

MILLIDARCY = 9.869233e-16
"""One millidarcy in m²."""

_SQUARE_METRES = {
    **{"m²": 1.0, "cm²": 1e-4, "mm²": 1e-6, "µm²": 1e-12, "nm²": 1e-18},
    **{"D": 1e3 * MILLIDARCY, "mD": MILLIDARCY, "µD": 1e-3 * MILLIDARCY, "nD": 1e-6 * MILLIDARCY},
}
# "âμ" is a micro sign in UTF-8 that was taken for Latin-1.
_SHORTER = {"milli": "m", "micro": "u", "nano": "n", "âμ": "u", "μ": "u", "мд": "md"}
_SCALED = re.compile(r"[x×*]? ?(?:10(?:\^|\*\*)?|1e)[-−](\d\d?) ?[x×*]? ?(\D.*)", re.IGNORECASE)

_METRES_PER_UNIT = {
    name: metres
    for metres, symbols, prefix in [
        (1.0, ["m"], ""),
        (1e-2, ["cm"], "centi"),
        (1e-3, ["mm"], "milli"),
        (1e-6, ["um", "μm", "micron", "microns"], "micro"),
        (1e-9, ["nm"], "nano"),
    ]
    for name in symbols + [prefix + word for word in ("metre", "metres", "meter", "meters")]
}
_FILE_UNITS = {
    **_METRES_PER_UNIT,
    **dict.fromkeys(["in", "inch", "inches"], 0.0254),
    **dict.fromkeys(["å", "angstrom", "angstroms"], 1e-10),
    # A micro sign in UTF-8 that was taken for Latin-1 on its way into the file.
    **dict.fromkeys(["âμm", "î¼m"], 1e-6),
    "pm": 1e-12,
}
_LENGTH = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\D*)")
_AMBIGUOUS_COMMA = re.compile(r"[1-9]\d{0,2},\d{3}")

# From an atom to a medical CT voxel, with room to spare. Outside it the unit was forgotten.
_SMALLEST_VOXEL = 1e-10
_LARGEST_VOXEL = 1e-2


def _metres_per_unit(unit: str) -> float | None:
    """The length of a unit as files spell it, or None if it is no known length."""
    # ImageJ writes the micro sign as the six characters \u00B5.
    unit = re.sub(r"\\+u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), unit)
    return _FILE_UNITS.get(unit.strip(" \t\0\"'").casefold())


def _is_plausible_voxel(metres: float) -> bool:
    return _SMALLEST_VOXEL <= metres <= _LARGEST_VOXEL


def _metres(length: float | str) -> float:
    if isinstance(length, numbers.Real) and not isinstance(length, bool):
        return float(length)
    # casefold also maps the micro sign to the Greek mu.
    match = _LENGTH.fullmatch(length.strip().casefold()) if isinstance(length, str) else None
    if match is None or (match[2] and match[2] not in _METRES_PER_UNIT):
        raise InputError(
            f"Cannot read the voxel size {length!r}. Give one number with a unit "
            "(m, cm, mm, um or nm), such as '5.345 um'."
        )
    if _AMBIGUOUS_COMMA.fullmatch(match[1]) and match[2].startswith("n"):
        raise InputError(
            f"The comma in the voxel size {length!r} may mark thousands or decimals. "
            "Write it with a decimal point, or with no separator."
        )
    return float(match[1].replace(",", ".")) * _METRES_PER_UNIT[match[2] or "m"]


def _voxel_size_in_metres(voxel_size: float | str | None) -> float | None:
    """The edge of a voxel in metres, from metres or from text such as ``"5.345 um"``."""
    if voxel_size is None:
        return None
    metres = _metres(voxel_size)
    if not (math.isfinite(metres) and metres > 0):
        raise InputError(f"The voxel size must be a positive length, not {voxel_size!r}.")
    if not _is_plausible_voxel(metres):
        raise InputError(
            f"A voxel size of {metres:g} m is not plausible (the limits are 0.1 nm and 10 mm). "
            "A bare number is in metres: add the unit, as in '5.345um'."
        )
    return metres


def _permeability_key(unit: str) -> str:
    # Case does not count: LAS files write MD for mD, and no rock has a megadarcy.
    key = re.sub(r"[-\s_^*.·⋅()\[\]]", "", unicodedata.normalize("NFKC", unit).casefold())
    for word, letters in _SHORTER.items():
        key = key.replace(word, letters)
    return re.sub("darc(y|ys|ies)$", "d", key)


_PERMEABILITY_UNITS = {_permeability_key(unit): unit for unit in _SQUARE_METRES}
_PERMEABILITY_UNITS |= dict.fromkeys(["voxel", "voxel2"], "voxel²")


def _standard_unit(unit: str) -> str:
    """The usual spelling of a unit of permeability, such as "mD". Other text stays as it is."""
    return _PERMEABILITY_UNITS.get(_permeability_key(unit), unit)


def _square_metres(unit: str) -> float | None:
    """The size of a unit of permeability, even with a factor, as in "10⁻³ µm²"; else None."""
    scaled = _SCALED.fullmatch(unicodedata.normalize("NFKC", unit))
    size = _SQUARE_METRES.get(_standard_unit(scaled[2] if scaled else unit))
    return size / 10 ** int(scaled[1]) if size and scaled else size


def _permeability_factor(source: str | None, target: str) -> float:
    """The factor that turns K in one unit into K in another."""
    if source is None:
        raise InputError(f"Cannot convert to {target!r}: the unit of K is not known.")
    source, target = _standard_unit(source), _standard_unit(str(target))
    if source == target:
        return 1.0
    old, new = _square_metres(source), _square_metres(target)
    if old is None or new is None:
        raise InputError(
            f"Cannot convert K from {source!r} to {target!r}. The units that convert are "
            f"{', '.join(_SQUARE_METRES)}."
        )
    return old / new
