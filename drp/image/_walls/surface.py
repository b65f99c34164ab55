"""The smooth walls of a rock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_choice
from drp._notes import Doubt
from drp.image._blocks import Window, blocks, extent, grown, stack_shape, whole, within
from drp.image._lazy import LazyArray
from drp.image._rock import Rock, loaded, pores_sha256
from drp.image._walls.bias import WALLS
from drp.image._walls.edges import rounding, with_edges
from drp.image._walls.filters import spread
from drp.image._walls.labels import depth_from_labels
from drp.image._walls.source import PARTED, matches_its_scan
from drp_kernels.cut_cells import STEPS

# A wall depends on nothing that is farther away than this, to within a step of depth.
_MARGIN = 12
_BLOCK_SIZE = 320
# Labels lose as much of an edge as a scan with this blur does.
_BLUR_OF_LABELS = 0.45
_UNCLEAR = Doubt(
    "The scan does not show one pore and one solid grey value clearly enough to place the walls by "
    "them, so the smooth walls follow the threshold. Look at the segmentation."
)


@dataclass(frozen=True, eq=False)
class Walls:
    """A smooth surface between the pores and the solid.

    Attributes:
        depth: From each voxel's centre to the wall, positive in the pores, in steps of 1/``STEPS``
            voxel. It is never 0, and need not go beyond a voxel. At ±½ voxel on both sides, the
            wall is the face between the two voxels.
        source: ``"labels"`` or ``"grey values"``.
        mixed: The share of the wall that lies on other solids than the main one, as a scan shows.
        notes: The reasons to trust it less.
        rounding: How much its sharp edges were rounded off, as in ``edges``; 0 for an exact wall.
    """

    depth: NDArray[np.int8]
    source: str
    mixed: float = 0.0
    notes: tuple[str, ...] = ()
    rounding: float = 0.0

    @property
    def pores(self) -> NDArray[np.bool_]:
        """The voxels whose centres are in the pores."""
        return self.depth > 0

    @cached_property
    def porosity(self) -> float:
        """The mean pore share. That of a voxel is ½ plus its depth, clipped to 0–1."""
        half = STEPS // 2
        total = sum(int(np.clip(plane, -half, half).sum(dtype=np.int64)) for plane in self.depth)
        return 0.5 + total / (STEPS * self.depth.size)

    def connected_porosity(self, kept_voxels: float) -> float:
        """The porosity, times the share of the ``pores`` that are among so many kept voxels."""
        return kept_voxels and self.porosity * (kept_voxels / int(np.count_nonzero(self.pores)))

    def for_flow(self, periodic: bool) -> "Walls":
        """With its sharp edges standing out as far as the flow feels them."""
        if not self.rounding:
            return self
        return replace(self, depth=with_edges(self.depth, self.rounding, periodic), rounding=0.0)

    def moved(self, voxels: float) -> "Walls":
        """The wall moved into the solid by up to half a voxel."""
        steps = round(voxels * STEPS)
        # Inside the solid, the depth is only known to be half a voxel or more.
        near = spread(self.pores, 1) | (self.depth > -STEPS // 2)
        depth = np.minimum(self.depth, 127 - steps) + near.view(np.int8) * np.int8(steps)
        depth[depth == 0] = -1
        return replace(self, depth=depth)


def is_smooth(walls: str) -> bool:
    """Check a user's choice of walls."""
    return check_choice(walls, "walls", WALLS) == "smooth"


def voxel_source(rock: Rock) -> str:
    """What the rock's voxels were drawn from, in the words of ``Walls.source``."""
    return "labels" if rock.threshold is None else "grey values"


def walls_of(rock: Rock, *, periodic: bool = False) -> Walls:
    """The walls from the rock's grey scan if it has one, and else from its labels.

    The rock keeps them for the next call. With ``periodic``, labels go on beyond each face as at
    the opposite one. Pores that are no longer those of the scan count as labels, with a note.
    """
    if (given := vars(rock).get("_given_walls")) is not None:
        return given
    # The user may write to the pores at any time.
    digest = None if isinstance(rock.pores, LazyArray) else pores_sha256(rock)
    before, wrapped, walls = vars(rock).get("_walls", (None, None, None))
    if walls is None or before != digest or (walls.source == "labels" and wrapped != periodic):
        if not matches_its_scan(rock):
            walls = replace(_from_labels(rock, periodic), notes=(PARTED,) * bool(rock._grey))
        elif rock._grey and rock._grey.optics.is_usable:
            walls = _from_grey(rock)
        else:
            walls = replace(_from_labels(rock, periodic), notes=(_UNCLEAR,))
        vars(rock)["_walls"] = digest, periodic, walls
    return walls


def largest_fitted(shape: tuple[int, ...], surrounded: bool) -> int:
    """About the most voxels that are fitted at once. A ``surrounded`` rock always has a margin."""
    return math.prod(min(n + 2 * _MARGIN * surrounded, _BLOCK_SIZE + 2 * _MARGIN) for n in shape)


def _from_labels(rock: Rock, periodic: bool) -> Walls:
    shape = stack_shape(rock.pores)
    pores = np.asarray(rock.pores).reshape(shape)
    depth = np.empty(shape, np.int8)
    for block in blocks(whole(shape), _BLOCK_SIZE):
        if periodic:
            outer: Window = tuple(slice(at.start - _MARGIN, at.stop + _MARGIN) for at in block)
            wrapped = (np.arange(at.start, at.stop) % n for at, n in zip(outer, shape, strict=True))
            part = pores[np.ix_(*wrapped)]
        else:
            outer = grown(block, (_MARGIN,) * 3, shape)
            part = np.ascontiguousarray(pores[outer])
        depth[block] = depth_from_labels(part)[within(block, outer)]
    return Walls(depth.reshape(rock.pores.shape), "labels", rounding=rounding(_BLUR_OF_LABELS))


def _from_grey(rock: Rock) -> Walls:
    assert rock._grey is not None
    window = rock._window
    depth, on_wall, on_other = np.empty(extent(window), np.int8), 0, 0
    for block in blocks(window, _BLOCK_SIZE):
        depth[within(block, window)], other = part = rock._grey.depth(block)
        cut = np.abs(part[0]) < STEPS // 2
        on_wall += int(np.count_nonzero(cut))
        on_other += int(np.count_nonzero(cut & other))
    mixed, rounded = on_other / max(on_wall, 1), rounding(rock._grey.optics.blur)
    return Walls(depth.reshape(rock.pores.shape), "grey values", mixed, rounding=rounded)


def with_walls(rock: Rock, walls: Walls) -> Rock:
    """The rock with these smooth walls in place of its own. No copy or part of it has them."""
    rock = replace(loaded(rock))
    vars(rock)["_given_walls"] = walls
    return rock
