"""A folder, a pattern or a list of files that each hold one slice."""

import fnmatch
import glob
import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from drp.errors import InputError
from drp.io.scans._spacing import Length
from drp.io.scans._stack import Slice, stack
from drp.io.scans._stored import Stored, listed, reading
from drp.io.scans._streams import Stream
from drp.io.scans.formats._pictures import JPEG_SIGNATURE, PNG_SIGNATURE, picture_slice
from drp.io.scans.formats._text import looks_like_numbers, starts_with_column_numbers, text_slice
from drp.io.scans.formats._tiff import TIFF_SIGNATURES, tiff_slice

SLICE_FORMATS = {
    **{".tif": "TIFF", ".tiff": "TIFF", ".png": "PNG", ".bmp": "BMP"},
    **dict.fromkeys([".jpg", ".jpeg"], "JPEG"),
    **dict.fromkeys([".txt", ".csv", ".tsv", ".asc", ".dat"], "text"),
}
_DIGITS = re.compile(r"[0-9]+")
# A second series with this share of the files is no stray: it may be the one that is wanted.
_RIVAL_SHARE = 0.25
_SNIFFED = 512


def files_in(path: Path) -> list[Path]:
    """The visible files in a folder, or those that match a pattern in any letter case."""
    if path.is_dir():
        folders, pattern = [path], "*"
    else:
        parents = [path.parent] if path.parent.is_dir() else glob.glob(str(path.parent))
        folders, pattern = [Path(name) for name in parents if Path(name).is_dir()], path.name
    return sorted(
        file
        for folder in folders
        for file in folder.iterdir()
        if fnmatch.fnmatchcase(file.name.casefold(), pattern.casefold())
        and not file.name.startswith(".")
        and not file.is_dir()
    )


def slice_format(file: Stream) -> str | None:
    return SLICE_FORMATS.get(file.path.suffix.lower())


def find_series(
    files: Sequence[Stream], source: object, step: int = 1
) -> tuple[list[Stream], list[Stream]]:
    """The slices in the order of their numbers, and the other pictures that lie beside them."""
    groups: dict[tuple, list[Stream]] = defaultdict(list)
    for file in files:
        if kind := slice_format(file):
            groups[file.path.parent, kind, *_DIGITS.split(file.path.stem.casefold())].append(file)
    found = list(groups.values())
    found = [g for g in found if not _is_text(g[0]) or any(map(_try_slice, g[:2]))] or found
    # Beside exact slices, JPEG files are previews.
    exact = [group for group in found if slice_format(group[0]) != "JPEG"]
    if exact and max(map(len, exact)) >= min(2, max(map(len, found))):
        found = exact
    if not found:
        others = f" It has {listed([file.path.name for file in files])}." if files else ""
        raise InputError(f"{source} has no TIFF, PNG, BMP, JPEG, DICOM or text slices.{others}")
    series, *others_found = sorted(found, key=len, reverse=True)
    rivals = [
        group
        for group in others_found
        if len(series) == 1 or len(group) >= max(2, _RIVAL_SHARE * len(series))
    ]
    if rivals:
        names = [f"{_pattern(group)} ({len(group)})" for group in (series, *rivals)]
        raise InputError(
            f"{source} does not hold one series of numbered slices, but: {listed(names)}. Name "
            f"the one to read, {_how_to_name(series)}."
        )
    return _in_order(series, source, step), [file for group in others_found for file in group]


def _how_to_name(series: Sequence[Stream]) -> str:
    if series[0].layers:
        return f"as in dataset='{_pattern(series)}' (--dataset in the command)"
    return f"as in '{series[0].path.parent / _pattern(series)}'"


def open_slices(files: Sequence[Stream], source: object, strays: Sequence[Stream] = ()) -> Stored:
    """The files as slices along axis 0, in the order given."""
    slices = [open_slice(file) for file in files]
    notes = []
    if all(map(_is_text, files)):
        dtype = np.result_type(*{item.dtype for item in slices})
        slices = [replace(item, dtype=dtype) for item in slices]
        if all(map(starts_with_column_numbers, (slices[0], slices[-1]))):
            notes.append(
                f"The first row in {source} counts up like column numbers, but is read as voxels. "
                "If it is a heading, save the slices without it."
            )
    stored = stack(slices, source)
    alike = [s.name for s in filter(None, map(_try_slice, strays)) if s.shape == slices[0].shape]
    if alike:
        notes.append(
            f"In {source}, these have the size of a slice but are not named like the rest, and "
            f"are left out: {listed(alike)}."
        )
    return replace(stored, lengths=_common_lengths(slices, source), notes=(*stored.notes, *notes))


def open_slice(file: Stream) -> Slice:
    with reading(file):
        start, file = file.start(_SNIFFED), file.held(keep=False)
        if start.startswith(TIFF_SIGNATURES):
            return tiff_slice(file)
        if _is_text(file) or looks_like_numbers(start):
            return text_slice(file)
        if start.startswith((PNG_SIGNATURE, JPEG_SIGNATURE, b"BM")):
            return picture_slice(file)
    raise InputError(
        f"{file} is not a TIFF, PNG, BMP or JPEG slice: it is damaged or of another format."
    )


def _try_slice(file: Stream) -> Slice | None:
    try:
        return open_slice(file)
    except InputError:
        return None


def _is_text(file: Stream) -> bool:
    return SLICE_FORMATS.get(file.suffix) == "text"


def _pattern(group: Sequence[Stream]) -> str:
    """The name of the first file, with a star for each number that varies."""
    columns = zip(*(_DIGITS.findall(file.path.stem) for file in group), strict=True)
    parts = (numbers[0] if len(set(numbers)) == 1 else "*" for numbers in columns)
    return _DIGITS.sub(lambda _: next(parts), group[0].path.stem) + group[0].path.suffix


def _in_order(series: list[Stream], source: object, step: int) -> list[Stream]:
    by_path = {file.path: file for file in series}
    numbers = {file: tuple(map(int, _DIGITS.findall(file.stem))) for file in by_path}
    files = sorted(by_path, key=numbers.__getitem__)
    for one, other in itertools.pairwise(files):
        if numbers[one] == numbers[other]:
            raise InputError(f"In {source}, {one.name} and {other.name} have the same number.")
    if len(files) == 1:
        return series
    columns = zip(*(numbers[file] for file in files), strict=True)
    counters = [column for column in columns if all(np.diff(column) > 0)]
    if not counters:
        raise InputError(
            f"No one number counts the slices in {source}, from {files[0].name} to "
            f"{files[-1].name}: they may be several scans. Name one with a pattern."
        )
    counter = min(counters, key=lambda column: column[-1] - column[0])
    step = min(step, int(np.diff(counter).min()))
    if gaps := [at for at in range(1, len(files)) if counter[at] != counter[at - 1] + step]:
        ends = [(counter[at - 1] + 1, counter[at] - 1) for at in gaps]
        missing = [str(low) if low == high else f"{low}-{high}" for low, high in ends]
        raise InputError(
            f"The numbering of the slices in {source} has a gap between {files[gaps[0] - 1].name} "
            f"and {files[gaps[0]].name}. Missing: {listed(missing)}. To stack them as they are, "
            "give drp.read_volume a list of the files."
        )
    return [by_path[file] for file in files]


def _common_lengths(slices: Sequence[Slice], source: object) -> tuple[Length | None, ...]:
    stated = [item for item in slices if (step := item.lengths[-1]) and step.unit]
    for item in stated:
        pairs = zip(item.lengths[1:], stated[0].lengths[1:], strict=True)
        if (
            not all(
                a and b and a.unit == b.unit and abs(a.value - b.value) <= 1e-3 * a.value
                for a, b in pairs
            )
            and item.lengths != stated[0].lengths
        ):
            raise InputError(
                f"In {source}, {stated[0].name} and {item.name} state different pixel sizes. "
                "They may belong to different scans."
            )
    return (stated or slices)[0].lengths
