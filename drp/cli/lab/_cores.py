"""drp cores, drp compression and drp correlations."""

from typing import Any

import click

import drp
from drp._files import FIGURE_TYPES, as_target
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import json_option, print_result
from drp.cli.lab._options import pairs_option, table_options

_TEST_OPTIONS = ("stress", "strain", "stress_unit", "strain_unit", "diameter_mm", "length_mm")


@command("drp cores plugs.csv --where rock=limestone --out calibration", title="Columns and rows")
@click.argument("table")
@pairs_option(
    "--column",
    "columns",
    "NAME=HEADER",
    "The column of a quantity, as in vp=Velocity; vs= leaves one out.",
)
@pairs_option("--unit", "units", "NAME=UNIT", "The true unit of a quantity, as in ucs=psi.")
@pairs_option("--where", "where", "HEADER=VALUE", "Keep only these rows, as in rock=limestone.")
@table_options
@click.option("--out", metavar="DIR", help="A new or empty folder for the calibration.")
@json_option
@plain_console()
def cores(
    table: str,
    columns: dict[str, str],
    units: dict[str, str],
    where: dict[str, str],
    out: str | None,
    as_json: bool,
    **reader: Any,
) -> None:
    """Rank the routes to UCS and static modulus against cores.

    TABLE is a CSV or Excel file with a row for each core. Its quantities are ucs, young_static,
    young_dynamic, vp, vs, density and porosity; any may be missing.
    """
    expect = [*filter(None, columns.values()), *where]
    read = drp.read_table(table, expect=expect, text_columns=list(where), **reader)
    named = {name: header or None for name, header in columns.items()}
    calibration = drp.calibrate_cores(read, columns=named, units=units, where=where, out=out)
    print_result(calibration, as_json, out)


@command("drp compression test.csv --plot curve.png", title="The test")
@click.argument("table")
@click.option("--stress", metavar="COLUMN", help="Axial stress, or load.  [default: detected]")
@click.option(
    "--strain", metavar="COLUMN", help="Axial strain, or shortening.  [default: detected]"
)
@click.option("--stress-unit", help="Such as MPa, psi or kN.  [default: the table's]")
@click.option(
    "--strain-unit", help="Such as %, microstrain, fraction or mm.  [default: the table's]"
)
@click.option("--diameter-mm", type=float, help="The sample's diameter, for a load.")
@click.option("--length-mm", type=float, help="The sample's length, for a shortening.")
@table_options
@click.option("--plot", metavar="FILE", help="Draw the curve to a .png, .pdf or .svg file.")
@json_option
@plain_console()
def compression(table: str, plot: str | None, as_json: bool, **options: Any) -> None:
    """Find UCS and static modulus in a stress-strain table.

    TABLE is the CSV or Excel record of one uniaxial compression test.
    """
    picture = None if plot is None else as_target(plot, FIGURE_TYPES)
    settings = {name: options.pop(name) for name in _TEST_OPTIONS}
    expect = list(filter(None, [settings["stress"], settings["strain"]]))
    test = drp.compression_test(drp.read_table(table, expect=expect, **options), **settings)
    if picture is not None:
        from matplotlib.figure import Figure

        from drp.viz._style import save_figure

        figure = Figure(layout="constrained")
        drp.plot_compression_test(test, ax=figure.add_subplot())
        save_figure(figure, picture, 200)
    print_result(test, as_json, picture)


@command("drp correlations ucs")
@click.argument("quantity", required=False)
@json_option
@plain_console()
def correlations(quantity: str | None, as_json: bool) -> None:
    """List the published correlations for Vs, modulus and strength.

    QUANTITY, such as vs, young_static or ucs, keeps those that predict it.
    """
    from drp import _result

    records = list(drp.correlations(quantity).values())
    print(_result.as_json(records) if as_json else "\n".join(each.summary() for each in records))
