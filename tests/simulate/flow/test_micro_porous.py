"""Stokes-Brinkman flow, against theory, the open-pore solver and the conduction solver."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import assume, given
from hypothesis import strategies as st

import drp
from drp.cli._main import main

PORE, MICRO, SOLID = 0, 1, 9


def layers(*labels_and_widths, across=(3, 2)):
    """Layers stacked along axis 0."""
    column = np.concatenate([np.full(width, label) for label, width in labels_and_widths])
    return np.tile(column.astype(np.uint8)[:, None, None], (1, *across))


def solve(labels, k, axis=0, **options):
    micro = {label: (0.2, each) for label, each in enumerate(np.atleast_1d(k).tolist(), 1)}
    options = {"boundary": "periodic", "tolerance": 1e-5} | options
    return drp.permeability(labels, axis, pore_value=PORE, micro=micro, **options)


@pytest.fixture(scope="module")
def carbonate(make_blobs):
    shape = (18, 16, 14)
    pores, grains = make_blobs(shape, 0.3, seed=1, width=1), make_blobs(shape, 0.4, seed=2)
    return np.select([pores, grains], [PORE, SOLID], MICRO).astype(np.uint8)


@pytest.mark.parametrize("k", [1e-8, 1e-4, 1e-3, 1e-2, 0.1, 1, 100])
def test_a_uniform_medium_returns_its_own_permeability(k):
    flow = solve(layers((MICRO, 4)), k)
    assert flow.k_voxel == pytest.approx(k, rel=1e-5)
    assert (flow.porosity, flow.connected_porosity) == pytest.approx((0.2, 0.2))


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("k", [(1e-4, 1), (1e-7, 1e-5), (1e-2, 0.1), (0.03, 3e-4)])
def test_layers_in_series_give_the_harmonic_mean(k, boundary):
    stack = layers((1, 8), (2, 6), (PORE, 4), across=(2, 2) if boundary == "periodic" else (40, 40))
    mean = 18 / (8 / k[0] + 6 / k[1])
    # A sleeve slows a layer √k thick at each of its walls.
    sleeve = 0 if boundary == "periodic" else 4 * np.sqrt(min(k)) / 40 + 0.01
    flow = solve(stack, k, boundary=boundary, tolerance=1e-4)
    assert flow.k_voxel == pytest.approx(mean, rel=2e-3 + sleeve)


@pytest.mark.parametrize("k", [1e-4, 1e-3, 1e-2, 0.1, 1, 4])
def test_a_channel_beside_a_porous_layer_has_brinkmans_profile(k):
    half, half_layer, depth = 12, 6, np.sqrt(k)
    stack = layers((PORE, 2 * half), (MICRO, 2 * half_layer))
    flow = solve(stack, k, 1, fields=True, viscosity=1, pressure_drop=3)
    # Integrals of the profile, which matches speed and shear at the interface.
    at_interface = k + half * depth / np.tanh(half_layer / depth)
    y = np.arange(-half, half + 1)
    channel = np.diff((at_interface + half**2 / 2) * y - y**3 / 6)
    y = np.arange(-half_layer, half_layer + 1)
    layer = np.diff(k * y + half * k * np.sinh(y / depth) / np.sinh(half_layer / depth))
    exact = np.concatenate([channel, layer])
    assert flow.velocity_voxel[:, 0, 0, 1] == pytest.approx(exact, abs=0.01 * exact.max())
    assert flow.k_voxel == pytest.approx(exact.mean(), rel=0.01)


@pytest.mark.parametrize("k", [1e-6, 1e-3, 1e-2, 0.1, 1, 4])
def test_a_porous_slab_between_walls_loses_brinkmans_boundary_layers(k):
    flow = solve(layers((MICRO, 12), (SOLID, 1)), k, 1)
    exact = k * (12 - 2 * np.sqrt(k) * np.tanh(6 / np.sqrt(k))) / 13
    assert flow.k_voxel == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("k", [0, 1e-14, 1e-8])
def test_a_slit_in_tight_rock_is_a_slit_between_walls(k):
    flow = solve(layers((PORE, 8), (MICRO, 8)), k, 1)
    assert 2 * flow.k_voxel == pytest.approx((8**2 + 0.5) / 12, rel=2e-5)
    assert flow.porosity == pytest.approx(0.6)


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
def test_k_falls_to_the_open_pore_value(carbonate, boundary):
    open_pores = drp.permeability(carbonate == PORE, boundary=boundary, tolerance=1e-5).k_voxel
    k = [solve(carbonate, each, boundary=boundary).k_voxel for each in (1, 1e-2, 1e-4, 1e-11)]
    assert k == sorted(k, reverse=True)
    assert 0 < k[-1] == pytest.approx(open_pores, rel=2e-5)
    assert solve(carbonate, 1e-16, boundary=boundary).k_voxel == pytest.approx(open_pores, rel=2e-5)


def test_pores_that_touch_only_at_edges_do_not_leak_through_tight_rock():
    staircase = np.full((8, 8, 1), MICRO, np.uint8)
    staircase[np.arange(8), np.arange(8)] = PORE
    assert solve(staircase, 1e-7).k_voxel < 1e-6


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
def test_tight_rock_is_a_darcy_problem_like_conduction(make_blobs, boundary):
    porous = make_blobs((14, 12, 13), 0.5, width=1)
    flow = solve(np.where(porous, MICRO, SOLID), 1e-8, boundary=boundary)
    factor = drp.formation_factor(porous, boundary=boundary, tolerance=1e-6).value
    assert flow.k_voxel == pytest.approx(1e-8 / factor, rel=1e-3)


@st.composite
def mixtures(draw, tightest):
    shape = draw(st.tuples(*3 * [st.integers(1, 7)]))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    labels = random.choice([PORE, 1, 2, SOLID], shape)
    assume(len(np.unique(labels)) == 4)
    return labels, 10 ** random.uniform(tightest, 1, 2)


boundaries = st.sampled_from(["sealed", "periodic"])


@given(mixtures(tightest=-2), st.integers(0, 2), boundaries, st.floats(0.6, 1.5))
def test_time_stepping_reaches_the_same_k_at_any_viscosity(mixture, axis, boundary, time):
    steady = solve(*mixture, axis, boundary=boundary, tolerance=1e-3)
    stepped = solve(
        *mixture, axis, boundary=boundary, tolerance=1e-7, method="stepping", relaxation_time=time
    )
    assert steady.k_voxel == pytest.approx(stepped.k_voxel, rel=steady.error + 1e-7, abs=0)


@given(mixtures(tightest=-8), st.integers(0, 2))
def test_a_sealed_sample_is_half_of_its_mirrored_periodic_twin(mixture, axis):
    labels, k = mixture
    sleeve = [(0, int(each != axis)) for each in range(3)]
    twin = np.pad(np.concatenate([labels, np.flip(labels, axis)], axis), sleeve, constant_values=9)
    sealed, periodic = solve(labels, k, axis, boundary="sealed"), solve(twin, k, axis)
    expected = periodic.k_voxel * twin.size / (2 * labels.size)
    assert sealed.k_voxel == pytest.approx(expected, rel=2e-5, abs=0)


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
def test_the_pressure_in_tight_rock_beside_a_flow_is_solved_too(carbonate, boundary):
    # Once the rock is tight, its pressure is set by the open pores and not by its own k.
    tight = solve(carbonate, 1e-12, boundary=boundary, tolerance=1e-3, fields=True)
    looser = solve(carbonate, 1e-7, boundary=boundary, tolerance=1e-6, fields=True)
    assert tight.converged
    np.testing.assert_allclose(tight.pressure, looser.pressure, atol=2e-3)


def test_the_flow_through_a_vug_in_tight_rock_is_solved_too():
    vug = (((np.indices((14, 14, 14)) - 6.5) ** 2).sum(axis=0) > 30).astype(np.uint8)
    # The slow flow through the vug is proportional to the k of the rock that feeds it.
    tight = solve(vug, 1e-8, tolerance=1e-3, fields=True)
    expected = solve(vug, 1e-6, tolerance=1e-6, fields=True).velocity_voxel / 100
    assert tight.converged
    assert np.linalg.norm(tight.velocity_voxel - expected) < 2e-3 * np.linalg.norm(expected)


def test_the_tensor_of_a_laminate_has_both_means():
    micro = {1: (0.1, 1e-6), 2: (0.3, 4e-6)}
    tensor = drp.permeability_tensor(
        layers((1, 5), (2, 5)), pore_value=PORE, micro=micro, boundary="periodic"
    )
    assert tensor.k_voxel == pytest.approx(np.diag([1.6e-6, 2.5e-6, 2.5e-6]), abs=5e-9)
    assert (tensor.porosity, tensor.connected_porosity) == pytest.approx((0.2, 0.2))


def test_the_sealed_tensor_of_uniform_rock_is_isotropic():
    uniform = np.ones((5, 6, 7), np.uint8)
    tensor = drp.permeability_tensor(uniform, pore_value=PORE, micro={1: (0.3, 1e-6)})
    assert tensor.k_voxel == pytest.approx(1e-6 * np.eye(3), abs=3e-9)
    assert tensor.connected_porosity == pytest.approx(0.3)


def test_a_sealed_tensor_warns_where_a_slanting_channel_swamps_a_tight_axis():
    rock = np.ones((12, 16, 6), np.uint8)
    for i in range(12):
        rock[i, 2 + i // 2 : 7 + i // 2] = PORE
    with pytest.warns(drp.DrpWarning, match="far from the one-axis") as caught:
        drp.permeability_tensor(rock, pore_value=PORE, micro={1: (0.3, 1e-5)})
    (said,) = (str(each.message) for each in caught if "one-axis" in str(each.message))
    assert "axis 1" in said
    assert "axis 2" not in said


def test_refining_keeps_the_permeability_of_each_label():
    stack = layers((1, 3), (PORE, 2), (2, 3))
    micro = {1: (0.2, 1e-4), 2: (0.2, 3e-4)}
    fine = drp.extrapolate_resolution(stack, pore_value=PORE, micro=micro, boundary="periodic")
    assert fine.k_by_split == pytest.approx([8 / (3e4 + 1e4)] * 2, rel=2e-3)


def test_fields_obey_darcys_law_in_physical_units():
    flow = solve(layers((MICRO, 10)), "10 mD", voxel_size="4 um", fields=True, pressure_drop=50)
    assert flow.millidarcy == pytest.approx(10, rel=1e-5)
    assert flow.velocity[..., 0] == pytest.approx(9.869233e-15 * 50 / 40e-6 / 1e-3, rel=1e-4)
    assert flow.pressure[:, 0, 0] == pytest.approx(47.5 - 5 * np.arange(10), abs=1e-3)


@pytest.mark.parametrize("text", ["0.01D", "1e4 µD", "9.869233e-15 m²", "0.009869233 um^2"])
def test_a_permeability_can_have_any_usual_unit(text):
    flow = solve(layers((MICRO, 2)), text, voxel_size="4 um")
    assert flow.millidarcy == pytest.approx(10, rel=1e-4)


def test_a_phase_can_be_named_and_a_crop_may_lack_it(carbonate):
    rock = drp.segment(carbonate, pore_value=PORE, core="none")
    by_name = drp.permeability(rock, micro={"label 1": (0.2, 0.01)})
    assert by_name.k_voxel == solve(carbonate, 0.01, boundary="sealed", tolerance=1e-3).k_voxel
    at = np.argwhere(carbonate == PORE)[0]
    one_pore = rock.crop(tuple(slice(index, index + 1) for index in at))
    assert drp.permeability(one_pore, micro={1: (0.2, 0.01)}).porosity == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"micro": [1]}, "must map each label"),
        ({"micro": {1: 0.2}}, "needs a porosity and a permeability"),
        ({"micro": {1: (20, 0.1)}}, "fraction"),
        ({"micro": {1: ("10 mD", 0.2)}}, "comes first"),
        ({"micro": {1: (0.2, -1)}}, "must be from"),
        ({"micro": {1: (0.2, np.nan)}}, "one number with a unit"),
        ({"micro": {1: (0.2, "10 psi")}}, "one number with a unit"),
        ({"micro": {1: (0.2, "10 mD")}}, "needs the voxel size"),
        ({"micro": {1: (0.2, 10)}, "voxel_size": "4 um"}, "needs its unit"),
        ({"micro": {0: (0.2, 0.1)}}, "is the open pores"),
        ({"micro": {2: (0.2, 0.1)}}, "labels are 0 .pore., 1, 9"),
        ({"micro": {1: (0.2, 0.1), "label 1": (0.2, 1)}}, "twice"),
        ({"micro": {1: (0.2, 0.1)}, "pore_value": 7}, "not in the image"),
        ({"micro": {1: (0.2, 1e-12), 9: (0.2, 1e-12)}}, "rounding would hide it"),
    ],
)
def test_bad_input_is_refused(options, message):
    stack = layers((PORE, 2), (MICRO, 2), (SOLID, 2))
    with pytest.raises(drp.InputError, match=message):
        drp.permeability(stack, **{"pore_value": PORE} | options)


def test_a_wrong_label_never_turns_the_grains_porous(small_rock):
    rock = drp.segment(np.where(small_rock, 0, 255).astype(np.uint8), pore_value=0)
    with pytest.raises(drp.InputError, match=r"labels are 0 \(pore\), 255 \(solid\)"):
        drp.permeability(rock, micro={1: (0.2, 0.01)})


def test_the_command_takes_micro_porous_labels(carbonate, tmp_path):
    np.save(tmp_path / "rock.npy", carbonate)
    line = ["permeability", str(tmp_path / "rock.npy"), "--pore-value=0", "--voxel-size=4um"]
    printed = CliRunner().invoke(main, [*line, "--micro", "1:20%:10mD", "--json"]).stdout
    expected = solve(carbonate, "10 mD", boundary="sealed", voxel_size="4 um")
    assert json.loads(printed)["millidarcy"] == pytest.approx(expected.millidarcy, rel=1e-3)
    assert json.loads(printed)["porosity"] == pytest.approx(expected.porosity)
    assert CliRunner().invoke(main, [*line, "--micro", "1:0.2:10mD", "--dry-run"]).exit_code == 0
    refused = CliRunner().invoke(main, [*line, "--micro", "1:10mD"])
    assert (refused.exit_code, "LABEL:POROSITY:PERMEABILITY" in refused.stderr) == (2, True)
