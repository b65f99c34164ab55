"""The effective elastic moduli of an image."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from drp._notes import warn_of
from drp.image._rock import RockLike
from drp.simulate._settings import ELASTICITY, Keywords, Settings
from drp.simulate._solving import solving, unconverged
from drp.simulate.elastic._materials import Composite, Materials
from drp.simulate.elastic._result import ElasticModuli
from drp.simulate.elastic._solver import ElasticSolver, check_memory

# Very roughly, for a sandstone on one core of a 2020s server.
SECONDS_PER_VOXEL = 2e-6


@ELASTICITY.keywords
def elastic_moduli(
    rock: RockLike,
    moduli: Materials,
    *,
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    **options: Unpack[Keywords],
) -> ElasticModuli:
    """The stiffness of a rock, and from it the moduli, the velocities and the anisotropy.

    Each solid voxel is a trilinear finite element. A fluid is at rest, with one pressure in each
    face-connected cluster, which is Gassmann's low-frequency limit. Grains that touch in the image
    are welded, so a micro-CT scan gives a stiffer rock than the laboratory does.
    A solve that cannot fit in memory is refused before it starts.

    Args:
        rock: Labels, a ``Rock``, or a boolean array (True is pore).
        moduli: The material of each label, as in ``{0: (0, 0), 1: (37, 44)}``. A material is (bulk,
            shear) in GPa, (bulk, shear, density) with the density in g/cm³ that the velocities
            need, a name in ``drp.MINERALS``, ``"water"``, a ``Mineral`` or a ``Fluid``. A shear
            modulus of 0 is a fluid, and (0, 0) is empty. Where the pores are known, they are empty
            unless named, and phases may go by name: ``{"pore": (2.25, 0), "solid": "quartz"}``. One
            material alone, such as ``"quartz"``, is then the solid's.
        pore_value: The label of the pores, if ``moduli`` does not go by label.
        voxel_size: Metres, or text with a unit. The moduli do not depend on it.
    """
    settings = ELASTICITY.settings(options)
    result = solve_elasticity(Composite.of(rock, moduli, pore_value, voxel_size), settings)
    warn_of(result.notes)
    return result


def solve_elasticity(composite: Composite, settings: Settings) -> ElasticModuli:
    """`elastic_moduli` of checked arguments, with its doubts in ``notes`` alone."""
    boundary = settings.boundary
    check_memory(composite.image.shape, boundary, composite.fluid_share(), settings.tolerance)

    phases = composite.phases()
    table = np.array([[m.bulk, m.shear, m.density] for m in composite.materials.values()], float)
    with solving(settings, phases.size * SECONDS_PER_VOXEL) as goal:
        solver = ElasticSolver(phases, table[:, :2], boundary, goal.report)
        stiffness = solver.solve(goal.tolerance, goal.max_iterations)
    stiffness.matrix.flags.writeable = False
    shares, densities = solver.shares, table[:, 2]
    present = zip(composite.names.values(), composite.materials.values(), shares, strict=True)
    result = ElasticModuli(
        stiffness=stiffness.matrix,
        porosity=float(shares[table[:, 1] == 0].sum()),
        boundary=boundary,
        rigid=stiffness.rigid,
        converged=stiffness.error <= settings.tolerance,
        error=stiffness.error,
        iterations=stiffness.iterations,
        _density=float(shares @ np.nan_to_num(densities)),
        _materials={name: material for name, material, share in present if share},
    )
    verdict = "The moduli are too high, by a relative error that is {}"
    return replace(result, notes=unconverged("elastic solve", verdict, result, settings))
