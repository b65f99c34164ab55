"""Carrying a K(φ) trend to a well."""

from __future__ import annotations

import os
from typing import TypeAlias

from matplotlib.figure import Figure

from drp._files import FilePath, as_path
from drp.errors import InputError
from drp.io.wells._read import WellLike, as_well
from drp.logs._permeability_log import (
    PermeabilityLog,
    apply_trend,
    describe,
    millidarcy_per_unit,
    with_cores,
)
from drp.logs.well._zones import Depth
from drp.trends._ranking import LawRanking, as_ranking
from drp.trends._rocks import RockComparison
from drp.trends._trend import Trend
from drp.viz._report import Report
from drp.viz.well._permeability_log import plot_permeability_log
from drp.workflows._output import check_free
from drp.workflows.study._result import Study
from drp.workflows.wells._folder import well_title, write_well_folder

TrendLike: TypeAlias = Trend | Study | LawRanking | RockComparison | FilePath


def permeability_log(
    well: WellLike,
    trend: TrendLike,
    *,
    level: float = 0.95,
    law: str | None = None,
    rock: str | None = None,
    voxel_size: float | str | None = None,
    trend_unit: str | None = None,
    cores: WellLike | None = None,
    core_shift: Depth = 0.0,
    out: FilePath | None = None,
) -> PermeabilityLog:
    """Turn a well's porosity into permeability in mD, with a band for one new sample.

    Depths whose porosity is outside the trend's fitted range are flagged, and counted in one
    `drp.ExtrapolationWarning`.

    Args:
        well: A well, a DataFrame or a file, with a porosity or a density curve.
        trend: A trend, a study, a ranking or a comparison of rocks; a JSON file of one; or the
            folder of a study or of ``drp trend``.
        level: The probability that the band holds one new sample.
        law: The law, where there are several. The default is the best by cross-validation.
        rock: The rock, in a comparison of rocks.
        voxel_size: For a trend in voxel², the edge of its scan's voxels, such as "5.345 um".
        trend_unit: The unit of the trend's K, if it does not state one.
        cores: Plugs to draw and score against: a table with depth and permeability, read as a well.
        core_shift: What is added to the cores' depths to match the log's: metres, text with a unit,
            or "auto" for the shift at which their porosity fits the log's best.
        out: A new or empty folder for well.las, tracks.png, trend.json and report.html.

    Returns:
        The permeability and its band in mD at each depth, and the well with them among its curves.
    """
    check_free(out)
    chosen = _as_trend(trend, law, rock)
    millidarcy = millidarcy_per_unit(chosen, voxel_size, trend_unit)
    result = apply_trend(as_well(well), chosen, millidarcy, level)
    if cores is not None:
        result = with_cores(result, as_well(cores), core_shift)
    elif core_shift:
        raise InputError("A depth shift needs cores: give cores= (--cores in the command).")
    if out is not None:
        source = str(trend) if isinstance(trend, str | os.PathLike) else None
        _write(result, out, millidarcy, {"Trend file": source, "Rock": rock})
    return result


def _as_trend(trend: TrendLike, law: str | None, rock: str | None) -> Trend:
    if isinstance(trend, str | os.PathLike):
        path = as_path(trend)
        if path.suffix.lower() in (".csv", ".xlsx", ".xls") and path.is_file():
            raise InputError(
                f"{path} is a table, not a saved trend. Fit one to it first, with drp trend "
                "--out DIR or drp.fit_trend."
            )
        return Trend.load(path / "trends.json" if path.is_dir() else path, law=law, rock=rock)
    if isinstance(trend, RockComparison):
        if rock is None or rock not in trend.rankings:
            names = ", ".join(map(repr, trend.rankings))
            raise InputError(f"The comparison holds the rocks {names}. Name one with rock=.")
        trend = trend.rankings[rock]
    elif rock is not None:
        raise InputError("The trend is not a comparison of rocks: leave out rock=.")
    ranking = as_ranking(trend)
    return ranking.best if law is None else ranking.trend(law)


def _write(
    result: PermeabilityLog, out: FilePath, millidarcy: float, origin: dict[str, str | None]
) -> None:
    trend, facts = result.trend, describe(result)
    report = Report(well_title("Permeability log", result.well))
    found = facts.pop("Permeability", None)
    scaled = "" if millidarcy == 1 else f" times {millidarcy:.6g}"
    report.answer(
        f"Permeability: {found}."
        if found
        else "No depth has a porosity within the fitted range: the whole log is an extrapolation.",
        f"{trend.equation}; K{scaled} is in mD",
    )
    report.facts(facts)
    report.warnings("Before using this log", result.notes)
    if trend.notes:
        report.heading("From the fit of the trend")
        report.notes(trend.notes)
    caption = (
        "The trend's median permeability and its band. Where depths are shaded, the porosity is "
        "outside the fitted range and both are extrapolations."
    )
    write_well_folder(
        out,
        result.well,
        report,
        figures={"tracks": (plot_permeability_log(result, figure=Figure()), caption)},
        assumed={
            **origin,
            "Law": trend.law,
            "The trend's unit of K": f"{millidarcy:.6g} mD",
            "Porosity curve": result._porosity,
            "Level of the band": f"{result.level:g}",
        },
        files={"trend.json": trend} | ({} if result.cores is None else {"cores.csv": result.cores}),
        zones=result.zones,
    )
