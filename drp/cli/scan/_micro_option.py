"""The option that makes a label micro-porous."""

from collections.abc import Sequence

import click


def _parse(_context: click.Context, _option: click.Parameter, given: Sequence[str]) -> object:
    """The ``micro=`` of `drp.permeability`, from texts such as ``1:0.2:10mD``."""
    micro: dict[float | str, tuple[float, str]] = {}
    for text in given:
        try:
            name, porosity, permeability = (part.strip() for part in text.split(":"))
            fraction = float(porosity.removesuffix("%")) / (100 if "%" in porosity else 1)
        except ValueError:
            raise click.UsageError(
                f"--micro takes LABEL:POROSITY:PERMEABILITY, such as 1:0.2:10mD, not {text!r}."
            ) from None
        label = parse_label(name)
        if label in micro:
            raise click.UsageError(f"--micro is given twice for the label {name}.")
        micro[label] = fraction, permeability
    return micro or None


def parse_label(name: str) -> float | str:
    for kind in (int, float):
        try:
            return kind(name)
        except ValueError:
            continue
    return name


micro_option = click.option(
    "--micro",
    multiple=True,
    callback=_parse,
    metavar="LABEL:POROSITY:K",
    help="A micro-porous label with its porosity and permeability, such as 1:0.2:10mD. "
    "Repeat it for more labels.",
)
