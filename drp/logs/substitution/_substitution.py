"""Fluid substitution along a well."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from drp.errors import InputError
from drp.logs._lithology import NO_RESERVOIR, with_lithology_curves
from drp.logs.substitution._notes import gap_notes, input_notes, judge, reason_line
from drp.logs.substitution._reservoir import Reservoir, describe_reservoir
from drp.logs.substitution._result import (
    METHODS,
    QUANTITIES,
    STATUSES,
    Substitution,
    count_line,
    with_results,
)
from drp.logs.substitution._routes import by_frame, by_logs, by_pore_shapes, new_density
from drp.logs.substitution._scenario import MIXINGS, Scenario, parse_threshold
from drp.logs.substitution._time_shift import TimeShift, row_thickness, time_shift
from drp.logs.well._well import Well, depth_step, log_of, require_depth, rows_between
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._elastic import moduli_of
from drp.rockphysics._pore_shapes import PoreShapes
from drp.rockphysics.lab._frame import DryFrame, beyond_frame

_UNLIKE_THE_LOG = 0.05
_MOST_CROSSOVER = 0.2

Columns = dict[str, Array]


@np.errstate(all="ignore")
def substitute(well: Well, scenario: Scenario) -> Substitution:
    require_depth(well, "A substitution")
    inside, top, base = _interval(well, scenario)
    rock = describe_reservoir(well, inside, scenario)
    vp, vs, dry = by_logs(rock, scenario.mixing)
    solved = rock.open & np.isfinite(vp)
    columns = _inputs(well, rock, inside, solved)
    counts = {name: int(np.sum(columns["status"] == name)) for name in STATUSES[1:]}
    counts = {name: count for name, count in counts.items() if count or name not in NO_RESERVOIR}
    if not solved.any():
        raise InputError(
            f"No depth from {top:g} to {base:g} m can be substituted: {count_line(counts)}"
            + (f" ({why})" if (why := reason_line(columns["reason"])) else "")
            + ". Check the interval, the minerals, the fluids, their temperature and pressure, and "
            "the cut-offs for shale and porosity."
        )

    def placed(new: Array, old: Array) -> Array:
        return np.where(rock.open, np.where(solved, new, np.nan), old)

    columns["vs_new"] = placed(vs, rock.shear.vs)
    columns["density_new"] = placed(new_density(rock), rock.density)
    of_shapes, shapes, screen = by_pore_shapes(rock, solved, scenario)
    shape_columns, notes = _of_shapes(shapes, reason_line(screen.reasons[solved]))
    velocities = {"gassmann": vp, "shapes": of_shapes}
    if scenario.frame is not None:
        velocities["frame"], more, doubts = _frame(rock, solved, scenario.frame, scenario.mixing)
        shape_columns, notes = shape_columns | more, notes + doubts
    for method, new in velocities.items():
        new, ending = placed(new, rock.vp), METHODS[method][1]
        columns[f"vp_{ending}"] = new
        columns[f"bulk_{ending}"] = moduli_of(new, columns["vs_new"], columns["density_new"])[0]
        columns[f"impedance_{ending}"] = new * columns["density_new"]
    columns |= shape_columns
    table = pd.DataFrame(columns)

    thickness = row_thickness(columns["depth"], depth_step(well), top, base)

    def shift(rock: Reservoir, new: Array) -> TimeShift:
        slowing = np.where(rock.open, 1 / new - 1 / rock.vp, 0)
        known_rock = np.isfinite(rock.shale) | np.isfinite(rock.porosity)
        return time_shift(slowing, thickness, rock.open & known_rock, base - top)

    shifts = {METHODS[method][0]: shift(rock, new) for method, new in velocities.items()}
    main = shifts["Gassmann"]
    shifts |= _other_assumptions(well, inside, rock, scenario, shift)
    changes = _changes(table[solved])
    impedance = changes.loc[changes["quantity"].str.startswith("Impedance"), "mean %"].iloc[0]
    verdict, conclusion = judge(main, impedance, scenario.threshold)
    size, unit = parse_threshold(scenario.threshold)
    if unit == "ms" and (others := _disagreeing(shifts, main, size)):
        notes.insert(0, f"The time shift lies on the other side of the threshold for: {others}.")
    given = scenario.top is not None or scenario.base is not None
    assumed = {
        "Interval": f"{top:.1f} to {base:.1f} m{'' if given else ', all of the logs'}; depth is "
        "taken as vertical",
        **rock.assumed,
        "Pore shapes": _shape_line(shapes, scenario),
        **({} if scenario.frame is None else {"Image frame": _frame_line(scenario.frame)}),
        "Threshold": f"{size:g} ms of two-way time" if unit == "ms" else f"{size:g}% of impedance",
    }
    return Substitution(
        well=with_lithology_curves(with_results(well, table, rock.shear), rock.lithology),
        table=table[inside].reset_index(drop=True),
        changes=changes,
        time_shift=main.total,
        time_shifts=pd.DataFrame(
            [(case, each.total, each.counted, each.coverage) for case, each in shifts.items()],
            columns=["case", "time shift (ms)", "without gaps (ms)", "coverage"],
        ),
        verdict=verdict,
        conclusion=conclusion,
        counts=counts,
        assumed=assumed,
        notes=(
            *input_notes(well, rock, scenario, solved, dry, vp),
            *_lithology_notes(well, rock, solved),
            *gap_notes(main, columns["reason"]),
            *notes,
        ),
    )


def _lithology_notes(well: Well, rock: Reservoir, solved: Mask) -> list[str]:
    findings = [
        (
            rock.foreign,
            "depths read as salt, anhydrite or coal, and are left unchanged. If that is wrong, "
            "give their lithology (--lithology in the command).",
        ),
        (
            solved & rock.lithology.table["bad_hole"].to_numpy(),
            "substituted depths are in bad hole, where the density may read too low. The curve "
            "BAD_HOLE marks them.",
        ),
        (
            solved & (rock.porosity - log_of(well, "neutron") > _MOST_CROSSOVER),
            f"substituted depths have a porosity over {_MOST_CROSSOVER} above the neutron log's. "
            "They may hold gas already, or salt.",
        ),
    ]
    return [f"{rows.sum():,} {words}" for rows, words in findings if rows.any()]


def _interval(well: Well, scenario: Scenario) -> tuple[Mask, float, float]:
    """Its rows, top and base. An end that is not given is where Vp and density end."""
    well.between(scenario.top, scenario.base).require("vp", "density", purpose="A substitution")
    depth = log_of(well, "depth")
    logged = rows_between(well, scenario.top, scenario.base)
    logged &= np.isfinite(log_of(well, "vp") + log_of(well, "density"))
    if not logged.any():
        raise InputError(f"{well.source} has no depth in the interval with both Vp and density.")
    top = depth[logged][0] if scenario.top is None else scenario.top
    base = depth[logged][-1] if scenario.base is None else scenario.base
    if not np.isfinite(base - top):
        raise InputError("The top and base must be finite. Leave one out to go to the logs' end.")
    return rows_between(well, top, base), float(top), float(base)


def _inputs(well: Well, rock: Reservoir, inside: Mask, solved: Mask) -> Columns:
    failed = rock.open & rock.screen.failed
    rows = [~inside, solved, rock.shaly, rock.tight, rock.open & ~failed, failed, rock.same]
    rows += [rock.foreign & rock.lithology.is_(name) for name in NO_RESERVOIR]
    return {
        "depth": log_of(well, "depth"),
        "status": np.select(rows, STATUSES, ""),
        "reason": np.where(failed, rock.screen.reasons, ""),
        "shale": rock.shale,
        "porosity": rock.porosity,
        "mineral_bulk": rock.mineral.bulk,
        "water_saturation": rock.pores.before[0],
        "water_saturation_new": np.where(rock.open, rock.pores.after[0], rock.pores.before[0]),
        "vp": rock.vp,
        "vs": rock.shear.vs,
        "vs_predicted": rock.shear.predicted,
        "density": rock.density,
        "bulk": moduli_of(rock.vp, rock.shear.vs, rock.density)[0],
        "impedance": rock.vp * rock.density,
    }


def _of_shapes(shapes: PoreShapes, failed: str) -> tuple[Columns, list[str]]:
    low, high = shapes.limits["crack"]
    columns = {
        "sphere": shapes.sphere,
        "needle": shapes.needle,
        "crack": shapes.crack,
        "crack_low": low,
        "crack_high": high,
        "misfit": shapes.misfit,
    }
    if not shapes.differential:
        columns["crowded"] = np.where(np.isnan(shapes.misfit), np.nan, ~shapes.dilute)
    notes = [shapes.summary()]
    if failed:
        notes.append(f"Some depths have no new Vp from pore shapes: {failed}.")
    return columns, notes


def _shape_line(shapes: PoreShapes, scenario: Scenario) -> str:
    theory = "differential Kuster-Toksöz" if shapes.differential else "Kuster-Toksöz"
    why = (
        ", as the dilute form does not suit"
        if shapes.differential and not scenario.differential
        else ""
    )
    chosen = ", which fits the interval best" if scenario.aspect_ratio is None else ""
    return f"{theory}{why}; cracks of aspect ratio {shapes.aspect_ratio:g}{chosen}"


def _frame(
    rock: Reservoir, solved: Mask, frame: DryFrame, mixing: str
) -> tuple[Array, Columns, list[str]]:
    vp, modelled, screen = by_frame(rock, solved, frame, mixing)
    beyond = np.where(solved, beyond_frame(frame, rock.porosity), np.nan)
    excess = np.nanmedian((modelled / rock.vp - 1)[solved])
    notes = [f"With the fluid in place, the images' frame gives a Vp {excess:+.1%} from the log's."]
    if excess > _UNLIKE_THE_LOG:
        notes[0] += (
            " A scan misses soft grain contacts and thin cracks, so this frame understates the "
            "effect of the fluid."
        )
    elif excess < -_UNLIKE_THE_LOG:
        notes[0] += " It is softer than this rock, and overstates the effect of the fluid."
    if count := int(np.nansum(beyond)):
        notes.append(f"At {count:,} depths the porosity is outside that of the images.")
    if failed := reason_line(screen.reasons[solved]):
        notes.append(f"Some depths have no new Vp from the images' frame: {failed}.")
    notes.append(f"In the images: {frame.pore_shapes().summary()}")
    return vp, {"vp_frame_in_situ": modelled, "frame_extrapolated": beyond}, notes


def _frame_line(frame: DryFrame) -> str:
    low, high = frame.porosity_range
    return (
        f"{frame.porosity.size} samples of porosity {low:.3f} to {high:.3f}, with a scatter of "
        f"{frame.scatter:.1%}, in a solid of K {frame.mineral.bulk:g} GPa and "
        f"μ {frame.mineral.shear:g} GPa"
    )


def _other_assumptions(
    well: Well,
    inside: Mask,
    rock: Reservoir,
    scenario: Scenario,
    shift: Callable[[Reservoir, Array], TimeShift],
) -> dict[str, TimeShift]:
    """Gassmann's time shift with the other mixing, and with each mineral that the guess knows."""
    (mixing,) = set(MIXINGS) - {scenario.mixing}
    shifts = {f"Gassmann, {mixing} saturation": shift(rock, by_logs(rock, mixing)[0])}
    if scenario.minerals is None:
        # A Vs that was predicted from the minerals changes with them.
        kept = rock.shear if np.isfinite(log_of(well, "vs")).any() else None
        for name, calcite in (("quartz", 0.0), ("calcite", 1.0)):
            other = describe_reservoir(well, inside, scenario, calcite=calcite, shear=kept)
            shifts[f"Gassmann, {name} and clay"] = shift(other, by_logs(other, scenario.mixing)[0])
    return shifts


def _disagreeing(shifts: dict[str, TimeShift], main: TimeShift, threshold: float) -> str:
    return "; ".join(
        f"{case} ({each.total:+.2f} ms)"
        for case, each in shifts.items()
        if np.isfinite(each.total)
        and (abs(each.total) >= threshold) != (abs(main.total) >= threshold)
    )


def _changes(solved: pd.DataFrame) -> pd.DataFrame:
    """Vs and density are the same by every method, so they are listed once."""
    rows = []
    for label, ending in METHODS.values():
        for name, (symbol, unit) in QUANTITIES.items():
            if f"{name}_{ending}" in solved:
                change = (solved[f"{name}_{ending}"] - solved[name]).dropna()
                percent = 100 * change / solved[name][change.index]
                middles = [
                    each.agg(how) for each in (change, percent) for how in ("mean", "median")
                ]
                rows.append((label, f"{symbol} ({unit})", len(change), *middles))
    return pd.DataFrame(
        rows, columns=["method", "quantity", "depths", "mean", "median", "mean %", "median %"]
    )
