"""Solving many cubes of one rock, as a study and a representative volume both do."""

import math
from collections.abc import Sequence
from typing import Any

from drp.image._connectivity import connected_porosity
from drp.image._rock import Rock
from drp.image._subvolumes import Subvolume
from drp.simulate._memory import Cost, WallCost, rough_porosity
from drp.simulate._settings import Settings
from drp.simulate.flow._result import Flow

_CUBES_SAMPLED = 8
# Finding the isolated pores of a larger cube would itself take time and memory.
_LARGEST_LABELLED = 256


def sampled_rocks(cubes: Sequence[Subvolume]) -> list[Rock]:
    """A few of the cubes, the first and last among them, unread if they are still in a file."""
    sample = [*cubes[: -1 : math.ceil(len(cubes) / (_CUBES_SAMPLED - 1))], cubes[-1]]
    return [cube._cube for cube in sample if isinstance(cube._cube, Rock)]


def cost_of_cubes(cubes: Sequence[Subvolume], axis: int, solver: Settings, keeps: str) -> Cost:
    """The cost of the most porous of a few of these equal cubes."""
    rocks = sampled_rocks(cubes)
    if cubes[0].size <= _LARGEST_LABELLED:
        porosity = max(connected_porosity(rock, axis) for rock in rocks)
    else:
        porosity = max(rough_porosity(rock.pores) for rock in rocks)
    walls = WallCost.of(rocks[0], solver)
    return Cost(rocks[0].pores.shape, porosity, solver, keeps, extra_per_voxel=1, walls=walls)


def flow_row(cube: Subvolume, flow: Flow) -> dict[str, Any]:
    """The columns that every table of cubes starts with."""
    scaled = flow.voxel_size is not None
    return {
        **{f"origin{axis}": start for axis, start in enumerate(cube.origin)},
        "size": cube.size,
        "axis": flow.axis,
        "porosity": flow.porosity,
        "connected_porosity": flow.connected_porosity,
        "k_voxel": flow.k_voxel,
        "k_md": flow.millidarcy if scaled else math.nan,
        "k_m2": flow.m2 if scaled else math.nan,
        "blocked": flow.blocked,
        "converged": flow.converged,
        "error": flow.error,
        "iterations": flow.iterations,
        "narrow_throats": flow.narrow_throats,
    }
