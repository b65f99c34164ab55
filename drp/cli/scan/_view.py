"""drp view and drp export."""

from typing import Any

import click

import drp
from drp._files import as_target, check_replaceable
from drp.cli._console import plain_console, say
from drp.cli._help import command
from drp.cli._options import axis_option, solver_flags, take_solver, was_given
from drp.cli.scan._read_options import load_scan, read_options
from drp.cli.scan._segment_options import load_rock, segment_options
from drp.simulate._settings import CUBES

_SCENES = ("pores", "cutaway", "slices", "connectivity", "streamlines", "pressure")

_overwrite = click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")


@command("drp view berea.tif --pore-value 0 --scene streamlines --out flow.png", title="Scene")
@read_options
@segment_options
@click.option("--scene", type=click.Choice(_SCENES), default="pores", help="What to show.")
@click.option("--out", metavar="FILE", help="A .png file to write, in place of opening a window.")
@_overwrite
@axis_option
@solver_flags(CUBES)
@plain_console()
def view(scene: str, out: str | None, overwrite: bool, **options: Any) -> None:
    """Show a scan in 3D, in a window or as a picture.

    VOLUME is a scan, as for drp permeability. The streamlines and the pressure solve the flow
    first. The cutaway and the slices show the scan as it is, unless an option says how to segment.
    """
    from drp.viz.scan._renderer import has_screen, import_pyvista

    if out is not None:
        check_replaceable(as_target(out, (".png",)), overwrite=overwrite)
    import_pyvista()
    if out is None and not has_screen():
        raise drp.InputError("No 3D window can be opened here. Write a picture: --out view.png.")

    solver = {"axis": options.pop("axis")} | take_solver(CUBES, options)
    shown = _load(options, as_scanned=scene in ("cutaway", "slices"))
    if scene in ("streamlines", "pressure"):
        shown = _solve(shown, solver)
    arguments = [shown, solver["axis"]] if scene == "connectivity" else [shown]
    plotter = getattr(drp, f"view_{scene}")(*arguments, screenshot=out)
    if out is None:
        plotter.show()
    else:
        plotter.close()
        print(f"Written to {out}")


@command(
    "drp export berea.tif --pore-value 0 --flow --out flow.vti",
    "drp export berea.tif --pore-value 0 --out pores.stl",
    title="What to write",
)
@read_options
@segment_options
@click.option("--out", metavar="FILE", required=True, help="A .vti volume or an .stl surface.")
@click.option("--flow", is_flag=True, help="For .vti: solve, and add velocity and pressure.")
@click.option(
    "--phase", type=click.Choice(["pore", "solid"]), help="For .stl: its inside.  [default: pore]"
)
@click.option(
    "--unit",
    type=click.Choice(["m", "mm", "um", "voxel"]),
    help="For .stl: its unit.  [default: m, or voxel with no voxel size]",
)
@_overwrite
@axis_option
@solver_flags(CUBES)
@plain_console()
def export(out: str, flow: bool, overwrite: bool, **options: Any) -> None:
    """Write a scan or its flow for ParaView, or its surface as STL.

    VOLUME is a scan, as for drp permeability. A .vti file without --flow holds the scan as it
    is, unless an option says how to segment. x, y and z are the NumPy axes 2, 1 and 0.
    """
    target = check_replaceable(as_target(out, (".vti", ".stl")), overwrite=overwrite)
    solver = {"axis": options.pop("axis")} | take_solver(CUBES, options)
    surface = {name: value for name in ("phase", "unit") if (value := options.pop(name))}
    is_surface = target.suffix.lower() == ".stl"
    if flow if is_surface else surface:
        raise drp.InputError("--flow is for a .vti file; --phase and --unit are for an .stl file.")

    image = _load(options, as_scanned=not (flow or is_surface))
    if is_surface:
        drp.write_stl(target, image, overwrite=overwrite, **surface)
    elif flow:
        rock = image.crop()
        drp.write_vti(
            target, _solve(rock, solver), arrays={"pores": rock.pores}, overwrite=overwrite
        )
    else:
        drp.write_vti(target, image, overwrite=overwrite)
    print(f"Written to {target}")


def _load(options: dict[str, Any], *, as_scanned: bool) -> Any:
    """The rock; or the scan, if that will do and no option says how to segment it."""
    # An empty command with just the segment options lists their names.
    names = [option.name for option in click.command()(segment_options(lambda: None)).params]
    if as_scanned and not any(was_given(name or "") for name in names):
        return load_scan(**options)[0]
    return load_rock(**options)[0]


def _solve(rock: "drp.Rock", solver: dict[str, Any]) -> "drp.Flow":
    say(f"Solving the flow along axis {solver['axis']}, for 1 Pa and 1 mPa s.")
    return drp.permeability(rock, fields=True, **solver)
