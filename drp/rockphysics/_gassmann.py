"""Gassmann's (1951) relations: what a pore fluid does to a rock at low frequency."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from drp.rockphysics._arrays import Array, broadcast
from drp.rockphysics._bounds import harmonic_mean
from drp.rockphysics._elastic import moduli_of, unstable, velocities_of
from drp.rockphysics._fluids import Fluid, as_fluid, fluid_phases
from drp.rockphysics._minerals import Mineral, as_mineral
from drp.rockphysics._unphysical import ROUNDING, Screen

TOO_SOFT = "the rock is softer than its grains suspended in its fluid"
TOO_STIFF = "the rock is stiffer than its mineral and porosity allow"
NO_PORES = "there are no pores"


@np.errstate(all="ignore")
def gassmann(
    k_dry: ArrayLike, k_mineral: ArrayLike, k_fluid: ArrayLike, porosity: ArrayLike
) -> Array:
    """The bulk modulus of a saturated rock at low frequency (Gassmann 1951).

        K_sat = K_dry + α²/(φ/K_fluid + (α − φ)/K_mineral), where α = 1 − K_dry/K_mineral

    The shear modulus does not depend on the fluid. Each argument is a number or an array. A sample
    that no rock can match gives NaN, with a `drp.UnphysicalWarning`.

    Args:
        k_dry: The bulk modulus of the dry frame in GPa.
        k_mineral: The bulk modulus of the mineral in GPa.
        k_fluid: The bulk modulus of the pore fluid in GPa.
        porosity: The porosity φ, a fraction from 0 to 1.

    Returns:
        The bulk modulus of the saturated rock in GPa.

    Examples:
        α = 0.5, so the water adds 0.25/(0.2/2.4 + 0.3/36) = 30/11 GPa:

        >>> import drp
        >>> print(f"{drp.gassmann(k_dry=18, k_mineral=36, k_fluid=2.4, porosity=0.2):.2f} GPa")
        20.73 GPa
    """
    dry, mineral, fluid, phi = broadcast(
        k_dry=k_dry, k_mineral=k_mineral, k_fluid=k_fluid, porosity=porosity
    )
    screen = screen_rock(mineral, fluid, phi)
    screen.reject(dry < 0, "the dry modulus is negative")
    screen.reject(dry > mineral * (1 - phi + ROUNDING), TOO_STIFF)
    screen.warn()
    biot = 1 - dry / mineral
    storage = np.where(phi == 0, 0, phi / fluid) + (biot - phi) / mineral
    return screen.blank(dry + np.where(biot == 0, 0 * fluid, biot**2 / storage))


@np.errstate(all="ignore")
def gassmann_dry(
    k_saturated: ArrayLike, k_mineral: ArrayLike, k_fluid: ArrayLike, porosity: ArrayLike
) -> Array:
    """The bulk modulus of the dry frame, from that of the saturated rock (Gassmann 1951).

        K_dry = (K_sat (b + 1 − φ) − K_mineral)/(b + K_sat/K_mineral − 1 − φ)

    Here b = φK_mineral/K_fluid. A sample that no rock can match gives NaN, with a
    `drp.UnphysicalWarning`.

    Args:
        k_saturated: The bulk modulus of the saturated rock in GPa.
        k_mineral: The bulk modulus of the mineral in GPa.
        k_fluid: The bulk modulus of the pore fluid in GPa.
        porosity: The porosity φ, a fraction from 0 to 1.

    Returns:
        The bulk modulus of the dry frame in GPa.

    Examples:
        b = 3, so K_dry = (21 · 3.8 − 36)/(1.8 + 21/36) = 18.38 GPa:

        >>> import drp
        >>> print(f"{drp.gassmann_dry(21, k_mineral=36, k_fluid=2.4, porosity=0.2):.2f} GPa")
        18.38 GPa
    """
    saturated, mineral, fluid, phi = broadcast(
        k_saturated=k_saturated, k_mineral=k_mineral, k_fluid=k_fluid, porosity=porosity
    )
    screen = screen_rock(mineral, fluid, phi)
    screen.reject(phi == 0, NO_PORES)
    screen_bulk(screen, saturated, mineral, fluid, phi)
    screen.warn()
    # Multiplied through by the fluid's modulus, so that empty pores need no special case.
    dry = (saturated * (phi * mineral + (1 - phi) * fluid) - mineral * fluid) / (
        phi * mineral + (saturated / mineral - 1 - phi) * fluid
    )
    return screen.blank(np.clip(dry, 0, (1 - phi) * mineral))


@np.errstate(all="ignore")
def patchy(
    k_dry: ArrayLike,
    k_mineral: ArrayLike,
    porosity: ArrayLike,
    *,
    shear: ArrayLike,
    saturations: Iterable[ArrayLike],
    fluids: Iterable[Fluid],
) -> Array:
    """The bulk modulus of a rock whose fluids lie in patches too large to share one pressure.

    Each patch has the modulus Kᵢ that `gassmann` gives with its fluid, and the P-wave moduli of the
    patches mix harmonically (Hill 1963). For finely mixed fluids use `wood`.

        1/(K + 4μ/3) = Σ Sᵢ/(Kᵢ + 4μ/3)

    Args:
        k_dry: The bulk modulus of the dry frame in GPa.
        k_mineral: The bulk modulus of the mineral in GPa.
        porosity: The porosity φ, a fraction from 0 to 1.
        shear: The rock's shear modulus μ in GPa.
        saturations: Each fluid's share of the pore volume: a number, or an array of samples. They
            sum to 1.
        fluids: One `drp.Fluid` for each saturation.

    Returns:
        The bulk modulus of the rock in GPa.

    Examples:
        Wet patches have 20.73 GPa and empty ones 18, so K = 2/(1/40.73 + 1/38) − 20:

        >>> import drp
        >>> fluids = [drp.Fluid(2.4, 1.0), drp.Fluid(0, 0)]
        >>> bulk = drp.patchy(18, 36, 0.2, shear=15, saturations=[0.5, 0.5], fluids=fluids)
        >>> print(f"{bulk:.2f} GPa")
        19.32 GPa
    """
    of_fluids, (shares, k_fluids, _) = fluid_phases(saturations, fluids)
    dry, mineral, phi, mu, _ = broadcast(
        k_dry=k_dry, k_mineral=k_mineral, porosity=porosity, shear=shear, saturations=shares[0]
    )
    screen = Screen(dry.shape)
    with screen.listening():
        of_fluids.warn()
        patches = np.array([gassmann(dry, mineral, each, phi) for each in k_fluids])
    screen.reject(mu < 0, "the shear modulus is negative")
    screen.warn()
    shares = np.array([np.broadcast_to(each, dry.shape) for each in shares])
    return screen.blank(harmonic_mean(shares, patches + 4 * mu / 3) - 4 * mu / 3)


@np.errstate(all="ignore")
def substitute_fluid(
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    porosity: ArrayLike,
    *,
    mineral: Mineral | str,
    old: Fluid,
    new: Fluid,
) -> tuple[Array, Array, Array]:
    """The velocities and density of a rock once one pore fluid gives way to another.

    `gassmann_dry` takes the old fluid out of the bulk modulus, and `gassmann` puts the new one in
    (Gassmann 1951). The shear modulus is kept, and the density changes by φ(ρ_new − ρ_old).

    Args:
        vp: The P-wave velocity with the old fluid, in km/s.
        vs: The S-wave velocity with the old fluid, in km/s.
        density: The bulk density with the old fluid, in g/cm³.
        porosity: The porosity φ, a fraction from 0 to 1.
        mineral: The solid: a `drp.Mineral`, or a name in ``drp.MINERALS``.
        old: The fluid that the pores hold now.
        new: The fluid that replaces it.

    Returns:
        Vp and Vs in km/s and the density in g/cm³, with the new fluid.

    Examples:
        A dry rock has K = 18 and μ = 15 GPa. Water raises K to 20.73 GPa and the density to 2.2
        g/cm³, so Vp = √(40.73/2.2) and Vs = √(15/2.2):

        >>> import numpy as np
        >>> import drp
        >>> dry = drp.wave_velocities(bulk=18, shear=15, density=2.0)
        >>> solid, air, water = drp.Mineral(36, 45, 2.5), drp.Fluid(0, 0), drp.Fluid(2.4, 1.0)
        >>> wet = drp.substitute_fluid(*dry, 2.0, 0.2, mineral=solid, old=air, new=water)
        >>> print(np.round(wet, 2))
        [4.3  2.61 2.2 ]
    """
    vp, vs, density, phi, k_mineral, k_old, k_new, old_density, new_density = broadcast(
        vp=vp,
        vs=vs,
        density=density,
        porosity=porosity,
        mineral=as_mineral(mineral).bulk,
        old=as_fluid(old).bulk,
        new=as_fluid(new).bulk,
        old_density=old.density,
        new_density=new.density,
    )
    screen = Screen(vp.shape)
    screen_logs(screen, vp, vs, density)
    bulk, shear = moduli_of(vp, vs, density)
    with screen.listening():
        new_bulk = gassmann(gassmann_dry(bulk, k_mineral, k_old, phi), k_mineral, k_new, phi)
    screen.reject(density <= phi * old_density, "the rock is lighter than the fluid in it")
    screen.warn()
    # A sample that lacks one input has no result at all.
    density = np.where(np.isnan(new_bulk), np.nan, density + phi * (new_density - old_density))
    new_vp, new_vs = velocities_of(new_bulk, shear, density)
    return screen.blank(new_vp), screen.blank(new_vs), screen.blank(density)


def screen_logs(screen: Screen, vp: Array, vs: Array, density: Array) -> None:
    screen.reject((vp <= 0) | (vp > 10) | (vs < 0), "a velocity is outside 0 to 10 km/s")
    screen.reject((density <= 0) | (density > 8), "density is outside 0 to 8 g/cm³")
    screen.reject(unstable(vp, vs), "Vp/Vs is too low for any solid")


def screen_rock(k_mineral: Array, k_fluid: Array, porosity: Array) -> Screen:
    screen = Screen(porosity.shape)
    screen.fraction(porosity, "porosity")
    screen.reject(k_fluid < 0, "the fluid's modulus is negative")
    screen.reject(k_fluid >= k_mineral, "the fluid is no softer than the mineral")
    return screen


def screen_bulk(screen: Screen, bulk: Array, k_mineral: Array, k_fluid: Array, phi: Array) -> None:
    """Reject a bulk modulus outside the Reuss and Voigt bounds, where no dry frame fits it."""
    screen.reject(bulk * (1 + ROUNDING) < 1 / (phi / k_fluid + (1 - phi) / k_mineral), TOO_SOFT)
    screen.reject(bulk * (1 - ROUNDING) > phi * k_fluid + (1 - phi) * k_mineral, TOO_STIFF)
