"""The change of two-way time across an interval whose logs have gaps."""

from dataclasses import dataclass

import numpy as np

from drp.rockphysics._arrays import Array, Mask

# Rows further apart than this many usual steps have a gap between them.
_LONGEST_STEP = 5


@dataclass(frozen=True)
class TimeShift:
    """In ms, positive if waves arrive later.

    ``counted`` sums the depths that have a result, which are the share ``coverage`` of the
    interval. ``total`` also holds an estimate for the rest.
    """

    total: float
    counted: float
    coverage: float


def row_thickness(depth: Array, step: float, top: float, base: float) -> Array:
    """The metres of the interval that each row stands for."""
    reach = _LONGEST_STEP * step / 2
    middles = np.r_[-np.inf, (depth[1:] + depth[:-1]) / 2, np.inf]
    upper = np.maximum(middles[:-1], depth - reach).clip(top, base)
    return np.minimum(middles[1:], depth + reach).clip(top, base) - upper


def time_shift(
    slowing: Array, thickness: Array, reservoir: Mask, interval_thickness: float
) -> TimeShift:
    """``slowing`` is 1/V_new − 1/V in s/km: 0 in a seal, and NaN where there is no result.

    A gap in the ``reservoir`` takes the reservoir's mean. Any other gap is of unknown rock, and
    takes the mean of all rock.
    """
    known = np.isfinite(slowing)
    delays = 2 * np.where(known, slowing, 0) * thickness
    counted, solved = float(delays.sum()), thickness[known & reservoir].sum()
    if interval_thickness == 0:
        return TimeShift(0.0, 0.0, 1.0)
    coverage = min(float(thickness[known].sum() / interval_thickness), 1.0)
    unsolved = thickness[~known & reservoir].sum()
    if coverage == 0 or (solved == 0 and unsolved > 0):
        return TimeShift(np.nan, counted, coverage)
    filled = counted + (delays[reservoir].sum() * unsolved / solved if unsolved else 0)
    total = filled * interval_thickness / (thickness[known].sum() + unsolved)
    return TimeShift(float(total), counted, coverage)
