"""Permeability along one axis."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis, check_number
from drp._notes import warn_of
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, loaded
from drp.simulate._memory import checked_cost, cost_of, rock_to_solve
from drp.simulate._micro import MicroLabels, micro_labels
from drp.simulate._plane import plane_axis, plane_flow, single_slice_doubts
from drp.simulate._settings import FLOW, Keywords, Settings
from drp.simulate._solving import solving
from drp.simulate.flow._problem import checked_micro, flow_doubts, sample_of, solve
from drp.simulate.flow._result import Flow
from drp.simulate.flow._solution import as_history

# Σ|u| averages the errors of the field, so it needs a less exact one for the same tolerance.
_TORTUOSITY_ALLOWANCE = 10


@FLOW.keywords
def permeability(
    rock: RockLike,
    axis: int = 0,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    micro: MicroLabels | None = None,
    tortuosity: bool = False,
    fields: bool = False,
    viscosity: float = 1e-3,
    pressure_drop: float = 1.0,
    depth: float | str | None = None,
    **options: Unpack[Keywords],
) -> Flow:
    """The absolute permeability of a rock along one axis, from Stokes flow in its pores.

    The flow is the steady state of a D3Q19 two-relaxation-time lattice-Boltzmann scheme with
    Λ = 3/16 and half-way bounce-back, which ``walls="smooth"`` corrects to a wall that lies
    within the voxels. By Darcy's law k = ν⟨u⟩/F, where F is the driving force and
    the mean is over all voxels. A rock with no pore path along the axis gives k = 0 at once.
    A ``ResolutionWarning`` says when the voxels are too coarse for the throats.
    A solve that cannot fit in memory is refused before it starts.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``; 2D or 3D.
        axis: The NumPy axis of the flow.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel² only.
        micro: For each micro-porous label or phase name, its porosity (0–1) and permeability:
            ``{1: (0.2, "10 mD")}``. Flow in it obeys Brinkman's equation, and its pores count in
            the porosity. With no voxel size, the permeability is a number in voxel².
        tortuosity: Whether to compute ``Flow.tortuosity``.
        fields: Whether to keep ``Flow.velocity`` and ``Flow.pressure``. They are solved to the
            tolerance too, which takes about twice as long.
        viscosity: The fluid's dynamic viscosity in Pa s, for the velocity.
        pressure_drop: The pressure at the inlet less that at the outlet in Pa, for the fields.
        depth: For a 2D image, the distance between the plates that cover it: a number of voxels, or
            text with a unit. Without one, the flow is two-dimensional.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The permeability in voxel², and with a voxel size in m² and mD; the porosities; and the
        state of the solve.

    Examples:
        A slit of width h = 20 µm at a porosity of 0.8 has k = φh²/12 = 26.7 µm²:

        >>> import numpy as np
        >>> import drp
        >>> slit = np.zeros((4, 25, 4), bool)
        >>> slit[:, 2:22] = True
        >>> flow = drp.permeability(slit, axis=0, voxel_size="1 um", boundary="periodic")
        >>> print(f"{flow.m2:.2e} m²")
        2.67e-11 m²
    """
    settings = FLOW.settings(options)
    check_axis(axis)
    viscosity = check_number(viscosity, "viscosity (Pa s)", above=0)
    pressure_drop = check_number(pressure_drop, "pressure drop (Pa)", above=0)
    rock = rock_to_solve(rock, micro_labels(micro), pore_value, voxel_size, (2, 3))
    axis = plane_axis(axis) if rock.pores.ndim == 2 else check_axis(axis)

    def solved(volume: Rock, settings: Settings, drop: float) -> Flow:
        return solve_flow(volume, axis, settings, micro, tortuosity, fields, viscosity, drop)

    if rock.pores.ndim == 2:
        flow = plane_flow(rock, axis, settings, depth, pressure_drop, solved)
    elif depth is not None:
        raise InputError("A depth is only for a 2D image, and this one is 3D.")
    else:
        flow = solved(rock, settings, pressure_drop)
        if settings.boundary == "sealed":
            flow = replace(flow, notes=flow.notes + single_slice_doubts(rock))
    warn_of(flow.notes)
    return flow


def solve_flow(
    rock: Rock,
    axis: int,
    settings: Settings,
    micro: MicroLabels | None = None,
    tortuosity: bool = False,
    fields: bool = False,
    viscosity: float = 1e-3,
    pressure_drop: float = 1.0,
    throats: bool = True,
) -> Flow:
    """`permeability` of checked arguments, with its doubts in ``notes`` alone.

    Without ``throats``, it does not look whether they are narrow.
    """
    phases, boundary = checked_micro(rock, micro, settings), settings.boundary
    keeps = "images" if fields else "nodes" if tortuosity else "k"
    cost = checked_cost(rock, cost_of(rock, settings, keeps, phases), (axis,))
    rock = loaded(rock)
    known: dict[str, Any] = {
        "axis": axis,
        "voxel_size": rock.voxel_size,
        "boundary": boundary,
        "method": settings.method,
    }
    field_tolerance = None
    if fields or tortuosity:
        field_tolerance = settings.tolerance * (1 if fields else _TORTUOSITY_ALLOWANCE)

    with solving(settings, cost.seconds, cost.lean) as goal:
        sample = sample_of(rock, phases, settings, [axis])
        along = sample.place[axis]
        known |= sample.facts(rock, phases) | {"notes": sample.notes + cost.notes}
        narrow = throats and sample.has_narrow_throats(along)
        clusters = sample.clusters()
        kept = clusters.connected(along, boundary)
        if not kept.any():
            return _blocked(rock.pores.shape, field_tolerance is not None, fields, known)
        lattice = sample.lattice(clusters, kept, along if boundary == "sealed" else None)
        del clusters, kept  # So that the lattice alone holds the image.
        goal = replace(goal, field_tolerance=field_tolerance)
        solution = solve(lattice, along, settings, goal, cost.lean)

    if solution.fields is not None:
        known["_tortuosity"] = _tortuosity(solution.fields[:, 1:], along)
        if fields:
            # A unit force is a pressure drop of one unit for each voxel along the axis.
            pascals = pressure_drop / lattice.shape[along]
            speed = pascals * (rock.voxel_size or 1) / viscosity
            pressure = pascals * lattice.total_pressure(solution.fields[:, 0], along)
            velocity = speed * solution.fields[:, [1 + place for place in sample.place]]
            known["_pressure"] = lattice.to_image(pressure, np.nan, sample.place)
            known["_velocity"] = lattice.to_image(velocity, 0, sample.place)
    flow = Flow(
        narrow_throats=narrow,
        k_voxel=solution.k_voxel,
        connected_porosity=sample.connected_porosity(lattice.pore_volume),
        blocked=False,
        converged=solution.converged,
        error=solution.error,
        iterations=solution.iterations,
        history=solution.history,
        **known,
    )
    return replace(flow, notes=flow.notes + flow_doubts(flow, settings))


def _blocked(shape: tuple[int, ...], tortuosity: bool, fields: bool, known: dict[str, Any]) -> Flow:
    return Flow(
        k_voxel=0.0,
        connected_porosity=0.0,
        blocked=True,
        narrow_throats=False,
        converged=True,
        error=0.0,
        iterations=0,
        history=as_history([]),
        _tortuosity=math.nan if tortuosity else None,
        _velocity=np.zeros((*shape, 3), np.float32) if fields else None,
        _pressure=np.full(shape, np.nan, np.float32) if fields else None,
        **known,
    )


def _tortuosity(velocity: NDArray, axis: int) -> float:
    """Σ|u| / Σu along the axis (Duda, Koza and Matyka 2011)."""
    speed = np.sqrt(np.einsum("nc,nc->n", velocity, velocity)).sum(dtype=np.float64)
    flow = velocity[:, axis].sum(dtype=np.float64)
    return float(speed / flow) if flow > 0 else math.nan
