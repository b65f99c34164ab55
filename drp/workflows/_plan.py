"""What a study is to do: its checked settings, its cubes and their cost."""

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from drp.errors import InputError
from drp.fractal._estimators import find_estimators
from drp.image._rock import Rock, check_axis, check_whole_number
from drp.image._spanning import spanning_subvolumes
from drp.image._subvolumes import Subvolume, grid_subvolumes, random_subvolumes
from drp.simulate._memory import Cost
from drp.simulate._problem import Settings
from drp.trends._laws import LAWS
from drp.workflows._cubes import cost_of_cubes, solver_settings
from drp.workflows._folder import CubeFolder

RECORD = "study.json"

_DEFAULT_COUNT = 30
_FEWEST = min(law.fewest_rows for law in LAWS.values())
# Pore sizes, box counts and throats: bytes at their peak, and seconds on one core, per voxel.
_MEASURING_BYTES = 8.3
_MEASURING_SECONDS = 1.5e-7
_BOX_COUNTING_BYTES = 3e6


@dataclass(frozen=True)
class StudySettings:
    """All that decides the table, besides the rock."""

    layout: str
    count: int
    size: int
    seed: int
    axis: int
    tolerance: float
    method: str
    max_iterations: int | None
    estimators: dict[str, str]
    # A cube cut from a rock does not join up with itself, so it is never periodic.
    boundary: str = "sealed"

    @property
    def needs_fields(self) -> bool:
        return any(each.needs_fields for each in find_estimators(self.estimators))


@dataclass(frozen=True, eq=False)
class Plan:
    """``cost`` is that of one cube. Making a plan solves nothing and writes nothing."""

    rock: Rock
    settings: StudySettings
    cubes: list[Subvolume]
    cost: Cost
    folder: CubeFolder | None

    def seconds_per_cube(self) -> float:
        return self.cost.seconds + _MEASURING_SECONDS * self.settings.size**3

    def check_memory(self, room: tuple[int, str] | None = None) -> None:
        """Refuse cubes that cannot fit here, or in the given bytes of some other place."""
        subject = f"a subvolume of {self.settings.size}³ voxels"
        self.cost.check(subject, "A size of up to {edge} would fit.", room)


def plan_study(
    rock: Rock,
    *,
    count: int | None,
    size: int,
    seed: int,
    axis: int,
    out: str | os.PathLike[str] | None,
    layout: str,
    d_f: str,
    d_t: str,
    tolerance: float,
    method: str,
    max_iterations: int | None,
    threads: int | None,
) -> Plan:
    """Check the arguments of ``run_study``, and choose the cubes."""
    seed, axis = check_whole_number(seed, "seed", least=0), check_axis(axis)
    estimators = {"d_f": d_f, "d_t": d_t}
    find_estimators(estimators)
    solver = solver_settings(tolerance, method, max_iterations, threads)
    cubes = _choose_cubes(rock, layout, count, size, seed)
    settings = StudySettings(
        layout=layout,
        count=len(cubes),
        size=cubes[0].size,
        seed=seed,
        axis=axis,
        tolerance=float(tolerance),
        method=method,
        max_iterations=max_iterations and int(max_iterations),
        estimators=estimators,
    )
    folder = None
    if out is not None:
        folder = CubeFolder(out, RECORD, rock, asdict(settings), extensible=layout == "random")
    return Plan(rock, settings, cubes, _cost(cubes, settings, solver, threads), folder)


def study_options(settings: StudySettings) -> dict[str, Any]:
    """The settings as arguments of ``run_study``, which are also options of the command."""
    options = asdict(settings) | settings.estimators
    unwanted = ("estimators", "boundary", *(["count"] if settings.layout == "grid" else []))
    return {name: value for name, value in options.items() if name not in unwanted}


def _cost(
    cubes: list[Subvolume], settings: StudySettings, solver: Settings, threads: int | None
) -> Cost:
    keeps = "images" if settings.needs_fields else "nodes"
    cost = cost_of_cubes(cubes, settings.axis, solver, keeps, threads)
    return replace(cost, least_per_voxel=_MEASURING_BYTES + _BOX_COUNTING_BYTES / settings.size**3)


def _choose_cubes(
    rock: Rock, layout: str, count: int | None, size: int, seed: int
) -> list[Subvolume]:
    if layout in ("random", "spanning"):
        count = _DEFAULT_COUNT if count is None else count
        choose = random_subvolumes if layout == "random" else spanning_subvolumes
        cubes = choose(rock, count=count, size=size, seed=seed)
        fix = "Raise the count."
    elif layout == "grid":
        if count is not None:
            raise InputError("A grid takes every cube that fits: leave out the count.")
        cubes = grid_subvolumes(rock, size=size)
        fix = "Choose a smaller size, or the random layout."
    else:
        raise InputError(f"The layout must be 'random', 'spanning' or 'grid', not {layout!r}.")
    if len(cubes) < _FEWEST:
        raise InputError(
            f"Too few points for a fit: a trend needs at least {_FEWEST} subvolumes, and this "
            f"study would have {len(cubes)}. {fix}"
        )
    return cubes
