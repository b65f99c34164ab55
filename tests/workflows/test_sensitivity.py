import numpy as np
import pytest

import drp

# A slit whose grey value is the distance from its middle, so that the threshold is its half-width.
SLIT = np.abs(np.arange(40.0) - 19.5)[None, :, None] + np.zeros((12, 40, 16))


def duct(width, height):
    """The permeability of a rectangular duct times its area (White, Viscous Fluid Flow)."""
    n = np.arange(1, 99, 2)
    series = np.sum(np.tanh(n * np.pi * width / (2 * height)) / n**5)
    return width * height**3 / 12 * (1 - 192 * height / (np.pi**5 * width) * series)


def test_porosity_and_k_follow_the_width_of_a_duct():
    rock = drp.segment(SLIT, threshold=6, smoothing=0, voxel_size="2 um")
    result = drp.threshold_sensitivity(SLIT, rock, thresholds=[8, 5], progress=False)
    table = result.table
    assert table["chosen"].tolist() == [False, True, False]
    assert table["porosity"].tolist() == pytest.approx([0.25, 0.3, 0.4])
    exact = [duct(16, height) / (40 * 16) for height in (10, 12, 16)]
    assert table["k_voxel"].tolist() == pytest.approx(exact, rel=0.02)
    line = drp.plot_threshold_sensitivity(result).axes[1].lines[1]
    assert line.get_ydata() == pytest.approx(np.multiply(exact, 4e-12 / 9.869233e-16), rel=0.02)


def test_the_default_range_is_centred_on_the_chosen_threshold():
    grey = drp.synthetic_sandstone(96).data[48]
    rock = drp.segment(grey)
    table = drp.threshold_sensitivity(grey, rock).table
    assert (table["threshold"][2], table["porosity"][2]) == (rock.threshold, rock.porosity)
    assert np.all(np.diff(table["porosity"]) > 0)


def test_labels_and_other_scans_are_refused(small_rock):
    with pytest.raises(drp.InputError, match="no threshold"):
        drp.threshold_sensitivity(small_rock)
    with pytest.raises(drp.InputError, match="that the rock was made from"):
        drp.threshold_sensitivity(SLIT[1:], drp.segment(SLIT, threshold=6))
