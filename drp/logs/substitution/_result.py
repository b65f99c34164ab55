"""The result of a fluid substitution along a well."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drp._html import bullets, facts_table, rows_table
from drp._result import json_ready
from drp.logs.well._well import Well

# In the order of their codes in the curve SUB_FLAG.
STATUSES = ("outside", "substituted", "shale", "tight", "missing", "unphysical", "same fluid")
# For each method, its label and the ending of its columns.
METHODS = {
    "gassmann": ("Gassmann", "new"),
    "shapes": ("Pore shapes", "shapes"),
    "frame": ("Image frame", "frame"),
}
# For each quantity, its label and unit.
QUANTITIES = {
    "vp": ("Vp", "km/s"),
    "vs": ("Vs", "km/s"),
    "density": ("Density", "g/cm³"),
    "bulk": ("K", "GPa"),
    "impedance": ("Impedance", "km/s·g/cm³"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Substitution:
    """What a new pore fluid does to a well's logs, and whether a repeated survey would see it.

    Attributes:
        well: The whole well, with VP_NEW, VS_NEW, RHOB_NEW and the other results among its curves.
        table: For each depth of the interval its ``status``, the ``reason`` if that is
            "unphysical", the inputs as they were used, and the results.
        changes: The mean and median change of each quantity over the substituted depths.
        time_shift: The change of two-way time across the interval in ms, by Gassmann's relation on
            the logs. It is positive if waves arrive later, and holds an estimate for gaps.
        time_shifts: That shift by each method, and under other assumptions.
        verdict: "detectable", "not detectable", or "undecided" if it depends on the gaps.
        conclusion: The verdict as a sentence, with its numbers.
        counts: The number of depths with each status.
        assumed: The settings and defaults that the result rests on, in words.
        notes: What to know before using the result, as sentences.
        folder: Where it was written, or None.
    """

    well: Well
    table: pd.DataFrame
    changes: pd.DataFrame
    time_shift: float
    time_shifts: pd.DataFrame
    verdict: str
    conclusion: str
    counts: dict[str, int]
    assumed: dict[str, str]
    notes: tuple[str, ...]
    folder: Path | None = None

    def summary(self) -> str:
        """The verdict, the changes, the time shifts, what was assumed, and the notes."""
        tables = [
            shown.to_string(index=False, na_rep="–", float_format="{:.3f}".format)
            for shown in (self.changes, self.time_shifts)
        ]
        paragraphs = [
            f"{self.conclusion}\nDepths: {count_line(self.counts)}.",
            *tables,
            "\n".join(["Assumed", *(f"  {name}: {fact}" for name, fact in self.assumed.items())]),
            "\n".join(f"Note: {note}" for note in self.notes),
            "" if self.folder is None else f"Written to {self.folder}",
        ]
        return "\n\n".join(filter(None, paragraphs))

    def to_dict(self) -> dict[str, Any]:
        """All but the logs, as plain values for JSON: the content of substitution.json."""
        names = ("verdict", "conclusion", "time_shift", "time_shifts", "changes", "counts")
        record = {name: json_ready(getattr(self, name)) for name in (*names, "assumed", "notes")}
        return {"format_version": 1} | record

    def __repr__(self) -> str:
        return (
            f"Substitution(verdict={self.verdict!r}, time_shift={self.time_shift:.3g} ms, "
            f"counts={self.counts})"
        )

    def _repr_html_(self) -> str:
        tables = (
            rows_table(title, shown.columns, shown.itertuples(index=False, name=None))
            for title, shown in ((self.conclusion, self.changes), ("Time shift", self.time_shifts))
        )
        return "".join(tables) + facts_table("Assumed", self.assumed) + bullets(self.notes)


def count_line(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
