"""The steady state of the lattice-Boltzmann scheme, solved for directly.

With both relaxation rates ω = 1/τ and τ = ½ + √Λ, the steady populations are f = e + n, where e
is the equilibrium of the unknowns x = (ρ, J = j + τF) and, with S for streaming,

    n = Σ_k (1 − ω)^k S^k (S e − e).

Asking that n hold no mass and balance the force gives a symmetric system A x = b. Since
|1 − ω| = 0.07, a few terms of the sum are enough, and each is one sweep over the lattice.

Smooth walls add a force −D (J − (τ − ½)F)/3τ on the nodes beside them, with D the lattice's drag.
That adds D to A, and the flow is still b·x less a constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate.flow._error_budget import (
    OPEN_GAP,
    ErrorBudget,
    Sensitivity,
    iteration_bound,
    relative,
    safe_gap,
)
from drp.simulate.flow._minres import Minres
from drp.simulate.flow._operator import Operator
from drp.simulate.flow._porous_lattice import HALF_OPEN, PorousLattice
from drp.simulate.flow._preconditioner import StokesPreconditioner
from drp.simulate.flow._solution import MAGIC_NUMBER, Goal, Solution, as_history
from drp_kernels.cycle import fill_nodes

_TAU = 0.5 + math.sqrt(MAGIC_NUMBER)
_VISCOSITY = (_TAU - 0.5) / 3
_DECAY = 1 - 1 / _TAU
# The right-hand side of a unit force. Dividing by it turns b·x into Σ J.
_DRIVE = 3 * _TAU
# J of a fluid that is at rest under a unit force.
_AT_REST = _TAU - 0.5

_DEFAULT_ITERATIONS = 3000
# Past this fall of the squared residual, float32 has nothing more to give in one pass.
_DEEPEST_PASS = 1e-11
# A pass must cut the squared residual by the first factor. One that misses the second has stalled.
_LEAST_GAIN, _STALLED_GAIN = 4, 2
# The share of the allowed error that a pass aims at. The rest is for its short series.
_AIM = 0.7
# The two-term series leaves a residual that is small enough for targets down to this.
_TIGHTEST_FOR_TWO_TERMS = 3e-4
# The tail of the series is at most this times |1 − ω|^terms of the dissipation, which is Σ J.
_TAIL = 2.5
# The share of the target that the check's series may take, and the target below which float64
# rounding is larger than any tail.
_TRUNCATION_SHARE, _TIGHTEST_TARGET = 1 / 10, 1e-13
# x turns to float64 if rounding would take the first share of the tolerance, if all but the
# iteration's error took the second, or if the target is beyond the digits of float32.
_ROUNDING_SHARE, _OTHER_ERRORS_SHARE, _TIGHTEST_IN_FLOAT32 = 1 / 5, 1 / 4, 1e-8
# Contrast hides small eigenvalues for longer.
_CAUTION_IN_POROUS_ROCK = 2.5
# A pass that cuts the bound by this much moves the fields by about all of their error.
_SETTLING_PASS = 100
# The lean solver keeps x for one group of nodes in so many, to estimate the rounding by.
_SAMPLED_EVERY = 61
# Its series may take this share of the target, at first for a leverage like that of a tight sand.
_LEAN_TRUNCATION_SHARE, _USUAL_LEVERAGE = 1 / 4, 3.5


def _series(terms: int) -> list[float]:
    """Coefficients of S^k for 1/(1 − (1 − ω)S), exact at S = 1: the last one takes the tail."""
    return [_DECAY**k for k in range(terms - 1)] + [_DECAY ** (terms - 1) * _TAU]


def _truncation(terms: int, leverage: float) -> float:
    """The bound on the relative error of the flow, from the terms that a series leaves out."""
    return _TAIL * abs(_DECAY) ** terms * leverage


def _terms_for(allowed: float, leverage: float) -> int:
    return next(terms for terms in count(3) if not _truncation(terms, leverage) > allowed)


# Exact in value and slope at S = 1, which is where a smooth flow lives.
_TWO_TERMS = [_TAU - _DECAY * _TAU**2, _DECAY * _TAU**2]


@dataclass
class _Run:
    """The solve along one axis, as it stands between two passes.

    Attributes:
        target: The bound on the iteration's error that the next pass aims at.
        flow: Σ u, to second order.
        x: The solution so far; None while MINRES holds all of it.
        gap: The narrowest safe gap so far.
        moved: How much the last pass changed the fields, where they must be seen to settle.
    """

    axis: int
    goal: Goal
    target: float
    series: Sequence[float]
    flow: float
    x: NDArray | None = None
    gap: float = math.inf
    moved: float = 0.0
    iterations: int = 0
    history: list[tuple[int, float, float]] = field(default_factory=list)

    @property
    def iterations_left(self) -> int:
        return (self.goal.max_iterations or _DEFAULT_ITERATIONS) - self.iterations


class SteadySolver:
    """Solves for flow along the axes of one lattice.

    MINRES works in float32 with two or three terms of the series. The residual of its answer is
    then taken with enough terms, and digits, for the tolerance. That residual corrects k to second
    order and bounds its error; if the bound is too wide, it is the start of another pass.
    """

    _LEAN = False
    # Finding the gap takes a dense matrix with a row for each iteration of the pass.
    _LONGEST_PASS = 250

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._used = lattice.cells >= 0
        self._precondition = StokesPreconditioner(lattice, self._LEAN)
        self._caution = _CAUTION_IN_POROUS_ROCK if isinstance(lattice, PorousLattice) else 1
        self._operator = Operator(lattice, _VISCOSITY, self._LEAN)
        every = _SAMPLED_EVERY if self._LEAN else 1
        self._minres = Minres(self._precondition, lattice.size, lattice.threads, every)
        # The flow is Σ u = Σ J − offset. Everything below is in units of it.
        self._offset = _AT_REST * lattice.voxels
        self._to_k = _VISCOSITY / math.prod(lattice.shape)

    def solve(self, axis: int, goal: Goal) -> Solution:
        return self._solve(axis, goal)[0]

    def solve_tensor(self, axes: Sequence[int], goal: Goal) -> tuple[NDArray, list[Solution]]:
        """k_ij of a periodic lattice, from b_i·x_j + x_i·r_j, which is second order too."""
        k = np.zeros((3, 3))
        solutions = []
        earlier: dict[int, NDArray] = {}
        for j in axes:
            solution, x, residual = self._solve(j, goal)
            k[j, j] = solution.k_voxel
            for i, x_i in earlier.items():
                correction = np.einsum("nc,nc->", x_i, residual, dtype=np.float64) / _DRIVE
                k[i, j] = k[j, i] = self._to_k * (self._flow(x, j, i) + correction)
            solutions.append(solution)
            earlier[j] = x
        return k, solutions

    def _force(self, axis: int, dtype: type) -> NDArray:
        spare = self._minres.spare()
        force = spare if dtype == np.float32 else aligned_zeros(spare.shape, dtype)
        fill_nodes(self._used, _DRIVE * np.eye(4)[1 + axis], force, threads=self._lattice.threads)
        drag = self._lattice.drag
        force[drag.nodes, 1:] += _AT_REST * drag.row(axis)
        return force

    def _flow(self, x: NDArray | None, axis: int, along: int) -> float:
        """Σ u along one axis under a force along another, to first order. None is x = 0."""
        flow = 0.0 if x is None else float(x[:, 1 + along].sum(dtype=np.float64))
        held = float(self._wall_velocity(x, axis, along).sum(dtype=np.float64))
        return flow + held - self._offset * (axis == along)

    def _wall_velocity(self, x: NDArray | None, axis: int, along: int) -> NDArray:
        """What the drag's force adds to the velocity of its nodes."""
        drag = self._lattice.drag
        row = drag.row(along)
        moving = 0 if x is None else np.einsum("nc,nc->n", row, np.take(x, drag.nodes, 0)[:, 1:])
        return _AT_REST / _DRIVE * (moving - np.float64(_AT_REST) * row[:, axis])

    def _solve(self, axis: int, goal: Goal) -> tuple[Solution, NDArray, NDArray]:
        """The solution, its unknowns and their residual."""
        run = self._begin(axis, goal)
        allowed, within_bound, previous = run.target, False, math.inf
        # The bound weighs each place by its share of the dissipation. It misses the pressure in
        # tight rock beside a flow, and the eddies in pores that tight rock feeds, so in porous rock
        # the fields must also be seen to settle.
        settled = goal.field_tolerance if isinstance(self._lattice, PorousLattice) else None
        while True:
            estimates = self._iterate(run)
            x, sensitivity = self._add_pass(run)
            if settled:
                run.moved = self._relative_change(axis, x) if within_bound else math.inf
            residual, budget = self._audit(run, x, sensitivity)
            self._record(run, estimates, budget.total)
            within_bound = budget.iteration <= allowed and budget.total <= goal.tolerance
            converged = within_bound and run.moved <= (settled or math.inf)
            # Written so that NaN counts as a stall.
            stalled = not self._minres.squared_residual < previous / _STALLED_GAIN
            if converged or run.iterations_left <= 0 or (stalled and x.dtype == np.float64):
                return self._solution(run, x, budget, converged), x, residual
            if stalled or budget.total - budget.iteration > goal.tolerance * _OTHER_ERRORS_SHARE:
                run.x = x = x.astype(np.float64)
            if within_bound:
                run.target = budget.iteration / _SETTLING_PASS
            previous, run.series = self._minres.squared_residual, _series(3)

    def _begin(self, axis: int, goal: Goal) -> _Run:
        # The bound on k is the square of the error in the fields.
        target = min(goal.tolerance, (goal.field_tolerance or 1) ** 2)
        lattice = self._lattice
        if not isinstance(lattice, PorousLattice):
            self._minres.start(self._force(axis, np.float32))
            series = _TWO_TERMS if target >= _TIGHTEST_FOR_TWO_TERMS else _series(3)
            return _Run(axis, goal, target, series, self._flow(None, axis, axis))
        # Begin from fluid at rest, beside which float32 would lose the flow in tight rock.
        x = self._force(axis, np.float64)
        x *= _AT_REST / _DRIVE
        x[:, 0] = 3 * lattice.still_pressure(axis)
        residual, flow, _ = self._check(axis, x, target, 1 + HALF_OPEN / lattice.permeability[1])
        self._minres.start(residual)
        return _Run(axis, goal, target, _series(3), flow, x)

    def _iterate(self, run: _Run) -> list[tuple[float, float]]:
        """One pass of MINRES. Returns each iteration's flow and squared residual."""
        minres, start = self._minres, run.flow
        operator = partial(self._operator, run.series)
        floor = _DEEPEST_PASS * minres.squared_residual
        ceiling = minres.squared_residual / _LEAST_GAIN
        limit, estimates = min(run.iterations_left, self._LONGEST_PASS), []
        while minres.iterations < limit and minres.squared_residual > floor:
            minres.iterate(operator)
            flow = run.flow = start + minres.functional / _DRIVE
            estimates.append((flow, minres.squared_residual))
            needed = minres.squared_residual / (_DRIVE * _AIM * run.target)
            excess = needed / (flow * min(run.gap, OPEN_GAP)) if flow > 0 else math.inf
            run.goal.report(run.axis, excess)
            # The gap only narrows, so it need not be found while the last one is too narrow.
            if needed <= flow * run.gap and minres.squared_residual <= ceiling:
                self._narrow_gap(run)
                if needed <= flow * run.gap:
                    break
        else:
            self._narrow_gap(run)
        run.iterations += minres.iterations
        return estimates

    def _narrow_gap(self, run: _Run) -> None:
        run.gap = min(run.gap, safe_gap(self._minres.gap()) / self._caution)

    def _add_pass(self, run: _Run) -> tuple[NDArray, Sensitivity]:
        """Add the pass to x. After the first, choose the precision that x needs."""
        step = self._minres.x
        sensitivity = Sensitivity.of(step if run.x is None else run.x, run.flow, self._offset)
        if run.x is not None:
            run.x += step
        elif (
            sensitivity.rounding(np.float32) > run.goal.tolerance * _ROUNDING_SHARE
            or run.target < _TIGHTEST_IN_FLOAT32
        ):
            run.x = step.astype(np.float64)
        else:
            run.x = step
        return run.x, sensitivity

    def _audit(
        self, run: _Run, x: NDArray, sensitivity: Sensitivity
    ) -> tuple[NDArray, ErrorBudget]:
        """Correct the flow by the true residual, which also starts the next pass."""
        residual, run.flow, truncation = self._check(run.axis, x, run.target, sensitivity.leverage)
        self._minres.start(residual)
        squared = self._minres.squared_residual / _DRIVE
        bound = iteration_bound(squared, run.gap, run.flow, run.iterations)
        return residual, ErrorBudget(bound, truncation, sensitivity.rounding(x.dtype))

    def _check(
        self, axis: int, x: NDArray, target: float, leverage: float
    ) -> tuple[NDArray, float, float]:
        """The residual b − A x, the flow to second order, and the series' relative error in it."""
        terms = _terms_for(max(target, _TIGHTEST_TARGET) * _TRUNCATION_SHARE, leverage)
        residual = self._force(axis, x.dtype.type)
        correction = self._operator(_series(terms), x, residual, -1, 1) / _DRIVE
        return residual, self._flow(x, axis, axis) + correction, _truncation(terms, leverage)

    def _record(self, run: _Run, estimates: list[tuple[float, float]], error: float) -> None:
        for iteration, (flow, squared) in enumerate(estimates[:-1], len(run.history) + 1):
            # The earlier estimates of the pass share the bias of its short series.
            bias = relative(abs(estimates[-1][0] - run.flow), run.flow) + error
            left = relative(squared / run.gap / _DRIVE, flow)
            run.history.append((iteration, self._to_k * flow, left + bias))
        run.history.append((run.iterations, self._to_k * run.flow, error))

    def _solution(self, run: _Run, x: NDArray, budget: ErrorBudget, converged: bool) -> Solution:
        fields = None
        if run.goal.field_tolerance is not None:
            fields = x * np.array([1 / 3, *3 * [_VISCOSITY]], x.dtype)
            fields[:, 1 + run.axis] -= self._used * x.dtype.type(_VISCOSITY * _AT_REST)
            for along in range(3):
                held = self._wall_velocity(x, run.axis, along)
                fields[self._lattice.drag.nodes, 1 + along] += _VISCOSITY * held
            fields[:, 0] -= self._free_level(fields[:, 0])
        return Solution(
            k_voxel=self._to_k * run.flow,
            error=budget.total,
            converged=converged,
            iterations=run.iterations,
            history=as_history(run.history),
            fields=fields,
            field_error=max(budget.total, math.sqrt(budget.iteration), run.moved),
        )

    def _free_level(self, pressure: NDArray) -> NDArray | float:
        """A periodic cluster's mean pressure is free. Time stepping keeps it at zero."""
        if self._lattice.mirror_axis is not None:
            return 0.0
        cluster = self._precondition.linked_clusters()
        return (np.bincount(cluster, pressure) / np.bincount(cluster))[cluster]

    def _relative_change(self, axis: int, x: NDArray) -> float:
        """The larger of the pass's change in pressure, over the drop, and in velocity."""
        step = self._minres.x
        density = np.abs(step[:, 0] - self._free_level(step[:, 0])).max()
        at_rest = _AT_REST * np.eye(3)[axis]
        speed = math.hypot(*(np.linalg.norm(x[self._used, 1 + c] - at_rest[c]) for c in range(3)))
        change = math.sqrt(np.einsum("nc,nc->", step[:, 1:], step[:, 1:], dtype=np.float64))
        return max(float(density) / (3 * self._lattice.shape[axis]), relative(change, speed))


class LeanSolver(SteadySolver):
    """Finds k alone, in under half the memory and about three times as long.

    It stores neither the finest multigrid level nor x. So there is no residual to correct k by, and
    one pass of MINRES in float32 works with all the terms that the tolerance needs.
    """

    _LEAN = True
    _LONGEST_PASS = _DEFAULT_ITERATIONS

    def solve(self, axis: int, goal: Goal) -> Solution:
        allowed, minres = goal.tolerance * _LEAN_TRUNCATION_SHARE, self._minres
        run = _Run(axis, goal, goal.tolerance, _series(_terms_for(allowed, _USUAL_LEVERAGE)), 0.0)
        while True:
            run.flow = self._flow(None, axis, axis)
            minres.start(self._force(axis, np.float32))
            estimates = self._iterate(run)
            sensitivity = Sensitivity.of(minres.x, run.flow, self._offset, _SAMPLED_EVERY)
            squared = minres.squared_residual / _DRIVE
            budget = ErrorBudget(
                iteration_bound(squared, run.gap, run.flow, minres.iterations),
                _truncation(len(run.series), sensitivity.leverage),
                sensitivity.rounding(np.float32),
            )
            self._record(run, estimates, budget.total)
            converged = budget.total <= goal.tolerance
            terms = max(_terms_for(allowed, sensitivity.leverage), len(run.series))
            left = goal.tolerance - budget.rounding - _truncation(terms, sensitivity.leverage)
            again = terms > len(run.series) or run.target == goal.tolerance
            if converged or run.iterations_left <= 0 or not (again and left > 0):
                return self._solution(run, minres.x, budget, converged)
            run.series, run.target = _series(terms), left / 2
