"""A lattice of open and micro-porous voxels, for Stokes-Brinkman flow.

Each link has a permeability, the harmonic mean of those at its ends. It passes the share
t = k/(k + ν/2) of a population and bounces the rest back, as the grey lattice of Walsh, Burwinkle
and Saar (2009) does at nodes. Mass is conserved, the steady operator stays symmetric, and a link
with k = 0 is exactly a half-way wall.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from drp.image._connectivity import Clusters
from drp.simulate._lattice import Lattice
from drp.simulate.flow._solution import MAGIC_NUMBER
from drp_kernels._layout import CODES, LANES, LINK_WORDS, MOVING
from drp_kernels.porous_links import code_links

HALF_OPEN = MAGIC_NUMBER / 3
"""The permeability in voxel² at which a link carries half of what an open one would."""
# More comes closer to Brinkman's slip, but lowers the resistance across the interface.
_SLIP = 0.25
# In voxel². Near 1e-15 the flow is smaller than the rounding of the pressure that drives it.
_TIGHTEST_SOLVED = 1e-12


def _odds_of_being_shut(k: NDArray, beside_a_pore: NDArray) -> NDArray:
    """(1 − θ)/θ for the face and the diagonal links of rock with permeability k.

    A uniform medium returns exactly k if (θ_face + 2 θ_diagonal)/3 = θ = k/(k + HALF_OPEN). The
    split is free. Diagonals carry the shear, and with θ_diagonal = θ √(θ (2 − θ)) a wall slows a
    layer √k thick, as in Brinkman's equation. So tight rock is a plain seven-point Darcy problem.
    Into an open pore the diagonals take more instead, so that the pore's flow slips by about √k.
    """
    shut = HALF_OPEN / (k + HALF_OPEN)
    open_ = 1 / (1 + HALF_OPEN / k)
    slip = _SLIP * (shut * (1 + open_)) ** 4
    kept = np.where(beside_a_pore, 1 + slip, np.sqrt(open_ * (1 + shut)))
    moved = open_ * np.where(beside_a_pore, -slip, shut**2 / (1 + kept))
    return np.array([(shut - 2 * moved) / (open_ + 2 * moved), (shut + moved) / (open_ * kept)])


class PorousLattice(Lattice):
    """Nodes for the kept runs of ``clusters``, which joins open and micro-porous voxels alike.

    ``kinds`` is as in ``drp_kernels.porous_links``. Each micro-porous kind has a porosity, and a
    permeability in voxel².

    Attributes:
        kinds: The same image with one more layer on every side.
        kind: That of each node.
        permeability: That of each kind: 0 for solid, and infinite for the two open kinds.
    """

    def __init__(
        self,
        clusters: Clusters,
        kept: NDArray[np.bool_],
        mirror_axis: int | None,
        kinds: NDArray[np.uint8],
        porosity: Sequence[float],
        permeability: Sequence[float],
    ):
        super().__init__(clusters, kept, mirror_axis)
        self.permeability = np.array(
            [0, *np.maximum(permeability, _TIGHTEST_SOLVED), np.inf, np.inf]
        )
        self._porosity = np.array([0, *porosity, 1, 1])
        self.kind = self.by_node(kinds)
        self.kinds = np.ascontiguousarray(
            np.pad(kinds, 1, "wrap" if mirror_axis is None else "constant")
        )
        if mirror_axis is not None:
            layers = np.moveaxis(self.kinds, mirror_axis, 0)
            layers[0], layers[-1] = layers[1], layers[-2]

        with np.errstate(divide="ignore"):
            resistance = 1 / self.permeability
            mean = 2 / np.add.outer(resistance, resistance)
            beside_a_pore = np.logical_or.outer(resistance == 0, resistance == 0) & (mean > 0)
            sorts = np.stack([mean.ravel(), beside_a_pore.ravel()], axis=1)
            sorts, pairs = np.unique(sorts, axis=0, return_inverse=True)
            self._odds = _odds_of_being_shut(sorts[:, 0], sorts[:, 1] > 0)
        links = np.zeros((len(self.links), LINK_WORDS + MOVING * LANES // 4), np.uint32)
        links[:, :LINK_WORDS] = self.links
        self.links = links
        pairs = pairs.reshape(mean.shape).astype(np.uint8)
        code_links(self.kinds, self.cells, pairs, self.links, threads=self.threads)

    @property
    def pore_volume(self) -> float:
        counts = [np.count_nonzero(self.kind == kind) for kind in range(len(self._porosity))]
        return float(self._porosity @ counts)

    def passing(self, viscosity: float, dtype: DTypeLike) -> NDArray:
        shares = np.zeros((2, CODES), dtype)
        shares[:, : self._odds.shape[1]] = 1 / (1 + viscosity / (2 * HALF_OPEN) * self._odds)
        return shares

    def kinds_beside(self) -> Iterator[NDArray[np.uint8]]:
        """For each of the six faces, the kind of each node's neighbour there."""
        for axis, start in itertools.product(range(3), (0, 2)):
            window = [slice(1, -1)] * 3
            window[axis] = slice(start, start + self.shape[axis])
            yield self.by_node(self.kinds[tuple(window)])

    def still_pressure(self, axis: int) -> NDArray[np.float64]:
        """The pressure that balances a unit force in the open pores that do not span the axis."""
        from scipy import ndimage, sparse  # Slow to import, and seldom needed.

        pores, count = ndimage.label(np.isinf(self.permeability)[self.kinds[1:-1, 1:-1, 1:-1]])
        pore = self.by_node(pores)
        if self.mirror_axis is None:
            sides = (np.moveaxis(pores, side, 0) for side in range(3) if side != axis)
            seams = np.hstack([layers[[0, -1]].reshape(2, -1) for layers in sides])
            seams = seams[:, seams.all(axis=0)]
            joins = sparse.coo_array((np.ones(seams.shape[1], bool), seams), (count + 1,) * 2)
            pore = sparse.csgraph.connected_components(joins, directed=False)[1][pore]
        depth = self.coordinate(axis)
        centre = np.bincount(pore, depth) / np.maximum(np.bincount(pore), 1)
        inlet, outlet = (pore[self.face_nodes(axis, last)] for last in (False, True))
        centre[inlet], centre[outlet] = -0.5, self.shape[axis] - 0.5
        still = np.isinf(self.permeability)[self.kind] & ~np.isin(
            pore, np.intersect1d(inlet, outlet)
        )
        return np.where(still, depth - centre[pore], 0)
