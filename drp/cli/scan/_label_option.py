"""Options that give something to each of some labels, as in ``--conductivity 1=0.04``."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from drp.cli._options import Command
from drp.cli.scan._micro_option import parse_label
from drp.workflows.study._properties.record import ByLabel


def label_option(option: ByLabel) -> Callable[[Command], Command]:
    """An option that may be repeated. Its value is a dict by label or name, or None."""

    def parse(_context: click.Context, _option: click.Parameter, texts: Sequence[str]) -> Any:
        values = {}
        for text in texts:
            try:
                name, value = filter(None, (part.strip() for part in text.split("=", 1)))
                label, converted = parse_label(name.lower()), option.type(value)
            except ValueError:
                raise click.BadParameter(f"write it as {option.example}, not {text!r}.") from None
            if label in values:
                raise click.BadParameter(f"{name} is given twice.")
            values[label] = converted
        return values or None

    return click.option(
        f"--{option.flag}", multiple=True, callback=parse, metavar=option.metavar, help=option.help
    )
