"""Permeability and the fractal dimensions against porosity, from a study's table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray
from pandas import DataFrame

from drp.trends._trend import Trend
from drp.viz import _style
from drp.viz._style import finish_axes, mark_rows, say_empty

# Dashes differ as well as colours, for print in grey and for curves that coincide.
_LINES: dict[str, dict[str, Any]] = {
    "improved": {"color": _style.BLUE, "linestyle": "-", "linewidth": 2.4},
    "fractal": {"color": _style.VERMILION, "linestyle": "--", "linewidth": 1.6},
    "kozeny_carman": {"color": _style.GREEN, "linestyle": "-.", "linewidth": 1.6},
    "xu_yu": {"color": _style.PURPLE, "linestyle": ":", "linewidth": 2.2},
}

DIMENSIONS = {
    "d_f": "Pore dimension $D_f$",
    "d_t": "Tortuosity dimension $D_t$",
    "c_f": "Fractal coefficient $C_f$",
}


def plot_permeability(ax: Axes, table: DataFrame, trends: Mapping[str, Trend]) -> None:
    """K against φ with every trend, and the bands of the improved one (or else the first)."""
    physical = table["k_md"].notna().any()
    porosity = table["porosity"].to_numpy(float)
    k = table["k_md" if physical else "k_voxel"].to_numpy(float)
    k = np.where(k > 0, k, np.nan)
    flowing, unconverged, blocked = _kinds_of_row(table)

    mark_rows(ax, porosity, k, flowing, "Subvolumes", **_style.FITTED)
    mark_rows(ax, porosity, k, unconverged, "Unconverged, not fitted", **_style.UNCONVERGED)
    # A logarithmic axis has no place for K = 0, so these sit on its foot.
    mark_rows(
        ax,
        porosity,
        np.zeros_like(k),
        blocked,
        "Blocked, $K$ = 0, not fitted",
        transform=ax.get_xaxis_transform(),
        clip_on=False,
        **_style.BLOCKED,
    )
    for order, (name, trend) in enumerate(trends.items()):
        along = np.linspace(*trend.porosity_range, 200)
        ax.plot(
            along,
            trend.predict(along),
            label=f"{trend.label} (CV error {trend.cv_rmse:.3f})",
            zorder=2 if name == "improved" else 3,
            **_LINES.get(name, {"color": f"C{order}"}),
        )
    if trends:
        _shade_bands(ax, trends.get("improved") or next(iter(trends.values())))

    finish_axes(ax, f"Permeability $K$ ({'mD' if physical else 'voxel²'})")
    if np.isfinite(k).any():
        _logarithmic_scale(ax)
    else:
        say_empty(ax, "No subvolume has a permeability above zero")


def plot_dimension(ax: Axes, table: DataFrame, trends: Mapping[str, Trend], name: str) -> None:
    """The column ``name`` ("d_f", "d_t" or "c_f") against φ, with the fractal trend's line."""
    porosity = table["porosity"].to_numpy(float)
    values = table[name].to_numpy(float)
    flowing, unconverged, blocked = _kinds_of_row(table)
    mark_rows(ax, porosity, values, flowing, "Subvolumes", **_style.FITTED)
    mark_rows(ax, porosity, values, unconverged, "Unconverged", **_style.UNCONVERGED)
    mark_rows(ax, porosity, values, blocked, "Blocked", **_style.BLOCKED)

    if "fractal" in trends:
        coefficients = trends["fractal"].regressions[name]
        label = "Quadratic fit" if len(coefficients) == 3 else "Linear fit"
        rows = flowing & np.isfinite(table[list(DIMENSIONS)].to_numpy(float)).all(axis=1)
        if np.ptp(values[rows]):
            misfit = np.mean((np.polyval(coefficients, porosity[rows]) - values[rows]) ** 2)
            label += f", $R^2$ = {1 - misfit / values[rows].var():.2f}"
        along = np.linspace(*trends["fractal"].porosity_range, 200)
        ax.plot(along, np.polyval(coefficients, along), label=label, color=_style.VERMILION)

    finish_axes(ax, DIMENSIONS[name])
    ax.ticklabel_format(axis="y", useOffset=False)
    if not np.isfinite(values).any():
        say_empty(ax, "Undefined in every subvolume")


def _kinds_of_row(table: DataFrame) -> tuple[NDArray, NDArray, NDArray]:
    """The flowing, the unconverged and the blocked rows."""
    converged = table["converged"].to_numpy(bool)
    blocked = converged & (table["k_voxel"].to_numpy(float) == 0)
    return converged & ~blocked, ~converged, blocked


def _shade_bands(ax: Axes, trend: Trend) -> None:
    along = np.linspace(*trend.porosity_range, 200)
    for kind, opacity in [("confidence", 0.25), ("prediction", 0.1)]:
        ax.fill_between(
            along,
            *trend.band(along, 0.95, kind=kind),
            color=_LINES.get(trend.law, _LINES["improved"])["color"],
            alpha=opacity,
            linewidth=0,
            label=f"{trend.label}: 95% {kind} band",
        )


def _logarithmic_scale(ax: Axes) -> None:
    """A logarithmic K axis with plain numbers, enough of them even within one decade."""
    ax.set_yscale("log")
    # A band from a handful of samples can span so many decades that it would flatten the data.
    drawn = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines])
    low, high = ax.get_ylim()
    low, high = max(low, drawn[drawn > 0].min() / 30), min(high, drawn.max() * 30)
    ax.set_ylim(low, high)
    if high / low < 1000:
        locator = LogLocator(subs=(1, 2, 5)) if high / low > 6 else MaxNLocator(6)
        ax.yaxis.set_major_locator(locator)
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
