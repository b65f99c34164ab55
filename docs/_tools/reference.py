"""The reference, made from the docstrings and from each command's help. This is a hook of MkDocs.

Each row of the tables in python.md becomes a page, so that file decides where a name appears.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from mkdocs.utils import get_relative_url

import drp
from drp.cli._main import main

NAMES = Path(__file__).parents[1] / "python.md"
# Code blocks, headings and links come first, so that a name inside one is left as it is.
CODE = re.compile(
    r"^ *```(?s:.*?)^ *```|^(?:    |#).*|\[[^\[\]]*\][(\[]|`(?P<code>[^`\n]+)`", re.MULTILINE
)


def api_pages() -> Iterator[tuple[str, str]]:
    text, errors = NAMES.read_text("utf-8").split("\n## Errors and warnings\n")
    rows = re.findall(r"^\| \[(.*?)\]\((.*?)\) \|(.*)", text, re.MULTILINE)
    for title, guide, names in [*rows, ("Errors and warnings", "", errors)]:
        parts = [f"# {title}"]
        if guide:
            parts.append(f"For a worked example, see [the guide](../{guide}).")
        public = [name for name in re.findall(r"`(\w+)`", names) if name in drp.__all__]
        parts += [f"::: drp.{name}" for name in public]
        yield f"api/{re.sub(r'[^a-z0-9]+', '-', title.lower())}.md", "\n\n".join(parts)


def commands(context: click.Context) -> Iterator[click.Context]:
    if not isinstance(context.command, click.Group):
        yield context
        return
    for name, command in context.command.commands.items():
        yield from commands(click.Context(command, context, name))


COMMANDS = {
    context.command_path: context
    for context in commands(
        click.Context(main, info_name="drp", terminal_width=88, **main.context_settings)
    )
}


def command_page(name: str) -> str:
    return f"commands/{name.removeprefix('drp ').replace(' ', '-')}.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path, text in api_pages():
        files.append(File.generated(config, path, content=text))
    for name, context in COMMANDS.items():
        text = f"# {name}\n\nThis is `{name} --help`.\n\n```text\n{context.get_help()}\n```\n"
        files.append(File.generated(config, command_page(name), content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Link the names of functions and commands to their entries."""
    here = page.file.src_uri

    def linked(match: re.Match[str]) -> str:
        code = match["code"] or ""
        if code in drp.__all__ and here == NAMES.name:
            return f"[`{code}`][drp.{code}]"
        if code.startswith("drp.") and code[4:] in drp.__all__:
            return f"[`{code}`][{code}]"
        if code in COMMANDS:
            return f"[`{code}`]({get_relative_url(command_page(code), here)})"
        return match[0]

    return CODE.sub(linked, markdown)
