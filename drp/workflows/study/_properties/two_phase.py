"""The drainage and the relative permeability in a study."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from drp._checks import check_whole_number
from drp.simulate._settings import TWO_PHASES, Option, Settings
from drp.simulate.two_phase._fluid_pairs import FLUID_PAIRS, fluid_pair
from drp.workflows.study._properties.record import Column, Options, Property

if TYPE_CHECKING:
    from pandas import DataFrame

    from drp.image._rock import Rock
    from drp.simulate._memory import Cost

_DRAINAGE_SECONDS = 3e-7
_TRAPPING = Option(False, "Leave the wetting phase where it has no way out.", bool)


def _check_drainage(_rock: Rock, fluids: str, trapping: bool, **pair: Any) -> Options:
    return {"fluids": fluids, **asdict(fluid_pair(fluids, **pair)), "trapping": bool(trapping)}


def _drain(rock: Rock, axis: int, _settings: Settings, trapping: bool, **pair: Any) -> Any:
    from drp.simulate.two_phase._drainage import drain

    return drain(rock, axis, fluid_pair(**pair), all_faces=False, trapping=trapping)


def _drainage_cost(rock: Rock, _flow: Cost, **_: Any) -> tuple[float, float]:
    from drp.simulate.two_phase._drainage import BYTES_PER_VOXEL

    return BYTES_PER_VOXEL, _DRAINAGE_SECONDS * rock.pores.size


def _drainage_notes(table: DataFrame, _micro: Options, **options: Any) -> Iterator[str]:
    from drp.simulate.two_phase._drainage_result import COARSE_RADIUS

    if table["entry_pressure_pa"].notna().any():
        yield (
            f"The capillary pressures are for a tension of {options['tension']:g} N/m and a "
            f"contact angle of {options['contact_angle']:g}°."
        )
    radius = table["breakthrough_radius_voxel"]
    if closed := int(radius.isna().sum()):
        yield (
            f"In {closed} of {len(table)} subvolumes no open pores join the inlet to the outlet. "
            "They have no breakthrough, and only their pores at the inlet drain."
        )
    if coarse := int((radius <= COARSE_RADIUS).sum()):
        yield (
            f"In {coarse} of {len(table)} subvolumes breakthrough needs a radius of at most "
            f"{COARSE_RADIUS:g} voxels, so its pressure may be out by a quarter or more."
        )


DRAINAGE = Property(
    options={
        "fluids": Option(
            "air-water", "Sets the tension and contact angle.", choices=(*FLUID_PAIRS,)
        ),
        "tension": Option(None, "The interfacial tension in N/m, such as 0.03.", float),
        "contact_angle": Option(None, "The contact angle in degrees.", float),
        "trapping": _TRAPPING,
    },
    check=_check_drainage,
    solve=_drain,
    cost=_drainage_cost,
    columns={
        "entry_pressure_pa": Column("Entry pressure (Pa)", "entry_pressure", logarithmic=True),
        "breakthrough_pressure_pa": Column(
            "Breakthrough pressure (Pa)", "breakthrough_pressure", logarithmic=True
        ),
        "breakthrough_radius_voxel": Column("Breakthrough radius (voxels)"),
        "breakthrough_saturation": Column("Breakthrough saturation"),
        "residual_saturation": Column(
            "Residual saturation",
            lambda cube: cube.residual_saturation if cube.porosity else math.nan,
        ),
    },
    notes=_drainage_notes,
)


def _check(_rock: Rock, saturations: int, film_conductivity: float, trapping: bool) -> Options:
    from drp.simulate.two_phase._relative_permeability import check_film

    return {
        "saturations": check_whole_number(saturations, "number of saturations", least=2),
        "film_conductivity": check_film(film_conductivity),
        "trapping": bool(trapping),
    }


def _solve(rock: Rock, axis: int, settings: Settings, **options: Any) -> Any:
    from drp.simulate.two_phase._relative_permeability import solve_two_phases

    pair = FLUID_PAIRS["air-water"]  # No column depends on it.
    return solve_two_phases(rock, axis, TWO_PHASES.part_of(settings), pair, **options)


def _cost(rock: Rock, flow: Cost, saturations: int, **_: Any) -> tuple[float, float]:
    from drp.simulate.two_phase._relative_permeability import BYTES_PER_VOXEL, HELD_PER_VOXEL

    per_voxel = max(flow.bytes / rock.pores.size + HELD_PER_VOXEL, BYTES_PER_VOXEL)
    return per_voxel, saturations * flow.seconds


RELATIVE_PERMEABILITY = Property(
    options={
        "saturations": Option(10, "How many saturations to solve in each cube.", int),
        "film_conductivity": Option(
            0.0,
            "Conductivity of the water film on drained pore walls, relative to brine: about the "
            "film's thickness over the voxel size.",
            float,
        ),
        "trapping": _TRAPPING,
    },
    check=_check,
    solve=_solve,
    cost=_cost,
    columns={
        "crossover_saturation": Column("Crossover saturation"),
        "cutoff_saturation": Column("Wetting cut-off saturation"),
        "kr_nonwetting_end": Column("Non-wetting end point", lambda cube: cube.nonwetting[-1]),
        "saturation_exponent": Column("Archie's n"),
    },
    notes=lambda _table, _micro, **_: [
        "The relative permeabilities assume capillary-dominated flow. The image holds no wetting "
        "film thinner than a voxel, so the wetting phase is cut off early and Archie's n is "
        "probably too high."
    ],
)
