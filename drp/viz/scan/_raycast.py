"""A shaded picture of a pore space, by casting rays in NumPy. It needs no OpenGL."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp.viz.scan._fields import pore_colours, smooth_indicator
from drp.viz.scan._frame import RIGHT, TO_CAMERA, UP, Frame, box_edges, project

_LONGEST = 200
_PIXELS = 640
_BISECTIONS = 3
_LIGHT = (TO_CAMERA + 0.75 * UP - 0.45 * RIGHT) / np.linalg.norm([1, 0.75, 0.45])


def cast_rays(pores: NDArray[np.bool_], frame: Frame) -> tuple[NDArray, list[float], int]:
    """An RGBA picture with its first row lowest, its extent on the page, and the decimation."""
    smooth, level, factor = smooth_indicator(pores, _LONGEST)
    smooth, size = np.ascontiguousarray(smooth.T), frame.size
    cell = size / smooth.shape
    outline = project(box_edges(0, size)).reshape(-1, 2)
    low, high = outline.min(axis=0), outline.max(axis=0)
    counts = np.ceil(_PIXELS * (high - low) / (high - low).max()).astype(int)
    right, up = (np.linspace(low[n], high[n], 2 * counts[n] + 1)[1::2] for n in range(2))
    on_page = (up[:, None, None] * UP + right[:, None] * RIGHT).reshape(-1, 3)

    # A ray runs from the camera: on_page − distance × TO_CAMERA.
    walls = np.stack([on_page, on_page - size]) / TO_CAMERA
    entries = walls.min(axis=0)
    entry, leave = entries.max(axis=1), walls.max(axis=0).min(axis=1)
    rays = np.flatnonzero(leave > entry)
    starts = (on_page[rays] - entry[rays, None] * TO_CAMERA) / cell
    step = -TO_CAMERA * cell.min() / cell
    steps = _march(smooth, level, starts, step, (leave - entry)[rays] / cell.min())

    hit = np.isfinite(steps)
    rays, steps = rays[hit], steps[hit]
    places = starts[hit] + steps[:, None] * step
    normals = np.transpose(
        [_sample(smooth, places - shift) - _sample(smooth, places + shift) for shift in np.eye(3)]
    )
    normals /= cell
    cut = steps == 0
    normals[cut] = (np.eye(3) * np.sign(TO_CAMERA))[entries[rays[cut]].argmax(axis=1)]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)

    picture = np.zeros((len(on_page), 4))
    light = 0.5 + 0.55 * (normals @ _LIGHT).clip(0)
    colours = pore_colours(steps * cell.min() / size.max(), cut) * light[:, None]
    picture[rays] = np.column_stack([colours.clip(0, 1), np.ones(len(rays))])
    return picture.reshape(*counts[::-1], 4), [low[0], high[0], low[1], high[1]], factor


def _march(
    smooth: NDArray, level: float, starts: NDArray, step: NDArray, reach: NDArray
) -> NDArray:
    """How many steps each ray takes to the surface: 0 at a cut pore, and NaN for a miss."""
    # Interpolating is slow, so it is done only where a neighbouring voxel is inside.
    near = ndimage.maximum_filter(smooth > level, 3)
    steps, active, count = np.full(len(starts), np.nan), np.arange(len(starts)), 0
    while active.size:
        places = starts[active] + count * step
        inside = near.ravel()[np.ravel_multi_index(places.astype(int).T, near.shape, mode="clip")]
        inside[inside] = _sample(smooth, places[inside]) > level
        steps[active[inside]] = count
        count += 1
        active = active[~inside & (reach[active] >= count)]
    deep = np.flatnonzero(steps > 0)
    for half in 0.5 ** np.arange(1, _BISECTIONS + 1):
        earlier = _sample(smooth, starts[deep] + (steps[deep, None] - half) * step) > level
        steps[deep] -= half * earlier
    return steps


def _sample(smooth: NDArray, places: NDArray) -> NDArray:
    return ndimage.map_coordinates(smooth, places.T - 0.5, order=1, mode="nearest")
