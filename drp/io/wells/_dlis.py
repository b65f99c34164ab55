"""Reading a DLIS file, through dlisio."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drp._extras import import_extra
from drp.errors import InputError
from drp.logs.well._choose import candidates
from drp.logs.well._log import Log, distinct_names, frame_of, listed
from drp.logs.well._standard import STANDARDS


def is_dlis(content: bytes) -> bool:
    return b"V1.00RECORD" in content[:512]


def read_dlis(file: Path, frame: str | int | None, nulls: list[float]) -> Log:
    """The frame that was named, or else the one with the most standard curves.

    Other frames of the same run add the standard curves that it lacks.
    """
    dlisio = import_extra("dlisio", extra="wells", purpose="Reading a DLIS file")
    logging.getLogger("dlisio").addHandler(logging.NullHandler())
    try:
        with dlisio.dlis.load(str(file)) as runs:
            logs = {
                (number, each.name): _log_of(each, run, str(file), nulls)
                for number, run in enumerate(runs, start=1)
                for each in run.frames
            }
    except (RuntimeError, EOFError, ValueError, OSError, KeyError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"The DLIS file is truncated or damaged: {cause}") from error
    names = {f"{run}/{name}" if len(runs) > 1 else name: (run, name) for run, name in logs}
    if not names:
        raise InputError("The DLIS file holds no frame of curves.")
    wanted = [name for name, key in names.items() if frame is None or str(frame) in (name, key[1])]
    if not wanted:
        raise InputError(f"It has no frame {frame!r}. Its frames are {listed(names)}.")

    def merit(name: str) -> tuple[int, ...]:
        log = logs[names[name]]
        return "depth" in (found := _standards(log)), len(found), int(log.curves.count().sum())

    best = max(wanted, key=merit)
    log, notes = logs[names[best]], []
    for name, key in names.items():
        if frame is None and name != best and key[0] == names[best][0]:
            log = _with_missing(log, logs[key], name)
    if len(names) > 1:
        notes.append(
            f"The frame {best} was read, of {listed(names, 12)}. Choose with sheet= or --sheet."
        )
    return replace(log, notes=(*notes, *log.notes))


def _log_of(frame: Any, run: Any, source: str, nulls: list[float]) -> Log:
    samples = frame.curves(strict=False)
    fields = dict(zip(samples.dtype.names[1:], frame.channels, strict=True))
    plain = {
        field: channel
        for field, channel in fields.items()
        if samples[field].ndim == 1 and samples[field].dtype.kind in "iuf"
    }
    names, notes = distinct_names([channel.name for channel in plain.values()])
    if skipped := [channel.name for field, channel in fields.items() if field not in plain]:
        notes.append(f"Images, waveforms and text were not read: {listed(skipped, 8)}.")
    # Through its shortest text, a float32 gives the decimal that was recorded.
    values = (samples[field].astype(str).astype(float) for field in plain)
    curves = {n: np.where(np.isin(v, nulls), np.nan, v) for n, v in zip(names, values, strict=True)}
    channels = dict(zip(names, plain.values(), strict=True))
    by_depth = "DEPTH" in str(frame.index_type).upper()
    return Log(
        curves=frame_of(curves),
        units={name: _text(channel.units) for name, channel in channels.items()},
        descriptions={name: _text(channel.long_name) for name, channel in channels.items()},
        source=source,
        name=next((_text(origin.well_name) for origin in run.origins), ""),
        index=names[0] if by_depth and names else None,
        notes=tuple(notes),
    )


def _text(value: Any) -> str:
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    return text.strip() if isinstance(text, str) else ""


def _standards(log: Log) -> dict[str, str]:
    found = {name: candidates(standard, log) for name, standard in STANDARDS.items()}
    return {name: curves[0] for name, curves in found.items() if curves}


def _with_missing(log: Log, other: Log, frame: str) -> Log:
    own, theirs = _standards(log), _standards(other)
    added = [curve for name, curve in theirs.items() if name not in own and curve not in log.curves]
    if not (
        added and log.index and other.index and log.units[log.index] == other.units[other.index]
    ):
        return log
    table = other.curves.dropna(subset=other.index).drop_duplicates(other.index)
    table = table.set_index(other.index).sort_index()[added]
    step = pd.Series(table.index).diff().median()
    nearest = table.reindex(log.curves[log.index], method="nearest", tolerance=np.nan_to_num(step))
    return replace(
        log,
        curves=log.curves.assign(**{name: nearest[name].to_numpy() for name in added}),
        units=log.units | {name: other.units[name] for name in added},
        descriptions=log.descriptions | {name: other.descriptions[name] for name in added},
        notes=(*log.notes, f"{listed(added)} came from the frame {frame}, by the nearest depth."),
    )
