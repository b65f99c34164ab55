"""The throat that controls the flow."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis
from drp._notes import warn_of
from drp._result import Result
from drp.image._connectivity import Clusters, check_boundary
from drp.image._labels import PoreValue
from drp.image._pore_sizes import squared_distances
from drp.image._rock import RockLike, as_rock
from drp.image._volume import need_voxel_size
from drp.image._walls.measures import Clearance
from drp.image._walls.surface import is_smooth, walls_of
from drp_kernels.clearance import PARTS

NARROW_THROAT = 4
"""In voxels. A throat that reads this or less is too coarsely drawn for its k to be trusted."""
NARROW_ADVICE = "drp analyse gives an interval, and only a finer scan narrows it."


@dataclass(frozen=True, kw_only=True)
class ThroatWidth(Result):
    """The diameter of the largest ball that can pass through a rock along ``axis``.

    ``voxels`` is 0 if no pore path runs along the axis, and infinite if nothing bounds it.
    """

    _DERIVED = ("metres",)

    voxels: float
    axis: int
    voxel_size: float | None
    walls: str = "voxel"

    @property
    def metres(self) -> float:
        """The same width in metres."""
        return self.voxels * need_voxel_size(self.voxel_size)

    def _facts(self) -> dict[str, object]:
        width = {"Width (voxels)": self.voxels, "Width (µm)": self.voxel_size and 1e6 * self.metres}
        return {"Controlling throat": f"along axis {self.axis}", **width}


def throat_width(
    rock: RockLike,
    axis: int = 0,
    *,
    boundary: Literal["sealed", "periodic"] = "sealed",
    walls: Literal["voxel", "smooth"] = "voxel",
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
) -> ThroatWidth:
    """The width of the controlling throat: the critical diameter of Katz and Thompson (1986).

    It is the diameter of the largest ball that can move from the inlet to the outlet in steps
    between voxels that share a face; with ``boundary="periodic"``, right round the NumPy ``axis``.
    Sealed sides are walls, as they are to the flow. As in `pore_sizes`, a ball reaches to the
    centre of the nearest solid voxel, so an opening of 1 or 2 voxels reads 2, and one of 3 or 4
    reads 4. With ``walls="smooth"`` it reaches to the smooth wall, and its centre may lie anywhere
    in a voxel, so an opening reads its own width.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis along which the ball moves.
        boundary: ``"sealed"`` for a sample with an inlet, an outlet and closed sides, or
            ``"periodic"`` for one that wraps round all three axes.
        walls: ``"voxel"`` for walls on the faces of the voxels, or ``"smooth"`` for walls that lie
            within them.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, the width is in voxels only.

    Returns:
        The width, which is 0 if no pore path runs along the axis.

    Examples:
        A square duct 10 voxels wide narrows to 6 on its way:

        >>> import numpy as np
        >>> import drp
        >>> duct = np.zeros((30, 14, 14), bool)
        >>> duct[:, 4:10, 4:10] = True
        >>> duct[:10, 2:12, 2:12] = duct[20:, 2:12, 2:12] = True
        >>> print(drp.throat_width(duct).voxels)
        6.0
    """
    axis, boundary = check_axis(axis), check_boundary(boundary)
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    if is_smooth(walls):
        surface = walls_of(rock, periodic=boundary == "periodic")
        warn_of(surface.notes)
        width = smooth_throat(surface.depth, axis, boundary)
    else:
        unbounded = boundary == "periodic" and rock.pores.all()
        width = math.inf if unbounded else _widest_passing(rock.pores, axis, boundary)
    return ThroatWidth(voxels=width, axis=axis, voxel_size=rock.voxel_size, walls=walls)


def smooth_throat(depth: NDArray[np.int8], axis: int, boundary: str) -> float:
    """`throat_width` in voxels, between the smooth walls of this depth."""
    margins = [1, 1, 1]
    if boundary == "periodic":
        if depth.min() > 0:
            return math.inf
        reach = math.isqrt(squared_distances(depth > 0).max()) + 3
        margins = [min(reach, length + 2) for length in depth.shape]
    clearance = Clearance(depth, axis if boundary == "sealed" else None, margins)

    def widest(radii: NDArray[np.uint16], least: float) -> float:
        balls = np.flatnonzero(np.bincount(radii[radii >= max(least * PARTS, 1)]))
        return _largest_passing(radii, balls, axis, boundary) / PARTS

    # Leaving the middles of the voxels gains a ball less than a voxel.
    centred = widest(clearance.radii(), 0)
    return 2 * max(centred, widest(clearance.radii(centred, centred + 1), centred))


def is_narrow_between_walls(depth: NDArray[np.int8], axis: int, boundary: str) -> bool:
    """Whether `smooth_throat` is at most ``NARROW_THROAT``."""
    radius, margins = NARROW_THROAT / 2, (NARROW_THROAT + 1,) * 3
    clearance = Clearance(depth, axis if boundary == "sealed" else None, margins)
    trials = (clearance.radii(*limits) for limits in [(), (radius, radius + 0.1)])
    return all(_stuck(radii > radius * PARTS, axis, boundary) for radii in trials)


def is_narrow(pores: NDArray[np.bool_], axis: int, boundary: str) -> bool:
    """Whether `throat_width` is at most ``NARROW_THROAT``.

    Every flow solve asks this, so the one ball is tried by erosion, with no map of distances.
    """
    padded = _surrounded(pores, axis, boundary, (2, 2, 2))
    # The voxels within a distance of 2: the 3 × 3 × 3 block, and one more beyond each face.
    centres = padded[1:-1, 1:-1, 1:-1]
    centres = centres[:-2] & centres[1:-1] & centres[2:]
    centres = centres[:, :-2] & centres[:, 1:-1] & centres[:, 2:]
    centres = centres[:, :, :-2] & centres[:, :, 1:-1] & centres[:, :, 2:]
    for across, beyond in itertools.product(range(3), (slice(None, -4), slice(4, None))):
        centres &= padded[tuple(beyond if each == across else slice(2, -2) for each in range(3))]
    del padded
    return _stuck(centres, axis, boundary)


def _widest_passing(pores: NDArray[np.bool_], axis: int, boundary: str) -> float:
    margins = [1, 1, 1]
    if boundary == "periodic":
        # Wrapping can only bring solid nearer, so this margin holds all that matters.
        reach = math.isqrt(squared_distances(pores).max()) + 1
        margins = [min(reach, length) for length in pores.shape]
    squared = squared_distances(_surrounded(pores, axis, boundary, margins))
    squared = squared[tuple(slice(margin, -margin) for margin in margins)]
    # Small numbers in a row are quicker to compare, which each trial ball does.
    squared = squared.astype(np.min_scalar_type(squared.max()))
    # No ball passes that does not fit into every plane across the axis.
    others = tuple(across for across in range(3) if across != axis)
    balls = range(1, int(squared.max(axis=others).min()) + 1)
    return 2 * math.sqrt(_largest_passing(squared, balls, axis, boundary))


def _largest_passing(sizes: NDArray, balls: NDArray | range, axis: int, boundary: str) -> int:
    """The largest of the rising ``balls`` for which a path of voxels has room, or 0."""
    passing = bisect.bisect_left(
        balls, True, key=lambda ball: _stuck(sizes >= ball, axis, boundary)
    )
    return int(balls[passing - 1]) if passing else 0


def _surrounded(
    pores: NDArray[np.bool_], axis: int, boundary: str, margins: Sequence[int]
) -> NDArray[np.bool_]:
    """The image with what lies beyond its faces: itself, or a sleeve that is open at both ends."""
    widths = [(margin, margin) for margin in margins]
    if boundary == "periodic":
        return np.pad(pores, widths, mode="wrap")
    walls = [(False, False) if across != axis else (True, True) for across in range(3)]
    return np.pad(pores, widths, constant_values=walls)


def _stuck(centres: NDArray[np.bool_], axis: int, boundary: str) -> bool:
    return not Clusters(centres).connected(axis, boundary).any()
