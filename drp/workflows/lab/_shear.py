"""A shear calibration from a laboratory table, and the folder that it is written to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from drp._checks import check_choice
from drp._files import FilePath
from drp.errors import InputError
from drp.io.tables._table import Table
from drp.rockphysics.lab import _shear_samples
from drp.rockphysics.lab._shear_calibration import ShearCalibration
from drp.workflows._output import check_free, write_folder
from drp.workflows.lab._columns import find_column, list_columns, unread_cells, unused_columns
from drp.workflows.lab._cores import MEASURES, chosen_rows, column_values

_CLAY = "(?:total)?(?:v|vol|volume)?(?:clay|shale)(?:content|fraction|volume)?|vcl|vsh"
_NEEDED = {
    "porosity": MEASURES["porosity"],
    "clay": replace(MEASURES["porosity"], name="clay", pattern=_CLAY, high=1),
    "vs": MEASURES["vs"],
}


def calibrate_shear(
    porosity: ArrayLike,
    clay: ArrayLike,
    vs: ArrayLike,
    *,
    clusters: int = 2,
    markers: Mapping[str, ArrayLike] | None = None,
    seed: int = 0,
    out: FilePath | None = None,
) -> ShearCalibration:
    """Fit Vs to porosity and clay in the stages of Asef et al. (2023), beside their equations.

    The stages are "porosity", "porosity_clay" and "combined". "joint" is least squares on both at
    once, and "fuzzy" is cluster-wise regression for mixed rock types. Each is cross-validated.

    Args:
        porosity: A fraction for each sample. Samples with NaN in any input are left out.
        clay: A fraction for each sample.
        vs: The measured shear velocity in km/s.
        clusters: How many rock types the fuzzy fit looks for. 1 leaves it out.
        markers: Further columns that tell rock types apart, such as ``{"density": ...}``. They
            choose among the clusters, and are in no equation.
        seed: For the folds and the fuzzy fit's starts.
        out: A new or empty folder for the summary, the scores, the samples and the 1:1 plots.

    Returns:
        The coefficients of each equation, with its errors in km/s.
    """
    check_free(out)
    fit = _shear_samples.calibrate_shear(
        porosity, clay, vs, clusters=clusters, markers=markers, seed=seed
    )
    return _written(fit, out)


def calibrate_table(
    table: Table,
    *,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    where: dict[str, str],
    markers: Sequence[str],
    clusters: int,
    seed: int,
    out: FilePath | None,
) -> ShearCalibration:
    """`drp.calibrate_shear` on a table whose columns are found as for `drp.calibrate_cores`."""
    check_free(out)
    for name in (*columns, *units):
        check_choice(name, "quantity", _NEEDED)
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
        taken.append(column.name)
    marks = [table.column(header) for header in markers]
    notes += [note for column in marks for note in unread_cells(column)]
    notes += unused_columns(table, [*taken, *map(table.find, [*markers, *where])])
    fit = calibrate_shear(
        **values,
        markers={column.name: column.values[rows] for column in marks},
        clusters=clusters,
        seed=seed,
    )
    return _written(replace(fit, notes=(*fit.notes, *notes)), out)


def _written(fit: ShearCalibration, out: FilePath | None) -> ShearCalibration:
    if out is not None:
        from drp.viz._style import png
        from drp.viz.lab._shear import cross_plots_figure

        files = {
            "summary.txt": fit.summary(),
            "scores.csv": fit.scores,
            "samples.csv": fit.samples.rename_axis("row"),
            "cross_plots.png": png(cross_plots_figure(fit)),
        }
        write_folder(out, files)
    return fit
