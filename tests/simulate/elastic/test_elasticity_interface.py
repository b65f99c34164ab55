"""The ways to say what a rock is made of, and what happens when they are wrong."""

import pickle
import tracemalloc

import numpy as np
import pytest

import drp
from drp.simulate import _memory
from drp.simulate.elastic import _grid as _elastic_grid

DRY = {0: (0, 0), 1: (37, 44)}


@pytest.fixture(scope="module")
def pores(make_blobs):
    return make_blobs((12, 11, 10), 0.25)


def test_every_way_to_give_a_dry_quartz_rock_agrees(pores):
    labels = np.where(pores, 0, 1)
    inverted = drp.Rock(pores, pore_value=255)
    expected = drp.elastic_moduli(labels, DRY)
    assert 10 < expected.bulk < 37 * 0.75
    for image, moduli, options in [
        (pores, "Quartz", {}),
        (pores, [37, 44], {}),
        (pores, {True: (0, 0), False: (37, 44)}, {}),
        (drp.Rock(pores), {"solid": drp.MINERALS["quartz"]}, {}),
        (drp.Rock(pores, pore_value=0), DRY, {}),
        (drp.Rock(pores, threshold=100), DRY, {}),
        (labels, {2: "clay", **DRY}, {"pore_value": 0}),
        (inverted, {255: "empty", 0: "quartz"}, {}),
        (labels * 255, "quartz", {"pore_value": 0}),
        (drp.Volume(labels.astype(np.float32)), {**DRY, 7: (1, 1)}, {}),
        (np.asfortranarray(labels - 3), {np.int8(-3): (0, 0, 0), -2: np.array([37, 44])}, {}),
    ]:
        result = drp.elastic_moduli(image, moduli, **options)
        np.testing.assert_allclose(result.stiffness, expected.stiffness, rtol=1e-9)
        assert result.porosity == pytest.approx(pores.mean())


def test_phases_go_by_name_or_by_label(pores):
    labels = np.where(pores, 0, 1 + (np.indices(pores.shape)[0] > 5))
    rock = drp.Rock(pores, labels=labels, phases={0: "pore", 1: "grain", 2: "dense"})
    expected = drp.elastic_moduli(labels, {0: (2.8, 0, 1.1), 1: "quartz", 2: "dolomite"})
    for moduli in ({"grain": "quartz", 2: "dolomite"}, {"solid": "quartz", "dense": "dolomite"}):
        result = drp.elastic_moduli(rock, {"pore": drp.Fluid(2.8, 1.1), **moduli})
        assert (result.bulk, result.vp) == pytest.approx((expected.bulk, expected.vp))
    assert expected.density == pytest.approx(np.array([1.1, 2.65, 2.87])[labels].mean())
    for moduli, cause in [
        ("quartz", "several solid phases"),
        ({"grain": "quartz"}, "no moduli: 2"),
        ({"grains": "quartz"}, "given for 'grains'"),
        ({3: "clay", "solid": "quartz"}, "given for 3"),
        ({1: "clay", "grain": "quartz"}, "twice"),
        ({0: "quartz", 1: "empty", 2: "clay"}, "pore space"),
    ]:
        with pytest.raises(drp.InputError, match=cause):
            drp.elastic_moduli(rock, moduli)


@pytest.mark.parametrize(
    "moduli", [DRY, {1: "quartz"}, {0: (0, 0), 255: (37, 44)}, {0: (2.25, 0), 1: (37, 44)}]
)
def test_a_boolean_image_cannot_be_taken_backwards(pores, moduli):
    for image in (pores, drp.Rock(pores)):
        with pytest.raises(drp.InputError, match=r"True is pore.*astype"):
            drp.elastic_moduli(image, moduli)


def test_the_air_round_a_core_is_not_taken_for_pores(make_blobs):
    inside = ((np.indices((64, 64)) - 31.5) ** 2).sum(axis=0) < 29**2
    pores = make_blobs((10, 64, 64), 0.1, width=1)
    result = drp.elastic_moduli((inside & ~pores).astype(int), DRY, tolerance=0.05)
    assert result.porosity == pytest.approx(0.1, abs=0.02)
    assert result.rigid


def test_velocities_say_whose_density_is_missing(pores):
    result = drp.elastic_moduli(pores, {"pore": (2.25, 0), "solid": "quartz"})
    with pytest.raises(drp.InputError, match="density of the pores"):
        _ = result.vp
    assert "vp" not in repr(result)
    assert "Stiffness" in result._repr_html_()
    dry = pickle.loads(pickle.dumps(drp.elastic_moduli(pores, (37, 44, 2.65))))
    assert dry.vs == pytest.approx(np.sqrt(dry.shear / (2.65 * (1 - pores.mean()))))
    for direction in (3, [0, 0, 0], "x", [1, 2]):
        with pytest.raises(drp.InputError, match="direction"):
            dry.velocities(direction)


@pytest.mark.parametrize(
    ("moduli", "options", "cause"),
    [
        ({1: (37, 44)}, {}, r"no moduli: 0 \(25.0%\)"),
        ({**DRY, 1: (37e9, 44e9)}, {}, "in GPa"),
        ({**DRY, 1: (-37, 44)}, {}, "in GPa"),
        ({**DRY, 1: (np.nan, 44)}, {}, "in GPa"),
        ({**DRY, 1: (37, 44, 2650)}, {}, "g/cm³"),
        ({**DRY, 0: (0, 2.25)}, {}, "order"),
        ({**DRY, 1: 37}, {}, "must be"),
        ({**DRY, 1: ("37", "44")}, {}, "must be"),
        ({**DRY, 1: "granite"}, {}, "no mineral 'granite'"),
        ({}, {}, "1 to 255"),
        ("quartz", {}, "which value is pore"),
        ("water", {"pore_value": 0}, "no shear modulus"),
        (DRY, {"boundary": "sealed"}, "'mirror', 'periodic' or 'clamped'"),
        (DRY, {"tolerance": 0}, "tolerance"),
        (DRY, {"max_iterations": 0}, "iterations"),
        (DRY, {"threads": 0}, "thread"),
    ],
)
def test_bad_input_is_refused_with_its_cause(pores, moduli, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.elastic_moduli(np.where(pores, 0, 1), moduli, **options)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.ones((4, 4)), "3D"),
        (np.arange(64).reshape(4, 4, 4), "grey image"),
        (drp.Volume(np.ones((4, 4, 4)), spacing=("2um", "1um", "1um")), "not cubes"),
    ],
)
def test_an_unfit_image_is_refused(image, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.elastic_moduli(image, DRY)


def test_a_solve_that_is_cut_short_says_so_and_errs_on_the_stiff_side(pores):
    with pytest.warns(drp.ConvergenceWarning, match="did not converge"):
        short = drp.elastic_moduli(pores, "quartz", max_iterations=2)
    assert (short.converged, short.iterations) == (False, 12)
    assert 0 < short.bulk / drp.elastic_moduli(pores, "quartz").bulk - 1 < short.error


def test_the_tightest_tolerance_is_reached(pores):
    assert drp.elastic_moduli(pores, "quartz", tolerance=1e-10).error <= 1e-10


@pytest.mark.parametrize("parts", [2, 5, 100])
def test_the_share_of_each_thread_does_not_change_the_result(pores, parts, monkeypatch):
    alone = drp.elastic_moduli(pores, "quartz", threads=1)
    monkeypatch.setattr(_elastic_grid, "threads_for", lambda _: parts)
    np.testing.assert_array_equal(drp.elastic_moduli(pores, "quartz").stiffness, alone.stiffness)


@pytest.mark.parametrize(("boundary", "pore"), [("mirror", "water"), ("periodic", "empty")])
def test_a_solve_is_refused_only_if_it_would_not_fit(make_blobs, monkeypatch, boundary, pore):
    def solve(image):
        moduli = {"pore": pore, "solid": "quartz"}
        return drp.elastic_moduli(image, moduli, boundary=boundary, tolerance=0.5)

    image = make_blobs((48, 48, 48), 0.2)
    solve(image[:6, :6, :6])
    tracemalloc.start()
    solve(image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(_memory, "available_memory", lambda: (1.3 * peak, "here"))
    assert solve(image).converged
    monkeypatch.setattr(_memory, "available_memory", lambda: (peak, "here"))
    with pytest.raises(drp.InputError, match=r"not enough memory.*would fit"):
        solve(image)


@pytest.mark.parametrize("image", [np.zeros((3, 4, 5), bool), np.zeros((3, 4, 5), int)])
def test_a_voxel_size_is_taken_as_by_the_other_solvers(image):
    assert drp.elastic_moduli(image, {0: (37, 44)}, voxel_size="5 um").shear == pytest.approx(44)
    with pytest.raises(drp.InputError, match="not plausible"):
        drp.elastic_moduli(image, {0: (37, 44)}, voxel_size=5.345)
