"""Porosity and permeability against the size of a sample, and where they settle."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from drp._html import bullets, rows_table
from drp._notes import Doubt
from drp._result import Result
from drp.errors import ConvergenceWarning, ResolutionWarning
from drp.image._throat import NARROW_ADVICE, NARROW_THROAT
from drp.image._walls.bias import describe_walls

FEWEST_CUBES = 4
"""Fewer cubes of one size do not give a spread."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepresentativeVolume(Result):
    """Cubes of several sizes from one rock, and the size from which a cube stands for the rock.

    Attributes:
        table: One row per cube. Cubes of one size do not overlap.
        unit: The unit of k in ``by_size``: ``"mD"``, or ``"voxel²"`` with no voxel size.
        limits: The relative spread within which ``"porosity"`` and ``"k"`` count as settled.
        voxel_size: The edge of a voxel in metres, or None.
        folder: Where the result was written, or None.
        walls: ``"voxel"`` or ``"smooth"``.
    """

    _DERIVED = ("porosity_size", "k_size", "by_size", "notes")

    table: pd.DataFrame
    unit: str
    limits: dict[str, float]
    voxel_size: float | None
    folder: Path | None
    walls: str = "voxel"
    _source: str | None = None

    def values(self, quantity: Literal["porosity", "k"]) -> pd.Series:
        """One quantity of every cube.

        Args:
            quantity: ``"porosity"`` or ``"k"``.

        Returns:
            Each cube's porosity, 0–1; or its k in ``unit``, which is NaN if it did not converge.
        """
        if quantity == "porosity":
            return self.table["porosity"]
        k = self.table["k_md" if self.unit == "mD" else "k_voxel"]
        return k.where(self.table["converged"])

    @cached_property
    def by_size(self) -> pd.DataFrame:
        """For each size: counts of cubes, and the mean and the spread of porosity and of k.

        A spread is the standard deviation over the mean. A blocked cube counts with k = 0.
        """
        sizes = self.table["size"]
        columns = {
            "cubes": sizes.groupby(sizes).size(),
            "blocked": self.table["blocked"].groupby(sizes).sum(),
            "unconverged": (~self.table["converged"]).groupby(sizes).sum(),
        }
        for quantity in ("porosity", "k"):
            groups = self.values(quantity).groupby(sizes)
            spread = groups.std() / groups.mean()
            columns[f"{quantity}_mean"] = groups.mean()
            columns[f"{quantity}_spread"] = spread.where(groups.count() >= FEWEST_CUBES)
        return pd.DataFrame(columns).reset_index()

    @property
    def porosity_size(self) -> int | None:
        """The edge in voxels from which porosity has settled, or None if it does not."""
        return self._verdict("porosity")[0]

    @property
    def k_size(self) -> int | None:
        """The edge in voxels from which permeability has settled, or None if it does not."""
        return self._verdict("k")[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """The reasons to trust it less, which were also raised as warnings."""
        return tuple(doubts_of_cubes(self.table, "means of k"))

    def summary(self) -> str:
        """The table by size, and for each quantity where it settles or why it does not."""
        lines = [
            f"Cubes without overlap, flow along axis {self.table['axis'].iloc[0]}. A spread is the "
            "standard deviation over the mean.",
            "",
            f"Edge  Cubes  Blocked  Unconverged  Porosity  Spread{f'k ({self.unit})':>12}  Spread",
            *(
                f"{row.size:4d}{row.cubes:7d}{row.blocked:9d}{row.unconverged:13d}"
                f"{row.porosity_mean:10.4f}{_shown(row.porosity_spread, '.1%'):>8}"
                f"{_shown(row.k_mean, '.4g'):>12}{_shown(row.k_spread, '.1%'):>8}"
                for row in self.by_size.itertuples()
            ),
            "",
            f"Porosity {self._verdict('porosity')[1]}",
            f"Permeability {self._verdict('k')[1]}",
            *(textwrap.fill(note, 100) for note in (self._walls, *self.notes)),
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return (
            f"RepresentativeVolume(porosity_size={self.porosity_size}, k_size={self.k_size}, "
            f"sizes={self.by_size['size'].tolist()})"
        )

    @property
    def _walls(self) -> str:
        return f"The walls are {describe_walls(self.walls, self._source, k=True)}."

    def _verdict(self, quantity: str) -> tuple[int | None, str]:
        """The size at which a quantity settles, and the rest of a sentence about it."""
        limit, rows = self.limits[quantity], self.by_size
        rows = rows[rows["cubes"] >= FEWEST_CUBES]
        sizes = rows["size"].to_numpy()
        means, spreads = (rows[f"{quantity}_{name}"].to_numpy() for name in ("mean", "spread"))
        if quantity == "k":
            # The cubes that fail to converge are the tight ones, so the others would flatter k.
            spreads = np.where(rows["unconverged"] > 0, np.nan, spreads)
        drifts = np.abs(means - means[-1]) > limit * means[-1]
        settled = np.logical_and.accumulate(((spreads <= limit) & ~drifts)[::-1])[::-1]
        if settled[-2]:
            size = int(sizes[settled][0])
            length = "" if self.voxel_size is None else f" ({size * self.voxel_size * 1e3:.3g} mm)"
            return (
                size,
                f"settles to within {100 * limit:g}% from an edge of {size} voxels{length}.",
            )

        at_largest = f"at the largest size, {sizes[-1]} voxels"
        if means[-1] == 0:
            reason = f"every cube is {'blocked' if quantity == 'k' else 'solid'} {at_largest}"
        elif quantity == "k" and rows["unconverged"].iloc[-2:].any():
            reason = "some of the largest cubes did not converge"
        elif not settled[-1]:
            reason = f"its spread is still {spreads[-1]:.1%} {at_largest}"
        elif spreads[-2] <= limit:
            reason = f"its mean still moves with size {at_largest}"
        else:
            reason = f"it is that close only {at_largest}, and no larger one confirms it"
        return None, f"does not settle to within {100 * limit:g}%: {reason}."

    def _repr_html_(self) -> str:
        headers = ["Edge (voxels)", "Cubes", "Blocked", "Unconverged", "Porosity", "Spread"]
        rows = [
            (
                *(row.size, row.cubes, row.blocked, row.unconverged),
                *(row.porosity_mean, _shown(row.porosity_spread, ".1%")),
                *(row.k_mean, _shown(row.k_spread, ".1%")),
            )
            for row in self.by_size.itertuples()
        ]
        table = rows_table("Representative volume", [*headers, f"k ({self.unit})", "Spread"], rows)
        porosity, k = self._verdict("porosity")[1], self._verdict("k")[1]
        notes = [f"Porosity {porosity}", f"Permeability {k}", self._walls, *self.notes]
        return table + bullets(notes)


def doubts_of_cubes(cubes: pd.DataFrame, left_out_of: str) -> Iterator[Doubt]:
    """The doubts of many solved cubes, each said once."""
    if unconverged := (~cubes["converged"]).sum():
        yield Doubt(
            f"{unconverged} of {len(cubes)} subvolumes did not converge, and are left out of the "
            f"{left_out_of}. Allow more iterations.",
            ConvergenceWarning,
        )
    if narrow := cubes["narrow_throats"].sum():
        yield Doubt(
            f"In {narrow} of {(~cubes['blocked']).sum()} flowing subvolumes the controlling throat "
            f"is at most {NARROW_THROAT} voxels wide, so k is uncertain, by more than the "
            f"solver's error. {NARROW_ADVICE}",
            ResolutionWarning,
        )


def _shown(value: float, style: str) -> str:
    return "-" if np.isnan(value) else format(value, style)
