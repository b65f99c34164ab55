"""Fitting a shear model: validate on blind rows, weigh the members, then fit on every row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drp._checks import check_choice, check_number, check_whole_number
from drp._notes import Doubt, warn_of
from drp._progress import progress_bar
from drp.errors import InputError
from drp.logs.shear._blend import FOLDS, blend_weights, blended, interval_folds, well_folds
from drp.logs.shear._inputs import PEARSON_THRESHOLD
from drp.logs.shear._members import PUBLISHED, Members, fit_members
from drp.logs.shear._model import ShearModel
from drp.logs.shear._network import EPOCH_ROWS
from drp.logs.shear._rows import CANDIDATES, Rows, measured_rows, named_tables, thinned
from drp.rockphysics._arrays import Array, Mask
from drp.rockphysics._scores import r_squared, rmse

METHODS = ("blend", "anchored", "line", "linear", "network")

_MOST_ROWS = 50_000
_KEPT_ROWS = 3000
_FEW_ROWS = 100


@dataclass(frozen=True, eq=False)
class _Blind:
    """Each row's Vs by the models that did not see its fold, and the same reined for a blend."""

    folds: NDArray[np.int_]
    vs: dict[str, Array]
    reined: dict[str, Array]


def fit_shear(
    wells: Any,
    *,
    method: Literal["blend", "anchored", "line", "linear", "network"] = "blend",
    inputs: Sequence[str] | None = None,
    network: Literal["brief", "full", "none"] = "brief",
    threshold: float = PEARSON_THRESHOLD,
    seed: int = 0,
    progress: bool = True,
) -> ShearModel:
    """Learn shear velocity from the logs of wells that have it, to predict it where it is missing.

    Every model is scored on continuous blind intervals and, given several wells, on blind wells.
    Input selection and scaling are learnt anew in each fold.

    Args:
        wells: A `drp.Well` or its table, a list of them, or a dictionary of them by name. Each
            needs ``vp`` and ``vs`` in km/s. Rows are taken in order of ``depth``, if it is there.
        method: What `ShearModel.predict` uses. "blend" weighs the other four by their blind errors.
            "anchored" is a published Vp–Vs trend with a robust, damped correction from all inputs;
            "line" is least squares on Vp; "linear" is least squares on the selected inputs;
            "network" is the 500-100 perceptron of Mollaei et al. (2024) on the same.
        inputs: The columns to use beside Vp. By default: those of density, neutron, caliper, gamma,
            resistivity and photoelectric that are there.
        network: How much each of the network's 300 epochs sees. "brief" is 250 rows, which takes
            seconds; "full" is every row (up to 10,000) as published, which takes minutes; "none"
            leaves the network out, and needs no scikit-learn.
        threshold: The least size of Pearson's r with Vs that selects an input.
        seed: For the network's first weights and its batches.
        progress: Whether to show a progress bar in a terminal or in Jupyter.

    Returns:
        The model, with the blind errors of every method in km/s.
    """
    tables = named_tables(wells)
    check_choice(method, "method", METHODS)
    check_choice(network, "network", (*EPOCH_ROWS, "none"))
    check_number(threshold, "threshold for Pearson's r", least=0, most=1)
    check_whole_number(seed, "seed", least=0)
    rows, impossible = measured_rows(tables, _input_names(inputs, list(tables.values())))
    if len(rows) < FOLDS:
        raise InputError(
            f"A fit needs {FOLDS} rows with both vp and vs, and there are {len(rows)}."
        )
    if not np.ptp(rows.curves["vp"]):
        raise InputError("vp is the same in every row, so nothing can be learnt from it.")
    notes = _notes_on_rows(len(rows), impossible)
    rows = rows[thinned(rows, _MOST_ROWS)]
    epoch_rows = EPOCH_ROWS.get(network) if len(rows) >= _FEW_ROWS else None
    if method == "network" and epoch_rows is None:
        raise InputError(
            f"The method 'network' needs {_FEW_ROWS} rows (there are {len(rows):,}), and the "
            "network set to 'brief' or 'full'."
        )

    splits = {"blind": interval_folds(rows)}
    if np.count_nonzero(rows.well) and len(rows) - np.bincount(well_folds(rows)).max() >= FOLDS:
        splits["other_well"] = well_folds(rows)
    fits = 1 + sum(len(np.unique(folds)) for folds in splits.values())
    shown = progress and epoch_rows is not None
    with progress_bar("Fitting Vs", fits, shown=shown, leave=False, unit="fit") as bar:

        def fit(training: Rows) -> Members:
            members = fit_members(training, threshold=threshold, epoch_rows=epoch_rows, seed=seed)
            bar.update()
            return members

        members = fit(rows)
        blinds, bare = {}, []
        for kind, folds in splits.items():
            blinds[kind], from_vp_alone = _validate(rows, folds, fit)
            bare.append(from_vp_alone)

    weights = _weigh(list(blinds.values()), rows.vs)
    validation = _validation(rows, members, weights, blinds)
    if method != "blend":
        weights = {name: float(name == method) for name in members.names}
    spread = max(rmse(blind.vs[method], rows.vs) for blind in blinds.values())
    from_vp = max(rmse(blind.vs[method], rows.vs) for blind in bare)
    if unused := [name for name in inputs or () if name not in members.inputs.names]:
        notes.append(f"Left out for being constant or mostly missing: {', '.join(unused)}.")
    return ShearModel(
        method=method,
        weights=weights,
        wells=tuple(tables),
        fitted_count=len(rows),
        network=network if epoch_rows else "none",
        validation=validation,
        blind=_blind_log(rows, list(tables), blinds["blind"], method),
        notes=tuple(notes),
        _members=members,
        _spread=spread,
        _spread_from_vp=max(spread, from_vp),
    )


def _input_names(inputs: Sequence[str] | None, tables: list[pd.DataFrame]) -> list[str]:
    present = list(dict.fromkeys(str(name) for table in tables for name in table.columns))
    if inputs is None:
        return [name for name in CANDIDATES if name in present]
    if isinstance(inputs, str):
        raise InputError(f"Give the inputs as a list, such as [{inputs!r}].")
    if "vs" in inputs:
        raise InputError("vs cannot be an input: it is what the model predicts.")
    if missing := [str(name) for name in inputs if name not in present]:
        raise InputError(
            f"There is no curve {' or '.join(missing)}. The curves are: {', '.join(present)}."
        )
    return [name for name in dict.fromkeys(inputs) if name != "vp"]


def _notes_on_rows(count: int, impossible: int) -> list[str]:
    notes = []
    if impossible:
        notes.append(f"Rows left out for Vp/Vs ≤ √(4/3), which no solid has: {impossible:,}.")
    if count > _MOST_ROWS:
        notes.append(f"The {count:,} rows were thinned evenly to at most {_MOST_ROWS:,}.")
    if count < _FEW_ROWS:
        doubt = Doubt(
            f"Only {count} rows have both Vp and Vs. That is too few for the network, and the "
            "scores and the prediction interval say little about other rock."
        )
        notes.append(doubt)
    warn_of(notes)
    return notes


def _validate(
    rows: Rows, folds: NDArray[np.int_], fit: Callable[[Rows], Members]
) -> tuple[_Blind, _Blind]:
    """The blind predictions from all curves, and from Vp alone."""
    whole, bare = _Blind(folds, {}, {}), _Blind(folds, {}, {})
    for fold in np.unique(folds):
        held = folds == fold
        members, curves = fit(rows[~held]), rows[held].curves
        only_vp = {name: values * np.nan for name, values in curves.items()} | {"vp": curves["vp"]}
        for blind, given in ((whole, curves), (bare, only_vp)):
            logs = members.predict(given, (*members.names, *PUBLISHED))
            _fill(blind.vs, held, logs)
            _fill(blind.reined, held, members.reined(logs))
    # Each fold is blended by the other folds' errors, so that its own do not flatter the score.
    for fold in np.unique(folds):
        held = folds == fold
        weights = _weigh([whole], rows.vs, ~held)
        for blind in (whole, bare):
            _fill(blind.vs, held, {"blend": blended(blind.reined, weights)[held]})
    return whole, bare


def _fill(logs: dict[str, Array], rows: Mask, values: dict[str, Array]) -> None:
    for name, vs in values.items():
        logs.setdefault(name, np.empty(len(rows)))[rows] = vs


def _weigh(blinds: list[_Blind], vs: Array, used: Mask | slice = slice(None)) -> dict[str, float]:
    return blend_weights(
        {
            name: np.concatenate([(each.reined[name] - vs)[used] for each in blinds])
            for name in blinds[0].reined
        }
    )


def _validation(
    rows: Rows, members: Members, weights: dict[str, float], blinds: dict[str, _Blind]
) -> pd.DataFrame:
    fitted = members.predict(rows.curves, (*members.names, *PUBLISHED))
    fitted = {"blend": blended(members.reined(fitted), weights)} | fitted
    scores = {}
    for kind, logs in ({"training": fitted} | {k: blind.vs for k, blind in blinds.items()}).items():
        scores[f"{kind}_rmse"] = [rmse(logs[name], rows.vs) for name in fitted]
        scores[f"{kind}_r2"] = [r_squared(logs[name], rows.vs) for name in fitted]
    return pd.DataFrame(scores, index=pd.Index(list(fitted), name="method"))


def _blind_log(rows: Rows, wells: list[str], blind: _Blind, method: str) -> pd.DataFrame:
    log = {
        "well": np.array(wells, dtype=object)[rows.well],
        "interval": blind.folds + 1,
        "depth": rows.depth,
        "vs": rows.vs,
        "predicted": blind.vs[method],
    }
    return pd.DataFrame(log).iloc[thinned(rows, _KEPT_ROWS)].reset_index(drop=True)
