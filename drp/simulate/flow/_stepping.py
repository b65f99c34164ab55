"""Lattice-Boltzmann time stepping to the steady state."""

import math

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate.flow._porous_lattice import PorousLattice
from drp.simulate.flow._solution import MAGIC_NUMBER, Goal, Solution, as_history
from drp_kernels._layout import DIRECTIONS, LANES, MOVING, WEIGHTS
from drp_kernels.time_step import QUEUE_SETS, time_steps

DEFAULT_RELAXATION_TIME = 0.7
_DEFAULT_STEPS = 500_000
# How far rounding can hold a run from the true steady state, in units of the last digit.
_ROUNDING = 20
_NODE_STEPS_BETWEEN_CHECKS = 10**8  # About a second, so that Ctrl-C is answered.
_SLABS_WATCHED = 8
# A slab sends two of its neighbours' planes as well, so thinner ones are not worth a thread.
_FEWEST_PLANES_IN_SLAB = 4


def slab_count(threads: int, planes: int) -> int:
    """Into how many slabs, each with its own queues, a step splits the planes."""
    return max(1, min(threads, planes // _FEWEST_PLANES_IN_SLAB))


class Stepper:
    """The D3Q19 two-relaxation-time scheme with a unit force, starting from rest."""

    def __init__(self, lattice: Lattice, axis: int, relaxation_time: float, dtype: type) -> None:
        self._lattice, self._axis = lattice, axis
        self.viscosity = (relaxation_time - 0.5) / 3
        odd_time = 0.5 + MAGIC_NUMBER / (relaxation_time - 0.5)
        self._factors = np.array([1 / relaxation_time, 1 / odd_time, *np.eye(3)[axis]])
        self.populations = aligned_zeros((int(lattice.blocks[-1]), MOVING + 1, LANES), dtype)
        slabs = slab_count(lattice.threads, lattice.shape[0])
        self._queues = aligned_zeros((slabs, QUEUE_SETS, MOVING, lattice.queue_room), dtype)
        # Stored after collision, where fluid at rest has j = F/2.
        at_rest: NDArray = np.append(1.5 * WEIGHTS * DIRECTIONS[:, axis], 0).astype(dtype)
        self.populations[:] = at_rest[:, None]

    def advance(self, steps: int) -> NDArray[np.float64]:
        """Take some steps. Returns each plane's part of k in voxel², as the last step saw it."""
        lattice = self._lattice
        f, momentum = self.populations, np.zeros(lattice.shape[0])
        tables = lattice.streaming(self.viscosity, f.dtype)
        time_steps(steps, lattice.blocks, *tables, f, self._factors, self._queues, momentum)
        # An unused node is fluid at rest between walls, so its j + F/2 adds nothing.
        nodes = np.diff(lattice.blocks) * LANES
        return self.viscosity * (momentum + nodes / 2) / math.prod(lattice.shape)

    def fields(self) -> NDArray[np.floating]:
        values = self.populations
        moments = np.zeros((MOVING + 1, 4), values.dtype)
        moments[:, 0], moments[:MOVING, 1:] = 1 / 3, self.viscosity * DIRECTIONS
        fields = (values.transpose(0, 2, 1) @ moments).reshape(-1, 4)
        fields[:, 1 + self._axis] -= self.viscosity / 2
        fields[self._lattice.cells < 0] = 0
        return fields


class _Watch:
    """Samples of a few numbers, and how much further they may move in all.

    Several numbers are watched because one alone can pause while two decays cancel in it.
    """

    def __init__(self, floor: float) -> None:
        self._samples: list[NDArray] = []
        self._floor = floor

    def add(self, sample: NDArray) -> None:
        self._samples.append(sample)

    def error(self, scale: float, shortest_window: int, slowest: float) -> float:
        """The relative error, erring on the safe side. Times are counted in samples.

        The last window's change is carried on for the ``slowest`` decay time that may hide in it,
        or for twice the one seen in the last two windows if that is longer: a mix of decays always
        slows down.
        """
        window = max(shortest_window, len(self._samples) // 5)
        if len(self._samples) <= 2 * window or not scale > 0:
            return math.inf
        history = np.array(self._samples[-2 * window - 1 :]) / scale
        earlier = np.ptp(history[: window + 1], axis=0).sum()
        recent = np.ptp(history[window:], axis=0).sum()
        windows = max(1, slowest / window)
        if recent > self._floor:
            windows = max(
                windows, 2 * recent / (earlier - recent) if recent < earlier else math.inf
            )
        change = float(recent * windows)
        return self._floor + change / (1 - change) if change < 1 else math.inf


def _field_probes(lattice: Lattice, axis: int, fields: NDArray, k: float) -> NDArray[np.float64]:
    """Means of the fields, each relative to its natural size."""
    pressure, velocity = fields[:, 0] / lattice.shape[axis], fields[:, 1:]
    faces = (lattice.face_nodes(across, last) for across in range(3) for last in (False, True))
    flow = k * math.prod(lattice.shape) or 1
    return np.array(
        [
            np.abs(pressure).sum(dtype=np.float64) / lattice.voxels,
            *(pressure[nodes].mean(dtype=np.float64) for nodes in faces if len(nodes)),
            np.abs(velocity).sum(dtype=np.float64) / flow,
            *velocity.sum(axis=0, dtype=np.float64) / flow,
        ]
    )


def solve_by_stepping(lattice: Lattice, axis: int, goal: Goal, relaxation_time: float) -> Solution:
    """Step until k, and the fields if they are wanted, have settled."""
    single = goal.tolerance >= 1e-4 and not isinstance(lattice, PorousLattice)
    dtype = np.float32 if single else np.float64
    stepper = Stepper(lattice, axis, relaxation_time, dtype)
    flow, probes = (_Watch(_ROUNDING * float(np.finfo(dtype).eps)) for _ in range(2))
    limit = goal.max_iterations or _DEFAULT_STEPS
    length = max(lattice.shape)
    porosity = lattice.voxels / math.prod(lattice.shape)
    slabs = np.arange(0, lattice.shape[0], math.ceil(lattice.shape[0] / _SLABS_WATCHED))
    # Sound takes about 3.5 steps per voxel to cross the sample and come back.
    echo = max(4 * length, 40)

    # Odd, so that the samples see a swing between even and odd steps.
    interval = min(max(length // 4, 20), _NODE_STEPS_BETWEEN_CHECKS // lattice.size) | 1
    window = max(4, math.ceil(echo / interval))
    steps, converged, fields = 0, False, None
    history = []
    while steps < limit and not converged:
        by_plane = stepper.advance(min(interval, limit - steps))
        steps = min(steps + interval, limit)
        k = float(by_plane.sum())
        flow.add(np.add.reduceat(by_plane, slabs))
        # Pressure diffuses with k/(3νφ). No chain of pores decays slower than its capacity times a
        # quarter of its resistance.
        slowest = 0.75 * stepper.viscosity * porosity * length**2 / k / interval if k > 0 else 0
        error = field_error = flow.error(k, window, slowest)
        history.append((steps, k, error))
        converged = error <= goal.tolerance
        if goal.field_tolerance is not None:
            fields = stepper.fields()
            probes.add(_field_probes(lattice, axis, fields, k))
            field_error = max(error, probes.error(1, window, slowest))
            converged &= field_error <= goal.field_tolerance
        goal.report(axis, max(error / goal.tolerance, field_error / (goal.field_tolerance or 1)))
    return Solution(
        k_voxel=k,
        error=error,
        converged=converged,
        iterations=steps,
        history=as_history(history),
        fields=fields,
        field_error=field_error,
    )
