"""Fitting the improved law, K = (aφ + b)(φ/(1 − φ))^(cφ² + dφ + e).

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
from drp.trends._estimate import (
    Estimate,
    Uncertainty,
    inverse_factor,
    jacobian,
    power_of_ten,
    residual_scatter,
)
from drp.trends._samples import Array, Samples

# Strongest first. A strength is (scatter of log₁₀ K / plausible departure of the shape)².
_STRENGTHS = (np.inf, 10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 0.0)
_TILTS = np.sinh(np.linspace(-2.5, 2.5, 41))
# The least d ln K/d ln(φ/(1 − φ)). Above 0, so that K also rises between the checked porosities.
_LEAST_RISE = 0.01
_CHECKS_IN_A_FOLD = 33
_CHECKS = 1025
_CONSTANTS = 5
_LN10 = np.log(10)


def improved_log_k(
    porosity: Array, a: float, b: float, c: float, d: float, e: float, scale: float = 1.0
) -> NDArray:
    exponent = (c * porosity + d) * porosity + e
    return np.log10(scale * (a * porosity + b)) + exponent * _log_odds(porosity)


def fit_improved(samples: Samples, *, free: bool = False) -> Estimate:
    """Rising and shrunk by cross-validation, or with ``free`` the plain least-squares optimum."""
    problem = _Problem(samples, checks=0 if free else _CHECKS)
    strength = 0.0 if free else _cross_validated_strength(samples)
    point = problem.solve(strength, precision=1e-10)
    parameters = _parameters(point, samples.porosity_range)

    notes = []
    least_rise = _Rise(samples.porosity_range, _CHECKS).at(point).min()
    if free and least_rise < 0:
        notes.append("This free fit has K falling with porosity over part of its range.")
    if not free:
        notes.append(_describe_shrinkage(strength, bool(samples.measured)))
        if least_rise < 1.001 * _LEAST_RISE:
            notes.append(
                "Over some or all of the range the data would have K fall with porosity. "
                "The trend is held level there."
            )
    return Estimate(
        parameters=dict(zip("abcde", parameters.tolist(), strict=True)),
        uncertainty=_uncertainty(problem, point, strength, (0.0,) if free else problem.strengths),
        notes=tuple(notes),
    )


def _describe_shrinkage(strength: float, fractal_prior: bool) -> str:
    prior = "the fractal trend's shape" if fractal_prior else "a constant exponent (Xu-Yu)"
    if strength == np.inf:
        return (
            f"Cross-validation found no support for a departure from {prior}, "
            "so only the level and the mean exponent were fitted."
        )
    if strength == 0:
        return "Cross-validation chose no shrinkage: the data bear all five constants."
    return f"The fit was shrunk toward {prior}, with strength {strength:g} by cross-validation."


def _log_odds(porosity: Array) -> Array:
    return np.log10(porosity / (1 - porosity))


def _centre(porosity_range: tuple[float, float]) -> tuple[float, float]:
    low, high = porosity_range
    return (high + low) / 2, (high - low) / 2


def _parameters(point: NDArray, porosity_range: tuple[float, float]) -> NDArray:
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
    if not samples.measured:
        return np.zeros(3)
    middle, half = _centre(samples.porosity_range)
    a, b, c, d, _ = fractal_constants(regress_dimensions(samples)).values()
    tilt = np.arctanh(a * half / (a * middle + b))
    return np.array([(2 * c * middle + d) * half, c * half**2, tilt])


class _Curve:
    """log₁₀ K at some porosities: ``linear`` times a point's first four entries, plus a bend."""

    def __init__(self, porosity: Array, porosity_range: tuple[float, float]) -> None:
        middle, half = _centre(porosity_range)
        self.t = (porosity - middle) / half
        x = _log_odds(porosity)
        self.linear = np.column_stack([np.ones_like(x), x, x * self.t, x * self.t**2])

    def bend(self, tilt: NDArray | float) -> NDArray:
        return np.log10(1 + np.multiply.outer(np.tanh(tilt), self.t))

    def at(self, point: NDArray) -> NDArray:
        return self.linear @ point[:4] + self.bend(point[4])


class _Rise(_Curve):
    """The same for d log₁₀ K/dx, at porosities that crowd toward the ends of the range."""

    def __init__(self, porosity_range: tuple[float, float], count: int) -> None:
        middle, half = _centre(porosity_range)
        t = self.t = np.cos(np.linspace(0, np.pi, count))
        porosity = middle + half * t
        self.dt_dx = _LN10 * porosity * (1 - porosity) / half
        stretch = _log_odds(porosity) * self.dt_dx
        self.linear = np.column_stack([0 * t, 1 + 0 * t, t + stretch, t**2 + 2 * t * stretch])

    def bend(self, tilt: NDArray | float) -> NDArray:
        slope = np.tanh(tilt)[..., None]
        return slope / (1 + slope * self.t) * self.dt_dx / _LN10


class _Problem:
    """One table's fit at any strength, with K held to rise at ``checks`` porosities."""

    def __init__(self, samples: Samples, *, checks: int) -> None:
        self.samples = samples
        self.curve = _Curve(samples.porosity, samples.porosity_range)
        self.rise = _Rise(samples.porosity_range, checks)
        self.prior = _prior_shape(samples)
        # Too few porosities leave an unshrunk fit undetermined.
        self.strengths = _STRENGTHS[: None if samples.distinct_porosities > _CONSTANTS else -1]

    def solve(self, strength: float, *, precision: float) -> Array:
        """The best point. ``precision`` is that of its tilt."""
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

        # Unshrunk, the constants nearly stand in for each other, so valleys can be narrow.
        walls = np.pad(costs, 1, constant_values=np.inf)
        valleys = np.flatnonzero((costs <= walls[:-2]) & (costs <= walls[2:]))
        candidates = [tilts[costs.argmin()]]
        for index in valleys[np.argsort(costs[valleys])][: 1 if strength else 3]:
            search = minimize_scalar(
                lambda tilt: profile.best_point(tilt)[0],
                bounds=(tilts[max(index - 1, 0)], tilts[min(index + 1, tilts.size - 1)]),
                method="bounded",
                options={"xatol": precision},
            )
            candidates.append(search.x)
        return min(map(profile.best_point, candidates), key=lambda found: found[0])[1]


class _Profile:
    """The least cost at one strength, as a function of the tilt."""

    def __init__(self, problem: _Problem, strength: float) -> None:
        self.problem = problem
        # The unknowns are departures from the prior; at infinite strength e₁ and e₂ have none.
        self.start = np.array([0, 0, *problem.prior[:2]])
        self.strength, unknowns = (0.0, 2) if strength == np.inf else (strength, 4)
        penalty = np.sqrt(self.strength) * np.eye(4)[2:]
        design = np.vstack([problem.curve.linear, penalty])[:, :unknowns]
        # In these coordinates the cost is a plain distance from the unconstrained optimum.
        self.to_point = np.eye(4, unknowns) @ inverse_factor(design)
        self.to_curve = problem.curve.linear @ self.to_point
        self.to_penalty = penalty @ self.to_point
        self.to_rise = problem.rise.linear @ self.to_point
        self.target = problem.samples.log_k - problem.curve.linear @ self.start
        self.needed_rise = _LEAST_RISE - problem.rise.linear @ self.start

    def unconstrained(self, tilt: NDArray | float) -> tuple[NDArray, NDArray]:
        target = self.target - self.problem.curve.bend(tilt)
        optimum = target @ self.to_curve
        cost = np.square(target - optimum @ self.to_curve.T).sum(axis=-1)
        cost += np.square(optimum @ self.to_penalty.T).sum(axis=-1)
        return cost + self.strength * (tilt - self.problem.prior[2]) ** 2, optimum

    def best_point(self, tilt: float) -> tuple[float, Array]:
        cost, optimum = self.unconstrained(tilt)
        shortfall = self.needed_rise - self.problem.rise.bend(tilt) - self.to_rise @ optimum
        if (shortfall > 0).any():
            step = _shortest_step(self.to_rise, shortfall)
            cost, optimum = cost + step @ step, optimum + step
        return float(cost), np.append(self.start + self.to_point @ optimum, tilt)


def _shortest_step(matrix: Array, least: Array) -> Array:
    """The shortest z with matrix·z ≥ least, through its dual (Lawson and Hanson 1974)."""
    lengths = np.linalg.norm(matrix, axis=1)
    distances = least / lengths
    scale = distances.max()
    dual = np.vstack([matrix.T / lengths, distances / scale])
    goal = np.eye(len(dual))[-1]
    residual = dual @ nnls(dual, goal, maxiter=10_000)[0] - goal
    return -scale * residual[:-1] / residual[-1]


def _cross_validated_strength(samples: Samples) -> float:
    """The strongest shrinkage whose error is within one standard error of the least."""
    errors = np.full((len(_STRENGTHS), len(samples)), np.inf)
    for held_out in samples.folds():
        training = samples[~held_out]
        if training.distinct_porosities < 2:
            return np.inf
        problem = _Problem(training, checks=_CHECKS_IN_A_FOLD)
        curve = _Curve(samples.porosity[held_out], samples.porosity_range)
        for row, strength in enumerate(problem.strengths):
            predicted = curve.at(problem.solve(strength, precision=1e-3 if strength else 1e-8))
            errors[row, held_out] = (predicted - samples.log_k[held_out]) ** 2
    best = errors.mean(axis=1).argmin()
    for strength, excess in zip(_STRENGTHS, errors[:best] - errors[best], strict=False):
        if excess.mean() < excess.std() / np.sqrt(samples.independent_rows):
            return strength
    return _STRENGTHS[best]


def _uncertainty(
    problem: _Problem, point: Array, chosen: float, strengths: tuple[float, ...]
) -> Uncertainty:
    """The spread of the true curve about the fit, for the law linearised there.

    Shrinkage is a Gaussian prior on the shape. Taking the chosen strength as known would leave
    out its bias, so the posterior is averaged over all strengths, weighted by their evidence.
    """
    samples = problem.samples
    # Rows that overlap count for less.
    weight = np.sqrt(samples.independent_rows / len(samples))
    design = weight * jacobian(problem.curve.at, point)
    residuals = weight * (samples.log_k - problem.curve.at(point))
    to_prior = np.r_[0, 0, problem.prior - point[2:]]

    def posterior(strength: float) -> tuple[Array, Array, float]:
        """Its covariance factor at unit scatter, its mean less the fit, and its cost."""
        root = np.sqrt(min(strength, 1e6))
        stacked = np.vstack([design, root * np.eye(5)[2:]])
        target = np.r_[residuals, root * to_prior[2:]]
        factor = inverse_factor(stacked)
        shift = factor @ ((stacked @ factor).T @ target)
        return factor, shift, float(np.sum((target - stacked @ shift) ** 2))

    constants = float(np.sum((design @ posterior(chosen)[0]) ** 2))
    scatter, freedom = residual_scatter(samples, residuals @ residuals / weight**2, constants)

    # No shrinkage is an improper prior with no evidence of its own: it stands alone if chosen.
    candidates = [strength for strength in strengths if strength > 0] if chosen else [0.0]
    spreads, evidence = [], []
    for strength in candidates:
        factor, shift, cost = posterior(strength)
        spreads.append(np.column_stack([scatter * factor, shift]))
        evidence.append(
            np.linalg.slogdet(factor)[1]
            + 1.5 * np.log(min(strength, 1e6))
            - max(samples.independent_rows - 2, 1) / 2 * np.log(max(cost, 1e-300))
            if strength
            else 0.0
        )
    shares = np.exp(np.array(evidence) - max(evidence))
    shares /= shares.sum()
    spread = np.hstack([np.sqrt(share) * each for share, each in zip(shares, spreads, strict=True)])
    factor = np.linalg.qr(spread.T, mode="r").T
    factor = jacobian(lambda at: _parameters(at, samples.porosity_range), point) @ factor
    return Uncertainty(
        scatter=scatter,
        degrees_of_freedom=freedom,
        covariance_factor=dict(zip("abcde", map(tuple, factor.tolist()), strict=True)),
    )
