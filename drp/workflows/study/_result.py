"""The result of a study, and its summary in words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd

from drp._html import bullets, facts_table
from drp._result import Result
from drp.errors import InputError
from drp.fractal._estimators import describe_estimators
from drp.trends._archie import ArchieFit, fit_rows
from drp.trends._ranking import laws_table, note_lines
from drp.trends._trend import Trend
from drp.viz.scan._properties import columns_in
from drp.workflows.study._properties import COLUMNS

NO_TREND = "No trend was fitted."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Result):
    """Subvolumes of one rock, and the trends fitted to them.

    Attributes:
        table: One row per subvolume, blocked and unconverged ones included. With a porosity
            range each is followed by its copy, for which ``changed`` is True.
        trends: The trends by law, the lowest cross-validated error first. Empty if too few
            subvolumes carry flow.
        estimators: The names of the estimators of ``"d_f"`` and ``"d_t"``.
        unit: The unit of k in the trends: ``"mD"``, or ``"voxel²"`` with no voxel size.
        notes: What to know before using the result, as sentences.
        folder: Where the study was written, or None.
        failures: For each subvolume that failed and so has no row, its origin and the reason.
        walls: ``"voxel"`` or ``"smooth"``.
    """

    _DERIVED = ("archie",)
    # The figures lie in a layer below the properties, and so learn of their columns here.
    _PANELS = MappingProxyType({name: (c.title, c.logarithmic) for name, c in COLUMNS.items()})

    table: pd.DataFrame
    trends: dict[str, Trend]
    estimators: dict[str, str]
    unit: str
    notes: tuple[str, ...]
    folder: Path | None
    failures: tuple[str, ...] = ()
    walls: str = "voxel"

    @cached_property
    def archie(self) -> ArchieFit | None:
        """F = 1/φᵐ over the subvolumes; None without the formation factor of two that conduct."""
        return fit_study_archie(self.table)

    def summary(self) -> str:
        """The ranges of porosity and k, the trend to use, its scatter, and the notes."""
        paragraphs = [self._subvolume_lines(), self._trend_lines(), self._property_lines()]
        paragraphs.append(note_lines(self.notes))
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    def __repr__(self) -> str:
        return (
            f"Study(subvolumes={len(self.table)}, trends={list(self.trends)}, unit={self.unit!r})"
        )

    def _repr_html_(self) -> str:
        facts = self._facts()
        for best in list(self.trends.values())[:1]:
            facts[f"{best.label} trend ({self.unit})"] = best.equation
            facts["For porosity φ"] = "{:.3f} to {:.3f}".format(*best.porosity_range)
        laws = laws_table(self.trends) if self.trends else ""
        return facts_table("Study", facts) + laws + bullets(self.notes)

    def _facts(self) -> dict[str, str]:
        table = self.table
        k = permeability_in(self.unit, table)[table["converged"] & ~table["blocked"]]
        copies = int(table["changed"].sum()) if "changed" in table else 0
        porosity = table["porosity"]
        facts = {
            "Sampling": f"{len(table) - copies} subvolumes of {table['size'].iloc[0]}³ voxels"
            f"{f' and {copies} changed copies' * bool(copies)}, flow along "
            f"axis {table['axis'].iloc[0]}: {len(k)} solved, {table['blocked'].sum()} blocked, "
            f"{(~table['converged']).sum()} unconverged",
            "Porosity": f"{porosity.min():.3f} to {porosity.max():.3f}, mean {porosity.mean():.3f}",
        }
        if copies and len(scanned := table[~table["changed"]]):
            facts["Porosity"] = (
                f"{porosity.min():.3f} to {porosity.max():.3f}; as scanned, "
                f"{scanned['porosity'].min():.3f} to {scanned['porosity'].max():.3f}"
            )
            k = k[~table["changed"][k.index]]
        if len(k):
            facts["Permeability"] = (
                f"{_rounded(k.min())} to {_rounded(k.max())} {self.unit}, geometric "
                f"mean {_rounded(np.exp(np.log(k).mean()))} {self.unit} "
                f"(solved subvolumes{', as scanned' * bool(copies)})"
            )
        # A cube that flows through its micro-pores alone has no throat.
        throats = table["throat_width"][k.index].loc[lambda width: width > 0]
        if len(throats):
            among = f", in the {len(throats)} with a path of open pores" * (len(throats) < len(k))
            facts["Throats"] = (
                f"median {throats.median():.1f} voxels{among}. The errors below leave out that of "
                "the voxel size."
            )
        if self.archie is not None:
            facts["Archie's law"] = describe_archie(self.archie)
        return facts

    def _subvolume_lines(self) -> list[str]:
        facts = self._facts()
        d_f, d_t = describe_estimators(self.estimators)
        sampling = facts.pop("Sampling")
        named = facts | {"Dimensions": d_f, "": d_t}
        return [sampling, *(f"{name:<14}{fact}" for name, fact in named.items())]

    def _property_lines(self) -> list[str]:
        ranges = property_ranges(self)
        if ranges.empty:
            return []
        rows = [
            list(ranges),
            *([name, *map(_rounded, values)] for name, *values in ranges.to_numpy()),
        ]
        return [f"{name:<28}" + "".join(f"{cell:>12}" for cell in cells) for name, *cells in rows]

    def _trend_lines(self) -> list[str]:
        if not self.trends:
            return []
        best = next(iter(self.trends.values()))
        low, high = best.porosity_range
        flowing = self.table["porosity"][~self.table["blocked"]]
        middle = float(np.clip(flowing.median(), low, high))
        trend_band, one_band = (
            " to ".join(map(_rounded, best.band(middle, kind=kind)))
            for kind in ("confidence", "prediction")
        )
        width = max(len(trend.label) for trend in self.trends.values())
        return [
            f"Use the {best.label} trend, for total porosity φ from {low:.3f} to {high:.3f}:",
            f"  {best.equation}",
            f"  K is in {self.unit}, φ is a fraction. A subvolume left out of the fit is typically "
            f"within a factor of {10**best.cv_rmse:.2f}.",
            f"  At φ = {middle:.3f}, K = {_rounded(best.predict(middle))} {self.unit} (95% limits: "
            f"trend {trend_band}, one subvolume {one_band}).",
            "",
            f"{'Law':<{width}}      R²  RMSE of log10 K  cross-validated",
            *(
                f"{trend.label:<{width}}{trend.r2:8.3f}{trend.rmse:17.3f}{trend.cv_rmse:17.3f}"
                for trend in self.trends.values()
            ),
        ]


def fit_study_archie(table: pd.DataFrame) -> ArchieFit | None:
    """F = 1/φᵐ over the cubes that conduct, if there are enough of them."""
    if "formation_factor" not in table:
        return None
    rows = table[np.isfinite(table["formation_factor"]) & (table["porosity"] > 0)]
    phi, factor = rows["porosity"].to_numpy(), rows["formation_factor"].to_numpy()
    origins = rows[["origin0", "origin1", "origin2"]].to_numpy()
    try:
        return fit_rows(phi, factor, 1.0, origins, table["size"].iloc[0])
    except InputError:
        return None


def describe_archie(fit: ArchieFit) -> str:
    return (
        f"m = {fit.m:.3f} in F = 1/φ^m (95% limits {fit.m_interval[0]:.3f} to "
        f"{fit.m_interval[1]:.3f}), from {fit.fitted_count} subvolumes"
    )


def property_ranges(study: Study) -> pd.DataFrame:
    """The spread of each property, over the cubes in which it has a finite value."""
    table, rows = study.table, []
    for name in columns_in(table, study._PANELS):
        values = table[name][np.isfinite(table[name])]
        rows.append((COLUMNS[name].title, values.min(), values.median(), values.max(), len(values)))
    return pd.DataFrame(rows, columns=["Property", "Lowest", "Median", "Highest", "Subvolumes"])


def permeability_in(unit: str, table: pd.DataFrame) -> pd.Series:
    """The column of a study's table that holds k in this unit."""
    return table["k_md" if unit == "mD" else "k_voxel"]


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"
