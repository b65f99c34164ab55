"""drp well info."""

from typing import Any

import click

import drp
from drp._files import FIGURE_TYPES, as_target, written_aside
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import json_option, print_result
from drp.cli.well._options import load_well, well_options


@command("drp well info well.las --curve porosity=PHIE --plot tracks.png")
@well_options
@click.option("--plot", metavar="FILE", help="Draw the usual logs to a .png, .pdf or .svg file.")
@click.option("--save", metavar="FILE", help="Write the well to a new .las, .csv or .xlsx file.")
@json_option
@plain_console()
def info(plot: str | None, save: str | None, as_json: bool, **options: Any) -> None:
    """Say how a well is read: its curves, units, lithology and zones.

    WELL is a LAS, DLIS, CSV or Excel file.
    """
    from drp.viz._style import save_figure
    from drp.viz.well._tracks import lithology_track, usual_tracks
    from drp.workflows.wells._folder import track_figure
    from drp.workflows.wells._overview import WellOverview

    picture = None if plot is None else as_target(plot, FIGURE_TYPES)
    copy = None if save is None else as_target(save, (".las", ".csv", ".xlsx"))
    if copy is not None and copy.exists():
        raise drp.InputError(f"{copy} exists already. Choose another name.")
    well, _ = load_well(**options)
    if picture is not None:
        save_figure(track_figure(well, [*lithology_track(well), *usual_tracks(well)]), picture)
    if copy is not None:
        with written_aside(copy, overwrite=False) as file:
            drp.write_well(well, file)
    print_result(WellOverview(well), as_json, picture, copy)
