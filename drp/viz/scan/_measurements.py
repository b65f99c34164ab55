"""Figures of single measurements: box counts, pore sizes and how a solve converged."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, NullLocator

from drp.fractal._boxes import BoxDimension
from drp.fractal._power_law import PowerLaw
from drp.image._pore_sizes import PoreSizes
from drp.simulate.flow._resolution import Resolution
from drp.simulate.flow._result import Flow
from drp.viz._style import (
    BLUE,
    FITTED,
    INK,
    SKY,
    UNCONVERGED,
    VERMILION,
    axes_or_new,
    expect_result,
    finish_axes,
    logarithmic_ticks,
    say_empty,
)
from drp.viz.scan._frame import length_unit

_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9}
_MOST_BINS = 30


def plot_box_counts(result: PowerLaw, *, ax: Axes | None = None) -> Axes:
    """Draw the counts behind a dimension against size, with the fitted line.

    Args:
        result: The result of `box_dimension`, `streamline_dimension` or `size_dimension`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, PowerLaw, "box_dimension")
    ax = axes_or_new(ax)
    sizes, counts, fitted = result.sizes, result.counts, result.fitted
    kinds: list[tuple] = [(fitted, "Fitted", FITTED), (~fitted, "Not fitted", UNCONVERGED)]
    for rows, label, style in kinds:
        if rows.any():
            ax.plot(sizes[rows], counts[rows], linestyle="none", label=label, **style)
    # The fit weights each size by its inverse, so its line passes through this mean.
    scaled = np.log(counts[fitted]) + result.dimension * np.log(sizes[fitted])
    scale = np.exp(np.average(scaled, weights=1 / sizes[fitted]))
    label = f"$D$ = {result.dimension:.3f}"
    if np.isfinite(result.standard_error):
        label += f" ± {result.standard_error:.3f}"
    boxes = isinstance(result, BoxDimension)
    if getattr(result, "space_filling", False):
        label += ", space-filling"
    ends = np.array(result.size_range)
    ax.plot(ends, scale * ends**-result.dimension, color=VERMILION, label=label, zorder=1.5)
    if boxes:
        finish_axes(ax, "Occupied boxes $N$", "Edge of a box $s$ (voxels)")
    else:
        finish_axes(ax, r"Pores of diameter $\delta$ or more", r"Pore diameter $\delta$ (voxels)")
    ax.set(xscale="log", yscale="log")
    ticks = logarithmic_ticks(*ax.get_xlim())
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend(**_LEGEND)
    return ax


def plot_pore_sizes(result: PoreSizes, *, ax: Axes | None = None) -> Axes:
    """Draw the share of the pore volume by diameter, with the mean.

    Diameters are in a physical unit if there is a voxel size.

    Args:
        result: The result of `drp.pore_sizes`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, PoreSizes, "pore_sizes")
    ax = axes_or_new(ax)
    edge = result.voxel_size or 1.0
    per_voxel = 1.0 if result.unit == "voxel" else edge
    voxels = (result.diameters / per_voxel).round(6)
    unit, metres = length_unit(voxels[-1] * edge) if result.voxel_size else ("voxels", 1.0)
    step = edge / metres
    # Diameters come in steps of about two voxels, so finer bins would make a comb.
    width = 2 * np.ceil(voxels[-1] / 2 / _MOST_BINS)
    edges = 1 + width * np.arange((voxels[-1] - 1) // width + 2)
    shares = 100 * np.histogram(voxels, edges, weights=result.fractions)[0]
    ax.bar(edges[:-1] * step, shares, width * step, align="edge", color=SKY, edgecolor="white")
    mean = result.mean / per_voxel * step
    ax.axvline(mean, color=INK, linestyle="--", label=f"Mean by volume, {mean:.3g} {unit}")
    finish_axes(ax, "Share of the pore volume (%)", f"Pore diameter ({unit})")
    ax.set(xlim=(0, None), ylim=(0, 1.15 * shares.max()))
    ax.legend(
        loc="upper right", **_LEGEND | {"frameon": True, "edgecolor": "none", "framealpha": 1}
    )
    return ax


def plot_convergence(flow: Flow, *, ax: Axes | None = None) -> Axes:
    """Draw how a solve closed in: its own error estimate, and the distance from its last k.

    Args:
        flow: The result of `drp.permeability`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(flow, Flow, "permeability")
    ax = axes_or_new(ax)
    finish_axes(
        ax, "Relative error of $k$", "Iteration" if flow.method == "steady" else "Time step"
    )
    if flow.blocked:
        say_empty(ax, f"Blocked along axis {flow.axis}: $k$ = 0, with nothing to solve")
        ax.set_xticks([])
        return ax
    factor, unit = flow._unit
    state = "converged" if flow.converged else "NOT CONVERGED"
    ax.set_title(f"$k$ = {factor * flow.k_voxel:.4g} {unit}, {state}", fontsize=10, loc="left")
    history = flow.history
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(history["k_voxel"] / flow.k_voxel - 1)
    curves = [
        (history["error"], "The solver's estimate", BLUE, "-"),
        (distance, "Distance from the last $k$", VERMILION, "--"),
    ]
    for values, label, colour, dashes in curves:
        if (shown := np.isfinite(values) & (values > 0)).any():
            style: dict[str, Any] = {"marker": "." if len(values) < 80 else "", "ls": dashes}
            ax.semilogy(history["iteration"][shown], values[shown], c=colour, label=label, **style)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlim(left=0)
    if ax.lines:
        ax.legend(**_LEGEND)
    else:
        say_empty(ax, "Too few iterations to tell")
    return ax


def plot_resolution(result: Resolution, *, ax: Axes | None = None) -> Axes:
    """Draw k against the lattice's spacing, with its limit.

    Args:
        result: The result of `drp.extrapolate_resolution`.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, Resolution, "extrapolate_resolution")
    ax = axes_or_new(ax)
    factor, unit = result.flow._unit
    label = "Solved" if result.converged else "Solved, NOT ALL CONVERGED"
    solves = factor * np.array(result.k_by_split)
    ax.plot(1 / np.array(result.splits), solves, "o-", color=INK, label=label)
    if np.isfinite(limit := factor * result.k_voxel):
        label = f"Extrapolated, {limit:.4g} {unit} ± {result.uncertainty:.0%}"
        spread = limit * result.uncertainty
        ax.errorbar(0, limit, spread, fmt="s", color=VERMILION, capsize=4, label=label)
    finish_axes(ax, f"Permeability $k$ ({unit})", "Spacing of the lattice (voxels of the scan)")
    ax.set(xlim=(-0.05, 1.05), ylim=(0, 1.1 * ax.get_ylim()[1]))
    ax.legend(loc="lower right", **_LEGEND)
    return ax


def round_ticks(axis: Any) -> None:
    """Label a logarithmic axis at round numbers."""
    limits = axis.axes.get_xlim() if axis.axis_name == "x" else axis.axes.get_ylim()
    ticks = logarithmic_ticks(*limits)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_minor_locator(NullLocator())
