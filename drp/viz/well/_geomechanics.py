"""The track plot of the geomechanics job."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from drp.logs.geomechanics._geomechanics import Geomechanics
from drp.viz._style import expect_result
from drp.viz.well._tracks import Track, lithology_track, plot_tracks


def plot_geomechanics(
    result: Geomechanics,
    *,
    top: float | None = None,
    base: float | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw velocities, moduli, strength and brittleness against depth.

    Shading marks predicted Vs and flagged rows, and each route has its own colour.

    Args:
        result: The result of `drp.geomechanics`.
        top: The first depth in metres. The default is where the curves begin.
        base: The last depth, likewise.
        figure: An empty figure to draw in. The default is a new pyplot figure.

    Returns:
        The figure.
    """
    expect_result(result, Geomechanics, "geomechanics")
    table = result.table

    def by_route(target: str) -> dict[str, np.ndarray]:
        routes = result.routes[result.routes["predicts"] == target]
        # The name of a local law is too long for a track.
        labels = routes["name"].mask(routes["status"] == "local", routes["formula"])
        return {
            name: table[target].where(table[f"{target}_route"] == number).to_numpy()
            for number, name in zip(routes["route"], labels, strict=True)
        }

    def track(label: str, curves: dict, shade: dict | None = None) -> list[Track]:
        shown = {name: log for name, log in curves.items() if not np.isnan(log).all()}
        marked = {name: rows for name, rows in (shade or {}).items() if rows.any()}
        return [Track(shown, label=label, shade=marked or None)] if shown else []

    has_minerals = table["brittleness_mineral"].notna().any()
    has_moduli = table["brittleness_dynamic"].notna().any()
    kind = "Dynamic " * (not has_minerals) + "Mineral " * (not has_moduli)
    indices = {"Dynamic": table["brittleness_dynamic"], "Mineral": table["brittleness_mineral"]}
    tracks = [
        *lithology_track(result.well),
        *track(
            "Velocity (km/s)",
            {"Vp": result.well.table["vp"], "Vs": table["vs"]},
            {"Vs predicted": table["vs_predicted"]},
        ),
        *track(
            "Dynamic modulus (GPa)",
            {"Young's": table["young_dynamic"], "Bulk": table["bulk"], "Shear": table["shear"]},
        ),
        *track("Poisson's ratio", {"Dynamic": table["poisson"]}),
        *track(
            "Static Young's (GPa)",
            by_route("young_static"),
            {"Flagged": table["young_static_flags"] > 0},
        ),
        *track("UCS (MPa)", by_route("ucs"), {"Flagged": table["ucs_flags"] > 0}),
        *track(
            "From UCS (MPa)",
            {
                "Static brittleness": table["brittleness_static"],
                "Tensile strength": table["tensile_strength"],
            },
        ),
        *track(f"{kind}brittleness".capitalize(), indices),
    ]
    return plot_tracks(result.well, tracks, top=top, base=base, figure=figure)
