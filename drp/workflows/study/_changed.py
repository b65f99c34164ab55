"""The changed copies of a study's cubes, by which it spans a range of porosity."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from drp._checks import check_choice, is_number
from drp._notes import Doubt
from drp.errors import InputError, ResolutionWarning
from drp.image._connectivity import connected_voxels
from drp.image._phases import PORE
from drp.image._rock import Rock
from drp.image._subvolumes import Subvolume
from drp.image._throat import smooth_throat
from drp.image._walls.cement import PROCESSES, Cement
from drp.image._walls.refine import refined_walls
from drp.image._walls.surface import Walls, walls_of, with_walls
from drp.simulate._settings import CUBES, Settings
from drp.simulate.flow._permeability import solve_flow

DEFAULT_PROCESS = "mixed"
_LOWEST, _HIGHEST = 0.005, 0.6
# The smooth walls give k to a few per cent through throats of so many voxels.
_RESOLVED_THROAT = 3
_MOST_PARTS, _LONGEST_EDGE = 3, 384
_ROUGH = 0.05
BYTES_PER_FINE_VOXEL = 9


@dataclass(frozen=True)
class Change:
    """The porosities that the copies span, and how their walls move."""

    low: float
    high: float
    process: str

    @classmethod
    def of(cls, porosity_range: Any, process: str | None) -> "Change | None":
        if porosity_range is None:
            if process is not None:
                raise InputError("A process changes the porosity, so give a porosity range too.")
            return None
        ends = list(porosity_range) if isinstance(porosity_range, tuple | list | np.ndarray) else []
        if not (
            len(ends) == 2
            and all(map(is_number, ends))
            and _LOWEST <= ends[0] < ends[1] <= _HIGHEST
        ):
            raise InputError(
                f"The porosity range must be a lower and a higher fraction from {_LOWEST} to "
                f"{_HIGHEST}, such as (0.03, 0.30), not {porosity_range!r}."
            )
        chosen = check_choice(DEFAULT_PROCESS if process is None else process, "process", PROCESSES)
        return cls(float(ends[0]), float(ends[1]), chosen)

    def record(self) -> dict[str, Any]:
        return {"porosity_range": [self.low, self.high], "process": self.process}

    def with_copies(self, cubes: list[Subvolume]) -> list[Subvolume]:
        """Each cube, followed by its copy. More cubes do not change the first ones' copies."""
        paired: list[Subvolume] = []
        for index, cube in enumerate(cubes):
            porosity = self.low * (self.high / self.low) ** _spread(index)
            paired += [cube, ChangedCube(cube.origin, cube.size, cube._cube, porosity, index)]
        return paired


def _spread(index: int) -> float:
    """0, 1, then 1/2, 1/4, 3/4 and so on (van der Corput 1935)."""
    bits = f"{index - 1:b}"
    return index if index < 2 else int(bits[::-1], 2) / 2 ** len(bits)


@dataclass(frozen=True, eq=False)
class ChangedCube(Subvolume):
    """A cube that is to be changed to this porosity. It is the ``number``-th of the study."""

    porosity: float
    number: int


def study_solver(options: Mapping[str, Any], porosity_range: Any) -> Settings:
    """A wall that moves by less than a voxel is a smooth one."""
    if porosity_range is None:
        return CUBES.settings(options)
    if options.get("walls", "smooth") != "smooth" or options.get("method") == "stepping":
        raise InputError(
            "A porosity range moves the walls by less than a voxel, so it needs smooth walls and "
            "the steady method. Leave out walls and method."
        )
    return CUBES.settings({**options, "walls": "smooth"})


def rows_per_cube(record: Mapping[str, Any]) -> int:
    return 2 if "porosity_range" in record else 1


def most_parts(size: int) -> int:
    return max(min(_MOST_PARTS, _LONGEST_EDGE // size), 1)


@dataclass(frozen=True)
class Lattices:
    """A changed rock, on the scan's voxels and on the ``fine`` ones that its throats need.

    ``parts`` is the number of fine voxels to a voxel's edge.
    """

    rock: Rock
    fine: Rock
    parts: int

    @classmethod
    def of(cls, walls: Walls, edge: float | None, parts: int) -> "Lattices":
        rock = with_walls(Rock(walls.pores, edge), walls)
        if parts == 1:
            return cls(rock, rock, 1)
        fine = refined_walls(walls, parts)
        return cls(rock, with_walls(Rock(fine.pores, edge and edge / parts), fine), parts)


def is_unresolved(rock: Rock, axis: int) -> bool:
    """Whether a rock that is blocked on its lattice would be open with half a voxel more."""
    return bool(connected_voxels(walls_of(rock).moved(0.5).pores, axis, "sealed"))


class Copy:
    """The changed copy of one cube. ``throat`` is in the scan's voxels, and 0 if they show none."""

    def __init__(self, cube: ChangedCube, process: str, axis: int) -> None:
        self._cube, self._process, self._axis = cube, process, axis
        self._walls = scanned = walls_of(cube.rock)
        self._cement = Cement(scanned) if scanned.depth.min() < 0 < scanned.depth.max() else None
        walls = self._changed(process)
        self.throat = smooth_throat(walls.depth, axis, "sealed")
        parts = min(math.ceil(_RESOLVED_THROAT / max(self.throat, 1)), most_parts(cube.size))
        self.lattices = Lattices.of(walls, cube.rock.voxel_size, parts)

    def _changed(self, process: str) -> Walls:
        return self._cement.to(self._cube.porosity, process) if self._cement else self._walls

    def rival(self, solver: Settings) -> dict[str, float]:
        """k in voxel² under one other process. The copies take the others in turn."""
        side = int(self._cube.porosity > self._walls.porosity)
        own = PROCESSES[self._process][side]
        others = [name for name in ("uniform", "proportional") if PROCESSES[name][side] != own]
        # Neighbours in number lie far apart in porosity, so pairs would keep to one half of it.
        name = others[self._cube.number.bit_count() % len(others)]
        lattices = Lattices.of(self._changed(name), None, self.lattices.parts)
        rough = replace(solver, tolerance=max(_ROUGH, solver.tolerance), max_iterations=None)
        flow = solve_flow(lattices.fine, self._axis, rough, throats=False)
        return {f"k_voxel_{name}": flow.k_voxel / lattices.parts**2}

    def labelled(self, rock: Rock) -> Rock:
        """The changed rock with the scan's labels. Cement is of the nearest solid."""
        from scipy import ndimage

        scanned = self._cube.rock
        if scanned.labels is None or scanned.phases is None:
            return rock
        nearest = ndimage.distance_transform_edt(scanned.pores, None, False, True)
        labels = scanned.labels[tuple(nearest)]
        labels[rock.pores] = next(label for label, name in scanned.phases.items() if name == PORE)
        return with_walls(replace(rock, labels=labels, phases=scanned.phases), walls_of(rock))


def change_columns(scanned_porosity: float, **changed: Any) -> dict[str, Any]:
    """What a study over a range adds to each row. Without more, that of a scanned cube."""
    unchanged = {"changed": False, "scanned_porosity": scanned_porosity, "lattice_parts": 1}
    rivals = {"k_voxel_uniform": math.nan, "k_voxel_proportional": math.nan}
    return unchanged | {"unresolved": False} | rivals | changed


def change_notes(settings: Mapping[str, Any], table: pd.DataFrame) -> Iterator[str]:
    if "changed" not in table:
        return
    changed, scanned = table[table["changed"]], table["scanned_porosity"]
    yield (
        f"The scan shows only porosities from {scanned.min():.3f} to {scanned.max():.3f}. The rest "
        f"of the trend comes from {len(changed)} changed copies of the subvolumes, whose walls "
        f"were moved by the {settings['process']} process. That is a model of cement and "
        "dissolution, and a poor one where compaction, clay or grain size sets the porosity. The "
        "bands include what the other processes give, and a few plugs can anchor the trend's level."
    )
    if unresolved := int(table["unresolved"].sum()):
        yield Doubt(
            f"In {unresolved} blocked subvolume(s) the throats are just too narrow for the "
            "lattice. They are taken to be tight, and not to be closed.",
            ResolutionWarning,
        )
