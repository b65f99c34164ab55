"""Checking which properties a user asks of a study."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from drp.errors import InputError
from drp.image._rock import Rock
from drp.workflows.study._properties import PROPERTIES
from drp.workflows.study._property_options import Options

PropertyChoice = str | Iterable[str] | Mapping[str, Mapping[str, Any] | None]


def property_name(given: object) -> str:
    name = given.strip().lower().replace("-", "_") if isinstance(given, str) else None
    if name not in PROPERTIES:
        hint = " Micro-porous flow is asked for with micro= (--micro)." * (name == "micro")
        raise InputError(f"A study's properties are {', '.join(PROPERTIES)}, not {given!r}.{hint}")
    return name


def option_names(name: str) -> list[str]:
    return list(inspect.signature(PROPERTIES[name].check).parameters)[1:]


def asked_properties(choice: PropertyChoice | None) -> dict[str, Options]:
    """The properties by their proper names, with the options that were given."""
    if choice is None:
        return {}
    if not isinstance(choice, Mapping):
        listed = isinstance(choice, Iterable) and not isinstance(choice, str)
        choice = dict.fromkeys(map(property_name, choice if listed else [choice]))
    asked = {}
    for given, options in choice.items():
        name, options = property_name(given), {} if options is None else options
        if name in asked:
            raise InputError(f"The property {name} is given twice.")
        if not isinstance(options, Mapping) or set(options) - set(option_names(name)):
            raise InputError(
                f"In a study, the options of {name} are a dict with any of "
                f"{', '.join(map(repr, option_names(name)))}, not {options!r}."
            )
        asked[name] = dict(options)
    return asked


def chosen_properties(rock: Rock, asked: Mapping[str, Options]) -> dict[str, Options]:
    """The properties with their options as they are stored, in the order of their columns."""
    chosen = {name: PROPERTIES[name].check(rock, **options) for name, options in asked.items()}
    if len({options["trapping"] for options in chosen.values() if "trapping" in options}) > 1:
        raise InputError(
            "The drainage and the relative permeability of a study follow one drainage: "
            "give both the same trapping."
        )
    return {name: chosen[name] for name in PROPERTIES if name in chosen}
