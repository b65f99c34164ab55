"""What the two flow solvers are asked for, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAGIC_NUMBER = 3 / 16
"""Λ = (1/ω⁺ − ½)(1/ω⁻ − ½), the only collision setting that the steady state depends on."""


def as_history(rows: list[tuple[int, float, float]]) -> NDArray[np.void]:
    """Rows of (iteration, k in voxel², its relative error) as a read-only structured array."""
    history = np.array(rows, [("iteration", int), ("k_voxel", float), ("error", float)])
    history.flags.writeable = False
    return history


@dataclass(frozen=True)
class Goal:
    """Bounds on the relative errors of k and, if they are wanted, of the fields.

    The solver calls ``report`` often, with its axis and its error over the one allowed.
    """

    tolerance: float
    field_tolerance: float | None
    max_iterations: int | None
    report: Callable[[int, float], None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Flow along one axis of a lattice, driven by a unit force.

    Attributes:
        fields: For each node, the pressure and the three components of velocity times viscosity,
            so that the mean of the velocity over all voxels is k. None unless they were wanted.
        field_error: The estimated relative error of the fields.
    """

    k_voxel: float
    error: float
    converged: bool
    iterations: int
    history: NDArray[np.void]
    fields: NDArray[np.floating] | None
    field_error: float
