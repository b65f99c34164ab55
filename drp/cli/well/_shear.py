"""drp well shear."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import json_option, print_result, was_given
from drp.cli.well._options import load_well, well_options

_FIT_OPTIONS = ("train", "method", "inputs", "network", "threshold", "seed")


@command("drp well shear well.las --train nearby.las --out vs-log", title="Model")
@well_options
@click.option(
    "--train", metavar="FILE", multiple=True, help="A well to learn from.  [default: WELL itself]"
)
@click.option("--model", metavar="FILE", help="Apply a saved model.json, and fit nothing.")
@click.option(
    "--method",
    type=click.Choice(["blend", "anchored", "line", "linear", "network"]),
    default="blend",
    help="The model that predicts Vs. All are validated.",
)
@click.option(
    "--input",
    "inputs",
    metavar="NAME",
    multiple=True,
    help="A standard curve to use beside vp.  [default: the usual logs]",
)
@click.option(
    "--network",
    type=click.Choice(["brief", "full", "none"]),
    default="brief",
    help="The training of the network: seconds, minutes as published, or none.",
)
@click.option("--threshold", default=0.5, help="The size of Pearson's r that selects an input.")
@click.option("--seed", default=0, help="Fixes the first weights and the batches of the network.")
@click.option("--level", default=0.95, help="The share of rows that the interval is to hold.")
@click.option("--out", metavar="DIR", help="A new or empty folder for the LAS, model and report.")
@json_option
@plain_console()
def shear(model: str | None, as_json: bool, **options: Any) -> None:
    """Predict shear velocity from the other logs.

    WELL is a LAS, DLIS, CSV or Excel file. The model learns from WELL's own Vs, or from the --train
    wells; then any Vs in WELL is a blind test. The reading options apply to WELL alone.
    """
    if model and any(map(was_given, _FIT_OPTIONS)):
        raise drp.InputError(
            "--model is fitted already: leave out --train, --method, --input, --network, "
            "--threshold and --seed."
        )
    fit = {name: options.pop(name) for name in _FIT_OPTIONS}
    fit["inputs"] = fit["inputs"] or None
    well, options = load_well(**options)
    log = drp.shear_log(well, model, **options) if model else drp.shear_log(well, **fit, **options)
    print_result(log, as_json, options["out"])
