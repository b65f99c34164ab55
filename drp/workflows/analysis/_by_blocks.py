"""The analysis of a scan that is too large to solve at once, from blocks of it.

The blocks give k and 1/F as they do for `upscale_permeability`. Its error joins the solver's term.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from drp._notes import Doubt
from drp.errors import InputError
from drp.image._rock import Rock, loaded
from drp.image._throat import smooth_throat
from drp.image._walls.measures import wall_area
from drp.image._walls.surface import Walls, walls_of, with_walls
from drp.simulate import _memory
from drp.simulate._settings import Settings
from drp.simulate.conduction._formation_factor import solve_current
from drp.workflows.analysis import _analyse as whole
from drp.workflows.analysis._budget import (
    UNRESOLVED_THROAT,
    Evidence,
    hides_pore_level,
    lies_on_grid,
    recount_of,
    wall_shift,
)
from drp.workflows.analysis._result import Analysis, Estimate, share
from drp.workflows.study._journal import Row
from drp.workflows.study._plan import StudySettings
from drp.workflows.upscaling._boxes import (
    Box,
    SolvedBoxes,
    by_axis,
    flow_row,
    plan_boxes,
    solved_boxes,
)
from drp.workflows.upscaling._darcy import plain
from drp.workflows.upscaling._upscale import doubts_of

_USUAL_BLOCK, _SMALLEST_BLOCK = 200, 32
# One block may be so much more porous than the scan, once its walls are moved.
_MORE_POROUS = 1.5
_FEWEST_FOR_SCATTER = 4
# The column of each quantity, and the sign of its logarithm in that quantity's.
_COLUMNS = {"permeability": ("k_voxel", 1), "formation_factor": ("conductivity", -1)}
_OF_BLOCKS = ("area", "mixed", "throat", "most_k")
_MOVED = ("moved_porosity", "moved_k_voxel", "moved_conductivity")


def analysis_by_blocks(
    rock: Rock, axis: int, settings: Settings, refusal: InputError
) -> tuple[Analysis, Rock, Walls]:
    """The result, and the one block with its walls that stands for the scan in a report.

    The ``refusal`` of the direct solve stands if not even small blocks fit.
    """
    if (block := _largest_block(rock, settings)) < _SMALLEST_BLOCK:
        raise refusal
    plan = plan_boxes(rock, axis, block, settings, measure=_row)
    with solved_boxes(plan, even_if_blocked=True) as solved:
        k, current = solved.combined("k_voxel"), solved.combined("conductivity")
    # Walls from grey values may open a path that the voxels lack.
    blocked = not (solved.connected_porosity or (k.plain and plan.source != "labels"))
    if not (blocked or (k.plain and current.plain)):
        raise InputError(
            f"There is not enough memory to solve the scan at once, and its path along axis {axis} "
            f"is lost in blocks of {block} voxels. Use more memory, or crop the rock."
        )
    sample = _sample(rock, solved)
    walls = walls_of(sample)
    evidence = _evidence(solved, sample, walls, blocked)
    doubt = 0.0 if blocked else max(k.doubt, current.doubt)
    if blocked:
        estimates = _bounds(solved, evidence)
    else:
        totals = whole.Totals(
            solved.mean("porosity"),
            k.value,
            k.doubt + solved.solver_error("error"),
            1 / current.value,
            current.doubt + solved.solver_error("current_error"),
        )
        estimates = whole._estimates(totals, evidence, _scatter(solved))
    if faint := hides_pore_level(sample, walls):
        estimates = whole._open_below(estimates)
    state = "resolved" if evidence.throat >= UNRESOLVED_THROAT and not faint else "unresolved"
    state = "blocked" if blocked else state
    budget = estimates["k_voxel"].budget
    if budget and k.doubt >= max(budget["resolution"], budget["segmentation"], settings.tolerance):
        advice = "Use a machine with more memory: cutting the scan is the largest doubt."
    else:
        advice = whole._advice(state, estimates["k_voxel"], sample, walls)
    notes = [
        _cut_note(solved, sample, None if blocked else (k.doubt, current.doubt)),
        *doubts_of(solved, doubt),
        *[whole._FAINT] * faint,
        *whole._notes(state, evidence, axis, rock),
    ]
    result = Analysis(
        **estimates,
        state=state,
        advice=advice,
        throat_voxels=evidence.throat,
        sensitivity=evidence.sensitivity["permeability"],
        converged=all(row["converged"] for row in solved.rows.values()),
        walls=walls.source,
        scanner=rock._grey.optics.record() if rock._grey and walls.source != "labels" else None,
        axis=axis,
        boundary=settings.boundary,
        shape=rock.pores.shape,
        voxel_size=rock.voxel_size,
        notes=(*notes, *walls.notes, *rock.notes),
    )
    return result, sample, walls


def _largest_block(rock: Rock, settings: Settings) -> int:
    """Larger blocks are more accurate, so they may take a byte for each voxel of a huge scan."""
    cost = _memory.cost_of(rock, settings, "images")
    walls = cost.walls and replace(cost.walls, surrounded=True)
    cost = replace(cost, porosity=min(_MORE_POROUS * cost.porosity, 1), walls=walls)
    wanted = max(_USUAL_BLOCK, cost.largest_edge(rock.pores.size))
    return min(wanted, cost.largest_edge(_memory.available_memory()[0]), max(rock.pores.shape) - 1)


def _row(box: Box, settings: StudySettings) -> Row:
    """To the flow of a box it adds the current, and for a block what the budget needs."""
    row, axis = flow_row(box, settings), settings.axis
    walls = walls_of(box._quick_rock)
    rock = with_walls(Rock(walls.pores), walls)
    currents = {
        each: solve_current(rock, each, solver)
        for each, solver in box.solves(axis, settings.solver).items()
    }
    row |= by_axis("conductivity", {each: 1 / found.value for each, found in currents.items()})
    row["current_error"] = currents[axis].error
    row["converged"] &= all(found.converged for found in currents.values())
    if not box.is_block:
        return row | dict.fromkeys((*_OF_BLOCKS, *_MOVED), math.nan)
    tolerance = max(whole.ROUGH, settings.solver.tolerance)
    rough = replace(settings.solver, tolerance=tolerance, max_iterations=None)
    moved = whole._Solved.between(walls.moved(whole._PROBE), axis, rough)
    flows = row[f"k_voxel{axis}"] > 0
    opened = moved if flows else whole._Solved.between(walls.moved(0.5), axis, rough)
    return row | {
        "area": wall_area(walls.depth) / walls.depth.size,
        "mixed": walls.mixed,
        "throat": smooth_throat(walls.depth, axis, "sealed") if flows else 0.0,
        "most_k": opened.flow.k_voxel,
        "moved_porosity": moved.flow.porosity,
        "moved_k_voxel": moved.flow.k_voxel,
        "moved_conductivity": 1 / moved.current.value,
    }


def _sample(rock: Rock, solved: SolvedBoxes) -> Rock:
    """The block with the most wall, among those that carry flow if any does."""
    blocks, axis = solved.plan.grids.blocks, solved.plan.settings.axis
    areas = solved.column("area") * blocks.widths().prod(axis=0)
    best = np.lexsort([areas.ravel(), solved.column(f"k_voxel{axis}").ravel() > 0])[-1]
    return loaded(rock.crop(tuple(slice(*ends) for ends in blocks.spans()[best])))


def _evidence(solved: SolvedBoxes, sample: Rock, walls: Walls, blocked: bool) -> Evidence:
    """What the scanner did is the same everywhere, so the sample tells how far walls are off."""
    grids, axis = solved.plan.grids, solved.plan.settings.axis
    volumes, area = grids.blocks.widths().prod(axis=0), solved.mean("area")
    areas = solved.column("area") * volumes
    mixed = float(np.average(solved.column("mixed"), weights=areas)) if area else 0.0
    on_grid = lies_on_grid(walls)
    shift = wall_shift(sample, walls, wall_area(walls.depth) / walls.depth.size, on_grid)
    if blocked:
        return Evidence({"porosity": area, "permeability": 0}, 0, shift, mixed)
    gained = solved.mean("moved_porosity") - solved.mean("porosity")
    per_voxel = area / gained if gained else 0.0
    sensitivity = {"porosity": area}
    for quantity, (name, sign) in _COLUMNS.items():
        before, after = (
            plain(grids, axis, solved.column(column), solved.value_of(name))
            for column in (f"{name}{axis}", f"moved_{name}")
        )
        sensitivity[quantity] = sign * math.log(after / before) * per_voxel
    # All the flow passes each layer of blocks, and within one it takes the permeable blocks.
    across, weights = tuple({0, 1, 2} - {axis}), solved.column(f"k_voxel{axis}") * volumes
    throat = float(np.average(solved.column("throat"), across, weights).min())
    return Evidence(sensitivity, throat, shift, mixed, on_grid, recount_of(sample, walls))


def _scatter(solved: SolvedBoxes) -> dict[str, float]:
    """The standard error of the mean over the blocks."""
    porosity, axis = solved.column("porosity"), solved.plan.settings.axis
    if porosity.size < _FEWEST_FOR_SCATTER:
        return {}
    samples = {"porosity": porosity}
    for quantity, (name, _) in _COLUMNS.items():
        samples[quantity] = solved.column(f"{name}{axis}") / solved.mean(f"{name}{axis}")
    return {name: float(each.std(ddof=1)) / math.sqrt(each.size) for name, each in samples.items()}


def _bounds(solved: SolvedBoxes, evidence: Evidence) -> dict[str, Any]:
    """As for a blocked scan that fits, with the best of the opened blocks for the opened scan."""
    porosity = whole._porosity(solved.mean("porosity"), replace(evidence, throat=1.0), math.nan)
    high = max(porosity.high / 12, float(solved.column("most_k").max()))
    least = 1 / porosity.high if porosity.high else math.inf
    unknown: dict[str, Any] = {"budget": {}, "scatter": math.nan}
    return {
        "porosity": porosity,
        "k_voxel": Estimate(value=0.0, low=0.0, high=high, **unknown),
        "formation_factor": Estimate(value=math.inf, low=least, high=math.inf, **unknown),
    }


def _cut_note(solved: SolvedBoxes, sample: Rock, doubts: tuple[float, float] | None) -> Doubt:
    edge = int(solved.plan.grids.blocks.widths().max())
    text = (
        f"The scan is too large for the memory, so it was solved in blocks of up to {edge} voxels."
    )
    if doubts:
        k, f = map(share, doubts)
        text += (
            f" The solver's term, and so the interval, includes their error: {k} in k, {f} in F."
        )
    return Doubt(f"{text} A report shows only the block at index {sample.origin}.")
