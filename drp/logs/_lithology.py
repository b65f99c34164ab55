"""The rock at each depth of a well, as every well job reads it.

Each depth is read from its own logs alone, on fixed scales, so that no result depends on what lies
elsewhere in the file. Only the caliper needs its surroundings, where there is no bit size.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp._result import Result, aligned
from drp.logs.well._curve_units import DENSITY, DIAMETER, Unit, find_unit
from drp.logs.well._log import match_name
from drp.logs.well._well import Well, depth_step, log_of
from drp.logs.well._zones import ROCKS
from drp.rockphysics._arrays import Array, Mask

LITHOLOGIES = ("unknown", *ROCKS)
"""In the order of their codes in the curve LITH."""
NO_RESERVOIR = ("salt", "anhydrite", "coal")

# The rest of a shale's solid is silt.
CLAY_IN_SHALE = 0.7
# Clean rock and shale: in API, and as neutron less density porosity on the limestone scale.
_GAMMA, _SEPARATION = (20, 120), (-0.03, 0.17)
# Photoelectric absorption per volume, in b/cm³. The clay is illite.
_QUARTZ, _CALCITE, _CLAY, _WATER = 4.8, 13.8, 8.7, 0.4
BARITE = 6.5
"""No common sedimentary mineral has so high a photoelectric factor: it is barite from the mud."""
# In clean rock, quartz parts the two porosities by about -0.06, and calcite by 0.
_QUARTZ_TO_CALCITE, _CLEAN_API = (-0.045, -0.01), 45
# A little clay or mica parts them as calcite does, but hardly raises Vp/Vs, which Pickett (1963)
# found to be 1.6 to 1.75 in sandstone and 1.9 in limestone.
_QUARTZ_TO_CALCITE_VP_VS = (1.75, 1.85)
_FASTEST_SANDSTONE, _TOO_FAST_FOR_SHALE = 5.7, (5.3, 5.9)
# Clay and heavy minerals raise the grain density too, so dolomite must be fast, clean and dense.
_DOLOMITE_VP, _DOLOMITE_SHALE, _DOLOMITE_GRAINS = 4.5, 0.2, (2.76, 2.85)
_WASHOUT_INCHES, _MOST_CORRECTION, _GAUGE_METRES = 2.5, 0.15, 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lithology(Result):
    """The rock along a well, from `drp.read_lithology`.

    Attributes:
        table: For each row of the well: ``depth`` (m); ``lithology``, one of unknown, sandstone,
            shale, limestone, dolomite, salt, anhydrite and coal; the shares (0–1) of ``sandstone``,
            ``shale``, ``limestone`` and ``dolomite``, NaN where no log tells; whether there is a
            ``bad_hole``; and whether the lithology was ``given`` by the user.
        logs: The logs that it was read from.
    """

    table: pd.DataFrame
    logs: tuple[str, ...]
    _OMITTED = ("table",)
    _DERIVED = ("counts",)

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows of each lithology that occurs, and of bad hole."""
        counts = {name: int(self.is_(name).sum()) for name in LITHOLOGIES}
        counts["bad hole"] = int(self.table["bad_hole"].sum())
        return {name: count for name, count in counts.items() if count}

    def is_(self, *names: str) -> Mask:
        """Whether each row is of one of these lithologies.

        Args:
            *names: Lithologies, such as ``"sandstone"`` and ``"shale"``.

        Returns:
            True or False for each row of the well.
        """
        return self.table["lithology"].isin(names).to_numpy()

    def summary(self) -> str:
        """The counts, and where they come from."""
        return aligned(self._facts())

    def _facts(self) -> dict[str, Any]:
        return {"Lithology": describe_lithology(self)}

    def __repr__(self) -> str:
        return f"Lithology({self.counts})"


def describe_lithology(rock: Lithology) -> str:
    if not tells_anything(rock):
        return "not known: no log tells it. Give it with --lithology or Well.with_lithology"
    counts = ", ".join(f"{count:,} {name}" for name, count in rock.counts.items())
    given = int(rock.table["given"].sum())
    if given == len(rock.table):
        return f"{counts} rows, as given"
    return f"{counts} rows, read from {', '.join(rock.logs)}" + f"; {given:,} as given" * bool(
        given
    )


def tells_anything(rock: Lithology) -> bool:
    return bool(rock.counts.keys() - {"unknown"})


@np.errstate(all="ignore")
def lithology_of(well: Well) -> Lithology:
    vp, density, neutron, gamma = (log_of(well, n) for n in ("vp", "density", "neutron", "gamma"))
    separation = neutron - (2.71 - density) / 1.71
    # Feldspar and uranium raise the gamma ray, and dolomite the separation: the lower is the shale.
    by_separation = np.interp(separation, _SEPARATION, (0, 1))
    shale = np.fmin(np.interp(gamma, _GAMMA, (0, 1)), by_separation)
    shale = _first(
        log_of(well, "shale"), shale * _first(np.interp(vp, _TOO_FAST_FOR_SHALE, (1, 0)), 1)
    )
    clean = np.nan_to_num(shale) < _DOLOMITE_SHALE
    absorbing = calcite_by_absorption(well, CLAY_IN_SHALE * np.nan_to_num(shale))
    calcite = _first(
        np.clip(absorbing, 0, 1),
        np.interp(separation, _QUARTZ_TO_CALCITE, (0, 1))
        * _first(np.interp(vp / log_of(well, "vs"), _QUARTZ_TO_CALCITE_VP_VS, (0, 1)), 1)
        * np.where(np.isnan(gamma), np.where(clean, 1, 0), gamma < _CLEAN_API),
        np.where((vp > _FASTEST_SANDSTONE) & (shale < _DOLOMITE_SHALE), 1, np.nan),
    )
    dolomite = np.nan_to_num(dolomite_share(well, np.nan_to_num(shale)))
    calcite = np.where(dolomite > 0, _first(calcite, 1), calcite)
    shale = np.where(np.isnan(calcite), shale, np.nan_to_num(shale))
    shares = {
        "sandstone": (1 - shale) * (1 - dolomite) * (1 - calcite),
        "shale": shale,
        "limestone": (1 - shale) * (1 - dolomite) * calcite,
        "dolomite": (1 - shale) * dolomite,
    }
    washed_out = _washed_out(well)
    found = {
        **_rocks_without_pores(well, washed_out),
        "shale": shale > 0.5,
        "dolomite": dolomite > 0.5,
        "limestone": calcite + dolomite > 0.5,
        "sandstone": np.isfinite(calcite),
    }
    names: NDArray = np.select(list(found.values()), list(found), "unknown").astype(object)
    depth, given = log_of(well, "depth"), np.zeros(len(names), bool)
    for top, base, name in well._lithology:
        rows = (depth >= top) & (depth <= base)
        names[rows], given = name, given | rows
    pure = given | np.isin(names, NO_RESERVOIR)
    shares = {name: np.where(pure, names == name, share) for name, share in shares.items()}
    table = {"depth": depth, "lithology": names, **shares}
    table |= {"bad_hole": washed_out | _wider_than_its_surroundings(well), "given": given}
    used = ("shale", "gamma", "density", "neutron", "photoelectric", "vp", "vs", "caliper")
    logs = tuple(well.chosen[name] for name in used if name in well.chosen)
    return Lithology(table=pd.DataFrame(table), logs=logs)


def _first(*choices: Any) -> Array:
    values = choices[0]
    for choice in choices[1:]:
        values = np.where(np.isnan(values), choice, values)
    return np.asarray(values, float)


def _rocks_without_pores(well: Well, washed_out: Mask) -> dict[str, Mask]:
    """A log that is missing does not speak against a rock, but two must speak for it."""
    vp, density, neutron, gamma = (log_of(well, n) for n in ("vp", "density", "neutron", "gamma"))
    # A porous rock as light as salt is slow, and one as fast holds water that the neutrons see.
    is_wet, is_dry = ~(neutron < 0.12), (neutron < 0.08) & (vp > 4.35)
    heaviest = np.select([is_wet, is_dry], [2.155, 2.3], 2.2)
    fast = (vp > np.where(density < 2.15, 4.0, 4.1)) & (vp < 5.1) & ~(neutron > 0.2)
    # Hydrous salts are slower. A gas sand as fast shows fewer neutrons, and a wet one more.
    fast |= (vp > 3.8) & (vp < 5.1) & (neutron > 0.1) & (neutron < 0.2) & (density < 2.155)
    dry = np.isnan(vp) & (neutron < 0.04) & (density < 2.15) & ~(gamma > 25)
    salt = (
        (density > 1.7) & (density < heaviest) & (fast | dry) & ~(log_of(well, "photoelectric") < 3)
    )
    anhydrite = (density > 2.87) & (density < 3.05) & ~(neutron > 0.04) & ~(vp < 5.2)
    anhydrite &= np.isfinite(neutron) | ((vp < 6.6) & (gamma < 30))
    # Ooze is as light as coal, but as slow as water and conductive.
    coal = (density < 1.85) & ~(neutron < 0.35) & ~(vp < 1.9) & ~(vp > 3.3) & ~washed_out
    coal &= ~(log_of(well, "resistivity") < 1.5) & np.isfinite(neutron)
    return {"salt": salt, "anhydrite": anhydrite, "coal": coal}


def dolomite_share(well: Well, shale: Array) -> Array:
    density, logged = log_of(well, "density"), log_of(well, "porosity")
    # The mean of the two porosities on the limestone scale hardly depends on the mineral.
    crossed = (log_of(well, "neutron") + (2.71 - density) / 1.71) / 2
    porosity = np.where(np.isnan(logged), crossed, logged)
    share = np.interp((density - porosity) / (1 - porosity), _DOLOMITE_GRAINS, (0, 1))
    return share * ((log_of(well, "vp") > _DOLOMITE_VP) & (shale < _DOLOMITE_SHALE))


def calcite_by_absorption(well: Well, clay: Array) -> Array:
    """The place of the grains between quartz (0) and calcite (1), by the photoelectric log."""
    factor, density = log_of(well, "photoelectric"), log_of(well, "density")
    # Midway between the two minerals' densities is close enough for this purpose.
    porosity = np.clip((2.68 - density) / 1.68, 0, 0.5)
    electron_density = (density + 0.1883) / 1.0704
    solid = (factor * electron_density - porosity * _WATER) / (1 - porosity)
    grains = (solid - clay * _CLAY) / (1 - clay)
    return np.where(factor > BARITE, np.nan, (grains - _QUARTZ) / (_CALCITE - _QUARTZ))


def _other_curve(well: Well, mnemonics: str, units: tuple[Unit, ...]) -> Array:
    """A curve that has no standard name, if its unit is stated."""
    numeric = well.curves.select_dtypes(float)
    for name in filter(None, (match_name(each, numeric) for each in mnemonics.split())):
        if unit := find_unit(well.units[name], units):
            return unit.convert(numeric[name].to_numpy())
    return np.full(len(numeric), np.nan)


def _bit_size(well: Well) -> Array:
    return _other_curve(well, "BS BIT BITSIZE BIT_SIZE BITS", DIAMETER)


def _washed_out(well: Well) -> Mask:
    correction = _other_curve(well, "DRHO HDRA ZCOR DCOR DRH", DENSITY)
    too_wide = log_of(well, "caliper") - _bit_size(well) > _WASHOUT_INCHES
    return too_wide | (np.abs(correction) > _MOST_CORRECTION)


def _wider_than_its_surroundings(well: Well) -> Mask:
    """With no bit size: wider than the hole both above and below, as a change of bit is not."""
    caliper = pd.Series(log_of(well, "caliper"))
    rows = max(int(_GAUGE_METRES / (depth_step(well) or np.inf)), 1)
    above, below = (
        caliper[::way].rolling(rows, min_periods=1).quantile(0.1)[::way] for way in (1, -1)
    )
    too_wide = (caliper - np.fmax(above, below) > _WASHOUT_INCHES).to_numpy()
    return too_wide & np.isnan(_bit_size(well))


def with_lithology_curves(well: Well, rock: Lithology) -> Well:
    """The well with the curves LITH and BAD_HOLE, if there is anything to tell."""
    if not tells_anything(rock):
        return well
    codes = {name: code for code, name in enumerate(LITHOLOGIES)}
    legend = ", ".join(f"{code} {name}" for name, code in codes.items())
    well = well.with_curve("LITH", rock.table["lithology"].map(codes).to_numpy(float), "", legend)
    if not rock.table["bad_hole"].any():
        return well
    words = "1 where the hole is washed out, or the density needed a large correction"
    return well.with_curve("BAD_HOLE", rock.table["bad_hole"].to_numpy(float), "", words)


def by_zone(well: Well, values: pd.DataFrame) -> pd.DataFrame | None:
    """For each zone with rows: its depths, main lithology, and the median of each column.

    ``values`` has a column ``depth``, and may cover only a part of the well.
    """
    if not well.zones:
        return None
    rows, rock = [], lithology_of(well).table
    for name, (top, base) in well.zones.items():
        if len(part := values[values["depth"].between(top, base)]):
            ends = part["depth"].min(), part["depth"].max()
            main = rock["lithology"][rock["depth"].between(*ends)].value_counts().index[0]
            medians = {key: each.dropna().quantile(0.5) for key, each in part.items()}
            del medians["depth"]
            about = {"zone": name, "top (m)": ends[0], "base (m)": ends[1], "rows": len(part)}
            rows.append(about | {"lithology": main} | medians)
    return pd.DataFrame(rows) if rows else None


def zone_lines(zones: pd.DataFrame | None) -> list[str]:
    if zones is None:
        return []
    depths = dict.fromkeys(["top (m)", "base (m)"], "{:.1f}".format)
    text = zones.to_string(index=False, na_rep="–", formatters=depths, float_format="{:.4g}".format)
    return ["", "Medians by zone:", text]
