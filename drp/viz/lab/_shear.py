"""Figures of shear-velocity models and calibrations."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from drp._checks import check_choice
from drp.logs.shear._model import ShearModel
from drp.rockphysics.lab._shear_calibration import ShearCalibration
from drp.viz._style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    axes_or_new,
    expect_result,
    finish_axes,
    say_empty,
)

_KINDS = {
    "training_rmse": ("Training rows", "0.75"),
    "blind_rmse": ("Blind intervals", BLUE),
    "other_well_rmse": ("Other wells", VERMILION),
}
_MOST_DOTS = 5000


def plot_shear_model(
    model: ShearModel,
    kind: Literal["scores", "blind", "losses"] = "scores",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw how a model of `drp.fit_shear` did.

    Args:
        model: The model.
        kind: "scores" for the error of every method; "blind" for measured against predicted Vs on
            the blind intervals; "losses" for the network's loss curves.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(model, ShearModel, "fit_shear")
    painters = {"scores": _scores, "blind": _blind, "losses": _losses}
    check_choice(kind, "kind", painters)
    ax = axes_or_new(ax)
    painters[kind](model, ax)
    return ax


def plot_shear_calibration(
    calibration: ShearCalibration, method: str = "combined", *, ax: Axes | None = None
) -> Axes:
    """Draw measured against predicted Vs with the 1:1 line.

    Args:
        calibration: The result of `drp.calibrate_shear`.
        method: The name of a row of `ShearCalibration.scores`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(calibration, ShearCalibration, "calibrate_shear")
    check_choice(method, "method", calibration.scores.index)
    ax = axes_or_new(ax, (5, 5.2))
    score = calibration.scores.loc[method]
    samples = calibration.samples.iloc[:: 1 + len(calibration.samples) // _MOST_DOTS]
    predicted = samples[f"vs_{method}"]
    ax.plot(predicted, samples["vs"], "o", color=BLUE, markersize=4, alpha=0.7, markeredgewidth=0)
    ends = np.array([predicted.min(), predicted.max()])
    label = f"Slope {score['slope']:.2f}, intercept {score['intercept']:z.2f}"
    ax.plot(ends, score["intercept"] + score["slope"] * ends, "--", color=VERMILION, label=label)
    _one_to_one(ax, predicted, samples["vs"])
    errors = (
        f"R² {score['r2']:.3f}\nStandard error {score['standard_error']:.3f} km/s\n"
        f"Held-out RMSE {score['cv_rmse']:.3f} km/s"
    )
    ax.text(0.98, 0.02, errors, transform=ax.transAxes, ha="right", va="bottom", fontsize=9)
    equation = "shares of several equations" if method == "fuzzy" else score["equation"]
    ax.set_title(f"{method}\n{equation}", fontsize=10, loc="left")
    return ax


def validation_figure(model: ShearModel) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_shear_model(model, "scores", ax=left)
    plot_shear_model(model, "blind", ax=right)
    return figure


def losses_figure(model: ShearModel) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    plot_shear_model(model, "losses", ax=figure.subplots())
    return figure


def cross_plots_figure(calibration: ShearCalibration) -> Figure:
    figure = Figure(figsize=(12, 8.6), layout="constrained")
    methods = [name for name in calibration.scores.index if not name.startswith("asef_porosity")]
    for place, method in enumerate(methods, 1):
        plot_shear_calibration(calibration, method, ax=figure.add_subplot(2, 3, place))
    return figure


def _scores(model: ShearModel, ax: Axes) -> None:
    table = model.validation
    kinds = [kind for kind in _KINDS if kind in table]
    height = 0.8 / len(kinds)
    for place, kind in enumerate(kinds):
        rows = np.arange(len(table)) + (place + 0.5) * height - 0.4
        bars = ax.barh(rows, table[kind], height, label=_KINDS[kind][0], color=_KINDS[kind][1])
        ax.bar_label(bars, fmt="%.3f", padding=2, fontsize=7)
    ax.set_yticks(range(len(table)), table.index)
    ax.get_yticklabels()[table.index.get_loc(model.method)].set_fontweight("bold")
    ax.invert_yaxis()
    ax.margins(x=0.1)
    finish_axes(ax, "", "RMSE of Vs (km/s)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)


def _blind(model: ShearModel, ax: Axes) -> None:
    log = model.blind
    colours = (BLUE, VERMILION, GREEN, PURPLE, ORANGE)
    for (interval, rows), colour in zip(log.groupby("interval"), colours, strict=False):
        label = f"Interval {interval}"
        if len(model.wells) == 1 and rows["depth"].notna().any():
            label = f"{rows['depth'].min():.0f}–{rows['depth'].max():.0f} m"
        ax.scatter(rows["predicted"], rows["vs"], 6, colour, alpha=0.6, linewidths=0, label=label)
    _one_to_one(ax, log["predicted"], log["vs"])
    score = model.validation.loc[model.method]
    ax.set_title(
        f"Blind intervals: RMSE {score['blind_rmse']:.3f} km/s, R² {score['blind_r2']:.3f}",
        fontsize=10,
        loc="left",
    )


def _losses(model: ShearModel, ax: Axes) -> None:
    losses = model.losses
    finish_axes(ax, "Mean squared error (Vs on the 0–1 scale)", "Epoch")
    if losses.empty:
        say_empty(ax, "No network was trained")
        return
    ax.semilogy(losses["training"], color=SKY, linewidth=1, label="Training")
    ax.semilogy(losses["validation"], color=VERMILION, label="Validation: shuffled rows, not blind")
    ax.set_title(f"The network's {model.network} training", fontsize=10, loc="left")
    ax.legend(frameon=False, fontsize=9)


def _one_to_one(ax: Axes, predicted: ArrayLike, measured: ArrayLike) -> None:
    both = np.concatenate([predicted, measured])
    margin = 0.05 * np.ptp(both) or 0.1
    limits = (both.min() - margin, both.max() + margin)
    ax.plot(limits, limits, color=INK, linewidth=0.8, label="1:1")
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    finish_axes(ax, "Measured Vs (km/s)", "Predicted Vs (km/s)")
    ax.legend(loc="upper left", frameon=False, fontsize=9, markerscale=2)
