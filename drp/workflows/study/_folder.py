"""The folder in which a job on many cubes is stored. docs/theory/study.md has the format."""

import csv
import hashlib
import io
import json
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from drp import __version__
from drp._files import FilePath, WriteError, retried, undo_unfinished, write_whole, writing
from drp._notes import warn
from drp._stored import read_stored
from drp.errors import DrpWarning, InputError
from drp.image._blocks import read_block, slabs
from drp.image._rock import Rock, pores_sha256
from drp.simulate._settings import OPTIONS
from drp.workflows._output import LOCK, check_free, folder_path
from drp.workflows.study._journal import Journal, Outcome

FORMAT_VERSION = 1

_DIGESTS = ("pores_sha256", "labels_sha256")
_ELSEWHERE = "Nothing was changed: choose another output folder, or"

_log = logging.getLogger(__name__)


def read_document(file: Path, *keys: str) -> dict[str, Any]:
    """A JSON file of a folder, which must have these keys."""
    with read_stored(file, "file of a study", FORMAT_VERSION) as document:
        return document | {key: document[key] for key in ("format_version", *keys)}


def as_begun(rock: Rock, out: FilePath | None, record: str) -> Rock:
    """The rock as the job in this folder segmented it, if an earlier release began that job."""
    if out is None or rock._recipe is None or not (file := folder_path(out) / record).is_file():
        return rock
    from drp.image._recorded import as_recorded

    with read_stored(file, "file of a study", FORMAT_VERSION) as document:
        earlier = as_recorded(rock, document["input"]["segmentation"])
    if earlier is not rock:
        _log.warning(
            f"{file.parent} goes on with the segmentation that it recorded (threshold "
            f"{earlier.threshold:.6g}). This release would choose {rock.threshold:.6g}: use a new "
            "folder for that."
        )
    return earlier


class CubeFolder:
    """Stores each cube as it is solved, so that a job that stops early can go on from there.

    Creating one changes nothing on disk, but refuses a folder that belongs to another job.
    With ``uses_labels``, the rock's labels must stay the same as well as its pores.

    Attributes:
        journal: What has been solved.
        description: The job's input, settings and versions, once it has begun.
    """

    def __init__(
        self,
        out: FilePath,
        record: str,
        rock: Rock,
        settings: Mapping[str, Any],
        *,
        extensible: bool = False,
        uses_labels: bool = False,
        rows_per_cube: int = 1,
    ) -> None:
        self.path = folder_path(out)
        check_free(out, record)
        self._record, self._rock, self._extensible = record, rock, extensible
        self._uses_labels, self._rows_per_cube = uses_labels, rows_per_cube
        self._settings = json.loads(json.dumps(settings, default=np.generic.item))
        self._lines: dict[int, str] = {}
        self._held: dict[str, str] = {}  # The tables that are open elsewhere, with their new text.
        self.description: dict[str, Any] = {}
        self._read()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out. The system frees the lock however this one ends."""
        lock = filelock.FileLock(self.path / LOCK)
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except filelock.Timeout:
                raise InputError(
                    f"The folder {self.path} is in use by another process. {_ELSEWHERE} let that "
                    "one end."
                ) from None
        try:
            self._read()
            yield
        finally:
            lock.release()

    def begin(self, outdated: Iterable[str], **facts: Any) -> None:
        """Check every voxel against the stored input, then mark the job as under way."""
        described = _describe_input(self._rock)
        if self._uses_labels:
            described["labels_sha256"] = _labels_sha256(self._rock.labels)
        if self._stored:
            before = self._stored["input"]
            if any(described.get(name) != before.get(name) for name in _DIGESTS):
                raise InputError(
                    f"The folder {self.path} was begun on different input: the scan or its "
                    f"segmentation has changed. It was {before['source']}, with porosity "
                    f"{before['porosity']:.6f}, and is {described['source']}, with "
                    f"{described['porosity']:.6f}. {_ELSEWHERE} give the same input."
                )
            if (first := self._stored["versions"]["drp"]) != __version__:
                _log.warning(f"drp {first} began {self.path}, and {__version__} goes on with it.")
        self.description = {
            **{key: value for key, value in self._stored.items() if key == "scan_options"},
            "input": described,
            "settings": self._settings,
            "versions": self._stored.get("versions") or _versions(),
            **facts,
        }
        with writing(self.path):
            undo_unfinished(self.path)
        self.write_json(self._record, complete=False, **self.description)
        for name in outdated:
            # A table that is open stays until it is written anew.
            tolerated = [PermissionError] * name.endswith(".csv")
            with writing(self.path / name), suppress(*tolerated):
                retried(partial((self.path / name).unlink, missing_ok=True))
        self._write_table()

    def add(self, index: int, outcome: Outcome) -> None:
        self.journal.add(index, outcome)
        self._write_table()

    def finish(self, complete: bool = True, **outcome: Any) -> None:
        """Record the outcome, once every other file is written."""
        for name, text in list(self._held.items()):
            self.write(name, text, last_chance=True)
        complete = complete and not self._held
        self.write_json(self._record, complete=complete, **self.description, **outcome)
        for name in self._held:
            doubt = (
                f"{self.path / name} is out of date, since another program holds it open. Close "
                "it and run the job again: that writes the table, and solves nothing twice."
            )
            warn(DrpWarning(doubt))

    def write_json(self, name: str, **content: Any) -> None:
        document = {"format_version": FORMAT_VERSION, **content}
        self.write(name, json.dumps(document, indent=2, allow_nan=False))

    def write(self, name: str, text: str, *, last_chance: bool = False) -> None:
        """Write a file whole or not at all. A table that is open, as in Excel, waits its turn."""
        was_held = self._held.pop(name, None) is not None
        try:
            write_whole(self.path / name, text, patient=last_chance or not was_held)
        except WriteError as error:
            if not (name.endswith(".csv") and isinstance(error.__cause__, PermissionError)):
                raise
            self._held[name] = text
            if not was_held:
                _log.warning("%s Is it open? The job goes on, and its journal is safe.", error)

    def _write_table(self) -> None:
        if rows := self.journal.rows:
            for index in rows.keys() - self._lines.keys():
                values = rows[index].values()
                self._lines[index] = _csv_line("" if math.isnan(each) else each for each in values)
            header = _csv_line(next(iter(rows.values())))
            lines = [header, *(self._lines[index] for index in sorted(rows))]
            self.write("subvolumes.csv", "\n".join(lines))

    def _read(self) -> None:
        file = self.path / self._record
        keys = ("input", "settings", "versions")
        self._stored = read_document(file, *keys) if file.exists() else {}
        self.journal = Journal(self.path)
        if self._stored:
            self._check_same_job()

    def _check_same_job(self) -> None:
        rock, stored = self._rock, self._stored
        before = stored["input"] | stored["settings"]
        now = {
            "shape": list(rock.pores.shape),
            "origin": list(rock.origin),
            "voxel_size": rock.voxel_size,
            **dict.fromkeys(stored["settings"]),
            **self._settings,
        }
        changed = [name for name in now if not _same(before.get(name), now[name])]
        advice = "give the same ones"
        if changed == ["count"]:
            if not self._extensible:
                advice = "keep the count: here another count picks other cubes, not just more"
            elif now["count"] > (last := max(self.journal.rows, default=-1) // self._rows_per_cube):
                return
            else:
                advice = f"give a count of {last + 1} or more, so that no solved subvolume is lost"
        if changed:
            differences = "; ".join(_difference(n, before.get(n), now[n]) for n in changed)
            raise InputError(
                f"The folder {self.path} was begun with different input or settings: "
                f"{differences}. {_ELSEWHERE} {advice}."
            )


def _same(before: Any, now: Any) -> bool:
    if isinstance(before, float) and isinstance(now, float):
        return math.isclose(before, now, rel_tol=1e-12)  # 5um and 0.005mm round differently.
    return before == now


def _difference(name: str, before: Any, now: Any) -> str:
    """In words. Of the properties, which are many, only the options that differ."""
    if name.startswith("properties") and isinstance(before, dict) and isinstance(now, dict):
        keys = [key for key in before | now if before.get(key) != now.get(key)]
        return "; ".join(_difference(f"{name}.{at}", before.get(at), now.get(at)) for at in keys)
    if name in OPTIONS:  # A solver's option may be stored only where it is not the default.
        before, now = ("the default" if each is None else each for each in (before, now))
    return f"{name} was {before} and is {now}"


def _csv_line(values: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def _describe_input(rock: Rock) -> dict[str, Any]:
    return {
        "source": rock.source,
        "shape": rock.pores.shape,
        "origin": rock.origin,
        "voxel_size": rock.voxel_size,
        "porosity": rock.porosity,
        "pores_sha256": pores_sha256(rock),
        "segmentation": rock.segmentation,
    }


def _labels_sha256(labels: Any) -> str:
    """Of their values as float32, so that it does not depend on how the file stores them."""
    digest = hashlib.sha256()
    for slab in slabs(labels.shape):
        digest.update(read_block(labels, slab).astype("<f4").tobytes())
    return digest.hexdigest()


def _versions() -> dict[str, str]:
    return {"drp": __version__, **{name: version(name) for name in ("numpy", "scipy", "numba")}}
