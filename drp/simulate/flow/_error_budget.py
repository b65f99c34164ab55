"""How far the flow of a steady solve can be from the fully converged one.

All errors are relative to the flow. ``_steady`` describes the equations.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

OPEN_GAP = 0.3
"""The gap of the preconditioned operator in open rock. Tight rock only narrows it."""
# The gap that MINRES sees closes in on the true one from above, and the further it has fallen, the
# further it has still to fall. So it is cut by its own ratio to the first number, but by no more
# than the second. That covers the fall on the hard media of the tests.
_GAP_SCALE = 0.45
_MOST_GAP_FALL = 5
# Before this many iterations the seen gap means little, and the bound is widened by the factor.
_ITERATIONS_TO_SEE_THE_GAP = 12
_EARLY_DOUBT = 2
# The operator's sums lose about this many last digits of Σ J, and this many of Σ J² in wide pores,
# where A x is a small difference of large J.
_ROUNDINGS_OF_MOMENTUM = 16
_ROUNDINGS_OF_SQUARES = 4
# Keeps a flow of zero, as at the start, from being divided by. It is a share of the offset.
_LEAST_FLOW = 1e-15
_NODES_TO_ESTIMATE = 50_000


@dataclass(frozen=True)
class ErrorBudget:
    """The three sources of error.

    Attributes:
        iteration: The bound on what further iterations would change.
        truncation: The bound on the terms of the series that the check left out.
        rounding: An estimate of what the precision of x costs.
    """

    iteration: float
    truncation: float
    rounding: float

    @property
    def total(self) -> float:
        return float(self.iteration + self.truncation + self.rounding)


@dataclass(frozen=True)
class Sensitivity:
    """How errors in the operator carry over to the flow, which is Σ J less an offset.

    Attributes:
        leverage: Σ J over the flow. Relative errors of ε in A are errors of ε Σ J in the flow.
        roundings: The relative error of the flow, in last digits of x.
    """

    leverage: float
    roundings: float

    @classmethod
    def of(cls, x: NDArray, flow: float, offset: float, every: int = 1) -> "Sensitivity":
        """``x`` may hold only one node in ``every`` so many."""
        size = max(abs(flow), _LEAST_FLOW * offset)
        leverage = 1 + offset / size
        step = len(x) // _NODES_TO_ESTIMATE | 1
        moving = x[::step, 1:]
        squares = every * step * np.einsum("nc,nc->", moving, moving, dtype=np.float64)
        return cls(
            leverage, _ROUNDINGS_OF_MOMENTUM * leverage + _ROUNDINGS_OF_SQUARES * squares / size
        )

    def rounding(self, dtype: np.dtype | type) -> float:
        return self.roundings * float(np.finfo(dtype).eps)


def safe_gap(seen: float) -> float:
    """A gap to divide by, given the smallest eigenvalue that MINRES has seen so far."""
    return min(OPEN_GAP, max(seen**2 / _GAP_SCALE, seen / _MOST_GAP_FALL))


def iteration_bound(squared_residual: float, gap: float, flow: float, iterations: int) -> float:
    """The relative bound r·M⁻¹r/gap on the flow, for a residual in the flow's units."""
    doubt = _EARLY_DOUBT if iterations < _ITERATIONS_TO_SEE_THE_GAP else 1
    return relative(doubt * squared_residual / gap, flow)


def relative(bound: float, value: float) -> float:
    """An absolute bound on a value, relative to the least that the true value can be."""
    return bound / (value - bound) if value > bound else math.inf
