"""Column names, and the units that stand in them or below them."""

import re
import unicodedata
from collections.abc import Mapping

from drp.errors import InputError
from drp.units import _square_metres

Parts = Mapping[str, list[str]]

_ATOMS = (
    "%|pct|percent|per cent|perc|pu|p\\.u|vol|wt|frac|fraction|fractional|dec|decimal|v|unitless|"
    "(?:milli|micro|nano|[mμun])?darc(?:y|ys|ies)|[mμun]?d|[kcmμun]?m|microns?|met(?:er|re)s?|"
    "ft|feet|f|in|inch|inches|voxels?|[mμu]?s|sec|min|h|hr|k?g|gm|lbs?|cc|k?n|[kmg]?pa|k?psi[ag]?|"
    "bar|(?:deg ?|°)[cf]?|g?api|ohm+|ω|mv|ppm|b/e|cp|kms|gcc|(?:micro|milli|μ)strain|strain|με"
)
_POWER = r"(?:(?:\^|\*\*)?[-−]?\d)?"
_FACTOR = r"(?:[x×*]? ?(?:10(?:\^|\*\*)?[-−]?\d+|1e[-−]?\d+) ?[x×*]? ?)?"
_UNIT = re.compile(
    rf"{_FACTOR}(?:1/)?(?:{_ATOMS}){_POWER}(?:[-/.·*_ ]+(?:{_ATOMS}){_POWER})*\.?|-|1"
)
# With no brackets, a short ending is more often a subscript, as in d_f, K_h or V_s.
_ENDING = re.compile(
    r"(?P<name>.+?)(?:[ _,/]+(?:in )?|(?=%))(?P<unit>%|m|D|(?i:pct|percent|per cent|frac|fraction|"
    r"[mµμun]d|(?:m|milli)?darcy|(?:[x×]?10\^?[-−⁻][\d⁰¹²³⁴-⁹]+ ?)?[cmµμun]?m\^?[2²]|"
    r"voxel²?|[cmµμun]m|ft|[kmg]pa|psi|kms|gcc|"
    r"k?m/s|v/v|g/cc|g/cm[3³]|[uµμ]s/(?:ft|m)))"
)
_BRACKETS = re.compile(r"[(（]([^()（）]*)[)）]|[\[［]([^\[\]［］]*)[\]］]")
_COPY = re.compile(r" #\d+$")


def fold(text: str) -> str:
    """Text without its differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_unit(text: str) -> bool:
    return len(text) < 40 and bool(_UNIT.fullmatch(fold(bare_unit(text))) or _square_metres(text))


def bare_unit(text: str) -> str:
    """A cell of a units row, without its brackets."""
    match = _BRACKETS.fullmatch(text)
    return (match[1] or match[2] or "").strip() if match else text


def split_unit(header: str) -> tuple[str, str | None]:
    """The name and the unit in a header such as "Porosity (%)", "K [air, mD]" or "k_md"."""
    for match in reversed(list(_BRACKETS.finditer(header))):
        *words, last = re.split("[,;]", match[1] or match[2] or "")
        if is_unit(last.strip()):
            kept = f"({','.join(words)})" if words else ""
            name = header[: match.start()] + kept + header[match.end() :]
            return " ".join(name.split()).rstrip("/ "), last.strip()
    ending = _ENDING.fullmatch(header)
    # Beside a depth, MD is "measured depth".
    if ending and not (ending["unit"].lower() == "md" and fold(header).startswith("dep")):
        return ending["name"], ending["unit"]
    return header, None


def unique_names(headers: list[str]) -> list[str]:
    """Nameless columns get their place, and each of several namesakes gets "#1", "#2" and so on."""
    names = [header or f"column {place}" for place, header in enumerate(headers, 1)]
    while len(set(names)) < len(names):
        names = [
            f"{name} #{names[: place + 1].count(name)}" if names.count(name) > 1 else name
            for place, name in enumerate(names)
        ]
    return names


def matches(wanted: str, units: Mapping[str, str | None], parts: Parts | None = None) -> list[str]:
    """The columns that a name may mean, by the strictest comparison that finds any.

    ``parts`` are the cells above each column, in a header of several rows.
    """
    if wanted in units:
        return [wanted]
    key, (bare, unit) = _letters(wanted), split_unit(wanted)
    plain = {name: _COPY.sub("", name) for name in units}
    for test in (
        lambda name: fold(name) == fold(wanted),
        lambda name: _letters(plain[name]) == key,
        lambda name: _letters(split_unit(plain[name])[0]) == key,
        lambda name: (
            unit is not None
            and _letters(split_unit(plain[name])[0]) == _letters(bare)
            and fold(units[name] or unit) == fold(unit)
        ),
        lambda name: _letters(_BRACKETS.sub("", plain[name])) == key,
        lambda name: key in map(_letters, (parts or {}).get(name, ())),
    ):
        if found := [name for name in units if test(name)]:
            return found
    return []


def find_name(wanted: str, units: Mapping[str, str | None], source: str, parts: Parts) -> str:
    found = matches(wanted, units, parts) if isinstance(wanted, str) else []
    if len(found) > 1:
        raise InputError(
            f"{source} has {len(found)} columns that {wanted!r} may mean. Name one of "
            f"{', '.join(map(repr, found))}."
        )
    if not found:
        names = ", ".join(repr(name[:60]) for name in list(units)[:60])
        raise InputError(f"{source} has no column {wanted!r}. Its columns are {names}.")
    return found[0]


def _letters(text: str) -> str:
    return re.sub(r"[\s_\-]", "", fold(text))
