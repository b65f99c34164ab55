"""The formation factor in a study."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from drp.simulate._settings import CONDUCTION, Settings
from drp.workflows.study._properties.record import (
    ByLabel,
    Column,
    Options,
    Property,
    as_text,
    named,
)

if TYPE_CHECKING:
    from pandas import DataFrame

    from drp.image._rock import Rock
    from drp.simulate._memory import Cost


def _check(rock: Rock, conductivity: Any) -> Options:
    from drp.simulate.conduction._conductors import Conductors

    return {"conductivity": as_text(Conductors.of(rock, conductivity).by_phase)}


def _solve(rock: Rock, axis: int, settings: Settings, conductivity: Options) -> Any:
    from drp.simulate.conduction._formation_factor import solve_current

    return solve_current(rock, axis, CONDUCTION.part_of(settings), conductivity)


def _cost(rock: Rock, flow: Cost, conductivity: Options) -> tuple[float, float]:
    from drp.simulate.conduction._conductors import Conductors
    from drp.simulate.conduction._formation_factor import conduction_memory, conduction_seconds

    shape, share = rock.pores.shape, Conductors.of(rock, conductivity).share(rock)
    # The walls are those that were fitted for the flow.
    seconds = conduction_seconds(shape, share, flow.walls)
    seconds -= flow.walls.seconds(shape) if flow.walls else 0
    return conduction_memory(shape, share, flow.walls).bytes_per_voxel, seconds


def _notes(table: DataFrame, micro: Options, conductivity: Options) -> Iterator[str]:
    from drp.workflows.study._result import fit_study_archie

    if insulating := [named(phase) for phase in micro if phase not in conductivity]:
        yield (
            f"The micro-porous {' and '.join(insulating)} counts in the porosity but was given no "
            "conductivity, so the formation factor and Archie's m are too high."
        )
    if others := [named(phase) for phase in conductivity if phase not in ("pore", *micro)]:
        yield (
            f"The conducting {' and '.join(others)} adds nothing to the porosity, so the "
            "formation factor and Archie's m are only apparent ones."
        )
    if len(conductivity) > 1:
        yield (
            "Several phases conduct, so the electrical tortuosity is their mean conductivity over "
            "the rock's, and not F times the porosity."
        )
    if fit_study_archie(table) is None:
        yield ("Too few subvolumes conduct for a fit of Archie's law.")
    elif blocked := (table["formation_factor"] == math.inf).sum():
        yield (f"Archie's m leaves out {blocked} subvolume(s) that pass no current.")


FORMATION_FACTOR = Property(
    options={
        "conductivity": ByLabel(
            None,
            "The conductivity of a label or named phase, as in 1=0.04. Repeat it for more.  "
            "[default: 1 for the pores, 0 for the rest]",
            float,
            flag="conductivity",
            metavar="LABEL=VALUE",
            example="1=0.04 or solid=0.001",
        )
    },
    check=_check,
    solve=_solve,
    cost=_cost,
    columns={
        "formation_factor": Column("Formation factor", "value", logarithmic=True),
        "electrical_tortuosity": Column("Electrical tortuosity", "tortuosity"),
    },
    notes=_notes,
    on_voxels=False,
)
