"""From a scan to the best answer that drp has."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple, Unpack

import numpy as np

from drp._checks import check_axis
from drp._files import FilePath
from drp._notes import Doubt, warn_of
from drp.errors import ResolutionWarning
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, as_rock, loaded
from drp.image._throat import smooth_throat
from drp.image._walls.measures import wall_area
from drp.image._walls.surface import Walls, walls_of, with_walls
from drp.simulate._available import available_memory
from drp.simulate._memory import LEAN, TooLargeError, checked_cost, cost_of
from drp.simulate._settings import ANALYSIS, Keywords, Settings
from drp.simulate._solving import convergence_doubts
from drp.simulate._threads import thread_limit
from drp.simulate.conduction._formation_factor import FormationFactor, solve_current
from drp.simulate.flow._permeability import solve_flow
from drp.simulate.flow._result import Flow
from drp.workflows._output import check_free, write_folder
from drp.workflows.analysis._budget import (
    NOTABLY_CLIPPED,
    NOTABLY_MIXED,
    UNRESOLVED_THROAT,
    Evidence,
    half_width,
    hides_pore_level,
    lies_on_grid,
    recount_of,
    wall_shift,
)
from drp.workflows.analysis._result import Analysis, Estimate

Measures = dict[str, float]

# The wall is moved this far, in voxels: enough that a rough solve tells the change.
_PROBE = 0.25
ROUGH = 0.03
"""The tolerance of the solves that give no result of their own."""
# Slabs are taken as independent samples, so each must be a few grains long.
_SLABS, _SHORTEST_SLAB = (4, 8), 16
# A picture of the flow could show no more than a cube of this edge.
_LARGEST_SHOWN = 320
_FAINT = Doubt(
    "The pores are unresolved: none is wide enough to show their own grey value. Thinner and "
    "darker ones would give the same scan, so the porosity and k may be far lower, and F far "
    "higher.",
    ResolutionWarning,
)


@ANALYSIS.keywords
def analyse(
    scan: RockLike | FilePath,
    axis: int = 0,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    out: FilePath | None = None,
    **options: Unpack[Keywords],
) -> Analysis:
    """The porosity, permeability and formation factor of a scan, each with a 95% interval.

    It finds where the pore walls lie within the voxels, and solves flow and conduction between
    them, as ``walls="smooth"`` does. It then moves the walls a little and solves again. The change
    shows how much the voxel size and the scan's noise can matter to this rock, and gives the
    interval. A rock that is blocked, or whose throats are too narrow, gets a wide interval and a
    ``ResolutionWarning``. A scan that does not fit in memory is solved in blocks, as by
    `upscale_permeability`, with a warning and wider intervals.

    Args:
        scan: A grey or labelled image, as an array, a ``Volume`` or the name of a file; or a
            ``Rock``. For another file or segmentation than the default, use `read_volume` or
            `segment` first.
        axis: The NumPy axis of the flow and of the current.
        pore_value: The label of the pores, for a labelled image that is not boolean.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel² only.
        out: A new or empty folder for report.html, analysis.json and summary.txt.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The three estimates with their budgets, and what would narrow them most.
    """
    settings, axis = replace(ANALYSIS.settings(options), walls="smooth"), check_axis(axis)
    check_free(out)
    rock = _rock_in(scan, pore_value, voxel_size)
    with thread_limit(settings.threads):
        result, rock, walls = _as_memory_allows(rock, axis, settings)
        if out is not None:
            from drp.workflows.analysis._report import analysis_report

            page = analysis_report(result, rock, walls, _flow_to_show(rock, walls, axis, settings))
            files = {"report.html": page, "analysis.json": result, "summary.txt": result.summary()}
            result = replace(result, folder=write_folder(out, files))
    # Segmenting has warned of its own doubts.
    warn_of(note for note in result.notes if note not in rock.notes)
    return result


def _as_memory_allows(rock: Rock, axis: int, settings: Settings) -> tuple[Analysis, Rock, Walls]:
    """The result, and the rock and the walls for a report to show."""
    try:
        checked_cost(rock, cost_of(rock, settings, "k"), (axis,))
        return _at_once(loaded(rock), axis, settings)
    except TooLargeError as error:
        if settings.boundary != "sealed":
            raise
        refusal = error.with_traceback(None)  # Its frames hold the arrays of a solve.
    from drp.workflows.analysis._by_blocks import analysis_by_blocks

    return analysis_by_blocks(rock, axis, settings, refusal)


def _at_once(rock: Rock, axis: int, settings: Settings) -> tuple[Analysis, Rock, Walls]:
    walls = walls_of(rock, periodic=settings.boundary == "periodic")
    return _analysis(rock, walls, axis, settings), rock, walls


def _flow_to_show(rock: Rock, walls: Walls, axis: int, settings: Settings) -> Flow:
    """The fields of the whole scan, or of its middle if it is large."""
    rough = replace(settings, tolerance=ROUGH)
    cost, room = replace(cost_of(rock, rough, "images"), walls=None), available_memory()[0]
    if walls.depth.size > _LARGEST_SHOWN**3 or cost.bytes > room:
        edge = min(cost.largest_edge(room), _LARGEST_SHOWN)
        middle = tuple(slice(max(n - edge, 0) // 2, (n + edge) // 2) for n in walls.depth.shape)
        walls, rough = replace(walls, depth=walls.depth[middle]), replace(rough, boundary="sealed")
        rock = Rock(walls.pores, voxel_size=rock.voxel_size)
    return solve_flow(with_walls(rock, walls), axis, rough, fields=True, throats=False)


def _rock_in(scan: Any, pore_value: PoreValue, voxel_size: float | str | None) -> Rock:
    from drp.image._segment import segment

    if isinstance(scan, str | os.PathLike):
        from drp.io.scans._volume import read_volume

        scan = read_volume(scan, voxel_size=voxel_size)
    if not isinstance(scan, Rock):
        scan, pore_value = segment(scan, pore_value, voxel_size=voxel_size, lazy=True), None
    return as_rock(scan, pore_value=pore_value, voxel_size=voxel_size, lazy=True)


class Totals(NamedTuple):
    """The values for the whole scan. The errors are bounds, in the logarithm."""

    porosity: float
    k: float
    k_error: float
    f: float
    f_error: float


@dataclass(frozen=True)
class _Solved:
    flow: Flow
    current: FormationFactor

    @classmethod
    def between(
        cls, walls: Walls, axis: int, settings: Settings, like: Rock | None = None
    ) -> _Solved:
        """A rock that is ``like`` the walls saves making an image of their pores."""
        rock = with_walls(Rock(walls.pores if like is None else like.pores), walls)
        flow = solve_flow(rock, axis, settings, throats=False)
        return cls(flow, solve_current(rock, axis, settings))

    @property
    def lean(self) -> bool:
        return LEAN in (*self.flow.notes, *self.current.notes)

    @property
    def totals(self) -> Totals:
        flow, current = self.flow, self.current
        return Totals(flow.porosity, flow.k_voxel, flow.error, current.value, current.error)

    @property
    def measures(self) -> dict[str, float]:
        """Each quantity in the measure of its budget."""
        return {
            "porosity": self.flow.porosity,
            "permeability": math.log(self.flow.k_voxel) if self.flow.k_voxel > 0 else -math.inf,
            "formation_factor": math.log(self.current.value),
        }


def _analysis(rock: Rock, walls: Walls, axis: int, settings: Settings) -> Analysis:
    rough = replace(settings, tolerance=max(ROUGH, settings.tolerance), max_iterations=None)
    solved = _Solved.between(walls, axis, settings, like=rock)
    area = wall_area(walls.depth) / walls.depth.size
    on_grid = lies_on_grid(walls)
    shift = wall_shift(rock, walls, area, on_grid)
    if solved.flow.blocked:
        evidence = Evidence({"porosity": area, "permeability": 0}, 0, shift, walls.mixed)
        estimates = _bounds_if_blocked(walls, evidence, axis, rough)
    else:
        throat = smooth_throat(walls.depth, axis, settings.boundary)
        slabs = _slabs(walls, axis, rough)
        sensitivity = _sensitivity(solved, slabs, walls, area, rough)
        evidence = Evidence(
            sensitivity, throat, shift, walls.mixed, on_grid, recount_of(rock, walls)
        )
        estimates = _estimates(solved.totals, evidence, _scatter(slabs))
    if faint := hides_pore_level(rock, walls):
        estimates = _open_below(estimates)
    state = "resolved" if evidence.throat >= UNRESOLVED_THROAT and not faint else "unresolved"
    state = "blocked" if solved.flow.blocked else state
    unsolved = convergence_doubts((*solved.flow.notes, *solved.current.notes))
    notes = [_FAINT] * faint + _notes(state, evidence, axis, rock) + [LEAN] * solved.lean
    return Analysis(
        **estimates,
        state=state,
        advice=_advice(state, estimates["k_voxel"], rock, walls),
        throat_voxels=evidence.throat,
        sensitivity=evidence.sensitivity["permeability"],
        converged=not unsolved,
        walls=walls.source,
        scanner=rock._grey.optics.record() if rock._grey and walls.source != "labels" else None,
        axis=axis,
        boundary=settings.boundary,
        shape=rock.pores.shape,
        voxel_size=rock.voxel_size,
        notes=(*notes, *unsolved, *walls.notes, *rock.notes),
    )


def _sensitivity(
    solved: _Solved, slabs: list[Measures], walls: Walls, area: float, rough: Settings
) -> Measures:
    """The change of each measure for each voxel that the wall moves into the solid.

    Where the scan only just fitted, wider pores might not, so its slabs stand in for it.
    """
    axis, opened = solved.flow.axis, walls.moved(_PROBE)
    if solved.lean and slabs and all(math.isfinite(slab["permeability"]) for slab in slabs):
        before, after = _in_series(slabs), _in_series(_slabs(opened, axis, rough))
    else:
        before, after = solved.measures, _Solved.between(opened, axis, rough).measures
    # An image that is all pore has no wall to move.
    moved = (after["porosity"] - before["porosity"]) / area if area else math.inf
    return {name: (after[name] - before[name]) / moved for name in before}


def _slabs(walls: Walls, axis: int, rough: Settings) -> list[Measures]:
    """The measures of slabs across the flow, or none if the scan is too short for them.

    Unlike cubes, each slab of a rock that is not blocked carries flow.
    """
    length = walls.depth.shape[axis]
    count = min(length // _SHORTEST_SLAB, _SLABS[1], max(length // (2 * _SHORTEST_SLAB), _SLABS[0]))
    if count < _SLABS[0]:
        return []
    sealed = replace(rough, boundary="sealed", progress=False)
    parts = (replace(walls, depth=part) for part in np.array_split(walls.depth, count, axis))
    return [_Solved.between(part, axis, sealed).measures for part in parts]


def _in_series(slabs: list[Measures]) -> Measures:
    def mean(name: str, sign: int) -> float:
        return sign * math.log(fmean(math.exp(sign * slab[name]) for slab in slabs))

    return {
        "porosity": fmean(slab["porosity"] for slab in slabs),
        "permeability": mean("permeability", -1),
        "formation_factor": mean("formation_factor", 1),
    }


def _scatter(slabs: list[Measures]) -> Measures:
    """The standard error of the mean over the slabs."""
    if not slabs:
        return {}
    with np.errstate(invalid="ignore"):  # A periodic path may leave a slab through its side.
        spreads = {name: np.std([slab[name] for slab in slabs], ddof=1) for name in slabs[0]}
    return {name: float(spread) / math.sqrt(len(slabs)) for name, spread in spreads.items()}


def _estimates(found: Totals, evidence: Evidence, scatter: dict[str, float]) -> dict[str, Any]:
    def relative(name: str, value: float, error: float, least: float = 0) -> Estimate:
        budget = evidence.budget(name, error)
        with np.errstate(over="ignore"):
            factor = float(np.exp(half_width(budget)))
        ends = {"low": min(max(value / factor, least), value), "high": value * factor}
        return Estimate(value=value, **ends, budget=budget, scatter=scatter.get(name, math.nan))

    porosity = _porosity(found.porosity, evidence, scatter.get("porosity", math.nan))
    return {
        "porosity": porosity,
        "k_voxel": relative("permeability", found.k, found.k_error),
        # No pore space conducts better than straight tubes do (Wiener's bound).
        "formation_factor": relative("formation_factor", found.f, found.f_error, 1 / porosity.high),
    }


def _porosity(value: float, evidence: Evidence, scatter: float) -> Estimate:
    budget = evidence.budget("porosity", 0.0)
    low, high = max(value - half_width(budget), 0.0), min(value + half_width(budget), 1.0)
    return Estimate(value=value, low=low, high=high, budget=budget, scatter=scatter)


def _bounds_if_blocked(
    walls: Walls, evidence: Evidence, axis: int, rough: Settings
) -> dict[str, Any]:
    """The rock may be sealed, or flow through throats that the voxels miss.

    Those are under a voxel wide. So k is at most that of slits of one voxel that hold all the
    pores, or that between walls moved by half a voxel if that is more.
    """
    porosity = _porosity(walls.porosity, replace(evidence, throat=1.0), math.nan)
    opened = walls.moved(0.5)
    high = max(porosity.high / 12, _Solved.between(opened, axis, rough).flow.k_voxel)
    least = 1 / porosity.high if porosity.high else math.inf
    unknown: dict[str, Any] = {"budget": {}, "scatter": math.nan}
    return {
        "porosity": porosity,
        "k_voxel": Estimate(value=0.0, low=0.0, high=high, **unknown),
        "formation_factor": Estimate(value=math.inf, low=least, high=math.inf, **unknown),
    }


def _open_below(estimates: dict[str, Any]) -> dict[str, Any]:
    """For pores that may be any thinner than they look."""
    porosity, k, f = (estimates[name] for name in ("porosity", "k_voxel", "formation_factor"))

    def unbounded(estimate: Estimate, **end: Any) -> Estimate:
        budget = {**estimate.budget, "resolution": math.inf} if estimate.budget else {}
        return replace(estimate, budget=budget, **end)

    return {
        "porosity": unbounded(porosity, low=0.0),
        "k_voxel": unbounded(k, low=0.0),
        "formation_factor": unbounded(f, high=math.inf),
    }


def _advice(state: str, k: Estimate, rock: Rock, walls: Walls) -> str:
    if state == "blocked":
        return "Scan with finer voxels, which may show throats that these miss."
    largest = max(k.budget, key=k.budget.__getitem__)
    if largest == "solver":
        return "Solve to a tighter tolerance, and allow the iterations for it."
    if largest == "resolution":
        if k.scatter > half_width(dict(k.budget)):
            return "Scan with finer voxels; but a larger volume would tell more of the rock."
        return "Scan with finer voxels: their size is the largest doubt."
    if walls.source == "labels":
        if rock._grey is None:
            return "Use the default segmentation, so that the walls come from the grey values."
        return "Scan with less noise or more contrast, so that the grey values can place the walls."
    if _is_clipped(rock):
        return "Export the scan with its full range of grey values."
    if walls.mixed > NOTABLY_MIXED:
        return "Scan with finer voxels, to tell clay and dense minerals from narrow pores."
    return "Scan with less noise and fewer artefacts: the place of the wall is the largest doubt."


def _is_clipped(rock: Rock) -> bool:
    optics = rock._grey.known if rock._grey else None
    return optics is not None and optics.clipped > NOTABLY_CLIPPED


def _notes(state: str, evidence: Evidence, axis: int, rock: Rock) -> list[str]:
    notes: list[str] = []
    if state == "blocked":
        text = (
            f"The scan is blocked: it shows no pore path along axis {axis}. The rock may be "
            "sealed, or flow through throats finer than a voxel, so only bounds can be given."
        )
        notes.append(Doubt(text, ResolutionWarning))
    elif evidence.throat < UNRESOLVED_THROAT:
        text = (
            f"The throats are unresolved: the one that controls the flow is {evidence.throat:.1f} "
            "voxels wide. Use the intervals of k and F, not their values."
        )
        notes.append(Doubt(text, ResolutionWarning))
    if rock._recipe is None and state != "blocked":
        notes.append(
            "The labels are taken as exact. If they put the wall 0.1 voxel off, as a threshold "
            f"does, k is off by {math.expm1(0.1 * evidence.sensitivity['permeability']):.0%} more."
        )
    if evidence.mixed > NOTABLY_MIXED:
        notes.append(
            f"About {evidence.mixed:.0%} of the wall lies at clay, dense minerals or another third "
            "phase. Clay counts as solid, and its own pores are left out."
        )
    if _is_clipped(rock):
        notes.append(
            "Many voxels are at an end of the range of grey values. If values beyond it were cut "
            "off, the walls are less sure, and the intervals allow for that."
        )
    if rock.voxel_size is None:
        notes.append("There is no voxel size, so k is in voxel². Give one for mD.")
    return notes
