"""Every `pycon` block of the README and the manual is a doctest.

The blocks of one page share a namespace, and run in an empty folder.
"""

import doctest
import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

# pytest lets NUMBER compare floats to the digits written, but has no public name for its checker.
from _pytest.doctest import _get_checker, _get_number_flag

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^( *)```pycon\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE | _get_number_flag()


def examples(text):
    found = []
    for block in BLOCK.finditer(text):
        inside = doctest.DocTestParser().get_examples(block[2])
        assert inside, f"A pycon block has no >>> line:\n{block[0]}"
        for example in inside:
            example.lineno += text.count("\n", 0, block.start(2))
        found += inside
    return found


def failures(text, name):
    """What doctest has to say of a page: nothing if all its examples hold."""
    test = doctest.DocTest(examples(text), {"__name__": "__main__"}, name, name, 0, None)
    report = []
    runner = doctest.DocTestRunner(_get_checker(), verbose=False, optionflags=FLAGS)
    runner.run(test, out=report.append)
    return "".join(report)


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
@pytest.mark.parametrize(
    "name",
    [page.relative_to(ROOT).as_posix() for page in PAGES if "```pycon" in page.read_text("utf-8")],
)
def test_the_examples_of_a_page_print_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("Agg")
    report = failures((ROOT / name).read_text("utf-8"), name)
    plt.close("all")
    if report:
        pytest.fail(report, pytrace=False)


def test_a_wrong_example_is_reported_with_its_line():
    page = "```pycon\n>>> third = 1 / 3\n```\n\nText.\n\n```pycon\n>>> third\n{}\n```\n"
    assert not failures(page.format("0.333"), "page.md")
    assert "line 8" in failures(page.format("0.343"), "page.md")
