"""Slices through a scan, a rock or a flow."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch

from drp._checks import check_axis
from drp.errors import InputError
from drp.image._rock import RockLike
from drp.simulate.flow._result import Flow
from drp.viz._style import axes_or_new
from drp.viz.scan._fields import Field, field_of


def plot_slice(
    result: RockLike | Flow,
    axis: int = 0,
    index: int | None = None,
    *,
    field: Literal["speed", "pressure"] | None = None,
    voxel_size: float | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one slice of a scan, a rock or a flow.

    Args:
        result: A scan, a rock, or a flow solved with ``fields=True``.
        axis: The NumPy axis that the slice cuts across.
        index: The slice's index along that axis. The default is the middle one.
        field: For a flow, ``"speed"`` (the default) or ``"pressure"``.
        voxel_size: Metres, or text with a unit. Without one, the axes are in voxels.
        ax: The axes to draw in. By default a new pyplot figure is made.

    Returns:
        The axes.
    """
    shown, axis = field_of(result, field, voxel_size, (2, 3)), check_axis(axis)
    index = check_index(index, shown.frame.shape, axis) if shown.volume.data.ndim == 3 else 0
    ax = axes_or_new(ax, (5.6, 4.6))
    image = draw_slice(ax, shown, axis, index)
    if shown.names:
        ax.legend(
            handles=legend_keys(shown), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
    else:
        ax.figure.colorbar(image, ax=ax, label=shown.label, shrink=0.8)
    return ax


def draw_three_slices(figure: Figure, field: Field, indices: tuple[int, ...] | None = None) -> None:
    """One slice across each axis, with one key."""
    axes = figure.subplots(1, 3)
    for axis, index in enumerate(check_indices(indices, field.frame.shape)):
        image = draw_slice(axes[axis], field, axis, index)
    if field.names:
        figure.legend(
            handles=legend_keys(field), loc="outside lower center", ncols=3, frameon=False
        )
    else:
        figure.colorbar(image, ax=axes, label=field.label, shrink=0.8)


def check_indices(indices: tuple[int, ...] | None, shape: tuple[int, ...]) -> tuple[int, ...]:
    """The index of one voxel, by default the middle one."""
    if indices is not None and np.shape(indices) != (3,):
        raise InputError(f"Give one index for each of the three axes, not {indices!r}.")
    return tuple(
        check_index(None if indices is None else indices[axis], shape, axis) for axis in range(3)
    )


def check_index(index: int | None, shape: tuple[int, ...], axis: int) -> int:
    length = shape[axis]
    if index is None:
        return length // 2
    if not isinstance(index, int | np.integer) or not -length <= index < length:
        raise InputError(f"The index along axis {axis} must be 0 to {length - 1}, not {index!r}.")
    return int(index) % length


def draw_slice(ax: Axes, field: Field, axis: int, index: int) -> AxesImage:
    frame, data = field.frame, field.volume.data
    if data.ndim == 2:
        plane, (down, across) = data[:], (0, 1)
    else:
        plane = data[(slice(None),) * axis + (index,)]
        down, across = (other for other in range(3) if other != axis)
        ax.set_title(f"Index {index} of axis {axis}", fontsize=10, loc="left")
    ax.set(xlabel=frame.label(across), ylabel=frame.label(down))
    lengths = frame.size[::-1]
    return ax.imshow(
        np.asarray(plane, float),
        cmap=field.colours,
        vmin=field.limits[0],
        vmax=field.limits[1],
        extent=(0, lengths[across], lengths[down], 0),
        interpolation="nearest",
    )


def legend_keys(field: Field) -> list[Patch]:
    return [Patch(color=field.colours(value), label=name) for value, name in enumerate(field.names)]
