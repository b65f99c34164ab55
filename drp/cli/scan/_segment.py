"""drp segment."""

import json
import os
from pathlib import Path
from typing import Any

import click

import drp
from drp.cli._console import plain_console, say
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_scan_and_rock, segment_options

_FIGURE_TYPES = (".png", ".pdf", ".svg")


@click.command()
@read_options
@segment_options
@click.option(
    "--out",
    metavar="FILE",
    help="Write the labels (.tif, .raw or .zarr), with the record and check figure beside them.",
)
@click.option("--figure", metavar="FILE", help="Write the check figure here (.png, .pdf or .svg).")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
@click.option("--sensitivity", is_flag=True, help="Measure porosity and k at nearby thresholds.")
@click.option("--axis", default=0, help="With --sensitivity: the NumPy axis of the flow.")
@click.option("--size", type=int, help="With --sensitivity: use only a central cube of this edge.")
@click.option("--json", "as_json", is_flag=True, help="Print the record as JSON.")
@plain_console()
def segment(
    out: str | None,
    figure: str | None,
    overwrite: bool,
    sensitivity: bool,
    axis: int,
    size: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Segment a scan, or one slice, into pore and solid phases.

    VOLUME is a grey scan, or a labelled image with --pore-value.
    """
    if not sensitivity and (size is not None or axis):
        raise drp.InputError("--axis and --size apply only with --sensitivity.")
    files = _output_files(options["volume"], out, figure, sensitivity, overwrite)
    scan, rock, _ = load_scan_and_rock(**options)
    about = {"format_version": 1, "source": rock.source, "voxel_size": rock.voxel_size}
    record: dict[str, Any] = about | rock.segmentation
    lines = _describe(record)
    figures = {}
    if sensitivity:
        result = drp.threshold_sensitivity(scan, rock, axis=axis, size=size)
        rows = json.loads(result.table.to_json(orient="records", double_precision=15))
        part = {"axis": result.axis, "origin": result.origin, "shape": result.shape}
        record["sensitivity"] = {**part, "rows": rows}
        lines += ["", result.summary()]
        figures["sensitivity"] = lambda: drp.plot_threshold_sensitivity(result)
    figures["check"] = lambda: drp.plot_segmentation(scan, rock)
    text = json.dumps(record, indent=2, allow_nan=False)

    for role, path in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if role == "labels":
            drp.write_volume(path, rock.to_volume(), overwrite=overwrite)
        elif role == "record":
            path.write_text(text + "\n", encoding="utf-8")
        else:
            figures[role]().savefig(path, dpi=200)
        say(f"Wrote {path}")
    print(text if as_json else "\n".join(lines))


def _output_files(
    source: str, out: str | None, figure: str | None, sensitivity: bool, overwrite: bool
) -> dict[str, Path]:
    """The files to write, checked before the work starts."""
    from drp.io.export._volume import check_target  # Here, so that the help stays quick.

    files = {}
    if out is not None:
        labels = check_target(out, overwrite=overwrite)
        files = {
            "labels": labels,
            "record": labels.with_name(f"{labels.stem}-segmentation.json"),
            "check": labels.with_name(f"{labels.stem}-check.png"),
        }
    if figure is not None:
        files["check"] = Path(os.path.expanduser(figure))
        if files["check"].suffix.lower() not in _FIGURE_TYPES:
            raise drp.InputError(f"Cannot write {figure}: end the name in .png, .pdf or .svg.")
    if sensitivity and files:
        check = files["check"]
        files["sensitivity"] = check.with_stem(f"{check.stem.removesuffix('-check')}-sensitivity")
    scan = Path(os.path.expanduser(source)).resolve()
    for role, path in files.items():
        header = [path.with_suffix(".mhd")] if path.suffix.lower() == ".raw" else []
        if scan in (file.resolve() for file in (path, *header)):
            raise drp.InputError(f"Writing {path} would replace the scan. Choose another name.")
        if role != "labels" and os.path.lexists(path) and not overwrite:
            raise drp.InputError(f"{path} exists already. Choose another name, or add --overwrite.")
    return files


def _describe(record: dict[str, Any]) -> list[str]:
    facts = {"Porosity": f"{record['porosity']:.4f}", "Method": record["method"] or "boolean"}
    if len(record["fractions"]) > 2:
        facts["Phases"] = ", ".join(f"{n} {share:.4f}" for n, share in record["fractions"].items())
    if record["threshold"] is not None:
        facts["Thresholds"] = ", ".join(f"{value:.6g}" for value in record["thresholds"])
        strength = record["smoothing"]
        facts["Denoising"] = f"{record['denoise']}, {strength:g}" if strength else "none"
        corrected = [
            f"{name} ({record[name]['size']:.0%} of the contrast)"
            for name in ("cupping", "rings", "drift")
            if record[name]
        ]
        facts["Corrected"] = ", ".join(corrected) or "nothing"
    if core := record["core"]:
        facts["Core"] = f"radius {core['radius']:.1f} voxels; what lies round it is left out"
    facts["Shape"] = f"{tuple(record['shape'])}, from index {tuple(record['origin'])}"
    return [f"{name:<12}{fact}" for name, fact in facts.items()]
