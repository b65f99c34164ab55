"""Relative permeability and the resistivity index, by solving on each phase of a drainage."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from drp._checks import check_axis, check_whole_number, is_number
from drp._notes import warn_of
from drp._progress import progress_bar
from drp.errors import InputError
from drp.image._labels import PoreValue
from drp.image._rock import Rock, RockLike, as_rock, loaded
from drp.simulate._memory import checked_cost, cost_of
from drp.simulate._settings import TIGHTEST_TOLERANCE, TWO_PHASES, Keywords, Settings
from drp.simulate._solving import unconverged
from drp.simulate.conduction._formation_factor import FormationFactor, solve_current
from drp.simulate.flow._permeability import solve_flow
from drp.simulate.flow._result import Flow
from drp.simulate.two_phase._drainage import BYTES_PER_VOXEL, drain
from drp.simulate.two_phase._drainage_result import (
    NONWETTING,
    SOLID,
    WETTING,
    check_saturation,
    nearest_step,
)
from drp.simulate.two_phase._fluid_pairs import FluidPair, fluid_pair
from drp.simulate.two_phase._relative_permeability_result import RelativePermeability

# The image of steps, that of the phases, and one phase.
HELD_PER_VOXEL = 4
_LEAST_FILM = 1e-9
_FILM = 3


def relative_permeability(
    rock: RockLike,
    axis: int,
    *,
    saturations: int | Iterable[float],
    fluids: str,
    tension: float | None,
    contact_angle: float | None,
    trapping: bool,
    film_conductivity: float,
    pore_value: PoreValue,
    voxel_size: float | str | None,
    **options: Unpack[Keywords],
) -> RelativePermeability:
    """`drp.relative_permeability`, without its output folder."""
    settings = TWO_PHASES.settings(options)
    axis, pair = check_axis(axis), fluid_pair(fluids, tension, contact_angle)
    wanted, film = _check_saturations(saturations), check_film(film_conductivity)
    rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True)
    result = solve_two_phases(rock, axis, settings, pair, wanted, film, bool(trapping))
    subject = "relative permeabilities and the resistivity index"
    warn_of((*unconverged(subject, "Their relative error is {}", result, settings), *result.notes))
    return result


def solve_two_phases(
    rock: Rock,
    axis: int,
    settings: Settings,
    pair: FluidPair,
    saturations: int | Sequence[float],
    film_conductivity: float,
    trapping: bool,
) -> RelativePermeability:
    """`relative_permeability` of checked arguments, without its warnings."""
    tolerance = settings.tolerance
    # A ratio carries the errors of two solves.
    tighter = max(tolerance / (2 + tolerance), TIGHTEST_TOLERANCE)
    each = replace(settings, tolerance=tighter, progress=False)
    cost = cost_of(rock, each, "k")
    held = cost.extra_per_voxel + HELD_PER_VOXEL
    checked_cost(
        rock, replace(cost, extra_per_voxel=held, least_per_voxel=BYTES_PER_VOXEL), (axis,)
    )
    rock = loaded(rock)

    drained = drain(rock, axis, pair, all_faces=False, trapping=trapping)
    steps = _choose_steps(drained.saturation, saturations)
    shown = settings.progress
    with progress_bar("Saturations", len(steps), shown=shown, delay=2, leave=False) as bar:
        flow, full = solve_flow(rock, axis, each), solve_current(rock, axis, each)
        solves: list[Flow | FormationFactor] = [flow, full]
        ratios = np.full((len(steps), 3), np.nan)
        for row, step in enumerate([] if flow.blocked else steps):
            if step == 0:
                ratios[row] = 1, 0, 1
            else:
                phases = drained.phases(step)
                wet = solve_flow(Rock(phases == WETTING), axis, each)
                other = solve_flow(Rock(phases == NONWETTING), axis, each)
                current = _wetting_current(phases, axis, each, film_conductivity)
                solves += wet, other, current
                ratios[row, :2] = wet.k_voxel / flow.k_voxel, other.k_voxel / flow.k_voxel
                ratios[row, 2] = current.value / full.value
            bar.update()

    steps.flags.writeable = ratios.flags.writeable = False
    worst, of_divisor = max(solve.error for solve in solves), max(flow.error, full.error)
    error = (worst + of_divisor) / (1 - of_divisor) if of_divisor < 1 else math.inf
    return RelativePermeability(
        steps=steps,
        wetting=ratios[:, 0],
        nonwetting=ratios[:, 1],
        resistivity_index=ratios[:, 2],
        drainage=drained,
        flow=flow,
        formation_factor=full,
        film_conductivity=film_conductivity,
        converged=all(solve.converged for solve in solves) and error <= tolerance,
        error=error,
        iterations=sum(solve.iterations for solve in solves),
    )


def _wetting_current(
    phases: NDArray[np.uint8], axis: int, settings: Settings, film: float
) -> FormationFactor:
    if film:
        # Corners count as touching, or a film on a sloping wall would fall apart.
        on_wall = ndimage.maximum_filter(phases == SOLID, 3) & (phases == NONWETTING)
        if on_wall.any():
            labels = np.where(on_wall, np.uint8(_FILM), phases)
            rock = Rock(phases == WETTING, labels=labels, pore_value=WETTING)
            return solve_current(rock, axis, settings, {_FILM: film})
    return solve_current(Rock(phases == WETTING), axis, settings)


def _check_saturations(saturations: int | Iterable[float]) -> int | list[float]:
    if isinstance(saturations, numbers.Integral):
        return check_whole_number(int(saturations), "number of saturations", least=2)
    listed = np.iterable(saturations) and not isinstance(saturations, str)
    wanted = [check_saturation(each) for each in saturations] if listed else []  # type: ignore[union-attr]
    if not wanted:
        raise InputError(
            "The saturations must be a count, such as 10, or a list of fractions, such as "
            f"[0.8, 0.5], not {saturations!r}."
        )
    return wanted


def check_film(film: float) -> float:
    if not (is_number(film) and (film == 0 or _LEAST_FILM <= film <= 1)):
        raise InputError(
            f"The film conductivity is a share of the brine's: 0, or from {_LEAST_FILM:g} to 1, "
            f"not {film!r}."
        )
    return float(film)


def _choose_steps(
    saturation: NDArray[np.float64], wanted: int | Sequence[float]
) -> NDArray[np.int64]:
    if not isinstance(wanted, int):
        return np.unique([nearest_step(saturation, each) for each in wanted])
    if wanted >= len(saturation):
        return np.arange(len(saturation))
    chosen = {nearest_step(saturation, each) for each in np.linspace(1, saturation[-1], wanted)}
    # Several targets may fall in one jump of the curve. The spare solves go to the widest gaps.
    while len(chosen) < wanted:
        gaps = abs(saturation[:, None] - saturation[sorted(chosen)]).min(axis=1)
        chosen.add(int(np.argmax(gaps)))
    return np.array(sorted(chosen))
