"""Labels with a porosity and a permeability of their own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp._checks import is_number
from drp.errors import InputError
from drp.image._phases import PORE, find_phases, number_phases, share_of
from drp.image._rock import Rock
from drp.units import _SQUARE_METRES, _square_metres, _standard_unit

MicroLabels = Mapping[Any, tuple[float, float | str]]

# Permeabilities, in voxel².
_TIGHTEST = 1e-16
_MOST_OPEN = 1e4
_MOST_LABELS = 16

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")


@dataclass(frozen=True)
class MicroPhases:
    """The micro-porous phases of a rock, from the tightest up.

    Attributes:
        permeability: In voxel². A phase with 0 adds its porosity, but carries no flow.
    """

    phases: tuple[Any, ...] = ()
    porosity: tuple[float, ...] = ()
    permeability: tuple[float, ...] = ()

    @classmethod
    def of(cls, rock: Rock, micro: MicroLabels | None) -> "MicroPhases":
        """Check what a user gave against the phases and the voxel size of a rock."""
        keys = micro_labels(micro)
        if not micro:
            return cls()
        phases = find_phases(rock, keys, "a micro-porosity")
        if PORE in phases:
            raise InputError(
                f"The label {keys[phases.index(PORE)]!r} is the open pores, and cannot be "
                "micro-porous too."
            )
        rows = [
            (phase, *_checked(key, micro[key], rock.voxel_size))
            for phase, key in zip(phases, keys, strict=True)
        ]
        return cls(*zip(*sorted(rows, key=lambda row: row[2]), strict=True))

    @property
    def flowing(self) -> "MicroPhases":
        """Those that carry flow."""
        first = self.permeability.count(0)
        return MicroPhases(self.phases[first:], self.porosity[first:], self.permeability[first:])

    def share(self, rock: Rock) -> float:
        """The share of the rock's voxels in these phases."""
        return sum(share_of(rock, phase) for phase in self.phases)

    def pore_volume(self, rock: Rock) -> float:
        """Their pores, as a share of the rock's volume."""
        pairs = zip(self.phases, self.porosity, strict=True)
        return float(sum(porosity * share_of(rock, phase) for phase, porosity in pairs))

    def kinds(self, rock: Rock) -> NDArray[np.uint8]:
        """0 for solid, these phases from 1 up, and then open pore."""
        return number_phases(rock, [*self.phases, PORE], range(1, len(self.phases) + 2))


def micro_labels(micro: MicroLabels | None) -> list[Any]:
    """The labels that a user names as micro-porous."""
    if micro is not None and not isinstance(micro, Mapping):
        raise InputError(
            "micro must map each label to its porosity and permeability, such as "
            f"{{1: (0.2, '10 mD')}}, not {micro!r}."
        )
    if len(micro or ()) > _MOST_LABELS:
        raise InputError(f"At most {_MOST_LABELS} labels can be micro-porous. Merge some.")
    return list(micro or ())


def _checked(key: object, given: Any, voxel_size: float | None) -> tuple[float, float]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"The micro-porous label {key!r} needs a porosity and a permeability, such as "
            f"(0.2, '10 mD'), not {given!r}."
        )
    porosity, permeability = given
    if not (is_number(porosity) and 0 < porosity <= 1):
        raise InputError(
            f"The porosity of label {key!r} must be a fraction above 0 and at most 1, not "
            f"{porosity!r}. It comes first, and the permeability second."
        )
    k = _in_voxels(f"The permeability of label {key!r}", permeability, voxel_size)
    if k != 0 and not _TIGHTEST <= k <= _MOST_OPEN:
        raise InputError(
            f"The permeability of label {key!r}, {permeability!r}, is {k:.3g} voxel². It must be "
            f"from {_TIGHTEST:g} to {_MOST_OPEN:g} voxel², or 0 for rock that carries no flow."
            + " Is its unit missing?"
            * (voxel_size is None and is_number(permeability))
        )
    return float(porosity), k


def _in_voxels(subject: str, given: Any, voxel_size: float | None) -> float:
    match = isinstance(given, str) and _NUMBER_AND_UNIT.fullmatch("".join(given.split()))
    unit = _standard_unit(match[2]) if match else ""
    size = _square_metres(unit)
    if not (match or is_number(given)) or (size is None and unit not in ("", "voxel²")):
        raise InputError(
            f"{subject} must be one number with a unit ({', '.join(_SQUARE_METRES)} or voxel²), "
            f"such as '10 mD', not {given!r}."
        )
    value = float(match[1] if match else given)
    if value == 0 or unit == "voxel²" or (not unit and voxel_size is None):
        return value
    if size is None:
        raise InputError(f"{subject} needs its unit, as in '{value:g} mD' or '{value:g} m2'.")
    if voxel_size is None:
        raise InputError(
            f"{subject} is {given!r}, which needs the voxel size. Pass voxel_size=, such as "
            "'4 um' (--voxel-size in the command)."
        )
    return value * size / voxel_size**2
