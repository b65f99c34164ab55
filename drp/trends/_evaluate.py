"""A law's permeability from physical inputs, and the list of laws."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.trends._laws import LAWS, find_law
from drp.trends._samples import Array, as_numbers, check_fractions
from drp.units import _SQUARE_METRES, _metres, _standard_unit

if TYPE_CHECKING:
    import pandas as pd

_LENGTHS = ("diameter", "radius", "pore_diameter_max", "xi")
_POSITIVE = ("constant", "exponent", "tortuosity_factor", "specific_surface", "c_f")
# What an input must be, in words and as a test. The others may be any finite number.
_DOMAINS: dict[str, tuple[str, Callable[[Array], Any]]] = {
    **dict.fromkeys(
        _LENGTHS,
        (
            "a length above 0 and up to 0.1 m (a bare number is in metres: write 2e-4 or '200 um')",
            lambda value: (value > 0) & (value <= 0.1),
        ),
    ),
    **dict.fromkeys(_POSITIVE, ("above 0", lambda value: value > 0)),
    "tortuosity": ("at least 1", lambda value: value >= 1),
    "threshold": ("a fraction from 0 to below 1", lambda value: (value >= 0) & (value < 1)),
    "dimension": ("above 1 and at most 3", lambda value: (value > 1) & (value <= 3)),
    "d_t": ("from 1 to 3", lambda value: (value >= 1) & (value <= 3)),
}


def evaluate_law(law: str, porosity: ArrayLike, *, unit: str = "m²", **inputs: ArrayLike) -> Any:
    """Permeability by one of the laws of `drp.permeability_laws`, from its physical inputs.

    That table gives each law's equation, inputs and source. Arrays broadcast, and NaN gives NaN.

    Args:
        law: The law's name, such as ``"kozeny_carman"``.
        porosity: The porosity φ, a fraction from 0 to 1.
        unit: The unit of the result, such as "m²", "mD" or "D".
        **inputs: The law's inputs by name. Lengths are metres, or text with a unit such as
            ``"200 um"``. All others are in SI units.

    Returns:
        K in ``unit``: a float for numbers, an array for arrays.

    Examples:
        d²φ³/(72τ²(1 − φ)²) = 3.2e-10/184.32 m², which is 1,759 mD:

        >>> import drp
        >>> k = drp.evaluate_law("kozeny_carman", 0.2, diameter="200 um", tortuosity=2, unit="mD")
        >>> print(f"{k:.0f} mD")
        1759 mD
    """
    record = find_law(law)
    if record.evaluate is None:
        raise InputError(f"The {law} trend is fitted by drp.run_study. Evaluate law='improved'.")
    if set(inputs) != set(record.inputs):
        raise InputError(
            f"The {law} law, K = {record.formula}, takes the inputs {', '.join(record.inputs)}, "
            f"but got {', '.join(inputs) or 'none'}."
        )
    if not isinstance(unit, str) or _standard_unit(unit) not in _SQUARE_METRES:
        raise InputError(f"The unit must be one of {', '.join(_SQUARE_METRES)}, not {unit!r}.")
    phi = as_numbers(porosity, "porosity")
    check_fractions(phi)
    if (phi == 1).any():
        raise InputError("No law is defined at a porosity of 1.")
    values = {name: _checked(name, value) for name, value in inputs.items()}
    shapes = {name: value.shape for name, value in {"porosity": phi, **values}.items()}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise InputError(f"The shapes of the inputs do not match: {shapes}.") from None
    with np.errstate(divide="ignore", invalid="ignore"):
        k = np.where(phi == 0, 0.0, record.evaluate(phi, **values))
    k = k / _SQUARE_METRES[_standard_unit(unit)]
    return k if np.ndim(k) else float(k)


def _checked(name: str, value: ArrayLike) -> Array:
    if name in _LENGTHS and isinstance(value, str):
        value = _length(name, value)
    numbers = as_numbers(value, name)
    demand, holds = _DOMAINS.get(name, ("finite", np.isfinite))
    bad = ~(holds(numbers) & np.isfinite(numbers)) & ~np.isnan(numbers)
    if bad.any():
        raise InputError(f"The input {name} must be {demand}, not {numbers[bad][0]:g}.")
    return numbers


def _length(name: str, text: str) -> float:
    refusal = InputError(
        f"Cannot read the {name} {text!r}. Give one number, with no comma, and a unit "
        "(m, cm, mm, um or nm), such as '200 um'."
    )
    # A grain of "1,500 um" is plausible both ways.
    if "," in text:
        raise refusal
    try:
        return _metres(text)
    except InputError:
        raise refusal from None


def permeability_laws() -> pd.DataFrame:
    """The laws of `drp.evaluate_law` and `drp.fit_trend`.

    Returns:
        A row for each law, by name. ``formula`` is K in the physical ``inputs``, and ``fitted`` is
        K in the fitted constants. ``same_as`` names the law that gives the same fitted curve,
        if there is one. ``source`` is where it was published.
    """
    import pandas as pd

    rows = {
        law.name: {
            "label": law.label,
            "formula": law.formula,
            "inputs": ", ".join(law.inputs),
            "fitted": law.equation.replace("{", "").replace("}", ""),
            "same_as": law.same_as or "",
            "fewest_rows": law.fewest_rows,
            "source": law.source,
        }
        for law in LAWS.values()
        if not law.needs_dimensions
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("law")
