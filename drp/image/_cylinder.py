"""The shape of a cylindrical core."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.image._blocks import Window, extent

OUTSIDE = 128
"""The label of what lies outside a core."""


def across(axis: int) -> tuple[int, int]:
    """The two other axes, in order."""
    return (1, 2) if axis == 0 else (0, 2) if axis == 1 else (0, 1)


@dataclass(frozen=True)
class Cylinder:
    """A cylinder in a stack, which may lean a little away from its axis.

    Attributes:
        axis: The axis of the stack that it runs along.
        ends: Its first plane, and the one after its last.
        centre: Its centre in the first plane, as indices along the two other axes.
        lean: How far the centre moves from one plane to the next.
        radius: Its radius, in the finer of the two steps.
        steps: The relative spacing along the two other axes.
    """

    axis: int
    ends: tuple[int, int]
    centre: tuple[float, ...]
    lean: tuple[float, ...]
    radius: float
    steps: tuple[float, ...] = (1.0, 1.0)

    @classmethod
    def round_image(cls, shape: tuple[int, ...], axis: int, steps: tuple[float, ...]) -> "Cylinder":
        """The cylinder through the corners of a stack with this spacing per axis."""
        plane = in_plane(steps, axis)
        centre = tuple((shape[other] - 1) / 2 for other in across(axis))
        radius = max(math.hypot(*np.multiply(centre, plane)), 1.0)
        return cls(axis, (0, shape[axis]), centre, (0.0, 0.0), radius, plane)

    def offsets(self, window: Window) -> list[NDArray]:
        """The two distances from the centre line, in radii. They broadcast to the window."""
        indices = np.ogrid[window]
        depth = indices[self.axis] - self.ends[0] if any(self.lean) else 0
        return [
            ((indices[other] - centre - lean * depth) * step / self.radius).astype(np.float32)
            for other, centre, lean, step in zip(
                across(self.axis), self.centre, self.lean, self.steps, strict=True
            )
        ]

    def inside(self, window: Window) -> NDArray[np.bool_]:
        first, second = self.offsets(window)
        plane = np.ogrid[window][self.axis]
        between = (self.ends[0] <= plane) & (plane < self.ends[1])
        return np.broadcast_to((first**2 + second**2 <= 1) & between, extent(window))

    def largest_box(self, window: Window) -> Window | None:
        """The largest box that lies in both the window and the cylinder, at full length."""
        start = max(self.ends[0], window[self.axis].start)
        stop = min(self.ends[1], window[self.axis].stop)
        if start >= stop:
            return None
        # A cylinder is convex, so what lies inside both of its end faces lies inside it throughout.
        faces = [
            self.inside((*window[: self.axis], slice(at, at + 1), *window[self.axis + 1 :]))
            for at in (start, stop - 1)
        ]
        rectangle = _largest_rectangle((faces[0] & faces[1]).squeeze(self.axis))
        if rectangle is None:
            return None
        box = [
            slice(window[other].start + part.start, window[other].start + part.stop)
            for other, part in zip(across(self.axis), rectangle, strict=True)
        ]
        box.insert(self.axis, slice(start, stop))
        return tuple(box)

    def record(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
        }


def in_plane(steps: tuple[float, ...], axis: int) -> tuple[float, ...]:
    """The relative spacing along the two axes across ``axis``."""
    pair = [steps[other] for other in across(axis)]
    return tuple(step / min(pair) for step in pair)


def _largest_rectangle(convex: NDArray[np.bool_]) -> Window | None:
    rows = np.flatnonzero(convex.any(axis=1))
    if not rows.size:
        return None
    left = convex[rows].argmax(axis=1)
    right = convex.shape[1] - convex[rows, ::-1].argmax(axis=1)
    starts, stops = np.maximum.outer(left, left), np.minimum.outer(right, right)
    areas = np.maximum(stops - starts, 0) * (rows - rows[:, None] + 1)
    top, bottom = np.unravel_index(areas.argmax(), areas.shape)
    return (
        slice(int(rows[top]), int(rows[bottom]) + 1),
        slice(int(starts[top, bottom]), int(stops[top, bottom])),
    )
