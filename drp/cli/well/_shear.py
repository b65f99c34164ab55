"""drp well shear."""

import json
from typing import Any

import click
from click.core import ParameterSource

import drp
from drp.cli._console import plain_console, say
from drp.cli.well._options import load_well, well_options

_FIT_OPTIONS = ("method", "inputs", "network", "threshold", "seed")


@click.command()
@well_options
@click.option(
    "--train", metavar="FILE", multiple=True, help="A well to learn from.  [default: WELL itself]"
)
@click.option("--model", metavar="FILE", help="Apply a saved model.json, and fit nothing.")
@click.option(
    "--method",
    type=click.Choice(["blend", "anchored", "line", "linear", "network"]),
    default="blend",
    help="What predicts. All are validated.",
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
    help="Its training: seconds, minutes as published, or none.",
)
@click.option("--threshold", default=0.5, help="The size of Pearson's r that selects an input.")
@click.option("--seed", default=0, help="For the network.")
@click.option("--level", default=0.95, help="The share of rows that the interval is to hold.")
@click.option("--out", metavar="DIR", help="A new or empty folder for the LAS, model and report.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@plain_console()
def shear(
    train: tuple[str, ...],
    model: str | None,
    level: float,
    out: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Predict shear velocity from the other logs.

    WELL is a LAS, CSV or Excel file. The model learns from WELL's own Vs, or from the --train
    wells; then any Vs in WELL is a blind test. The reading options apply to WELL alone.
    """
    from drp.logs.shear._model import check_level
    from drp.workflows.study._folder import check_free
    from drp.workflows.wells._shear import predict_along, write_shear_log

    source = click.get_current_context().get_parameter_source
    if model and any(source(name) != ParameterSource.DEFAULT for name in ("train", *_FIT_OPTIONS)):
        raise drp.InputError(
            "--model is fitted already: leave out --train, --method, --input, --network, "
            "--threshold and --seed."
        )
    check_level(level)
    folder = None if out is None else check_free(out)
    settings = {name: options.pop(name) for name in _FIT_OPTIONS}
    settings["inputs"] = settings["inputs"] or None
    well, _ = load_well(**options)
    well.require("vp", purpose="Predicting Vs")
    if model:
        fitted = drp.ShearModel.load(model)
    else:
        wells = [drp.read_well(file) for file in train] or [well]
        for each in wells:
            each.require("vp", "vs", purpose="Without --model or other --train wells, a fit")
        fitted = drp.fit_shear(wells, **settings)
    log = predict_along(well, fitted, level, scored=bool(model or train))
    if folder is not None:
        write_shear_log(log, folder)
        say(f"Written to {folder}")
    print(json.dumps(log.to_dict(), indent=2, allow_nan=False) if as_json else log.summary())
