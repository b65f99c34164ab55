"""The report.html of a study."""

import platform
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drp.image._lazy import LazyArray
from drp.image._rock import Rock
from drp.trends._ranking import LAWS_TITLE, law_scores
from drp.trends._trend import Trend
from drp.viz._report import Report
from drp.viz.lab._predictions import plot_predictions
from drp.viz.scan._blocks import plot_pores, plot_subvolumes
from drp.viz.scan._properties import panel_rows, property_panels
from drp.workflows.study._plan import study_arguments
from drp.workflows.study._result import Study, describe_archie, permeability_in, property_ranges

_LONGEST, _LONGEST_LAZY = 400, 200


def study_report(study: Study, rock: Rock, record: dict[str, Any], folder: Path) -> str:
    """The page. ``record`` is that of study.json, and ``folder`` holds the study's figures."""
    source = rock.source or "an image"
    name = re.split(r"[/\\]", source.rstrip("/\\"))[-1]
    report = Report(f"Permeability against porosity: {name}")
    best = next(iter(study.trends.values()), None)
    _add_answer(report, study, best)
    _add_figures(report, study, best, folder)
    _add_properties(report, study)
    _add_rock(report, study, rock)

    report.heading("Subvolumes")
    report.table(_subvolume_table(study))
    report.paragraph(
        "Origins and diameters are in voxels. The error is the solver's, relative to k. "
        "The study's subvolumes.csv has every column and every digit."
    )
    _add_recipe(report, record)
    return report.html()


def _add_answer(report: Report, study: Study, best: Trend | None) -> None:
    if best is None:
        report.answer("This study gives no trend.")
    else:
        low, high = best.porosity_range
        report.answer(
            f"Use the {best.label} trend, for total porosity φ from {low:.3f} to {high:.3f}. K is "
            f"in {study.unit}, and φ is a fraction. A subvolume left out of the fit is typically "
            f"within a factor of {10 ** min(best.cv_rmse, 99):.3g} of it (a cross-validated "
            f"error of {best.cv_rmse:.3f} in log₁₀\N{NO-BREAK SPACE}K).",
            best.equation,
        )
    report.facts(study._facts())
    report.warnings("Before you use this", list(study.notes))


def _add_figures(report: Report, study: Study, best: Trend | None, folder: Path) -> None:
    report.heading("The trend")
    report.figure(
        (folder / "permeability.png").read_bytes(),
        "Permeability against porosity",
        "Each point is one subvolume, solved with sealed sides.",
    )
    if best is not None:
        porosity = np.linspace(*best.porosity_range, 5)
        columns = ["Porosity", f"K ({study.unit})", "95% of subvolumes: from", "to"]
        values = [porosity, best.predict(porosity), *best.band(porosity)]
        report.table(
            pd.DataFrame(dict(zip(columns, values, strict=True))),
            f"Values of the {best.label} trend",
        )
        report.table(law_scores(study.trends), LAWS_TITLE)
        figure = Figure(figsize=(5.2, 4.6), layout="constrained")
        plot_predictions(study, ax=figure.add_subplot())
        report.figure(
            figure,
            "Predicted against simulated",
            "The trend was fitted to these same subvolumes, so new ones may scatter more.",
        )
    report.heading("Fractal dimensions")
    report.figure(
        (folder / "dimensions.png").read_bytes(),
        "Dimensions against porosity",
        "The fractal trend takes its dimensions from such regressions on porosity.",
    )


def _add_properties(report: Report, study: Study) -> None:
    ranges = property_ranges(study)
    if ranges.empty:
        return
    report.heading("Other properties")
    if study.archie is not None:
        report.answer(f"Archie's law: {describe_archie(study.archie)}.", study.archie.equation)
    report.table(ranges)
    # The page limits the height of a figure, so each row of panels is one.
    for names in panel_rows(study.table, study._PANELS):
        titles = ", ".join(study._PANELS[name][0] for name in names)
        figure = property_panels(study.table, study._PANELS, study.archie, [names])
        report.figure(figure, titles, "Against porosity.")


def _add_rock(report: Report, study: Study, rock: Rock) -> None:
    # A scan that stays in its file is not read whole for the sake of a picture.
    longest = _LONGEST_LAZY if isinstance(rock.pores, LazyArray) else _LONGEST
    starts = [max(length - longest, 0) // 2 for length in rock.pores.shape]
    middle = rock.crop(tuple(slice(start, start + longest) for start in starts))
    caption = "The axes are NumPy's. Pale patches are pores that the faces of the box cut."
    if middle.pores.shape != rock.pores.shape:
        shape = " × ".join(map(str, middle.pores.shape))
        caption += f" The left picture shows only the middle {shape} voxels."
    figure = Figure(figsize=(11, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_pores(middle, ax=left)
    plot_subvolumes(study, rock, ax=right)
    report.heading("The rock in 3D")
    report.figure(figure, "The pore space, and where the subvolumes lie", caption)


def _subvolume_table(study: Study) -> pd.DataFrame:
    table = study.table
    origins = table[["origin0", "origin1", "origin2"]].to_numpy()
    solved = np.where(table["blocked"], "blocked", "solved")
    kind = {"Rock": np.where(table["changed"], "changed", "scanned")} if "changed" in table else {}
    if kind:
        solved = np.where(table["unresolved"], "unresolved", solved)
    return pd.DataFrame(
        {
            "Origin": [",\N{NO-BREAK SPACE}".join(map(str, origin)) for origin in origins],
            **kind,
            "Porosity": table["porosity"],
            "Connected porosity": table["connected_porosity"],
            f"k ({study.unit})": permeability_in(study.unit, table),
            "State": np.where(table["converged"], solved, "NOT CONVERGED"),
            "Error": table["error"].map("{:.1e}".format),
            "Tortuosity": table["tortuosity"],
            "D_f": table["d_f"],
            "D_t": table["d_t"],
            "C_f": table["c_f"],
            "Mean pore diameter": table["pore_diameter_mean"],
        }
    )


def _add_recipe(report: Report, record: dict[str, Any]) -> None:
    settings = record["settings"]
    arguments = study_arguments(settings)
    call = ", ".join(f"{name}={value!r}" for name, value in arguments.items() if value is not None)
    labels = ", and that of its labels as float32" * ("labels_sha256" in record["input"])
    report.heading("To repeat this study")
    report.paragraph(
        "Read and segment the scan as recorded below, where the voxel size is in metres. It is the "
        f"same rock if the SHA-256 of numpy.packbits(rock.pores) agrees{labels}. Then run:"
    )
    report.code(f"study = drp.run_study(rock, {call})")
    report.record(record["input"], "Input")
    report.record(settings, "Settings")
    report.record(record["versions"] | {"python": platform.python_version()}, "Versions")
