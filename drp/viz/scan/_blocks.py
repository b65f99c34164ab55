"""Pictures in three dimensions on ordinary matplotlib axes. They need no PyVista and no OpenGL."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.transforms import Affine2D

from drp.image._labels import PoreValue
from drp.image._rock import RockLike
from drp.trends._ranking import StudyLike
from drp.viz._style import INK, axes_or_new, logarithmic_ticks
from drp.viz.scan._cubes import UNSOLVED_COLOUR, Cubes, cubes_of
from drp.viz.scan._fields import Field, pore_volume
from drp.viz.scan._frame import TO_CAMERA, Frame, box_edges, project
from drp.viz.scan._raycast import cast_rays

_WALL_PIXELS = 400


def plot_pores(
    rock: RockLike,
    *,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pore space in three dimensions, with the solid left out.

    An image over 200 voxels long is decimated, and the title says so.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. Without one, the axes are in voxels.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    volume = pore_volume(rock, pore_value, voxel_size)
    frame = Frame.of(volume)
    picture, extent, factor = cast_rays(volume.data, frame)
    ax = axes_or_new(ax, (6, 5.6))
    ax.imshow(picture, extent=tuple(extent), origin="lower", zorder=2)  # type: ignore[arg-type]
    _draw_frame(ax, frame)
    ax.set_title(titled("Pore space", factor), fontsize=10)
    return ax


def plot_subvolumes(
    study: StudyLike, rock: RockLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a study's subvolumes as boxes in three dimensions, coloured by permeability.

    Args:
        study: The result of `drp.run_study` or `drp.load_study`.
        rock: The rock that was studied. Its far faces then stand behind the boxes.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    cubes = cubes_of(study, rock)
    ax = axes_or_new(ax, (7, 5.6))
    draw_cubes(ax, cubes)
    return ax


def titled(title: str, factor: int) -> str:
    return title + (f" (drawn at 1/{factor} of the resolution)" if factor > 1 else "")


def draw_cubes(ax: Axes, cubes: Cubes) -> None:
    if cubes.backdrop is not None:
        _draw_far_faces(ax, cubes.backdrop)
    order = np.argsort(cubes.centres @ TO_CAMERA)
    k, centres = cubes.k[order], project(cubes.centres[order])
    solved = np.isfinite(k)
    marks = ax.scatter(
        centres[solved, 0],
        centres[solved, 1],
        c=k[solved],
        cmap="viridis",
        norm=LogNorm(*cubes.limits),
        s=np.clip(2700 / len(k), 12, 90),
        edgecolors="white",
        linewidths=0.7,
        zorder=4,
    )
    colours = marks.get_cmap().with_extremes(bad=UNSOLVED_COLOUR)(marks.norm(k))
    segments = project(cubes.edges[order]).reshape(-1, 2, 2)
    ax.add_collection(
        LineCollection(list(segments), colors=np.repeat(colours, 12, axis=0), lw=0.8, zorder=2)
    )
    if solved.any():
        bar = ax.figure.colorbar(marks, ax=ax, label=cubes.label, shrink=0.6)
        ticks = logarithmic_ticks(*cubes.limits)
        bar.set_ticks(list(ticks), labels=list(ticks.values()))
        bar.minorticks_off()
    if not solved.all():
        label = cubes.unsolved_label
        ax.scatter(*centres[~solved].T, marker="X", color=UNSOLVED_COLOUR, label=label, zorder=4)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, fontsize=9)
    _draw_frame(ax, cubes.frame)
    ax.set_title(f"{len(k)} subvolumes, each with a mark at its centre", fontsize=10)


def _draw_far_faces(ax: Axes, field: Field) -> None:
    frame = field.frame
    stride = slice(None, None, math.ceil(max(frame.shape) / _WALL_PIXELS))
    for axis, index in enumerate([0, frame.shape[1] - 1, frame.shape[2] - 1]):
        window = tuple(index if other == axis else stride for other in range(3))
        sides = project(frame.points(np.diag(frame.shape)))
        down, across = np.delete(sides, axis, axis=0)
        corner = sides[axis] * (axis > 0)
        ax.imshow(
            np.asarray(field.volume.data[window], float),
            cmap="gray_r" if field.names else "gray",
            vmin=field.limits[0] + 0.5 * bool(field.names),
            vmax=field.limits[1],
            alpha=0.2,
            origin="lower",
            extent=(0, 1, 0, 1),
            interpolation="bilinear",
            transform=Affine2D.from_values(*across, *down, *corner) + ax.transData,
        )


def _draw_frame(ax: Axes, frame: Frame) -> None:
    edges = box_edges(0, frame.size)
    behind = (edges == frame.size * (TO_CAMERA < 0)).all(axis=2).any(axis=1)
    for chosen, layer in [(behind, 1), (~behind, 3)]:
        lines = list(project(edges[chosen]))
        ax.add_collection(LineCollection(lines, colors="0.35", lw=0.6, zorder=layer))
    shown = [project(edges).reshape(-1, 2)]
    for ruler, along in zip(frame.rulers(), project(np.eye(3)), strict=True):
        ax.add_collection(LineCollection(list(project(ruler.ticks)), colors="0.35", lw=0.6))
        for place, number in zip(project(ruler.places), ruler.numbers, strict=True):
            ax.text(*place, number, ha="center", va="center", fontsize=8, color=INK)  # type: ignore[call-arg]
        angle = np.degrees(np.arctan2(along[1], along[0]))
        ax.annotate(
            ruler.title,
            tuple(project(ruler.title_place)),
            rotation=angle - 180 * (angle > 91),
            ha="center",
            va="center",
            fontsize=9,
            color=INK,
        )
        shown.append(project(np.vstack([ruler.places, ruler.title_place])))
    points, margin = np.vstack(shown), 0.04 * frame.size.max()
    (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
