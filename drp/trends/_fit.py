"""Fitting one law to a table, and scoring it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.trends._laws import Law, find_law
from drp.trends._samples import Array, Samples, as_column, check_rows, sorted_samples
from drp.trends._trend import Trend


@dataclass(frozen=True)
class LeftOut:
    """The rows of a table that are counted but not fitted, and the notes that all laws share."""

    blocked: int
    unconverged: int
    notes: tuple[str, ...]


def fit_trend(
    porosity: ArrayLike,
    permeability: ArrayLike,
    law: str = "improved",
    *,
    free: bool = False,
    unit: str | None = None,
) -> Trend:
    """Fit a permeability law to samples by least squares in log₁₀ K.

    ``porosity`` is a fraction. ``permeability`` is in any one unit, which the trend keeps and
    ``unit`` may name. Rows with K = 0 are counted and reported, not fitted. ``law`` is

    - "improved": K = (aφ + b)(φ/(1 − φ))^(cφ² + dφ + e) (Ghaffari and Karimpouli 2017),
    - "kozeny_carman": K = scale · φ³/(1 − φ)² (Kozeny 1927, Carman 1937), or
    - "xu_yu": K = scale · (φ/(1 − φ))^exponent (Xu and Yu 2008).

    The improved law is held to rise with φ over the data, and is shrunk toward a constant
    exponent as far as cross-validation favours. ``free=True`` lifts both and gives the plain
    least-squares optimum, which is seldom physical.
    """
    record = find_law(law)
    if record.needs_dimensions:
        raise InputError(
            f"The {law} trend needs dimensions measured on subvolumes: drp.run_study fits it."
        )
    if unit is not None and not isinstance(unit, str):
        raise InputError(f"The unit must be text, such as 'mD', not {unit!r}.")
    phi = as_column(porosity, "porosity")
    k = as_column(permeability, "permeability", rows=phi.size)
    check_rows(phi, k)
    blocked = k == 0
    left_out = LeftOut(int(blocked.sum()), 0, describe_blocked(phi[blocked], phi[~blocked]))
    return fit_law(record, sorted_samples(phi[~blocked], k[~blocked]), left_out, unit, free=free)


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
    law: Law, samples: Samples, left_out: LeftOut, unit: str | None, *, free: bool = False
) -> Trend:
    """Fit and score one law."""
    _check_bearable(law, samples, left_out, free)
    estimate = law.estimate(samples, free=free)
    fitted = law.log_k(samples.porosity, **estimate.parameters)
    rmse = float(np.sqrt(np.mean((fitted - samples.log_k) ** 2)))
    r2 = float(1 - rmse**2 / samples.log_k.var()) if np.ptp(samples.log_k) else np.nan
    notes = (*left_out.notes, *estimate.notes, *law.remarks(**estimate.parameters))
    ends = law.log_k(np.array(samples.porosity_range), **estimate.parameters)
    if ends[1] < ends[0]:
        notes += ("This trend has K falling with porosity, which is not physical.",)
    if r2 <= 0:
        notes += ("This trend fits no better than one constant K would (R² ≤ 0).",)
    return Trend(
        law=law.name,
        unit=unit,
        parameters=estimate.parameters,
        r2=r2,
        rmse=rmse,
        cv_rmse=_held_out_error(law, samples, free),
        porosity_range=samples.porosity_range,
        fitted_count=len(samples),
        blocked_count=left_out.blocked,
        unconverged_count=left_out.unconverged,
        notes=notes,
        regressions=estimate.regressions,
        _uncertainty=estimate.uncertainty,
    )


def _held_out_error(law: Law, samples: Samples, free: bool) -> float:
    """RMS error in log₁₀ K. Every fold repeats the whole fit, choice of shrinkage included."""
    predicted = np.empty(len(samples))
    for held_out in samples.folds():
        training = samples[~held_out]
        if training.distinct_porosities < 2 and (law.start or law.fit):
            raise InputError(
                f"Too few different porosities to cross-validate the {law.label} law: "
                "nearly all samples have the same one."
            )
        parameters = law.estimate(training, free=free).parameters
        predicted[held_out] = law.log_k(samples.porosity[held_out], **parameters)
    return float(np.sqrt(np.mean((predicted - samples.log_k) ** 2)))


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
