"""drp trend."""

import textwrap
from pathlib import Path
from typing import Any

import click

import drp
from drp.cli._console import plain_console
from drp.cli._help import command, titled
from drp.cli._options import json_option, print_result
from drp.cli.lab._options import READER_OPTIONS, table_options


def _list_laws(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if not wanted:
        return
    with plain_console():
        for law in drp.permeability_laws().itertuples():
            twin = f", the same as {law.same_as}" if law.same_as else ""
            print(f"{law.Index} ({law.source})")
            print(textwrap.indent(f"K = {law.formula}\nfitted as {law.fitted}{twin}", "    "))
    context.exit()


@command(
    "drp trend plugs.csv --porosity CPOR --permeability CKHG --unit mD --out trend", title="Samples"
)
@click.argument("tables", metavar="TABLE...", nargs=-1, required=True)
@click.option(
    "--porosity",
    metavar="COLUMN",
    multiple=True,
    required=True,
    help="The header of the porosity column.",
)
@click.option(
    "--permeability",
    metavar="COLUMN",
    multiple=True,
    required=True,
    help="The header of the permeability column.",
)
@click.option("--group", metavar="COLUMN", help="Compare the rocks that this column names.")
@click.option("--name", multiple=True, help="Each table's rock.  [default: the file's name]")
@click.option(
    "--porosity-unit",
    type=click.Choice(["percent", "fraction"], case_sensitive=False),
    multiple=True,
    help="The unit of the porosity column.  [default: detected]",
)
@click.option("--unit", multiple=True, help="The unit of K, such as mD, if the table gives none.")
@titled(
    "Laws",
    click.option(
        "--law",
        "laws",
        metavar="LAW",
        multiple=True,
        help="Fit only this law; repeat it for more.  [default: all]",
    ),
    click.option("--free", is_flag=True, help="Fit the improved law with no restraint."),
    click.option(
        "--d-t-bounds",
        type=(float, float),
        metavar="LOW HIGH",
        help="Bound the D_t of the Henderson and Xu-Yu laws; 1 3 is the physical range.",
    ),
    click.option(
        "--anchor",
        metavar="TREND",
        help="A study's folder or a trend's file. Keep its shape, and fit only its level "
        "to the table.",
    ),
)
@table_options
@click.option("--out", metavar="DIR", help="A new or empty folder for trends, tables and a figure.")
@json_option
@titled(
    "Laws",
    click.option(
        "--list-laws",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list_laws,
        help="List the laws and exit.",
    ),
)
@plain_console()
def trend(
    tables: tuple[str, ...], group: str | None, out: str | None, as_json: bool, **options: Any
) -> None:
    """Fit and rank permeability laws on a table of samples.

    TABLE is a CSV or Excel file, such as core plugs or a study's subvolumes.csv. Several tables
    are compared as rocks. Give --porosity, --permeability, --porosity-unit and --unit once for
    all tables, or once for each.
    """
    from drp.workflows._output import check_free

    if group is not None and len(tables) > 1:
        raise drp.InputError("--group splits one table into rocks: give one table, or no --group.")
    if (anchor := options.pop("anchor")) is not None:
        if group is not None:
            raise drp.InputError("--anchor sets one level for a whole table: leave out --group.")
        options["anchor"] = anchor
    check_free(out)
    names = _rock_names(tables, options.pop("name"))
    reader = {name: options.pop(name) for name in READER_OPTIONS}
    options |= {"laws": options["laws"] or None, "out": out if len(tables) == 1 else None}
    each = {
        name: _one_each(name, options.pop(name), len(tables))
        for name in ("porosity", "permeability", "porosity_unit", "unit")
    }
    results: dict[str, Any] = {}
    for place, (rock, path) in enumerate(zip(names, tables, strict=True)):
        settings: dict[str, Any] = options | {name: values[place] for name, values in each.items()}
        groups = [] if group is None else [group]
        expect = [settings["porosity"], settings["permeability"], *groups]
        table = drp.read_table(path, expect=expect, text_columns=groups, **reader)
        try:
            results[rock] = (
                drp.fit_table(table, **settings)
                if group is None
                else drp.compare_groups(table, group=group, **settings)
            )
        except drp.InputError as error:
            raise (drp.InputError(f"{rock}: {error}") if len(tables) > 1 else error) from None
    result = drp.compare_rocks(results, out=out) if len(tables) > 1 else results[names[0]]
    print_result(result, as_json, out)


def _one_each(option: str, values: tuple[str, ...], count: int) -> list[Any]:
    if len(values) not in (0, 1, count):
        raise drp.InputError(
            f"--{option.replace('_', '-')} is given {len(values)} times for {count} "
            f"table{'s' * (count > 1)}. Give it once, or once for each table."
        )
    return list(values) if len(values) == count else [next(iter(values), None)] * count


def _rock_names(tables: tuple[str, ...], given: tuple[str, ...]) -> list[str]:
    """The names given, or else the shortest kind that tells the files apart."""
    paths = [Path(table) for table in tables]
    choices = [
        [path.stem for path in paths],
        [path.absolute().parent.name for path in paths],
        list(tables),
    ]
    for names in [list(given)] if given else choices:
        if len(set(names)) == len(names) == len(tables):
            return names
    raise drp.InputError("Each table needs a name of its own: give --name once for each.")
