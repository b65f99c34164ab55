"""Figures of a fluid substitution."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drp._checks import check_choice
from drp.logs._lithology import NO_RESERVOIR
from drp.logs.substitution._result import METHODS, QUANTITIES, Substitution
from drp.rockphysics._pore_shapes import WORST_MISFIT
from drp.viz import _style
from drp.viz.well._tracks import Track, lithology_track, plot_tracks

_METHOD_COLOURS = (_style.VERMILION, _style.GREEN, _style.PURPLE)


def plot_substitution(
    result: Substitution,
    kind: Literal["tracks", "changes", "histograms"] = "tracks",
    *,
    figure: Figure | None = None,
) -> Figure:
    """Draw what a new pore fluid does to a well's logs.

    Args:
        result: The result of `drp.substitute_well`.
        kind: "tracks" for the logs before and after, "changes" for their differences against depth,
            or "histograms" for those differences in per cent.
        figure: An empty figure to draw in. The default is a new pyplot figure.

    Returns:
        The figure.
    """
    _style.expect_result(result, Substitution, "substitute_well")
    check_choice(kind, "kind", ("tracks", "changes", "histograms"))
    table = result.table
    if kind == "histograms":
        return _histograms(table[table["status"] == "substituted"], figure)
    tracks = _states(table) if kind == "tracks" else _differences(table)
    rows = result.well.between(*table["depth"].iloc[[0, -1]])
    rocks = lithology_track(rows) if kind == "tracks" else []
    return plot_tracks(rows, [*rocks, *tracks], figure=figure)


def _after(table: pd.DataFrame, name: str) -> dict[str, pd.Series]:
    """A quantity with the new fluid, by each method that has it."""
    columns = {label: f"{name}_{ending}" for label, ending in METHODS.values()}
    changed = table["status"] == "substituted"
    return {label: table[each].where(changed) for label, each in columns.items() if each in table}


def _states(table: pd.DataFrame) -> list[Track]:
    status = table["status"]
    shade = {
        "No result": status.isin(["missing", "unphysical"]),
        "Unchanged": status.isin(["shale", "tight", "same fluid", *NO_RESERVOIR]),
    }
    volumes = {
        "Porosity": table["porosity"],
        "Water in place": table["water_saturation"],
        "Shale": table["shale"],
    }
    logs = [
        Track({"In place": table[name], **_after(table, name)}, label=f"{label} ({unit})")
        for name, (label, unit) in QUANTITIES.items()
    ]
    fitted = table.where(table["misfit"] <= WORST_MISFIT)
    cracks = Track(
        {"Best fit": fitted["crack"]},
        label="Cracks (share of pores)",
        limits=(0, 1),
        band=(fitted["crack_low"], fitted["crack_high"]),
        band_label="Moduli within 1%",
        shade={"Not dilute": table["crowded"]} if "crowded" in table else None,
    )
    return [Track(volumes, label="Fraction", limits=(0, 1.02), shade=shade), *logs, cracks]


def _differences(table: pd.DataFrame) -> list[Track]:
    beyond = table.get("frame_extrapolated")
    tracks = []
    for name, (label, unit) in QUANTITIES.items():
        # The first colour is that of the rock in place, here as in the other figures.
        changes = {"In place": 0 * table[name]}
        changes |= {method: new - table[name] for method, new in _after(table, name).items()}
        shade = {"Beyond the images": beyond} if beyond is not None and name == "vp" else None
        tracks.append(Track(changes, label=f"{label} change ({unit})", shade=shade))
    return tracks


def _histograms(table: pd.DataFrame, figure: Figure | None) -> Figure:
    if figure is None:
        from matplotlib import pyplot  # Only here, since it looks for a display.

        figure = pyplot.figure()
    figure.set_size_inches(12, 3.4)
    figure.set_layout_engine("constrained")
    axes = figure.subplots(1, len(QUANTITIES))
    for ax, (name, (label, _)) in zip(axes, QUANTITIES.items(), strict=True):
        percents = {
            method: 100 * (new / table[name] - 1).replace(np.inf, np.nan).dropna()
            for method, new in _after(table, name).items()
        }
        # Rounded, so that a change that is the same everywhere does not get bins of no width.
        edges = np.histogram_bin_edges(np.concatenate(list(percents.values())).round(6), 40)
        for (method, values), colour in zip(percents.items(), _METHOD_COLOURS, strict=False):
            ax.hist(values.round(6), edges, histtype="step", color=colour, label=method)
        _style.finish_axes(ax, "Depths" if ax is axes[0] else "", f"{label} change (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
