from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


@pytest.mark.parametrize("axis", [0, 2])
def test_in_a_slit_lines_are_straight_and_carry_the_poiseuille_flow(axis):
    pores = np.zeros((12, 22, 12), bool)
    pores[:, 1:21] = True
    flow = drp.permeability(pores, axis, boundary="periodic", fields=True, voxel_size=1e-5)
    lines = drp.streamlines(flow, 2000)
    assert (len(lines.points), lines.lost) == (2000, 0)
    assert lines.lengths == pytest.approx(12, rel=1e-4)
    # The middle half of a parabola carries 11/16 of the flow.
    heights = np.array([line[0, 1] for line in lines.points])
    assert np.mean(np.abs(heights - 11) < 5) == pytest.approx(11 / 16, abs=0.01)
    # The fastest moves at Δp H²/(8 μ L), for 1 Pa and water.
    speed = 20e-5**2 / (8 * 1e-3 * 12e-5)
    assert min(times[-1] for times in lines.times) == pytest.approx(12e-5 / speed, rel=0.01)


def test_lines_follow_diagonal_layers_past_the_periodic_sides():
    i, j, _ = np.indices((24, 24, 3))
    lines = drp.streamlines(drp.permeability((i - j) % 24 < 16, boundary="periodic", fields=True))
    assert lines.lost == 0
    assert lines.tortuosity == pytest.approx(2**0.5, rel=0.01)
    for line in lines.points:
        assert line[-1] - line[0] == pytest.approx([24, 24, 0], abs=0.05)


def test_the_mean_length_is_the_tortuosity_of_the_field(make_blobs):
    # The two are equal for a flow with no eddies (Duda, Koza and Matyka 2011).
    flow = drp.permeability(make_blobs((40, 40, 40), 0.4, width=2.5), fields=True)
    assert flow.tortuosity > 1.2
    assert drp.streamlines(flow, 1000).tortuosity == pytest.approx(flow.tortuosity, rel=0.02)


@given(seed=st.integers(0, 100), axis=st.integers(0, 2))
def test_lines_run_from_inlet_to_outlet_inside_the_pores(make_blobs, seed, axis):
    pores = make_blobs((12, 14, 10), 0.6, seed)
    lines = drp.streamlines(drp.permeability(pores, axis, fields=True), 20, seed=seed)
    assert len(lines.points) + lines.lost == 20
    for line, times in zip(lines.points, lines.times, strict=True):
        assert (line[0, axis], line[-1, axis]) == (0, pores.shape[axis])
        assert pores[tuple(((line[1:] + line[:-1]) // 2).astype(int).T)].all()
        assert (np.diff(times) >= 0).all()


def test_a_line_that_outgrows_its_buffer_is_followed_to_its_end(small_rock, monkeypatch):
    flow = drp.permeability(small_rock, fields=True)
    expected = drp.streamlines(flow, 20).lengths
    monkeypatch.setattr("drp.simulate.flow._streamlines._POINTS_PER_LENGTH", 1)
    assert drp.streamlines(flow, 20).lengths.tolist() == expected.tolist()


def test_a_blocked_rock_has_no_lines():
    lines = drp.streamlines(drp.permeability(np.zeros((5, 5, 5), bool), fields=True))
    assert (lines.points, lines.lost, np.isnan(lines.tortuosity)) == ((), 0, True)


def test_lines_that_stall_are_counted_and_warned_of():
    flow = drp.permeability(np.ones((8, 4, 4), bool), fields=True)
    stagnant = replace(
        flow, _velocity=flow.velocity_voxel * (np.arange(8) < 4)[:, None, None, None]
    )
    with pytest.warns(drp.DrpWarning, match="10 of 10 streamlines stalled"):
        assert drp.streamlines(stagnant, 10).points == ()


def test_lines_need_a_flow_with_fields(small_rock):
    for flow in (small_rock, drp.permeability(small_rock)):
        with pytest.raises(drp.InputError, match="fields=True"):
            drp.streamlines(flow)
