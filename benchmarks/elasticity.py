"""Time all six elastic loads on Berea 128³. The target is 2 minutes on two cores.

Needs DRP_DATA. At the full size it fills in docs/validation/elasticity.md. Exits with 1 on a miss.
"""

import argparse
import sys
import time

from _docs import write_table, write_text
from _machine import describe
from _rocks import read_rock

import drp

SIZE = 128
TARGET_SECONDS = 120
CASES = [("mirror", "empty"), ("mirror", "water"), ("periodic", "empty"), ("clamped", "empty")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=SIZE)
    size = parser.parse_args().size
    pores = read_rock("Berea").pores[:size, :size, :size]
    drp.elastic_moduli(pores[:16, :16, :16], "quartz")  # Compiles the kernels.
    rows: list[dict[str, object]] = []
    missed = False
    for boundary, fluid in CASES:
        start = time.perf_counter()
        result = drp.elastic_moduli(pores, {"pore": fluid, "solid": "quartz"}, boundary=boundary)
        seconds = time.perf_counter() - start
        missed |= seconds > TARGET_SECONDS or not result.converged
        rows.append(
            {
                "Boundary": boundary,
                "Pores": fluid,
                "K (GPa)": f"{result.bulk:.2f}",
                "μ (GPa)": f"{result.shear:.2f}",
                "Iterations": result.iterations,
                "Seconds": f"{seconds:.1f}",
            }
        )
    page = "validation/elasticity.md" if size == SIZE else None
    write_table(page, "speed", rows)
    write_text(page, "machine", f"Measured on {describe()}.\n")
    print(f"Target {TARGET_SECONDS} s: {'MISSED' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
