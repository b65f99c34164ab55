"""The operator in one pass, against streaming each population with NumPy."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from drp.image._connectivity import Clusters
from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate.flow import _operator
from drp_kernels._layout import DIRECTIONS, WEIGHTS


def plain_operator(kept, x, series):
    """m(Σ c_k S^k (S e − e)) in a periodic box, with half-way bounce-back."""

    def stream(f):
        return np.array(
            [
                np.where(np.roll(kept, c, (0, 1, 2)), np.roll(f[q], c, (0, 1, 2)), f[q - 9]) * kept
                for q, c in enumerate(DIRECTIONS)
            ]
        )

    equilibrium = np.array([x[..., 0] + 3 * x[..., 1:] @ c for c in DIRECTIONS])
    term, total = stream(equilibrium) - equilibrium, 0
    for coefficient in series:
        total, term = total + coefficient * term, stream(term)
    moments = WEIGHTS[:, None] * np.hstack([np.ones((18, 1)), -3 * DIRECTIONS])
    return np.einsum("q...,qm->...m", total, moments)


def in_a_periodic_box(kept, x, axis):
    """A sealed sample is its mirrored double, in a sleeve. Mirroring turns all but J along it."""
    signs = np.where(np.arange(4) == 1 + axis, 1, -1)
    sleeve = [(0, int(each != axis)) for each in range(3)]
    kept = np.pad(np.concatenate([kept, np.flip(kept, axis)], axis), sleeve)
    return kept, np.pad(np.concatenate([x, signs * np.flip(x, axis)], axis), [*sleeve, (0, 0)])


@given(
    shape=st.tuples(st.integers(1, 40), st.integers(1, 14), st.integers(1, 9)),
    seed=st.integers(0, 10**6),
    porosity=st.sampled_from([0.15, 0.5, 0.9]),
    mirror_axis=st.sampled_from([0, 1, 2, None]),
    terms=st.integers(2, 5),
    rows_in_tile=st.integers(1, 14),
    threads=st.integers(1, 4),
)
def test_any_tiles_and_threads_give_the_plain_operator(
    shape, seed, porosity, mirror_axis, terms, rows_in_tile, threads
):
    random = np.random.default_rng(seed)
    pores, series = random.random(shape) < porosity, random.uniform(0.2, 1, terms)
    assume(pores.any())
    clusters = Clusters(pores)
    lattice = Lattice(clusters, np.arange(len(clusters.length)) > 0, mirror_axis)
    lattice.threads, used = threads, lattice.cells >= 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_operator, "_NODES_IN_TILE", 1)
        patch.setattr(_operator, "_FEWEST_ROWS_IN_TILE", rows_in_tile)
        operator = _operator.Operator(lattice, 0.1)
    x, y = aligned_zeros((2, lattice.size, 4), np.float64)
    x[used], y[used] = random.normal(size=(2, lattice.voxels, 4))
    image = np.zeros((*shape, 4))
    image[pores] = x[used]
    box = (pores, image) if mirror_axis is None else in_a_periodic_box(pores, image, mirror_axis)
    plain = plain_operator(*box, series)[tuple(map(slice, shape))][pores]
    expected = 2 * plain - 0.5 * y[used]

    product = operator(series, x, y, 2, -0.5)
    assert y[used] == pytest.approx(expected, abs=1e-12)
    assert not y[~used].any()
    assert product == pytest.approx(np.sum(x[used] * expected), abs=1e-10)
