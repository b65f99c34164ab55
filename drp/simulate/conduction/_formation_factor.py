"""The formation factor and the electrical tortuosity along one axis."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis
from drp._html import facts_table
from drp._progress import SolveProgress
from drp.errors import ConvergenceWarning
from drp.image._rock import Rock, RockLike, loaded
from drp.simulate._lattice import Lattice
from drp.simulate._memory import PerVoxel, rock_to_solve
from drp.simulate._threads import check_threads, thread_limit
from drp.simulate.conduction._conductors import Conductivities, Conductors, checked_conductivities
from drp.simulate.conduction._solver import solve_conduction
from drp.simulate.flow._problem import Sample, Settings

# Measured bytes for each voxel, and for each that conducts.
_PER_VOXEL = 8
_PER_CONDUCTOR = 260
# Seconds on one core of a 2020s server for each voxel that conducts.
_SECONDS = 4e-7


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FormationFactor:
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

    def __repr__(self) -> str:
        return (
            f"FormationFactor(value={self.value:.5g}, tortuosity={self.tortuosity:.4g}, "
            f"axis={self.axis}, {'blocked=True, ' * self.blocked}boundary={self.boundary!r}, "
            f"porosity={self.porosity:.4f}, connected_porosity={self.connected_porosity:.4f}, "
            f"converged={self.converged}, error={self.error:.1e}, iterations={self.iterations})"
        )

    def _repr_html_(self) -> str:
        facts = {
            "Formation factor": self.value,
            "Blocked": self.blocked or None,
            "Electrical tortuosity": None if self.blocked else self.tortuosity,
            "Porosity": self.porosity,
            "Connected porosity": self.connected_porosity,
            "Boundary": self.boundary,
            "Converged": "yes" if self.converged else "NO",
            "Solver's relative error": f"{self.error:.1e}",
            "Iterations": self.iterations,
        }
        return facts_table(f"Formation factor along axis {self.axis}", facts)


def formation_factor(
    rock: RockLike,
    axis: int = 0,
    *,
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    conductivity: Conductivities | None = None,
    tolerance: float = 1e-3,
    boundary: str = "sealed",
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> FormationFactor:
    """The formation factor of a rock along one axis: the brine's conductivity over the rock's.

    It solves ∇·σ∇V = 0 by finite volumes on the voxels. Current passes through faces only, with
    the harmonic mean of the two conductivities. A rock with no conducting path along the axis
    gives an infinite F at once. A solve that cannot fit in memory is refused before it starts.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis of the current.
        pore_value: The label of the pores, for a labelled image.
        voxel_size: Metres, or text with a unit. F does not depend on it.
        conductivity: By label or by the name of a phase, in any one unit: ``{1: 0.04}``, or
            ``{"pore": 5, "solid": 0.01}``. Unless they are named, the pores have 1 and all else
            has 0. Those above 0 may differ by a factor of up to 10⁹.
        tolerance: The bound on the relative error of F against the fully converged value.
        boundary: ``"sealed"`` has insulated sides, and an electrode on the inlet and on the
            outlet. ``"periodic"`` wraps all three axes.
        max_iterations: Where the solve gives up, with a ``ConvergenceWarning``.
        threads: The most threads to use; all cores by default.
        progress: Whether a long solve shows a progress bar, in a terminal or in Jupyter.
    """
    axis = check_axis(axis)
    rock = rock_to_solve(rock, list(checked_conductivities(conductivity)), pore_value, voxel_size)
    conductors = Conductors.of(rock, conductivity)
    check_threads(threads)
    share = conductors.share(rock)
    expected = conduction_seconds(rock.pores.shape, share)
    with SolveProgress(shown=progress, expected_seconds=expected) as watch, thread_limit(threads):
        settings = Settings(
            boundary=boundary,
            method="steady",
            tolerance=tolerance,
            max_iterations=max_iterations,
            relaxation_time=None,
            report=watch,
        )
        conduction_memory(rock.pores.shape, share).check(
            f"the conduction through an image of shape {rock.pores.shape}",
            "A subvolume of up to {edge}³ voxels would fit: crop the rock, or run a study.",
        )
        result = _conduct(loaded(rock), axis, conductors, settings)
    if not result.converged:
        estimate = f"about {result.error:.1e}" if math.isfinite(result.error) else "unknown"
        warnings.warn(
            f"The conduction did not converge to the tolerance {tolerance:g} in "
            f"{result.iterations} iterations. The relative error of the formation factor is "
            f"{estimate}. Raise max_iterations or the tolerance.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result


def conduction_memory(shape: tuple[int, ...], share: float) -> PerVoxel:
    return PerVoxel(shape, _PER_VOXEL + _PER_CONDUCTOR * share)


def conduction_seconds(shape: tuple[int, ...], share: float) -> float:
    """Very roughly, on one core."""
    return math.prod(shape) * share * _SECONDS


def _conduct(rock: Rock, axis: int, conductors: Conductors, settings: Settings) -> FormationFactor:
    phases = conductors.numbered(rock) if len(conductors.by_phase) > 1 else None
    # Unlike flow, conduction has an answer in a periodic box that is all pore.
    sample = Sample(rock.pores if phases is None else phases > 0, "sealed")
    along, boundary = sample.place[axis], settings.boundary
    clusters = sample.clusters()
    kept = clusters.connected(along, boundary)
    known: dict[str, Any] = {"axis": axis, "boundary": boundary, "porosity": rock.porosity}
    if not kept.any():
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
    lattice = Lattice(clusters, kept, along if boundary == "sealed" else None)
    phase = _node_phases(lattice, None if phases is None else phases.transpose(sample.order))
    values = conductors.values
    shares = np.array([np.count_nonzero(phase == n) for n in range(len(values))]) / rock.pores.size
    solved = solve_conduction(lattice, along, phase, values, settings.goal())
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
