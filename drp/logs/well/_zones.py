"""Depths with a unit, formation tops, and the lithology that a user gives."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

from drp.errors import InputError
from drp.logs.well._curve_units import DEPTH, find_unit
from drp.logs.well._log import listed, match_name

Depth = float | str
"""Metres, or text with a unit such as "8100 ft"."""
Zones = dict[str, tuple[float, float]]

ROCKS = ("sandstone", "shale", "limestone", "dolomite", "salt", "anhydrite", "coal")
_OTHER_NAMES = {"sand": "sandstone", "chalk": "limestone", "halite": "salt", "clay": "shale"}
_DEPTH = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*)", re.IGNORECASE)
# A zone ends just above the next top, so that no row lies in two.
_JUST_ABOVE = 1e-6


def in_metres(depth: Any) -> float:
    if isinstance(depth, numbers.Real) and not math.isnan(depth):
        return float(depth)
    match = _DEPTH.fullmatch(depth) if isinstance(depth, str) else None
    if match is None or not (unit := find_unit(match[2] or "m", DEPTH)):
        raise InputError(
            f"The top and base are depths in metres, or with a unit as in 8100ft, not {depth!r}."
        )
    return float(match[1]) * unit.scale


def zones_of(tops: Mapping[str, Any]) -> Zones:
    """In order of depth. A zone with no base of its own ends at the next top below it."""
    if not isinstance(tops, Mapping) or not tops:
        raise InputError(f"Give the tops by name, as in {{'Hugin': 3820}}, not {tops!r:.60}.")
    ends = {
        str(name): [
            in_metres(end) for end in (given if isinstance(given, tuple | list) else [given])
        ]
        for name, given in tops.items()
    }
    zones = {}
    for name, given in sorted(ends.items(), key=lambda item: item[1][:1]):
        if len(given) not in (1, 2) or given[-1] < given[0]:
            raise InputError(f"The zone {name} needs a top, or a top and a base below it.")
        below = min((other[0] for other in ends.values() if other[0] > given[0]), default=math.inf)
        base = given[1] if len(given) == 2 else below
        touches = any(other[0] == base > given[0] for other in ends.values())
        zones[name] = given[0], base - _JUST_ABOVE * touches
    return zones


def find_zone(zones: Zones, name: str) -> tuple[float, float]:
    if not zones:
        raise InputError("A zone needs formation tops: give --tops, or use Well.with_tops.")
    starting = [each for each in zones if each.casefold().startswith(f"{name} ".casefold())]
    found = match_name(str(name), zones) or (starting[0] if len(starting) == 1 else None)
    if found is None:
        raise InputError(f"There is no zone {name!r}. The zones are {listed(zones)}.")
    return zones[found]


def rock_name(name: object) -> str:
    plain = str(name).strip().lower()
    if (plain := _OTHER_NAMES.get(plain, plain)) not in ROCKS:
        raise InputError(f"The lithology must be one of {', '.join(ROCKS)}, not {name!r}.")
    return plain
