"""The wait for 5%, 2% and 1% of the true k of a periodic sphere pack: drp and peclet-flow.

Needs ``pip install peclet-flow``, DRP_DATA and an idle machine, and takes under four minutes. Fills
in docs/validation/speed.md, unless --largest is given.
"""

import argparse
import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError

import numpy as np
import psutil
from _docs import write_table, write_text
from _machine import describe
from _rocks import cemented_spheres

import drp
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls, with_walls

TRUE_K = 4.37e-6
"""In box edges²: voxel walls at 256³ and 384³, extrapolated in 1/n. It is good to about 2%."""

LEVELS = (0.05, 0.02, 0.01)
SIZES = (48, 64, 80, 96, 112, 128, 144, 160, 192, 256)
PECLET = "peclet-flow, exact surface"
EXACT = "drp, exact surface"
LARGEST_FOR_PECLET = 160
SECONDS_FOR_DRP, SECONDS_IN_ALL = 80, 220
# A solve that is quicker than this is repeated, and the best of three counts.
QUICK_SECONDS = 1


@dataclass(frozen=True)
class Run:
    """The settled k, and the seconds to each level of ``LEVELS``: infinite if it is not reached."""

    k: float
    seconds: float
    waits: tuple[float, ...]


Solve = Callable[[np.ndarray], Run | None]


def exact_surface(depth: np.ndarray) -> drp.Rock:
    walls = Walls(in_steps(depth), "labels")
    return with_walls(drp.Rock(walls.pores), walls)


def labels(depth: np.ndarray) -> drp.Rock:
    return drp.Rock(depth > 0)


def solve_drp(depth: np.ndarray, rock_of: Callable[[np.ndarray], drp.Rock], walls: str) -> Run:
    start = time.perf_counter()
    flow = drp.permeability(rock_of(depth), boundary="periodic", walls=walls, progress=False)
    seconds, k = time.perf_counter() - start, flow.k_voxel / len(depth) ** 2
    if not flow.converged:
        raise RuntimeError(f"drp did not converge at {len(depth)}³.")
    waits = tuple(seconds if abs(k / TRUE_K - 1) <= level else math.inf for level in LEVELS)
    return Run(k, seconds, waits)


def climb(name: str, solve: Solve, sizes: list[int], deadline: float) -> dict[int, Run]:
    """Solve ever finer images, for as long as the next one is likely to end by the deadline."""
    runs, seconds_per_voxel = {}, 0.0
    for n in sizes:
        if time.perf_counter() + seconds_per_voxel * n**3 > deadline:
            break
        depth = cemented_spheres(n)
        if (run := solve(depth)) is None:
            print(f"{name}, {n}³: did not settle", flush=True)
            continue
        if run.seconds < QUICK_SECONDS:
            run = min(filter(None, [run, solve(depth), solve(depth)]), key=lambda r: r.seconds)
        runs[n], seconds_per_voxel = run, run.seconds / n**3
        print(f"{name}, {n}³: k = {run.k:.4g}, settled in {run.seconds:.2f} s", flush=True)
    return runs


def race_drp(sizes: list[int], seconds: float) -> dict[str, dict[int, Run]]:
    solves = {
        "drp, voxel walls": partial(solve_drp, rock_of=labels, walls="voxel"),
        "drp, smooth walls from labels": partial(solve_drp, rock_of=labels, walls="smooth"),
        EXACT: partial(solve_drp, rock_of=exact_surface, walls="smooth"),
    }
    for solve in solves.values():
        solve(cemented_spheres(sizes[0]))  # Compiles the kernels.
    return {
        name: climb(name, solve, sizes, time.perf_counter() + seconds / len(solves))
        for name, solve in solves.items()
    }


def race_peclet(sizes: list[int], deadline: float, memory: float) -> tuple[dict[int, Run], str]:
    """Its runs, and a sentence on how it was tuned."""
    # Loading it binds this thread to a core, so it must wait until drp has finished.
    import _peclet_peer as peer

    tuning, set_up_shares = peer.best_tuning(cemented_spheres(sizes[0])), []

    def solve(depth: np.ndarray) -> Run | None:
        if (history := peer.march(depth, tuning, deadline)) is None:
            return None
        set_up_shares.append(history[0, 0] / peer.seconds_to_stay(history, history[-1, 1], 0.01))
        waits = tuple(peer.seconds_to_stay(history, TRUE_K, level) for level in LEVELS)
        return Run(history[-1, 1], history[-1, 0], waits)

    fitting = [n for n in sizes if n <= LARGEST_FOR_PECLET and peer.BYTES_PER_VOXEL * n**3 < memory]
    runs = climb(PECLET, solve, fitting, deadline)
    return runs, (
        f"The search chose a time step of {tuning.time_step:.1e} box edges² over the viscosity, "
        f"and inner solves to {tuning.tolerance:g}.\nSet-up was {np.median(set_up_shares):.0%} of "
        "peclet-flow's wait to come within 1% of its own settled k.\n"
    )


def shortest_wait(runs: dict[int, Run], level: int) -> str:
    """Among the images that reach a level as every finer one does, so that luck does not count."""
    reached = []
    for n in sorted(runs, reverse=True):
        if math.isinf(runs[n].waits[level]):
            break
        reached.append((runs[n].waits[level], n))
    if not reached:
        return f"not reached by {max(runs)}³" if runs else "not run"
    return "{:.3g} s at {}³".format(*min(reached))


def own_limit(runs: dict[int, Run]) -> str:
    """k + a/n², fitted to the images that are at least half as fine as the finest."""
    sizes = np.array([n for n in runs if 2 * n >= max(runs)])
    if len(sizes) < 2:
        return ""
    return f"{np.polyfit(1 / sizes**2, [runs[n].k for n in sizes], 1)[-1] / TRUE_K - 1:+.1%}"


def write_tables(page: str | None, results: dict[str, dict[int, Run]]) -> None:
    waits = [
        {"Solver": name}
        | {f"Within {level:.0%}": shortest_wait(runs, at) for at, level in enumerate(LEVELS)}
        for name, runs in results.items()
    ]
    write_table(page, "true k waits", waits)
    errors: list[dict[str, object]] = [
        {"Image": f"{n}³"}
        | {
            name: f"{runs[n].k / TRUE_K - 1:+.1%}" if n in runs else ""
            for name, runs in results.items()
        }
        for n in sorted(set().union(*results.values()))
    ]
    limits = {name: own_limit(results[name]) if name in (EXACT, PECLET) else "" for name in results}
    write_table(page, "true k errors", [*errors, {"Image": "Limit"} | limits])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, choices=SIZES, help="the edge of the finest image")
    parser.add_argument("--gigabytes", type=float, help="the most memory that peclet-flow may take")
    options = parser.parse_args()
    deadline = time.perf_counter() + SECONDS_IN_ALL
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    try:
        machine = describe("peclet-flow")
    except PackageNotFoundError:
        sys.exit("The peer is missing: pip install peclet-flow")
    sizes = [n for n in SIZES if n <= (options.largest or n)]

    results = race_drp(sizes, SECONDS_FOR_DRP)
    memory = min(0.8 * psutil.virtual_memory().available, 1e9 * (options.gigabytes or math.inf))
    results[PECLET], tuning = race_peclet(sizes, deadline, memory)

    page = None if options.largest else "validation/speed.md"
    write_tables(page, results)
    write_text(page, "true k machine", f"{tuning}Measured on {machine}.\n")


if __name__ == "__main__":
    main()
