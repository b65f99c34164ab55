"""PNG, BMP and JPEG slices."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import BmpImagePlugin, ImageFile, JpegImagePlugin, PngImagePlugin

from drp.errors import InputError
from drp.io.scans._spacing import from_resolution
from drp.io.scans._stack import Slice
from drp.io.scans._stored import Unchanged
from drp.io.scans._streams import Stream

PNG_SIGNATURE, JPEG_SIGNATURE = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"
_PNG_DEPTH_AT = 24
_BEST_DEFLATE_RATIO = 1032
_BEST_RUN_LENGTH_RATIO = 128
_COLOUR_MODES = ("LA", "RGB", "RGBA")


def picture_slice(file: Stream) -> Slice:
    with _opened(file) as image:
        if getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{file} is an animation. Save its frames as separate slices.")
        if image.mode == "CMYK":
            raise InputError(f"{file} is in the colours of a printer. Save it as a grey image.")
        columns, rows = image.size
        if image.format == "PNG":
            bits, ratio = file.start(32)[_PNG_DEPTH_AT], _BEST_DEFLATE_RATIO
        elif image.format == "JPEG":
            bits, ratio = 8, _BEST_DEFLATE_RATIO
        else:
            bits = 1 if image.mode in ("1", "P") else 8
            ratio = _BEST_RUN_LENGTH_RATIO if image.info.get("compression") in (1, 2) else 1
        if rows * columns * bits > 8 * ratio * (size := file.size()):
            raise ValueError(f"it claims shape {(rows, columns)}, but holds {size:,} bytes")
        across, down = image.info.get("dpi", (0, 0))
        return Slice(
            file.path.name,
            (rows, columns),
            np.dtype(bool if image.mode == "1" else np.uint16 if bits == 16 else np.uint8),
            partial(Unchanged(file.file), _decode, file),
            colour=image.mode in _COLOUR_MODES,
            palette=_palette(image),
            lossy=image.format == "JPEG",
            lengths=(None, *(from_resolution(float(dpi) / 0.0254, "m") for dpi in (down, across))),
        )


@contextmanager
def _opened(file: Stream) -> Iterator[ImageFile.ImageFile]:
    with file.open() as opened:
        start = opened.read(len(PNG_SIGNATURE))
        opened.seek(0)
        if start.startswith(JPEG_SIGNATURE):
            yield JpegImagePlugin.JpegImageFile(opened)
        elif start == PNG_SIGNATURE:
            yield PngImagePlugin.PngImageFile(opened)
        else:
            yield BmpImagePlugin.BmpImageFile(opened)


def _palette(image: ImageFile.ImageFile) -> NDArray | None:
    if image.mode != "P" or image.palette is None:
        return None
    # Taken from the header: getpalette would decode the picture.
    order, content = image.palette.getdata()
    entries = np.frombuffer(bytes(content), np.uint8).reshape(-1, len(order))
    return entries[:, [order.index(channel) for channel in "RGB"]]


def _decode(file: Stream, rows: slice) -> NDArray:
    with _opened(file) as image:
        image.verify()
    with _opened(file) as image:
        if image.format == "PNG" and image.mode in _COLOUR_MODES:
            # Pillow would cut 16-bit channels down to 8.
            return imagecodecs.png_decode(file.content())[rows]
        return np.asarray(image)[rows]
