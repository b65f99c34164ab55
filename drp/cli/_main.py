"""The drp command.

The library is reached through the lazy ``drp`` namespace, so that ``drp --help`` is quick.
"""

import itertools
import os
import warnings
from typing import Any

import click
from click.core import ParameterSource

import drp
from drp.cli._console import plain_console, say
from drp.cli._flow_report import flow_json, flow_text, tensor_text
from drp.cli._options import scan_options, solver_options

_DEMO_SCAN_SIZE = 192
_DEMO_CUBE_SIZE = 64


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(drp.__version__, prog_name="drp")
def main() -> None:
    """Digital rock physics: permeability and its trend with porosity, from a micro-CT scan."""


@main.command()
@click.option("--out", metavar="DIR", help="A new folder.  [default: drp-demo, drp-demo-2, ...]")
@plain_console()
def demo(out: str | None) -> None:
    """Run the whole job on a synthetic grey-scale sandstone."""
    if out is None:
        names = itertools.chain(["drp-demo"], (f"drp-demo-{n}" for n in itertools.count(2)))
        out = next(name for name in names if not os.path.lexists(name))
    rock = drp.segment(drp.synthetic_sandstone(_DEMO_SCAN_SIZE))
    _announce(rock)
    _print_study(rock, size=_DEMO_CUBE_SIZE, out=out)


@main.command()
@scan_options
@solver_options
@click.option(
    "--boundary",
    type=click.Choice(["sealed", "periodic"]),
    default="sealed",
    help="Walls on the four sides, or all axes wrapped.",
)
@click.option("--tensor", is_flag=True, help="Solve along all three axes, for the full tensor.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@plain_console()
def permeability(axis: int, tensor: bool, as_json: bool, **options: Any) -> None:
    """Compute the permeability of a scan.

    VOLUME is a TIFF stack, a .npy file, or a raw file that may be gzipped.
    """
    if (
        tensor
        and click.get_current_context().get_parameter_source("axis") != ParameterSource.DEFAULT
    ):
        raise drp.InputError("--tensor solves along all three axes: leave out --axis.")
    rock, solver = _load_rock(**options)
    result = (
        drp.permeability_tensor(rock, **solver)
        if tensor
        else drp.permeability(rock, axis, **solver)
    )
    if as_json:
        print(flow_json(result, tensor=tensor))
    else:
        print(tensor_text(result) if tensor else flow_text(result))


@main.command()
@scan_options
@click.option("--out", metavar="DIR", required=True, help="A new or empty folder for the results.")
@click.option("--count", type=int, help="The number of random subvolumes.  [default: 30]")
@click.option("--size", default=128, help="The edge of a subvolume in voxels.")
@click.option("--seed", default=0, help="Fixes the random origins.")
@click.option(
    "--layout",
    type=click.Choice(["random", "grid"]),
    default="random",
    help="Random origins, or every cube of a grid.",
)
@solver_options
@plain_console()
def study(**options: Any) -> None:
    """Fit permeability against porosity over subvolumes of a scan.

    VOLUME is a TIFF stack, a .npy file, or a raw file that may be gzipped.
    """
    rock, settings = _load_rock(**options)
    _print_study(rock, **settings)


def _load_rock(
    volume: str,
    voxel_size: str | None,
    pore_value: float | None,
    threshold: float | None,
    smoothing: float | None,
    shape: tuple[int, ...] | None,
    dtype: str | None,
    **others: Any,
) -> tuple["drp.Rock", dict[str, Any]]:
    """The rock that the scan options describe, and the options that are left."""
    scan = drp.read_volume(volume, voxel_size=voxel_size, shape=shape, dtype=dtype)
    rock = drp.segment(scan, pore_value, threshold=threshold, smoothing=smoothing)
    _announce(rock)
    return rock, others


def _announce(rock: "drp.Rock") -> None:
    if rock.threshold is not None:
        say(
            f"Segmented {rock.source} at the {rock.method} {rock.threshold:.6g}, with smoothing "
            f"{rock.smoothing:g}: porosity {rock.porosity:.4f}."
        )


def _print_study(rock: "drp.Rock", **settings: Any) -> None:
    # The library warns of a missing trend, so as to return the table. Here it is an error.
    warnings.filterwarnings("ignore", "No trend was fitted", drp.DrpWarning)
    result = drp.run_study(rock, **settings)
    print(result.summary())
    if not result.trends:
        raise drp.InputError(f"{result.notes[0]} The table is kept in {result.folder}.")
