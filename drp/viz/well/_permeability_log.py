"""The tracks of a permeability log."""

from __future__ import annotations

from matplotlib.figure import Figure

from drp.logs._permeability_log import PermeabilityLog
from drp.viz._style import INK, expect_result
from drp.viz.well._tracks import Curve, Track, lithology_track, plot_tracks


def plot_permeability_log(
    result: PermeabilityLog,
    *,
    top: float | None = None,
    base: float | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw the porosity, and the permeability with its band. Extrapolated depths are shaded.

    Args:
        result: The result of `drp.permeability_log`.
        top: The first depth in metres. The default is where the porosity begins.
        base: The last depth, likewise.
        figure: An empty figure to draw in. The default is a new pyplot figure.

    Returns:
        The figure.
    """
    expect_result(result, PermeabilityLog, "permeability_log")
    well, table = result.well, result.table
    present = [name for name in well.table if well.table[name].notna().any()]
    shade = {"Outside the fitted range": table["outside"]}
    curves: dict[str, Curve] = {"Trend": "K_TREND"}
    if "permeability" in present:
        curves[well.chosen["permeability"]] = "permeability"
    tracks = [
        *lithology_track(well),
        *(Track(name) for name in [n for n in ("gamma", "shale") if n in present][:1]),
        Track(
            {"Porosity": table["porosity"]},
            label=f"Porosity, {result._porosity} (v/v)",
            shade=shade,
        ),
        Track(
            curves,
            label="Permeability (mD)",
            band=("K_LOW", "K_HIGH"),
            band_label=f"{100 * result.level:g}% band",
            shade=shade,
        ),
    ]
    first, last = table["depth"][table["porosity"].notna()].iloc[[0, -1]]
    top, base = first if top is None else top, last if base is None else base
    drawn = plot_tracks(well, tracks, top=top, base=base, figure=figure)
    if result.cores is not None:
        ax, flowing = drawn.axes[-1], result.cores[result.cores["permeability"] > 0]
        ax.plot(
            flowing["permeability"], flowing["depth"], "o", color=INK, markersize=2, label="Cores"
        )
        low, high = ax.get_xlim()
        ax.set_xlim(
            min(low, flowing["permeability"].min()), max(high, flowing["permeability"].max())
        )
        ax.legend(fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0))
    drawn.set_figwidth(0.9 + 2.6 * len(tracks))
    return drawn
