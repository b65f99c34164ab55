"""A drainage and its relative permeabilities, each with the folder that it is written to."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from drp._checks import check_number
from drp._files import FilePath
from drp.errors import InputError
from drp.image._volume import Volume
from drp.simulate.two_phase import _drainage, _relative_permeability
from drp.simulate.two_phase._drainage_result import Drainage
from drp.simulate.two_phase._relative_permeability_result import RelativePermeability
from drp.workflows._output import check_free, extends, write_folder


@extends(_drainage.drainage)
def drainage(
    *arguments: Any, out: FilePath | None = None, save_phases: Iterable[float] = (), **options: Any
) -> Drainage:
    """out: A new or empty folder for drainage.csv, drainage.json and drainage.png.
    save_phases: Saturations, 0–1. The image of the phases nearest each goes there as a TIFF.
    """
    wanted = save_phases if isinstance(save_phases, Iterable) else [save_phases]
    saturations = [check_number(each, "saturation to save", least=0, most=1) for each in wanted]
    if saturations and out is None:
        raise InputError("save_phases writes images into a folder: give out too.")
    check_free(out)
    result = _drainage.drainage(*arguments, **options)
    if out is not None:
        from drp.viz._style import png
        from drp.viz.scan._two_phase import drainage_figure

        files: dict[str, Any] = {"drainage.csv": result.table, "drainage.json": result}
        files["drainage.png"] = png(drainage_figure(result), 200)
        for step in (result._step(None, None, saturation) for saturation in saturations):
            name = f"phases-step{step}-saturation{result.saturation[step]:.3f}.tif"
            files[name] = partial(_write_phases, result, step)
        write_folder(out, files)
    return result


@extends(_relative_permeability.relative_permeability)
def relative_permeability(
    *arguments: Any, out: FilePath | None = None, **options: Any
) -> RelativePermeability:
    """out: A new or empty folder for the tables, the JSON record and the figure."""
    check_free(out)
    result = _relative_permeability.relative_permeability(*arguments, **options)
    if out is not None:
        from drp.viz._style import png
        from drp.viz.scan._two_phase import relative_permeability_figure

        files = {
            "relative-permeability.csv": result.table,
            "relative-permeability.json": result,
            "relative-permeability.png": png(relative_permeability_figure(result), 200),
            "drainage.csv": result.drainage.table,
        }
        write_folder(out, files)
    return result


def _write_phases(result: Drainage, step: int, file: Path) -> None:
    from drp.io.export._volume import write_volume

    write_volume(file, Volume(result.phases(step), result.voxel_size))
