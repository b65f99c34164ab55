"""The report.html of an analysis."""

import re

import pandas as pd

from drp import __version__
from drp._notes import doubts_in
from drp.image._rock import Rock
from drp.image._walls.surface import Walls
from drp.simulate.flow._result import Flow
from drp.viz._report import Report
from drp.viz.scan._analysis import budget_figure, flow_figure, walls_figure
from drp.workflows.analysis._result import Analysis, share


def analysis_report(result: Analysis, rock: Rock, walls: Walls, flow: Flow) -> str:
    """The page. ``flow`` holds the fields to show."""
    name = re.split(r"[/\\]", (rock.source or "an image").rstrip("/\\"))[-1]
    report = Report(f"Analysis of {name}")
    report.answer(f"The permeability along axis {result.axis} is {result._permeability}.")
    doubts = doubts_in(result.notes)
    report.warnings("Before you use this", doubts)
    report.facts(result._facts())
    report.notes(note for note in result.notes if note not in doubts)

    report.heading("Segmentation")
    report.figure(
        walls_figure(rock, walls),
        "The wall in the middle slice across each axis",
        "The line is the smooth wall that was solved between. Check that it follows the pores. "
        "The lower row shows a part of each slice, voxel by voxel.",
    )
    if not result.blocked:
        report.heading("Flow")
        report.figure(
            flow_figure(flow),
            "Speed and pressure",
            "For water under a pressure drop of 1 Pa. The speed is the highest along each line of "
            "sight, so it shows the paths that carry the flow.",
        )
        _add_budget(report, result)

    report.heading("To repeat this analysis")
    report.record({"source": rock.source, "voxel_size": rock.voxel_size}, "Input")
    report.record(rock.segmentation, "Segmentation")
    if result.scanner:
        found = {name: float(f"{value:.4g}") for name, value in result.scanner.items()}
        report.record(found, "Scanner, as found from the scan")
    report.record({"axis": result.axis, "boundary": result.boundary, "drp": __version__}, "Solve")
    return report.html()


def _add_budget(report: Report, result: Analysis) -> None:
    relative = {"Permeability": result.k_voxel, "Formation factor": result.formation_factor}
    terms = {name: {**each.budget, "sample size": each.scatter} for name, each in relative.items()}
    report.heading("Budget")
    report.figure(
        budget_figure(terms),
        "Where the doubt comes from",
        "The first three bars are half-widths at 95%, and make up the interval. The last is the "
        "standard deviation between samples of this size, which is not part of it.",
    )
    porosity = [*result.porosity.budget.values(), result.porosity.scatter]
    columns = {
        "Source": [name.capitalize() for name in terms["Permeability"]],
        "Porosity": [f"{term:.4f}" if term >= 0 else "–" for term in porosity],
        **{
            name: [share(term) if term >= 0 else "–" for term in each.values()]
            for name, each in terms.items()
        },
    }
    report.table(pd.DataFrame(columns))
    report.paragraph(
        "The intervals are for the scanned volume alone. A plug can differ from its scan by a "
        "factor of several, through layering, clay and pores finer than a voxel."
    )
