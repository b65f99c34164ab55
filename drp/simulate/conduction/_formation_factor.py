"""The formation factor and the electrical tortuosity along one axis."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis
from drp._notes import warn_of
from drp._result import Result
from drp.errors import InputError
from drp.image._connectivity import connected_voxels
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, loaded
from drp.image._walls.bias import describe_walls
from drp.image._walls.surface import voxel_source, walls_of
from drp.simulate._cut_lattice import CutConductionLattice
from drp.simulate._lattice import Lattice
from drp.simulate._memory import SLOWER_IF_LEAN, PerVoxel, WallCost, rock_to_solve
from drp.simulate._plane import one_deep, plane_axis
from drp.simulate._settings import CONDUCTION, Keywords, Settings
from drp.simulate._solving import describe_run, solving, unconverged
from drp.simulate.conduction._conductors import Conductivities, Conductors, checked_conductivities
from drp.simulate.conduction._solver import HIGH_CONTRAST, Conduction, solve_conduction
from drp.simulate.flow._problem import Sample, SmoothSample
from drp.simulate.flow._solution import Goal

# Measured bytes for each voxel, and for each that conducts.
_PER_VOXEL = 5
_PER_CONDUCTOR, _PER_CONDUCTOR_IF_LEAN = 160, 74
# Smooth walls add the voxels that they cut, which makes about this many for each one of pore.
_CUT_CELLS = 1.3
# Seconds on one core of a 2020s server for each voxel that conducts.
_SECONDS = 4e-7


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FormationFactor(Result):
    """How well a brine-filled rock conducts along one axis.

    Attributes:
        value: The formation factor F, the brine's conductivity over the rock's. It is infinite
            if the rock is blocked, and only apparent if phases other than the pores conduct.
        conductivity: The rock's, in the unit that its phases were given in. By default it is 1/F.
        tortuosity: F times the connected porosity: 1 for straight tubes, NaN if blocked. With
            several phases, the mean conductivity of the connected voxels, taken over the whole
            image, divided by the rock's.
        porosity: The share of all voxels that are pore.
        connected_porosity: The share that are pore and joined to both ends by conducting voxels.
        blocked: Whether no conducting path runs along the axis.
        converged: Whether the solve reached its tolerance.
        error: A safe estimate of the relative error of F against the fully converged value, which
            is never lower than ``value``; infinite if the run stopped too early to tell. It leaves
            out the error of the image itself (resolution and segmentation).
        iterations: Conjugate-gradient iterations.
        walls: ``"voxel"`` or ``"smooth"``. The porosities follow the same walls.
        notes: The reasons to trust it less, which were also raised as warnings.
    """

    value: float
    conductivity: float
    tortuosity: float
    porosity: float
    connected_porosity: float
    axis: int
    boundary: str
    blocked: bool
    converged: bool
    error: float
    iterations: int
    walls: str = "voxel"
    notes: tuple[str, ...] = ()
    _source: str | None = None
    _by_label: bool = False

    def __repr__(self) -> str:
        return (
            f"FormationFactor(value={self.value:.5g}, tortuosity={self.tortuosity:.4g}, "
            f"axis={self.axis}, {'blocked=True, ' * self.blocked}boundary={self.boundary!r}, "
            f"porosity={self.porosity:.4f}, connected_porosity={self.connected_porosity:.4f}, "
            f"converged={self.converged}, error={self.error:.1e}, iterations={self.iterations})"
        )

    def _facts(self) -> dict[str, str]:
        facts = {
            "Formation factor": "infinite" if self.blocked else f"{self.value:.5g}",
            "Current": f"along axis {self.axis}, {self.boundary} boundary",
            "Porosity": f"{self.porosity:.4f}, connected {self.connected_porosity:.4f}",
        }
        if self._by_label:
            facts["Conductivity"] = f"{self.conductivity:.5g}, in the unit of --conductivity"
        if self.blocked:
            return facts | {"Blocked": "no conducting path runs through the sample"}
        return facts | {
            "Tortuosity": f"{self.tortuosity:.4g}",
            "Solver": describe_run(self),
            "Walls": describe_walls(self.walls, self._source, f=True),
        }


@CONDUCTION.keywords
def formation_factor(
    rock: RockLike,
    axis: int = 0,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    conductivity: Conductivities | None = None,
    **options: Unpack[Keywords],
) -> FormationFactor:
    """The formation factor of a rock along one axis: the brine's conductivity over the rock's.

    It solves ∇·σ∇V = 0 by finite volumes on the voxels. Current passes through faces only, with
    the harmonic mean of the two conductivities. With ``walls="smooth"``, each face conducts as
    far as the wall leaves it open. A rock with no conducting path along the axis gives an infinite
    F at once. A solve that cannot fit in memory is refused before it starts.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``; 2D or 3D.
        axis: The NumPy axis of the current.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. F does not depend on it.
        conductivity: By label or by the name of a phase, in any one unit: ``{1: 0.04}``, or
            ``{"pore": 5, "solid": 0.01}``. Unless they are named, the pores have 1 and all else has
            0. Those above 0 may differ by a factor of up to 10⁹.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The formation factor, which has no unit, with the tortuosity and the state of the solve.

    Examples:
        A straight duct that takes a quarter of the cross-section has F = 1/φ = 4:

        >>> import numpy as np
        >>> import drp
        >>> duct = np.zeros((8, 20, 20), bool)
        >>> duct[:, 5:15, 5:15] = True
        >>> print(f"{drp.formation_factor(duct, axis=0).value:.2f}")
        4.00
    """
    settings, along = CONDUCTION.settings(options), check_axis(axis)
    conducting = list(checked_conductivities(conductivity))
    rock = rock_to_solve(rock, conducting, pore_value, voxel_size, (2, 3))
    if rock.pores.ndim == 2:  # Current does not stick to a wall, so any depth gives the same.
        rock, along = one_deep(rock), plane_axis(axis)
    result = solve_current(rock, along, settings, conductivity)
    warn_of(result.notes)
    return result


def solve_current(
    rock: Rock, axis: int, settings: Settings, conductivity: Conductivities | None = None
) -> FormationFactor:
    """`formation_factor` of checked arguments, with its doubts in ``notes`` alone."""
    conductors = checked_conductors(rock, conductivity, settings)
    walls = WallCost.of(rock, settings)
    shape, share = rock.pores.shape, conductors.share(rock)
    values = conductors.by_phase.values()
    even = max(values) <= HIGH_CONTRAST * min(values)
    memory = conduction_memory(shape, share, walls, can_be_lean=even).check(
        f"the conduction through an image of shape {shape}",
        "A subvolume of up to {edge}³ voxels would fit: crop the rock, or run a study.",
    )
    seconds = conduction_seconds(shape, share, walls) * (SLOWER_IF_LEAN if memory.lean else 1)
    with solving(settings, seconds, memory.lean) as goal:
        conduct = _conduct_between_walls if walls else _conduct
        result = conduct(loaded(rock), axis, conductors, settings, goal, memory.lean)
    verdict = "The relative error of the formation factor is {}"
    notes = result.notes + memory.notes + unconverged("conduction", verdict, result, settings)
    return replace(result, notes=notes, _by_label=bool(conductivity))


def checked_conductors(
    rock: Rock, conductivity: Conductivities | None, settings: Settings
) -> Conductors:
    conductors = Conductors.of(rock, conductivity)
    if settings.walls == "smooth" and len(conductors.by_phase) > 1:
        raise InputError(
            "With smooth walls only the pores conduct. Give no conductivity to other phases, or "
            "use walls='voxel'."
        )
    return conductors


def conduction_memory(
    shape: tuple[int, ...], share: float, walls: WallCost | None = None, can_be_lean: bool = False
) -> PerVoxel:
    held = _PER_VOXEL + (walls.HELD if walls else 0)
    share = min(_CUT_CELLS * share, 1) if walls else share
    lean = held + _PER_CONDUCTOR_IF_LEAN * share if can_be_lean else None
    return PerVoxel(shape, held + _PER_CONDUCTOR * share, walls, lean)


def conduction_seconds(
    shape: tuple[int, ...], share: float, walls: WallCost | None = None
) -> float:
    """Very roughly, on one core."""
    seconds = math.prod(shape) * share * _SECONDS
    return seconds if walls is None else _CUT_CELLS * seconds + walls.seconds(shape)


def _conduct(
    rock: Rock, axis: int, conductors: Conductors, settings: Settings, goal: Goal, lean: bool
) -> FormationFactor:
    phases = conductors.numbered(rock) if len(conductors.by_phase) > 1 else None
    # Unlike flow, conduction has an answer in a periodic box that is all pore.
    sample = Sample(rock.pores if phases is None else phases > 0, "sealed")
    along, boundary = sample.place[axis], settings.boundary
    clusters = sample.clusters()
    kept = clusters.connected(along, boundary)
    known: dict[str, Any] = {"axis": axis, "boundary": boundary, "porosity": rock.porosity}
    known["_source"] = voxel_source(rock) if phases is None else None
    if not kept.any():
        return _blocked(known)
    lattice = Lattice(clusters, kept, along if boundary == "sealed" else None, streams=False)
    phase = _node_phases(lattice, None if phases is None else phases.transpose(sample.order))
    values = conductors.values
    shares = np.array([np.count_nonzero(phase == n) for n in range(len(values))]) / rock.pores.size
    return _result(
        solve_conduction(lattice, along, phase, values, goal, lean), values, shares, known
    )


def _conduct_between_walls(
    rock: Rock, axis: int, conductors: Conductors, settings: Settings, goal: Goal, lean: bool
) -> FormationFactor:
    boundary = settings.boundary
    sample = SmoothSample(walls_of(rock, periodic=boundary == "periodic"), "sealed")
    along = sample.place[axis]
    known = {"axis": axis, "boundary": boundary, "notes": sample.notes, **sample.facts(rock)}
    # As for the flow: a path that passes no voxel's centre is too thin to be told from none.
    if not (kept := connected_voxels(sample.pores, along, boundary)):
        return _blocked(known)
    lattice, values = CutConductionLattice(sample.depth, along, boundary), conductors.values
    solved = solve_conduction(lattice, along, _node_phases(lattice, None), values, goal, lean)
    return _result(solved, values, np.array([0, sample.connected_porosity(kept)]), known)


def _blocked(known: dict[str, Any]) -> FormationFactor:
    return FormationFactor(
        value=math.inf,
        conductivity=0.0,
        tortuosity=math.nan,
        connected_porosity=0.0,
        blocked=True,
        converged=True,
        error=0.0,
        iterations=0,
        **known,
    )


def _result(
    solved: Conduction, values: NDArray, shares: NDArray, known: dict[str, Any]
) -> FormationFactor:
    """``shares`` are those of the image that each phase's connected voxels take."""
    return FormationFactor(
        value=float(values[1]) / solved.conductivity,
        conductivity=solved.conductivity,
        tortuosity=float(shares @ values) / solved.conductivity,
        connected_porosity=float(shares[1]),
        blocked=False,
        converged=solved.converged,
        error=solved.error,
        iterations=solved.iterations,
        **known,
    )


def _node_phases(lattice: Lattice, phases: NDArray[np.uint8] | None) -> NDArray[np.uint8]:
    return (lattice.cells >= 0).view(np.uint8) if phases is None else lattice.by_node(phases)
