"""One quantity along a well, each row by the first correlation whose inputs it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._correlation import Correlation, apply, doubts
from drp.rockphysics._published import CORRELATIONS, correlation, correlations
from drp.rockphysics.lab._calibration import CoreCalibration

Choice = Correlation | str | Sequence[Correlation | str] | None

OUTSIDE, ABOVE_DYNAMIC, NOT_POSITIVE, INHERITED = 1, 2, 4, 8

# For each target: from Ed, from Vp alone in soft rock, and from Vp alone in firm rock.
_DEFAULTS = {
    "young_static": ("najibi_static_ed", "horsrud_static", "najibi_static_vp"),
    "ucs": ("najibi_ucs_ed", "horsrud_ucs_vp", "najibi_ucs_vp"),
}


class Route(NamedTuple):
    """A correlation, and the rows that it may serve."""

    record: Correlation
    rows: Mask | bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Routed:
    """``route`` counts from 1 among the ``used`` correlations, and is 0 where none applies."""

    values: Array
    route: NDArray[np.int_]
    flags: NDArray[np.int_]
    used: list[Correlation]
    doubts: list[str]

    def rows_from(self, quantity: str) -> NDArray[np.bool_]:
        """The rows whose correlation takes this quantity."""
        return np.array([False, *(quantity in each.inputs for each in self.used)])[self.route]


def soft_stretches(known: Mapping[str, Array]) -> Mask:
    """The stretches, cut where density starts or ends, that are mostly too slow for limestone.

    A choice row by row would put steps into the log, and one for the whole well would let a soft
    overburden decide for a gap in a hard reservoir.
    """
    vp, slowest = known["vp"], CORRELATIONS["najibi_ucs_vp"].range["vp"][0]
    lacking = np.isnan(known.get("density", np.full(len(vp), np.nan)))
    stretch = np.cumsum(np.diff(lacking, prepend=lacking[0]))
    return (np.bincount(stretch, vp < slowest) > np.bincount(stretch, vp >= slowest))[stretch]


def default_routes(soft: Mask) -> dict[str, list[Route]]:
    """Straight from Ed, as Najibi et al. (2012) advise, and from Vp where there is no density.

    In mud, their fit on Vp gives five times the UCS of their fit on Ed, so Horsrud's stands in.
    """
    return {
        target: [
            Route(CORRELATIONS[from_ed]),
            Route(CORRELATIONS[in_soft], soft),
            Route(CORRELATIONS[in_firm]),
        ]
        for target, (from_ed, in_soft, in_firm) in _DEFAULTS.items()
    }


def chosen_routes(
    target: str, choice: Choice, calibration: CoreCalibration | None
) -> list[Correlation]:
    """The correlations that the user named for a target, in order."""
    calibrated = {} if calibration is None else calibration.correlations
    given = [] if choice is None else choice if isinstance(choice, list | tuple) else [choice]
    records = []
    for each in given:
        if not isinstance(each, Correlation):
            each = calibrated.get(str(each)) or correlation(str(each))
        if each.predicts != target:
            raise InputError(
                f"{each.name} predicts {each.predicts}, not {target}. Choose from "
                f"{', '.join(correlations(target))}."
            )
        records.append(each)
    return records


def calibrated_routes(target: str, calibration: CoreCalibration | None) -> list[Correlation]:
    """In the order of the ranking, but those through a predicted Es last: their errors add up."""
    ranked = [] if calibration is None else calibration.correlations.values()
    usable = [each for each in ranked if each.predicts == target and "ucs" not in each.inputs]
    return sorted(usable, key=lambda each: "young_static" in each.inputs)


def follow_routes(routes: Sequence[Route], known: Mapping[str, Array]) -> Routed:
    """A row where its correlation fails is flagged and left empty, not handed to the next one."""
    count = len(known["vp"])
    values, route, flags = np.full(count, np.nan), np.zeros(count, int), np.zeros(count, int)
    used, found = [], []
    for record, allowed in routes:
        if not set(record.inputs) <= set(known):
            continue
        rows = (route == 0) & allowed & ~np.isnan(sum(known[name] for name in record.inputs))
        if rows.any():
            outcome = apply(record, {name: log[rows] for name, log in known.items()})
            used.append(record)
            found += doubts(record, outcome)
            values[rows], route[rows] = outcome.values, len(used)
            flags[rows] = (
                OUTSIDE * outcome.outside
                + ABOVE_DYNAMIC * outcome.above_dynamic
                + NOT_POSITIVE * outcome.impossible
            )
    return Routed(values=values, route=route, flags=flags, used=used, doubts=found)
