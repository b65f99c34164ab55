"""drp formation-factor."""

import json
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli.scan._label_option import conductivity_option
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_rock, segment_options

_FIELDS = (
    *("value", "conductivity", "tortuosity", "porosity", "connected_porosity"),
    *("axis", "boundary", "blocked", "converged", "error", "iterations"),
)


@click.command()
@read_options
@segment_options
@click.option("--axis", default=0, help="The NumPy axis of the current; 0 runs across the slices.")
@conductivity_option
@click.option(
    "--boundary",
    type=click.Choice(["sealed", "periodic"]),
    default="sealed",
    help="Insulated sides between two electrodes, or all axes wrapped.",
)
@click.option("--tolerance", default=1e-3, help="The bound on the relative error of the result.")
@click.option("--max-iterations", type=int, help="Stop the solve after this many iterations.")
@click.option("--threads", type=int, help="The number of threads.  [default: all cores]")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@plain_console()
def formation_factor(as_json: bool, **options: Any) -> None:
    """Compute the formation factor and the electrical tortuosity.

    VOLUME is a scan, as for drp permeability.
    """
    from drp.cli.scan._flow_report import plain_number

    rock, solver = load_rock(lazy=True, **options)
    result = drp.formation_factor(rock, **solver)
    if as_json:
        print(json.dumps({name: plain_number(getattr(result, name)) for name in _FIELDS}, indent=2))
    else:
        print(_text(result, by_label=bool(solver["conductivity"])))


def _text(result: "drp.FormationFactor", *, by_label: bool) -> str:
    facts = {
        "Formation factor": "infinite" if result.blocked else f"{result.value:.5g}",
        "Current": f"along axis {result.axis}, {result.boundary} boundary",
        "Porosity": f"{result.porosity:.4f}, connected {result.connected_porosity:.4f}",
    }
    if by_label:
        facts["Conductivity"] = f"{result.conductivity:.5g}, in the unit of --conductivity"
    if result.blocked:
        facts["Blocked"] = "no conducting path runs through the sample"
    else:
        facts["Tortuosity"] = f"{result.tortuosity:.4g}"
        facts["Solver"] = (
            f"{'converged' if result.converged else 'NOT CONVERGED'} after {result.iterations} "
            f"iterations, estimated relative error {result.error:.1e}"
        )
    return "\n".join(f"{name:<18}{fact}" for name, fact in facts.items())
