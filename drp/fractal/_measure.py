"""The fractal quantities of one subvolume."""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.fractal._analytic import fractal_coefficient, tortuosity_dimension
from drp.fractal._boxes import box_dimension
from drp.image._pore_sizes import pore_sizes

# Straight channels have τ = 1, which a single-precision flow field may miss from below.
_ROUNDING = 1e-6


def measure_fractals(
    pores: NDArray[np.bool_], *, tortuosity: float, length: int
) -> dict[str, float]:
    """D_f, D_t, C_f and the pore diameters (voxels). What is undefined or unphysical is NaN.

    ``tortuosity`` is that of the flow field, NaN if there is no flow, and ``length`` is the
    number of voxels along the flow.
    """
    d_f = d_t = c_f = smallest = mean = largest = math.nan
    if pores.any() and not pores.all():
        sizes = pore_sizes(pores)
        smallest, mean, largest = sizes.minimum, sizes.mean, sizes.maximum
        with contextlib.suppress(InputError):  # A speck of pore spans too few box sizes.
            boxes = box_dimension(pores)
            if not boxes.space_filling and 0 < boxes.dimension < pores.ndim:
                d_f = boxes.dimension
    if tortuosity >= 1 - _ROUNDING and length > mean:
        d_t = float(tortuosity_dimension(max(tortuosity, 1.0), length / mean))
        if d_t > pores.ndim:
            d_t = math.nan
    if math.isfinite(d_f) and math.isfinite(d_t):
        c_f = float(fractal_coefficient(d_f, d_t, euclidean=pores.ndim))
    return {
        "d_f": d_f,
        "d_t": d_t,
        "c_f": c_f,
        "pore_diameter_min": smallest,
        "pore_diameter_mean": mean,
        "pore_diameter_max": largest,
    }
