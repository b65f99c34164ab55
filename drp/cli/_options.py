"""The options that several commands share."""

from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

from drp.cli._console import say
from drp.cli._help import SOLVER, Callback, titled
from drp.simulate._settings import Job, Option


def together(*options: Callable[[Callback], Callback]) -> Callable[[Callback], Callback]:
    def add(command: Callback) -> Callback:
        for option in reversed(options):
            command = option(command)
        return command

    return add


dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Print the plan, the memory and a rough time; solve nothing."
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
axis_option = click.option(
    "--axis", default=0, help="The NumPy axis of the flow; 0 runs across the slices."
)


def flag_of(name: str, option: Option) -> Callable[[Callback], Callback]:
    kind: dict[str, Any] = {"type": click.Choice(option.choices) if option.choices else option.type}
    if option.type is bool:
        kind = {"is_flag": True}
    flag = f"--{name.replace('_', '-')}"
    return click.option(flag, default=option.default, help=option.help, **kind)


def solver_flags(job: Job) -> Callable[[Callback], Callback]:
    return titled(SOLVER, *(flag_of(name, each) for name, each in job.options.items() if each.type))


def take_solver(job: Job, options: dict[str, Any]) -> dict[str, Any]:
    """Take those flags out of the options. Any that the user left out is left to the function."""
    taken = {name: options.pop(name) for name in job.options if name in options}
    return {name: value for name, value in taken.items() if was_given(name)}


def was_given(name: str) -> bool:
    """Whether an option was on the command line or in a settings file."""
    return click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT


def print_result(result: Any, as_json: bool, *written: object) -> None:
    """Say what was written, and print the result."""
    from drp import _result  # Here, so that --help does not wait for NumPy.

    for path in filter(None, written):
        say(f"Written to {path}")
    print(_result.as_json(result) if as_json else result.summary())


def print_summary(result: Any) -> None:
    """Print the summary of a job, and then the folder that this run wrote, if any."""
    written = "" if result.folder is None else f"\n\nWritten to {result.folder}"
    print(result.summary() + written, flush=True)
