"""What scanners write beside a scan: .vgi, GE's .pcr, Nikon's .xtekct, SkyScan's log."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drp.errors import InputError
from drp.io._encoding import decode
from drp.io.scans._spacing import Length
from drp.io.scans._stored import Stored
from drp.io.scans._streams import Stream
from drp.io.scans.formats._headers import Beside, Header

VOLUME_SIDECARS = (".vgi", ".pcr", ".xtekct")
_LONGEST = 1 << 20
_BY_WIDTH = {1: "u1", 2: "u2", 4: "f4"}
_RECONSTRUCTED = re.compile(r"(.*?)_*_rec[a-z_]*\d+", re.IGNORECASE)


class _Settings:
    """Lines of name = value under headings in brackets. Case and spaces do not count."""

    def __init__(self, file: Stream) -> None:
        self.file, section = file, ""
        self.values: dict[tuple[str, str], str] = {}
        for line in decode(file.start(_LONGEST)).splitlines():
            name, is_setting, value = line.partition("=")
            name = "".join(name.lower().split())
            if name.startswith("["):
                section = name.strip("[]")
            elif is_setting:
                self.values.setdefault((section, name), value.strip().strip('"'))

    def text(self, name: str, *sections: str) -> str:
        return next((self.values[key] for s in sections if (key := (s, name)) in self.values), "")

    def numbers(self, section: str, *names: str) -> tuple[float, ...]:
        words = " ".join(self.text(name, section) for name in names).replace(",", ".").split()
        try:
            return tuple(number for number in map(float, words) if math.isfinite(number))
        except ValueError:
            return ()


def sidecar_header(file: Stream, beside: Beside) -> Header:
    """The raw volume that a .vgi, .pcr or .xtekct file describes."""
    settings, kind, unit, skip = _Settings(file), "", "mm", 0
    if file.suffix == ".vgi":
        if any(section == "file2" for section, _ in settings.values):
            raise InputError(f"{file} describes several files. Give the folder of its slices.")
        sizes = settings.numbers("file1", "size") or settings.numbers("representation", "size")
        steps = settings.numbers("geometry", "resolution")
        name, unit = settings.text("name", "file1"), settings.text("unit", "geometry")
        skip = int(settings.text("skipheader", "file1") or 0)
        words, bits = (
            settings.text(n, "file1", "representation") for n in ("datatype", "bitsperelement")
        )
        if words and bits:
            letter = (
                "f" if "float" in words.lower() else "u" if "unsigned" in words.lower() else "i"
            )
            order = ">" if "big" in settings.text("fileendian", "file1").lower() else "<"
            kind = f"{order}{letter}{int(bits) // 8}"
    elif file.suffix == ".pcr":
        sizes = settings.numbers("volumedata", *(f"volume_size{axis}" for axis in "xyz"))
        steps = 3 * settings.numbers("volumedata", "voxelsizerec")
        name = settings.text("vol_file", "volumedata")
    else:
        sizes = settings.numbers("xtekct", *(f"voxels{axis}" for axis in "xyz"))
        steps = settings.numbers("xtekct", *(f"voxelsize{axis}" for axis in "xyz"))
        name, unit = (
            f"{settings.text('name', 'xtekct')}.vol",
            settings.text("units", "xtekct") or unit,
        )
    if len(sizes) != 3 or min(sizes) < 1:
        raise InputError(
            f"{file} does not give the size of a volume: it is damaged, or of no scan."
        )
    # VGStudio writes 1 mm where it knows no size.
    lengths = tuple(Length(abs(step), unit) for step in steps[::-1]) if set(steps) != {1} else ()
    shape = tuple(map(int, sizes[::-1]))
    header = Header(
        file, shape, np.dtype(kind or "u1"), lengths * (len(steps) == 3), name, 0, "", before=skip
    )
    # Files are often renamed together, which leaves the name inside out of date.
    for own in (f"{file.path.stem}.vol", f"{file.path.stem}.raw"):
        if not (name and header.find_data(beside)) and beside(own):
            header = replace(header, data_file=own)
    if not kind and header.data_file and (voxels := header.find_data(beside)):
        width = voxels.size(4 * math.prod(shape)) / math.prod(shape)
        header = replace(header, dtype=np.dtype("<" + _BY_WIDTH.get(math.ceil(width), "f4")))
    return header


@dataclass(frozen=True)
class ScannerLog:
    """What a scanner says of the pictures in a folder. Shapes are (rows, columns).

    Attributes:
        step: That of the slices' numbers.
    """

    file: Stream
    slices: tuple[float, ...]
    lengths: tuple[Length, ...]
    projections: tuple[float, ...]
    count: float
    step: int = 1

    def applied(self, stored: Stored, source: object) -> Stored:
        """The slices with their voxel size. Projections are refused."""
        count, *shape = stored.data.shape
        are_slices = tuple(shape) == self.slices
        like_projections = self.projections in ((), tuple(shape))
        if like_projections and not are_slices and 0 <= count - self.count <= 1:
            raise InputError(
                f"{source} holds the {count} projections that {self.file.path.name} describes, and "
                "not slices. Give the folder of the reconstruction."
            )
        if self.lengths and (are_slices or not self.slices):
            return replace(stored, lengths=self.lengths)
        note = (
            f"The voxel size in {self.file.path.name} is not used, since that describes slices of "
            "another shape. Give voxel_size= (--voxel-size in the command)."
        )
        return replace(stored, notes=(*stored.notes, *[note] * bool(self.lengths)))


def scanner_log(files: Sequence[Stream]) -> ScannerLog | None:
    """From a SkyScan log or a Nikon file among those of a folder."""
    found = [file for file in files if file.suffix in (".log", ".xtekct")]
    for file in sorted(found, key=lambda each: "_rec" not in each.path.stem.lower()):
        settings = _Settings(file)
        if file.suffix == ".xtekct":
            steps = settings.numbers("xtekct", *(f"voxelsize{axis}" for axis in "zyx"))
            unit = settings.text("units", "xtekct") or "mm"
            # A square detector has the shape of a slice, so only the names tell the two apart.
            name = re.escape(settings.text("name", "xtekct") or file.path.stem)
            taken = sum(bool(re.fullmatch(rf"{name}_\d{{4}}\.tif", f.path.name)) for f in files)
            count = (*settings.numbers("xtekct", "projections"), math.nan)[0]
            slices = (
                () if 0 <= taken - count <= 1 else settings.numbers("xtekct", "voxelsy", "voxelsx")
            )
            lengths = tuple(Length(step, unit) for step in steps) * (len(steps) == 3)
            return ScannerLog(file, slices, lengths, (), count)
        pixel = settings.numbers("reconstruction", "pixelsize(um)")[:1]
        detector = settings.numbers("acquisition", "numberofrows", "numberofcolumns")
        if pixel or detector:
            sides = (f"resultimage{side}(pixels)" for side in ("height", "width"))
            step = max(int((*settings.numbers("reconstruction", "sectiontosectionstep"), 1)[0]), 1)
            count = (*settings.numbers("acquisition", "numberoffiles"), math.nan)[0]
            lengths = tuple(Length(size * n, "um") for size in pixel for n in (step, 1, 1))
            slices = settings.numbers("reconstruction", *sides)
            return ScannerLog(file, slices, lengths, detector, count, step)
    return None


def without_projections(files: Sequence[Stream]) -> list[Stream]:
    """SkyScan names slices as rock_rec0001, and the projections beside them as rock0001."""
    prefixes = {
        found[1].casefold() for file in files if (found := _RECONSTRUCTED.fullmatch(file.path.stem))
    }
    names = "|".join(map(re.escape, prefixes))
    projection = re.compile(rf"(?:{names})(?:_*(?:arc|pp)?\d*|_*_rec_spr)", re.IGNORECASE)
    return [
        file
        for file in files
        if not (prefixes and file.suffix != ".log" and projection.fullmatch(file.path.stem))
    ]
