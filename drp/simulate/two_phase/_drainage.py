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
    axis: int = 0,
    *,
    fluids: str = "air-water",
    tension: float | None = None,
    contact_angle: float | None = None,
    all_faces: bool = False,
    trapping: bool = False,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
) -> Drainage:
    """Capillary pressure against saturation, as a non-wetting phase is pushed into a rock.

    This is the pore-morphology method (Hazlett 1995; Hilpert and Miller 2001). At the pressure
    2σ|cos θ|/r the phase fills what a ball of radius r can sweep, moving from the inlet without
    touching the solid. So a wide pore behind a narrow throat fills at the throat's pressure.
    Every radius that the image holds is a step, and radii are good to about half a voxel.
    A ``ResolutionWarning`` says when the controlling throats have a radius of 2 voxels or less.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis. The inlet is its first face and the outlet its last; the four sides
            are walls.
        fluids: ``"air-water"`` (0.072 N/m, 0°), ``"oil-water"`` (0.048 N/m, 30°) or ``"mercury"``
            (0.485 N/m, 140°).
        tension: The interfacial tension σ in N/m, in place of that of ``fluids``.
        contact_angle: θ in degrees, in place of that of ``fluids``. It may be measured through
            either phase. It scales the pressures, and does not change the shape of a meniscus.
        all_faces: Whether the phase enters through all six faces, as mercury does in a laboratory.
        trapping: Whether the wetting phase stays where it is cut off from the outlet. Otherwise it
            always escapes, through films that the image does not show.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one there are radii but no pressures.
    """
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
