"""The flags of a study's properties, which their own commands share."""

from collections.abc import Callable, Sequence
from typing import Any

import click
from click.core import ParameterSource

import drp
from drp.cli._help import Callback, titled
from drp.cli._options import flag_of, together, was_given
from drp.cli.scan._micro_option import parse_label
from drp.workflows.study._properties import OPTIONS, PROPERTIES
from drp.workflows.study._properties.elastic import parse_material
from drp.workflows.study._properties.record import ByLabel


def _label_flag(option: ByLabel) -> Callable[[Callback], Callback]:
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


def option_flags(*keys: str) -> Callable[[Callback], Callback]:
    """The flags of these options of the properties."""
    options = [(key, OPTIONS[key]) for key in keys]
    return together(
        *(_label_flag(o) if isinstance(o, ByLabel) else flag_of(key, o) for key, o in options)
    )


mineral_option = click.option(
    "--mineral",
    metavar="NAME|K,MU[,RHO]",
    help="The solid: quartz, calcite, dolomite, anhydrite, clay, or its moduli in GPa and its "
    "density in g/cm³.  [default: quartz, unless there is a --phase]",
)
property_options = titled(
    "Other properties",
    click.option(
        "--properties",
        multiple=True,
        metavar="NAME,...",
        help=f"Also compute any of {', '.join(PROPERTIES).replace('_', '-')}. The other options "
        "under this title belong to those, as in their own commands.",
    ),
    option_flags(*OPTIONS),
    mineral_option,
)


def gather_properties(options: dict[str, Any]) -> dict[str, Any]:
    """The command's options, with those above as the ``properties`` of `drp.run_study`."""
    from drp.workflows.study._properties.choice import property_name

    options = dict(options)
    flags = {key: getattr(option, "flag", key) for key, option in OPTIONS.items()}
    values = {key: options.pop(flag) for key, flag in flags.items()}
    given = {key: value for key, value in values.items() if was_given(flags[key])}
    given["moduli"] = _moduli(options.pop("mineral"), values["moduli"])
    given = {key: value for key, value in given.items() if value is not None and value is not False}
    names = [property_name(name) for name in ",".join(options["properties"]).split(",") if name]
    for key in given:
        owners = [name for name, each in PROPERTIES.items() if key in each.options]
        if not set(owners) & set(names):
            flag = "mineral or --phase" if key == "moduli" else flags[key]
            advice = f"--{flag} has no effect without --properties {' or '.join(owners)}."
            raise drp.InputError(advice.replace("_", "-"))
    properties = {
        name: {key: given[key] for key in PROPERTIES[name].options if key in given}
        for name in names
    }
    return options | {"properties": properties}


def _moduli(mineral: str | None, phases: dict[Any, Any] | None) -> Any:
    if mineral is None:
        return phases
    if phases is None:
        return parse_material(mineral)
    solid = {"solid": parse_material(mineral)}
    source = click.get_current_context().get_parameter_source
    if "solid" in phases and source("mineral") == source("phase"):
        raise drp.InputError("The solid is given twice: leave out --mineral or its --phase.")
    # The command line wins over a settings file.
    return phases | solid if source("mineral") == ParameterSource.COMMANDLINE else solid | phases
