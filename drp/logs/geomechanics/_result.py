"""The result of the geomechanics job."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from drp._html import bullets, rows_table
from drp._result import json_ready
from drp.logs.well._well import Well, headline
from drp.rockphysics._quantities import QUANTITIES

MNEMONICS = {
    "bulk": "K_DYN",
    "shear": "G_DYN",
    "young_dynamic": "E_DYN",
    "poisson": "PR_DYN",
    "young_static": "E_STAT",
    "ucs": "UCS",
    "tensile_strength": "TSTR",
    "brittleness_dynamic": "BI_DYN",
    "brittleness_static": "BI_STAT",
    "brittleness_mineral": "BI_MIN",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Geomechanics:
    """Stiffness, strength and brittleness along a well, from `drp.geomechanics`.

    Attributes:
        table: One row for each of the well's. docs/geomechanics.md lists the columns.
        well: The well with the results among its curves, for `drp.write_well`.
        routes: Each correlation used for young_static and ucs: its number in the route curves,
            its record, and how many rows it served and flagged.
        assumed: Every choice and default, in words.
        doubts: Reasons to trust the results less, as sentences.
    """

    table: pd.DataFrame
    well: Well
    routes: pd.DataFrame
    assumed: dict[str, str]
    doubts: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """The same as `doubts`: every note of this result is also a warning."""
        return self.doubts

    @property
    def statistics(self) -> pd.DataFrame:
        """For each result, its number of rows and its 10th, 50th and 90th percentile."""
        logs = self.table[list(MNEMONICS)]
        spread = logs.quantile([0.1, 0.5, 0.9]).set_axis(["p10", "median", "p90"]).T
        return pd.concat([logs.count().rename("rows"), spread], axis=1).rename_axis("result")

    def summary(self) -> str:
        """The statistics and what was assumed, as text."""
        table = labelled_statistics(self).to_string(
            index=False, na_rep="–", float_format="{:.3g}".format
        )
        assumed = [f"{name}: {words}" for name, words in self.assumed.items()]
        return "\n".join([headline(self.well), "", table, "", *assumed])

    def to_dict(self) -> dict[str, Any]:
        """All but the logs, as JSON data."""
        return {
            "well": self.well.name,
            "rows": len(self.table),
            "vs_predicted": int(self.table["vs_predicted"].sum()),
            "statistics": json_ready(self.statistics.to_dict("index")),
            "routes": json_ready(self.routes),
            "assumed": self.assumed,
            "doubts": json_ready(self.doubts),
        }

    def __repr__(self) -> str:
        return (
            f"Geomechanics(well={self.well.name!r}, rows={len(self.table)}, "
            f"routes={list(self.routes['name'])}, doubts={len(self.doubts)})"
        )

    def _repr_html_(self) -> str:
        table = labelled_statistics(self)
        rows = table.itertuples(index=False, name=None)
        return rows_table(headline(self.well), table.columns, rows) + bullets(self.doubts)


def labelled_statistics(result: Geomechanics) -> pd.DataFrame:
    return result.statistics.rename(index=lambda name: QUANTITIES[name].heading).reset_index()
