"""What every iterative solve has in common: its progress bar, its threads and its last word."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from drp._notes import Doubt, doubts_in
from drp._progress import SolveProgress
from drp.errors import ConvergenceWarning
from drp.simulate._settings import Settings
from drp.simulate._threads import thread_limit
from drp.simulate.flow._solution import Goal

_log = logging.getLogger(__name__)


@contextmanager
def solving(settings: Settings, seconds: float, lean: bool = False) -> Iterator[Goal]:
    """The goal of a solve that is expected to take this long, and that runs inside the block."""
    if lean:
        _log.warning("Solving on the lean path, since the fastest one does not fit in memory.")
    watch = SolveProgress(shown=settings.progress, expected_seconds=seconds)
    with watch, thread_limit(settings.threads):
        yield Goal(settings.tolerance, None, settings.max_iterations, watch)


def unconverged(subject: str, verdict: str, run: Any, settings: Settings) -> tuple[Doubt, ...]:
    """The doubt, if one is due, about a result. ``verdict`` has a place ``{}`` for its error."""
    estimate = f"about {run.error:.1e}" if math.isfinite(run.error) else "unknown"
    other = ", or use method='steady'" if settings.method == "stepping" else " or the tolerance"
    text = (
        f"The {subject} did not converge to the tolerance {settings.tolerance:g} in "
        f"{run.iterations} iterations. {verdict.format(estimate)}. Raise max_iterations{other}."
    )
    return () if run.converged else (Doubt(text, ConvergenceWarning),)


def convergence_doubts(notes: Iterable[str]) -> tuple[Doubt, ...]:
    return tuple(doubt for doubt in doubts_in(notes) if doubt.category is ConvergenceWarning)


def describe_run(run: Any, iterations: str = "iterations") -> str:
    return (
        f"{'converged' if run.converged else 'NOT CONVERGED'} after {run.iterations} "
        f"{iterations}, estimated relative error {run.error:.1e}"
    )
