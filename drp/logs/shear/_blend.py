"""Blind folds, and the weights that they give to the members of a blend."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from drp.logs.shear._rows import Rows
from drp.rockphysics._arrays import Array

FOLDS = 5

# Five intervals are little evidence, so the weights start here and must be pulled away.
_PRIOR = {"anchored": 0.65, "line": 0.35, "linear": 0.0, "network": 0.0}
_PULL = 1.0
_NEGLIGIBLE = 0.01


def interval_folds(rows: Rows) -> NDArray[np.int_]:
    """For each row, which continuous fifth of its own well it lies in."""
    counts = np.unique(rows.well, return_counts=True)[1]
    if counts.max() < FOLDS:
        return np.arange(len(rows)) * FOLDS // len(rows)
    return np.concatenate([np.arange(count) * FOLDS // count for count in counts])


def well_folds(rows: Rows) -> NDArray[np.int_]:
    """Each well is a fold. More than five wells share five folds."""
    return rows.well % FOLDS


def blend_weights(errors: Mapping[str, Array]) -> dict[str, float]:
    """Weights, at least 0 and summing to 1, from each member's errors on blind rows.

    They minimise MSE/MSE₀ + pull·|w − prior|², where MSE₀ is that of the best member. So a member
    that is far better than the rest takes all the weight, and a small lead moves little.
    """
    matrix = np.column_stack(list(errors.values()))
    best = max(float(np.square(matrix).sum(axis=0).min()), 1e-12 * len(matrix))
    misfit = np.linalg.qr(matrix, mode="r") / np.sqrt(best)
    count = len(errors)
    prior = np.array([_PRIOR[name] for name in errors])
    # Where Σw = 1 the objective is |Aw|². Its minimum there is the NNLS solution below, rescaled.
    design = np.vstack([misfit, np.sqrt(_PULL) * (np.eye(count) - prior[:, None]), np.ones(count)])
    weights = nnls(design, np.r_[np.zeros(len(design) - 1), 1])[0]
    weights[weights < _NEGLIGIBLE * weights.sum()] = 0
    return dict(zip(errors, (weights / weights.sum()).tolist(), strict=True))


def blended(predictions: Mapping[str, Array], weights: Mapping[str, float]) -> Array:
    return np.sum([weight * predictions[name] for name, weight in weights.items() if weight], 0)
