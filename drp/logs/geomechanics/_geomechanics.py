"""From sonic and density logs to stiffness, strength and brittleness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drp._html import bullets, frame_table
from drp._notes import Doubt
from drp._result import json_ready
from drp.errors import InputError
from drp.logs._lithology import (
    NO_RESERVOIR,
    Lithology,
    by_zone,
    describe_lithology,
    with_lithology_curves,
    zone_lines,
)
from drp.logs.geomechanics._brittleness import Bounds, MineralCurves, dynamic_index, mineral_volumes
from drp.logs.geomechanics._strength_routes import (
    DOUBTFUL_LOGS,
    INHERITED,
    UNSUITED_ROCK,
    Route,
    Routed,
    calibrated_routes,
    follow_routes,
)
from drp.logs.shear._fill import FilledShear, curve_of, known_curves, with_filled_shear
from drp.logs.well._well import Well, headline
from drp.rockphysics._arrays import Array
from drp.rockphysics._correlation import Correlation, apply, describe_range, doubts
from drp.rockphysics._elastic import stable_moduli
from drp.rockphysics._published import CORRELATIONS
from drp.rockphysics._quantities import QUANTITIES
from drp.rockphysics.lab._calibration import CoreCalibration

MNEMONICS = {
    "bulk": "K_DYN",
    "shear": "G_DYN",
    "young_dynamic": "E_DYN",
    "poisson": "PR_DYN",
    "young_static": "E_STAT",
    "ucs": "UCS",
    "tensile_strength": "TSTR",
    "brittleness_dynamic": "BI_DYN",
    "brittleness_static": "BI_STAT",
    "brittleness_mineral": "BI_MIN",
}
_FLAGS = (
    "Sum of 1 outside the range, 2 Es above Ed, 4 not positive, 8 from a flagged input, 16 salt, "
    "anhydrite or coal, 32 bad hole or a spike"
)
# The P-wave modulus in GPa and the density of dolomite, the fastest of the common minerals.
_STIFFEST, _DENSEST, _FASTEST = 155, 2.87, 7.6
_CURVES_NEEDED = {"young_dynamic": ["density"], "young_static": [], "ucs": []}
_AGREEMENT = 1.25


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Geomechanics:
    """Stiffness, strength and brittleness along a well, from `drp.geomechanics`.

    Attributes:
        table: One row for each of the well's. docs/theory/geomechanics.md lists the columns.
        well: The well with the results among its curves, for `drp.write_well`.
        routes: Each correlation used for young_static and ucs: its number in the route curves,
            its record, and how many rows it served and flagged.
        assumed: Every choice and default, in words.
        doubts: Reasons to trust the results less, as sentences.
    """

    table: pd.DataFrame
    well: Well
    routes: pd.DataFrame
    assumed: dict[str, str]
    doubts: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """The same as `doubts`: every note of this result is also a warning."""
        return self.doubts

    @property
    def statistics(self) -> pd.DataFrame:
        """For each result, its number of rows and its 10th, 50th and 90th percentile."""
        logs = self.table[list(MNEMONICS)]
        spread = logs.quantile([0.1, 0.5, 0.9]).set_axis(["p10", "median", "p90"]).T
        return pd.concat([logs.count().rename("rows"), spread], axis=1).rename_axis("result")

    @property
    def zones(self) -> pd.DataFrame | None:
        """The median moduli and strength of each zone, or None if the well has no tops."""
        names = {"young_dynamic": "Ed (GPa)", "poisson": "Poisson's ratio"}
        names |= {"young_static": "Es (GPa)", "ucs": "UCS (MPa)"}
        return by_zone(self.well, self.table[["depth", *names]].rename(columns=names))

    def summary(self) -> str:
        """The statistics and what was assumed, as text."""
        table = labelled_statistics(self).to_string(
            index=False, na_rep="–", float_format="{:.3g}".format
        )
        assumed = [f"{name}: {words}" for name, words in self.assumed.items()]
        return "\n".join([headline(self.well), "", table, *zone_lines(self.zones), "", *assumed])

    def to_dict(self) -> dict[str, Any]:
        """All but the logs, as JSON data."""
        return {
            "well": self.well.name,
            "rows": len(self.table),
            "vs_predicted": int(self.table["vs_predicted"].sum()),
            "statistics": json_ready(self.statistics.to_dict("index")),
            "routes": json_ready(self.routes),
            "zones": json_ready(self.zones),
            "assumed": self.assumed,
            "doubts": json_ready(self.doubts),
        }

    def __repr__(self) -> str:
        return (
            f"Geomechanics(well={self.well.name!r}, rows={len(self.table)}, "
            f"routes={list(self.routes['name'])}, doubts={len(self.doubts)})"
        )

    def _repr_html_(self) -> str:
        return frame_table(headline(self.well), labelled_statistics(self)) + bullets(self.notes)


def labelled_statistics(result: Geomechanics) -> pd.DataFrame:
    return result.statistics.rename(index=lambda name: QUANTITIES[name].heading).reset_index()


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """``chosen`` and ``defaults`` hold the correlations for young_static and for ucs."""

    chosen: dict[str, list[Correlation]]
    defaults: dict[str, list[Route]]
    calibration: CoreCalibration | None
    minerals: MineralCurves | None
    bounds: Bounds

    def routes(self, target: str) -> list[Route]:
        calibrated = calibrated_routes(target, self.calibration)
        return [*map(Route, [*self.chosen[target], *calibrated]), *self.defaults[target]]

    def origin(self, record: Correlation) -> str:
        """Why a correlation is among the routes."""
        if any(record is each for each in self.chosen[record.predicts]):
            return "chosen"
        ranked = self.calibration is not None and record.name in self.calibration.ranking.index
        return "cores" if ranked else "default"

    def chooses_from(self, target: str, quantity: str) -> bool:
        return any(quantity in record.inputs for record in self.chosen[target])

    def check(self, well: Well) -> None:
        for record in (*self.chosen["young_static"], *self.chosen["ucs"]):
            curves = [_CURVES_NEEDED.get(name, [curve_of(name)]) for name in record.inputs]
            well.require(*(name for names in curves for name in names), purpose=record.name)
        if self.chooses_from("young_static", "ucs") and self.chooses_from("ucs", "young_static"):
            raise InputError("Es and UCS cannot each come from the other. Change one of the two.")


def compute_geomechanics(
    well: Well, rock: Lithology, shear: FilledShear, recipe: Recipe
) -> Geomechanics:
    known = known_curves(well) | {"vs": shear.vs, "depth": well.table["depth"].to_numpy()}
    empty = np.full(len(well.table), np.nan)
    moduli = stable_moduli(known["vp"], shear.vs, known.get("density", empty))
    known |= {"young_dynamic": moduli.young, "poisson": moduli.poisson}
    routed = _stiffness_and_strength(known, recipe)
    known |= {target: each.values for target, each in routed.items()}
    found = [*_lost_logs(well), *shear.doubts, *_route_doubts(routed, known, recipe, rock)]
    found += _flag_rock_and_logs(routed, known, rock)
    if count := np.count_nonzero(moduli.poisson < 0):
        found.append(f"Poisson's ratio is negative in {count:,} rows: check Vp and Vs there.")

    rickman = dynamic_index(recipe.bounds, moduli.young, moduli.poisson)
    records = [CORRELATIONS["tensile_tenth"], rickman, CORRELATIONS["altindag"]]
    minerals = "not computed, as no curves of mineral volumes were named"
    if recipe.minerals is not None:
        volumes, minerals = mineral_volumes(well, recipe.minerals)
        known |= volumes
        records.append(CORRELATIONS["jarvie"])
    for record in records:
        outcome = apply(record, known)
        known[record.predicts] = outcome.values
        found += doubts(record, outcome)

    known |= {"bulk": moduli.bulk, "shear": moduli.shear}
    logs = {name: known.get(name, empty) for name in MNEMONICS}
    marks = {
        f"{target}_{mark}": values
        for target, each in routed.items()
        for mark, values in [("route", each.route), ("flags", each.flags)]
    }
    table = {"depth": well.table["depth"], "vs": shear.vs, "vs_predicted": shear.predicted}
    marks["lithology"] = rock.table["lithology"].to_numpy()
    return Geomechanics(
        table=pd.DataFrame(table | logs | marks),
        well=with_lithology_curves(
            _with_curves(with_filled_shear(well, shear), logs, routed), rock
        ),
        routes=_route_table(routed, recipe),
        assumed={"Lithology": describe_lithology(rock)}
        | _assumed(shear, routed, recipe, rickman, minerals),
        doubts=tuple(map(Doubt, found)),
    )


def _flag_rock_and_logs(
    routed: dict[str, Routed], known: dict[str, Array], rock: Lithology
) -> list[str]:
    vp, density = known["vp"], known.get("density", np.nan)
    # No rock of this density is faster than dolomite with its pores along the wave (Voigt's bound).
    solid = np.clip((density - 1) / (_DENSEST - 1), 0, 1)
    spike = (vp > _FASTEST) | ((solid < 1) & (vp**2 * density > _STIFFEST * solid + 2.25))
    logged, bad_hole = np.isfinite(vp), rock.table["bad_hole"].to_numpy()
    unsuited = rock.is_(*NO_RESERVOIR) & logged
    for each in routed.values():
        each.flags[:] += UNSUITED_ROCK * unsuited + DOUBTFUL_LOGS * (logged & (spike | bad_hole))
    findings = [
        (
            unsuited,
            "rows are salt, anhydrite or coal, which no correlation here was fitted on. They are "
            "flagged, and salt and coal get no default Es or UCS.",
        ),
        (spike, "rows have a Vp that no sedimentary rock of their density has, and are flagged."),
        (bad_hole & logged, "rows are in bad hole, where the logs may be wrong, and are flagged."),
    ]
    return [f"{rows.sum():,} {words}" for rows, words in findings if rows.any()]


def _lost_logs(well: Well) -> list[str]:
    """Logs that the file has but that gave little or nothing, so that another route stands in."""
    found = []
    for name in ("vp", "vs", "density"):
        if name not in well.chosen:
            found += [well._unusable[name]] if name in well._unusable else []
        elif (lost := well.impossible[name].sum()) > well.table[name].count():
            found.append(
                f"Most values of {well.chosen[name]}, {lost:,}, are impossible as {name}"
                f"{' at this Vp' * (name == 'vs')}, and were not used. Check the curves "
                "and their units."
            )
    return found


def _stiffness_and_strength(known: dict[str, Array], recipe: Recipe) -> dict[str, Routed]:
    first, second = "young_static", "ucs"
    if recipe.chooses_from("young_static", "ucs"):
        first, second = second, first
    routed = {first: follow_routes(recipe.routes(first), known)}
    # A row whose first result failed has no input for the second, and takes its next route.
    routed[second] = follow_routes(recipe.routes(second), known | {first: routed[first].values})
    inherits = routed[second].rows_from(first) & (routed[first].flags > 0)
    routed[second].flags[inherits] += INHERITED
    return {target: routed[target] for target in recipe.defaults}


def _route_doubts(
    routed: dict[str, Routed], known: dict[str, Array], recipe: Recipe, rock: Lithology
) -> list[str]:
    found = []
    defaults = dict.fromkeys(
        record.rock
        for each in routed.values()
        for record in each.used
        if recipe.origin(record) == "default"
    )
    if defaults:
        found.append(
            f"The default correlations were fitted on {' and on '.join(defaults)}, in other "
            "basins. Es and UCS may be off by a factor of two or more: calibrate on cores, or "
            "choose correlations for this rock."
        )
    for target, each in routed.items():
        found += [*each.doubts, *_steps(target, each, known, rock)]
        for record in each.used:
            if recipe.calibration and recipe.origin(record) == "cores":
                error = recipe.calibration.ranking.loc[record.name, "relative_error"]
                found += [f"{record.name} does no better than the cores' median."] * int(error >= 1)
    return found


def _steps(target: str, routed: Routed, known: dict[str, Array], rock: Lithology) -> list[str]:
    """Where the route changes, the log may step for no reason in the rock.

    Both routes are put to the same row, so that a true change of rock does not count.
    """
    rows = np.flatnonzero(routed.route > 0)
    names = rock.table["lithology"].to_numpy()[rows]
    changes = np.flatnonzero(np.diff(routed.route[rows]) * (names[1:] == names[:-1]))
    above, below = rows[changes], rows[changes + 1]
    preferred = np.where(routed.route[above] < routed.route[below], above, below)
    other = np.maximum(routed.route[above], routed.route[below])
    there = {name: log[preferred] for name, log in known.items()}
    ratios = np.full(len(changes), np.nan)
    for number, record in enumerate(routed.used, 1):
        ratios[other == number] = apply(record, there).values[other == number]
    ratios /= routed.values[preferred]
    factors = np.maximum(ratios, 1 / ratios)
    if not (count := int(np.count_nonzero(factors > _AGREEMENT))):
        return []
    worst = np.nanargmax(factors)
    return [
        f"{QUANTITIES[target].symbol} steps by more than a quarter at {count:,} "
        f"depth{'s' * (count > 1)} because its correlation changes, not the rock. The largest "
        f"step is a factor of {factors[worst]:.1f}, at {there['depth'][worst]:.1f} m."
    ]


def _with_curves(well: Well, logs: dict[str, Array], routed: dict[str, Routed]) -> Well:
    for name, values in logs.items():
        if not np.isnan(values).all():
            quantity = QUANTITIES[name]
            well = well.with_curve(MNEMONICS[name], values, quantity.unit, quantity.label)
    for target, each in routed.items():
        legend = ", ".join(f"{number} {record.name}" for number, record in enumerate(each.used, 1))
        for mark, codes, words in [("ROUTE", each.route, legend), ("FLAG", each.flags, _FLAGS)]:
            curve = np.where((each.route > 0) | (codes > 0), codes, np.nan)
            well = well.with_curve(f"{MNEMONICS[target]}_{mark}", curve, "", words)
    return well


def _route_table(routed: dict[str, Routed], recipe: Recipe) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "predicts": target,
            "route": number,
            "name": record.name,
            "rows": np.count_nonzero(each.route == number),
            "flagged": np.count_nonzero(each.flags[each.route == number]),
            "origin": recipe.origin(record),
            "status": record.status,
            "formula": record.formula,
            "source": record.source,
            "rock": record.rock,
            "range": describe_range(record),
        }
        for target, each in routed.items()
        for number, record in enumerate(each.used, 1)
    )


def _assumed(
    shear: FilledShear,
    routed: dict[str, Routed],
    recipe: Recipe,
    rickman: Correlation,
    minerals: str,
) -> dict[str, str]:
    def described(record: Correlation) -> str:
        return f"{record.formula} [{record.name}; {record.source}; {record.status}]"

    assumed = {
        "Shear velocity": shear.method,
        "Dynamic moduli": "of isotropic rock, with its fluids in place; they need density",
        "Poisson's ratio": "dynamic, and taken to be the static one too",
    }
    reasons = {"chosen": "as chosen", "cores": "from the core calibration", "default": "by default"}
    for target, each in routed.items():
        assumed[QUANTITIES[target].label] = "; else ".join(
            f"{described(record)}, {reasons[recipe.origin(record)]}, in "
            f"{np.count_nonzero(each.route == number):,} rows"
            for number, record in enumerate(each.used, 1)
        )
    return assumed | {
        "Tensile strength": described(CORRELATIONS["tensile_tenth"]),
        "Dynamic brittleness": f"{described(rickman)}, with {describe_range(rickman)} as bounds",
        "Static brittleness": f"{described(CORRELATIONS['altindag'])}, which is 0.2236 UCS here",
        "Mineral brittleness": minerals,
    }
