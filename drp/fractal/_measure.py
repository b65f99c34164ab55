"""The fractal quantities of one subvolume."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.fractal._analytic import fractal_coefficient
from drp.fractal._estimators import Estimator, Sample, find_estimators
from drp.image._pore_sizes import pore_sizes
from drp.image._rock import Rock
from drp.simulate.flow._result import Flow


def measure_fractals(
    pores: NDArray[np.bool_], flow: Flow, estimators: Mapping[str, str]
) -> dict[str, float]:
    """D_f, D_t, C_f and the pore diameters (voxels). What is undefined or unphysical is NaN.

    ``flow`` has its tortuosity, and its fields if an estimator needs them.
    """
    d_f = d_t = smallest = mean = largest = math.nan
    if pores.any() and not pores.all():
        # A bare array is searched for a core, which a cube cannot hold.
        sample = Sample(pores, pore_sizes(Rock(pores)), flow)
        smallest, mean, largest = sample.sizes.minimum, sample.sizes.mean, sample.sizes.maximum
        d_f, d_t = (_estimate(each, sample) for each in find_estimators(estimators))
    d_f = d_f if 0 < d_f < 3 else math.nan
    d_t = d_t if 1 <= d_t <= 3 else math.nan
    return {
        "d_f": d_f,
        "d_t": d_t,
        "c_f": float(fractal_coefficient(d_f, d_t)),
        "pore_diameter_min": smallest,
        "pore_diameter_mean": mean,
        "pore_diameter_max": largest,
    }


def _estimate(estimator: Estimator, sample: Sample) -> float:
    try:
        return estimator.measure(sample)
    except InputError:  # A speck of pore, or pores of one size: too few sizes for a slope.
        return math.nan
