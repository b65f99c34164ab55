"""How much a permeability depends on the size of the lattice's voxels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from drp._checks import check_axis, check_whole_number
from drp._notes import Doubt, warn_of
from drp._result import Result, aligned, json_ready
from drp.errors import InputError, ResolutionWarning
from drp.image._connectivity import check_boundary
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, loaded
from drp.image._throat import ThroatWidth, smooth_throat, throat_width
from drp.image._walls.refine import refined_walls
from drp.image._walls.surface import Walls, walls_of, with_walls
from drp.simulate._memory import Cost, cost_of, rock_to_solve
from drp.simulate._micro import MicroLabels, MicroPhases, micro_labels
from drp.simulate._settings import REFINEMENT, Keywords, Settings
from drp.simulate._solving import convergence_doubts
from drp.simulate.flow._permeability import solve_flow
from drp.simulate.flow._problem import checked_micro
from drp.simulate.flow._result import TOO_NARROW, Flow
from drp.units import MILLIDARCY

_MOST_SPLITS = 8
_TOO_STEEP = Doubt(
    "k falls too fast with refinement to be extrapolated: it would reach 0. Refine further."
)
_UNSETTLED = Doubt(
    "k changes too much with refinement to be extrapolated, so the finest solve is given. The "
    "throats are not resolved, and only a finer scan would help.",
    ResolutionWarning,
)
_STAIRCASE = Doubt(
    "Smooth walls take neither micro-porous labels nor method='stepping', so this is the limit for "
    "the staircase of voxels, which can lie far below the rock's k. With walls='voxel' there is "
    "no such warning.",
    ResolutionWarning,
)
# A second-order error does not change k by more than this factor between two lattices.
_STEEPEST = 1.5
# By the source of a smooth wall, the relative doubt that it leaves in k through a throat of one
# voxel. It falls with the throat's width, as does the effect on k of moving the wall.
_DOUBT_OF_THE_WALL = {"labels": 0.4, "grey values": 0.6}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resolution(Result):
    """A permeability extrapolated to an infinitely fine lattice.

    With smooth walls, that limit is drp's estimate for the rock. With voxel walls it is the flow
    through the image's staircase, which can be far below the rock's.

    Attributes:
        k_voxel: The extrapolated permeability in the image's voxel²; NaN if the solves are too
            far apart to give a positive one. ``m2`` and ``millidarcy`` need a voxel size.
        uncertainty: Its relative distance from the finest solve. With smooth walls, it also holds
            the doubt about where the wall lies, which no refinement removes.
        splits: Into how many parts each solve split a voxel's edge: 1, 2, ...
        k_by_split: The permeability of each solve, in the image's voxel².
        converged: Whether every solve reached its tolerance.
        flow: The solve on the image as it is.
        throat: The width of the controlling throat in the image as it is.
        walls: ``"smooth"`` or ``"voxel"``.
        notes: The reasons to trust it less, which were also raised as warnings.
    """

    _DERIVED = ("m2", "millidarcy", "excess")
    _OMITTED = ("flow", "throat", "notes")

    k_voxel: float
    uncertainty: float
    splits: tuple[int, ...]
    k_by_split: tuple[float, ...]
    converged: bool
    flow: Flow
    throat: ThroatWidth
    walls: str = "voxel"
    notes: tuple[str, ...] = ()

    @property
    def m2(self) -> float:
        """The extrapolated permeability in m²."""
        return self.k_voxel * self.flow._area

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

    def summary(self) -> str:
        """The permeability as computed, then on finer lattices and extrapolated."""
        return aligned(self._facts())

    def to_dict(self) -> dict[str, Any]:
        """The unrefined `flow` as plain values, with the extrapolation under ``"resolution"``."""
        own = super().to_dict() | {"throat_voxels": self.throat.voxels}
        return json_ready(self.flow.to_dict() | {"notes": self.notes, "resolution": own})

    def _facts(self) -> dict[str, str | None]:
        flow, (scale, unit) = self.flow, self.flow._unit
        if flow.blocked:
            return flow._facts()
        throat = f"{self.throat.voxels:.1f} voxels"
        if flow.voxel_size is not None:
            throat += f" = {self.throat.metres * 1e6:.3g} µm"
        solves = zip(self.splits[1:], self.k_by_split[1:], strict=True)
        whose = "the smooth wall" if self.walls == "smooth" else "the voxels' own staircase"
        limit = (
            f"{self.k_voxel * scale:.4g} {unit} ± {self.uncertainty:.1%}, for {whose}; "
            f"the unrefined k is {abs(self.excess):.1%} "
            + ("higher" if self.excess >= 0 else "lower")
        )
        return flow._facts() | {
            "Throat": throat + f", {TOO_NARROW}" * flow.narrow_throats,
            **{f"Split in {split}": f"{k * scale:.5g} {unit}" for split, k in solves},
            "Extrapolated": (limit if self.k_voxel > 0 else "undefined")
            + " (NOT CONVERGED)" * (not self.converged),
        }


@REFINEMENT.keywords
def extrapolate_resolution(
    rock: RockLike,
    axis: int = 0,
    *,
    refine: int = 2,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    micro: MicroLabels | None = None,
    **options: Unpack[Keywords],
) -> Resolution:
    """Solve the flow on refined copies of a rock, and extrapolate k to an infinitely fine lattice.

    Each voxel's edge is split into n = 1, 2, ... ``refine`` parts, which takes n³ times the memory
    and time. By default the smooth wall is drawn anew on each lattice, and k(n) = k + a/n² is
    fitted to the solves. With ``walls="voxel"`` the staircase is kept: k + a/n goes through two
    solves, and k + a/n + b/n² through the finest three of more. That is also what ``micro`` and
    ``method="stepping"`` get, with a warning.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis of the flow.
        refine: The most parts into which a voxel's edge is split.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, k is in voxel² only.
        micro: Micro-porous labels, as in `drp.permeability`.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        The extrapolated k with its relative uncertainty, and the k of each lattice, in the scan's
        voxel².
    """
    settings, axis = refinement_settings(options, micro), check_axis(axis)
    rock = rock_to_solve(rock, micro_labels(micro), pore_value, voxel_size)
    phases = checked_micro(rock, micro, settings)
    check_refinement(rock, refine, settings, phases)
    rock = loaded(rock)
    flows = [solve_flow(rock, axis, settings, micro)]
    notes, splits = flows[0].notes, tuple(range(1, refine + 1))
    notes += (_STAIRCASE,) * (settings.walls == "voxel" and "walls" not in options)
    periodic = settings.boundary == "periodic"
    walls = walls_of(rock, periodic=periodic) if settings.walls == "smooth" else None
    for n in splits[1:]:
        if flows[0].blocked:
            flows.append(flows[0])
            continue
        refined, finer = (
            _split_walls(walls, n, periodic) if walls else _refined(rock, phases.flowing, n)
        )
        flows.append(solve_flow(refined, axis, settings, finer))
        notes += convergence_doubts(flows[-1].notes)  # The first solve has told of the throats.

    k_by_split = tuple(flow.k_voxel / n**2 for flow, n in zip(flows, splits, strict=True))
    if walls:
        width = smooth_throat(walls.depth, axis, settings.boundary)
        throat = ThroatWidth(voxels=width, axis=axis, voxel_size=rock.voxel_size, walls="smooth")
    else:
        throat = throat_width(rock, axis, boundary=check_boundary(settings.boundary))
    if flows[0].blocked:
        k = uncertainty = 0.0
    elif walls:
        k, uncertainty, doubts = _extrapolate_smooth(splits, k_by_split)
        uncertainty += _DOUBT_OF_THE_WALL[walls.source] / throat.voxels
        notes += doubts
    else:
        k, uncertainty = _extrapolate(splits, k_by_split)
        notes += (_TOO_STEEP,) * math.isnan(k)
    warn_of(notes)
    return Resolution(
        k_voxel=k,
        uncertainty=uncertainty,
        splits=splits,
        k_by_split=k_by_split,
        converged=all(flow.converged for flow in flows),
        flow=flows[0],
        throat=throat,
        walls=settings.walls,
        notes=notes,
    )


def refinement_settings(options: Mapping[str, Any], micro: MicroLabels | None) -> Settings:
    """Unless the walls are named, they are smooth wherever they can be."""
    on_voxels = micro_labels(micro) or options.get("method") == "stepping"
    return REFINEMENT.settings({"walls": "voxel", **options} if on_voxels else options)


def _split_walls(walls: Walls, n: int, periodic: bool) -> tuple[Rock, MicroLabels]:
    fine = refined_walls(walls, n, periodic=periodic)
    return with_walls(Rock(fine.pores), fine), {}


def _extrapolate_smooth(
    splits: Sequence[int], k: Sequence[float]
) -> tuple[float, float, tuple[Doubt, ...]]:
    """The limit, the relative doubt that the lattice leaves in it, and any note."""
    if max(k) > _STEEPEST * min(k):
        finest = next(each for each in reversed(k) if each > 0)
        return finest, (max(k) - min(k)) / finest, (_UNSETTLED,)
    # A fit to all the solves, since a curve through the finest ones would magnify their noise.
    n = np.array(splits, float)
    limit = float(np.polyfit(n**-2, k, 1, w=n)[1])
    return limit, abs(k[-1] / limit - 1), ()


def _refined(rock: Rock, micro: MicroPhases, n: int) -> tuple[Rock, MicroLabels]:
    """The rock with each voxel edge split in n, and its micro-porous labels in those voxels."""
    kinds = micro.kinds(rock).repeat(n, 0).repeat(n, 1).repeat(n, 2)
    pairs = zip(micro.porosity, micro.permeability, strict=True)
    finer = {kind: (porosity, k * n**2) for kind, (porosity, k) in enumerate(pairs, 1)}
    if not finer:
        return Rock(kinds.view(bool)), {}
    names: dict[float, str] = {kind: f"label {kind}" for kind in finer}
    return Rock(kinds > len(finer), labels=kinds, phases=names), finer


def _extrapolate(splits: Sequence[int], k: Sequence[float]) -> tuple[float, float]:
    limit = float(np.linalg.solve(np.vander(1 / np.array(splits[-3:])), k[-3:])[-1])
    # Two orders of extrapolation can agree by chance, so their difference would be too bold.
    return (limit, abs(k[-1] / limit - 1)) if limit > 0 else (math.nan, math.nan)


def check_refinement(rock: Rock, refine: int, settings: Settings, micro: MicroPhases) -> Cost:
    """The cost of the finest solve, which must fit."""
    refine = check_whole_number(refine, "refinement (parts per voxel edge)", least=2)
    if refine > _MOST_SPLITS:
        raise InputError(
            f"The refinement can be at most {_MOST_SPLITS}, not {refine}. Use 2 or 3: the work "
            "grows with its cube."
        )
    shape = tuple(refine * length for length in rock.pores.shape)
    # A wall is fitted to the coarse image alone, which takes less than the finest solve.
    cost = replace(cost_of(rock, settings, "k", micro), shape=shape, extra_per_voxel=1, walls=None)
    return cost.check(
        f"an image of shape {rock.pores.shape}, refined {refine} times,",
        "Refine a subvolume, of up to {edge}³ voxels once refined, and apply its ratio.",
    )
