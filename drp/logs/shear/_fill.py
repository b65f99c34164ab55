"""Vs along a whole well: measured where there is a log, and predicted and marked elsewhere."""

import os
import warnings
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from drp._files import FilePath
from drp.errors import DrpWarning, InputError
from drp.logs._lithology import Lithology, lithology_of
from drp.logs.shear._fit import fit_shear
from drp.logs.shear._model import ShearModel
from drp.logs.well._well import Well
from drp.logs.well._zones import ROCKS
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._correlation import Correlation, apply, doubts
from drp.rockphysics._elastic import unstable
from drp.rockphysics._greenberg_castagna import line
from drp.rockphysics._published import CORRELATIONS, correlations

ShearSource: TypeAlias = ShearModel | Correlation | FilePath | None

_SILICATES = CORRELATIONS["brocher"]
# Halite and anhydrite from their moduli, and coal by the line of Castagna et al. (1993).
_VP_OVER_VS = {"salt": 1.73, "anhydrite": 1.8, "coal": 2.07}
# Pickett's (1963) ratio, which is a little lower in tight rock. It meets the line of Greenberg and
# Castagna at 3.4 km/s. Above that, their parabola gives first too high a Vs and then too low a one.
_FIRM_LIMESTONE, _VP_OVER_VS_OF_LIMESTONE = 3.4, ((5, 6), (1.9, 1.87))
_SLOWEST_ON_A_LINE = 1.5
_BY_LITHOLOGY = (
    "the lithology: the lines of Greenberg and Castagna (1992) for shale, dolomite and soft "
    "limestone, Vp/Vs near 1.9 for firm limestone, and brocher for sandstone and where the "
    "logs tell nothing"
)
_FEWEST_TO_FIT = 100
_CURVE_OF = {"clay": "shale"}


@dataclass(frozen=True, eq=False, kw_only=True)
class FilledShear:
    """``vs`` is in km/s. ``method`` says in a sentence how the ``predicted`` rows were got."""

    vs: Array
    predicted: Mask
    method: str
    doubts: tuple[str, ...]


def fill_shear(
    well: Well, shear: ShearSource = None, *, learn_from: Well | None = None
) -> FilledShear:
    """Predict Vs in each row that has Vp and no Vs. It does not warn: see ``doubts``.

    Args:
        well: A well with Vp.
        shear: A shear model or its file, or a correlation or its name. By default a model is
            fitted to the well's own Vs; with too little of that, each rock's own line serves.
        learn_from: The whole well, if ``well`` is an interval of it.
    """
    well.require("vp", purpose="Predicting Vs")
    source, known = _as_source(shear), known_curves(well)
    vp, vs = known["vp"], known.get("vs", np.full(len(well.table), np.nan))
    gaps = np.isnan(vs) & ~np.isnan(vp)
    if not gaps.any():
        method = "Vs is measured wherever Vp is."
        return FilledShear(vs=vs, predicted=gaps, method=method, doubts=())
    source = source or _default_source((learn_from or well).table)
    if source is None and (rock := lithology_of(well)).is_(*ROCKS)[gaps].any():
        guess = _by_lithology(vp, rock)[gaps]
        method, found = _BY_LITHOLOGY, ["Vs from the lithology is not calibrated to this well."]
    elif not isinstance(source, ShearModel):
        source = source or _SILICATES
        well.require(*map(curve_of, source.inputs), purpose=source.name)
        outcome = apply(source, {name: values[gaps] for name, values in known.items()})
        guess, found = outcome.values, doubts(source, outcome)
        method = f"{source.name}, {source.formula} ({source.source}, for {source.rock})"
        found.append(f"Vs from {source.name} is not calibrated to this well.")
    else:
        guess, found = _predict(source, well.table[gaps])
        method = (
            f"a shear model ({source.method}, network: {source.network}) fitted to "
            f"{source.fitted_count:,} rows of {', '.join(source.inputs)}, with a blind error of "
            f"{source.rmse:.3f} km/s"
        )
    if count := np.count_nonzero(bad := unstable(vp[gaps], guess)):
        found.append(f"The predicted Vs is impossibly high for Vp in {count:,} rows, left empty.")
    filled = vs.copy()
    filled[gaps] = np.where(bad, np.nan, guess)
    predicted = gaps & ~np.isnan(filled)
    share = f"{np.count_nonzero(predicted):,} of {np.count_nonzero(~np.isnan(filled)):,} rows"
    method = f"Vs is predicted in {share}, by {method}."
    return FilledShear(vs=filled, predicted=predicted, method=method, doubts=tuple(found))


def _by_lithology(vp: Array, rock: Lithology) -> Array:
    """Each rock's Vs for this Vp, weighted by its share."""
    silicates = apply(_SILICATES, {"vp": vp}).values
    vs = silicates.copy()
    lines = {name: line(name, vp) for name in ("shale", "limestone", "dolomite")}
    firm = vp / np.interp(vp, *_VP_OVER_VS_OF_LIMESTONE)
    lines["limestone"] = np.where(vp > _FIRM_LIMESTONE, firm, lines["limestone"])
    for name, on_line in lines.items():
        own = np.where(vp > _SLOWEST_ON_A_LINE, on_line, silicates)
        vs += np.nan_to_num(rock.table[name].to_numpy()) * (own - silicates)
    for name, ratio in _VP_OVER_VS.items():
        vs = np.where(rock.is_(name), vp / ratio, vs)
    return vs


def with_filled_shear(well: Well, filled: FilledShear) -> Well:
    """The well with the curves VS_FILLED and VS_FLAG."""
    flag = np.where(np.isnan(filled.vs), np.nan, filled.predicted)
    well = well.with_curve("VS_FILLED", filled.vs, "km/s", "Vs, measured or else predicted")
    return well.with_curve("VS_FLAG", flag, "", "0 where Vs is measured, 1 where it is predicted")


def curve_of(quantity: str) -> str:
    """The standard curve that stands for an input of the correlations."""
    return _CURVE_OF.get(quantity, quantity)


def known_curves(well: Well) -> dict[str, Array]:
    """The well's curves that correlations take, by the correlations' names for them."""
    names = ("vp", "vs", "density", "porosity", "clay")
    table = well.table
    return {
        name: table[curve_of(name)].to_numpy(float) for name in names if curve_of(name) in table
    }


def _as_source(shear: ShearSource) -> ShearModel | Correlation | None:
    source = CORRELATIONS.get(shear, shear) if isinstance(shear, str) else shear
    if isinstance(source, str | os.PathLike) and os.path.isfile(os.path.expanduser(source)):
        return ShearModel.load(source)
    if source is None or isinstance(source, ShearModel):
        return source
    if isinstance(source, Correlation) and source.predicts == "vs":
        return source
    raise InputError(
        f"Vs cannot be predicted by {getattr(shear, 'name', shear)!r}. Give a shear model or its "
        f"file, or one of {', '.join(correlations('vs'))}."
    )


def _default_source(table: pd.DataFrame) -> ShearModel | None:
    paired = table["vp"][table["vs"].notna()] if "vs" in table else table["vp"][:0]
    if paired.count() < _FEWEST_TO_FIT or paired.min() == paired.max():
        return None
    # The network would take most of the job's time, for little of the blend's weight.
    return fit_shear(table, network="none")


def _predict(model: ShearModel, table: pd.DataFrame) -> tuple[Array, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DrpWarning)
        vs = model.predict(table)
    return vs, [str(each.message) for each in caught]
