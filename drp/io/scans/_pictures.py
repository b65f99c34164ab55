"""PNG and BMP slices."""

from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import BmpImagePlugin, ImageFile, PngImagePlugin

from drp.errors import InputError
from drp.io.scans._spacing import from_resolution
from drp.io.scans._stack import Slice
from drp.io.scans._stored import Unchanged

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_DEPTH_AT = 24
_BEST_DEFLATE_RATIO = 1032
_BEST_RUN_LENGTH_RATIO = 128
_COLOUR_MODES = ("LA", "RGB", "RGBA")


def picture_slice(file: Path) -> Slice:
    with file.open("rb") as stream:
        start = stream.read(32)
    with _opened(file) as image:
        if getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{file} is an animation. Save its frames as separate slices.")
        columns, rows = image.size
        if image.format == "PNG":
            bits, ratio = start[_PNG_DEPTH_AT], _BEST_DEFLATE_RATIO
        else:
            bits = 1 if image.mode in ("1", "P") else 8
            ratio = _BEST_RUN_LENGTH_RATIO if image.info.get("compression") in (1, 2) else 1
        if rows * columns * bits > 8 * ratio * (size := file.stat().st_size):
            raise ValueError(f"it claims shape {(rows, columns)}, but holds {size:,} bytes")
        across, down = image.info.get("dpi", (0, 0))
        return Slice(
            file.name,
            (rows, columns),
            np.dtype(bool if image.mode == "1" else np.uint16 if bits == 16 else np.uint8),
            partial(Unchanged(file.absolute()), _decode, file.absolute()),
            colour=image.mode in _COLOUR_MODES,
            palette=_palette(image),
            lengths=(None, *(from_resolution(dpi / 0.0254, "m") for dpi in (down, across))),
        )


def _opened(file: Path) -> ImageFile.ImageFile:
    with file.open("rb") as stream:
        is_png = stream.read(len(PNG_SIGNATURE)) == PNG_SIGNATURE
    return PngImagePlugin.PngImageFile(file) if is_png else BmpImagePlugin.BmpImageFile(file)


def _palette(image: ImageFile.ImageFile) -> NDArray | None:
    if image.mode != "P" or image.palette is None:
        return None
    # Taken from the header: getpalette would decode the picture.
    order, content = image.palette.getdata()
    entries = np.frombuffer(bytes(content), np.uint8).reshape(-1, len(order))
    return entries[:, [order.index(channel) for channel in "RGB"]]


def _decode(file: Path, rows: slice) -> NDArray:
    with _opened(file) as image:
        image.verify()
    with _opened(file) as image:
        if image.format == "PNG" and image.mode in _COLOUR_MODES:
            # Pillow would cut 16-bit channels down to 8.
            return imagecodecs.png_decode(file.read_bytes())[rows]
        return np.asarray(image)[rows]
