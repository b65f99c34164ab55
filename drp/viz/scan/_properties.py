"""Cross-plots of a study's further properties against porosity."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from drp.errors import InputError
from drp.trends._archie import ArchieFit
from drp.trends._ranking import StudyLike
from drp.viz._style import (
    BLUE,
    CHANGED,
    CHANGED_LABEL,
    FITTED,
    axes_or_new,
    changed_rows,
    finish_axes,
    literal,
    mark_rows,
    say_empty,
)
from drp.viz.scan._measurements import round_ticks

Panels = Mapping[str, tuple[str, bool]]
"""For each column of a study's properties, its title and whether its axis is logarithmic."""

_PANELS_IN_ROW = 3


def columns_in(table: DataFrame, panels: Panels) -> list[str]:
    """The further properties for which some cube has a finite value."""
    return [name for name in panels if name in table and np.isfinite(table[name]).any()]


def plot_property(study: StudyLike, column: str, *, ax: Axes | None = None) -> Axes:
    """Draw a column of a study's table against porosity.

    The formation factor comes with Archie's law and its 95% confidence band.

    Args:
        study: The result of `drp.run_study` or `drp.load_study`.
        column: The name of a column of numbers, such as ``"bulk_gpa"``.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    table = getattr(study, "table", None)
    if not isinstance(table, DataFrame) or "porosity" not in table:
        raise InputError(f"Expected a study, not {type(study).__name__}.")
    numeric, panels = list(table.select_dtypes("number")), getattr(study, "_PANELS", {})
    if column not in numeric:
        raise InputError(
            f"This study has no column of numbers called {column!r}. "
            + (
                "Ask for its property with run_study(..., properties=)."
                if column in list(panels)
                else f"It has {', '.join(numeric)}."
            )
        )
    ax = axes_or_new(ax)
    _draw(ax, table, panels, column, getattr(study, "archie", None))
    return ax


def panel_rows(table: DataFrame, panels: Panels) -> list[list[str]]:
    """The properties that have a value, in the rows in which they are drawn."""
    names = columns_in(table, panels)
    return [names[at : at + _PANELS_IN_ROW] for at in range(0, len(names), _PANELS_IN_ROW)]


def property_panels(
    table: DataFrame, panels: Panels, archie: ArchieFit | None, rows: list[list[str]]
) -> Figure:
    down, across = len(rows), max(map(len, rows))
    figure = Figure(figsize=(3.8 * across, 3.2 * down), layout="constrained")
    for place, name in enumerate(itertools.chain(*rows), start=1):
        _draw(figure.add_subplot(down, across, place), table, panels, name, archie)
    return figure


def _draw(ax: Axes, table: DataFrame, panels: Panels, name: str, archie: ArchieFit | None) -> None:
    title, logarithmic = panels.get(name, (literal(name), name.startswith("k_")))
    # Smooth walls reach the flow and the current, but no other property.
    on_voxels = name in panels and name not in ("formation_factor", "electrical_tortuosity")
    across = "voxel_porosity" if on_voxels and "voxel_porosity" in table else "porosity"
    porosity, values = table[across].to_numpy(float), table[name].to_numpy(float)
    if name not in panels:  # The flow's own columns keep their unconverged values.
        values = np.where(table.get("converged", True), values, np.nan)
    if logarithmic:
        values = np.where(values > 0, values, np.nan)
    finish_axes(ax, title)
    ax.locator_params("x", nbins=5)
    if not np.isfinite(values).any():
        say_empty(ax, "No subvolume has a value")
        return
    changed = changed_rows(table)
    mark_rows(ax, porosity, values, ~changed, "Subvolumes", **FITTED)
    mark_rows(ax, porosity, values, changed, CHANGED_LABEL, **CHANGED)
    fitted = archie if name == "formation_factor" else None
    if fitted is not None:
        _draw_archie(ax, fitted)
    if logarithmic:
        ax.set_yscale("log")
        round_ticks(ax.yaxis)
    if fitted is not None or changed.any() or not np.isfinite(values).all():
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=8)


def _draw_archie(ax: Axes, fit: ArchieFit) -> None:
    phi = np.linspace(*fit.porosity_range, 100)
    label = "Archie: m = {:.2f} (95% limits {:.2f} to {:.2f})".format(fit.m, *fit.m_interval)
    ax.plot(phi, fit.predict(phi), color=BLUE, label=label)
    ax.fill_between(phi, *fit.band(phi, kind="confidence"), color=BLUE, alpha=0.15, linewidth=0)
