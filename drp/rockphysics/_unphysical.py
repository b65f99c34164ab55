"""Samples that no rock or fluid can have become NaN, each with a reason."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp._notes import warn
from drp.errors import UnphysicalWarning

# A value that sits on a bound must not fall outside it by rounding.
ROUNDING = 1e-9


class Screen:
    """Keeps the first reason for which each sample fails.

    A comparison with NaN is false, so a sample that was missing already gets no reason.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.failed = np.zeros(shape, bool)
        self.reasons = np.full(shape, "", object)

    def reject(self, where: ArrayLike, reason: str) -> None:
        first = np.asarray(where, bool) & ~self.failed
        self.reasons[first] = reason
        self.failed |= first

    def fraction(self, values: NDArray, name: str) -> None:
        self.reject((values < -ROUNDING) | (values > 1 + ROUNDING), f"{name} is outside 0 to 1")

    def blank(self, values: NDArray) -> NDArray:
        """The values with NaN for the failed samples. One sample gives a number."""
        return np.where(self.failed, np.nan, values)[()]

    def warn(self) -> None:
        """Tell the caller of a public function what failed."""
        if counts := dict(Counter(self.reasons[self.failed]).most_common()):
            listed = "; ".join(f"{count} where {reason}" for reason, count in counts.items())
            warning = UnphysicalWarning(
                f"{self.failed.sum()} of {self.failed.size} samples are NaN: {listed}."
            )
            warning.counts, warning.reasons = counts, self.reasons
            warn(warning)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over the reasons of the functions called inside, in place of their warnings."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UnphysicalWarning)
            yield
        for each in caught:
            if isinstance(each.message, UnphysicalWarning):
                for reason in each.message.counts:
                    self.reject(each.message.reasons == reason, reason)
            else:
                warn(each.message)
