"""What every well job writes: a LAS file, its figures and a report.

A job calls `check_free` on its folder before it works, adds its results with `Well.with_curve`,
fills a `Report` with its own findings, and hands all that to `write_well_folder`.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import drp
from drp._files import FilePath
from drp._notes import doubts_in
from drp.io.wells._write import write_well
from drp.logs.well._well import Well, headline, overview
from drp.viz._report import Report
from drp.viz._style import png
from drp.viz.well._tracks import Track, plot_tracks
from drp.workflows._output import write_folder


def track_figure(
    well: Well, tracks: Sequence[Track | str | Sequence[str]] | None = None, **options: Any
) -> Figure:
    """`drp.plot_tracks` on a figure that needs no display and no closing."""
    return plot_tracks(well, tracks, figure=Figure(), **options)


def well_title(job: str, well: Well) -> str:
    return f"{job}: {well.name or Path(well.source.split(' + ')[0]).name}"


def write_well_folder(
    out: FilePath,
    well: Well,
    report: Report,
    *,
    figures: Mapping[str, tuple[Figure, str]],
    assumed: Mapping[str, Any] | None = None,
    files: Mapping[str, Any] | None = None,
    zones: pd.DataFrame | None = None,
) -> Path:
    """Write well.las, NAME.png for each figure, report.html and any further files.

    Args:
        out: A new or empty folder.
        well: The well with its result curves.
        report: The job's findings. The figures, what was assumed, the curves added and what was
            read are appended to it.
        figures: Each figure with its caption, by file name; the track plot is "tracks".
        assumed: The settings and defaults that the results rest on.
        files: Tables and records by their whole name, as for `write_folder`.
        zones: The results by zone, for the report and for zones.csv.
    """
    files = {"well.las": partial(write_well, well), **(files or {})}
    if zones is not None:
        report.heading("Medians by zone")
        report.table(zones)
        files["zones.csv"] = zones
    report.heading("Figures")
    for name, (figure, caption) in figures.items():
        files[f"{name}.png"] = picture = png(figure)
        report.figure(picture, name.replace("_", " ").capitalize(), caption)
    _append_record(report, well, assumed)
    return write_folder(out, files | {"report.html": report.html()})


def _append_record(report: Report, well: Well, assumed: Mapping[str, Any] | None) -> None:
    if assumed:
        report.heading("What was assumed")
        report.facts(assumed)
    added = [
        (name, well.units[name], int(well.curves[name].count()), well.descriptions[name])
        for name in well.curves
        if name in well._results
    ]
    if added:
        report.heading("Curves added to well.las")
        report.table(pd.DataFrame(added, columns=["curve", "unit", "values", "description"]))
    report.heading("What was read")
    report.facts({"File": well.source, "Well": headline(well), "drp": drp.__version__})
    report.table(overview(well))
    doubts = doubts_in(well.notes)
    report.warnings("In doubt", doubts)
    report.notes(note for note in well.notes if note not in doubts)
