"""Reading LAS 1.2, 2.0 and 3.0: the sections and their header lines."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp._extras import import_extra
from drp._notes import Doubt
from drp.errors import InputError
from drp.io.tables._headers import bare_unit
from drp.io.wells._las_data import read_data
from drp.logs.well._choose import candidates
from drp.logs.well._curve_units import DEPTH, find_unit, is_unstated
from drp.logs.well._log import HeaderLine, Log, distinct_names, frame_of
from drp.logs.well._standard import STANDARDS

CHOICE_PREFIX = "DRP_"
"""A parameter such as DRP_POROSITY names the curve that was read as porosity."""

RANGE_LINES = ("STRT", "STOP", "STEP", "NULL")
_SECTION_NAMES = {"V": "Version", "W": "Well", "C": "Curves", "P": "Parameter"}
_NUMBERED_COPY = re.compile(r"([^\s.:]+):(\d+)(?=\s*\.)")
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


class _Section(NamedTuple):
    body: str
    first_line: int


def is_las(text: str) -> bool:
    return re.search(r"^[ \t\"]*~[VWC]", text[:200_000], re.MULTILINE | re.IGNORECASE) is not None


def read_las(text: str, source: str, nulls: Sequence[float]) -> Log:
    """``nulls`` are numbers that mean "no value", besides the one that the file declares."""
    sections, notes = _sections(text)
    for kind, name in [("C", "~Curve"), ("A", "~A (data)")]:
        if kind not in sections:
            raise InputError(f"It has no {name} section.")
    lines = {kind: _header_lines(kind, sections.get(kind), notes) for kind in _SECTION_NAMES}
    version = {line.mnemonic.upper(): line.value.upper() for line in lines["V"]}
    if version.get("VERS", "").startswith("1"):
        lines["W"] = [_from_version_1(line) for line in lines["W"]]
    well = {line.mnemonic.upper(): line for line in lines["W"]}
    if not (defined := lines["C"]):
        raise InputError("Its ~Curve section lists no curves.")
    names, repeats = distinct_names([line.mnemonic for line in defined])

    declared = [_number(line.value) for line in lines["W"] if line.mnemonic.upper() == "NULL"]
    curves, data_notes = read_data(
        sections["A"].body,
        first_line=sections["A"].first_line,
        names=names,
        wrapped=version.get("WRAP", "").startswith("Y"),
        delimiter=_DELIMITERS.get(version.get("DLM", "")),
        nulls=[*nulls, *(null for null in declared if null is not None)],
    )
    units = {name: _unit(line) for name, line in zip(names, defined, strict=True)}
    # A first curve with no unit, beside one that is called depth, counts rows or time.
    frame = frame_of(curves)
    depths = candidates(STANDARDS["depth"], Log(curves=frame, units=units, source=source))
    if names[0] in depths or not depths:
        units[names[0]] = _index_unit(units[names[0]], well, notes)
    notes += _compare_range(curves[names[0]], well)
    choices = {f"{CHOICE_PREFIX}{name.upper()}": name for name in STANDARDS}
    return Log(
        curves=frame,
        units=units,
        source=source,
        name=next(
            (well[key].value for key in ("WELL", "UWI") if key in well and well[key].value), ""
        ),
        descriptions={
            name: re.sub(r"\s*\{[AEFIS][^{}]*\}$", "", line.description)
            for name, line in zip(names, defined, strict=True)
        },
        header=(
            *(line for line in lines["W"] if line.mnemonic.upper() not in RANGE_LINES),
            *(line._replace(mnemonic=name) for name, line in zip(names, defined, strict=True)),
            *(line for line in lines["P"] if line.mnemonic not in choices),
        ),
        remarks=sections["O"].body.strip("\n") if "O" in sections else "",
        index=names[0],
        preferred={choices[p.mnemonic]: p.value for p in lines["P"] if p.mnemonic in choices},
        notes=tuple(sorted([*notes, *repeats, *data_notes], key=lambda n: isinstance(n, Doubt))),
    )


def _sections(text: str) -> tuple[dict[str, _Section], list[str]]:
    """The sections of the log by their letter, and a note on any others."""
    starts, at = [], text.find("~")
    while at >= 0:
        if not text[text.rfind("\n", 0, at) + 1 : at].strip():
            starts.append(at)
        at = text.find("~", at + 1)
    sections: dict[str, _Section] = {}
    skipped = []
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        title_end = line_end if (line_end := text.find("\n", start, end)) >= 0 else end
        title = text[start + 1 : title_end].strip()
        kind = _kind(title)
        if kind in ("A", "C") and kind in sections:
            raise InputError(
                f"It has a second ~{title} section, so it holds several logs. Save each as a file."
            )
        if kind is None or kind in sections:
            skipped.append(title.split("|")[0].strip())
        else:
            first_line = text.count("\n", 0, start) + 2
            sections[kind] = _Section(text[title_end + 1 : end], first_line)
    return sections, [f"Sections that were not read: {', '.join(skipped)}."] if skipped else []


def _kind(title: str) -> str | None:
    """The letter of a section of the log, or None for one such as ~Core or ~Tops_Data."""
    word = re.split(r"\W", title.upper())[0]
    named = {"LOG_PARAMETER": "P", "LOG_DEFINITION": "C", "LOG_DATA": "A"}
    starts = ("VE", "WE", "CU", "PA", "OT", "AS")
    usual = word.startswith(starts) or any(word == start[0] for start in starts)
    return word[0] if usual else named.get(word)


def _header_lines(kind: str, section: _Section | None, notes: list[str]) -> list[HeaderLine]:
    if section is None:
        return []
    # Only single lines go to lasio: it would open a text that looks like a path or an address.
    lasio = import_extra("lasio.reader", extra="wells", purpose="Reading a LAS file")
    lines = []
    for number, text in enumerate(section.body.split("\n"), section.first_line):
        if not (text := text.strip()) or text.startswith("#"):
            continue
        # lasio numbers the copies of a curve as DT:1, but would take that colon for a line's own.
        copy = _NUMBERED_COPY.match(text) if kind == "C" else None
        plain = f"{copy[1]}_{copy[2]}{text[copy.end() :]}" if copy else text
        if kind in "CW":  # lasio would take the first dot of DEPT..1IN for a part of the name.
            plain = re.sub(r"(?i)^([^.:]+)\.\s?\.(1\s?IN)", r"\1.0.\2", plain)
        try:
            parts = lasio.read_header_line(plain[:2000], section_name=_SECTION_NAMES[kind])
        except AttributeError:
            if kind == "C":
                raise InputError(
                    f"Line {number}, {text[:60]!r}, is not a curve as in 'DT.US/F : Sonic'."
                ) from None
            notes.append(f"Line {number} of the header was not understood: {text[:60]!r}.")
        else:
            if kind == "C" and ":" in parts["value"]:
                # A curve's value is a code, so a second colon belongs to its description.
                parts["value"], start = (part.strip() for part in parts["value"].split(":", 1))
                parts["descr"] = f"{start}: {parts['descr']}"
            line = HeaderLine(kind, parts["name"], parts["unit"], parts["value"], parts["descr"])
            lines.append(_with_whole_unit(line) if kind in "CW" else line)
    return lines


def _with_whole_unit(line: HeaderLine) -> HeaderLine:
    """A space ends a unit, yet writers put one in "0.1 in", "us/ ft" and "deg F"."""
    word, _, rest = line.value.partition(" ")
    if (
        line.unit
        and not find_unit(line.unit)
        and word[:1].isalpha()
        and find_unit(line.unit + word)
    ):
        return line._replace(unit=line.unit + word, value=rest.strip())
    return line


def _from_version_1(line: HeaderLine) -> HeaderLine:
    """Version 1.2 puts most facts about the well after the colon."""
    if line.mnemonic.upper() in RANGE_LINES:
        return line
    # It is the first colon that counts: the value may hold a time of day.
    label, _, value = f"{line.value}:{line.description}".partition(":")
    return line._replace(value=value.strip(), description=label.strip())


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _unit(line: HeaderLine) -> str:
    """Some writers leave a space after the dot, which moves the unit into the next field."""
    moved = line.value and not line.value[0].isdigit() and find_unit(line.value)
    return bare_unit(line.unit) or (line.value if moved else "")


def _compare_range(index: NDArray, well: dict[str, HeaderLine]) -> list[str]:
    """A file that was cut short still has the range of the whole in its header."""
    stated = [_number(well[key].value) if key in well else None for key in ("STRT", "STOP")]
    if None in stated or index.dtype != float or np.isnan(index).any() or len(index) < 2:
        return []
    ends, step = np.sort(index[[0, -1]]), np.abs(np.diff(index)).max()
    if (np.abs(np.sort(np.array(stated, float)) - ends) <= 1.01 * step).all():
        return []
    return [
        f"The header gives the range {stated[0]:g} to {stated[1]:g}, but the rows run from "
        f"{index[0]:g} to {index[-1]:g}."
    ]


def _index_unit(unit: str, well: dict[str, HeaderLine], notes: list[str]) -> str:
    lines = (well[key] for key in ("STRT", "STOP", "STEP") if key in well)
    if (line := next((each for each in lines if find_unit(each.unit, DEPTH)), None)) is None:
        return unit
    if is_unstated(unit):
        notes.append(f"The first curve has no unit, so it takes {line.mnemonic}'s, {line.unit}.")
        return line.unit
    if find_unit(unit, DEPTH) not in (None, find_unit(line.unit, DEPTH)):
        doubt = f"{line.mnemonic} is in {line.unit}, but the depth curve's {unit} is used."
        notes.append(Doubt(doubt))
    return unit
