"""Fitting cubes changed to other porosities: those that closed, and the doubt of the process."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.trends._samples import Array
from drp.trends._trend import Trend

# If half the cubes are blocked, the median one is the tightest that flows, about two deviations
# below their mean. Blocked cubes at four deviations put the mean of all there.
_BLOCKED_DEVIATIONS = 4
_LEAST_DEVIATION = 0.25
_FEWEST_FOR_A_CURVE = 6
_KOZENY_SLOPE = 3
# In decades. It stands in where one process closes a cube that another leaves open.
_CLOSED = 2.0
_KNOTS = 17


def stand_ins(porosity: Array, k: Array, blocked: Array) -> Array | None:
    """K to fit for cubes that are blocked at these porosities, given those that flow."""
    if np.unique(porosity).size < _FEWEST_FOR_A_CURVE:
        return None
    x, at = np.log10(porosity), np.log10(blocked)
    curve = np.polynomial.Polynomial.fit(x, np.log10(k), 2)
    tight = x <= max(at.max(), np.sort(x)[_FEWEST_FOR_A_CURVE - 1])
    deviation = max(np.sqrt(np.mean((np.log10(k) - curve(x))[tight] ** 2)), _LEAST_DEVIATION)
    inside, slope = at.clip(x.min(), x.max()), max(curve.deriv()(x.min()), _KOZENY_SLOPE)
    return 10 ** (
        curve(inside) + slope * np.minimum(at - inside, 0) - _BLOCKED_DEVIATIONS * deviation
    )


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
