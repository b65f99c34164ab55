"""The volumes of shale and minerals along a well: as given, or else as the logs suggest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drp._checks import check_number
from drp.errors import InputError
from drp.logs._lithology import (
    BARITE,
    CLAY_IN_SHALE,
    Lithology,
    calcite_by_absorption,
    dolomite_share,
)
from drp.logs.well._curve_units import FRACTION, find_unit
from drp.logs.well._log import listed, match_name
from drp.logs.well._standard import STANDARDS
from drp.logs.well._well import Well, depth_step, log_of
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._greenberg_castagna import line
from drp.rockphysics._minerals import Mineral, as_mineral

# A well that has no shale must not have its dirtiest chalk called shale.
_LEAST_GAMMA_SPAN = 80
# In slower rock, sandstone and limestone have the same Vp/Vs.
_TELLING_VP = 3.5
_SMOOTHING_METRES = 3
_SHORT_GAP_METRES = 3
# An interpretation that was not clipped runs this far past 0 or 1. More is an undeclared null.
_OVERSHOOT = 0.5


def unscreened(well: Well, name: str) -> Array:
    """A standard curve with the values that the reader set aside as impossible."""
    values = log_of(well, name)
    if name not in well.chosen or not well.impossible[name].any():
        return values
    unit = find_unit(well.units[well.chosen[name]], STANDARDS[name].units)
    raw = pd.to_numeric(well.curves[well.chosen[name]], errors="coerce").to_numpy(float)
    return values if unit is None else np.where(well.impossible[name], unit.convert(raw), values)


def fraction_log(well: Well, name: str) -> tuple[Array, str]:
    """The shale or saturation log, and its name in words.

    Where it has no value the job assumes clean rock or brine, which is the opposite of what a
    shale volume just above 1, or a saturation just below 0, says.
    """
    logged, raw = log_of(well, name), unscreened(well, name)
    held = np.clip(raw, 0, 1)
    values = bridged(well, np.where(abs(raw - held) <= _OVERSHOOT, held, np.nan))
    mended = np.isnan(logged) & np.isfinite(values)
    how = " (held within 0 to 1, short gaps bridged)" if mended.any() else ""
    return values, f"the log {well.chosen.get(name)}{how}"


def bridged(well: Well, values: Array) -> Array:
    """With straight lines across its short gaps."""
    depth, known = log_of(well, "depth"), np.isfinite(values)
    if not known.any():
        return values
    at = pd.Series(np.where(known, depth, np.nan))
    short = (at.bfill() - at.ffill()).to_numpy() <= _SHORT_GAP_METRES
    return np.where(short & ~known, np.interp(depth, depth[known], values[known]), values)


def sources(inside: Mask, *choices: tuple[Array | float, str]) -> tuple[Array, str]:
    """At each depth the first choice that has a value, and in words which served ``inside``."""
    values, counts = np.full(inside.shape, np.nan), {}
    for choice, words in choices:
        taken = np.isnan(values) & np.isfinite(choice)
        values = np.where(taken, choice, values)
        if count := np.count_nonzero(taken & inside):
            counts[words] = count
    if len(counts) == 1:
        return values, next(iter(counts))
    return values, "; ".join(f"{words} ({count:,} samples)" for words, count in counts.items())


def shale_volume(
    well: Well, inside: Mask, rock: Lithology, gamma_range: tuple[float, float] | None
) -> tuple[Array, str]:
    """The shale log, or else the linear gamma-ray index. NaN where there is neither."""
    gamma = log_of(well, "gamma")
    choices = [fraction_log(well, "shale")]
    if gamma_range is not None:
        well.require("gamma", purpose="A gamma range")
    if np.isfinite(gamma).any():
        if gamma_range is None:
            clean, shale = np.nanpercentile(gamma, [5, 95])
            shale = max(shale, clean + _LEAST_GAMMA_SPAN)
        else:
            clean, shale = gamma_range
        index = bridged(well, np.clip((gamma - clean) / (shale - clean), 0, 1))
        words = f"linear in {well.chosen['gamma']}, from {clean:.0f} API (clean) to {shale:.0f}"
        choices.insert(0 if gamma_range is not None else 1, (index, words))
    choices.insert(0, (_given(rock, "shale"), "by the lithology that was given"))
    volume, words = sources(inside, *choices, (-1.0, "none, for want of a shale or gamma log"))
    return np.where(volume < 0, np.nan, volume), words


def _given(rock: Lithology, share: str) -> Array:
    return rock.table[share].where(rock.table["given"]).to_numpy()


def guessed_minerals(
    well: Well, inside: Mask, rock: Lithology, shale: Array, calcite: float | None = None
) -> tuple[dict[Any, Array], str]:
    """Clay from the shale volume, and any dolomite, and the rest as quartz or calcite.

    ``calcite`` fixes its share of all but the clay, to see how much it matters.
    """
    shale = np.nan_to_num(shale)
    clay = CLAY_IN_SHALE * shale
    share, words = sources(
        inside,
        (np.nan if calcite is None else calcite, "fixed"),
        (_given(rock, "limestone"), "by the lithology that was given"),
        (
            _smoothed(well, _calcite_by_absorption(well, clay)),
            f"quartz or calcite by the photoelectric factor ({well.chosen.get('photoelectric')})",
        ),
        (_smoothed(well, _calcite_by_velocity(well, shale)), "quartz or calcite by Vp/Vs"),
        (
            _smoothed(
                well, np.where(rock.is_("limestone", "sandstone"), rock.is_("limestone"), np.nan)
            ),
            "quartz or calcite by the neutron, density and sonic logs",
        ),
        (0.0, "quartz, as no log tells it from calcite"),
    )
    logged = _smoothed(well, dolomite_share(well, shale))
    dolomite = np.where(rock.table["given"], rock.table["dolomite"], logged)
    dolomite = np.nan_to_num(dolomite) * (calcite is None)
    rest = (1 - clay) * (1 - dolomite)
    fractions = {"quartz": rest * (1 - share), "calcite": rest * share, "clay": clay}
    found = ""
    if dolomite.any():
        fractions["dolomite"] = (1 - clay) * dolomite
    if count := np.count_nonzero(dolomite[inside]):
        found = f", {count:,} samples have dolomite by their grain density"
    return (
        fractions,
        f"Guessed: clay is {CLAY_IN_SHALE:.0%} of the shale{found}, and the rest is {words}",
    )


def _calcite_by_absorption(well: Well, clay: Array) -> Array:
    factor = log_of(well, "photoelectric")
    # Where so much is plainly barite, the lower readings are raised too.
    if np.count_nonzero(factor > BARITE) > np.isfinite(factor).sum() / 4:
        return np.full(len(factor), np.nan)
    return calcite_by_absorption(well, clay)


def _calcite_by_velocity(well: Well, shale: Array) -> Array:
    """The place of Vs between the lines of sandstone and limestone."""
    vp = log_of(well, "vp")
    vp = np.where(vp > _TELLING_VP, vp, np.nan)
    sandstone, limestone = line("sandstone", vp), line("limestone", vp)
    shale = np.minimum(shale, 0.5)
    grains = (log_of(well, "vs") - shale * line("shale", vp)) / (1 - shale)
    return (sandstone - grains) / (sandstone - limestone)


def _smoothed(well: Well, share: Array) -> Array:
    """A running median, so that the noise of a log does not become a change of mineral."""
    rows = 2 * int(_SMOOTHING_METRES / 2 / (depth_step(well) or np.inf)) + 1
    median = pd.Series(share).rolling(rows, center=True, min_periods=1).median()
    return np.where(np.isnan(share), np.nan, np.clip(median.to_numpy(), 0, 1))


def given_minerals(
    well: Well, minerals: Mapping[Any, float | str | None]
) -> tuple[dict[Any, Array], str]:
    """Fractions of the solid from numbers and curves. A mineral with None takes the rest."""
    rest = [mineral for mineral, amount in minerals.items() if amount is None]
    if len(rest) > 1 or not minerals:
        raise InputError("Give each mineral a fraction or a curve. Only one may take the rest.")
    fractions, words = {}, []
    for mineral, amount in minerals.items():
        solid = as_mineral(mineral)
        name = "a mineral" if isinstance(mineral, Mineral) else mineral
        share = "the rest" if amount is None and len(minerals) > 1 else amount
        words.append(
            f"{name} (K {solid.bulk:g} GPa, μ {solid.shear:g} GPa, {solid.density:g} g/cm³)"
            + (f": {share}" if share is not None else "")
        )
        if amount is not None:
            fractions[mineral] = _fraction(well, name, amount)
    total = sum(fractions.values(), np.zeros(len(well.table)))
    from_curves = any(isinstance(amount, str) for amount in minerals.values())
    if not from_curves and (total[0] > 1.001 or (total[0] < 0.989 and not rest)):
        raise InputError(f"The minerals' fractions of the solid sum to {total[0]:g}, not 1.")
    if rest:
        fractions[rest[0]] = 1 - total
    elif from_curves:
        # Interpreted volumes are usually of the whole rock, pores included.
        total = np.where(total > 0, total, np.nan)
        fractions = {mineral: each / total for mineral, each in fractions.items()}
        words.append("scaled to sum to 1")
    return fractions, "; ".join(words)


def _fraction(well: Well, name: str, amount: float | str) -> Array:
    if not isinstance(amount, str):
        share = check_number(amount, f"fraction of {name}, if it is no curve,", least=0, most=1)
        return np.full(len(well.table), share)
    if amount in well.table:
        values = fraction_log(well, amount)[0] if amount == "shale" else log_of(well, amount)
    elif (curve := match_name(amount, well.curves.select_dtypes(float))) is not None:
        values = well.curves[curve].to_numpy()
        if unit := find_unit(well.units[curve], FRACTION):
            values = unit.convert(values)
    else:
        raise InputError(f"There is no curve {amount!r} for {name} among {listed(well.curves)}.")
    if not np.isfinite(values).any() or np.nanmax(values) > 1.5:
        raise InputError(
            f"The curve {amount} does not hold fractions from 0 to 1. If it is in per cent, give "
            "it the unit %."
        )
    return values
