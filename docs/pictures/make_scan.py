"""Draw the pictures of the scan guides again, with the calls that those guides show.

python docs/pictures/make_scan.py
"""

import warnings
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import drp

FOLDER = Path(__file__).parent
WIDTH = 900


def save(figure: Figure, name: str) -> None:
    """Save with a palette, so that the repository stays small."""
    path = FOLDER / f"{name}.png"
    figure.savefig(path, dpi=min(100, WIDTH / figure.get_figwidth()))
    picture = Image.open(path).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def side_by_side(name: str, result: object, *plots) -> None:
    figure = Figure(figsize=(5 * len(plots), 4), layout="constrained")
    for plot, ax in zip(plots, figure.subplots(1, len(plots), squeeze=False)[0], strict=True):
        plot(result, ax=ax)
    save(figure, name)


def main() -> None:
    warnings.simplefilter("ignore", drp.ResolutionWarning)
    scan = drp.synthetic_sandstone(96)
    rock = drp.segment(scan)
    save(drp.plot_segmentation(scan, rock), "segmentation-check")
    sensitivity = drp.threshold_sensitivity(scan, rock, size=64)
    save(drp.plot_threshold_sensitivity(sensitivity), "threshold-sensitivity")

    sizes = drp.representative_volume(rock, sizes=[24, 32, 48])
    save(drp.plot_representative_volume(sizes, "k").figure, "representative-volume")

    curve = drp.drainage(rock, axis=0, fluids="air-water")
    side_by_side("drainage", curve, drp.plot_drainage, drp.plot_phases)
    both = drp.relative_permeability(rock, axis=0, saturations=10)
    plots = drp.plot_relative_permeability, drp.plot_resistivity_index
    side_by_side("relative-permeability", both, *plots)


if __name__ == "__main__":
    main()
