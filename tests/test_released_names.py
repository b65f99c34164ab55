"""No released name, argument or flag may vanish, move or change its default.

``released_names.txt`` lists them, one to a line. At a release, add the new ones with

    python tests/test_released_names.py
"""

import dataclasses
import inspect
from pathlib import Path

import click

import drp
from drp import units
from drp.cli._main import main

LIST = Path(__file__).with_name("released_names.txt")


def arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, each in enumerate(parameters):
        if each.name.startswith("_") or each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            continue
        place = "" if each.kind == each.KEYWORD_ONLY else f"{position}: "
        yield f"{name}({each.name})"
        yield f"{name}({place}{each.name})"
        if isinstance(each.default, str | int | float | tuple | None):
            yield f"{name}({each.name}={each.default!r})"


def members(name, kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    own = {key for base in kind.__mro__ if base.__module__.startswith("drp") for key in vars(base)}
    for member in own | {field.name for field in fields}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if callable(method := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", method)
    if fields:
        yield from arguments(name, kind)


def flags(name, command):
    yield name
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} {flag if flag.startswith('-') else flag.upper()}"
            if isinstance(parameter.type, click.Choice):
                yield from (f"{name} {flag} {choice}" for choice in parameter.type.choices)
            if isinstance(parameter.default, str | int | float) and parameter.default is not False:
                yield f"{name} {flag}={parameter.default}"
    for word, child in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", child)


def public_names():
    yield from flags("drp", main)
    yield from (f"drp.units.{name}" for name in vars(units) if name == "MILLIDARCY")
    for name in drp.__all__:
        value = getattr(drp, name)
        yield f"drp.{name}"
        if inspect.isclass(value):
            yield from members(f"drp.{name}", value)
        elif callable(value):
            yield from arguments(f"drp.{name}", value)


def released():
    return set(LIST.read_text(encoding="utf-8").splitlines())


def test_every_released_name_argument_and_flag_is_still_there():
    assert len(released()) > 1000
    assert sorted(released() - set(public_names())) == []


if __name__ == "__main__":
    LIST.write_text("\n".join(sorted(released() | set(public_names()))) + "\n", encoding="utf-8")
