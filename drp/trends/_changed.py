"""Fitting cubes changed to other porosities: those that closed, and the doubt of the process."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_ndtr

from drp.trends._samples import Array
from drp.trends._trend import Trend

_FEWEST_FOR_A_CURVE = 8
# Bounds on the scatter in decades, and on its power of the porosity.
_SCATTERS, _SCATTER_POWERS = (0.02, 3.0), (-1.0, 0.0)
# No blocked cube is fitted farther below the lattice's limit, in decades.
_DEEPEST = 2.0
# In decades. It stands in where one process closes a cube that another leaves open.
_CLOSED = 2.0
_KNOTS = 17


def least_k(size: int, parts: int) -> float:
    """In voxel², the k of a cube whose only throat is one voxel of a lattice that is so much finer.

    A hole of radius r in a thin wall passes r³/3 at a unit pressure (Sampson 1891).
    """
    return (0.5 / parts) ** 3 / (3 * size)


def with_blocked(porosity: Array, k: Array, limit: float) -> tuple[Array, float] | None:
    """K with a stand-in for each 0, and the power of the porosity by which the scatter goes.

    A blocked cube has a K below the ``limit``. Its stand-in is the mean of such values, under the
    likeliest quadratic in log φ with normal scatter (Tobin 1958). None if too few cubes flow.
    """
    flows, x = k > 0, np.log10(porosity)
    if np.unique(x[flows]).size < _FEWEST_FOR_A_CURVE:
        return None
    x = x - x.mean()
    log_k, design = np.log10(np.where(flows, k, limit)), np.vander(x, 3)

    def standardised(point: Array) -> tuple[Array, Array]:
        scatter = np.exp(point[3]) * 10 ** (point[4] * x)
        return (log_k - design @ point[:3]) / scatter, scatter

    def cost(point: Array) -> float:
        z, scatter = standardised(point)
        return float(np.where(flows, z**2 / 2 + np.log(scatter), -log_ndtr(z)).sum())

    start = np.append(np.linalg.lstsq(design, log_k, rcond=None)[0], [np.log(0.3), -0.5])
    bounds = [*3 * [(None, None)], np.log(_SCATTERS), _SCATTER_POWERS]
    best = minimize(cost, start, method="L-BFGS-B", bounds=bounds).x
    z, scatter = standardised(best)
    below = scatter * (z + np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi))
    return np.where(flows, k, limit / 10 ** np.minimum(below, _DEEPEST)), float(best[4])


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
