"""The options that say how to segment a scan."""

from typing import Any

import click

import drp
from drp.cli._console import say
from drp.cli._help import SEGMENTATION, titled
from drp.cli.scan._read_options import load_scan

# Spelled out, so that the help does not wait for SciPy. A test compares them with the library's.
METHODS = ("auto", "manual", "porosity", "otsu", "multi-otsu", "kmeans", "gmm", "watershed")
DENOISERS = ("gaussian", "median", "nlm", "tv", "none")
_PASSED_ON = (
    *("pore_value", "porosity", "phases", "denoise", "smoothing"),
    *("cupping", "drift", "core"),
)


def _parse_phases(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    return int(text) if text.isdecimal() else [name.strip() for name in text.lower().split(",")]


segment_options = titled(
    SEGMENTATION,
    click.option(
        "--pore-value",
        type=float,
        multiple=True,
        help="The label of the pores in a segmented image. Repeat it if they have several.",
    ),
    click.option(
        "--segmentation",
        type=click.Choice(METHODS),
        help="For a grey image: how to choose the thresholds.  [default: auto]",
    ),
    click.option(
        "--threshold",
        type=float,
        multiple=True,
        help="The grey value up to which a voxel is pore. Repeat it for more phases.",
    ),
    click.option("--porosity", type=float, help="Match this measured porosity, from 0 to 1."),
    click.option(
        "--phases",
        metavar="N|NAMES",
        callback=_parse_phases,
        help="2, 3 or 4, or some of pore,micro-porous,grain,dense.  [default: 2]",
    ),
    click.option(
        "--denoise", type=click.Choice(DENOISERS), help="The filter for noise.  [default: gaussian]"
    ),
    click.option(
        "--smoothing",
        type=float,
        help="The filter's strength; for the Gaussian, its sigma in voxels.  [default: automatic]",
    ),
    click.option(
        "--cupping/--no-cupping",
        default=None,
        help="Correct beam hardening.  [default: where the scan shows it]",
    ),
    click.option("--rings", is_flag=True, help="Remove rings round the middle of the slices."),
    click.option(
        "--ring-centre",
        type=(float, float),
        metavar="ROW COLUMN",
        help="Remove rings round this point.",
    ),
    click.option("--drift", is_flag=True, help="Even out the brightness from slice to slice."),
    click.option(
        "--core",
        type=click.Choice(["auto", "mask", "crop", "none"]),
        default="auto",
        help="Leave out the air round a core if there is one, insist on one, crop to it, or not.",
    ),
)


def load_scan_and_rock(
    segmentation: Any,
    threshold: tuple[float, ...],
    rings: bool,
    ring_centre: tuple[float, float] | None,
    lazy: bool = False,
    keep_in_file: bool = False,
    **options: Any,
) -> tuple["drp.Volume", "drp.Rock", dict[str, Any]]:
    """The scan and the rock that the options describe, and the options that are left."""
    settings = {name: options.pop(name) for name in _PASSED_ON}
    settings["pore_value"] = settings["pore_value"] or None
    scan, others = load_scan(lazy=keep_in_file or None, **options)
    image: drp.Volume | drp.Rock = scan
    porous = [*(others.get("micro") or ()), *(others.get("conductivity") or ())]
    if porous and settings["pore_value"] is not None:
        look = settings["core"] != "none"
        image = _with_porous_labels(scan, settings.pop("pore_value"), porous, look, lazy)
    rock = drp.segment(
        image,
        method=segmentation,
        threshold=threshold or None,
        rings=ring_centre or rings,
        lazy=lazy,
        **settings,
    )
    return scan, rock, others


def _with_porous_labels(
    scan: "drp.Volume",
    pore_value: tuple[float, ...],
    porous: list[Any],
    look_for_core: bool,
    lazy: bool,
) -> "drp.Rock":
    """As in Python, a scan whose other labels carry flow or current need not have open pores."""
    from drp.image._rock import as_volume, rock_from_labels
    from drp.simulate._memory import rough_porosity

    scan = as_volume(scan)
    rock = rock_from_labels(scan, pore_value, look_for_core=look_for_core, lazy=lazy, porous=porous)
    if not rough_porosity(rock.pores):
        say(f"Warning: No open pores were found. Check that {pore_value[0]:g} is the pore value.")
    return rock


def load_rock(**options: Any) -> tuple["drp.Rock", dict[str, Any]]:
    """The rock that the read and segment options describe, and the options that are left."""
    _, rock, others = load_scan_and_rock(**options)
    announce(rock)
    return rock, others


def announce(rock: "drp.Rock") -> None:
    if rock.threshold is not None:
        say(
            f"Segmented {rock.source} by the {rock.method} {rock.threshold:.6g}, with smoothing "
            f"{rock.smoothing:g}: porosity {rock.porosity:.4f}."
        )
