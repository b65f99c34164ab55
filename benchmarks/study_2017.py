"""Rerun the study of Ghaffari and Karimpouli (2017) on three rocks, and test its claims.

Writes its tables into docs/validation/study-2017.md, and its solves and figure beside that page.
Each cube is solved once, and measured with every estimator that a study offers.
"""

import itertools
import warnings

import numpy as np
import pandas as pd
from _docs import write_figure, write_table
from _rocks import ESTAILLADES_MICRO, read_rock
from _validation import solved_rows
from matplotlib.figure import Figure
from scipy import stats
from tqdm import tqdm

import drp
from drp.fractal._estimators import D_F_ESTIMATORS, D_T_ESTIMATORS
from drp.fractal._measure import measure_fractals
from drp.trends._compare import fit_study_trends
from drp.viz._style import BLUE, GREEN, PURPLE, VERMILION

# The cube's edge, of which 27 fit without overlap, and the axis of the flow.
PAGE = "validation/study-2017.md"
ROCKS = {"Berea": (128, 0), "Bentheimer": (80, 0), "Estaillades": (80, 2)}
ROCKS["Estaillades, micro-porous"] = ROCKS["Estaillades"]
COLOURS = dict(zip(ROCKS, [BLUE, VERMILION, GREEN, PURPLE], strict=True))
ORIGINS = ["origin0", "origin1", "origin2"]
COUNT = 30
SIGNIFICANCE = 0.05
LAWS = {"kozeny_carman": "Kozeny-Carman", "improved": "Improved", "fractal": "Fractal"}


def solve() -> pd.DataFrame:
    rows = []
    for name, (size, axis) in ROCKS.items():
        scan, _, micro_porous = name.partition(", ")
        rock, micro = read_rock(scan), ESTAILLADES_MICRO if micro_porous else None
        for layout, cubes in {
            "random": drp.random_subvolumes(rock, count=COUNT, size=size),
            "spanning": drp.spanning_subvolumes(rock, count=COUNT, size=size),
            "grid": drp.grid_subvolumes(rock, size=size),
        }.items():
            for cube in tqdm(cubes, desc=f"{name}, {layout}"):
                place = dict(zip(ORIGINS, cube.origin, strict=True))
                measured = measure(cube, axis, micro)
                rows.append({"rock": name, "layout": layout, **place, **measured})
    return pd.DataFrame(rows)


def measure(cube: drp.Subvolume, axis: int, micro: dict | None) -> dict[str, float]:
    flow = drp.permeability(cube.rock, axis, micro=micro, fields=True)
    row = {name: getattr(flow, name) for name in ("porosity", "millidarcy", "converged")}
    for d_f, d_t in itertools.zip_longest(D_F_ESTIMATORS, D_T_ESTIMATORS, fillvalue="analytic"):
        measured = measure_fractals(cube.rock.pores, flow, {"d_f": d_f, "d_t": d_t})
        row |= {f"d_f_{d_f}": measured["d_f"], f"d_t_{d_t}": measured["d_t"]}
    return row | {"pore_diameter_max": measured["pore_diameter_max"]}


def with_estimators(cubes: pd.DataFrame, d_f: str, d_t: str) -> pd.DataFrame:
    cubes = cubes.assign(d_f=cubes[f"d_f_{d_f}"], d_t=cubes[f"d_t_{d_t}"])
    c_f = drp.fractal_coefficient(cubes["d_f"], cubes["d_t"])
    return cubes.assign(c_f=c_f, prefactor=c_f * cubes["pore_diameter_max"] ** 2)


def flowing(cubes: pd.DataFrame) -> pd.DataFrame:
    return cubes[cubes["converged"] & (cubes["millidarcy"] > 0)]


def fit(cubes: pd.DataFrame) -> dict[str, drp.Trend]:
    """The trends that drp.run_study would give, or none if too few cubes carry flow."""
    try:
        return fit_study_trends(
            cubes["porosity"],
            cubes["millidarcy"],
            **cubes[["converged", "d_f", "d_t", "c_f", "pore_diameter_max"]],
            origins=cubes[ORIGINS],
            size=ROCKS[cubes["rock"].iloc[0]][0],
            unit="mD",
        )
    except drp.InputError:
        return {}


def correlation(cubes: pd.DataFrame, column: str, *, independent: bool) -> str:
    """Pearson's r with porosity. It is bold where independent cubes make it significant."""
    known = cubes.dropna(subset=column)
    if len(known) < 4:
        return f"({len(known)} cubes)"
    r, p = stats.pearsonr(known["porosity"], known[column])
    return f"**{r:+.2f}**" if independent and p < SIGNIFICANCE else f"{r:+.2f}"


def curvature_p(cubes: pd.DataFrame, column: str) -> float:
    """The p-value of the square term, where the column is fitted as a quadratic in porosity."""
    known = cubes.dropna(subset=column)
    coefficients, covariance = np.polyfit(known["porosity"], known[column], 2, cov=True)
    return 2 * stats.t.sf(abs(coefficients[0]) / covariance[0, 0] ** 0.5, len(known) - 3)


def curvature_row(rock: str, cubes: pd.DataFrame) -> dict[str, object]:
    columns = {"D_f": "d_f", "D_t": "d_t", "C_f": "c_f"}
    return {"Rock": rock} | {
        name: f"{curvature_p(cubes, column):.3f}" for name, column in columns.items()
    }


def claims_row(rock: str, layout: str, cubes: pd.DataFrame) -> dict[str, object]:
    columns = {"D_f": "d_f", "D_t": "d_t", "C_f": "c_f", "C_f δ_max²": "prefactor"}
    return {
        "Rock": rock,
        "Layout": layout,
        "Porosity": f"{cubes['porosity'].min():.3f}–{cubes['porosity'].max():.3f}",
        "Flowing": len(flowing(cubes)),
        "Blocked": int((cubes["millidarcy"] == 0).sum()),
        "Unconverged": int((~cubes["converged"]).sum()),
        **{
            name: correlation(cubes, column, independent=layout == "grid")
            for name, column in columns.items()
        },
    }


def laws_row(rock: str, layout: str, cubes: pd.DataFrame) -> dict[str, object]:
    trends = fit(cubes)
    return {"Rock": rock, "Layout": layout} | {
        name: f"{trends[law].rmse:.3f} / {trends[law].cv_rmse:.3f}" if law in trends else "too few"
        for law, name in LAWS.items()
    }


def left_out_row(rock: str, cubes: pd.DataFrame) -> dict[str, object]:
    """Each cube predicted from all the others, so that two laws can be compared cube by cube."""
    errors = []
    for index, cube in flowing(cubes).iterrows():
        trends = fit(cubes.drop(index))
        if "improved" not in trends:
            return {"Rock": rock, "Kozeny-Carman": "too few", "Improved": "too few", "p": ""}
        k = [trends[law].predict(cube["porosity"]) for law in ("kozeny_carman", "improved")]
        errors.append(np.log10(np.divide(k, cube["millidarcy"])))
    kozeny, improved = np.square(errors).T
    return {
        "Rock": rock,
        "Kozeny-Carman": f"{kozeny.mean() ** 0.5:.3f}",
        "Improved": f"{improved.mean() ** 0.5:.3f}",
        "p": f"{stats.wilcoxon(kozeny, improved).pvalue:.2f}",
    }


def estimator_rows(grids: dict[str, pd.DataFrame]) -> list[dict[str, object]]:
    choices = [("d_f", name, name, "tortuosity") for name in D_F_ESTIMATORS]
    choices += [("d_t", name, "mass", name) for name in D_T_ESTIMATORS]
    rows = []
    for quantity, name, d_f, d_t in choices:
        row: dict[str, object] = {"Estimator": f'`{quantity}="{name}"`'}
        for rock, grid in grids.items():
            cubes = with_estimators(grid, d_f, d_t)
            r, r_c_f = (correlation(cubes, each, independent=True) for each in (quantity, "c_f"))
            row[rock] = f"{cubes[quantity].mean():.2f}; {r}; {r_c_f}"
        rows.append(row)
    return rows


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 6.6), layout="constrained")
    panels = {"d_f": "$D_f$", "d_t": "$D_t$", "c_f": "$C_f$", "millidarcy": "$K$ (mD)"}
    axes = dict(zip(panels, figure.subplots(2, 2, sharex=True).flat, strict=True))
    for (rock, layout), cubes in table.groupby(["rock", "layout"], sort=False):
        style = {"color": COLOURS[rock], "markersize": 4.5}
        if layout == "grid":
            style["label"] = rock
        else:
            style |= {"markerfacecolor": "none", "alpha": 0.45}
        for column, ax in axes.items():
            shown = flowing(cubes) if column == "millidarcy" else cubes
            ax.plot(shown["porosity"], shown[column], "o", **style)
    for column, ax in axes.items():
        ax.set_ylabel(panels[column])
    axes["millidarcy"].set(yscale="log", xlabel="Total porosity")
    axes["c_f"].set_xlabel("Total porosity")
    figure.legend(
        *axes["d_f"].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        title="Filled: grid cubes, which do not overlap. Open: random and spanning cubes",
    )
    return figure


def main() -> None:
    for expected in (drp.ResolutionWarning, drp.ConvergenceWarning, drp.ExtrapolationWarning):
        warnings.simplefilter("ignore", expected)
    table = with_estimators(solved_rows("study-2017.csv", solve, __doc__), "mass", "tortuosity")
    studies = dict(iter(table.groupby(["rock", "layout"], sort=False)))
    grids = {rock: studies[rock, "grid"] for rock in ROCKS}
    write_figure("validation/study-2017.png", draw(table))
    write_table(PAGE, "claims", [claims_row(*key, cubes) for key, cubes in studies.items()])
    write_table(PAGE, "estimators", estimator_rows(grids))
    write_table(PAGE, "laws", [laws_row(*key, cubes) for key, cubes in studies.items()])
    write_table(PAGE, "left out", [left_out_row(rock, cubes) for rock, cubes in grids.items()])
    write_table(PAGE, "curvature", [curvature_row(rock, cubes) for rock, cubes in grids.items()])


if __name__ == "__main__":
    main()
