"""The solver and its stated error, against textbook finite elements and a direct solve."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

import drp

MATERIALS = {0: (0, 0), 1: (37, 44), 2: (21, 0.7)}
CORNERS = np.array(list(product((0, 1), repeat=3)))
PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
TRACE = np.array([1.0, 1, 1, 0, 0, 0])


def strain_matrix(point):
    matrix = np.zeros((6, 8, 3))
    for node, corner in enumerate(CORNERS):
        factors = np.where(corner, point, 1 - point)
        slope = [(2 * corner[a] - 1) * np.delete(factors, a).prod() for a in range(3)]
        for row, (a, b) in enumerate(PAIRS):
            matrix[row, node, a], matrix[row, node, b] = slope[b], slope[a]
    return matrix.reshape(6, 24)


def element_matrices():
    """For unit bulk modulus, by one Gauss point, and for unit shear modulus, by eight."""
    dilatation = TRACE @ strain_matrix(np.full(3, 0.5))
    deviator = np.diag([2, 2, 2, 1, 1, 1]) - 2 / 3 * np.outer(TRACE, TRACE)
    points = map(strain_matrix, 0.5 + (CORNERS - 0.5) / np.sqrt(3))
    return np.array([np.outer(dilatation, dilatation), sum(b.T @ deviator @ b for b in points) / 8])


def direct_stiffness(labels, boundary):
    if boundary == "mirror":
        mirrored = np.pad(labels, [(0, length) for length in labels.shape], "symmetric")
        return direct_stiffness(mirrored, "periodic")
    moduli = np.array(list(MATERIALS.values()))[labels[labels > 0]]
    elements = np.tensordot(moduli, element_matrices(), 1)
    corners = np.argwhere(labels)[:, None] + CORNERS
    nodes = np.ravel_multi_index(corners.T, labels.shape, mode="wrap").T
    unknowns = (3 * nodes[..., None] + np.arange(3)).reshape(-1, 24)
    free = np.ones((*labels.shape, 3), bool)
    if boundary == "clamped":
        free[0] = free[:, 0] = free[:, :, 0] = False
    pick = sparse.eye_array(free.size, format="csr")[unknowns.ravel()][:, free.ravel()]
    uniform = np.zeros((8, 3, 6))
    for load, (a, b) in enumerate(PAIRS):
        uniform[:, a, load] = CORNERS[:, b]
    uniform = np.tile(uniform.reshape(24, 6), (len(elements), 1))
    blocks = sparse.block_diag(list(elements), "csr")
    # The tiny springs hold the loose grains. Their energy is left out below.
    matrix = pick.T @ blocks @ pick + 1e-9 * sparse.eye_array(pick.shape[1])
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    total = uniform - pick @ factors.solve(pick.T @ (blocks @ uniform))
    return total.T @ (blocks @ total) / labels.size


def assert_within_stated_error(result, exact):
    """Under every strain: too stiff, by no more than the error. Under 1e-6 counts as zero."""
    assert result.converged
    floor = 2e-4 if np.linalg.eigvalsh(exact)[0] < 2e-4 else 1e-10
    excess = linalg.eigvalsh(result.stiffness - exact, result.error * exact + floor * np.eye(6))
    assert -1 < excess[0] <= excess[-1] < 1
    assert excess[0] > -0.05 or floor > 1e-10


def noise(shape, porosity, seed=0):
    return (np.random.default_rng(seed).random(shape) > porosity).astype(int)


def hinged(offset):
    """Blocks that meet only along edges, or only at corners."""
    labels = np.zeros((6, 6, 6), int)
    labels[:3, :3, :3] = 1
    return labels | np.roll(labels, offset, (0, 1, 2))


def floating_grain():
    labels = np.ones((6, 6, 5), int)
    labels[1:, 1:, 1:] = 0
    labels[2:5, 2:4, 2:4] = 1
    return labels


def broken_across():
    labels = noise((7, 6, 5), 0.3)
    labels[3] = 0
    return labels


def soft_seam():
    labels = noise((7, 4, 5), 0.2)
    labels[4] = 2 * noise((4, 5), 0.85)
    return labels


HARD = {
    "floating grain": floating_grain(),
    "edge hinges": hinged((3, 3, 0)),
    "corner hinges": hinged((3, 3, 3)),
    "high porosity": noise((8, 7, 6), 0.75),
    "dust": noise((8, 8, 8), 0.93),
    "broken across": broken_across(),
    "soft seam": soft_seam(),
    "one slice": noise((1, 12, 17), 0.35),
    "rod": noise((3, 2, 35), 0.25),
}


@pytest.mark.parametrize("boundary", ["mirror", "periodic", "clamped"])
@pytest.mark.parametrize("name", HARD)
def test_the_stated_error_holds_on_hard_media(name, boundary):
    exact = direct_stiffness(HARD[name], boundary)
    for tolerance in (1e-1, 1e-3, 1e-8):
        result = drp.elastic_moduli(HARD[name], MATERIALS, boundary=boundary, tolerance=tolerance)
        assert result.error <= tolerance
        assert_within_stated_error(result, exact)
        assert result.rigid == (np.linalg.eigvalsh(exact)[0] > 1e-5)


@settings(max_examples=20)
@given(
    shape=st.tuples(*[st.integers(1, 7)] * 3),
    porosity=st.floats(0, 0.8),
    seed=st.integers(0, 1000),
    boundary=st.sampled_from(["periodic", "clamped"]),
)
def test_the_stated_error_holds_on_random_media(shape, porosity, seed, boundary):
    labels = noise(shape, porosity, seed) * (1 + noise(shape, 0.8, seed + 1))
    labels[0, 0, 0] = 1
    result = drp.elastic_moduli(labels, MATERIALS, boundary=boundary)
    assert_within_stated_error(result, direct_stiffness(labels, boundary))
