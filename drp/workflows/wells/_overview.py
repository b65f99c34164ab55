"""What a well holds: its curves, its lithology and its zones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from drp._result import json_ready
from drp.io.wells._read import WellLike, as_well
from drp.logs._lithology import Lithology, by_zone, lithology_of, zone_lines
from drp.logs.well._well import Well

_BY_ZONE = ("gamma", "density", "neutron", "vp", "porosity", "permeability")


def read_lithology(well: WellLike) -> Lithology:
    """The rock at each depth, as every well job reads it from the logs at hand.

    Salt, anhydrite and coal are told by density, neutron and sonic logs; shale by its volume, or
    by gamma ray and neutron-density separation; and the grains by the photoelectric log, or else
    by that separation. `Well.with_lithology` overrules it.

    Args:
        well: A well, a DataFrame or a file.

    Returns:
        The lithology of each row, and where the hole is bad.
    """
    return lithology_of(as_well(well))


@dataclass(frozen=True)
class WellOverview:
    """What ``drp well info`` prints."""

    well: Well

    @property
    def zones(self) -> pd.DataFrame | None:
        table = self.well.table
        return by_zone(self.well, table[["depth", *(name for name in _BY_ZONE if name in table)]])

    def summary(self) -> str:
        parts = self.well.summary(), lithology_of(self.well).summary(), *zone_lines(self.zones)
        return "\n".join(parts)

    def to_dict(self) -> dict[str, Any]:
        more = {"lithology": lithology_of(self.well).counts, "zones": self.zones}
        return self.well.to_dict() | json_ready(more)
