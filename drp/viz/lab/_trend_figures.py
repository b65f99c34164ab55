"""The public figures of trends. Each draws on the axes that it is given, and returns them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from drp._checks import check_choice
from drp.errors import InputError
from drp.trends._ranking import LawRanking, StudyLike, as_ranking
from drp.trends._rocks import RockComparison
from drp.trends._trend import Trend
from drp.viz._style import axes_or_new, expect_result, literal
from drp.viz.lab._trends import (
    COLOURS,
    DIMENSIONS,
    draw_band,
    draw_line,
    draw_samples,
    draw_trends,
    finish_permeability_axes,
    plot_dimension,
)

_POROSITY = r"Porosity $\phi$ (fraction)"
_MARKERS = "os^DvPX"
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 8, "handlelength": 3}
_CV_TITLE = r"CV error: cross-validated RMS error in $\log_{10} K$"
_BAND_TITLE = "Shaded: 95% confidence band of each trend"


def plot_trends(
    result: LawRanking | StudyLike | Trend,
    *,
    ax: Axes | None = None,
    laws: str | Sequence[str] | None = None,
) -> Axes:
    """Draw K against porosity, with the fitted trends.

    Args:
        result: A study, a ranking or one trend.
        ax: The axes to draw in. By default a new pyplot figure is made.
        laws: The trends to draw; the first gets its 95% bands. The default is the four best, with
            Kozeny-Carman and the improved law for reference.

    Returns:
        The axes.
    """
    ranking = as_ranking(result)
    trends = _chosen(ranking, laws)
    ax = axes_or_new(ax, (7, 5))
    is_study = not isinstance(result, LawRanking | Trend)
    draw_samples(ax, ranking.samples, "Subvolumes" if is_study else "Samples")
    draw_trends(ax, trends)
    finish_permeability_axes(ax, ranking.unit, _POROSITY)
    ax.legend(loc="best", **_LEGEND)
    return ax


def plot_comparison(comparison: RockComparison, *, ax: Axes | None = None) -> Axes:
    """Draw each rock's fitted samples, its trend and the trend's 95% confidence band.

    Args:
        comparison: The result of `drp.compare_rocks` or `drp.compare_groups`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(comparison, RockComparison, "compare_rocks")
    ax = axes_or_new(ax, (7, 5))
    keys = []
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    for (rock, ranking), (colour, marker) in zip(comparison.rankings.items(), styles, strict=False):
        trend = ranking.best
        fitted = ranking.samples[ranking.samples["status"] == "fitted"]
        points: dict[str, Any] = {"color": colour, "marker": marker, "markeredgewidth": 0}
        size, opacity = (3, 0.35) if len(fitted) > 100 else (4.5, 0.6)
        ax.plot(fitted["porosity"], fitted["permeability"], ls="", ms=size, alpha=opacity, **points)
        label = literal(f"{rock}: {trend.label}, {trend.fitted_count} samples")
        draw_line(ax, trend, label, color=colour, linewidth=2.2, zorder=3)
        draw_band(ax, trend, "confidence", color=colour, alpha=0.18)
        keys.append(Line2D([], [], label=label, markersize=6 * bool(len(fitted)), **points))
    finish_permeability_axes(ax, comparison.unit, _POROSITY)
    ax.legend(handles=keys, loc="best", title=_BAND_TITLE, title_fontsize=8, **_LEGEND)
    return ax


def plot_dimension_trend(
    study: StudyLike, name: Literal["d_f", "d_t", "c_f"], *, ax: Axes | None = None
) -> Axes:
    """Draw a fractal quantity of a study's subvolumes against porosity, with its regression.

    Args:
        study: The result of `drp.run_study` or `drp.load_study`.
        name: ``"d_f"`` for the pore dimension, ``"d_t"`` for the tortuosity dimension, or ``"c_f"``
            for the fractal coefficient.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    check_choice(name, "name", DIMENSIONS)
    if name not in getattr(study, "table", ()):
        raise InputError(f"Expected a study, not {type(study).__name__}.")
    ax = axes_or_new(ax, (7, 5))
    plot_dimension(ax, study.table, study.trends, name)
    ax.legend(loc="best", **_LEGEND)
    return ax


def trend_figure(result: LawRanking | RockComparison) -> Figure:
    """A figure for a file: made without pyplot, with its legend clear of the data."""
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    ax = figure.add_subplot()
    if isinstance(result, RockComparison):
        legend, title = plot_comparison(result, ax=ax).get_legend(), _BAND_TITLE
    else:
        legend, title = plot_trends(result, ax=ax).get_legend(), _CV_TITLE
    assert legend is not None
    labels = [text.get_text() for text in legend.get_texts()]
    legend.remove()
    columns = 2 if max(map(len, labels)) < 55 else 1
    figure.set_figheight(4.8 + 0.19 * len(labels) / columns)
    figure.legend(
        [handle for handle in legend.legend_handles if handle is not None],
        labels,
        loc="outside lower center",
        ncols=columns,
        title=title,
        title_fontsize=9,
        **_LEGEND | {"fontsize": 9},
    )
    return figure


def _chosen(ranking: LawRanking, laws: str | Sequence[str] | None) -> list[Trend]:
    if laws is None:
        shown = [*list(ranking.trends)[:4], "kozeny_carman", "improved"]
        return [trend for law, trend in ranking.trends.items() if law in shown]
    return [ranking.trend(law) for law in ([laws] if isinstance(laws, str) else laws)]
