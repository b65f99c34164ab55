"""Trends from tables, for one rock or for several side by side."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, TypeVar

import pandas as pd

from drp._files import FilePath, as_path
from drp.errors import InputError
from drp.io.tables._cells import list_rows, text_of
from drp.io.tables._headers import fold
from drp.io.tables._table import Table, read_table, table_from_frame
from drp.trends._compare import subvolume_samples
from drp.trends._fit import FitOptions, LeftOut, independent_samples
from drp.trends._laws import find_law
from drp.trends._ranking import LawRanking, as_ranking, distinct_laws, fit_and_rank
from drp.trends._rocks import RockComparison, side_by_side
from drp.trends._samples import Samples
from drp.trends._trend import Trend
from drp.workflows._output import check_free, write_folder
from drp.workflows.lab._trend_samples import (
    DIMENSIONS,
    TableSamples,
    describe_suspects,
    describe_unused,
    table_samples,
)
from drp.workflows.study._result import Study

TableLike: TypeAlias = FilePath | Table | pd.DataFrame

_MOST_GROUPS = 50
_Result = TypeVar("_Result", LawRanking, RockComparison)


def fit_table(
    table: TableLike,
    *,
    porosity: str,
    permeability: str,
    laws: str | Sequence[str] | None = None,
    porosity_unit: Literal["percent", "fraction"] | None = None,
    unit: str | None = None,
    free: bool = False,
    d_t_bounds: tuple[float, float] | None = None,
    anchor: Trend | Study | FilePath | None = None,
    out: FilePath | None = None,
) -> LawRanking:
    """Rank the permeability laws on a table of core plugs, or on a study's subvolumes.csv.

    Rows that are empty, null, words or limits such as "<0.01" are counted and reported, not fitted.

    Args:
        table: A CSV or Excel file, a table from `drp.read_table`, or a DataFrame.
        porosity: The name of its column.
        permeability: The name of its column.
        laws: The laws to fit. The default is all.
        porosity_unit: "percent" or "fraction". By default it is detected and stated.
        unit: The unit of K, if the table does not state one.
        free: As for `drp.fit_trend`.
        d_t_bounds: As for `drp.fit_trend`.
        anchor: A trend, a study, or the file or folder of one. Its shape is kept, and the table
            sets only its level, as in `drp.Trend.anchored`. One of ``laws`` may choose its law.
        out: A new or empty folder for trends.json, the summary, the tables and the figure.

    Returns:
        The trends, the best first, and what became of each row.
    """
    check_free(out)
    read = as_table(table, [porosity, permeability], [])
    samples = table_samples(read, porosity, permeability, porosity_unit, unit)
    if anchor is None:
        return _written(_rank(samples, laws, FitOptions(free=free, d_t_bounds=d_t_bounds)), out)
    names = [laws] if isinstance(laws, str) else list(laws or [])
    if free or d_t_bounds or len(names) > 1:
        raise InputError(
            "Anchoring keeps the shape of one trend: name at most one law, and leave out free "
            "and the bounds on D_t."
        )
    return _written(_anchored(samples, anchor, next(iter(names), None)), out)


def _anchored(table: TableSamples, shape: Trend | Study | FilePath, law: str | None) -> LawRanking:
    if isinstance(shape, str | os.PathLike):
        path = as_path(shape)
        shape = Trend.load(path / "trends.json" if path.is_dir() else path, law=law)
    ranking = as_ranking(shape)
    given = table.rows[table.rows["status"].isin(["fitted", "blocked"])]
    trend = (ranking.trend(law) if law else ranking.best).anchored(
        given["porosity"], given["permeability"], unit=table.unit
    )
    # The table's unit need not be the scan's, and the level is the table's.
    notes = (*table.notes, *describe_unused(table.rows), *trend.notes)
    trend = replace(trend, unit=trend.unit if table.unit else None, notes=notes)
    return LawRanking(trends={trend.law: trend}, samples=table.rows.rename_axis("row"))


def compare_groups(
    table: TableLike,
    *,
    group: str,
    porosity: str,
    permeability: str,
    laws: str | Sequence[str] | None = None,
    porosity_unit: Literal["percent", "fraction"] | None = None,
    unit: str | None = None,
    free: bool = False,
    d_t_bounds: tuple[float, float] | None = None,
    out: FilePath | None = None,
) -> RockComparison:
    """Compare the permeability trends of the rocks in one table.

    A group with too few samples for any law is reported in the notes.

    Args:
        table: A CSV or Excel file, a table from `drp.read_table`, or a DataFrame.
        group: The name of the column that says which rock a row is.
        porosity: The name of its column.
        permeability: The name of its column.
        laws: The laws to fit. The default is all.
        porosity_unit: "percent" or "fraction". By default it is detected and stated.
        unit: The unit of K, if the table does not state one.
        free: As for `drp.fit_trend`.
        d_t_bounds: As for `drp.fit_trend`.
        out: A new or empty folder, as for `drp.fit_table`.

    Returns:
        Each rock's ranking of the laws, by its name.
    """
    check_free(out)
    read = as_table(table, [porosity, permeability, group], [group])
    samples = table_samples(read, porosity, permeability, porosity_unit, unit)
    options = FitOptions(free=free, d_t_bounds=d_t_bounds)
    options.check_laws(distinct_laws(laws), with_dimensions=True)
    group = read.find(group)
    labels = read.data[group].astype(object).map(text_of)
    keys = labels.map(fold)
    spellings = labels[keys != ""].groupby(keys, sort=False).unique()
    if not 0 < len(spellings) <= _MOST_GROUPS:
        raise InputError(
            f"Column {group!r} has {len(spellings)} different values. It must name from 1 to "
            f"{_MOST_GROUPS} rocks."
        )

    notes = list(samples.notes)
    if (keys == "").any():
        rows = keys.index[keys == ""]
        notes.append(f"Column {group!r} is empty, and nothing was fitted, in {list_rows(rows)}.")
    rankings, refusals = {}, []
    for key, (name, *others) in spellings.items():
        if others:
            notes.append(f"{', '.join(map(repr, others))} was taken to be the same as {name!r}.")
        try:
            rankings[name] = _rank(replace(samples.only(keys == key), notes=()), laws, options)
        except InputError as refusal:
            refusals.append(f"Group {name!r} has no trend. {refusal}")
    if not rankings:
        raise InputError(refusals[0])
    return _written(side_by_side(rankings, notes + refusals), out)


def compare_rocks(
    rocks: Mapping[str, LawRanking | Study | Trend | TableLike],
    *,
    law: str | None = None,
    out: FilePath | None = None,
    **table_options: Any,
) -> RockComparison:
    """Set the trends of several rocks side by side, with K in the unit of the first.

    Args:
        rocks: By name, each one a study, a ranking (from `drp.fit_table` or `drp.rank_laws`), a
            trend, or a table.
        law: The one law to show for all. By default each rock has its best.
        out: A new or empty folder, as for `drp.fit_table`.
        **table_options: For the rocks that are tables, the arguments of `drp.fit_table`.

    Returns:
        Each rock's ranking of the laws, by its name.
    """
    if not isinstance(rocks, Mapping) or not rocks:
        raise InputError("Give the rocks by name, as in {'Berea': study, 'Volve': ranking}.")
    check_free(out)
    if law is not None:
        table_options["laws"] = find_law(law).name
    rankings = {}
    for name, rock in rocks.items():
        try:
            ranking = _as_ranking(rock, table_options)
            trends = ranking.trends if law is None else {law: ranking.trend(law)}
            rankings[str(name)] = replace(ranking, trends=trends)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
    unitless = not any(ranking.unit for ranking in rankings.values())
    note = "No rock states its unit of K, so all are taken to have the same one."
    return _written(side_by_side(rankings, [note] * unitless), out)


def _written(result: _Result, out: FilePath | None) -> _Result:
    if out is None:
        return result
    from drp.viz._style import png
    from drp.viz.lab._trend_figures import trend_figure

    files: dict[str, Any] = {"trends.json": result, "summary.txt": result.summary()}
    if isinstance(result, RockComparison):
        files["comparison.csv"] = result.table
    for name, part in [("ranking.csv", "table"), ("samples.csv", "samples")]:
        if isinstance(result, LawRanking):
            table = getattr(result, part)
        else:
            parts = {rock: getattr(ranking, part) for rock, ranking in result.rankings.items()}
            table = pd.concat(parts, names=["rock"])
        if result.unit:
            table = table.rename(columns={"permeability": f"permeability [{result.unit}]"})
        files[name] = table
    write_folder(out, files | {"permeability.png": png(trend_figure(result), 300)})
    return result


def as_table(table: TableLike, expect: list[str], text_columns: list[str]) -> Table:
    if isinstance(table, Table):
        return table
    if isinstance(table, pd.DataFrame):
        return table_from_frame(table)
    return read_table(table, expect=expect, text_columns=text_columns)


def _rank(table: TableSamples, laws: str | Sequence[str] | None, options: FitOptions) -> LawRanking:
    samples, left_out = _fit_input(table)
    unused = describe_unused(table.rows)
    suspects = describe_suspects(table.rows) if table.cubes is None else []
    left_out = replace(left_out, notes=(*table.notes, *unused, *suspects, *left_out.notes))
    records = distinct_laws(laws, with_dimensions=bool(samples.measured))
    options.check_laws(records, with_dimensions=bool(samples.measured))
    try:
        trends = fit_and_rank(records, samples, left_out, replace(options, unit=table.unit))
    except InputError as refusal:
        raise InputError(" ".join([str(refusal), *unused])) from None
    return LawRanking(trends=trends, samples=table.rows.rename_axis("row"))


def _fit_input(table: TableSamples) -> tuple[Samples, LeftOut]:
    given = table.rows["status"].isin(["fitted", "blocked", "unconverged"])
    phi, k = table.rows["porosity"][given], table.rows["permeability"][given]
    if table.cubes is None:
        return independent_samples(phi, k)
    cubes = table.cubes[given]
    if cubes["size"].nunique() > 1:
        raise InputError("The subvolumes differ in size. Fit each size apart, grouped by 'size'.")
    return subvolume_samples(
        phi,
        k,
        converged=cubes["converged"],
        measured={name: cubes[name] for name in DIMENSIONS if name in cubes},
        origins=cubes[["origin0", "origin1", "origin2"]],
        size=cubes["size"].max(),
    )


def _as_ranking(rock: object, table_options: dict[str, Any]) -> LawRanking:
    if isinstance(rock, LawRanking | Study | Trend):
        return as_ranking(rock)
    if not isinstance(rock, str | os.PathLike | Table | pd.DataFrame):
        raise InputError(f"Expected a study, ranking, trend or table, not {type(rock).__name__}.")
    if not {"porosity", "permeability"} <= set(table_options):
        raise InputError("A table needs the names of its columns: porosity= and permeability=.")
    return fit_table(rock, **table_options)
