"""Kuster and Toksöz (1974): a mineral with dilute, isolated, randomly oriented inclusions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.rockphysics._arrays import Array, broadcast, refuse
from drp.rockphysics._bounds import harmonic_mean, zeta
from drp.rockphysics._fluids import Fluid
from drp.rockphysics._minerals import Mineral, as_mineral
from drp.rockphysics._unphysical import ROUNDING, Screen

ASPECT_RATIO = 0.05
# The crack's factors are those of a thin spheroid. Beyond this it turns stiffer than a needle.
THICKEST_CRACK = 0.2
_FEWEST_STEPS, _MOST_STEPS = 4, 200


# Each shape gives the factors P and Q (Berryman 1980) for a host m and an inclusion i.
def _sphere(km: Array, mum: Array, ki: Array, mui: Array, _: Array) -> tuple[Array, Array]:
    return (km + 4 * mum / 3) / (ki + 4 * mum / 3), (mum + zeta(km, mum)) / (mui + zeta(km, mum))


def _needle(km: Array, mum: Array, ki: Array, mui: Array, _: Array) -> tuple[Array, Array]:
    gamma = mum * (3 * km + mum) / (3 * km + 7 * mum)
    below = ki + mum + mui / 3
    q = 4 * mum / (mum + mui) + 2 * (mum + gamma) / (mui + gamma) + (ki + 4 * mum / 3) / below
    return (km + mum + mui / 3) / below, q / 5


def _disk(km: Array, mum: Array, ki: Array, mui: Array, _: Array) -> tuple[Array, Array]:
    return (km + 4 * mui / 3) / (ki + 4 * mui / 3), (mum + zeta(ki, mui)) / (mui + zeta(ki, mui))


def _crack(km: Array, mum: Array, ki: Array, mui: Array, alpha: Array) -> tuple[Array, Array]:
    beta = mum * (3 * km + mum) / (3 * km + 4 * mum)
    below = ki + 4 * mui / 3 + np.pi * alpha * beta
    sliding = 8 * mum / (4 * mui + np.pi * alpha * (mum + 2 * beta))
    return (km + 4 * mui / 3) / below, (1 + sliding + 2 * (ki + 2 * (mui + mum) / 3) / below) / 5


SHAPES: dict[str, Callable[[Array, Array, Array, Array, Array], tuple[Array, Array]]] = {
    "sphere": _sphere,
    "needle": _needle,
    "disk": _disk,
    "crack": _crack,
}


@np.errstate(all="ignore")
def kuster_toksoz(
    mineral: Mineral | str,
    fractions: Mapping[str, ArrayLike],
    *,
    filling: Fluid | Mineral | str | None = None,
    aspect_ratio: ArrayLike = ASPECT_RATIO,
    differential: bool = False,
) -> tuple[Array, Array]:
    """The moduli of a mineral with inclusions (Kuster and Toksöz 1974).

        (K − Kₘ)(Kₘ + 4μₘ/3)/(K + 4μₘ/3) = Σ xᵢ(Kᵢ − Kₘ)Pᵢ
        (μ − μₘ)(μₘ + ζ)/(μ + ζ) = Σ xᵢ(μᵢ − μₘ)Qᵢ

    The index m is the mineral, and ζ = μₘ(9Kₘ + 8μₘ)/(6(Kₘ + 2μₘ)). Each shape has its fraction xᵢ
    and its factors Pᵢ and Qᵢ. The inclusions are isolated, as at high frequency. They should be
    dilute: the sum of each fraction over its aspect ratio stays below 1.

    Args:
        mineral: The host: a `drp.Mineral`, or a name in ``drp.MINERALS``.
        fractions: For any of "sphere", "needle", "disk" and "crack", its fraction of the rock.
        filling: What the inclusions hold: a fluid, a mineral, or None if they are empty. Disks must
            be solid; flat pores are cracks.
        aspect_ratio: A crack's thickness over its diameter, at most 0.2.
        differential: Add the inclusions a few at a time, each to the rock made so far (Norris
            1985). They then need not be dilute.

    Returns:
        The bulk and the shear modulus in GPa.

    Examples:
        Empty spheres give the upper bounds of Hashin and Shtrikman, here 80/3 and 20 GPa:

        >>> import drp
        >>> bulk, shear = drp.kuster_toksoz(drp.Mineral(40, 30, 2.7), {"sphere": 0.2})
        >>> print(f"{bulk:.2f} and {shear:.2f} GPa")
        26.67 and 20.00 GPa
    """
    if not isinstance(fractions, Mapping) or not fractions or set(fractions) - set(SHAPES):
        raise InputError(
            f"Give the fraction of the rock for any of {', '.join(SHAPES)}, as in "
            f'{{"sphere": 0.08, "crack": 0.02}}, not {fractions!r}.'
        )
    host = as_mineral(mineral)
    if filling is None or isinstance(filling, Fluid):
        held = (0.0 if filling is None else filling.bulk, 0.0)
        if "disk" in fractions:
            raise InputError('A disk without rigidity has no finite effect. Use "crack" for pores.')
    else:
        held = (as_mineral(filling).bulk, as_mineral(filling).shear)
    km, mum, ki, mui, alpha, *volumes = broadcast(
        mineral=host.bulk,
        mineral_shear=host.shear,
        filling=held[0],
        filling_shear=held[1],
        aspect_ratio=aspect_ratio,
        **fractions,
    )
    check_aspect_ratio(alpha)
    solid, inside = np.array([km, mum]), np.array([ki, mui])
    theory = differential_moduli if differential else dilute_moduli
    bulk, shear = theory(solid, inside, list(fractions), np.array(volumes), alpha)

    screen = Screen(km.shape)
    total = np.sum(volumes, axis=0)
    screen.reject(np.min(volumes, axis=0) < -ROUNDING, "a fraction is negative")
    screen.fraction(total, "the sum of the fractions")
    shares = np.array([1 - total, total])
    for modulus, ends in ((bulk, np.array([km, ki])), (shear, np.array([mum, mui]))):
        slack = ROUNDING * ends.max(axis=0)
        screen.reject(
            (modulus < harmonic_mean(shares, ends) - slack)
            | (modulus > (shares * ends).sum(axis=0) + slack),
            "the inclusions are too many or too thin for Kuster-Toksöz",
        )
    screen.warn()
    return screen.blank(bulk), screen.blank(shear)


def shape_factors(host: Array, inside: Array, shapes: Sequence[str], alpha: Array) -> Array:
    """P and Q on axis 1, for each shape on axis 0. Moduli have K and μ on axis 0."""
    return np.array(
        [SHAPES[each](host[0], host[1], inside[0], inside[1], alpha) for each in shapes]
    )


def shifts(host: Array) -> Array:
    return np.array([4 * host[1] / 3, zeta(host[0], host[1])])


def dilute_moduli(
    solid: Array, inside: Array, shapes: Sequence[str], volumes: Array, alpha: Array
) -> Array:
    factors = (volumes[:, None] * shape_factors(solid, inside, shapes, alpha)).sum(axis=0)
    return modulus_from(solid, shifts(solid), (inside - solid) * factors)


def differential_moduli(
    solid: Array, inside: Array, shapes: Sequence[str], volumes: Array, alpha: Array
) -> Array:
    """Runge-Kutta steps of d ln M / dt = (M_i/M − 1) Σ w P, up to t = −ln(1 − Σ volumes).

    All samples step together, which scipy's solvers would do only at the pace of the worst.
    """
    total = volumes.sum(axis=0)
    weights = (volumes * np.where(total == 0, 1, -np.log1p(-total) / total))[:, None]

    def rate(log: Array) -> Array:
        moduli = np.exp(log)
        factors = shape_factors(moduli, inside, shapes, alpha)
        return (inside / moduli - 1) * (weights * factors).sum(axis=0)

    log = np.log(solid)
    first = abs(rate(log))
    fastest = first.max(where=np.isfinite(first), initial=0)
    steps = int(np.clip(np.ceil(2 * fastest), _FEWEST_STEPS, _MOST_STEPS))
    for _ in range(steps):
        a = rate(log) / steps
        b = rate(log + a / 2) / steps
        c = rate(log + b / 2) / steps
        log = log + (a + 2 * b + 2 * c + rate(log + c) / steps) / 6
    # Beyond the most steps the scheme is unstable, and the rock is dust.
    return np.where(first.max(axis=0) > _MOST_STEPS, -1, np.exp(log))


def modulus_from(host: Array, shift: Array, scattering: Array) -> Array:
    """The M of (M − host)(host + shift)/(M + shift) = scattering."""
    return (host * (host + shift) + shift * scattering) / (host + shift - scattering)


def check_aspect_ratio(alpha: Array) -> None:
    refuse(
        (alpha <= 0) | (alpha > THICKEST_CRACK),
        alpha,
        f"A crack's aspect ratio must be above 0 and at most {THICKEST_CRACK}",
    )
