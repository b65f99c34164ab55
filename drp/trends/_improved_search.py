"""The least-squares search for the improved law, K = (aφ + b)(φ/(1 − φ))^(cφ² + dφ + e).

With t running from −1 to 1 over the porosities and x = log₁₀(φ/(1 − φ)), the law is

    log₁₀ K = level + (e₀ + e₁t + e₂t²)x + log₁₀(1 + t·tanh(tilt)).

Any tilt keeps K > 0, and for a given tilt the rest is linear least squares. A *point* is the
array (level, e₀, e₁, e₂, tilt). Shrinkage pulls its last three entries, the *shape*, toward the
prior's; the level and the mean exponent e₀ are always left to the data.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar, nnls

from drp.trends._dimensions import fractal_constants, regress_dimensions
from drp.trends._estimate import inverse_factor, power_of_ten
from drp.trends._samples import Array, Samples

# Strongest first. A strength is (scatter of log₁₀ K / plausible departure of the shape)².
STRENGTHS = (np.inf, 10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 0.0)
# The least d ln K/d ln(φ/(1 − φ)). Above 0, so that K also rises between the checked porosities.
LEAST_RISE = 0.01

_TILTS = np.sinh(np.linspace(-2.5, 2.5, 41))
_CONSTANTS = 5
_LN10 = np.log(10)


def log_odds(porosity: Array) -> Array:
    return np.log10(porosity / (1 - porosity))


def _centre(porosity_range: tuple[float, float]) -> tuple[float, float]:
    low, high = porosity_range
    return (high + low) / 2, (high - low) / 2


def law_parameters(point: NDArray, porosity_range: tuple[float, float]) -> NDArray:
    """a, b, c, d and e."""
    middle, half = _centre(porosity_range)
    level, e0, e1, e2, tilt = point
    scale = power_of_ten(level.real) * 10 ** (level - level.real)
    a = scale * np.tanh(tilt) / half
    c = e2 / half**2
    d = e1 / half - 2 * c * middle
    return np.array([a, scale - a * middle, c, d, e0 - (c * middle + d) * middle])


def _prior_shape(samples: Samples) -> Array:
    """e₁, e₂ and tilt of the fractal trend, or of a constant exponent with no dimensions."""
    if not samples.has_fractal_prior:
        return np.zeros(3)
    middle, half = _centre(samples.porosity_range)
    a, b, c, d, _ = fractal_constants(regress_dimensions(samples)).values()
    tilt = np.arctanh(a * half / (a * middle + b))
    return np.array([(2 * c * middle + d) * half, c * half**2, tilt])


class Curve:
    """log₁₀ K at some porosities: ``linear`` times a point's first four entries, plus a bend."""

    def __init__(self, porosity: Array, porosity_range: tuple[float, float]) -> None:
        middle, half = _centre(porosity_range)
        self.t = (porosity - middle) / half
        x = log_odds(porosity)
        self.linear = np.column_stack([np.ones_like(x), x, x * self.t, x * self.t**2])

    def bend(self, tilt: NDArray | float) -> NDArray:
        return np.log10(1 + np.multiply.outer(np.tanh(tilt), self.t))

    def at(self, point: NDArray) -> NDArray:
        return self.linear @ point[:4] + self.bend(point[4])


class Rise(Curve):
    """The same for d log₁₀ K/dx, at porosities that crowd toward the ends of the range."""

    def __init__(self, porosity_range: tuple[float, float], count: int) -> None:
        middle, half = _centre(porosity_range)
        t = self.t = np.cos(np.linspace(0, np.pi, count))
        porosity = middle + half * t
        self.dt_dx = _LN10 * porosity * (1 - porosity) / half
        stretch = log_odds(porosity) * self.dt_dx
        self.linear = np.column_stack([0 * t, 1 + 0 * t, t + stretch, t**2 + 2 * t * stretch])

    def bend(self, tilt: NDArray | float) -> NDArray:
        slope = np.tanh(tilt)[..., None]
        return slope / (1 + slope * self.t) * self.dt_dx / _LN10


class Problem:
    """One table's fit at any strength, with K held to rise at ``checks`` porosities."""

    def __init__(self, samples: Samples, *, checks: int) -> None:
        self.samples = samples
        self.curve = Curve(samples.porosity, samples.porosity_range)
        self.rise = Rise(samples.porosity_range, checks)
        self.prior = _prior_shape(samples)
        # Too few porosities leave an unshrunk fit undetermined.
        self.strengths = STRENGTHS[: None if samples.distinct_porosities > _CONSTANTS else -1]

    def solve(self, strength: float, *, rough: bool = False) -> Array:
        """The best point. A ``rough`` one predicts as well, but its constants are less exact."""
        profile = _Profile(self, strength)
        if strength == np.inf:
            return profile.best_point(self.prior[2])[1]

        # The cost with no constraint is a cheap lower bound, which rules out most tilts.
        tilts = np.union1d(_TILTS, self.prior[2])
        costs = profile.unconstrained(tilts)[0]
        lowest = np.inf
        for index in np.argsort(costs):
            if costs[index] > lowest:
                break
            costs[index] = profile.best_point(tilts[index])[0]
            lowest = min(lowest, costs[index])

        brackets = _valleys(tilts, costs)[: 1 if strength else 3]
        if not strength and not rough:
            # The constants nearly stand in for each other, so a valley may hide a close twin.
            low, high = brackets[0]
            closer = np.linspace(2 * low - high, 2 * high - low, 301).clip(tilts[0], tilts[-1])
            brackets += _valleys(closer, profile.unconstrained(closer)[0])[:2]
        searches = [
            minimize_scalar(
                lambda tilt: profile.best_point(tilt)[0],
                bounds=bracket,
                method="bounded",
                options={"xatol": 1e-3 if rough and strength else 1e-9},
            )
            for bracket in brackets
        ]
        candidates = [tilts[costs.argmin()], *(search.x for search in searches)]
        return min(map(profile.best_point, candidates), key=lambda found: found[0])[1]


def _valleys(tilts: Array, costs: Array) -> list[tuple[float, float]]:
    """The tilts on either side of each local minimum, the deepest first."""
    walls = np.pad(costs, 1, constant_values=np.inf)
    minima = np.flatnonzero((costs <= walls[:-2]) & (costs <= walls[2:]))
    sides = np.pad(tilts, 1, mode="edge")
    return [(sides[index], sides[index + 2]) for index in minima[np.argsort(costs[minima])]]


class _Profile:
    """The least cost at one strength, as a function of the tilt."""

    def __init__(self, problem: Problem, strength: float) -> None:
        self.problem = problem
        # The unknowns are departures from the prior; at infinite strength e₁ and e₂ have none.
        self.start = np.array([0, 0, *problem.prior[:2]])
        self.strength, unknowns = (0.0, 2) if strength == np.inf else (strength, 4)
        penalty = np.sqrt(self.strength) * np.eye(4)[2:]
        self.weights = problem.samples.weights
        linear = problem.curve.linear * self.weights[:, None]
        design = np.vstack([linear, penalty])[:, :unknowns]
        # In these coordinates the cost is a plain distance from the unconstrained optimum.
        self.to_point = np.eye(4, unknowns) @ inverse_factor(design)
        self.to_curve = linear @ self.to_point
        self.to_penalty = penalty @ self.to_point
        self.to_rise = problem.rise.linear @ self.to_point
        self.target = problem.samples.log_k - problem.curve.linear @ self.start
        self.needed_rise = LEAST_RISE - problem.rise.linear @ self.start

    def unconstrained(self, tilt: NDArray | float) -> tuple[NDArray, NDArray]:
        target = (self.target - self.problem.curve.bend(tilt)) * self.weights
        optimum = target @ self.to_curve
        cost = np.square(target - optimum @ self.to_curve.T).sum(axis=-1)
        cost += np.square(optimum @ self.to_penalty.T).sum(axis=-1)
        return cost + self.strength * (tilt - self.problem.prior[2]) ** 2, optimum

    def best_point(self, tilt: float) -> tuple[float, Array]:
        cost, optimum = self.unconstrained(tilt)
        shortfall = self.needed_rise - self.problem.rise.bend(tilt) - self.to_rise @ optimum
        if (shortfall > 0).any():
            step = shortest_step(self.to_rise, shortfall)
            cost, optimum = cost + step @ step, optimum + step
        return float(cost), np.append(self.start + self.to_point @ optimum, tilt)


def shortest_step(matrix: Array, least: Array) -> Array:
    """The shortest z with matrix·z ≥ least, through its dual (Lawson and Hanson 1974)."""
    lengths = np.linalg.norm(matrix, axis=1)
    distances = least / lengths
    scale = distances.max()
    dual = np.vstack([matrix.T / lengths, distances / scale])
    goal = np.eye(len(dual))[-1]
    residual = dual @ nnls(dual, goal, maxiter=10_000)[0] - goal
    return -scale * residual[:-1] / residual[-1]
