"""drp segment."""

from typing import Any

import click

import drp
from drp.cli._console import plain_console, say
from drp.cli._help import command
from drp.cli._options import print_result
from drp.cli.scan._read_options import read_options
from drp.cli.scan._segment_options import load_scan_and_rock, segment_options


@command(
    "drp segment scan.tif --voxel-size 3.06um --out rock.tif", title="Sensitivity to the threshold"
)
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
    from drp.workflows._segment import SegmentedScan, output_files

    if not sensitivity and (size is not None or axis):
        raise drp.InputError("--axis and --size apply only with --sensitivity.")
    files = output_files(options["volume"], out, figure, sensitivity, overwrite)
    scan, rock, _ = load_scan_and_rock(**options)
    nearby = drp.threshold_sensitivity(scan, rock, axis=axis, size=size) if sensitivity else None
    result = SegmentedScan(scan, rock, nearby)
    result.write(files, overwrite=overwrite)
    for path in files.values():
        say(f"Wrote {path}")
    print_result(result, as_json)
