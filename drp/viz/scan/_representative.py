"""Porosity and permeability against the size of a sample."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drp._checks import check_choice
from drp.simulate.flow._representative import RepresentativeVolume
from drp.viz._style import (
    BLUE,
    FITTED,
    GREEN,
    POROSITY_LABEL,
    axes_or_new,
    expect_result,
    finish_axes,
    save_figure,
)


def plot_representative_volume(
    result: RepresentativeVolume,
    quantity: Literal["k", "porosity"] = "k",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the permeability or the porosity of every cube against its edge.

    The mean and one standard deviation are drawn over the band in which the quantity counts as
    settled.

    Args:
        result: The result of `drp.representative_volume`.
        quantity: ``"k"`` or ``"porosity"``.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    expect_result(result, RepresentativeVolume, "representative_volume")
    check_choice(quantity, "quantity", ("k", "porosity"))
    ax = axes_or_new(ax)
    rows, limit = result.by_size, result.limits[quantity]
    sizes, mean, spread = rows["size"], rows[f"{quantity}_mean"], rows[f"{quantity}_spread"]
    values = result.values(quantity)

    name = "Permeability" if quantity == "k" else "Porosity"
    notes = [
        f"{rows[kind].sum()} {kind}" for kind in ("blocked", "unconverged") if rows[kind].any()
    ]
    label = "Cubes" + (f" ({', '.join(notes)})" if notes and quantity == "k" else "")
    style: dict[str, Any] = FITTED | {"markersize": 3.5, "alpha": 0.45, "markeredgewidth": 0}
    ax.plot(result.table["size"], values, linestyle="none", label=label, clip_on=False, **style)
    ax.errorbar(
        sizes, mean, mean * spread, color=BLUE, capsize=4, label="Mean ± standard deviation"
    )
    if spread.notna().any():
        level = mean[spread.notna()].iloc[-1]
        band: dict[str, Any] = {"color": GREEN, "alpha": 0.18, "linewidth": 0}
        ax.axhspan(
            level * (1 - limit), level * (1 + limit), label=f"Limit, ±{100 * limit:g}%", **band
        )
    settled = result.k_size if quantity == "k" else result.porosity_size
    if settled is not None:
        ax.axvline(settled, color=GREEN, linestyle="--", linewidth=1)
    verdict = "does not settle" if settled is None else f"settles from {settled} voxels"
    ax.set_title(f"{name} {verdict}", fontsize=10, loc="left")

    finish_axes(ax, f"Permeability $k$ ({result.unit})" if quantity == "k" else POROSITY_LABEL)
    ax.set(xscale="log", xlabel="Edge of a cube (voxels)")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    if quantity == "k" and (typical := np.median(mean.fillna(0))) > 0:
        # Small cubes run from blocked to many times the mean: linear near 0, logarithmic above.
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(typical / 3)), linscale=0.4)
    ax.set_ylim(bottom=0)
    ax.legend(edgecolor="none", framealpha=0.9, fontsize=9)
    return ax


def save_representative_figure(result: RepresentativeVolume, path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_representative_volume(result, "porosity", ax=left)
    plot_representative_volume(result, "k", ax=right)
    save_figure(figure, path, 200)
