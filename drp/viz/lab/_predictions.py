"""Predicted against measured values."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

from drp.errors import InputError
from drp.trends._ranking import LawRanking, StudyLike, as_ranking
from drp.viz._style import BLUE, INK, axes_or_new, finish_axes, literal, logarithmic_ticks


def plot_predictions(
    result: LawRanking | StudyLike, law: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the K that a trend predicts against the K of the samples that it was fitted to.

    The shaded strip is as wide as its cross-validated error.

    Args:
        result: A study, or a ranking from `drp.rank_laws` or `drp.fit_table`.
        law: The law whose trend is drawn. The default is the best.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    ranking = as_ranking(result)
    trend = ranking.best if law is None else ranking.trend(law)
    rows = ranking.samples[ranking.samples["status"] == "fitted"]
    # A law that needs more than porosity may have been fitted to fewer rows, over a shorter range.
    rows = rows[rows["porosity"].between(*trend.porosity_range)]
    if rows.empty:
        raise InputError("A lone trend keeps no samples: pass a study, or the result of rank_laws.")
    measured = rows["permeability"].to_numpy(float)
    predicted = trend.predict(rows["porosity"].to_numpy(float))
    ax = axes_or_new(ax, (5.2, 4.8))
    label = f"{trend.label}, {len(rows)} samples"
    ends = _draw_against_identity(ax, measured, predicted, label)
    factor = 10 ** min(trend.cv_rmse, 99)
    strip = f"Cross-validated error, a factor of {factor:.3g}"
    ax.fill_between(ends, ends / factor, ends * factor, color=BLUE, alpha=0.12, lw=0, label=strip)
    unit = f" ({literal(ranking.unit)})" if ranking.unit else ""
    origin = "Measured" if isinstance(result, LawRanking) else "Simulated"
    finish_axes(ax, f"Predicted $K${unit}", f"{origin} $K${unit}")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9)
    return ax


def _draw_against_identity(ax: Axes, measured: NDArray, predicted: NDArray, label: str) -> NDArray:
    both = np.r_[measured, predicted[predicted > 0]]
    margin = 1.15 * (both.max() / both.min()) ** 0.04
    ends = np.array([both.min() / margin, both.max() * margin])
    size, opacity = (3, 0.4) if len(measured) > 100 else (5, 0.85)
    ax.plot(measured, predicted, "o", ms=size, alpha=opacity, mew=0, color=BLUE, label=label)
    ax.plot(ends, ends, color=INK, linewidth=1, label="Equal")
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    ticks = logarithmic_ticks(*ends)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(list(ticks), labels=list(ticks.values()))
        axis.set_minor_formatter(NullFormatter())
    return ends
