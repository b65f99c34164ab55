"""The chunk files of a Zarr array. Zarr reads one that is gone as a fill value, without a word."""

import itertools
import math
import operator
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import imagecodecs

from drp.errors import InputError
from drp.image._blocks import Window
from drp.io.scans._stored import digest_of, is_same, stamp_of
from drp.io.scans._streams import Stream

_CHUNK_KEY = re.compile(r"(c[./])?\d+([./]\d+)*")
# Packed by these, a small file may unpack to any size. The others state theirs, or shrink little.
_UNBOUNDED = {"gzip": "gzip", "zlib": "zlib", "bz2": "bzip2", "lzma": "xz"}


class Chunks:
    """The size and date of each chunk when the array was opened."""

    def __init__(self, array: Any, folder: Path) -> None:
        self._folder, self._edges = folder, array.shards or array.chunks
        grid = [-(-length // edge) for length, edge in zip(array.shape, self._edges, strict=True)]
        self.expected = math.prod(grid)
        self._stamps: dict[str, tuple[int, int]] = {}
        self._digests: dict[str, int] = {}
        # Zarr's own count tries every possible chunk.
        for parent, _, names in os.walk(folder, followlinks=True):
            for key in (Path(parent, name).relative_to(folder).as_posix() for name in names):
                index = _CHUNK_KEY.fullmatch(key) and list(map(int, re.findall(r"\d+", key)))
                if index and len(index) == len(grid) and all(map(operator.lt, index, grid)):
                    self._stamps[key] = stamp_of(folder / key)
        self.stored = len(self._stamps)

    def __getstate__(self) -> dict[str, Any]:
        """With their digests, since a copy on another machine has other dates."""
        for key in self._stamps.keys() - self._digests.keys():
            with suppress(OSError):
                if stamp_of(self._folder / key) == self._stamps[key]:
                    self._digests[key] = digest_of(self._folder / key, self._stamps[key])
        return vars(self)

    def _keys(self, array: Any, window: Window) -> Iterator[str]:
        touched = (
            sorted({index // edge for index in range(part.start, part.stop, part.step or 1)})
            for part, edge in zip(window, self._edges, strict=True)
        )
        return map(array.metadata.encode_chunk_key, itertools.product(*touched))

    def check_unchanged(self, array: Any, window: Window) -> None:
        for key in self._keys(array, window):
            file, stamp = self._folder / key, self._stamps.get(key)
            if file.exists() != (stamp is not None) or (
                stamp and not is_same(file, stamp, self._digests.get(key))
            ):
                raise InputError(
                    f"{self._folder} has changed since it was opened: its chunk {key} is "
                    f"{'not the same' if file.exists() else 'gone'}. Read it again."
                )

    def check_sizes(self, array: Any, window: Window) -> None:
        """Refuse a chunk that unpacks to more than its voxels, before Zarr unpacks it all."""
        if array.shards or len(array.compressors) != 1:
            return
        named = re.search(
            "|".join([*_UNBOUNDED, "zstd"]), type(array.compressors[0]).__name__.lower()
        )
        # A filter may store each value in a wider type.
        most = math.prod(self._edges) * (8 if array.filters else array.dtype.itemsize)
        for key in self._keys(array, window) if named else ():
            if named and (file := self._folder / key).exists():
                if named[0] == "zstd":
                    imagecodecs.zstd_decode(file.read_bytes(), out=most)
                else:
                    Stream.of(file).unpacked(_UNBOUNDED[named[0]]).size(most)
