"""Archie's law, F = a/φᵐ, fitted to formation factors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from drp._checks import check_choice, check_level, check_number
from drp._notes import warn
from drp._result import Result
from drp.errors import DrpWarning, InputError
from drp.trends._estimate import inverse_factor, residual_scatter, widen_for_overlap
from drp.trends._samples import (
    Array,
    Samples,
    as_column,
    as_numbers,
    check_fractions,
    refuse_rows,
)

_LEVEL = 0.95


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ArchieFit(Result):
    """Archie's law F = a/φᵐ for the formation factor F at the porosity φ.

    Attributes:
        m: The cementation exponent.
        a: The factor, as it was fitted or given.
        m_interval: The 95% confidence interval of m.
        a_interval: That of a. Both ends are a itself if it was given.
        r2: The share of the variance of log F that the law explains. With a given it can be
            negative, and it is NaN if F does not vary.
        rmse: The root mean square of the residuals in log₁₀ F.
        porosity_range: The lowest and the highest porosity that was fitted.
        fitted_count: The rows in the fit.
    """

    m: float
    a: float
    m_interval: tuple[float, float]
    a_interval: tuple[float, float]
    r2: float
    rmse: float
    porosity_range: tuple[float, float]
    fitted_count: int
    _scatter: float
    _freedom: float
    # Times its own transpose, this is the covariance of m and, if it was fitted, of log₁₀ a.
    _factor: Array
    _DERIVED = ("equation",)

    @property
    def equation(self) -> str:
        """The law with its constants, as text."""
        return f"F = {self.a:.4g} / φ^{self.m:.4g}"

    def predict(self, phi: ArrayLike) -> Any:
        """The formation factor F = a/φᵐ (Archie 1942).

        Args:
            phi: One porosity or an array of them, as fractions.

        Returns:
            F, which has no unit: a float for one porosity, an array for many.
        """
        porosity = as_numbers(phi, "porosity")
        check_fractions(porosity)
        with np.errstate(divide="ignore"):
            value = self.a * porosity**-self.m
        return value if np.ndim(value) else float(value)

    def band(
        self,
        phi: ArrayLike,
        level: float = _LEVEL,
        *,
        kind: Literal["prediction", "confidence"] = "prediction",
    ) -> tuple[Any, Any]:
        """A band round the fitted law, as in `Trend.band`.

        Args:
            phi: One porosity or an array of them, as fractions.
            level: The probability that the band covers, between 0 and 1.
            kind: ``"prediction"`` for a band that holds one new sample, or ``"confidence"`` for one
                that holds the law itself.

        Returns:
            The lower and the upper formation factor at each porosity.
        """
        check_choice(kind, "band", ("prediction", "confidence"))
        check_level(level)
        centre = self.predict(phi)
        with np.errstate(all="ignore"):
            design = _design(as_numbers(phi, "porosity"), len(self._factor))
            variance = np.square(design @ self._factor).sum(axis=-1)
            variance += self._scatter**2 * (kind == "prediction")
            ratio = 10 ** (stdtrit(self._freedom, (1 + level) / 2) * np.sqrt(variance))
            return centre / ratio, centre * ratio

    def __repr__(self) -> str:
        return (
            f"ArchieFit(m={self.m:.4g}, m_interval=({self.m_interval[0]:.4g}, "
            f"{self.m_interval[1]:.4g}), a={self.a:.4g}, r2={self.r2:.3f}, "
            f"fitted_count={self.fitted_count})"
        )

    def _facts(self) -> dict[str, Any]:
        a_fitted = len(self._factor) > 1
        return {
            "Equation": self.equation,
            "95% limits of m": "{:.4g} to {:.4g}".format(*self.m_interval),
            "95% limits of a": "{:.4g} to {:.4g}".format(*self.a_interval) if a_fitted else None,
            "For porosity φ": "{:.3f} to {:.3f}".format(*self.porosity_range),
            "R²": self.r2,
            "Samples": self.fitted_count,
        }


def fit_archie(
    porosity: ArrayLike, formation_factor: ArrayLike, *, a: float | None = 1.0
) -> ArchieFit:
    """Fit F = a/φᵐ (Archie 1942; Winsauer et al. 1952) by least squares in log F.

    Blocked samples, whose F is infinite, and rows with a NaN are left out, with a warning.

    Args:
        porosity: Fractions, 0–1.
        formation_factor: The resistivity of each brine-filled sample over the brine's.
        a: The factor to hold, or None to fit it too. That needs a wide range of porosity.

    Returns:
        m and a with their 95% confidence intervals, and the scores of the fit.

    Examples:
        These samples follow F = 1/φ²:

        >>> import drp
        >>> fit = drp.fit_archie([0.1, 0.2, 0.25, 0.4], [100, 25, 16, 6.25])
        >>> print(f"m = {fit.m:.2f}")
        m = 2.00
    """
    if a is not None:
        check_number(a, "factor a of Archie's law, unless it is None to fit it,", above=0)
    phi = as_column(porosity, "porosity")
    factor = as_column(formation_factor, "formation factor", rows=phi.size)
    check_fractions(phi)
    refuse_rows(factor <= 0, "The formation factor is 0 or less", "Remove null values.")
    used = np.isfinite(phi) & np.isfinite(factor)
    refuse_rows(used & (phi == 0), "Porosity is 0 with a finite F", "Remove those rows.")
    fit = fit_rows(phi[used], factor[used], a)
    if not used.all():
        rows = f"{np.count_nonzero(~used)} of {used.size} rows are blocked or lack a value"
        warn(DrpWarning(f"{rows}, and are left out of the fit of Archie's law."))
    return fit


def fit_rows(
    phi: Array, factor: Array, a: float | None, origins: Array | None = None, size: float = 0
) -> ArchieFit:
    """Fit checked rows. Those of cubes that share rock get wider intervals."""
    constants = 1 if a is not None else 2
    design = _design(phi, constants)
    if phi.size <= constants or np.linalg.matrix_rank(design, tol=1e-9) < constants:
        raise InputError(
            f"Too few points for Archie's law: it needs {constants + 1} samples with a finite "
            f"formation factor, at {'a porosity below 1' if a else 'different porosities'}, and "
            f"has {phi.size}."
        )
    log_f = np.log10(factor)
    target = log_f - math.log10(a or 1)
    inverse = inverse_factor(design)
    basis = design @ inverse
    fitted = inverse @ (basis.T @ target)
    residuals = target - design @ fitted
    limits = float(phi.min()), float(phi.max())
    samples = Samples(phi, log_f, limits, origins=origins, size=size)
    scatter, freedom = residual_scatter(samples, residuals, basis)
    spread = scatter * widen_for_overlap(samples, inverse, basis)
    half = stdtrit(freedom, (1 + _LEVEL) / 2) * np.linalg.norm(spread, axis=1)
    ends = fitted + np.outer([-1, 0, 1], half)
    with np.errstate(over="ignore"):
        low_a, best_a, high_a = (10 ** ends[:, 1]).tolist() if a is None else [float(a)] * 3
    if not 0 < best_a < math.inf:
        raise InputError("The porosities span too narrow a range to fit Archie's a. Give a=1.")
    return ArchieFit(
        m=float(fitted[0]),
        a=best_a,
        m_interval=(float(ends[0, 0]), float(ends[2, 0])),
        a_interval=(low_a, high_a),
        r2=float(1 - np.mean(residuals**2) / log_f.var()) if np.ptp(log_f) else math.nan,
        rmse=float(np.sqrt(np.mean(residuals**2))),
        porosity_range=limits,
        fitted_count=phi.size,
        _scatter=scatter,
        _freedom=freedom,
        _factor=spread,
    )


def _design(phi: Array, constants: int) -> Array:
    return np.stack([-np.log10(phi), np.ones_like(phi)][:constants], axis=-1)
