"""What a user may ask of a grey segmentation, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drp._checks import check_choice, is_number
from drp.errors import InputError
from drp.image._grey.denoise import FILTERS
from drp.image._grey.thresholds import METHODS

PHASES = ("pore", "micro-porous", "grain", "dense")
# Three grey levels do not say which solid is missing, so the names claim nothing.
_PHASES_BY_COUNT = {2: ("pore", "solid"), 3: ("pore", "darker solid", "brighter solid"), 4: PHASES}


@dataclass(frozen=True)
class Options:
    """The arguments of ``drp.segment`` for a grey image. None leaves a choice to the scan."""

    method: str
    thresholds: tuple[float, ...]
    porosity: float | None
    phases: tuple[str, ...]
    denoise: str
    smoothing: float | None
    cupping: bool | None
    rings: bool | tuple[float, ...]
    drift: bool


def check_options(
    *,
    method: str | None = None,
    threshold: float | Sequence[float] | None = None,
    porosity: float | None = None,
    phases: int | Sequence[str] | None = None,
    denoise: str | None = None,
    smoothing: float | None = None,
    cupping: bool | None = None,
    rings: bool | Sequence[float] = False,
    drift: bool = False,
) -> Options:
    thresholds = () if threshold is None else _thresholds(threshold)
    method = _method(method, bool(thresholds), porosity)
    if phases is None:
        phases = len(thresholds) + 1 if thresholds else METHODS[method].phases
    names = _phases(phases)
    if thresholds and len(thresholds) != len(names) - 1:
        raise InputError(
            f"{len(names)} phases need {len(names) - 1} threshold(s), not {len(thresholds)}."
        )
    if method == "otsu" and len(names) > 2:
        raise InputError("Otsu's method gives two phases. For more, use the method 'multi-otsu'.")

    denoise = check_choice(
        "gaussian" if denoise is None else denoise, "denoiser", [*FILTERS, "none"]
    )
    if denoise == "none":
        if smoothing:
            raise InputError("With no denoiser there is no smoothing: leave one of the two out.")
        denoise, smoothing = "gaussian", 0
    chosen = FILTERS[denoise]
    if smoothing is not None and not (is_number(smoothing) and 0 <= smoothing <= chosen.most):
        raise InputError(
            f"The smoothing must be from 0 to {chosen.most:g} {chosen.meaning}, not {smoothing!r}."
        )
    for name, switch in {"cupping": False if cupping is None else cupping, "drift": drift}.items():
        if not isinstance(switch, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {switch!r}.")
    return Options(
        method,
        thresholds,
        None if porosity is None else float(porosity),
        names,
        denoise,
        None if smoothing is None else float(smoothing),
        None if cupping is None else bool(cupping),
        _rings(rings),
        bool(drift),
    )


def finite_numbers(values: Any) -> tuple[float, ...]:
    """One finite number or a list of them as a tuple, which is empty for anything else."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    listed = values if isinstance(values, list | tuple | range) else [values]
    return tuple(map(float, listed)) if all(map(is_number, listed)) else ()


def _thresholds(threshold: Any) -> tuple[float, ...]:
    values = finite_numbers(threshold)
    if not 1 <= len(values) < len(PHASES) or np.any(np.diff(values) <= 0):
        raise InputError(
            f"The threshold must be one grey value, or up to three rising ones, not {threshold!r}."
        )
    return values


def _method(method: str | None, has_threshold: bool, porosity: float | None) -> str:
    if porosity is not None and not (is_number(porosity) and 0 < porosity < 1):
        raise InputError(f"The porosity must be a fraction between 0 and 1, not {porosity!r}.")
    if has_threshold and porosity is not None:
        raise InputError("Give a threshold or a porosity to match, not both.")
    if method is None:
        return "manual" if has_threshold else "auto" if porosity is None else "porosity"
    check_choice(method, "segmentation method", METHODS)
    if has_threshold != (method == "manual") and method != "watershed":
        raise InputError(
            f"The method {method!r} {'takes no' if has_threshold else 'needs a'} threshold."
        )
    if (porosity is not None) != (method == "porosity"):
        raise InputError(f"The method {method!r} {'takes no' if porosity else 'needs a'} porosity.")
    return method


def _phases(phases: Any) -> tuple[str, ...]:
    if isinstance(phases, int | np.integer) and phases in _PHASES_BY_COUNT:
        return _PHASES_BY_COUNT[int(phases)]
    if isinstance(phases, list | tuple):
        names = tuple(name for name in PHASES if name in phases)
        if len(names) == len(phases) and {"pore", "grain"} <= set(names):
            return names
    raise InputError(
        "The phases must be 2, 3 or 4, or a list of 'pore' and 'grain' with 'micro-porous', "
        f"'dense' or both; not {phases!r}."
    )


def _rings(rings: Any) -> bool | tuple[float, ...]:
    if isinstance(rings, bool | np.bool_):
        return bool(rings)
    if len(centre := finite_numbers(rings)) != 2:
        raise InputError(f"rings must be True, False or their centre (row, column), not {rings!r}.")
    return centre
