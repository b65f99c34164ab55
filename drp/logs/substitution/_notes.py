"""What the reader of a substitution should know: its verdict, and the reasons for doubt."""

from collections import Counter

import numpy as np

from drp.logs._minerals import fraction_log
from drp.logs.substitution._reservoir import Reservoir, same_fluid
from drp.logs.substitution._scenario import Scenario, parse_threshold
from drp.logs.substitution._time_shift import TimeShift
from drp.logs.well._well import Well, log_of
from drp.rockphysics._arrays import Array, Mask

_ENOUGH_COVERAGE = 0.5
_CLEAN, _HOT_API = 0.15, 75
# On the limestone scale, dolomite reads about this much more porous on the neutron log.
_DOLOMITE_SEPARATION = 0.08
# The weight of rock in MPa/km, and a rise of temperature in °C/km that few basins exceed.
_OVERBURDEN, _HOT_GRADIENT, _HOT_SURFACE = 25, 45, 30
_LOW_POROSITY, _LARGE_CHANGE = 0.1, 0.1
# A doubt about fewer of the depths than this is not worth the reader's time.
_FEW = 0.05


def judge(shift: TimeShift, impedance_percent: float, threshold: float | str) -> tuple[str, str]:
    """The verdict, and a sentence with its numbers."""
    size, unit = parse_threshold(threshold)
    if unit == "%":
        passes = {abs(impedance_percent) >= size}
    else:
        passes = {abs(shift.total) >= size, abs(shift.counted) >= size}
    if passes == {True}:
        verdict = "detectable"
    elif passes == {False} and shift.coverage >= _ENOUGH_COVERAGE:
        verdict = "not detectable"
    else:
        verdict = "undecided"
    why = ", for the gaps in the logs," if verdict == "undecided" else ""
    limit = f"{size:g} ms" if unit == "ms" else f"{size:g}% in impedance"
    return verdict, (
        f"{verdict.capitalize()}{why} against a threshold of {limit}: two-way time across the "
        f"interval changes by {shift.total:+.2f} ms, and the impedance of the substituted rock by "
        f"{impedance_percent:+.1f}%."
    )


def reason_line(reasons: Array) -> str:
    counts = Counter(reason for reason in reasons if reason)
    return "; ".join(f"{count:,} where {reason}" for reason, count in counts.most_common())


def gap_notes(shift: TimeShift, reasons: Array) -> list[str]:
    notes = []
    if failed := reason_line(reasons):
        notes.append(
            f"Unphysical depths have no result: {failed}. Many of them point to a wrong mineral, "
            "porosity, Vs or fluid in place."
        )
    if shift.coverage < 0.9995:
        notes.append(
            f"{1 - shift.coverage:.1%} of the interval has no result. The time shift gives it the "
            f"mean of like rock; without it the shift is {shift.counted:+.2f} ms."
        )
    return notes


def input_notes(
    well: Well, rock: Reservoir, scenario: Scenario, solved: Mask, dry: Array, new_vp: Array
) -> list[str]:
    """The defaults that decide the result, and signs in the logs that they are wrong."""

    def often(rows: Mask) -> int:
        count = int(np.sum(rows & solved))
        return count if count > _FEW * np.count_nonzero(solved) else 0

    notes = []
    if scenario.top is None and scenario.base is None:
        notes.append(
            "No interval was given, so all porous rock in the logs takes the new fluid. Give the "
            "top and base of the reservoir for a real survey."
        )
    notes += _condition_notes(scenario, log_of(well, "depth")[solved].max() / 1000)
    if same_fluid(rock.old, rock.new)[solved].all():
        notes.append(
            "The new fluid is the one in place. Give the fluid in place, or its saturation."
        )
    unlogged = np.isnan(fraction_log(well, "water_saturation")[0]) & (rock.pores.before[0] == 1)
    porous = rock.open | rock.same
    if (rock.pores.before[0] < 1)[porous].any() and (count := int(np.sum(unlogged & porous))):
        notes.append(
            f"The saturation log has no value at {count:,} porous depths. They are taken to hold "
            "brine, though others hold oil or gas."
        )
    if count := often(np.isnan(rock.shale)):
        notes.append(f"No log tells shale at {count:,} depths, which are all taken as reservoir.")
    gamma = log_of(well, "gamma")
    by_gamma = solved & np.isnan(log_of(well, "shale")) & np.isfinite(gamma)
    if scenario.gamma_range is None and by_gamma.any() and np.median(gamma[by_gamma]) > _HOT_API:
        notes.append(
            f"The rock taken as reservoir reads {np.median(gamma[by_gamma]):.0f} API, as much "
            "shale does. Check the gamma range."
        )
    if scenario.minerals is None:
        notes.append(
            "The minerals are guessed, and barite mud, feldspar or gas can mislead the guess. The "
            "time shifts show how much it matters."
        )
        separation = log_of(well, "neutron") - (2.71 - rock.density) / 1.71
        explained = (rock.shale > _CLEAN) | (rock.mineral.density > 2.72)
        if count := often((separation > _DOLOMITE_SEPARATION) & ~explained):
            notes.append(
                f"At {count:,} depths the neutron and density logs suggest dolomite or clay, which "
                "the guess lacks. Give the minerals."
            )
    dense = rock.tight & np.isnan(log_of(well, "porosity")) & (rock.density > rock.mineral.density)
    if (count := int(dense.sum())) > _FEW * np.count_nonzero(solved):
        notes.append(
            f"At {count:,} depths the rock is denser than its minerals, and counts as tight. "
            "Porous dolomite looks like that: check the minerals."
        )
    if count := int(np.sum(rock.shear.predicted & solved)):
        notes.append(
            f"Vs is predicted at {count:,} substituted depths. Its error passes into K, and pore "
            "shapes there reflect the prediction, not the rock."
        )
        notes += rock.shear.doubts
    if count := often(3 * dry < 2 * rock.density * rock.shear.vs**2):
        notes.append(
            f"At {count:,} depths the dry frame has a negative Poisson's ratio, which is rare in "
            "rock: the effect of the fluid is probably overstated there."
        )
    if count := often(
        (rock.porosity < _LOW_POROSITY) & (abs(new_vp / rock.vp - 1) > _LARGE_CHANGE)
    ):
        notes.append(
            f"At {count:,} depths of porosity below {_LOW_POROSITY:g}, Vp changes by over "
            f"{_LARGE_CHANGE:.0%}. Gassmann's relation magnifies errors of mineral and porosity in "
            "such rock: consider a higher cut-off."
        )
    return notes


def _condition_notes(scenario: Scenario, kilometres: float) -> list[str]:
    """Bar and °F often lie within the range of the fluids' formulas."""
    notes = []
    if (scenario.pressure or 0) > 1 + _OVERBURDEN * kilometres:
        notes.append(
            f"A pore pressure of {scenario.pressure:g} MPa is more than the weight of the rock "
            "above. If it is in bar, divide it by 10."
        )
    if (scenario.temperature or 0) > _HOT_SURFACE + _HOT_GRADIENT * kilometres:
        notes.append(
            f"{scenario.temperature:g} °C is very hot for this depth. Check that it is not in °F."
        )
    return notes
