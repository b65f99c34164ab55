"""Whether VTK can draw on this machine, and what stands in for a plotter where it cannot."""

import functools
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from drp._extras import import_extra

NO_RENDERER = (
    "3D scenes need OpenGL, which does not work on this machine, so a 2D figure stands in. On "
    "Debian or Ubuntu, 'apt install libegl1 libgl1-mesa-dri' brings a software renderer."
)
_WINDOWLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
_PATIENCE = 120  # seconds
_FIGURE: dict[str, Any] = {"figsize": (11, 4.4), "dpi": 130, "layout": "constrained"}

# Without OpenGL, VTK ends the process instead of raising. So a child tries first.
_TRIAL = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkFiltersSources import vtkPlaneSource
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkRenderer, vtkRenderWindow

square, mapper, actor, renderer = vtkPlaneSource(), vtkPolyDataMapper(), vtkActor(), vtkRenderer()
mapper.SetInputConnection(square.GetOutputPort())
actor.SetMapper(mapper)
renderer.AddActor(actor)
window, pixel = vtkRenderWindow(), vtkUnsignedCharArray()
window.SetOffScreenRendering(1)
window.SetSize(32, 32)
window.AddRenderer(renderer)
window.Render()
window.GetPixelData(16, 16, 16, 16, 1, pixel, 0)
if pixel.GetValue(0) > 100:
    print(window.GetClassName())
"""


def import_pyvista() -> Any:
    return import_extra("pyvista", extra="viz", purpose="A 3D scene")


@functools.cache
def working_window() -> str | None:
    """The name of the VTK window class that can draw here, or None."""
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    words = trial.stdout.decode(errors="replace").split()
    return words[-1] if trial.returncode == 0 and words and words[-1].startswith("vtk") else None


def has_screen() -> bool:
    return working_window() not in (None, *_WINDOWLESS)


def new_plotter(pyvista: Any, **options: Any) -> Any:
    """A plotter on the window that is known to work, which spares VTK's complaints of the rest."""
    variable = "VTK_DEFAULT_OPENGL_WINDOW"
    if has_screen() or variable in os.environ:
        return pyvista.Plotter(**options)
    os.environ[variable] = str(working_window())
    try:
        return pyvista.Plotter(**options)
    finally:
        del os.environ[variable]


class FlatScene:
    """A 2D figure with the three methods of a plotter that a script is likely to call."""

    def __init__(self, draw: Callable[[Figure], None]) -> None:
        self._draw = draw

    def show(self, *, screenshot: Any = None, **_: Any) -> None:
        """Show the figure through pyplot."""
        from matplotlib import pyplot

        if isinstance(screenshot, str | os.PathLike):
            self.screenshot(screenshot)
        self._draw(pyplot.figure(**_FIGURE))
        pyplot.show()

    def screenshot(self, filename: Any = None, **_: Any) -> NDArray[np.uint8]:
        """The figure as an RGB array, also saved if a name is given."""
        canvas = FigureCanvasAgg(Figure(**_FIGURE))
        self._draw(canvas.figure)
        if filename:
            canvas.figure.savefig(filename)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3]

    def close(self) -> None:
        """There is nothing to release."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"This scene is no PyVista plotter, and has no {name}. {NO_RENDERER}")
