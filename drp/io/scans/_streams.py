"""Bytes in a file, which may be compressed or lie inside an archive."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from drp.errors import InputError
from drp.simulate._available import available_memory

_BLOCK = 1 << 20
_SIGNATURES = {b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ\0": "xz"}
_SIGNATURES |= {b"BZh%d1AY&SY" % level: "bzip2" for level in range(1, 10)}
_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_ZIP_NAME_LENGTHS = struct.Struct("<26xHH")
_SLACK = 1 << 26
"""So many bytes past the expected size are unpacked, to say how far off that was."""
# No real scan of more than the first size shrinks by the ratio.
_ALWAYS_PLAUSIBLE, _BEST_RATIO = 1 << 28, 500


@dataclass(frozen=True)
class Stream:
    """A recipe for opening some bytes. It holds nothing open, and can be sent to a worker.

    Attributes:
        file: The file on disk.
        name: What messages call the bytes. Its ending tells their format.
        layers: Each turns the stream so far into the next.
        packed: Whether its size is known only by unpacking it.
    """

    file: Path
    name: str
    layers: tuple[Callable[[Any], Any], ...] = ()
    packed: bool = False

    @classmethod
    def of(cls, file: Path) -> "Stream":
        return cls(file.absolute(), str(file))

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> PurePath:
        return PurePath(self.name)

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

    def size(self, expected: int | None = None) -> int:
        """The bytes that are really there. Compressed ones are unpacked, checked and dropped.

        That stops with an error just past the ``expected`` size, or else past any plausible one.
        """
        if "_size" not in vars(self):
            with self.open() as stream:
                most = plausible_size(self.file) if expected is None else expected + _SLACK
                size = 0 if self.packed else int(stream.seek(0, io.SEEK_END))
                while self.packed and (block := stream.read(_BLOCK)):
                    if (size := size + len(block)) > most:
                        raise _too_much(self, most, expected)
            vars(self)["_size"] = size
        return int(vars(self)["_size"])

    def content(self) -> bytes:
        with self.held(keep=False).open() as stream:
            return bytes(stream.read())

    def held(self, *, keep: bool = True) -> "Stream":
        """The same bytes, unpacked into memory for a reader that jumps about in them."""
        if not self.packed:
            return self
        return Stream(self.file, self.name, (*self.layers, _Held(self.file, self.name, keep)))

    def start(self, count: int) -> bytes:
        with self.open() as stream:
            return bytes(stream.read(count))

    def _then(
        self, layer: Callable[[Any], Any], name: str | None = None, packed: bool = False
    ) -> "Stream":
        return Stream(self.file, name or self.name, (*self.layers, layer), self.packed or packed)

    def part(self, start: int, length: int | None = None, name: str | None = None) -> "Stream":
        return self._then(partial(_open_part, start, length), name)

    def zip_member(self, entry: zipfile.ZipInfo, *, in_place: bool = False) -> "Stream":
        """A member that is not compressed can be read ``in_place``, without its checksum."""
        layer = partial(_open_zip_member, entry, in_place)
        return self._then(layer, f"{self}/{entry.filename}", packed=not in_place)

    def unpacked(self, method: str | None = None) -> "Stream":
        """The bytes with a compression undone: the one named, or the one that they start with."""
        if method is None:
            start = self.start(10)
            method = next((name for key, name in _SIGNATURES.items() if start.startswith(key)), "")
        return self._then(_UNPACKERS[method], packed=True) if method else self


def plausible_size(file: Path) -> int:
    return max(_ALWAYS_PLAUSIBLE, _BEST_RATIO * file.stat().st_size)


def _too_much(name: object, most: int, expected: int | None = None) -> InputError:
    wanted = "far more than a scan could" if expected is None else f"but {expected:,} are expected"
    return InputError(
        f"{name} unpacks to more than {most:,} bytes, {wanted}: it is damaged, or its size is "
        "wrongly described."
    )


class _Held:
    """A layer that unpacks all its bytes at once. It does not take them to another process."""

    def __init__(self, file: Path, name: str, keep: bool) -> None:
        self._file, self._name, self._keep = file, name, keep
        self._content: bytes | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_content": None}

    def __call__(self, packed: Any) -> io.BytesIO:
        content = self._content or self._unpack(packed)
        self._content = content if self._keep else None
        return io.BytesIO(content)

    def _unpack(self, packed: Any) -> bytes:
        whole, most = io.BytesIO(), plausible_size(self._file)
        while whole.write(packed.read(_SLACK)):
            if whole.tell() > most:
                raise _too_much(self._name, most)
            if whole.tell() > _ALWAYS_PLAUSIBLE and available_memory()[0] < 4 * _SLACK:
                raise InputError(f"{self._name} is too large to unpack in memory. Unpack it first.")
        return whole.getvalue()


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
        self._whole, self._start, self._length = whole, start, 2**62 if length is None else length

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            offset += min(self._length, max(0, self._whole.seek(0, io.SEEK_END) - self._start))
        self._position = offset + self._position * (whence == io.SEEK_CUR)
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


class _Sipped(zipfile.ZipExtFile):
    """zipfile unpacks all the LZMA that it has read, however much that makes."""

    def _read2(self, count: int) -> bytes:
        return super()._read2(min(count, self.MIN_READ_SIZE))  # type: ignore[misc]


def _open_zip_member(entry: zipfile.ZipInfo, in_place: bool, archive: Any) -> Any:
    """Without reading the archive's list of files again, which a thousand slices would each do."""
    methods = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA
    if entry.flag_bits & 1 or entry.compress_type not in methods:
        raise InputError(
            f"{entry.filename} is encrypted, or compressed by an unusual method. Unpack it first."
        )
    archive.seek(entry.header_offset)
    lengths = _ZIP_NAME_LENGTHS.unpack(archive.read(_ZIP_NAME_LENGTHS.size))
    member = _open_part(archive.tell() + sum(lengths), entry.compress_size, archive)
    if in_place:
        return member
    if entry.compress_type == zipfile.ZIP_BZIP2:
        return bz2.open(member)
    reader = _Sipped if entry.compress_type == zipfile.ZIP_LZMA else zipfile.ZipExtFile
    return reader(member, "r", entry, close_fileobj=True)


_UNPACKERS: dict[str, Callable[[Any], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zlib": _open_inflated,
}
