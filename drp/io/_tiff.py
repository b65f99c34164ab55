"""TIFF stacks.

tifffile salvages what it can of a damaged file: it drops pages or fills them with zeros. A scan
that lost slices would still give a plausible permeability, so the file is checked here first.
"""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray

from drp.errors import InputError

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class _Damaged(Exception):
    """The file holds less than it says."""


def read_tiff(file: Path) -> NDArray:
    """All slices of a TIFF file, along axis 0. One page gives a 2D array."""
    try:
        with _without_tifffile_log(), tifffile.TiffFile(file) as tiff:
            pages = _whole_pages(tiff)
            _check_pages_are_slices(pages, file)
            stated = _stated_shape(tiff)
            if sum(length > 1 for length in stated) > 3:
                raise InputError(
                    f"{file} has shape {stated}, with several channels or times. "
                    "Save one channel at one time as a 3D stack."
                )
            data = _read_slices(tiff, pages, stated, file)
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:  # The parser and each codec raise their own kinds.
        raise InputError(f"The TIFF file {file} is truncated or damaged: {error}.") from error
    return data


@contextmanager
def _without_tifffile_log() -> Iterator[None]:
    """Keeps tifffile's remarks on damage from being printed beside the error that names it."""
    logger, handler = logging.getLogger("tifffile"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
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
    return [page for page in pages if not page.is_reduced] or pages


def _check_pages_are_slices(pages: list, file: Path) -> None:
    first = pages[0]
    for number, page in enumerate(pages, start=1):
        if page.samplesperpixel > 1:
            raise InputError(
                f"{file} is a colour (RGB) or multi-channel image, with {page.samplesperpixel} "
                "values per pixel. Save it as a grey or labelled stack with one value per pixel."
            )
        if len(pages) > 1 and '"truncated": true' in page.description:
            raise InputError(
                f"{file} joins several stacks that each have one header. Save it as one stack."
            )
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"The slices of {file} differ: page 1 is {first.shape} {first.dtype}, but page "
                f"{number} is {page.shape} {page.dtype}."
            )


def _stated_shape(tiff: tifffile.TiffFile) -> tuple[int, ...]:
    """The shape that the writer's description promises, or () if there is none."""
    first = tiff.pages.first
    if tiff.is_ome:
        return tuple(tiff.series[0].shape)
    if imagej := tiff.imagej_metadata:
        axes = [imagej[name] for name in ("frames", "slices", "channels") if name in imagej]
        return (*(axes or [imagej.get("images", 1)]), *first.shape)
    if (first.shaped_description or "").startswith("{"):
        return tuple(json.loads(first.shaped_description)["shape"])
    return ()


def _read_slices(
    tiff: tifffile.TiffFile, pages: list, stated: tuple[int, ...], file: Path
) -> NDArray:
    first = pages[0]
    promised = math.prod(stated) // first.size
    if promised > len(pages):
        # Very large ImageJ stacks have one page header, followed by all the slices.
        end = first.dataoffsets[0] + promised * first.nbytes
        if len(pages) > 1 or not first.is_contiguous or end > tiff.filehandle.size:
            raise _Damaged(f"it describes {promised} slices, but holds fewer")
    if tiff.is_ome and len(tiff.series) > 1 and promised > 1:
        raise InputError(f"{file} holds {len(tiff.series)} images. Save the scan on its own.")

    if promised >= len(pages):
        series = tiff.series[0]
        if series.size != promised * first.size or any(page is None for page in series.pages):
            raise _Damaged(f"it describes {promised} slices, but they cannot all be found")
        data = series.asarray()
    else:
        data = np.empty((len(pages), *first.shape), dtype=first.dtype)
        for index, page in enumerate(pages):
            data[index] = page.asarray()
        data = data.reshape(-1, *first.shape[-2:]) if len(pages) > 1 else data[0]
    if data.ndim > 3:
        data = data.squeeze()
    # In a 1-bit file either value may be pore, whereas a boolean array says that True is.
    return data.astype(np.uint8) if data.dtype == bool else data
