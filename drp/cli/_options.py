"""The options that several commands share."""

import re
from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., None]


def _parse_shape(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    lengths = re.split(r"[\sx×,]+", text.lower().strip("()[] "))
    if len(lengths) != 3 or not all(length.isdecimal() for length in lengths):
        raise click.BadParameter(f"give three whole numbers, as in 400,500,500, not {text!r}.")
    return tuple(map(int, lengths))


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def add(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


scan_options = _together(
    click.argument("volume"),
    click.option(
        "--voxel-size",
        metavar="LENGTH",
        help="The edge of a voxel, such as 5.345um. Without it, k is in voxel units.",
    ),
    click.option("--pore-value", type=float, help="The label of the pores in a segmented image."),
    click.option(
        "--threshold",
        type=float,
        help="For a grey image: the grey value up to which a voxel is pore.  [default: automatic]",
    ),
    click.option(
        "--smoothing",
        type=float,
        help="For a grey image: the Gaussian filter's sigma in voxels.  [default: 0.7]",
    ),
    click.option(
        "--shape",
        metavar="N0,N1,N2",
        callback=_parse_shape,
        help="For a raw file: slices, rows, columns.",
    ),
    click.option("--dtype", metavar="TYPE", help="For a raw file: its type.  [default: uint8]"),
)

solver_options = _together(
    click.option("--axis", default=0, help="The NumPy axis of the flow; 0 runs across the slices."),
    click.option(
        "--method",
        type=click.Choice(["steady", "stepping"]),
        default="steady",
        help="Solve for the steady state, or step in time (much slower).",
    ),
    click.option("--tolerance", default=1e-3, help="The bound on the relative error of k."),
    click.option("--max-iterations", type=int, help="Stop a solve after this many iterations."),
    click.option("--threads", type=int, help="The number of threads.  [default: all cores]"),
)
