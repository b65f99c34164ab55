"""A shear calibration from a laboratory table, and the folder that it is written to."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from drp._files import write_whole
from drp.errors import InputError
from drp.io.tables._table import Table
from drp.io.tables._write import write_table
from drp.rockphysics.lab._shear_calibration import ShearCalibration
from drp.rockphysics.lab._shear_samples import calibrate_shear
from drp.viz.lab._shear import cross_plots_figure
from drp.workflows.lab._columns import find_column, list_columns, unread_cells
from drp.workflows.lab._cores import MEASURES, chosen_rows, column_values
from drp.workflows.wells._shear import by_row

_CLAY = "(?:total)?(?:v|vol|volume)?(?:clay|shale)(?:content|fraction|volume)?|vcl|vsh"
_NEEDED = {
    "porosity": MEASURES["porosity"],
    "clay": replace(MEASURES["porosity"], name="clay", pattern=_CLAY, high=1),
    "vs": MEASURES["vs"],
}


def calibrate_table(
    table: Table,
    *,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    where: dict[str, str],
    markers: Sequence[str],
    clusters: int,
    seed: int,
) -> ShearCalibration:
    """`drp.calibrate_shear` on a table whose columns are found as for `drp.calibrate_cores`."""
    if unknown := (set(columns) | set(units)) - set(_NEEDED):
        raise InputError(f"There is no quantity {unknown.pop()!r} here. Use {', '.join(_NEEDED)}.")
    rows = chosen_rows(table, where)
    notes = [*table._layout_notes, *(f"Only rows where {k} is {v}." for k, v in where.items())]
    taken = [table.find(header) for header in columns.values()]
    if len(set(taken)) < len(taken):
        raise InputError("One column is named for two quantities.")
    values = {}
    for name, measure in _NEEDED.items():
        column = find_column(table, measure, columns.get(name), f"--column {name}=HEADER", taken)
        if column is None:
            raise InputError(
                f"{table.source} has no column that reads as {name}. Name it, as in "
                f"--column {name}=HEADER. {list_columns(table)}"
            )
        values[name], found = column_values(table, column, measure, units.get(name), rows)
        notes += found
    marks = [table.column(header) for header in markers]
    notes += [note for column in marks for note in unread_cells(column)]
    fit = calibrate_shear(
        **values,
        markers={column.name: column.values[rows] for column in marks},
        clusters=clusters,
        seed=seed,
    )
    return replace(fit, notes=(*fit.notes, *notes))


def calibration_record(fit: ShearCalibration) -> dict[str, Any]:
    fields = ("coefficients", "fuzzy_helps", "markers", "notes")
    record = {"count": len(fit.samples), "scores": by_row(fit.scores)}
    return record | {name: getattr(fit, name) for name in fields}


def write_shear_calibration(fit: ShearCalibration, folder: Path) -> None:
    figure = cross_plots_figure(fit)
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / "summary.txt", f"{fit.summary()}\n".encode(errors="replace"))
    write_table(fit.scores, folder / "scores.csv")
    write_table(fit.samples.rename_axis("row"), folder / "samples.csv")
    figure.savefig(folder / "cross_plots.png", dpi=150)
