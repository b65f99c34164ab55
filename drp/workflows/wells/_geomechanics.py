"""The geomechanics job: from a well to its logs of strength, and the folder that holds them."""

from __future__ import annotations

from matplotlib.figure import Figure

from drp._files import FilePath
from drp._notes import warn_of
from drp.io.wells._read import WellLike, as_well
from drp.logs._lithology import lithology_of
from drp.logs.geomechanics._brittleness import Bounds, MineralCurves
from drp.logs.geomechanics._geomechanics import (
    Geomechanics,
    Recipe,
    compute_geomechanics,
    labelled_statistics,
)
from drp.logs.geomechanics._strength_routes import (
    Choice,
    chosen_routes,
    default_routes,
)
from drp.logs.shear._fill import ShearSource, fill_shear
from drp.logs.well._well import log_of
from drp.logs.well._zones import Depth
from drp.rockphysics.lab._calibration import CoreCalibration
from drp.viz._report import Report
from drp.viz.lab._cores import calibration_figure
from drp.viz.well._geomechanics import plot_geomechanics
from drp.workflows._output import check_free
from drp.workflows.wells._folder import well_title, write_well_folder


def geomechanics(
    well: WellLike,
    *,
    out: FilePath | None = None,
    calibration: CoreCalibration | FilePath | None = None,
    young_static: Choice = None,
    ucs: Choice = None,
    shear: ShearSource = None,
    minerals: MineralCurves | None = None,
    brittleness_bounds: Bounds = "rickman",
    top: Depth | None = None,
    base: Depth | None = None,
) -> Geomechanics:
    """Moduli (GPa), Poisson's ratio, UCS and tensile strength (MPa) and brittleness along a well.

    Only Vp is needed. Each row takes the first correlation whose inputs it has: those chosen, then
    the calibration's, then a default for its own lithology, from Ed or else from Vp alone.

    Args:
        well: A `drp.Well`, a DataFrame or a file.
        out: A new or empty folder for the LAS file, the track plot and the report.
        calibration: The result of `drp.calibrate_cores`, or its file or folder.
        young_static: A correlation for the static modulus or its name, or several in order.
        ucs: Likewise, for the uniaxial compressive strength.
        shear: What predicts Vs where it is missing: a `drp.ShearModel` or its file, or a
            correlation or its name. By default a model is fitted to the well's own Vs; with under
            100 rows of that, a published line for each lithology serves.
        minerals: The curves of "quartz", "carbonate" and "clay" volume; a list is added up. Without
            them there is no mineral brittleness.
        brittleness_bounds: For the dynamic index: "rickman" for the published ones, "interval" for
            the extremes of these logs, or (Ed low, Ed high, ν low, ν high).
        top: The first depth: metres, or text with a unit. Vs is still learnt from the whole well.
        base: The last depth, likewise.

    Returns:
        The properties at each depth, the well with them among its curves, and the routes that gave
        them.
    """
    check_free(out)
    if not isinstance(calibration, CoreCalibration | None):
        calibration = CoreCalibration.load(calibration)
    whole = as_well(well)
    interval = whole if top is None and base is None else whole.between(top, base)
    interval.require("vp", purpose="Geomechanics")
    rock = lithology_of(interval)
    choices = {"young_static": young_static, "ucs": ucs}
    recipe = Recipe(
        chosen={name: chosen_routes(name, each, calibration) for name, each in choices.items()},
        defaults=default_routes(rock, log_of(interval, "vp")),
        calibration=calibration,
        minerals=minerals,
        bounds=brittleness_bounds,
    )
    recipe.check(interval)
    result = compute_geomechanics(
        interval, rock, fill_shear(interval, shear, learn_from=whole), recipe
    )
    if out is not None:
        _write(result, calibration, out)
    warn_of(result.notes)
    return result


def _write(result: Geomechanics, calibration: CoreCalibration | None, out: FilePath) -> None:
    report = Report(well_title("Geomechanics", result.well))
    report.answer(_answer(result, calibration is not None))
    report.warnings("Before you use these logs", result.doubts)
    report.heading("Results")
    report.table(labelled_statistics(result))
    report.paragraph("The three brittleness indices have different scales: compare their trends.")
    report.heading("Routes to static modulus and UCS")
    report.table(result.routes)
    figures = {
        "tracks": (
            plot_geomechanics(result, figure=Figure()),
            "Static modulus and UCS have a colour for each route. Flagged rows lie outside their "
            "correlation's range, in a rock that it does not suit or in bad hole, or have a result "
            "that no rock has.",
        )
    }
    if calibration is not None:
        report.heading("Core calibration")
        best = calibration.ranking.groupby("predicts").head(5).reset_index()
        report.table(best[["name", "formula", "status", "count", "mae", "relative_error", "bias"]])
        report.notes(calibration.notes)
        figures["cores"] = (calibration_figure(calibration), "The cores, and the best routes.")
    write_well_folder(
        out, result.well, report, figures=figures, assumed=result.assumed, zones=result.zones
    )


def _answer(result: Geomechanics, calibrated: bool) -> str:
    ucs, table = result.statistics.loc["ucs"], result.table
    if not ucs["rows"]:
        return "No row has a UCS: the correlation gives no positive value in this rock."
    flagged = ((table["ucs_flags"] > 0) | (table["young_static_flags"] > 0)).sum()
    return "Without calibration on cores, " * (not calibrated) + (
        f"UCS has a median of {ucs['median']:.3g} MPa over {ucs['rows']:,.0f} rows, and lies from "
        f"{ucs['p10']:.3g} to {ucs['p90']:.3g} MPa in 80% of them. Vs is predicted in "
        f"{table['vs_predicted'].sum():,} rows, and {flagged:,} rows are flagged."
    )
