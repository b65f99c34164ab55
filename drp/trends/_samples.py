"""The rows that a law is fitted to: their checks, their order and their folds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp.errors import InputError
from drp.rockphysics._arrays import as_floats

Array = NDArray[np.float64]

FOLDS = 5


class Scatter(NamedTuple):
    """The scatter at a porosity over its RMS on all rows. It grows no more below the ``floor``."""

    factor: float = 1.0
    power: float = 0.0
    floor: float = 0.0

    def at(self, porosity: Array) -> Array:
        return self.factor * np.maximum(porosity, self.floor) ** self.power


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows with K > 0, sorted by porosity.

    ``porosity_range`` is the whole table's, and stays so in a fold: a trend has to be defined
    where it will be scored. ``origins`` (n, 3) is given only for cubes that overlap, of edge
    ``size``. ``measured`` holds the fractal measurements of each row by name. Only cubes that were
    changed to span a wide range have a ``scatter``.
    """

    porosity: Array
    log_k: Array
    porosity_range: tuple[float, float]
    measured: Mapping[str, Array] = field(default_factory=dict)
    origins: Array | None = None
    size: float = 0.0
    scatter: Scatter | None = None

    @property
    def weights(self) -> Array:
        """The factor on each row's error that gives all rows the same scatter."""
        return 1 / (self.scatter or Scatter()).at(self.porosity)

    @property
    def has_fractal_prior(self) -> bool:
        """Over a wide range, the dimensions give a far poorer shape than a constant exponent."""
        return bool(self.measured) and self.scatter is None

    def mean(self, values: Array) -> Any:
        """Along the rows, by their weights."""
        return np.average(values, 0, self.weights**2)

    def __len__(self) -> int:
        return self.porosity.size

    def __getitem__(self, rows: NDArray) -> "Samples":
        return replace(
            self,
            porosity=self.porosity[rows],
            log_k=self.log_k[rows],
            measured={name: values[rows] for name, values in self.measured.items()},
            origins=None if self.origins is None else self.origins[rows],
        )

    @cached_property
    def distinct_porosities(self) -> int:
        return np.unique(self.porosity).size

    @cached_property
    def correlation(self) -> Array | None:
        """Between the rows' errors: the share of volume in common. None if there is none."""
        return None if self.origins is None else shared_volume(self.origins, self.size)

    @property
    def independent_rows(self) -> float:
        """How many independent rows would give a mean as well as these do."""
        return len(self) if self.correlation is None else len(self) ** 2 / self.correlation.sum()

    def folds(self) -> list[NDArray[np.bool_]]:
        """The rows that each fold holds out: every fifth, or a block of overlapping cubes."""
        rows = np.arange(len(self))
        count = min(FOLDS, len(self))
        if self.origins is None:
            return [rows % count == fold for fold in range(count)]
        # Copies of one cube have one origin, and are held out together.
        places, place = np.unique(self.origins, axis=0, return_inverse=True)
        if len(places) == 1:
            return [rows % count == fold for fold in range(count)]
        blocks = _blocks(places, np.arange(len(places)), min(count, len(places)))
        return [np.isin(place.ravel(), block) for block in blocks]


def shared_volume(origins: Array, size: float) -> Array:
    """The share of its volume that each cube has in common with each other."""
    shared = np.ones((len(origins), len(origins)))
    for starts in origins.T:
        shared *= np.clip(1 - np.abs(starts[:, None] - starts) / size, 0, None)
    return shared


def _blocks(origins: Array, rows: NDArray, count: int) -> list[NDArray]:
    """Compact groups of nearly equal numbers of rows, by cutting the longest side in turn."""
    if count == 1:
        return [rows]
    axis = np.ptp(origins[rows], axis=0).argmax()
    ordered = rows[np.lexsort((*origins[rows].T, origins[rows, axis]))]
    first = count // 2
    cut = round(rows.size * first / count)
    return _blocks(origins, ordered[:cut], first) + _blocks(origins, ordered[cut:], count - first)


def sorted_samples(
    porosity: Array,
    permeability: Array,
    *,
    measured: Mapping[str, Array] | None = None,
    origins: Array | None = None,
    size: float = 0.0,
) -> Samples:
    """The rows in an order that does not depend on the one they came in."""
    span = (float(porosity.min()), float(porosity.max())) if porosity.size else (np.nan, np.nan)
    samples = Samples(porosity, np.log10(permeability), span, measured or {}, origins, size)
    return samples[np.lexsort((*(() if origins is None else origins.T), permeability, porosity))]


def as_numbers(values: ArrayLike, name: str) -> Array:
    """Floats of any shape. Masked entries become NaN, and so does None."""
    return as_floats(np.nan if values is None else values, name)


def as_column(values: ArrayLike, name: str, *, rows: int | None = None) -> Array:
    """One float a row. ``rows`` is the number of porosities that it has to match."""
    column = as_numbers(values, name)
    if column.ndim != 1:
        raise InputError(
            f"The {name} must be a list with one value a sample, not an array of the shape "
            f"{column.shape}."
        )
    if rows is not None and column.size != rows:
        raise InputError(
            f"There are {rows} porosity values but {column.size} {name} values: "
            "the lengths must match."
        )
    return column


def refuse_rows(bad: NDArray[np.bool_], problem: str, fix: str) -> None:
    if bad.any():
        raise InputError(
            f"{problem} in {np.count_nonzero(bad)} of {bad.size} rows, first at index "
            f"{bad.argmax()}. {fix}"
        )


def check_fractions(porosity: Array) -> None:
    """Refuse porosities outside 0–1. NaN passes."""
    if (porosity > 1).any():
        raise InputError(
            f"Porosity must be a fraction from 0 to 1, but it reaches {np.nanmax(porosity):g}. "
            "If it is in per cent, divide it by 100."
        )
    refuse_rows(porosity < 0, "Porosity is negative", "Remove null values such as -999.25.")


def check_rows(porosity: Array, permeability: Array) -> None:
    """Refuse rows that no rock can have."""
    for name, values in [("Porosity", porosity), ("Permeability", permeability)]:
        refuse_rows(~np.isfinite(values), f"{name} is NaN or infinite", "Remove those rows.")
    check_fractions(porosity)
    refuse_rows(permeability < 0, "Permeability is negative", "Remove null values such as -999.25.")
    refuse_rows(
        (permeability > 0) & ((porosity == 0) | (porosity == 1)),
        "Porosity is exactly 0 or 1 with K > 0",
        "No law is defined there: remove those rows.",
    )
