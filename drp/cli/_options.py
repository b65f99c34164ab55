"""The options that several commands share."""

from collections.abc import Callable

import click

Command = Callable[..., None]


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def add(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Print the plan, the memory and a rough time; solve nothing."
)

solver_options = together(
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
