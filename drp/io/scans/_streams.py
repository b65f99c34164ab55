"""Bytes in a file, which may be compressed or lie inside an archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePath
from typing import Any

from drp.errors import InputError

_BLOCK = 1 << 20
_SIGNATURES = {b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ\0": "xz"}
_SIGNATURES |= {b"BZh%d1AY&SY" % level: "bzip2" for level in range(1, 10)}
_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")


@dataclass(frozen=True)
class Stream:
    """A recipe for opening some bytes. It holds nothing open, and can be sent to a worker.

    Attributes:
        file: The file on disk.
        name: What messages call the bytes. Its ending tells their format.
        layers: Each turns the stream so far into the next.
    """

    file: Path
    name: str
    layers: tuple[Callable[[Any], Any], ...] = ()

    @classmethod
    def of(cls, file: Path) -> "Stream":
        return cls(file.absolute(), str(file))

    def __str__(self) -> str:
        return self.name

    @property
    def suffix(self) -> str:
        path = PurePath(self.name.lower())
        return PurePath(path.stem).suffix if path.suffix in _PACKED_SUFFIXES else path.suffix

    @contextmanager
    def open(self) -> Iterator[Any]:
        with ExitStack() as stack:
            stream = stack.enter_context(self.file.open("rb"))
            for layer in self.layers:
                stream = stack.enter_context(layer(stream))
            yield stream

    @cached_property
    def size(self) -> int:
        """The bytes that are really there. Compressed ones are unpacked, checked and dropped."""
        with self.open() as stream:
            if not isinstance(stream, zipfile.ZipExtFile):
                return int(stream.seek(0, io.SEEK_END))
            return sum(map(len, iter(partial(stream.read, _BLOCK), b"")))

    def start(self, count: int) -> bytes:
        with self.open() as stream:
            return bytes(stream.read(count))

    def _then(self, layer: Callable[[Any], Any], name: str | None = None) -> "Stream":
        return Stream(self.file, name or self.name, (*self.layers, layer))

    def part(self, start: int, length: int | None = None, name: str | None = None) -> "Stream":
        return self._then(partial(_open_part, start, length), name)

    def zip_member(self, member: str) -> "Stream":
        return self._then(partial(_open_zip_member, member), f"{self}/{member}")

    def unpacked(self, method: str | None = None) -> "Stream":
        """The bytes with a compression undone: the one named, or the one that they start with."""
        if method is None:
            start = self.start(10)
            method = next((name for key, name in _SIGNATURES.items() if start.startswith(key)), "")
        return self._then(_UNPACKERS[method]) if method else self


class _Seekable(io.RawIOBase):
    _position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position


class _Part(_Seekable):
    def __init__(self, whole: Any, start: int, length: int | None) -> None:
        self._whole, self._start = whole, start
        self._length = max(0, whole.seek(0, io.SEEK_END) - start) if length is None else length

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._whole.seek(self._start + self._position)
        content = self._whole.read(max(0, min(len(buffer), self._length - self._position)))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


class _Inflated(_Seekable):
    """A zlib stream, for which the standard library has no file class."""

    def __init__(self, packed: Any) -> None:
        self._packed = packed
        self._rewind()

    def _rewind(self) -> None:
        self._packed.seek(0)
        self._inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
        self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + (0, self._position, 2**63)[whence]
        if target < self._position:
            self._rewind()
        while self._position < target and self.read(min(_BLOCK, target - self._position)):
            pass
        return self._position

    def readinto(self, buffer: Any) -> int:
        content = b""
        while not content and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._packed.read(1 << 16)
            content = self._inflater.decompress(packed, len(buffer))
            if not (packed or content or self._inflater.eof):
                raise EOFError("the compressed data ends early")
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


def _open_part(start: int, length: int | None, whole: Any) -> io.BufferedReader:
    return io.BufferedReader(_Part(whole, start, length))


def _open_inflated(packed: Any) -> io.BufferedReader:
    return io.BufferedReader(_Inflated(packed))


def _open_zip_member(member: str, packed: Any) -> Any:
    archive = zipfile.ZipFile(packed)
    try:
        return archive.open(member)
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(
            f"{member} is encrypted, or compressed by an unusual method. Unpack it first."
        ) from error


_UNPACKERS: dict[str, Callable[[Any], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zlib": _open_inflated,
}
