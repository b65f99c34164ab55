"""Draw streamlines.png again, from the synthetic sandstone.

python docs/pictures/make.py
"""

import warnings
from pathlib import Path

from PIL import Image

import drp

FOLDER = Path(__file__).parent
WIDTH = 800


def shrink(path: Path) -> None:
    """Scale down and reduce to a palette, so that the repository stays small."""
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def main() -> None:
    warnings.filterwarnings("error", "3D scenes need OpenGL")
    scan = drp.synthetic_sandstone(128)
    flow = drp.permeability(drp.segment(scan), axis=2, fields=True, pressure_drop=100)
    drp.view_streamlines(flow, screenshot=FOLDER / "streamlines.png").close()
    shrink(FOLDER / "streamlines.png")


if __name__ == "__main__":
    main()
