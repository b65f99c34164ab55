"""A PyVista plotter with the parts that every scene is made of."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import get_data_path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from drp.viz._style import INK, logarithmic_ticks
from drp.viz.scan._fields import SOLID_COLOUR, Field, pore_colours, smooth_indicator
from drp.viz.scan._frame import RIGHT, TO_CAMERA, UP, Frame, box_edges, project

WINDOW = (1100, 900)
_PLANE_CELLS = 500
# VTK's own fonts lack some of the symbols in units.
_FONT = str(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
_MATTE = {"ambient": 0.2, "diffuse": 0.85, "specular": 0.1}

Window = Sequence[tuple[int, int]]


class Stage:
    def __init__(self, pyvista: Any, plotter: Any, frame: Frame) -> None:
        self.pyvista, self.plotter, self.frame = pyvista, plotter, frame
        self.decimation = 1
        self._keys = 0

    def surface(self, mask: NDArray[np.bool_], longest: int) -> Any:
        """The closed surface of a mask, decimated to at most ``longest`` voxels along any axis."""
        smooth, level, self.decimation = smooth_indicator(mask, longest)
        cell = self.frame.size / smooth.shape[::-1]
        # The surface runs on past the faces and is then pressed onto them, for flat caps.
        padded = np.pad(np.pad(smooth, 1, mode="edge"), 1)
        grid = self.pyvista.ImageData(
            dimensions=padded.shape[::-1], spacing=cell, origin=-1.5 * cell
        )
        grid.point_data["share"] = padded.ravel()
        mesh = grid.contour(
            [level], method="flying_edges", compute_normals=True, compute_scalars=False
        )
        if mesh.n_points:
            mesh.points = np.clip(mesh.points, 0, self.frame.size).astype(np.float32)
        return mesh

    def add(self, mesh: Any, name: str, **style: Any) -> Any:
        if not mesh.n_points:
            return None
        actor = self.plotter.add_mesh(mesh, name=name, show_scalar_bar=False, **_MATTE | style)
        # Asking add_mesh for smooth shading would compute the normals a second time.
        if mesh.point_data.active_normals is not None:
            actor.prop.interpolation = "phong"
        return actor

    def shades_by_depth(self, mesh: Any) -> NDArray[np.uint8]:
        """Colours for a pore surface's points: pale where a face cuts it, and darker inside."""
        size = self.frame.size
        depth = np.minimum(mesh.points, size - mesh.points).min(axis=1) / size.max()
        return (255 * pore_colours(depth, depth < 1e-6)).astype(np.uint8)

    def add_plane(
        self, field: Field, axis: int, index: int, at: float, window: Window, **style: Any
    ) -> Any:
        """The part of slice ``index`` in a window of voxels, standing ``at`` along its axis."""
        bounds = np.array(window, float)
        bounds[axis] = at
        stride = math.ceil(max(self.frame.shape) / _PLANE_CELLS)
        parts = [index if n == axis else slice(*window[n], stride) for n in range(3)]
        if any(window[n][0] >= window[n][1] for n in range(3) if n != axis):
            return None
        values = np.asarray(field.volume.data[tuple(parts)], np.float32)
        cells = np.insert(values.shape, axis, 0)[::-1]
        low, high = self.frame.points(bounds.T)
        spacing = np.where(cells > 0, (high - low) / np.maximum(cells, 1), 1)
        plane = self.pyvista.ImageData(dimensions=cells + 1, spacing=spacing, origin=low)
        plane.cell_data["values"] = values.ravel()
        colours = {"cmap": field.colours, "clim": field.limits, "nan_color": SOLID_COLOUR}
        # Mostly ambient light, so that a colour can be read against the bar.
        light = {"ambient": 0.62, "diffuse": 0.5, "specular": 0}
        return self.add(plane, f"plane {len(self.plotter.actors)}", **colours | light | style)

    def lines(self, paths: Sequence[NDArray] | NDArray) -> Any:
        """One polyline through the points of each path."""
        ends = np.cumsum([len(path) for path in paths])
        cells = [
            np.r_[len(path), end - len(path) : end] for path, end in zip(paths, ends, strict=True)
        ]
        return self.pyvista.PolyData(np.concatenate(paths), lines=np.concatenate(cells))

    def add_field_key(self, field: Field, actor: Any) -> None:
        if not field.names:
            self.add_bar(actor, field.label, field.limits)
        for value, name in enumerate(field.names):
            self.add_key(name, field.colours(value))

    def add_bar(
        self, actor: Any, title: str, limits: tuple[float, float], *, logarithmic: bool = False
    ) -> None:
        from vtkmodules.util.numpy_support import numpy_to_vtk

        low, high = limits
        ticks = logarithmic_ticks(low, high) if logarithmic else MaxNLocator(6).tick_values(*limits)
        bar = self.plotter.add_scalar_bar(
            title,
            mapper=actor.mapper,
            **{"vertical": False, "position_x": 0.25, "position_y": 0.015},
            **{"width": 0.5, "height": 0.05, "label_font_size": 17},
            fmt="%g",
            color=INK,
        )
        shown = np.array([tick for tick in ticks if low <= tick <= high], float)
        bar.SetCustomLabels(numpy_to_vtk(shown, deep=True))
        bar.SetUseCustomLabels(True)
        bar.SetUnconstrainedFontSize(True)
        _set_font(bar.GetLabelTextProperty())
        # VTK would draw the title over the numbers.
        bar.SetTitle("")
        self._add_text(title, (0.5, 0.075), 9, INK).prop.justification_horizontal = "center"

    def add_key(self, name: str, colour: Any) -> None:
        self._keys += 1
        height = 0.93 - 0.035 * self._keys
        self._add_text("■", (0.02, height), 10, colour)
        self._add_text(name, (0.045, height), 9, INK)

    def finish(self, title: str) -> None:
        """Add the title, the box and its rulers, and point the camera."""
        self._add_text(title, (0.02, 0.95), 11, INK)
        frame, plotter = self.frame, self.plotter
        rulers = list(frame.rulers())
        segments = np.concatenate([box_edges(0, frame.size), *(ruler.ticks for ruler in rulers)])
        plotter.add_mesh(self.lines(segments), name="frame", color="#555555", line_width=1.5)
        for ruler in rulers:
            for place, number in zip(ruler.places, ruler.numbers, strict=True):
                self._add_label(number, place, 17)
        for ruler, side in zip(rulers, ("center", "center", "right"), strict=True):
            self._add_label(ruler.title, ruler.title_place, 19, side)

        places = [segments.reshape(-1, 3), *(ruler.title_place for ruler in rulers)]
        page = project(np.vstack(places))
        middle, (width, height) = (page.min(axis=0) + page.max(axis=0)) / 2, np.ptp(page, axis=0)
        scale = max(0.66 * height, 0.72 * width * WINDOW[1] / WINDOW[0])
        focus = middle[0] * RIGHT + (middle[1] - 0.03 * scale) * UP
        focus += (frame.size / 2 @ TO_CAMERA) * TO_CAMERA
        plotter.set_background("white")
        plotter.camera_position = [focus + 5 * frame.size.max() * TO_CAMERA, focus, (0, 0, 1)]
        plotter.camera.enable_parallel_projection()
        plotter.camera.parallel_scale = scale
        plotter.reset_camera_clipping_range()

    def _add_text(self, text: str, place: tuple[float, float], size: int, colour: Any) -> Any:
        return self.plotter.add_text(
            text, position=place, viewport=True, font_size=size, color=colour, font_file=_FONT
        )

    def _add_label(self, text: str, place: NDArray, size: int, side: str = "center") -> None:
        label = self.pyvista.Label(text, position=place, size=size)
        label.prop.color = INK
        label.prop.justification_horizontal, label.prop.justification_vertical = side, "center"
        _set_font(label.prop)
        self.plotter.add_actor(label, reset_camera=False)


def _set_font(text: Any) -> None:
    from vtkmodules.vtkCommonCore import VTK_FONT_FILE

    text.SetFontFamily(VTK_FONT_FILE)
    text.SetFontFile(_FONT)
