"""Both methods against the plain scheme of conftest.py, on arbitrary small images."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import drp


@st.composite
def images(draw, largest=6):
    shape = draw(st.tuples(*3 * [st.integers(1, largest)]))
    porosity = draw(st.sampled_from([0.4, 0.6, 0.8]))
    return np.random.default_rng(draw(st.integers(0, 10**6))).random(shape) < porosity


axes = st.integers(0, 2)
boundaries = st.sampled_from(["sealed", "periodic"])
methods = st.sampled_from(["steady", "stepping"])


@settings(max_examples=150)
@given(images(largest=9), axes, boundaries)
def test_connected_porosity_counts_the_clusters_that_carry_flow(plain, pores, axis, boundary):
    expected = plain.kept(pores, axis, boundary).mean()
    assert drp.connected_porosity(pores, axis, boundary=boundary) == pytest.approx(expected)


@settings(max_examples=120)
@given(images(), axes, boundaries, methods, st.sampled_from([1e-2, 1e-3, 1e-6]))
def test_k_is_within_its_stated_error(plain, pores, axis, boundary, method, tolerance):
    assume(boundary == "sealed" or not pores.all())
    flow = drp.permeability(pores, axis, boundary=boundary, method=method, tolerance=tolerance)
    kept = plain.kept(pores, axis, boundary)
    assert flow.converged
    assert flow.blocked == (not kept.any())
    expected = plain.flow(kept, axis, boundary).k if kept.any() else 0
    # The last term is the rounding of the reference.
    assert abs(flow.k_voxel - expected) <= (flow.error + 1e-11) * expected
    assert flow.error <= tolerance


@given(images(largest=12), axes, boundaries, st.integers(1, 9), st.floats(0.55, 2))
def test_each_time_step_is_the_plain_one(plain, pores, axis, boundary, steps, relaxation_time):
    kept = plain.kept(pores, axis, boundary)
    assume(kept.any() and not pores.all())
    with pytest.warns(drp.ConvergenceWarning):
        flow = drp.permeability(
            pores,
            axis,
            boundary=boundary,
            method="stepping",
            max_iterations=steps,
            relaxation_time=relaxation_time,
            fields=True,
            viscosity=1,
            pressure_drop=pores.shape[axis],
        )
    expected = plain.flow(kept, axis, boundary, steps, relaxation_time)
    assert flow.velocity_voxel == pytest.approx(expected.velocity, abs=1e-5)
    assert flow.k_voxel == pytest.approx(expected.k, abs=1e-5)


@pytest.mark.parametrize("method", ["steady", "stepping"])
@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_fields_in_physical_units(plain, method, boundary, axis):
    pores = np.random.default_rng(3).random((4, 9, 5)) < 0.65
    voxel, viscosity, drop = 2e-6, 0.03, 500.0
    flow = drp.permeability(
        pores,
        axis,
        boundary=boundary,
        method=method,
        voxel_size=voxel,
        fields=True,
        viscosity=viscosity,
        pressure_drop=drop,
    )
    expected = plain.flow(plain.kept(pores, axis, boundary), axis, boundary)
    gradient = drop / (pores.shape[axis] * voxel)
    velocity = expected.velocity * gradient * voxel**2 / viscosity
    assert np.linalg.norm(flow.velocity - velocity) < 1e-3 * np.linalg.norm(velocity)
    depth = np.indices(pores.shape)[axis] + 0.5
    pressure = drop + (expected.pressure - depth) * gradient * voxel
    assert flow.pressure == pytest.approx(pressure, abs=1e-3 * drop, nan_ok=True)
    speed = np.linalg.norm(velocity, axis=-1)
    assert flow.tortuosity == pytest.approx(speed.sum() / velocity[..., axis].sum(), rel=1e-3)
    darcy = flow.m2 * gradient / viscosity
    assert flow.velocity[..., axis].mean() == pytest.approx(darcy, rel=1e-3)


@settings(max_examples=20)
@given(images(), methods)
def test_periodic_tensor_is_within_its_stated_error(plain, pores, method):
    assume(not pores.all())
    winds = plain.winding(pores)
    is_open = winds.any(axis=(1, 2, 3))
    expected = np.zeros((3, 3))
    for axis in np.flatnonzero(is_open):
        velocity = plain.flow(winds.any(axis=0), axis, "periodic").velocity
        expected[:, axis] = velocity.mean(axis=(0, 1, 2)) * is_open
    tensor = drp.permeability_tensor(pores, boundary="periodic", method=method)
    assert tensor.blocked_axes == tuple(np.flatnonzero(~is_open))
    assert np.abs(tensor.k_voxel - expected).max() <= (tensor.error + 1e-11) * expected.max()


@pytest.mark.parametrize("method", ["steady", "stepping"])
def test_sealed_tensor_satisfies_darcys_law_in_all_three_runs(plain, method):
    pores = np.random.default_rng(5).random((4, 9, 6)) < 0.6
    velocities, gradients = np.empty((3, 3)), np.empty((3, 3))
    for axis in range(3):
        run = plain.flow(plain.kept(pores, axis, "sealed"), axis, "sealed")
        pressure = run.pressure - np.indices(pores.shape)[axis]
        velocities[:, axis] = run.velocity.mean(axis=(0, 1, 2))
        for across, size in enumerate(pores.shape):
            first, last = (np.nanmean(pressure.take(end, across)) for end in (0, -1))
            gradients[across, axis] = (last - first) / (size - 1)
    expected = -velocities @ np.linalg.inv(gradients)
    tensor = drp.permeability_tensor(pores, method=method)
    assert np.abs(tensor.k_voxel - expected).max() <= tensor.error * expected.max()
    assert tensor.error <= 1e-3
    asymmetry = np.linalg.norm(expected - expected.T) / np.linalg.norm(expected + expected.T)
    assert tensor.asymmetry == pytest.approx(asymmetry, abs=1e-3)
