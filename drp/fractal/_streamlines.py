"""The tortuosity dimension, by box counting on streamlines."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.fractal._boxes import BoxDimension
from drp.fractal._power_law import FEWEST_SIZES, fit_slope, fitted_sizes, ladder
from drp.simulate.flow._streamlines import Streamlines

_FEWEST_BOXES_ALONG = 4
# Lines are counted in batches, which bounds the memory.
_BATCH = 256


def streamline_dimension(
    lines: Streamlines, *, size_range: tuple[float, float] | None = None
) -> BoxDimension:
    """The tortuosity dimension D_t, from N(s) ∝ s^(−D_t) on the result of `streamlines`.

    N counts the boxes of edge s that each line passes through, summed over the lines. Lines are
    counted one by one, since together they would fill the pores. A whole number of boxes spans
    the sample along the flow, and across it each line has its own shift of the grid, so a
    straight line gives 1 at any tilt.

    The fit, weighted by 1/s, runs from boxes of 2 voxels to a quarter of the sample's length.

    Args:
        lines: The result of `streamlines`.
        size_range: The smallest and largest box edge to fit, in voxels, in place of that rule.

    Returns:
        The dimension, with its standard error and the counts behind it.
    """
    if not isinstance(lines, Streamlines):
        raise InputError(
            f"D_t by box counting needs the result of drp.streamlines, not {type(lines).__name__}."
        )
    if not lines.points:
        raise InputError("No streamline reaches the outlet, so there is nothing to count.")
    length = lines.shape[lines.axis]
    along = np.unique([round(length / size) for size in [1, *ladder(2, length / 2)]])[::-1]
    sizes = length / along
    if sizes.size < FEWEST_SIZES:
        raise InputError(
            f"The sample is only {length} voxels long, too few for a dimension: it needs "
            f"{FEWEST_SIZES} box sizes."
        )
    fitted = fitted_sizes(sizes, (sizes > 1) & (along >= _FEWEST_BOXES_ALONG), size_range)

    random = np.random.default_rng(0)
    counts = np.zeros(sizes.size, np.int64)
    for first in range(0, len(lines.points), _BATCH):
        batch = lines.points[first : first + _BATCH]
        points = np.concatenate(batch)
        owner = np.repeat(np.arange(len(batch)), [len(line) for line in batch])
        for index, size in enumerate(sizes):
            shifts = random.random((len(batch), 3))
            shifts[:, lines.axis] = 0
            counts[index] += _count_crossed(points / size + shifts[owner], owner)

    dimension, error = fit_slope(sizes[fitted], counts[fitted])
    return BoxDimension(
        dimension=dimension,
        standard_error=error,
        kind="streamlines",
        sizes=sizes,
        counts=counts,
        fitted=fitted,
        space_filling=False,
    )


def _count_crossed(points: NDArray[np.float64], owner: NDArray[np.intp]) -> int:
    """The unit boxes that each polyline passes through, summed. ``owner`` is each point's line."""
    # A place on the lines is a point's index, plus the share of the way to the next point.
    boxes = np.floor(points)
    cuts = [np.flatnonzero(np.diff(owner, prepend=-1)), np.flatnonzero(np.diff(owner, append=-1))]
    for axis in range(3):
        planes = np.abs(np.diff(boxes[:, axis])).astype(int) * (np.diff(owner) == 0)
        segment = np.repeat(np.arange(planes.size), planes)
        nth = np.arange(segment.size) - (np.cumsum(planes) - planes)[segment]
        start, end = points[segment, axis], points[segment + 1, axis]
        cuts.append(segment + (np.floor(np.minimum(start, end)) + 1 + nth - start) / (end - start))
    places = np.sort(np.concatenate(cuts))
    # Between two cuts a line stays in one box. To touch a box is not to pass through it.
    middles = ((places[1:] + places[:-1]) / 2)[np.diff(places) > 1e-7]
    segment = middles.astype(int)
    on_a_line = owner[segment] == owner[segment + 1]
    segment, share = segment[on_a_line], (middles - segment)[on_a_line, None]
    inside = np.floor(points[segment] * (1 - share) + points[segment + 1] * share).astype(int)
    keys = np.column_stack([owner[segment], inside - inside.min(axis=0)])
    return np.unique(np.ravel_multi_index(tuple(keys.T), keys.max(axis=0) + 1)).size
