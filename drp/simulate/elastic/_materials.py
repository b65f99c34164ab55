"""What a user says that each phase of an image is made of, for elasticity."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drp.errors import InputError
from drp.image._labels import PoreValue, describe_labels, find_labels, glimpse, is_on_disk
from drp.image._lazy import part_of
from drp.image._phases import PORE, SOLID, describe_phases, find_phase, find_phases, phase_by_label
from drp.image._rock import Rock, RockLike, as_rock, as_volume, rock_from_labels
from drp.image._volume import Volume
from drp.rockphysics._fluids import Fluid
from drp.rockphysics._minerals import DENSEST, STIFFEST, Mineral, as_mineral
from drp.simulate._memory import with_labels_to_solve

MaterialLike = str | Mineral | Fluid | Sequence[float]
Materials = MaterialLike | Mapping[Any, MaterialLike]

_SOFTEST = 1e-12
_MOST_PHASES = 255
_LEAST_BYTES_PER_VOXEL = 80

ONLY_SOLID = "the solid"
"""The key of a material that was given alone, which a rock of several solids refuses."""


@dataclass(frozen=True)
class Material:
    """Moduli in GPa, and the density in g/cm³, or NaN if it was not given."""

    bulk: float
    shear: float
    density: float


_EMPTY = Material(0, 0, 0)
_NOT_MINERALS = {"empty": (0, 0), "water": (2.25, 0, 1.0)}


def as_material(given: Any, name: str) -> Material:
    values = given
    if isinstance(given, str):
        values = _NOT_MINERALS.get(given.strip().casefold()) or as_mineral(given)
    if isinstance(values, Mineral | Fluid):
        values = values.bulk, getattr(values, "shear", 0), values.density
    try:
        row = np.asarray(values)
    except ValueError:
        row = np.zeros(0)
    if row.shape not in ((2,), (3,)) or row.dtype.kind not in "iuf":
        raise InputError(
            f"The material of {name} must be (bulk, shear) in GPa, (bulk, shear, density), a "
            f"mineral's name, or one drp.Mineral or drp.Fluid, not {given!r}."
        )
    bulk, shear = row[:2].astype(float).tolist()
    if not all(modulus == 0 or _SOFTEST <= modulus <= STIFFEST for modulus in (bulk, shear)):
        raise InputError(
            f"The moduli of {name} are in GPa, and must be 0 or from {_SOFTEST:g} to {STIFFEST}, "
            f"not {bulk:g} and {shear:g}."
        )
    if shear and not bulk:
        raise InputError(
            f"The material of {name} has a shear modulus but no bulk modulus. "
            "The order is (bulk, shear), so water is (2.25, 0)."
        )
    if len(row) == 2:
        return Material(bulk, shear, math.nan if bulk else 0)
    if not (0 < row[2] <= DENSEST or row[2] == shear == 0):
        raise InputError(
            f"The density of {name} is in g/cm³, above 0 and at most {DENSEST}, not {row[2]:g}."
        )
    return Material(bulk, shear, float(row[2]))


@dataclass(frozen=True)
class Composite:
    """An image, which may still be in its file, and the material of each value in it."""

    image: Any
    materials: dict[Any, Material]
    names: dict[Any, str]

    @classmethod
    def of(
        cls,
        rock: RockLike,
        moduli: Materials,
        pore_value: PoreValue = None,
        voxel_size: float | str | None = None,
    ) -> "Composite":
        given = _checked(moduli)
        if isinstance(rock, Rock) or pore_value is not None or as_volume(rock).data.dtype == bool:
            rock = as_rock(rock, pore_value=pore_value, voxel_size=voxel_size, lazy=True)
            return cls._of_rock(with_labels_to_solve(rock, _LEAST_BYTES_PER_VOXEL), given)
        if any(isinstance(key, str) for key in given):
            raise InputError(
                "Give the material of each label, as in {0: (0, 0), 1: (37, 44)}, or say which "
                "value is pore, with pore_value= (--pore-value in the command)."
            )
        box = _box_of(as_volume(rock, voxel_size=voxel_size), given)
        return cls(box, given, {label: _name(label) for label in given})

    @classmethod
    def _of_rock(cls, rock: Rock, given: dict[Any, Material]) -> "Composite":
        phase_of = phase_by_label(rock)
        solids = set(phase_of.values()) - {PORE}
        if ONLY_SOLID in given and len(solids) > 1:
            raise InputError(
                f"This rock has several solid phases: {describe_phases(rock)}. Give the material "
                "of each, or {'solid': ...} (--phase solid=... in the command) if all are alike."
            )
        keys = [key for key in given if key not in (SOLID, ONLY_SOLID)]
        # One table may serve many images. But "solid" would take the place of a mistyped label.
        numbered = [] if SOLID in given else [key for key in keys if not isinstance(key, str)]
        unseen = [key for key in numbered if find_phase(rock, key) is None]
        keys = [key for key in keys if key not in unseen]
        if SOLID in given and rock.labels is None:
            keys.append(SOLID)
        key_of = dict(zip(find_phases(rock, keys, "a material"), keys, strict=True))
        rest = [key for key in (SOLID, ONLY_SOLID) if key in given]
        if rock.labels is None and not rest and len(unseen) == 1:
            rest = unseen  # The one solid can go by any number.
        if rest:
            key_of = dict.fromkeys(solids, rest[0]) | key_of
        _refuse_swapped(rock, key_of, given)

        by_phase = {PORE: _EMPTY} | {phase: given[key] for phase, key in key_of.items()}
        materials = {at: by_phase[phase] for at, phase in phase_of.items() if phase in by_phase}
        if rock.labels is None:
            if SOLID not in by_phase:
                raise InputError(
                    "Give the moduli of the solid too, as in {'solid': (37, 44)} (--mineral in "
                    "the command)."
                )
            return cls(rock.pores, materials, {True: "the pores", False: "the solid"})
        # A cube that was read from a scan in its file lists only the labels of a few slices.
        materials |= {label: given[label] for label in unseen}
        return cls(rock.labels, materials, {label: _name(label) for label in materials})

    def fluid_share(self) -> float:
        """From a few slices: the share of voxels whose pressure must be followed."""
        fluids = [label for label, material in self.materials.items() if not material.shear]
        if not any(self.materials[label].bulk for label in fluids):
            return 0.0
        return float(np.isin(glimpse(self.image), fluids).mean())

    def phases(self) -> NDArray[np.uint8]:
        """Each voxel's place in ``materials``."""
        image = np.asarray(self.image)
        phases = np.full(image.shape, _MOST_PHASES, np.uint8)
        for phase, label in enumerate(self.materials):
            phases[image == label] = phase
        if (unknown := image[phases == _MOST_PHASES]).size:
            if find_labels(unknown) is None:
                raise InputError(
                    "This is a grey image, where labels are needed. Segment it with drp.segment, "
                    "or in the command name its phases, as in --phase grain=quartz."
                )
            raise InputError(
                f"The image holds labels with no moduli: "
                f"{describe_labels(image, np.unique(unknown).tolist())}. "
                "Give each its (bulk, shear) in GPa; (0, 0) is empty."
            )
        return phases


def _refuse_swapped(rock: Rock, key_of: dict[Any, Any], given: dict[Any, Material]) -> None:
    """Pores may be stiff, or the one solid soft, only if they are called by name."""
    if key_of.get(SOLID) == ONLY_SOLID and not given[ONLY_SOLID].shear:
        raise InputError("The solid has no shear modulus. The order is (bulk, shear), in GPa.")
    stiff = {
        phase: given[key].shear > 0 for phase, key in key_of.items() if not isinstance(key, str)
    }
    if not stiff.get(PORE, False) and stiff.get(SOLID, True):
        return
    fault = "its pore space a shear modulus" if stiff.get(PORE) else "its solid no shear modulus"
    if rock.labels is None and rock.pore_value is None and rock.threshold is None:
        raise InputError(
            f"This image is boolean, where True is pore and False is solid, so these moduli give "
            f"{fault}. If True does mark the pores, give the solid's moduli alone, as (37, 44) or "
            "'quartz'. To use False and True as the labels 0 and 1, pass image.astype(int)."
        )
    raise InputError(
        f"The rock's labels are {describe_phases(rock)}, so these moduli give {fault}. "
        "If that is meant, call the phase 'pore' or 'solid'."
    )


def _name(key: Any) -> str:
    return key if isinstance(key, str) else f"label {key:g}"


def _checked(moduli: Materials) -> dict[Any, Material]:
    if not isinstance(moduli, Mapping):
        return {ONLY_SOLID: as_material(moduli, ONLY_SOLID)}
    if not 0 < len(moduli) <= _MOST_PHASES:
        raise InputError(f"Give the moduli of 1 to {_MOST_PHASES} phases, not {len(moduli)}.")
    for key in moduli:
        if not isinstance(key, str | numbers.Real | np.bool_):
            raise InputError(f"Moduli go by label or by the name of a phase, not by {key!r}.")
    return {key: as_material(value, _name(key)) for key, value in moduli.items()}


def _box_of(scan: Volume, materials: dict[Any, Material]) -> Any:
    """Labels under the rules for any rock: cubic voxels, and no air round a core."""
    data = scan.data
    found = find_labels(glimpse(data) if is_on_disk(data) else data) or []
    pores = [label for label in found if label in materials and not materials[label].shear]
    if pores:
        rock = rock_from_labels(scan, pores[0], look_for_core=True, lazy=True)
    else:
        rock = Rock(np.broadcast_to(False, data.shape), scan.voxel_size, spacing=scan.spacing)
    box = as_rock(rock, lazy=True)
    if box.pores.shape == data.shape:
        return data
    return part_of(
        data, tuple(slice(at, at + n) for at, n in zip(box.origin, box.pores.shape, strict=True))
    )
