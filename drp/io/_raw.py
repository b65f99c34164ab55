"""Raw voxels with no header, plain or gzipped."""

import gzip
import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError

_GZIP_SIGNATURE = b"\x1f\x8b\x08"
_BLOCK = 1 << 24
_USUAL_TYPES = {1: "uint8", 2: "uint16", 4: "float32", 8: "float64"}


@contextmanager
def open_raw(file: Path) -> Iterator[io.BufferedIOBase]:
    """The bytes of a file, unpacked if it is gzipped."""
    with file.open("rb") as stream:
        if not stream.peek(3).startswith(_GZIP_SIGNATURE):
            yield stream
            return
        try:
            with gzip.GzipFile(fileobj=stream) as unpacked:
                yield unpacked
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"The gzip file {file} is truncated or damaged ({error}).") from error


def read_raw(file: Path, shape: tuple[int, ...] | None, dtype: np.dtype) -> NDArray:
    """The voxels of a file that holds exactly ``shape`` of them, last index fastest."""
    with open_raw(file) as stream:
        # Measured first, so that neither a wrong shape nor a wrong file fills the memory.
        # For gzip, reaching the end also verifies the checksum.
        size = stream.seek(0, io.SEEK_END)
        if shape is None:
            raise InputError(
                f"{file} is not a TIFF or .npy file, so it is read as raw, which needs its shape "
                "(slices, rows, columns): give shape= (--shape in the command), and the dtype "
                f"unless it is uint8. It holds {size:,} bytes.{_what_fits(size, None, dtype)}"
            )
        needed = math.prod(shape) * dtype.itemsize
        if size != needed:
            raise InputError(
                f"The size of {file} does not match its shape: it holds {size:,} bytes, but "
                f"shape {shape} of {dtype.name} needs {needed:,}. The shape or dtype is wrong, or "
                f"the file {'is truncated' if size < needed else 'has a header'}."
                f"{_what_fits(size, shape, dtype)}"
            )
        stream.seek(0)
        content = np.empty(size, dtype=np.uint8)
        filled = sum(
            stream.readinto(content[at : at + _BLOCK].data) for at in range(0, size, _BLOCK)
        )
    if filled != size:
        raise InputError(f"{file} became shorter while it was being read.")
    if dtype.kind == "b" and content.max() > 1:
        raise InputError(f"{file} holds values other than 0 and 1: read it as uint8, not bool.")
    return content.view(dtype).reshape(shape)


def _what_fits(size: int, shape: tuple[int, ...] | None, dtype: np.dtype) -> str:
    fits: list[str] = []
    for width, name in (_USUAL_TYPES | {dtype.itemsize: dtype.name}).items():
        voxels, spare = divmod(size, width)
        if spare or not voxels:
            continue
        if shape is not None and voxels == math.prod(shape):
            fits.insert(0, f"shape {shape} of {name}")
        if (edge := round(voxels ** (1 / 3))) ** 3 == voxels:
            fits.append(f"shape {(edge,) * 3} of {name}")
        if shape is not None and width == dtype.itemsize:
            slices, spare = divmod(voxels, math.prod(shape[-2:]))
            if not spare:
                fits.append(f"shape {(slices, *shape[-2:])} of {name}")
    return f" These would fit: {'; '.join(dict.fromkeys(fits))}." if fits else ""
