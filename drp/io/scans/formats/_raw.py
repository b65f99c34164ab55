"""Voxels that lie one after another, last index fastest."""

import itertools
import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._blocks import Window, extent
from drp.image._lazy import LazyArray
from drp.io.scans._stored import Stored, Unchanged
from drp.io.scans._streams import Stream

_BLOCK = 1 << 24
_USUAL_TYPES = {1: "uint8", 2: "uint16", 4: "float32", 8: "float64"}
_VOXELS_SAMPLED = 1 << 18
_FEWEST_SAMPLED = 1 << 11


@dataclass(frozen=True)
class Layout:
    """What a user says of a raw file. None stands for what was left out."""

    shape: tuple[int, ...] | None = None
    dtype: np.dtype | None = None
    byte_order: str | None = None
    offset: int | None = None


def open_raw(stream: Stream, layout: Layout) -> Stored:
    """A file without a header of its own, as the user describes it."""
    dtype = np.dtype(layout.dtype or np.uint8).newbyteorder(
        ">" if layout.byte_order == "big" else "<"
    )
    shape, offset = layout.shape, layout.offset or 0
    size = stream.size(offset + math.prod(shape) * dtype.itemsize if shape else None)
    if shape is None:
        raise InputError(
            f"{stream} has no header that drp knows, so it is read as raw, which needs its shape "
            "(slices, rows, columns): give shape= (--shape in the command), and the dtype unless "
            f"it is uint8. It holds {size:,} bytes."
            f"{_what_the_name_says(stream, size - offset) or _what_fits(size, offset, None, dtype)}"
        )
    needed = offset + math.prod(shape) * dtype.itemsize
    if size != needed:
        raise InputError(
            f"The size of {stream} does not match its shape: it holds {size:,} bytes, but shape "
            f"{shape} of {dtype.name}{f' after {offset:,} bytes of header' if offset else ''} "
            f"needs {needed:,}. The shape or dtype is wrong, or the file "
            f"{'is truncated' if size < needed else 'has a header'}."
            f"{_what_fits(size, offset, shape, dtype)}"
        )
    return Stored(raw_array(stream, offset, shape, dtype), notes=_doubts(stream, layout, dtype))


def described_array(
    stream: Stream, offset: int, shape: tuple[int, ...], dtype: np.dtype, header: object
) -> LazyArray:
    """The voxels that a header describes, once they are known to fill the stream exactly."""
    needed = math.prod(shape) * dtype.itemsize
    held = max(0, stream.size(offset + needed) - offset)
    if offset >= 0 <= needed < held <= needed + 2 and _ends_in_a_new_line(stream, offset + needed):
        held = needed
    if min(shape, default=1) < 0 or offset < 0 or held != needed:
        cause = "it is truncated, or the header is wrong" if held < needed else "they do not match"
        raise InputError(
            f"{header} describes shape {shape} of {dtype.name}, which needs {needed:,} bytes, but "
            f"{stream} holds {held:,}: {cause}."
        )
    return raw_array(stream, offset, shape, dtype)


def _ends_in_a_new_line(stream: Stream, end: int) -> bool:
    return stream.part(end).start(3) in (b"\n", b"\r\n")


def leading_array(
    stream: Stream, offset: int, shape: tuple[int, ...], dtype: np.dtype
) -> LazyArray:
    """As `described_array`, in a format where more may follow the voxels."""
    voxels = stream.part(max(offset, 0), max(math.prod(shape), 0) * dtype.itemsize)
    return described_array(voxels, 0, shape, dtype, "The header")


def raw_array(stream: Stream, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> LazyArray:
    read = partial(Unchanged(stream.file), read_window, stream, offset, shape, dtype)
    return LazyArray(shape, dtype, read)


def read_window(
    stream: Stream, offset: int, shape: tuple[int, ...], dtype: np.dtype, window: Window
) -> NDArray:
    """Reads whole rows, and only forward, so that a compressed stream is unpacked once."""
    block = np.empty(extent(window), dtype.newbyteorder("="))
    *outer, rows, columns = window
    row_bytes = shape[-1] * dtype.itemsize
    rows_per_read = max(1, _BLOCK // (row_bytes * rows.step))
    with stream.open() as opened:
        for place in np.ndindex(block.shape[:-2]):
            image, before = block[place], 0
            for part, index, length in zip(outer, place, shape[1:], strict=False):
                before = (before + part.start + index * part.step) * length
            for at in range(0, len(image), rows_per_read):
                target = image[at : at + rows_per_read]
                opened.seek(offset + (before + rows.start + at * rows.step) * row_bytes)
                count = (len(target) - 1) * rows.step + 1
                values = np.frombuffer(opened.read(count * row_bytes), dtype)
                target[:] = values.reshape(count, shape[-1])[:: rows.step, columns]
                if dtype.kind == "b" and values.view(np.uint8).max() > 1:
                    raise InputError(
                        f"{stream} holds values other than 0 and 1: read it as uint8, not bool."
                    )
    return block


def _what_the_name_says(stream: Stream, size: int) -> str:
    """A shape from the numbers in a name such as rock_500x400x300.raw, if it fits the size."""
    numbers = [int(digits) for digits in re.findall(r"(?<![\d.])\d{1,6}(?!\d)", stream.path.name)]
    triples = [numbers[at : at + 3] for at in range(len(numbers) - 2)]
    for edges, (width, name) in itertools.product(triples, _USUAL_TYPES.items()):
        if min(edges) > 1 and math.prod(edges) * width == size:
            shape, other = tuple(edges[::-1]), tuple(edges)
            order = f" That takes the name for width x height x depth; else it is {other}."
            return (
                f" Its name suggests shape {shape} of {name}, which fits: --shape "
                f"{','.join(map(str, shape))} --dtype {name}.{order * (shape != other)}"
            )
    return ""


def _what_fits(size: int, offset: int, shape: tuple[int, ...] | None, dtype: np.dtype) -> str:
    fits: list[str] = []
    for width, name in (_USUAL_TYPES | {dtype.itemsize: dtype.name}).items():
        voxels, spare = divmod(size - offset, width)
        if spare or voxels < 1:
            continue
        if shape is not None and voxels == math.prod(shape):
            fits.insert(0, f"shape {shape} of {name}")
        if (edge := round(voxels ** (1 / 3))) ** 3 == voxels:
            fits.append(f"shape {(edge,) * 3} of {name}")
        if shape is not None and width == dtype.itemsize:
            slices, spare = divmod(voxels, math.prod(shape[-2:]))
            if not spare:
                fits.append(f"shape {(slices, *shape[-2:])} of {name}")
    if shape is not None:
        for width, name in ({dtype.itemsize: dtype.name} | _USUAL_TYPES).items():
            header = size - math.prod(shape) * width
            if header != offset and 0 <= header < math.prod(shape):
                name = dtype.name if width == dtype.itemsize else name
                fits.append(f"shape {shape} of {name} with offset={header} (--offset)")
    return f" These would fit: {'; '.join(dict.fromkeys(fits))}." if fits else ""


def _doubts(stream: Stream, layout: Layout, dtype: np.dtype) -> tuple[str, ...]:
    """Neighbours in a scan are alike. Notes where another reading makes them far more so."""
    shape = layout.shape or ()
    count = min(math.prod(shape), _VOXELS_SAMPLED)
    if count < max(_FEWEST_SAMPLED, 4 * max(shape)):
        return ()
    # The bits of a float rise with its value, and are never NaN.
    bits = np.dtype(f"{dtype.byteorder}{'u' if dtype.kind in 'ub' else 'i'}{dtype.itemsize}")
    with stream.open() as opened:
        opened.seek((layout.offset or 0) + (math.prod(shape) - count) // 2 * dtype.itemsize)
        sample = np.frombuffer(opened.read(count * dtype.itemsize), bits)

    def far_smoother(given: float, other: float) -> bool:
        return given > 0.5 and other < given / 2

    if layout.byte_order is None and far_smoother(
        _roughness(sample, 1), _roughness(sample.byteswap(), 1)
    ):
        return (
            f"{stream} looks like noise as little-endian, but like an image as big-endian. Say "
            "which it is with byte_order= (--byte-order in the command).",
        )
    for width in shape[:-1]:
        if width % shape[-1] and far_smoother(
            _roughness(sample, shape[-1]), _roughness(sample, width) if width > 16 else math.inf
        ):
            return (
                f"The rows of {stream} seem to be {width} voxels long, not {shape[-1]}. The shape "
                "is (slices, rows, columns), the reverse of width x height x depth.",
            )
    return ()


def _roughness(sample: NDArray, lag: int) -> float:
    """One minus the correlation of voxels ``lag`` apart: 0 if they are equal, 1 for noise."""
    values: Any = sample.astype(float)
    variance = values.var()
    return float(np.mean((values[lag:] - values[:-lag]) ** 2) / (2 * variance)) if variance else 0.0
