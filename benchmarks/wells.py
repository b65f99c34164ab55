"""Time reading, writing, joining and plotting a well of a million rows. The target is 10 s each.

The well is synthetic: ten curves with four decimals, and gaps. Exits with 1 on a miss.
"""

import argparse
import io
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lasio
import numpy as np
import pandas as pd
from _docs import write_table
from _machine import describe
from matplotlib.figure import Figure

import drp

TARGET_SECONDS = 10.0
ROWS = 1_000_000
CURVES = {
    "DT [us/ft]": (60, 110),
    "DTS [us/ft]": (140, 220),
    "RHOB [g/cm3]": (2.1, 2.7),
    "NPHI [%]": (5, 40),
    "CALI [in]": (8.4, 9.5),
    "GR [gAPI]": (15, 140),
    "RDEP [ohm.m]": (0.5, 200),
    "PEF [b/e]": (1.8, 5),
    "PHIT [v/v]": (0.03, 0.3),
}


def synthetic_well(rows: int) -> drp.Well:
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"DEPT [m]": 500 + 0.005 * np.arange(rows)})
    for name, limits in CURVES.items():
        frame[name] = random.uniform(*limits, rows)
        start = random.integers(rows)
        frame.loc[start : start + rows // 20, name] = np.nan
    return drp.Well.from_table(frame.round(4))


def wrap(las: Path, wrapped: Path) -> None:
    header, rows = las.read_text().split("~ASCII\n")
    lines = (row.split() for row in rows.splitlines())
    body = "".join(f"{row[0]}\n {' '.join(row[1:6])}\n {' '.join(row[6:])}\n" for row in lines)
    wrapped.write_text(f"{header.replace(' NO :', 'YES :')}~ASCII\n{body}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=ROWS, help="With fewer, docs/ is left alone.")
    rows = parser.parse_args().rows
    well = synthetic_well(rows)
    porosity = np.linspace(0.03, 0.3, 30)
    scatter = 10 ** np.random.default_rng(0).normal(0, 0.2, 30)
    trend = drp.fit_trend(porosity, 5e3 * porosity**3 * scatter, law="improved", unit="mD")
    seconds: dict[str, float] = {}

    def timed(task: str, work: Callable[[], Any]) -> Any:
        start = time.perf_counter()
        result = work()
        seconds[task] = time.perf_counter() - start
        return result

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        las, csv, wrapped = folder / "well.las", folder / "well.csv", folder / "wrapped.las"
        timed("Write LAS", lambda: drp.write_well(well, las))
        timed("Write CSV", lambda: drp.write_well(well, csv))
        wrap(las, wrapped)
        for kind, file in [("LAS", las), ("wrapped LAS", wrapped), ("CSV", csv)]:
            read = timed(f"Read {kind}", lambda file=file: drp.read_well(file))
            pd.testing.assert_frame_equal(read.curves, well.curves, check_exact=True)
        timed("Join two wells", lambda: drp.join_wells(well, read))
        timed("Plot to PNG", lambda: drp.plot_tracks(well, figure=Figure()).savefig(io.BytesIO()))
        timed(
            "Permeability log, with its folder",
            lambda: drp.permeability_log(well, trend, out=folder / "out"),
        )
        missed = max(seconds.values()) > TARGET_SECONDS
        timed("For comparison, `lasio.read` on the LAS", lambda: lasio.read(las))

    heading = f"Seconds on {describe('numpy', 'pandas', 'lasio')}"
    table: list[dict[str, object]] = [
        {f"{rows:,} rows of 10 curves": task, heading: f"{value:.1f}"}
        for task, value in seconds.items()
    ]
    write_table("validation/wells.md" if rows == ROWS else None, "speed", table)
    print(f"Target {TARGET_SECONDS:g} s each: {'MISSED' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
