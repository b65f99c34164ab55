"""The folder in which a job on many cubes is stored. docs/study.md describes the format."""

import csv
import json
import math
import os
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from drp import __version__
from drp.errors import InputError
from drp.image._rock import Rock, pores_sha256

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


class CubeFolder:
    """Stores each subvolume as it is solved, so that a job that stops early loses none."""

    def __init__(self, path: Path, record: str, description: dict[str, Any]) -> None:
        self.path = path
        self._record = record
        self.description = description
        self._started = False

    def add_row(self, row: dict[str, Any]) -> None:
        """Append a row to the table. The first one makes the folder."""
        self.path.mkdir(parents=True, exist_ok=True)
        # "x" fails if another job has taken the folder since it was checked.
        mode = "a" if self._started else "x"
        with open(self.path / "subvolumes.csv", mode, encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            if not self._started:
                writer.writerow(row)
            writer.writerow("" if math.isnan(value) else value for value in row.values())
        if not self._started:
            self.write_json(self._record, complete=False, **self.description)
            self._started = True

    def finish(self, **outcome: Any) -> None:
        """Mark the job complete, once every other file is written."""
        self.write_json(self._record, complete=True, **self.description, **outcome)

    def write_json(self, name: str, **content: Any) -> None:
        document = {"format_version": FORMAT_VERSION, **content}
        self.write(name, json.dumps(document, indent=2, allow_nan=False))

    def write(self, name: str, text: str) -> None:
        partial = self.path / f"{name}.partial"
        partial.write_text(text + "\n", encoding="utf-8", errors="replace", newline="\n")
        partial.replace(self.path / name)


def describe_run(rock: Rock, settings: dict[str, Any]) -> dict[str, Any]:
    """All that is needed to repeat the job."""
    return {
        "input": {
            "source": rock.source,
            "shape": rock.pores.shape,
            "voxel_size": rock.voxel_size,
            "porosity": rock.porosity,
            "pores_sha256": pores_sha256(rock),
            "segmentation": rock.segmentation,
        },
        "settings": {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in settings.items()
        },
        "versions": {
            "drp": __version__,
            **{name: version(name) for name in ("numpy", "scipy", "numba")},
        },
    }
