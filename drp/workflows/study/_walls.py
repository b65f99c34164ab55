"""What smooth walls add to a job on many cubes: one source for them all, which is stored."""

from dataclasses import replace
from typing import Any

from drp.errors import InputError
from drp.image._lazy import LazyArray
from drp.image._rock import Rock
from drp.image._subvolumes import Subvolume
from drp.image._walls.source import matches_its_scan
from drp.image._walls.surface import voxel_source, walls_of
from drp.simulate._settings import Settings
from drp.workflows.study._folder import CubeFolder, _labels_sha256, read_document

_ADVICE = "Segment the scan again, or give drp.Rock(rock.pores) for walls from the pores alone."


def wall_source(rock: Rock, solver: Settings) -> str:
    """``"labels"`` or ``"grey values"``: what the walls of the rock's cubes are drawn from."""
    if solver.walls == "voxel":
        return voxel_source(rock)
    return "labels" if rock._grey is None else "grey values"


def check_wall_source(rock: Rock, solver: Settings) -> None:
    """Refuse a rock that has parted from its scan, as only some of its cubes would notice."""
    if solver.walls == "voxel" or rock._grey is None or isinstance(rock.pores, LazyArray):
        return
    if not matches_its_scan(rock):
        raise InputError(f"The pores or the grey scan were changed after drp.segment. {_ADVICE}")


def cube_to_solve(cube: Subvolume, solver: Settings) -> Rock:
    """The cube in memory, as a rock of its own, so that its walls are freed with it."""
    rock = replace(cube._quick_rock)
    if solver.walls == "smooth" and walls_of(rock).notes:
        raise InputError(f"The subvolume's pores are not those of its grey scan. {_ADVICE}")
    return rock


def wall_record(folder: CubeFolder, record: str, rock: Rock, solver: Settings) -> dict[str, Any]:
    """What the folder stores of its smooth walls. Those that it was begun with must be the same."""
    if solver.walls == "voxel":
        return {}
    now = {"source": wall_source(rock, solver)}
    if rock._grey is not None:
        now["grey_sha256"] = _labels_sha256(rock._grey.data)
    file = folder.path / record
    before = read_document(file, "smooth_walls")["smooth_walls"] if file.exists() else now
    if before != now:
        change = f"its walls came from the {before['source']}, and now from the {now['source']}"
        if before["source"] == now["source"]:
            change = "the grey values of the scan have changed"
        raise InputError(
            f"The folder {folder.path} was begun on different input: {change}. Nothing was "
            "changed: choose another output folder, or give the same input."
        )
    return {"smooth_walls": now}
