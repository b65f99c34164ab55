"""Micro-porous flow against theory and on the Estaillades scan, for docs/validation/flow.md.

Exits with 1 if an axis does not converge within the target.
"""

import sys
import time
import warnings

import numpy as np
from _docs import write_table
from _rocks import ESTAILLADES_MICRO, read_rock

import drp

TARGET_SECONDS = 600


def against_theory(k: float) -> dict[str, object]:
    def solve(column: list[int], axis: int) -> float:
        labels = np.array(column, np.uint8)[:, None, None]
        micro = {label: (0.2, k * 10 ** (label - 1)) for label in {1, 2} & set(column)}
        options = {"pore_value": 0, "boundary": "periodic", "tolerance": 1e-6}
        return drp.permeability(labels, axis, micro=micro, **options).k_voxel

    depth = np.sqrt(k)
    slip = k + 4 * depth / np.tanh(4 / depth)
    ratios = {
        "Uniform": solve([1], 0) / k,
        "In series with 10 k": solve(8 * [1] + 8 * [2], 0) / (2 * k / 1.1),
        "In series with pore": solve(8 * [1] + 8 * [0], 0) / (2 * k),
        "Beside a channel": solve(8 * [1] + 8 * [0], 1) / ((slip + 16 / 3 + 2 * k) / 2),
        "Between walls": solve(8 * [1] + [9], 1) / (k * (8 - 2 * depth * np.tanh(4 / depth)) / 9),
    }
    return {"k (voxel²)": f"{k:g}"} | {name: f"{ratio - 1:+.2%}" for name, ratio in ratios.items()}


def main() -> int:
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    checks = [against_theory(k) for k in (1e-8, 1e-4, 1e-3, 1e-2, 0.1, 1)]
    write_table("validation/flow.md", "theory", checks)
    rock = read_rock("Estaillades")
    rows, met = [], True
    for axis in range(3):
        start = time.perf_counter()
        flow = drp.permeability(rock, axis, micro=ESTAILLADES_MICRO)
        seconds = time.perf_counter() - start
        met &= flow.converged and seconds <= TARGET_SECONDS
        rows.append(
            {
                "Axis": axis,
                "Open pores alone (mD)": f"{drp.permeability(rock, axis).millidarcy:.2f}",
                "With micro-porosity (mD)": f"{flow.millidarcy:.2f}",
                "Stated `error`": f"{flow.error:.2%}",
                "Iterations": flow.iterations,
                "Seconds": f"{seconds:.0f}",
            }
        )
    write_table("validation/flow.md", "estaillades", rows)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
