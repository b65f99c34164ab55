"""The one reader of the versioned JSON files in which drp stores results."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drp.errors import InputError

_LARGEST_FILE = 2**26
_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


@contextmanager
def read_stored(file: Path, kind: str, version: int, mark: str | None = None) -> Iterator[Any]:
    """The data of a file that holds a ``kind``, and has ``mark`` as its "format" if that is given.

    Take the data apart inside the ``with`` block: what fails there is reported as damage.
    """
    try:
        if file.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{file} is too large to be a {kind}.")
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from error
    with refusing_damage(file, "JSON file"):
        # From bytes, json also reads the UTF-16 that a redirection in PowerShell writes.
        stored = json.loads(content)
    with refusing_damage(file, kind):
        if not isinstance(stored, dict) or (mark and stored.get("format") != mark):
            raise ValueError("it holds something else")
        if mark or "format_version" in stored:
            check_version(file, stored["format_version"], version)
        yield stored


@contextmanager
def refusing_damage(source: Path | str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{source} is not a {kind}, or it is damaged: {cause}.") from None


def check_version(source: Path | str, found: object, version: int) -> None:
    if found != version:
        raise InputError(
            f"{source} has format version {found!r}, and this release of drp reads version "
            f"{version}. Upgrade drp."
        )
