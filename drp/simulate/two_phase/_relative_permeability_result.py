"""The result of solving on each phase along a drainage."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from drp._html import facts_table, rows_table
from drp._notes import Doubt
from drp._result import Result, aligned, json_ready
from drp.errors import ResolutionWarning
from drp.simulate._solving import describe_run
from drp.simulate.conduction._formation_factor import FormationFactor
from drp.simulate.flow._result import Flow
from drp.simulate.two_phase._drainage_result import COARSE_RADIUS, Drainage

if TYPE_CHECKING:
    import pandas as pd

# Above this saturation the index tells mostly of the few pores that have drained at the inlet.
_FIT_MUST_REACH = 0.8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RelativePermeability(Result):
    """The relative permeabilities and the resistivity index along a drainage.

    The arrays hold one value for each step that was solved, in order of falling saturation.
    In a blocked rock the three ratios are NaN.

    Attributes:
        steps: The steps of ``drainage`` that were solved, for its ``phases``.
        wetting: The permeability to the wetting phase over the absolute one.
        nonwetting: The same for the non-wetting phase. It is 0 before breakthrough.
        resistivity_index: The resistivity over that of the rock full of the wetting phase, which
            is the one that conducts. It is infinite where no path is left.
        drainage: The whole capillary pressure curve.
        flow: The absolute permeability.
        formation_factor: That of the rock full of the wetting phase.
        film_conductivity: That of the drained voxels at a wall, over the brine's.
        converged: Whether every ratio reached the tolerance.
        error: A safe estimate of the largest relative error of any ratio against its fully
            converged value. It leaves out the errors of the image and of the method, which are
            far larger.
        iterations: The total of all solves.
    """

    _DERIVED = (
        *("crossover_saturation", "saturation_exponent", "cutoff_saturation"),
        *("blocked", "notes", "saturation", "pressure"),
    )

    steps: NDArray[np.int64]
    wetting: NDArray[np.float64]
    nonwetting: NDArray[np.float64]
    resistivity_index: NDArray[np.float64]
    drainage: Drainage
    flow: Flow
    formation_factor: FormationFactor
    film_conductivity: float
    converged: bool
    error: float
    iterations: int

    @property
    def saturation(self) -> NDArray[np.float64]:
        """The wetting phase's share of all the pore space, 0–1."""
        return self.drainage.saturation[self.steps]

    @property
    def pressure(self) -> NDArray[np.float64]:
        """The capillary pressure in Pa. It needs a voxel size."""
        return self.drainage.pressure[self.steps]

    @property
    def blocked(self) -> bool:
        """Whether no pore path runs along the axis."""
        return self.flow.blocked

    @property
    def saturation_exponent(self) -> float:
        """n in I = S^−n (Archie 1942): the slope of log I against −log S through the origin.

        It is fitted by least squares to the drained steps at which the wetting phase still has a
        path without films. It is NaN unless those reach a saturation of 0.8 or less.
        """
        index, saturation = self.resistivity_index, self.saturation
        fitted = (self.wetting > 0) & (saturation < 1)
        if saturation[fitted].min(initial=1) > _FIT_MUST_REACH:
            return math.nan
        drained = -np.log(saturation[fitted])
        return float(drained @ np.log(index[fitted]) / (drained @ drained))

    @property
    def crossover_saturation(self) -> float:
        """Where straight lines between the steps of the two curves cross; NaN if they do not.

        If neither phase flows over a range of saturations, it is the middle of that range.
        """
        lead = self.wetting - self.nonwetting
        ahead, behind = np.flatnonzero(lead > 0), np.flatnonzero(lead < 0)
        if (lead == 0).any() and ahead.size and behind.size:
            level = self.saturation[lead == 0]
            return float(level[0] + level[-1]) / 2
        if not (ahead.size and behind.size):
            return math.nan
        pair = [behind[0], ahead[-1]]
        return float(np.interp(0, lead[pair], self.saturation[pair]))

    @property
    def cutoff_saturation(self) -> float:
        """The highest solved saturation at which the wetting phase has no path; NaN if none."""
        return float(max(self.saturation[self.wetting == 0], default=math.nan))

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the voxels are too coarse for the result."""
        notes = []
        if self.drainage.narrow_throats:
            notes.append(
                f"Breakthrough needs a radius of at most {COARSE_RADIUS:g} voxels, so both curves "
                "depend on the voxel size."
            )
        # Without trapping, what is left at the end lies in pores that nothing reaches.
        unreached = 0 if self.drainage.trapping else self.drainage.residual_saturation
        if self.cutoff_saturation > unreached:
            notes.append(
                f"The wetting phase is cut off at a saturation of {self.cutoff_saturation:.2f} and "
                "below, because the image holds no film or corner thinner than a voxel. Its "
                "relative permeability is 0 there"
                + (
                    "."
                    if self.film_conductivity
                    else " and the resistivity index infinite, and Archie's n is probably too "
                    "high. A film conductivity shows how much films would change them."
                )
            )
        return tuple(Doubt(note, ResolutionWarning) for note in notes)

    @property
    def table(self) -> pd.DataFrame:
        """The rows of the drainage's table that were solved, with the three ratios."""
        rows = self.drainage.table.iloc[self.steps].reset_index(drop=True)
        return rows.assign(
            kr_wetting=self.wetting,
            kr_nonwetting=self.nonwetting,
            resistivity_index=self.resistivity_index,
        )

    def __repr__(self) -> str:
        return (
            f"RelativePermeability(crossover_saturation={self.crossover_saturation:.3g}, "
            f"saturation_exponent={self.saturation_exponent:.3g}, axis={self.flow.axis}, "
            f"{'blocked=True, ' * self.blocked}saturations={len(self.steps)}, "
            f"converged={self.converged}, error={self.error:.1e}, iterations={self.iterations})"
        )

    def summary(self) -> str:
        """The curves and their main figures as text, as the command prints them."""
        if self.blocked:
            return aligned(self._facts())
        rows = self.drainage._rows(self.steps, self._curves())
        notes = ("\n" + textwrap.fill(note, 96) for note in self.notes)
        return "\n".join([aligned(self._facts()), "", *rows, *notes])

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values for JSON, with its drainage and its flow inside it."""
        return super().to_dict() | {"formation_factor": json_ready(self.formation_factor.value)}

    def _curves(self) -> dict[str, NDArray]:
        return {
            "kr wetting": self.wetting,
            "kr non-wetting": self.nonwetting,
            "Resistivity index": self.resistivity_index,
        }

    def _facts(self) -> dict[str, str]:
        scale, unit = self.flow._unit
        films = f"films of {self.film_conductivity:g}" if self.film_conductivity else "no films"
        solved = {
            "Saturated": f"permeability {self.flow.k_voxel * scale:.5g} {unit}, "
            f"formation factor {self.formation_factor.value:.4g}",
            "Crossover": f"saturation {_figure(self.crossover_saturation)}",
            "Archie's n": f"{_figure(self.saturation_exponent)}, with {films}",
            "Solver": describe_run(self, "iterations in all"),
        }
        return self.drainage._onset() | ({} if self.blocked else solved)

    def _repr_html_(self) -> str:
        columns = {"Saturation": self.saturation} | self._curves()
        curves = rows_table("Relative permeability", columns, zip(*columns.values(), strict=True))
        return curves + facts_table("", self._facts(), self.notes)


def _figure(value: float) -> str:
    return f"{value:.2f}" if math.isfinite(value) else "undefined"
