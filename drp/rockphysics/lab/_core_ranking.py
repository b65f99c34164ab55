"""Published correlations and local laws, ranked against measured cores."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from drp.errors import InputError
from drp.rockphysics._arrays import Array
from drp.rockphysics._correlation import Correlation, apply
from drp.rockphysics._elastic import stable_moduli, unstable
from drp.rockphysics._published import correlations
from drp.rockphysics._quantities import QUANTITIES
from drp.rockphysics.lab._calibration import TARGETS, CoreCalibration
from drp.rockphysics.lab._local_law import FEWEST_CORES, FORMS, fit_local_law

_LOCAL_INPUTS = ("young_dynamic", "vp", "young_static", "porosity")
_FEWEST_SCORED = 3


def rank_against(cores: pd.DataFrame, notes: list[str]) -> CoreCalibration:
    """``cores`` has a column for each quantity measured, with possible values or NaN."""
    cores, notes = _with_dynamic_modulus(cores, notes)
    known = {name: cores[name].to_numpy(float) for name in cores}
    laws, scores = [], []
    for target in (name for name in TARGETS if name in known):
        measured = known[target]
        for record in correlations(target).values():
            if set(record.inputs) <= set(known):
                outcome = apply(record, known)
                # A formula that fails on a core is charged for it, as if it gave zero.
                predicted = np.where(outcome.impossible, 0, outcome.values)
                outside = np.count_nonzero(outcome.outside & ~np.isnan(measured))
                scores.append(_score(record, measured, predicted, int(outside)))
        inputs = [name for name in _LOCAL_INPUTS if name in known and name != target]
        for name, form in itertools.product(inputs, FORMS):
            if fit := fit_local_law(known, target, name, form):
                laws.append(fit[0])
                scores.append(_score(fit[0].correlation(), measured, np.maximum(fit[1], 0), 0))
    ranking = pd.DataFrame([score for score in scores if score])
    if ranking.empty:
        counts = ", ".join(f"{name} in {count}" for name, count in cores.count().items())
        raise InputError(
            f"Nothing can be ranked. That takes {_FEWEST_SCORED} cores that differ in UCS or in "
            f"static modulus, with a velocity, a modulus or a porosity. There are: {counts}."
        )
    ranking = ranking.sort_values(["predicts", "relative_error"], kind="stable").set_index("name")
    notes = [*notes, *_remarks(ranking)]
    return CoreCalibration(ranking=ranking, cores=cores, notes=tuple(notes), _laws=tuple(laws))


def _with_dynamic_modulus(cores: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    if {"vp", "vs", "density"} <= set(cores):
        vp, vs, density = (cores[name].to_numpy(float) for name in ("vp", "vs", "density"))
        derived = pd.Series(stable_moduli(vp, vs, density).young, index=cores.index)
        stated = cores.get("young_dynamic", derived)
        cores = cores.assign(young_dynamic=stated.fillna(derived))
        notes = [*notes, "Where the table gives no Ed, it comes from Vp, Vs and density."]
        if count := np.count_nonzero(unstable(vp, vs)):
            notes.append(f"{count} cores have Vp/Vs ≤ √(4/3), which is impossible, and give no Ed.")
    if {"young_static", "young_dynamic"} <= set(cores) and (
        count := (cores["young_static"] > cores["young_dynamic"]).sum()
    ):
        notes.append(f"{count} cores have Es above Ed, which is unusual. They were kept.")
    return cores, notes


def _score(record: Correlation, measured: Array, predicted: Array, outside: int) -> dict[str, Any]:
    rows = ~np.isnan(measured + predicted)
    measured, predicted = measured[rows], predicted[rows]
    if measured.size < _FEWEST_SCORED or not np.ptp(measured):
        return {}
    error = predicted - measured
    log_error = np.log10(predicted / measured) if (predicted > 0).all() else np.array(np.nan)
    return {
        "name": record.name,
        "predicts": record.predicts,
        "inputs": ", ".join(record.inputs),
        "formula": record.formula,
        "status": record.status,
        "count": measured.size,
        "mae": np.abs(error).mean(),
        "relative_error": np.abs(error).mean() / np.abs(measured - np.median(measured)).mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "bias": error.mean(),
        "rmse_log10": np.sqrt(np.mean(log_error**2)),
        "outside_range": outside,
        "not_positive": np.count_nonzero(predicted <= 0),
    }


def _remarks(ranking: pd.DataFrame) -> list[str]:
    remarks = []
    for target, rows in ranking.groupby("predicts"):
        symbol = QUANTITIES[str(target)].symbol
        if rows["count"].nunique() > 1:
            remarks.append(
                f"The routes to {symbol} were scored on different cores, as not all cores have "
                "all values. Errors compare exactly only between equal inputs."
            )
        if not (rows["status"] == "local").any():
            remarks.append(f"A local law for {symbol} takes {FEWEST_CORES} cores that differ.")
        if rows["relative_error"].min() >= 1:
            remarks.append(f"No route predicts {symbol} better than the median of the cores does.")
    return remarks
