"""From the rows of a study to its trends and notes, and reopening a stored study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from drp._notes import Doubt, warn_of
from drp.errors import InputError
from drp.fractal._estimators import describe_estimators
from drp.trends._changed import over_a_range, unresolved_k
from drp.trends._compare import fit_study_trends
from drp.trends._trend import Trend, best_first
from drp.workflows.study._changed import change_notes, rows_per_cube
from drp.workflows.study._folder import folder_path, read_document
from drp.workflows.study._journal import Journal
from drp.workflows.study._notes import property_notes, table_notes
from drp.workflows.study._plan import RECORD
from drp.workflows.study._result import NO_TREND, Study, permeability_in


def load_study(folder: str | os.PathLike[str], *, refit: bool = False) -> Study:
    """Reopen the folder of a study. This needs no scan, solves nothing and writes nothing.

    A study that is still running or was interrupted gives the subvolumes solved so far, with
    trends fitted to those and a warning.

    Args:
        folder: The ``out`` of ``run_study``.
        refit: Whether to fit the trends anew with this release, in place of reading them.

    Returns:
        The study, with its table and its trends.
    """
    path = folder_path(folder)
    if not (path / RECORD).is_file():
        raise InputError(f"{path} is not the folder of a study: it has no {RECORD}.")
    record = read_document(path / RECORD, "complete", "input", "settings", "input_notes")
    journal = Journal(path)
    if not journal.rows:
        raise InputError(f"The study in {path} has no solved subvolume in its journal.jsonl.")
    count = record["settings"]["count"] * rows_per_cube(record["settings"])
    if len(journal.rows) < count:
        warn_of([_shortfall(journal, count)])
    if refit or not record["complete"] or len(journal.rows) < count:
        voxel_size, notes = record["input"]["voxel_size"], record["input_notes"]
        return conclude(journal, record["settings"], voxel_size, notes, path)
    stored = read_document(path / "trends.json", "trends", "estimators", "unit")
    trends = {law: Trend.from_dict(trend) for law, trend in stored["trends"].items()}
    return Study(
        table=journal.table(),
        # The order of keys is not kept by every program that handles JSON.
        trends={trend.law: trend for trend in best_first(trends.values())},
        estimators=stored["estimators"],
        unit=stored["unit"],
        notes=tuple(record["notes"]),
        folder=path,
        walls=record["settings"].get("walls", "voxel"),
    )


def conclude(
    journal: Journal,
    settings: Mapping[str, Any],
    voxel_size: float | None,
    input_notes: list[str],
    folder: Path | None,
) -> Study:
    """The study that the rows solved so far make."""
    table, count = journal.table(), settings["count"] * rows_per_cube(settings)
    unit = "voxel²" if voxel_size is None else "mD"
    trends: dict[str, Trend] = {}
    problems = []
    try:
        trends = _fit(table, settings["size"], unit)
    except InputError as error:
        problems.append(Doubt(f"{NO_TREND} {error}"))
    if len(table) < count:
        problems.append(_shortfall(journal, count))
    notes = [*change_notes(settings, table), *table_notes(settings["layout"], table, trends)]
    return Study(
        table=table,
        trends=_with_provenance(trends, settings["estimators"]),
        estimators=settings["estimators"],
        unit=unit,
        notes=(*problems, *input_notes, *notes, *property_notes(settings, table)),
        folder=folder,
        failures=tuple(_failures(journal, count)),
        walls=settings.get("walls", "voxel"),
    )


def _failures(journal: Journal, count: int) -> list[str]:
    return [reason for index, reason in sorted(journal.failures.items()) if index < count]


def _shortfall(journal: Journal, count: int) -> Doubt:
    failures = _failures(journal, count)
    cause = f" {len(failures)} failed. {failures[0]}" if failures else ""
    return Doubt(
        f"The study is incomplete: it has {len(journal.rows)} of its {count} subvolumes, and "
        f"running it again tries the rest.{cause}"
    )


def _fit(table: pd.DataFrame, size: int, unit: str) -> dict[str, Trend]:
    measured = ("converged", "d_f", "d_t", "c_f", "pore_diameter_max")
    k = permeability_in(unit, table)
    if "changed" in table and (per_voxel := (k / table["k_voxel"]).max()) > 0:
        tight = per_voxel * unresolved_k(size, table["lattice_parts"].to_numpy(float))
        k = k.mask(table["unresolved"], tight)
    trends = fit_study_trends(
        table["porosity"].to_numpy(),
        k.to_numpy(),
        **{name: table[name].to_numpy() for name in measured},
        origins=table[["origin0", "origin1", "origin2"]].to_numpy(),
        size=size,
        unit=unit,
        changed="changed" in table,
    )
    return over_a_range(trends, table) if "changed" in table else trends


def _with_provenance(trends: dict[str, Trend], estimators: dict[str, str]) -> dict[str, Trend]:
    """The trends, where those that rest on the dimensions say how these were estimated."""
    if "fractal" not in trends:
        return trends
    note = f"This trend was fed by {' and '.join(describe_estimators(estimators))}."
    return {
        law: replace(trend, notes=(*trend.notes, note)) if law in ("fractal", "improved") else trend
        for law, trend in trends.items()
    }
