"""Trends over a wide range of porosity: against plugs, against exact packs, and the 2017 claims.

    python benchmarks/wide_range.py [--keep FOLDER]

It writes the tables of docs/validation/porosity-range.md. With --keep, the studies stay in that
folder, and a second run only fits them again. Targets: on Fontainebleau an RMS error of 0.40 for
all plugs and of 0.22 above porosity 0.08, 85% of the plugs in the band, and 3 minutes; 0.10 on the
sphere pack.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _docs import write_figure, write_table, write_text
from _known_rocks import spheres
from _machine import describe
from _rocks import data_file, read_rock
from matplotlib.figure import Figure
from scipy import stats

import drp
from drp.image._walls.cement import Cement
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls, walls_of, with_walls
from drp.viz._style import VERMILION
from drp.workflows.study._changed import Lattices

PAGE = "validation/porosity-range.md"
RANGE = (0.03, 0.30)
OPEN_POROSITY = 0.08
# The number of cubes, their edge and the axis.
OTHERS = {
    "Berea": (16, 96, 0),
    "Bentheimer": (16, 96, 0),
    "Buff Berea": (16, 128, 0),
    "Estaillades": (16, 96, 2),
}
DRAWS = 200


def study(folder: Path, name: str, count: int, size: int, axis: int, seed: int = 0) -> drp.Study:
    out = folder / f"{name}-{seed}"
    if not (out / "trends.json").exists():
        rock, start = read_rock(name), time.perf_counter()
        drp.run_study(rock, count, size, seed=seed, axis=axis, porosity_range=RANGE, out=out)
        (folder / f"{out.name}.seconds").write_text(f"{time.perf_counter() - start:.0f}")
    return drp.load_study(out, refit=True)


def best(result: drp.Study) -> drp.Trend:
    return next(iter(result.trends.values()))


def misses(trend: drp.Trend, plugs: pd.DataFrame) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log10(trend.predict(plugs.porosity) / plugs.k_mD).to_numpy()


def inside(trend: drp.Trend, plugs: pd.DataFrame) -> float:
    return plugs.k_mD.between(*trend.band(plugs.porosity)).mean()


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def against_plugs(seed: int, trend: drp.Trend, plugs: pd.DataFrame) -> dict[str, object]:
    errors, wide = misses(trend, plugs), (plugs.porosity > OPEN_POROSITY).to_numpy()
    return {
        "Seed and axis": seed,
        "Law": trend.label,
        f"All {len(plugs)} plugs": f"{rms(errors):.2f}",
        f"The {wide.sum()} above {OPEN_POROSITY}": f"{rms(errors[wide]):.2f}",
        "Their bias": f"{errors[wide].mean():+.2f}",
        "In the 95% band": f"{inside(trend, plugs):.0%}",
    }


def anchoring(trend: drp.Trend, plugs: pd.DataFrame, count: int) -> dict[str, object]:
    """Each draw is scored on the plugs that it leaves out."""
    random, rows = np.random.default_rng(count), []
    for _ in range(DRAWS):
        drawn = plugs.sample(count, random_state=random)
        rest, anchored = plugs.drop(drawn.index), trend.anchored(drawn.porosity, drawn.k_mD)
        # Three plugs bear only Kozeny-Carman.
        laws = ["kozeny_carman", "bourbie"]
        alone = drp.rank_laws(drawn.porosity, drawn.k_mD, laws, unit="mD").best
        rows.append(
            [*(rms(misses(each, rest)) for each in (anchored, alone)), inside(anchored, rest)]
        )
    anchored, alone, covered = np.transpose(rows)
    return {
        "Plugs": count,
        "Anchored": "{:.2f} ({:.2f})".format(*np.quantile(anchored, [0.5, 0.9])),
        "The plugs alone": "{:.2f} ({:.2f})".format(*np.quantile(alone, [0.5, 0.9])),
        "Anchored is better in": f"{np.mean(anchored < alone):.0%}",
        "In its 95% band": f"{covered.mean():.0%}",
    }


def sphere_pack(edge: int = 128) -> list[dict[str, object]]:
    """The labels of one pack, changed, against the exact surface of packs with other radii."""
    table = np.loadtxt(data_file("cemented_spheres.csv", "phantoms"), delimiter=",", skiprows=1)

    def distance(cement: float, parts: int = 1) -> np.ndarray:
        return parts * edge * spheres(parts * edge, table[:, :3], table[:, 3] + cement / edge)

    def k(rock: drp.Rock, parts: int) -> float:
        return drp.permeability(rock, walls="smooth", tolerance=0.01).k_voxel / parts**2

    scanned, rows = Cement(walls_of(drp.Rock(distance(0) > 0))), []
    # The narrowed packs are solved on split voxels, as a study solves them.
    for cement, parts in (1.5, 3), (0.75, 2), (0, 1), (-1, 1), (-2, 1):
        exact = Walls(in_steps(distance(cement, parts)), "labels")
        true = k(with_walls(drp.Rock(exact.pores), exact), parts)
        changed = k(Lattices.of(scanned.to(exact.porosity, "uniform"), None, parts).fine, parts)
        rows.append(
            {
                "Radii grown by (voxels)": f"{cement:+g}",
                "Porosity": f"{exact.porosity:.3f}",
                "k of that pack (voxel²)": f"{true:.3g}",
                "Changed pack, in decades": f"{np.log10(changed / true):+.3f}"
                if changed
                else "blocked",
            }
        )
    return rows


def claims(name: str, result: drp.Study) -> dict[str, object]:
    """The dimensions are those of the copies, each of which is of another cube."""
    copies = result.table[result.table.changed].dropna(subset=["d_f", "d_t", "c_f"])
    row: dict[str, object] = {"Rock": name, "Flowing copies": len(copies)}
    for title, column in {"D_f": "d_f", "D_t": "d_t", "C_f": "c_f"}.items():
        (square, *_), covariance = np.polyfit(copies.porosity, copies[column], 2, cov=True)
        bends = 2 * stats.t.sf(abs(square) / covariance[0, 0] ** 0.5, len(copies) - 3) < 0.05
        row[title] = f"{copies.porosity.corr(copies[column]):+.2f}" + ", curved" * int(bends)
    for law in ("improved", "xu_yu", "kozeny_carman", "fractal"):
        trend = result.trends.get(law)
        label = drp.permeability_laws().label.get(law, "Fractal")
        row[label] = f"{trend.cv_rmse:.2f}" if trend else "not fitted"
    return row


def draw(result: drp.Study, plugs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.5, 5), layout="constrained")
    ax = drp.plot_trends(result, ax=figure.add_subplot())
    ax.plot(plugs.porosity, plugs.k_mD, "+", color=VERMILION, label="Laboratory plugs")
    ax.set_ylim(0.01, 5e4)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    return figure


def run(folder: Path) -> None:
    plugs = pd.read_csv(data_file("fontainebleau_bourbie1985.csv", "lab"))
    studies = [study(folder, "Fontainebleau", 30, 160, seed, seed) for seed in range(3)]
    write_table(PAGE, "plugs", [against_plugs(n, best(s), plugs) for n, s in enumerate(studies)])
    seconds = (folder / "Fontainebleau-0.seconds").read_text()
    write_text(PAGE, "time", f"The first study takes {seconds} s on {describe()}.\n")
    write_figure("validation/porosity-range.png", draw(studies[0], plugs))
    write_table(PAGE, "anchor", [anchoring(best(studies[0]), plugs, n) for n in (3, 5, 10)])
    write_table(PAGE, "spheres", sphere_pack())
    rocks = {"Fontainebleau": studies[0]} | {n: study(folder, n, *of) for n, of in OTHERS.items()}
    write_table(PAGE, "claims", [claims(name, result) for name, result in rocks.items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the studies")
    warnings.simplefilter("ignore", drp.DrpWarning)
    with tempfile.TemporaryDirectory() as scratch:
        run(parser.parse_args().keep or Path(scratch))


if __name__ == "__main__":
    main()
