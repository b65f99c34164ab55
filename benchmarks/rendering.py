"""How long a 400³ scan takes to become a picture. The target is 20 s for each scene.

    python benchmarks/rendering.py [--flow]

The rock is Berea from the folder DRP_DATA, or else a synthetic sandstone. Each time runs from the
call to the PNG on disk. The first also holds the import of PyVista and the trial of OpenGL.
--flow adds the scenes of a flow, whose solve takes minutes and is not counted.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

from _rocks import read_rock
from matplotlib.figure import Figure

import drp

TARGET = 20  # seconds


def load() -> drp.Rock:
    if os.environ.get("DRP_DATA"):
        return read_rock("Berea")
    return drp.segment(drp.synthetic_sandstone(400))


def draw(name: str, result: object, path: Path) -> None:
    if name.startswith("view"):
        getattr(drp, name)(result, screenshot=path).close()
    else:
        getattr(drp, name)(result, ax=(figure := Figure()).add_subplot())
        figure.savefig(path, dpi=150)


def main() -> int:
    # Timing the 2D stand-in would prove nothing.
    warnings.filterwarnings("error", "3D scenes need OpenGL")
    rock = load()
    names = ["view_pores", "view_cutaway", "view_slices", "view_connectivity", "plot_pores"]
    cases: dict[str, object] = dict.fromkeys(names, rock)
    if "--flow" in sys.argv:
        flow = drp.permeability(rock, fields=True, tolerance=0.03)
        cases |= dict.fromkeys(["view_pressure", "view_streamlines"], flow)

    print(f"{rock}\n{'':20}{'clock (s)':>10}{'CPU (s)':>10}")
    slowest = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, result in cases.items():
            clock, cpu = time.perf_counter(), sum(os.times()[:4])
            draw(name, result, Path(folder, "picture.png"))
            clock, cpu = time.perf_counter() - clock, sum(os.times()[:4]) - cpu
            print(f"{name:20}{clock:10.1f}{cpu:10.1f}", flush=True)
            slowest = max(slowest, clock)
    print(f"The slowest took {slowest:.1f} s: {'met' if slowest <= TARGET else 'MISSED'}.")
    return slowest > TARGET


if __name__ == "__main__":
    sys.exit(main())
