import warnings

import numpy as np
import pytest

import drp
from drp.simulate.flow import _resolution


def slit(width):
    pores = np.zeros((4, width + 2, 4), bool)
    pores[:, 1:-1] = True
    return pores


def test_a_slit_extrapolates_to_the_poiseuille_value():
    fine = drp.extrapolate_resolution(
        slit(2), refine=3, boundary="periodic", tolerance=1e-6, voxel_size="2 um"
    )
    lattice = [(4 + 1 / (2 * n**2)) / 12 / 2 for n in (1, 2, 3)]
    assert fine.k_by_split == pytest.approx(lattice, rel=1e-5)
    assert fine.k_voxel == pytest.approx(4 / 12 / 2, rel=1e-4)
    assert fine.millidarcy == pytest.approx(4 / 12 / 2 * 4e-12 / 9.869233e-16, rel=1e-4)
    assert fine.excess == pytest.approx(1 / 8, rel=1e-3)
    assert (fine.throat.voxels, fine.converged) == (2, True)


@pytest.mark.parametrize("refine", [2, 3, 4])
def test_the_uncertainty_covers_the_true_value_for_a_square_duct(refine):
    fine = drp.extrapolate_resolution(
        np.ones((3, 4, 4), bool), refine=refine, tolerance=1e-6, walls="voxel"
    )
    assert fine.k_voxel == pytest.approx(0.035144 * 16, rel=fine.uncertainty)
    assert fine.uncertainty < 0.05


def test_the_check_values_on_berea(data_file):
    pores = drp.read_volume(data_file("rocks/berea.tif")).data[:64, :64, :64] == 0
    fine = drp.extrapolate_resolution(pores, refine=3, walls="voxel")
    assert fine.k_by_split == pytest.approx([0.02778, 0.02304, 0.02154], rel=1.5e-3)
    assert fine.k_voxel == pytest.approx(0.019, abs=0.0005)


@pytest.mark.parametrize("refine", [2, 3])
def test_a_square_duct_stays_square_between_smooth_walls(refine):
    duct = np.pad(np.ones((3, 4, 4), bool), [(0, 0), (2, 2), (2, 2)])
    fine, split = (
        drp.extrapolate_resolution(duct, refine=refine, walls=w) for w in ("smooth", "voxel")
    )
    assert fine.k_by_split == pytest.approx(split.k_by_split, rel=1e-9)
    assert fine.k_voxel == pytest.approx(0.035144 * 16 / 4, rel=0.005)


@pytest.mark.parametrize("cell", [16, 24])
def test_a_sphere_array_extrapolates_to_zick_and_homsy(cell):
    radius = cell * (3 * 0.343 / (4 * np.pi)) ** (1 / 3)
    centre = (cell - 1) / 2 + np.reshape([0.13, 0.29, -0.37], (3, 1, 1, 1))
    pores = np.linalg.norm(np.indices(3 * [cell]) - centre, axis=0) > radius
    fine = drp.extrapolate_resolution(pores, boundary="periodic")
    k = cell**3 / (6 * np.pi * radius * 15.4)
    assert fine.k_voxel == pytest.approx(k, rel=min(0.05, fine.uncertainty))
    assert (fine.walls, fine.flow.walls, fine.throat.walls) == ("smooth",) * 3


def test_noise_gets_a_positive_k_and_a_wide_uncertainty():
    fine = drp.extrapolate_resolution(np.random.default_rng(1).random((10, 10, 10)) < 0.4)
    assert fine.k_voxel > 0
    assert fine.uncertainty > 0.4


@pytest.mark.parametrize(("solves", "k"), [((1, 0.4), 0.4), ((1, 2), 2), ((1, 0), 1)])
def test_solves_that_are_far_apart_are_not_extrapolated(solves, k):
    limit, uncertainty, (note,) = _resolution._extrapolate_smooth((1, 2), solves)
    assert (limit, note.category) == (k, drp.ResolutionWarning)
    assert uncertainty >= 0.5


@pytest.mark.parametrize("options", [{"method": "stepping"}, {"micro": {"solid": (0.1, 0.01)}}])
def test_what_smooth_walls_cannot_serve_gets_the_staircase_and_a_warning(options):
    with pytest.warns(drp.ResolutionWarning, match="staircase"):
        fine = drp.extrapolate_resolution(slit(6), boundary="periodic", **options)
    named = drp.extrapolate_resolution(slit(6), boundary="periodic", walls="voxel", **options)
    assert (fine.k_voxel, fine.walls, named.notes) == (named.k_voxel, "voxel", ())


def test_a_blocked_rock_stays_blocked():
    fine = drp.extrapolate_resolution(slit(2), axis=1)
    assert (fine.k_voxel, fine.excess, fine.throat.voxels) == (0, 0, 0)


def test_no_negative_permeability_comes_back():
    # In noise every throat is one voxel wide, and diagonal links carry much of the flow.
    pores = np.random.default_rng(1).random((10, 10, 10)) < 0.4
    with pytest.warns(drp.DrpWarning, match="falls too fast"):
        fine = drp.extrapolate_resolution(pores, walls="voxel")
    assert fine.k_by_split[0] > 2 * fine.k_by_split[1]
    assert np.isnan(fine.k_voxel)


def test_an_unconverged_solve_is_not_hidden(small_rock):
    with pytest.warns(drp.DrpWarning):
        assert not drp.extrapolate_resolution(small_rock, max_iterations=3).converged


@pytest.mark.parametrize(("refine", "cause"), [(1, "2 or more"), (2.5, "whole"), (50, "at most 8")])
def test_a_useless_refinement_is_refused(refine, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.extrapolate_resolution(slit(2), refine=refine)


def test_a_copy_that_cannot_fit_in_memory_is_refused_before_solving(monkeypatch):
    monkeypatch.setattr("drp.simulate._memory.available_memory", lambda: (10**8, "here"))
    with pytest.raises(drp.InputError, match="Refine a subvolume"):
        drp.extrapolate_resolution(np.ones((50, 50, 50), bool))


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
@pytest.mark.parametrize("neck", [1, 2, 3, 4, 5, 8])
def test_one_narrow_neck_in_a_wide_slit_is_warned_of(neck, boundary):
    pores = np.zeros((12, 30, 14), bool)
    pores[:, :, 2:12] = True
    pores[:, 12:18, 2 + neck :] = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        flow = drp.permeability(pores, axis=1, boundary=boundary)
        beside_the_neck = drp.permeability(pores, axis=0, boundary=boundary)
    assert flow.narrow_throats == (neck <= 4)
    assert not beside_the_neck.narrow_throats
    assert [item.category for item in caught] == [drp.ResolutionWarning] * (neck <= 4)


def test_refining_and_the_tensor_warn_once_and_a_blocked_rock_never():
    slit = np.pad(np.ones((6, 6, 2), bool), [(0, 0), (0, 0), (2, 2)])
    for solve in (drp.extrapolate_resolution, drp.permeability_tensor):
        with pytest.warns(drp.ResolutionWarning) as caught:
            solve(slit, boundary="periodic")
        assert len(caught) == 1
    assert not drp.permeability(slit, axis=2).narrow_throats
