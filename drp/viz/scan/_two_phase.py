"""Capillary pressure, relative permeability, the resistivity index, and where each phase lies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drp._checks import check_axis
from drp.image._volume import Volume
from drp.simulate.two_phase._drainage_result import COARSE_RADIUS, Drainage
from drp.simulate.two_phase._relative_permeability_result import RelativePermeability
from drp.viz._style import (
    BLUE,
    GREEN,
    INK,
    VERMILION,
    axes_or_new,
    expect_result,
    finish_axes,
    literal,
    say_empty,
)
from drp.viz.scan._fields import SOLID_COLOUR, voxel_classes
from drp.viz.scan._measurements import round_ticks
from drp.viz.scan._slices import check_index, draw_slice, legend_keys

_SATURATION_LABEL = "Wetting saturation $S_w$ (fraction)"
_LEGEND: dict[str, Any] = {"edgecolor": "none", "framealpha": 0.9, "fontsize": 9}
_BLOCKED = "No pore path runs along the axis"


def plot_drainage(result: Drainage, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw capillary pressure against saturation.

    Steps with a radius of 2 voxels or less are hollow. Without a voxel size, the curvature 2/r
    stands in for the pressure. To compare curves, pass one ``ax`` and give each a ``label``.

    Args:
        result: The result of `drp.drainage`.
        label: The curve's name in the legend.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, Drainage, "drainage")
    ax = axes_or_new(ax)
    sized = result.voxel_size is not None
    name = "Capillary pressure $P_c$ (kPa)" if sized else "Curvature $2/r$ (1/voxel)"
    finish_axes(ax, name, _SATURATION_LABEL)
    ax.set_xlim(-0.02, 1.02)
    if len(result.saturation) == 1:
        say_empty(ax, "No pore opens on the inlet")
        return ax
    height = result.pressure / 1e3 if sized else 2 / result.radius_voxel
    saturation, coarse = result.saturation, ~result.resolved
    first = not ax.lines
    # The rock is still full when the first step's pressure is reached.
    (line,) = ax.plot(
        saturation,
        np.maximum(height, height[1]),
        drawstyle="steps-pre",
        linewidth=1.2,
        label=label and literal(label),
    )
    dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "color": line.get_color()}
    ax.plot(saturation[~coarse][1:], height[~coarse][1:], markersize=3.5, **dots)
    if coarse.any():
        rough = f"Radius of {COARSE_RADIUS:g} voxels or less" if first else None
        ax.plot(saturation[coarse], height[coarse], markerfacecolor="white", label=rough, **dots)
    if (step := result.breakthrough_step) is not None:
        star: dict[str, Any] = dots | {"marker": "*", "markersize": 12, "markeredgecolor": INK}
        ax.plot(saturation[step], height[step], label="Breakthrough" if first else None, **star)
    ax.set_yscale("log")
    round_ticks(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**_LEGEND)
    return ax


def plot_relative_permeability(result: RelativePermeability, *, ax: Axes | None = None) -> Axes:
    """Draw the relative permeability of both phases against saturation.

    Args:
        result: The result of `drp.relative_permeability`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, RelativePermeability, "relative_permeability")
    ax = axes_or_new(ax)
    finish_axes(ax, "Relative permeability $k_r$", _SATURATION_LABEL)
    ax.set_xlim(-0.02, 1.02)
    if result.blocked:
        say_empty(ax, _BLOCKED)
        return ax
    ax.plot(result.saturation, result.wetting, "o-", color=BLUE, label="Wetting")
    ax.plot(result.saturation, result.nonwetting, "s-", color=VERMILION, label="Non-wetting")
    if math.isfinite(crossover := result.crossover_saturation):
        ax.axvline(crossover, color="0.5", linestyle=":", label=f"Crossover at {crossover:.2f}")
    ax.set_ylim(-0.02, 1.14)  # Room for the legend.
    _say_unconverged(ax, result)
    ax.legend(loc="upper center", ncols=3, columnspacing=1, handlelength=1.5, **_LEGEND)
    return ax


def plot_resistivity_index(result: RelativePermeability, *, ax: Axes | None = None) -> Axes:
    """Draw the resistivity index against saturation with Archie's law.

    Both scales are logarithmic. A mark on the upper edge shows where the index becomes infinite.

    Args:
        result: The result of `drp.relative_permeability`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, RelativePermeability, "relative_permeability")
    ax = axes_or_new(ax)
    finish_axes(ax, "Resistivity index $I$", _SATURATION_LABEL)
    if result.blocked:
        say_empty(ax, _BLOCKED)
        return ax
    saturation, index = result.saturation, result.resistivity_index
    flowing, wet = result.wetting > 0, saturation > 0
    films, cut = ~flowing & wet & np.isfinite(index), wet & np.isinf(index)
    ax.set(xscale="log", yscale="log")
    ax.plot(saturation[flowing], index[flowing], "o", color=BLUE, label="Solved", zorder=3)
    if films.any():
        hollow: dict[str, Any] = {"color": BLUE, "markerfacecolor": "white"}
        ax.plot(saturation[films], index[films], "o", label="Joined by films only", **hollow)
    if math.isfinite(n := result.saturation_exponent):
        ends = np.array([1, saturation[flowing].min()])
        ax.plot(ends, ends**-n, color=GREEN, label=f"Archie, $n$ = {n:.2f}")
    lowest = saturation[wet & ~cut].min(initial=0.5)
    if cut.any():
        cutoff = saturation[cut].max()
        lowest = min(lowest, cutoff)
        edge: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(cutoff, 1, "^", color=INK, label=f"Infinite from {cutoff:.2f} down", **edge)
    ax.set_xlim(0.85 * lowest, 1.1)
    ax.set_ylim(0.9, 2 * index[np.isfinite(index) & wet].max(initial=1))
    round_ticks(ax.xaxis)
    round_ticks(ax.yaxis)
    _say_unconverged(ax, result)
    ax.legend(loc="lower left", **_LEGEND)
    return ax


def plot_phases(
    result: Drainage,
    step: int | None = None,
    *,
    pressure: float | None = None,
    saturation: float | None = None,
    axis: int | None = None,
    index: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a slice of `Drainage.phases`, at a step, a pressure or a saturation.

    By default it is drawn at breakthrough, or without one at half saturation.

    Args:
        result: The result of `drp.drainage`.
        step: The number of the step. A negative one counts from the end.
        pressure: A capillary pressure in Pa, in place of ``step``.
        saturation: A wetting saturation, 0–1, in place of ``step``.
        axis: The NumPy axis that the slice cuts across. By default the slice runs from the inlet to
            the outlet.
        index: The slice's index along that axis. The default is the middle one.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, Drainage, "drainage")
    if step is None and pressure is None and saturation is None:
        step = result.breakthrough_step
        saturation = 0.5 if step is None else None
    step = result._step(step, pressure, saturation)
    phases = result.phases(step)
    axis = (1 if result.axis == 2 else 2) if axis is None else check_axis(axis)
    index = check_index(index, phases.shape, axis)
    colours = {"Solid": SOLID_COLOUR, "Wetting": BLUE, "Non-wetting": VERMILION}
    field = voxel_classes(Volume(phases, result.voxel_size), colours)
    ax = axes_or_new(ax, (6.2, 4.6))
    draw_slice(ax, field, axis, index)
    title = f"$S_w$ = {result.saturation[step]:.2f}; index {index} of axis {axis}"
    ax.set_title(title, fontsize=10, loc="left")
    ax.legend(handles=legend_keys(field), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def drainage_figure(result: Drainage) -> Figure:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    curve, picture = figure.subplots(1, 2)
    plot_drainage(result, ax=curve)
    plot_phases(result, ax=picture)
    return figure


def relative_permeability_figure(result: RelativePermeability) -> Figure:
    figure = Figure(figsize=(14, 4.4), layout="constrained")
    curve, flow, current = figure.subplots(1, 3)
    plot_drainage(result.drainage, ax=curve)
    plot_relative_permeability(result, ax=flow)
    plot_resistivity_index(result, ax=current)
    return figure


def _say_unconverged(ax: Axes, result: RelativePermeability) -> None:
    if not result.converged:
        ax.set_title("NOT CONVERGED", fontsize=10, loc="left")
