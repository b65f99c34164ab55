"""The commands on the whole of Buff Berea, 896³: their wait and their peak memory.

    python benchmarks/whole_scan.py [permeability] [formation-factor] [analyse]

It needs DRP_DATA, Linux and about 21 GB of free memory, and rewrites each command's row in
docs/validation/whole-scans.md.
Targets: under 20 GB for each, and 15 minutes at 30 GB/s for the permeability.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time

from _docs import DOCS, write_table, write_text
from _machine import bandwidth, capped, describe
from _rocks import data_file

PAGE = "validation/whole-scans.md"
COMMANDS = ("permeability", "formation-factor", "analyse")
COLUMNS = ("Command", "Result", "Minutes", "Peak memory (GB)")
MOST_BYTES, MOST_SECONDS, AT_BANDWIDTH = 20e9, 900, 30e9


def run(command: str) -> tuple[dict, float, int]:
    """The command's result, its seconds, and the peak of its process in bytes."""
    scan = [str(data_file("buff-berea.tif")), "--pore-value", "0", "--voxel-size", "2.25um"]
    with tempfile.TemporaryDirectory() as folder, open(f"{folder}/result", "w+") as result:
        report = ["--out", f"{folder}/report"] if command == "analyse" else []
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "drp", command, *scan, *report, "--json"], stdout=result
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"drp {command} failed.")
        result.seek(0)
        return json.load(result), time.perf_counter() - start, 1024 * usage.ru_maxrss


def in_words(command: str, result: dict) -> str:
    if command == "analyse":
        k, f = result["millidarcy"], result["formation_factor"]
        return "k {value:,.0f} mD ({low:,.0f}–{high:,.0f}), ".format(
            **k
        ) + "F {value:.1f} ({low:.1f}–{high:.1f})".format(**f)
    assert result["converged"]
    value = "k {millidarcy:,.0f} mD" if command == "permeability" else "F {value:.2f}"
    return (value + ", error {error:.2%}, {iterations} iterations").format(**result)


def main() -> None:
    rows = re.findall(r"(?m)^\| (`drp \S+`) \| (.*) \|$", (DOCS / PAGE).read_text("utf-8"))
    table = {name: [name, *cells.split(" | ")] for name, cells in rows}
    missed, allowed = [], MOST_SECONDS * AT_BANDWIDTH / capped(bandwidth())
    for command in sys.argv[1:] or COMMANDS:
        result, seconds, peak = run(command)
        print(result)
        name = f"`drp {command}`"
        table[name] = [name, in_words(command, result), f"{seconds / 60:.1f}", f"{peak / 1e9:.1f}"]
        write_table(
            PAGE, "whole scan", [dict(zip(COLUMNS, r, strict=True)) for r in table.values()]
        )
        if peak > MOST_BYTES or (command == "permeability" and seconds > allowed):
            missed.append(command)
    write_text(PAGE, "whole scan machine", f"Measured on {describe()}, with 24 GB of memory.\n")
    sys.exit(f"Missed: {', '.join(missed)}." if missed else 0)


if __name__ == "__main__":
    main()
