"""drp well permeability."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command, titled
from drp.cli._options import json_option, print_result
from drp.cli.lab._options import pairs_option
from drp.cli.well._options import load_well, well_options


@command("drp well permeability well.las --trend berea --out k-log", title="Trend")
@click.option(
    "--trend",
    metavar="PATH",
    required=True,
    help="A saved trend, or the folder of drp study or drp trend.",
)
@click.option("--law", help="The law, where there are several.  [default: the best]")
@click.option("--rock", help="The rock, where the trends are of several.")
@click.option("--level", default=0.95, help="The probability that the band holds a new sample.")
@click.option("--voxel-size", metavar="LENGTH", help="For a trend in voxel units, such as 5.345um.")
@click.option("--trend-unit", metavar="UNIT", help="The unit of the trend's K, if it gives none.")
@titled(
    "Core plugs",
    click.option(
        "--cores", metavar="FILE", help="A table of plugs with depth and K, to score against."
    ),
    pairs_option(
        "--core-curve",
        "core_curves",
        "NAME=HEADER",
        "A column of that table, as in permeability=Kl.",
    ),
    pairs_option(
        "--core-unit", "core_units", "HEADER=UNIT", "The unit of a column, as in Depth=ft."
    ),
    click.option(
        "--core-shift",
        metavar="DEPTH|auto",
        default="0",
        help="Added to the cores' depths: metres, as in 4ft, or auto to match the porosities.",
    ),
)
@click.option("--out", metavar="DIR", help="A new or empty folder for LAS, tracks and a report.")
@well_options
@json_option
@plain_console()
def permeability(
    cores: str | None,
    core_curves: dict,
    core_units: dict,
    core_shift: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Turn a porosity or density log into a permeability log, by a saved trend.

    WELL is a LAS, DLIS, CSV or Excel file. Depths whose porosity is outside the range that the
    trend was fitted on are flagged.
    """
    well, settings = load_well(**options)
    if cores is None and (core_curves or core_units):
        raise drp.InputError("--core-curve and --core-unit need --cores.")
    plugs = None if cores is None else drp.read_well(cores, curves=core_curves, units=core_units)
    shift = 0 if core_shift == "0" else core_shift
    result = drp.permeability_log(well, cores=plugs, core_shift=shift, **settings)
    print_result(result, as_json, settings["out"])
