"""Checks of the arguments that users pass. Each returns the value in its plain form."""

import math
import numbers
from collections.abc import Collection
from typing import Any, TypeGuard

from drp.errors import InputError


def is_number(value: object) -> TypeGuard[float]:
    """Whether this is one finite number. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def check_number(
    value: Any,
    name: str,
    *,
    above: float | None = None,
    below: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> float:
    """A finite number. ``above`` and ``below`` exclude their limits; the others include them."""
    if (
        is_number(value)
        and (above is None or value > above)
        and (below is None or value < below)
        and (least is None or value >= least)
        and (most is None or value <= most)
    ):
        return float(value)
    words = {"above": above, "of at least": least, "below": below, "at most": most}
    limits = " and ".join(f"{word} {at:g}" for word, at in words.items() if at is not None)
    if least is not None and most is not None:
        limits = f"from {least:g} to {most:g}"
    raise InputError(f"The {name} must be {f'a number {limits}'.strip()}, not {value!r}.")


def check_whole_number(value: Any, name: str, *, least: int, most: int | None = None) -> int:
    """A count, size or seed as a Python integer."""
    if _is_whole(value) and least <= value <= (math.inf if most is None else most):
        return int(value)
    limits = f"{least} or more" if most is None else f"from {least} to {most:,}"
    raise InputError(f"The {name} must be a whole number, {limits}, not {value!r}.")


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    *others, last = map(repr, choices)
    listed = f"{', '.join(others)} or {last}" if others else last
    raise InputError(f"The {name} must be {listed}, not {value!r}.")


def check_axis(axis: Any) -> int:
    """The NumPy axis of a 3D image as 0, 1 or 2."""
    if _is_whole(axis) and -3 <= axis < 3:
        return int(axis) % 3
    raise InputError(f"The axis must be 0, 1 or 2 (a NumPy axis), not {axis!r}.")


def check_level(level: Any) -> float:
    """The probability that an interval covers."""
    return check_number(level, "level of an interval, such as 0.95,", above=0, below=1)


def _is_whole(value: object) -> TypeGuard[int]:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
