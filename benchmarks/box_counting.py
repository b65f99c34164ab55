"""Time box counting on a 400³ image. The target is 1 s.

Uses Berea where DRP_DATA is set, and a synthetic sandstone otherwise. Exits with 1 on a miss.
"""

import os
import sys
import timeit

from _rocks import read_rock

import drp

TARGET_SECONDS = 1.0


def main() -> int:
    real = bool(os.environ.get("DRP_DATA"))
    rock = read_rock("Berea") if real else drp.segment(drp.synthetic_sandstone(400))
    print(f"{'Berea' if real else 'Synthetic sandstone'}, shape {rock.pores.shape}")
    missed = False
    for kind in ("mass", "surface"):
        dimension = drp.box_dimension(rock, kind=kind).dimension  # Also compiles the kernel.
        runs = timeit.repeat(lambda kind=kind: drp.box_dimension(rock, kind=kind), number=1)
        seconds = sorted(runs)[len(runs) // 2]
        missed |= seconds > TARGET_SECONDS
        print(
            f"{kind:8} D = {dimension:.3f}  {seconds:.2f} s, the median of {len(runs)} "
            f"(target {TARGET_SECONDS:g} s: {'MISSED' if seconds > TARGET_SECONDS else 'met'})"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
