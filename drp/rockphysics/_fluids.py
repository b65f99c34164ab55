"""Pore fluids at reservoir conditions, after Batzle and Wang (1992)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval2d
from numpy.typing import ArrayLike, NDArray

from drp.errors import InputError
from drp.rockphysics._arrays import ArrayResult, broadcast
from drp.rockphysics._bounds import arithmetic_mean, harmonic_mean, phases
from drp.rockphysics._unphysical import ROUNDING, Screen

# Where the formulas hold: lowest, highest, unit.
RANGES = {
    "temperature": (0, 300, " °C"),
    "pressure": (0.1, 100, " MPa"),
    "salinity": (0, 0.35, " by weight"),
    "api": (5, 100, ""),
    "gas_gravity": (0.55, 1.8, ""),
    "gas_oil_ratio": (0, 1000, " L/L"),
}
# Beyond mercury, so that only a slip of units is refused.
_STIFFEST, _DENSEST = 30, 14

# The coefficient of Tⁱ Pʲ in the velocity of water, in m/s.
_WATER_VELOCITY = np.array(
    [
        [1402.85, 1.524, 3.437e-3, -1.197e-5],
        [4.871, -0.0111, 1.739e-4, -1.628e-6],
        [-0.04783, 2.747e-4, -2.135e-6, 1.237e-8],
        [1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10],
        [-2.197e-7, 7.987e-10, 5.230e-11, -4.614e-13],
    ]
)


@dataclass(frozen=True)
class Fluid(ArrayResult):
    """A pore fluid: bulk modulus in GPa, density in g/cm³. Each is a number or an array."""

    bulk: Any
    density: Any

    def __post_init__(self) -> None:
        for name, limit, unit in (("bulk", _STIFFEST, "GPa"), ("density", _DENSEST, "g/cm³")):
            values = np.asarray(getattr(self, name))
            if values.dtype.kind not in "iuf" or ((values < 0) | (values > limit)).any():
                raise InputError(
                    f"A fluid's {name} is in {unit}, from 0 to {limit}, "
                    f"not {getattr(self, name)!r}."
                )

    @property
    def velocity(self) -> NDArray:
        """The speed of sound in km/s."""
        return np.sqrt(np.divide(self.bulk, self.density))


def as_fluid(fluid: object) -> Fluid:
    if not isinstance(fluid, Fluid):
        raise InputError(
            f"Expected a fluid, such as drp.brine(80, 30) or drp.Fluid(2.8, 1.02), not {fluid!r}."
        )
    return fluid


@np.errstate(all="ignore")
def brine(temperature: ArrayLike, pressure: ArrayLike, *, salinity: ArrayLike = 0.05) -> Fluid:
    """Brine at a temperature in °C and a pore pressure in MPa (Batzle and Wang 1992).

    ``salinity`` is the weight fraction of NaCl, or ppm / 10⁶. 0 gives pure water.
    """
    screen, (t, p, s) = _conditions(temperature=temperature, pressure=pressure, salinity=salinity)
    # Clausius and Clapeyron's line through the boiling point of water.
    screen.reject(p < 0.101 * np.exp(4800 * (1 / 373.15 - 1 / (t + 273.15))), "the water boils")
    water = 1 + 1e-6 * (
        (-80 * t - 3.3 * t**2 + 0.00175 * t**3)
        + p * (489 - 2 * t + 0.016 * t**2 - 1.3e-5 * t**3)
        - p**2 * (0.333 + 0.002 * t)
    )
    compression = 300 * p - 2400 * p * s + t * (80 + 3 * t - 3300 * s - 13 * p + 47 * p * s)
    density = water + s * (0.668 + 0.44 * s + 1e-6 * compression)
    velocity = (
        polyval2d(t, p, _WATER_VELOCITY)
        + s * (1170 - 9.6 * t + 0.055 * t**2 - 8.5e-5 * t**3)
        + s * (2.6 * p - 0.0029 * t * p - 0.0476 * p**2)
        + s**1.5 * (780 - 10 * p + 0.16 * p**2)
        - 820 * s**2
    )
    fluid = _liquid(screen, density, velocity)
    screen.warn()
    return fluid


@np.errstate(all="ignore")
def dead_oil(temperature: ArrayLike, pressure: ArrayLike, *, api: ArrayLike = 30) -> Fluid:
    """Oil without gas at a temperature in °C and a pore pressure in MPa (Batzle and Wang 1992)."""
    screen, (t, p, gravity) = _conditions(temperature=temperature, pressure=pressure, api=api)
    surface = _surface_density(gravity)
    compressed = surface + (0.00277 * p - 1.71e-7 * p**3) * (surface - 1.15) ** 2 + 3.49e-4 * p
    density = compressed / (0.972 + 3.81e-4 * (t + 17.78) ** 1.175)
    fluid = _liquid(screen, density, _oil_velocity(surface, t, p))
    screen.warn()
    return fluid


@np.errstate(all="ignore")
def live_oil(
    temperature: ArrayLike,
    pressure: ArrayLike,
    *,
    gas_oil_ratio: ArrayLike,
    api: ArrayLike = 30,
    gas_gravity: ArrayLike = 0.6,
) -> Fluid:
    """Oil with dissolved gas at a temperature in °C and a pressure in MPa (Batzle and Wang 1992).

    ``gas_oil_ratio`` is in litres per litre; 1 scf/bbl is 0.1781. ``gas_gravity`` is 1 for air.
    """
    screen, (t, p, ratio, gravity, g) = _conditions(
        temperature=temperature,
        pressure=pressure,
        gas_oil_ratio=gas_oil_ratio,
        api=api,
        gas_gravity=gas_gravity,
    )
    screen.reject(
        ratio > most_dissolved_gas(t, p, gravity, g) * (1 + ROUNDING),
        "the oil cannot dissolve that much gas",
    )
    surface = _surface_density(gravity)
    swelling = volume_factor(t, surface, ratio, g)
    density = (surface + 0.0012 * g * ratio) / swelling
    pseudo_density = surface / (swelling * (1 + 0.001 * ratio))
    fluid = _liquid(screen, density, _oil_velocity(pseudo_density, t, p))
    screen.warn()
    return fluid


@np.errstate(all="ignore")
def gas(temperature: ArrayLike, pressure: ArrayLike, *, gas_gravity: ArrayLike = 0.6) -> Fluid:
    """Hydrocarbon gas at a temperature in °C and a pore pressure in MPa (Batzle and Wang 1992).

    ``gas_gravity`` is 1 for air and 0.56 for methane. The formulas do not describe CO₂.
    """
    screen, (t, p, g) = _conditions(
        temperature=temperature, pressure=pressure, gas_gravity=gas_gravity
    )
    kelvin = t + 273.15
    pr, tr = p / (4.892 - 0.4048 * g), kelvin / (94.72 + 170.75 * g)
    slope = 0.03 + 0.00527 * (3.5 - tr) ** 3
    decay = (0.45 + 8 * (0.56 - 1 / tr) ** 2) / tr
    dip = 0.109 * (3.85 - tr) ** 2 * np.exp(-decay * pr**1.2)
    z = slope * pr + 0.642 * tr - 0.007 * tr**4 - 0.52 + dip
    z_slope = slope - 1.2 * decay * pr**0.2 * dip
    heat_ratio = 0.85 + 5.6 / (pr + 2) + 27.1 / (pr + 3.5) ** 2 - 8.7 * np.exp(-0.65 * (pr + 1))
    density = 28.8 * g * p / (8.3145 * z * kelvin)
    bulk = p * heat_ratio / (1 - pr * z_slope / z) / 1000
    screen.reject(
        (tr < 1) | ((tr < 1.1) & (abs(pr - 1) < 0.1)) | (z <= 0) | (bulk <= 0),
        "the gas condenses or is near its critical point",
    )
    screen.reject(bulk > 3, "the formulas make the gas stiffer than water")
    screen.warn()
    return Fluid(screen.blank(bulk), screen.blank(density))


@np.errstate(all="ignore")
def wood(saturations: Iterable[ArrayLike], fluids: Iterable[Fluid]) -> Fluid:
    """Fluids mixed finely enough to share one pressure: 1/K = Σ S/K (Wood 1955).

    Both arguments have one entry for each fluid. The saturations sum to 1.
    """
    screen, (shares, bulk, density) = fluid_phases(saturations, fluids)
    screen.warn()
    return Fluid(
        screen.blank(harmonic_mean(shares, bulk)), screen.blank(arithmetic_mean(shares, density))
    )


def fluid_phases(
    saturations: Iterable[ArrayLike], fluids: Iterable[Fluid]
) -> tuple[Screen, tuple[NDArray, ...]]:
    """A screen, then saturation, bulk modulus and density with the fluid on axis 0."""
    if not np.iterable(fluids):
        raise InputError("Give the fluids as a list, with one saturation for each.")
    listed = [as_fluid(each) for each in fluids]
    return phases(
        saturations,
        fluids=[each.bulk for each in listed],
        densities=[each.density for each in listed],
    )


def most_dissolved_gas(t: Any, p: Any, api: Any, gas_gravity: Any) -> NDArray:
    """The gas-oil ratio, in L/L, above which gas is free."""
    exponent = 4.072 / _surface_density(api) - 0.00377 * t
    return 0.02123 * gas_gravity * (p * np.exp(exponent)) ** 1.205


def volume_factor(t: Any, surface_density: Any, gas_oil_ratio: Any, gas_gravity: Any) -> NDArray:
    dissolved = 2.4 * gas_oil_ratio * np.sqrt(gas_gravity / surface_density)
    return 0.972 + 0.00038 * (dissolved + t + 17.8) ** 1.175


def _surface_density(api: NDArray) -> NDArray:
    return 141.5 / (api + 131.5)


def _oil_velocity(density: NDArray, t: NDArray, p: NDArray) -> NDArray:
    cross = 0.0115 * (4.12 * np.sqrt(1.08 / density - 1) - 1)
    return 2096 * np.sqrt(density / (2.6 - density)) - 3.7 * t + 4.64 * p + cross * t * p


def _liquid(screen: Screen, density: NDArray, metres_per_second: NDArray) -> Fluid:
    screen.reject(metres_per_second <= 0, "the formulas give the liquid no velocity")
    return Fluid(screen.blank(density * metres_per_second**2 * 1e-6), screen.blank(density))


def _conditions(**named: ArrayLike) -> tuple[Screen, tuple[NDArray, ...]]:
    arrays = broadcast(**named)
    screen = Screen(arrays[0].shape)
    for name, values in zip(named, arrays, strict=True):
        low, high, unit = RANGES[name]
        screen.reject((values < low) | (values > high), f"{name} is outside {low} to {high}{unit}")
    return screen, arrays
