"""The options of drp study that add properties."""

from typing import Any

import click
from click.core import ParameterSource

import drp
from drp.cli._options import together
from drp.cli.scan._elastic import parse_material
from drp.cli.scan._label_option import conductivity_option, label_option

property_options = together(
    click.option(
        "--properties",
        multiple=True,
        metavar="NAME,...",
        help="Also compute any of formation-factor, elastic-moduli, drainage and "
        "relative-permeability. The next nine options belong to those, as in their own commands.",
    ),
    conductivity_option,
    click.option(
        "--mineral",
        metavar="NAME|K,MU[,RHO]",
        help="The solid.  [default: quartz, unless there is a --phase]",
    ),
    label_option(
        "--phase",
        parse_material,
        metavar="LABEL=MATERIAL",
        example="1=quartz or 1=37,44,2.65",
        help="What a label or named phase is made of, as in 1=clay or pore=water. Repeat it.",
    ),
    click.option(
        "--fluids",
        type=click.Choice(["air-water", "oil-water", "mercury"]),
        help="The fluids of the drainage.  [default: air-water]",
    ),
    click.option("--tension", type=float, help="Their interfacial tension in N/m."),
    click.option("--contact-angle", type=float, help="Their contact angle in degrees."),
    click.option("--trapping", is_flag=True, help="Trap the wetting phase where it is cut off."),
    click.option("--saturations", type=int, help="How many to solve in each cube.  [default: 10]"),
    click.option("--film-conductivity", type=float, help="That of drained voxels at a wall."),
)

_PASSED_ON = (
    *("conductivity", "fluids", "tension", "contact_angle"),
    *("trapping", "saturations", "film_conductivity"),
)


def gather_properties(options: dict[str, Any]) -> dict[str, Any]:
    """The command's options, with those above as the ``properties`` of `drp.run_study`."""
    from drp.workflows.study._properties import PROPERTIES
    from drp.workflows.study._property_choice import option_names, property_name

    options = dict(options)
    given = {name: options.pop(name) for name in _PASSED_ON}
    given["moduli"] = _moduli(options.pop("mineral"), options.pop("phase"))
    given = {
        name: value for name, value in given.items() if value is not None and value is not False
    }
    names = [property_name(name) for name in ",".join(options["properties"]).split(",") if name]
    for option in given:
        owners = [name for name in PROPERTIES if option in option_names(name)]
        if not set(owners) & set(names):
            flag = "mineral or --phase" if option == "moduli" else option
            advice = f"--{flag} has no effect without --properties {' or '.join(owners)}."
            raise drp.InputError(advice.replace("_", "-"))
    properties = {
        name: {option: given[option] for option in option_names(name) if option in given}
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
