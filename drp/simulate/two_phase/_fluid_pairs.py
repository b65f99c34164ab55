"""The pairs of fluids of a drainage, and the law that turns a radius into a pressure."""

import math
from dataclasses import dataclass

from drp._checks import check_number
from drp.errors import InputError

# No pair of fluids in a core laboratory comes near this, in N/m; in mN/m nearly all pass it.
_HIGHEST_TENSION = 1.0


@dataclass(frozen=True)
class FluidPair:
    """An interfacial tension in N/m, and a contact angle in degrees."""

    tension: float
    contact_angle: float

    @property
    def pressure_times_radius(self) -> float:
        """2σ|cos θ| in Pa m (Young and Laplace; Washburn 1921)."""
        return 2 * self.tension * abs(math.cos(math.radians(self.contact_angle)))


FLUID_PAIRS = {
    "air-water": FluidPair(0.072, 0.0),
    "oil-water": FluidPair(0.048, 30.0),
    "mercury": FluidPair(0.485, 140.0),
}


def fluid_pair(fluids: str, tension: float | None, contact_angle: float | None) -> FluidPair:
    """A named pair, with whichever of its values the user has replaced."""
    if not isinstance(fluids, str) or fluids not in FLUID_PAIRS:
        raise InputError(
            f"The fluids must be one of {', '.join(map(repr, FLUID_PAIRS))}, not {fluids!r}. "
            "For others, give the tension and the contact angle."
        )
    usual = FLUID_PAIRS[fluids]
    return FluidPair(
        usual.tension if tension is None else _check_tension(tension),
        usual.contact_angle if contact_angle is None else _check_angle(contact_angle),
    )


def _check_tension(tension: float) -> float:
    tension = check_number(tension, "interfacial tension (N/m)", above=0)
    if tension >= _HIGHEST_TENSION:
        raise InputError(
            f"An interfacial tension of {tension:g} N/m is not plausible. "
            f"For {tension:g} mN/m or dyn/cm, give {tension / 1000:g}."
        )
    return tension


def _check_angle(angle: float) -> float:
    if check_number(angle, "contact angle in degrees", least=0, most=180) == 90:
        raise InputError(
            "At a contact angle of 90 degrees neither fluid wets the rock, so nothing drains and "
            "there is no capillary pressure. Give a smaller or a larger angle."
        )
    return float(angle)
