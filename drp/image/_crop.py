"""The part of a scan that a user asks for."""

import operator
import re
from typing import Any

from drp.errors import InputError
from drp.image._blocks import Window


def crop_window(crop: Any, shape: tuple[int, ...]) -> Window:
    """From slices, pairs or text. As in Python, the stop is left out and -1 counts from the end."""
    try:
        parts = (
            re.split(r"\s*[,;]\s*", crop.strip("[]() ")) if isinstance(crop, str) else list(crop)
        )
        ends = [_ends(part) for part in parts]
    except (TypeError, ValueError):
        ends = []
    if len(ends) != len(shape):
        example = ",".join(["0:100", "50:150", ":"][-len(shape) :])
        raise InputError(
            f"A crop needs a start and a stop for each of {len(shape)} axes, as in {example}, not "
            f"{crop!r}."
        )
    window = tuple(slice(*slice(*pair).indices(n)[:2]) for pair, n in zip(ends, shape, strict=True))
    for axis, (pair, part, length) in enumerate(zip(ends, window, shape, strict=True)):
        if part.start >= part.stop or any(abs(end or 0) > length for end in pair):
            raise InputError(
                f"The crop {':'.join('' if end is None else str(end) for end in pair)} is empty or "
                f"does not lie within axis {axis}, which has {length} voxels."
            )
    return window


def _ends(part: Any) -> tuple[int | None, int | None]:
    if isinstance(part, str):
        part = [int(end) if end.strip() else None for end in part.split(":")]
    elif isinstance(part, slice):
        part = (part.start, part.stop, *[part.step] * (part.step not in (None, 1)))
    start, stop = (None if end is None else operator.index(end) for end in part)
    return start, stop


def describe_window(window: Window) -> str:
    return ", ".join(f"{part.start}:{part.stop}" for part in window)
