"""Primary drainage by the pore-morphology method."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from drp._checks import check_axis
from drp._notes import warn_of
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._pore_sizes import highest_covering, squared_distances
from drp.image._rock import Rock, RockLike, as_rock, loaded
from drp.simulate._memory import PerVoxel
from drp.simulate.two_phase._drainage_result import Drainage
from drp.simulate.two_phase._fluid_pairs import FluidPair, fluid_pair
from drp_kernels.flood import flood_widest

# Three images of 32-bit integers, the flood's 64-bit stacks, and the pores.
BYTES_PER_VOXEL = 22
_FIRST, _LAST = 0, -1


def drainage(
    rock: RockLike,
    axis: int,
    *,
    fluids: str,
    tension: float | None,
    contact_angle: float | None,
    all_faces: bool,
    trapping: bool,
    pore_value: PoreValue,
    voxel_size: float | str | None,
) -> Drainage:
    """`drp.drainage`, without its output folder."""
    axis, pair = check_axis(axis), fluid_pair(fluids, tension, contact_angle)
    if all_faces and trapping:
        raise InputError(
            "Trapping needs an outlet, and there is none when all faces are inlets. Mercury "
            "enters an evacuated sample, so it traps nothing: leave out one of the two."
        )
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True)
    PerVoxel(rock.pores.shape, BYTES_PER_VOXEL).check(
        f"the drainage of an image of shape {rock.pores.shape}",
        "A subvolume of up to {edge}³ voxels would fit: crop the rock.",
    )
    result = drain(loaded(rock), axis, pair, all_faces=bool(all_faces), trapping=bool(trapping))
    warn_of(result.notes)
    return result


def drain(rock: Rock, axis: int, pair: FluidPair, *, all_faces: bool, trapping: bool) -> Drainage:
    """The drainage of a rock that is checked and in memory."""
    pores = np.ascontiguousarray(rock.pores)
    if all_faces and pores.all():
        raise InputError(
            "The image is all pore, so with all faces open no wall holds a meniscus. "
            "Check which value is pore."
        )
    balls = entry_balls(pores, None if all_faces else axis)
    if trapping:
        leave_trapped(balls, pores, axis)
    steps, radii, filled = as_steps(balls, pores)
    outlet = np.take(steps, -1, axis)
    first_out = int(outlet.min(initial=len(radii), where=outlet > 0))
    breakthrough = None if all_faces or first_out == len(radii) else first_out
    saturation = 1 - np.cumsum(filled) / max(int(np.count_nonzero(pores)), 1)
    for array in (steps, radii, saturation):
        array.flags.writeable = False
    return Drainage(
        saturation=saturation,
        radius_voxel=radii,
        breakthrough_step=breakthrough,
        blocked=len(radii) == 1 if all_faces else breakthrough is None,
        porosity=rock.porosity,
        axis=axis,
        all_faces=all_faces,
        trapping=trapping,
        tension=pair.tension,
        contact_angle=pair.contact_angle,
        voxel_size=rock.voxel_size,
        _steps=steps,
    )


def entry_balls(pores: NDArray[np.bool_], axis: int | None) -> NDArray[np.int32]:
    """The squared radius of the largest ball that can travel from the inlet to cover each voxel.

    It is 0 where none can. The inlet is the first face of ``axis``, and the four sides are walls;
    with no axis, all six faces are inlets.

    A centre that a ball can reach gives the phase the whole of its own largest ball. Between
    smooth walls that is the same as dilating by the travelling ball; between voxels it also
    ensures that nothing which is filled at one pressure is empty at a higher one.
    """
    if axis is None:
        squared = squared_distances(pores)
        inlets = [(each, end) for each in range(3) for end in (_FIRST, _LAST)]
    else:
        sleeve = [(0, 0) if each == axis else (1, 1) for each in range(3)]
        inside = tuple(slice(None) if each == axis else slice(1, -1) for each in range(3))
        squared = np.ascontiguousarray(squared_distances(np.pad(pores, sleeve))[inside])
        inlets = [(axis, _FIRST)]
    return highest_covering(squared, _widest_paths(squared, inlets))


def leave_trapped(balls: NDArray[np.int32], pores: NDArray[np.bool_], axis: int) -> None:
    """Set ``balls`` to 0 where the wetting phase has lost its way out by the time of its turn.

    The way out runs to the last face of the axis, through voxels that are filled no earlier.
    """
    lateness = balls.max() + 1 - balls
    lateness *= pores
    balls[_widest_paths(lateness, [(axis, _LAST)]) < lateness] = 0


def as_steps(
    balls: NDArray[np.int32], pores: NDArray[np.bool_]
) -> tuple[NDArray[np.unsignedinteger], NDArray[np.float64], NDArray[np.int64]]:
    """The step at which each voxel is filled, then each step's radius and its count of voxels.

    Step 0 has an infinite radius, fills nothing and marks the solid. Pores that are never filled
    have the number after the last step.
    """
    counts = np.zeros(int(balls.max()) + 1, np.int64)
    for plane in balls:  # bincount makes a 64-bit copy of what it is given.
        counts += np.bincount(plane.ravel(), minlength=len(counts))
    present = np.flatnonzero(counts[1:])[::-1] + 1
    never = len(present) + 1
    step_of = np.full(len(counts), never, np.min_scalar_type(never))
    step_of[present] = np.arange(1, never)
    steps = step_of[balls]
    steps *= pores
    return steps, np.append(np.inf, np.sqrt(present)), np.append(0, counts[present])


def _widest_paths(width: NDArray[np.int32], faces: Iterable[tuple[int, int]]) -> NDArray[np.int32]:
    passing = np.zeros_like(width)
    for axis, end in faces:
        np.moveaxis(passing, axis, 0)[end] = np.moveaxis(width, axis, 0)[end]
    flood_widest(width.reshape(-1), passing.reshape(-1), *width.shape)
    return passing
