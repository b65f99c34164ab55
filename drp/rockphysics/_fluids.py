"""Pore fluids at reservoir conditions, after Batzle and Wang (1992)."""

from __future__ import annotations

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
    """The bulk modulus and density of brine (Batzle and Wang 1992).

    The density ρ and the velocity V are empirical polynomials in temperature, pressure and
    salinity, and K = ρV². Where the water would boil the result is NaN, with a warning.

    Args:
        temperature: The temperature in °C.
        pressure: The pore pressure in MPa.
        salinity: The weight fraction of NaCl, or ppm / 10⁶. 0 gives pure water.

    Returns:
        The fluid, with its bulk modulus in GPa and its density in g/cm³.

    Examples:
        Pure water at 20 °C has 0.998 g/cm³ and carries sound at 1.482 km/s, so K = 2.19 GPa:

        >>> import drp
        >>> water = drp.brine(20, 0.1, salinity=0)
        >>> print(f"{water.bulk:.2f} GPa, {water.density:.2f} g/cm³")
        2.19 GPa, 1.00 g/cm³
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
    """The bulk modulus and density of oil without gas (Batzle and Wang 1992).

    The density at the surface is ρ₀ = 141.5/(API + 131.5). Empirical fits give the density ρ and
    the velocity V at depth from it, and K = ρV².

    Args:
        temperature: The temperature in °C.
        pressure: The pore pressure in MPa.
        api: The oil's gravity in °API.

    Returns:
        The fluid, with its bulk modulus in GPa and its density in g/cm³.

    Examples:
        At the surface, oil of 30 °API has 141.5/161.5 = 0.88 g/cm³:

        >>> import drp
        >>> print(f"{drp.dead_oil(15.6, 0.1, api=30).density:.2f} g/cm³")
        0.88 g/cm³
    """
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
    """The bulk modulus and density of oil with dissolved gas (Batzle and Wang 1992).

        ρ = (ρ₀ + 0.0012 G R)/B₀
        K = ρV²

    ρ₀ is the oil's density at the surface, and B₀ its formation volume factor. V is the velocity of
    a dead oil with the density ρ₀/(B₀(1 + 0.001 R)). Where the oil cannot dissolve so much gas the
    result is NaN, with a warning.

    Args:
        temperature: The temperature in °C.
        pressure: The pore pressure in MPa.
        gas_oil_ratio: R, in litres of gas per litre of oil; 1 scf/bbl is 0.1781.
        api: The oil's gravity in °API.
        gas_gravity: The gas's density over that of air, G: 0.56 for methane.

    Returns:
        The fluid, with its bulk modulus in GPa and its density in g/cm³.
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
    """The bulk modulus and density of hydrocarbon gas (Batzle and Wang 1992).

        ρ = 28.8 G P/(Z R T)
        K = γP/(1 − (P/Z) ∂Z/∂P)

    T is in kelvin, and R is the gas constant. The compressibility factor Z and the ratio of heat
    capacities γ are empirical fits. They do not describe CO₂. Where the gas would condense the
    result is NaN, with a warning.

    Args:
        temperature: The temperature in °C.
        pressure: The pore pressure in MPa.
        gas_gravity: The gas's density over that of air, G: 0.56 for methane.

    Returns:
        The fluid, with its bulk modulus in GPa and its density in g/cm³.

    Examples:
        At 0.1 MPa and 20 °C methane is nearly ideal, with PM/(RT) = 0.662 kg/m³. The fit has
        Z = 1.011 there, which gives 0.65 kg/m³:

        >>> import drp
        >>> print(f"{1000 * drp.gas(20, 0.1, gas_gravity=0.56).density:.2f} kg/m³")
        0.65 kg/m³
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
    """Fluids mixed finely enough to share one pressure (Wood 1955).

        1/K = Σ Sᵢ/Kᵢ
        ρ = Σ Sᵢρᵢ

    Args:
        saturations: Each fluid's share of the pore volume: a number, or an array of samples. They
            sum to 1.
        fluids: One `drp.Fluid` for each saturation.

    Returns:
        The mixture, with its bulk modulus in GPa and its density in g/cm³.

    Examples:
        A tenth of gas softens water to 1/(0.9/2.25 + 0.1/0.05) = 1/2.4 GPa:

        >>> import drp
        >>> mixture = drp.wood([0.9, 0.1], [drp.Fluid(2.25, 1.0), drp.Fluid(0.05, 0.2)])
        >>> print(f"{mixture.bulk:.3f} GPa, {mixture.density:.2f} g/cm³")
        0.417 GPa, 0.92 g/cm³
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
