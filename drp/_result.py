"""What every result can do: describe itself as text, as HTML and as data for JSON."""

import dataclasses
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from drp._html import facts_table, plain
from drp.errors import InputError


class Result:
    """A dataclass whose ``_facts`` and ``notes`` give its summary and its table in a notebook.

    ``to_dict`` holds its public fields, less those in ``_OMITTED`` (such as whole images), and the
    properties in ``_DERIVED``.
    """

    _DERIVED: ClassVar[tuple[str, ...]] = ()
    _OMITTED: ClassVar[tuple[str, ...]] = ()

    def _facts(self) -> Mapping[str, Any]:
        """Names and their values, for people. A value of None is left out."""
        raise NotImplementedError

    def summary(self) -> str:
        """The result as text, as the command prints it."""
        return aligned(self._facts(), getattr(self, "notes", ()))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values for JSON. What is undefined or infinite is None."""
        fields = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        names = [name for name in fields if name[0] != "_" and name not in self._OMITTED]
        return {name: json_ready(self._if_known(name)) for name in (*names, *self._DERIVED)}

    def _if_known(self, name: str) -> Any:
        try:
            return getattr(self, name)
        except InputError:  # It needs a voxel size, or was not asked for.
            return None

    def _repr_html_(self) -> str:
        return facts_table(type(self).__name__, self._facts(), getattr(self, "notes", ()))


def aligned(facts: Mapping[str, Any], notes: Iterable[str] = ()) -> str:
    """A line for each fact that is not None, with the values in a column; then the notes."""
    rows = [(name, plain(value)) for name, value in facts.items() if value is not None]
    rows += [("Note", note) for note in notes]
    width = max((len(name) for name, _ in rows), default=0) + 2
    return "\n".join(f"{name:<{width}}{value}".rstrip() for name, value in rows)


def json_ready(value: Any) -> Any:
    """Nested results, tables, arrays and NumPy scalars as plain values, with None for NaN."""
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        value = value.to_dict("records")
    elif hasattr(value, "to_dict"):
        value = value.to_dict()
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(each) for each in value]
    if isinstance(value, str | os.PathLike):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    """Strict JSON text of a result, or of anything that ``json_ready`` takes."""
    return json.dumps(json_ready(value), indent=2, allow_nan=False)
