"""The manual covers the product, and leads nowhere that does not exist."""

import json
import re
from pathlib import Path

import pytest

import drp
from drp.cli._main import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def read(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "\n".join(cells(text)) if str(page).endswith(".ipynb") else text


def cells(notebook, kinds=("markdown", "code")):
    found = json.loads(notebook)["cells"]
    return ["".join(cell["source"]) for cell in found if cell["cell_type"] in kinds]


def links(page):
    """The file and the anchor of each link within the repository."""
    found = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_list_of_python_names_is_the_public_namespace():
    rows = "".join(re.findall(r"^\|.*", read("docs/python.md"), re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", rows)) - {"ValueError"} == set(drp.__all__)


def test_the_list_of_commands_is_complete():
    listed = set(re.findall(r"`drp ((?:well )?[a-z-]+)", read("docs/command.md")))
    well = {f"well {name}" for name in main.commands["well"].commands}
    assert listed == set(main.commands) - {"well"} | well


@for_each(PAGES + NOTEBOOKS)
def test_a_page_names_only_what_is_public(page):
    assert set(re.findall(r"(?<![\w/])drp\.(\w+)", read(page))) <= set(drp.__all__)


@for_each(PAGES + NOTEBOOKS)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_every_page_and_notebook_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        reached.add(page := waiting.pop())
        waiting += {target for target, _ in links(page) if target in PAGES} - reached
        reached |= {target for target, _ in links(page) if target in NOTEBOOKS}
    assert not {*PAGES, *NOTEBOOKS} - reached


def test_the_stored_tutorial_is_its_notebook():
    """If not, run docs/_tools/executed.py. The first cell differs, as it names the real files."""
    notebook, page = NOTEBOOKS[0].read_text("utf-8"), read("docs/tutorial.md")
    for source in cells(notebook, ["markdown"]) + cells(notebook, ["code"])[1:]:
        assert source.replace("](../docs/", "](") in page


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {drp.__version__}\n" in read("CITATION.cff")
    assert re.search(r"^## (.*)", read("CHANGELOG.md"), re.MULTILINE)[1] == drp.__version__


@for_each(PAGES)
def test_no_place_for_a_measurement_is_left_empty(page):
    assert not re.findall(r"<!-- (.*) -->\n<!-- end -->", read(page))
