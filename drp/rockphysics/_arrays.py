"""Users' scalars, lists, Series and masked arrays, as float arrays of one shape."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drp._result import Result
from drp.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def as_floats(values: ArrayLike, name: str) -> Array:
    """Floats of any shape. Masked and missing entries become NaN."""
    try:
        if values is None:
            raise TypeError("None was given")
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
            raise TypeError("they are dates or times")
        if hasattr(values, "to_numpy") and hasattr(values, "isna"):
            values = values.to_numpy(na_value=np.nan, dtype=object if _has_na(values) else float)
        return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {name} values must be numbers: {error}.") from None


def _has_na(series: object) -> bool:
    """Whether it may hold ``pd.NA`` as an object, which does not convert to a float."""
    return getattr(series, "dtype", None) == np.dtype(object)


def broadcast(**inputs: ArrayLike) -> tuple[Array, ...]:
    """The inputs as read-only float arrays of one shape, in the order given.

    The keywords name them in errors. NaN passes; infinity is refused.
    """
    arrays = {name: as_floats(values, name) for name, values in inputs.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(
            f"The shapes do not match: {shapes}. Give each input one value, or one a sample."
        ) from None
    _refuse_unaligned(inputs)
    for name, array in arrays.items():
        refuse(np.isinf(array), array, f"{name} must be finite", "Write NaN for a missing value.")
    return tuple(np.broadcast_to(array, shape) for array in arrays.values())


def _refuse_unaligned(inputs: dict[str, ArrayLike]) -> None:
    """pandas pairs Series by label and NumPy by place: where those differ, neither is safe."""
    indexes = {name: getattr(values, "index", None) for name, values in inputs.items()}
    series = [(name, at) for name, at in indexes.items() if at is not None and not callable(at)]
    for name, index in series[1:]:
        if not index.equals(series[0][1]):
            raise InputError(
                f"The Series {series[0][0]} and {name} have different indexes. Align them, or "
                "pass .to_numpy() to pair their values by place."
            )


def refuse(bad: Mask, values: Array, rule: str, fix: str = "") -> None:
    """Raise an error that states the ``rule``, and the first of the ``values`` that breaks it."""
    if np.any(bad):
        first = values[bad].flat[0]
        count = f" ({np.count_nonzero(bad):,} of {bad.size:,} values)" if bad.size > 1 else ""
        raise InputError(f"{rule}, not {first:g}{count}. {fix}".strip())


def plain(values: Array) -> Array:
    """A result for the user: a scalar if the inputs were scalars."""
    return np.asarray(values)[()]


def spread(values: ArrayLike) -> str:
    """One value as text; of several, the median and the range."""
    known = np.ravel(values)[~np.isnan(np.ravel(values))]
    if known.size < 2:
        return f"{known[0]:.4g}" if known.size else "–"
    return f"median {np.median(known):.4g}, from {known.min():.4g} to {known.max():.4g}"


class ArrayResult(Result):
    """Moduli, densities or ratios, of which each is a number or an array."""

    def _facts(self) -> dict[str, str]:
        units = {"density": " (g/cm³)", "poisson": ""}
        return {
            name.capitalize().replace("_", " ") + units.get(name, " (GPa)"): spread(values)
            for name, values in vars(self).items()
        }
