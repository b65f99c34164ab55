"""Solving many cubes of one rock, as a study and a representative volume both do."""

import math
import sys
import warnings
from typing import Any

import pandas as pd
from tqdm import tqdm

from drp.errors import ConvergenceWarning, ResolutionWarning
from drp.image._subvolumes import Subvolume
from drp.simulate._flow import Flow
from drp.simulate._permeability import permeability
from drp.simulate._resolution import narrow_throat_notes


def progress_bar(total: int, *, shown: bool) -> tqdm:
    # A log file keeps every redraw, so draw seldom there.
    interval = 0.1 if sys.stderr is not None and sys.stderr.isatty() else 5
    return tqdm(
        total=total, desc="Subvolumes", unit="cube", disable=not shown, mininterval=interval
    )


def solve_cube(cube: Subvolume, axis: int, **options: Any) -> Flow:
    """The flow through one cube, without the warnings that the whole job gives once for all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", ResolutionWarning)
        return permeability(cube.rock, axis, **options)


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
