"""What every well job writes: a LAS file, its figures and a report.

A job calls `check_free` on its folder before it works, adds its results with `Well.with_curve`,
fills a `Report` with its own findings, and hands all that to `write_well_folder`.
"""

import io
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import drp
from drp.io._target import folder_beside
from drp.io.tables._write import write_table
from drp.io.wells._write import write_well
from drp.logs.well._well import Well, headline, overview
from drp.viz._report import Report
from drp.viz.well._tracks import Track, plot_tracks
from drp.workflows.study._folder import check_free

_DOTS_PER_INCH = 150


def track_figure(
    well: Well, tracks: Sequence[Track | str | Sequence[str]] | None = None, **options: Any
) -> Figure:
    """`drp.plot_tracks` on a figure that needs no display and no closing."""
    return plot_tracks(well, tracks, figure=Figure(), **options)


def well_title(job: str, well: Well) -> str:
    return f"{job}: {well.name or Path(well.source.split(' + ')[0]).name}"


def write_well_folder(
    out: str | os.PathLike[str],
    well: Well,
    report: Report,
    *,
    figures: Mapping[str, tuple[Figure, str]],
    assumed: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    texts: Mapping[str, str] | None = None,
) -> Path:
    """Write well.las, NAME.png for each figure, NAME.csv for each table, and report.html.

    Args:
        out: A new or empty folder.
        well: The well with its result curves.
        report: The job's findings. The figures, what was assumed, the curves added and what was
            read are appended to it.
        figures: Each figure with its caption, by file name; the track plot is "tracks".
        assumed: The settings and defaults that the results rest on.
        tables: Tables by file name, without the ending.
        texts: Further files, such as JSON or TOML, by their whole name.
    """
    folder = check_free(out)
    # Written aside first, so that a failure leaves the folder free for another try.
    with folder_beside(folder / "report.html") as aside:
        write_well(well, aside / "well.las")
        for name, table in (tables or {}).items():
            write_table(table, aside / f"{name}.csv")
        for name, text in (texts or {}).items():
            (aside / name).write_text(text, encoding="utf-8")
        if figures:
            report.heading("Figures")
        for name, (figure, caption) in figures.items():
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH)
            (aside / f"{name}.png").write_bytes(picture.getvalue())
            report.figure(picture.getvalue(), name.replace("_", " ").capitalize(), caption)
        _append_record(report, well, assumed)
        (aside / "report.html").write_text(report.html(), encoding="utf-8", errors="replace")
        for file in sorted(aside.iterdir()):
            file.replace(folder / file.name)
    return folder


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
    report.warnings("In doubt", well._doubts)
    report.notes(note for note in well.notes if note not in well._doubts)


def well_record(well: Well) -> dict[str, Any]:
    """How a well was read, as JSON data."""
    standard = {
        row.pop("name"): {
            key.replace(" ", "_"): None if isinstance(value, float) and math.isnan(value) else value
            for key, value in row.items()
        }
        for row in overview(well).to_dict("records")
    }
    return {
        "name": well.name,
        "source": well.source,
        "rows": len(well.table),
        "standard": standard,
        "units": well.units,
        "notes": list(well.notes),
    }
