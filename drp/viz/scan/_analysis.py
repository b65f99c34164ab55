"""The figures of an analysis: its walls, its flow and its budget."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from drp.image._blocks import along, read_block
from drp.image._rock import Rock
from drp.image._walls.surface import Walls
from drp.simulate.flow._result import Flow
from drp.viz._style import BLUE, ORANGE, VERMILION, finish_axes
from drp.viz.scan._fields import field_of, value_range
from drp.viz.scan._slices import draw_slice

_CLOSE_UP = 48
_NO_BAR = ["Unbounded", "Not known"]


def walls_figure(rock: Rock, walls: Walls) -> Figure:
    """The scan, or its labels, with the smooth wall drawn on it: whole slices, and close-ups."""
    figure = Figure(figsize=(11, 7.4), layout="constrained")
    for axis, (wide, close) in enumerate(figure.subplots(2, 3).T):
        index = rock.pores.shape[axis] // 2
        image, depth = _plane(rock, axis, index), walls.depth.take(index, axis)
        low, high = value_range(image, 0.005)
        down, across = (other for other in range(3) if other != axis)
        for ax, width in ((wide, 0.5), (close, 1.3)):
            ax.imshow(image, cmap="gray", vmin=low, vmax=high, interpolation="nearest")
            if min(depth.shape) > 1 and depth.min() < 0 < depth.max():
                ax.contour(depth, [0], colors=VERMILION, linewidths=width)
            ax.set(xlabel=f"Axis {across} (voxels)", ylabel=f"Axis {down} (voxels)")
        wide.set_title(f"Index {index} of axis {axis}", fontsize=10, loc="left")
        (top, bottom), (left, right) = _busiest_part(depth)
        close.set(xlim=(left - 0.5, right - 0.5), ylim=(bottom - 0.5, top - 0.5))
    return figure


def _plane(rock: Rock, axis: int, index: int) -> NDArray:
    if rock._grey is None:
        return np.where(rock.pores.take(index, axis), 0.0, 1.0)
    window = along(rock._window, axis, rock.origin[axis] + index)
    return read_block(rock._grey.data, window).squeeze(axis)


def _busiest_part(depth: NDArray) -> list[tuple[int, int]]:
    """The limits of the square that shows most of both pore and solid."""
    starts = [range(0, max(n - _CLOSE_UP, 0) + 1, _CLOSE_UP // 4) for n in depth.shape]
    corner = max(
        ((row, column) for row in starts[0] for column in starts[1]),
        key=lambda at: (depth[at[0] : at[0] + _CLOSE_UP, at[1] : at[1] + _CLOSE_UP] > 0).var(),
    )
    return [(at, min(at + _CLOSE_UP, n)) for at, n in zip(corner, depth.shape, strict=True)]


def flow_figure(flow: Flow) -> Figure:
    """The paths of a flow seen from the side, and its pressure in a slice along it."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    shape = flow.pressure.shape
    sight = min((axis for axis in range(3) if axis != flow.axis), key=shape.__getitem__)
    index = int(np.isfinite(flow.pressure).sum(tuple({0, 1, 2} - {sight})).argmax())
    speed, pressure = field_of(flow, "speed"), field_of(flow, "pressure")
    fastest = np.fmax.reduce(speed.volume.data, sight, keepdims=True)
    speed = replace(
        speed,
        volume=replace(speed.volume, data=fastest),
        limits=(0, value_range(fastest, 0.005)[1]),
    )
    left, right = figure.subplots(1, 2)
    for ax, field, at in ((left, speed, 0), (right, pressure, index)):
        figure.colorbar(draw_slice(ax, field, sight, at), ax=ax, label=field.label, shrink=0.8)
    left.set_title(f"Seen along axis {sight}", fontsize=10, loc="left")
    return figure


def budget_figure(budgets: Mapping[str, Mapping[str, float]]) -> Figure:
    """For each quantity, a bar for each of its terms, which are in its logarithm."""
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    axes = figure.subplots(1, len(budgets), sharex=True, sharey=True, squeeze=False)[0]
    for ax, (quantity, terms) in zip(axes, budgets.items(), strict=True):
        logarithms = np.array(list(terms.values()))
        shares = np.expm1(np.nan_to_num(logarithms, posinf=0).clip(0, 10))
        colours = [BLUE] * (len(terms) - 1) + [ORANGE]
        bars = ax.barh([name.capitalize() for name in terms], shares, color=colours)
        words = np.select([np.isinf(logarithms), np.isnan(logarithms)], _NO_BAR, "")
        ax.bar_label(bars, words, padding=4)
        finish_axes(ax, "", quantity)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    axes[0].invert_yaxis()
    return figure
