"""Giving back to the flow the sharp edges that a scan rounds off.

Blur and the fit keep the volume of an edge or a bump, but lower its tip. The flow is held back by
the tips, so between the fitted walls of angular or rough grains it would be 5–15% too fast. Where
a wall is as convex as the image can show, the flow therefore meets it a little farther out. The
shift grows with the cube of the curvature, and is under 0.01 voxel on a grain of radius 10.
"""

import numpy as np
from numpy.typing import NDArray

from drp._cores import thread_count
from drp.image._walls.filters import blurred
from drp_kernels.cut_cells import STEPS
from drp_kernels.wall_fit import raise_edges

# In voxels⁴. These were set on five families of known rocks together.
_ROUNDING_BY_THE_FIT, _ROUNDING_BY_BLUR = 4.5, 5.0
_MOST_SHIFT = 0.4
_SMOOTHING = 0.95
_MARGIN = 4
_VOXELS_PER_SLAB = 1 << 24


def rounding(blur: float) -> float:
    """The shift over the cube of the curvature, for a scan with this blur in voxels."""
    return _ROUNDING_BY_THE_FIT + _ROUNDING_BY_BLUR * blur**2


def with_edges(depth: NDArray[np.int8], gain: float, periodic: bool) -> NDArray[np.int8]:
    """The depth that the flow feels. Every voxel's centre stays on its side."""
    padded = np.pad(depth, _MARGIN, "wrap" if periodic else "symmetric")
    raised = np.array(depth, order="C")
    planes = max(_VOXELS_PER_SLAB // padded[0].size, _MARGIN)
    for start in range(0, len(depth), planes):
        slab = padded[start : start + planes + 2 * _MARGIN].clip(-STEPS, STEPS) / np.float32(STEPS)
        part = raised[start : start + planes]
        shifts = gain * STEPS, _MOST_SHIFT * STEPS, STEPS // 2
        raise_edges(blurred(slab, _SMOOTHING), part, *shifts, threads=thread_count())
    return raised
