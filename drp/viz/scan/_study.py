"""The figures of a study folder."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from pandas import DataFrame

from drp.fractal._estimators import describe_estimators
from drp.trends._archie import ArchieFit
from drp.trends._trend import Trend
from drp.viz._style import save_figure
from drp.viz.lab._trends import DIMENSIONS, plot_dimension, plot_permeability
from drp.viz.scan._properties import Panels, panel_rows, property_panels

_DOTS_PER_INCH = 300


def save_study_figures(
    table: DataFrame,
    trends: Mapping[str, Trend],
    folder: str | Path,
    estimators: Mapping[str, str] | None = None,
    archie: ArchieFit | None = None,
    panels: Panels | None = None,
) -> list[Path]:
    """Write permeability.png, dimensions.png and any properties.png, and return their paths.

    The figures are made without pyplot, so they need no display and leave its state alone.
    """
    folder = Path(folder)
    figures = {
        folder / "permeability.png": _permeability_figure(table, trends),
        folder / "dimensions.png": _dimensions_figure(table, trends),
    }
    if panels and (rows := panel_rows(table, panels)):
        figures[folder / "properties.png"] = property_panels(table, panels, archie, rows)
    if estimators is not None:
        caption = ";  ".join(describe_estimators(estimators))
        caption = caption.replace("D_f", "$D_f$").replace("D_t", "$D_t$")
        figures[folder / "dimensions.png"].supxlabel(caption, fontsize=9, color="0.35")
    for path, figure in figures.items():
        save_figure(figure, path, _DOTS_PER_INCH)
    return list(figures)


def _permeability_figure(table: DataFrame, trends: Mapping[str, Trend]) -> Figure:
    figure = Figure(figsize=(6.5, 5.4), layout="constrained")
    plot_permeability(figure.add_subplot(), table, trends)
    if not figure.axes[0].get_legend_handles_labels()[0]:
        return figure
    figure.legend(
        loc="outside lower center",
        ncols=2,
        frameon=False,
        fontsize=9,
        handlelength=3,
        title=r"CV error: cross-validated RMS error in $\log_{10} K$"
        if trends
        else "No trend fitted",
        title_fontsize=9,
    )
    return figure


def _dimensions_figure(table: DataFrame, trends: Mapping[str, Trend]) -> Figure:
    figure = Figure(figsize=(10.5, 4), layout="constrained")
    for ax, name in zip(figure.subplots(1, 3, sharex=True), DIMENSIONS, strict=True):
        plot_dimension(ax, table, trends, name)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9)
    return figure
