"""What a fit yields, and the least-squares fit that serves any law with a scale factor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from drp.errors import InputError
from drp.trends._samples import Array, Samples

LogK = Callable[..., NDArray]
"""log₁₀ K from porosity and a law's parameters by name. It must take complex numbers too."""


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """What the bands are drawn from.

    ``scatter`` is the standard deviation of one sample about the trend, in log₁₀ K. The fitted
    parameters have the covariance F·Fᵀ, and ``covariance_factor`` holds F's rows by name: they
    are so strongly correlated that the covariance itself would lose its digits.
    ``model_doubt`` is how far "below" and "above" another model would put log₁₀ K, by "porosity".
    ``scatter_law`` holds the ``Scatter`` of the samples, if they have one.
    """

    scatter: float
    degrees_of_freedom: float
    covariance_factor: dict[str, tuple[float, ...]]
    model_doubt: dict[str, tuple[float, ...]] = field(default_factory=dict)
    scatter_law: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Estimate:
    parameters: dict[str, float]
    uncertainty: Uncertainty
    regressions: dict[str, tuple[float, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def jacobian(function: Callable[[NDArray], NDArray], point: Array) -> Array:
    """Derivatives along a new last axis. A complex step has no rounding error to fear."""
    steps = np.diag(1e-20 * np.where(point == 0, 1e-80, np.abs(point)))
    columns = [function(point + 1j * step).imag / step.sum() for step in steps]
    return np.stack(columns, axis=-1)


def gradient(
    log_k: LogK, porosity: Array, parameters: Mapping[str, float], names: list[str]
) -> Array:
    """Derivatives of log₁₀ K by the named parameters."""
    return jacobian(
        lambda values: log_k(porosity, **{**parameters, **dict(zip(names, values, strict=True))}),
        np.array([parameters[name] for name in names]),
    )


def inverse_factor(design: Array) -> Array:
    """F with F·Fᵀ = (AᵀA)⁻¹, for a design A whose columns may differ hugely in size."""
    sizes = np.abs(design).max(axis=0)
    return np.linalg.pinv(np.linalg.qr(design / sizes, mode="r")) / sizes[:, None]


def residual_scatter(samples: Samples, residuals: Array, basis: Array) -> tuple[float, float]:
    """The scatter about a trend, and its degrees of freedom (Satterthwaite 1946).

    ``basis`` is the fit's design times its `inverse_factor`: basis·basisᵀ is the hat matrix.
    """
    if samples.correlation is None:
        left = freedom = len(samples) - np.sum(basis**2)
    else:
        unexplained = samples.correlation - basis @ (basis.T @ samples.correlation)
        left = np.trace(unexplained)
        freedom = left**2 / max(np.sum(unexplained * unexplained.T), 1e-300)
    # A fold of a tiny table can be fitted exactly. Its bands are never drawn.
    return float(np.sqrt(residuals @ residuals / max(left, 1e-12))), float(max(freedom, 1.0))


def widen_for_overlap(samples: Samples, factor: Array, basis: Array) -> Array:
    """The covariance factor of a fit that took its rows as independent, given that they overlap."""
    if samples.correlation is None:
        return factor
    excess = basis.T @ (samples.correlation @ basis - basis)
    values, vectors = np.linalg.eigh(np.eye(len(excess)) + excess)
    return factor @ vectors * np.sqrt(values.clip(0))


def power_of_ten(exponent: float) -> float:
    """A fitted scale factor from its logarithm."""
    if not abs(exponent) < 270:
        raise InputError(
            "The porosities span too narrow a range for this law: its constants run off to "
            "infinity. Add samples of other porosities, or fit law='kozeny_carman'."
        )
    return float(10.0**exponent)


def fit_exponents(
    log_k: LogK,
    samples: Samples,
    names: Sequence[str],
    bounds: Mapping[str, tuple[float, float]],
) -> Estimate:
    """Least squares for ``scale`` and the named exponents, in which log₁₀ K is linear."""
    if not names:
        return estimate_at(log_k, samples, {})
    origin = {"scale": 1.0, **dict.fromkeys(names, 0.0)}
    design = gradient(log_k, samples.porosity, origin, list(names))
    target = samples.log_k - log_k(samples.porosity, **origin)
    low, high = np.transpose([bounds.get(name, (-np.inf, np.inf)) for name in names])
    design = (design - samples.mean(design)) * samples.weights[:, None]
    target = (target - samples.mean(target)) * samples.weights
    best = lsq_linear(design, target, (low, high), "bvls", tol=1e-14)
    estimate = estimate_at(log_k, samples, dict(zip(names, best.x.tolist(), strict=True)))
    if held := [name for name, active in zip(names, best.active_mask, strict=True) if active]:
        note = (
            f"The bounds on D_t hold {' and '.join(held)} back from the best fit. The confidence "
            "band does not allow for that bias."
        )
        return replace(estimate, notes=(note,))
    return estimate


def estimate_at(
    log_k: LogK,
    samples: Samples,
    shape: Mapping[str, float],
    *,
    fixed: Mapping[str, float] | None = None,
) -> Estimate:
    """The best ``scale`` for the fitted constants ``shape``, and the uncertainty of them all."""
    held = dict(fixed or {})
    log_scales = samples.log_k - log_k(samples.porosity, scale=1.0, **held, **shape)
    level, weights = samples.mean(log_scales), samples.weights
    fitted = {"scale": power_of_ten(level), **shape}

    design = gradient(log_k, samples.porosity, fitted | held, list(fitted)) * weights[:, None]
    factor = inverse_factor(design)
    scatter, freedom = residual_scatter(samples, (log_scales - level) * weights, design @ factor)
    factor = scatter * widen_for_overlap(samples, factor, design @ factor)
    return Estimate(
        parameters=fitted | held,
        uncertainty=Uncertainty(
            scatter=scatter,
            degrees_of_freedom=freedom,
            covariance_factor=dict(zip(fitted, map(tuple, factor.tolist()), strict=True)),
        ),
    )
