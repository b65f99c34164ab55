"""How porosity and permeability depend on the threshold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from drp._checks import check_axis, check_number, check_whole_number
from drp._html import rows_table
from drp._notes import warn_of
from drp._progress import progress_bar
from drp._result import Result
from drp.errors import InputError
from drp.image._blocks import Window
from drp.image._grey.options import finite_numbers
from drp.image._grey.recipe import Recipe
from drp.image._rock import Rock, RockLike, as_rock
from drp.image._segment import cut_rock, recipe_of, segment
from drp.simulate._settings import THRESHOLDS, Keywords
from drp.simulate._solving import convergence_doubts
from drp.simulate.flow._permeability import solve_flow


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSensitivity(Result):
    """Porosity and permeability over a range of pore thresholds.

    Attributes:
        table: One row per threshold, with ``threshold``, ``chosen`` and ``porosity``. If the flow
            was solved, also ``connected_porosity``, ``k_voxel``, ``k_md`` (NaN without a voxel
            size) and ``converged``.
        threshold: The one that the segmentation chose.
        axis: The NumPy axis of the flow, or None if it was not solved.
        origin: The index in the scan of the part that was measured.
        shape: The shape of that part.
        notes: The reasons to trust it less, which were also raised as warnings.
    """

    table: pd.DataFrame
    threshold: float
    axis: int | None
    origin: tuple[int, ...]
    shape: tuple[int, ...]
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        """The table as text, with each k also as a multiple of k at the chosen threshold."""
        heading = f"Threshold sensitivity of the part of shape {self.shape} at {self.origin}"
        columns = f"{'Threshold':>12}{'Porosity':>10}"
        rows = [f"{row.threshold:12.6g}{row.porosity:10.4f}" for row in self.table.itertuples()]
        if self.axis is not None:
            k, unit = permeability_column(self)
            heading += f", flow along axis {self.axis}"
            columns += f"{f'k ({unit})':>13}{'k / chosen':>12}"
            chosen = k[self.table["chosen"]].iloc[0]
            rows = [
                f"{row}{value:13.5g}{f'{value / chosen:.2f}' if chosen else '-':>12}"
                + ("" if converged else "  NOT CONVERGED")
                for row, value, converged in zip(rows, k, self.table["converged"], strict=True)
            ]
        marks = np.where(self.table["chosen"], "  (chosen)", "")
        return "\n".join([heading, columns, *(a + b for a, b in zip(rows, marks, strict=True))])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        table = self.table
        columns = {
            "Threshold": table["threshold"].map("{:.6g}".format),
            "Chosen": table["chosen"],
            "Porosity": table["porosity"],
        }
        if self.axis is not None:
            k, unit = permeability_column(self)
            columns |= {f"k along axis {self.axis} ({unit})": k, "Converged": table["converged"]}
        return rows_table("Threshold sensitivity", columns, zip(*columns.values(), strict=True))


def permeability_column(result: ThresholdSensitivity) -> tuple[pd.Series, str]:
    """The permeabilities and their unit: mD if there is a voxel size."""
    scaled = result.table["k_md"].notna().all()
    return (result.table["k_md"], "mD") if scaled else (result.table["k_voxel"], "voxel²")


@THRESHOLDS.keywords
def threshold_sensitivity(
    scan: RockLike,
    rock: Rock | None = None,
    *,
    thresholds: Sequence[float] | None = None,
    spread: float = 0.1,
    count: int = 5,
    permeability: bool = True,
    axis: int = 0,
    size: int | None = None,
    **options: Unpack[Keywords],
) -> ThresholdSensitivity:
    """Segment a grey scan again at other pore thresholds, and measure each result.

    The corrections and the denoising stay as they were. The chosen threshold is always included.

    Args:
        scan: The grey scan. A single slice gives porosity only.
        rock: What ``drp.segment`` made of it; by default, the default segmentation.
        thresholds: The grey values to try, in place of ``spread`` and ``count``.
        spread: How far to go either way, as a share of the contrast between pore and solid.
        count: The number of thresholds, which must be odd.
        permeability: Whether to solve the flow at each.
        axis: The NumPy axis of the flow.
        size: Measure only a central cube with this edge in voxels, which is quicker.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        A row for each threshold, with the porosity and the permeability.
    """
    settings, axis = THRESHOLDS.settings(options), check_axis(axis)
    rock = segment(scan) if rock is None else rock
    volume, recipe = recipe_of(scan, rock)
    chosen = recipe.thresholds[0]
    tried = _thresholds_to_try(recipe, thresholds, spread, count)
    solving = permeability and rock.pores.ndim == 3
    part = as_rock(rock) if solving else rock
    window = part._window if size is None else _central_cube(part, size)

    rows, shown = [], settings.progress and solving
    notes: tuple[str, ...] = ()
    for threshold in progress_bar("Thresholds", len(tried), shown=shown, iterable=tried):
        higher = (value for value in recipe.thresholds[1:] if value > threshold)
        part = cut_rock(volume, replace(recipe, thresholds=(threshold, *higher)), window, None)
        row: dict[str, Any] = {"threshold": threshold, "chosen": threshold == chosen}
        row["porosity"] = part.porosity
        if solving:
            flow = solve_flow(as_rock(part), axis, replace(settings, progress=False))
            # Each threshold would say the same of the throats.
            notes += flow.notes if threshold == chosen else convergence_doubts(flow.notes)
            row["connected_porosity"], row["k_voxel"] = flow.connected_porosity, flow.k_voxel
            row["k_md"] = math.nan if flow.voxel_size is None else flow.millidarcy
            row["converged"] = flow.converged
        rows.append(row)
    warn_of(notes)
    return ThresholdSensitivity(
        pd.DataFrame(rows), chosen, axis if solving else None, part.origin, part.pores.shape, notes
    )


def _thresholds_to_try(
    recipe: Recipe, thresholds: Sequence[float] | None, spread: float, count: int
) -> list[float]:
    chosen = recipe.thresholds[0]
    if thresholds is not None:
        if not (given := finite_numbers(thresholds)):
            raise InputError(f"The thresholds must be a list of grey values, not {thresholds!r}.")
        return sorted({chosen, *given})
    spread = check_number(spread, "spread", above=0, below=0.5)
    if check_whole_number(count, "count of thresholds", least=3) % 2 == 0:
        raise InputError(f"The count of thresholds must be odd, to centre them, not {count}.")
    if recipe.levels is None:
        raise InputError(
            "The scan shows no clear pore and solid levels: give the thresholds to try."
        )
    step = spread * recipe.levels.contrast / (count // 2)
    return [chosen + step * number for number in range(-(count // 2), count // 2 + 1)]


def _central_cube(rock: Rock, size: int) -> Window:
    box = rock.crop()
    if check_whole_number(size, "cube size", least=1) > min(box.pores.shape):
        raise InputError(
            f"A cube of size {size} does not fit in the rock, whose shape is {box.pores.shape}."
        )
    return box.crop(tuple(slice((n - size) // 2, (n + size) // 2) for n in box.pores.shape))._window
