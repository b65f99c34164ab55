"""What the brittleness indices need from a well: their bounds, and mineral volumes."""

from collections.abc import Mapping, Sequence

import numpy as np

from drp.errors import InputError
from drp.logs.well._curve_units import FRACTION, find_unit, is_unstated
from drp.logs.well._log import listed, match_name
from drp.logs.well._well import Well
from drp.rockphysics._arrays import Array, as_floats
from drp.rockphysics._correlation import Correlation
from drp.rockphysics._published import CORRELATIONS, rickman
from drp.rockphysics._quantities import checked

Bounds = str | Sequence[float]
MineralCurves = Mapping[str, str | Sequence[str]]

MINERAL_GROUPS = ("quartz", "carbonate", "clay")
_ROUNDING = 0.011
_LIKELY_TOTAL = (0.2, 1.1)


def dynamic_index(bounds: Bounds, young: Array, poisson: Array) -> Correlation:
    """Rickman's index between his own bounds, the extremes of these logs, or four numbers."""
    if isinstance(bounds, str) and bounds in ("rickman", "interval"):
        rows = ~np.isnan(young)
        if bounds == "rickman" or not rows.any():
            return CORRELATIONS["rickman"]
        ends = np.array([end(log[rows]) for log in (young, poisson) for end in (np.min, np.max)])
    else:
        ends = np.zeros(0) if isinstance(bounds, str) else as_floats(bounds, "bound")
    if ends.shape != (4,) or not (ends[0] < ends[1] and ends[2] < ends[3]):
        raise InputError(
            "The brittleness bounds are 'rickman', 'interval' if the logs vary there, or the "
            f"lowest and highest Ed (GPa) and then Poisson's ratio; not {bounds!r}."
        )
    checked(young_dynamic=ends[:2], poisson=ends[2:])
    return rickman((ends[0], ends[1]), (ends[2], ends[3]))


def mineral_volumes(well: Well, minerals: MineralCurves) -> tuple[dict[str, Array], str]:
    """Quartz, carbonate and clay as fractions, and a sentence on where they came from."""
    if not isinstance(minerals, Mapping) or not {"quartz"} < set(minerals) <= set(MINERAL_GROUPS):
        raise InputError(
            "Mineral brittleness needs the curves of quartz, and of carbonate or clay or both, as "
            "in minerals={'quartz': 'VQTZ', 'clay': 'VSH'} or --quartz VQTZ --clay VSH."
        )
    volumes, parts = {}, []
    for group in MINERAL_GROUPS:
        given = minerals.get(group, ())
        names = list(map(str, given if isinstance(given, list | tuple) else [given]))
        volumes[group] = sum((_volume(well, name) for name in names), np.zeros(len(well.table)))
        parts.append(f"{group} = {' + '.join(names) or 0}")
    total = np.sum(list(volumes.values()), axis=0)
    if np.isnan(total).all():
        raise InputError(f"No row has all the mineral volumes: {', '.join(parts)}.")
    if not _LIKELY_TOTAL[0] < (usual := np.nanmedian(total)) < _LIKELY_TOTAL[1]:
        raise InputError(
            f"The mineral volumes ({', '.join(parts)}) usually add up to {usual:.3g} of the rock. "
            "Check the curves, and give their units with units= or --unit."
        )
    return volumes, f"Jarvie et al. (2007), with {', '.join(parts)}"


def _volume(well: Well, name: str) -> Array:
    if name in well.table and name in ("shale", "porosity"):
        return well.table[name].to_numpy(float)
    mnemonic = match_name(name, well.curves)
    if mnemonic is None or well.curves[mnemonic].dtype.kind not in "fiu":
        raise InputError(
            f"{well.source} has no curve of numbers {name!r}. Its curves are {listed(well.curves)}."
        )
    values, spelling = well.curves[mnemonic].to_numpy(float), well.units[mnemonic]
    if is_unstated(spelling):
        spelling = (
            "%" if np.count_nonzero(values > 1.5) > 0.01 * np.isfinite(values).sum() else "v/v"
        )
    if (unit := find_unit(spelling, FRACTION)) is None:
        raise InputError(f"{mnemonic} is in {spelling}, so it is no volume in v/v or in %.")
    values = unit.convert(values)
    return np.where(np.abs(values - 0.5) <= 0.5 + _ROUNDING, np.clip(values, 0, 1), np.nan)
