"""Solving many cubes of one rock, as a study and a representative volume both do."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from drp.errors import ConvergenceWarning, ResolutionWarning
from drp.image._connectivity import connected_porosity
from drp.image._rock import Rock
from drp.image._subvolumes import Subvolume
from drp.simulate._memory import Cost, rough_porosity
from drp.simulate._threads import check_threads
from drp.simulate.flow._permeability import permeability
from drp.simulate.flow._problem import Settings
from drp.simulate.flow._resolution import narrow_throat_notes
from drp.simulate.flow._result import Flow

_CUBES_SAMPLED = 8
# Finding the isolated pores of a larger cube would itself take time and memory.
_LARGEST_LABELLED = 256


def solver_settings(
    tolerance: float, method: str, max_iterations: int | None, threads: int | None
) -> Settings:
    """The solver's settings, checked before the first cube so that a slip does not fail each."""
    check_threads(threads)
    return Settings(
        boundary="sealed",
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        relaxation_time=None,
    )


def sampled_rocks(cubes: Sequence[Subvolume]) -> list[Rock]:
    """A few of the cubes, the first and last among them, unread if they are still in a file."""
    sample = [*cubes[: -1 : math.ceil(len(cubes) / (_CUBES_SAMPLED - 1))], cubes[-1]]
    return [cube._cube for cube in sample if isinstance(cube._cube, Rock)]


def cost_of_cubes(
    cubes: Sequence[Subvolume], axis: int, solver: Settings, keeps: str, threads: int | None
) -> Cost:
    """The cost of the most porous of a few of these equal cubes."""
    rocks = sampled_rocks(cubes)
    if cubes[0].size <= _LARGEST_LABELLED:
        porosity = max(connected_porosity(rock, axis) for rock in rocks)
    else:
        porosity = max(rough_porosity(rock.pores) for rock in rocks)
    return Cost(rocks[0].pores.shape, porosity, solver, keeps, threads, extra_per_voxel=1)


def solve_cube(cube: Subvolume, axis: int, **options: Any) -> Flow:
    """The flow through one cube, without the warnings that the whole job gives once for all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", ResolutionWarning)
        return permeability(cube._quick_rock, axis, progress=False, **options)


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


def warn_of_cubes(table: pd.DataFrame, left_out_of: str) -> None:
    """Warn the caller of a job, once, of what its solves kept quiet about."""
    if unconverged := int((~table["converged"]).sum()):
        warnings.warn(
            f"{unconverged} of {len(table)} subvolumes did not converge, and are left out of the "
            f"{left_out_of}. Allow more iterations.",
            ConvergenceWarning,
            stacklevel=3,
        )
    for note in narrow_throat_notes(table):
        warnings.warn(note, ResolutionWarning, stacklevel=3)
