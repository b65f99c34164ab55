"""Putting measured figures into docs/."""

import re
import sys
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"


def write_text(page: str | None, name: str, text: str) -> None:
    """Print some text, and put it between the comments ``name`` and ``end`` of a page."""
    print(text)
    if page is None:
        return
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    path = DOCS / page
    whole, found = place.subn(lambda match: match[1] + text + match[2], path.read_text("utf-8"))
    if found != 1:
        sys.exit(f"{path} must hold the marker <!-- {name} --> once.")
    path.write_text(whole, "utf-8", newline="\n")


def write_table(page: str | None, name: str, rows: list[dict[str, object]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    write_text(page, name, "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines))


def write_figure(name: str, figure: Figure) -> None:
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    (DOCS / name).parent.mkdir(exist_ok=True)
    figure.savefig(DOCS / name, dpi=90)
