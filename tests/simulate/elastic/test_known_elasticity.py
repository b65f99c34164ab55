"""Elastic moduli that theory gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import drp

BOUNDARIES = ["mirror", "periodic", "clamped"]
DRY = {0: (0, 0), 1: (37, 44)}
TRACE = np.array([1.0, 1, 1, 0, 0, 0])


def isotropic(bulk, shear):
    return (bulk - 2 * shear / 3) * np.outer(TRACE, TRACE) + shear * np.diag(1 + TRACE)


def backus(bulk, shear):
    """The stiffness of equally thick layers that are stacked along axis 0 (Backus 1962)."""
    lame, p = bulk - 2 * shear / 3, bulk + 4 * shear / 3
    across = 1 / np.mean(1 / p)
    coupling = across * np.mean(lame / p)
    along = np.mean(p - lame**2 / p) + coupling**2 / across
    sliding = 1 / np.mean(1 / shear) if shear.all() else 0
    stiffness = np.diag([across, along, along, shear.mean(), sliding, sliding])
    stiffness[0, 1:3] = stiffness[1:3, 0] = coupling
    stiffness[1, 2] = stiffness[2, 1] = along - 2 * shear.mean()
    return stiffness


def turned(stiffness, order):
    """The stiffness of ``image.transpose(order)``."""
    rows = [*order, *(3 + axis for axis in order)]
    return stiffness[np.ix_(rows, rows)]


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 9, 16)])
def test_a_uniform_solid_keeps_its_moduli(shape, boundary):
    result = drp.elastic_moduli(np.ones(shape, int), {1: (76.8, 32.1, 2.71)}, boundary=boundary)
    np.testing.assert_allclose(result.stiffness, isotropic(76.8, 32.1), rtol=1e-12, atol=1e-12)
    assert (result.bulk, result.shear) == pytest.approx((76.8, 32.1), rel=1e-12)
    assert result.young == pytest.approx(9 * 76.8 * 32.1 / (3 * 76.8 + 32.1))
    assert result.poisson == pytest.approx(0.5 - result.young / (6 * 76.8))
    assert (result.vp, result.vs) == pytest.approx((6.6433, 3.4417), rel=1e-4)
    assert result.velocities([1, -2, 3]) == pytest.approx((result.vp, result.vs, result.vs))
    assert result.anisotropy == pytest.approx(0, abs=1e-12)
    assert result.converged
    assert result.rigid


@given(
    layers=st.lists(st.tuples(st.floats(0.01, 100), st.floats(0.01, 100)), min_size=2, max_size=9),
    order=st.permutations([0, 1, 2]),
    boundary=st.sampled_from(["mirror", "periodic"]),
)
def test_a_laminate_has_backus_stiffness(layers, order, boundary):
    labels = np.broadcast_to(np.arange(len(layers))[:, None, None], (len(layers), 3, 4))
    result = drp.elastic_moduli(labels.transpose(order), dict(enumerate(layers)), boundary=boundary)
    expected = turned(backus(*np.array(layers).T), order)
    np.testing.assert_allclose(result.stiffness, expected, rtol=1e-3, atol=1e-5)


def test_waves_and_anisotropy_in_a_laminate():
    labels = np.indices((8, 2, 2))[0] // 4
    result = drp.elastic_moduli(labels, {0: "clay", 1: "quartz"})
    c = backus(np.array([21, 37]), np.array([7, 44]))
    assert result.density == pytest.approx(2.625)
    for axis, moduli in [(0, (c[0, 0], c[4, 4], c[4, 4])), (2, (c[2, 2], c[3, 3], c[4, 4]))]:
        assert result.velocities(axis) == pytest.approx(np.sqrt(np.array(moduli) / 2.625), 1e-4)
    # The index is also C ∷ S of the two isotropic means, less 6. Here in Kelvin's notation.
    kelvin = c * np.outer(np.sqrt(2 - TRACE), np.sqrt(2 - TRACE))
    volume = np.outer(TRACE, TRACE) / 3
    index = sum(
        np.trace(part @ kelvin) * np.trace(part @ np.linalg.inv(kelvin)) / np.trace(part)
        for part in (volume, np.eye(6) - volume)
    )
    assert result.anisotropy == pytest.approx(index - 6, rel=1e-3)


@pytest.mark.parametrize("boundary", ["mirror", "periodic"])
def test_a_layer_of_water_carries_pressure_but_no_shear(boundary):
    labels = (np.indices((7, 4, 5))[0] != 2).astype(int)
    result = drp.elastic_moduli(labels, {0: (2.25, 0), 1: (37, 44)}, boundary=boundary)
    expected = backus(np.array([2.25] + [37] * 6), np.array([0] + [44] * 6))
    np.testing.assert_allclose(result.stiffness, expected, rtol=1e-3, atol=1e-9)
    assert not result.rigid


def test_plates_with_a_gap_between_them_are_in_plane_stress():
    result = drp.elastic_moduli(np.indices((8, 5, 6))[0] % 4 == 1, (37, 44))
    young, poisson = 9 * 37 * 44 / (3 * 37 + 44), (3 * 37 - 88) / (6 * 37 + 88)
    expected = np.diag([0, 0, 0, 44.0, 0, 0])
    expected[1:3, 1:3] = young / (1 - poisson**2) * np.array([[1, poisson], [poisson, 1]])
    np.testing.assert_allclose(result.stiffness, 0.75 * expected, rtol=1e-3)
    assert result.anisotropy == np.inf
    assert result.converged


@pytest.mark.parametrize("boundary", ["mirror", "periodic"])
def test_dilute_spherical_pores_soften_as_theory_says(boundary):
    pores = ((np.indices((40, 40, 40)) - 19.5) ** 2).sum(axis=0) < 7**2
    result = drp.elastic_moduli(pores, (37, 44), boundary=boundary)
    # Mackenzie (1950). The loss itself is compared too, as the moduli hardly differ from quartz's.
    porosity, zeta = pores.mean(), 44 * (9 * 37 + 8 * 44) / (6 * (37 + 2 * 44))
    bulk = 37 / (1 + porosity / (1 - porosity) * (1 + 3 * 37 / (4 * 44)))
    shear = 44 / (1 + porosity / (1 - porosity) * (1 + 44 / zeta))
    assert (result.bulk, result.shear) == pytest.approx((bulk, shear), rel=2e-3)
    assert (37 - result.bulk, 44 - result.shear) == pytest.approx((37 - bulk, 44 - shear), 0.03)


def test_finer_voxels_close_in_on_hills_bulk_modulus(make_blobs):
    """Hill (1963): with one shear modulus, P-wave moduli average harmonically in any geometry."""
    pores = make_blobs((10, 9, 8))
    exact = 1 / (pores.mean() / 60 + (1 - pores.mean()) / 100) - 40
    excess = [
        drp.elastic_moduli(split, {"pore": (20, 30), "solid": (60, 30)}).bulk / exact - 1
        for split in (np.kron(pores, np.ones((n, n, n), bool)) for n in (1, 2, 4))
    ]
    assert 0 < excess[2] < excess[1] / 2 < excess[0] / 4 < 0.005


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_connected_fluid_stiffens_the_rock_as_gassmann_says(make_blobs, boundary):
    clusters, _ = ndimage.label(make_blobs((14, 15, 13)))
    pores = clusters == np.bincount(clusters[clusters > 0]).argmax()
    options = {"boundary": boundary, "tolerance": 1e-5}
    dry = drp.elastic_moduli(pores, (37, 44), **options).stiffness
    wet = drp.elastic_moduli(pores, {"pore": (2.25, 0), "solid": (37, 44)}, **options).stiffness
    biot = TRACE - dry @ TRACE / (3 * 37)
    storage = pores.mean() / 2.25 + (biot @ TRACE / 3 - pores.mean()) / 37
    np.testing.assert_allclose(wet, dry + np.outer(biot, biot) / storage, atol=5e-4)


def test_mirror_faces_give_what_the_mirrored_image_does_with_fluids_too(make_blobs):
    labels = np.where(make_blobs((9, 8, 7), 0.2, width=0.7), 0, 1)
    labels[:2][labels[:2] == 0] = 2
    whole = np.pad(labels, [(0, length) for length in labels.shape], "symmetric")
    moduli = {0: (10, 0), 1: (37, 44), 2: (1, 0)}
    np.testing.assert_allclose(
        drp.elastic_moduli(labels, moduli, tolerance=1e-6).stiffness,
        drp.elastic_moduli(whole, moduli, tolerance=1e-6, boundary="periodic").stiffness,
        atol=1e-4,
    )


def test_a_suspension_has_woods_modulus_and_no_shear():
    labels = np.zeros((10, 9, 8), int)
    labels[2:6, 3:7, 2:5], labels[8] = 1, 2
    result = drp.elastic_moduli(labels, {0: (2.25, 0, 1), 1: (37, 44, 2.65), 2: (1, 0, 0.8)})
    shares = np.bincount(labels.ravel()) / labels.size
    assert result.bulk == pytest.approx(1 / (shares @ (1 / np.array([2.25, 37, 1]))), rel=1e-3)
    assert (result.shear, result.vs, result.young, result.poisson) == (0, 0, 0, 0.5)


def test_one_empty_voxel_drains_the_pore_that_it_touches():
    labels = np.ones((8, 8, 8), int)
    labels[2:6, 2:6, 2:6] = 2
    labels[3, 3, 3] = 0
    drained = drp.elastic_moduli(labels, {**DRY, 2: (2.25, 0)})
    assert drained.bulk == pytest.approx(drp.elastic_moduli(labels != 1, (37, 44)).bulk)


def test_nothing_has_no_stiffness():
    result = drp.elastic_moduli(np.zeros((4, 5, 6), int), DRY)
    assert not result.stiffness.any()
    assert (result.bulk, result.shear, result.vp, result.porosity) == (0, 0, 0, 1)
    assert result.converged


@settings(max_examples=5)
@given(order=st.permutations([0, 1, 2]), shift=st.integers(0, 10))
def test_turning_or_shifting_a_periodic_rock_keeps_its_stiffness(make_blobs, order, shift):
    pores, moduli = make_blobs((11, 17, 8), 0.2, width=1), {"pore": (5, 0), "solid": (37, 44)}
    moved = np.roll(pores, shift, (0, 1, 2)).transpose(order)
    first, second = (drp.elastic_moduli(p, moduli, boundary="periodic") for p in (pores, moved))
    np.testing.assert_allclose(second.stiffness, turned(first.stiffness, order), atol=0.01)


def test_berea_is_below_the_upper_bound_and_clamped_faces_are_stiffest(data_file):
    pores = drp.read_volume(data_file("rocks/berea.tif")).data[:47, :47, :47] == 0
    results = [drp.elastic_moduli(pores, "quartz", boundary=each) for each in BOUNDARIES]
    # Hashin and Shtrikman (1963), for empty pores.
    porosity, zeta = pores.mean(), 44 * (9 * 37 + 8 * 44) / (6 * (37 + 2 * 44))
    for result in results:
        assert 10 < result.bulk < 37 * (1 - porosity) / (1 + porosity * 3 * 37 / (4 * 44))
        assert 10 < result.shear < 44 * (1 - porosity) / (1 + porosity * 44 / zeta)
    for result in results[:2]:
        assert np.linalg.eigvalsh(results[2].stiffness - result.stiffness)[2] > 0
    tight = drp.elastic_moduli(pores, "quartz", tolerance=1e-6)
    assert 0 < results[0].bulk / tight.bulk - 1 < results[0].error < 1e-3
    assert 0 < results[0].shear / tight.shear - 1 < results[0].error
