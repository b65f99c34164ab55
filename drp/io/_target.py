"""Where a file may be written, and writing it whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drp.errors import InputError


def as_target(path: str | os.PathLike[str], endings: tuple[str, ...]) -> Path:
    """The path of a file to write, which must have one of the endings."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of the file to write, not a {type(path).__name__}.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in endings:
        listed = " or ".join(filter(None, [", ".join(endings[:-1]), endings[-1]]))
        raise InputError(f"Cannot write {target}: end the name in {listed}.")
    return target


def check_replaceable(file: Path, *, overwrite: bool) -> Path:
    if os.path.lexists(file) and not overwrite:
        raise InputError(f"{file} exists already. Choose another name, or ask to overwrite it.")
    return file


@contextmanager
def folder_beside(target: Path) -> Iterator[Path]:
    """A folder to write in before moving, so that a failure leaves no half file and no loss."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".drp-") as folder:
            yield Path(folder)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


@contextmanager
def written_aside(target: Path) -> Iterator[Path]:
    """A file that becomes ``target`` once it is whole."""
    with folder_beside(target) as folder:
        yield folder / target.name
        (folder / target.name).replace(target)
