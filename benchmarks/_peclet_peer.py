"""peclet-flow on a periodic rock: Stokes flow through cut cells, marched with Anderson mixing."""

import itertools
import math
import os
import time
from dataclasses import dataclass

import numba
import numpy as np

# peclet-flow brings its own OpenMP, which reads these as it loads. It gets drp's thread count,
# the binding that Kokkos asks for, and threads that spin between its many short loops.
os.environ.pop("OMP_WAIT_POLICY", None)
os.environ |= {
    "OMP_NUM_THREADS": str(numba.get_num_threads()),
    "OMP_PROC_BIND": "spread",
    "OMP_PLACES": "threads",
}

from peclet.flow import Solver

BYTES_PER_VOXEL = 2100
# A march has settled once so many values of k in a row lie this close together.
_SETTLED_STEPS, _SETTLED_WITHIN = 4, 1e-3
_MOST_STEPS = 40
_TIME_STEPS = 1e-4 * np.sqrt(2) ** np.arange(-2, 4)
_TOLERANCES = (0.03, 0.1, 0.3)


@dataclass(frozen=True)
class Tuning:
    """The time step in box edges² over the viscosity, and the tolerance of the inner solves."""

    time_step: float
    tolerance: float


def march(depth: np.ndarray, tuning: Tuning, deadline: float = math.inf) -> np.ndarray | None:
    """Rows of seconds and k in box edges², along axis 0: at rest, and then after each step.

    ``depth`` is the distance from the wall in voxels, positive in the pores. The seconds include
    the set-up, but not the looks at k. Returns None if k does not settle before the deadline.
    """
    n, depth = len(depth), np.asfortranarray(depth, float)
    start = time.perf_counter()
    solver = Solver(*depth.shape)
    solver.set_rho(1.0)
    solver.set_mu(1.0)
    solver.set_dt(tuning.time_step * n**2)
    solver.set_body_force((1.0, 0.0, 0.0))
    solver.set_advection(False)
    solver.set_pressure_multigrid(True)
    solver.set_pressure_pcg(True, rtol=tuning.tolerance)
    # At these time steps, its automatic choice of multigrid takes twice as long a step.
    solver.diagnostics.set_velocity_solver("gauss_seidel")
    solver.set_solid(depth, cutcell_pressure=True)
    # This is what march_to_steady drives, without the further steps that certify the result.
    accelerator = solver.diagnostics.anderson_accelerator()
    seconds, k = [time.perf_counter() - start], [0.0]
    while len(k) <= _MOST_STEPS and (start := time.perf_counter()) < deadline:
        accelerator.step(True)
        seconds.append(seconds[-1] + time.perf_counter() - start)
        k.append(solver.get_u().mean() / n**2)
        if np.ptp(k[-_SETTLED_STEPS:]) < _SETTLED_WITHIN * k[-1]:
            return np.column_stack([seconds, k])
    return None


def seconds_to_stay(history: np.ndarray, k: float, level: float) -> float:
    """When a history comes within ``level`` of k for good. Passing through does not count."""
    seconds, values = history.T
    stays = np.logical_and.accumulate(np.abs(values[::-1] / k - 1) <= level)[::-1]
    return seconds[stays].min(initial=math.inf)


def best_tuning(depth: np.ndarray) -> Tuning:
    """The one whose steps come soonest within 1% of the settled k, on a coarse image."""
    tunings = itertools.starmap(Tuning, itertools.product(_TIME_STEPS, _TOLERANCES))
    marches = {each: found for each in tunings if (found := march(depth, each)) is not None}
    settled = np.median([history[-1, 1] for history in marches.values()])
    return min(
        marches,
        key=lambda each: seconds_to_stay(marches[each], settled, 0.01) - marches[each][0, 0],
    )
