"""The result of a fluid substitution along a well, and the curves that it adds to the well."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from drp._html import bullets, facts_table, frame_table
from drp._result import json_ready
from drp.logs._lithology import NO_RESERVOIR, by_zone, zone_lines
from drp.logs.shear._fill import FilledShear, with_filled_shear
from drp.logs.well._well import Well

# In the order of their codes in the curve SUB_FLAG.
STATUSES = (
    "outside",
    "substituted",
    "shale",
    "tight",
    "missing",
    "unphysical",
    "same fluid",
    *NO_RESERVOIR,
)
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
_IMPEDANCE = "km/s*g/cm3"
# Mnemonic, column of the result's table, unit, description.
_CURVES = (
    ("VP_NEW", "vp_new", "km/s", "Vp with the new fluid, by Gassmann"),
    ("VS_NEW", "vs_new", "km/s", "Vs with the new fluid"),
    ("RHOB_NEW", "density_new", "g/cm3", "Density with the new fluid"),
    ("K_OLD", "bulk", "GPa", "Bulk modulus with the fluid in place"),
    ("K_NEW", "bulk_new", "GPa", "Bulk modulus with the new fluid, by Gassmann"),
    ("AI_OLD", "impedance", _IMPEDANCE, "P impedance with the fluid in place"),
    ("AI_NEW", "impedance_new", _IMPEDANCE, "P impedance with the new fluid, by Gassmann"),
    ("VP_SHAPE", "vp_shapes", "km/s", "Vp with the new fluid, by pore shapes"),
    ("K_SHAPE", "bulk_shapes", "GPa", "Bulk modulus with the new fluid, by pore shapes"),
    ("AI_SHAPE", "impedance_shapes", _IMPEDANCE, "P impedance with the new fluid, by pore shapes"),
    ("CRACK", "crack", "v/v", "Share of cracks in the pores"),
    ("MISFIT", "misfit", "", "Relative misfit of the pore shapes"),
    ("CROWDED", "crowded", "", "1 where the pores are too crowded for Kuster-Toksoz"),
    ("VP_FRAME", "vp_frame", "km/s", "Vp with the new fluid, by the frame from images"),
    ("FRAME_FLAG", "frame_extrapolated", "", "1 where porosity is outside that of the images"),
)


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

    @property
    def zones(self) -> pd.DataFrame | None:
        """By zone, the medians of the substituted depths. None if the well has no tops."""
        table = self.table
        changes = {
            f"{label} change (%)": 100 * (table[f"{name}_new"] / table[name] - 1)
            for name, label in [("vp", "Vp"), ("impedance", "Impedance")]
        }
        medians = pd.DataFrame({"Porosity": table["porosity"]} | changes)
        medians = medians.where(table["status"] == "substituted")
        return by_zone(self.well, medians.assign(depth=table["depth"]))

    def summary(self) -> str:
        """The verdict, the changes, the time shifts, what was assumed, and the notes."""
        tables = [
            shown.to_string(index=False, na_rep="–", float_format="{:.3f}".format)
            for shown in (self.changes, self.time_shifts)
        ]
        paragraphs = [
            f"{self.conclusion}\nDepths: {count_line(self.counts)}.",
            *tables,
            "\n".join(zone_lines(self.zones)[1:]),
            "\n".join(["Assumed", *(f"  {name}: {fact}" for name, fact in self.assumed.items())]),
            "\n".join(f"Note: {note}" for note in self.notes),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def to_dict(self) -> dict[str, Any]:
        """All but the logs, as plain values for JSON: the content of substitution.json."""
        names = ("verdict", "conclusion", "time_shift", "time_shifts", "changes", "counts")
        record = {name: json_ready(getattr(self, name)) for name in (*names, "assumed", "notes")}
        zones = {} if (table := self.zones) is None else {"zones": json_ready(table)}
        return {"format_version": 1} | record | zones

    def __repr__(self) -> str:
        return (
            f"Substitution(verdict={self.verdict!r}, time_shift={self.time_shift:.3g} ms, "
            f"counts={self.counts})"
        )

    def _repr_html_(self) -> str:
        tables = frame_table(self.conclusion, self.changes)
        tables += frame_table("Time shift", self.time_shifts)
        return tables + facts_table("Assumed", self.assumed) + bullets(self.notes)


def count_line(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)


def with_results(well: Well, table: pd.DataFrame, shear: FilledShear) -> Well:
    """``table`` has a row for each of the well's."""
    for mnemonic, column, unit, description in _CURVES:
        if column in table:
            well = well.with_curve(mnemonic, table[column].to_numpy(), unit, description)
    codes = {status: code for code, status in enumerate(STATUSES)}
    legend = ", ".join(f"{code} {status}" for status, code in codes.items())
    well = well.with_curve("SUB_FLAG", table["status"].map(codes).to_numpy(float), "", legend)
    return with_filled_shear(well, shear) if shear.predicted.any() else well
