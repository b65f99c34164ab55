"""The whole command ``drp study`` on 30 cubes of 128³ of Berea, from start to exit.

    python benchmarks/whole_study.py [--write-docs]

It needs DRP_DATA. A small study runs first, so that the kernels are compiled.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from _docs import write_table, write_text
from _machine import bandwidth, capped, describe
from _rocks import ROCKS, data_file

COUNT, SIZE = 30, 128
TARGET_SECONDS, AT_BANDWIDTH = 25, 30e9


def run_study(out: Path, count: int, size: int) -> tuple[float, float]:
    """The seconds that the command takes, on the clock and of processor time."""
    file, _, voxel_size, pore_value = ROCKS["Berea"]
    scan = [data_file(file), "--voxel-size", voxel_size, "--pore-value", pore_value]
    arguments = map(str, [*scan, "--count", count, "--size", size, "--out", out])
    before, start = os.times(), time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "drp", "study", *arguments], check=True, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--write-docs", action="store_true", help="update docs/validation/large-studies.md"
    )
    page = "validation/large-studies.md" if parser.parse_args().write_docs else None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_study(folder / "small", 8, 64)
        seconds, busy = run_study(folder / "timed", COUNT, SIZE)
        table = pd.read_csv(folder / "timed" / "subvolumes.csv")
        assert len(table) == COUNT
        assert table["converged"].all()
        assert (folder / "timed" / "report.html").exists()
    rate = capped(bandwidth())
    times = {"Whole command (s)": f"{seconds:.0f}", "Processor time (s)": f"{busy:.0f}"}
    write_table(page, "whole study", [{"Subvolumes": f"{COUNT} of {SIZE}³", **times}])
    write_text(page, "whole study machine", f"Measured on {describe()}.\n")
    target = TARGET_SECONDS * AT_BANDWIDTH / rate
    print(f"The target is {target:.0f} s at this machine's {rate / 1e9:.0f} GB/s.")
    if seconds > target:
        sys.exit("Missed.")


if __name__ == "__main__":
    main()
