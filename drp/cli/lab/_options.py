"""The options that the commands on tables and wells share."""

from typing import Any

import click

from drp.cli._help import READING_TABLE, titled

READER_OPTIONS = ("sheet", "header_row", "delimiter", "decimal", "encoding")

table_options = titled(
    READING_TABLE,
    click.option("--sheet", help="A workbook's sheet.  [default: the one with the columns]"),
    click.option("--header-row", type=int, help="The row of the column names, counted from 1."),
    click.option("--delimiter", help="One character, or 'tab'.  [default: detected]"),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt."),
    click.option("--encoding", help="Such as cp1251.  [default: Unicode or Windows-1252]"),
)


def pairs_option(flag: str, name: str, metavar: str, text: str) -> Any:
    return click.option(flag, name, metavar=metavar, multiple=True, callback=_pairs, help=text)


def _pairs(_context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
    pairs = [[part.strip() for part in text.split("=", 1)] for text in texts]
    if wrong := [text for text, pair in zip(texts, pairs, strict=True) if not pair[1:]]:
        raise click.BadParameter(f"give {option.metavar}, not {wrong[0]!r}.")
    named = dict(pairs)
    if twice := [name for name, value in pairs if named[name] != value]:
        raise click.BadParameter(f"{twice[0]} is given twice.")
    return named
