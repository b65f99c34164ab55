"""The measured dimensions as functions of porosity, and the constants that they give."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

from drp.trends._samples import Array, Samples

Regressions = dict[str, tuple[float, ...]]
"""Polynomials in φ by the name of what they describe, highest power first."""

_DEGREES = {"d_f": 2, "d_t": 2, "c_f": 1}


def measured_rows(samples: Samples) -> NDArray[np.bool_]:
    """The rows that have every fractal measurement."""
    return np.logical_and.reduce([np.isfinite(values) for values in samples.measured.values()])


def regress_dimensions(samples: Samples) -> Regressions:
    """D_f and D_t as quadratics; C_f, and the prefactor C_f δ_max² (voxel²), as lines."""
    known = samples[measured_rows(samples)]
    regressions = {
        name: _polynomial(known, known.measured[name], degree) for name, degree in _DEGREES.items()
    }
    prefactor = known.measured["c_f"] * known.measured["pore_diameter_max"] ** 2
    return regressions | {"prefactor": _positive_line(known, prefactor)}


def fractal_constants(regressions: Regressions) -> dict[str, float]:
    """a to e of the improved law: aφ + b is C_f δ_max², and cφ² + dφ + e is (1 + D_t)/2."""
    a, b = regressions["prefactor"]
    square, linear, constant = regressions["d_t"]
    return {"a": a, "b": b, "c": square / 2, "d": linear / 2, "e": (1 + constant) / 2}


def _polynomial(samples: Samples, values: Array, degree: int) -> tuple[float, ...]:
    bearable = min(degree, samples.distinct_porosities - 1)
    fit = Polynomial.fit(samples.porosity, values, bearable, domain=samples.porosity_range)
    rising = fit.convert().coef
    return tuple(np.pad(rising, (0, degree + 1 - rising.size))[::-1].tolist())


def _positive_line(samples: Samples, values: Array) -> tuple[float, ...]:
    """The least-squares line that stays above half the smallest value, since K must be > 0."""
    low, high = samples.porosity_range
    along = (samples.porosity - low) / (high - low)
    ends = np.column_stack([1 - along, along])
    first, last = lsq_linear(ends, values, bounds=(values.min() / 2, np.inf), method="bvls").x
    slope = float(last - first) / (high - low)
    return slope, float(first) - slope * low
