"""Calibrating shear velocity on laboratory samples of known porosity and clay."""

import math
from collections.abc import Mapping
from dataclasses import astuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from drp._checks import check_whole_number
from drp.errors import InputError
from drp.rockphysics._arrays import Array, refuse
from drp.rockphysics._correlation import apply, doubts
from drp.rockphysics._published import CORRELATIONS
from drp.rockphysics._scores import r_squared, rmse
from drp.rockphysics.lab._fuzzy_regression import FuzzyRegression, fit_fuzzy
from drp.rockphysics.lab._shear_calibration import ShearCalibration, columns_of, cross_plot_line
from drp.rockphysics.lab._shear_stages import FITTED_NUMBERS, Plane, fit_stages

_PUBLISHED = [
    each for each in CORRELATIONS.values() if each.predicts == "vs" and "porosity" in each.inputs
]
_FEWEST_SAMPLES = 5
_SAMPLES_PER_CLUSTER = 10
_MOST_CLUSTERS = 8
_FOLDS = 10


def calibrate_shear(
    porosity: ArrayLike,
    clay: ArrayLike,
    vs: ArrayLike,
    *,
    clusters: int,
    markers: Mapping[str, ArrayLike] | None,
    seed: int,
) -> ShearCalibration:
    """`drp.calibrate_shear`, without its output folder."""
    check_whole_number(clusters, "number of clusters", least=1, most=_MOST_CLUSTERS)
    check_whole_number(seed, "seed", least=0)
    if not isinstance(markers, Mapping | pd.DataFrame | None):
        raise InputError('Give the markers by name, as in {"density": values}.')
    named = {} if markers is None else dict(markers)
    columns = columns_of({"vs": vs, "porosity": porosity, "clay": clay}, named)
    table = _complete(columns, ["vs", "porosity", "clay", *named], getattr(vs, "index", None))
    measured, places = table.to_numpy()[:, 0], table.to_numpy()[:, 1:]
    for name, marker in zip(named, places.T[2:], strict=True):
        if np.ptp(marker) and np.ptp(measured) and np.corrcoef(marker, measured)[0, 1] > 1 - 1e-9:
            raise InputError(f"{name!r} cannot be a marker: it is the Vs that is to be predicted.")
    notes = _notes_on_samples(places, columns[0].size)

    # Repeats of one plug, as at several pressures, must not predict each other.
    plugs = np.unique(places[:, :2], axis=0, return_inverse=True)[1].ravel()
    count = int(plugs.max()) + 1
    if count < _FEWEST_SAMPLES or not np.ptp(places[:, 0]) or not np.ptp(measured):
        raise InputError(
            f"A calibration needs {_FEWEST_SAMPLES} different samples with porosity, clay and Vs, "
            f"and both porosity and Vs must vary. There are {count}."
        )
    if clusters > 1 and count < _SAMPLES_PER_CLUSTER * clusters:
        notes.append(
            f"The fuzzy fit is left out: it needs {_SAMPLES_PER_CLUSTER} samples a cluster."
        )
        clusters = 1
    folds = np.random.default_rng(seed).permutation(count)[plugs] % _FOLDS
    planes, fuzzy = _fit(places, measured, clusters, seed)
    fitted = _predict(planes, fuzzy, places)
    held_out = {name: np.empty(len(measured)) for name in fitted}
    for fold in np.unique(folds):
        held = folds == fold
        others = _fit(places[~held], measured[~held], clusters, seed)
        for name, values in _predict(*others, places[held]).items():
            held_out[name][held] = values

    equations = {name: each.equation(combined=name == "combined") for name, each in planes.items()}
    helps = None
    if fuzzy is not None:
        each_cluster = [Plane(*column) for column in fuzzy.planes.T.tolist()]
        equations["fuzzy"] = "; ".join(plane.equation() for plane in each_cluster)
        planes |= {f"cluster {place}": plane for place, plane in enumerate(each_cluster, 1)}
        helps, verdict = _verdict(held_out, measured, plugs)
        notes.append(verdict)
    known = {"porosity": places[:, 0], "clay": places[:, 1]}
    for record in _PUBLISHED:
        outcome = apply(record, known)
        # An equation that falls below zero is scored as it stands, and not excused those samples.
        values = record._function(*(known[name] for name in record.inputs))
        fitted[record.name] = held_out[record.name] = values
        equations[record.name] = record.formula
        notes += doubts(record, outcome) if record.name == "asef_combined" else []
    numbers_fitted = FITTED_NUMBERS | {"fuzzy": 3 * clusters + (clusters - 1) * (3 + len(named))}
    scores = {
        name: {"equation": equations[name]}
        | _scores(fitted[name], held_out[name], measured, numbers_fitted.get(name, 0))
        for name in fitted
    }
    return ShearCalibration(
        scores=pd.DataFrame.from_dict(scores, orient="index").rename_axis("method"),
        samples=pd.DataFrame(
            known | {"vs": measured} | {f"vs_{name}": each for name, each in fitted.items()},
            index=table.index,
        ),
        coefficients={name: astuple(plane) for name, plane in planes.items()},
        fuzzy_helps=helps,
        markers=tuple(named),
        notes=tuple(notes),
        _fuzzy=fuzzy,
    )


def _complete(columns: tuple[Array, ...], names: list[str], index: object) -> pd.DataFrame:
    """The samples that have every value, under the index of a Series if Vs is one."""
    if columns[0].ndim != 1:
        raise InputError("Give porosity, clay and vs as lists, with one value for each sample.")
    refuse(columns[0] == 0, columns[0], "vs must be positive", "Write NaN for a missing value.")
    table = pd.DataFrame(np.column_stack(columns))
    if isinstance(index, pd.Index) and len(index) == len(table):
        table.index = index
    if table.dropna().empty:
        counts = ", ".join(f"{name} in {n:,}" for name, n in zip(names, table.count(), strict=True))
        raise InputError(f"No sample has every value. Of {len(table):,}, there is {counts}.")
    return table.dropna()


def _notes_on_samples(places: Array, given: int) -> list[str]:
    notes = []
    if lost := given - len(places):
        notes.append(f"Samples left out for a missing value: {lost:,} of {given:,}.")
    if not np.ptp(places[:, 1]):
        notes.append("Clay is the same in every sample, so its effect cannot be fitted.")
    elif np.ptp(places[:, 0]) and abs(r := np.corrcoef(places[:, 0], places[:, 1])[0, 1]) > 0.3:
        notes.append(
            f"Porosity and clay are correlated (r = {r:.2f}). The stages credit porosity with what "
            "they share, so read the effect of each from the joint fit."
        )
    return notes


def _fit(
    places: Array, vs: Array, clusters: int, seed: int
) -> tuple[dict[str, Plane], FuzzyRegression | None]:
    planes = fit_stages(places[:, 0], places[:, 1], vs)
    if clusters == 1:
        return planes, None
    return planes, fit_fuzzy(places[:, :2], places, vs, clusters=clusters, seed=seed)


def _predict(
    planes: dict[str, Plane], fuzzy: FuzzyRegression | None, places: Array
) -> dict[str, Array]:
    vs = {name: plane(places[:, 0], places[:, 1]) for name, plane in planes.items()}
    return vs if fuzzy is None else vs | {"fuzzy": fuzzy(places[:, :2], places)}


def _scores(fitted: Array, held_out: Array, measured: Array, count: int) -> dict[str, object]:
    slope, intercept = cross_plot_line(fitted, measured)
    error, freedom = rmse(fitted, measured), len(measured) - count
    return {
        "slope": slope,
        "intercept": intercept,
        "r2": r_squared(fitted, measured),
        "standard_error": error * math.sqrt(len(measured) / freedom) if freedom > 0 else math.nan,
        "rmse": error,
        "cv_rmse": rmse(held_out, measured),
    }


def _verdict(held_out: dict[str, Array], vs: Array, plugs: NDArray[np.int_]) -> tuple[bool, str]:
    """A paired comparison, plug by plug, with the best single equation."""
    errors = {name: rmse(values, vs) for name, values in held_out.items()}
    rival = min(FITTED_NUMBERS, key=errors.__getitem__)
    gain = np.bincount(plugs, (held_out[rival] - vs) ** 2 - (held_out["fuzzy"] - vs) ** 2)
    helps = bool(gain.mean() > 2 * gain.std(ddof=1) / math.sqrt(len(gain)) + 1e-12)
    close = ", which is within chance" if not helps and errors["fuzzy"] < errors[rival] else ""
    return helps, (
        f"Fuzzy clusters {'help' if helps else 'do not help'} here: their cross-validated RMSE is "
        f"{errors['fuzzy']:.3f} km/s, against {errors[rival]:.3f} for the {rival} equation{close}."
    )
