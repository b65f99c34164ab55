"""The permeability of each block of a scan."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from drp.units import MILLIDARCY
from drp.viz._style import logarithmic_ticks, say_empty

_MOST_LAYERS, _COLUMNS = 12, 4
_MOST_LABELLED = 5


def k_map_figure(
    k_voxel: NDArray[np.float64],
    edges: Sequence[Sequence[int]],
    axis: int,
    voxel_size: float | None,
) -> Figure:
    """A panel for each layer of blocks across the flow, or for evenly spread ones of many."""
    scale, unit = (voxel_size**2 / MILLIDARCY, "mD") if voxel_size else (1.0, "voxel²")
    k = np.moveaxis(k_voxel, axis, 0) * scale
    if not (k > 0).any():
        figure = Figure(figsize=(6, 2), layout="constrained")
        ax = figure.subplots()
        ax.set_axis_off()
        what = "the scan" if np.isnan(k).all() else "any block"
        say_empty(ax, f"No pore path runs through {what} along axis {axis}.")
        return figure
    down, across = (other for other in range(3) if other != axis)
    shown = np.linspace(0, len(k) - 1, min(len(k), _MOST_LAYERS)).round().astype(int)
    rows = math.ceil(len(shown) / _COLUMNS)
    columns = math.ceil(len(shown) / rows)
    figure = Figure(figsize=(max(3 * columns + 1.4, 6), 3 * rows + 0.7), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    # Blocks that are all alike must not look different.
    low, high = k[k > 0].min() / 1.1, k.max() * 1.1
    norm, colours = LogNorm(low, high), colormaps["viridis"].with_extremes(bad="0.8")
    for ax, layer in zip(axes, shown, strict=False):
        values = np.ma.masked_equal(k[layer], 0)
        mesh = ax.pcolormesh(edges[across], edges[down], values, norm=norm, cmap=colours)
        ax.set(xlabel=f"Axis {across} (voxels)", ylabel=f"Axis {down} (voxels)", aspect="equal")
        ax.invert_yaxis()
        start, stop = edges[axis][layer : layer + 2]
        ax.set_title(f"Axis {axis} from {start} to {stop}", fontsize=10, loc="left")
        if max(values.shape) <= _MOST_LABELLED:
            for (row, column), value in np.ndenumerate(k[layer]):
                x, y = np.mean(edges[across][column:][:2]), np.mean(edges[down][row:][:2])
                ink = "white" if value and norm(value) < 0.6 else "black"
                text = f"{value:,.0f}" if value >= 100 else f"{value:.2g}"
                ax.text(x, y, text, color=ink, ha="center", va="center", fontsize=8)
    for ax in axes[len(shown) :]:
        ax.set_axis_off()
    bar = figure.colorbar(mesh, ax=list(axes), label=f"Permeability $k$ ({unit})")
    ticks = logarithmic_ticks(low, high)
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
    bar.minorticks_off()
    notes = [f"{len(shown)} of {len(k)} layers"] * (len(shown) < len(k))
    notes += ["grey blocks pass no flow"] * bool((k[shown] == 0).any())
    figure.suptitle("; ".join([f"Permeability of each block along axis {axis}", *notes]))
    return figure
