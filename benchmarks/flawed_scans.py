"""The default segmentation on simulated scans with fringes, noise, minerals, clay and two fluids.

    python benchmarks/flawed_scans.py

It writes a table of docs/validation/segmentation.md.
The target is 0.02 of the true porosity, or a warning.
The rules were developed on the seeds below 100, and these are others.
"""

import logging
import warnings

import numpy as np
from _docs import write_table
from _flawed_scans import FLAWS, drawn

import drp

SEEDS = range(1000, 1040)
TARGET = 0.02


def outcome(seed: int, flaw: str) -> tuple[float, bool]:
    """The error in porosity, and whether drp said that it is in doubt."""
    scan = drawn(seed, flaw)
    try:
        rock = drp.segment(scan.make()[0])
    except drp.InputError:
        return np.inf, True
    return abs(rock.porosity - scan.porosity), rock.segmentation["rival_threshold"] is not None


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", drp.DrpWarning)
    rows = []
    for flaw in FLAWS:
        errors, doubted = map(np.array, zip(*(outcome(seed, flaw) for seed in SEEDS), strict=True))
        missed = errors > TARGET
        rows.append(
            {
                "Flaw": flaw.capitalize(),
                "Median error": f"{np.median(errors):.3f}",
                f"Within {TARGET}": f"{np.sum(~missed)} of {len(errors)}",
                "Further off, with a warning": np.sum(missed & doubted),
                "Further off, with none": np.sum(missed & ~doubted),
                "Worst error with no warning": f"{errors[~doubted].max():.3f}",
            }
        )
    write_table("validation/segmentation.md", "flawed scans", rows)


if __name__ == "__main__":
    main()
