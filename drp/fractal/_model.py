"""The closed forms as public functions, which check their input."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp._result import Result
from drp.errors import InputError
from drp.fractal import _analytic
from drp.fractal._analytic import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class AnalyticFractals(Result):
    """The fractal model of a pore space. All are dimensionless: floats, or arrays like the input.

    Attributes:
        d_f: The pore dimension D_f.
        tortuosity: The geometric tortuosity τ.
        length_ratio: L₀/δ̄, the model's length in mean pore diameters.
        d_t: The tortuosity dimension D_t.
        c_f: The coefficient C_f of the Xu-Yu law.
    """

    d_f: Array
    tortuosity: Array
    length_ratio: Array
    d_t: Array
    c_f: Array

    def _facts(self) -> dict[str, Array]:
        lengths = {"Tortuosity": self.tortuosity, "Length ratio": self.length_ratio}
        return {"D_f": self.d_f, **lengths, "D_t": self.d_t, "C_f": self.c_f}


def analytic_fractals(
    porosity: ArrayLike, size_ratio: ArrayLike, *, euclidean: Literal[2, 3] = 3
) -> AnalyticFractals:
    """D_f, τ, L₀/δ̄, D_t and C_f from the porosity φ (a fraction) and r = δ_min/δ_max alone.

        D_f = D_E − ln φ/ln r
        τ = ½[1 + s/2 + s√((1/s − 1)² + ¼)/(1 − s)], where s = √(1 − φ)
        L₀/δ̄ = (D_f − 1)/√D_f · √((1 − φ)/φ · π/(4(D_E − D_f)))/r

    D_t and C_f follow as in `tortuosity_dimension` and `fractal_coefficient`. Yu and Cheng (2002)
    and Xu and Yu (2008) derived these for D_E = ``euclidean`` = 2; their use with 3 follows
    Ghaffari and Karimpouli (2017). Where the model breaks down, because D_f is not above 0 or D_t
    is outside 1 to D_E, that value and those that rest on it are NaN.

    Args:
        porosity: φ, a fraction between 0 and 1.
        size_ratio: r, the smallest pore diameter over the largest, between 0 and 1.
        euclidean: The dimension of space D_E, 2 or 3.

    Returns:
        The five dimensionless quantities: floats for numbers, arrays for arrays.

    Examples:
        D_f = 3 − ln 0.1/ln 0.01 = 2.5:

        >>> import drp
        >>> print(f"{drp.analytic_fractals(0.1, 0.01).d_f:.2f}")
        2.50
    """
    _check_euclidean(euclidean)
    phi, r = _together(
        _between(porosity, "porosity (a fraction)", 0, 1),
        _between(size_ratio, "size ratio δ_min/δ_max", 0, 1),
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        d_f = _analytic.pore_dimension(phi, r, euclidean=euclidean)
        d_f = np.where(d_f > 0, d_f, np.nan)
        tortuosity = _analytic.geometric_tortuosity(phi)
        lengths = _analytic.length_ratio(phi, d_f, r, euclidean=euclidean)
        lengths = np.where(lengths > 0, lengths, np.nan)
        d_t = _analytic.tortuosity_dimension(tortuosity, lengths)
        d_t = np.where((lengths > 1) & (d_t <= euclidean), d_t, np.nan)
    return AnalyticFractals(
        d_f=_plain(d_f),
        tortuosity=_plain(tortuosity),
        length_ratio=_plain(lengths),
        d_t=_plain(d_t),
        c_f=_plain(_analytic.fractal_coefficient(d_f, d_t, euclidean=euclidean)),
    )


def tortuosity_dimension(tortuosity: ArrayLike, length_ratio: ArrayLike) -> Any:
    """The tortuosity dimension D_t = 1 + ln τ/ln(L₀/δ̄) (Yu and Cheng 2002).

    Args:
        tortuosity: τ, the length of a path over that of the sample; 1 or more.
        length_ratio: The sample's length L₀ over the mean pore diameter δ̄; above 1.

    Returns:
        D_t, as a float for numbers and an array for arrays. NaN stays NaN.

    Examples:
        1 + ln 2/ln 16 = 1.25:

        >>> import drp
        >>> print(f"{drp.tortuosity_dimension(2, 16):.2f}")
        1.25
    """
    tau, lengths = _together(
        _between(tortuosity, "tortuosity", 1, np.inf, closed=True),
        _between(length_ratio, "length ratio L₀/δ̄", 1, np.inf),
    )
    return _plain(_analytic.tortuosity_dimension(tau, lengths))


def fractal_coefficient(d_f: ArrayLike, d_t: ArrayLike, *, euclidean: Literal[2, 3] = 3) -> Any:
    """The coefficient C_f of the fractal permeability law of Xu and Yu (2008).

        C_f = (πD_f)^((1 − D_t)/2) · [4(D_E − D_f)]^((1 + D_t)/2)/(128(3 + D_t − D_f))

    Args:
        d_f: The pore dimension D_f, between 0 and D_E.
        d_t: The tortuosity dimension D_t, from 1 to D_E.
        euclidean: The dimension of space D_E, 2 or 3.

    Returns:
        C_f, which is dimensionless: a float for numbers, an array for arrays. NaN stays NaN.

    Examples:
        Straight tubes (D_t = 1) with D_f = 2 give 4/(128 · 2) = 1/64:

        >>> import drp
        >>> print(f"{drp.fractal_coefficient(2, 1):.6f}")
        0.015625
    """
    _check_euclidean(euclidean)
    pore, path = _together(
        _between(d_f, "pore dimension D_f", 0, euclidean),
        _between(d_t, "tortuosity dimension D_t", 1, euclidean, closed=True),
    )
    return _plain(_analytic.fractal_coefficient(pore, path, euclidean=euclidean))


def _check_euclidean(euclidean: int) -> None:
    if not isinstance(euclidean, int | np.integer) or euclidean not in (2, 3):
        raise InputError(f"The Euclidean dimension must be 2 or 3, not {euclidean!r}.")


def _between(
    values: ArrayLike, name: str, low: float, high: float, *, closed: bool = False
) -> NDArray[np.float64]:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a number or an array of numbers.") from None
    outside = (numbers < low) | (numbers > high) if closed else (numbers <= low) | (numbers >= high)
    if outside.any():
        above, below = ("at least", "at most") if closed else ("above", "below")
        limits = f"{above} {low}" + (f" and {below} {high}" if high < np.inf else "")
        raise InputError(f"The {name} must be {limits}, not {numbers[outside][0]:g}.")
    return numbers


def _together(first: NDArray, second: NDArray) -> tuple[NDArray, ...]:
    try:
        return tuple(np.broadcast_arrays(first, second))
    except ValueError:
        raise InputError(
            f"The two arguments have the shapes {first.shape} and {second.shape}, which differ."
        ) from None


def _plain(values: Array) -> Array:
    return values if np.ndim(values) else float(values)
