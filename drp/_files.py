"""File names as users give them, and the one way to write files: whole, or not at all.

A `Batch` writes into a hidden draft folder beside its targets, then moves the files into place.
Before it moves several, it lists them in the draft. So a process that is killed half-way leaves
proof of which files are its own, and the next attempt takes back those and no others.
"""

import json
import os
import re
import shutil
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Self, TypeAlias

from drp.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

DRAFT_PREFIX = ".drp-"
FIGURE_TYPES = (".png", ".pdf", ".svg")
# On Windows, a virus scanner or a folder's synchronisation holds a file for up to a second or two.
_PATIENCE_SECONDS = 3.0
_DRAFT = re.compile(r"\.drp-(?P<key>[0-9a-f]{8})-(?P<process>\d+)-[0-9a-f]{8}\.partial")


class WriteError(OSError, InputError):
    """A file could not be written. Callers may catch it as either of its two kinds."""

    def __str__(self) -> str:
        return f"Cannot write {self.filename}: {self.strerror}."


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def as_target(path: FilePath, endings: tuple[str, ...]) -> Path:
    """The path of a file to write, which must have one of the endings."""
    target = as_path(path)
    if target.suffix.lower() not in endings:
        listed = " or ".join(filter(None, [", ".join(endings[:-1]), endings[-1]]))
        raise InputError(f"Cannot write {target}: end the name in {listed}.")
    return target


def check_replaceable(file: Path, *, overwrite: bool) -> Path:
    if not overwrite and os.path.lexists(file) and file.name not in unfinished(file.parent):
        raise InputError(f"{file} exists already. Choose another name, or ask to overwrite it.")
    return file


@contextmanager
def writing(file: Path) -> Iterator[None]:
    """Report any failure of the system under the name that the user knows."""
    try:
        yield
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), str(file)) from error


def retried(action: Callable[[], object], *, patient: bool = True) -> None:
    """Do something to a file that another program may hold for a moment."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while patient and time.monotonic() < deadline:
        with suppress(PermissionError):
            action()
            return
        time.sleep(0.05)
    action()


class Batch:
    """Files that all appear when the ``with`` block ends. After any failure, none has changed."""

    def __init__(self, *, overwrite: bool = False, patient: bool = True) -> None:
        self._overwrite, self._patient = overwrite, patient
        self._drafts: dict[Path, Path] = {}  # By the folder that they are in.
        self._written: dict[Path, Path] = {}  # By their target.

    @contextmanager
    def file(self, target: Path, *, parents: bool = True) -> Iterator[Path]:
        """Where to write the target. Files that are written beside that path go along with it."""
        with writing(target):
            if parents:
                target.parent.mkdir(parents=True, exist_ok=True)
            new = (self._drafts.get(target.parent) or self._begin(target)) / "new"
            yield new / target.name
            for file in sorted({new / target.name, *new.iterdir()} - {*self._written.values()}):
                if not file.is_dir():
                    retried(partial(_sync, file))
                self._written[target.with_name(file.name)] = file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        end = _undo
        try:
            if failure is None:
                self._place()
                end = _discard
        finally:
            for draft in self._drafts.values():
                with suppress(OSError):  # The next attempt finds the draft and does it then.
                    end(draft)

    def _begin(self, target: Path) -> Path:
        key = f"{zlib.crc32(os.fsencode(target.name)):08x}"
        for draft, parts in _drafts_in(target.parent).items():
            if parts["key"] == key and not _is_running(int(parts["process"])):
                _undo(draft)
        # Not from tempfile: on Windows, files would keep its folder's owner-only permissions.
        draft = target.with_name(f"{DRAFT_PREFIX}{key}-{os.getpid()}-{os.urandom(4).hex()}.partial")
        self._drafts[target.parent] = draft
        for folder in (draft, draft / "new", draft / "old"):
            folder.mkdir()
        return draft

    def _place(self) -> None:
        for target in self._written:
            check_replaceable(target, overwrite=self._overwrite)
        if len(self._written) > 1 or any(new.is_dir() for new in self._written.values()):
            self._make_way()
        for target, new in self._written.items():
            with writing(target):
                retried(partial(os.replace, new, target), patient=self._patient)

    def _make_way(self) -> None:
        """List the new files and set aside all the old, so that no header meets another's data."""
        for target, new in self._written.items():
            draft = self._drafts[target.parent]
            with writing(target):
                if not (draft / "list").exists():
                    stamps = {file.name: _stamp(file) for file in new.parent.iterdir()}
                    (draft / "list").write_text(json.dumps(stamps))
                    retried(partial(_sync, draft / "list"))
                # A folder makes way only for a folder, as one Zarr store does for another.
                if os.path.lexists(target) and (new.is_dir() or not target.is_dir()):
                    retried(partial(os.replace, target, draft / "old" / new.name))


@contextmanager
def written_aside(target: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """A file that becomes ``target`` once it is whole. Missing folders are made."""
    with Batch(overwrite=overwrite) as batch, batch.file(target) as file:
        yield file


def write_whole(target: Path, content: str | bytes, *, patient: bool = True) -> None:
    """Write or replace a file in a folder that exists. Text is UTF-8, and ends its last line."""
    if isinstance(content, str):
        content = (content.removesuffix("\n") + "\n").encode(errors="replace")
    with Batch(overwrite=True, patient=patient) as batch, batch.file(target, parents=False) as file:
        file.write_bytes(content)


def unfinished(folder: Path) -> set[str]:
    """The names of the files that a killed batch had moved here, and that nobody has changed."""
    return {name for draft in _drafts_in(folder) for name in _listed(draft) if _moved(draft, name)}


def undo_unfinished(folder: Path) -> None:
    for draft in _drafts_in(folder):
        _undo(draft)


def _drafts_in(folder: Path) -> dict[Path, re.Match[str]]:
    found = folder.glob(f"{DRAFT_PREFIX}*.partial")
    return {path: parts for path in found if (parts := _DRAFT.fullmatch(path.name))}


def _listed(draft: Path) -> dict[str, list[int]]:
    try:
        return json.loads((draft / "list").read_bytes())
    except (FileNotFoundError, ValueError):  # Until the list is whole, nothing is moved.
        return {}


def _moved(draft: Path, name: str) -> bool:
    file = draft.with_name(name)
    gone = not (draft / "new" / name).exists()
    return gone and file.exists() and _stamp(file) == _listed(draft).get(name)


def _undo(draft: Path) -> None:
    for name in _listed(draft):
        if _moved(draft, name):
            retried(partial(os.replace, draft.with_name(name), draft / "new" / name))
    for name in _listed(draft):
        file, old = draft.with_name(name), draft / "old" / name
        if os.path.lexists(old) and not os.path.lexists(file):
            retried(partial(os.replace, old, file))
    _discard(draft)


def _discard(draft: Path) -> None:
    retried(partial((draft / "list").unlink, missing_ok=True))
    shutil.rmtree(draft, ignore_errors=True)


def _stamp(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]


def _sync(file: Path) -> None:
    """A network disk may say only now that it is full."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())


def _is_running(process: int) -> bool:
    import psutil  # Only here, since a draft is seldom left.

    return psutil.pid_exists(process)
