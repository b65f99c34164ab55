"""Draw the pictures guide-*.png again, by running the examples that stand above them.

python docs/pictures/make_guides.py [PAGE.md ...]
"""

import contextlib
import doctest
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import drp

FOLDER = Path(__file__).resolve().parent
EXAMPLE_OR_PICTURE = re.compile(r"```pycon\n(.*?)```|\]\(pictures/(guide-[\w-]+\.png)\)", re.DOTALL)
DPI, MOST_PIXELS = 100, 1400


def save_last_figure(name: str) -> None:
    """Reduced to a palette, so that the repository stays small."""
    figure, full = plt.figure(plt.get_fignums()[-1]), io.BytesIO()
    figure.savefig(full, dpi=min(DPI, MOST_PIXELS / figure.get_figwidth()), bbox_inches="tight")
    picture = Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)
    picture.save(FOLDER / name, optimize=True)


def draw(text: str) -> None:
    names: dict[str, object] = {}
    for block, picture in EXAMPLE_OR_PICTURE.findall(text):
        for example in doctest.DocTestParser().get_examples(block):
            with contextlib.redirect_stdout(io.StringIO()):
                exec(example.source, names)
        if picture:
            save_last_figure(picture)
            print(picture)
    plt.close("all")


def main() -> None:
    plt.switch_backend("Agg")
    warnings.simplefilter("ignore", drp.DrpWarning)
    for page in sys.argv[1:] or sorted(FOLDER.parent.glob("*.md")):
        text = Path(page).read_text("utf-8")
        if "(pictures/guide-" in text:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                draw(text)


if __name__ == "__main__":
    main()
