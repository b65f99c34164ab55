"""The options that say how to read a scan."""

import re
from typing import Any

import click

import drp
from drp.cli._options import together


def _parse_shape(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    lengths = re.split(r"[\sx×,]+", text.lower().strip("()[] "))
    if len(lengths) != 3 or not all(length.isdecimal() for length in lengths):
        raise click.BadParameter(f"give three whole numbers, as in 400,500,500, not {text!r}.")
    return tuple(map(int, lengths))


read_options = together(
    click.argument("volume"),
    click.option(
        "--voxel-size",
        metavar="LENGTH",
        help="The edge of a voxel, such as 5.345um. Without it, k is in voxel units.",
    ),
    click.option(
        "--shape",
        metavar="N0,N1,N2",
        callback=_parse_shape,
        help="For a raw file: slices, rows, columns.",
    ),
    click.option("--dtype", metavar="TYPE", help="For a raw file: its type.  [default: uint8]"),
)


def load_scan(
    volume: str,
    voxel_size: str | None,
    shape: tuple[int, ...] | None,
    dtype: str | None,
    **others: Any,
) -> tuple["drp.Volume", dict[str, Any]]:
    """The scan that the read options describe, and the options that are left."""
    return drp.read_volume(volume, voxel_size=voxel_size, shape=shape, dtype=dtype), others
