"""Fitting cubes changed to other porosities: those that closed, and the doubt of the process."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.trends._samples import Array, Scatter
from drp.trends._trend import Trend

_FEWEST_FOR_A_CURVE = 8
# A rock made of cubes has about the mean of their K to this power (Noetinger 1994).
_POWER = 1 / 3
_ROUNDS = 30
_SCATTER_POWERS = np.linspace(-2.5, 0, 26)
# In decades. It stands in where one process closes a cube that another leaves open.
_CLOSED = 2.0
_KNOTS = 17


def unresolved_k(size: int, parts: Array) -> Array:
    """In voxel², the k of a cube whose throat is half as wide as a lattice so much finer can show.

    A hole of radius r in a thin wall passes r³/3 at a unit pressure (Sampson 1891).
    """
    return (0.25 / parts) ** 3 / (3 * size)


def as_parts_of_a_rock(porosity: Array, k: Array) -> tuple[Array, Scatter] | None:
    """K to fit in place of each cube's, and how their scatter goes with porosity.

    Near the percolation threshold, the mean of log K over the cubes that flow is too high, and
    over all it is −∞. The mean of the cube root counts a blocked cube as the 0 that it is. The
    values returned are that root, linearised in log K about a quadratic in log φ through its mean:
    the working response of McCullagh and Nelder (1989). None if too few cubes flow.
    """
    flows, x = k > 0, np.log(porosity)
    if np.unique(x[flows]).size < _FEWEST_FOR_A_CURVE:
        return None
    x = x - x.mean()
    design, roots, scatter = np.vander(x, 3), k**_POWER, Scatter()
    curve = np.polyval(np.polyfit(x[flows], np.log(roots[flows]), 1), x)
    for _ in range(_ROUNDS):
        misses, weights = roots / np.exp(curve) - 1, 1 / scatter.at(porosity)
        step = design @ np.linalg.lstsq(design * weights[:, None], misses * weights, rcond=None)[0]
        curve += step / max(2, 4 * np.abs(step).max())
        scatter = _likeliest_scatter(porosity, misses - step)
    return np.exp((curve + roots / np.exp(curve) - 1) / _POWER), scatter


def _likeliest_scatter(porosity: Array, misses: Array) -> Scatter:
    floors = np.quantile(porosity, np.linspace(0, 0.5, 6))
    shapes = np.maximum(porosity, floors[:, None])[:, None] ** _SCATTER_POWERS[:, None]
    costs = np.log(shapes).mean(-1) + np.log(((misses / shapes) ** 2).mean(-1) + 1e-300) / 2
    floor, power = np.unravel_index(costs.argmin(), costs.shape)
    factor = np.mean(shapes[floor, power] ** 2) ** -0.5
    return Scatter(float(factor), float(_SCATTER_POWERS[power]), float(floors[floor]))


def closing_porosity(porosity: Array, closed: NDArray[np.bool_]) -> float:
    """The porosity up to which most cubes are closed, or 0."""
    order = np.argsort(porosity, kind="stable")
    lead = np.cumsum(np.where(closed[order], 1, -1))
    return float(porosity[order][lead.argmax()]) if lead.max() > 0 else 0.0


def over_a_range(trends: Mapping[str, Trend], table: pd.DataFrame) -> dict[str, Trend]:
    """The trends of a study with changed cubes: from where most flow, with the process's doubt."""
    table = table[table["converged"] & ~table["unresolved"]]
    porosity, closed = table["porosity"].to_numpy(float), table["blocked"].to_numpy(bool)
    closing = closing_porosity(porosity, closed)
    above = porosity[~closed & (porosity > closing)]
    finished = {}
    for law, trend in trends.items():
        low, high = trend.porosity_range
        if closing and above.size and above.min() < high:
            low = float(above.min())
            note = (
                f"Up to porosity {closing:.3f} most subvolumes are closed, so the trend begins at "
                f"{low:.3f}. Below that the rock may well be sealed."
            )
            trend = replace(trend, porosity_range=(low, high), notes=(*trend.notes, note))
        doubt = _process_doubt(table[table["changed"]], np.geomspace(low, high, _KNOTS))
        finished[law] = replace(trend, _uncertainty=replace(trend._uncertainty, model_doubt=doubt))
    return finished


def _process_doubt(changed: pd.DataFrame, knots: Array) -> dict[str, tuple[float, ...]]:
    """How far below and above the other processes put log₁₀ K, at each knot.

    On either side of the scan's porosity, the difference is fitted as a line through it.
    """
    below, above = np.zeros((2, len(knots)))
    if len(changed):
        moved = np.log10(changed["porosity"].clip(1e-6) / changed["scanned_porosity"].clip(1e-6))
        at = np.log10(knots / changed["scanned_porosity"].median())
    for name in ("k_voxel_uniform", "k_voxel_proportional") if len(changed) else ():
        with np.errstate(all="ignore"):
            ratio = np.log10(changed[name] / changed["k_voxel"])
        difference = ratio.where(~np.isinf(ratio), _CLOSED * np.sign(ratio))
        for side in (-1, 1):
            if (rows := difference.notna() & (side * moved > 0)).any():
                slope = difference[rows] @ moved[rows] / (moved[rows] @ moved[rows])
                line = slope * at * (side * at > 0)
                below, above = np.maximum(below, -line), np.maximum(above, line)
    doubt = {"porosity": knots, "below": below, "above": above}
    return {name: tuple(values.tolist()) for name, values in doubt.items()}
