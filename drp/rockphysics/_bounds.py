"""Averages and bounds for the moduli of a mixture."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp.errors import InputError
from drp.rockphysics._arrays import ArrayResult, broadcast
from drp.rockphysics._unphysical import ROUNDING, Screen

# Fractions are typed, and logs stored, to two or three decimals.
_SUM_TOLERANCE = 0.011


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounds(ArrayResult):
    """The lowest and highest moduli, in GPa, that an isotropic mixture can have."""

    bulk_lower: NDArray
    bulk_upper: NDArray
    shear_lower: NDArray
    shear_upper: NDArray


@np.errstate(all="ignore")
def voigt(fractions: Iterable[ArrayLike], moduli: Iterable[ArrayLike]) -> NDArray:
    """The upper bound of a mixture's modulus, M = Σ fᵢMᵢ (Voigt 1928). Densities mix so too.

    Args:
        fractions: The volume fraction of each phase: a number, or an array of samples. They sum to
            1.
        moduli: The modulus of each phase, likewise, in GPa or any one unit.

    Returns:
        The bound, in the unit of ``moduli``.

    Examples:
        0.75 · 40 + 0.25 · 20 = 35:

        >>> import drp
        >>> print(f"{drp.voigt([0.75, 0.25], [40, 20]):.1f} GPa")
        35.0 GPa
    """
    screen, (shares, values) = phases(fractions, moduli=moduli)
    screen.warn()
    return screen.blank(arithmetic_mean(shares, values))


@np.errstate(all="ignore")
def reuss(fractions: Iterable[ArrayLike], moduli: Iterable[ArrayLike]) -> NDArray:
    """The lower bound of a mixture's modulus, M = 1/Σ(fᵢ/Mᵢ) (Reuss 1929).

    Args:
        fractions: The volume fraction of each phase: a number, or an array of samples. They sum to
            1.
        moduli: The modulus of each phase, likewise, in GPa or any one unit.

    Returns:
        The bound, in the unit of ``moduli``.

    Examples:
        1/(0.75/40 + 0.25/20) = 32:

        >>> import drp
        >>> print(f"{drp.reuss([0.75, 0.25], [40, 20]):.1f} GPa")
        32.0 GPa
    """
    screen, (shares, values) = phases(fractions, moduli=moduli)
    screen.warn()
    return screen.blank(harmonic_mean(shares, values))


@np.errstate(all="ignore")
def hill(fractions: Iterable[ArrayLike], moduli: Iterable[ArrayLike]) -> NDArray:
    """The mean of the Voigt and Reuss bounds, M = (M_Voigt + M_Reuss)/2 (Hill 1952).

    Args:
        fractions: The volume fraction of each phase: a number, or an array of samples. They sum to
            1.
        moduli: The modulus of each phase, likewise, in GPa or any one unit.

    Returns:
        The modulus of the mixture, in the unit of ``moduli``.

    Examples:
        The bounds are 35 and 32 GPa:

        >>> import drp
        >>> print(f"{drp.hill([0.75, 0.25], [40, 20]):.1f} GPa")
        33.5 GPa
    """
    screen, (shares, values) = phases(fractions, moduli=moduli)
    screen.warn()
    return screen.blank(hill_mean(shares, values))


@np.errstate(all="ignore")
def hashin_shtrikman(
    fractions: Iterable[ArrayLike], bulk: Iterable[ArrayLike], shear: Iterable[ArrayLike]
) -> Bounds:
    """The bounds of Hashin and Shtrikman (1963), in Berryman's form for any number of phases.

        K = 1/Σ[fᵢ/(Kᵢ + 4μₑ/3)] − 4μₑ/3
        μ = 1/Σ[fᵢ/(μᵢ + ζ)] − ζ, where ζ = μₑ(9Kₑ + 8μₑ)/(6(Kₑ + 2μₑ))

    Kₑ and μₑ are the largest moduli of any phase for the upper bounds, and the smallest for the
    lower bounds.

    Args:
        fractions: The volume fraction of each phase: a number, or an array of samples. They sum to
            1.
        bulk: The bulk modulus of each phase in GPa; 0 for an empty pore.
        shear: The shear modulus of each phase in GPa; 0 for an empty pore or a fluid.

    Returns:
        The lower and upper bound of each modulus, in GPa.

    Examples:
        With empty pores the upper bound is 4Kμ(1 − φ)/(4μ + 3Kφ) = 3840/144 GPa:

        >>> import drp
        >>> bounds = drp.hashin_shtrikman([0.8, 0.2], bulk=[40, 0], shear=[30, 0])
        >>> print(f"{bounds.bulk_lower:.2f} to {bounds.bulk_upper:.2f} GPa")
        0.00 to 26.67 GPa
    """
    screen, (shares, k, mu) = phases(fractions, bulk=bulk, shear=shear)
    screen.warn()

    def bound(moduli: NDArray, shift: NDArray) -> NDArray:
        return screen.blank(harmonic_mean(shares, moduli + shift) - shift)

    # A phase that is absent must not widen the bounds.
    k_min, mu_min = (np.where(shares > 0, each, np.inf).min(axis=0) for each in (k, mu))
    k_max, mu_max = (np.where(shares > 0, each, 0).max(axis=0) for each in (k, mu))
    return Bounds(
        bulk_lower=bound(k, 4 * mu_min / 3),
        bulk_upper=bound(k, 4 * mu_max / 3),
        shear_lower=bound(mu, zeta(k_min, mu_min)),
        shear_upper=bound(mu, zeta(k_max, mu_max)),
    )


def zeta(bulk: NDArray, shear: NDArray) -> NDArray:
    return np.where(shear == 0, 0, shear * (9 * bulk + 8 * shear) / (6 * (bulk + 2 * shear)))


def arithmetic_mean(shares: NDArray, values: NDArray) -> NDArray:
    return np.where(shares == 0, 0, shares * values).sum(axis=0)


def harmonic_mean(shares: NDArray, values: NDArray) -> NDArray:
    return 1 / np.where(shares == 0, 0, shares / values).sum(axis=0)


def hill_mean(shares: NDArray, values: NDArray) -> NDArray:
    return (arithmetic_mean(shares, values) + harmonic_mean(shares, values)) / 2


def phases(
    fractions: Iterable[ArrayLike], **properties: Iterable[ArrayLike]
) -> tuple[Screen, tuple[NDArray, ...]]:
    """A screen, then the fractions and each property as arrays with the phase on axis 0."""
    lists = {
        name: _listed(each, name) for name, each in ({"fractions": fractions} | properties).items()
    }
    count = len(lists["fractions"])
    if count == 0 or any(len(each) != count for each in lists.values()):
        lengths = " and ".join(f"{len(each)} in {name}" for name, each in lists.items())
        raise InputError(f"Give one entry for each phase, not {lengths}.")
    named = {f"{name}[{i}]": each[i] for name, each in lists.items() for i in range(count)}
    stacked = np.array(broadcast(**named))
    shares, *values = stacked.reshape(len(lists), count, *stacked.shape[1:])
    total = shares.sum(axis=0)
    screen = Screen(total.shape)
    screen.reject((shares < -ROUNDING).any(axis=0), "a fraction is negative")
    screen.reject(abs(total - 1) > _SUM_TOLERANCE, "the fractions do not sum to 1")
    for each in values:
        screen.reject((each < 0).any(axis=0), "a modulus or density is negative")
    return screen, (np.maximum(shares, 0) / total, *values)


def _listed(entries: Iterable[ArrayLike], name: str) -> list[ArrayLike]:
    if hasattr(entries, "columns"):  # A table has a column for each phase.
        return list(np.asarray(entries).T)
    if isinstance(entries, str | Mapping) or not np.iterable(entries):
        raise InputError(f"{name} must be a list with one entry for each phase, not {entries!r}.")
    return list(entries)
