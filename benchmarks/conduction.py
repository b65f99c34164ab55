"""Check the formation factor on real rocks, and time it beside flow, TauFactor and PoreSpy.

Needs the bench extra, DRP_DATA and an otherwise idle machine. Writes the tables of
docs/validation/conduction.md with --write-docs. Exits with 1 if a target is missed.
"""

import argparse
import sys
import warnings
from functools import partial
from statistics import median

import _machine
import numpy as np
import pandas as pd
from _conduction_peers import seconds_of, tuned_porespy, tuned_taufactor
from _docs import write_table, write_text
from _rocks import ROCKS, data_file, read_rock

import drp

ACCURACY = 1e-3
LEAD_OVER_PEERS = 5
ROUNDS = 3


def errors_against(name: str, pores: dict[str, np.ndarray]) -> pd.DataFrame:
    """The default solve of each crop in a table of references, and how far off it is."""
    rows = []
    for row in pd.read_csv(data_file(name)).to_dict("records"):
        spans = ((row[f"origin{axis}"], row.get(f"size{axis}", 128)) for axis in range(3))
        window = tuple(slice(start, start + size) for start, size in spans)
        result = drp.formation_factor(pores[row.get("file", "berea.tif")][window], row["axis"])
        off = abs(result.value / row["formation_factor"] - 1)
        rows.append({"off": off, "error": result.error, "iterations": result.iterations})
    return pd.DataFrame(rows)


def check_accuracy(page: str | None) -> list[str]:
    pores = {ROCKS[name][0]: read_rock(name).pores for name in ROCKS}
    sources = {
        "A separate float64 solver: Berea, Bentheimer, Estaillades": "flow-reference.csv",
        "Mosser, Dubrule and Blunt (2017): 128³ cubes of Berea": "berea-cubes-published.csv",
    }
    found = {source: errors_against(name, pores) for source, name in sources.items()}
    rows: list[dict[str, object]] = [
        {
            "Reference": source,
            "Values": len(table),
            "Furthest off": f"{table['off'].max():.3%}",
            "Largest stated `error`": f"{table['error'].max():.3%}",
            "Iterations": f"{table['iterations'].min()} to {table['iterations'].max()}",
        }
        for source, table in found.items()
    ]
    write_table(page, "accuracy", rows)
    return [source for source, table in found.items() if not table["off"].max() <= ACCURACY]


def race(page: str | None, size: int) -> list[str]:
    pores = read_rock("Berea").pores[:size, :size, :size].copy()
    exact = drp.formation_factor(pores, tolerance=1e-8).value
    drp.permeability(pores)
    solvers = {
        "drp": (partial(drp.formation_factor, pores), "default"),
        "drp's permeability": (partial(drp.permeability, pores), "default"),
        "TauFactor": tuned_taufactor(pores, exact, ACCURACY),
        "PoreSpy": tuned_porespy(pores, ACCURACY),
    }
    rounds = [
        {name: seconds_of(solve) for name, (solve, _) in solvers.items()} for _ in range(ROUNDS)
    ]
    seconds = {name: median(each[name] for each in rounds) for name in solvers}
    ratios = {name: time / seconds["drp"] for name, time in seconds.items()}
    rows: list[dict[str, object]] = [
        {
            f"Berea {size}³": name,
            "Setting": setting,
            "Seconds": f"{seconds[name]:.3g}",
            "Times drp's": f"{ratios[name]:.1f}",
        }
        for name, (_, setting) in solvers.items()
    ]
    write_table(page, "race", rows)
    write_text(page, "machine", f"Measured on {_machine.describe('taufactor', 'porespy')}.\n")
    targets = {"drp's permeability": 1, "TauFactor": LEAD_OVER_PEERS, "PoreSpy": LEAD_OVER_PEERS}
    return [f"the lead over {name}" for name, least in targets.items() if ratios[name] < least]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=100, help="The edge of the timed crop.")
    parser.add_argument("--only", choices=["accuracy", "race"])
    parser.add_argument("--write-docs", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    page = "validation/conduction.md" if options.write_docs else None
    missed = [] if options.only == "race" else check_accuracy(page)
    missed += [] if options.only == "accuracy" else race(page, options.size)
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
