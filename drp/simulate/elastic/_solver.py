"""The stiffness of an image, from the energy that six loads store in it.

Any displacement stores too much, by an amount of second order in its error. So the stiffness
closes in from above, and each step of conjugate gradients says by how much it came down.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drp.simulate._memory import PerVoxel
from drp.simulate.elastic._descent import Descent
from drp.simulate.elastic._faces import LOADS, Faces, Field
from drp.simulate.elastic._fluid import PoreFluid
from drp.simulate.elastic._grid import Grid, field_layout, padded_width, zero_field
from drp_kernels.elements import work_by_plane
from drp_kernels.fields import combine, dot_by_plane

NEGLIGIBLE = 1e-6
"""A stiffness under this share of the phases' volume average counts as zero."""

_ITERATIONS = 3000
# The errors of coupled loads add up, with a little more in an anisotropic rock.
_MARGIN = 1.3
_TIGHTEST_SINGLE = 5e-7
_TIGHTEST = 1e-14
# r·M⁻¹r over the starting energy, below which rounding leads the iteration astray.
_NOISE = {np.float32: 1e-13, np.float64: 1e-27}

# Measured bytes: for each number in a field, apart from the solutions; and for each voxel.
_FIELDS = 6.2
_PER_VOXEL = 6
_PER_FLUID_VOXEL = 130


@dataclass(frozen=True, kw_only=True)
class Stiffness:
    """The 6 × 6 matrix. ``error`` bounds the relative error of the energy under any strain."""

    matrix: NDArray[np.float64]
    rigid: bool
    error: float
    iterations: int


@dataclass(frozen=True)
class _Outcome:
    """What ended the solve of one load, and a bound on the energy that it has yet to shed."""

    end: Literal["tolerance", "negligible", "limit", "rounding"]
    excess: float
    iterations: int


def check_memory(
    shape: tuple[int, ...], boundary: str, fluid_share: float, tolerance: float
) -> None:
    _check_memory(shape, boundary, fluid_share, _precision(tolerance / _MARGIN))


def _check_memory(shape: tuple[int, ...], boundary: str, fluid_share: float, dtype: type) -> None:
    fields = _FIELDS + max(map(len, _coupled_loads(boundary)))
    numbers = math.prod(field_layout(shape)) / math.prod(shape)
    per_voxel = fields * numbers * np.dtype(dtype).itemsize + _PER_VOXEL
    PerVoxel(shape, per_voxel + _PER_FLUID_VOXEL * fluid_share).check(
        f"the elasticity of an image of shape {shape}",
        "A subvolume of up to {edge}³ voxels would fit: crop the rock, or run a study.",
    )


def _precision(tolerance: float) -> type:
    return np.float32 if tolerance >= _TIGHTEST_SINGLE else np.float64


def _coupled_loads(boundary: str) -> list[list[int]]:
    """A mirrored image is orthotropic: a shear does no work on any other load."""
    return [[0, 1, 2], [3], [4], [5]] if boundary == "mirror" else [list(range(6))]


class ElasticSolver:
    """``moduli`` has a row (K, μ) for each phase.

    ``report`` is called often, with the count of loads begun and the error over the one allowed.
    """

    def __init__(
        self,
        phases: NDArray[np.uint8],
        moduli: NDArray[np.float64],
        boundary: str,
        report: Callable[[int, float], None],
    ) -> None:
        self._phases, self._boundary, self._report = phases, boundary, report
        counts = [np.count_nonzero(phases == phase) for phase in range(len(moduli))]
        self.shares = shares = np.array(counts) / phases.size
        bulk, shear = shares @ moduli
        self._unrelaxed = phases.size * np.array([9 * bulk, 12 * shear, 4 * shear, *[shear] * 3])
        solid = moduli[:, 1] > 0
        self._solids = np.ascontiguousarray(moduli * solid[:, None])
        self._fluid = None
        if (shares * moduli[:, 0])[~solid].any():
            self._fluid = PoreFluid(phases, moduli, boundary)
        self._loads_begun = 0

    def solve(self, tolerance: float, max_iterations: int | None) -> Stiffness:
        """Solve all six loads, and again more tightly if some blend of them is much softer."""
        limit, iterations = max_iterations or _ITERATIONS, 0
        each = tolerance / _MARGIN
        dtype = _precision(each)
        while True:
            energy, outcomes = self._solve_loads(each, limit, dtype)
            iterations += sum(outcome.iterations for outcome in outcomes)
            excess = np.array([outcome.excess for outcome in outcomes])
            error, rigid = self._judge(energy, excess + _TIGHTEST / 10 * energy.diagonal())
            ends = {outcome.end for outcome in outcomes}
            if error <= tolerance or "limit" in ends or each <= _TIGHTEST:
                break
            if "rounding" not in ends or dtype is np.float64:
                each = max(each * max(tolerance / error, 1e-3) / 4, _TIGHTEST)
            if dtype is np.float32 and ("rounding" in ends or each < _TIGHTEST_SINGLE):
                dtype = np.float64
                _check_memory(self._phases.shape, self._boundary, 0, dtype)
        matrix, unrelaxed = (self._in_voigt_order(m) for m in (energy, np.diag(self._unrelaxed)))
        slack = matrix.diagonal() < NEGLIGIBLE * unrelaxed.diagonal()
        matrix[slack] = matrix[:, slack] = 0
        return Stiffness(matrix=matrix, rigid=rigid, error=error, iterations=iterations)

    def _in_voigt_order(self, energy: NDArray) -> NDArray:
        inverse = np.linalg.inv(LOADS)
        matrix = inverse @ energy @ inverse.T / self._phases.size
        return (matrix + matrix.T) / 2

    def _judge(self, energy: NDArray, excess: NDArray) -> tuple[float, bool]:
        """The relative error under the worst strain, and whether every strain meets resistance.

        The error matrix Δ is positive semidefinite with a diagonal of at most ``excess``, which
        bounds the trace of energy⁻¹Δ.
        """
        scale = np.sqrt(np.where(self._unrelaxed > 0, self._unrelaxed, 1))
        values, modes = np.linalg.eigh(energy / np.outer(scale, scale))
        stiff = values > NEGLIGIBLE
        if not np.isfinite(excess).all():
            return math.inf, bool(stiff.all())
        inverse = modes[:, stiff] / values[stiff] @ modes[:, stiff].T
        roots = np.sqrt(excess) / scale
        terms = np.abs(inverse) * np.outer(roots, roots)
        error = max(float(terms[loads].sum()) for loads in _coupled_loads(self._boundary))
        return error / (1 - error) if error < 1 else math.inf, bool(stiff.all())

    def _solve_loads(
        self, tolerance: float, limit: int, dtype: type
    ) -> tuple[NDArray, list[_Outcome]]:
        """The work of each load on each, and how each solve ended."""
        bulk, shear = self._solids.T.astype(dtype)
        grid = Grid(bulk[self._phases], shear[self._phases], self._boundary)
        spares = [zero_field(grid.shape, dtype) for _ in range(3)]
        energy, outcomes = np.zeros((6, 6)), []
        for loads in _coupled_loads(self._boundary):
            fields = {}
            for load in loads:
                fields[load] = zero_field(grid.shape, dtype)
                vectors = [fields[load], *spares]
                outcomes.append(self._relax(grid, vectors, load, tolerance / len(loads), limit))
                if outcomes[-1].end == "negligible":
                    del fields[load]
            for a, b in combinations_with_replacement(fields, 2):
                energy[a, b] = energy[b, a] = self._work(a, fields[a], b, fields[b])
        return energy, outcomes

    def _relax(
        self, grid: Grid, vectors: list[Field], load: int, tolerance: float, limit: int
    ) -> _Outcome:
        """Conjugate gradients, from the uniform strain. The first vector takes the solution."""
        faces = Faces.under(load, grid.shape, self._boundary)
        field, residual, direction, spare = vectors
        start = self._work(load, field, load, field)
        self._unbalanced(grid, faces, field, LOADS[load], residual)
        descent = Descent(_NOISE[grid.dtype.type] * start)
        self._loads_begun += 1
        while (energy := start - descent.fallen) > NEGLIGIBLE * self._unrelaxed[load] / 2:
            grid.cycle(residual, spare, faces)
            turn = descent.note_residual(_dot(residual, spare))
            excess = descent.excess()
            self._report(self._loads_begun, excess / (tolerance * energy))
            if excess <= tolerance * energy:
                return _Outcome("tolerance", excess, descent.iterations)
            if descent.iterations >= limit:
                return _Outcome("limit", excess, descent.iterations)
            combine(turn, direction, 1.0, spare)
            self._unbalanced(grid, faces, direction, None, spare)
            curvature = -_dot(direction, spare)
            if descent.at_noise or not curvature > 0:
                return _Outcome("rounding", excess, descent.iterations)
            step = descent.note_step(curvature)
            combine(1.0, field, step, direction)
            combine(1.0, residual, step, spare)
        return _Outcome("negligible", 0, descent.iterations)

    def _unbalanced(
        self, grid: Grid, faces: Faces, field: Field, strain: NDArray | None, out: Field
    ) -> None:
        grid.unbalanced(field, out, strain=strain)
        if self._fluid is not None:
            self._fluid.push(self._fluid.pressure(field, strain, faces), out)
        faces.gather(out)

    def _work(self, load: int, field: Field, other_load: int, other_field: Field) -> float:
        planes, _, columns = shape = self._phases.shape
        lines, work = np.zeros((planes, 2, padded_width(columns))), np.empty(planes)
        strains = LOADS[[load, other_load]]
        work_by_plane(field, other_field, strains, self._phases, self._solids, lines, work)
        if self._fluid is None:
            return float(work.sum())
        pressure = self._fluid.pressure(field, strains[0], Faces.under(load, shape, self._boundary))
        return float(work.sum() - pressure @ self._fluid.swelling(other_field, strains[1]))


def _dot(first: Field, second: Field) -> float:
    sums = np.empty(len(first))
    dot_by_plane(first, second, sums)
    return float(sums.sum())
