"""A drainage and its relative permeabilities, each with the folder that it is written to."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal, Unpack

from drp._checks import check_number
from drp._files import FilePath
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import RockLike
from drp.image._volume import Volume
from drp.simulate._settings import TWO_PHASES, Keywords
from drp.simulate.two_phase import _drainage, _relative_permeability
from drp.simulate.two_phase._drainage_result import Drainage
from drp.simulate.two_phase._relative_permeability_result import RelativePermeability
from drp.workflows._output import check_free, write_folder


def drainage(
    rock: RockLike,
    axis: int = 0,
    *,
    fluids: Literal["air-water", "oil-water", "mercury"] = "air-water",
    tension: float | None = None,
    contact_angle: float | None = None,
    all_faces: bool = False,
    trapping: bool = False,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    out: FilePath | None = None,
    save_phases: Iterable[float] = (),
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
        out: A new or empty folder for drainage.csv, drainage.json and drainage.png.
        save_phases: Saturations, 0–1. The image of the phases nearest each goes there as a TIFF.

    Returns:
        For each step, the wetting saturation (0–1), the radius in voxels and, with a voxel size,
        the capillary pressure in Pa.

    Examples:
        Air enters a duct 12 µm wide as a ball of radius 6 µm, at 2 · 0.072/6e-6 = 24 kPa:

        >>> import numpy as np
        >>> import drp
        >>> duct = np.zeros((30, 16, 16), bool)
        >>> duct[:, 2:14, 2:14] = True
        >>> curve = drp.drainage(duct, voxel_size="1 um")
        >>> print(f"{curve.pressure[curve.breakthrough_step]:.0f} Pa")
        24000 Pa
    """
    wanted = save_phases if isinstance(save_phases, Iterable) else [save_phases]
    saturations = [check_number(each, "saturation to save", least=0, most=1) for each in wanted]
    if saturations and out is None:
        raise InputError("save_phases writes images into a folder: give out too.")
    check_free(out)
    result = _drainage.drainage(
        rock,
        axis,
        fluids=fluids,
        tension=tension,
        contact_angle=contact_angle,
        all_faces=all_faces,
        trapping=trapping,
        pore_value=pore_value,
        voxel_size=voxel_size,
    )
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


@TWO_PHASES.keywords
def relative_permeability(
    rock: RockLike,
    axis: int = 0,
    *,
    saturations: int | Iterable[float] = 10,
    fluids: Literal["air-water", "oil-water", "mercury"] = "air-water",
    tension: float | None = None,
    contact_angle: float | None = None,
    trapping: bool = False,
    film_conductivity: float = 0.0,
    pore_value: PoreValue = None,
    voxel_size: float | str | None = None,
    out: FilePath | None = None,
    **options: Unpack[Keywords],
) -> RelativePermeability:
    """The relative permeability of both phases, and the resistivity index, along a `drainage`.

    At each saturation, `permeability` is solved on each phase with the other taken as solid, and
    `formation_factor` on the wetting phase. That assumes capillary-dominated flow: the menisci do
    not move, and neither phase drags the other.

    The image holds no wetting film thinner than a voxel, so the wetting phase is cut off sooner
    than in a rock, and Archie's n comes out high. A ``ResolutionWarning`` says so.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        axis: The NumPy axis of the drainage, the flow and the current. The four sides are sealed.
        saturations: How many steps of the drainage to solve, spread evenly in saturation from its
            first to its last. Or the wetting saturations that are wanted, 0–1: the nearest step to
            each is solved, once.
        fluids: ``"air-water"``, ``"oil-water"`` or ``"mercury"``, as in `drainage`. The fluids,
            tension and angle set only the pressures.
        tension: As in `drainage`, in N/m.
        contact_angle: As in `drainage`, in degrees. Whatever it is, the wetting phase is the one
            that conducts: an angle above 90 does not give the index of an oil-wet rock.
        trapping: Whether the wetting phase stays where it is cut off from the outlet.
        film_conductivity: The conductivity of the drained voxels that touch the solid, over the
            brine's: roughly a film's thickness over the voxel size. It changes only the index.
        pore_value: The label of the pores in a labelled image, or a list of several.
        voxel_size: Metres, or text with a unit. The ratios do not depend on it.
        out: A new or empty folder for the tables, the JSON record and the figure.
        **options: The solver's options, such as ``tolerance`` and ``threads``.

    Returns:
        For each saturation that was solved, the relative permeability of each phase (0–1) and the
        resistivity index.
    """
    check_free(out)
    result = _relative_permeability.relative_permeability(
        rock,
        axis,
        saturations=saturations,
        fluids=fluids,
        tension=tension,
        contact_angle=contact_angle,
        trapping=trapping,
        film_conductivity=film_conductivity,
        pore_value=pore_value,
        voxel_size=voxel_size,
        **options,
    )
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
