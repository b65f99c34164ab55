"""The drp command.

The library is reached through the lazy ``drp`` namespace, so that ``drp --help`` is quick.
"""

import click

import drp
from drp.cli._info import info
from drp.cli._permeability import permeability
from drp.cli._representative import representative
from drp.cli._segment import segment
from drp.cli._study import demo, study
from drp.cli._trend import trend
from drp.cli._view import export, view


@click.group(
    commands=[demo, export, info, permeability, representative, segment, study, trend, view],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(drp.__version__, prog_name="drp")
def main() -> None:
    """Digital rock physics: permeability and its trend with porosity, from a micro-CT scan."""
