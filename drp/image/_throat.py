"""The throat that controls the flow."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis
from drp._result import Result
from drp.image._connectivity import Clusters, check_boundary
from drp.image._pore_sizes import squared_distances
from drp.image._rock import RockLike, as_rock
from drp.image._volume import need_voxel_size

NARROW_THROAT = 4
"""In voxels. A throat that reads this or less is too coarsely drawn for its k to be trusted."""


@dataclass(frozen=True, kw_only=True)
class ThroatWidth(Result):
    """The diameter of the largest ball that can pass through a rock along ``axis``.

    ``voxels`` is 0 if no pore path runs along the axis, and infinite if nothing bounds it.
    """

    _DERIVED = ("metres",)

    voxels: float
    axis: int
    voxel_size: float | None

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
    boundary: str = "sealed",
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
) -> ThroatWidth:
    """The width of the controlling throat: the critical diameter of Katz and Thompson (1986).

    It is the diameter of the largest ball that can move from the inlet to the outlet in steps
    between voxels that share a face; with ``boundary="periodic"``, right round the NumPy ``axis``.
    Sealed sides are walls, as they are to the flow. As in `pore_sizes`, a ball reaches to the
    centre of the nearest solid voxel, so an opening of 1 or 2 voxels reads 2, and one of 3 or 4
    reads 4.
    """
    axis, boundary = check_axis(axis), check_boundary(boundary)
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    unbounded = boundary == "periodic" and rock.pores.all()
    width = math.inf if unbounded else _widest_passing(rock.pores, axis, boundary)
    return ThroatWidth(voxels=width, axis=axis, voxel_size=rock.voxel_size)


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
    balls = np.unique(squared[pores])
    passing = bisect.bisect_left(
        balls, True, key=lambda ball: _stuck(squared >= ball, axis, boundary)
    )
    return 2 * math.sqrt(balls[passing - 1]) if passing else 0.0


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
