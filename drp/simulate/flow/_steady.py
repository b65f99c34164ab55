"""The steady state of the lattice-Boltzmann scheme, solved for directly.

With both relaxation rates ω = 1/τ and τ = ½ + √Λ, the steady populations are f = e + n, where e
is the equilibrium of the unknowns x = (ρ, J = j + τF) and, with S for streaming,

    n = Σ_k (1 − ω)^k S^k (S e − e).

Asking that n hold no mass and balance the force gives a symmetric system A x = b. Since
|1 − ω| = 0.07, a few terms of the sum are enough, and each is one sweep over the lattice.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import Lattice, Populations, aligned_zeros
from drp.simulate.flow._minres import Minres
from drp.simulate.flow._porous_lattice import HALF_OPEN, PorousLattice
from drp.simulate.flow._preconditioner import StokesPreconditioner
from drp.simulate.flow._solution import MAGIC_NUMBER, Goal, Solution, as_history
from drp_kernels._layout import MOVING
from drp_kernels.cycle import fill_nodes
from drp_kernels.sweep import DIFFERENCE, LAST_STREAM, STREAM

_TAU = 0.5 + math.sqrt(MAGIC_NUMBER)
_VISCOSITY = (_TAU - 0.5) / 3
_DECAY = 1 - 1 / _TAU

_DEFAULT_ITERATIONS = 3000
_LONGEST_PASS = 250
# Past this fall of the squared residual, float32 has nothing more to give in one pass.
_DEEPEST_PASS = 1e-11
# The share of the allowed error that a pass aims at. The rest is for its short series.
_AIM = 0.7
_OPEN_GAP = 0.3
_ITERATIONS_TO_SEE_THE_GAP = 12
# Contrast hides small eigenvalues for longer.
_CAUTION_IN_POROUS_ROCK = 2.5
# A pass that cuts the bound by this much moves the fields by about all of their error.
_SETTLING_PASS = 100


def _series(terms: int) -> list[float]:
    """Coefficients of S^k for 1/(1 − (1 − ω)S), exact at S = 1: the last one takes the tail."""
    return [_DECAY**k for k in range(terms - 1)] + [_DECAY ** (terms - 1) * _TAU]


# Exact in value and slope at S = 1, which is where a smooth flow lives.
_TWO_TERMS = [_TAU - _DECAY * _TAU**2, _DECAY * _TAU**2]


def _apply(
    populations: Populations, series: Sequence[float], x: NDArray, y: NDArray, a: float, b: float
) -> float:
    """Set y ← a·A x + b·y, and return x·y."""
    populations.sweep(DIFFERENCE, [a * series[0], b], x, y)
    for coefficient in series[1:-1]:
        populations.sweep(STREAM, [a * coefficient], x, y)
    return float(populations.sweep(LAST_STREAM, [a * series[-1]], x, y).sum())


def _safe_gap(seen: float) -> float:
    """A gap to divide by, given the smallest eigenvalue that MINRES has seen so far.

    Those close in on zero from outside. In open rock they settle near 0.3, and the further they
    have fallen below that, the further they have still to fall.
    """
    return min(_OPEN_GAP, max(seen**2 / 0.45, seen / 5))


def _relative(bound: float, value: float) -> float:
    return bound / (value - bound) if value > bound else math.inf


class SteadySolver:
    """Solves for flow along the axes of one lattice.

    MINRES works in float32 with two or three terms of the series. The residual of its answer is
    then taken with enough terms, and digits, for the tolerance. That residual corrects k to second
    order and bounds its error; if the bound is too wide, it is the start of another pass.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._used = lattice.cells >= 0
        self._precondition = StokesPreconditioner(lattice)
        self._caution = _CAUTION_IN_POROUS_ROCK if isinstance(lattice, PorousLattice) else 1
        self._held: Populations | None = None
        self._minres = Minres(self._precondition, lattice.size, lattice.threads)
        # The flow is Σ u = Σ J − offset. Everything below is in units of it.
        self._offset = (_TAU - 0.5) * lattice.voxels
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
                correction = np.einsum("nc,nc->", x_i, residual, dtype=np.float64) / (3 * _TAU)
                k[i, j] = k[j, i] = self._to_k * (x[:, 1 + i].sum(dtype=np.float64) + correction)
            solutions.append(solution)
            earlier[j] = x
        return k, solutions

    def _populations(self, dtype: np.dtype) -> Populations:
        """Work space for the operator. One precision is held at a time, to save memory."""
        if self._held is None or self._held.values.dtype != dtype:
            self._held = None
            self._held = Populations(self._lattice, MOVING, _VISCOSITY, dtype)
        return self._held

    def _force(self, axis: int, dtype: type) -> NDArray:
        spare = self._minres.spare()
        force = spare if dtype == np.float32 else aligned_zeros(spare.shape, dtype)
        fill_nodes(self._used, 3 * _TAU * np.eye(4)[1 + axis], force, self._lattice.threads)
        return force

    def _solve(self, axis: int, goal: Goal) -> tuple[Solution, NDArray, NDArray]:
        minres, limit = self._minres, goal.max_iterations or _DEFAULT_ITERATIONS
        # The bound on k is the square of the error in the fields.
        target = allowed = min(goal.tolerance, (goal.field_tolerance or 1) ** 2)
        series = _TWO_TERMS if target >= 3e-4 else _series(3)
        x, report = None, partial(goal.report, axis)
        flow, gap, iterations, previous = -self._offset, math.inf, 0, math.inf
        history: list[tuple[int, float, float]] = []
        # The bound weighs each place by its share of the dissipation. It misses the pressure in
        # tight rock beside a flow, and the eddies in pores that tight rock feeds, so in porous rock
        # the fields must also be seen to settle.
        settled, moved, within_bound = math.inf, 0.0, False
        if isinstance(self._lattice, PorousLattice):
            settled = goal.field_tolerance or math.inf
            x, flow = self._start_from_rest(self._lattice, axis, target)
            series = _series(3)
        else:
            minres.start(self._force(axis, np.float32))
        while True:
            estimates, gap = self._iterate(series, flow, gap, target, limit - iterations, report)
            flow = estimates[-1][0] if estimates else flow
            iterations += minres.iterations
            size = max(abs(flow), 1e-15 * self._offset)
            # Errors of relative size ε in A are errors of ε Σ J in the flow.
            leverage = 1 + self._offset / size
            # In a wide pore A x is a small difference of large J, so rounding grows with J too.
            momentum = (minres.x if x is None else x)[:, 1:]
            squares = np.einsum("nc,nc->", momentum, momentum, dtype=np.float64)
            roundings = 16 * leverage + 4 * squares / size
            if x is None:
                double = roundings * _last_digit(np.float32) > goal.tolerance / 5 or target < 1e-8
                x = minres.x.astype(np.float64) if double else minres.x
            else:
                x += minres.x
            if settled < math.inf:
                moved = self._relative_change(axis, x, minres.x) if within_bound else math.inf
            residual, flow, truncation = self._check(axis, x, target, leverage)
            minres.start(residual)
            doubt = 2 if iterations < _ITERATIONS_TO_SEE_THE_GAP else 1
            bound = _relative(doubt * minres.squared_residual / gap / (3 * _TAU), flow)
            error = float(bound + truncation + roundings * _last_digit(x.dtype))
            # The earlier estimates of the pass share the bias of its short series.
            for iteration, (value, squared) in enumerate(estimates[:-1], len(history) + 1):
                bias = _relative(abs(estimates[-1][0] - flow), flow) + error
                left = _relative(squared / gap / (3 * _TAU), value)
                history.append((iteration, self._to_k * value, left + bias))
            history.append((iterations, self._to_k * flow, error))
            within_bound = bound <= allowed and error <= goal.tolerance
            converged = within_bound and moved <= settled
            # Written so that NaN counts as a stall.
            stalled = not minres.squared_residual < previous / 2
            if converged or iterations >= limit or (stalled and x.dtype == np.float64):
                break
            if stalled or error - bound > goal.tolerance / 4:
                x = x.astype(np.float64)
            if within_bound:
                target = bound / _SETTLING_PASS
            previous, series = minres.squared_residual, _series(3)

        fields = None
        if goal.field_tolerance is not None:
            fields = x * np.array([1 / 3, *3 * [_VISCOSITY]], x.dtype)
            fields[:, 1 + axis] -= self._used * x.dtype.type(_VISCOSITY * (_TAU - 0.5))
            fields[:, 0] -= self._free_level(fields[:, 0])
        solution = Solution(
            k_voxel=self._to_k * flow,
            error=error,
            converged=converged,
            iterations=iterations,
            history=as_history(history),
            fields=fields,
            field_error=max(error, math.sqrt(bound), moved),
        )
        return solution, x, residual

    def _free_level(self, pressure: NDArray) -> NDArray | float:
        """A periodic cluster's mean pressure is free. Time stepping keeps it at zero."""
        if self._lattice.mirror_axis is not None:
            return 0.0
        cluster = self._precondition.graph.linked_clusters()
        return (np.bincount(cluster, pressure) / np.bincount(cluster))[cluster]

    def _relative_change(self, axis: int, x: NDArray, step: NDArray) -> float:
        """The larger of a step's change in pressure, over the drop, and in velocity, by norms."""
        density = np.abs(step[:, 0] - self._free_level(step[:, 0])).max()
        at_rest = (_TAU - 0.5) * np.eye(3)[axis]
        speed = math.hypot(*(np.linalg.norm(x[self._used, 1 + c] - at_rest[c]) for c in range(3)))
        change = math.sqrt(np.einsum("nc,nc->", step[:, 1:], step[:, 1:], dtype=np.float64))
        return max(float(density) / (3 * self._lattice.shape[axis]), _relative(change, speed))

    def _start_from_rest(
        self, lattice: PorousLattice, axis: int, target: float
    ) -> tuple[NDArray, float]:
        """Begin from fluid at rest, beside which float32 would lose the flow in tight rock."""
        x = self._force(axis, np.float64)
        x *= (_TAU - 0.5) / (3 * _TAU)
        x[:, 0] = 3 * lattice.still_pressure(axis)
        leverage = 1 + HALF_OPEN / lattice.permeability[1]
        residual, flow, _ = self._check(axis, x, target, leverage)
        self._minres.start(residual)
        return x, flow

    def _iterate(
        self,
        series: Sequence[float],
        start: float,
        gap: float,
        target: float,
        limit: int,
        report: Callable[[float], None],
    ) -> tuple[list[tuple[float, float]], float]:
        """One pass of MINRES. Returns each iteration's flow and squared residual, and the gap."""
        minres = self._minres
        operator = partial(_apply, self._populations(minres.x.dtype), series)
        floor = _DEEPEST_PASS * minres.squared_residual
        # A pass that stopped for any less gain would look like a stall.
        ceiling = minres.squared_residual / 4
        estimates, seen = [], gap
        while minres.iterations < min(limit, _LONGEST_PASS) and minres.squared_residual > floor:
            minres.iterate(operator)
            flow = start + minres.functional / (3 * _TAU)
            estimates.append((flow, minres.squared_residual))
            needed = minres.squared_residual / (3 * _TAU * _AIM * target)
            report(needed / (flow * min(seen, _OPEN_GAP)) if flow > 0 else math.inf)
            # The gap only narrows, so it need not be found while the last one is too narrow.
            if needed <= flow * seen and minres.squared_residual <= ceiling:
                seen = min(seen, _safe_gap(minres.gap()) / self._caution)
                if needed <= flow * seen:
                    return estimates, seen
        return estimates, min(seen, _safe_gap(minres.gap()) / self._caution)

    def _check(
        self, axis: int, x: NDArray, target: float, leverage: float
    ) -> tuple[NDArray, float, float]:
        """The residual b − A x, the flow to second order, and the series' relative error in it."""
        terms = 3
        # The tail of the series is at most 2.5 |1 − ω|^terms of the dissipation, which is Σ J.
        while (truncation := 2.5 * abs(_DECAY) ** terms * leverage) > max(target, 1e-13) / 10:
            terms += 1
        populations = self._populations(x.dtype)
        residual = self._force(axis, x.dtype.type)
        correction = _apply(populations, _series(terms), x, residual, -1, 1) / (3 * _TAU)
        flow = float(x[:, 1 + axis].sum(dtype=np.float64)) + correction - self._offset
        return residual, flow, truncation


def _last_digit(dtype: np.dtype | type) -> float:
    return float(np.finfo(dtype).eps)
