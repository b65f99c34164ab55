"""The options that say how to read a well."""

from typing import Any

import click

import drp
from drp.cli._help import INTERVAL, READING_WELL, titled
from drp.cli.lab._options import READER_OPTIONS, pairs_option, table_options

well_options = titled(
    READING_WELL,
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
    titled(
        INTERVAL,
        click.option("--top", metavar="DEPTH", help="The first depth: metres, or as in 8100ft."),
        click.option("--base", metavar="DEPTH", help="The last depth to work on."),
        click.option(
            "--tops", metavar="FILE", help="A table of formation tops, for results by zone."
        ),
        click.option(
            "--tops-unit", metavar="UNIT", help="The unit of its depths.  [default: the well's]"
        ),
        click.option("--zone", metavar="NAME", help="Work on this zone of the tops alone."),
        click.option(
            "--lithology",
            metavar="ROCK[=WHERE]",
            multiple=True,
            help="Overrule the logs: everywhere, or as in salt=2005:2110 or limestone=ZONE.",
        ),
    ),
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
    tops, unit, zone = (options.pop(name) for name in ("tops", "tops_unit", "zone"))
    if tops is not None:
        read = read.with_tops(drp.read_tops(tops, read, unit=unit))
    elif unit is not None:
        raise drp.InputError("--tops-unit needs --tops.")
    for given in options.pop("lithology"):
        rock, _, where = given.partition("=")
        ends = [end.strip() or None for end in where.split(":")]
        is_zone = where and (len(ends) != 2 or where in read.zones)
        read = read.with_lithology(rock, *(read.zone(where) if is_zone else ends))
    if zone is not None:
        if options["top"] is not None or options["base"] is not None:
            raise drp.InputError("--zone sets the interval: leave out --top and --base.")
        options["top"], options["base"] = read.zone(zone)
    return (read.between(options.pop("top"), options.pop("base")) if cut else read), options
