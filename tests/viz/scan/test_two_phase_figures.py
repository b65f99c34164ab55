import numpy as np
import pytest
from matplotlib.figure import Figure

import drp
from drp.viz.scan._two_phase import drainage_figure, relative_permeability_figure


@pytest.fixture(scope="module")
def result():
    distance = np.hypot(*np.ogrid[-6:7, -6:7])
    tubes = np.repeat(np.hstack([distance < radius for radius in (5, 3, 2)])[None], 6, axis=0)
    return drp.relative_permeability(tubes, voxel_size="2 um")


@pytest.fixture
def ax():
    return Figure().subplots()


def labelled(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_pressure_curve_is_in_kilopascals_and_marks_the_coarse_steps(result, ax):
    lines = labelled(drp.plot_drainage(result.drainage, label="$5 plug", ax=ax))
    assert lines[r"\$5 plug"][:, 1] == pytest.approx([14.4, 14.4, 24, 36])
    assert lines["Radius of 2 voxels or less"].tolist() == [[0, pytest.approx(36)]]
    assert lines["Breakthrough"][0] == pytest.approx([34 / 103, 14.4])


def test_each_phase_has_its_own_curve(result, ax):
    lines = labelled(drp.plot_relative_permeability(result, ax=ax))
    np.testing.assert_array_equal(lines["Wetting"].T, [result.saturation, result.wetting])
    np.testing.assert_array_equal(lines["Non-wetting"][:, 1], result.nonwetting)


def test_the_index_of_tubes_lies_on_archies_line(result, ax):
    lines = labelled(drp.plot_resistivity_index(result, ax=ax))
    for name in ("Solved", "Archie, $n$ = 1.00"):
        assert lines[name].prod(axis=1) == pytest.approx(1, rel=1e-3)


def test_a_slice_shows_the_phases(result, ax):
    drp.plot_phases(result.drainage, pressure=20e3, axis=0, ax=ax)
    assert np.bincount(ax.images[0].get_array().astype(int).ravel())[1:].tolist() == [34, 69]


def test_a_blocked_rock_is_drawn_with_a_reason():
    blocked = drp.relative_permeability(np.zeros((5, 5, 5), bool))
    reasons = [ax.texts[0].get_text() for ax in relative_permeability_figure(blocked).axes]
    assert all(reason.startswith("No pore") for reason in reasons)
    assert drainage_figure(blocked.drainage).axes[1].images


def test_the_wrong_result_is_refused(result):
    with pytest.raises(drp.InputError, match=r"result of drp\.drainage"):
        drp.plot_drainage(result)
