import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp

POROSITY = np.linspace(0.1, 0.3, 9)


def critical_porosity_frame(porosity):
    return 37 * (1 - porosity / 0.4), 44 * (1 - porosity / 0.4)


def test_a_frame_follows_samples_of_another_law():
    frame = drp.fit_frame(POROSITY, *critical_porosity_frame(POROSITY), mineral="quartz")
    assert frame.predict(0.21) == pytest.approx(critical_porosity_frame(0.21), rel=0.03)
    assert frame.porosity_range == (0.1, 0.3)
    assert 0 < frame.scatter < 0.03


def test_one_image_gives_a_frame_through_it_and_the_mineral():
    frame = drp.fit_frame(0.2, 20, 19, mineral="quartz")
    assert frame.predict(0.2) == pytest.approx((20, 19))
    with pytest.warns(drp.ExtrapolationWarning, match="1 of 2 porosities"):
        assert frame.predict([0, 0.2])[0] == pytest.approx([37, 20])


@pytest.mark.filterwarnings("ignore::drp.ExtrapolationWarning")
@given(st.lists(st.floats(0.05, 0.99), min_size=9, max_size=9), st.floats(0, 0.99))
def test_a_frame_stays_within_the_bounds_at_any_porosity(stiffness, porosity):
    share = (1 - POROSITY) * stiffness
    frame = drp.fit_frame(POROSITY, 37 * share, 44 * share, mineral="quartz")
    bulk, shear = frame.predict(porosity)
    assert 0 < bulk <= 37 * (1 - porosity) + 1e-9
    assert 0 < shear <= 44 * (1 - porosity) + 1e-9


def test_a_frames_pore_shapes_are_those_that_made_it():
    porosity = POROSITY / 2
    fractions = {"sphere": 0.6 * porosity, "needle": 0.3 * porosity, "crack": 0.1 * porosity}
    frame = drp.fit_frame(porosity, *drp.kuster_toksoz("calcite", fractions), mineral="calcite")
    shapes = frame.pore_shapes()
    assert (shapes.aspect_ratio, shapes.differential) == (0.05, False)
    assert shapes.crack == pytest.approx(0.1)


def test_samples_that_the_mineral_cannot_make_are_left_out_or_refused():
    with pytest.warns(drp.UnphysicalWarning, match="1 where the rock is stiffer"):
        frame = drp.fit_frame([0.1, 0.2, 0.3], [55, 20, np.nan], [25, 19, 9], mineral="quartz")
    assert list(frame.porosity) == [0.2]
    with pytest.raises(drp.InputError, match="porosity is outside 0 to 1"):
        drp.fit_frame([15, 20], [25, 20], [25, 19], mineral="quartz")
