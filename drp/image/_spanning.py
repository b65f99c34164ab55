"""Cubes chosen to span the range of porosity in a rock."""

from __future__ import annotations

import math

import numpy as np

from drp._checks import check_whole_number
from drp.image._labels import PoreValue
from drp.image._rock import RockLike, as_rock
from drp.image._subvolumes import Subvolume, random_subvolumes

_CANDIDATES_PER_CUBE = 60


def spanning_subvolumes(
    rock: RockLike, *, count: int, size: int, seed: int = 0, pore_value: PoreValue = None
) -> list[Subvolume]:
    """Cubes of a rock whose porosities are evenly spaced.

    They are picked from 60 times as many random cubes, and include the least and the most porous
    of those. Among cubes that suit a step of porosity, the one that shares the least rock with
    those already picked is taken. They suit a trend, but their mean is not that of the rock.

    Args:
        rock: A ``Rock``, a boolean array (True is pore), or labels with ``pore_value``.
        count: The number of cubes.
        size: Their edge in voxels.
        seed: Fixes the random origins.
        pore_value: The label of the pores in a labelled image, or a list of several.

    Returns:
        The cubes, the least porous first.
    """
    rock = as_rock(rock, pore_value=pore_value, lazy=True)
    count = check_whole_number(count, "count of subvolumes", least=1)
    size = check_whole_number(size, "subvolume size", least=1)
    places = math.prod(max(length - size + 1, 0) for length in rock.pores.shape)
    drawn = max(count, min(_CANDIDATES_PER_CUBE * count, places))
    candidates = random_subvolumes(rock, count=drawn, size=size, seed=seed)
    porosity = np.array([cube._quick_rock.porosity for cube in candidates])
    origins = np.array([cube.origin for cube in candidates])

    targets = np.linspace(porosity.min(), porosity.max(), count)
    half_step = np.ptp(porosity) / max(count - 1, 1) / 2
    shared, free = np.zeros(drawn), np.ones(drawn, bool)
    # The ends go first and inward from there, since rare porosities leave the least choice.
    for turn, target in enumerate(sorted(targets, key=lambda phi: -abs(phi - targets.mean()))):
        miss = np.where(free, np.abs(porosity - target), np.inf)
        suits = miss <= max(miss.min(), half_step if turn >= 2 else 0)
        pick = np.lexsort([miss, np.where(suits, shared, np.inf)])[0]
        free[pick] = False
        shared += np.clip(1 - np.abs(origins - origins[pick]) / size, 0, None).prod(axis=1)
    picked = (cube for cube, left in zip(candidates, free, strict=True) if not left)
    return sorted(picked, key=lambda cube: cube._quick_rock.porosity)
