"""drp info."""

import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

import drp
from drp.cli._console import plain_console
from drp.cli._help import command
from drp.cli._options import json_option
from drp.cli.scan._read_options import load_scan, read_options

_LONGEST_BAR = 40


@command("drp info berea.tif", "drp info scan.raw --shape 400,500,500 --dtype uint16")
@read_options
@json_option
@plain_console()
def info(as_json: bool, **options: Any) -> None:
    """Show a scan's shape, type, voxel size, and its labels or histogram.

    VOLUME is a file, a folder of slices, or a pattern in quotes such as "scan/*.png".
    """
    from drp.io.scans._summary import summarise  # Here, so that --help does not wait for NumPy.

    scan, _ = load_scan(lazy=True, **options)
    summary = summarise(scan)
    print(json.dumps(summary, indent=2) if as_json else "\n".join(_lines(scan, summary)))


def _lines(scan: "drp.Volume", summary: dict[str, Any]) -> Iterator[str]:
    shape, counted = summary["shape"], summary["voxels_counted"]
    axes = ", ".join(("slices", "rows", "columns")[-len(shape) :])
    yield f"Scan        {scan.source}"
    yield f"Shape       {' x '.join(map(str, shape))} ({axes})"
    yield f"Type        {summary['dtype']}, {summary['bytes'] / 1e6:,.1f} MB"
    yield f"Voxel size  {_voxel(scan)}"
    if counted < math.prod(shape):
        taken = counted * shape[0] // math.prod(shape)
        yield f"Counted     {taken} of the {shape[0]} {axes.split(',')[0]}, evenly spread"
    if summary["not_finite"]:
        yield f"Not finite  {summary['not_finite']:,} voxels are NaN or infinite"
    if labels := summary["labels"]:
        yield f"Labels      {len(labels)}"
        yield from _bars({f"{row['value']:.8g}": row["count"] for row in labels}, counted)
    elif histogram := summary["histogram"]:
        yield f"Grey values {summary['minimum']:.8g} to {summary['maximum']:.8g}"
        edges, whole = histogram["edges"], isinstance(summary["minimum"], int)
        names = (
            f"{low:.0f} to {high - 1:.0f}" if whole else f"{low:.6g} to {high:.6g}"
            for low, high in itertools.pairwise(edges)
        )
        yield from _bars(dict(zip(names, histogram["counts"], strict=True)), counted)


def _voxel(scan: "drp.Volume") -> str:
    from drp.image._volume import describe_spacing

    if scan.voxel_size is not None:
        return f"{scan.voxel_size * 1e6:g} um"
    if scan.spacing is not None:
        return f"unequal, {describe_spacing(scan.spacing)}: simulation needs --resample"
    return "not known: give --voxel-size for physical units"


def _bars(counts: dict[str, int], total: int) -> Iterator[str]:
    width, most = max(map(len, counts)), max(counts.values())
    for name, count in counts.items():
        bar = "#" * math.ceil(_LONGEST_BAR * count / most)
        yield f"  {name:>{width}}  {count / total:7.2%}  {bar}".rstrip()
