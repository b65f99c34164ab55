"""From the curves of a file to the standard table, with a record of every choice."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from drp._notes import Doubt, warn_of
from drp.errors import InputError
from drp.logs.well._choose import Reading, best_reading, candidates, denial, read_as, stray_nulls
from drp.logs.well._curve_units import find_unit, is_known, is_unstated
from drp.logs.well._log import NULLS, Log, frame_of, listed
from drp.logs.well._standard import STANDARDS, Standard

# Logging tools also write the ends of their number types.
_USUAL_NULLS = (*NULLS, -32767.0, -1e30)
GIVE_UNIT = "Give its unit with units= (--unit in the command)"
GIVE_CURVE = "curves= (--curve in the command)"


@dataclass
class Interpretation:
    """``unusable`` says, for a standard name, why the curves that may hold it were not used."""

    log: Log
    readings: dict[str, Reading] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def interpret(
    log: Log, curves: Mapping[str, str | None] | None, units: Mapping[str, str] | None
) -> Interpretation:
    """Choose the curves and their units. The arguments are those of `drp.read_well`."""
    chosen = {
        standard_name(name): None if mnemonic is None else log.find(mnemonic)
        for name, mnemonic in _mapping(curves, "curves", "{'vp': 'DTCO'}").items()
    }
    given = {
        log.match(name) or (name if name in STANDARDS else log.find(name)): str(unit)
        for name, unit in _mapping(units, "units", "{'DT': 'us/m'}").items()
        if not is_unstated(str(unit))
    }
    result = Interpretation(log, notes=list(log.notes))
    _clear_nulls(result)
    for standard in STANDARDS.values():
        _choose(result, standard, chosen, given)
    if unused := [name for name in given if name not in (*log.curves, *result.readings)]:
        raise InputError(
            f"A unit is given for {unused[0]}, but no curve is read as that. Name one with "
            f"{GIVE_CURVE}: {log.source} has {listed(log.curves)}."
        )
    _record_units(result, given)
    warn_of(result.notes, f"{log.source}: ")
    return result


def standard_name(name: object) -> str:
    if (plain := str(name).strip().lower()) not in STANDARDS:
        raise InputError(f"{name!r} is no standard curve. Those are {listed(STANDARDS)}.")
    return plain


def _mapping(value: object, argument: str, example: str) -> Mapping:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{argument} must be a dictionary such as {example}, not {value!r}.")
    return value or {}


def _clear_nulls(result: Interpretation) -> None:
    """Files often use another null than they declare, or declare none."""
    log, curves = result.log, {}
    found: dict[str, list[str]] = {}
    for name, curve in log.curves.items():
        curves[name] = values = curve.to_numpy()
        suspect = values.dtype == float and (values <= max(_USUAL_NULLS)).any()
        if suspect and (null := stray_nulls(values, _USUAL_NULLS)).any():
            curves[name] = np.where(null, np.nan, values)
            found.setdefault(f"{values[null][0]:g}", []).append(name)
    for number, names in found.items():
        result.notes.append(f"{number} is read as null in {listed(names, 8)}.")
    if found:
        result.log = replace(log, curves=frame_of(curves))


def _choose(
    result: Interpretation,
    standard: Standard,
    chosen: Mapping[str, str | None],
    given: Mapping[str, str],
) -> None:
    log, name = result.log, standard.name
    taken = {*chosen.values(), *(reading.mnemonic for reading in result.readings.values())}
    if name in chosen:
        mnemonics = [mnemonic] if (mnemonic := chosen[name]) else []
    else:
        mnemonics = [each for each in candidates(standard, log) if each not in taken]
    vp = result.readings["vp"].values if "vp" in result.readings else None
    outcomes = {
        each: (name not in chosen and denial(standard, each, log))
        or read_as(standard, each, log, given, vp)
        for each in mnemonics
    }
    readings = [outcome for outcome in outcomes.values() if isinstance(outcome, Reading)]
    refusals = [
        f"{mnemonic} is not read as {name}: {reason}."
        + f" {GIVE_UNIT}." * ("unit" in reason and (name in chosen or "its values" in reason))
        for mnemonic, reason in outcomes.items()
        if isinstance(reason, str)
    ]
    if refusals and name in chosen:
        raise InputError(f"{log.source}: {refusals[0]}")
    result.notes += refusals
    if not readings:
        if refusals:
            result.unusable[name] = " ".join(refusals)
        return
    best = readings[0] if name == "depth" else best_reading(readings, log, standard)
    result.readings[name] = best
    if best.settled.remark:
        note = f"{best.mnemonic} is read in {best.unit.name}: {best.settled.remark}."
        if best.settled.doubtful:
            note = Doubt(f"{note} {GIVE_UNIT} to confirm or correct that.")
        result.notes.append(note)
    others = [reading.mnemonic for reading in readings if reading is not best and reading.count]
    if others and name != "depth":
        result.notes.append(f"{name} is read from {best.mnemonic}, not from {listed(others)}.")


def _record_units(result: Interpretation, given: Mapping[str, str]) -> None:
    """Correct the units that were missing or wrong, so that the curves are written truly."""
    units = result.log.units | {name: given[name] for name in result.log.units if name in given}
    for name, reading in result.readings.items():
        spelling = units[reading.mnemonic]
        stated = find_unit(spelling, STANDARDS[name].units)
        just_odd = not (is_known(spelling) or is_unstated(spelling) or name in given)
        # Other programs would take 1IN, as .1IN is left by the dot of a LAS line, for an inch.
        misleads = reading.unit.name == "0.1in" and not spelling.startswith("0")
        if (stated != reading.unit and not just_odd) or misleads:
            units[reading.mnemonic] = reading.unit.name
    result.log = replace(result.log, units=units)
