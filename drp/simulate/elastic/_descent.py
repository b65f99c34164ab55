"""What the coefficients of conjugate gradients tell of the error, where A may be singular."""

import math

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal


class Descent:
    """The coefficients so far. ``noise`` is the r·M⁻¹r that is lost in rounding.

    Attributes:
        fallen: How far x·Ax − 2b·x has come down.
    """

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self._squares: list[float] = []
        self._steps: list[float] = []
        self.fallen = 0.0

    @property
    def iterations(self) -> int:
        return len(self._steps)

    @property
    def at_noise(self) -> bool:
        """Loose grains make the system singular, so past its rounding the residual grows again."""
        least = min(self._squares)
        return least <= self._noise or 30 * least < min(self._squares[-1], 3e3 * self._noise)

    def note_residual(self, square: float) -> float:
        """Take r·M⁻¹r, and return the share of the old direction in the next."""
        self._squares.append(abs(square))
        return square / self._squares[-2] if self._steps else 0.0

    def note_step(self, curvature: float) -> float:
        """Take p·Ap, and return the length of the step."""
        self._steps.append(self._squares[-1] / curvature)
        self.fallen += self._steps[-1] * self._squares[-1]
        return self._steps[-1]

    def excess(self) -> float:
        """A safe estimate of how far the energy has yet to fall. It has two parts.

        The least residual so far, over the smallest eigenvalue, would be a bound. That eigenvalue
        is taken as a tenth of the smallest Ritz value. In case a softer mode is still unseen, the
        fall over the later half of the iterations is added.
        """
        squares, steps = np.array(self._squares), np.array(self._steps)
        softest = 0.01
        if self._steps:
            turns = squares[1:-1] / squares[:-2]
            diagonal = 1 / steps + np.append(0, turns / steps[:-1])
            beside = np.sqrt(turns) / steps[:-1]
            ritz = eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))[0]
            softest = min(softest, max(ritz / 10, 1e-16))
        if self.at_noise:
            return 100 * max(squares[-1], self._noise) / softest
        if not self._steps:
            return math.inf
        later_fall = (steps * squares[:-1])[self.iterations // 2 :].sum()
        return float((1 / (1 / squares).sum() + self._noise) / softest + later_fall)
