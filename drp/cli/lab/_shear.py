"""drp shear."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command, titled
from drp.cli._options import json_option, print_result
from drp.cli.lab._options import READER_OPTIONS, pairs_option, table_options


@command("drp shear plugs.csv --unit clay=% --out shear", title="Columns and rows")
@click.argument("table")
@pairs_option("--column", "columns", "NAME=HEADER", "The column of porosity, clay or vs.")
@pairs_option("--unit", "units", "NAME=UNIT", "The true unit of a column, as in vs=m/s.")
@pairs_option("--where", "where", "HEADER=VALUE", "Keep only these rows, as in pressure=40.")
@titled(
    "Fit",
    click.option("--clusters", default=2, help="Rock types for the fuzzy fit; 1 leaves it out."),
    click.option(
        "--marker",
        "markers",
        metavar="HEADER",
        multiple=True,
        help="A column that tells the rock types apart.",
    ),
    click.option("--seed", default=0, help="Fixes the folds and the fuzzy fit."),
)
@table_options
@click.option("--out", metavar="DIR", help="A new or empty folder for the tables and 1:1 plots.")
@json_option
@plain_console()
def shear(table: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Fit shear velocity to the porosity and clay of samples.

    TABLE is a CSV or Excel file with a row for each sample. For logs, see `drp well shear`.
    """
    from drp.workflows.lab._shear import calibrate_table

    reader = {name: options.pop(name) for name in READER_OPTIONS}
    where = list(options["where"])
    expect = [*options["columns"].values(), *options["markers"], *where]
    read = drp.read_table(table, expect=expect, text_columns=where, **reader)
    print_result(calibrate_table(read, out=out, **options), as_json, out)
