"""Isotropic elasticity: from velocities to moduli, and back.

With velocities in km/s and density in g/cm³, ρV² is in GPa. `moduli_of` and `velocities_of` are
the bare formulas; the other functions check what users give them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drp._notes import warn
from drp.errors import DrpWarning
from drp.rockphysics._arrays import Array, ArrayResult, Mask, plain, refuse
from drp.rockphysics._quantities import checked


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicModuli(ArrayResult):
    """The moduli that waves see, in GPa, and Poisson's ratio. ``lame`` is Lamé's λ."""

    bulk: Array
    shear: Array
    young: Array
    poisson: Array
    lame: Array


def moduli_of(vp: Array, vs: Array, density: Array) -> tuple[Array, Array]:
    """Bulk and shear modulus."""
    return density * (vp**2 - 4 * vs**2 / 3), density * vs**2


def velocities_of(bulk: Array, shear: Array, density: Array) -> tuple[Array, Array]:
    """Vp and Vs."""
    return np.sqrt((bulk + 4 * shear / 3) / density), np.sqrt(shear / density)


def unstable(vp: Array, vs: Array) -> Mask:
    """Where Vp/Vs ≤ √(4/3), so that the bulk modulus would not be positive."""
    return 3 * vp**2 <= 4 * vs**2


def stable_moduli(vp: Array, vs: Array, density: Array) -> DynamicModuli:
    """All the moduli, NaN where the velocities are `unstable`. Poisson's ratio needs no density."""
    vs = np.where(unstable(vp, vs), np.nan, vs)
    bulk, shear = moduli_of(vp, vs, density)
    poisson = (vp**2 - 2 * vs**2) / (2 * (vp**2 - vs**2))
    return DynamicModuli(
        bulk=bulk,
        shear=shear,
        young=2 * shear * (1 + poisson),
        poisson=poisson,
        lame=bulk - 2 * shear / 3,
    )


def dynamic_moduli(vp: ArrayLike, vs: ArrayLike, density: ArrayLike) -> DynamicModuli:
    """The moduli of an isotropic rock from its velocities and density, by linear elasticity.

        μ = ρVs²
        K = ρ(Vp² − 4Vs²/3)
        ν = (Vp² − 2Vs²)/(2(Vp² − Vs²))
        E = 2μ(1 + ν)

    NaN passes through. No solid has Vp/Vs ≤ √(4/3): such samples give NaN, and one warning.

    Args:
        vp: The P-wave velocity in km/s.
        vs: The S-wave velocity in km/s.
        density: The bulk density ρ in g/cm³.

    Returns:
        The bulk, shear and Young's modulus and Lamé's λ in GPa, and Poisson's ratio.

    Examples:
        μ = 2.5 · 9, K = 2.5 · (25 − 12) and ν = 7/32:

        >>> import drp
        >>> moduli = drp.dynamic_moduli(vp=5.0, vs=3.0, density=2.5)
        >>> print(f"{moduli.shear:.1f} GPa, {moduli.bulk:.1f} GPa, {moduli.poisson:.3f}")
        22.5 GPa, 32.5 GPa, 0.219
    """
    vp, vs, density = checked(vp=vp, vs=vs, density=density)
    refuse(density == 0, density, "density must be positive")
    if (bad := unstable(vp, vs)).any():
        message = (
            f"Vp/Vs is at most √(4/3) in {np.count_nonzero(bad):,} of {bad.size:,} samples, which "
            "no solid can have: their moduli are NaN. Are vp and vs swapped?"
        )
        warn(DrpWarning(message))
    return stable_moduli(vp, vs, density)


def wave_velocities(bulk: ArrayLike, shear: ArrayLike, density: ArrayLike) -> tuple[Array, Array]:
    """The velocities of an isotropic rock from its moduli and density, by linear elasticity.

        Vp = √((K + 4μ/3)/ρ)
        Vs = √(μ/ρ)

    Args:
        bulk: The bulk modulus K in GPa.
        shear: The shear modulus μ in GPa.
        density: The bulk density ρ in g/cm³.

    Returns:
        Vp and Vs in km/s.

    Examples:
        √(62.5/2.5) = 5 and √(22.5/2.5) = 3:

        >>> import drp
        >>> vp, vs = drp.wave_velocities(bulk=32.5, shear=22.5, density=2.5)
        >>> print(f"{vp:.2f} and {vs:.2f} km/s")
        5.00 and 3.00 km/s
    """
    bulk, shear, density = checked(bulk=bulk, shear=shear, density=density)
    refuse(density == 0, density, "density must be positive")
    return velocities_of(bulk, shear, density)


def bulk_density(
    porosity: ArrayLike, mineral_density: ArrayLike, fluid_density: ArrayLike = 0.0
) -> Array:
    """The density of a porous rock from the balance of mass, ρ = (1 − φ)ρ_mineral + φρ_fluid.

    Args:
        porosity: The porosity φ, a fraction from 0 to 1.
        mineral_density: The density of the solid in g/cm³.
        fluid_density: The density of the pore fluid in g/cm³. By default the rock is dry.

    Returns:
        The density in g/cm³.

    Examples:
        0.8 · 2.65 + 0.2 · 1.0 = 2.32:

        >>> import drp
        >>> print(f"{drp.bulk_density(0.2, 2.65, 1.0):.2f} g/cm³")
        2.32 g/cm³
    """
    porosity, mineral, fluid = checked(
        porosity=porosity, mineral_density=mineral_density, fluid_density=fluid_density
    )
    return plain((1 - porosity) * mineral + porosity * fluid)
