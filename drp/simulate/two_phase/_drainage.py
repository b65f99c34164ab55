"""Primary drainage by the pore-morphology method."""

import numpy as np

from drp._checks import check_axis
from drp._notes import warn_of
from drp.errors import InputError
from drp.image._rock import Rock, RockLike, as_rock, loaded
from drp.simulate._memory import PerVoxel
from drp.simulate.two_phase._drainage_result import Drainage
from drp.simulate.two_phase._fluid_pairs import FluidPair, fluid_pair
from drp.simulate.two_phase._invasion import as_steps, entry_balls, leave_trapped

# Three images of 32-bit integers, the flood's 64-bit stacks, and the pores.
BYTES_PER_VOXEL = 22


def drainage(
    rock: RockLike,
    axis: int = 0,
    *,
    fluids: str = "air-water",
    tension: float | None = None,
    contact_angle: float | None = None,
    all_faces: bool = False,
    trapping: bool = False,
    pore_value: float | None = None,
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
        pore_value: The label of the pores, for a labelled image.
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
