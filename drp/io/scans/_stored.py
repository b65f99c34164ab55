"""What every reader of volumes returns, and how its failures reach the user."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from numpy.typing import DTypeLike, NDArray

from drp.errors import InputError
from drp.image._blocks import Window
from drp.image._lazy import LazyArray, UnreadableScanError, with_axes
from drp.io.scans._spacing import Length

_MOST_LISTED = 8


@dataclass(frozen=True)
class Stored:
    """A scan whose header has been checked, and whose voxels are still in the file.

    Attributes:
        data: The voxels.
        lengths: The spacing that the file states for each axis. It may be empty.
        notes: Warnings on how the values were taken.
    """

    data: LazyArray
    lengths: tuple[Length | None, ...] = ()
    notes: tuple[str, ...] = ()

    def with_axes(self, axes: Sequence[int]) -> "Stored":
        lengths = tuple(self.lengths[axis] for axis in axes) if self.lengths else ()
        return replace(self, data=with_axes(self.data, axes), lengths=lengths)


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turns whatever goes wrong in a parser or a codec into an error that names the file."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except FileNotFoundError as error:
        raise InputError(f"The file {error.filename or name} does not exist.") from error
    except (PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"Cannot read {error.filename or name}: {error.strerror}.") from error
    except Exception as error:  # Each library raises its own kinds.
        cause = str(error).rstrip(".") or type(error).__name__
        raise InputError(f"The file {name} is truncated or damaged: {cause}.") from error


class Unchanged:
    """Runs a later read of a file, provided that it is still the file whose header was checked.

    Sent to another machine, it takes the file's digest along, since a copy there has another date.
    """

    def __init__(self, file: Path) -> None:
        self._file, self._stamp = file, stamp_of(file)
        self._digest: int | None = None

    def __getstate__(self) -> dict[str, Any]:
        with suppress(OSError):
            if self._digest is None and stamp_of(self._file) == self._stamp:
                self._digest = digest_of(self._file, self._stamp)
        return vars(self)

    def __call__(self, read: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with reading(self._file):
                if not is_same(self._file, self._stamp, self._digest):
                    raise InputError(
                        f"{self._file} has changed since it was opened. Read it again."
                    )
                return read(*arguments)
        except InputError as error:
            raise UnreadableScanError(str(error)) from error


def stamp_of(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


@lru_cache(maxsize=1 << 16)
def digest_of(file: Path, _stamp: tuple[int, int]) -> int:
    with file.open("rb") as stream:
        return int.from_bytes(hashlib.file_digest(stream, "sha256").digest()[:7])


def is_same(file: Path, stamp: tuple[int, int], digest: int | None) -> bool:
    now = stamp_of(file)
    return now == stamp or (now[0] == stamp[0] and bool(digest) and digest_of(file, now) == digest)


class _Decoded:
    def __init__(self, decode: Callable[[], NDArray]) -> None:
        self._decode = decode
        self._whole: NDArray | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_whole": None}

    def __call__(self, window: Window) -> NDArray:
        if self._whole is None:
            self._whole = self._decode()
        return self._whole[window].copy()


def decoded_whole(
    file: Path, shape: Sequence[int], dtype: DTypeLike, decode: Callable[[], NDArray]
) -> LazyArray:
    """Voxels that can only be read all at once. They are kept from the first time."""
    return LazyArray(shape, dtype, partial(Unchanged(file), _Decoded(decode)))


def listed(items: Sequence[object]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, items[:_MOST_LISTED])) + more


def choose_array(shapes: Mapping[str, tuple[int, ...]], wanted: str | None, file: object) -> str:
    """The array that was asked for, or else the only volume, or else the only slice."""
    contents = listed([f"{name} {shape}" for name, shape in shapes.items()]) or "no numeric array"
    if wanted is not None:
        if wanted.strip("/") not in shapes:
            raise InputError(f"{file} has no numeric array {wanted!r}. It holds {contents}.")
        return wanted.strip("/")
    axes = {name: sum(length > 1 for length in shape) for name, shape in shapes.items()}
    candidates = (
        [name for name in shapes if axes[name] > 2]
        or [name for name in shapes if axes[name] == 2]
        or [name for name, shape in shapes.items() if len(shape) > 1 and 0 not in shape]
    )
    if not candidates:
        raise InputError(f"{file} holds no 2D or 3D array. It holds {contents}.")
    if len(candidates) > 1:
        raise InputError(
            f"{file} holds several arrays: {listed([f'{n} {shapes[n]}' for n in candidates])}. "
            "Choose one with dataset= (--dataset in the command)."
        )
    return candidates[0]


def missing_chunks(stored: int, expected: int, fill: object, name: str) -> tuple[str, ...]:
    """A note if chunks are absent, which chunked formats allow and read as a fill value."""
    if expected and not stored:
        raise InputError(f"{name} has a header, but holds no voxels: it was never written.")
    if stored >= expected:
        return ()
    return (
        f"{name} stores only {stored:,} of its {expected:,} chunks. The rest read as {fill}: "
        "either they were all of that value, or the file is incomplete.",
    )
