"""The lean path, against the plain scheme, exact flows and tight solves on the fast path."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import drp
from drp.simulate import _memory

pytestmark = pytest.mark.filterwarnings("ignore::drp.ResolutionWarning")


@contextmanager
def short_of_memory():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_memory, "_ALWAYS_FITS", 0)
        patch.setattr(_memory.Memory, "within", lambda job, _: replace(job, lean=job.has_lean_path))
        yield


def lean(job, *arguments, **options):
    with short_of_memory():
        result = job(*arguments, **options)
    assert _memory.LEAN in result.notes
    return result


def pinholes(sizes, width):
    pores = np.ones((sum(sizes) + 2 * len(sizes) - 2, width, width), bool)
    for number, wall in enumerate(np.cumsum(np.add(sizes[:-1], 2))):
        pores[wall - 2 : wall] = False
        pores[wall - 2 : wall, (7 * number + 3) % width, (11 * number + 5) % width] = True
    return pores


CHOKED = (0, 1, 2, 6)


@pytest.fixture(scope="module")
def hard_media(make_blobs):
    vugs = np.random.default_rng(1).random((40, 40, 40)) < 0.34
    vugs[3:17, 5:35, 5:35] = vugs[22:37, 5:35, 5:35] = True
    serpentine = np.zeros((28, 61, 3), bool)
    serpentine[1::2, :, 1] = serpentine[0::4, 0, 1] = serpentine[2::4, -1, 1] = True
    media = [
        pinholes([30, 30], 32),
        pinholes([12] * 12, 16),
        pinholes([5, 17, 9, 24, 3, 12], 21),
        make_blobs((48, 48, 48), porosity=0.18, seed=2),
        np.random.default_rng(0).random((40, 40, 40)) < 0.345,
        vugs,
        serpentine,
    ]
    jobs = drp.permeability, drp.formation_factor
    return [(pores, *(job(pores, tolerance=1e-8) for job in jobs)) for pores in media]


@given(
    shape=st.tuples(*3 * [st.integers(1, 6)]),
    seed=st.integers(0, 10**6),
    axis=st.integers(0, 2),
    boundary=st.sampled_from(["sealed", "periodic"]),
    tolerance=st.sampled_from([1e-2, 1e-3]),
)
def test_k_is_that_of_the_plain_scheme(plain, shape, seed, axis, boundary, tolerance):
    pores = np.random.default_rng(seed).random(shape) < 0.7
    kept = plain.kept(pores, axis, boundary)
    assume(kept.any() and not pores.all())
    flow = lean(drp.permeability, pores, axis, boundary=boundary, tolerance=tolerance)
    assert abs(flow.k_voxel / plain.flow(kept, axis, boundary).k - 1) <= flow.error <= tolerance


@pytest.mark.filterwarnings("ignore::drp.ConvergenceWarning")
@pytest.mark.parametrize("tolerance", [0.1, 1e-2, 1e-3])
def test_the_stated_errors_hold_on_hard_media(hard_media, tolerance):
    for number, (pores, exact_flow, exact_current) in enumerate(hard_media):
        flow = lean(drp.permeability, pores, tolerance=tolerance)
        assert abs(flow.k_voxel / exact_flow.k_voxel - 1) <= flow.error
        # Float32 cannot give a small error behind pinholes, or along one winding thread of pore.
        assert flow.converged or (number in CHOKED and tolerance < 0.1)
        assert flow.converged == (flow.error <= tolerance)
        current = lean(drp.formation_factor, pores, tolerance=tolerance)
        assert abs(exact_current.value / current.value - 1) <= current.error <= tolerance


def test_a_slit_too_wide_for_float32_is_not_called_converged():
    width = 1500
    pores = np.ones((2, width + 1, 2), bool)
    pores[:, 0] = False
    with pytest.warns(drp.ConvergenceWarning):
        flow = lean(drp.permeability, pores, boundary="periodic")
    exact = width / (width + 1) * (width**2 + 0.5) / 12
    assert abs(flow.k_voxel / exact - 1) <= flow.error


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
def test_smooth_walls_give_the_values_of_the_fast_path(make_blobs, boundary):
    rock, options = (
        drp.Rock(make_blobs((56, 40, 36), 0.35)),
        {"walls": "smooth", "boundary": boundary},
    )
    flow, current = (lean(job, rock, **options) for job in (drp.permeability, drp.formation_factor))
    exact = drp.permeability(rock, tolerance=1e-7, **options).k_voxel
    assert abs(flow.k_voxel / exact - 1) <= flow.error <= 1e-3
    exact = drp.formation_factor(rock, tolerance=1e-7, **options).value
    assert abs(exact / current.value - 1) <= current.error <= 1e-3


def test_an_analysis_keeps_its_values_and_nearly_its_interval(make_blobs):
    pores = make_blobs((96, 40, 40), 0.35, width=3)
    fast, leaner = drp.analyse(pores), lean(drp.analyse, pores)
    assert leaner.k_voxel.value == pytest.approx(fast.k_voxel.value, rel=2e-3)
    assert leaner.formation_factor.value == pytest.approx(fast.formation_factor.value, rel=2e-3)
    assert leaner.sensitivity == pytest.approx(fast.sensitivity, rel=0.2)


@pytest.mark.parametrize("job", [drp.permeability, drp.formation_factor])
def test_the_path_goes_by_the_memory_at_hand(make_blobs, monkeypatch, job):
    pores = make_blobs((56,) * 3, 0.3)
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
    for per_pore, is_lean in [(400, False), (170, True)]:
        room = per_pore * pores.sum(), "here"
        monkeypatch.setattr(_memory, "available_memory", lambda room=room: room)
        assert ("leaner" in job(pores).summary()) == is_lean
