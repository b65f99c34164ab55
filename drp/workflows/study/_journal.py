"""The record of solved cubes, one to a line. docs/theory/study.md has the format."""

import json
import math
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drp._files import retried, writing
from drp.errors import InputError

Row = dict[str, Any]
Outcome = Row | str
"""A cube's row of the table, or the reason why it failed."""


class Journal:
    """The outcomes of a job by the index of the cube; in memory only if there is no folder."""

    def __init__(self, folder: Path | None) -> None:
        self._file = folder and folder / "journal.jsonl"
        self.rows: dict[int, Row] = {}
        self.failures: dict[int, str] = {}
        content = self._file.read_bytes() if self._file and self._file.exists() else b""
        # A line counts once its end is written. What follows the last end was cut short.
        self._length = content.rfind(b"\n") + 1
        for number, line in enumerate(content[: self._length].splitlines(), start=1):
            try:
                entry = json.loads(line)
                self._note(int(entry["index"]), _decoded(entry))
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(
                    f"Line {number} of {self._file} is damaged. Delete that line, and run the "
                    "job again to solve its subvolume anew."
                ) from None

    def add(self, index: int, outcome: Outcome) -> None:
        entry = {"index": index, **_encoded(outcome)}
        if self._file:
            line = json.dumps(entry, allow_nan=False).encode() + b"\n"
            with writing(self._file):
                retried(partial(_append, self._file, self._length, line))
            self._length += len(line)
        self._note(index, _decoded(entry))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([self.rows[index] for index in sorted(self.rows)])

    def _note(self, index: int, outcome: Outcome) -> None:
        if isinstance(outcome, str):
            self.failures[index] = outcome
        else:
            self.rows[index] = outcome
            self.failures.pop(index, None)


def _append(file: Path, length: int, line: bytes) -> None:
    with open(file, "ab") as stream:
        stream.truncate(length)
        stream.write(line)
        stream.flush()
        os.fsync(stream.fileno())


def _encoded(outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, str):
        return {"failure": outcome}
    row = {name: np.asarray(value).item() for name, value in outcome.items()}
    return {"row": {name: v if math.isfinite(v) else str(v) for name, v in row.items()}}


def _decoded(entry: dict[str, Any]) -> Outcome:
    if "failure" in entry:
        return str(entry["failure"])
    return {name: float(v) if isinstance(v, str) else v for name, v in entry["row"].items()}
