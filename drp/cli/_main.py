"""The drp command.

The library is reached through the lazy ``drp`` namespace, so that ``drp --help`` is quick.
"""

import copy
from itertools import chain
from typing import Any

import click

import drp
from drp.cli._console import explained_early_ends, spell_out_on_console
from drp.cli._help import Command
from drp.cli.lab._cores import compression, cores, correlations
from drp.cli.lab._shear import shear
from drp.cli.lab._trend import trend
from drp.cli.scan._analyse import analyse
from drp.cli.scan._elastic import elastic_moduli
from drp.cli.scan._formation_factor import formation_factor
from drp.cli.scan._info import info
from drp.cli.scan._permeability import permeability
from drp.cli.scan._pore_sizes import pore_sizes
from drp.cli.scan._representative import representative
from drp.cli.scan._segment import segment
from drp.cli.scan._study import demo, study
from drp.cli.scan._two_phase import drainage, relative_permeability
from drp.cli.scan._upscale import upscale
from drp.cli.scan._view import export, view
from drp.cli.well import _geomechanics as _well_geomechanics
from drp.cli.well import _info as _well_info
from drp.cli.well import _permeability as _well_permeability
from drp.cli.well import _shear as _well_shear
from drp.cli.well import _substitute as _well_substitute


def _refuse_repeats(command: click.Command, context: click.Context, args: list[str]) -> None:
    """Click keeps only the last value of an option that takes one."""
    single = [
        each for each in command.params if isinstance(each, click.Option) and not each.multiple
    ]
    collecting = copy.copy(command)
    collecting.params = [copy.copy(each) for each in command.params]
    for each in collecting.params:
        each.multiple = isinstance(each, click.Option)
    try:
        given = collecting.make_parser(context).parse_args(list(args))[0]
    except click.UsageError:
        return  # The real parser says what is wrong.
    for option in single:
        values = given.get(str(option.name))
        if isinstance(values, list) and any(value != values[0] for value in values):
            flags = "/".join(option.opts + option.secondary_opts)
            raise click.UsageError(f"{flags} takes one value, but is given several.", context)


class _InSections(Command, click.Group):
    """Lists its commands under titles, each with the whole of its first sentence."""

    def __init__(self, *, sections: dict[str, list[click.Command]], **options: Any) -> None:
        super().__init__(commands=list(chain(*sections.values())), **options)
        self.sections = sections

    def main(self, *args: Any, **options: Any) -> Any:
        # Before parsing, which prints help and usage errors.
        spell_out_on_console()
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with explained_early_ends():
            return super().invoke(ctx)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None and not isinstance(command, click.Group):
            _refuse_repeats(command, click.Context(command, ctx, name), rest)
        return name, command, rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        super().format_options(ctx, formatter)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        widest = max(map(len, self.commands))
        room = formatter.width - widest - 4
        for title, commands in self.sections.items():
            with formatter.section(title):
                formatter.write_dl(
                    [
                        (f"{each.name:<{widest}}", each.get_short_help_str(2 * room))
                        for each in commands
                    ]
                )


@click.group(
    cls=_InSections,
    examples=["drp well info well.las --plot tracks.png"],
    sections={
        "Commands": [
            _well_info.info,
            _well_permeability.permeability,
            _well_shear.shear,
            _well_geomechanics.geomechanics,
            _well_substitute.substitute,
        ]
    },
)
def well() -> None:
    """Read logs, and compute rock properties along a well."""


@click.group(
    cls=_InSections,
    examples=["drp demo", "drp permeability berea.tif --voxel-size 5.345um --pore-value 0"],
    sections={
        "Whole jobs": [demo, analyse, study, representative, upscale],
        "A scan": [info, segment, view, export],
        "Its properties": [
            pore_sizes,
            permeability,
            formation_factor,
            elastic_moduli,
            drainage,
            relative_permeability,
        ],
        "Laboratory tables": [trend, shear, compression, cores, correlations],
        "Logs": [well],
    },
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(drp.__version__, prog_name="drp")
def main() -> None:
    """Digital rock physics, from a micro-CT scan to a well.

    Start with drp demo. Each command has its own --help.
    """
