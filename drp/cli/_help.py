"""How ``--help`` is laid out: the options under titles, and examples at the end."""

from collections.abc import Callable, Sequence
from typing import Any

import click

Callback = Callable[..., None]

REQUIRED, OUTPUT, GENERAL = "Required", "Output", "General"
READING_SCAN, SEGMENTATION, SOLVER = "Reading the scan", "Segmentation", "Solver"
INTERVAL, READING_WELL, READING_TABLE = "Depths and zones", "Reading the well", "Reading a table"
# A command's own titles come between the required options and these, which many commands share.
_SHARED = (
    OUTPUT,
    INTERVAL,
    READING_SCAN,
    SEGMENTATION,
    READING_WELL,
    READING_TABLE,
    SOLVER,
    GENERAL,
)
# These flags mean the same in every command, so they need no title of their own.
_USUAL_TITLES = {
    **dict.fromkeys(("--out", "--json", "--overwrite", "--figure", "--plot", "--save"), OUTPUT),
    **dict.fromkeys(("--settings", "--dry-run", "--help", "--version"), GENERAL),
}


def titled(title: str, *options: Callable[[Callback], Callback]) -> Callable[[Callback], Callback]:
    """Add these options to a command, under one title of its help."""

    def add(callback: Callback) -> Callback:
        before = len(getattr(callback, "__click_params__", ()))
        for option in reversed(options):
            callback = option(callback)
        for parameter in vars(callback)["__click_params__"][before:]:
            vars(parameter).setdefault("title", title)
        return callback

    return add


class Command(click.Command):
    """A command with ``examples`` of its use. ``title`` heads the options that have none."""

    def __init__(
        self, *arguments: Any, examples: Sequence[str], title: str = GENERAL, **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        self.examples, self.title = examples, title

    def _title_of(self, option: click.Parameter) -> str:
        if option.required:
            return REQUIRED
        return getattr(option, "title", None) or _USUAL_TITLES.get(
            max(option.opts, key=len), self.title
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {REQUIRED: []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                sections.setdefault(self._title_of(option), []).append(row)
        for title in [*(own for own in sections if own not in _SHARED), *_SHARED]:
            if rows := sections.get(title):
                with formatter.section(title):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples" if len(self.examples) > 1 else "Example"):
            for example in self.examples:
                # Never wrapped, so that it can be pasted into any shell.
                formatter.write(f"{'':{formatter.current_indent}}{example}\n")


def command(*examples: str, title: str = GENERAL) -> Callable[[Callback], Command]:
    """Make a function a command whose help ends in these examples."""
    return click.command(cls=Command, examples=examples, title=title)
