"""drp.analyse on rocks of known shape, seen through a simulated scanner.

    python benchmarks/known_rocks.py            all scans; rewrites docs/validation/known-rocks.md
    python benchmarks/known_rocks.py --quick    a few small scans; fails if a target is missed
    python benchmarks/known_rocks.py --truth    solves the true values anew

The constants of the wall and of the budget were set on the calibration families alone.
"""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from itertools import chain, starmap
from multiprocessing import get_context

import numpy as np
import pandas as pd
from _docs import DOCS, write_figure, write_table
from _known_rocks import FINE, ROCKS, KnownRock, Scanner, distance
from matplotlib.figure import Figure

import drp
from drp.image._walls.fit import in_steps
from drp.image._walls.surface import Walls, with_walls

PAGE = "validation/known-rocks.md"
TRUTH = DOCS / "validation" / "known-rocks.csv"
SCANS = DOCS / "validation" / "known-rock-scans.csv"
CALIBRATION = ("round", "angular", "rough", "random", "fracture")
QUANTITIES = ("porosity", "k", "f")
SIZES = (48, 64, 96, 128)
TRUE_SIZE = 256
CHECKED_BY_VOXELS = ("round-1", "angular-1", "fracture-1", "tubes-1")
KINDS = {
    "labels": "Exact labels",
    "grey": "Grey",
    "fringes": "Grey, with fringes",
    "minerals": "Grey, with clay and dense minerals",
}
# The narrowest throat that the targets are for, and the largest errors of porosity, k and F.
TARGETS = {"labels": (4, 0.002, 0.05, 0.08), "grey": (3, 0.004, 0.06, 0.10)}
TARGETS["fringes"] = TARGETS["grey"]
REFINED_TARGET = 0.05
COVERAGE = (0.90, 0.98)
WIDEST_MEDIAN = 1.4
QUICK = [("round-2", 96), ("angular-1", 96), ("random-2", 64), ("fracture-1", 64), ("tubes-3", 64)]


def solve_truth() -> None:
    """On the exact surface at a fine resolution, where the lattice's error is under 0.5%."""
    rows = []
    for rock in ROCKS:
        walls = Walls(in_steps(distance(rock.field(TRUE_SIZE))), "labels")
        exact = with_walls(drp.Rock(walls.pores), walls)
        rows.append(
            {
                "rock": str(rock),
                "porosity": rock.labels(FINE).mean(),
                "k": drp.permeability(exact, walls="smooth").k_voxel / TRUE_SIZE**2,
                "f": drp.formation_factor(exact, walls="smooth").value,
            }
            | voxel_limit(rock)
        )
        print(rows[-1], flush=True)
    pd.DataFrame(rows).to_csv(TRUTH, index=False, float_format="%.5g")


def voxel_limit(rock: KnownRock) -> dict[str, float]:
    """A check that shares nothing with the smooth walls: voxels, extrapolated in 1/n."""
    if str(rock) not in CHECKED_BY_VOXELS:
        return {}
    sizes = np.array([FINE // 2, FINE])
    images = [rock.labels(n) for n in sizes]
    k = [drp.permeability(image).k_voxel for image in images] / sizes**2
    f = [drp.formation_factor(image).value for image in images]
    return {"k_by_voxels": 2 * k[1] - k[0], "f_by_voxels": 2 * f[1] - f[0]}


def images(rock: KnownRock, n: int) -> Iterator[tuple[str, Scanner | None, np.ndarray]]:
    yield "labels", None, rock.labels(n)
    random, share = np.random.default_rng([n, rock.seed, len(rock.family)]), rock.share(n)
    # Patches of other minerals must be a few voxels wide to be told from pores at all.
    for kind in ["grey", "fringes"] + ["minerals"] * (n >= 96):
        blur, noise, fringes, width = random.uniform([0.5, 0.01, 0.3, 1], [1, 0.08, 1, 2.5])
        scanner = Scanner(blur, noise, fringes * (kind == "fringes"), width, kind == "minerals")
        yield kind, scanner, scanner.scan(share, n + rock.seed)


def measure(rock: KnownRock, n: int, truth: pd.Series, quick: bool) -> Iterator[dict]:
    throat = drp.throat_width(rock.labels(n)).voxels
    true = {"porosity": truth.porosity, "k": truth.k * n**2, "f": truth.f}
    for kind, scanner, image in images(rock, n):
        segmented = drp.segment(image)
        result = drp.analyse(segmented)
        row = {"rock": str(rock), "family": rock.family, "n": n, "kind": kind, "throat": throat}
        row |= {"state": result.state, "sensitivity": result.sensitivity}
        if scanner:
            row |= {"blur": scanner.blur, "noise": scanner.noise}
            row |= {
                f"found_{name}": (result.scanner or {}).get(name) for name in ("blur", "misfit")
            }
        estimates = result.porosity, result.k_voxel, result.formation_factor
        for name, estimate in zip(QUANTITIES, estimates, strict=True):
            row |= {
                name + end: error(name, getattr(estimate, end[1:] or "value"), true)
                for end in ("", "_low", "_high")
            }
            row |= {f"{name}_{term}": size for term, size in estimate.budget.items()}
        if not quick:
            voxels = drp.permeability(segmented).k_voxel, drp.formation_factor(segmented).value
            for name, value in zip(QUANTITIES, (segmented.porosity, *voxels), strict=True):
                row[f"{name}_voxel"] = error(name, value, true)
            if kind in ("labels", "grey") and throat >= TARGETS[kind][0] and n <= 96:
                refined = drp.extrapolate_resolution(segmented, tolerance=3e-3)
                row["k_refined"] = error("k", refined.k_voxel, true)
                row["refined_uncertainty"] = refined.uncertainty
        yield row


def error(name: str, value: float, true: dict[str, float]) -> float:
    return value - true[name] if name == "porosity" else value / true[name] - 1


def covered(scans: pd.DataFrame, name: str) -> pd.Series:
    return (scans[f"{name}_low"] <= 0) & (scans[f"{name}_high"] >= 0)


def median_ratio(scans: pd.DataFrame, name: str) -> float:
    return ((1 + scans[f"{name}_high"]) / (1 + scans[f"{name}_low"])).median()


def wide_enough(scans: pd.DataFrame, kind: str) -> pd.DataFrame:
    return scans[(scans.kind == kind) & (scans.throat >= TARGETS.get(kind, (3,))[0])]


def span(errors: pd.Series, name: str) -> str:
    form = "+.4f" if name == "porosity" else "+.0%"
    return f"{errors.min():{form}} to {errors.max():{form}}".replace("-", "−")


def write_page(scans: pd.DataFrame) -> None:
    titles = dict(zip(QUANTITIES, ("Porosity", "k", "F"), strict=True))
    groups = {"Calibration": scans.family.isin(CALIBRATION)}
    groups["Held out"] = ~groups["Calibration"]
    errors = [
        {"Image": title, "Families": group, "Scans": len(part)}
        | {titles[name]: span(part[name], name) for name in QUANTITIES}
        for kind, title in KINDS.items()
        for group, rows in groups.items()
        for part in [wide_enough(scans[rows], kind)]
    ]
    write_table(PAGE, "analyse errors", errors)
    voxels = [
        {"Image": title, "Scans": len(part)}
        | {titles[name]: span(part[f"{name}_voxel"], name) for name in QUANTITIES}
        for kind, title in KINDS.items()
        for part in [wide_enough(scans, kind)]
    ]
    write_table(PAGE, "voxel errors", voxels)
    groups |= {state.capitalize(): scans.state == state for state in scans.state.unique()}
    groups["All"] = scans.n > 0
    coverage = [
        {"Scans": group, "Count": len(part)}
        | {titles[name]: f"{covered(part, name).mean():.0%}" for name in QUANTITIES}
        | {"Median high/low of k": f"{median_ratio(part, 'k'):.2f}".replace("inf", "infinite")}
        for group, rows in groups.items()
        for part in [scans[rows]]
    ]
    write_table(PAGE, "coverage", coverage)
    refined = [
        {"Image": KINDS[kind], "Scans": len(part), "Error of k": span(part.k_refined, "k")}
        | {"Median uncertainty": f"{part.refined_uncertainty.median():.0%}"}
        | {"Within it": int((abs(1 / (1 + part.k_refined) - 1) <= part.refined_uncertainty).sum())}
        for kind in ("labels", "grey")
        for part in [wide_enough(scans, kind).dropna(subset="k_refined")]
    ]
    write_table(PAGE, "refined errors", refined)
    write_figure("validation/known-rocks.png", draw(scans))


def draw(scans: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    shown = scans[(scans.kind != "minerals") & (scans.state != "blocked")]
    throat = shown.throat * np.random.default_rng(0).uniform(0.97, 1.03, len(shown))
    for ax, name, title in zip(figure.subplots(1, 2), "kf", ("k", "F"), strict=True):
        ax.axhline(0, color="0.6", linewidth=0.8)
        ax.plot(throat, 100 * shown[f"{name}_voxel"], "x", color="#D55E00", ms=4, label="Voxels")
        ax.plot(throat, 100 * shown[name], "o", color="#0072B2", ms=3, label="drp.analyse")
        ax.set(xlabel="Throat (voxels)", ylabel=f"Error of {title} (%)", ylim=(-50, 120))
    figure.axes[0].legend(frameon=False)
    return figure


def misses(scans: pd.DataFrame, quick: bool) -> Iterator[str]:
    for kind, (_, *limits) in TARGETS.items():
        part = wide_enough(scans, kind)
        checks = dict(zip(QUANTITIES, limits, strict=True))
        if kind == "labels" and not quick:
            checks["k_refined"] = REFINED_TARGET
        for name, limit in checks.items():
            for _, row in part[part[name].abs() > limit].iterrows():
                yield f"{row.rock} at {row.n}, {kind}: {name} is off by {row[name]:+.4f} ({limit})"
        for name in "kf":
            if (ratio := median_ratio(part, name)) > WIDEST_MEDIAN:
                yield f"{kind}: the median high/low of {name} is {ratio:.2f} ({WIDEST_MEDIAN})"
    shares = {name: covered(scans, name).mean() for name in QUANTITIES}
    if quick:  # So few scans can only show the coverage of all the intervals together, from below.
        shares = {"all three": min(np.mean(list(shares.values())), COVERAGE[1])}
    for name, share in shares.items():
        if not COVERAGE[0] <= share <= COVERAGE[1]:
            yield f"The intervals of {name} hold the truth {share:.0%} of the time {COVERAGE}"


def hush() -> None:
    warnings.simplefilter("ignore", drp.DrpWarning)
    logging.getLogger("drp").setLevel(logging.ERROR)


def measure_all(rock: KnownRock, sizes: list[int], truth: pd.Series, quick: bool) -> list[dict]:
    hush()
    print(rock, file=sys.stderr)
    return [row for n in sizes for row in measure(rock, n, truth, quick)]


def main() -> None:
    hush()
    if "--truth" in sys.argv:
        return solve_truth()
    quick, truth = "--quick" in sys.argv, pd.read_csv(TRUTH, index_col="rock")
    chosen = [(rock, n) for rock in ROCKS for n in SIZES if not quick or (str(rock), n) in QUICK]
    jobs = [(rock, [n for each, n in chosen if each == rock]) for rock in ROCKS]
    jobs = [(rock, sizes, truth.loc[str(rock)], quick) for rock, sizes in jobs if sizes]
    if quick:
        found = list(starmap(measure_all, jobs))
    else:
        os.environ["NUMBA_NUM_THREADS"] = "1"
        with get_context("spawn").Pool() as pool:
            found = pool.starmap(measure_all, jobs, chunksize=1)
    scans = pd.DataFrame(chain(*found))
    if not quick:
        scans.to_csv(SCANS, index=False, float_format="%.4g")
        write_page(scans)
    missed = list(misses(scans, quick))
    print(*missed, f"{len(scans)} scans; {len(missed)} targets missed.", sep="\n")
    sys.exit(bool(missed) and quick)


if __name__ == "__main__":
    main()
