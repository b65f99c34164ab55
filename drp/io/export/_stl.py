"""Writing the surface of the pores or of the solid as binary STL."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from skimage.measure import marching_cubes

from drp._checks import check_choice
from drp._files import FilePath, as_target, check_replaceable, written_aside
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, as_rock, as_volume
from drp.image._volume import Proportions, Volume
from drp.units import _metres_per_unit

_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_SLAB = 32
# Just off a half, so that pores which touch only along an edge stay apart, as in the solver.
_LEVELS = {"pore": 0.501, "solid": 0.499}


def write_stl(
    path: FilePath,
    rock: RockLike,
    *,
    phase: Literal["pore", "solid"] = "pore",
    unit: str | None = None,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the closed surface of the pores or of the solid as an STL file.

    The surface comes from marching cubes at full resolution, is capped at the image's faces, and
    faces outwards. x is NumPy axis 2, y is axis 1 and z is axis 0, as in `write_vti`.

    Args:
        path: A name that ends in ``.stl``.
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        phase: ``"pore"`` or ``"solid"``.
        unit: Of the coordinates, since STL stores none: ``"m"``, ``"mm"``, ``"um"`` or ``"voxel"``.
            The default is metres, or voxels if there is no voxel size.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit.
        overwrite: Whether an existing file may be replaced.

    Returns:
        The path of the file.
    """
    target = check_replaceable(as_target(path, (".stl",)), overwrite=overwrite)
    check_choice(phase, "phase", _LEVELS)
    if not isinstance(rock, Rock) or pore_value is not None:
        rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    steps, unit = _steps(as_volume(rock, voxel_size=voxel_size), unit)
    inside = rock.pores if phase == "pore" else ~rock.pores
    if rock.inside is not None:
        inside = inside & rock.inside
    if not inside.any():
        raise InputError(f"The image has no {phase}, so there is no surface to write.")

    padded, count = np.pad(inside, 1), 0
    with written_aside(target, overwrite=overwrite) as file, file.open("wb") as stream:
        stream.write(f"drp {phase} surface, unit {unit}".encode("ascii", "replace")[:80].ljust(84))
        for first in range(0, len(padded) - 1, _SLAB):
            if (slab := padded[first : first + _SLAB + 1]).any():
                triangles = _triangles(slab, first, steps, _LEVELS[phase])
                stream.write(triangles.tobytes())
                count += len(triangles)
        stream.seek(80)
        stream.write(count.to_bytes(4, "little"))
    return target


def _steps(volume: Volume, unit: str | None) -> tuple[NDArray, str]:
    """The spacing along the NumPy axes in the unit, and its name."""
    steps = np.array(volume.spacing or (1.0,) * 3)
    scaled = volume.spacing is not None and not isinstance(volume.spacing, Proportions)
    if unit == "voxel" or (unit is None and not scaled):
        return steps / steps.min(), "voxel"
    unit = "m" if unit is None else unit
    metres = _metres_per_unit(unit) if isinstance(unit, str) else None
    if metres is None:
        raise InputError(f"The unit must be 'm', 'mm', 'um' or 'voxel', not {unit!r}.")
    if not scaled:
        raise InputError(f"Coordinates in {unit} need the voxel size, such as '5.345 um'.")
    return steps / metres, unit


def _triangles(slab: NDArray[np.bool_], first: int, steps: NDArray, level: float) -> NDArray:
    points, faces, *_ = marching_cubes(slab.astype(np.float32), level)
    # Rounding makes the points that two slabs share equal to the last bit.
    points = np.round(points.astype(float) + np.array([first, 0, 0]) - 0.5, 3) * steps
    corners = points[:, ::-1][faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    triangles = np.zeros(len(faces), _TRIANGLE)
    triangles["corners"] = corners
    triangles["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    return triangles
