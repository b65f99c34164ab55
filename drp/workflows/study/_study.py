"""The main job: from a rock, through its subvolumes, to a permeability–porosity trend."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Literal, Unpack

from drp._notes import warn_of
from drp._progress import progress_bar
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, as_rock
from drp.simulate._micro import MicroLabels, micro_labels
from drp.simulate._settings import CUBES, Keywords
from drp.viz.scan._study import save_study_figures
from drp.workflows._settings_file import SETTINGS_FILE, settings_text
from drp.workflows.study._changed import study_solver
from drp.workflows.study._cluster import Cluster, connected
from drp.workflows.study._conclude import conclude
from drp.workflows.study._folder import CubeFolder
from drp.workflows.study._journal import Journal, Outcome
from drp.workflows.study._measure import measure_here
from drp.workflows.study._notes import input_notes
from drp.workflows.study._plan import RECORD, Plan, command_options, plan_study
from drp.workflows.study._properties.choice import PropertyChoice
from drp.workflows.study._report import study_report
from drp.workflows.study._result import Study
from drp.workflows.study._walls import wall_record

_Measure = Callable[[Iterable[int]], Generator[tuple[int, Outcome]]]
_CONCLUSIONS = (
    *("trends.json", "summary.txt", "report.html"),
    *("permeability.png", "dimensions.png", "properties.png"),
)
_ARCHIE_FIELDS = ("m", "a", "m_interval", "rmse", "porosity_range", "fitted_count")

_log = logging.getLogger(__name__)


@CUBES.keywords
def run_study(
    rock: RockLike,
    count: int | None = None,
    size: int = 128,
    *,
    seed: int = 0,
    axis: int = 0,
    out: str | os.PathLike[str] | None = None,
    layout: Literal["random", "spanning", "grid"] = "random",
    d_f: Literal["mass", "surface", "sizes", "analytic"] = "mass",
    d_t: Literal["tortuosity", "streamlines", "analytic"] = "tortuosity",
    properties: PropertyChoice | None = None,
    micro: MicroLabels | None = None,
    porosity_range: tuple[float, float] | None = None,
    process: Literal["mixed", "uniform", "proportional"] | None = None,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    client: Any = None,
    **options: Unpack[Keywords],
) -> Study:
    """Cut subvolumes, solve the flow in each, and fit trends of permeability against porosity.

    The method is that of Ghaffari and Karimpouli (2017). Blocked and unconverged subvolumes stay
    in the table and are left out of the fits. If too few others remain, the study comes back
    with no trends and a warning. A subvolume that fails is listed in ``Study.failures``, with a
    warning, and the others go on.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        count: The number of subvolumes, 30 by default. A grid sets its own.
        size: Their edge in voxels.
        seed: Fixes the random origins.
        axis: The NumPy axis of the flow.
        out: A folder to write the study to: a new or empty one, or that of the same study, which
            then goes on from where it stopped. A higher ``count`` adds to a random layout.
        layout: ``"random"``; ``"spanning"`` for evenly spaced porosities over the range that the
            rock has; or ``"grid"`` for every cube of a grid without overlap.
        d_f: The estimator of the pore dimension: box counting on the pore space (``"mass"``) or on
            its walls (``"surface"``), the pore-size distribution (``"sizes"``), or ``"analytic"``.
        d_t: The estimator of the tortuosity dimension: from the flow's ``"tortuosity"``, by box
            counting on ``"streamlines"`` (which is slower), or ``"analytic"``.
        properties: More columns: any of ``"formation_factor"``, ``"elastic_moduli"``,
            ``"drainage"`` and ``"relative_permeability"``. A dict gives each the options of its
            function, as in ``{"elastic_moduli": {"moduli": "calcite"}, "drainage": {}}``.
        micro: Micro-porous labels, as in ``drp.permeability``. Porosity and k then include them.
        porosity_range: Two fractions, such as ``(0.03, 0.30)``. Each subvolume then also gets a
            copy whose wall is moved to a porosity between them, as cement or dissolution would move
            it. The trend spans that range, and the walls are smooth.
        process: How the wall moves: by an even layer (``"uniform"``), by one in proportion to the
            pore's width (``"proportional"``), or between the two (``"mixed"``, the default).
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel².
        client: A ``distributed.Client`` or a Dask scheduler's address, to solve on its workers.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The table of subvolumes and the fitted trends. K is in mD, or without a voxel size in
        voxel².
    """
    solver, porous = study_solver(options, porosity_range), micro_labels(micro)
    plan = plan_study(
        as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True, porous=porous),
        solver,
        count=count,
        size=size,
        seed=seed,
        axis=axis,
        out=out,
        layout=layout,
        d_f=d_f,
        d_t=d_t,
        micro=micro,
        properties=properties,
        porosity_range=porosity_range,
        process=process,
    )
    study = carry_out(plan, client=client)
    # Last, so that the folder is whole even where warnings are raised as errors.
    warn_of(study.notes)
    return study


def carry_out(plan: Plan, *, client: Any, scan_options: dict[str, Any] | None = None) -> Study:
    """Solve what is left of a plan. ``scan_options`` are those that made its rock, if known."""
    rock, folder = plan.rock, plan.folder
    with ExitStack() as stack:
        measure: _Measure = partial(measure_here, plan)
        if client is not None:
            measure = Cluster(stack.enter_context(connected(client)), plan).measure
        elif not folder or len(folder.journal.rows) < len(plan.cubes):
            plan.check_memory()
        if folder:
            stack.enter_context(folder.locked())
        notes = input_notes(rock, plan.settings)
        if folder:
            known = {"scan_options": scan_options} if scan_options else {}
            known |= wall_record(folder, RECORD, rock, plan.settings.solver)
            folder.begin(_CONCLUSIONS, input_notes=notes, **known)
            scan = folder.description.get("scan_options", {"voxel_size": rock.voxel_size})
            folder.write(SETTINGS_FILE, settings_text(scan | command_options(plan.settings)))
        journal = _solve_the_rest(plan, measure)
        path = folder.path if folder else None
        study = conclude(journal, plan.settings.record(), rock.voxel_size, notes, path)
        if folder:
            _store(study, rock, folder)
    return study


def _solve_the_rest(plan: Plan, measure: _Measure) -> Journal:
    folder, count = plan.folder, len(plan.cubes)
    journal = folder.journal if folder else Journal(None)
    left = [index for index in range(count) if index not in journal.rows]
    done = count - len(left)
    _log.info("Of %d subvolumes, %d are already solved.", count, done)
    bar = progress_bar(
        "Subvolumes",
        count,
        shown=plan.settings.solver.progress,
        initial=done,
        unit="cube",
        smoothing=0,
    )
    with bar, closing(measure(left)) as outcomes:
        for index, outcome in outcomes:
            origin = plan.cubes[index].origin
            if isinstance(outcome, str):
                outcome = f"At origin {origin}: {outcome}"
                _log.warning("A subvolume failed. %s", outcome)
            else:
                _log.info("Solved subvolume %d of %d, at origin %s.", index + 1, count, origin)
            (folder or journal).add(index, outcome)
            bar.update()
    if not journal.rows:
        raise InputError(f"Every subvolume failed. {journal.failures[0]}")
    return journal


def _store(study: Study, rock: Rock, folder: CubeFolder) -> None:
    trends = {law: trend.to_dict() for law, trend in study.trends.items()}
    fits: dict[str, Any] = {"trends": trends}
    if study.archie is not None:
        fits["archie"] = {name: getattr(study.archie, name) for name in _ARCHIE_FIELDS}
    folder.write_json("trends.json", unit=study.unit, estimators=study.estimators, **fits)
    folder.write("summary.txt", study.summary())
    save_study_figures(
        study.table, study.trends, folder.path, study.estimators, study.archie, study._PANELS
    )
    folder.write("report.html", study_report(study, rock, folder.description, folder.path))
    folder.finish(complete=not study.failures, notes=study.notes, failures=study.failures)
