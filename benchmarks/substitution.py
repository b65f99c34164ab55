"""Time pore-shape inversion, and run the substitutions of docs/validation/substitution.md.

The target is 100,000 depths in 5 s. The wells and Berea need DRP_DATA. Exits with 1 on a miss.
"""

import argparse
import os
import sys
import timeit
from pathlib import Path

import numpy as np
from _docs import write_table, write_text
from _machine import describe
from _rocks import read_rock

import drp

PAGE = "validation/substitution.md"
DEPTHS, TARGET_SECONDS = 100_000, 5.0
CUBES, CUBE_SIZE = 8, 64


def inversion(depths: int) -> float:
    """Returns the seconds of the dilute form."""
    random, brine = np.random.default_rng(0), drp.brine(80, 30)
    porosity, crack = random.uniform(0.05, 0.15, depths), random.uniform(0.05, 0.3, depths)
    sphere = (1 - crack) * random.uniform(0, 1, depths)
    shares = {"sphere": sphere, "needle": 1 - crack - sphere, "crack": crack}
    fractions = {shape: porosity * share for shape, share in shares.items()}
    rows, seconds = [], []
    for differential in (False, True):
        moduli = drp.kuster_toksoz("calcite", fractions, filling=brine, differential=differential)
        noisy = moduli * random.normal(1, 0.01, (2, depths))

        def invert(noisy=noisy, differential=differential):
            return drp.invert_pore_shapes(
                *noisy, porosity, mineral="calcite", fluid=brine, differential=differential
            )

        found = invert()
        seconds.append(float(np.median(timeit.repeat(invert, number=1, repeat=3))))
        row = {
            "Form": "Differential" if differential else "Dilute",
            "Seconds": f"{seconds[-1]:.2f}",
        }
        for shape in ("crack", "sphere"):
            error = np.sqrt(np.nanmean((getattr(found, shape) - shares[shape]) ** 2))
            row[f"RMS error of the {shape} share"] = f"{error:.3f}"
        rows.append(row)
    page = PAGE if depths == DEPTHS else None
    write_table(page, "inversion", rows)
    write_text(page, "machine", f"{describe('numpy')}.\n")
    return seconds[0]


def berea_frame() -> drp.DryFrame:
    cubes = [
        cube.rock for cube in drp.random_subvolumes(read_rock("Berea"), count=CUBES, size=CUBE_SIZE)
    ]
    moduli = [drp.elastic_moduli(cube, "quartz", progress=False) for cube in cubes]
    return drp.fit_frame(
        [cube.porosity for cube in cubes],
        [each.bulk for each in moduli],
        [each.shear for each in moduli],
        mineral="quartz",
    )


def wells() -> None:
    folder = Path(os.environ["DRP_DATA"]) / "wells"
    chalk = drp.read_well(folder / "16_5-3.las")
    no_vs = drp.read_well(folder / "16_5-3.las", curves={"vs": None})
    volve = drp.join_wells(
        *(drp.read_well(folder / name) for name in ("15_9-19.csv", "15_9-19_A_CPI.las"))
    )
    in_chalk, in_oil = {"top": 1517, "base": 1675}, {"top": 3820, "base": 3920}
    sand = {"minerals": {"quartz": None, "clay": "shale"}, **in_oil}
    cases = {
        "16/5-3, chalk at 1517–1675 m, brine to gas": (chalk, in_chalk),
        "The same without its Vs log": (no_vs, in_chalk),
        "The same, wrongly given as quartz": (chalk, {"minerals": "quartz", **in_chalk}),
        "Volve, oil sand at 3820–3920 m, to gas": (volve, sand),
        "The same, to brine": (volve, {"to": "brine", **sand}),
        "Volve, 3500–4095 m, every default": (volve, {}),
    }
    rows = []
    for case, (well, options) in cases.items():
        result = drp.substitute_well(well, **options)
        percent = result.changes["mean %"]
        shapes = result.time_shifts.iloc[1]
        fitted = result.table["vp_shapes"][result.table["status"] == "substituted"].notna().mean()
        rows.append(
            {
                "Case": case,
                "Substituted / unphysical": "{substituted} / {unphysical}".format(**result.counts),
                "Vp": f"{percent[0]:+.1f}%",
                "Impedance": f"{percent[4]:+.1f}%",
                "Shift (ms)": f"{result.time_shift:+.1f}",
                "By pore shapes (depths fitted)": f"{shapes.iloc[1]:+.1f} ({fitted:.0%})",
                "Verdict": result.verdict,
            }
        )
    write_table(PAGE, "wells", rows)

    frame = berea_frame()
    result, shapes = drp.substitute_well(volve, "brine", frame=frame, **sand), frame.pore_shapes()
    table = result.table.dropna(subset="vp_frame_in_situ")
    low, high = frame.porosity_range
    write_text(
        PAGE,
        "berea",
        f"{CUBES} Berea cubes of {CUBE_SIZE}³ voxels, as quartz, have porosities of {low:.2f} to "
        f"{high:.2f} and scatter by {frame.scatter:.1%} about their frame.\n"
        "At a porosity of 0.2 it has K {:.1f} and μ {:.1f} GPa. ".format(*frame.predict(0.2))
        + f"The pores act as {np.median(shapes.needle):.0%} needles and "
        f"{np.median(shapes.crack):.0%} cracks of aspect ratio\n{shapes.aspect_ratio:g}, with a "
        f"misfit of {np.median(shapes.misfit):.1%}. In Volve's oil sand this frame gives a Vp "
        f"{(table['vp_frame_in_situ'] / table['vp']).median() - 1:.0%} above the log,\n"
        f"and a shift to brine of {result.time_shifts.iloc[2, 1]:+.1f} ms.\n",
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--depths", type=int, default=DEPTHS)
    depths = parser.parse_args().depths
    if os.environ.get("DRP_DATA"):
        wells()
    missed = inversion(depths) * DEPTHS / depths > TARGET_SECONDS
    print(f"{DEPTHS:,} depths in {TARGET_SECONDS:g} s: {'MISSED' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
