"""Fuzzy cluster-wise regression: a plane for each rock type, and a share of each for a sample.

The fit is fuzzy c-regression (Hathaway and Bezdek 1993) with a fuzzifier of 2. Its memberships
come from the residuals, so they need the very value that is to be predicted. A new sample gets
its shares from where it lies instead, by a linear discriminant fitted to those memberships.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from drp.rockphysics._arrays import Array

_STARTS = 6
_ROUNDS = 100
_SETTLED = 1e-4
_MOST_SAMPLES = 1000

# Distance in the markers counts a little beside the residual, so that the clusters can be found
# again from the markers alone.
_MARKER_SHARE = 0.1
# In samples: how strongly each plane is tied to the plane of all samples.
_TIE = 0.05


@dataclass(frozen=True, eq=False)
class FuzzyRegression:
    """``planes`` and ``gate`` have a column for each cluster, and the intercepts in row 0."""

    planes: Array
    gate: Array

    def shares(self, markers: Array) -> Array:
        return softmax(with_intercept(markers) @ self.gate, axis=1)

    def __call__(self, x: Array, markers: Array) -> Array:
        return (self.shares(markers) * (with_intercept(x) @ self.planes)).sum(axis=1)


def fit_fuzzy(x: Array, markers: Array, y: Array, *, clusters: int, seed: int) -> FuzzyRegression:
    """Planes y(x). ``markers`` are the columns that may tell the clusters apart."""
    random = np.random.default_rng(seed)
    if len(y) > _MOST_SAMPLES:
        rows = random.choice(len(y), _MOST_SAMPLES, replace=False)
        x, markers, y = x[rows], markers[rows], y[rows]
    design = with_intercept(x)
    common = np.linalg.lstsq(design, y, rcond=None)[0]
    residual = y - design @ common
    scatter = residual.std() or 1.0
    centre, spread = markers.mean(axis=0), np.where(np.ptp(markers, axis=0), markers.std(axis=0), 1)
    places = (markers - centre) / spread
    tries = [
        _settle(design, residual / scatter, places, _first_weights(places, clusters, random))
        for _ in range(_STARTS)
    ]
    _, planes, weights = min(tries, key=lambda each: each[0])
    gate = _discriminant(places, weights)
    slopes = gate[1:] / spread[:, None]
    return FuzzyRegression(
        common[:, None] + scatter * planes, np.vstack([gate[0] - centre @ slopes, slopes])
    )


def with_intercept(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])


def _first_weights(places: Array, clusters: int, random: np.random.Generator) -> Array:
    seeds = places[random.choice(len(places), clusters, replace=False)]
    jitter = random.uniform(0.1, 1, (len(places), clusters))
    return _memberships(_squared_distances(places, seeds) + jitter) ** 2


def _settle(design: Array, y: Array, places: Array, weights: Array) -> tuple[float, Array, Array]:
    """Alternate planes and memberships. Gives the objective, the planes and the weights u²."""
    tie = _TIE * design.T @ design / len(y) + 1e-12 * np.eye(design.shape[1])
    for _ in range(_ROUNDS):
        weighted = weights.T[:, None, :] * design.T
        planes = np.linalg.solve(weighted @ design + tie, weighted @ y[:, None])[..., 0].T
        centres = weights.T @ places / weights.sum(axis=0)[:, None]
        distances = (y[:, None] - design @ planes) ** 2
        distances += _MARKER_SHARE * _squared_distances(places, centres)
        previous, weights = weights, _memberships(distances) ** 2
        if np.abs(weights - previous).max() < _SETTLED:
            break
    return float((weights * distances).sum()), planes.astype(float), weights


def _squared_distances(places: Array, centres: Array) -> Array:
    return np.square(places[:, None] - centres).sum(axis=2)


def _memberships(distances: Array) -> Array:
    closeness = 1 / (distances + 1e-12)
    return closeness / closeness.sum(axis=1, keepdims=True)


def _discriminant(places: Array, weights: Array) -> Array:
    """The log-odds of each cluster, for normal clouds of one shape."""
    weights = weights / weights.sum()
    sizes = weights.sum(axis=0)
    centres = weights.T @ places / sizes[:, None]
    offsets = places[:, None] - centres
    covariance = np.einsum("nc,nci,ncj->ij", weights, offsets, offsets)
    slopes = np.linalg.solve(covariance + 1e-3 * np.eye(len(covariance)), centres.T)
    return np.vstack([np.log(sizes) - np.einsum("ci,ic->c", centres, slopes) / 2, slopes])
