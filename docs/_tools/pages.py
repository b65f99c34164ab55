"""Markdown that is written for the repository, fitted to the site. This is a hook of MkDocs."""

import re
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
REWRITES = {
    # A comment that touches a table would become one of its rows.
    r"^<!--.*-->$": "",
    # A click on a picture opens it at full size.
    r"(?<!\[)!\[[^\]]*\]\(([^)]*)\)": r"[\g<0>](\1)",
    # These files lie beside docs/ in the repository, and are pages of the site.
    r"\]\(((?:\.\./)*)\.\./CHANGELOG\.md": r"](\1changelog.md",
    r"\]\(((?:\.\./)*)\.\./notebooks/0_tutorial\.ipynb": r"](\1tutorial.md",
    r"\]\(((?:\.\./)*)\.\./(notebooks/\w+)\.ipynb": r"](\1\2.md",
    r"\]\((\w+)\.ipynb": r"](\1.md",
}


def named(nav: Any) -> Iterator[str]:
    if isinstance(nav, str):
        yield nav
    else:
        for entry in nav.values() if isinstance(nav, dict) else nav:
            yield from named(entry)


def expanded(nav: Any, spare: list[str]) -> Any:
    """The navigation, with each pattern replaced by the spare pages that match it."""
    if isinstance(nav, str):
        return nav
    if isinstance(nav, dict):
        return {title: expanded(entries, spare) for title, entries in nav.items()}
    entries = []
    for entry in nav:
        if isinstance(entry, str) and "*" in entry:
            entries += [page for page in spare if fnmatch(page, entry)]
        else:
            entries.append(expanded(entry, spare))
    return entries


def on_files(files: Files, config: MkDocsConfig) -> Files:
    changes = (ROOT / "CHANGELOG.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "changelog.md", content=changes))
    placed = set(named(config.nav))
    spare = [file.src_uri for file in files.documentation_pages() if file.src_uri not in placed]
    config.nav = expanded(config.nav, spare)
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for pattern, replacement in REWRITES.items():
        markdown = re.sub(pattern, replacement, markdown, flags=re.MULTILINE)
    return markdown
