"""What a user asks of a fluid substitution, checked."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drp._checks import check_choice, is_number
from drp.errors import InputError
from drp.rockphysics._fluids import RANGES, Fluid, as_fluid
from drp.rockphysics._inclusions import THICKEST_CRACK
from drp.rockphysics.lab._frame import DryFrame

FLUIDS = ("brine", "oil", "gas")
MIXINGS = ("uniform", "patchy")
KEPT = "kept"

_FRACTION = (0, 1, " as a fraction")
_LIMITS = RANGES | {
    "water_saturation": _FRACTION,
    "new_water_saturation": _FRACTION,
    "residual_saturation": _FRACTION,
    "shale_cutoff": _FRACTION,
    "porosity_cutoff": _FRACTION,
    "aspect_ratio": (1e-5, THICKEST_CRACK, ""),
}
# These may be None: they default to a log or a rule, not to a number.
_WITH_A_RULE = (
    "temperature", "pressure", "gas_oil_ratio", "water_saturation", "new_water_saturation",
    "aspect_ratio",
)  # fmt: skip
_THRESHOLD = re.compile(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?|\d+\.)\s*(ms|%)?\s*", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The arguments of `drp.substitute_well`. None asks for the default."""

    to: str
    in_situ: str | None = None
    water_saturation: float | None = None
    new_water_saturation: float | str | None = None
    residual_saturation: float = 0.0
    mixing: str = "uniform"
    temperature: float | None = None
    pressure: float | None = None
    salinity: float = 0.05
    api: float = 30.0
    gas_oil_ratio: float | None = None
    gas_gravity: float = 0.6
    fluids: Mapping[str, Fluid] = field(default_factory=dict)
    minerals: Mapping[Any, float | str | None] | None = None
    gamma_range: tuple[float, float] | None = None
    shale_cutoff: float = 0.5
    porosity_cutoff: float = 0.03
    shear: Any = None
    aspect_ratio: float | None = None
    differential: bool | None = None
    frame: DryFrame | None = None
    top: float | None = None
    base: float | None = None
    threshold: float | str = "1ms"

    def __post_init__(self) -> None:
        for name, (low, high, unit) in _LIMITS.items():
            value = getattr(self, name)
            if value is None and name in _WITH_A_RULE:
                continue
            if not (is_number(value) and low <= value <= high) and not (
                name == "new_water_saturation" and isinstance(value, str) and value == KEPT
            ):
                raise InputError(f"{name} must be from {low:g} to {high:g}{unit}, not {value!r}.")
        self._check_fluids()
        check_choice(self.mixing, "mixing", MIXINGS)
        if self.differential not in (None, True, False):
            raise InputError(f"differential is True, False or None, not {self.differential!r}.")
        if (ends := self.gamma_range) is not None and not (
            np.shape(ends) == (2,) and all(map(is_number, ends)) and ends[0] < ends[1]
        ):
            raise InputError(f"gamma_range is the API of clean rock, then of shale, not {ends!r}.")
        parse_threshold(self.threshold)

    def _check_fluids(self) -> None:
        for name, fluid in self.fluids.items():
            if np.ndim(as_fluid(fluid).bulk) or np.ndim(fluid.density):
                raise InputError(f"The fluid {name} needs one modulus and one density.")
        known = list(dict.fromkeys([*FLUIDS, *self.fluids]))
        for name in (self.to, self.in_situ or "brine"):
            if name not in known:
                raise InputError(
                    f"There is no fluid {name!r}. Use one of {', '.join(known)}, or give its "
                    "modulus and density: --fluid NAME=K,RHO, or fluids= in Python."
                )
        if self.in_situ == "brine" and self.water_saturation not in (None, 1):
            raise InputError(
                f"A water saturation of {self.water_saturation:g} leaves room for oil or gas, but "
                "the fluid in place is given as brine. Name the other fluid."
            )
        water = self.new_water_saturation
        if is_number(water) and float(water or 0) + self.residual_saturation > 1 + 1e-9:
            raise InputError("The new water saturation and the residual saturation exceed 1.")


def parse_threshold(threshold: float | str) -> tuple[float, str]:
    """The size of a detection threshold, and its unit: "ms" of time shift, or "%" of impedance."""
    match = _THRESHOLD.fullmatch(str(threshold))
    if match is None or not 0 < float(match[1]) < math.inf:
        raise InputError(
            "The threshold is a time shift above 0, such as 1.5ms, or a change of impedance, such "
            f"as 4%, not {threshold!r}."
        )
    return float(match[1]), (match[2] or "ms").lower()
