"""Streamlines through a solved flow."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_whole_number
from drp._notes import Doubt, warn_of
from drp._result import Result
from drp.errors import InputError
from drp.simulate.flow._result import Flow
from drp_kernels.streamlines import trace_line

_POINTS_PER_LENGTH = 16
_MOST_LINES = 1_000_000
_TOLERATED_LOSS = 0.25


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Streamlines(Result):
    """Paths of the fluid from the inlet to the outlet. Each stands for an equal share of the flow.

    Attributes:
        points: For each line, its (n, 3) positions in voxels along the NumPy axes, one wherever
            it crosses a voxel's face. The voxel (i, j, k) spans i to i + 1, and so on. In a
            periodic flow a line goes on past the image's sides instead of jumping back.
        times: For each line, the seconds that the fluid takes from the inlet to each point.
        lost: How many more lines were started, and stalled on the way.
        axis: The NumPy axis of the flow.
        shape: The shape of the image.
        voxel_size: The edge of a voxel in metres, or None.
    """

    _DERIVED = ("lengths", "tortuosity", "representative", "notes")
    _OMITTED = ("points", "times")

    points: tuple[NDArray[np.float64], ...]
    times: tuple[NDArray[np.float64], ...]
    lost: int
    axis: int
    shape: tuple[int, ...]
    voxel_size: float | None

    @property
    def lengths(self) -> NDArray[np.float64]:
        """The length of each line in voxels."""
        steps = (np.diff(line, axis=0) for line in self.points)
        return np.array([np.linalg.norm(each, axis=1).sum() for each in steps])

    @property
    def tortuosity(self) -> float:
        """The mean length of the lines over that of the sample; NaN if there is none."""
        return float(self.lengths.mean()) / self.shape[self.axis] if self.points else math.nan

    @property
    def representative(self) -> bool:
        """Whether at most a quarter of the lines were lost, so that the rest stand for the flow."""
        return self.lost <= _TOLERATED_LOSS * (self.lost + len(self.points))

    @property
    def notes(self) -> tuple[str, ...]:
        """The reasons to trust them less, which were also raised as warnings."""
        doubt = Doubt(
            f"{self.lost} of {self.lost + len(self.points)} streamlines stalled before the outlet, "
            "so the others may not stand for the flow. The throats are too narrow, or the flow "
            "has not converged."
        )
        return () if self.representative else (doubt,)

    def __repr__(self) -> str:
        return (
            f"Streamlines(lines={len(self.points)}, lost={self.lost}, axis={self.axis}, "
            f"tortuosity={self.tortuosity:.3f})"
        )

    def _facts(self) -> dict[str, object]:
        lines = f"{len(self.points)} along axis {self.axis}"
        return {"Lines": lines, "Stalled": self.lost, "Tortuosity": self.tortuosity}


def streamlines(flow: Flow, count: int = 500, *, seed: int = 0) -> Streamlines:
    """Trace streamlines through a solved flow.

    The lines start at random points of the inlet, in proportion to the flow there, and follow
    the velocity exactly within each voxel (Pollock 1988). A blocked rock has none. A warning says
    if over a quarter stall on the way, as they may where the throats are one voxel wide.

    Args:
        flow: The result of ``drp.permeability(..., fields=True)``.
        count: The number of lines to start.
        seed: Fixes where they start.

    Returns:
        The points of each line that reaches the outlet, in voxels along the NumPy axes.
    """
    if not isinstance(flow, Flow):
        raise InputError(
            "Streamlines need a solved flow: pass drp.permeability(rock, fields=True), "
            f"not {type(flow).__name__}."
        )
    count = check_whole_number(count, "count of streamlines", least=1)
    if count > _MOST_LINES:
        raise InputError(f"The count of streamlines can be at most {_MOST_LINES:,}, not {count:,}.")
    lines = trace_streamlines(flow, count, seed=check_whole_number(seed, "seed", least=0))
    warn_of(lines.notes)
    return lines


def trace_streamlines(flow: Flow, count: int, *, seed: int) -> Streamlines:
    """`streamlines` without its checks and its warning."""
    random = np.random.default_rng(seed)
    velocity = np.ascontiguousarray(flow.velocity_voxel, np.float32)
    pores = np.ascontiguousarray(np.isfinite(flow.pressure))
    periodic = flow.boundary == "periodic"

    starts = _starts(_inflow(velocity, pores, flow.axis, periodic), flow.axis, count, random)
    # Only a line that circles can have more points than there are pores to cross.
    most_points = 2 * np.count_nonzero(pores) + 2
    path = np.zeros((_POINTS_PER_LENGTH * pores.shape[flow.axis], 4))
    lines = []
    for start in starts:
        path[0, :3] = start
        while (points := trace_line(velocity, pores, periodic, flow.axis, path)) < 0:
            if len(path) > most_points:
                break
            path = np.pad(path, [(0, 3 * len(path)), (0, 0)])
        if points > 0:
            lines.append(path[:points].copy())

    return Streamlines(
        points=tuple(line[:, :3] for line in lines),
        times=tuple(line[:, 3] for line in lines),
        lost=len(starts) - len(lines),
        axis=flow.axis,
        shape=pores.shape,
        voxel_size=flow.voxel_size,
    )


def _inflow(velocity: NDArray, pores: NDArray[np.bool_], axis: int, periodic: bool) -> NDArray:
    """The speed into the sample through each voxel face of the inlet."""
    along, open_ = np.moveaxis(velocity[..., axis], axis, 0), np.moveaxis(pores, axis, 0)
    inflow = (along[0] + along[-1]) / 2 * (open_[0] & open_[-1]) if periodic else along[0]
    return np.maximum(inflow, 0, dtype=np.float64)


def _starts(inflow: NDArray, axis: int, count: int, random: np.random.Generator) -> NDArray:
    running = np.cumsum(inflow)
    if not running[-1] > 0:
        return np.empty((0, 3))
    # One start in each equal share of the flow scatters far less than independent draws.
    shares = (np.arange(count) + 1 - random.random(count)) / count
    faces = np.unravel_index(np.searchsorted(running, shares * running[-1]), inflow.shape)
    return np.insert(np.transpose(faces) + random.random((count, 2)), axis, 0, axis=1)
