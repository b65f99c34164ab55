"""A fitted shear model: its predictions, their interval, and its scores."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from drp._checks import check_level
from drp._files import FilePath, as_path, write_whole
from drp._html import bullets, frame_table
from drp._notes import Doubt, warn_of
from drp._result import json_ready
from drp.errors import ExtrapolationWarning
from drp.logs.shear._blend import FOLDS, blended
from drp.logs.shear._members import PUBLISHED, STEADY, Members
from drp.logs.shear._rows import curve, measured_rows, named_tables, require, table_of
from drp.logs.shear._store import model_text, read_model
from drp.rockphysics._arrays import Array
from drp.rockphysics._published import CORRELATIONS
from drp.rockphysics._scores import r_squared, rmse

# Past the fitted range of Vp, the slope dVs/dVp is taken to be uncertain by this much.
_SLOPE_DOUBT = 0.15
_QUIET_MARGIN = 0.1
# Over fewer rows than this, a live curve may stand still.
_STUCK_ROWS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShearModel:
    """Shear velocity from logs, as `drp.fit_shear` learnt it. Velocities and errors are in km/s.

    Attributes:
        method: What `predict` uses.
        weights: Each member's share in `predict`.
        wells: The names of the training wells.
        fitted_count: The number of training rows.
        network: How the network was trained: "brief", "full" or "none".
        validation: RMSE and R² of every method and published correlation: on the training rows,
            on blind intervals and, given several wells, on other wells.
        blind: Measured and predicted Vs along the blind intervals, for up to 3,000 rows.
        notes: Sentences for the user.
    """

    method: str
    weights: dict[str, float]
    wells: tuple[str, ...]
    fitted_count: int
    network: str
    validation: pd.DataFrame
    blind: pd.DataFrame
    notes: tuple[str, ...]
    _members: Members
    _spread: float
    _spread_from_vp: float

    @property
    def inputs(self) -> tuple[str, ...]:
        """The curves that `predict` reads. It needs only Vp."""
        narrow = {"line": ("vp",), "linear": self.selected, "network": self.selected}
        return narrow.get(self.method, self._members.inputs.names)

    @property
    def selected(self) -> tuple[str, ...]:
        """The curves that passed the Pearson selection, for the linear model and the network."""
        inputs = self._members.inputs
        return tuple(name for name, kept in zip(inputs.names, inputs.selected, strict=True) if kept)

    @property
    def pearson(self) -> dict[str, float]:
        """Each curve's correlation with Vs over the training rows."""
        inputs = self._members.inputs
        return {"vp": inputs.vp_pearson} | {each.name: each.pearson for each in inputs.others}

    @property
    def vp_range(self) -> tuple[float, float]:
        """The lowest and the highest Vp of the training rows."""
        return self._members.inputs.vp_range

    @property
    def rmse(self) -> float:
        """The blind error of `predict`: on intervals or on other wells, whichever is larger."""
        return self._spread

    @property
    def losses(self) -> pd.DataFrame:
        """The network's training and validation MSE by epoch, on the 0–1 scale. Empty if none."""
        network = self._members.network
        training = network.training_loss if network else ()
        columns = {"training": training, "validation": network.validation_loss if network else ()}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(training) + 1, name="epoch"))

    def predict(self, well: Any) -> Array:
        """Predict the shear velocity along a well.

        Any other curve may be missing, in some rows or in all: its trend with Vp stands in.
        Vp well outside `vp_range` warns with `drp.ExtrapolationWarning`.

        Args:
            well: A `drp.Well` or its table, with ``vp`` in km/s.

        Returns:
            Vs in km/s for each row, in the order given. It is NaN where Vp is.
        """
        return self._predict(self._curves(well))

    def band(self, well: Any, level: float = 0.95) -> tuple[Array, Array]:
        """A prediction interval for Vs.

        It comes from the blind error, and is wider where curves are missing or outside their
        fitted range. Errors run in beds, so over a short stretch it may hold all rows or few.

        Args:
            well: A `drp.Well` or its table, with ``vp`` in km/s.
            level: The share of rows that the interval is meant to hold, between 0 and 1.

        Returns:
            The lower and the upper Vs of each row, in km/s.
        """
        check_level(level)
        curves = self._curves(well)
        return self._band(curves, self._predict(curves), level)

    def score(self, wells: Any, level: float = 0.95) -> pd.DataFrame:
        """Score every method against the measured Vs of wells or intervals not in the fit.

        Args:
            wells: A `drp.Well` or its table, a list of them, or a dictionary of them by name. Each
                needs ``vp`` and ``vs`` in km/s.
            level: The share of rows that `band` is meant to hold, between 0 and 1.

        Returns:
            A row for each method. The columns are ``rows``, ``mse`` (km²/s²), ``rmse`` (km/s),
            ``r2``, ``bias`` (predicted minus measured, km/s) and, for `method`, ``coverage``:
            the share of rows within `band`.
        """
        check_level(level)
        rows, _ = measured_rows(named_tables(wells), self._members.inputs.names[1:])
        logs = self._members.predict(rows.curves, (*self._members.names, *PUBLISHED))
        logs = {self.method: self._combined(logs)} | logs
        low, high = self._band(rows.curves, logs[self.method], level)
        coverage = float(np.mean((low <= rows.vs) & (rows.vs <= high)))
        scores = {
            name: {
                "rows": len(rows),
                "mse": rmse(vs, rows.vs) ** 2,
                "rmse": rmse(vs, rows.vs),
                "r2": r_squared(vs, rows.vs),
                "bias": float(np.mean(vs - rows.vs)),
                "coverage": coverage if name == self.method else np.nan,
            }
            for name, vs in logs.items()
        }
        return pd.DataFrame.from_dict(scores, orient="index").rename_axis("method")

    def summary(self) -> str:
        """The inputs, the weights and the validation, as text."""
        table = self._weighted_validation().reset_index()
        text = table.to_string(index=False, na_rep="", float_format="{:.3f}".format)
        return "\n".join([self._title(), "", text, "", *self._remarks()])

    def to_dict(self) -> dict[str, Any]:
        """What `summary` says, as JSON data. To store the model itself, use `save`."""
        fields = ("method", "weights", "inputs", "selected", "pearson", "network", "fitted_count")
        record = {name: getattr(self, name) for name in (*fields, "rmse", "notes", "wells")}
        return json_ready(record | {"validation": self.validation.to_dict("index")})

    def save(self, path: FilePath) -> None:
        """Write the model to a JSON file, which `load` reads back. It holds `blind` too.

        Args:
            path: The JSON file to write.
        """
        write_whole(as_path(path), model_text(vars(self)))

    @classmethod
    def load(cls, path: FilePath) -> ShearModel:
        """Read a model that `save` wrote, in this release or an earlier one. No stored code runs.

        Args:
            path: The JSON file.

        Returns:
            The model.
        """
        return cls(**read_model(path))

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {share:.2f}" for name, share in self.weights.items() if share)
        return (
            f"ShearModel(method={self.method!r}, weights=({weights}), inputs={self.inputs}, "
            f"fitted_count={self.fitted_count}, rmse={self.rmse:.3f} km/s)"
        )

    def _repr_html_(self) -> str:
        table = self._weighted_validation().reset_index()
        return frame_table(self._title(), table) + bullets(self._remarks())

    def _title(self) -> str:
        return f"Vs by the method '{self.method}', from {self.fitted_count:,} rows (RMSE in km/s)"

    def _weighted_validation(self) -> pd.DataFrame:
        return self.validation.assign(weight=pd.Series(self.weights))

    def _remarks(self) -> list[str]:
        pearson = ", ".join(f"{name} {r:.2f}" for name, r in self.pearson.items())
        remarks = [f"Pearson's r with Vs: {pearson}. Selected: {', '.join(self.selected)}."]
        if self.network == "brief":
            remarks.append("The network was trained briefly, on a few of the rows in each epoch.")
        if "other_well_rmse" not in self.validation:
            remarks.append("No other well was tested: expect a larger error in one.")
        if doubted := [name for name in PUBLISHED if CORRELATIONS[name].status == "unverified"]:
            remarks.append(f"Unverified, and known only from quotations: {', '.join(doubted)}.")
        return [*remarks, *self.notes]

    def _combined(self, logs: Mapping[str, Array]) -> Array:
        if self.method != "blend":
            return logs[self.method]
        return blended(self._members.reined(logs), self.weights)

    def _curves(self, well: Any, *, quiet: bool = False) -> dict[str, Array]:
        table = table_of(well)
        require(table, ["vp"])
        curves = {name: curve(table, name) for name in self._members.inputs.names}
        warn_of(() if quiet else self._doubts(curves))
        return curves

    def _doubts(self, curves: Mapping[str, Array]) -> Iterator[Doubt]:
        known = curves["vp"][~np.isnan(curves["vp"])]
        absent = [name for name in self.inputs if np.isnan(curves[name]).all()]
        if absent and known.size:
            yield Doubt(
                f"Vs is predicted without {', '.join(absent)}, which the model was fitted with. "
                f"Its blind error is {self._spread:.3f} km/s with all curves, and "
                f"{self._spread_from_vp:.3f} km/s with Vp alone."
            )
        if stuck := [name for name in self.inputs[1:] if _stuck(curves[name], curves["vp"])]:
            yield Doubt(
                f"{' and '.join(stuck)}: every row has the same value. If that stands for no "
                "reading, leave the curve out, or it will bias Vs."
            )
        low, high = self.vp_range
        if far := np.count_nonzero(self._beyond(known) > _QUIET_MARGIN * (high - low)):
            yield Doubt(
                f"Vp lies well outside {low:.2f} to {high:.2f} km/s, where the shear model was "
                f"fitted, in {far:,} of {known.size:,} rows. Vs there is an extrapolation.",
                ExtrapolationWarning,
            )

    def _beyond(self, vp: Array) -> Array:
        return np.abs(vp - np.clip(vp, *self.vp_range))

    def _predict(self, curves: Mapping[str, Array]) -> Array:
        known = ~np.isnan(curves["vp"])
        given = {name: values[known] for name, values in curves.items()}
        vs = np.full(len(known), np.nan)
        needed = [name for name, weight in self.weights.items() if weight or name in STEADY]
        vs[known] = self._combined(self._members.predict(given, needed))
        return vs

    def _band(self, curves: Mapping[str, Array], vs: Array, level: float) -> tuple[Array, Array]:
        used = [each for each in self._members.inputs.others if each.name in self.inputs]
        lost = np.max([np.zeros(len(vs)), *(each.faded(curves[each.name]) for each in used)], 0)
        spread = self._spread + lost * (self._spread_from_vp - self._spread)
        spread = np.hypot(spread, _SLOPE_DOUBT * self._beyond(curves["vp"]))
        # Neighbouring rows share their error, so the evidence is five intervals, not their rows.
        width = stdtrit(FOLDS, (1 + level) / 2) * spread
        return np.maximum(vs - width, 0), np.minimum(vs + width, np.sqrt(3 / 4) * curves["vp"])


def _stuck(values: Array, vp: Array) -> bool:
    rows = np.isfinite(values + vp)
    return bool(rows.sum() >= _STUCK_ROWS and not np.ptp(values[rows]) and np.ptp(vp[rows]))
