"""The box of an image in space: its unit, its edges, its rulers and the side it is seen from.

Points are (x, y, z), which are the NumPy axes 2, 1 and 0, as in the exported files.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from drp.image._volume import Proportions, Volume

TO_CAMERA = np.array([-0.52, -0.73, 0.44]) / np.linalg.norm([-0.52, -0.73, 0.44])
RIGHT = np.cross([0, 0, 1], TO_CAMERA) / np.hypot(*TO_CAMERA[:2])
UP = np.cross(TO_CAMERA, RIGHT)

_UNITS = (("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9))
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_EDGES = np.array(
    [pair for pair in itertools.combinations(_CORNERS, 2) if np.abs(pair[0] - pair[1]).sum() == 1]
)
# For x, y and z: the corner where its ruler starts, and the way that its numbers stand off.
_RULERS = (((0, 0, 0), (0, -1, -0.35)), ((0, 0, 0), (-1, 0, -0.35)), ((0, 1, 0), -RIGHT))


@dataclass(frozen=True)
class Ruler:
    """The ticks along one edge, as (n, 2, 3) segments, and where their numbers and title stand."""

    ticks: NDArray
    numbers: list[str]
    places: NDArray
    title: str
    title_place: NDArray


@dataclass(frozen=True)
class Frame:
    """``shape`` and ``steps`` run along the NumPy axes, and ``steps`` are in ``unit``."""

    shape: tuple[int, ...]
    steps: tuple[float, ...]
    unit: str

    @classmethod
    def of(cls, volume: Volume) -> "Frame":
        return cls.with_spacing(volume.data.shape, volume.spacing)

    @classmethod
    def with_spacing(cls, shape: tuple[int, ...], spacing: tuple[float, ...] | None) -> "Frame":
        if spacing is None or isinstance(spacing, Proportions):
            steps = spacing or (1.0,) * len(shape)
            return cls(shape, tuple(step / min(steps) for step in steps), "voxels")
        unit, metres = length_unit(np.multiply(shape, spacing).max())
        return cls(shape, tuple(step / metres for step in spacing), unit)

    @property
    def size(self) -> NDArray:
        return self.points(self.shape)

    def points(self, indices: ArrayLike) -> NDArray:
        """Positions in voxels along the NumPy axes, as points."""
        return np.multiply(indices, self.steps)[..., ::-1]

    def label(self, axis: int) -> str:
        return f"Axis {axis} ({self.unit})"

    def rulers(self) -> Iterator[Ruler]:
        longest = self.size.max()
        for along, (corner, away) in enumerate(_RULERS):
            length, direction = self.size[along], np.eye(3)[along]
            bins = int(np.clip(5 * length / longest, 1, 4))
            values = np.array(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(0, length))
            values = values[values <= length * (1 + 1e-9)]
            start, step = self.size * corner, longest * np.array(away) / np.linalg.norm(away)
            feet = start + np.outer(values, direction)
            yield Ruler(
                ticks=np.stack([feet, feet + 0.025 * step], axis=1),
                numbers=[f"{value:g}" for value in values],
                places=feet + 0.085 * step,
                title=self.label(2 - along),
                title_place=start + direction * length / 2 + (0.19 if along == 2 else 0.27) * step,
            )


def length_unit(metres: float) -> tuple[str, float]:
    """The unit in which a length reads best, and its size in metres."""
    return next((unit for unit in _UNITS if metres >= unit[1]), _UNITS[-1])


def box_edges(corner: ArrayLike, size: ArrayLike) -> NDArray:
    """The twelve edges of a box, as (12, 2, 3) segments."""
    return np.add(corner, _EDGES * size)


def project(points: NDArray) -> NDArray:
    """Points as (right, up) on the page."""
    return points @ np.transpose([RIGHT, UP])
