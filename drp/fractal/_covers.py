"""Covering a set with boxes, on grids whose edges and position do not bias the count.

The dimension is defined by the fewest boxes that cover a set. In rock every position of the grid
does about equally well. On a pattern that repeats itself from scale to scale, a grid that is out
of step needs up to twice the boxes, so there the grids follow the pattern.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp.fractal._power_law import ladder
from drp_kernels.boxes import count_boxes

_PATTERN_RATIOS = (2, 3, 4, 5)
# The least contrast of a pattern. A Sierpinski carpet has more, and rock stays near 1.
_PATTERN_CONTRAST = 1.1
# In standard errors: on a small slice of rock, chance alone can give that contrast.
_PATTERN_SIGNIFICANCE = 2.5
_SAMPLED_LINES = 4000
# The least share of the set that the whole boxes of a grid in step must hold.
_LEAST_SHARE = 1 / 4
# In box edges along each axis: a Latin hypercube that also visits every octant of a box.
_SHIFTS = (
    np.array([[0, 1, 2, 3, 4, 5, 6, 7], [0, 5, 2, 7, 4, 1, 6, 3], [0, 3, 6, 5, 2, 1, 4, 7]]).T / 8
)


class Cover(NamedTuple):
    size: float
    boxes: int
    occupancy: float


def find_covers(marked: NDArray[np.uint8], loose: tuple[int, ...]) -> list[Cover]:
    """Box edge (rising), number of boxes and their share of the volume, for each grid.

    Along the ``loose`` axes, a grid that follows no pattern is shifted and the counts averaged.
    """
    voxels = int(np.count_nonzero(marked))
    finest = Cover(1, voxels, voxels / marked.size)
    in_step = [finest, *_covers_in_step(marked, voxels)]
    if len({cover.occupancy for cover in in_step}) >= 3:
        return in_step
    return [finest, *_even_covers(marked, loose)]


def _even_covers(marked: NDArray[np.uint8], loose: tuple[int, ...]) -> Iterator[Cover]:
    """Geometrically spaced grids, from boxes of 2 voxels to half the set."""
    previous, longest = 1.0, max(marked.shape)
    for nominal in sorted({round(size) for size in ladder(2, longest)}):
        if (
            2 * nominal <= longest
            and (cover := _even_cover(marked, nominal, loose)).size > previous
        ):
            yield cover
            previous = cover.size


def _even_cover(marked: NDArray[np.uint8], nominal: int, loose: tuple[int, ...] = ()) -> Cover:
    """The grid that splits every axis into nearly equal boxes of about this size."""
    extent = np.array(marked.shape)
    grid = np.maximum(np.round(extent / nominal), 1).astype(int)
    edges = extent / grid
    # Along an axis thinner than a box the set is flat, which says nothing of the box's size.
    size = np.exp(np.log(edges[extent >= edges[grid > 1].min()]).mean())
    moves = np.isin(range(3), loose) & (grid > 1)
    counts, totals = [], []
    for shifts in _SHIFTS * moves if moves.any() else np.zeros((1, 3)):
        cuts = [_even_cuts(*each) for each in zip(extent, grid, shifts, strict=True)]
        counts.append(count_boxes(marked, *cuts))
        totals.append(math.prod(len(each) - 1 for each in cuts))
    return Cover(round(float(size), 9), round(np.mean(counts)), sum(counts) / sum(totals))


def _even_cuts(length: int, boxes: int, shift: float) -> NDArray[np.int64]:
    """Where each box starts, and the last ends. A voxel is in the box that holds its centre."""
    planes = (np.arange(boxes + 2) - shift) * length / boxes
    return np.unique(np.ceil(planes - 0.5).clip(0, length).astype(np.int64))


def _covers_in_step(marked: NDArray[np.uint8], voxels: int) -> Iterator[Cover]:
    """Nested grids that follow the set's pattern, for as many scales as it has one.

    Only whole boxes are counted, and the count is scaled by the share of the set in them.
    """
    totals = {axis: _running_totals(marked, axis) for axis in range(3) if marked.shape[axis] > 1}
    size, starts = 1, dict.fromkeys(totals, 0)
    ratios: tuple[int, ...] = _PATTERN_RATIOS
    while totals and (grid := _next_grid(totals, size, starts, ratios)):
        ratio, (size, starts) = grid[0] // size, grid
        cuts = [
            np.arange(starts.get(axis, 0), length + 1, min(size, length), dtype=np.int64)
            for axis, length in enumerate(marked.shape)
        ]
        inside = np.count_nonzero(marked[tuple(slice(each[0], each[-1]) for each in cuts)])
        if inside < _LEAST_SHARE * voxels:
            return
        whole = count_boxes(marked, *cuts)
        boxes = round(whole * voxels / inside)
        occupancy = boxes * size ** len(totals) / marked.size
        # The lines only suggest a pattern. A real one covers at least as tightly as a blind grid.
        if occupancy > _even_cover(marked, size).occupancy:
            return
        # Full boxes are the blocks of an enlarged image. Above them, a pattern keeps one ratio.
        if whole * size ** len(totals) > inside:
            ratios = (ratio,)
        yield Cover(size, boxes, occupancy)


def _next_grid(
    totals: dict[int, NDArray[np.int32]], size: int, starts: dict[int, int], ratios: tuple[int, ...]
) -> tuple[int, dict[int, int]] | None:
    """The coarser grid, nested in this one, that shows the clearest pattern along every axis."""
    best, grid = _PATTERN_CONTRAST, None
    for larger in (size * ratio for ratio in ratios):
        if all(len(running) > 3 * larger for running in totals.values()):
            found = {axis: _best_start(totals[axis], larger, starts[axis], size) for axis in totals}
            contrast = min(contrast for contrast, _ in found.values())
            if contrast > best:
                best, grid = contrast, (larger, {axis: found[axis][1] for axis in found})
    return grid


def _running_totals(marked: NDArray[np.uint8], axis: int) -> NDArray[np.int32]:
    """Marked voxels before each position (rows), on a fixed sample of lines along the axis."""
    lines = np.moveaxis(marked, axis, 0)
    count = lines[0].size
    chosen = np.random.default_rng(0).choice(count, min(count, _SAMPLED_LINES), replace=False)
    rows, columns = np.unravel_index(chosen, lines.shape[1:])
    totals = np.zeros((len(lines) + 1, len(chosen)), np.int32)
    totals[1:] = lines[:, rows, columns]
    return np.cumsum(totals, axis=0, out=totals)


def _best_start(running: NDArray[np.int32], size: int, offset: int, step: int) -> tuple[float, int]:
    """The contrast and the start, among ``offset`` plus multiples of ``step``, of the best grid.

    The contrast is the odds that it leaves a stretch of line empty, over the other grids' odds.
    """
    starts = range(offset, size, step)
    stretches = [running[start + size :: size] == running[start:-size:size] for start in starts]
    # A round body touches its bounding box in flat spots, which would pass for a fine pattern.
    inner = slice(1, -1) if len(running) > 8 * size else slice(None)
    empty = np.array([np.count_nonzero(each[inner]) / each[inner].size for each in stretches])
    best = int(empty.argmax())
    chosen, others = np.clip([empty[best], np.delete(empty, best).mean()], 1e-9, 1 - 1e-9)
    chance = np.sqrt(others * (1 - others) / stretches[best].size)
    if chosen - others < _PATTERN_SIGNIFICANCE * chance:
        return 1.0, starts[best]
    return float(chosen / (1 - chosen) * (1 - others) / others), starts[best]
