"""How much a permeability depends on the size of the lattice's voxels."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from drp._checks import check_whole_number
from drp._html import facts_table
from drp.errors import DrpWarning, InputError, ResolutionWarning
from drp.image._rock import Rock, RockLike, loaded
from drp.image._throat import NARROW_THROAT, ThroatWidth, throat_width
from drp.simulate._memory import Cost, cost_of, rock_to_solve
from drp.simulate._micro import MicroLabels, MicroPhases, micro_labels
from drp.simulate.flow._permeability import permeability
from drp.simulate.flow._problem import Settings
from drp.simulate.flow._result import Flow
from drp.units import MILLIDARCY

if TYPE_CHECKING:
    import pandas as pd

_MOST_SPLITS = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resolution:
    """A permeability extrapolated to an infinitely fine lattice.

    That limit is the flow through the image's staircase of voxels, not through the true rock.

    Attributes:
        k_voxel: The extrapolated permeability in the image's voxel²; NaN if the solves are too
            far apart to give a positive one. ``m2`` and ``millidarcy`` need a voxel size.
        uncertainty: Its relative distance from the finest solve: the part that rests on
            extrapolation alone, and so a cautious estimate of its error.
        splits: Into how many parts each solve split a voxel's edge: 1, 2, ...
        k_by_split: The permeability of each solve, in the image's voxel².
        converged: Whether every solve reached its tolerance.
        flow: The solve on the image as it is.
        throat: The width of the controlling throat in the image as it is.
    """

    k_voxel: float
    uncertainty: float
    splits: tuple[int, ...]
    k_by_split: tuple[float, ...]
    converged: bool
    flow: Flow
    throat: ThroatWidth

    @property
    def m2(self) -> float:
        """The extrapolated permeability in m²."""
        return self.k_voxel * self.flow._metres("Permeability in m² or mD", "k_voxel") ** 2

    @property
    def millidarcy(self) -> float:
        """The extrapolated permeability in mD."""
        return self.m2 / MILLIDARCY

    @property
    def excess(self) -> float:
        """How far the unrefined k lies above the extrapolated one, as a fraction of the latter."""
        return 0.0 if self.flow.blocked else self.flow.k_voxel / self.k_voxel - 1

    def __repr__(self) -> str:
        solves = ", ".join(f"{k:.5g}" for k in self.k_by_split)
        return (
            f"Resolution(k_voxel={self.k_voxel:.4g}, uncertainty={self.uncertainty:.2g}, "
            f"k_by_split=({solves}), throat={self.throat.voxels:.3g} voxels, "
            f"converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        factor, unit = 1.0, "voxel²"
        if self.flow.voxel_size is not None:
            factor, unit = self.flow.voxel_size**2 / MILLIDARCY, "mD"
        solves = zip(self.splits, self.k_by_split, strict=True)
        facts = {
            **{f"k with {n}³ cells per voxel ({unit})": factor * k for n, k in solves},
            f"k extrapolated ({unit})": factor * self.k_voxel,
            "Its uncertainty": f"{self.uncertainty:.0%}",
            "Controlling throat (voxels)": self.throat.voxels,
            "Converged": "yes" if self.converged else "NO",
        }
        return facts_table(f"Resolution, along axis {self.flow.axis}", facts)


def extrapolate_resolution(
    rock: RockLike,
    axis: int = 0,
    *,
    refine: int = 2,
    pore_value: float | None = None,
    voxel_size: float | str | None = None,
    micro: MicroLabels | None = None,
    tolerance: float = 1e-3,
    method: str = "steady",
    boundary: str = "sealed",
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Resolution:
    """Solve the flow on refined copies of a rock, and extrapolate k to an infinitely fine lattice.

    Each voxel's edge is split into n = 1, 2, ... ``refine`` parts, which takes n³ times the memory
    and time. By Richardson's method, k(n) = k + a/n goes through two solves, and k + a/n + b/n²
    through the finest three of more. The other arguments are those of `permeability`.
    """
    rock = rock_to_solve(rock, micro_labels(micro), pore_value, voxel_size)
    phases = MicroPhases.of(rock, micro)
    solver: dict[str, Any] = {
        "tolerance": tolerance,
        "method": method,
        "boundary": boundary,
        "max_iterations": max_iterations,
    }
    check_refinement(rock, refine, Settings(**solver, relaxation_time=None), threads, phases)
    rock = loaded(rock)
    solver |= {"threads": threads, "progress": progress}
    flows = [permeability(rock, axis, micro=micro, **solver)]
    splits = tuple(range(1, refine + 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResolutionWarning)  # The first solve has said it.
        for n in splits[1:]:
            refined, finer = _refined(rock, phases.flowing, n)
            flows.append(permeability(refined, axis, micro=finer, **solver))

    k_by_split = tuple(flow.k_voxel / n**2 for flow, n in zip(flows, splits, strict=True))
    k, uncertainty = (0.0, 0.0) if flows[0].blocked else _extrapolate(splits, k_by_split)
    return Resolution(
        k_voxel=k,
        uncertainty=uncertainty,
        splits=splits,
        k_by_split=k_by_split,
        converged=all(flow.converged for flow in flows),
        flow=flows[0],
        throat=throat_width(rock, axis, boundary=boundary),
    )


def _refined(rock: Rock, micro: MicroPhases, n: int) -> tuple[Rock, MicroLabels]:
    """The rock with each voxel edge split in n, and its micro-porous labels in those voxels."""
    kinds = micro.kinds(rock).repeat(n, 0).repeat(n, 1).repeat(n, 2)
    pairs = zip(micro.porosity, micro.permeability, strict=True)
    finer = {kind: (porosity, k * n**2) for kind, (porosity, k) in enumerate(pairs, 1)}
    if not finer:
        return Rock(kinds.view(bool)), {}
    names: dict[float, str] = {kind: f"label {kind}" for kind in finer}
    return Rock(kinds > len(finer), labels=kinds, phases=names), finer


def narrow_throat_notes(cubes: "pd.DataFrame") -> list[str]:
    """The one sentence, if any is due, that stands for the warnings of many solved cubes."""
    narrow, flowing = cubes["narrow_throats"].sum(), (~cubes["blocked"]).sum()
    note = (
        f"In {narrow} of {flowing} flowing subvolumes the controlling throat is at most "
        f"{NARROW_THROAT} voxels wide, so k is probably too high, by more than the solver's error. "
        "drp permeability --refine shows how far."
    )
    return [note] if narrow else []


def _extrapolate(splits: Sequence[int], k: Sequence[float]) -> tuple[float, float]:
    limit = float(np.linalg.solve(np.vander(1 / np.array(splits[-3:])), k[-3:])[-1])
    if limit > 0:
        # Two orders of extrapolation can agree by chance, so their difference would be too bold.
        return limit, abs(k[-1] / limit - 1)
    warnings.warn(
        "k falls too fast with refinement to be extrapolated: it would reach 0. Refine further.",
        DrpWarning,
        stacklevel=3,
    )
    return math.nan, math.nan


def check_refinement(
    rock: Rock, refine: int, settings: Settings, threads: int | None, micro: MicroPhases
) -> Cost:
    """The cost of the finest solve, which must fit."""
    refine = check_whole_number(refine, "refinement (parts per voxel edge)", least=2)
    if refine > _MOST_SPLITS:
        raise InputError(
            f"The refinement can be at most {_MOST_SPLITS}, not {refine}. Use 2 or 3: the work "
            "grows with its cube."
        )
    shape = tuple(refine * length for length in rock.pores.shape)
    cost = replace(cost_of(rock, settings, "k", threads, micro), shape=shape, extra_per_voxel=1)
    cost.check(
        f"an image of shape {rock.pores.shape}, refined {refine} times,",
        "Refine a subvolume, of up to {edge}³ voxels once refined, and apply its ratio.",
    )
    return cost
