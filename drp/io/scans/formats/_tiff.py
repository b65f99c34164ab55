"""TIFF stacks.

tifffile salvages what it can of a damaged file: it drops pages or fills them with zeros. A scan
that lost slices would still give a plausible permeability, so the file is checked here first.
"""

import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import tifffile
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._lazy import LazyArray
from drp.io.scans._stack import Slice, stack
from drp.io.scans._stored import Stored, Unchanged
from drp.io.scans._streams import Stream
from drp.io.scans.formats._raw import read_window
from drp.io.scans.formats._tiff_metadata import ends_in_one_column, stated_lengths, stated_shape

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_PHOTOMETRIC_TAG = 262
_JPEG = 7
# The most that each compression can shrink data: none, LZW, deflate (twice) and PackBits.
_BEST_RATIO = {1: 1, 5: 4096, 8: 1032, 32946: 1032, 32773: 64}
_BEST_OTHER_RATIO = 1 << 20


class _Damaged(Exception):
    """The file holds less than it says."""


def open_tiff(file: Stream) -> Stored:
    """All slices of a TIFF file, along axis 0. One page gives a 2D array."""
    with _opened(file) as tiff:
        pages = _whole_pages(tiff)
        stated = stated_shape(tiff, file)
        stored = stack(_slices(tiff, pages, math.prod(stated), file), file)
        if len(stored.data) > 1:
            return stored
        if ends_in_one_column(tiff):
            return stored.with_axes((1, 2, 0))
        saved_as_3d = stated and not (tiff.is_imagej or tiff.is_ome)
        return stored if saved_as_3d else stored.with_axes((1, 2))


def tiff_slice(file: Stream) -> Slice:
    """A file that is one slice of many. Its description may speak of the whole series."""
    with _opened(file) as tiff:
        pages = _whole_pages(tiff)
        first = pages[0]
        room = (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes
        one_header = room > 1 and not tiff.is_ome and math.prod(stated_shape(tiff, file)) > 1
        if len(pages) > 1 or one_header:
            raise InputError(
                f"{file} holds several slices, but lies in a series of single slices. Name it on "
                "its own, or join the files into one stack."
            )
        return replace(_slices(tiff, pages, 1, file)[0], name=file.path.name)


@contextmanager
def _opened(file: Stream) -> Iterator[tifffile.TiffFile]:
    # The handler keeps tifffile's remarks on damage from being printed beside the error.
    logger, handler = logging.getLogger("tifffile"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        with file.open() as opened, tifffile.TiffFile(opened, name=file.path.name) as tiff:
            yield tiff
    finally:
        logger.removeHandler(handler)


def _whole_pages(tiff: tifffile.TiffFile) -> list:
    """The pages other than thumbnails, once each is known to lie inside the file."""
    pages = [tiff.pages.get(index) for index in range(len(tiff.pages))]
    if not pages:
        raise _Damaged("it has no readable page")
    handle, layout = tiff.filehandle, tiff.tiff
    handle.seek(pages[-1].offset)
    (tags,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    handle.seek(pages[-1].offset + layout.tagnosize + tags * layout.tagsize)
    if handle.read(layout.offsetsize) != bytes(layout.offsetsize):
        raise _Damaged(f"its list of pages breaks off after page {len(pages)}")
    for number, page in enumerate(pages, start=1):
        pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
        if len(pieces) < math.prod(page.chunked) or not all(
            start > 0 and 0 < length <= handle.size - start for start, length in pieces
        ):
            raise _Damaged(f"the data of page {number} is missing")
        held = min(sum(page.databytecounts), handle.size)
        most = held * _BEST_RATIO.get(page.compression, _BEST_OTHER_RATIO)
        if page.size * np.min(page.bitspersample).item() > 8 * most:
            raise _Damaged(f"page {number} claims shape {page.shape}, but holds {held:,} bytes")
    return [page for page in pages if not page.is_reduced] or pages


def _slices(tiff: tifffile.TiffFile, pages: list, promised: int, file: Stream) -> list[Slice]:
    first = pages[0]
    if len(pages) > 1 and any('"truncated": true' in page.description for page in pages):
        raise InputError(
            f"{file} joins several stacks that each have one header. Save it as one stack."
        )
    places = [(page, 0) for page in pages]
    if promised > len(pages):
        # Very large ImageJ stacks have one page header, followed by all the slices.
        end = first.dataoffsets[0] + promised * first.nbytes
        if len(pages) > 1 or tiff.is_ome or not _is_plain(first) or end > tiff.filehandle.size:
            hint = ". If the rest are in other files, give their folder" if tiff.is_ome else ""
            raise _Damaged(f"it describes {promised} slices, but holds fewer{hint}")
        places = [(first, index * first.nbytes) for index in range(promised)]
    elif tiff.is_ome and promised > 1:
        # OME says which page holds which slice.
        by_offset = {page.offset: page for page in pages}
        order = [getattr(page, "offset", None) for page in tiff.series[0].pages]
        if len(order) != len(pages) or set(order) != set(by_offset):
            raise _Damaged(f"its {len(pages)} pages are not the {promised} slices it describes")
        places = [(by_offset[offset], 0) for offset in order]

    lengths, unchanged = stated_lengths(tiff), Unchanged(file.file)
    slices = []
    for number, (page, skip) in enumerate(places, start=1):
        _check_kind(page, file)
        if _is_plain(page):
            dtype = page.dtype.newbyteorder(tiff.byteorder)
            start = page.dataoffsets[0] + skip
            read = partial(unchanged, _read_plain, file, start, page.shape, dtype)
        else:
            read = partial(unchanged, _decode, file, page.offset)
        slices.append(
            Slice(
                f"page {number}",
                (page.imagelength, page.imagewidth),
                page.dtype,
                read,
                colour=page.samplesperpixel > 1,
                # To ImageJ a palette is only a way to show the values.
                palette=None if tiff.is_imagej else _palette(page),
                white_is_zero=page.photometric == _WHITE_IS_ZERO and _PHOTOMETRIC_TAG in page.tags,
                lengths=lengths,
            )
        )
    return slices


def _check_kind(page: tifffile.TiffPage, file: Stream) -> None:
    if page.dtype is None or page.dtype.kind not in "biuf" or page.imagedepth > 1:
        raise InputError(f"{file} is an unusual kind of TIFF. Save it as a plain stack of slices.")
    rgb = page.photometric == _RGB or (page.photometric, page.compression) == (_YCBCR, _JPEG)
    grey = page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO)
    if page.samplesperpixel not in ((3, 4) if rgb else (1, 2) if grey else (1,)):
        raise InputError(
            f"{file} has several channels, with {page.samplesperpixel} values per pixel. Save it "
            "as a grey or labelled stack with one value per pixel."
        )


def _palette(page: tifffile.TiffPage) -> NDArray | None:
    if page.photometric != _PALETTE or page.colormap is None:
        return None
    colours = page.colormap.T
    if len(colours) > 256:  # A way to show 16-bit values, which 8-bit greys would coarsen.
        return None
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def _is_plain(page: tifffile.TiffPage) -> bool:
    """Whether the rows lie in the file just as they will in memory."""
    return bool(page.is_final and page.axes in ("YX", "YXS"))


def _read_plain(
    stream: Stream, start: int, shape: tuple[int, ...], dtype: np.dtype, rows: slice
) -> NDArray:
    flat = (shape[0], math.prod(shape[1:]))
    page = LazyArray(flat, dtype, partial(read_window, stream, start, flat, dtype))
    return page[rows].reshape(-1, *shape[1:])


def _decode(file: Stream, offset: int, rows: slice) -> NDArray:
    with _opened(file) as tiff:
        tiff.filehandle.seek(offset)
        page = tifffile.TiffPage(tiff, index=0)
        pixels = page.asarray(maxworkers=1)
    return (np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels)[rows]
