"""Solving the boxes of the three grids. To the machinery of a study, they are its cubes."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._files import FilePath
from drp.errors import InputError
from drp.image._rock import Rock
from drp.image._streamed import streamed_connected_voxels
from drp.image._subvolumes import Subvolume
from drp.image._walls.surface import _UNCLEAR
from drp.simulate._settings import Settings
from drp.simulate.flow._permeability import solve_flow
from drp.workflows.study._cluster import Cluster, connected
from drp.workflows.study._cubes import cost_of_cubes
from drp.workflows.study._folder import CubeFolder
from drp.workflows.study._journal import Row
from drp.workflows.study._measure import measure_here
from drp.workflows.study._plan import Plan, StudySettings
from drp.workflows.study._study import _solve_the_rest
from drp.workflows.study._walls import check_wall_source, wall_record, wall_source
from drp.workflows.upscaling._darcy import Combined, ValueOf, combine
from drp.workflows.upscaling._grids import Grid, Grids, Span

RECORD = "upscaling.json"
CONCLUSIONS = ("summary.txt", "permeability.png")
# The flow between neighbouring boxes is only a part of the correction, so it may be rough.
_TOLERANCE_ACROSS = 0.03


@dataclass(frozen=True, eq=False)
class Box(Subvolume):
    """A block, a shifted block or a cell, which is also solved along the axes ``across``."""

    span: Span = ()
    is_block: bool = False
    across: tuple[int, ...] = ()

    def solves(self, axis: int, solver: Settings) -> dict[int, Settings]:
        """The settings for each of its axes."""
        rough = replace(solver, tolerance=max(solver.tolerance, _TOLERANCE_ACROSS))
        return {axis: solver, **dict.fromkeys(self.across, rough)}


def by_axis(name: str, values: dict[int, float]) -> Row:
    """Three columns, of which those of unsolved axes are empty."""
    return {f"{name}{axis}": values.get(axis, math.nan) for axis in range(3)}


def flow_row(box: Box, settings: StudySettings) -> Row:
    """The columns of a box, which is in memory."""
    rock, axis = box._quick_rock, settings.axis
    flows = {
        each: solve_flow(rock, each, solver, throats=box.is_block and each == axis)
        for each, solver in box.solves(axis, settings.solver).items()
    }
    return {
        **by_axis("origin", dict(enumerate(box.origin))),
        **by_axis("size", dict(enumerate(rock.pores.shape))),
        "block": box.is_block,
        "porosity": flows[axis].porosity,
        **by_axis("k_voxel", {each: flow.k_voxel for each, flow in flows.items()}),
        "converged": all(flow.converged for flow in flows.values()),
        "error": flows[axis].error,
        "iterations": sum(flow.iterations for flow in flows.values()),
        "narrow_throats": flows[axis].narrow_throats,
    }


@dataclass(frozen=True, eq=False, kw_only=True)
class BoxPlan(Plan):
    """``source`` is what the walls are drawn from, and ``notes`` are the doubts about them."""

    grids: Grids
    source: str
    notes: tuple[str, ...]

    def check_memory(self, room: tuple[int, str] | None = None) -> None:
        subject = f"a block of {' × '.join(map(str, self.cost.shape))} voxels"
        self.cost.check(subject, "Blocks of up to {edge} would fit.", room)


def plan_boxes(
    rock: Rock,
    axis: int,
    block: int,
    solver: Settings,
    out: FilePath | None = None,
    measure: Callable[[Box, StudySettings], Row] = flow_row,
) -> BoxPlan:
    """Cut a rock, which may be in its file. This solves nothing and writes nothing."""
    grids = Grids.of(rock.pores.shape, block)
    notes: tuple[str, ...] = ()
    check_wall_source(rock, solver)
    if solver.walls == "smooth" and rock._grey and not rock._grey.optics.is_usable:
        rock, notes = replace(rock, _grey=None), (_UNCLEAR,)
    blocks, cells = set(grids.blocks.spans()), set(grids.cells.spans())

    def box(span: Span) -> Box:
        part = rock.crop(tuple(slice(*ends) for ends in span))
        across = grids.cross_flow_axes(axis) if span in cells else ()
        return Box(part.origin, max(part.pores.shape), part, span, span in blocks, across)

    # A stored journal numbers them in this order.
    boxes = [box(span) for span in sorted({*blocks, *grids.shifted.spans(), *cells})]
    settings = StudySettings(
        layout="blocks",
        count=len(boxes),
        size=max(each.size for each in boxes),
        seed=0,
        axis=axis,
        solver=solver,
        estimators={},
        micro={},
        properties={},
        measure=measure,
    )
    cost = cost_of_cubes([each for each in boxes if each.is_block], axis, solver, "k")
    longest = np.max([grid.widths().max(axis=(1, 2, 3)) for grid in grids], axis=0)
    cost = replace(cost, shape=tuple(map(int, longest)))
    stored = {"block": block, "axis": axis, **solver.record()}
    folder = None if out is None else CubeFolder(out, RECORD, rock, stored)
    source = wall_source(rock, solver)
    return BoxPlan(
        rock, settings, list(boxes), cost, folder, grids=grids, source=source, notes=notes
    )


@dataclass(frozen=True, eq=False)
class SolvedBoxes:
    """The row of each box; none if the scan was known to be blocked.

    ``connected_porosity`` is that of the whole scan's voxels.
    """

    plan: BoxPlan
    rows: dict[Span, Row]
    connected_porosity: float

    def column(self, name: str, grid: Grid | None = None) -> NDArray[np.float64]:
        """Its values on a grid; by default that of the blocks."""
        grid = grid or self.plan.grids.blocks
        return np.array([self.rows[span][name] for span in grid.spans()], float).reshape(grid.shape)

    def mean(self, name: str) -> float:
        """Over the blocks, by volume."""
        volumes = self.plan.grids.blocks.widths().prod(axis=0)
        return float(np.average(self.column(name), weights=volumes))

    def value_of(self, name: str) -> ValueOf:
        return lambda span, axis: self.rows[span][f"{name}{axis}"]

    def combined(self, name: str) -> Combined:
        """The conductivity of the whole scan, from the columns that `by_axis` made of this name."""
        if not self.rows:
            return Combined(0.0, 0.0, 0.0)
        found = combine(self.plan.grids, self.plan.settings.axis, self.value_of(name))
        if self.connected_porosity:
            return found
        # Walls from grey values may open a path that the voxels lack, or the boxes may invent one.
        return replace(found, doubt=math.inf if found.value else 0.0)

    def solver_error(self, name: str) -> float:
        """A bound on what the errors in this column add up to, over the three grids."""
        grids = set(self.plan.grids) if self.rows else ()
        return math.fsum(self.column(name, grid).max() for grid in grids)


@contextmanager
def solved_boxes(
    plan: BoxPlan, client: Any = None, *, even_if_blocked: bool = False
) -> Iterator[SolvedBoxes]:
    """Solve what is left of a plan. Its folder stays locked inside the ``with`` block."""
    rock, folder, settings = plan.rock, plan.folder, plan.settings
    with ExitStack() as stack:
        measure: Any = partial(measure_here, plan)
        if client is not None:
            measure = Cluster(stack.enter_context(connected(client)), plan).measure
        elif not folder or len(folder.journal.rows) < len(plan.cubes):
            plan.check_memory()
        if folder:
            stack.enter_context(folder.locked())
            folder.begin(CONCLUSIONS, **wall_record(folder, RECORD, rock, settings.solver))
        # No box can tell whether a path runs all the way.
        kept = streamed_connected_voxels(
            rock.pores, settings.axis, progress=settings.solver.progress
        )
        by_grey = settings.solver.walls == "smooth" and plan.source != "labels"
        rows = _rows(plan, measure) if kept or by_grey or even_if_blocked else {}
        yield SolvedBoxes(plan, rows, kept / rock.pores.size)


def _rows(plan: BoxPlan, measure: Any) -> dict[Span, Row]:
    journal = _solve_the_rest(plan, measure)
    if failures := list(journal.failures.values()):
        again = " The same job tries them again, and keeps the rest." * bool(plan.folder)
        raise InputError(
            f"{len(failures)} of {len(plan.cubes)} boxes failed, and k needs them all.{again} "
            f"{failures[0]}"
        )
    return {
        box.span: journal.rows[index]
        for index, box in enumerate(plan.cubes)
        if isinstance(box, Box)
    }
