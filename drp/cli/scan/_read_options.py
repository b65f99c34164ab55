"""The options that say how to read a scan."""

import re
from typing import Any

import click

import drp
from drp.cli._help import READING_SCAN, titled


def _parse_shape(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    lengths = re.split(r"[\sx×,]+", text.lower().strip("()[] "))
    if len(lengths) not in (2, 3) or not all(length.isdecimal() for length in lengths):
        raise click.BadParameter(f"give three whole numbers, as in 400,500,500, not {text!r}.")
    return tuple(map(int, lengths))


def _parse_spacing(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    lengths = re.split(r"[x×]" if re.search("[x×]", text) else ",", text.strip("()[] "))
    unit = re.search(r"[^\d.\s]*$", lengths[-1].strip())
    if len(lengths) not in (2, 3) or unit is None:
        raise click.BadParameter(f"give a length for each axis, as in 10x5x5um, not {text!r}.")
    return tuple(
        length + unit[0] if length.strip()[-1:].isdigit() else length for length in lengths
    )


read_options = titled(
    READING_SCAN,
    click.argument("volume"),
    click.option(
        "--voxel-size",
        metavar="LENGTH",
        help="The edge of a voxel, such as 5.345um.  [default: from the file, or else none]",
    ),
    click.option(
        "--spacing",
        metavar="LENGTHS",
        callback=_parse_spacing,
        help="For voxels that are not cubes: between slices, rows and columns, as in 10x5x5um.",
    ),
    click.option(
        "--crop",
        metavar="RANGES",
        help="Read only this part, in voxels: slices, rows and columns, as in 0:200,100:300,:",
    ),
    click.option("--resample", is_flag=True, help="Resample unequal spacing to cubic voxels."),
    click.option(
        "--shape",
        metavar="N0,N1,N2",
        callback=_parse_shape,
        help="For a raw file: slices, rows, columns.",
    ),
    click.option("--dtype", metavar="TYPE", help="For a raw file: its type.  [default: uint8]"),
    click.option(
        "--byte-order",
        type=click.Choice(["little", "big"], case_sensitive=False),
        help="For a raw file: its byte order.  [default: little]",
    ),
    click.option("--offset", metavar="BYTES", type=int, help="For a raw file: its header's size."),
    click.option(
        "--dataset", metavar="NAME", help="The array or file to read, where there are several."
    ),
)
_NAMES = (
    "voxel_size",
    "spacing",
    "resample",
    "shape",
    "dtype",
    "byte_order",
    "offset",
    "dataset",
    "crop",
)


def load_scan(
    volume: str, *, lazy: bool | None = None, **options: Any
) -> tuple["drp.Volume", dict[str, Any]]:
    """The scan that the read options describe, and the options that are left."""
    chosen = {name: options.pop(name) for name in _NAMES}
    return drp.read_volume(volume, lazy=lazy, **chosen), options
