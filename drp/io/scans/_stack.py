"""Slices joined into a volume, with palettes and colours turned into one value per voxel."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._blocks import Window, extent
from drp.image._labels import MOST_LABELS
from drp.image._lazy import LARGEST_LOADED, LazyArray
from drp.io.scans._spacing import Length
from drp.io.scans._stored import Stored

_ALL = slice(None)
_PAIRS_COMPARED, _ALIKE = 8, 0.2


@dataclass(frozen=True, eq=False)
class Slice:
    """One picture, whose header has been checked.

    Attributes:
        name: What messages call it.
        read: Gives a range of its rows. Several values per pixel lie along a last axis.
        dtype: The type of a value; bool for one bit.
        colour: Whether it has several values per pixel.
        palette: The red, green and blue (0–255) of each value, if the values stand for colours.
        white_is_zero: Whether viewers show it inverted.
        lossy: Whether its compression changed the values.
        lengths: The spacing that it states: between slices, rows and columns.
    """

    name: str
    shape: tuple[int, int]
    dtype: np.dtype
    read: Callable[[slice], NDArray]
    colour: bool = False
    palette: NDArray | None = None
    white_is_zero: bool = False
    lossy: bool = False
    lengths: tuple[Length | None, ...] = (None, None, None)

    def describe(self) -> str:
        kind = "1-bit" if self.dtype == bool else self.dtype.name
        return f"{self.shape} {kind}"


def stack(slices: Sequence[Slice], source: object) -> Stored:
    """The slices along axis 0."""
    _check_alike(slices, source)
    notes = []
    if len({item.white_is_zero for item in slices}) > 1:
        slices, note = _with_one_sense(slices, source)
        notes.append(note)
    first = slices[0]
    if any(item.lossy for item in slices):
        notes.append(
            f"{source} is JPEG, whose compression changes grey values, most of all at the walls. "
            "For results that you will publish, use the original slices."
        )
    if first.white_is_zero and first.dtype != bool:
        notes.append(
            f"{source} is marked to be shown inverted, with 0 as white. Its values are read as "
            "they are stored: check which of them are pore."
        )
    if _indices_are_labels(slices):
        slices = [replace(item, palette=None) for item in slices]
    elif any(item.palette is not None and item.palette[0].any() for item in slices):
        notes.append(
            f"{source} has a palette that does not start with black. Its values are read as they "
            "are shown, not as the stored indices: check which of them are pore."
        )
    colours = _label_colours(slices, source)
    if colours is not None:
        legend = ", ".join(
            f"{label} = ({code >> 32}, {code >> 16 & 0xFFFF}, {code & 0xFFFF})"
            for label, code in enumerate(colours.tolist())
        )
        notes.append(f"The RGB colours of {source} are read as labels: {legend}.")
    # In a 1-bit file either value may be pore, whereas a boolean array says that True is.
    bytewide = colours is not None or first.dtype == bool or first.palette is not None
    dtype = np.dtype(np.uint8) if bytewide else first.dtype
    read = partial(_read, tuple(slices), dtype, colours, str(source))
    return Stored(LazyArray((len(slices), *first.shape), dtype, read), first.lengths, tuple(notes))


def _check_alike(slices: Sequence[Slice], source: object) -> None:
    kinds = [item.describe() for item in slices]
    usual = Counter(kinds).most_common(1)[0][0]
    for item, kind in zip(slices, kinds, strict=True):
        if kind != usual:
            raise InputError(
                f"The slices of {source} differ in size or type: "
                f"{slices[kinds.index(usual)].name} is {usual}, but {item.name} is {kind}."
            )


def _with_one_sense(slices: Sequence[Slice], source: object) -> tuple[list[Slice], str]:
    """Some writers alternate the tag that says 0 is white. Neighbours show if they meant it."""
    pairs = [pair for pair in pairwise(slices) if pair[0].white_is_zero != pair[1].white_is_zero]
    agreement = []
    for pair in pairs[:: max(1, len(pairs) // _PAIRS_COMPARED)]:
        one, other = (_pixels(item, _ALL, source)[..., 0].ravel().astype(float) for item in pair)
        if one.std() and other.std():
            agreement.append(float(np.corrcoef(one, other)[0, 1]))
        else:
            agreement += [1.0] * np.array_equal(one, other)
    odd = next(item for item in slices if item.white_is_zero)
    if min(agreement, default=0) < _ALIKE:
        raise InputError(
            f"The slices of {source} differ in type: {odd.name} is marked with white as 0, and "
            "its values do not follow on from those of the slices that are not. Save them alike."
        )
    return [replace(item, white_is_zero=False) for item in slices], (
        f"Only some slices of {source}, such as {odd.name}, are marked to be shown inverted. Their "
        "stored values follow on from the others', and are read as they are."
    )


def _is_grey(pixels: NDArray) -> bool:
    return bool((pixels == pixels[..., :1]).all())


def _indices_are_labels(slices: Sequence[Slice]) -> bool:
    """Whether all slices share one coloured palette. Otherwise an index may mean anything."""
    palettes = [item.palette for item in slices if item.palette is not None]
    if len(palettes) < len(slices):
        return False
    longest = max(palettes, key=len)
    return not _is_grey(longest) and all(np.array_equal(p, longest[: len(p)]) for p in palettes)


def _pixels(item: Slice, rows: slice, source: object) -> NDArray:
    """Rows of a slice, with a last axis of one grey value or of red, green and blue."""
    pixels = item.read(rows)
    if item.palette is not None:
        if pixels.max() >= len(item.palette):
            raise InputError(f"In {source}, {item.name} has values that its palette lacks.")
        shown = item.palette[:, :1] if _is_grey(item.palette) else item.palette
        return shown[pixels.astype(np.intp)]
    if pixels.ndim == 2:
        return pixels[..., None]
    if pixels.shape[-1] in (2, 4):
        if (pixels[..., -1] != pixels[0, 0, -1]).any():
            raise InputError(
                f"In {source}, {item.name} has transparent parts or a further channel. Save it "
                "with one value per pixel."
            )
        return pixels[..., :-1]
    return pixels


def _codes(pixels: NDArray) -> NDArray:
    red, green, blue = np.moveaxis(np.broadcast_to(pixels, (*pixels.shape[:2], 3)), -1, 0)
    return red.astype(np.int64) << 32 | green.astype(np.int64) << 16 | blue


def _not_grey(item: Slice, source: object) -> InputError:
    return InputError(
        f"{source} is a colour (RGB) image: {item.name} is neither grey, nor labels in at most "
        f"{MOST_LABELS} colours. Save it with one value per pixel, without any overlay."
    )


def _label_colours(slices: Sequence[Slice], source: object) -> NDArray | None:
    """The sorted colours of a label image, or None if the slices are grey."""
    coloured = [s for s in slices if s.colour or not (s.palette is None or _is_grey(s.palette))]
    if len(coloured) * np.prod(slices[0].shape) > LARGEST_LOADED:
        # The others are checked when they are read.
        coloured = coloured[:: max(1, len(coloured) // 4)]
    odd = next((item for item in coloured if not _is_grey(_pixels(item, _ALL, source))), None)
    if odd is None:
        return None
    colours = np.empty(0, np.int64)
    for item in slices:
        if item.dtype.name not in ("bool", "uint8", "uint16"):
            raise _not_grey(odd, source)
        codes = _codes(_pixels(item, _ALL, source))
        colours = np.union1d(colours, codes[~np.isin(codes, colours)])
        if len(colours) > MOST_LABELS:
            raise _not_grey(odd, source)
    return colours


def _read(
    slices: Sequence[Slice], dtype: np.dtype, colours: NDArray | None, source: str, window: Window
) -> NDArray:
    block = np.empty(extent(window), dtype)
    for image, item in zip(block, slices[window[0]], strict=True):
        pixels = _pixels(item, window[1], source)[:, window[2]]
        if colours is not None:
            image[:] = np.searchsorted(colours, _codes(pixels))
        elif pixels.shape[-1] == 1 or _is_grey(pixels):
            image[:] = pixels[..., 0]
        else:
            raise _not_grey(item, source)
    return block
