"""The work on one subvolume of a study, wherever it runs."""

import logging
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace

from drp._interrupts import is_interrupt
from drp.fractal._measure import measure_fractals
from drp.image._rock import Rock
from drp.image._subvolumes import Subvolume
from drp.image._surface import specific_surface
from drp.image._throat import NARROW_THROAT, throat_width
from drp.image._walls.surface import walls_of
from drp.simulate._threads import thread_limit
from drp.simulate.flow._permeability import solve_flow
from drp.simulate.flow._result import Flow
from drp.workflows.study._changed import ChangedCube, Copy, change_columns, is_unresolved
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
    if isinstance(cube, ChangedCube):
        return _measure_copy(cube, settings)
    walls = settings.solver.walls
    flow = _flow(cube._quick_rock, settings)
    throat = 0.0 if flow.blocked else throat_width(cube.rock, settings.axis, walls=walls).voxels
    row = _row(cube, flow, throat, cube.rock, cube.rock, settings)
    if not settings.change:
        return row
    unresolved = flow.blocked and is_unresolved(cube.rock, settings.axis)
    return row | change_columns(row["porosity"], unresolved=unresolved)


def _measure_copy(cube: ChangedCube, settings: StudySettings) -> Row:
    assert settings.change is not None
    copy = Copy(cube, settings.change.process, settings.axis)
    lattices, parts = copy.lattices, copy.lattices.parts
    flow = _flow(lattices.fine, settings)
    # Where only the finer lattice has a path, its throat is about one of its own voxels.
    throat = 0.0 if flow.blocked else copy.throat or 1 / parts
    rock = copy.labelled(lattices.rock) if settings.needs_labels else lattices.rock
    row = _row(cube, flow, throat, rock, lattices.fine, settings)
    added = change_columns(
        walls_of(cube.rock).porosity,
        changed=True,
        lattice_parts=parts,
        unresolved=flow.blocked and is_unresolved(lattices.fine, settings.axis),
        **copy.rival(settings.solver),
    )
    return row | {"k_voxel": flow.k_voxel / parts**2} | added


def _flow(rock: Rock, settings: StudySettings) -> Flow:
    micro, fields = by_label(settings.micro), settings.needs_fields
    axis, solver = settings.axis, settings.solver
    return solve_flow(rock, axis, solver, micro, tortuosity=True, fields=fields, throats=False)


def _row(
    cube: Subvolume, flow: Flow, throat: float, rock: Rock, solved: Rock, settings: StudySettings
) -> Row:
    """The flow is that of ``solved``, which is the same rock on the same or a finer lattice."""
    walls = settings.solver.walls
    pores = walls_of(rock).pores if walls == "smooth" else rock.pores
    row = {
        **flow_row(cube, flow),
        "narrow_throats": 0 < throat <= NARROW_THROAT,
        "tortuosity": flow.tortuosity,
        **measure_fractals(pores, flow, settings.estimators),
        "throat_width": throat,
        "specific_surface": specific_surface(rock, walls=walls).per_voxel,
    }
    if settings.micro:
        row["open_porosity"] = rock.porosity
    if walls == "smooth":
        row["voxel_porosity"] = rock.porosity
    for name, stored in settings.properties.items():
        each, options = PROPERTIES[name], with_labels(stored)
        subject = rock if each.on_voxels else solved
        row |= each.row(name, each.solve(subject, settings.axis, settings.solver, **options))
        row |= each.settled(**options)
    return row
