"""A checked flow problem, as the one-axis and the tensor calculations share it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._notes import Doubt
from drp.errors import InputError, ResolutionWarning
from drp.image._connectivity import Clusters
from drp.image._rock import Rock
from drp.image._throat import NARROW_ADVICE, NARROW_THROAT, is_narrow, is_narrow_between_walls
from drp.image._walls.surface import Walls, voxel_source, walls_of
from drp.simulate._cut_lattice import CutFlowLattice
from drp.simulate._lattice import Lattice
from drp.simulate._micro import MicroLabels, MicroPhases
from drp.simulate._settings import Settings
from drp.simulate._solving import unconverged
from drp.simulate.flow._porous_lattice import PorousLattice
from drp.simulate.flow._result import Flow, PermeabilityTensor
from drp.simulate.flow._solution import Goal, Solution
from drp.simulate.flow._steady import LeanSolver, SteadySolver
from drp.simulate.flow._stepping import DEFAULT_RELAXATION_TIME, solve_by_stepping

# In voxel². Rounding in the multigrid hides a flow that must pass through anything tighter.
_TIGHTEST_PATH = 1e-8


def solve(
    lattice: Lattice, axis: int, settings: Settings, goal: Goal, lean: bool = False
) -> Solution:
    """Unless the goal has fields, the lattice then no longer knows where its nodes lie."""
    if settings.method == "steady":
        solver = (LeanSolver if lean else SteadySolver)(lattice)
        if goal.field_tolerance is None and not isinstance(lattice, PorousLattice):
            lattice.forget_places()
        return solver.solve(axis, goal)
    relaxation_time = settings.relaxation_time or DEFAULT_RELAXATION_TIME
    return solve_by_stepping(lattice, axis, goal, relaxation_time)


class Sample:
    """A pore space turned so that its longest axis comes first.

    The kernels work plane by plane along axis 0, so this keeps planes small and threads busy.

    Attributes:
        order: The user's axis that each of the sample's axes is.
        place: The sample's axis that each of the user's axes is.
        notes: The reasons to trust its walls less.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, pores: NDArray[np.bool_], boundary: str) -> None:
        if boundary == "periodic" and pores.all():
            raise InputError(
                "The image is all pore, so with periodic boundaries nothing resists the flow and "
                "its permeability is infinite. Check which value is pore, or use boundary='sealed'."
            )
        self._boundary = boundary
        longest = int(np.argmax(pores.shape))
        # A nearly cubic image is not worth the copy.
        first = longest if pores.shape[longest] >= 2 * pores.shape[0] else 0
        self.order = [first, *(axis for axis in range(3) if axis != first)]
        self.place = [self.order.index(axis) for axis in range(3)]
        self.pores = pores.transpose(self.order)

    def clusters(self) -> Clusters:
        return Clusters(self.pores)

    def lattice(
        self, clusters: Clusters, kept: NDArray[np.bool_], mirror_axis: int | None
    ) -> Lattice:
        return Lattice(clusters, kept, mirror_axis)

    def pore_volume(self, kept: NDArray[np.bool_]) -> float:
        """The volume of fluid in the kept runs, in voxel³."""
        return int(self.clusters().voxels_by_plane(kept).sum())

    def has_narrow_throats(self, axis: int) -> bool:
        return is_narrow(self.pores, axis, self._boundary)

    def connected_porosity(self, pore_volume: float) -> float:
        return pore_volume / self.pores.size

    def facts(self, rock: Rock, micro: MicroPhases | None = None) -> dict[str, Any]:
        """The fields of a result that tell of the pore space."""
        if micro and micro.phases:  # Neither the bias nor the advice would hold.
            return {"porosity": rock.porosity + micro.pore_volume(rock)}
        return {"porosity": rock.porosity, "_source": voxel_source(rock)}


class SmoothSample(Sample):
    """A sample between smooth walls. Its pores are the voxels whose centres lie between them."""

    def __init__(self, walls: Walls, boundary: str) -> None:
        super().__init__(walls.pores, boundary)
        self._walls, self.depth, self.notes = walls, walls.depth.transpose(self.order), walls.notes

    def lattice(
        self, clusters: Clusters, kept: NDArray[np.bool_], mirror_axis: int | None
    ) -> Lattice:
        depth = self._walls.for_flow(mirror_axis is None).depth.transpose(self.order)
        return CutFlowLattice(clusters, kept, mirror_axis, depth)

    def has_narrow_throats(self, axis: int) -> bool:
        return is_narrow_between_walls(self.depth, axis, self._boundary)

    def connected_porosity(self, pore_volume: float) -> float:
        return float(self._walls.connected_porosity(pore_volume))

    def facts(self, rock: Rock, micro: MicroPhases | None = None) -> dict[str, Any]:
        return {"porosity": self._walls.porosity, "walls": "smooth", "_source": self._walls.source}


class PorousSample(Sample):
    """A sample in which micro-porous voxels carry flow too, along the given axes of the user's."""

    def __init__(self, rock: Rock, micro: MicroPhases, boundary: str, axes: Sequence[int]) -> None:
        super().__init__(rock.pores, boundary)
        self._micro, self._axes = micro, [self.place[axis] for axis in axes]
        self._kinds = micro.kinds(rock).transpose(self.order)

    def clusters(self) -> Clusters:
        return Clusters(self._kinds > 0)

    def lattice(
        self, clusters: Clusters, kept: NDArray[np.bool_], mirror_axis: int | None
    ) -> Lattice:
        axes, micro = self._axes if mirror_axis is None else [mirror_axis], self._micro
        self._refuse_tight_path(clusters, axes)
        kinds = self._kinds + self._flowing(axes)
        return PorousLattice(clusters, kept, mirror_axis, kinds, micro.porosity, micro.permeability)

    def pore_volume(self, kept: NDArray[np.bool_]) -> float:
        return self.lattice(self.clusters(), kept, self._axes[0]).pore_volume

    def _refuse_tight_path(self, clusters: Clusters, axes: Sequence[int]) -> None:
        too_tight = sum(k < _TIGHTEST_PATH for k in self._micro.permeability)
        if not too_tight:
            return
        others = Clusters(self._kinds > too_tight)
        for axis in axes:
            with_, without = (each.connected(axis, self._boundary) for each in (clusters, others))
            if with_.any() and not without.any():
                raise InputError(
                    f"All flow along axis {self.order[axis]} must pass through micro-porous rock "
                    f"of under {_TIGHTEST_PATH:g} voxel², and rounding would hide it. In rock so "
                    "tight k is proportional to the micro-permeability: multiply that by a power "
                    "of ten, and divide k by the same."
                )

    def _flowing(self, axes: Sequence[int]) -> NDArray[np.bool_]:
        """The open pores that would be kept with no micro-porosity."""
        clusters = super().clusters()
        kept = np.logical_or.reduce([clusters.connected(axis, self._boundary) for axis in axes])
        return np.stack([kept[plane[1:-1, 1:-1]] for plane in clusters.image[1:-1]])

    def has_narrow_throats(self, axis: int) -> bool:
        """Micro-porous rock has no throat to resolve, so only a path of open pores counts."""
        has_path = super().clusters().connected(axis, self._boundary).any()
        return bool(has_path) and super().has_narrow_throats(axis)


def checked_micro(rock: Rock, micro: MicroLabels | None, settings: Settings) -> MicroPhases:
    if micro and settings.walls == "smooth":
        raise InputError(
            "Smooth walls part open pores from solid, and cannot bound micro-porous labels. "
            "Leave micro out, or use walls='voxel'."
        )
    return MicroPhases.of(rock, micro)


def sample_of(rock: Rock, micro: MicroPhases, settings: Settings, axes: Sequence[int]) -> Sample:
    if settings.walls == "smooth":
        walls = walls_of(rock, periodic=settings.boundary == "periodic")
        return SmoothSample(walls, settings.boundary)
    if micro.flowing.share(rock):
        return PorousSample(rock, micro.flowing, settings.boundary, axes)
    return Sample(rock.pores, settings.boundary)


def flow_doubts(result: Flow | PermeabilityTensor, settings: Settings) -> tuple[Doubt, ...]:
    fields = ", but the fields are less exact" * (result.error <= settings.tolerance)
    doubts = unconverged("flow", "The relative error of k is {}" + fields, result, settings)
    narrow = (
        f"The throat that controls the flow is at most {NARROW_THROAT} voxels wide, so k is "
        f"uncertain, by far more than the solver's error. {NARROW_ADVICE}"
    )
    return (*doubts, Doubt(narrow, ResolutionWarning)) if result.narrow_throats else doubts
