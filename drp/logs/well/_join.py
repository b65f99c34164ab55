"""Joining the files of one well by depth."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from drp._checks import check_number
from drp._notes import Doubt, warn_of
from drp.errors import InputError
from drp.logs.well._choose import shear_too_fast
from drp.logs.well._log import free_name, listed
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well, depth_step, renamed

_FARTHEST = 0.5


def join_wells(
    first: Well | pd.DataFrame, *others: Well | pd.DataFrame, tolerance: float | None = None
) -> Well:
    """The curves of several files of one well, on the depths of the first.

    Each depth takes the nearest row of the other file, so no value is invented and no gap is
    bridged. A standard curve comes from the first well that has it. A mnemonic that is taken gets
    a number, as in TEMP_2.

    Args:
        first: The well whose depths are kept.
        *others: The wells whose curves are added.
        tolerance: How far the nearest row may be, in metres. The default is half the larger depth
            step of the two, and at most 0.5 m.

    Returns:
        One well with the curves of all.
    """
    if tolerance is not None:
        check_number(tolerance, "tolerance, a distance in metres,", least=0)
    joined, *rest = (
        well if isinstance(well, Well) else Well.from_table(well) for well in (first, *others)
    )
    for other in rest:
        joined = _join(joined, other, tolerance)
    return joined


def _join(first: Well, other: Well, tolerance: float | None) -> Well:
    if tolerance is None:
        # A little over a half, as files round their depths.
        tolerance = min(0.51 * max(depth_step(first), depth_step(other)), _FARTHEST)
    here, there = first.table["depth"].to_numpy(), other.table["depth"].to_numpy()
    nearest = np.searchsorted((there[1:] + there[:-1]) / 2, here)
    distance = np.abs(there[nearest] - here)
    matched = distance <= tolerance + 1e-9
    if not matched.any():
        raise InputError(
            f"{first.source} ({here[0]:g} to {here[-1]:g} m) and {other.source} ({there[0]:g} to "
            f"{there[-1]:g} m) have no depths within {tolerance:.3g} m of each other. Check that "
            "they are of one well, and the unit of each depth."
        )
    notes = [
        f"{other.source} is joined at {matched.sum():,} of {len(here):,} depths, each from its "
        f"nearest row, at most {distance[matched].max():.2g} m away."
    ]
    if outside := int(((there < here[0] - tolerance) | (there > here[-1] + tolerance)).sum()):
        notes.append(f"Its rows beyond the depths of the first file are left out: {outside:,}.")
    names: dict[str, str] = {}
    for name in other.curves.columns.drop(other.chosen["depth"]):
        if free_name(name, first.curves) != name:
            names[name] = free_name(name, [*first.curves, *other.curves, *names.values()])
    if names:
        notes.append(f"Of its curves, {listed(f'{a} is called {b}' for a, b in names.items())}.")
    notes += [type(note)(f"{other.source}: {note}") for note in other._notes]
    other = renamed(other, names)

    added = other.curves.columns.drop(other.chosen["depth"])
    gained = []
    for name in other.table.columns.drop("depth"):
        if name not in first.table or first.table[name].isna().all():
            gained.append(name)
        elif other.table[name].notna().any():
            notes.append(f"{name} is read from {first.chosen[name]}, not {other.chosen[name]}.")
    order = [name for name in STANDARDS if name in first.table or name in gained]

    def aligned(frame: pd.DataFrame, fill: object) -> pd.DataFrame:
        rows = np.where(matched, nearest, -1)
        return frame.reindex(rows, fill_value=fill).reset_index(drop=True)

    table = first.table.assign(**aligned(other.table[gained], np.nan))[order]
    impossible = first.impossible.assign(**aligned(other.impossible[gained], False))[order]
    if "vp" in table and "vs" in table:
        too_fast = shear_too_fast(table["vp"].to_numpy(), table["vs"].to_numpy())
        table = table.assign(vs=table["vs"].mask(too_fast))
        impossible = impossible.assign(vs=impossible["vs"] | too_fast)
    doubts = _doubt_names(first, other)
    warn_of(doubts)
    return replace(
        first,
        table=table,
        impossible=impossible,
        curves=pd.concat([first.curves, aligned(other.curves[added], np.nan)], axis=1),
        units=first.units | {name: other.units[name] for name in added},
        descriptions=first.descriptions | {name: other.descriptions[name] for name in added},
        chosen={name: (other if name in gained else first).chosen[name] for name in order},
        name=first.name or other.name,
        source=f"{first.source} + {other.source}",
        _notes=(*first._notes, *notes, *doubts),
        _unusable=other._unusable | first._unusable,
        _header=first._header or other._header,
        _results=first._results | other._results,
    )


def _doubt_names(first: Well, other: Well) -> list[str]:
    """Files spell a well's name in many ways, but keep its numbers."""
    short, long = sorted(
        ([int(n) for n in re.findall(r"\d{1,20}", well.name)] for well in (first, other)), key=len
    )
    if any(long[at : at + len(short)] == short for at in range(len(long) + 1)):
        return []
    return [
        Doubt(f"The files are joined, but name different wells: {first.name} and {other.name}.")
    ]
