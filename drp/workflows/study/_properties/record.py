"""All that a study knows of one property, and the form in which its options are stored.

Every default is filled in and every material is in numbers, so that a later release repeats the
study. Phases go by text, as JSON needs: "pore", "solid", or a label's number.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from drp.errors import InputError
from drp.simulate._settings import Option

Options = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ByLabel(Option):
    """An option with a value for each phase, whose flag is repeated as in the ``example``."""

    flag: str
    metavar: str
    example: str


@dataclass(frozen=True)
class Column:
    """A number of the table, the summary and the plots.

    ``read`` is its attribute in a cube's result, if not the column's own name, or a function of it.
    """

    title: str
    read: str | Callable[[Any], float] = ""
    logarithmic: bool = False


@dataclass(frozen=True, kw_only=True)
class Property:
    """Each of its functions also takes the options as keywords.

    Attributes:
        options: What a user may choose, in Python and as flags.
        check: From the rock, the options as the study stores them.
        solve: From a cube, the axis and the study's ``Settings``, a result, with no warnings. If
            it has ``converged`` and ``error``, the study tells of the cubes that fall short.
        cost: From a cube and the ``Cost`` of its flow: bytes per voxel, and seconds.
        columns: By their names in the table.
        notes: From the table and the micro-porous phases, what to know before using the columns.
        settled: Any cells that the options alone decide.
        on_voxels: Whether it is solved on the voxels even in a study with smooth walls.
    """

    options: Mapping[str, Option]
    check: Callable[..., Options]
    solve: Callable[..., Any]
    cost: Callable[..., tuple[float, float]]
    columns: Mapping[str, Column]
    notes: Callable[..., Iterable[str]]
    settled: Callable[..., Options] = lambda **_: {}
    on_voxels: bool = True

    def row(self, name: str, result: Any) -> dict[str, Any]:
        """An unconverged value is left empty, so that no later use of the table trusts it."""
        row = {key: _cell(column.read or key, result) for key, column in self.columns.items()}
        if not hasattr(result, "converged"):
            return row
        state = {f"{name}_converged": result.converged, f"{name}_error": result.error}
        return (row if result.converged else dict.fromkeys(row, math.nan)) | state


def _cell(read: str | Callable[[Any], float], result: Any) -> float:
    try:
        return getattr(result, read) if isinstance(read, str) else read(result)
    except InputError:  # It needs a voxel size or a density.
        return math.nan


def as_text(by_phase: Mapping[Any, Any]) -> Options:
    texts = {
        phase if isinstance(phase, str) else repr(float(phase)).removesuffix(".0"): value
        for phase, value in by_phase.items()
    }
    return dict(sorted(texts.items()))


def by_label(by_text: Mapping[str, Any]) -> dict[Any, Any]:
    """Stored phases as the solvers take them."""
    return {
        key if key in ("pore", "solid") else int(key) if key.isdecimal() else float(key): value
        for key, value in by_text.items()
    }


def with_labels(options: Options) -> Options:
    """A property's stored options as arguments of its function."""
    return {
        name: by_label(value) if isinstance(value, Mapping) else value
        for name, value in options.items()
    }


def named(phase: str) -> str:
    return phase if phase.isalpha() else f"label {phase}"
