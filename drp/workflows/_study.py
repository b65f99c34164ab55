"""The main job: from a rock, through its subvolumes, to a permeability–porosity trend."""

import os
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from drp.errors import DrpWarning, InputError
from drp.fractal._estimators import describe_estimators, find_estimators
from drp.fractal._measure import measure_fractals
from drp.image._rock import Rock, RockLike, as_rock, check_axis, check_whole_number
from drp.image._spanning import spanning_subvolumes
from drp.image._subvolumes import Subvolume, grid_subvolumes, random_subvolumes
from drp.image._surface import specific_surface
from drp.image._throat import throat_width
from drp.simulate._threads import thread_limit
from drp.trends._compare import fit_study_trends
from drp.trends._laws import LAWS
from drp.trends._trend import Trend
from drp.viz._study import save_study_figures
from drp.workflows._cubes import flow_row, progress_bar, solve_cube, warn_of_cubes
from drp.workflows._folder import CubeFolder, check_free, describe_run
from drp.workflows._notes import study_notes
from drp.workflows._result import Study, permeability_in
from drp.workflows._study_report import study_report

_DEFAULT_COUNT = 30
_FEWEST = min(law.fewest_rows for law in LAWS.values())


@dataclass(frozen=True)
class _Settings:
    layout: str
    count: int
    size: int
    seed: int
    axis: int
    tolerance: float
    method: str
    max_iterations: int | None
    estimators: dict[str, str]
    # A cube cut from a rock does not join up with itself, so it is never periodic.
    boundary: str = "sealed"


def run_study(
    rock: RockLike,
    count: int | None = None,
    size: int = 128,
    *,
    seed: int = 0,
    axis: int = 0,
    out: str | os.PathLike[str] | None = None,
    layout: str = "random",
    d_f: str = "mass",
    d_t: str = "tortuosity",
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    tolerance: float = 1e-3,
    method: str = "steady",
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Study:
    """Cut subvolumes, solve the flow in each, and fit trends of permeability against porosity.

    The method is that of Ghaffari and Karimpouli (2017). Blocked and unconverged subvolumes stay
    in the table and are left out of the fits. If too few others remain, the study comes back
    with no trends and a warning.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        count: The number of subvolumes, 30 by default. A grid sets its own.
        size: Their edge in voxels.
        seed: Fixes the random origins.
        axis: The NumPy axis of the flow.
        out: A new or empty folder to write the study to.
        layout: ``"random"``; ``"spanning"`` for evenly spaced porosities over the range that the
            rock has; or ``"grid"`` for every cube of a grid without overlap.
        d_f: The estimator of the pore dimension: box counting on the pore space (``"mass"``) or
            on its walls (``"surface"``), the pore-size distribution (``"sizes"``), or
            ``"analytic"``.
        d_t: The estimator of the tortuosity dimension: from the flow's ``"tortuosity"``, by box
            counting on ``"streamlines"`` (which is slower), or ``"analytic"``.
        pore_value: The label of the pores, for a labelled image.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel².
        tolerance: The bound on the relative error of each k.
        method: ``"steady"`` or ``"stepping"``, as in ``drp.permeability``.
        max_iterations: Where each solve gives up.
        threads: The number of threads; all cores by default.
        progress: Whether to show a progress bar on standard error.
    """
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True)
    seed = check_whole_number(seed, "seed", least=0)
    estimators = {"d_f": d_f, "d_t": d_t}
    find_estimators(estimators)
    cubes = _choose_cubes(rock, layout, count, size, seed)
    settings = _Settings(
        layout=layout,
        count=len(cubes),
        size=cubes[0].size,
        seed=seed,
        axis=check_axis(axis),
        tolerance=tolerance,
        method=method,
        max_iterations=max_iterations,
        estimators=estimators,
    )
    path = None if out is None else check_free(out)
    folder = path and CubeFolder(path, "study.json", describe_run(rock, asdict(settings)))

    rows = []
    with thread_limit(threads), progress_bar(len(cubes), shown=progress) as bar:
        for cube in cubes:
            rows.append(_measure(cube, settings))
            if folder:
                folder.add_row(rows[-1])
            bar.update()

    table = pd.DataFrame(rows)
    unit = "voxel²" if rock.voxel_size is None else "mD"
    trends: dict[str, Trend] = {}
    failure = None
    try:
        trends = _fit(table, settings.size, unit)
    except InputError as error:
        failure = f"No trend was fitted. {error}"
    notes = study_notes(rock, layout, table, trends)
    study = Study(
        table=table,
        trends=_with_provenance(trends, estimators),
        estimators=estimators,
        unit=unit,
        notes=notes if failure is None else (failure, *notes),
        folder=path,
    )
    if folder:
        _store(study, rock, folder)

    # Last, so that the folder is whole even where warnings are raised as errors.
    warn_of_cubes(table, "trends")
    if failure is not None:
        warnings.warn(failure, DrpWarning, stacklevel=2)
    return study


def _choose_cubes(
    rock: Rock, layout: str, count: int | None, size: int, seed: int
) -> list[Subvolume]:
    if layout in ("random", "spanning"):
        count = _DEFAULT_COUNT if count is None else count
        choose = random_subvolumes if layout == "random" else spanning_subvolumes
        cubes = choose(rock, count=count, size=size, seed=seed)
        fix = "Raise the count."
    elif layout == "grid":
        if count is not None:
            raise InputError("A grid takes every cube that fits: leave out the count.")
        cubes = grid_subvolumes(rock, size=size)
        fix = "Choose a smaller size, or the random layout."
    else:
        raise InputError(f"The layout must be 'random', 'spanning' or 'grid', not {layout!r}.")
    if len(cubes) < _FEWEST:
        raise InputError(
            f"Too few points for a fit: a trend needs at least {_FEWEST} subvolumes, and this "
            f"study would have {len(cubes)}. {fix}"
        )
    return cubes


def _measure(cube: Subvolume, settings: _Settings) -> dict[str, Any]:
    """The row of the table for one subvolume."""
    flow = solve_cube(
        cube,
        settings.axis,
        tolerance=settings.tolerance,
        method=settings.method,
        boundary=settings.boundary,
        max_iterations=settings.max_iterations,
        tortuosity=True,
        fields=any(each.needs_fields for each in find_estimators(settings.estimators)),
    )
    return {
        **flow_row(cube, flow),
        "tortuosity": flow.tortuosity,
        **measure_fractals(cube.rock.pores, flow, settings.estimators),
        "throat_width": 0.0 if flow.blocked else throat_width(cube.rock, settings.axis).voxels,
        "specific_surface": specific_surface(cube.rock).per_voxel,
    }


def _fit(table: pd.DataFrame, size: int, unit: str) -> dict[str, Trend]:
    measured = ("converged", "d_f", "d_t", "c_f", "pore_diameter_max")
    return fit_study_trends(
        table["porosity"].to_numpy(),
        permeability_in(unit, table).to_numpy(),
        **{name: table[name].to_numpy() for name in measured},
        origins=table[["origin0", "origin1", "origin2"]].to_numpy(),
        size=size,
        unit=unit,
    )


def _with_provenance(trends: dict[str, Trend], estimators: dict[str, str]) -> dict[str, Trend]:
    """The trends, where those that rest on the dimensions say how these were estimated."""
    if "fractal" not in trends:
        return trends
    note = f"This trend was fed by {' and '.join(describe_estimators(estimators))}."
    return {
        law: replace(trend, notes=(*trend.notes, note)) if law in ("fractal", "improved") else trend
        for law, trend in trends.items()
    }


def _store(study: Study, rock: Rock, folder: CubeFolder) -> None:
    trends = {law: trend.to_dict() for law, trend in study.trends.items()}
    folder.write_json("trends.json", unit=study.unit, estimators=study.estimators, trends=trends)
    folder.write("summary.txt", study.summary())
    save_study_figures(study.table, study.trends, folder.path, study.estimators)
    folder.write("report.html", study_report(study, rock, folder.description, folder.path))
    folder.finish(notes=study.notes)
