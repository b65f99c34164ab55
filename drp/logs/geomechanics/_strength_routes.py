"""One quantity along a well, each row by the first correlation whose inputs it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.logs._lithology import Lithology
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._correlation import Correlation, apply, doubts
from drp.rockphysics._published import CORRELATIONS, correlation, correlations
from drp.rockphysics.lab._calibration import CoreCalibration

Choice = Correlation | str | Sequence[Correlation | str] | None

OUTSIDE, ABOVE_DYNAMIC, NOT_POSITIVE, INHERITED, UNSUITED_ROCK, DOUBTFUL_LOGS = 1, 2, 4, 8, 16, 32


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


def default_routes(rock: Lithology, vp: Array) -> dict[str, list[Route]]:
    """Each rock's own correlations, from Ed or else from Vp. A row's route depends on it alone.

    Rock that is not known takes those of limestone. But in mud, Najibi's fit on Vp gives five
    times the UCS of the fit on Ed, so Horsrud's stands in below the range of the former.
    """
    sandstone, shale = rock.is_("sandstone"), rock.is_("shale")
    other = ~rock.is_("sandstone", "shale", "salt", "coal")
    soft = ~rock.is_("limestone", "dolomite", "salt", "coal")
    soft &= vp < CORRELATIONS["najibi_ucs_vp"].range["vp"][0]
    routes = {
        "young_static": {
            "lacy_static_sandstone": sandstone,
            "lacy_static_shale": shale,
            "najibi_static_ed": other,
            "horsrud_static": soft | shale,
            "najibi_static_vp": other | sandstone,
        },
        "ucs": {
            "mcnally": sandstone,
            "najibi_ucs_ed": other,
            "horsrud_ucs_vp": soft | shale,
            "najibi_ucs_vp": other,
        },
    }
    return {
        target: [Route(CORRELATIONS[name], rows) for name, rows in named.items()]
        for target, named in routes.items()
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
