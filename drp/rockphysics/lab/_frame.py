"""The dry frame of a rock as a function of porosity, from the moduli of its images."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drp._notes import warn
from drp._result import Result
from drp.errors import ExtrapolationWarning, InputError
from drp.rockphysics._arrays import Array, Mask, broadcast, plain
from drp.rockphysics._fluids import Fluid
from drp.rockphysics._gassmann import NO_PORES, TOO_STIFF
from drp.rockphysics._minerals import Mineral, as_mineral
from drp.rockphysics._pore_model import choose_pore_model
from drp.rockphysics._pore_shapes import PoreShapes, invert_pore_shapes
from drp.rockphysics._quantities import checked
from drp.rockphysics._unphysical import ROUNDING, Screen

# Fewer porosities than this cannot tell a slope of the exponent from scatter.
_FOR_A_SLOPE = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DryFrame(Result):
    """Dry moduli against porosity: M = M_mineral (1 − φ)^(a + bφ), from ``drp.fit_frame``.

    Outside the samples' range the exponent keeps its last value, and it is never below 1. So the
    frame always lies between zero and the Voigt bound, and meets the mineral at φ = 0.

    Attributes:
        porosity, bulk, shear: The samples that were fitted. Moduli are in GPa.
        mineral: Their solid.
        exponents: (a, b) for "bulk" and for "shear".
    """

    porosity: Array
    bulk: Array
    shear: Array
    mineral: Mineral
    exponents: dict[str, tuple[float, float]]
    _DERIVED = ("porosity_range", "scatter")

    @property
    def porosity_range(self) -> tuple[float, float]:
        return float(self.porosity.min()), float(self.porosity.max())

    @property
    def scatter(self) -> float:
        """The root mean square of the samples' relative differences from the fit."""
        ratios = np.divide([self.bulk, self.shear], frame_moduli(self, self.porosity))
        return float(np.sqrt(np.mean((ratios - 1) ** 2)))

    def predict(self, porosity: ArrayLike) -> tuple[Array, Array]:
        """The moduli of the dry frame, with a warning outside ``porosity_range``.

        Args:
            porosity: The porosity φ, a fraction from 0 to 1.

        Returns:
            The bulk and the shear modulus in GPa.
        """
        (phi,) = checked(porosity=porosity)
        if count := np.count_nonzero(beyond_frame(self, phi)):
            span = "{:.3f} to {:.3f}".format(*self.porosity_range)
            message = f"{count} of {phi.size} porosities are outside the frame's range, {span}."
            warn(ExtrapolationWarning(message))
        bulk, shear = frame_moduli(self, phi)
        return plain(bulk), plain(shear)

    def pore_shapes(
        self, *, aspect_ratio: float | None = None, differential: bool | None = None
    ) -> PoreShapes:
        """Explain each sample's moduli by pore shapes, with `drp.invert_pore_shapes`.

        Args:
            aspect_ratio: A crack's thickness over its diameter, at most 0.2. The default suits the
                samples.
            differential: As for `drp.kuster_toksoz`. The default suits the samples.

        Returns:
            The shares of spheres, needles and cracks in each sample's pore volume, 0–1.
        """
        moduli, empty = (self.bulk, self.shear, self.porosity), Fluid(0, 0)
        model = choose_pore_model(*moduli, self.mineral, empty, aspect_ratio, differential)
        return invert_pore_shapes(*moduli, mineral=self.mineral, fluid=empty, **model)

    def _facts(self) -> dict[str, object]:
        laws = {
            f"Dry {name} (GPa)": f"{getattr(self.mineral, name):.4g} (1 − φ)^({a:.4g} {b:+.4g} φ)"
            for name, (a, b) in self.exponents.items()
        }
        span = "{:.3f} to {:.3f}".format(*self.porosity_range)
        scatter = f"{self.scatter:.1%}"
        return {**laws, "For porosity φ": span, "Samples": self.porosity.size, "Scatter": scatter}

    def __repr__(self) -> str:
        low, high = self.porosity_range
        return (
            f"DryFrame(samples={self.porosity.size}, porosity={low:.3f} to {high:.3f}, "
            f"scatter={self.scatter:.1%})"
        )


def frame_moduli(frame: DryFrame, porosity: Array) -> tuple[Array, Array]:
    held = np.clip(porosity, *frame.porosity_range)
    bulk, shear = (
        getattr(frame.mineral, name) * (1 - porosity) ** np.maximum(a + b * held, 1)
        for name, (a, b) in frame.exponents.items()
    )
    return bulk, shear


def beyond_frame(frame: DryFrame, porosity: Array) -> Mask:
    low, high = frame.porosity_range
    return (porosity < low - ROUNDING) | (porosity > high + ROUNDING)


@np.errstate(all="ignore")
def fit_frame(
    porosity: ArrayLike, bulk: ArrayLike, shear: ArrayLike, *, mineral: Mineral | str
) -> DryFrame:
    """Fit the dry moduli of images or plugs against porosity, as a frame for Gassmann.

        M = M_mineral (1 − φ)^(a + bφ)

    The fit is by least squares in ln M. One sample is enough for a; from five porosities on, b is
    fitted too. NaN samples are left out.

    Args:
        porosity: Of each sample, as a fraction.
        bulk: The dry bulk modulus of each sample in GPa.
        shear: The dry shear modulus of each sample in GPa.
        mineral: The solid that the moduli were computed with: a `drp.Mineral`, or a name in
            ``drp.MINERALS``.

    Returns:
        The frame, whose ``predict`` gives both moduli at any porosity.

    Examples:
        20.48 = 40 · 0.8³, so the exponent is 3:

        >>> import drp
        >>> frame = drp.fit_frame(0.2, bulk=20.48, shear=15.36, mineral=drp.Mineral(40, 30, 2.7))
        >>> print(f"{frame.exponents['bulk'][0]:.2f}")
        3.00
    """
    solid = as_mineral(mineral)
    if np.ndim(solid.bulk) or np.ndim(solid.shear):
        raise InputError("A frame has one mineral, not one for each sample.")
    phi, k, mu = map(np.ravel, broadcast(porosity=porosity, bulk=bulk, shear=shear))
    screen = Screen(phi.shape)
    screen.fraction(phi, "porosity")
    screen.reject(phi <= 0, NO_PORES)
    screen.reject((k <= 0) | (mu <= 0), "the solid does not hold together")
    screen.reject((k > (1 - phi) * solid.bulk) | (mu > (1 - phi) * solid.shear), TOO_STIFF)
    used = ~screen.failed & np.isfinite(phi + k + mu)
    if not used.any():
        why = "; ".join(sorted(set(screen.reasons) - {""})) or "each lacks a value"
        raise InputError(f"No sample can make a frame: {why}. Check the mineral and the units.")
    screen.warn()
    phi, k, mu = phi[used], k[used], mu[used]
    slope = np.unique(phi).size >= _FOR_A_SLOPE
    design = np.log1p(-phi)[:, None] * np.column_stack([np.ones_like(phi), phi * slope])
    ratios = np.column_stack([k / solid.bulk, mu / solid.shear])
    of_bulk, of_shear = np.linalg.lstsq(design, np.log(ratios), rcond=None)[0].T.tolist()
    return DryFrame(
        porosity=phi,
        bulk=k,
        shear=mu,
        mineral=solid,
        exponents={"bulk": tuple(of_bulk), "shear": tuple(of_shear)},
    )
