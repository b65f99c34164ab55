"""Carry a trend from the Volve 15/9-19 A cores to the well, and compare it with KLOGH.

Needs DRP_DATA. Writes its table and figure to docs/validation/permeability-logs.md.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _docs import DOCS, write_table
from matplotlib.figure import Figure

import drp
from drp.logs._permeability_log import SHALY


def score(label: str, estimate: pd.Series, reference: pd.Series, band: pd.DataFrame | None) -> dict:
    rows = (estimate > 0) & (reference > 0)
    difference = np.log10(estimate[rows] / reference[rows])
    within = "–"
    if band is not None:
        within = f"{reference.between(band['low'], band['high'])[rows].mean():.0%}"
    return {
        "Comparison": label,
        "Count": f"{rows.sum():,}",
        "Reference is 0": f"{((estimate > 0) & (reference == 0)).sum():,}",
        "Bias": f"{difference.mean():+.2f}",
        "RMS": f"{np.sqrt((difference**2).mean()):.2f}",
        "Within the 95% band": within,
    }


def main() -> None:
    if not os.environ.get("DRP_DATA"):
        sys.exit("Set DRP_DATA to the folder that holds wells/ and lab/.")
    data = Path(os.environ["DRP_DATA"])
    warnings.simplefilter("ignore", drp.ExtrapolationWarning)
    cores = data / "lab" / "volve_15_9-19A_core.csv"
    ranking = drp.fit_table(cores, porosity="CPOR", permeability="CKHG", unit="mD")
    result = drp.permeability_log(data / "wells" / "15_9-19_A_CPI.las", ranking)
    print(result.summary(), end="\n\n")

    plugs = drp.read_well(cores, units={"DEPTH": "m", "CKHG": "mD", "CPOR": "%"})
    top, base = plugs.table["depth"].iloc[[0, -1]]
    log, well = result.table, result.well.table
    k = log["permeability"].mask(log["outside"])
    cored, shaly = log["depth"].between(top, base), well["shale"] >= SHALY
    at_plugs = drp.join_wells(plugs, result.well).curves
    plug_band = at_plugs[["K_LOW", "K_HIGH"]].set_axis(["low", "high"], axis=1)
    plug_k = at_plugs["K_TREND"].mask(at_plugs["K_OUTSIDE"] == 1)
    klogh = well["permeability"]
    rows = [
        score("Trend against KLOGH, whole log", k, klogh, log),
        score(f"The same, cored depths (from {top:.0f} m)", k.where(cored), klogh, log),
        score(f"The same, VSH below {SHALY}", k.mask(shaly), klogh, log),
        score(f"The same, VSH {SHALY} and above", k.where(shaly), klogh, log),
        score("Trend on the log's porosity against the plugs", plug_k, at_plugs["CKHG"], plug_band),
        score(
            "KLOGH against the plugs", at_plugs["KLOGH"].where(plug_k > 0), at_plugs["CKHG"], None
        ),
    ]
    write_table("validation/permeability-logs.md", "volve", rows)
    figure = drp.plot_permeability_log(result, figure=Figure())
    figure.savefig(DOCS / "pictures" / "volve_permeability.png", dpi=80)


if __name__ == "__main__":
    main()
