"""Fractal dimensions in closed form (Yu and Cheng 2002; Xu and Yu 2008).

Every quantity is dimensionless. ``size_ratio`` is r = δ_min/δ_max and ``euclidean`` is D_E. The
formulas were derived for D_E = 2; their use with 3 follows Ghaffari and Karimpouli (2017).
"""

import numpy as np
from numpy.typing import NDArray

Array = float | NDArray[np.float64]


def pore_dimension(porosity: Array, size_ratio: Array, *, euclidean: int = 3) -> Array:
    """D_f = D_E − ln φ/ln r."""
    return euclidean - np.log(porosity) / np.log(size_ratio)


def geometric_tortuosity(porosity: Array) -> Array:
    """τ = ½[1 + s/2 + s√((1/s − 1)² + ¼)/(1 − s)], where s = √(1 − φ)."""
    s = np.sqrt(1 - porosity)
    return (1 + s / 2 + s * np.sqrt((1 / s - 1) ** 2 + 1 / 4) / (1 - s)) / 2


def length_ratio(porosity: Array, d_f: Array, size_ratio: Array, *, euclidean: int = 3) -> Array:
    """L₀/δ̄ = (D_f − 1)/√D_f · √((1 − φ)/φ · π/(4(D_E − D_f)))/r."""
    packing = (1 - porosity) / porosity * np.pi / (4 * (euclidean - d_f))
    return (d_f - 1) / np.sqrt(d_f) * np.sqrt(packing) / size_ratio


def tortuosity_dimension(tortuosity: Array, length_ratio: Array) -> Array:
    """D_t = 1 + ln τ/ln(L₀/δ̄), where L₀/δ̄ is the sample's length in mean pore diameters."""
    return 1 + np.log(tortuosity) / np.log(length_ratio)


def fractal_coefficient(d_f: Array, d_t: Array, *, euclidean: int = 3) -> Array:
    """C_f = (πD_f)^((1 − D_t)/2) · [4(D_E − D_f)]^((1 + D_t)/2)/(128(3 + D_t − D_f))."""
    return (
        (np.pi * d_f) ** ((1 - d_t) / 2)
        * (4 * (euclidean - d_f)) ** ((1 + d_t) / 2)
        / (128 * (3 + d_t - d_f))
    )
