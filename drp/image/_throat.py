"""The throat that controls the flow."""

import bisect
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.image._connectivity import Clusters, check_boundary
from drp.image._pore_sizes import need_voxel_size, squared_distances
from drp.image._rock import RockLike, as_rock, check_axis


@dataclass(frozen=True, kw_only=True)
class ThroatWidth:
    """The diameter of the largest ball that can pass through a rock along ``axis``.

    ``voxels`` is 0 if no pore path runs along the axis, and infinite if there is no solid.
    """

    voxels: float
    axis: int
    voxel_size: float | None

    @property
    def metres(self) -> float:
        """The same width in metres."""
        return self.voxels * need_voxel_size(self.voxel_size)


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
    As in `pore_sizes`, a ball reaches to the centre of the nearest solid voxel and the image's
    faces are not walls. So an opening of 1 or 2 voxels reads 2, and one of 3 or 4 reads 4.
    """
    axis, boundary = check_axis(axis), check_boundary(boundary)
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    width = math.inf if rock.pores.all() else _widest_passing(rock.pores, axis, boundary)
    return ThroatWidth(voxels=width, axis=axis, voxel_size=rock.voxel_size)


def _widest_passing(pores: NDArray[np.bool_], axis: int, boundary: str) -> float:
    squared = squared_distances(pores)
    if boundary == "periodic":
        # Wrapping can only bring solid nearer, so this margin holds all that matters.
        margins = [min(math.isqrt(squared.max()) + 1, length) for length in pores.shape]
        wrapped = np.pad(pores, [(margin, margin) for margin in margins], mode="wrap")
        squared = squared_distances(wrapped)[tuple(slice(margin, -margin) for margin in margins)]

    def stuck(ball: int) -> bool:
        return not Clusters(squared >= ball).connected(axis, boundary).any()

    balls = np.unique(squared[pores])
    passing = bisect.bisect_left(balls, True, key=stuck)
    return 2 * math.sqrt(balls[passing - 1]) if passing else 0.0
