"""The effective elastic moduli of an image."""

import math
import warnings

import numpy as np

from drp._progress import SolveProgress
from drp.errors import ConvergenceWarning, InputError
from drp.image._rock import RockLike
from drp.simulate._threads import check_threads, thread_limit
from drp.simulate.elastic._faces import BOUNDARIES
from drp.simulate.elastic._materials import Composite, Materials
from drp.simulate.elastic._result import ElasticModuli
from drp.simulate.elastic._solver import ElasticSolver, check_memory
from drp.simulate.flow._problem import Settings

# Very roughly, for a sandstone on one core of a 2020s server.
SECONDS_PER_VOXEL = 2e-6


def elastic_moduli(
    rock: RockLike,
    moduli: Materials,
    *,
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    boundary: str = "mirror",
    tolerance: float = 1e-3,
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: bool = True,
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
        boundary: ``"mirror"`` reflects the image in its faces, so that no grain is cut; the
            stiffness is then orthotropic in the image's axes. ``"periodic"`` wraps all three axes.
            ``"clamped"`` makes the faces follow a uniform strain, which gives an upper bound.
        tolerance: The bound on the relative error of the moduli against the fully converged ones.
        max_iterations: Where the solve of each load gives up, with a ``ConvergenceWarning``.
        threads: The most threads to use; all cores by default.
        progress: Whether a long solve shows a progress bar, in a terminal or in Jupyter.
    """
    if not isinstance(boundary, str) or boundary not in BOUNDARIES:
        raise InputError(
            f"The boundary must be 'mirror', 'periodic' or 'clamped', not {boundary!r}."
        )
    # The limits on these two are the flow's.
    goal = Settings(
        boundary="periodic",
        method="steady",
        tolerance=tolerance,
        max_iterations=max_iterations,
        relaxation_time=None,
    ).goal()
    check_threads(threads)
    composite = Composite.of(rock, moduli, pore_value, voxel_size)
    shape = composite.image.shape
    check_memory(shape, boundary, composite.fluid_share(), goal.tolerance)

    phases = composite.phases()
    table = np.array([[m.bulk, m.shear, m.density] for m in composite.materials.values()], float)
    watch = SolveProgress(shown=progress, expected_seconds=phases.size * SECONDS_PER_VOXEL)
    with watch, thread_limit(threads):
        solver = ElasticSolver(phases, table[:, :2], boundary, watch)
        stiffness = solver.solve(goal.tolerance, goal.max_iterations)
    converged = stiffness.error <= goal.tolerance
    if not converged:
        estimate = f"about {stiffness.error:.1e}" if math.isfinite(stiffness.error) else "unknown"
        warnings.warn(
            f"The elastic solve did not converge to the tolerance {tolerance:g} in "
            f"{stiffness.iterations} iterations. The moduli are too high, by a relative error "
            f"that is {estimate}. Raise max_iterations or the tolerance.",
            ConvergenceWarning,
            stacklevel=2,
        )
    stiffness.matrix.flags.writeable = False
    shares, densities = solver.shares, table[:, 2]
    present = zip(composite.names.values(), composite.materials.values(), shares, strict=True)
    return ElasticModuli(
        stiffness=stiffness.matrix,
        porosity=float(shares[table[:, 1] == 0].sum()),
        boundary=boundary,
        rigid=stiffness.rigid,
        converged=converged,
        error=stiffness.error,
        iterations=stiffness.iterations,
        _density=float(shares @ np.nan_to_num(densities)),
        _materials={name: material for name, material, share in present if share},
    )
