"""How far the rock may be from what is computed on its scan.

Each term is the half-width of a 95% interval: in ln k and ln F, and in porosity itself. All grow
with the *sensitivity*, which is how much the quantity changes for each voxel that the wall moves.
That of ln k is 4/r in a tube of radius r, so it measures the throats as the flow feels them.

The constants were set on the calibration families of ``benchmarks/known_rocks.py``, and its other
families test them.
"""

import math
from dataclasses import dataclass

from drp.image._rock import Rock
from drp.image._walls.surface import Walls

UNRESOLVED_THROAT = 2.5
"""In voxels. Through a narrower throat, too few voxels carry the flow to bound it well."""
NOTABLY_MIXED = 0.05
"""The share of the wall from which a third phase is worth a word."""


@dataclass(frozen=True)
class _Law:
    """The terms of one quantity.

    Attributes:
        floor: The resolution term of a rock with very wide pores.
        coarseness: Its growth, with the sensitivity of ln k to the ``power``.
        unresolved: The least that it is at `UNRESOLVED_THROAT`; it rises as the throat narrows.
        third_phase: How far the wall may be off, in voxels, where it lies on a third phase.
    """

    floor: float
    coarseness: float
    power: float
    unresolved: float
    third_phase: float


_LAWS = {
    # Those of porosity are lengths, which the wall's area turns into volumes.
    "porosity": _Law(0.0035, 0.0032, 1, 0.01, 0.1),
    "permeability": _Law(0.02, 0.018, 2, 0.3, 0.25),
    "formation_factor": _Law(0.01, 0.05, 1, 0.2, 0.55),
}
# How far a wall from grey values may be off, in voxels, for each share of the contrast.
_SHIFT_PER_NOISE, _SHIFT_PER_FRINGE, _SHIFT_PER_MISFIT = 0.06, 0.12, 0.6
# The misfit of a scan that is just as the model says, but has features too thin to fit.
_USUAL_MISFIT = 0.015
# A threshold puts the wall about a tenth of a voxel off on known rocks, and a user's may be worse.
_SHIFT_OF_A_THRESHOLD = 0.25
_SHIFT_IN_DOUBT = 0.5


@dataclass(frozen=True)
class Evidence:
    """What the scan shows of its own limits.

    Attributes:
        sensitivity: For each quantity, its change for each voxel that the wall moves.
        throat: The width of the controlling throat in voxels.
        shift: How far the wall may be off as a whole, in voxels.
        mixed: The share of the wall that lies on a third phase, such as clay.
    """

    sensitivity: dict[str, float]
    throat: float
    shift: float
    mixed: float

    def budget(self, quantity: str, solver: float) -> dict[str, float]:
        law, own = _LAWS[quantity], abs(self.sensitivity[quantity])
        coarseness = abs(self.sensitivity["permeability"]) ** law.power
        resolution = math.hypot(law.floor, law.coarseness * coarseness)
        if 0 < self.throat < UNRESOLVED_THROAT:
            narrowness = UNRESOLVED_THROAT / max(self.throat, 1)
            resolution = max(resolution, law.unresolved * narrowness**2)
        return {
            "solver": solver,
            "resolution": resolution * (own if quantity == "porosity" else 1),
            "segmentation": own * math.hypot(self.shift, law.third_phase * self.mixed),
        }


def half_width(budget: dict[str, float]) -> float:
    """The solver's term is a bound, and the other two are independent errors."""
    return budget["solver"] + math.hypot(budget["resolution"], budget["segmentation"])


def wall_shift(rock: Rock, walls: Walls, area: float) -> float:
    """How far the wall may be off as a whole, in voxels. ``area`` is its specific surface."""
    if rock._recipe is None:
        return 0.0
    least = _SHIFT_IN_DOUBT if rock._recipe.doubts else 0.0
    if rock._grey is None or walls.source == "labels":
        return max(_SHIFT_OF_A_THRESHOLD, least)
    optics = rock._grey.optics
    unexplained = math.sqrt(max(optics.misfit**2 - _USUAL_MISFIT**2, 0))
    shift = math.hypot(
        _SHIFT_PER_NOISE * optics.noise,
        _SHIFT_PER_FRINGE * optics.fringes,
        _SHIFT_PER_MISFIT * unexplained,
    )
    # With no third phase to mislead the threshold, it is never this far from the fit unless one of
    # the two has failed.
    if (
        walls.mixed <= NOTABLY_MIXED
        and abs(walls.porosity - rock.porosity) > _SHIFT_IN_DOUBT * area
    ):
        least = _SHIFT_IN_DOUBT
    return max(shift, least)
