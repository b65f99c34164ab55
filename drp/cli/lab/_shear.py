"""drp shear."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console, say
from drp.cli.lab._cores import json_option, pairs_option, print_json
from drp.cli.lab._trend import READER_OPTIONS, table_options


@click.command()
@click.argument("table")
@pairs_option("--column", "columns", "NAME=HEADER", "The column of porosity, clay or vs.")
@pairs_option("--unit", "units", "NAME=UNIT", "The true unit of one of those, as in vs=m/s.")
@pairs_option("--where", "where", "HEADER=VALUE", "Keep only these rows, as in pressure=40.")
@click.option("--clusters", default=2, help="Rock types for the fuzzy fit; 1 leaves it out.")
@click.option(
    "--marker", "markers", metavar="HEADER", multiple=True, help="A column that tells them apart."
)
@click.option("--seed", default=0, help="For the folds and the fuzzy fit.")
@table_options
@click.option("--out", metavar="DIR", help="A new or empty folder for the tables and 1:1 plots.")
@json_option
@plain_console()
def shear(table: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Fit shear velocity to the porosity and clay of samples.

    TABLE is a CSV or Excel file with a row for each sample. For logs, see `drp well shear`.
    """
    from drp.workflows.lab import _shear as job
    from drp.workflows.study._folder import check_free

    folder = None if out is None else check_free(out)
    reader = {name: options.pop(name) for name in READER_OPTIONS}
    where = list(options["where"])
    expect = [*options["columns"].values(), *options["markers"], *where]
    read = drp.read_table(table, expect=expect, text_columns=where, **reader)
    fit = job.calibrate_table(read, **options)
    if folder is not None:
        job.write_shear_calibration(fit, folder)
        say(f"Written to {folder}")
    if as_json:
        print_json(job.calibration_record(fit))
    else:
        print(fit.summary())
