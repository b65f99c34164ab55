import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


def as_lines(curve, length, copies):
    points = (np.array(curve, float),) * copies
    shape = (length,) * 3
    return drp.Streamlines(points=points, times=(), lost=0, axis=0, shape=shape, voxel_size=None)


@given(drift=st.tuples(*[st.floats(-1.5, 1.5)] * 2), length=st.integers(40, 100))
def test_a_straight_line_has_dimension_one_at_any_tilt(drift, length):
    lines = as_lines(np.outer([0, length], [1, *drift]), length, 100)
    result = drp.streamline_dimension(lines)
    assert result.dimension == pytest.approx(1, abs=0.01)
    # A line enters a new box at each plane that it crosses.
    assert result.counts[0] / 100 == pytest.approx(length * (1 + np.abs(drift).sum()), abs=0.5)


def test_a_koch_curve_has_its_similarity_dimension():
    steps = np.ones(1)
    for _ in range(6):
        steps = np.kron(steps, np.exp(1j * np.pi / 3 * np.array([0, 1, -1, 0])))
    curve = np.concatenate([[0], np.cumsum(steps)])
    lines = as_lines(np.column_stack([curve.real.clip(0, 729), curve.imag, 0 * curve.real]), 729, 4)
    assert drp.streamline_dimension(lines).dimension == pytest.approx(1.2619, abs=0.02)


def test_a_box_that_a_line_returns_to_counts_once():
    there_and_back = [[0, 0, 0], [30, 0, 0], [5, 0, 0], [32, 0, 0]]
    result = drp.streamline_dimension(as_lines(there_and_back, 32, 3), size_range=(1, 8))
    assert result.counts == pytest.approx(3 * 32 / result.sizes)
    assert result.size_range == (1, 8)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (as_lines([], 40, 0), "No streamline"),
        (as_lines([[0, 0, 0], [3, 0, 0]], 3, 1), "too few"),
        (np.ones((9, 9, 9), bool), "drp.streamlines"),
    ],
)
def test_what_cannot_be_counted_is_refused(lines, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.streamline_dimension(lines)
