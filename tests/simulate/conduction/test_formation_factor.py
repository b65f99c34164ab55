import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph, linalg

import drp
from drp.simulate.conduction._formation_factor import conduction_memory


def direct_conductivity(sigma, axis, boundary):
    """The same finite volumes by a sparse factorisation, written apart from the solver."""
    sigma = np.moveaxis(np.asarray(sigma, float), axis, 0)
    index = np.arange(sigma.size).reshape(sigma.shape)
    ends, jumps = [], []
    for each in range(3):
        wraps = np.indices(sigma.shape)[each] == sigma.shape[each] - 1
        used = np.ones_like(wraps) if boundary == "periodic" else ~wraps
        ends.append(np.stack([index[used], np.roll(index, -1, each)[used]]))
        jumps.append(wraps[used] * float(each == 0))
    (a, b), jump, flat = np.hstack(ends), np.hstack(jumps), sigma.ravel()
    weight = 2 * flat[a] * flat[b] / np.maximum(flat[a] + flat[b], 1e-300)
    if boundary == "sealed":  # One more node is both electrodes, with the battery in its links.
        first, last = index[0].ravel(), index[-1].ravel()
        a, b = np.hstack([a, first, last]), np.hstack([b, np.full(2 * first.size, sigma.size)])
        weight = np.hstack([weight, 2 * flat[first], 2 * flat[last]])
        jump = np.hstack([jump, -np.ones(first.size), np.zeros(last.size)])
    a, b, jump, weight = (values[weight > 0] for values in (a, b, jump, weight))
    links, nodes = np.arange(len(a)), sigma.size + 1
    signs = np.repeat([1.0, -1.0], len(a))
    drop = sparse.csc_array((signs, (np.tile(links, 2), np.hstack([a, b]))), (len(a), nodes))
    cluster = csgraph.connected_components(abs(drop.T @ drop), directed=False)[1]
    free = np.setdiff1d(np.arange(nodes), np.unique(cluster, return_index=True)[1])
    drop, potential = drop[:, free], np.zeros(len(free))
    if len(free):
        matrix = (drop.T @ sparse.diags_array(weight) @ drop).tocsc()
        factors = linalg.splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        for _ in range(12):
            potential -= factors.solve(drop.T @ (weight * (drop @ potential + jump)))
    return weight @ (drop @ potential + jump) ** 2 * len(sigma) ** 2 / sigma.size


def labelled(labels):
    phases = {0: "pore", 1: "clay", 2: "pyrite", 3: "grain"}
    return drp.Rock(labels == 0, labels=labels.astype(np.uint8), phases=phases)


def assert_error_is_safe(labels, sigma, axis, boundary, tolerance):
    exact = direct_conductivity(np.array(sigma)[labels], axis, boundary)
    result = drp.formation_factor(
        labelled(labels),
        axis,
        conductivity=dict(enumerate(sigma)),
        boundary=boundary,
        tolerance=tolerance,
    )
    assert result.converged
    assert result.error <= tolerance
    if result.blocked:
        assert exact < 1e-20 * max(sigma)
    else:
        assert -1e-12 <= result.conductivity / exact - 1 <= result.error


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
def test_brine_alone_has_a_formation_factor_of_one(boundary):
    result = drp.formation_factor(np.ones((5, 9, 30), bool), 1, boundary=boundary)
    assert (result.value, result.tortuosity) == pytest.approx((1, 1), rel=1e-12)


def test_straight_tubes_have_no_tortuosity_whatever_lies_sealed_beside_them():
    pores = np.zeros((12, 10, 10), bool)
    pores[:, 1:3, 1:4] = pores[:, 7, 7] = pores[3:6, 5, 1:4] = True
    result = drp.formation_factor(pores)
    assert result.value == pytest.approx(100 / 7)
    assert result.tortuosity == pytest.approx(1)
    assert (result.porosity, result.connected_porosity) == pytest.approx((93 / 1200, 0.07))


def test_a_winding_wire_has_the_square_of_its_length_ratio_as_tortuosity():
    pores = np.zeros((10, 8, 3), bool)
    pores[:5, 1, 1] = pores[4, 1:7, 1] = pores[4:, 6, 1] = True
    assert drp.formation_factor(pores, tolerance=1e-9).tortuosity == pytest.approx(1.5**2)


def test_no_current_passes_between_voxels_that_share_only_an_edge():
    pores = np.zeros((6, 4, 1), bool)
    pores[:, 0] = True
    beside = pores.copy()
    beside[0, 1] = beside[0, 2] = beside[1, 2] = beside[2, 1] = True
    expected = direct_conductivity(beside, 0, "sealed")
    assert drp.formation_factor(beside, tolerance=1e-9).conductivity == pytest.approx(expected)
    assert drp.formation_factor(np.eye(6, dtype=bool)[..., None]).blocked


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("clay", [0.1, 1e-6, 1e-9, 1e6, 1e9])
def test_layers_give_the_harmonic_mean_across_and_the_arithmetic_mean_along(clay, boundary):
    layers = np.array([0, 0, 1, 0, 0, 0, 1, 1, 1, 0, 1, 0, 0])
    rock, sigma = labelled(np.tile(layers[:, None, None], (1, 9, 7))), np.where(layers, clay, 1)
    options = {"conductivity": {"clay": clay}, "boundary": boundary, "tolerance": 1e-8}
    across, along = (drp.formation_factor(rock, axis, **options) for axis in (0, 2))
    assert across.converged
    assert along.converged
    assert across.value == pytest.approx(np.mean(1 / sigma), rel=1e-8, abs=0)
    assert along.value == pytest.approx(1 / np.mean(sigma), rel=1e-8, abs=0)
    assert along.tortuosity == pytest.approx(1)


def test_a_dilute_insulating_sphere_tends_to_maxwell():
    def over_maxwell(edge):
        pores = ((np.indices((edge,) * 3) - (edge - 1) / 2) ** 2).sum(axis=0) > (0.23 * edge) ** 2
        solid = 1 - pores.mean()
        result = drp.formation_factor(pores, boundary="periodic", tolerance=1e-6)
        return (result.value - 1) / (1.5 * solid / (1 - solid))

    # The staircase's error is of first order in the voxel size.
    assert 2 * over_maxwell(64) - over_maxwell(32) == pytest.approx(1, rel=0.01)


@given(
    shape=st.tuples(*3 * [st.integers(1, 11)]),
    seed=st.integers(0, 10**6),
    exponents=st.tuples(st.integers(-5, 4), st.integers(-5, 4)),
    axis=st.integers(0, 2),
    boundary=st.sampled_from(["sealed", "periodic"]),
    tolerance=st.sampled_from([1e-1, 1e-3, 1e-8]),
)
def test_the_error_bounds_the_distance_from_a_direct_solve(
    shape, seed, exponents, axis, boundary, tolerance
):
    random = np.random.default_rng(seed)
    labels = random.choice(4, shape, p=random.dirichlet([2, 2, 2, 2]))
    sigma = [1, 10.0 ** exponents[0], 10.0 ** exponents[1], 0]
    assert_error_is_safe(labels, sigma, axis, boundary, tolerance)


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("matrix", [0, 1e-3, 1e-6, 1e-9])
def test_the_error_is_safe_near_percolation(matrix, boundary):
    labels = np.random.default_rng(3).random((16, 16, 16)) > (0.29 if matrix else 0.36)
    for tolerance in (1e-2, 1e-7):
        assert_error_is_safe(labels.astype(int), [1, matrix, 0, 0], 0, boundary, tolerance)


def test_turning_a_rock_and_the_unit_of_conductivity_change_nothing(make_blobs):
    labels = make_blobs((40, 12, 14)) + 2 * make_blobs((40, 12, 14), seed=1)
    first = drp.formation_factor(labelled(labels), 1, conductivity={1: 0.02}, tolerance=1e-8)
    turned = labelled(labels.transpose(1, 2, 0)[::-1])
    second = drp.formation_factor(turned, 0, conductivity={0: 5e20, 1: 1e19}, tolerance=1e-8)
    assert second.value == pytest.approx(first.value, rel=1e-7)
    assert second.tortuosity == pytest.approx(first.tortuosity, rel=1e-7)
    assert second.conductivity == pytest.approx(5e20 * first.conductivity, rel=1e-7)


def test_the_solid_of_a_two_phase_image_conducts_by_name_or_by_label(small_rock):
    image = np.where(small_rock, 0, 255).astype(np.uint8)
    expected = direct_conductivity(np.where(small_rock, 1, 0.01)[:9], 0, "sealed")
    for rock, pore_value, key in [(image, 0, 255), (image, 0, "solid"), (small_rock, None, False)]:
        result = drp.formation_factor(rock[:9], pore_value=pore_value, conductivity={key: 0.01})
        assert result.conductivity == pytest.approx(expected, rel=1e-3)


def test_a_blocked_rock_is_an_insulator(small_rock):
    pores = small_rock.copy()
    pores[10] = False
    result = drp.formation_factor(pores)
    assert (result.value, result.conductivity, result.iterations) == (math.inf, 0, 0)
    assert result.blocked
    assert result.converged
    assert math.isnan(result.tortuosity)
    assert "blocked=True" in repr(result)
    assert "Blocked" in result._repr_html_()


def test_a_solve_that_stops_early_says_so(small_rock):
    with pytest.warns(drp.ConvergenceWarning, match="in 2 iterations"):
        early = drp.formation_factor(small_rock, max_iterations=2)
    assert not early.converged
    assert (
        0 < drp.formation_factor(small_rock, tolerance=1e-9).value / early.value - 1 < early.error
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conductivity": {7: 1}}, r"labels are 0 \(pore\), 1 \(clay\)"),
        ({"conductivity": {1.5: 1}}, "labels are"),
        ({"conductivity": {1: -1}}, "0 or more"),
        ({"conductivity": {1: math.nan}}, "finite"),
        ({"conductivity": {1: "1"}}, "finite number"),
        ({"conductivity": {0: 0}}, "pores need"),
        ({"conductivity": {1: 1, "clay": 2}}, "given twice"),
        ({"conductivity": {1: 1e-14}}, "Give an insulator 0"),
        ({"conductivity": 0.1}, "must map labels"),
        ({"tolerance": 0}, "tolerance"),
        ({"boundary": "open"}, "boundary"),
        ({"axis": 3}, "axis"),
        ({"threads": 0}, "thread"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(drp.InputError, match=message):
        drp.formation_factor(labelled(np.arange(64).reshape(4, 4, 4) % 4), **options)


def test_a_solve_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr("drp.simulate._memory.available_memory", lambda: (7e7, "here"))
    with pytest.raises(drp.InputError, match=r"not enough memory.*up to \d+³"):
        drp.formation_factor(np.ones((100, 100, 100), bool))


@pytest.mark.parametrize("solid", [0, 0.01])
def test_the_memory_estimate_is_near_the_peak(make_blobs, solid):
    pores = make_blobs((64, 64, 64), width=2)
    drp.formation_factor(pores[:8], conductivity={"solid": solid})
    tracemalloc.start()
    drp.formation_factor(pores, conductivity={"solid": solid})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    estimate = conduction_memory(pores.shape, 1 if solid else pores.mean()).bytes
    assert peak == pytest.approx(estimate, rel=0.25)


def test_real_rocks_match_the_reference_and_published_values(data_file):
    pores = drp.read_volume(data_file("rocks/berea.tif")).data == 0
    reference = pd.read_csv(data_file("rocks/flow-reference.csv")).head(3)
    published = pd.read_csv(data_file("rocks/berea-cubes-published.csv"))
    published = published.nlargest(2, "formation_factor").assign(size0=128, size1=128, size2=128)
    for row in pd.concat([reference, published]).to_dict("records"):
        starts = [row[f"origin{axis}"] for axis in range(3)]
        window = tuple(slice(at, at + row[f"size{axis}"]) for axis, at in enumerate(starts))
        result = drp.formation_factor(pores[window], row["axis"])
        assert result.value == pytest.approx(row["formation_factor"], rel=1e-3)
