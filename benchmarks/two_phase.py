"""Time drainage, and relative permeability at 10 saturations, on Berea 128³. The target is 60 s.

Fills the tables of docs/validation/two-phase.md, unless --size is given. Exits with 1 on a miss.
"""

import argparse
import sys
import time
import warnings

from _docs import write_table, write_text
from _machine import describe
from _rocks import read_rock

import drp

TARGET_SECONDS = 60
SIZE = 128
FILM = 0.02


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=SIZE, help="the edge of the cubes in voxels")
    size = parser.parse_args().size
    page = "validation/two-phase.md" if size == SIZE else None
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    small = drp.segment(drp.synthetic_sandstone(32))
    drp.relative_permeability(small, film_conductivity=FILM)  # Compiles the kernels.

    rows, seconds = [], {}
    for name in ("Berea", "Bentheimer"):
        cube = read_rock(name).crop((slice(size),) * 3)
        result, seconds[name] = timed(drp.relative_permeability, cube, saturations=10)
        filmed = drp.relative_permeability(cube, film_conductivity=FILM)
        drained = result.drainage
        rows.append(
            {
                "Rock": f"{name} {size}³",
                "Breakthrough": f"{drained.breakthrough_pressure / 1e3:.1f} kPa, "
                f"{drained.breakthrough_radius_voxel:.1f} voxels",
                "Trapped": f"{drp.drainage(cube, trapping=True).residual_saturation:.2f}",
                "Crossover": f"{result.crossover_saturation:.2f}",
                "Cut off": f"{result.cutoff_saturation:.2f}",
                "n": f"{result.saturation_exponent:.1f}",
                f"n with films of {FILM:g}": f"{filmed.saturation_exponent:.1f}",
            }
        )
    write_table(page, "rocks", rows)

    whole = read_rock("Berea").crop((slice(None if page else size),) * 3)
    draining = timed(drp.drainage, whole)[1]
    missed = seconds["Berea"] > TARGET_SECONDS
    write_text(
        page,
        "timings",
        f"Berea {size}³ with 10 saturations takes {seconds['Berea']:.1f} s. "
        f"The drainage of Berea {len(whole.pores)}³ takes {draining:.1f} s.\n"
        f"Measured on {describe()}.\n",
    )
    print(f"Target {TARGET_SECONDS} s: {'MISSED' if missed else 'met'}.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
