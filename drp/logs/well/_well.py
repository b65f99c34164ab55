"""A well: its standard curves in drp's units, beside the curves as the file has them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from drp._html import bullets, frame_table
from drp._notes import Doubt
from drp._result import json_ready
from drp.errors import InputError
from drp.logs.well._choose import candidates
from drp.logs.well._curve_units import DEPTH, find_unit
from drp.logs.well._interpret import GIVE_CURVE, interpret
from drp.logs.well._log import (
    HeaderLine,
    Log,
    as_curve,
    frame_of,
    free_name,
    listed,
    log_from_frame,
    match_name,
)
from drp.logs.well._standard import STANDARDS
from drp.logs.well._zones import Depth, Zones, find_zone, in_metres, rock_name, zones_of

ROW_NUMBER = "ROW_NUMBER"
"""The curve that stands in for depth in a table that has none."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Well:
    """The logs of one well, from `drp.read_well` or `Well.from_table`.

    `table`, `curves` and `impossible` have the same rows, sorted by depth and counted from 0.

    Attributes:
        table: The standard curves that the well has, NaN where null or impossible: depth (m), vp
            and vs (km/s), density (g/cm³), neutron, porosity, water_saturation and shale
            (fractions), caliper (in), gamma (API), permeability (mD), resistivity (ohm·m),
            photoelectric (b/e) and temperature (°C).
        curves: Every curve under its own mnemonic and in its own unit, NaN where null.
        units: The unit of each of `curves`, or "".
        descriptions: The description of each of `curves`, or "".
        chosen: The mnemonic that each column of `table` comes from.
        impossible: True where `table` leaves out a value that no rock can have.
        name: The well's name, or "".
        source: The file or files.
        zones: The top and base of each zone in metres, from `with_tops`.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    units: dict[str, str]
    descriptions: dict[str, str]
    chosen: dict[str, str]
    impossible: pd.DataFrame
    name: str
    source: str
    zones: Zones = field(default_factory=dict)
    _lithology: tuple[tuple[float, float, str], ...] = ()
    _notes: tuple[str, ...] = ()
    _unusable: dict[str, str] = field(default_factory=dict)
    _header: tuple[HeaderLine, ...] = ()
    _remarks: str = ""
    _results: frozenset[str] = frozenset()

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        *,
        curves: Mapping[str, str | None] | None = None,
        units: Mapping[str, str] | None = None,
        name: str = "",
    ) -> Well:
        """A well from a DataFrame with a depth column, under the rules of `drp.read_well`.

        Columns with the standard names, such as "depth" and "vp", are in the standard units. Any
        column may carry its unit in brackets, as in "DT (us/ft)".

        Args:
            table: The logs, with a row for each depth.
            curves: The column for a standard name, as in ``{"porosity": "PHIE"}``; None for no
                curve.
            units: The true unit of a column, as in ``{"DT": "us/m"}``.
            name: The well's name, for titles and files.

        Returns:
            The well, in the standard units.

        Examples:
            A slowness of 100 µs/ft is 0.3048 m in 100 µs, or 3.048 km/s:

            >>> import pandas as pd
            >>> import drp
            >>> logs = pd.DataFrame({"DEPT (m)": [1000, 1001], "DT (us/ft)": [100, 50]})
            >>> drp.Well.from_table(logs).table["vp"].round(3).tolist()
            [3.048, 6.096]
        """
        return well_from_log(log_from_frame(table, name), curves, units)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was chosen, inferred or set aside, as sentences."""
        notes = list(self._notes)
        for name, flags in self.impossible.items():
            if count := int(flags.sum()):
                first = int(flags.to_numpy().argmax())
                notes.append(
                    f"{self.chosen[name]} has {count:,} impossible value{'s' * (count > 1)}, left "
                    f"out of {name}; the first is {self.curves[self.chosen[name]].iloc[first]:g} "
                    f"at {self.table['depth'].iloc[first]:.2f} m."
                )
        return tuple(notes)

    def require(self, *names: str, purpose: str = "This") -> None:
        """Raise `drp.InputError`, with the curves that there are, unless each has some value.

        Args:
            *names: Standard names of curves, such as ``"vp"`` and ``"density"``.
            purpose: What needs them. The message begins with it.
        """
        table = self.table
        present = [name for name in table if table[name].notna().any()]
        if not (missing := [name for name in names if name not in present]):
            return
        reasons = [
            f"{self.chosen[name]} has no usable value at these depths."
            if name in self.chosen
            else self._unusable.get(name)
            for name in missing
        ]
        have = [f"{name} ({self.chosen.get(name, name)})" for name in present]
        raise InputError(
            f"{purpose} needs {' and '.join(missing)}, which {_in_sentence(self.source)} lacks. "
            + "".join(f"{reason} " for reason in reasons if reason)
            + f"It has {listed(have)}. All its curves are {listed(self.curves)}. To use one of "
            f"them, name it with {GIVE_CURVE}."
        )

    def with_curve(
        self, mnemonic: str, values: ArrayLike, unit: str = "", description: str = ""
    ) -> Well:
        """A copy with one more of `curves`, for writing and plotting. `table` stays as it is.

        A curve that had this mnemonic is kept as NAME_OLD.

        Args:
            mnemonic: The curve's name.
            values: One value for each row, in ``unit``.
            unit: The unit to write beside the name.
            description: The text to write in a LAS file's list of curves.

        Returns:
            The copy.
        """
        if not isinstance(mnemonic, str) or not mnemonic.strip():
            raise InputError(f"A curve needs a mnemonic, not {mnemonic!r}.")
        if np.shape(values) != (len(self.table),):
            raise InputError(
                f"The curve {mnemonic} needs one value for each of the well's {len(self.table):,} "
                f"rows, not the shape {np.shape(values)}."
            )
        well = self
        if old := match_name(mnemonic, self.curves):
            kept = free_name(f"{old}_OLD", self.curves)
            note = f"The well had a curve {old} already, which is kept as {kept}."
            well = replace(renamed(self, {old: kept}), _notes=(*self._notes, note))
        curves = well.curves.copy(deep=False)
        added = as_curve(pd.Series(values))
        curves[mnemonic] = pd.Series(added, curves.index, dtype=added.dtype)
        return replace(
            well,
            curves=curves,
            units=well.units | {mnemonic: unit},
            descriptions=well.descriptions | {mnemonic: description},
            _results=well._results | {mnemonic},
        )

    def between(self, top: Depth | None = None, base: Depth | None = None) -> Well:
        """The part of the well between two depths, both included.

        Args:
            top: The first depth: metres, or text such as "8100 ft". The default is the top of the
                well.
            base: The last depth, likewise.

        Returns:
            A well with those rows.

        Examples:
            3,300 ft is 1,005.84 m:

            >>> import pandas as pd
            >>> import drp
            >>> logs = pd.DataFrame({"depth": [1000, 1005, 1010], "vp": [3.0, 3.1, 3.2]})
            >>> drp.Well.from_table(logs).between(base="3300 ft").table["depth"].tolist()
            [1000.0, 1005.0]
        """
        return take_rows(self, np.flatnonzero(rows_between(self, top, base)))

    def with_tops(self, tops: Mapping[str, Depth | Sequence[Depth]]) -> Well:
        """A copy with formation tops, by which every job then sums up its results.

        Args:
            tops: For each zone its top, or its top and base: metres, or text with a unit. A zone
                with no base ends at the next top. `drp.read_tops` reads them from a table.

        Returns:
            The copy, with its ``zones``.
        """
        return replace(self, zones=zones_of(tops))

    def zone(self, name: str) -> tuple[float, float]:
        """The depths of a zone, as `between` takes them.

        Args:
            name: A zone that `with_tops` gave the well.

        Returns:
            Its top and base in metres, cut to the logs.
        """
        (top, base), depth = find_zone(self.zones, name), self.table["depth"]
        if not depth.between(top, base).any():
            raise InputError(
                f"The zone {name}, from {top:g} m, has no rows in {self.source}, which runs from "
                f"{depth.iloc[0]:g} to {depth.iloc[-1]:g} m."
            )
        return max(top, float(depth.iloc[0])), min(base, float(depth.iloc[-1]))

    def with_lithology(
        self,
        lithology: Literal[
            "sandstone", "shale", "limestone", "dolomite", "salt", "anhydrite", "coal"
        ],
        top: Depth | None = None,
        base: Depth | None = None,
    ) -> Well:
        """A copy in which every job takes this rock for an interval, whatever the logs say.

        Args:
            lithology: sandstone, shale, limestone, dolomite, salt, anhydrite or coal.
            top: Metres, or text with a unit. The default is the top of the well.
            base: Likewise, and included. A later call wins where intervals overlap.

        Returns:
            The copy.
        """
        depth = self.table["depth"][rows_between(self, top, base)]
        interval = float(depth.iloc[0]), float(depth.iloc[-1]), rock_name(lithology)
        return replace(self, _lithology=(*self._lithology, interval))

    def summary(self) -> str:
        """The standard curves, where each came from, and the notes."""
        table = overview(self).to_string(index=False, na_rep="–", float_format="{:.6g}".format)
        others = [
            f"{name} ({unit})" if (unit := self.units[name]) else name
            for name in self.curves
            if name not in self.chosen.values()
        ]
        rest = [f"Other curves: {listed(others)}."] if others else []
        return "\n".join([headline(self), "", table, "", *rest, *self.notes]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """How the well was read, without its logs, as plain values for JSON."""
        standard = overview(self).rename(columns={"curve unit": "curve_unit"}).set_index("name")
        return {
            "name": self.name,
            "source": self.source,
            "rows": len(self.table),
            "standard": json_ready(standard.to_dict("index")),
            "units": dict(self.units),
            "notes": json_ready(self.notes),
        }

    def __repr__(self) -> str:
        return (
            f"Well(name={self.name!r}, source={self.source!r}, rows={len(self.table)}, "
            f"chosen={self.chosen})"
        )

    def _repr_html_(self) -> str:
        return frame_table(headline(self), overview(self)) + bullets(self.notes)


def _in_sentence(source: str) -> str:
    return source.replace("The DataFrame", "the DataFrame")


def well_from_log(
    log: Log, curves: Mapping[str, str | None] | None, units: Mapping[str, str] | None
) -> Well:
    named = (
        any(str(name).lower() == "depth" and curve for name, curve in (curves or {}).items())
        if isinstance(curves, Mapping)
        else False
    )
    if not named and not candidates(STANDARDS["depth"], log):
        log = _with_row_numbers(log)
    read = interpret(log, curves, units)
    log, notes = read.log, read.notes
    if "depth" not in read.readings:
        raise InputError(
            f"{log.source} has no depth. {read.unusable.get('depth', '')} Its curves are "
            f"{listed(log.curves)}. Name the depth with {GIVE_CURVE}.".replace("  ", " ")
        )
    depth = read.readings["depth"].values
    rows = np.flatnonzero(np.isfinite(depth))
    if not rows.size:
        raise InputError(f"{log.source} has no row with a possible depth.")
    if lost := len(depth) - len(rows):
        notes.append(f"Rows with no possible depth were left out: {lost:,}.")
    if (np.diff(depth[rows]) < 0).any():
        rows = rows[np.argsort(depth[rows], kind="stable")]
        notes.append("The rows were sorted by increasing depth.")
    if repeats := int((np.diff(depth[rows]) == 0).sum()):
        notes.append(f"Rows that repeat a depth were kept: {repeats:,}.")
    well = Well(
        table=frame_of({name: each.values for name, each in read.readings.items()}),
        curves=log.curves,
        units=log.units,
        descriptions={name: log.descriptions.get(name, "") for name in log.curves},
        chosen={name: each.mnemonic for name, each in read.readings.items()},
        impossible=frame_of({name: each.impossible for name, each in read.readings.items()}),
        name=log.name,
        source=log.source,
        _notes=tuple(notes),
        _unusable=read.unusable,
        _header=log.header,
        _remarks=log.remarks,
    )
    return well if np.array_equal(rows, np.arange(len(depth))) else take_rows(well, rows)


def _with_row_numbers(log: Log) -> Log:
    # A LAS file always has an index, so one with no depth is a record in time.
    if log.index or not any(candidates(standard, log) for standard in STANDARDS.values()):
        return log
    note = Doubt(
        f"It has no depth, so the order of its rows stands in, at 1 m each. Its curves are "
        f"{listed(log.curves, 12)}. If one is the depth, name it with {GIVE_CURVE}."
    )
    return replace(
        log,
        curves=log.curves.assign(**{ROW_NUMBER: np.arange(1.0, len(log.curves) + 1)}),
        units=log.units | {ROW_NUMBER: "m"},
        preferred=log.preferred | {"depth": ROW_NUMBER},
        notes=(*log.notes, note),
    )


def require_depth(well: Well, purpose: str) -> None:
    if well.chosen["depth"] == ROW_NUMBER:
        raise InputError(
            f"{purpose} needs true depths, and {_in_sentence(well.source)} has no depth. Name it "
            f"with {GIVE_CURVE}."
        )


def log_of(well: Well, name: str) -> NDArray[np.float64]:
    """A standard curve, all NaN if the well lacks it."""
    if name in well.table:
        return well.table[name].to_numpy(float)
    return np.full(len(well.table), np.nan)


def take_rows(well: Well, rows: NDArray[np.intp]) -> Well:
    frames: dict[str, Any] = {
        name: getattr(well, name).iloc[rows].reset_index(drop=True)
        for name in ("table", "curves", "impossible")
    }
    return replace(well, **frames)


def renamed(well: Well, names: Mapping[str, str]) -> Well:
    """The well with new mnemonics for some curves."""
    return replace(
        well,
        curves=well.curves.rename(columns=names),
        units={names.get(old, old): unit for old, unit in well.units.items()},
        descriptions={names.get(old, old): text for old, text in well.descriptions.items()},
        chosen={name: names.get(old, old) for name, old in well.chosen.items()},
        _header=tuple(
            line._replace(mnemonic=names.get(line.mnemonic, line.mnemonic))
            if line.section == "C"
            else line
            for line in well._header
        ),
        _results=frozenset(names.get(old, old) for old in well._results),
    )


def rows_between(well: Well, top: Depth | None, base: Depth | None) -> NDArray[np.bool_]:
    """Which rows lie in an interval. Raises InputError if none does."""
    low = -math.inf if top is None else in_metres(top)
    high = math.inf if base is None else in_metres(base)
    if low > high:
        raise InputError(f"The top, {low:g} m, is below the base, {high:g} m.")
    depth = well.table["depth"].to_numpy()
    # A depth converted from feet may miss its decimal by a rounding error.
    inside = (depth >= low - 1e-9) & (depth <= high + 1e-9)
    if not inside.any():
        asked = " ".join(
            f"{word} {limit:g} m" for word, limit in [("from", low), ("down to", high)]
            if math.isfinite(limit)
        )  # fmt: skip
        in_feet = find_unit(well.units[well.chosen["depth"]], DEPTH) == find_unit("ft", DEPTH)
        raise InputError(
            f"{well.source} has no rows {asked}. It runs from {depth[0]:g} to {depth[-1]:g} m."
            + " A bare number is in metres: write feet as in 8100ft." * in_feet
        )
    return inside


def depth_step(well: Well) -> float:
    """The usual distance between rows in metres, or 0 if there is just one depth."""
    steps = np.diff(well.table["depth"].to_numpy())
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def headline(well: Well) -> str:
    depth = well.table["depth"]
    return (
        f"{well.name or well.source}: {len(depth):,} row{'s' * (len(depth) > 1)} from "
        f"{depth.iloc[0]:.2f} to {depth.iloc[-1]:.2f} m, step {depth_step(well):.4g} m"
    )


def overview(well: Well) -> pd.DataFrame:
    """One row for each standard curve: its origin, and its values in the standard unit."""
    return pd.DataFrame(
        {
            "name": name,
            "unit": STANDARDS[name].unit,
            "curve": mnemonic,
            "curve unit": well.units[mnemonic],
            "values": int((values := well.table[name]).count()),
            "impossible": int(well.impossible[name].sum()),
            "min": values.min(),
            "median": values.median() if values.count() else math.nan,
            "max": values.max(),
        }
        for name, mnemonic in well.chosen.items()
    )
