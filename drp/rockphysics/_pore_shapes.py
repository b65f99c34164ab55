"""The mixture of pore shapes that explains a rock's moduli."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drp._result import Result
from drp.errors import InputError
from drp.rockphysics._arrays import Array, Mask, broadcast, plain, spread
from drp.rockphysics._fluids import Fluid, as_fluid
from drp.rockphysics._gassmann import NO_PORES, TOO_STIFF, screen_bulk, screen_rock
from drp.rockphysics._inclusions import (
    ASPECT_RATIO,
    check_aspect_ratio,
    differential_moduli,
    dilute_moduli,
    shape_factors,
    shifts,
)
from drp.rockphysics._minerals import Mineral, as_mineral
from drp.rockphysics._simplex import nearest_shares, share_limits

PORE_SHAPES = ("sphere", "needle", "crack")
# Beyond this no error of logging explains the misfit: the model does not describe the rock.
WORST_MISFIT = 0.05
_MOST_ITERATIONS, _SETTLED, _NUDGE = 12, 1e-4, 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PoreShapes(Result):
    """The shares of the pore volume that best explain each sample's moduli.

    Attributes:
        sphere, needle, crack: The shares, which sum to 1. Take the crack share as the result:
            spheres and needles act almost alike.
        limits: For each shape, the lowest and highest share of any mixture whose two moduli are
            within ``uncertainty`` of the fitted ones.
        bulk, shear: The fitted moduli in GPa.
        misfit: The root mean square of their relative differences from the given ones.
        dilute: Whether Σ (fraction of the rock / aspect ratio) < 1, as the plain theory needs.
        aspect_ratio, uncertainty, differential: As given.
    """

    sphere: Array
    needle: Array
    crack: Array
    limits: dict[str, tuple[Array, Array]]
    bulk: Array
    shear: Array
    misfit: Array
    dilute: Mask
    aspect_ratio: float
    uncertainty: float
    differential: bool

    def _facts(self) -> dict[str, str]:
        return {name.capitalize(): spread(getattr(self, name)) for name in (*PORE_SHAPES, "misfit")}

    def summary(self) -> str:
        """The median shares, how well they fit, and what the data cannot resolve."""
        solved = np.isfinite(self.misfit)
        if not solved.any():
            return "No sample has pore shapes."

        def median(values: Array) -> float:
            return float(np.median(np.asarray(values)[solved]))

        def limits(shape: str) -> str:
            return "{:.0%} to {:.0%}".format(*map(median, self.limits[shape]))

        count = np.count_nonzero(solved)
        sentences = [
            f"Cracks of aspect ratio {self.aspect_ratio:g} are {median(self.crack):.0%} of the "
            f"pore volume, with a misfit of {median(self.misfit):.1%} (medians of {count}).",
            f"An error of {self.uncertainty:.1%} in the moduli allows {limits('crack')} cracks, "
            f"{limits('sphere')} spheres and {limits('needle')} needles.",
            "The share holds for that aspect ratio alone: thinner cracks need less room.",
        ]
        if poor := np.count_nonzero(self.misfit > WORST_MISFIT):
            sentences.append(f"No mixture comes within {WORST_MISFIT:.0%} of {poor} samples.")
        if not self.differential and (crowded := np.count_nonzero(solved & ~self.dilute)):
            sentences.append(
                f"In {crowded} samples the pores are too crowded for this dilute theory: their "
                "shares measure how soft the rock is, not its geometry."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        if np.ndim(self.crack):
            solved = np.count_nonzero(np.isfinite(self.misfit))
            return f"PoreShapes(samples={np.size(self.crack)}, solved={solved})"
        shown = (f"{name}={getattr(self, name):.3f}" for name in (*PORE_SHAPES, "misfit"))
        return f"PoreShapes({', '.join(shown)})"


@np.errstate(all="ignore")
def invert_pore_shapes(
    bulk: ArrayLike,
    shear: ArrayLike,
    porosity: ArrayLike,
    *,
    mineral: Mineral | str,
    fluid: Fluid | None,
    aspect_ratio: float = ASPECT_RATIO,
    uncertainty: float = 0.01,
    differential: bool = False,
) -> PoreShapes:
    """The shares of spheres, needles and cracks for which `kuster_toksoz` gives these moduli.

    Both of its equations are linear in the shares, so the constrained least squares is solved in
    closed form. Each equation is weighted to measure a relative error of its modulus.

    Args:
        bulk: The rock's bulk modulus in GPa.
        shear: Its shear modulus in GPa.
        porosity: The porosity φ, a fraction from 0 to 1.
        mineral: The solid: a `drp.Mineral`, or a name in ``drp.MINERALS``.
        fluid: What the pores hold, or None for a dry rock.
        aspect_ratio: A crack's thickness over its diameter, at most 0.2.
        uncertainty: The relative error of the moduli, from which ``limits`` follow.
        differential: As for ``drp.kuster_toksoz``. That least squares is solved repeatedly.

    Returns:
        The three shares of the pore volume, 0–1, with their limits and the misfit.

    Examples:
        Only spheres reach the upper bounds of Hashin and Shtrikman, here 80/3 and 20 GPa:

        >>> import drp
        >>> solid = drp.Mineral(40, 30, 2.7)
        >>> shapes = drp.invert_pore_shapes(80 / 3, 20, 0.2, mineral=solid, fluid=None)
        >>> print(f"{shapes.sphere:.2f}")
        1.00
    """
    host = as_mineral(mineral)
    k, mu, phi, km, mum, kf = broadcast(
        bulk=bulk,
        shear=shear,
        porosity=porosity,
        mineral=host.bulk,
        mineral_shear=host.shear,
        fluid=0.0 if fluid is None else as_fluid(fluid).bulk,
    )
    alpha, error = broadcast(aspect_ratio=aspect_ratio, uncertainty=uncertainty)
    if alpha.ndim or np.isnan(alpha) or not 0 < error < 1:
        raise InputError("aspect_ratio and uncertainty are each one number between 0 and 1.")
    check_aspect_ratio(alpha)
    screen = screen_rock(km, kf, phi)
    screen.reject(phi == 0, NO_PORES)
    screen.reject((k <= 0) | (mu <= 0), "a modulus is not positive")
    screen_bulk(screen, k, km, kf, phi)
    screen.reject(mu > (1 - phi) * mum, TOO_STIFF)
    screen.warn()

    given, solid, inside = np.array([k, mu]), np.array([km, mum]), np.array([kf, 0 * kf])
    given = np.where(screen.failed, np.nan, given)
    fit = _fit_differential if differential else _fit_dilute
    shares, corners, fitted = fit(given, solid, inside, phi, alpha)
    misfit = screen.blank(np.sqrt(((fitted / given - 1) ** 2).mean(axis=0)))

    def solved(values: Array) -> list[Array]:
        return [plain(each) for each in np.where(np.isnan(misfit), np.nan, values)]

    sphere, needle, crack = solved(shares)
    low, high = map(solved, share_limits(corners, shares, float(error)))
    fitted_bulk, fitted_shear = solved(fitted)
    return PoreShapes(
        sphere=sphere,
        needle=needle,
        crack=crack,
        limits={shape: (low[i], high[i]) for i, shape in enumerate(PORE_SHAPES)},
        bulk=fitted_bulk,
        shear=fitted_shear,
        misfit=misfit,
        dilute=phi * (1 - crack + crack / alpha) < 1,
        aspect_ratio=float(alpha),
        uncertainty=float(error),
        differential=bool(differential),
    )


def _fit_dilute(
    given: Array, solid: Array, inside: Array, phi: Array, alpha: Array
) -> tuple[Array, Array, Array]:
    """The shares, the corners that `nearest_shares` had, and the fitted moduli."""
    shift = shifts(solid)
    scattering = phi * (inside - solid) * shape_factors(solid, inside, PORE_SHAPES, alpha)
    wanted = (given - solid) * (solid + shift) / (given + shift)
    corners = (scattering - wanted) * ((given + shift) / (solid + shift)) ** 2 / given
    shares = nearest_shares(corners)
    return shares, corners, dilute_moduli(solid, inside, PORE_SHAPES, phi * shares, alpha)


def _fit_differential(
    given: Array, solid: Array, inside: Array, phi: Array, alpha: Array
) -> tuple[Array, Array, Array]:
    """Gauss-Newton steps on the logarithms of the moduli, which are nearly linear in the shares."""
    shape = phi.shape
    given, solid, inside, phi = (
        *(each.reshape(2, -1) for each in (given, solid, inside)),
        phi.ravel(),
    )
    shares, corners = np.full((3, phi.size), np.nan), np.full((3, 2, phi.size), np.nan)
    rows = np.flatnonzero(np.isfinite(given + solid + inside + phi).all(axis=0))
    shares[:, rows] = [[0.5], [0.5], [0]]

    # The present shares, then a nudge towards each pure shape, along a new axis.
    nudges = _NUDGE * np.c_[np.zeros(3), np.eye(3)][..., None]
    for _ in range(_MOST_ITERATIONS):
        now = shares[:, rows]
        trials = now[:, None] * (1 - nudges.sum(axis=0)) + nudges
        host, held = (each[:, None, rows].repeat(4, axis=1) for each in (solid, inside))
        moduli = differential_moduli(host, held, PORE_SHAPES, phi[rows] * trials, alpha)
        here, *nudged = np.log(moduli / given[:, None, rows]).swapaxes(0, 1)
        corners[..., rows] = here + (np.array(nudged) - here) / _NUDGE
        shares[:, rows] = nearest_shares(corners[..., rows])
        rows = rows[abs(shares[:, rows] - now).max(axis=0) > _SETTLED]
        if not rows.size:
            break
    fitted = differential_moduli(solid, inside, PORE_SHAPES, phi * shares, alpha)
    return shares.reshape(3, *shape), corners.reshape(3, 2, *shape), fitted.reshape(2, *shape)
