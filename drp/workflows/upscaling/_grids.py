"""Three ways to cut a scan into boxes, of which the third has the cuts of the other two."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_whole_number
from drp.errors import InputError

Span = tuple[tuple[int, int], ...]
"""The start and the stop of a box along each axis."""

SMALLEST_BLOCK = 4
# The Darcy solve is a direct one, and takes about a minute for this many.
_MOST_CELLS = 100_000


@dataclass(frozen=True)
class Grid:
    """``edges`` holds, for each axis, where each box starts and where the last one stops."""

    edges: tuple[tuple[int, ...], ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(along) - 1 for along in self.edges)

    def spans(self) -> list[Span]:
        """The boxes, in C order."""
        return list(itertools.product(*map(itertools.pairwise, self.edges)))

    def widths(self) -> NDArray[np.float64]:
        """For each axis, the edge of every box."""
        return np.array(np.meshgrid(*map(np.diff, self.edges), indexing="ij"), float)

    def inside(self, span: Span) -> tuple["Grid", tuple[slice, ...]]:
        """The boxes that fill a span, as a grid that starts at 0 and as a window of this one."""
        window = tuple(
            slice(*map(along.index, ends)) for along, ends in zip(self.edges, span, strict=True)
        )
        edges = (
            tuple(edge - along[part.start] for edge in along[part.start : part.stop + 1])
            for along, part in zip(self.edges, window, strict=True)
        )
        return Grid(tuple(edges)), window


class Grids(NamedTuple):
    """A block is 2 × 2 × 2 cells. The shifted blocks lie one cell further along each axis."""

    blocks: Grid
    shifted: Grid
    cells: Grid

    @classmethod
    def of(cls, shape: Sequence[int], block: int) -> "Grids":
        """With cells as equal and as large as they can be, and no box longer than ``block``."""
        block = check_whole_number(block, "block size", least=SMALLEST_BLOCK)
        counts = [1 if length <= block else math.ceil(2 * length / block) for length in shape]
        if math.prod(counts) > _MOST_CELLS:
            raise InputError(
                f"Blocks of {block} voxels cut a scan of shape {tuple(shape)} into "
                f"{math.prod(counts):,} half-size cells, and the limit is {_MOST_CELLS:,}. "
                "Choose larger blocks, which are also more accurate."
            )
        cells = [
            tuple(length * step // count for step in range(count + 1))
            for length, count in zip(shape, counts, strict=True)
        ]

        def every_other(first: int) -> Grid:
            return Grid(tuple(tuple(sorted({0, *along[first::2], along[-1]})) for along in cells))

        return cls(every_other(0), every_other(1), Grid(tuple(cells)))

    def cut_across(self, axis: int) -> tuple[int, ...]:
        """The other axes along which the scan is cut."""
        return tuple(each for each in range(3) if each != axis and self.cells.shape[each] > 1)

    def cross_flow_axes(self, axis: int) -> tuple[int, ...]:
        """Those along which fluid passes from box to box. In a single layer it has no cause to."""
        return self.cut_across(axis) if self.cells.shape[axis] > 1 else ()
