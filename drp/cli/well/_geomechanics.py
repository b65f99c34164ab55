"""drp well geomechanics."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command, titled
from drp.cli._options import json_option, print_result
from drp.cli.well._options import load_well, well_options

_MINERALS = ("quartz", "carbonate", "clay")


def _parse_bounds(_context: click.Context, _option: click.Parameter, text: str) -> Any:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        return text


@command("drp well geomechanics well.las --ucs bradford --out strength", title="Correlations")
@well_options
@click.option("--out", metavar="DIR", required=True, help="A new or empty folder for the results.")
@click.option("--calibration", metavar="PATH", help="The folder or file that drp cores wrote.")
@click.option(
    "--young-static",
    metavar="NAME",
    multiple=True,
    help="A correlation for the static modulus; see drp correlations.",
)
@click.option("--ucs", metavar="NAME", multiple=True, help="A correlation for UCS.")
@click.option(
    "--shear",
    metavar="NAME|FILE",
    help="A correlation or a saved model for missing Vs.  [default: fitted to the well's own Vs, "
    "or else by lithology]",
)
@titled(
    "Brittleness",
    click.option("--quartz", metavar="MNEMONIC", multiple=True, help="A curve of quartz volume."),
    click.option(
        "--carbonate",
        metavar="MNEMONIC",
        multiple=True,
        help="A curve of carbonate volume; several add up.",
    ),
    click.option("--clay", metavar="MNEMONIC", multiple=True, help="A curve of clay volume."),
    click.option(
        "--brittleness-bounds",
        default="rickman",
        metavar="BOUNDS",
        callback=_parse_bounds,
        help="rickman, interval, or the limits of Ed and Poisson's ratio, as in 10,80,0.15,0.4.",
    ),
)
@json_option
@plain_console()
def geomechanics(out: str, as_json: bool, **options: Any) -> None:
    """Compute moduli, strength and brittleness along a well.

    WELL is a LAS, DLIS, CSV or Excel file with a sonic log. Each row takes the first correlation
    whose inputs it has: those named, the calibration's, then a default for its lithology.
    """
    minerals = {group: curves for group in _MINERALS if (curves := options.pop(group))}
    well, options = load_well(cut=False, **options)
    result = drp.geomechanics(well, out=out, minerals=minerals or None, **options)
    print_result(result, as_json, out)
