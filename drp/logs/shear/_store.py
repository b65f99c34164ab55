"""The JSON file that holds a shear model. docs/theory/shear.md describes it."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from drp._files import FilePath, as_path
from drp._stored import read_stored
from drp.logs.shear._inputs import Input, Inputs
from drp.logs.shear._members import STEADY, Members
from drp.logs.shear._network import Network

FORMAT = "drp shear model"
FORMAT_VERSION = 1

_BLIND_COLUMNS = {"well": str, "interval": int, "depth": float, "vs": float, "predicted": float}


def model_text(fields: Mapping[str, Any]) -> str:
    """The file's content, from the fields of a `ShearModel`."""
    members = fields["_members"]
    plain = ("method", "weights", "wells", "fitted_count", "network", "notes")
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **{name: fields[name] for name in plain},
        "spread": fields["_spread"],
        "spread_from_vp": fields["_spread_from_vp"],
        "check": _probe(members),
        "validation": _columns(fields["validation"].reset_index()),
        "blind": _columns(fields["blind"]),
        "members": asdict(members),
    }
    return json.dumps(document, allow_nan=False, default=_array_as_list) + "\n"


def read_model(path: FilePath) -> dict[str, Any]:
    """The fields of a `ShearModel`."""
    with (
        read_stored(as_path(path), "shear model", FORMAT_VERSION, FORMAT) as stored,
        np.errstate(all="ignore"),
    ):
        return _fields(stored)


def _fields(stored: Mapping[str, Any]) -> dict[str, Any]:
    members = _members(stored["members"])
    for name, values in _probe(members).items():
        if not np.allclose(values, _numbers(stored["check"][name]), rtol=0, atol=1e-5):
            raise ValueError(f"its {name} model does not give the values that were stored with it")
    if set(members.reach) != set(members.names) - set(STEADY) or min(members.reach.values()) < 0:
        raise ValueError("its members' reach is impossible")
    weights = {name: float(stored["weights"][name]) for name in members.names}
    if min(weights.values()) < 0 or not math.isclose(sum(weights.values()), 1):
        raise ValueError("its weights are not shares of 1")
    if stored["method"] != "blend" and weights.get(stored["method"]) != 1:
        raise ValueError("its method does not match its weights")
    spread, spread_from_vp = _numbers([stored["spread"], stored["spread_from_vp"]])
    if not 0 <= spread <= spread_from_vp:
        raise ValueError("its blind errors are impossible")
    validation = pd.DataFrame(stored["validation"]).set_index("method").astype(float)
    if validation.loc[[stored["method"], *members.names], "blind_rmse"].isna().any():
        raise ValueError("its validation has gaps")
    return {
        "method": stored["method"],
        "weights": weights,
        "wells": tuple(map(str, stored["wells"])),
        "fitted_count": int(stored["fitted_count"]),
        "network": str(stored["network"]),
        "validation": validation,
        "blind": pd.DataFrame(stored["blind"]).astype(_BLIND_COLUMNS),
        "notes": tuple(map(str, stored["notes"])),
        "_members": members,
        "_spread": spread,
        "_spread_from_vp": spread_from_vp,
    }


def _members(stored: Mapping[str, Any]) -> Members:
    inputs, network = stored["inputs"], stored["network"]
    keys = ("low", "high", "slope", "intercept", "pearson")
    others = tuple(
        Input(str(each["name"]), *_numbers([each[key] for key in keys]))
        for each in inputs["others"]
    )
    low, high, pearson, threshold = _numbers(
        [*inputs["vp_range"], inputs["vp_pearson"], inputs["threshold"]]
    )
    if network is not None:
        slowest, fastest = _numbers(network["vs_range"])
        network = Network(
            tuple(np.array(layer, dtype=np.float32) for layer in network["weights"]),
            tuple(np.array(layer, dtype=np.float32) for layer in network["biases"]),
            (slowest, fastest),
            _numbers(network["training_loss"]),
            _numbers(network["validation_loss"]),
        )
        if len(network.training_loss) != len(network.validation_loss):
            raise ValueError("its loss curves differ in length")
    return Members(
        inputs=Inputs((low, high), pearson, others, threshold),
        line=_numbers(stored["line"]),
        linear=_numbers(stored["linear"]),
        anchored=_numbers(stored["anchored"]),
        network=network,
        reach=dict(zip(stored["reach"], _numbers(stored["reach"].values()), strict=True)),
    )


def _probe(members: Members) -> dict[str, list[float]]:
    """Each member's Vs for made-up rows. A loaded model must give the same again."""
    curves = {"vp": np.tile([2.0, 2.5, 3.0, 4.0, 5.0], 2)}
    for each in members.inputs.others:
        places = np.array([1, 0.7, 0.5, 0.2, 0, -0.5, 1.5, 3, np.nan, np.nan])
        values = each.low + (each.high - each.low) * places
        curves[each.name] = 10**values if each.name == "resistivity" else values
    return {name: vs.tolist() for name, vs in members.predict(curves, members.names).items()}


def _numbers(stored: Any) -> tuple[float, ...]:
    values = tuple(map(float, stored))
    if not all(map(math.isfinite, values)):
        raise ValueError("it holds a number that is not finite")
    return values


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("list")


def _array_as_list(values: Any) -> Any:
    """Through text, so that single precision is written with its own nine digits."""
    return np.asarray(values).astype(str).astype(float).tolist()
