"""The units of log curves, as the industry spells them."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.units import _SQUARE_METRES, MILLIDARCY, _square_metres, _standard_unit

FOOT = 0.3048


@dataclass(frozen=True)
class Unit:
    """A value x in this unit is ``scale * (x - zero)`` in drp's, or ``scale / x`` if inverse."""

    name: str
    scale: float
    spellings: str
    inverse: bool = False
    zero: float = 0.0

    def convert(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        with np.errstate(divide="ignore", over="ignore"):
            if self.inverse:
                return self.scale / values
            # Dividing by 100 keeps 45% the very number 0.45, which multiplying by 0.01 need not.
            if (divisor := 1 / self.scale).is_integer():
                return (values - self.zero) / divisor
            return (values - self.zero) * self.scale


def _permeability(spelling: str) -> Unit:
    """One that drp.units knows, under its name in ASCII."""
    name = _standard_unit(spelling).replace("µ", "u").replace("²", "2")
    return Unit(name, (_square_metres(spelling) or 0) / MILLIDARCY, re.escape(name))


_M, _FT = "(m|met(er|re)s?|mtrs?|м)", "(f|ft|feet|foot)"
_S, _US = "(s|sec|second|с)", "(us|usec|uses|microsec(ond)?s?|micros|mks|мкс)"
_DATUM = "(md(rkb|kb|rt)?|rkb|kb|brt|rt|tvd(ss)?|b[gs][lsf])"
_CC = "(cc|cm3|c3|ccm|см3)"

DEPTH = (
    Unit("m", 1, rf"{_M}{_DATUM}?"),
    Unit("ft", FOOT, rf"{_FT}({_DATUM}|us)?|'"),
    Unit("0.1in", 0.00254, "0?1in"),
    Unit("in", 0.0254, "in|inch|inches"),
    Unit("cm", 0.01, "cm"),
    Unit("mm", 0.001, "mm"),
    Unit("km", 1000, "km"),
)
VELOCITY = (
    Unit("km/s", 1, rf"km/?{_S}|kms-1|kmps|km/sn|mm/us|км/с"),
    Unit("m/s", 0.001, rf"{_M}/{_S}|ms-1|mps"),
    Unit("ft/s", FOOT / 1000, rf"{_FT}/{_S}|fts-1|ft?ps"),
    Unit("kft/s", FOOT, rf"kft/{_S}|ft/ms"),
    Unit("us/ft", 1000 * FOOT, rf"{_US}(/|p|per)?{_FT}(-1)?|u/ft?", inverse=True),
    Unit("us/m", 1000, rf"{_US}(/|p|per)?{_M}(-1)?|u/m", inverse=True),
    Unit("s/km", 1, "s/km", inverse=True),
    Unit("s/m", 0.001, "s/m", inverse=True),
)
DENSITY = (
    Unit("g/cm3", 1, rf"(g|gm|gr|grams?|г)[/p]?{_CC}|gcm-3|g/c|g/ml|t/m3|kg/(l|dm3)|sg"),
    Unit("kg/m3", 0.001, "kg?[/p]?m3|kgm-3|кг/м3"),
    Unit("lb/ft3", 0.45359237 / FOOT**3 / 1000, "lb[ms]?/(ft?3|cuft)|pcf"),
)
FRACTION = (
    Unit(
        "v/v",
        1,
        "v/v(dec|decimal|frac)?|vol/vol|m3/m3|ft3/ft3|cm3/cm3|cf/?cf|frac|fract|fraction|"
        "fractional|fr|dec|decp|decimal|volumefraction|де",
    ),
    Unit(
        "%",
        0.01,
        "%(vol|v/v|pv|bv|ls|ss)?|(vol|v/v)%|[lsd]?pu|pct|perc|percent|percnt|prcnt|percentage|su",
    ),
)
DIAMETER = (
    Unit("in", 1, 'in|ins|inch|inches|"'),
    Unit("mm", 1 / 25.4, "mm|millimet(er|re)s?|мм"),
    Unit("cm", 1 / 2.54, "cm|centimet(er|re)s?|см"),
    Unit("m", 1 / 0.0254, _M),
    Unit("ft", 12, _FT),
)
GAMMA = (Unit("API", 1, "g?api(u|units?|gr)?"),)
PERMEABILITY = tuple(map(_permeability, dict.fromkeys(["mD", *_SQUARE_METRES])))
RESISTIVITY = (Unit("ohm.m", 1, rf"(ohms?|ω|ом)[-/]?{_M}|ohmm2/m|ohm"),)
PHOTOELECTRIC = (Unit("b/e", 1, "(b|barns?)/?(e|el|elec|electron)"),)
TEMPERATURE = (
    Unit("degC", 1, "(deg|degrees?|°|o)?(c|celsius)"),
    Unit("degF", 1 / 1.8, "(deg|degrees?|°|o)?(f|fahrenheit)", zero=32),
    Unit("K", 1, "(deg)?k|kelvin", zero=273.15),
)

_KNOWN = (
    *DEPTH, *VELOCITY, *DENSITY, *FRACTION, *DIAMETER, *GAMMA, *PERMEABILITY, *RESISTIVITY,
    *PHOTOELECTRIC, *TEMPERATURE,
)  # fmt: skip
_OTHER = re.compile(
    "cps|cpm|c/s|1/s|counts?(/s|/sec)?|cts|imp/min|hz|napi|snu|[mu]?v|mvolts?|[mu]?s|m?sec|min|h|"
    "hr|[un]r/hr?|мкр/ч|nsv/h|ppm|ppg|lb/gal|m?mhos?(/m)?|[mu]s/c?m|[kmg]?pa|psi[ag]?|bar|deg|rad|"
    "lb[sf]?|n|db(/m|/ft)?|b/c(m3|c|3)|(m|ft?)/(h|hr|min)|w/w|wt%|md-?(m|ft?)"
)
_UNSTATED = re.compile(r"[-?]*|none|unitless|unkn(own)?|n/?a|nounits?|null|undefined|1|euc|ratio")


def _plain(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling).casefold()
    text = text.replace("âμ", "u").replace("μ", "u").replace("−", "-")
    return re.sub(r"[\s_.*·⋅^()\[\]]", "", text)


def find_unit(spelling: str, among: tuple[Unit, ...] = _KNOWN) -> Unit | None:
    if PERMEABILITY[0] in among and _square_metres(spelling):
        return _permeability(spelling)
    text = _plain(spelling)
    return next((unit for unit in among if re.fullmatch(unit.spellings, text)), None)


def is_known(spelling: str) -> bool:
    """Whether it is a unit of anything. Its curve then holds that, whatever its values suggest."""
    return find_unit(spelling) is not None or _OTHER.fullmatch(_plain(spelling)) is not None


def is_unstated(spelling: str) -> bool:
    return _UNSTATED.fullmatch(_plain(spelling)) is not None
