"""The rows of one or more wells that a shear model learns from, or is applied to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp.errors import InputError
from drp.logs.well._log import free_name, listed
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well
from drp.rockphysics._arrays import Array, as_floats
from drp.rockphysics._elastic import unstable

# The logs that Mollaei et al. (2024) choose from.
CANDIDATES = ("density", "neutron", "caliper", "gamma", "resistivity", "photoelectric")


@dataclass(frozen=True, eq=False)
class Rows:
    """Samples with Vp and Vs, in order of well and depth. ``curves`` holds Vp and the others."""

    curves: dict[str, Array]
    vs: Array
    depth: Array
    well: NDArray[np.int_]

    def __len__(self) -> int:
        return len(self.vs)

    def __getitem__(self, rows: NDArray) -> "Rows":
        curves = {name: values[rows] for name, values in self.curves.items()}
        return Rows(curves, self.vs[rows], self.depth[rows], self.well[rows])


def table_of(well: Any) -> pd.DataFrame:
    """The table of a `drp.Well`, a DataFrame, or a dictionary of columns."""
    table = well.table if isinstance(well, Well) else well
    if isinstance(table, Mapping):
        try:
            table = pd.DataFrame({name: np.atleast_1d(values) for name, values in table.items()})
        except ValueError as error:
            raise InputError(f"These columns do not make a table: {error}.") from None
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Expected a well from drp.read_well, or its table, not {type(well).__name__}."
        )
    return table


def named_tables(wells: Any) -> dict[str, pd.DataFrame]:
    """One well, a list of wells, or a dictionary of wells by name."""
    if isinstance(wells, Mapping) and any(
        isinstance(well, Well | pd.DataFrame) for well in wells.values()
    ):
        return {str(name): table_of(well) for name, well in wells.items()}
    tables: dict[str, pd.DataFrame] = {}
    for place, well in enumerate(wells if isinstance(wells, list | tuple) else [wells], 1):
        name = well.name if isinstance(well, Well) and well.name else f"well {place}"
        tables[free_name(name, tables)] = table_of(well)
    if not tables:
        raise InputError("The list of wells is empty.")
    return tables


def require(table: pd.DataFrame, names: Iterable[str], where: str = "The table") -> None:
    if missing := [name for name in names if name not in table]:
        present = listed(map(str, table.columns)) or "none"
        raise InputError(f"{where} has no {' or '.join(missing)}. Its curves are: {present}.")


def curve(table: pd.DataFrame, name: str) -> Array:
    """A curve's values: NaN where it is absent, or where no rock could give them."""
    if name not in table:
        return np.full(len(table), np.nan)
    values = as_floats(table[name], name)
    if values.ndim > 1:
        raise InputError(f"The table has {values.shape[1]} columns named {name}. Keep one.")
    if name not in STANDARDS:
        return np.where(np.isfinite(values), values, np.nan)
    low, high = STANDARDS[name].possible
    possible = (values >= low) & (values <= high)
    if np.count_nonzero(values > high) > np.count_nonzero(possible):
        raise InputError(
            f"Most of {name} is above {high:g}, so it is not in {STANDARDS[name].unit}. "
            "Convert it, or read the file with drp.read_well, which does."
        )
    return np.where(possible, values, np.nan)


def measured_rows(tables: Mapping[str, pd.DataFrame], inputs: Sequence[str]) -> tuple[Rows, int]:
    """The rows that have Vp and Vs, and how many more had a ratio that no solid has."""
    parts, impossible = [], 0
    for place, (name, table) in enumerate(tables.items()):
        where = "The table" if len(tables) == 1 else f"The table of {name}"
        require(table, ("vp", "vs"), where)
        vp, vs, depth = (curve(table, each) for each in ("vp", "vs", "depth"))
        bad = unstable(vp, vs)
        usable = np.flatnonzero(np.isfinite(vp + vs) & ~bad)
        if np.count_nonzero(bad) > len(usable):
            raise InputError(f"{where} has Vp/Vs below √(4/3) in most rows. Are they swapped?")
        if not len(usable):
            raise InputError(f"{where} has no row with both vp and vs, in km/s.")
        impossible += int(np.count_nonzero(bad))
        curves = {"vp": vp} | {each: curve(table, each) for each in inputs}
        rows = Rows(curves, vs, depth, np.full(len(table), place))
        parts.append(rows[usable[np.argsort(depth[usable], kind="stable")]])
    joined = Rows(
        {name: np.concatenate([part.curves[name] for part in parts]) for name in parts[0].curves},
        *(
            np.concatenate([getattr(part, key) for part in parts])
            for key in ("vs", "depth", "well")
        ),
    )
    return joined, impossible


def thinned(rows: Rows, most: int) -> NDArray[np.int_]:
    """The places of about ``most`` evenly spaced rows. A short well keeps all of its own."""
    wells = [np.flatnonzero(rows.well == well) for well in np.unique(rows.well)]
    if len(rows) <= most:
        return np.arange(len(rows))
    share = max(most // len(wells), 2)
    return np.concatenate(
        [each[np.linspace(0, len(each) - 1, min(share, len(each))).astype(int)] for each in wells]
    )
