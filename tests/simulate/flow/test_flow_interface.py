"""What a user meets: units, refusals, blocked samples and runs cut short."""

import dataclasses

import numba
import numpy as np
import pytest

import drp

both_methods = pytest.mark.parametrize("method", ["steady", "stepping"])
both_boundaries = pytest.mark.parametrize("boundary", ["sealed", "periodic"])


def test_units(small_rock):
    flow = drp.permeability(small_rock, voxel_size="2 um")
    assert flow.m2 == pytest.approx(flow.k_voxel * 4e-12, rel=1e-12, abs=0)
    assert flow.millidarcy == pytest.approx(flow.m2 / 9.869233e-16)
    assert "millidarcy=" in repr(flow)
    with pytest.raises(dataclasses.FrozenInstanceError):
        flow.k_voxel = 1


def test_asking_for_what_was_not_computed_says_what_is_missing(small_rock):
    flow = drp.permeability(small_rock)
    for name, missing in [
        ("m2", "voxel size"),
        ("millidarcy", "voxel size"),
        ("velocity", "fields=True"),
        ("pressure", "fields=True"),
        ("tortuosity", "tortuosity=True"),
    ]:
        with pytest.raises(drp.InputError, match=missing):
            getattr(flow, name)
    with pytest.raises(drp.InputError, match="voxel size"):
        _ = drp.permeability(small_rock, fields=True).velocity


def test_labels_give_the_same_k_as_booleans_and_are_left_alone(small_rock):
    labels = np.where(small_rock, 0, 255).astype(np.uint8)
    before = labels.copy()
    assert drp.permeability(labels, pore_value=0).k_voxel == drp.permeability(small_rock).k_voxel
    assert np.array_equal(labels, before)


@both_methods
@both_boundaries
def test_a_blocked_or_solid_sample_gives_zero_at_once(small_rock, method, boundary):
    walled = small_rock.copy()
    walled[10] = False
    for pores in (walled, np.zeros((5, 6, 7), bool)):
        flow = drp.permeability(pores, method=method, boundary=boundary, fields=True)
        assert (flow.k_voxel, flow.iterations, flow.connected_porosity) == (0, 0, 0)
        assert flow.blocked
        assert flow.converged
        assert np.isnan(flow.tortuosity)
        assert not flow.velocity_voxel.any()


def test_touching_both_faces_is_not_enough_when_periodic():
    pores = np.zeros((6, 8, 3), bool)
    pores[:4, 1, 1] = pores[3, 1:5, 1] = pores[3:, 4, 1] = True
    assert drp.permeability(pores).k_voxel > 0
    assert drp.permeability(pores, boundary="periodic").blocked


@pytest.mark.parametrize("solve", [drp.permeability, drp.permeability_tensor])
def test_an_all_pore_periodic_box_is_refused(solve):
    with pytest.raises(drp.InputError, match="infinite"):
        solve(np.ones((4, 4, 4), bool), boundary="periodic")


@both_methods
@pytest.mark.parametrize("solve", [drp.permeability, drp.permeability_tensor])
def test_a_run_cut_short_says_so(small_rock, method, solve):
    with pytest.warns(drp.ConvergenceWarning, match="did not converge"):
        result = solve(small_rock, method=method, max_iterations=3)
    assert not result.converged
    assert result.error > 1e-3
    assert result.iterations == (3 if solve is drp.permeability else 9)


@pytest.mark.filterwarnings("ignore::drp.ConvergenceWarning")
@pytest.mark.parametrize(
    ("method", "limits"), [("steady", range(1, 20)), ("stepping", range(50, 900, 70))]
)
def test_the_error_of_a_run_cut_short_is_not_understated(small_rock, method, limits):
    exact = drp.permeability(small_rock, tolerance=1e-8).k_voxel
    for limit in limits:
        flow = drp.permeability(small_rock, method=method, max_iterations=limit, tolerance=1e-4)
        assert abs(flow.k_voxel / exact - 1) <= flow.error


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axis": 3}, "axis"),
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": 1e-14}, "tolerance"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"tolerance": "1e-3"}, "tolerance"),
        ({"method": "fast"}, "method"),
        ({"boundary": "open"}, "boundary"),
        ({"max_iterations": 0}, "iterations"),
        ({"relaxation_time": 1.0}, "stepping"),
        ({"relaxation_time": 0.5, "method": "stepping"}, "relaxation time"),
        ({"viscosity": 0}, "viscosity"),
        ({"pressure_drop": float("inf")}, "pressure drop"),
        ({"threads": 0}, "thread"),
        ({"voxel_size": 5.345}, "voxel size"),
    ],
)
def test_bad_settings_are_named(small_rock, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.permeability(small_rock, **options)


@both_methods
@both_boundaries
def test_the_thread_count_does_not_change_k(make_blobs, method, boundary):
    pores = make_blobs((40, 36, 32), porosity=0.4)
    before = numba.get_num_threads()
    one, many = (
        drp.permeability(pores, 1, method=method, boundary=boundary, threads=threads).k_voxel
        for threads in (1, 64)
    )
    assert many == pytest.approx(one, rel=1e-6)
    assert numba.get_num_threads() == before


@both_boundaries
def test_a_blocked_axis_has_a_zero_row_and_column(small_rock, boundary):
    pores = small_rock.copy()
    pores[:, 8:10] = False
    tensor = drp.permeability_tensor(pores, boundary=boundary)
    assert tensor.blocked_axes == (1,)
    assert not tensor.k_voxel[1].any()
    assert not tensor.k_voxel[:, 1].any()
    assert (tensor.k_voxel.diagonal()[[0, 2]] > 0).all()


def test_a_face_without_kept_pores_leaves_entries_undefined():
    pores = np.zeros((9, 9, 9), bool)
    pores[:, 3:5, 1:3] = True  # A tube along axis 0 that touches no side.
    pores[1:3, :, 5:7] = True  # A separate one along axis 1.
    with pytest.warns(drp.DrpWarning, match="undefined"):
        tensor = drp.permeability_tensor(pores)
    assert np.isnan(tensor.k_voxel[0, 1])
    assert not tensor.k_voxel[2].any()


def test_a_solid_has_a_zero_tensor():
    tensor = drp.permeability_tensor(np.zeros((3, 4, 5), bool), voxel_size="1 um")
    assert not tensor.millidarcy.any()
    assert tensor.blocked_axes == (0, 1, 2)


@pytest.mark.parametrize("method", ["steady", "stepping"])
def test_the_history_closes_in_on_the_result(small_rock, method):
    exact = drp.permeability(small_rock, tolerance=1e-7).k_voxel
    flow = drp.permeability(small_rock, method=method)
    history = flow.history
    assert tuple(history[-1]) == (flow.iterations, flow.k_voxel, flow.error)
    assert len(history) > 5
    assert (np.diff(history["iteration"]) > 0).all()
    assert (np.abs(history["k_voxel"] / exact - 1) <= history["error"]).all()
