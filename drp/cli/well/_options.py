"""The options that say how to read a well."""

from typing import Any

import click

import drp
from drp.cli._options import together
from drp.cli.lab._options import READER_OPTIONS, pairs_option, table_options

well_options = together(
    click.argument("well"),
    click.option(
        "--join", metavar="FILE", multiple=True, help="Another file of the well, joined by depth."
    ),
    pairs_option(
        "--curve",
        "curves",
        "NAME=MNEMONIC",
        "The curve for a standard name, as in porosity=PHIE; vs= leaves one out.",
    ),
    pairs_option("--unit", "units", "MNEMONIC=UNIT", "The true unit of a curve, as in DT=us/m."),
    click.option(
        "--null", "nulls", type=float, multiple=True, help="Another number that means no value."
    ),
    click.option("--top", type=float, metavar="METRES", help="The first depth to work on."),
    click.option("--base", type=float, metavar="METRES", help="The last depth to work on."),
    table_options,
)


def load_well(well: str, *, cut: bool = True, **options: Any) -> tuple["drp.Well", dict[str, Any]]:
    """The well that the options describe, and the options that are left.

    With ``cut=False`` the whole well comes back, and "top" and "base" stay among the options.
    """
    from drp.io.wells._read import read_joined

    curves = {name: mnemonic or None for name, mnemonic in options.pop("curves").items()}
    reader = {name: options.pop(name) for name in ("units", "nulls", *READER_OPTIONS)}
    read = read_joined([well, *options.pop("join")], curves=curves, **reader)
    return (read.between(options.pop("top"), options.pop("base")) if cut else read), options
