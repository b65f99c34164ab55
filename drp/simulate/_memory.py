"""What a solve will cost, and the refusal of one that cannot fit."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from drp._cores import thread_count
from drp.errors import InputError
from drp.image._connectivity import check_boundary, connected_porosity
from drp.image._labels import PoreValue
from drp.image._lazy import LazyArray, spread_sample
from drp.image._phases import with_every_label
from drp.image._rock import Rock, RockLike, as_rock, loaded
from drp.image._walls.surface import largest_fitted
from drp.simulate._available import available_memory, describe_bytes
from drp.simulate._micro import MicroPhases
from drp.simulate._settings import Settings
from drp.simulate.flow._operator import work_space_per_node
from drp.simulate.flow._stepping import slab_count
from drp_kernels._layout import MOVING
from drp_kernels.time_step import QUEUE_SETS

# Asking the system takes a millisecond, which a small solve would notice.
_ALWAYS_FITS = 50e6
_SAMPLED_VOXELS = 2**22
_MOST_OF_THE_ROOM = 0.9
LEAN = (
    "The fastest solver does not fit in the memory at hand, so a leaner one was used. It takes "
    "about twice as long."
)

# Measured bytes per connected pore voxel, in single and in double precision.
_PER_PORE = {"steady": (210, 330), "stepping": (100, 175)}
_PER_PORE_IF_LEAN, _PER_PORE_OF_A_LEAN_SET_UP = 95, 78
_PER_PORE_OF_FIELDS = 40
_PER_VOXEL = 6
_PER_MICRO_POROUS_NODE = 20
_PER_PORE_FOR_STEPPED_FIELDS = 0.4
_PER_PORE_ON_A_FACE = 300
_PER_VOXEL_OF_FIELDS = 16
# Seconds on one core of a 2020s server for each pore voxel and iteration or step.
_SECONDS = {"steady": 6e-8, "stepping": 1.2e-8}
_USUAL_ITERATIONS = 35
_USUAL_STEPS_PER_EDGE_SQUARED = 0.5
# What smooth walls add to the flow: bytes for each pore voxel, and a factor on the time.
_PER_PORE_OF_DRAG = 15
_SLOWER_WITH_DRAG = 1.3
SLOWER_IF_LEAN = 2
# Fitting a wall to labels and to grey values: bytes and seconds for each voxel of a block.
_FITTING_BYTES = (46, 51)
_FITTING_SECONDS = (1.2e-7, 2.8e-7)
_OPTICS_BYTES, _OPTICS_SECONDS = 30e6, 1.5
_PER_VOXEL_OF_THROATS = 11


class TooLargeError(InputError):
    """A job does not fit in memory on any path."""


@dataclass(frozen=True)
class WallCost:
    """The memory and time of fitting smooth walls, which is over before a solve begins.

    ``surrounded`` says that the fit also covers a margin round the rock.
    """

    HELD: ClassVar[int] = 2
    """Bytes for each voxel during the solve."""

    grey: bool
    surrounded: bool

    @classmethod
    def of(cls, rock: Rock, settings: Settings) -> "WallCost | None":
        if settings.walls == "voxel":
            return None
        if rock._grey is None:
            return cls(False, settings.boundary == "periodic")
        return cls(True, rock.pores.shape != rock._grey.recipe.shape)

    def bytes(self, shape: tuple[int, ...]) -> float:
        voxels = math.prod(shape)
        fitting = voxels + _FITTING_BYTES[self.grey] * largest_fitted(shape, self.surrounded)
        return max(fitting, _OPTICS_BYTES * self.grey, _PER_VOXEL_OF_THROATS * voxels)

    def seconds(self, shape: tuple[int, ...]) -> float:
        return _FITTING_SECONDS[self.grey] * math.prod(shape) + _OPTICS_SECONDS * self.grey


@dataclass(frozen=True)
class Memory:
    """The memory that a job on an image needs, on its fastest path or on a ``lean`` one."""

    shape: tuple[int, ...]
    lean: bool = field(default=False, kw_only=True)

    @property
    def bytes(self) -> float:
        """The peak, above what the process already holds."""
        raise NotImplementedError

    @property
    def has_lean_path(self) -> bool:
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        return (LEAN,) if self.lean else ()

    def within(self, room: float) -> Self:
        """On the fastest path that fits, or else on the leanest."""
        fastest = replace(self, lean=False)
        return replace(
            self, lean=self.has_lean_path and bool(fastest.bytes > _MOST_OF_THE_ROOM * room)
        )

    def largest_edge(self, room: float) -> int:
        """The edge of the largest cube of such rock that fits, with a tenth to spare."""
        edge = int((room / _PER_VOXEL) ** (1 / 3))
        while edge and replace(self, shape=(edge,) * 3).bytes > _MOST_OF_THE_ROOM * room:
            edge -= 1 + edge // 100
        return edge

    def check(self, subject: str, advice: str, room: tuple[int, str] | None = None) -> Self:
        """The job on a path that fits, or a refusal.

        ``advice`` has a place for the ``{edge}`` of a cube that would fit.
        """
        if room is None and self.bytes < _ALWAYS_FITS:
            return self
        free, where = room or available_memory()
        job = self.within(free)
        if job.bytes <= free:
            return job
        edge = job.largest_edge(free)
        fixes = [advice.format(edge=edge)] if edge >= 8 else []
        fixes += job._other_fixes(free)
        raise TooLargeError(
            f"There is not enough memory: {subject} needs about {describe_bytes(job.bytes)}, and "
            f"{describe_bytes(free)} is available {where}. {' '.join(fixes)}".rstrip()
        )

    def describe(self) -> str:
        free, where = available_memory()
        job = self.within(free)
        need = describe_bytes(job.bytes) + (" on the lean path" if job.lean else "")
        return f"about {need}, of {describe_bytes(free)} available {where}"

    def _other_fixes(self, free: float) -> list[str]:
        return []


@dataclass(frozen=True)
class PerVoxel(Memory):
    """A job whose memory is the same for each voxel of the image, given its porosity."""

    bytes_per_voxel: float
    walls: WallCost | None = None
    lean_bytes_per_voxel: float | None = None

    @property
    def has_lean_path(self) -> bool:
        return self.lean_bytes_per_voxel is not None

    @property
    def bytes(self) -> float:
        fitting = self.walls.bytes(self.shape) if self.walls else 0
        per_voxel = self.lean_bytes_per_voxel if self.lean else None
        return max(math.prod(self.shape) * (per_voxel or self.bytes_per_voxel), fitting)


@dataclass(frozen=True)
class Cost(Memory):
    """The memory and time of solving for the flow through an image.

    Attributes:
        porosity: The share of voxels that carry flow, or an upper bound on it.
        keeps: ``"k"``; ``"nodes"`` for fields on the pores alone; ``"images"`` for whole fields;
            or ``"tensor"``.
        extra_per_voxel: Bytes that the caller holds meanwhile.
        least_per_voxel: Bytes that the caller needs after the solve.
        walls: The cost of fitting smooth walls, if they are still to be fitted.
    """

    porosity: float
    settings: Settings
    keeps: str = "k"
    extra_per_voxel: float = 0
    least_per_voxel: float = 0
    micro_porous: bool = False
    walls: WallCost | None = None

    @property
    def has_lean_path(self) -> bool:
        simple = self.keeps == "k" and not self._double
        return simple and self.settings.method == "steady"

    @property
    def bytes(self) -> float:
        settings, voxels = self.settings, math.prod(self.shape)
        stepping = settings.method == "stepping"
        periodic_tensor = self.keeps == "tensor" and settings.boundary == "periodic"
        per_pore: float = _PER_PORE[settings.method][self._double]
        per_voxel = _PER_VOXEL + self.extra_per_voxel
        if self.micro_porous:
            per_pore, per_voxel = per_pore + _PER_MICRO_POROUS_NODE, per_voxel + 3
        if settings.walls == "smooth":
            per_pore, per_voxel = per_pore + _PER_PORE_OF_DRAG, per_voxel + WallCost.HELD
        if self.lean:
            per_pore -= _PER_PORE["steady"][0] - _PER_PORE_IF_LEAN
        if not stepping and self.keeps != "k":
            per_pore += _PER_PORE_OF_FIELDS
        if stepping and self.keeps != "k":
            per_pore *= 1 + _PER_PORE_FOR_STEPPED_FIELDS
        if periodic_tensor and not stepping:
            per_pore += 48
        faces = 6 if settings.boundary == "periodic" else 2
        per_pore += _PER_PORE_ON_A_FACE * faces * sum(1 / edge for edge in self.shape) / 3
        per_pore += self._work_space * (8 if self._double else 4)
        peak = per_voxel + per_pore * self.porosity
        if self.lean:  # The image of node numbers is gone before the vectors are needed.
            setting_up = (_PER_PORE_IF_LEAN - _PER_PORE_OF_A_LEAN_SET_UP) * self.porosity
            peak -= min(_PER_VOXEL - 1, setting_up)
        if self.keeps == "images":  # They are made after the solver's arrays are freed.
            peak = max(peak, per_voxel + _PER_VOXEL_OF_FIELDS + 70 * self.porosity)
        fitting = self.walls.bytes(self.shape) + voxels * self.extra_per_voxel if self.walls else 0
        return max(voxels * max(peak, self.least_per_voxel), fitting)

    @property
    def seconds(self) -> float:
        """Very roughly: the rock and the processor can each change it several times over."""
        passes: float = _USUAL_ITERATIONS
        if self.settings.method == "stepping":
            passes = _USUAL_STEPS_PER_EDGE_SQUARED * max(self.shape) ** 2
        passes *= math.log(self.settings.tolerance) / math.log(1e-3)
        passes *= {"k": 1, "nodes": 1.2, "images": 2, "tensor": 4}[self.keeps]
        passes = min(passes, self.settings.max_iterations or math.inf)
        pores = math.prod(self.shape) * self.porosity
        passes *= SLOWER_IF_LEAN if self.lean else 1
        passes *= _SLOWER_WITH_DRAG if self.settings.walls == "smooth" else 1
        fitting = self.walls.seconds(self.shape) if self.walls else 0
        return (pores * passes * _SECONDS[self.settings.method] + fitting) / self._threads**0.7

    def _other_fixes(self, free: float) -> list[str]:
        if self.has_lean_path:
            return ["drp upscale gives the permeability of a scan of any size, block by block."]
        plain = replace(self, settings=replace(self.settings, tolerance=1e-3), keeps="k")
        lean = plain.within(free)
        if lean.has_lean_path and lean.bytes <= free:
            return [
                f"k along one axis, to a tolerance of 1e-3, needs {describe_bytes(lean.bytes)}."
            ]
        if self.settings.walls == "smooth":
            return []
        stepped = replace(self, settings=replace(self.settings, method="stepping")).bytes
        if stepped > free:
            return []
        return [f"The stepping method is far slower, but needs {describe_bytes(stepped)}."]

    @property
    def _work_space(self) -> float:
        """The numbers for each node that the threads hold of a few planes."""
        planes = max(self.shape)
        if self.settings.method == "stepping":
            return slab_count(self._threads, planes) * QUEUE_SETS * MOVING / planes
        target = self.settings.tolerance ** (2 if self.keeps in ("images", "tensor") else 1)
        terms = round(1 - math.log10(max(target, 1e-13)))
        return work_space_per_node(terms, self._threads, planes, self.lean)

    @property
    def _threads(self) -> int:
        return thread_count(self.settings.threads)

    @property
    def _double(self) -> bool:
        tolerance = 0 if self.micro_porous else self.settings.tolerance
        if self.settings.method == "stepping":
            return tolerance < 1e-4
        sealed_tensor = self.keeps == "tensor" and self.settings.boundary == "sealed"
        return tolerance < (1e-4 if self.keeps == "images" or sealed_tensor else 5e-5)


def rough_porosity(pores: Any) -> float:
    """The porosity, from a few slices where the image is still in its file."""
    seen = spread_sample(pores, _SAMPLED_VOXELS) if isinstance(pores, LazyArray) else pores
    return int(np.count_nonzero(seen)) / seen.size


def with_labels_to_solve(rock: Rock, least_per_voxel: float = _PER_VOXEL) -> Rock:
    """With every label, unless no solve can fit: that refusal must not wait for a long read."""
    on_disk = isinstance(rock.pores, LazyArray)
    if on_disk and rock.pores.size * least_per_voxel <= available_memory()[0]:
        return with_every_label(rock)
    return rock


def rock_to_solve(
    rock: RockLike,
    porous: Collection[object],
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    dimensions: tuple[int, ...] = (3,),
) -> Rock:
    """The rock, left in any file it is in. ``porous`` are the labels that carry flow or current."""
    rock = as_rock(
        rock,
        pore_value=pore_value,
        voxel_size=voxel_size,
        lazy=True,
        porous=porous,
        dimensions=dimensions,
    )
    return with_labels_to_solve(rock) if porous else rock


def cost_of(rock: Rock, settings: Settings, keeps: str, micro: MicroPhases | None = None) -> Cost:
    """The cost of one solve, including that of reading a rock that is still in its file."""
    on_disk = isinstance(rock.pores, LazyArray)
    porosity = rough_porosity(rock.pores) if on_disk else rock.porosity
    walls = WallCost.of(rock, settings)
    cost = Cost(rock.pores.shape, porosity, settings, keeps, extra_per_voxel=on_disk, walls=walls)
    share = micro.flowing.share(rock) if micro else 0
    return replace(cost, porosity=porosity + share, micro_porous=share > 0)


def checked_cost(rock: Rock, cost: Cost, axes: tuple[int, ...], *, exact: bool = False) -> Cost:
    """The cost of solving along these axes, which must fit.

    Isolated pores take no room, but finding them takes time. Unless ``exact``, that is done only
    where they may tip the scale.
    """
    if cost.bytes < _ALWAYS_FITS and not exact:
        return cost
    room = available_memory()
    hopeless = replace(cost, porosity=cost.porosity / 3).within(room[0]).bytes > room[0]
    # Where even a solve of fewer pores must be lean, and that of all would fit, nothing can change.
    settled = replace(cost, porosity=cost.porosity / 1.5).within(room[0]).lean
    close = cost.within(room[0]).bytes > room[0] or (cost.bytes > room[0] and not settled)
    if not (hopeless or cost.micro_porous) and (exact or close):
        rock, boundary = loaded(rock), check_boundary(cost.settings.boundary)
        flowing = max(connected_porosity(rock, axis, boundary=boundary) for axis in axes)
        cost = replace(cost, porosity=flowing)
    return cost.check(
        f"the flow through an image of shape {cost.shape}",
        "A subvolume of up to {edge}³ voxels would fit: crop the rock, or run a study.",
        room,
    )
