"""The layout of every command's --help, and the examples that it ends in."""

import re
import shlex

import click
import pytest
from click.testing import CliRunner

from drp.cli._main import main


def every_command(command=main, words=("drp",)):
    yield " ".join(words), command
    for name, child in getattr(command, "commands", {}).items():
        yield from every_command(child, (*words, name))


COMMANDS = dict(every_command())


def sections_of(name):
    """The lines under each title of a command's help, in order."""
    result = CliRunner().invoke(main, [*name.split()[1:], "--help"])
    assert result.exit_code == 0
    found = re.findall(r"^(\w[^\n]*):\n((?:  [^\n]*\n)+)", result.output, re.MULTILINE)
    assert result.output.endswith(found[-1][1])
    return {title: text.splitlines() for title, text in found}


def flags_in(lines):
    return [re.search(r"--[\w-]+", line)[0] for line in lines if line.startswith("  -")]


def parse(line):
    """The command that a line calls, once that has accepted the rest of the line."""
    program, *words = shlex.split(line)
    assert program == "drp"
    command = main
    while isinstance(command, click.Group):
        command = command.commands[words.pop(0)]
    command.make_context(command.name, words).close()
    return command


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_in_examples_that_the_command_accepts(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "berea.toml").write_text('volume = "berea.tif"\nout = "berea"\n')
    title, examples = sections_of(name).popitem()
    assert title in ("Example", "Examples")
    for example in examples:
        assert f"{example.strip()} ".startswith(f"{name} ")
        assert len(example) <= 80
        parse(example)


@pytest.mark.parametrize(
    "line",
    ["drp study berea.tif", "drp info a.tif --size 3", "drp view a.tif --scene rock"],
)
def test_a_wrong_example_would_be_refused(line):
    with pytest.raises(click.UsageError):
        parse(line)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_in_a_short_section(name):
    sections = {title: flags_in(lines) for title, lines in sections_of(name).items()}
    options = [each for each in COMMANDS[name].params if isinstance(each, click.Option)]
    listed = [flag for flags in sections.values() for flag in flags]
    assert sorted(listed) == sorted(["--help", *(each.opts[0] for each in options)])
    assert max(map(len, sections.values())) <= 12
    assert set(sections["General"]) <= {"--help", "--version", "--settings", "--dry-run"}
    required = [each.opts[0] for each in options if each.required]
    assert sections.get("Required", []) == listed[: len(required)] == required
