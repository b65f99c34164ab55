"""drp well permeability."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._options import print_result
from drp.cli.well._options import load_well, well_options


@click.command()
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
@click.option("--trend-unit", metavar="UNIT", help="The unit of its K, if the trend gives none.")
@click.option("--out", metavar="DIR", help="A new or empty folder for LAS, tracks and a report.")
@well_options
@plain_console()
def permeability(**options: Any) -> None:
    """Turn a porosity log into a permeability log, by a saved trend.

    WELL is a LAS, CSV or Excel file. Depths whose porosity is outside the range that the trend was
    fitted on are flagged.
    """
    well, settings = load_well(**options)
    print_result(drp.permeability_log(well, **settings), False, settings["out"])
