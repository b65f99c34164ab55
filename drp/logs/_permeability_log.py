"""A permeability log from a porosity log and a K(φ) trend."""

import textwrap
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from drp._html import facts_table
from drp._notes import warn
from drp._result import Result
from drp.errors import ExtrapolationWarning, InputError
from drp.logs._lithology import (
    NO_RESERVOIR,
    Lithology,
    by_zone,
    describe_lithology,
    lithology_of,
    with_lithology_curves,
    zone_lines,
)
from drp.logs._minerals import unscreened
from drp.logs.substitution._reservoir import density_porosity
from drp.logs.well._well import Well, depth_step, log_of, require_depth
from drp.logs.well._zones import Depth, in_metres
from drp.rockphysics._arrays import Array
from drp.trends._ranking import note_lines
from drp.trends._trend import Trend
from drp.units import (
    _SQUARE_METRES,
    MILLIDARCY,
    _square_metres,
    _standard_unit,
    _voxel_size_in_metres,
)

SHALY = 0.4
"""A common cut-off of shale volume between reservoir and other rock."""
# Density porosity reads this far below zero in rock whose grains are heavier than it assumed.
_TIGHTEST = -0.1
_NEAREST_METRES, _LEAST_MATCH = 0.3, 0.3
_SHIFTS = np.round(np.array(sorted(np.arange(-8, 8.01, 0.05), key=abs)), 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PermeabilityLog(Result):
    """Permeability along a well, from its porosity and a trend.

    Attributes:
        table: For each row of the well: ``depth`` (m), ``porosity`` (a fraction), the median
            ``permeability`` with the ``low`` and ``high`` edge of its band (mD), and whether the
            porosity is ``outside`` the trend's fitted range.
        well: The well with those as the curves K_TREND, K_LOW, K_HIGH and K_OUTSIDE.
        trend: The trend that was used, in its own unit.
        level: The probability that the band holds one new sample.
        comparison: Against the well's own permeability curve, where that is above 0 and the
            porosity is within range: its ``curve``, the ``count`` of rows, the ``bias`` (trend
            minus curve) and ``rmse`` in log₁₀ K, the share ``within_band``, and the ``zeros`` of
            the curve that were left out. None without such a curve.
        cores: For each core with a permeability: its shifted ``depth`` (m), that ``permeability``,
            and the log's ``trend``, ``low`` and ``high`` at the nearest row (mD). None without.
        core_score: ``count``, ``bias``, ``rmse`` and ``within_band`` as in `comparison`, over all
            cores that flow and have a log value, and the ``shift`` in metres.
        notes: What to know before using the result, as sentences.
    """

    table: pd.DataFrame
    well: Well
    trend: Trend
    level: float
    comparison: dict[str, Any] | None
    notes: tuple[str, ...]
    cores: pd.DataFrame | None = None
    core_score: dict[str, Any] | None = None
    _porosity: str = ""
    _left_out: str | None = None
    _OMITTED = ("table", "well", "cores")
    _DERIVED = ("zones",)

    @property
    def zones(self) -> pd.DataFrame | None:
        """The median porosity and permeability of each zone, or None if the well has no tops."""
        names = {"porosity": "Porosity", "permeability": "Permeability (mD)"}
        return by_zone(self.well, self.table[["depth", *names]].rename(columns=names))

    def summary(self) -> str:
        """The trend, the depths that it covers, the permeability there, and the notes."""
        lines = [
            textwrap.fill(f"{name:<14}{fact}", 100, subsequent_indent=" " * 14)
            for name, fact in describe(self).items()
        ]
        return "\n".join([*lines, *zone_lines(self.zones), "", *note_lines(self.notes)])

    def __repr__(self) -> str:
        return (
            f"PermeabilityLog(law={self.trend.law!r}, depths={self.table['porosity'].count()}, "
            f"outside={self.table['outside'].sum()}, level={self.level})"
        )

    def _repr_html_(self) -> str:
        return facts_table("Permeability log", describe(self), self.notes)


def describe(result: PermeabilityLog) -> dict[str, str]:
    trend, table = result.trend, result.table
    low, high = trend.porosity_range
    count, outside = table["porosity"].count(), table["outside"].sum()
    facts = {
        "Trend": f"{trend.label}, fitted on {trend.fitted_count:,} samples, for porosity from "
        f"{low:.3f} to {high:.3f}",
        "Porosity": f"{result._porosity} at {count:,} depths, of which {outside:,} "
        f"({outside / count:.1%}) are outside that range",
    }
    if result._left_out:
        facts["Left out"] = result._left_out
    within = table[~table["outside"] & (table["permeability"] > 0)]
    if len(within):
        tenth, median, ninetieth = within["permeability"].quantile([0.1, 0.5, 0.9])
        factor = (within["high"] / within["permeability"]).median()
        facts["Permeability"] = (
            f"median {_short(median)} mD within the range; 80% of those depths lie from "
            f"{_short(tenth)} to {_short(ninetieth)} mD"
        )
        facts["Band"] = (
            f"typically a factor of {_short(factor)} each way, for one new sample at "
            f"{100 * result.level:g}%"
        )
    if (compared := result.comparison) is not None:
        facts["Comparison"] = (
            f"the trend is {_short(10 ** compared['bias'])} times {compared['curve']} in the "
            f"geometric mean of {compared['count']:,} depths, with an RMS difference of "
            f"{compared['rmse']:.2f} decades; {compared['within_band']:.0%} of {compared['curve']} "
            "is within the band"
        )
    if (score := result.core_score) is not None:
        facts["Cores"] = (
            f"the trend is {_short(10 ** score['bias'])} times the cores in the geometric mean of "
            f"{score['count']:,} plugs, with an RMS difference of {score['rmse']:.2f} decades; "
            f"{score['within_band']:.0%} are within the band"
            + f". They were moved down by {score['shift']:.2f} m"
            * bool(score["shift"])
        )
    return facts


def _short(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def millidarcy_per_unit(trend: Trend, voxel_size: float | str | None, unit: str | None) -> float:
    """The factor that turns the trend's K into mD."""
    own = None if trend.unit is None else _standard_unit(trend.unit)
    given = None if unit is None else _standard_unit(str(unit))
    if given and own and given != own and (own == "voxel²" or _square_metres(own)):
        raise InputError(f"The trend has its own unit, {own}, so it cannot be in {unit}.")
    used = given or own
    metres = _voxel_size_in_metres(voxel_size)
    if used == "voxel²":
        if metres is None:
            raise InputError(
                "The trend's K is in voxel², as its scan had no voxel size. Give that with "
                "voxel_size= (--voxel-size in the command), such as 5.345um."
            )
        return metres**2 / MILLIDARCY
    if used is None or (size := _square_metres(used)) is None:
        raise InputError(
            f"The unit of the trend's K is {'not stated' if used is None else f'{used!r}'}. Give "
            "it with trend_unit= (--trend-unit in the command), as one of "
            f"{', '.join(_SQUARE_METRES)} or voxel²."
        )
    if metres is not None:
        raise InputError(f"The trend is in {used}, not in voxel²: leave out the voxel size.")
    return size / MILLIDARCY


def apply_trend(well: Well, trend: Trend, millidarcy: float, level: float) -> PermeabilityLog:
    """``millidarcy`` is the size of the trend's unit."""
    rock = lithology_of(well)
    well, porosity, source, remarks, left_out = _porosity_log(well, rock)
    first, last = trend.porosity_range
    outside = (porosity < first - 1e-12) | (porosity > last + 1e-12)
    # No law is defined for a rock with no solid.
    usable = np.where(porosity < 1, porosity, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtrapolationWarning)
        sized = replace(trend, _millidarcy=millidarcy)
        curves = millidarcy * np.array([sized.predict(usable), *sized.band(usable, level)])
    k, low, high = np.where(np.isfinite(curves), curves, np.nan)
    table = well.table[["depth"]].assign(
        porosity=porosity, permeability=k, low=low, high=high, outside=outside
    )
    band = f"edge of the {100 * level:g}% band for one new sample"
    span = f"{first:.4g} to {last:.4g}"
    flag = np.where(np.isnan(porosity), np.nan, outside)
    origin = f"Median K by the {trend.label} trend from {source}"
    with_curves = (
        well.with_curve("K_TREND", k, "mD", origin)
        .with_curve("K_LOW", low, "mD", f"Lower {band}")
        .with_curve("K_HIGH", high, "mD", f"Upper {band}")
        .with_curve("K_OUTSIDE", flag, "", f"1 where porosity is outside the fitted range, {span}")
    )
    if outside.any():
        message = (
            f"At {outside.sum():,} of {np.isfinite(porosity).sum():,} depths the porosity is "
            f"outside {span}, where the trend was fitted. K there is an extrapolation, and is "
            "flagged."
        )
        warn(ExtrapolationWarning(message))
    comparison = _compare(table, well)
    return PermeabilityLog(
        table=table,
        well=with_lithology_curves(with_curves, rock),
        trend=trend,
        level=float(level),
        comparison=comparison,
        notes=(*_notes(table, well, trend, comparison), *remarks),
        _porosity=source,
        _left_out=left_out,
    )


def _porosity_log(well: Well, rock: Lithology) -> tuple[Well, Array, str, list[str], str | None]:
    """The well with any derived curve, the porosity, its name, notes, and what was left out."""
    logged, raw, notes = log_of(well, "porosity"), unscreened(well, "porosity"), []
    tight = (raw < 0) & (raw >= _TIGHTEST)
    porosity = np.where(tight, 0.0, logged)
    if np.isnan(porosity).all() and np.isfinite(log_of(well, "density")).any():
        porosity, words = density_porosity(well, rock)
        source, missing = "PHI_DENS", np.isfinite(log_of(well, "density")) & np.isnan(porosity)
        well = well.with_curve(source, porosity, "v/v", f"Porosity from {well.chosen['density']}")
        notes.append(f"There is no porosity log, so it comes from the density. {words}.")
    else:
        if not tight.any():
            well.require("porosity", purpose="A permeability log, with no density log,")
        source, missing = well.chosen["porosity"], well.impossible["porosity"].to_numpy() & ~tight
    if tight.any():
        notes.append(f"{source} is slightly negative at {tight.sum():,} depths, taken as tight.")
    foreign = rock.is_(*NO_RESERVOIR) & (np.isfinite(porosity) | missing)
    missing &= ~foreign
    porosity = np.where(foreign, np.nan, porosity)
    if np.isnan(porosity).all():
        raise InputError(
            f"{well.source} has no depth with a porosity in reservoir rock. The lithology is "
            f"{describe_lithology(rock)}."
        )
    if count := int((rock.table["bad_hole"] & np.isfinite(porosity)).sum()):
        notes.append(f"{count:,} depths are in bad hole, where porosity and K may read too high.")
    if "shale" not in well.table and (count := int((rock.is_("shale") & (porosity > 0)).sum())):
        notes.append(
            f"The logs read as shale at {count:,} of the depths. A trend from reservoir rock can "
            "overstate K there by decades, though the porosity is within range."
        )
    reasons = {"in salt, anhydrite or coal": foreign, "with an impossible porosity": missing}
    left_out = ", ".join(
        f"{rows.sum():,} depths {why}" for why, rows in reasons.items() if rows.any()
    )
    return well, porosity, source, notes, left_out or None


def with_cores(log: PermeabilityLog, cores: Well, shift: Depth) -> PermeabilityLog:
    """The log beside core plugs. ``shift`` is added to their depths; "auto" fits it by porosity."""
    cores.require("permeability", purpose="A comparison with cores")
    for each in (log.well, cores):
        require_depth(each, "A comparison with cores")
    depth, reach = log_of(cores, "depth"), max(depth_step(log.well), _NEAREST_METRES)
    logged = log.table.drop_duplicates("depth").set_index("depth")

    def beside(moved: float) -> pd.DataFrame:
        return logged.reindex(depth + moved, method="nearest", tolerance=reach)

    if isinstance(shift, str) and shift.lower() == "auto":
        cores.require("porosity", purpose="An automatic depth shift")
        own = pd.Series(log_of(cores, "porosity"))
        fits = [
            own.corr(pd.Series(beside(at)["porosity"].to_numpy()), min_periods=10) for at in _SHIFTS
        ]
        if not np.nanmax([*fits, -1]) > _LEAST_MATCH:
            raise InputError(
                "The cores' porosity matches the log's at no shift of up to "
                f"{_SHIFTS.max():g} m. Give the shift yourself."
            )
        shift = float(_SHIFTS[np.nanargmax(fits)])
    at = beside(metres := in_metres(shift)).rename(columns={"permeability": "trend"})
    table = at[["trend", "low", "high"]].assign(permeability=log_of(cores, "permeability"))
    table = table.rename_axis("depth").reset_index().dropna(subset="permeability")
    scored = table[(table["permeability"] > 0) & (table["trend"] > 0)]
    if scored.empty:
        raise InputError(
            f"No core of {cores.source}, from {depth[0]:g} to {depth[-1]:g} m, lies where the log "
            "has a permeability. Check the unit of their depth."
        )
    score = _score(scored["trend"], scored["permeability"], scored) | {"shift": metres}
    notes = [f"Cores: {note}" for note in cores.notes if not note.startswith("Rows that repeat")]
    if unscored := len(table) - len(scored):
        notes.append(
            f"{unscored:,} cores are not scored: they or the log have no flow or no value."
        )
    return replace(log, cores=table, core_score=score, notes=(*log.notes, *notes))


def _score(trend: pd.Series, other: pd.Series, band: pd.DataFrame) -> dict[str, Any]:
    difference = np.log10(trend / other)
    return {
        "count": len(difference),
        "bias": float(difference.mean()),
        "rmse": float(np.sqrt((difference**2).mean())),
        "within_band": float(other.between(band["low"], band["high"]).mean()),
    }


def _compare(table: pd.DataFrame, well: Well) -> dict[str, Any] | None:
    if "permeability" not in well.table:
        return None
    own = well.table["permeability"]
    rows = (own > 0) & (table["permeability"] > 0) & ~table["outside"]
    if not rows.any():
        return None
    return {
        "curve": well.chosen["permeability"],
        **_score(table["permeability"][rows], own[rows], table[rows]),
        "zeros": int(((own == 0) & (table["permeability"] > 0) & ~table["outside"]).sum()),
    }


def _notes(
    table: pd.DataFrame, well: Well, trend: Trend, comparison: dict[str, Any] | None
) -> tuple[str, ...]:
    notes = [
        "The trend holds for rock like its samples, and for porosity defined as theirs was. The "
        "band leaves out other rock types, the error of the porosity log, and the change of scale "
        "and stress from the samples to the well."
    ]
    if "shale" in well.table and (shaly := table["porosity"][well.table["shale"] >= SHALY].count()):
        notes.append(
            f"{well.chosen['shale']} is {SHALY} or more at {shaly:,} of the depths. A trend from "
            "reservoir rock can overstate K there by decades, though the porosity is within range."
        )
    if trend.blocked_count and not trend._uncertainty.model_doubt:
        notes.append(
            f"The trend leaves out {trend.blocked_count} of its samples, which had no flow, so it "
            "overstates K at their porosities."
        )
    if not trend.rises:
        notes.append("In places, this trend's K falls as porosity rises.")
    if closed := int((table["permeability"] == 0).sum()):
        notes.append(f"The law gives K = 0, and so no band, at {closed:,} of the depths.")
    if comparison is not None and comparison["zeros"]:
        notes.append(
            f"{comparison['curve']} is 0 at {comparison['zeros']:,} depths where the trend gives "
            "flow. The comparison leaves them out."
        )
    if comparison is not None:
        notes.append(
            f"If {comparison['curve']} is an interpretation, agreement with it is no check against "
            "measurements."
        )
    return tuple(notes)
