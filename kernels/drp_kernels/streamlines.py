"""Streamlines from voxel to voxel, by the method of Pollock (1988).

Inside a voxel each component of the velocity varies linearly between the two faces across it, so
the path has a closed form. A wall's face carries no flow, so no line enters the solid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from drp_kernels._jit import helper, serial

# Below this relative difference between two speeds, their logarithm would lose its digits.
_UNIFORM = 1e-7


@helper
def _time_to_leave(low: float, high: float, at: float) -> float:
    """How long from ``at`` (0–1) to a face, where the faces have the speeds low and high."""
    speed = low + (high - low) * at
    leaving = high if speed > 0 else low
    if speed * leaving <= 0:
        return math.inf
    if abs(high - low) < _UNIFORM * abs(speed):
        return (1 - at if speed > 0 else -at) / speed
    return math.log(leaving / speed) / (high - low)


@helper
def _position_after(low: float, high: float, at: float, time: float) -> float:
    speed = low + (high - low) * at
    if speed == 0 or abs(high - low) < _UNIFORM * abs(speed):
        return at + speed * time
    return at + speed * math.expm1((high - low) * time) / (high - low)


@serial
def trace_line(
    velocity: NDArray[np.float32],
    pores: NDArray[np.bool_],
    periodic: bool,
    flow_axis: int,
    path: NDArray[np.float64],
) -> int:
    """Follow the flow from ``path[0]`` to the outlet, and return the number of points in ``path``.

    A row of ``path`` is a position, which goes on past periodic sides, and the time of arrival.
    The result is 0 if the line stalls or leaves by the inlet, and −1 if ``path`` is too short.
    """
    shape = pores.shape
    voxel, wrapped = np.empty(3, np.int64), np.empty(3, np.int64)
    at, faces = np.empty(3), np.empty((3, 2))
    for axis in range(3):
        voxel[axis] = int(path[0, axis])
        at[axis] = path[0, axis] - voxel[axis]
    for point in range(1, len(path)):
        for axis in range(3):
            wrapped[axis] = voxel[axis] % shape[axis]
        time, exit_axis = math.inf, -1
        for axis in range(3):
            own, home = velocity[wrapped[0], wrapped[1], wrapped[2], axis], wrapped[axis]
            for side in range(2):
                beside = home + 2 * side - 1
                if periodic or 0 <= beside < shape[axis]:
                    wrapped[axis] = beside % shape[axis]
                    i, j, k = wrapped[0], wrapped[1], wrapped[2]
                    faces[axis, side] = (own + velocity[i, j, k, axis]) / 2 if pores[i, j, k] else 0
                else:
                    faces[axis, side] = own if axis == flow_axis else 0
            wrapped[axis] = home
            leave = _time_to_leave(faces[axis, 0], faces[axis, 1], at[axis])
            if leave < time:
                time, exit_axis = leave, axis
        if exit_axis < 0:
            return 0
        for axis in range(3):
            low, high = faces[axis, 0], faces[axis, 1]
            if axis != exit_axis:
                at[axis] = min(max(_position_after(low, high, at[axis], time), 0.0), 1.0)
            elif low + (high - low) * at[axis] > 0:
                voxel[axis] += 1
                at[axis] = 0
            else:
                voxel[axis] -= 1
                at[axis] = 1
            path[point, axis] = voxel[axis] + at[axis]
        path[point, 3] = path[point - 1, 3] + time
        if voxel[flow_axis] == shape[flow_axis]:
            return point + 1
        if voxel[flow_axis] < 0 and not periodic:
            return 0
    return -1
