"""The models that compete to predict Vs from logs, all fitted on the same rows."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from drp.logs.shear._inputs import Inputs, learn_inputs, straight_line
from drp.logs.shear._network import Network, train_network
from drp.logs.shear._rows import Rows
from drp.rockphysics._arrays import Array
from drp.rockphysics._correlation import apply
from drp.rockphysics._published import CORRELATIONS

PUBLISHED = tuple(
    name for name, each in CORRELATIONS.items() if (each.predicts, each.inputs) == ("vs", ("vp",))
)

_ANCHORS = ("brocher", "castagna_limestone")
_ANCHOR_RANGE = (1.5, 8.0)

# Ridge penalties: on the slope in (km/s)², on a curve as a share of its variance. Density and
# neutron respond to the frame that carries the wave. The others mostly mark a zone or a hole
# size, so what they seem to say about Vs seldom holds in the next interval.
_SLOPE_PENALTY = 0.02
_CURVE_PENALTY = {"density": 0.05, "neutron": 0.05}
_OTHER_PENALTY = 2.0

STEADY = ("anchored", "line")
_REACH_QUANTILE = 0.99

_HUBER_SIGMAS = 2.0
_HUBER_ROUNDS = 6

# Vs/Vp. Above the highest, Poisson's ratio is negative.
_RATIO_RANGE = (0.05, 1 / math.sqrt(2) - 1e-6)


@dataclass(frozen=True, eq=False)
class Members:
    """Each tuple of coefficients starts with its intercept.

    ``reach`` is how far, in km/s, each other member left the `STEADY` two on the training rows.
    """

    inputs: Inputs
    line: tuple[float, ...]
    linear: tuple[float, ...]
    anchored: tuple[float, ...]
    network: Network | None
    reach: dict[str, float]

    @property
    def names(self) -> tuple[str, ...]:
        return (*STEADY, "linear") + ("network",) * (self.network is not None)

    def predict(self, curves: Mapping[str, Array], names: Iterable[str]) -> dict[str, Array]:
        """Vs by each of the named members or published correlations. Vp must have no gaps."""
        vp, scaled = curves["vp"], self.inputs.scaled(curves)
        low, high = _RATIO_RANGE
        return {name: np.clip(self._raw(name, vp, scaled), low * vp, high * vp) for name in names}

    def reined(self, logs: Mapping[str, Array]) -> dict[str, Array]:
        """The members' Vs for a blend. One that strays beyond its `reach` is extrapolating."""
        low, high = _steady_range(logs)
        return {name: logs[name] for name in STEADY} | {
            name: np.clip(logs[name], low - reach, high + reach)
            for name, reach in self.reach.items()
            if name in logs
        }

    def _raw(self, name: str, vp: Array, scaled: Array) -> Array:
        if name == "line":
            return self.line[0] + self.line[1] * vp
        if name == "linear":
            return self.linear[0] + scaled[:, self.inputs.selected] @ self.linear[1:]
        if name == "anchored":
            trend = _published_trend(vp)
            offset, slope, *others = self.anchored
            return offset + (1 + slope) * trend + scaled[:, 1:] @ np.array(others)
        if name == "network" and self.network is not None:
            return self.network(scaled[:, self.inputs.selected])
        return _published(name, vp)


def fit_members(rows: Rows, *, threshold: float, epoch_rows: int | None, seed: int) -> Members:
    """With ``epoch_rows`` of None, there is no network."""
    inputs = learn_inputs(rows, threshold)
    vp, scaled = rows.curves["vp"], inputs.scaled(rows.curves)
    selected = scaled[:, inputs.selected]
    network = None
    if epoch_rows is not None:
        network = train_network(selected, rows.vs, epoch_rows=epoch_rows, seed=seed)

    trend = _published_trend(vp)
    shares = [_CURVE_PENALTY.get(each.name, _OTHER_PENALTY) for each in inputs.others]
    # A handful of rows says little, so it moves the published trend less.
    penalties = (np.array(shares) + len(shares) / len(rows)) * scaled[:, 1:].var(axis=0)
    anchored = _robust_ridge(
        np.column_stack([trend, scaled[:, 1:]]), rows.vs - trend, np.r_[_SLOPE_PENALTY, penalties]
    )
    linear = _ridge(selected, rows.vs, np.zeros(selected.shape[1]), np.ones(len(rows)))
    members = Members(inputs, straight_line(vp, rows.vs)[::-1], linear, anchored, network, {})
    logs = members.predict(rows.curves, members.names)
    reach = {
        name: float(np.quantile(np.abs(vs - np.clip(vs, *_steady_range(logs))), _REACH_QUANTILE))
        for name, vs in logs.items()
        if name not in STEADY
    }
    return replace(members, reach=reach)


def _steady_range(logs: Mapping[str, Array]) -> tuple[Array, Array]:
    first, second = (logs[name] for name in STEADY)
    return np.minimum(first, second), np.maximum(first, second)


def _published(name: str, vp: Array) -> Array:
    return np.nan_to_num(apply(CORRELATIONS[name], {"vp": vp}).values)


def _published_trend(vp: Array) -> Array:
    """The mean of a crustal and a limestone curve. Past their range, Vp/Vs stays as it was."""
    within = np.clip(vp, *_ANCHOR_RANGE)
    return np.mean([_published(name, within) for name in _ANCHORS], axis=0) * vp / within


def _ridge(x: Array, y: Array, penalties: Array, weights: Array) -> tuple[float, ...]:
    weights = weights / weights.sum()
    x_mean, y_mean = weights @ x, weights @ y
    weighted = (x - x_mean).T * weights
    normal = weighted @ (x - x_mean) + np.diag(penalties + 1e-12)
    slopes = np.linalg.solve(normal, weighted @ (y - y_mean))
    return (float(y_mean - x_mean @ slopes), *slopes.tolist())


def _robust_ridge(x: Array, y: Array, penalties: Array) -> tuple[float, ...]:
    """Huber's weights keep cycle skips and washouts from steering the fit."""
    weights = np.ones(len(y))
    for _ in range(_HUBER_ROUNDS):
        coefficients = _ridge(x, y, penalties, weights)
        size = np.abs(y - coefficients[0] - x @ coefficients[1:]) + 1e-9
        weights = np.minimum(1, _HUBER_SIGMAS * 1.4826 * np.median(size) / size)
    return coefficients
