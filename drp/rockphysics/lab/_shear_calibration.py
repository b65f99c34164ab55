"""Equations for shear velocity from porosity and clay, fitted to samples and scored on them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drp._checks import check_choice
from drp._html import bullets, frame_table
from drp._notes import warn
from drp._result import json_ready
from drp.errors import DrpWarning, ExtrapolationWarning, InputError
from drp.rockphysics._arrays import Array, broadcast, plain
from drp.rockphysics._quantities import checked
from drp.rockphysics.lab._fuzzy_regression import FuzzyRegression
from drp.rockphysics.lab._shear_stages import Plane


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShearCalibration:
    """What `drp.calibrate_shear` found. Velocities and errors are in km/s.

    Attributes:
        scores: A row for each equation. ``slope`` and ``intercept`` are those of measured Vs
            against predicted; ``r2`` and ``rmse`` are about the 1:1 line; ``standard_error`` is
            √(Σe²/(n − p)) for p fitted numbers; ``cv_rmse`` is on samples held out of the fit.
        samples: ``porosity``, ``clay`` and ``vs``, and ``vs_NAME`` by each equation.
        coefficients: The constant, and the factors of φ and C, of each fitted equation. Those of
            the fuzzy clusters are named "cluster 1" and so on.
        fuzzy_helps: Whether the clusters beat the best single equation on held-out samples, by
            more than two standard errors. None if they were not fitted.
        markers: The further columns that tell the clusters apart.
        notes: Sentences for the user.
    """

    scores: pd.DataFrame
    samples: pd.DataFrame
    coefficients: dict[str, tuple[float, float, float]]
    fuzzy_helps: bool | None
    markers: tuple[str, ...]
    notes: tuple[str, ...]
    _fuzzy: FuzzyRegression | None

    def predict(
        self,
        porosity: ArrayLike,
        clay: ArrayLike,
        *,
        method: Literal["porosity", "porosity_clay", "combined", "joint", "fuzzy"] = "combined",
        markers: Mapping[str, ArrayLike] | None = None,
    ) -> Array:
        """Predict Vs from porosity and clay, with a warning outside the samples' range.

        Args:
            porosity: The porosity φ, a fraction from 0 to 1.
            clay: The clay content, a fraction from 0 to 1.
            method: ``"porosity"``, ``"porosity_clay"``, ``"combined"``, ``"joint"`` or ``"fuzzy"``.
            markers: For ``"fuzzy"``, the columns that it was fitted with, by name and in the same
                units.

        Returns:
            Vs in km/s. It is NaN where an input is, and where the equation is not positive.
        """
        methods = [name for name in self.scores.index if name in (*self.coefficients, "fuzzy")]
        check_choice(method, "method", methods)
        needed = self.markers if method == "fuzzy" else ()
        if missing := [name for name in needed if markers is None or name not in markers]:
            raise InputError(f"The fuzzy fit needs the markers {', '.join(missing)}.")
        given = {name: markers[name] for name in needed} if markers is not None else {}
        phi, c, *others = columns_of({"porosity": porosity, "clay": clay}, given)
        if self._fuzzy is not None and method == "fuzzy":
            places = np.column_stack([each.ravel() for each in (phi, c, *others)])
            vs = self._fuzzy(places[:, :2], places).reshape(phi.shape)
        else:
            vs = Plane(*self.coefficients[method])(phi, c)
        self._warn(phi, c, vs)
        return plain(np.where(vs > 0, vs, np.nan))

    def summary(self) -> str:
        """The equations with their scores, and the notes, as text."""
        numbers = self.scores.drop(columns="equation").reset_index()
        table = numbers.to_string(index=False, float_format="{:z.3f}".format)
        equations = [f"{name:>18}: {text}" for name, text in self.scores["equation"].items()]
        return "\n".join([self._title(), "", *equations, "", table, "", *self.notes]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """All but the samples, as plain values for JSON."""
        record = {"count": len(self.samples), "scores": json_ready(self.scores.to_dict("index"))}
        names = ("coefficients", "fuzzy_helps", "markers", "notes")
        return record | {name: json_ready(getattr(self, name)) for name in names}

    def __repr__(self) -> str:
        best = self.scores.loc["combined"]
        return (
            f"ShearCalibration(combined={best['equation']!r}, r2={best['r2']:.3f}, "
            f"standard_error={best['standard_error']:.3f}, samples={len(self.samples)}, "
            f"fuzzy_helps={self.fuzzy_helps})"
        )

    def _repr_html_(self) -> str:
        return frame_table(self._title(), self.scores.reset_index()) + bullets(self.notes)

    def _title(self) -> str:
        return f"Vs (km/s) from porosity φ and clay C, on {len(self.samples):,} samples"

    def _warn(self, porosity: Array, clay: Array, vs: Array) -> None:
        outside, spans = np.zeros(vs.shape, dtype=bool), []
        for name, values in (("porosity", porosity), ("clay", clay)):
            low, high = self.samples[name].min(), self.samples[name].max()
            outside |= (values < low) | (values > high)
            spans.append(f"{name} {low:.3g} to {high:.3g}")
        findings = [
            f"{np.count_nonzero(rows):,} of {vs.size:,} samples {finding}."
            for rows, finding in (
                (outside, f"lie outside the fitted range ({', '.join(spans)})"),
                (vs <= 0, "get no positive Vs, and are NaN"),
            )
            if rows.any()
        ]
        if findings:
            category = ExtrapolationWarning if outside.any() else DrpWarning
            warn(category(" ".join(findings)))


def columns_of(
    quantities: Mapping[str, ArrayLike], markers: Mapping[str, ArrayLike]
) -> tuple[Array, ...]:
    """The checked quantities, then the markers, which may be in any unit."""
    checked(**quantities)
    return broadcast(**quantities, **{f"marker {name}": each for name, each in markers.items()})


def cross_plot_line(predicted: Array, measured: Array) -> tuple[float, float]:
    """Slope and intercept of measured against predicted: 1 and 0 for a least-squares fit."""
    if np.ptp(predicted) < 1e-9:
        return math.nan, math.nan
    slope, intercept = np.polyfit(predicted, measured, 1)
    return float(slope), float(intercept)
