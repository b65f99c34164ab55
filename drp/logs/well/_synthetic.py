"""A made-up well whose logs obey rock physics."""

from __future__ import annotations

import numpy as np
import pandas as pd

from drp._checks import check_whole_number
from drp.logs.well._well import Well
from drp.rockphysics._arrays import Array
from drp.rockphysics._elastic import bulk_density, velocities_of
from drp.rockphysics._fluids import brine, dead_oil, wood
from drp.rockphysics._gassmann import gassmann
from drp.rockphysics._minerals import mix_minerals

_TOP, _BASE = 2000.0, 2400.0
# Each bed's top (m), its clay and calcite as shares of the solid, porosity and water saturation.
_BEDS = np.array(
    [
        (2000, 0.70, 0.03, 0.14, 1.00),
        (2050, 0.08, 0.00, 0.24, 0.25),
        (2100, 0.10, 0.00, 0.22, 1.00),
        (2130, 0.62, 0.05, 0.12, 1.00),
        (2170, 0.30, 0.02, 0.16, 1.00),
        (2205, 0.35, 0.50, 0.09, 1.00),
        (2230, 0.03, 0.94, 0.13, 0.30),
        (2280, 0.04, 0.93, 0.06, 1.00),
        (2315, 0.66, 0.06, 0.10, 1.00),
        (2355, 0.12, 0.02, 0.18, 1.00),
    ]
)
_MOST_ROWS = 5_000_000


def synthetic_well(seed: int = 0, *, rows: int = 2001) -> Well:
    """A well through shale, sandstone, marl and limestone, from 2000 to 2400 m.

    Its solid is a Hill mixture of quartz, calcite and clay, whose shares of the solid are the
    curves VQTZ, VCARB and VSH. The dry frame follows Krief et al. (1990), with an exponent that
    grows with clay and calcite. The pores hold brine, with 30 API dead oil at 2050–2100 m and
    2230–2280 m, at hydrostatic pressure; Gassmann's relation gives the velocities, and Archie's
    law the resistivity. Each log has a little noise.

    Args:
        seed: The beds are always the same; the seed varies what is within them.
        rows: The number of depths.

    Returns:
        The well.
    """
    check_whole_number(seed, "seed", least=0)
    check_whole_number(rows, "number of rows", least=2, most=_MOST_ROWS)
    rng = np.random.default_rng(seed)
    depth = np.linspace(_TOP, _BASE, rows).round(6)
    knots = np.arange(_TOP, _BASE + 1, 2.5)

    def varied(share: float) -> Array:
        return np.interp(depth, knots, 1 + share * rng.uniform(-1, 1, knots.size))

    def noisy(values: Array, share: float) -> Array:
        return values * (1 + share * rng.standard_normal(rows))

    clay, calcite, porosity, water = _BEDS[np.searchsorted(_BEDS[:, 0], depth, "right") - 1, 1:].T
    varied_clay, porosity = clay * varied(0.25), porosity * varied(0.2)
    clay, calcite = varied_clay, calcite * (1 - varied_clay) / (1 - clay)
    quartz = 1 - clay - calcite
    water = np.where(water < 1, water * varied(0.3), 1)
    temperature, pressure = 10 + 0.03 * depth, 0.0101 * depth

    solid = mix_minerals({"quartz": quartz, "calcite": calcite, "clay": clay})
    fluid = wood(
        [water, 1 - water], [brine(temperature, pressure), dead_oil(temperature, pressure)]
    )
    frame = (1 - porosity) ** ((3 + 4 * clay + calcite) / (1 - porosity))
    density = bulk_density(porosity, solid.density, fluid.density)
    bulk = gassmann(frame * solid.bulk, solid.bulk, fluid.bulk, porosity)
    vp, vs = velocities_of(bulk, frame * solid.shear, density)
    logs = {
        "GR (API)": noisy(15 + 150 * clay + 10 * quartz, 0.03),
        "CALI (in)": noisy(8.5 + 1.2 * clay**2 * varied(0.8), 0.002),
        "DTC (us/ft)": noisy(304.8 / vp, 0.004),
        "DTS (us/ft)": noisy(304.8 / vs, 0.008),
        "RHOB (g/cm3)": noisy(density, 0.002),
        "NPHI (v/v)": noisy(porosity + (0.3 * clay - 0.03 * quartz) * (1 - porosity), 0.02),
        "RT (ohm.m)": noisy(0.06 / (porosity * water) ** 2, 0.03),
        "PHIT (v/v)": porosity,
        "SW (v/v)": water,
        "VSH (v/v)": clay,
        "VQTZ (v/v)": quartz,
        "VCARB (v/v)": calcite,
        "TEMP (degC)": temperature,
    }
    table = pd.DataFrame({"DEPT (m)": depth} | {name: log.round(4) for name, log in logs.items()})
    return Well.from_table(table, name=f"Synthetic {seed}")
