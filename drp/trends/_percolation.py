"""Fitting Kozeny-Carman with a percolation threshold."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from drp.trends._estimate import Estimate, estimate_at
from drp.trends._samples import Array, Samples

# Thresholds as shares of the lowest porosity that flows. They crowd toward it, where K plunges.
_SHARES = 1 - np.geomspace(1, 1e-3, 60)


def percolation_log_k(porosity: Array, scale: float, threshold: float) -> NDArray:
    flowing = porosity - threshold
    return np.log10(scale) + 3 * np.log10(flowing) - 2 * np.log10(1 - flowing)


def fit_percolation(samples: Samples) -> Estimate:
    """Least squares, with the threshold from 0 to just below the lowest porosity that flows."""

    def cost(threshold: float) -> float:
        levels = samples.log_k - percolation_log_k(samples.porosity, 1.0, threshold)
        return float(samples.mean((levels - samples.mean(levels)) ** 2))

    grid = _SHARES * samples.porosity_range[0]
    best = int(np.argmin([cost(threshold) for threshold in grid]))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    search = minimize_scalar(cost, bounds=bracket, method="bounded", options={"xatol": 1e-12})
    threshold = float(min(grid[best], search.x, key=cost))
    if threshold > 1e-9:
        return estimate_at(percolation_log_k, samples, {"threshold": threshold})
    return replace(
        estimate_at(percolation_log_k, samples, {"threshold": 0.0}),
        notes=("The best threshold is 0, so this curve is the plain Kozeny-Carman one.",),
    )
