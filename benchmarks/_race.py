"""drp's time stepping, and lbmpy's wait for the same answer."""

import math
import time
from typing import Any

import numpy as np
from _references import Reference

from drp.image._connectivity import Clusters
from drp.simulate._lattice import Lattice
from drp.simulate.flow._stepping import DEFAULT_RELAXATION_TIME, Stepper

_STEPS_BETWEEN_LOOKS = 10
# Neighbouring viscosities in the search differ by this factor.
_VISCOSITY_STEP = 2 ** (1 / 4)


def stepper(crop: Reference, relaxation_time: float = DEFAULT_RELAXATION_TIME) -> Stepper:
    clusters = Clusters(crop.pores)
    lattice = Lattice(clusters, clusters.spanning(crop.axis), crop.axis)
    return Stepper(lattice, crop.axis, relaxation_time, np.float32)


def step_seconds(run: Any, steps: int) -> float:
    run.advance(2)
    start = time.perf_counter()
    run.advance(steps)
    return (time.perf_counter() - start) / steps


def _errors(crop: Reference, relaxation_time: float, most_steps: float) -> tuple[float, list]:
    """The step from which k stays within 0.1% (for as long again), and the errors on the way."""
    run, errors, needed = stepper(crop, relaxation_time), [], _STEPS_BETWEEN_LOOKS
    while len(errors) * _STEPS_BETWEEN_LOOKS < 2 * needed:
        errors.append(run.advance(_STEPS_BETWEEN_LOOKS).sum() / crop.k_voxel - 1)
        if abs(errors[-1]) > 1e-3:
            needed = (len(errors) + 1) * _STEPS_BETWEEN_LOOKS
        if needed > most_steps:
            return math.inf, errors
    return needed, errors


def best_relaxation_time(crop: Reference) -> tuple[float, int, list]:
    """The relaxation time with the fewest steps to 0.1%, those steps, and its errors.

    drp's stepping is the same scheme as lbmpy's and much faster, so it does the search.
    """
    # Pressure waves are critically damped near this viscosity.
    porosity = crop.kept / crop.pores.size
    start = 12 * crop.k_voxel / porosity / crop.pores.shape[crop.axis] * math.sqrt(3)
    found = {0: _errors(crop, 0.5 + start, math.inf)}
    for way in (-1, 1):
        notch = way
        while True:
            fewest = min(steps for steps, _ in found.values())
            found[notch] = _errors(crop, 0.5 + start * _VISCOSITY_STEP**notch, fewest)
            if found[notch][0] >= fewest:
                break
            notch += way
    best = min(found, key=lambda notch: found[notch][0])
    return 0.5 + start * _VISCOSITY_STEP**best, int(found[best][0]), found[best][1]


class LbmpyRace:
    """lbmpy at its best viscosity, stopped at the first step that is good enough.

    Attributes:
        needed: The steps to 0.1%.
        steps, seconds: How far it has come, and the time that took, without set-up.
    """

    def __init__(self, crop: Reference, threads: int) -> None:
        from _lbmpy_peer import LbmpyFlow

        self.relaxation_time, self.needed, self.errors = best_relaxation_time(crop)
        self._crop = crop
        self.steps, self.seconds = 0, 0.0
        variants = [
            LbmpyFlow(crop.pores, self.relaxation_time, threads, streaming_stores)
            for streaming_stores in (False, True)
        ]
        timings = np.array([[step_seconds(each, 6) for each in variants] for _ in range(3)])
        self._flow = variants[timings.min(axis=0).argmin()]
        self._flow.reset()

    def run(self, steps: int, most_seconds: float) -> float | None:
        """Go on for some steps. Returns the seconds that one took, or None if it had finished."""
        start, first = time.perf_counter(), self.steps
        goal = min(self.steps + steps, self.needed)
        while self.steps < goal and time.perf_counter() - start < most_seconds:
            self._flow.advance(_STEPS_BETWEEN_LOOKS)
            self.steps += _STEPS_BETWEEN_LOOKS
        elapsed = time.perf_counter() - start
        self.seconds += elapsed
        return elapsed / (self.steps - first) if self.steps > first else None

    def check(self) -> None:
        """lbmpy must be where drp's stepping was, or the step count does not carry over."""
        expected = self.errors[self.steps // _STEPS_BETWEEN_LOOKS - 1]
        error = self._flow.k_voxel() / self._crop.k_voxel - 1
        if abs(error - expected) > 1e-4:
            raise SystemExit(
                f"lbmpy is {error:.3%} off after {self.steps} steps, not {expected:.3%}."
            )

    def error_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Seconds, at the measured rate, and the relative error of k."""
        steps = _STEPS_BETWEEN_LOOKS * np.arange(1, self.needed // _STEPS_BETWEEN_LOOKS + 1)
        return steps * self.seconds / self.steps, np.abs(self.errors[: len(steps)])
