"""The rock along a well as it is now: all that a substitution needs, and what was assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drp.logs._lithology import NO_RESERVOIR, Lithology, describe_lithology, lithology_of
from drp.logs._minerals import (
    given_minerals,
    guessed_minerals,
    shale_volume,
    sources,
    unscreened,
)
from drp.logs.shear._fill import FilledShear, fill_shear
from drp.logs.substitution._pore_fluids import PoreFluids, pore_fluids
from drp.logs.substitution._scenario import Scenario
from drp.logs.well._choose import shear_too_fast
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well, log_of
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._fluids import Fluid, wood
from drp.rockphysics._gassmann import substitute_fluid
from drp.rockphysics._greenberg_castagna import brine_vs
from drp.rockphysics._minerals import Mineral, mix_minerals
from drp.rockphysics._unphysical import Screen

# No reservoir is looser than this, so a lower density is coal or a washed-out hole.
_LOOSEST = 0.5
# Fewer measured values than this are too few to fit a model to.
_FEWEST_VS = 100
_SHEAR_ITERATIONS = 20


@dataclass(frozen=True, kw_only=True)
class Reservoir:
    """Arrays have one value for each row of the well.

    ``foreign`` rows (salt, anhydrite, coal), ``shaly`` and ``tight`` ones keep their fluid, and the
    ``same`` rows have the new one already.
    The rest of the interval is ``open``, and ``screen`` says where that cannot be computed.
    """

    vp: Array
    shear: FilledShear
    density: Array
    porosity: Array
    shale: Array
    mineral: Mineral
    pores: PoreFluids
    old: Fluid
    new: Fluid
    lithology: Lithology
    foreign: Mask
    shaly: Mask
    tight: Mask
    same: Mask
    open: Mask
    screen: Screen
    assumed: dict[str, str]


@np.errstate(all="ignore")
def describe_reservoir(
    well: Well,
    inside: Mask,
    scenario: Scenario,
    *,
    calcite: float | None = None,
    shear: FilledShear | None = None,
) -> Reservoir:
    """``calcite`` fixes a guessed mineral, and ``shear`` saves predicting Vs again."""
    vp, density = log_of(well, "vp"), log_of(well, "density")
    lithology = lithology_of(well)
    shale, of_shale = shale_volume(well, inside, lithology, scenario.gamma_range)
    foreign = inside & lithology.is_(*NO_RESERVOIR)
    shaly = inside & ~foreign & (shale > scenario.shale_cutoff)
    sealed = shaly | foreign
    wanted = inside & ~sealed & np.isfinite(vp + density)
    if scenario.minerals is None:
        fractions, of_minerals = guessed_minerals(well, wanted, lithology, shale, calcite)
    else:
        fractions, of_minerals = given_minerals(well, scenario.minerals)

    screen = _screen_readings(well)
    with screen.listening():
        mineral = mix_minerals(fractions)
        pores = pore_fluids(well, wanted if wanted.any() else inside, scenario)
        old, new = wood(pores.before, pores.fluids), wood(pores.after, pores.fluids)
    by_density = _by_density(density, mineral, old)
    logged = log_of(well, "porosity")
    porosity, of_porosity = sources(
        wanted,
        (logged, f"the log {well.chosen.get('porosity')}, as total porosity"),
        (by_density, "from density, with the minerals and the fluid in place"),
    )
    screen.reject(
        np.isnan(logged) & (by_density > _LOOSEST), "the density is that of coal or a washout"
    )
    tight = inside & ~sealed & ((porosity < scenario.porosity_cutoff) | (porosity == 0))
    porous = inside & ~sealed & ~tight
    # A water leg must not dilute the means of a flood. If nothing changes, the result says so.
    same = porous & same_fluid(old, new)
    same &= (porous & wanted & ~same).any()

    if shear is None:
        if scenario.shear is None and np.isfinite(vp + log_of(well, "vs")).sum() < _FEWEST_VS:
            shear = _shear_of_lithology(well, porosity, fractions, mineral, old, pores)
        else:
            shear = fill_shear(well, scenario.shear)
    assumed = {
        "Lithology": describe_lithology(replace(lithology, table=lithology.table[inside])),
        "Shale volume": of_shale,
        "Left unchanged": f"salt, anhydrite, coal, shale volume above {scenario.shale_cutoff:g}, "
        f"or porosity below {scenario.porosity_cutoff:g}",
        "Minerals": of_minerals,
        "Porosity": of_porosity,
        "Vs": shear.method if shear.predicted[inside].any() else "measured",
    }
    return Reservoir(
        vp=vp,
        shear=shear,
        density=density,
        porosity=porosity,
        shale=shale,
        mineral=mineral,
        pores=pores,
        old=old,
        new=new,
        lithology=lithology,
        foreign=foreign,
        shaly=shaly,
        tight=tight,
        same=same,
        open=porous & ~same,
        screen=screen,
        assumed=assumed | pores.assumed,
    )


def _by_density(density: Array, mineral: Mineral, fluid: Fluid) -> Array:
    return np.maximum((mineral.density - density) / (mineral.density - fluid.density), 0)


@np.errstate(all="ignore")
def density_porosity(well: Well, lithology: Lithology) -> tuple[Array, str]:
    """The porosity that a substitution would derive by default, and how in words."""
    density = log_of(well, "density")
    logged = np.isfinite(density)
    shale, _ = shale_volume(well, logged, lithology, None)
    fractions, of_minerals = guessed_minerals(well, logged, lithology, shale)
    with Screen(density.shape).listening():
        pores = pore_fluids(well, logged, Scenario(to="brine"))
        porosity = _by_density(density, mix_minerals(fractions), wood(pores.before, pores.fluids))
    words = f"{of_minerals}. The pores hold {pores.assumed['Fluid in place']}"
    return np.where(porosity > _LOOSEST, np.nan, porosity), words


def _screen_readings(well: Well) -> Screen:
    """What the reader blanked as impossible must not pass for a gap, which a prediction fills."""
    vp, vs = log_of(well, "vp"), unscreened(well, "vs")
    screen = Screen(vp.shape)
    for name in ("vp", "density"):
        screen.reject(well.impossible[name], f"{well.chosen[name]} has an impossible value")
    # Either log may be the wrong one, unless Vs is impossible by itself.
    screen.reject(
        shear_too_fast(vp, vs) & (vs <= STANDARDS["vs"].possible[1]),
        "Vp/Vs is too low for any solid",
    )
    return screen


def same_fluid(old: Fluid, new: Fluid) -> Mask:
    return np.isclose(old.bulk, new.bulk) & np.isclose(old.density, new.density)


def _shear_of_lithology(
    well: Well,
    porosity: Array,
    fractions: Mapping[Any, Array],
    mineral: Mineral,
    old: Fluid,
    pores: PoreFluids,
) -> FilledShear:
    """The lines hold for brine, so Vs is iterated until the rock with brine lies on them."""
    vp, measured, density = (log_of(well, name) for name in ("vp", "vs", "density"))
    vs = brine_vs(vp, fractions)
    fluids = {"old": old, "new": pores.fluids[0]}
    for _ in range(_SHEAR_ITERATIONS if (pores.before[0] < 1).any() else 0):
        with Screen(vp.shape).listening():
            wet = substitute_fluid(vp, vs, density, porosity, mineral=mineral, **fluids)
        better = vs * brine_vs(wet[0], fractions) / wet[1]
        vs = np.where(np.isnan(better), vs, better)
    return FilledShear(
        vs=np.where(np.isnan(measured), vs, measured),
        predicted=np.isnan(measured) & np.isfinite(vs),
        method="predicted from Vp, the minerals and the fluid (Greenberg and Castagna 1992)",
        doubts=(),
    )
