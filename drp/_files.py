"""File names as users give them, and writing a small file whole."""

import os
from pathlib import Path

from drp.errors import InputError


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def write_whole(file: Path, content: bytes) -> None:
    """Write all or nothing, so that a full disk does not destroy the file that was there."""
    partial = Path(f"{file}.{os.getpid()}.partial")
    try:
        try:
            partial.write_bytes(content)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror or error}.") from error
