"""Which curve of a file stands for each standard name, and which of its values are usable."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.logs.well._curve_units import Unit, find_unit
from drp.logs.well._log import NULLS, Log
from drp.logs.well._settle_unit import Array, Settled, is_possible, settle_unit
from drp.logs.well._standard import Standard

_POSITIVE_NULLS = tuple(-null for null in NULLS)
# Endings of a rerun or an edited copy. Others, such as _NEW or _PRED, mark another quantity.
_COPY = re.compile(
    r"(.+?)(?:[_\s:#.]+(?:\d+|R\d|RUN\d|LOG|E|ED|EDIT|EDITED|COR|CORR|RAW|MAIN|FINAL|MERGED?|MRG|"
    r"SPLICED?|QC|WL|LWD|DESPIKED?|DSP|FILT(?:ERED)?|SMOOTH(?:ED)?|SM|CLEAN(?:ED)?|SHIFT(?:ED)?|"
    r"NORM|EC|HR|LS|LIM|LIME|SS|SAN|SAND|DOL))+|((?!DT\d|C\d|R[TDX]\d).+\D)[12]"
)


@dataclass(frozen=True)
class Reading:
    """A curve in the unit of its standard name. ``values`` are NaN where ``impossible``."""

    mnemonic: str
    unit: Unit
    settled: Settled
    values: Array
    impossible: NDArray[np.bool_]

    @property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())


def stray_nulls(values: Array, nulls: tuple[float, ...]) -> NDArray[np.bool_]:
    """Where a curve holds one of these numbers, and has no other values close to it."""
    found = np.zeros(len(values), bool)
    for null in nulls:
        if (equal := values == null).any():
            near = values[~equal & (np.abs(values - null) < 0.02 * abs(null))]
            if np.isin(near, nulls).all():
                found |= equal
    return found


def candidates(standard: Standard, log: Log) -> list[str]:
    """The curves that may hold it, the most wanted first."""
    sure = [_key(name) for name in (standard.name, *standard.mnemonics.split())]
    ranks: dict[str, tuple[int, ...]] = {}
    for name in log.curves:
        bare, ending = split_ending(standard, name)
        has_unit = find_unit(log.units[name] or ending, standard.units) is not None
        wanted = sure + standard.vague.split() * has_unit
        copy = _COPY.fullmatch(bare.upper())
        if name == log.preferred.get(standard.name):
            ranks[name] = (0,)
        elif standard.name == "depth" and name == log.index and has_unit:
            ranks[name] = (1,)
        elif _key(bare) in wanted:
            ranks[name] = (2, wanted.index(_key(bare)), name != standard.name)
        elif copy and _key(copy[1] or copy[2]) in wanted:
            ranks[name] = (3, "RAW" in bare.upper(), wanted.index(_key(copy[1] or copy[2])))
        # In a file that drp wrote, a "Shear velocity" that was not chosen is a prediction.
        elif has_unit and not log.preferred and re.fullmatch(standard.described, _words(log, name)):
            ranks[name] = (4,)
        # A table has no descriptions, but may spell its headers out.
        elif " " in (words := _plain_words(bare)) and re.fullmatch(standard.described, words):
            ranks[name] = (5,)
    return sorted(ranks, key=ranks.__getitem__)


def denial(standard: Standard, mnemonic: str, log: Log) -> str | None:
    """Why its description rules a curve out, as that of a DT which is a shear slowness."""
    words = _words(log, mnemonic)
    if (
        words
        and mnemonic != log.preferred.get(standard.name)
        and re.fullmatch(standard.denied, words)
    ):
        return f"it is described as {log.descriptions[mnemonic]!r}"
    return None


def _words(log: Log, mnemonic: str) -> str:
    return _plain_words(log.descriptions.get(mnemonic, ""))


def _plain_words(text: str) -> str:
    return " ".join(re.findall("[a-z]+", text.lower()))


def split_ending(standard: Standard, name: str) -> tuple[str, str]:
    """The parts of a name such as depth_ft or Vp_km_s, if it ends in a unit of this standard."""
    for gap in re.finditer(r"[\s_,.:/]+(?:in )?|(?=%)", name[:60]):
        ending = name[gap.end() :]
        for spelling in (ending, ending.replace("_", "/")):
            if gap.start() and (unit := find_unit(spelling, standard.units)):
                return name[: gap.start()], unit.name
    return name, ""


def _key(name: str) -> str:
    return re.sub(r"[\s_\-]", "", name).upper()


def read_as(
    standard: Standard, mnemonic: str, log: Log, given: Mapping[str, str], vp: Array | None
) -> Reading | str:
    """The curve under a standard name, or the reason why it cannot be. ``given`` are units."""
    raw = log.numbers(mnemonic)
    if raw is None:
        return "it holds text"
    placeholder = stray_nulls(raw, () if standard.name == "depth" else _POSITIVE_NULLS)
    measured = np.where(placeholder, np.nan, raw)
    if (spelling := given.get(mnemonic, given.get(standard.name))) is None:
        stated = log.units[mnemonic] or split_ending(standard, mnemonic)[1]
        settled = settle_unit(standard, mnemonic, stated, measured, vp, log.in_standard_units)
    elif (unit := find_unit(spelling, standard.units)) is None:
        raise InputError(
            f"{spelling!r} is no unit of {standard.name}, which {mnemonic} is read as. Give one of "
            f"{', '.join(unit.name for unit in standard.units)}."
        )
    else:
        settled = Settled(unit)
    if settled.unit is None:
        return settled.remark
    values = settled.unit.convert(measured)
    possible = is_possible(standard, values)
    if standard.name == "vs" and vp is not None:
        possible &= ~shear_too_fast(vp, values)
    return Reading(
        mnemonic,
        settled.unit,
        settled,
        np.where(possible, values, np.nan),
        ~possible & ~np.isnan(raw),
    )


def shear_too_fast(vp: Array, vs: Array) -> NDArray[np.bool_]:
    """Where the bulk modulus would be negative."""
    return vs >= vp * np.sqrt(3) / 2


def best_reading(readings: list[Reading], log: Log, standard: Standard) -> Reading:
    """The most wanted curve, unless it is empty, or a measurement with under half of another."""
    if readings[0].mnemonic == log.preferred.get(standard.name):
        return readings[0]
    most = max(reading.count for reading in readings)
    enough = min(most, 1) if standard.interpreted else most / 2
    return next(reading for reading in readings if reading.count >= enough)
