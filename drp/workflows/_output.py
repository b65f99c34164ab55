"""The one writer of output folders.

A job calls `check_free` before it works, and hands all its files to `write_folder` when it is done.
"""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drp._files import (
    DRAFT_PREFIX,
    Batch,
    FilePath,
    as_path,
    undo_unfinished,
    unfinished,
    write_whole,
    writing,
)
from drp._result import as_json
from drp.errors import InputError

LOCK = ".lock"


def folder_path(out: FilePath) -> Path:
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"The folder must be a path, not {out!r}.")
    return as_path(out)


def check_free(out: FilePath | None, record: str | None = None) -> None:
    """Refuse a folder unless it can be written, and is new, empty or holds ``record``.

    What a killed job left there does not count. This changes nothing on disk.
    """
    if out is None:
        return
    path = folder_path(out)
    with writing(path):
        names = set(os.listdir(path)) - unfinished(path) if path.is_dir() else set()
        names -= {LOCK, f"{record}.partial"} if record else set()
        if record not in names and any(not name.startswith(DRAFT_PREFIX) for name in names):
            raise InputError(
                f"The output folder {path} already exists and is not empty. Nothing was "
                "overwritten: choose another name, or move that folder away."
            )
        nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"Cannot make the output folder {path}: {nearest} is a file.")
        tempfile.TemporaryFile(dir=nearest, prefix=DRAFT_PREFIX).close()


def write_folder(out: FilePath, files: Mapping[str, Any]) -> Path:
    """Write all the files, given by name as for `write_files`, or none. No file is replaced."""
    folder = folder_path(out)
    with writing(folder):
        undo_unfinished(folder)
    write_files({folder / name: content for name, content in files.items()})
    return folder


def write_files(files: Mapping[Path, Any], *, overwrite: bool = False) -> None:
    """Write all the files, or none.

    A content is text, bytes (as from ``png(figure)``), a function that writes to the path that it
    is given, a DataFrame for a .csv file, or a result or other data for a .json file.
    """
    from drp.io.tables._write import write_table  # Only here, since it loads pandas.

    with Batch(overwrite=overwrite) as batch:
        for target, content in files.items():
            with batch.file(target) as file:
                if isinstance(content, str | bytes):
                    write_whole(file, content)
                elif callable(content):
                    content(file)
                elif file.suffix == ".json":
                    write_whole(file, as_json(content))
                else:
                    write_table(content, file)
