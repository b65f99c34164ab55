"""What a study is to do: its checked settings, its cubes and their cost."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from drp._checks import check_axis, check_choice, check_whole_number
from drp.errors import InputError
from drp.fractal._estimators import find_estimators
from drp.image._phases import label_names, with_every_label
from drp.image._rock import Rock
from drp.image._spanning import spanning_subvolumes
from drp.image._subvolumes import Subvolume, grid_subvolumes, random_subvolumes
from drp.simulate._memory import Cost, rough_porosity
from drp.simulate._micro import MicroLabels, MicroPhases
from drp.simulate._settings import Settings
from drp.simulate.conduction._formation_factor import checked_conductors
from drp.simulate.flow._problem import checked_micro
from drp.trends._laws import LAWS
from drp.workflows.study._changed import BYTES_PER_FINE_VOXEL, Change, most_parts, rows_per_cube
from drp.workflows.study._cubes import cost_of_cubes, sampled_rocks
from drp.workflows.study._folder import CubeFolder, as_begun
from drp.workflows.study._properties import OPTIONS, PROPERTIES
from drp.workflows.study._properties.choice import (
    PropertyChoice,
    as_flags,
    asked_properties,
    chosen_properties,
    micro_options,
)
from drp.workflows.study._properties.record import ByLabel, Options, by_label, with_labels
from drp.workflows.study._side_by_side import Sharing
from drp.workflows.study._walls import check_wall_source

RECORD = "study.json"

_DEFAULT_COUNT = 30
_FEWEST = min(law.fewest_rows for law in LAWS.values())
# Pore sizes, box counts and throats: bytes at their peak, and seconds on one core, per voxel.
_MEASURING_BYTES = 7.6
_MEASURING_SECONDS = 7e-8
_SMOOTH_THROAT_SECONDS = 1e-7
_BOX_COUNTING_BYTES = 2.6e6
# Above this, the throats of a changed cube seldom need the finest lattice.
_TIGHT_POROSITY = 0.1


@dataclass(frozen=True)
class StudySettings:
    """All that decides the table, besides the rock."""

    layout: str
    count: int
    size: int
    seed: int
    axis: int
    solver: Settings
    estimators: dict[str, str]
    micro: Options
    properties: dict[str, Options]
    # For another job than a study: what makes the row of a cube.
    measure: Callable[[Any, "StudySettings"], dict[str, Any]] | None = None
    change: Change | None = None

    def record(self) -> dict[str, Any]:
        """As study.json holds them, where a study of plain flow has no trace of the additions."""
        cubes = {name: getattr(self, name) for name in ("layout", "count", "size", "seed", "axis")}
        flow = {"estimators": self.estimators, "boundary": self.solver.boundary}
        added = {name: value for name in ("micro", "properties") if (value := getattr(self, name))}
        change = self.change.record() if self.change else {}
        return cubes | self.solver.record() | flow | added | change

    @property
    def needs_labels(self) -> bool:
        """Whether the table depends on more of the rock than its pores."""
        return not set(self.micro).union(*_by_phase(self.properties)) <= {"pore", "solid"}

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
    seconds_for_properties: float = 0

    def sharing(self, count: int) -> Sharing:
        """How so many of the cubes would share this machine."""
        voxels, threads = self.settings.size**3, self.settings.solver.threads
        return Sharing.of(count, voxels, self.cost.bytes, threads)

    def seconds_per_cube(self, threads: int | None = None) -> float:
        """With the threads of the settings, or with so many."""
        solver = replace(self.cost.settings, threads=threads or self.cost.settings.threads)
        smooth = self.settings.solver.walls == "smooth"
        measuring = (_MEASURING_SECONDS + _SMOOTH_THROAT_SECONDS * smooth) * self.settings.size**3
        flow = replace(self.cost, settings=solver).seconds
        # The properties were costed on all threads, and are taken to slow down as the flow does.
        slower = flow / self.cost.seconds if self.cost.seconds else 1
        return flow + measuring + slower * self.seconds_for_properties

    def check_memory(self, room: tuple[int, str] | None = None) -> None:
        """Refuse cubes that cannot fit here, or in the given bytes of some other place."""
        subject = f"a subvolume of {self.settings.size}³ voxels"
        self.cost.check(subject, "A size of up to {edge} would fit.", room)


def plan_study(
    rock: Rock,
    solver: Settings,
    *,
    count: int | None,
    size: int,
    seed: int,
    axis: int,
    out: str | os.PathLike[str] | None,
    layout: str,
    d_f: str,
    d_t: str,
    micro: MicroLabels | None,
    properties: PropertyChoice | None,
    porosity_range: Any = None,
    process: str | None = None,
) -> Plan:
    """Check the arguments of ``run_study``, and choose the cubes."""
    seed, axis = check_whole_number(seed, "seed", least=0), check_axis(axis)
    rock = as_begun(rock, out, RECORD)
    estimators = {"d_f": d_f, "d_t": d_t}
    find_estimators(estimators)
    asked, change = asked_properties(properties), Change.of(porosity_range, process)
    if change and micro:
        raise InputError(
            "A porosity range moves the walls of the open pores, and cannot change micro-porous "
            "labels. Leave out one of the two."
        )
    if micro or any(value is not None for value in _by_phase(asked)):
        # A cube may lack some of the labels, so they are listed once for all.
        rock = with_every_label(rock)
        if rock.labels is not None and not rock.phases:
            rock = replace(rock, phases=label_names(rock))
    porous, chosen = micro_options(rock, micro), chosen_properties(rock, asked)
    cubes = _choose_cubes(rock, layout, count, size, seed)
    if solver.walls == "smooth":
        checked_micro(rock, micro, solver)
        if "formation_factor" in chosen:
            checked_conductors(rock, by_label(chosen["formation_factor"]["conductivity"]), solver)
        check_wall_source(rock, solver)
    settings = StudySettings(
        layout=layout,
        count=len(cubes),
        size=cubes[0].size,
        seed=seed,
        axis=axis,
        solver=solver,
        estimators=estimators,
        micro=porous,
        properties=chosen,
        change=change,
    )
    folder = None
    if out is not None:
        folder = CubeFolder(
            out,
            RECORD,
            rock,
            settings.record(),
            extensible=layout == "random",
            uses_labels=settings.needs_labels,
            rows_per_cube=rows_per_cube(settings.record()),
        )
    cost = _cost(cubes, settings)
    per_voxel, seconds = _cost_of_properties(cubes, settings, cost)
    cost = replace(cost, least_per_voxel=max(cost.least_per_voxel, per_voxel))
    return Plan(
        rock, settings, change.with_copies(cubes) if change else cubes, cost, folder, seconds
    )


def study_arguments(record: Mapping[str, Any]) -> dict[str, Any]:
    """Stored settings as arguments of ``run_study``."""
    properties = {name: with_labels(each) for name, each in record.get("properties", {}).items()}
    added = {"micro": by_label(record.get("micro", {})) or None, "properties": properties or None}
    return _flow_options(record) | added


def command_options(settings: StudySettings) -> dict[str, Any]:
    """The settings as options of ``drp study``."""
    return _flow_options(settings.record()) | as_flags(settings.micro, settings.properties)


def _flow_options(record: Mapping[str, Any]) -> dict[str, Any]:
    options = {**record, **record["estimators"]}
    unwanted = {"estimators", "boundary", "micro", "properties"}
    unwanted |= {"count"} if record["layout"] == "grid" else set()
    return {name: value for name, value in options.items() if name not in unwanted}


def _by_phase(properties: Mapping[str, Options]) -> list[Any]:
    """The values of those options that go by phase."""
    given = (item for options in properties.values() for item in options.items())
    return [value for key, value in given if isinstance(OPTIONS[key], ByLabel)]


def _cost(cubes: list[Subvolume], settings: StudySettings) -> Cost:
    keeps = "images" if settings.needs_fields else "nodes"
    cost = cost_of_cubes(cubes, settings.axis, settings.solver, keeps)
    if settings.micro:
        rocks = sampled_rocks(cubes)
        flowing = MicroPhases.of(rocks[0], by_label(settings.micro)).flowing
        if flowing.phases:
            share = max(rough_porosity(rock.pores) + flowing.share(rock) for rock in rocks)
            cost = replace(cost, porosity=share, micro_porous=True)
    if settings.change:
        # A copy is either at its most porous, or tight and on a finer lattice.
        parts = most_parts(settings.size)
        tight = replace(cost, porosity=min(cost.porosity, _TIGHT_POROSITY) * parts**3)
        finest = tight.bytes / settings.size**3 + BYTES_PER_FINE_VOXEL * parts**3
        porosity = max(cost.porosity, settings.change.high)
        return replace(cost, porosity=porosity, least_per_voxel=finest)
    return replace(cost, least_per_voxel=_MEASURING_BYTES + _BOX_COUNTING_BYTES / settings.size**3)


def _cost_of_properties(
    cubes: list[Subvolume], settings: StudySettings, flow: Cost
) -> tuple[float, float]:
    """Bytes per voxel and seconds for one cube. The properties are solved one after another."""
    per_voxel = seconds = 0.0
    for name, options in settings.properties.items():
        cost = partial(PROPERTIES[name].cost, **with_labels(options))
        most, longest = np.max([cost(rock, flow) for rock in sampled_rocks(cubes)], axis=0).tolist()
        per_voxel, seconds = max(per_voxel, most + flow.extra_per_voxel), seconds + longest
    return per_voxel, seconds


def _choose_cubes(
    rock: Rock, layout: str, count: int | None, size: int, seed: int
) -> list[Subvolume]:
    if check_choice(layout, "layout", ("random", "spanning", "grid")) != "grid":
        count = _DEFAULT_COUNT if count is None else count
        choose = random_subvolumes if layout == "random" else spanning_subvolumes
        cubes = choose(rock, count=count, size=size, seed=seed)
        fix = "Raise the count."
    else:
        if count is not None:
            raise InputError("A grid takes every cube that fits: leave out the count.")
        cubes = grid_subvolumes(rock, size=size)
        fix = "Choose a smaller size, or the random layout."
    if len(cubes) < _FEWEST:
        raise InputError(
            f"Too few points for a fit: a trend needs at least {_FEWEST} subvolumes, and this "
            f"study would have {len(cubes)}. {fix}"
        )
    return cubes
