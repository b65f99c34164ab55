"""The folders of a drainage and of its relative permeabilities."""

from collections.abc import Iterable
from pathlib import Path

from drp._files import write_whole
from drp.image._volume import Volume
from drp.io.export._volume import write_volume
from drp.io.tables._write import write_table
from drp.simulate.two_phase._drainage_result import Drainage
from drp.simulate.two_phase._relative_permeability_result import RelativePermeability
from drp.viz.scan._two_phase import drainage_figure, relative_permeability_figure


def write_drainage(
    result: Drainage, folder: Path, record: str, saturations: Iterable[float]
) -> None:
    """Write the table, the JSON ``record``, the figure, and the phases near each saturation."""
    _write_numbers(result, folder, "drainage", record)
    drainage_figure(result).savefig(folder / "drainage.png", dpi=200)
    for step in sorted({result._step(None, None, saturation) for saturation in saturations}):
        name = f"phases-step{step}-saturation{result.saturation[step]:.3f}.tif"
        write_volume(folder / name, Volume(result.phases(step), result.voxel_size))


def write_relative_permeability(result: RelativePermeability, folder: Path, record: str) -> None:
    """Write its table and that of its drainage, the JSON ``record`` and the figure."""
    _write_numbers(result, folder, "relative-permeability", record)
    write_table(result.drainage.table, folder / "drainage.csv")
    relative_permeability_figure(result).savefig(folder / "relative-permeability.png", dpi=200)


def _write_numbers(
    result: Drainage | RelativePermeability, folder: Path, name: str, record: str
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_table(result.table, folder / f"{name}.csv")
    write_whole(folder / f"{name}.json", f"{record}\n".encode())
