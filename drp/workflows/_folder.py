"""The folder in which a study is stored. docs/study.md describes the format."""

import csv
import json
import math
import os
import tempfile
from pathlib import Path
from typing import Any

from drp.errors import InputError
from drp.viz._study import save_study_figures
from drp.workflows._result import Study

FORMAT_VERSION = 1


def check_free(out: str | os.PathLike[str]) -> Path:
    """The path of an output folder that is new or empty, and that can be written."""
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"The output folder must be a path, not {out!r}.")
    path = Path(os.path.expanduser(out))
    try:
        if path.is_dir() and any(path.iterdir()):
            raise InputError(
                f"The output folder {path} already exists and is not empty. Nothing was "
                "overwritten: choose another name, or move that folder away."
            )
        nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"Cannot make the output folder {path}: {nearest} is a file.")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to the output folder {path}: {error.strerror or error}."
        ) from error
    return path


class StudyFolder:
    """Stores each subvolume as it is solved, so that a study that stops early loses none."""

    def __init__(self, path: Path, description: dict[str, Any]) -> None:
        self._path = path
        self._description = description
        self._started = False

    def add_row(self, row: dict[str, Any]) -> None:
        """Append a row to the table. The first one makes the folder."""
        self._path.mkdir(parents=True, exist_ok=True)
        # "x" fails if another study has taken the folder since it was checked.
        mode = "a" if self._started else "x"
        with open(self._path / "subvolumes.csv", mode, encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            if not self._started:
                writer.writerow(row)
            writer.writerow("" if math.isnan(value) else value for value in row.values())
        if not self._started:
            self._write_json("study.json", complete=False, **self._description)
            self._started = True

    def finish(self, study: Study) -> None:
        """Write the trends, the summary and the figures, then mark the study complete."""
        trends = {law: trend.to_dict() for law, trend in study.trends.items()}
        self._write_json("trends.json", unit=study.unit, trends=trends)
        self._write("summary.txt", study.summary())
        save_study_figures(study.table, study.trends, self._path)
        self._write_json("study.json", complete=True, **self._description, notes=study.notes)

    def _write_json(self, name: str, **content: Any) -> None:
        document = {"format_version": FORMAT_VERSION, **content}
        self._write(name, json.dumps(document, indent=2, allow_nan=False))

    def _write(self, name: str, text: str) -> None:
        partial = self._path / f"{name}.partial"
        partial.write_text(text + "\n", encoding="utf-8", errors="replace", newline="\n")
        partial.replace(self._path / name)
