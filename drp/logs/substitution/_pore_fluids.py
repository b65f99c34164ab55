"""Reservoir conditions, and the fluids in the pores before and after a substitution."""

from dataclasses import dataclass

import numpy as np

from drp.logs._minerals import fraction_log, sources
from drp.logs.substitution._scenario import KEPT, Scenario
from drp.logs.well._well import Well, log_of
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._fluids import Fluid, brine, dead_oil, gas, live_oil, most_dissolved_gas

_SURFACE_TEMPERATURE, _DEGREES_PER_METRE = 10, 0.03
_AIR_PRESSURE, _MPA_PER_METRE = 0.101, 0.0101
_CONNATE_WATER = 0.2
_GAS_OIL_RATIO = 100


@dataclass(frozen=True, kw_only=True)
class PoreFluids:
    """Brine, the other fluid in place and the new fluid, with their saturations in both states."""

    fluids: list[Fluid]
    before: list[Array]
    after: list[Array]
    assumed: dict[str, str]


def pore_fluids(well: Well, inside: Mask, scenario: Scenario) -> PoreFluids:
    other = "oil" if scenario.in_situ in (None, "brine") else str(scenario.in_situ)
    water, in_place = _water_in_place(well, inside, scenario, other)
    after, afterwards = _saturations_after(water, scenario, other)
    before = [water, 1 - water, np.zeros_like(water)]
    temperature, pressure, assumed = _conditions(well, inside, scenario)
    assumed |= {"Fluid in place": in_place, "New fluid": afterwards}
    fluids = []
    names = ("brine", other, scenario.to)
    for place, name in enumerate(names):
        # A fluid that is absent must not fail a sample, as oil above its bubble point would.
        present = (before[place] > 0) | (after[place] > 0) | (place == 0)
        fluid, words = _fluid(name, np.where(present, temperature, np.nan), pressure, scenario)
        fluids.append(fluid)
        shown = inside & present & np.isfinite(fluid.bulk)
        if shown.any():
            bulk, density = (
                np.median(np.broadcast_to(each, shown.shape)[shown])
                for each in (fluid.bulk, fluid.density)
            )
            assumed.setdefault(
                name[:1].upper() + name[1:],
                f"{words}: median K {bulk:.3g} GPa, {density:.3g} g/cm³",
            )
    return PoreFluids(fluids=fluids, before=before, after=after, assumed=assumed)


def _water_in_place(well: Well, inside: Mask, scenario: Scenario, other: str) -> tuple[Array, str]:
    if scenario.in_situ == "brine":
        return np.ones(inside.shape), "brine"
    log, of_log = fraction_log(well, "water_saturation")
    fixed = scenario.water_saturation
    if fixed is None and scenario.in_situ is not None and np.isnan(log[inside]).all():
        fixed = _CONNATE_WATER
    if fixed is not None:
        return np.full(inside.shape, fixed), f"{other}, at a water saturation of {fixed:g}"
    return sources(
        inside,
        (log, f"{other}, with water as in {of_log}"),
        (1.0, "brine, for want of a saturation log"),
    )


def _saturations_after(water: Array, scenario: Scenario, other: str) -> tuple[list[Array], str]:
    wanted = scenario.new_water_saturation
    residual = np.minimum(1 - water, scenario.residual_saturation)
    if wanted == KEPT:
        new_water, words = water, "the water stays as it is"
    elif wanted is not None and scenario.to == "brine":
        # Brine brings no oil with it, least of all into a water leg.
        new_water = np.maximum(water, float(wanted))
        words = f"the water saturation rises to {wanted:g}, or stays where it is more"
    elif wanted is not None:
        new_water, words = np.full_like(water, wanted), f"the water saturation is {wanted:g}"
    elif scenario.to == "brine":
        new_water, words = 1 - residual, f"it replaces the {other}"
    else:
        new_water = np.minimum(water, min(_CONNATE_WATER, 1 - scenario.residual_saturation))
        words = f"the water saturation falls to {_CONNATE_WATER:g}, or stays where it is less"
    if scenario.to == "brine":
        residual = 1 - new_water
    if scenario.residual_saturation:
        words += f"; up to {scenario.residual_saturation:g} of the pores keep their {other}"
    after = [new_water, residual, np.maximum(1 - new_water - residual, 0)]
    mixing = {"uniform": "mixed finely (Wood)", "patchy": "in patches"}[scenario.mixing]
    return after, f"{scenario.to}, {mixing}; {words}"


def _conditions(
    well: Well, inside: Mask, scenario: Scenario
) -> tuple[Array, Array, dict[str, str]]:
    depth, log = log_of(well, "depth"), log_of(well, "temperature")
    logged = np.isfinite(log)
    gradient = f"{1000 * _DEGREES_PER_METRE:g} °C/km"
    if logged.any():
        excess = log[logged] - _DEGREES_PER_METRE * depth[logged]
        start, origin = np.interp(depth, depth[logged], excess), "that log"
    else:
        start = np.full_like(depth, _SURFACE_TEMPERATURE)
        origin = f"{_SURFACE_TEMPERATURE} °C at depth 0"
    temperature, of_temperature = sources(
        inside,
        (np.nan if scenario.temperature is None else scenario.temperature, "as given"),
        (log, f"the log {well.chosen.get('temperature')}"),
        (start + _DEGREES_PER_METRE * depth, f"{gradient} from {origin}"),
    )
    pressure, of_pressure = sources(
        inside,
        (np.nan if scenario.pressure is None else scenario.pressure, "as given"),
        (_AIR_PRESSURE + _MPA_PER_METRE * depth, f"hydrostatic, {1000 * _MPA_PER_METRE:g} MPa/km"),
    )
    assumed = {
        "Temperature": f"{span(temperature[inside], '.0f')} °C: {of_temperature}",
        "Pore pressure": f"{span(pressure[inside], '.1f')} MPa: {of_pressure}; it does not change",
    }
    return temperature, pressure, assumed


def span(values: Array, style: str) -> str:
    return " to ".join(dict.fromkeys(format(end, style) for end in (values.min(), values.max())))


def _fluid(name: str, t: Array, p: Array, scenario: Scenario) -> tuple[Fluid, str]:
    if name in scenario.fluids:
        return scenario.fluids[name], "as given"
    gravity, ratio = scenario.gas_gravity, scenario.gas_oil_ratio
    if name == "brine":
        salinity = scenario.salinity
        return brine(t, p, salinity=salinity), f"Batzle-Wang, {1e6 * salinity:,.0f} ppm NaCl"
    if name == "gas":
        return gas(t, p, gas_gravity=gravity), f"Batzle-Wang, gravity {gravity:g}"
    words = f"Batzle-Wang, {scenario.api:g} API"
    if ratio == 0:
        return dead_oil(t, p, api=scenario.api), f"{words}, dead"
    if ratio is None:
        dissolved = np.minimum(_GAS_OIL_RATIO, most_dissolved_gas(t, p, scenario.api, gravity))
        words += f", with {_GAS_OIL_RATIO} L/L of gas, or as much as dissolves"
    else:
        dissolved, words = np.full_like(t, ratio), f"{words}, with {ratio:g} L/L of gas"
    return live_oil(t, p, gas_oil_ratio=dissolved, api=scenario.api, gas_gravity=gravity), words
