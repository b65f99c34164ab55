"""Score and time `drp.fit_shear` on four real wells, and `drp.calibrate_shear` on Han's table.

The targets: on the deepest 20% of each well, an RMSE of at most 1.1 times that of the straight
line, and below it on average; a fit in 60 s. Needs DRP_DATA, writes its tables to
docs/validation/shear.md, and exits with 1 on a miss.
"""

import argparse
import itertools
import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from _docs import write_table
from _rocks import data_file

import drp
from drp.logs.shear._inputs import PEARSON_THRESHOLD
from drp.logs.shear._members import fit_members
from drp.logs.shear._network import EPOCH_ROWS
from drp.logs.shear._rows import CANDIDATES, measured_rows
from drp.rockphysics._scores import r_squared, rmse

WELLS = {
    "16/2-16": "16_2-16.las",
    "16/5-3": "16_5-3.las",
    "25/11-24": "25_11-24.las",
    "15/9-19": "15_9-19.csv",
}
PAGE = "validation/shear.md"
ROWS = 1_000_000
WORST_RATIO = 1.1
TARGET_SECONDS = 60

Wells = dict[str, pd.DataFrame]
Split = tuple[str, list[pd.DataFrame], pd.DataFrame]


def read_wells() -> Wells:
    folder = data_file("").parent / "wells"
    needed = ["vp", "vs", "density", "neutron", "caliper"]
    wells = {}
    for name, file in WELLS.items():
        well = drp.read_well(folder / file)
        # A row whose neutron log has a spike stays, with that value missing.
        logged = (well.table[needed].notna() | well.impossible[needed]).all(axis=1)
        wells[name] = well.table[logged].dropna(subset=["vp", "vs"])
    return wells


def first_and_last(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    cut = int(0.8 * len(table))
    return table[:cut], table[cut:]


def deepest(wells: Wells) -> tuple[bool, float]:
    """Whether the accuracy is met, and the longest fit in seconds."""
    columns, ratios, longest = {}, [], 0.0
    for name, table in wells.items():
        training, blind = first_and_last(table)
        start = time.perf_counter()
        model = drp.fit_shear(training)
        longest = max(longest, time.perf_counter() - start)
        scores = model.score(blind)
        ratios.append(scores.loc["blend", "rmse"] / scores.loc["line", "rmse"])
        columns[name] = {method: f"{value:.3f}" for method, value in scores["rmse"].items()} | {
            "**Blend / line**": f"**{ratios[-1]:.2f}**",
            "Rows in the 95% interval": f"{scores.loc['blend', 'coverage']:.0%}",
            "The network's weight": f"{model.weights['network']:.2f}",
        }
    write_table(PAGE, "deepest", pd.DataFrame(columns).reset_index(names="").to_dict("records"))
    return max(ratios) <= WORST_RATIO and np.mean(ratios) < 1, longest


def splits(wells: Wells) -> Iterator[Split]:
    random = np.random.default_rng(0)
    for name, table in wells.items():
        below, top = first_and_last(table[::-1])
        yield "Shallowest 20%", [below], top
        for _ in range(15):
            length = int(random.uniform(0.3, 0.9) * len(table))
            window = table[(start := random.integers(len(table) - length)) : start + length]
            for kind, rows in (("Deepest", window), ("Shallowest", window[::-1])):
                training, blind = first_and_last(rows)
                yield f"{kind} 20% of a random stretch", [training], blind
        yield "One well from the other three", [wells[n] for n in wells if n != name], table
    for training, blind in itertools.permutations(wells.values(), 2):
        yield "One well from another", [training], blind


def other_splits(wells: Wells) -> None:
    """Without the network, which would make these 140 fits take half an hour."""
    results = []
    for kind, training, blind in splits(wells):
        model = drp.fit_shear(training, network="none")
        wide, narrow = model.score(blind, 0.95), model.score(blind, 0.8)
        ratio = wide.loc["blend", "rmse"] / wide.loc["line", "rmse"]
        results.append((kind, ratio, *(each.loc["blend", "coverage"] for each in (narrow, wide))))
    table = pd.DataFrame(results, columns=["kind", "ratio", "narrow", "wide"])
    rows: list[dict[str, object]] = [
        {
            "Blind rows": kind,
            "Splits": len(group),
            "Blend / line, mean": f"{group['ratio'].mean():.2f}",
            "Worst": f"{group['ratio'].max():.2f}",
            "Above 1.1": (group["ratio"] > WORST_RATIO).sum(),
            "In the 80% interval": f"{group['narrow'].mean():.0%}",
            "In the 95% interval": f"{group['wide'].mean():.0%} (least {group['wide'].min():.0%})",
        }
        for kind, group in table.groupby("kind", sort=False)
    ]
    write_table(PAGE, "splits", rows)


def published_network(wells: Wells) -> None:
    """One training a well, since the blind rows are at hand and no folds are needed."""
    rows: list[dict[str, object]] = []
    for name, table in wells.items():
        training, blind = (measured_rows({name: x}, CANDIDATES)[0] for x in first_and_last(table))
        members = fit_members(
            training, threshold=PEARSON_THRESHOLD, epoch_rows=EPOCH_ROWS["full"], seed=0
        )
        assert members.network is not None
        vs = members.predict(blind.curves, ["network", "line"])
        error = rmse(vs["network"], blind.vs)
        shuffled = np.sqrt(members.network.validation_loss[-1]) * np.ptp(training.vs)
        selected = itertools.compress(members.inputs.names, members.inputs.selected)
        rows.append(
            {
                "Well": name,
                "Selected": ", ".join(selected),
                "RMSE, shuffled rows": f"{shuffled:.3f}",
                "RMSE, deepest 20%": f"{error:.3f}",
                "R²": f"{r_squared(vs['network'], blind.vs):.2f}",
                "Network / line": f"{error / rmse(vs['line'], blind.vs):.2f}",
            }
        )
    write_table(PAGE, "published", rows)


def han() -> None:
    table = pd.read_csv(data_file("").parent / "lab" / "han1986_40mpa.csv")
    fit = drp.calibrate_shear(table["porosity"], table["clay"], table["vs_sat_kms"])
    names = {
        "slope": "Slope",
        "r2": "R²",
        "standard_error": "Standard error",
        "cv_rmse": "Held-out RMSE",
    }
    rows = [
        {"Method": method, "Equation": score["equation"]}
        | {heading: f"{score[name]:.3f}" for name, heading in names.items()}
        for method, score in fit.scores.iterrows()
    ]
    write_table(PAGE, "han", rows)
    print(*fit.notes, sep="\n")


def timings(longest: float, rows: int) -> float:
    table = drp.synthetic_well(rows=rows).table
    start = time.perf_counter()
    model = drp.fit_shear(table)
    middle = time.perf_counter()
    model.predict(table)
    jobs = {
        "Fit, the slowest of the four wells": longest,
        f"Fit, {rows:,} synthetic rows": middle - start,
        f"Predict {rows:,} rows": time.perf_counter() - middle,
    }
    page = PAGE if rows == ROWS else None
    write_table(page, "timings", [{"Job": job, "Seconds": f"{s:.1f}"} for job, s in jobs.items()])
    return max(jobs.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--published", action="store_true", help="only the full network: minutes")
    parser.add_argument("--rows", type=int, default=ROWS, help="of the timed synthetic well")
    options = parser.parse_args()
    warnings.simplefilter("ignore", drp.DrpWarning)
    wells = read_wells()
    if options.published:
        published_network(wells)
        return 0
    han()
    other_splits(wells)
    accurate, longest = deepest(wells)
    quick = timings(longest, options.rows) <= TARGET_SECONDS
    for target, met in (("Accuracy", accurate), (f"{TARGET_SECONDS} s", quick)):
        print(f"{target}: {'met' if met else 'MISSED'}")
    return int(not (accurate and quick))


if __name__ == "__main__":
    sys.exit(main())
