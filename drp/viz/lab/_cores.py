"""Figures of laboratory work on cores: a compression test, and a calibration."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drp.rockphysics._correlation import apply
from drp.rockphysics._quantities import QUANTITIES
from drp.rockphysics.lab._calibration import CoreCalibration
from drp.rockphysics.lab._compression import CompressionTest
from drp.viz._style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    axes_or_new,
    expect_result,
    finish_axes,
)

_LOCAL_COLOURS = (BLUE, GREEN)
_PUBLISHED_COLOURS = (VERMILION, ORANGE, PURPLE)


def plot_compression_test(test: CompressionTest, *, ax: Axes | None = None) -> Axes:
    """Draw a stress-strain curve, with its peak and the stretch that gave the modulus.

    Args:
        test: The result of `drp.compression_test`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(test, CompressionTest, "compression_test")
    ax = axes_or_new(ax)
    strain, stress = 100 * test.strain, test.stress
    ax.plot(strain, stress, color="0.55", linewidth=1, label="Recorded")
    ax.plot(strain[test.fitted], stress[test.fitted], ".", color=BLUE, ms=3, label="Fitted")
    ends = np.array([0, test.ucs])
    # One per cent of strain takes ten MPa for each GPa.
    line = strain[test.fitted].mean() + (ends - stress[test.fitted].mean()) / test.young_static / 10
    ax.plot(line, ends, "--", color=INK, linewidth=1, label=f"Es = {test.young_static:.3g} GPa")
    peak = strain[stress.argmax()]
    ax.plot(peak, test.ucs, "o", color=VERMILION, label=f"UCS = {test.ucs:.4g} MPa")
    finish_axes(ax, "Axial stress (MPa)", "Axial strain (%)")
    ax.legend(frameon=False, loc="upper left")
    return ax


def plot_core_calibration(
    calibration: CoreCalibration,
    predicts: Literal["ucs", "young_static"] | None = None,
    against: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the cores, the local laws and the three best published correlations on one input.

    Args:
        calibration: The result of `drp.calibrate_cores`.
        predicts: ``"ucs"`` or ``"young_static"``. The default is the first in the ranking.
        against: An input such as ``"vp"``. The default is that of the best route.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(calibration, CoreCalibration, "calibrate_cores")
    predicts = predicts or calibration.ranking["predicts"].iloc[0]
    against = calibration.best(predicts, against).inputs[0]
    cores = calibration.cores[[against, predicts]].dropna()
    ax = axes_or_new(ax)
    size, opacity = (3, 0.3) if len(cores) > 100 else (5, 0.8)
    label = f"{len(cores):,} cores"
    ax.plot(*cores.to_numpy().T, "o", color=INK, ms=size, alpha=opacity, mew=0, label=label)
    ax.set_ylim(0, 1.1 * cores[predicts].max())
    x = np.linspace(cores[against].min(), cores[against].max(), 200)
    colours = {True: list(_LOCAL_COLOURS), False: list(_PUBLISHED_COLOURS)}
    for name, record in calibration.correlations.items():
        local = record.status == "local"
        if (record.predicts, record.inputs) == (predicts, (against,)) and colours[local]:
            title = (
                record.formula if local else name + ", unverified" * (record.status == "unverified")
            )
            ax.plot(
                x,
                apply(record, {against: x}).values,
                "-" if local else "--",
                color=colours[local].pop(0),
                label=f"{title} (MAE {calibration.ranking.loc[name, 'mae']:.3g})",
            )
    finish_axes(ax, QUANTITIES[predicts].heading, QUANTITIES[against].heading)
    ax.legend(frameon=False, fontsize=8, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def calibration_figure(calibration: CoreCalibration) -> Figure:
    """A panel for each quantity and each single input that it was ranked on."""
    routes = calibration.ranking[["predicts", "inputs"]].drop_duplicates()
    routes = routes[~routes["inputs"].str.contains(",")]
    columns = min(len(routes), 2 if len(routes) == 4 else 3)
    rows = -(-len(routes) // columns)
    figure = Figure(figsize=(4.6 * columns, 4.6 * rows), layout="constrained")
    for place, (predicts, against) in enumerate(routes.itertuples(index=False), 1):
        plot_core_calibration(
            calibration, predicts, against, ax=figure.add_subplot(rows, columns, place)
        )
    return figure
