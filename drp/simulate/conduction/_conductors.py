"""Which voxels of a rock conduct, and how well."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._checks import is_number
from drp.errors import InputError
from drp.image._phases import PORE, find_phases, number_phases, share_of
from drp.image._rock import Rock

Conductivities = Mapping[Any, float]

# Beyond this, the float32 multigrid cannot see a weak link beside a strong one.
_HIGHEST_CONTRAST = 1e9
_MOST_PHASES = 255


@dataclass(frozen=True)
class Conductors:
    """The conductivity of each phase that conducts. The pores come first."""

    by_phase: dict[Any, float]

    @classmethod
    def of(cls, rock: Rock, conductivity: Conductivities | None) -> "Conductors":
        """Check a user's conductivities, by label or by name, against the phases of a rock."""
        given = checked_conductivities(conductivity)
        phases = find_phases(rock, given, "a conductivity")
        values = {PORE: 1.0} | dict(zip(phases, given.values(), strict=True))
        if values[PORE] == 0:
            raise InputError(
                "The pores need a conductivity above 0: the formation factor is theirs over the "
                "rock's."
            )
        values = {phase: value for phase, value in values.items() if value}
        lowest, highest = min(values.values()), max(values.values())
        if highest / lowest > _HIGHEST_CONTRAST * (1 + 1e-9):
            raise InputError(
                f"The conductivities run from {lowest:g} to {highest:g}, and may differ by a "
                f"factor of {_HIGHEST_CONTRAST:g} at most. Give an insulator 0."
            )
        return cls(values)

    @property
    def values(self) -> NDArray[np.float64]:
        """The conductivity for each number in ``numbered``."""
        return np.array([0, *self.by_phase.values()])

    def numbered(self, rock: Rock) -> NDArray[np.uint8]:
        """Each voxel's phase: 0 for an insulator, 1 for pore, and the others in turn."""
        return number_phases(rock, list(self.by_phase), range(1, len(self.by_phase) + 1))

    def share(self, rock: Rock) -> float:
        """The share of the rock's voxels that conduct."""
        return sum(share_of(rock, phase) for phase in self.by_phase)


def checked_conductivities(conductivity: Conductivities | None) -> dict[Any, float]:
    if conductivity is None:
        return {}
    if not isinstance(conductivity, Mapping):
        raise InputError(
            f"The conductivity must map labels to numbers, such as {{1: 0.04}}, not "
            f"{conductivity!r}."
        )
    if len(conductivity) >= _MOST_PHASES:
        raise InputError(f"Fewer than {_MOST_PHASES} labels can have a conductivity. Merge some.")
    for key, value in conductivity.items():
        if not (is_number(value) and value >= 0):
            raise InputError(
                f"The conductivity of {key!r} must be a finite number, 0 or more, not {value!r}."
            )
    return {key: float(value) for key, value in conductivity.items()}
