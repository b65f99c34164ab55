"""Minerals, and the solid that they make together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drp.errors import InputError
from drp.rockphysics._arrays import ArrayResult
from drp.rockphysics._bounds import arithmetic_mean, hill_mean, phases

# Beyond diamond and osmium, so that only a slip of units is refused.
STIFFEST, DENSEST = 1000, 25


@dataclass(frozen=True)
class Mineral(ArrayResult):
    """A solid: bulk and shear modulus in GPa, density in g/cm³. Each is a number or an array."""

    bulk: Any
    shear: Any
    density: Any

    def __post_init__(self) -> None:
        for name, limit, unit in (
            ("bulk", STIFFEST, "GPa"),
            ("shear", STIFFEST, "GPa"),
            ("density", DENSEST, "g/cm³"),
        ):
            values = np.asarray(getattr(self, name))
            if values.dtype.kind not in "iuf" or ((values <= 0) | (values > limit)).any():
                raise InputError(
                    f"A mineral's {name} is in {unit}, above 0 and at most {limit}, "
                    f"not {getattr(self, name)!r}."
                )


# Common handbook values. Those of clay vary widely.
MINERALS: dict[str, Mineral] = {
    "quartz": Mineral(37.0, 44.0, 2.65),
    "calcite": Mineral(76.8, 32.0, 2.71),
    "dolomite": Mineral(94.9, 45.0, 2.87),
    "anhydrite": Mineral(44.8, 29.1, 2.98),
    "clay": Mineral(21.0, 7.0, 2.60),
}


@contextmanager
def defining(minerals: Mapping[str, Mineral]) -> Iterator[None]:
    """Add minerals to the table for the length of one command."""
    before = dict(MINERALS)
    MINERALS.update(minerals)
    try:
        yield
    finally:
        MINERALS.clear()
        MINERALS.update(before)


def as_mineral(mineral: Mineral | str) -> Mineral:
    if isinstance(mineral, Mineral):
        return mineral
    if not isinstance(mineral, str):
        raise InputError(f"Expected a mineral's name or a drp.Mineral, not {mineral!r}.")
    for name, known in MINERALS.items():
        if name.casefold() == mineral.strip().casefold():
            if not isinstance(known, Mineral):
                raise InputError(f"drp.MINERALS[{name!r}] must be a drp.Mineral, not {known!r}.")
            return known
    raise InputError(
        f"There is no mineral {mineral!r}. Use one of {', '.join(MINERALS)}, or give its "
        "moduli and density."
    )


@np.errstate(all="ignore")
def mix_minerals(fractions: Mapping[Any, ArrayLike]) -> Mineral:
    """The solid made of several minerals: the moduli of `hill` (1952), and the density Σ fᵢρᵢ.

    Args:
        fractions: Each mineral's fraction of the solid, as a number or an array. A key is a name in
            ``drp.MINERALS`` or a `drp.Mineral`. The fractions sum to 1.

    Returns:
        The solid, with its moduli in GPa and its density in g/cm³.

    Examples:
        Quartz (37 GPa) and calcite (76.8 GPa) have the bounds 56.90 and 49.94 GPa:

        >>> import drp
        >>> solid = drp.mix_minerals({"quartz": 0.5, "calcite": 0.5})
        >>> print(f"{solid.bulk:.2f} GPa, {solid.density:.2f} g/cm³")
        53.42 GPa, 2.68 g/cm³
    """
    if not isinstance(fractions, Mapping):
        raise InputError('Give the minerals with their fractions, as in {"quartz": 0.8, ...}.')
    minerals = [as_mineral(each) for each in fractions]
    screen, (shares, bulk, shear, density) = phases(
        fractions.values(),
        bulk=[each.bulk for each in minerals],
        shear=[each.shear for each in minerals],
        density=[each.density for each in minerals],
    )
    screen.warn()
    return Mineral(
        screen.blank(hill_mean(shares, bulk)),
        screen.blank(hill_mean(shares, shear)),
        screen.blank(arithmetic_mean(shares, density)),
    )
