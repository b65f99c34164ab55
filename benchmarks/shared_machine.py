"""A flow solve with the default threads against one thread, alone and beside busy processes.

    python benchmarks/shared_machine.py [--write-docs] [--spins 0 300 3000]

It needs DRP_DATA, and a machine with nothing else to do: it starts one busy process for each core
itself. ``--spins`` adds a row for each of these values of GOMP_SPINCOUNT.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from _docs import write_table, write_text

EDGES = (64, 128)
SECONDS_PER_CASE = 2.5
FEWEST_PAIRS = 3
TARGET = 1.2
TUNING = ("OMP_", "GOMP_", "KMP_", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")
# It ends when its standard input closes, so also if this script is killed.
BUSY = """
import os, sys, threading
threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0))).start()
while True: pass
"""


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    command = [sys.executable, "-c", BUSY]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.communicate()


def measure() -> dict[str, float]:
    """The ratios in this process. The two solves take turns, so that both meet the same load."""
    from _rocks import read_rock

    import drp
    from drp._cores import thread_count

    warnings.simplefilter("ignore", drp.DrpWarning)
    pores = read_rock("Berea").pores

    def seconds(edge: int, threads: int | None) -> float:
        start = time.perf_counter()
        drp.permeability(pores[:edge, :edge, :edge], threads=threads, progress=False)
        return time.perf_counter() - start

    def ratio(edge: int) -> float:
        ratios, end = [], time.perf_counter() + SECONDS_PER_CASE
        while len(ratios) < FEWEST_PAIRS or time.perf_counter() < end:
            ratios.append(seconds(edge, None) / seconds(edge, 1))
        return statistics.median(ratios)

    seconds(EDGES[0], None)  # Loads the kernels.
    ratios = {f"Idle, {edge}³": ratio(edge) for edge in EDGES}
    with busy_processes(thread_count()):
        return ratios | {f"Busy, {edge}³": ratio(edge) for edge in EDGES}


def in_fresh_process(variables: dict[str, str]) -> dict[str, float]:
    plain = {name: value for name, value in os.environ.items() if not name.startswith(TUNING)}
    command = [sys.executable, __file__, "--measure"]
    return json.loads(subprocess.check_output(command, env=plain | variables))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--write-docs", action="store_true", help="update docs/validation/threads.md"
    )
    parser.add_argument("--spins", nargs="+", default=[], metavar="COUNT")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure()))
        return
    from _machine import describe

    waits = {
        "drp's default": {},
        "OpenMP's default (`GOMP_SPINCOUNT=300000`)": {"GOMP_SPINCOUNT": "300000"},
        **{f"`GOMP_SPINCOUNT={count}`": {"GOMP_SPINCOUNT": count} for count in options.spins},
    }
    results = {name: in_fresh_process(variables) for name, variables in waits.items()}
    page = "validation/threads.md" if options.write_docs else None
    rows = [
        {"Wait": name, **{case: f"{ratio:.2f}" for case, ratio in ratios.items()}}
        for name, ratios in results.items()
    ]
    write_table(page, "shared machine", rows)
    write_text(page, "machine", f"Measured on {describe()}.\n")
    if max(results["drp's default"].values()) > TARGET:
        sys.exit(f"Missed: the default threads should take at most {TARGET} times as long as one.")


if __name__ == "__main__":
    main()
