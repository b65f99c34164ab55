"""Steady conduction on a lattice, by conjugate gradients with a multigrid preconditioner.

Of all potentials that meet the electrodes, the true one spends the least power, and at unit
voltage that power is the conductance. So the power of any iterate lies above the answer, by
r·A⁻¹r for its residual r. That is second order in the error of the potential, and at most
r·M⁻¹r divided by the *gap*, the smallest eigenvalue of M⁻¹A.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.simulate._cut_lattice import CutConductionLattice
from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate._multigrid import Graph, Multigrid
from drp.simulate.flow._solution import Goal
from drp_kernels._layout import LANES
from drp_kernels.conduction import balance, combine

_NO_FACES = np.zeros((0, 6), np.uint8)
_DEFAULT_ITERATIONS = 1000
HIGH_CONTRAST = 100
"""Conductivities that differ by more need a cycle that guards against rounding, and is not lean."""
_ROUNDING = 1e-12
# On rocks, near percolation and at any contrast, the true error is within 3 times the one that
# the gap seen so far gives.
_DOUBT = 8
_OPEN_GAP, _NARROWEST_GAP = 0.2, 1e-6
_ITERATIONS_TO_SEE_THE_GAP = 4


@dataclass(frozen=True, kw_only=True)
class Conduction:
    """The effective conductivity of a whole image, in the unit of its phases' conductivities."""

    conductivity: float
    error: float
    converged: bool
    iterations: int


class _Network:
    """The exact operator, which the multigrid's rounded weights only come close to."""

    def __init__(self, lattice: Lattice, axis: int, phase: NDArray, values: NDArray) -> None:
        conductance = np.zeros((len(values), len(values)))
        conductance[1:, 1:] = 2 / np.add.outer(1 / values[1:], 1 / values[1:])
        planes, periodic = lattice.blocks * LANES, lattice.mirror_axis is None
        faces = lattice.faces if isinstance(lattice, CutConductionLattice) else _NO_FACES
        nodes = planes, lattice.image, lattice.cells, phase
        self._network = *nodes, conductance, faces, axis, periodic
        self._power, self._threads = np.zeros(len(planes) - 1), lattice.threads

    def power(self, potential: NDArray, drive: float, inflow: NDArray) -> float:
        balance(*self._network, potential, drive, inflow, self._power, threads=self._threads)
        return float(self._power.sum())


def solve_conduction(
    lattice: Lattice,
    axis: int,
    phase: NDArray[np.uint8],
    values: NDArray[np.float64],
    goal: Goal,
    lean: bool = False,
) -> Conduction:
    """Solve along an axis. Node n conducts with ``values[phase[n]]``; unused nodes have phase 0."""
    lowest, highest = values[1:].min(), values[1:].max()
    # Centred on 1, the conductivities and their squares stay within float32.
    unit = math.sqrt(lowest) * math.sqrt(highest)
    values = np.append(1, values[1:] / unit)
    multigrid = Multigrid(
        _graph(lattice, phase, values, lean), high_contrast=highest > HIGH_CONTRAST * lowest
    )
    network, threads = _Network(lattice, axis, phase, values), lattice.threads

    length = lattice.shape[axis]
    potential = (length - 0.5 - lattice.coordinate(axis)) / length
    direction = np.zeros(lattice.size, np.float32 if lean else np.float64)
    residual = aligned_zeros((lattice.size, 4), np.float32)
    smoothed = residual if lean else aligned_zeros(residual.shape, np.float32)
    steps: list[float] = []
    turns: list[float] = []
    limit, before = goal.max_iterations or _DEFAULT_ITERATIONS, math.inf
    while True:
        # The residual is taken afresh each time, so rounding cannot build up in it.
        power = network.power(potential, 1.0, residual)
        # Should rounding ever turn this negative, it must not pass for a residual of zero.
        squared = abs(multigrid.apply(residual, smoothed))
        error = _relative_error(squared, power, steps, turns)
        goal.report(axis, error / goal.tolerance)
        if error <= goal.tolerance or len(steps) >= limit or not math.isfinite(squared):
            break
        turns.append(squared / before)
        combine(direction, turns[-1], smoothed[:, 0], 1.0, threads=threads)
        if not (stiffness := network.power(direction, 0.0, residual[:0])) > 0:
            break
        steps.append(squared / stiffness)
        combine(potential, 1.0, direction, steps[-1], threads=threads)
        before = squared
    return Conduction(
        conductivity=unit * power * length**2 / math.prod(lattice.shape),
        error=error,
        converged=error <= goal.tolerance,
        iterations=len(steps),
    )


def _graph(lattice: Lattice, phase: NDArray, values: NDArray, lean: bool) -> Graph:
    if isinstance(lattice, CutConductionLattice):
        return Graph.of_faces(lattice, lattice.faces, lean)
    return Graph.of_pores(
        lattice, lambda _walls: values.astype(np.float32)[phase], diagonal_links=False, lean=lean
    )


def _relative_error(squared: float, power: float, steps: list[float], turns: list[float]) -> float:
    gap = _NARROWEST_GAP
    if len(steps) >= _ITERATIONS_TO_SEE_THE_GAP:
        seen = _smallest_ritz_value(np.array(steps), np.array(turns))
        gap = min(max(seen / _DOUBT, gap), _OPEN_GAP)
    bound = squared / gap
    return bound / (power - bound) + _ROUNDING if power > bound else math.inf


def _smallest_ritz_value(steps: NDArray, turns: NDArray) -> float:
    """It tends to the gap from above. The Lanczos matrix is that of Saad (2003), section 6.7."""
    diagonal = 1 / steps
    diagonal[1:] += turns[1:] / steps[:-1]
    lanczos = np.diag(diagonal) + np.diag(np.sqrt(turns[1:]) / steps[:-1], -1)
    return float(np.linalg.eigvalsh(lanczos)[0])
