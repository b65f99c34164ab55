"""Studies of a 1500³ file that is larger than the memory which they may use.

    python benchmarks/large_study.py [--write-docs]

It needs Linux, and 3.4 GB of free space in the temporary folder (TMPDIR) while it runs.
"""

import argparse
import logging
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from _docs import write_table, write_text
from _machine import describe
from scipy import ndimage

import drp

EDGE, TILE = 1500, 250
CAP = 3 * 10**9
RUNS = [(30, 128), (30, 64), (300, 64)]


def write_scan(file: Path) -> None:
    """A repeating random rock, whose porosity rises from 0.2 to 0.35 along axis 0."""
    noise = np.random.default_rng(0).standard_normal((TILE,) * 3, np.float32)
    field = ndimage.gaussian_filter(noise, 3, mode="wrap")
    levels = np.quantile(field[::2, ::2, ::2], np.linspace(0.2, 0.35, EDGE))
    with open(file, "wb") as scan:
        for index, level in enumerate(levels):
            solid = (field[index % TILE] > level).view(np.uint8)
            np.tile(solid, (EDGE // TILE,) * 2).tofile(scan)


class Clock(logging.Handler):
    """The times at which a study starts to solve, and ends each subvolume."""

    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.times.append(time.perf_counter())


def capped_study(file: Path, count: int, size: int) -> dict[str, float]:
    """Runs in a fresh process, where an allocation past the cap fails."""
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    logger, clock = logging.getLogger("drp.workflows"), Clock()
    logger.setLevel(logging.INFO)
    logger.addHandler(clock)
    drp.run_study(drp.segment(drp.synthetic_sandstone(48)), 8, 40)  # Loads the kernels.
    clock.times.clear()

    start = time.perf_counter()
    scan = drp.read_volume(file, shape=(EDGE,) * 3, voxel_size="3 um")
    study = drp.run_study(scan, count, size, pore_value=0, out=file.parent / f"{count}-{size}")
    end = time.perf_counter()
    assert len(study.table) == count
    assert study.table["converged"].all()
    assert study.trends
    # Unlike ru_maxrss, this does not start from the parent's peak.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return {
        "Reading (s)": clock.times[0] - start,
        "Solving (s)": clock.times[-1] - clock.times[0],
        "Fits and report (s)": end - clock.times[-1],
        "Peak memory (MB)": int(status["VmHWM"].split()[0]) * 1024 / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--write-docs", action="store_true", help="update docs/validation/large-studies.md"
    )
    page = "validation/large-studies.md" if parser.parse_args().write_docs else None
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        write_scan(file := Path(folder) / "scan.raw")
        results = [pool.submit(capped_study, file, *run).result() for run in RUNS]
    rows = [
        {"Subvolumes": f"{count} of {size}³", **{name: f"{v:.0f}" for name, v in result.items()}}
        for (count, size), result in zip(RUNS, results, strict=True)
    ]
    write_table(page, "large study", rows)
    few, many = results[1:]
    slower, larger = (many[name] / few[name] for name in ("Solving (s)", "Peak memory (MB)"))
    write_text(
        page,
        "ten times",
        f"Ten times the subvolumes took {slower:.1f} times as long to solve, and {larger:.2f} "
        f"times the memory.\nMeasured on {describe()}.\n",
    )
    if slower > 12.5 or larger > 1.1 or max(run["Peak memory (MB)"] for run in results) > CAP / 1e6:
        sys.exit("Missed: time should grow ten times, and memory not at all, within 3 GB.")


if __name__ == "__main__":
    main()
