"""Drawing permeability and the fractal dimensions against porosity."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray
from pandas import DataFrame

from drp.trends._ranking import study_samples
from drp.trends._trend import Trend
from drp.viz import _style
from drp.viz._style import CHANGED_LABEL, changed_rows, finish_axes, literal, mark_rows, say_empty

COLOURS = (
    *(_style.BLUE, _style.VERMILION, _style.GREEN, _style.PURPLE, _style.ORANGE, _style.SKY),
    *("#882255", "#999933", "#332288", "#777777"),
)
# The laws of a study keep their colours from figure to figure.
_OWN_COLOURS = dict(zip(("improved", "fractal", "kozeny_carman", "xu_yu"), COLOURS, strict=False))
# Dashes differ as well as colours, for print in grey and for curves that coincide.
_DASHES = ("--", "-.", ":", (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)))
# Beyond this many samples, bold markers would hide the trends.
_CROWD = 100
_CROWDED = {"markersize": 3, "alpha": 0.45, "markeredgewidth": 0}

DIMENSIONS = {
    "d_f": "Pore dimension $D_f$",
    "d_t": "Tortuosity dimension $D_t$",
    "c_f": "Fractal coefficient $C_f$",
}

BandKind = Literal["prediction", "confidence"]
_BAND_OPACITY: dict[BandKind, float] = {"confidence": 0.25, "prediction": 0.1}


def plot_permeability(ax: Axes, table: DataFrame, trends: Mapping[str, Trend]) -> None:
    """A study's K against φ, with every trend and the bands of the first, the recommended one."""
    draw_samples(ax, study_samples(table), "Subvolumes")
    draw_trends(ax, list(trends.values()))
    finish_permeability_axes(ax, "mD" if table["k_md"].notna().any() else "voxel²")


def draw_samples(ax: Axes, samples: DataFrame, name: str) -> None:
    """Mark the rows of a `LawRanking.samples`, each kind in its own way."""
    porosity = samples["porosity"].to_numpy(float)
    k = samples["permeability"].to_numpy(float)
    k = np.where(k > 0, k, np.nan)
    status = samples["status"].to_numpy()
    changed = changed_rows(samples)
    mark_rows(ax, porosity, k, (status == "fitted") & changed, CHANGED_LABEL, **_style.CHANGED)
    fitted = (status == "fitted") & ~changed
    style = _style.FITTED | (_CROWDED if fitted.sum() > _CROWD else {})
    mark_rows(ax, porosity, k, fitted, name, **style)
    if fitted.sum() > _CROWD:
        ax.lines[-1].set_zorder(1.5)
    unconverged = status == "unconverged"
    mark_rows(ax, porosity, k, unconverged, "Unconverged, not fitted", **_style.UNCONVERGED)
    for kind, marker in [("below a limit", "v"), ("above a limit", "^")]:
        if (rows := status == kind).any():
            limits = samples["limit"].where(samples["limit"] > 0).to_numpy(float)
            label = f"{kind.capitalize()}, not fitted"
            mark_rows(ax, porosity, limits, rows, label, **_style.UNCONVERGED | {"marker": marker})
    # A logarithmic axis has no place for K = 0, so these sit on its foot.
    mark_rows(
        ax,
        porosity,
        np.zeros_like(k),
        status == "blocked",
        "Blocked, $K$ = 0" + ", not fitted" * ("changed" not in samples),
        transform=ax.get_xaxis_transform(),
        clip_on=False,
        **_style.BLOCKED,
    )


def draw_trends(ax: Axes, trends: Sequence[Trend]) -> None:
    """A line for each trend. The first is bold, and has its bands."""
    taken = [_OWN_COLOURS.get(trend.law) for trend in trends]
    spare = itertools.cycle([colour for colour in COLOURS if colour not in taken])
    colours = [colour or next(spare) for colour in taken]
    styles: Iterator[dict[str, Any]] = itertools.chain(
        [{"linewidth": 2.6, "zorder": 2}],
        ({"linestyle": dash, "linewidth": 1.6, "zorder": 3} for dash in itertools.cycle(_DASHES)),
    )
    for trend, colour, style in zip(trends, colours, styles, strict=False):
        draw_line(ax, trend, f"{trend.label} (CV error {trend.cv_rmse:.3f})", color=colour, **style)
    if trends:
        for kind, opacity in _BAND_OPACITY.items():
            label = f"{trends[0].label}: 95% {kind} band"
            draw_band(ax, trends[0], kind, color=colours[0], alpha=opacity, label=label)


def draw_line(ax: Axes, trend: Trend, label: str, **style: Any) -> None:
    along = np.linspace(*trend.porosity_range, 200)
    ax.plot(along, trend.predict(along), label=label, **style)


def draw_band(ax: Axes, trend: Trend, kind: BandKind, **style: Any) -> None:
    along = np.linspace(*trend.porosity_range, 200)
    ax.fill_between(along, *np.clip(trend.band(along, kind=kind), 1e-99, 1e99), lw=0, **style)


def finish_permeability_axes(
    ax: Axes, unit: str | None, xlabel: str = _style.POROSITY_LABEL
) -> None:
    finish_axes(ax, "Permeability $K$" + (f" ({literal(unit)})" if unit else ""), xlabel)
    if any((np.asarray(line.get_ydata()) > 0).any() for line in ax.lines):
        _logarithmic_scale(ax)
    else:
        say_empty(ax, "No subvolume has a permeability above zero")


def plot_dimension(ax: Axes, table: DataFrame, trends: Mapping[str, Trend], name: str) -> None:
    """The column ``name`` ("d_f", "d_t" or "c_f") against φ, with the fractal trend's line."""
    porosity = table["porosity"].to_numpy(float)
    values = table[name].to_numpy(float)
    flowing, unconverged, blocked = _kinds_of_row(table)
    changed = changed_rows(table)
    mark_rows(ax, porosity, values, flowing & ~changed, "Subvolumes", **_style.FITTED)
    mark_rows(ax, porosity, values, flowing & changed, CHANGED_LABEL, **_style.CHANGED)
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
