"""Fitting the improved law: how far to shrink it, and how sure the result is."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from drp.trends._estimate import (
    Estimate,
    Uncertainty,
    inverse_factor,
    jacobian,
    residual_scatter,
    widen_for_overlap,
)
from drp.trends._improved_search import (
    LEAST_RISE,
    STRENGTHS,
    Curve,
    Problem,
    Rise,
    law_parameters,
    log_odds,
    shortest_step,
)
from drp.trends._samples import Array, Samples

# The number of porosities at which K is held to rise.
_CHECKS = 1025
_CHECKS_IN_A_FOLD = 33
# Stands in for an infinite strength in sums.
_RIGID = 1e6
# There the exponent may well change by 2 to 5, against a scatter of half a decade.
_OVER_A_WIDE_RANGE = (0.1, 1e-2)


def improved_log_k(
    porosity: Array, a: float, b: float, c: float, d: float, e: float, scale: float = 1.0
) -> NDArray:
    exponent = (c * porosity + d) * porosity + e
    return np.log10(scale * (a * porosity + b)) + exponent * log_odds(porosity)


def fit_improved(samples: Samples, *, free: bool = False) -> Estimate:
    """Rising and shrunk by cross-validation, or with ``free`` the plain least-squares optimum."""
    problem = Problem(samples, checks=0 if free else _CHECKS)
    strength = 0.0 if free else _cross_validated_strength(samples)
    point = problem.solve(strength)
    # On a narrow range, a weakly shrunk fit can trade its constants off by hundreds of decades.
    while not free and strength < np.inf and abs(point[0] - samples.log_k.mean()) > 100:
        strength = STRENGTHS[STRENGTHS.index(strength) - 1]
        point = problem.solve(strength)

    notes = []
    if not free:
        notes.append(_describe_shrinkage(strength, samples.has_fractal_prior))
        if Rise(samples.porosity_range, _CHECKS).at(point).min() < 1.001 * LEAST_RISE:
            notes.append(
                "Over some or all of the range a free fit would have K fall with porosity. "
                "The trend is held level there."
            )
    parameters = law_parameters(point, samples.porosity_range)
    return Estimate(
        parameters=dict(zip("abcde", parameters.tolist(), strict=True)),
        uncertainty=_uncertainty(problem, point, strength),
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


def _cross_validated_strength(samples: Samples) -> float:
    """The strongest shrinkage whose error is within one standard error of the least."""
    errors = np.full((len(STRENGTHS), len(samples)), np.inf)
    for held_out in samples.folds():
        training = samples[~held_out]
        if training.distinct_porosities < 2:
            return np.inf
        problem = Problem(training, checks=_CHECKS_IN_A_FOLD)
        curve = Curve(samples.porosity[held_out], samples.porosity_range)
        for row, strength in enumerate(problem.strengths):
            predicted = curve.at(problem.solve(strength, rough=True))
            misses = (predicted - samples.log_k[held_out]) * samples.weights[held_out]
            errors[row, held_out] = misses**2
    if samples.scatter:
        return min(_OVER_A_WIDE_RANGE, key=lambda each: errors[STRENGTHS.index(each)].mean())
    best = errors.mean(axis=1).argmin()
    for strength, excess in zip(STRENGTHS, errors[:best] - errors[best], strict=False):
        if excess.mean() < excess.std() / np.sqrt(samples.independent_rows):
            return strength
    return STRENGTHS[best]


def _uncertainty(problem: Problem, point: Array, chosen: float) -> Uncertainty:
    """The spread of the true curve about the fit, for the law linearised there.

    Shrinkage is a Gaussian prior on the shape. Taking the chosen strength as known would leave
    out its bias, so the posterior is averaged over all strengths, weighted by their evidence.
    """
    samples = problem.samples
    design = jacobian(problem.curve.at, point) * samples.weights[:, None]
    residuals = (samples.log_k - problem.curve.at(point)) * samples.weights
    rise = jacobian(problem.rise.at, point)
    allowed_fall = np.maximum(problem.rise.at(point) - LEAST_RISE, 0)

    def posterior(strength: float) -> tuple[Array, Array, float]:
        """Its covariance factor at unit scatter, its mean less the fit, and its log evidence."""
        root = np.sqrt(min(strength, _RIGID))
        stacked = np.vstack([design, root * np.eye(5)[2:]])
        target = np.r_[residuals, root * (problem.prior - point[2:])]
        factor = inverse_factor(stacked)
        shift = factor @ ((stacked @ factor).T @ target)
        # A curve that falls is ruled out here too, or its distance would widen the band.
        shortfall = -allowed_fall - rise @ shift
        if (shortfall > 1e-9).any():
            shift = shift + factor @ shortest_step(rise @ factor, shortfall)
        if not strength:
            return factor, shift, 0.0
        cost = max(np.sum((target - stacked @ shift) ** 2), 1e-300)
        simplicity = np.linalg.slogdet(factor)[1] + 3 * np.log(root)
        return factor, shift, simplicity - (len(samples) - 2) / 2 * np.log(cost)

    scatter, freedom = residual_scatter(samples, residuals, design @ posterior(chosen)[0])
    # No shrinkage is an improper prior with no evidence of its own: it stands alone if chosen.
    factors, shifts, evidence = zip(
        *map(posterior, STRENGTHS[:-1] if chosen else [0.0]), strict=True
    )
    spreads = [
        np.sqrt(share)
        * np.column_stack([scatter * widen_for_overlap(samples, factor, design @ factor), shift])
        for factor, shift, share in zip(factors, shifts, softmax(evidence), strict=True)
    ]
    square = np.transpose(np.linalg.qr(np.hstack(spreads).T, mode="r"))
    rows = jacobian(lambda at: law_parameters(at, samples.porosity_range), point) @ square
    return Uncertainty(
        scatter=scatter,
        degrees_of_freedom=freedom,
        covariance_factor=dict(zip("abcde", map(tuple, rows.tolist()), strict=True)),
    )
