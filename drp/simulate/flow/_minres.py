"""Preconditioned MINRES (Paige and Saunders 1975), with what it takes to bound its error."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drp.simulate._lattice import aligned_zeros
from drp_kernels._graph import GROUP
from drp_kernels.vectors import advance_solution

Vector = NDArray[np.float32]

Operator = Callable[[Vector, Vector, float, float], float]
"""(x, y, a, b): sets y ← a·A x + b·y, and returns x·y."""

Preconditioner = Callable[[Vector, Vector, tuple[float, Vector] | None], float]
"""(r, z, (a, v) or None): sets r ← r + a·v, then z ← M⁻¹r, and returns r·z."""


class Minres:
    """Solves A x = b one iteration at a time, for vectors of four numbers per node.

    A is symmetric and may be indefinite; M is positive definite. For any x with residual r, the
    exact b·A⁻¹b differs from 2 b·x − x·A x by r·A⁻¹r. That is at most r·M⁻¹r divided by the
    *gap*, the smallest absolute eigenvalue of M⁻¹A.

    The functional comes from the Lanczos coefficients alone. With ``every`` above 1, x is kept
    only for every so-manyth group of nodes, which halves the memory.

    Attributes:
        squared_residual: r·M⁻¹r.
        functional: 2 b·x − x·A x.
        coefficients: x in the basis of the vectors that the operator was given, each times its a.
    """

    def __init__(
        self, precondition: Preconditioner, nodes: int, threads: int, every: int = 1
    ) -> None:
        self._precondition, self._threads, self._every = precondition, threads, every
        self._v, self._v_before, self._z = aligned_zeros((3, nodes, 4), np.float32)
        kept = GROUP * len(range(0, nodes // GROUP, every))
        self._w, self._w_before = aligned_zeros((2, kept, 4), np.float32)
        self._owed = 0.0

    @cached_property
    def _x(self) -> Vector:
        return aligned_zeros(self._w.shape, np.float32)

    @property
    def x(self) -> Vector:
        """The solution so far. Each solve has an array of its own."""
        if self._owed:
            self._advance(self._w, self._w, 0, 1, 0)
            self._owed = 0.0
        return self._x

    def _advance(self, z: Vector, older: Vector, *direction: float) -> None:
        factors = np.array([*direction, self._owed], np.float32)
        advance_solution(z, older, self._w, self._x, factors, threads=self._threads)

    def spare(self) -> Vector:
        """A vector that is free between two solves, for the next right-hand side."""
        return self._v

    def start(self, b: Vector) -> None:
        """Begin with a new right-hand side, which may be in the spare vector."""
        if b is not self._v:
            self._v[:] = b
        vars(self).pop("_x", None)
        # The directions are stored times these lengths, and x is owed this much of the last one.
        # That frees z before the preconditioner needs room for the next.
        self._lengths, self._owed = (1.0, 1.0), 0.0
        # Should rounding ever turn this negative, it must not pass for a residual of zero.
        self.squared_residual = abs(self._precondition(self._v, self._z, None))
        self.functional = 0.0
        self.iterations = 0
        # The Lanczos vectors are stored with these norms, which saves a pass over each.
        self._norms = [math.sqrt(self.squared_residual)]
        self._diagonal: list[float] = []
        self._residual = self._norms[0]
        self._rotations = (1.0, 0.0), (1.0, 0.0)
        # The same vectors in the Lanczos basis: the directions so far, and x.
        self._directions: list[NDArray] = [np.zeros(0), np.zeros(0)]
        self.coefficients = np.zeros(0)

    def iterate(self, operator: Operator) -> None:
        norm, z = self._norms[-1], self._z
        above = norm if self.iterations else 0.0
        back = -above / self._norms[-2] if self.iterations else 0.0
        diagonal = operator(z, self._v_before, 1 / norm, back) / norm
        self._v, self._v_before = self._v_before, self._v

        # Givens rotations turn the new column (above, diagonal, below) into (far, near, length).
        (cos_before, sin_before), (cos, sin) = self._rotations
        far, near = sin_before * above, sin * diagonal + cos_before * cos * above
        pivot = cos * diagonal - cos_before * sin * above
        kept = np.ascontiguousarray(z.reshape(-1, 4 * GROUP)[:: self._every]).reshape(-1, 4)
        self._advance(
            kept, self._w_before, 1 / norm, -far / self._lengths[0], -near / self._lengths[1]
        )
        self._w, self._w_before = self._w_before, self._w

        squared_norm = self._precondition(self._v, z, (-diagonal / norm, self._v_before))
        below = math.sqrt(max(squared_norm, 0))
        self._diagonal.append(diagonal)
        self._norms.append(below)
        self.iterations += 1

        length = math.hypot(pivot, below)
        self._rotations = (cos, sin), (pivot / length, below / length)
        step = pivot / length * self._residual
        self._residual *= -below / length
        self.squared_residual = self._residual**2
        self._lengths, self._owed = (self._lengths[1], length), step / length
        self._follow_in_basis(far, near, length, step)

    def _follow_in_basis(self, far: float, near: float, length: float, step: float) -> None:
        older, old = self._directions[-2:]
        direction = np.zeros(self.iterations)
        direction[-1] = 1
        direction[: len(older)] -= far * older
        direction[: len(old)] -= near * old
        self._directions.append(direction / length)
        y = self.coefficients = np.append(self.coefficients, 0) + step / length * direction
        energy = y @ (y * self._diagonal) + 2 * y[1:] @ (y[:-1] * self._norms[1:-1])
        self.functional = float(2 * self._norms[0] * y[0] - energy)

    def gap(self) -> float:
        """The smallest absolute harmonic Ritz value, which tends to the gap from above."""
        if self.iterations == 0:
            return math.inf
        directions = np.zeros((self.iterations, self.iterations))
        for row, direction in zip(directions, self._directions[2:], strict=True):
            row[: len(direction)] = direction
        lanczos = np.diag(self._diagonal) + np.diag(self._norms[1:-1], 1)
        lanczos += np.diag(self._norms[1:-1], -1)
        return float(1 / np.abs(np.linalg.eigvalsh(directions @ lanczos @ directions.T)).max())
