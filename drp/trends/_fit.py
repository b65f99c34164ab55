"""Fitting one law to a table, and scoring it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.rockphysics._scores import r_squared, rmse
from drp.trends._laws import LAWS, Law, find_law
from drp.trends._samples import Array, Samples, as_column, as_numbers, check_rows, sorted_samples
from drp.trends._trend import Trend


@dataclass(frozen=True)
class LeftOut:
    """The rows of a table that are counted but not fitted, and the notes that all laws share."""

    blocked: int
    unconverged: int
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The options of `fit_trend`, checked."""

    unit: str | None = None
    free: bool = False
    d_t_bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and not isinstance(self.unit, str):
            raise InputError(f"The unit must be text, such as 'mD', not {self.unit!r}.")
        if self.d_t_bounds is not None:
            bounds = as_numbers(self.d_t_bounds, "D_t bound")
            if bounds.shape != (2,) or not bounds[0] < bounds[1]:
                raise InputError(
                    "The bounds on D_t must be a lower and a higher number, such as (1, 3), "
                    f"not {self.d_t_bounds!r}."
                )
            object.__setattr__(self, "d_t_bounds", tuple(bounds.tolist()))

    def check_laws(self, laws: Sequence[Law], *, with_dimensions: bool = False) -> None:
        """Refuse a law that cannot be fitted, and bounds that would do nothing."""
        if not with_dimensions and any(law.needs_dimensions for law in laws):
            raise InputError(
                "The fractal trend needs dimensions measured on subvolumes: drp.run_study fits it."
            )
        if self.d_t_bounds and not any(law.d_t_lines for law in laws):
            bounded = " and ".join(law.name for law in LAWS.values() if law.d_t_lines)
            raise InputError(f"Bounds on D_t apply only to the laws {bounded}.")


def fit_trend(
    porosity: ArrayLike,
    permeability: ArrayLike,
    law: str = "improved",
    *,
    free: bool = False,
    d_t_bounds: tuple[float, float] | None = None,
    unit: str | None = None,
) -> Trend:
    """Fit a permeability law to samples by least squares in log₁₀ K.

    The default is the improved law of Ghaffari and Karimpouli (2017):

        K = (aφ + b)(φ/(1 − φ))^(cφ² + dφ + e)

    It is held to rise with φ over the data, and is shrunk toward a constant exponent as far as
    cross-validation favours.

    Args:
        porosity: Of each sample, as a fraction.
        permeability: Of each sample, in any one unit, which the trend keeps. Rows with K = 0 are
            counted and reported, not fitted.
        law: One of the thirteen that `drp.permeability_laws` lists.
        free: Whether to lift both restraints on the improved law. That gives the plain
            least-squares optimum, which is seldom physical.
        d_t_bounds: Limits of the tortuosity dimension D_t that the exponents of "henderson" and
            "xu_yu" imply. ``(1, 3)`` keeps it physical.
        unit: The name of the unit of ``permeability``, such as "mD".

    Returns:
        The trend, with its parameters, its scores in log₁₀ K, and ``predict`` and ``band``.

    Examples:
        These samples follow K = 1000 φ³/(1 − φ)², which is 12.5 mD at φ = 0.2:

        >>> import numpy as np
        >>> import drp
        >>> phi = np.array([0.10, 0.14, 0.18, 0.22, 0.26, 0.30])
        >>> trend = drp.fit_trend(phi, 1000 * phi**3 / (1 - phi) ** 2, "kozeny_carman", unit="mD")
        >>> print(f"{trend.predict(0.2):.1f} {trend.unit}")
        12.5 mD
    """
    record = find_law(law)
    options = FitOptions(unit=unit, free=free, d_t_bounds=d_t_bounds)
    options.check_laws([record])
    return fit_law(record, *independent_samples(porosity, permeability), options)[0]


def independent_samples(porosity: ArrayLike, permeability: ArrayLike) -> tuple[Samples, LeftOut]:
    """The rows to fit, and those that are blocked."""
    phi = as_column(porosity, "porosity")
    k = as_column(permeability, "permeability", rows=phi.size)
    check_rows(phi, k)
    blocked = k == 0
    left_out = LeftOut(int(blocked.sum()), 0, describe_blocked(phi[blocked], phi[~blocked]))
    return sorted_samples(phi[~blocked], k[~blocked]), left_out


def describe_blocked(blocked: Array, flowing: Array) -> tuple[str, ...]:
    """A note on the rows with K = 0, from their porosities and those of the fitted rows."""
    if not blocked.size:
        return ()
    note = f"Blocked (K = 0) and not fitted: {count_samples(blocked.size)}."
    if flowing.size:
        note += (
            f" Blocking occurs up to porosity {blocked.max():.3g} and flow down to "
            f"{flowing.min():.3g}; the trend describes only rock that flows."
        )
    return (note,)


def count_samples(count: int) -> str:
    return "1 sample" if count == 1 else f"{count} samples"


def fit_law(
    law: Law, samples: Samples, left_out: LeftOut, options: FitOptions
) -> tuple[Trend, Array]:
    """One law's trend, and its error in log₁₀ K on each row when that row is held out."""
    _check_bearable(law, samples, left_out, options.free)
    estimate = law.estimate(samples, free=options.free, d_t_bounds=options.d_t_bounds)
    fitted = law.log_k(samples.porosity, **estimate.parameters)
    errors = _held_out_errors(law, samples, options)
    trend = Trend(
        law=law.name,
        unit=options.unit,
        parameters=estimate.parameters,
        r2=r_squared(fitted, samples.log_k),
        rmse=rmse(fitted * samples.weights, samples.log_k * samples.weights),
        cv_rmse=float(np.sqrt(np.mean(errors**2))),
        porosity_range=samples.porosity_range,
        fitted_count=len(samples),
        blocked_count=left_out.blocked,
        unconverged_count=left_out.unconverged,
        notes=(*left_out.notes, *estimate.notes),
        regressions=estimate.regressions,
        _uncertainty=replace(estimate.uncertainty, scatter_law=tuple(samples.scatter or ())),
    )
    return replace(trend, notes=(*trend.notes, *_doubts(trend))), errors


def _doubts(trend: Trend) -> Iterator[str]:
    implied = trend.implied_d_t
    values = " and ".join(f"{d_t:.3g} (from {name})" for name, d_t in implied.items())
    if trend.unphysical_d_t:
        yield (
            f"The {trend.label} fit implies D_t = {values}. That is unphysical, as D_t lies from "
            "1 to 3: read this fit as an empirical curve."
        )
    elif len(implied) > 1:
        yield f"The {trend.label} fit implies D_t = {values}. In theory the two are equal."
    if not trend.rises:
        yield (
            f"The {trend.label} trend has K falling with porosity over some or all of its range, "
            "which is not physical."
        )
    if trend.r2 <= 0:
        yield f"The {trend.label} trend fits no better than one constant K would (R² ≤ 0)."


def _held_out_errors(law: Law, samples: Samples, options: FitOptions) -> Array:
    """Every fold repeats the whole fit, choice of shrinkage included."""
    predicted = np.empty(len(samples))
    for held_out in samples.folds():
        training = samples[~held_out]
        if training.distinct_porosities <= max(len(law.exponents), bool(law.fit)):
            raise InputError(
                f"Too few different porosities to cross-validate the {law.label} law: "
                "nearly all samples have the same one."
            )
        estimate = law.estimate(training, free=options.free, d_t_bounds=options.d_t_bounds)
        predicted[held_out] = law.log_k(samples.porosity[held_out], **estimate.parameters)
    return (predicted - samples.log_k) * samples.weights


def _check_bearable(law: Law, samples: Samples, left_out: LeftOut, free: bool) -> None:
    # With nothing to steady it, a free fit must also be determined in every fold.
    fewest = law.fewest_rows + (2 if free and law.free_fit else 0)
    if len(samples) < fewest:
        raise InputError(
            f"Too few points for a fit: the {law.label} law needs at least {fewest} samples with "
            f"K > 0, and has {len(samples)}"
            + (f" ({left_out.blocked} more blocked)" if left_out.blocked else "")
            + (f" ({left_out.unconverged} more unconverged)" if left_out.unconverged else "")
            + ". Add samples."
        )
    low, high = samples.porosity_range
    if high - low < 1e-9:
        raise InputError(
            f"All samples have the same porosity, {low:.4g}, so they show no trend with it."
        )
    if samples.distinct_porosities < fewest - 1:
        raise InputError(
            f"Too few different porosities: the {law.label} law needs at least {fewest - 1}, "
            f"and there are {samples.distinct_porosities}."
        )
