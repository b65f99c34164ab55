"""The full permeability tensor."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from drp._notes import Doubt, warn_of
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, loaded
from drp.simulate._lattice import Lattice
from drp.simulate._memory import checked_cost, cost_of, rock_to_solve
from drp.simulate._micro import MicroLabels, micro_labels
from drp.simulate._settings import FLOW, Keywords, Settings
from drp.simulate._solving import solving
from drp.simulate.flow._problem import Sample, checked_micro, flow_doubts, sample_of, solve
from drp.simulate.flow._result import PermeabilityTensor
from drp.simulate.flow._solution import Goal, Solution
from drp.simulate.flow._steady import SteadySolver

# The tensor in the sample's axes, the solve along each open axis, and the kept pore volume.
_Outcome = tuple[NDArray[np.float64], dict[int, Solution], float]
# The relative gap at which one k is twice the other.
_SWAMPED = 1
_UNDEFINED = Doubt(
    "Some entries of the tensor are undefined (NaN), because the pores that carry a flow "
    "do not reach one of the side faces. The one-axis permeability is still defined."
)


@FLOW.keywords
def permeability_tensor(
    rock: RockLike,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    micro: MicroLabels | None = None,
    **options: Unpack[Keywords],
) -> PermeabilityTensor:
    """The 3 × 3 permeability tensor, from one solve along each NumPy axis.

    With ``boundary="periodic"``, k_ij = ν⟨u_i⟩/F_j, which is symmetric. With ``"sealed"``, the
    walls build up a sideways pressure gradient, so k is solved from ⟨u⟩ = −k⟨∇p⟩/μ over the three
    runs. Each component of ⟨∇p⟩ is the difference of mean pore pressure between the outermost
    layers of voxels, over their distance. The diagonal then differs from the one-axis k of
    ``drp.permeability``.

    A blocked axis gets a zero row and column. An entry that depends on the pressure of a face
    without connected pores is NaN, with a warning.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel² only.
        micro: Micro-porous labels, as in `drp.permeability`.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The tensor in voxel², and with a voxel size in m² and mD, in the order of the NumPy axes.

    Examples:
        A slit 20 voxels wide has k = φh²/12 = 26.7 voxel² along its walls, and 0 across them:

        >>> import numpy as np
        >>> import drp
        >>> slit = np.zeros((4, 25, 4), bool)
        >>> slit[:, 2:22] = True
        >>> tensor = drp.permeability_tensor(slit, boundary="periodic")
        >>> tensor.k_voxel.diagonal().round(1).tolist()
        [26.7, 0.0, 26.7]
    """
    settings = FLOW.settings(options)
    boundary = settings.boundary
    rock = rock_to_solve(rock, micro_labels(micro), pore_value, voxel_size)
    phases = checked_micro(rock, micro, settings)
    cost = checked_cost(rock, cost_of(rock, settings, "tensor", phases), (0, 1, 2))
    rock = loaded(rock)
    with solving(settings, cost.seconds) as goal:
        sample = sample_of(rock, phases, settings, range(3))
        solve_axes = _sealed if boundary == "sealed" else _periodic
        k, solutions, volume = solve_axes(sample, settings, goal)
    k = k[np.ix_(sample.place, sample.place)]
    k.flags.writeable = False

    runs = solutions.values()
    error = max((run.field_error if boundary == "sealed" else run.error for run in runs), default=0)
    tensor = PermeabilityTensor(
        k_voxel=k,
        asymmetry=float(np.linalg.norm(k - k.T) / np.linalg.norm(k + k.T)) if runs else 0.0,
        blocked_axes=tuple(axis for axis in range(3) if sample.place[axis] not in solutions),
        connected_porosity=sample.connected_porosity(volume),
        converged=all(run.converged for run in runs),
        error=float(error),
        iterations=sum(run.iterations for run in runs),
        narrow_throats=any(sample.has_narrow_throats(axis) for axis in solutions),
        voxel_size=rock.voxel_size,
        boundary=boundary,
        method=settings.method,
        **sample.facts(rock, phases),
    )
    notes = sample.notes + flow_doubts(tensor, settings)
    if boundary == "sealed" and phases.flowing.phases:
        notes += _swamped(k, [solutions.get(place) for place in sample.place])
    if np.isnan(k).any():
        notes += (_UNDEFINED,)
    warn_of(notes)
    return replace(tensor, notes=notes)


def _swamped(k: NDArray[np.float64], runs: list[Solution | None]) -> tuple[Doubt, ...]:
    """Micro-porous rock can be so tight that another axis's sideways drift outweighs its flow."""
    swamped = [
        f"along axis {axis} it has {k[axis, axis]:.3g} voxel², against {run.k_voxel:.3g}"
        for axis, run in enumerate(runs)
        if run and abs(k[axis, axis] - run.k_voxel) > _SWAMPED * min(k[axis, axis], run.k_voxel)
    ]
    doubt = Doubt(
        f"The sealed tensor is far from the one-axis permeability: {'; '.join(swamped)}. A "
        "fast flow that drifts sideways swamps a tight axis, so use the one-axis value."
    )
    return (doubt,) if swamped else ()


def _mean_velocity(solution: Solution, lattice: Lattice, axis: int) -> NDArray[np.float64]:
    assert solution.fields is not None
    mean = solution.fields[:, 1:].sum(axis=0, dtype=np.float64) / math.prod(lattice.shape)
    mean[axis] = solution.k_voxel
    return mean


def _periodic(sample: Sample, settings: Settings, goal: Goal) -> _Outcome:
    clusters = sample.clusters()
    winding = clusters.winding()
    axes = [axis for axis in range(3) if winding[:, axis].any()]
    k = np.zeros((3, 3))
    if not axes:
        return k, {}, 0
    lattice = sample.lattice(clusters, np.any(winding, axis=1), None)
    if settings.method == "steady":
        k, runs = SteadySolver(lattice).solve_tensor(axes, goal)
        return k, dict(zip(axes, runs, strict=True)), lattice.pore_volume
    solutions = {}
    for axis in axes:
        solution = solve(lattice, axis, settings, replace(goal, field_tolerance=goal.tolerance))
        k[axes, axis] = _mean_velocity(solution, lattice, axis)[axes]
        solutions[axis] = replace(solution, fields=None)
    return (k + k.T) / 2, solutions, lattice.pore_volume


def _sealed(sample: Sample, settings: Settings, goal: Goal) -> _Outcome:
    velocities, gradients = np.zeros((3, 3)), np.zeros((3, 3))
    solutions, kept_by_any = {}, None
    for axis in range(3):
        clusters = sample.clusters()
        kept = clusters.spanning(axis)
        kept_by_any = kept if kept_by_any is None else kept_by_any | kept
        if kept.any():
            lattice = sample.lattice(clusters, kept, axis)
            solution = solve(lattice, axis, settings, replace(goal, field_tolerance=goal.tolerance))
            velocities[:, axis] = _mean_velocity(solution, lattice, axis)
            gradients[:, axis] = _mean_gradient(solution, lattice, axis)
            solutions[axis] = replace(solution, fields=None)
            del solution, lattice  # Or they would lie beside those of the next axis.
    k = np.zeros((3, 3))
    if solutions:
        among = np.ix_(list(solutions), list(solutions))
        k[among] = _solve_darcy(velocities[among], gradients[among], settings.tolerance)
    assert kept_by_any is not None
    return k, solutions, sample.pore_volume(kept_by_any)


def _mean_gradient(solution: Solution, lattice: Lattice, axis: int) -> NDArray[np.float64]:
    """⟨∇p⟩ under a unit force, with NaN for an axis that has a face without kept pores."""
    assert solution.fields is not None
    pressure = lattice.total_pressure(solution.fields[:, 0].astype(np.float64), axis)
    gradient = -np.eye(3)[axis]
    for across, size in enumerate(lattice.shape):
        first, last = (pressure[lattice.face_nodes(across, end)] for end in (False, True))
        if not (len(first) and len(last)):
            gradient[across] = np.nan
        elif size > 1:
            gradient[across] = (last.mean() - first.mean()) / (size - 1)
    return gradient


def _solve_darcy(velocities: NDArray, gradients: NDArray, tolerance: float) -> NDArray:
    """k from U = −k G, with NaN in every entry that an unknown part of G would change."""
    unknown = np.isnan(gradients)
    # No gradient, and one of the size that side walls build up. Unequal, so that none cancel.
    guesses = 0, 0.4 / (1 + np.arange(gradients.size).reshape(gradients.shape) / 10)
    k, other = (-velocities @ np.linalg.pinv(np.where(unknown, g, gradients)) for g in guesses)
    scale = np.sqrt(np.abs(np.outer(k.diagonal(), k.diagonal())))
    return np.where(np.abs(k - other) > tolerance * scale, np.nan, k)
