"""A rock with more cement or with less: its wall, moved until the porosity is another.

The wall moves along its normal by t·wᵃ, where w is the width of the pore that it faces, the power a
goes with the process, and t gives the porosity.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from drp.image._walls.filters import Image, blurred
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls
from drp_kernels.clearance import FAR, PARTS, climb, find_nearest
from drp_kernels.cut_cells import STEPS

PROCESSES = {"mixed": (0.5, 0.0), "uniform": (0.0, 0.0), "proportional": (1.0, 1.0)}
"""The power of the pore's width in the layer that is added, and in the one that is removed.

Where the reaction at the wall sets the pace, the layer is even. Where the supply does, each pore
gets cement in proportion to its own volume (Wong, Koplik and Tomanic 1984). Narrowing pores lie
between the two, and widening ones tend to the first.
"""

# Along the middle of a pore the distance rises more slowly than this, and across it faster.
_RIDGE_SLOPE = 0.7
_NARROWEST = 0.5
_WIDTH_SMOOTHING = 0.8
_SAMPLED_VOXELS = 500_000


class Cement:
    """Changes one set of walls, which has both pore and solid."""

    def __init__(self, walls: Walls) -> None:
        self._walls = walls
        near = walls.depth / np.float32(STEPS)
        far = _distance_in_pores(walls.depth) - _distance_in_pores(-walls.depth)
        self._distance = np.where(np.abs(walls.depth) < STEPS // 2, near, far)
        self._widths: Image | None = None

    def to(self, porosity: float, process: str) -> Walls:
        power = PROCESSES[process][int(porosity > self._walls.porosity)]
        layer = self._half_widths() ** power if power else np.ones_like(self._distance)
        # An odd step does not keep to a few columns.
        sample = slice(None, None, self._distance.size // _SAMPLED_VOXELS | 1)
        distance, share = self._distance.ravel()[sample].copy(), layer.ravel()[sample].copy()

        def excess(t: float) -> float:
            return float(np.clip(distance - t * share + 0.5, 0, 1).mean(dtype=float)) - porosity

        most = float(((np.abs(distance) + 1) / share).max())
        t = np.float32(brentq(excess, -most, most, xtol=1e-4))
        return replace(self._walls, depth=in_steps(self._distance - t * layer))

    def _half_widths(self) -> Image:
        """For each voxel, the radius of the pore that lies across its nearest wall.

        It is read at the voxel that is nearest to the pore's middle, and so is a little too low.
        """
        if self._widths is None:
            top = np.empty(self._distance.size, np.int32)
            climb(self._distance, _RIDGE_SLOPE, top)
            radii = np.maximum(self._distance.ravel()[top], np.float32(_NARROWEST))
            logarithms = np.log(radii).reshape(self._distance.shape)
            self._widths = np.exp(blurred(logarithms, _WIDTH_SMOOTHING))
        return self._widths


def _distance_in_pores(depth: NDArray[np.int8]) -> Image:
    """From each voxel of positive depth to the wall, in voxels; 0 for the others."""
    padded = np.ascontiguousarray(np.pad(depth, 1, "edge"))
    nearest = np.full((*padded.shape, 3), FAR, np.int16)
    find_nearest(padded, nearest)
    inside = nearest[1:-1, 1:-1, 1:-1]
    squares = sum(np.square(inside[..., axis], dtype=np.float32) for axis in range(3))
    return np.sqrt(squares) * (depth > 0) / np.float32(PARTS)
