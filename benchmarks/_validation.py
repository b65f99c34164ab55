"""What the two validation scripts share: the real rocks, and writing into docs/."""

import argparse
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import drp

DOCS = Path(__file__).resolve().parents[1] / "docs"
RESULTS = DOCS / "validation"

# File, shape if it is raw, voxel size and pore value.
_SCANS = {
    "Berea": ("berea.tif", None, "5.345 um", 0),
    "Bentheimer": ("bentheimer.tif", None, "3.182 um", 255),
    "Estaillades": ("estaillades.raw.gz", (250, 250, 250), "4 um", 0),
}


def data_file(name: str) -> Path:
    if not os.environ.get("DRP_DATA"):
        sys.exit("Set DRP_DATA to the folder that holds rocks/.")
    return Path(os.environ["DRP_DATA"]) / "rocks" / name


def read_rock(name: str) -> drp.Rock:
    file, shape, voxel_size, pore_value = _SCANS[name]
    scan = drp.read_volume(data_file(file), shape=shape, voxel_size=voxel_size)
    return drp.segment(scan, pore_value=pore_value)


def solved_rows(name: str, solve: Callable[[], pd.DataFrame], description: str) -> pd.DataFrame:
    """The table docs/validation/NAME, solved anew unless the command line says --stored."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--stored", action="store_true", help="analyse the stored solves again")
    if not parser.parse_args().stored:
        RESULTS.mkdir(exist_ok=True)
        solve().to_csv(RESULTS / name, index=False, float_format="%.6g", lineterminator="\n")
    return pd.read_csv(RESULTS / name)


def write_table(name: str, rows: list[dict[str, object]]) -> None:
    """Put a table between its two marker comments in docs/validation.md, and print it."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    table = "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
    print(table)
    page = DOCS / "validation.md"
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = place.subn(lambda match: match[1] + table + match[2], page.read_text("utf-8"))
    if found != 1:
        sys.exit(f"{page} must hold the marker <!-- {name} --> once.")
    page.write_text(text, "utf-8", newline="\n")


def write_figure(name: str, figure: Figure) -> None:
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(RESULTS / name, dpi=90)
