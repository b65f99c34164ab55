"""Options that give something to each of some labels, as in ``--conductivity 1=0.04``."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from drp.cli._options import Command
from drp.cli.scan._micro_option import parse_label


def label_option(
    flag: str, convert: Callable[[str], Any], *, metavar: str, example: str, help: str
) -> Callable[[Command], Command]:
    """An option that may be repeated. Its value is a dict by label or name, or None."""

    def parse(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> Any:
        values = {}
        for text in texts:
            try:
                name, value = filter(None, (part.strip() for part in text.split("=", 1)))
                label, converted = parse_label(name.lower()), convert(value)
            except ValueError:
                raise click.BadParameter(f"write it as {example}, not {text!r}.") from None
            if label in values:
                raise click.BadParameter(f"{name} is given twice.")
            values[label] = converted
        return values or None

    return click.option(flag, multiple=True, callback=parse, metavar=metavar, help=help)


conductivity_option = label_option(
    "--conductivity",
    float,
    metavar="LABEL=VALUE",
    example="1=0.04 or solid=0.001",
    help="The conductivity of a label or named phase, as in 1=0.04. Repeat it for more.  "
    "[default: 1 for the pores, 0 for the rest]",
)
