"""The pores, the phases and the core of an image that is already labelled."""

import numbers
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._blocks import Window, read_block, slabs, stack_shape, whole
from drp.image._core import find_core
from drp.image._cylinder import Cylinder
from drp.image._labels import (
    MOST_LABELS,
    PoreValue,
    describe_labels,
    find_labels,
    glimpse,
    glimpse_windows,
    is_on_disk,
)
from drp.image._lazy import LazyArray
from drp.image._volume import Volume, relative_steps


def split_labels(
    scan: Volume,
    pore_value: PoreValue,
    *,
    look_for_core: bool,
    lazy: bool,
    porous: Collection[object] = (),
) -> dict[str, Any]:
    """The fields of a ``Rock`` that follow from the labels.

    With ``lazy``, a stack that is still in its file is judged by a few slices, and stays there.
    """
    pore_value, *also = check_pore_value(pore_value, scan.data) or [None]
    if also:
        scan = replace(scan, data=_merged(scan.data, [pore_value, *also]))
    lazy = lazy and is_on_disk(scan.data) and scan.data.ndim == 3
    if is_on_disk(scan.data) and scan.data.dtype != bool:
        _checked_labels(glimpse(scan.data), pore_value)  # Refuse before a long read.
    data: Any = scan.data if lazy else np.asarray(scan.data)
    fields: dict[str, Any] = {}
    found, value = [], True
    if data.dtype != bool:
        found = _checked_labels(glimpse(data) if lazy else data, pore_value)
        # As a Python number, 0.1 is compared in the image's own precision.
        value = np.asarray(pore_value).item()
        # With two labels left over, a pore value that is not in the image is more likely a slip.
        if not porous or sum(label not in porous for label in found) > 1:
            found = _with_pore_label(data, found, value)
        fields = {"method": "label", "pore_value": value, "_other_pore_values": tuple(also)}

    # What surrounds a core is labelled as pore, or has a label of its own.
    air, core, shape = data[(0,) * data.ndim], None, stack_shape(data)
    if look_for_core and (air == value or len(found) > 2):
        core = find_core(data, lambda at: (at != air) & (at != value), relative_steps(scan))
    if core is not None and air != value:
        windows = glimpse_windows(shape) if lazy else slabs(shape)
        if any(np.any((read_block(data, at) == air) & core.inside(at)) for at in windows):
            core = None
        else:
            found = [label for label in found if label != air]

    if lazy:
        data = LazyArray(shape, data.dtype, partial(_read_labels, data))
        pores: Any = LazyArray(shape, bool, partial(_read_pores, data, value, core))
        pores.unsurveyed = None if data.dtype == bool else data
    elif data.dtype == bool and core is None:
        pores = data
    else:
        pores = _read_pores(data.reshape(shape), value, core, whole(shape)).reshape(data.shape)
    others = [label.item() for label in found if label != value]
    if len(others) == 1:
        fields["_solid_value"] = others[0]
    elif others:
        fields |= {"labels": data, "phases": name_labels(found, value)}
    return {"pores": pores, "_core": core, **fields}


def name_labels(found: list, pore_value: float | None) -> dict[float, str]:
    return {n.item(): "pore" if n == pore_value else f"label {n!s}" for n in found}


def every_label(data: Any) -> list:
    """The labels of an image that is still in its file, from a pass over all of it."""
    if (found := find_labels(data)) is None:
        raise _grey_error()
    return found


def check_pore_value(pore_value: PoreValue, data: NDArray) -> list[Any]:
    """The labels of the pores, each once."""
    if pore_value is None:
        return []
    given: Any = pore_value.tolist() if isinstance(pore_value, np.ndarray) else pore_value
    values = list(given) if isinstance(given, list | tuple | set | range) else [given]
    if not values or not all(isinstance(value, numbers.Real | np.bool_) for value in values):
        raise InputError(f"The pore value must be one number or a list of them, not {given!r}.")
    values = list(dict.fromkeys(np.asarray(value).item() for value in values))
    # A pore value of 0 may mean "invert it" or be left over from the labelled scan: do not guess.
    if data.dtype == bool and values != [1]:
        raise InputError(
            f"The image is boolean, where True is pore, but the pore value {values[-1]:g} was "
            "given. Leave the pore value out; if False marks the pores, invert the array first "
            "(~array)."
        )
    return values


def _merged(data: Any, values: list[Any]) -> Any:
    """The image with all these labels turned into the first."""
    found = _checked_labels(glimpse(data) if is_on_disk(data) else data, values[0])
    for value in values:
        _with_pore_label(data, found, value)
    if is_on_disk(data):
        return LazyArray(data.shape, data.dtype, partial(_read_merged, data, values))
    return _read_merged(data, values, whole(data.shape))


def _read_merged(data: Any, values: list[Any], window: Window) -> NDArray:
    block = np.array(data[window])
    for value in values[1:]:
        block[block == value] = values[0]
    return block


def _read_labels(data: Any, window: Window) -> NDArray:
    block = np.asarray(data[window])
    if block.dtype != bool and find_labels(block) is None:
        raise _grey_error()
    return block


def _read_pores(data: Any, value: float, core: Cylinder | None, window: Window) -> NDArray:
    pores = data[window] == value
    if core is not None:
        pores &= core.inside(window)
    return pores


def _with_pore_label(data: Any, found: list, value: float) -> list:
    """The labels, among which the pore value must be. A few slices may have missed it."""
    if any(label == value for label in found):
        return found
    if not is_on_disk(data):
        seen = f"which holds {describe_labels(data, found)}"
    elif any((read_block(data, slab) == value).any() for slab in slabs(data.shape)):
        return sorted([*found, data.dtype.type(value)])
    else:
        seen = f"a few slices of which hold {describe_labels(glimpse(data), found)}"
    raise InputError(f"The pore value {value:g} is not in the image, {seen}.")


def _checked_labels(data: NDArray, pore_value: float | None) -> list:
    labels = find_labels(data)
    if labels is None:
        raise _grey_error()
    if pore_value is None:
        raise InputError(
            "Say which value is pore, with pore_value= (--pore-value in the command). "
            f"The image holds {describe_labels(data, labels)}."
        )
    return labels


def _grey_error() -> InputError:
    return InputError(
        f"This is a grey image (more than {MOST_LABELS} distinct values), where labels are "
        "needed. Segment it by threshold: call drp.segment, or run the command, with no pore "
        "value. If the values really are labels, pass the boolean array (data == pore_value)."
    )
