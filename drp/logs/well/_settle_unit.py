"""Which unit a curve is in: the one stated, or the only one that its values allow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp.logs.well._curve_units import DEPTH, FOOT, Unit, find_unit, is_known, is_unstated
from drp.logs.well._standard import Standard
from drp.rockphysics._arrays import Array

_SAMPLE = 20_000
# A unit is inferred if this share of the values is usual in it, and at most that in any other.
_FITS, _RIVAL = 0.8, 0.5
# It is also ruled out if many values are impossible in it, and few in another.
_FEW, _MANY = 0.01, 0.1
_DEEPEST_WELL = 15_300


class Settled(NamedTuple):
    """``unit`` is None if the curve cannot be used. ``remark`` says why, or how it was settled."""

    unit: Unit | None
    remark: str = ""
    doubtful: bool = False


def is_possible(standard: Standard, values: Array) -> NDArray[np.bool_]:
    low, high = standard.possible
    return (values >= low) & (values <= high)


def settle_unit(
    standard: Standard,
    mnemonic: str,
    spelling: str,
    values: Array,
    vp: Array | None,
    in_standard_units: bool,
) -> Settled:
    """``vp`` in km/s helps to tell the unit of a shear log. See `Log` for the last argument."""
    stated = find_unit(spelling, standard.units)
    if standard.name == "depth" and spelling.upper() in ("MD", "RKB", "TVD"):
        spelling = ""
    if stated is None and is_known(spelling) and not is_unstated(spelling):
        return Settled(None, f"{spelling} is no unit of {standard.name}")
    own_name = mnemonic == standard.name and is_unstated(spelling)
    if standard.name == "depth":
        if own_name and in_standard_units and not (values > _DEEPEST_WELL).any():
            return Settled(standard.units[0])
        return Settled(stated) if stated else _depth_unit(spelling, values)
    # Zero is the same in every unit, and fills the gaps of many files.
    rows = np.flatnonzero(np.isfinite(values) & (values != 0))
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    sample = values[rows]
    if not sample.size:
        return Settled(stated or standard.units[0])
    may_be_standard = own_name and is_possible(standard, sample).mean() >= 0.5
    if may_be_standard and in_standard_units:
        return Settled(standard.units[0])

    shares = _usual_shares(standard, mnemonic, sample, None if vp is None else vp[rows])
    fitting = [unit for unit, share in shares.items() if share > _RIVAL]
    impossible = {unit: 1 - is_possible(standard, unit.convert(sample)).mean() for unit in fitting}
    if min(impossible.values(), default=1) < _FEW:
        fitting = [unit for unit in fitting if impossible[unit] < _MANY]
    only = fitting[0] if len(fitting) == 1 and shares[fitting[0]] >= _FITS else None
    if stated is not None:
        return _check_stated(standard, stated, only, sample)
    lack = "it has no unit" if is_unstated(spelling) else f"its unit {spelling} is not known"
    if only is not None:
        return Settled(only, f"{lack}, and its values fit only {only.name}")
    if may_be_standard or (own_name and not fitting):
        remark = f"{lack}, so drp's own unit of {standard.name} is assumed"
        return Settled(standard.units[0], remark, doubtful=not in_standard_units)
    choice = f"fit {' or '.join(unit.name for unit in fitting)}" if fitting[1:] else "tell none"
    return Settled(None, f"{lack}, and its values {choice}")


def _usual_shares(
    standard: Standard, mnemonic: str, sample: Array, vp: Array | None
) -> dict[Unit, float]:
    name = mnemonic.upper()
    is_slowness, is_speed = name.startswith(("DT", "AC")), name.startswith("V") or "VEL" in name
    shares = {}
    for unit in standard.units:
        if unit.name not in standard.usual:
            continue
        if standard.unit == "km/s" and (is_speed if unit.inverse else is_slowness):
            continue
        low, high = standard.usual[unit.name]
        usual = (sample >= low) & (sample <= high)
        if standard.name == "vs" and vp is not None:
            # Wide bounds on Vs at a given Vp, from soft mud to gas sand.
            vs = unit.convert(sample)
            usual &= ~((vs > vp / 1.25) | (vs < (vp - 1.7) / 2.2))
        shares[unit] = float(usual.mean())
    return shares


def _check_stated(standard: Standard, stated: Unit, only: Unit | None, sample: Array) -> Settled:
    if only is None or only == stated or np.ptp(sample) == 0:
        return Settled(stated)
    if is_possible(standard, stated.convert(sample)).mean() < 0.1:
        remark = f"its values are impossible in {stated.name}, as stated, and fit only {only.name}"
        return Settled(only, remark, doubtful=True)
    if stated.name in standard.usual:
        remark = f"it is said to be in {stated.name}, but its values look like {only.name}"
        return Settled(stated, remark, doubtful=True)
    return Settled(stated)


def _depth_unit(spelling: str, values: Array) -> Settled:
    metres, feet = DEPTH[:2]
    depths = np.unique(values[np.isfinite(values)])
    lack = "it has no unit" if is_unstated(spelling) else f"its unit {spelling} is not known"
    if depths.size > 1 and np.quantile(depths, 0.9) > _DEEPEST_WELL:
        return Settled(feet, f"{lack}, and no well is that deep in metres")
    step = np.median(np.diff(depths)) if depths.size > 2 else 0
    if np.isclose(step, FOOT * np.array([0.25, 0.5, 1]), rtol=4e-3, atol=0).any():
        return Settled(metres, f"{lack}, and its step is a round part of a foot, given in metres")
    return Settled(metres, f"{lack}, so metres are assumed", doubtful=True)
