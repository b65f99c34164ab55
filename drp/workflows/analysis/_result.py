"""The result of an analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from drp._result import Result
from drp.image._volume import need_voxel_size
from drp.units import MILLIDARCY


@dataclass(frozen=True, kw_only=True)
class Estimate(Result):
    """A value, with an interval that holds the truth for the scanned volume 95% of the time.

    Attributes:
        value: The best estimate.
        low: The lower end of the interval.
        high: Its upper end.
        budget: The half-width that the ``"solver"``, the ``"resolution"`` and the
            ``"segmentation"`` each give. It is in the natural logarithm of the value, so 0.05 is
            about 5%; but for porosity it is a porosity. It is empty if the rock is blocked.
        scatter: The standard deviation, in the same measure, between samples of this size from the
            same rock. It is not part of the interval, and is NaN if the scan is too short to tell.
    """

    value: float
    low: float
    high: float
    budget: Mapping[str, float]
    scatter: float

    def __repr__(self) -> str:
        return f"Estimate(value={self.value:.4g}, low={self.low:.4g}, high={self.high:.4g})"

    def _times(self, factor: float) -> Estimate:
        ends = {name: factor * getattr(self, name) for name in ("value", "low", "high")}
        return replace(self, **ends)

    def _text(self, unit: str = "", form: str = "") -> str:
        value, low, high = (_digits(each, form) for each in (self.value, self.low, self.high))
        return f"{value}{unit}, between {low} and {high}"

    def _facts(self) -> dict[str, str]:
        return {"Estimate": self._text()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Result):
    """The porosity, permeability and formation factor of a scan, each with a 95% interval.

    The intervals are for the scanned volume. They leave out pores that are much finer than a voxel,
    and how well the scan stands for the plug or the formation.

    Attributes:
        porosity: The share of the volume that is pore, 0–1.
        k_voxel: The permeability in voxel². ``m2`` and ``millidarcy`` need a voxel size.
        formation_factor: The brine's conductivity over the rock's.
        state: ``"resolved"``; ``"unresolved"`` if the throats, or all the pores, are too narrow for
            the voxels; or ``"blocked"`` if the scan shows no pore path along the axis.
        advice: One sentence on what would narrow the interval of the permeability most.
        throat_voxels: The width of the controlling throat in voxels.
        sensitivity: How much ln k rises for each voxel that the wall moves into the solid.
        converged: Whether the solves reached their tolerance.
        walls: What the walls were found from: ``"grey values"`` or ``"labels"``.
        scanner: What a grey scan shows of its scanner, or None: the grey values of ``"pore"`` and
            ``"solid"``, the ``"blur"`` in voxels, and the ``"fringes"``, ``"noise"`` and
            ``"misfit"`` as shares of the contrast.
        shape: That of the volume that was solved.
        voxel_size: The edge of a voxel in metres, or None.
        notes: What to know before using the result. Some were also raised as warnings.
        folder: Where the report was written, or None.
    """

    _DERIVED = ("millidarcy", "m2", "budget")
    _OMITTED = ("folder",)

    porosity: Estimate
    k_voxel: Estimate
    formation_factor: Estimate
    state: str
    advice: str
    throat_voxels: float
    sensitivity: float
    converged: bool
    walls: str
    scanner: Mapping[str, float] | None
    axis: int
    boundary: str
    shape: tuple[int, ...]
    voxel_size: float | None
    notes: tuple[str, ...]
    folder: Path | None = None

    @property
    def m2(self) -> Estimate:
        """The permeability in m²."""
        edge = need_voxel_size(self.voxel_size, "Permeability in m² or mD", "k_voxel")
        return self.k_voxel._times(edge**2)

    @property
    def millidarcy(self) -> Estimate:
        """The permeability in mD."""
        return self.m2._times(1 / MILLIDARCY)

    @property
    def blocked(self) -> bool:
        """Whether the scan shows no pore path along the axis."""
        return self.state == "blocked"

    @property
    def budget(self) -> Mapping[str, float]:
        """That of the permeability, as in `Estimate`."""
        return self.k_voxel.budget

    def __repr__(self) -> str:
        name = "k_voxel" if self.voxel_size is None else "millidarcy"
        shown = (
            f"{each}={getattr(self, each)!r}" for each in ("porosity", name, "formation_factor")
        )
        return f"Analysis({', '.join(shown)}, state={self.state!r})"

    @property
    def _permeability(self) -> str:
        if self.voxel_size is None:
            return self.k_voxel._text(" voxel²")
        return self.millidarcy._text(" mD")

    def _facts(self) -> dict[str, Any]:
        terms = ", ".join(f"{name} {share(term)}" for name, term in self.budget.items())
        return {
            "Porosity": self.porosity._text(form=".4f"),
            "Permeability": self._permeability,
            "Formation factor": self.formation_factor._text(),
            "Intervals": f"95%, for this volume of {' × '.join(map(str, self.shape))} voxels, "
            f"along axis {self.axis}",
            "State": None if self.state == "resolved" else self.state.upper(),
            "Budget of k": terms or None,
            "Sample size": self._scatter(),
            "Throat": None if self.blocked else f"{self.throat_voxels:.1f} voxels",
            "Walls": f"from the {self.walls}{self._optics()}",
            "To narrow it": self.advice,
        }

    def _scatter(self) -> str | None:
        if math.isnan(self.k_voxel.scatter):
            return None if self.blocked else "the scan is too short to tell its scatter"
        return (
            f"other samples this large would scatter by about {share(self.k_voxel.scatter)} in k "
            f"and {self.porosity.scatter:.4f} in porosity (one standard deviation, not included)"
        )

    def _optics(self) -> str:
        if self.scanner is None:
            return ""
        blur, noise, fringes = (self.scanner[name] for name in ("blur", "noise", "fringes"))
        return f"; blur {blur:.2f} voxels, noise {noise:.0%}, fringes {fringes:.0%}"


def share(logarithm: float) -> str:
    """A half-width in the logarithm, in words."""
    if logarithm > math.log(1e6):
        return "unbounded"
    if logarithm > math.log(2):
        return f"a factor of {math.exp(logarithm):,.{int(logarithm < math.log(10))}f}"
    return f"{math.expm1(logarithm):.{int(logarithm < math.log(1.1))}%}"


def _digits(value: float, form: str) -> str:
    if math.isinf(value):
        return "infinite"
    if form or not value:
        return format(value, form or "g")
    return f"{value:,.0f}" if 99.95 <= value < 1e7 else f"{value:#.3g}"
