"""The main job: from a rock, through its subvolumes, to a permeability–porosity trend."""

import hashlib
import math
import os
import sys
import warnings
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from drp import __version__
from drp.errors import ConvergenceWarning, DrpWarning, InputError
from drp.fractal._measure import measure_fractals
from drp.image._rock import Rock, RockLike, as_rock, check_axis, check_whole_number
from drp.image._subvolumes import Subvolume, grid_subvolumes, random_subvolumes
from drp.simulate._permeability import permeability
from drp.simulate._threads import thread_limit
from drp.trends._compare import fit_study_trends
from drp.trends._laws import LAWS
from drp.trends._trend import Trend
from drp.workflows._folder import StudyFolder, check_free
from drp.workflows._notes import study_notes
from drp.workflows._result import Study, permeability_in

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
        count: The number of random subvolumes, 30 by default. A grid sets its own.
        size: Their edge in voxels.
        seed: Fixes the random origins.
        axis: The NumPy axis of the flow.
        out: A new or empty folder to write the study to.
        layout: ``"random"``, or ``"grid"`` for every cube of a grid without overlap.
        pore_value: The label of the pores, for a labelled image.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel².
        tolerance: The bound on the relative error of each k.
        method: ``"steady"`` or ``"stepping"``, as in ``drp.permeability``.
        max_iterations: Where each solve gives up.
        threads: The number of threads; all cores by default.
        progress: Whether to show a progress bar on standard error.
    """
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    seed = check_whole_number(seed, "seed", least=0)
    cubes = _choose_cubes(rock, layout, count, size, seed)
    settings = _Settings(
        layout, len(cubes), cubes[0].size, seed, check_axis(axis), tolerance, method, max_iterations
    )
    path = None if out is None else check_free(out)
    folder = None if path is None else StudyFolder(path, _describe(rock, settings))

    rows = []
    with thread_limit(threads), _progress_bar(len(cubes), shown=progress) as bar:
        for cube in cubes:
            rows.append(_measure(cube, settings))
            if folder is not None:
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
    notes = study_notes(rock, trends)
    study = Study(
        table=table,
        trends=trends,
        unit=unit,
        notes=notes if failure is None else (failure, *notes),
        folder=path,
    )
    if folder is not None:
        folder.finish(study)

    # Last, so that the folder is whole even where warnings are raised as errors.
    if unconverged := int((~table["converged"]).sum()):
        warnings.warn(
            f"{unconverged} of {len(table)} subvolumes did not converge, and are left out of the "
            "trends. Allow more iterations.",
            ConvergenceWarning,
            stacklevel=2,
        )
    if failure is not None:
        warnings.warn(failure, DrpWarning, stacklevel=2)
    return study


def _choose_cubes(
    rock: Rock, layout: str, count: int | None, size: int, seed: int
) -> list[Subvolume]:
    if layout == "random":
        count = _DEFAULT_COUNT if count is None else count
        cubes = random_subvolumes(rock, count=count, size=size, seed=seed)
        fix = "Raise the count."
    elif layout == "grid":
        if count is not None:
            raise InputError("A grid takes every cube that fits: leave out the count.")
        cubes = grid_subvolumes(rock, size=size)
        fix = "Choose a smaller size, or the random layout."
    else:
        raise InputError(f"The layout must be 'random' or 'grid', not {layout!r}.")
    if len(cubes) < _FEWEST:
        raise InputError(
            f"Too few points for a fit: a trend needs at least {_FEWEST} subvolumes, and this "
            f"study would have {len(cubes)}. {fix}"
        )
    return cubes


def _progress_bar(total: int, *, shown: bool) -> tqdm:
    # A log file keeps every redraw, so draw seldom there.
    interval = 0.1 if sys.stderr is not None and sys.stderr.isatty() else 5
    return tqdm(
        total=total, desc="Subvolumes", unit="cube", disable=not shown, mininterval=interval
    )


def _measure(cube: Subvolume, settings: _Settings) -> dict[str, Any]:
    """The row of the table for one subvolume."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The study warns once for all.
        flow = permeability(
            cube.rock,
            settings.axis,
            tolerance=settings.tolerance,
            method=settings.method,
            boundary=settings.boundary,
            max_iterations=settings.max_iterations,
            tortuosity=True,
        )
    scaled = flow.voxel_size is not None
    return {
        **{f"origin{axis}": start for axis, start in enumerate(cube.origin)},
        "size": cube.size,
        "axis": settings.axis,
        "porosity": flow.porosity,
        "connected_porosity": flow.connected_porosity,
        "k_voxel": flow.k_voxel,
        "k_md": flow.millidarcy if scaled else math.nan,
        "k_m2": flow.m2 if scaled else math.nan,
        "blocked": flow.blocked,
        "converged": flow.converged,
        "error": flow.error,
        "iterations": flow.iterations,
        "tortuosity": flow.tortuosity,
        **measure_fractals(cube.rock.pores, tortuosity=flow.tortuosity, length=cube.size),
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


def _describe(rock: Rock, settings: _Settings) -> dict[str, Any]:
    """All that is needed to repeat the study."""
    return {
        "input": {
            "source": rock.source,
            "shape": rock.pores.shape,
            "voxel_size": rock.voxel_size,
            "porosity": rock.porosity,
            "pores_sha256": hashlib.sha256(np.packbits(rock.pores).tobytes()).hexdigest(),
            "segmentation": {
                name: getattr(rock, name)
                for name in ("method", "pore_value", "threshold", "smoothing")
            },
        },
        "settings": {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in asdict(settings).items()
        },
        "versions": {
            "drp": __version__,
            **{name: version(name) for name in ("numpy", "scipy", "numba")},
        },
    }
