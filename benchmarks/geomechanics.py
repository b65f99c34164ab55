"""Time the geomechanics job on a long well, and fill the tables of its manual.

The target is that a million rows take seconds: under 30 s, files included. Exits with 1 on a miss.
The tables on real cores and wells need DRP_DATA. With another --rows, the time is only printed.
"""

import argparse
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
from _docs import write_table

import drp
from drp.rockphysics._correlation import describe_range

ROWS = 1_000_000
TARGET_SECONDS = 30
GROUPS = {
    "vs": ["vs"],
    "young_static": ["young_static"],
    "ucs": ["ucs"],
    "others": [
        "tensile_strength",
        *(f"brittleness_{kind}" for kind in ("dynamic", "static", "mineral")),
    ],
}
CORES = [
    ("ROCK/9/4069", "rock9_4069_vp_ucs_e.csv", "ucs", "MPa"),
    ("ROCK/9/4069", "rock9_4069_vp_ucs_e.csv", "young_static", "GPa"),
    ("Mahmoodzadeh", "ucs_mahmoodzadeh2021.csv", "ucs", "MPa"),
]
FORCE_CODES = {30000: "sandstone", 65000: "shale", 70000: "limestone", 70032: "limestone"}
WELLS = {
    "16/2-16": "16_2-16.las",
    "16/5-3": "16_5-3.las",
    "25/11-24": "25_11-24.las",
    "15/9-19 A": "15_9-19.csv",
}


def list_correlations() -> None:
    for marker, targets in GROUPS.items():
        rows = [
            {
                "Name": f"`{record.name}`",
                "Formula": record.formula,
                "Source": record.source,
                "Rock": record.rock,
                "Range": describe_range(record),
                "Status": ". ".join(filter(None, [record.status, record.note])),
            }
            for target in targets
            for record in drp.correlations(target).values()
        ]
        write_table("theory/correlations.md", marker, rows)


def calibrate(data: Path) -> None:
    rows = []
    for label, file, target, unit in CORES:
        calibration = drp.calibrate_cores(data / "lab" / file)
        ranking = calibration.ranking.query("predicts == @target and inputs == 'vp'")
        power, line = (f"local_{target}_{form}_vp" for form in ("power", "linear"))
        law, best = calibration.fits.loc[power], ranking.query("status != 'local'").index[0]
        rows.append(
            {
                "Table": label,
                "Cores": law["count"],
                "Power law": ranking.loc[power, "formula"],
                "R² (log₁₀)": f"{law.r2:.3f}",
                "RMSE, fitted / left out (decades)": f"{law.rmse:.3f} / {law.cv_rmse:.3f}",
                "Its MAE": f"{ranking.loc[power, 'mae']:.1f} {unit}",
                "The line's": f"{ranking.loc[line, 'mae']:.1f}",
                "Best published": f"{ranking.loc[best, 'mae']:.1f}, `{best}`",
            }
        )
    write_table("validation/cores.md", "published-tables", rows)


def run_wells(data: Path) -> None:
    rows = []
    for label, file in WELLS.items():
        result = drp.geomechanics(data / "wells" / file)
        table, ucs = result.table, result.statistics.loc["ucs"]
        routes = result.routes.query("predicts == 'ucs'")
        by_rock = routes.groupby(routes["name"].str.partition("_")[0])["rows"].sum()
        counts = (by_rock.get(name, 0) for name in ("mcnally", "horsrud", "najibi"))
        rows.append(
            {
                "Well": label,
                "Rows with Vp": f"{ucs['rows']:,.0f}",
                "Vs predicted": f"{table['vs_predicted'].sum():,}",
                "By the fit on sandstone, shale, limestone": "; ".join(f"{n:,}" for n in counts),
                "UCS flagged": f"{(table['ucs_flags'] > 0).sum():,}",
                "UCS: p10, median, p90 (MPa)": ", ".join(f"{each:.1f}" for each in ucs.iloc[1:]),
            }
        )
    write_table("validation/geomechanics.md", "real-wells", rows)


def score_lithology(data: Path) -> None:
    """Against the interpreters' lithology, and against the measured Vs."""
    parts = []
    for file in list(WELLS.values())[:3]:
        well = drp.read_well(data / "wells" / file)
        blind = drp.geomechanics(drp.read_well(data / "wells" / file, curves={"vs": None})).table
        vp, vs = well.table["vp"], well.table["vs"]
        columns = {"well": file, "read": blind["lithology"], "miss": blind["vs"] - vs}
        columns["alone"] = drp.correlation("brocher")(vp=vp.to_numpy()) - vs
        labelled = well.curves["FORCE_2020_LITHOFACIES_LITHOLOGY"].map(FORCE_CODES)
        parts.append(pd.DataFrame(columns | {"labelled": labelled}).dropna())
    rows = [
        {
            "Interpreted as": rock,
            "Rows": f"{len(each):,}",
            "Read as that": f"{(each['read'] == rock).mean():.0%}",
            "Bias of Vs": f"{each['miss'].mean():+.2f}",
            "In each well": ", ".join(f"{m:+.2f}" for m in each.groupby("well")["miss"].mean()),
            "RMS error": f"{(each['miss'] ** 2).mean() ** 0.5:.2f}",
            "Bias from Vp alone": f"{each['alone'].mean():+.2f}",
        }
        for rock, each in pd.concat(parts).groupby("labelled")
    ]
    write_table("validation/lithology.md", "lithology", rows)


def score_defaults(data: Path) -> None:
    """The default routes on cores, each of which is taken for a depth of a well."""
    shale = pd.read_csv(data / "lab" / "duvernay_tests.csv")
    lava = drp.read_table(data / "lab" / "taupo_cores.xlsx").data.reset_index(drop=True)
    logs = {
        "Duvernay": (shale["pred_vp"] / 1000, shale["pred_vs"] / 1000, shale["bulk_density"]),
        "Taupō": (lava["Vp_mps"] / 1000, lava["Vs_mps"] / 1000, lava["DryDensity_kgpm3"] / 1000),
    }
    unconfined = shale["peak_stress_dev"].where(shale.filter(like="confining").iloc[:, 0] < 0.5)
    cases = [
        ("Duvernay", rock, target, measured)
        for target, measured in [("young_static", shale["youngs_modulus"]), ("ucs", unconfined)]
        for rock in (None, "shale")
    ]
    rows = []
    for source, rock, target, measured in [*cases, ("Taupō", None, "ucs", lava["UCS_Mpa"])]:
        table = pd.DataFrame(dict(zip(("vp", "vs", "density"), logs[source], strict=True)))
        well = drp.Well.from_table(table.assign(depth=table.index + 1.0))
        found = drp.geomechanics(well.with_lithology(rock) if rock else well).table[target]
        ratio = (found / measured).dropna()
        measured, unit = measured[ratio.index], "MPa" if target == "ucs" else "GPa"
        rows.append(
            {
                "Cores": source,
                "Result": "UCS" if target == "ucs" else "Es",
                "Lithology": rock or "unknown",
                "Count": len(ratio),
                "Median ratio": f"{ratio.median():.2f}",
                "Within a factor of 2": f"{ratio.between(0.5, 2).mean():.0%}",
                "MAE": f"{(found - measured).abs().mean():.1f} {unit}",
                "MAE of their median": f"{(measured - measured.median()).abs().mean():.1f}",
            }
        )
    write_table("validation/geomechanics.md", "defaults-on-cores", rows)


def time_job(rows: int) -> bool:
    whole = drp.synthetic_well(rows=rows)
    logs = whole.curves.assign(DTS=whole.curves["DTS"].where(whole.table["depth"] > 2200))
    well = drp.Well.from_table(logs, units=whole.units)
    options = {
        "shear": drp.fit_shear(well, network="none"),
        "minerals": {"quartz": "VQTZ", "carbonate": "VCARB", "clay": "VSH"},
    }
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "well.las"), Path(folder, "out")
        drp.write_well(well, source)
        jobs = {
            "The logs, in memory": lambda: drp.geomechanics(well, **options),
            "From a LAS file to the folder": lambda: drp.geomechanics(source, out=out, **options),
        }
        seconds = {}
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            seconds[name] = time.perf_counter() - start
    table = [{f"{rows:,} rows": name, "Time": f"{each:.1f} s"} for name, each in seconds.items()]
    write_table("validation/geomechanics.md" if rows == ROWS else None, "speed", table)
    return max(seconds.values()) < TARGET_SECONDS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=ROWS)
    rows = parser.parse_args().rows
    warnings.simplefilter("ignore", drp.DrpWarning)
    list_correlations()
    if data := os.environ.get("DRP_DATA"):
        calibrate(Path(data))
        run_wells(Path(data))
        score_lithology(Path(data))
        score_defaults(Path(data))
    met = time_job(rows)
    print(f"Target {TARGET_SECONDS} s: {'met' if met else 'MISSED'}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
