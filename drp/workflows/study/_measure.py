"""The work on one subvolume of a study, wherever it runs."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from drp._interrupts import is_interrupt
from drp.fractal._measure import measure_fractals
from drp.image._subvolumes import Subvolume
from drp.image._surface import specific_surface
from drp.image._throat import throat_width
from drp.simulate._threads import thread_limit
from drp.workflows.study._cubes import flow_row, solve_cube
from drp.workflows.study._journal import Outcome, Row
from drp.workflows.study._plan import Plan, StudySettings
from drp.workflows.study._properties import measure_properties
from drp.workflows.study._property_options import by_label

_log = logging.getLogger(__name__)


def measure_here(plan: Plan, indices: Iterable[int]) -> Iterator[tuple[int, Outcome]]:
    """The outcomes of these cubes, one after another in this process."""
    for index in indices:
        yield index, attempt(plan.cubes[index], plan.settings, plan.cost.threads)


def attempt(cube: Subvolume, settings: StudySettings, threads: int | None) -> Outcome:
    """The cube's row, or the reason why there is none."""
    try:
        with thread_limit(threads):
            # Each use of a lazy cube's rock would read the file again.
            return _measure(replace(cube, _cube=cube._quick_rock), settings)
    except Exception as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from error
        _log.debug("The subvolume at %s raised:", cube.origin, exc_info=True)
        return f"{type(error).__name__}: {error}"


def _measure(cube: Subvolume, settings: StudySettings) -> Row:
    row = _measure_flow(cube, settings)
    if settings.micro:
        row["open_porosity"] = cube.rock.porosity
    solver = {"tolerance": settings.tolerance, "max_iterations": settings.max_iterations}
    return row | measure_properties(cube.rock, settings.axis, settings.properties, **solver)


def _measure_flow(cube: Subvolume, settings: StudySettings) -> Row:
    flow = solve_cube(
        cube,
        settings.axis,
        micro=by_label(settings.micro),
        tolerance=settings.tolerance,
        method=settings.method,
        boundary=settings.boundary,
        max_iterations=settings.max_iterations,
        tortuosity=True,
        fields=settings.needs_fields,
    )
    return {
        **flow_row(cube, flow),
        "tortuosity": flow.tortuosity,
        **measure_fractals(cube.rock.pores, flow, settings.estimators),
        "throat_width": 0.0 if flow.blocked else throat_width(cube.rock, settings.axis).voxels,
        "specific_surface": specific_surface(cube.rock).per_voxel,
    }
