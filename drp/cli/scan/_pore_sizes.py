"""drp pore-sizes."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import json_option, print_result
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options


@command("drp pore-sizes berea.tif --voxel-size 5.345um --pore-value 0 --out sizes")
@read_options
@segment_options
@click.option("--out", metavar="DIR", help="A new folder for the distribution and its plot.")
@json_option
@plain_console()
def pore_sizes(out: str | None, as_json: bool, **options: Any) -> None:
    """Measure the distribution of pore diameters.

    VOLUME is a scan or one slice: a file, a folder of slices, or a pattern in quotes.
    """
    from drp.workflows._output import check_free

    check_free(out)
    sizes = drp.pore_sizes(load_rock(**options)[0])
    sizes = sizes.in_metres() if sizes.voxel_size else sizes
    print_result(sizes, as_json, out and drp.write_pore_sizes(out, sizes))
