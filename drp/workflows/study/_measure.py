"""The work on one subvolume of a study, wherever it runs."""

import logging
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace

from drp._interrupts import is_interrupt
from drp.fractal._measure import measure_fractals
from drp.image._subvolumes import Subvolume
from drp.image._surface import specific_surface
from drp.image._throat import throat_width
from drp.image._walls.surface import walls_of
from drp.simulate._threads import thread_limit
from drp.simulate.flow._permeability import solve_flow
from drp.workflows.study._cubes import flow_row
from drp.workflows.study._journal import Outcome, Row
from drp.workflows.study._plan import Plan, StudySettings
from drp.workflows.study._properties import PROPERTIES
from drp.workflows.study._properties.record import by_label, with_labels
from drp.workflows.study._side_by_side import side_by_side
from drp.workflows.study._walls import cube_to_solve

_log = logging.getLogger(__name__)


def measure_here(plan: Plan, indices: Iterable[int]) -> Generator[tuple[int, Outcome]]:
    """The outcomes of these cubes in this process, in the order in which they finish."""
    left, settings = list(indices), plan.settings
    sharing, crowded_out = plan.sharing(len(left)), []

    def job(index: int) -> Outcome:
        return attempt(plan.cubes[index], settings, sharing.threads)

    with closing(side_by_side(job, left, sharing.jobs)) as outcomes:
        for index, outcome in outcomes:
            if sharing.jobs > 1 and isinstance(outcome, str) and "memory" in outcome.lower():
                crowded_out.append(index)
            else:
                yield index, outcome
    # The plan's cost is that of a sample of the cubes. A more porous one may still fit alone.
    for index in crowded_out:
        yield index, attempt(plan.cubes[index], settings, settings.solver.threads)


def attempt(cube: Subvolume, settings: StudySettings, threads: int | None) -> Outcome:
    """The cube's row, or the reason why there is none."""
    settings = replace(settings, solver=replace(settings.solver, threads=threads, progress=False))
    try:
        with thread_limit(threads):
            # Each use of a lazy cube's rock would read the file again.
            return _measure(replace(cube, _cube=cube_to_solve(cube, settings.solver)), settings)
    except Exception as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from error
        _log.debug("The subvolume at %s raised:", cube.origin, exc_info=True)
        return f"{type(error).__name__}: {error}"


def _measure(cube: Subvolume, settings: StudySettings) -> Row:
    if settings.measure:
        return settings.measure(cube, settings)
    row = _measure_flow(cube, settings)
    if settings.micro:
        row["open_porosity"] = cube.rock.porosity
    if settings.solver.walls == "smooth":
        row["voxel_porosity"] = cube.rock.porosity
    for name, stored in settings.properties.items():
        each, options = PROPERTIES[name], with_labels(stored)
        row |= each.row(name, each.solve(cube.rock, settings.axis, settings.solver, **options))
        row |= each.settled(**options)
    return row


def _measure_flow(cube: Subvolume, settings: StudySettings) -> Row:
    micro, fields = by_label(settings.micro), settings.needs_fields
    flow = solve_flow(
        cube._quick_rock, settings.axis, settings.solver, micro, tortuosity=True, fields=fields
    )
    rock, walls = cube.rock, settings.solver.walls
    pores = walls_of(rock).pores if walls == "smooth" else rock.pores
    return {
        **flow_row(cube, flow),
        "tortuosity": flow.tortuosity,
        **measure_fractals(pores, flow, settings.estimators),
        "throat_width": 0.0
        if flow.blocked
        else throat_width(rock, settings.axis, walls=walls).voxels,
        "specific_surface": specific_surface(rock, walls=walls).per_voxel,
    }
