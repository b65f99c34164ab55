"""3D scenes with PyVista. Each is one call on a result, and returns the plotter."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import ndimage

from drp._checks import check_whole_number
from drp._files import FilePath, as_target, written_aside
from drp._notes import warn
from drp.errors import DrpWarning
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock
from drp.simulate.flow._result import Flow
from drp.simulate.flow._streamlines import Streamlines, streamlines
from drp.trends._ranking import StudyLike
from drp.viz.scan._blocks import draw_cubes, titled
from drp.viz.scan._cubes import UNSOLVED_COLOUR, cubes_of
from drp.viz.scan._fields import (
    Field,
    check_flow,
    connectivity_field,
    field_of,
    pore_volume,
    speed_unit,
    value_range,
)
from drp.viz.scan._frame import Frame
from drp.viz.scan._renderer import (
    NO_RENDERER,
    FlatScene,
    has_screen,
    import_pyvista,
    new_plotter,
    working_window,
)
from drp.viz.scan._slices import check_indices, draw_three_slices
from drp.viz.scan._stage import WINDOW, Stage

_RESOLUTION = 200


def view_pores(
    rock: RockLike | Flow,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    resolution: int = _RESOLUTION,
    screenshot: FilePath | None = None,
) -> Any:
    """The surface of the pore space, in three dimensions.

    Where OpenGL does not work, every scene warns and returns a 2D figure in its place, which has
    ``show``, ``screenshot`` and ``close``.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), labels with ``pore_value``, or a flow with
            its fields, for the connected pores.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, the axes are in voxels.
        resolution: An image longer than this many voxels is decimated, and the title says so.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``: call its ``show()``.
    """
    field = field_of(pore_volume(rock, pore_value, voxel_size))

    def build(stage: Stage) -> str:
        surface = stage.surface(field.volume.data, _checked(resolution))
        if not surface.n_points:
            return "The image has no pore"
        stage.add(surface, "pores", scalars=stage.shades_by_depth(surface), rgb=True)
        return "Pore space"

    return _scene(field.frame, build, _slices_of(field), screenshot)


def view_slices(
    result: RockLike | Flow,
    indices: tuple[int, int, int] | None = None,
    *,
    field: Literal["speed", "pressure"] | None = None,
    voxel_size: float | str | None = None,
    screenshot: FilePath | None = None,
) -> Any:
    """Three orthogonal slices through one voxel.

    Args:
        result: A scan, a rock, or a flow solved with ``fields=True``.
        indices: The voxel's three NumPy indices. The default is the middle one.
        field: For a flow, ``"speed"`` (the default) or ``"pressure"``.
        voxel_size: Metres, or text with a unit. Without one, the axes are in voxels.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``, or without OpenGL a 2D figure, as for `view_pores`.
    """
    shown = field_of(result, field, voxel_size)
    voxel = check_indices(indices, shown.frame.shape)

    def build(stage: Stage) -> str:
        whole = [(0, length) for length in shown.frame.shape]
        for axis, index in enumerate(voxel):
            actor = stage.add_plane(shown, axis, index, index + 0.5, whole)
        stage.add_field_key(shown, actor)
        return f"Slices through voxel {voxel}"

    return _scene(shown.frame, build, _slices_of(shown, voxel), screenshot)


def view_cutaway(
    result: RockLike | Flow,
    indices: tuple[int, int, int] | None = None,
    *,
    field: Literal["speed", "pressure"] | None = None,
    voxel_size: float | str | None = None,
    screenshot: FilePath | None = None,
) -> Any:
    """The whole block, with its near corner cut away.

    Args:
        result: A scan, a rock, or a flow solved with ``fields=True``.
        indices: The voxel that the cut reaches, by its three NumPy indices. The default is the
            middle one.
        field: For a flow, ``"speed"`` (the default) or ``"pressure"``.
        voxel_size: Metres, or text with a unit. Without one, the axes are in voxels.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``, or without OpenGL a 2D figure, as for `view_pores`.
    """
    shown = field_of(result, field, voxel_size)
    voxel = check_indices(indices, shown.frame.shape)

    def build(stage: Stage) -> str:
        actors = [stage.add_plane(shown, *face) for face in _cut_faces(shown.frame.shape, voxel)]
        stage.add_field_key(shown, next(actor for actor in actors if actor is not None))
        return f"Cut away to voxel {voxel}"

    return _scene(shown.frame, build, _slices_of(shown, voxel), screenshot)


def view_connectivity(
    rock: RockLike,
    axis: int = 0,
    *,
    boundary: Literal["sealed", "periodic"] = "sealed",
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    resolution: int = _RESOLUTION,
    screenshot: FilePath | None = None,
) -> Any:
    """The pores that are connected along a NumPy axis, translucent, against the isolated ones.

    Connected is meant as in `connected_porosity`.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis along which the pores must connect.
        boundary: ``"sealed"`` for a sample with an inlet, an outlet and closed sides, or
            ``"periodic"`` for one that wraps round all three axes.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, the axes are in voxels.
        resolution: An image longer than this many voxels is decimated, and the title says so.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``, or without OpenGL a 2D figure, as for `view_pores`.
    """
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size)
    field = connectivity_field(rock, axis, boundary)

    def build(stage: Stage) -> str:
        for value, name, opacity in [(1, "connected", 0.3), (2, "isolated", 1.0)]:
            surface = stage.surface(field.volume.data == value, _checked(resolution))
            colour = field.colours(value)[:3]
            stage.add(surface, name, color=colour, opacity=opacity, culling="back")
            stage.add_key(field.names[value], colour)
        return "Connected and isolated pores"

    return _scene(field.frame, build, _slices_of(field), screenshot)


def view_pressure(
    flow: Flow, *, resolution: int = _RESOLUTION, screenshot: FilePath | None = None
) -> Any:
    """The pressure on the walls of the connected pores.

    Args:
        flow: The result of ``drp.permeability(..., fields=True)``.
        resolution: An image longer than this many voxels is decimated, and the title says so.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``, or without OpenGL a 2D figure, as for `view_pores`.
    """
    field = field_of(check_flow(flow), "pressure")

    def build(stage: Stage) -> str:
        if flow.blocked:
            return _no_flow(flow)
        surface = stage.surface(np.isfinite(flow.pressure), _checked(resolution))
        places = surface.points[:, ::-1] / field.frame.steps
        surface["pressure"] = _nearest_values(flow.pressure, places)
        style = {"scalars": "pressure", "cmap": field.colours, "clim": field.limits}
        stage.add_field_key(field, stage.add(surface, "pressure", **style))
        return f"Pressure, with flow along axis {flow.axis}"

    return _scene(field.frame, build, _slices_of(field), screenshot)


def view_streamlines(
    flow: Flow,
    count: int = 300,
    *,
    seed: int = 0,
    resolution: int = _RESOLUTION,
    screenshot: FilePath | None = None,
) -> Any:
    """Streamlines through the pores, coloured by speed.

    They are those of `streamlines`, so each carries an equal share of the flow. The connected pores
    show faintly round them.

    Args:
        flow: The result of ``drp.permeability(..., fields=True)``.
        count: The number of lines to start.
        seed: Fixes where they start.
        resolution: An image longer than this many voxels is decimated, and the title says so.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``, or without OpenGL a 2D figure, as for `view_pores`.
    """
    pores = pore_volume(check_flow(flow))
    frame = Frame.of(pores)

    def build(stage: Stage) -> str:
        if flow.blocked:
            return _no_flow(flow)
        surface = stage.surface(pores.data, _checked(resolution))
        stage.add(surface, "pores", color="#9AA5B1", opacity=0.09, culling="back")
        traced = streamlines(flow, count, seed=seed)
        if pieces := list(_pieces(traced)):
            paths, speeds = zip(*pieces, strict=True)
            lines, speed = stage.lines([frame.points(path) for path in paths]), np.hstack(speeds)
            label, factor = speed_unit(float(np.median(speed)), flow.voxel_size)
            lines["speed"] = speed * factor
            limits = value_range(lines["speed"], 0.01)
            tubes = lines.tube(radius=frame.size.max() / 380, n_sides=6)
            actor = stage.add(tubes, "streamlines", cmap="viridis", clim=limits, log_scale=True)
            stage.add_bar(actor, label, limits, logarithmic=True)
        stage.decimation = 1  # The lines, which the title speaks of, are never decimated.
        return f"{len(traced.points)} streamlines, with flow along axis {flow.axis}"

    return _scene(frame, build, lambda on: draw_three_slices(on, field_of(flow)), screenshot)


def view_subvolumes(
    study: StudyLike, rock: RockLike | None = None, *, screenshot: FilePath | None = None
) -> Any:
    """A study's subvolumes as boxes, coloured by permeability, each with a ball at its centre.

    Args:
        study: The result of `drp.run_study` or `drp.load_study`.
        rock: The rock that was studied. Its far faces then stand behind the boxes.
        screenshot: A .png file to write. The scene is then drawn off the screen.

    Returns:
        A ``pyvista.Plotter``, or without OpenGL a 2D figure, as for `view_pores`.
    """
    cubes = cubes_of(study, rock)

    def build(stage: Stage) -> str:
        if cubes.backdrop is not None:
            _add_far_faces(stage, cubes.backdrop)
        radius = cubes.frame.size.max() / 450
        ball = stage.pyvista.Sphere(radius=radius * np.clip(55 / len(cubes.k) ** 0.5, 3, 10))
        solved = np.isfinite(cubes.k)
        coloured = {"scalars": "k", "cmap": "viridis", "clim": cubes.limits, "log_scale": True}
        grey = {"color": UNSOLVED_COLOUR}
        kinds: list[tuple] = [(solved, "solved", coloured), (~solved, "unsolved", grey)]
        for rows, name, style in kinds:
            if not rows.any():
                continue
            edges = stage.lines(cubes.edges[rows].reshape(-1, 2, 3))
            centres = stage.pyvista.PolyData(cubes.centres[rows])
            edges["k"], centres["k"] = cubes.k[rows].repeat(24), cubes.k[rows]
            stage.add(edges.tube(radius=radius, n_sides=6), f"{name} boxes", **style)
            actor = stage.add(centres.glyph(orient=False, scale=False, geom=ball), name, **style)
            if name == "solved":
                stage.add_bar(actor, cubes.label, cubes.limits, logarithmic=True)
            else:
                stage.add_key(cubes.unsolved_label, UNSOLVED_COLOUR)
        return f"{len(cubes.k)} subvolumes"

    return _scene(cubes.frame, build, lambda on: draw_cubes(on.add_subplot(), cubes), screenshot)


def _scene(
    frame: Frame,
    build: Callable[[Stage], str],
    draw_flat: Callable[[Figure], None],
    screenshot: FilePath | None,
) -> Any:
    target: Path | None = None if screenshot is None else as_target(screenshot, (".png",))
    pyvista = import_pyvista()
    plotter: Any
    if working_window() is None:
        warn(DrpWarning(NO_RENDERER))
        plotter = FlatScene(draw_flat)
    else:
        hidden = pyvista.OFF_SCREEN or target is not None or not has_screen()
        plotter = new_plotter(pyvista, off_screen=hidden, window_size=list(WINDOW))
        stage = Stage(pyvista, plotter, frame)
        title = build(stage)
        stage.finish(titled(title, stage.decimation))
    if target is not None:
        with written_aside(target) as file:
            plotter.screenshot(file)
    return plotter


def _slices_of(field: Field, voxel: tuple[int, ...] | None = None) -> Callable[[Figure], None]:
    return lambda figure: draw_three_slices(figure, field, voxel)


def _checked(resolution: int) -> int:
    return check_whole_number(resolution, "resolution (voxels)", least=8)


def _no_flow(flow: Flow) -> str:
    return f"No pore path runs along axis {flow.axis}, so nothing flows"


def _cut_faces(shape: tuple[int, ...], voxel: tuple[int, ...]) -> Iterator[tuple]:
    """The faces of a block without its near corner, as arguments of `Stage.add_plane`."""
    # The camera looks at the end of axis 0, and at the start of the others.
    cut = [(voxel[0] + 1, shape[0]), (0, voxel[1]), (0, voxel[2])]
    kept = [(0, voxel[0] + 1), (voxel[1], shape[1]), (voxel[2], shape[2])]
    whole = [(0, length) for length in shape]
    is_cut = all(first < last for first, last in cut)
    for axis, length in enumerate(shape):
        start, end = (0, 0), (length - 1, length)
        near, far = (end, start) if axis == 0 else (start, end)
        yield axis, *far, whole
        if not is_cut:
            yield axis, *near, whole
            continue
        one, other = (n for n in range(3) if n != axis)
        yield axis, *near, [kept[n] if n == one else whole[n] for n in range(3)]
        yield axis, *near, [kept[n] if n == other else cut[n] for n in range(3)]
        yield axis, voxel[axis], voxel[axis] + (axis == 0), cut


def _add_far_faces(stage: Stage, field: Field) -> None:
    shape = field.frame.shape
    # Pale greys, so that the colours of the boxes stand out.
    greys = colormaps["gray"](np.linspace(0.8, 0.97, 64))
    palette = ListedColormap(greys[::-1] if field.names else greys)
    faded = replace(field, colours=palette, limits=(0, 1) if field.names else field.limits)
    whole = [(0, length) for length in shape]
    for axis, index, at in [(0, 0, 0), (1, shape[1] - 1, shape[1]), (2, shape[2] - 1, shape[2])]:
        stage.add_plane(faded, axis, index, at, whole, lighting=False)


def _nearest_values(values: NDArray, places: NDArray) -> NDArray:
    """At each place, in voxels, the value of the nearest voxel that is not NaN."""
    last = np.array(values.shape) - 1
    voxels = np.clip(places.astype(int), 0, last)
    found = values[tuple(voxels.T)]
    shifts = np.array(list(itertools.product(range(-2, 3), repeat=3)))
    for shift in shifts[np.argsort(np.square(shifts).sum(axis=1), kind="stable")][1:]:
        missing = np.flatnonzero(np.isnan(found))
        found[missing] = values[tuple(np.clip(voxels[missing] + shift, 0, last).T)]
    # Only a heavily decimated surface strays further than that from the pores.
    if (missing := np.flatnonzero(np.isnan(found))).size:
        nearest = ndimage.distance_transform_edt(
            np.isnan(values), return_distances=False, return_indices=True
        )
        found[missing] = values[tuple(nearest[(slice(None), *voxels[missing].T)])]
    return found


def _pieces(lines: Streamlines) -> Iterator[tuple[NDArray, NDArray]]:
    """Each line within the image, cut where it wraps round, with its speed in voxels per second."""
    for points, times in zip(lines.points, lines.times, strict=True):
        lengths, durations = np.linalg.norm(np.diff(points, axis=0), axis=1), np.diff(times)
        moved = (lengths > 1e-6) & (durations > 0)
        speeds = lengths[moved] / durations[moved]
        points = points[np.r_[True, moved]]
        laps = np.floor((points[1:] + points[:-1]) / 2 / lines.shape)
        breaks = np.flatnonzero(np.diff(laps, axis=0).any(axis=1)) + 1
        for first, last in itertools.pairwise([0, *breaks, len(speeds)]):
            part = speeds[first:last]
            at_points = (np.r_[part[0], part] + np.r_[part, part[-1]]) / 2
            yield points[first : last + 1] - laps[first] * lines.shape, at_points
