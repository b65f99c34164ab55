"""Compare k with the 81 values of Mosser, Dubrule and Blunt (2017) for 128³ cubes of Berea.

Theirs is a solver of the staircase of voxels, so every solve here has voxel walls too.
Writes its tables into docs/validation/flow.md, and its solves and figure into docs/validation/.
"""

import warnings

import numpy as np
import pandas as pd
from _docs import write_figure, write_table
from _finite_volume import finite_volume_permeability
from _rocks import data_file, read_rock
from _validation import solved_rows
from matplotlib.figure import Figure
from tqdm import tqdm

import drp
from drp.viz._style import BLUE, GREEN, INK, VERMILION

PAGE = "validation/flow.md"
SIZE = 128
KEYS = ["origin0", "origin1", "origin2", "axis"]
# By rank of the published k, so that the choice owes nothing to how well the two agree.
REFINED_RANKS = {0: 3, 20: 2, 40: 2, 60: 2, 80: 2}
# The corner of the scan, as large as the plain finite-volume solver can refine in a minute or so.
CORNER = 28


def read_published() -> pd.DataFrame:
    return pd.read_csv(data_file("berea-cubes-published.csv"))


def solve() -> pd.DataFrame:
    pores, published = read_rock("Berea").pores, read_published()
    ranks = published["k_voxel"].rank(method="first").astype(int) - 1
    rows = []
    for key, rank in zip(tqdm(published[KEYS].to_numpy()), ranks, strict=True):
        *origin, axis = key
        cube = pores[tuple(slice(start, start + SIZE) for start in origin)]
        row = dict(zip(KEYS, key, strict=True))
        if rank in REFINED_RANKS:
            fine = drp.extrapolate_resolution(cube, axis, refine=REFINED_RANKS[rank], walls="voxel")
            flow, converged = fine.flow, fine.converged
            row |= {f"k_split{n}": k for n, k in zip(fine.splits, fine.k_by_split, strict=True)}
            row["k_extrapolated"] = fine.k_voxel
        else:
            flow = drp.permeability(cube, axis)
            converged = flow.converged
        if not converged:
            raise RuntimeError(f"The cube {row} did not converge.")
        names = ("porosity", "connected_porosity", "k_voxel")
        row |= {name: getattr(flow, name) for name in names}
        rows.append(row | {"throat": drp.throat_width(cube, axis).voxels})
    return pd.DataFrame(rows).drop(columns="k_split1")


def solve_corner() -> pd.DataFrame:
    """One small cube by both methods, on ever finer grids."""
    cube = read_rock("Berea").pores[:CORNER, :CORNER, :CORNER]
    fine = drp.extrapolate_resolution(cube, refine=3, walls="voxel")
    refined = (cube.repeat(n, 0).repeat(n, 1).repeat(n, 2) for n in fine.splits)
    volumes = [finite_volume_permeability(each) for each in refined] / np.square(fine.splits)
    return pd.DataFrame(
        {"split": fine.splits, "Lattice Boltzmann": fine.k_by_split, "Finite volumes": volumes}
    )


def write_corner(solves: pd.DataFrame) -> None:
    rows = []
    for method, k in solves.set_index("split").items():
        limit = np.polyfit(1 / k.index, k, 2)[-1]
        splits = {f"Split {n}": f"{value:.4f}" for n, value in k.items()}
        rows.append({"k (voxel²)": method, **splits, "Extrapolated": f"{limit:.4f}"})
    write_table(PAGE, "corner", rows)


def spread(values: pd.Series, style: str) -> dict[str, object]:
    statistics = {"Least": values.min(), "Median": values.median(), "Most": values.max()}
    return {name: f"{value:{style}}" for name, value in statistics.items()}


def write_tables(table: pd.DataFrame) -> None:
    published = table["porosity_published"]
    write_table(
        PAGE,
        "published",
        [
            {"Over the 81 values": name, **spread(values, style)}
            for name, values, style in [
                ("k above the published k", table["excess"], "+.1%"),
                ("Total porosity less the listed one", table["porosity"] - published, "+z.6f"),
                (
                    "Connected less the listed porosity",
                    table["connected_porosity"] - published,
                    "+.4f",
                ),
                ("Controlling throat (voxels)", table["throat"], ".1f"),
            ]
        ],
    )
    refined = table.dropna(subset="k_extrapolated").sort_values("k_voxel_published")
    columns = {
        "As computed": "k_voxel",
        "Split 2": "k_split2",
        "Split 3": "k_split3",
        "Extrapolated": "k_extrapolated",
    }
    rows = []
    for _, row in refined.iterrows():
        excess = row[list(columns.values())] / row["k_voxel_published"] - 1
        rows.append(
            {
                "Origin": ", ".join(f"{row[key]:.0f}" for key in KEYS[:3]),
                "Axis": f"{row['axis']:.0f}",
                "Throat": f"{row['throat']:.1f}",
                "k (voxel²)": f"{row['k_voxel']:.4f}",
                **{
                    name: "" if np.isnan(value) else f"{value:+.1%}"
                    for name, value in zip(columns, excess, strict=True)
                },
            }
        )
    write_table(PAGE, "refined", rows)
    logs = np.log(table[["k_voxel", "k_voxel_published"]])
    print(f"Correlation of log k: {logs.corr().iloc[0, 1]:.4f}")
    print(f"Rank correlation, excess and throat: {table.excess.corr(table.throat, 'spearman'):.2f}")


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, against in zip(axes, ["k_voxel_published", "throat"], strict=True):
        ax.axhline(0, color=INK, linewidth=0.8)
        for column, style, colour, label in [
            ("k_voxel", ".", BLUE, "As computed"),
            ("k_split2", "s", GREEN, "Voxels split in 2"),
            ("k_extrapolated", "v", VERMILION, "Extrapolated"),
        ]:
            excess = 100 * (table[column] / table["k_voxel_published"] - 1)
            ax.plot(table[against], excess, style, color=colour, label=label)
    axes[0].set(xscale="log", xlabel="Published k (voxel²)", ylabel="Above the published k (%)")
    ticks = [0.015, 0.02, 0.03, 0.05, 0.07, 0.1, 0.14]
    axes[0].set_xticks(ticks, map(str, ticks))
    axes[0].set_xticks([], minor=True)
    axes[1].set(xlabel="Controlling throat (voxels)")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def main() -> None:
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    ours = solved_rows("berea-cubes.csv", solve, __doc__)
    table = ours.merge(read_published(), on=KEYS, suffixes=("", "_published"), validate="1:1")
    table["excess"] = table["k_voxel"] / table["k_voxel_published"] - 1
    write_figure("validation/berea-cubes.png", draw(table))
    write_tables(table)
    write_corner(solved_rows("berea-corner.csv", solve_corner, __doc__))


if __name__ == "__main__":
    main()
