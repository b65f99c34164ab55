"""The trends of several rocks, side by side in one unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drp._files import FilePath, as_path, write_whole
from drp._html import bullets, rows_table
from drp._result import as_json, json_ready
from drp.errors import InputError
from drp.trends._ranking import LawRanking, note_lines
from drp.trends._store import FORMAT_VERSION
from drp.trends._trend import Trend
from drp.units import _permeability_factor, _standard_unit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RockComparison:
    """Several rocks with K in one unit.

    Attributes:
        rankings: Each rock's laws and samples, by its name.
        notes: What to know about the comparison. Each ranking has its own notes too.
    """

    rankings: dict[str, LawRanking]
    notes: tuple[str, ...]

    @property
    def trends(self) -> dict[str, Trend]:
        """Each rock's best trend."""
        return {rock: ranking.best for rock, ranking in self.rankings.items()}

    @property
    def unit(self) -> str | None:
        """The unit of K, if it is known."""
        return next(iter(self.rankings.values())).unit

    @property
    def common_porosity(self) -> float | None:
        """The middle of the porosities that every trend covers, or None if there are none."""
        lows, highs = zip(*(trend.porosity_range for trend in self.trends.values()), strict=True)
        low, high = max(lows), min(highs)
        return float(np.clip(round((low + high) / 2, 3), low, high)) if low <= high else None

    @property
    def table(self) -> pd.DataFrame:
        """One row a rock. ``k`` is at `common_porosity`, with its 95% confidence band."""
        phi = np.nan if self.common_porosity is None else self.common_porosity
        rows = {}
        for rock, trend in self.trends.items():
            k_low, k_high = trend.band(phi, kind="confidence")
            rows[rock] = {
                "law": trend.law,
                "fitted_count": trend.fitted_count,
                "porosity_min": trend.porosity_range[0],
                "porosity_max": trend.porosity_range[1],
                "cv_rmse": trend.cv_rmse,
                "r2": trend.r2,
                "common_porosity": phi,
                "k": trend.predict(phi),
                "k_low": k_low,
                "k_high": k_high,
                "equation": trend.equation,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("rock")

    def summary(self) -> str:
        """The rocks in one table, then each one's equation and notes."""
        table = self.table
        shown = pd.DataFrame(
            {
                "Law": table["law"],
                "Fitted": table["fitted_count"],
                "Porosity": [
                    f"{r.porosity_min:.3f} to {r.porosity_max:.3f}" for r in table.itertuples()
                ],
                "CV error": table["cv_rmse"].map("{:.3f}".format),
            }
        ).rename_axis(None)
        if self.common_porosity is not None:
            shown[f"K at φ = {self.common_porosity:.3g}"] = table["k"].map("{:.4g}".format)
            shown["95% confidence"] = [
                f"{r.k_low:.4g} to {r.k_high:.4g}" for r in table.itertuples()
            ]
        lines = [
            shown.to_string(),
            "",
            f"K is in {self.unit or 'the unit of the samples'}, φ is a fraction. The CV error is "
            "the cross-validated RMS error in log10 K.",
            *note_lines(self.notes),
        ]
        for rock, trend in self.trends.items():
            lines += ["", f"{rock}: {trend.equation}", *note_lines(trend.notes)]
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as strict JSON data, with each ranking under "rocks"."""
        return {
            "format_version": FORMAT_VERSION,
            "unit": self.unit,
            "notes": list(self.notes),
            "comparison": json_ready(self.table.reset_index()),
            "rocks": {rock: ranking.to_dict() for rock, ranking in self.rankings.items()},
        }

    def save(self, path: FilePath) -> None:
        """Write all trends to a JSON file, from which `drp.Trend.load` reads any of them.

        Args:
            path: The JSON file to write.
        """
        write_whole(as_path(path), as_json(self))

    def __repr__(self) -> str:
        laws = {rock: trend.law for rock, trend in self.trends.items()}
        return f"RockComparison(laws={laws}, unit={self.unit!r})"

    def _repr_html_(self) -> str:
        headers = ["Rock", "Best law", "Samples", "Porosity from", "to", "Cross-validated error"]
        rows = [
            (rock, trend.label, trend.fitted_count, *trend.porosity_range, trend.cv_rmse)
            for rock, trend in self.trends.items()
        ]
        return rows_table("Rocks", headers, rows) + bullets(self.notes)


def side_by_side(rankings: Mapping[str, LawRanking], notes: Sequence[str]) -> RockComparison:
    """The comparison of these rocks, in the unit of the first."""
    units = {rock: r.unit and _standard_unit(r.unit) for rock, r in rankings.items()}
    unit = next(iter(units.values()))
    unknown = [rock for rock in units if not units[rock]]
    notes = list(notes)
    if 0 < len(unknown) < len(units):
        raise InputError(
            f"The unit of K is not known for {', '.join(map(repr, unknown))}, so it cannot be set "
            "beside the others. Give it with unit= or --unit."
        )
    if unit:
        rankings = {rock: _in_unit(ranking, unit) for rock, ranking in rankings.items()}
        notes += [
            f"K of {rock} was converted from {source} to {unit}."
            for rock, source in units.items()
            if source != unit
        ]
    if unit == "voxel²" and len(rankings) > 1:
        notes.append("K is in voxel², so the rocks compare only if their voxels are of one size.")
    if RockComparison(rankings=dict(rankings), notes=()).common_porosity is None:
        notes.append("No porosity lies within every rock's range, so K is not compared at one.")
    return RockComparison(rankings=dict(rankings), notes=tuple(notes))


def _in_unit(ranking: LawRanking, unit: str) -> LawRanking:
    samples = ranking.samples.copy()
    samples[samples.columns.intersection(["permeability", "limit"])] *= _permeability_factor(
        ranking.unit, unit
    )
    trends = {law: trend.to_unit(unit) for law, trend in ranking.trends.items()}
    return LawRanking(trends=trends, samples=samples)
