"""DICOM series, and files of many frames. The slices are ordered by where they lie."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._extras import import_extra
from drp.errors import InputError
from drp.io.scans._spacing import Length, refuse_shear, typed_length
from drp.io.scans._stack import Slice, stack
from drp.io.scans._stored import Stored, Unchanged, listed, reading
from drp.io.scans._streams import Stream, plausible_size

_DEFLATED = b"1.2.840.10008.1.2.1.99"


@dataclass(frozen=True)
class _Frame:
    file: Stream
    header: Any
    index: int

    def get(self, name: str, group: str) -> Any:
        """A value that a file of many frames keeps in a group, for each frame or for all."""
        own = self.header.get("PerFrameFunctionalGroupsSequence", [])[self.index : self.index + 1]
        for holder in (*own, *self.header.get("SharedFunctionalGroupsSequence", [])):
            if holder.get(group) and name in holder.get(group)[0]:
                return holder.get(group)[0].get(name)
        return self.header.get(name)

    @property
    def scaling(self) -> tuple[float, float]:
        slope, shift = (
            self.get(name, "PixelValueTransformationSequence")
            for name in ("RescaleSlope", "RescaleIntercept")
        )
        return float(slope or 1), float(shift or 0)


def is_dicom(start: bytes) -> bool:
    return start[128:132] == b"DICM"


def _pydicom() -> Any:
    return import_extra("pydicom", extra="formats", purpose="Reading DICOM")


def open_dicom(files: Sequence[Stream], dataset: str | None, source: object) -> Stored:
    """``dataset`` picks a series by its number, description or identifier."""
    series: dict[tuple[str, ...], list[_Frame]] = defaultdict(list)
    for file in files:
        with reading(file):
            header = _header(file := file.held(keep=len(files) == 1))
            if "Rows" in header:
                names = ("SeriesNumber", "SeriesDescription", "SeriesInstanceUID")
                key = tuple(str(header.get(name, "")) for name in names)
                count = int(header.get("NumberOfFrames") or 1)
                if count * header.Rows * header.Columns > plausible_size(file.file):
                    raise ValueError("it claims far more pixels than it holds")
                series[key] += [_Frame(file, header, index) for index in range(count)]
    chosen = [frames for key, frames in series.items() if dataset in (None, *key)]
    if len(chosen) != 1:
        names_found = [f"{' '.join(key).strip()} ({len(each)})" for key, each in series.items()]
        raise InputError(
            f"{source} does not hold one DICOM series, but: {listed(names_found) or 'none'}. "
            "Choose one by its number or description, with dataset= (--dataset in the command)."
        )
    frames, step = _in_order(chosen[0], source)
    scaled = any(frame.scaling != (1, 0) for frame in frames)
    stored = stack([_slice(frame, scaled) for frame in frames], source)
    pixel = frames[0].get("PixelSpacing", "PixelMeasuresSequence") or ()
    lengths = [typed_length(each, "mm") if each else None for each in (step, *pixel)]
    if len(lengths) == 3 and any(lengths):
        steps = zip(lengths, (step, *pixel), strict=True)
        known = tuple(a or (Length(float(b), "mm") if b else None) for a, b in steps)
        stored = replace(stored, lengths=known)
    return stored if len(frames) > 1 else stored.with_axes((1, 2))


def _header(file: Stream) -> Any:
    if _DEFLATED in file.start(1024):  # pydicom would unpack it all, whatever its size.
        raise InputError(f"{file} is deflated as a whole. Save it with another transfer syntax.")
    with file.open() as opened:
        return _pydicom().dcmread(opened, stop_before_pixels=True)


def _in_order(frames: list[_Frame], source: object) -> tuple[list[_Frame], float | None]:
    """The frames, and the distance between them in mm."""
    first = frames[0]
    places = [frame.get("ImagePositionPatient", "PlanePositionSequence") for frame in frames]
    step = None
    if all(places) and len({tuple(place) for place in places}) > 1:
        turn = first.get("ImageOrientationPatient", "PlaneOrientationSequence") or (
            1,
            0,
            0,
            0,
            1,
            0,
        )
        across, at = np.array(turn, float).reshape(2, 3), np.array(places, float)
        heights = at @ np.cross(*across)
        refuse_shear([*across, at[heights.argmax()] - at[heights.argmin()]], source)
        step = float(np.ptp(heights)) / (len(frames) - 1)
    else:
        numbers = [frame.header.get("InstanceNumber") for frame in frames]
        if len({frame.file.name for frame in frames}) > 1 and None in numbers:
            raise InputError(f"The DICOM files of {source} give neither positions nor numbers.")
        heights = np.array(
            [(n or 0) + f.index for n, f in zip(numbers, frames, strict=True)], float
        )
    order = np.argsort(heights, kind="stable")
    gaps = np.diff(heights[order])
    # Positions are text with few digits, so their rounding may be a good part of a step.
    if gaps.size and (odd := np.abs(gaps - np.median(gaps)) >= 0.4 * np.median(gaps)).any():
        one, other = (frames[order[odd.argmax() + n]].file.path.name for n in (0, 1))
        raise InputError(
            f"The slices of {source} are unevenly spaced between {one} and {other}: one is "
            "missing, or is there twice."
        )
    names = ("SpacingBetweenSlices", "SliceThickness")
    stated = next(filter(None, (first.get(name, "PixelMeasuresSequence") for name in names)), None)
    if stated and (step is None or abs(step / float(stated) - 1) < 0.01):
        step = abs(float(stated))
    return [frames[index] for index in order], step


def _slice(frame: _Frame, scaled: bool) -> Slice:
    header = frame.header
    with reading(frame.file):
        dtype = np.dtype(np.float32) if scaled else _pydicom().pixels.utils.pixel_dtype(header)
    scaling = frame.scaling if scaled else None
    return Slice(
        frame.file.path.name,
        (int(header.Rows), int(header.Columns)),
        dtype.newbyteorder("="),
        partial(Unchanged(frame.file.file), _read, frame.file, frame.index, scaling),
        colour=header.get("SamplesPerPixel", 1) > 1,
        white_is_zero=header.get("PhotometricInterpretation") == "MONOCHROME1",
        lossy=header.get("LossyImageCompression") == "01",
    )


def _read(file: Stream, index: int, scaling: tuple[float, float] | None, rows: slice) -> NDArray:
    with file.open() as opened:
        try:
            pixels = _pydicom().pixels.pixel_array(opened, index=index)[rows]
        except RuntimeError as error:
            raise InputError(f"Cannot unpack the pixels of {file}: {error}") from error
    return pixels if scaling is None else pixels.astype(np.float32) * scaling[0] + scaling[1]
