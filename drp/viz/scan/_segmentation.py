"""The figures by which a segmentation is checked."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from drp.errors import InputError
from drp.image._blocks import Window, along, extent, read_block, within
from drp.image._cylinder import across
from drp.image._grey.plan import rock_region
from drp.image._grey.sample import tile_windows
from drp.image._rock import Rock, RockLike, as_volume
from drp.image._segment import recipe_of
from drp.image._volume import Volume, relative_steps
from drp.viz._style import BLUE, GREEN, INK, POROSITY_LABEL, PURPLE, VERMILION

_BOUNDARY_COLOURS = (VERMILION, GREEN, PURPLE)
_RIVAL_COLOUR = "#00b4d8"
_DETAIL = 140  # voxels
_MOST_VOXELS_FOR_SIDE_VIEWS = 2**29


def plot_segmentation(scan: RockLike, rock: Rock) -> Figure:
    """The check figure: the histogram with the thresholds, and slices with the pores outlined.

    The slices show the scan as it came, before any correction. Save the figure with ``savefig``.

    Args:
        scan: The scan, as a ``Volume`` or an array.
        rock: What ``drp.segment`` made of it.

    Returns:
        The figure.
    """
    volume = _scan_of(scan, rock)
    planes = _planes_to_show(rock)
    if len(planes) == 1:
        figure = Figure(figsize=(10, 8.4), layout="constrained")
        axes = figure.subplot_mosaic(
            [["0", "detail"], ["counts", "counts"]], height_ratios=[1, 0.6]
        )
    else:
        figure = Figure(figsize=(12, 8.4), layout="constrained")
        axes = figure.subplot_mosaic([["0", "1", "2"], ["detail", "counts", "counts"]])
    for number, (axis, window) in enumerate(planes):
        plot_outline(axes[str(number)], volume, rock, axis, window)

    axis, window = planes[0]
    edge = min(_DETAIL, *(max(extent(window)[other] // 2, 2) for other in across(axis)))
    starts = [part.start + max((part.stop - part.start - edge) // 2, 0) for part in window]
    detail = tuple(slice(at, min(at + edge, p.stop)) for at, p in zip(starts, window, strict=True))
    plot_outline(axes["detail"], volume, rock, axis, detail)
    axes["detail"].set_title("Detail (white frame)", fontsize=10)
    row, column = (starts[other] - 0.5 for other in across(axis))
    axes["0"].add_patch(Rectangle((column, row), edge, edge, fill=False, color="white", zorder=5))

    if rock._recipe is None:
        plot_fractions(axes["counts"], rock)
    else:
        plot_histogram(axes["counts"], volume, rock)
    how = "" if rock.method is None else f" by {rock.method}"
    where = "" if rock.inside is None else " within the core (blue)"
    rival = ", and those of another reading in cyan" * bool(
        rock._recipe and rock._recipe.rival is not None
    )
    figure.suptitle(
        f"Porosity {rock.porosity:.4f}{where}{how}. The pores are outlined in orange{rival}."
    )
    return figure


def _scan_of(scan: RockLike, rock: Rock) -> Volume:
    if not isinstance(rock, Rock):
        raise InputError("Give the scan first, and then the rock that drp.segment made of it.")
    if rock._recipe is not None:
        return recipe_of(scan, rock)[0]
    volume = as_volume(scan, dimensions=(rock.pores.ndim,))
    if np.any(np.add(rock.origin, rock.pores.shape) > volume.data.shape):
        raise InputError(f"The rock is larger than this scan of shape {volume.data.shape}.")
    return volume


def _planes_to_show(rock: Rock) -> list[tuple[int, Window]]:
    window = rock._window
    middles = [(part.start + part.stop) // 2 for part in window]
    count, *others = extent(window)
    if count < 3:
        return [(0, along(window, 0, middles[0]))]
    # Side views of a thin stack show nothing, and those of a huge one read the whole file.
    if count < min(others) / 4 or rock.pores.size > _MOST_VOXELS_FOR_SIDE_VIEWS:
        indices = (window[0].start, middles[0], window[0].stop - 1)
        return [(0, along(window, 0, index)) for index in indices]
    return [(axis, along(window, axis, middles[axis])) for axis in range(3)]


def plot_outline(ax: Axes, volume: Volume, rock: Rock, axis: int, window: Window) -> None:
    """One plane of the scan, with the boundaries between its phases."""

    def plane(image: Any) -> Any:
        return read_block(image, within(window, rock._window)).squeeze(axis)

    grey = read_block(volume.data, window).squeeze(axis).astype(float)
    rows, columns = (np.arange(window[k].start, window[k].stop) for k in across(axis))
    low, high = grey.min(), grey.max()
    recipe = rock._recipe
    if recipe is not None and recipe.levels is not None:
        # A dense mineral would otherwise leave the pores and the grains both nearly black.
        low = recipe.levels.pore - 0.3 * recipe.levels.contrast
        high = recipe.levels.solid + 0.7 * recipe.levels.contrast
    down, right = (relative_steps(volume)[other] for other in across(axis))
    frame = (columns[0] - 0.5, columns[-1] + 0.5, rows[-1] + 0.5, rows[0] - 0.5)
    ax.imshow(grey, cmap="gray", vmin=low, vmax=high, extent=frame, aspect=down / right)

    width = float(np.clip(180 / max(grey.shape), 0.35, 1.1))
    outlines = [(plane(rock.pores), VERMILION, width)]
    if recipe is not None and rock.labels is not None:
        labels = plane(rock.labels)
        for phase in range(1, len(recipe.thresholds)):
            brighter = (labels > phase) & (labels < len(recipe.phases))
            outlines.insert(0, (brighter, _BOUNDARY_COLOURS[phase], 0.8 * width))
    if recipe is not None and recipe.rival is not None:
        other = recipe.grey(volume.data, window).squeeze(axis) <= recipe.rival
        other &= True if rock.inside is None else plane(rock.inside)
        outlines.insert(0, (other, _RIVAL_COLOUR, 0.8 * width))
    if rock.inside is not None:
        outlines.append((plane(rock.inside), BLUE, 1.4))
    for mask, colour, line in outlines:
        if min(mask.shape) > 1 and mask.any() and not mask.all():
            ax.contour(columns, rows, mask, [0.5], colors=colour, linewidths=line)
    flat = rock.pores.ndim == 2
    ax.set_title("Slice" if flat else f"Index {window[axis].start} on axis {axis}", fontsize=10)
    ax.set_ylabel(f"Axis {across(axis)[0] - flat} (voxels)")
    ax.set_xlabel(f"Axis {across(axis)[1] - flat} (voxels)")


def plot_histogram(ax: Axes, volume: Volume, rock: Rock) -> None:
    """The grey values of the sample that decided the thresholds, before and after treatment."""
    recipe = recipe_of(volume, rock)[1]
    sample = recipe.sample(volume.data, tile_windows(rock_region(recipe), recipe.core))
    raw = sample.gather_places(lambda window: read_block(volume.data, window)).astype(float)
    low, high = np.quantile(raw, [0.0005, 0.9995])
    low, high = min(low, recipe.thresholds[0]), max(high, recipe.thresholds[-1])
    edges = np.linspace(low, high, 201)
    if volume.data.dtype.kind in "iu":
        # Each bin spans equally many of the values in use, or the histogram would be a comb.
        step = float(np.gcd.reduce((raw - raw.min()).astype(np.int64))) or 1.0
        width = step * max(round((high - low) / step / 200), 1)
        low -= (low - raw.min()) % step
        edges = np.arange(low - step / 2, high + width, width)
    before, after = (np.histogram(grey, edges)[0] / raw.size for grey in (raw, sample.values))
    ax.stairs(after, edges, fill=True, color="0.8", label="Corrected and denoised")
    ax.stairs(before, edges, color=INK, linewidth=0.9, label="As scanned")
    for number, threshold in enumerate(recipe.thresholds):
        label = f"{' | '.join(recipe.phases[number : number + 2])}: {threshold:.5g}"
        ax.axvline(threshold, color=_BOUNDARY_COLOURS[number], label=label)
    if recipe.rival is not None:
        porosity = np.mean(sample.values <= recipe.rival)
        label = f"Other reading: {recipe.rival:.5g}, porosity {porosity:.2f}"
        ax.axvline(recipe.rival, color=_RIVAL_COLOUR, linestyle="--", label=label)
    ax.set(xlabel="Grey value", ylabel="Share of voxels per bin", yscale="log")
    ax.set(xlim=(edges[0], edges[-1]), ylim=(max(after.max(), 1e-3) / 3000, None))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)


def plot_fractions(ax: Axes, rock: Rock) -> None:
    """The share of each label."""
    names, shares = zip(*rock.fractions.items(), strict=True)
    bars = ax.bar(names, shares, color=[VERMILION if name == "pore" else "0.7" for name in names])
    ax.bar_label(bars, fmt="%.3f")
    ax.set_ylabel("Share of the rock's volume")
    ax.spines[["top", "right"]].set_visible(False)


def plot_threshold_sensitivity(result: Any) -> Figure:
    """Draw porosity and permeability against the threshold.

    Args:
        result: The result of `drp.threshold_sensitivity`.

    Returns:
        The figure.
    """
    table = result.table
    panels = {"porosity": POROSITY_LABEL}
    if result.axis is not None:
        name, unit = ("k_md", "mD") if table["k_md"].notna().all() else ("k_voxel", "voxel²")
        panels[name] = f"Permeability along axis {result.axis} ({unit})"
    figure = Figure(figsize=(4.6 * len(panels), 3.9), layout="constrained")
    for number, (name, label) in enumerate(panels.items(), start=1):
        ax = figure.add_subplot(1, len(panels), number)
        ax.axvline(result.threshold, color=VERMILION)
        ax.plot(table["threshold"], table[name], marker="o", color=INK, markersize=4.5)
        if name != "porosity" and not table["converged"].all():
            open_rows = table[~table["converged"]]
            ax.plot(open_rows["threshold"], open_rows[name], "x", color=BLUE, label="Not converged")
            ax.legend(frameon=False)
        ax.set(xlabel="Pore threshold (grey value)", ylabel=label)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.92", linewidth=0.6)
    chosen = Line2D([], [], color=VERMILION, label=f"Chosen threshold, {result.threshold:.5g}")
    figure.legend(handles=[chosen], loc="outside upper center", frameon=False)
    return figure
