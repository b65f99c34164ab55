import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage.filters import threshold_otsu

import drp

SHAPE = (24, 96, 96)
RADIUS = np.hypot(*np.ogrid[-47.5:48, -47.5:48])


@pytest.fixture(scope="module")
def pores(make_blobs):
    return make_blobs(SHAPE, porosity=0.25, width=3)


@pytest.mark.parametrize("method", ["auto", "otsu", "kmeans", "gmm", "watershed"])
def test_every_method_finds_the_pores(scanned, dice, pores, method):
    rock = drp.segment(scanned(~pores), method=method)
    assert dice(rock.pores, pores) > 0.93
    assert json.loads(json.dumps(rock.segmentation))["thresholds"] == [rock.threshold]


@pytest.mark.parametrize("denoise", ["gaussian", "median", "nlm", "tv"])
def test_every_filter_halves_the_errors_of_noise_and_is_the_same_by_blocks(scanned, pores, denoise):
    grey, noiseless = (scanned(~pores[:, :40, :40], noise=noise) for noise in (0.3, 0))
    truth = noiseless <= 100  # No filter undoes the blur.
    rock = drp.segment(grey, threshold=100, denoise=denoise)
    assert np.mean(rock.pores != truth) < np.mean((grey <= 100) != truth) / 2
    parts = drp.segment(grey, threshold=100, denoise=denoise, block_size=23)
    np.testing.assert_array_equal(parts.pores, rock.pores)


@settings(max_examples=6)
@given(size=st.integers(12, 60), method=st.sampled_from(["auto", "watershed"]))
def test_the_block_size_changes_no_voxel(scanned, pores, size, method):
    grey = scanned(~pores * (1 + 0.3 * (RADIUS / 48) ** 2))[:12, 16:80, 16:80]
    whole, parts = (drp.segment(grey, method=method, block_size=n) for n in (200, size))
    np.testing.assert_array_equal(parts.pores, whole.pores)


def test_a_scan_in_its_file_segments_as_in_memory(tmp_path, scanned, pores):
    grey = (200 * scanned(~pores) + 5000).astype(np.uint16)
    lazy = drp.read_volume(drp.write_volume(tmp_path / "a.tif", grey), lazy=True)
    np.testing.assert_array_equal(drp.segment(lazy, block_size=40).pores, drp.segment(grey).pores)


def test_otsu_agrees_with_scikit_image(scanned, pores):
    grey = scanned(~pores)
    found = drp.segment(grey, method="otsu", smoothing=0).threshold
    assert found == pytest.approx(threshold_otsu(grey), abs=1)


@settings(max_examples=8)
@given(porosity=st.floats(0.02, 0.5))
def test_a_measured_porosity_is_matched(scanned, pores, porosity):
    rock = drp.segment(scanned(~pores), porosity=porosity)
    assert rock.porosity == pytest.approx(porosity, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "multi-otsu", "kmeans", "gmm", "watershed"])
def test_four_phases_are_told_apart(scanned, make_blobs, method):
    field = make_blobs(SHAPE, 0.5, seed=1, width=7), make_blobs(SHAPE, 0.35, seed=2, width=7)
    truth = np.choose(2 * field[0] + field[1], [2, 0, 1, 3])
    grey = scanned(np.take([0, 0.55, 1, 1.8], truth), blur=0.7, noise=0.06)
    rock = drp.segment(grey, method=method, phases=4)
    assert list(rock.fractions) == ["pore", "micro-porous", "grain", "dense"]
    for phase in range(4):
        heart = ndimage.binary_erosion(truth == phase, iterations=2)
        assert np.mean(rock.labels[heart] == phase) > 0.98


def test_otsu_on_a_bright_mineral_gets_a_warning(scanned, make_blobs, pores):
    density = np.where(make_blobs(SHAPE, 0.3, seed=5, width=8), 4.0, 1.0) * ~pores
    with pytest.warns(drp.DrpWarning) as caught:
        drp.segment(scanned(density), method="otsu")
    assert any("bright mineral" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("option", "artefact"),
    [
        ("cupping", 45 * (RADIUS / 48) ** 2),
        ("rings", 45.0 * np.isin(RADIUS.round(), [15, 27, 39]) - 45.0 * (RADIUS.round() == 33)),
        ("drift", 35 * np.sin(np.arange(24) / 3)[:, None, None]),
    ],
)
@pytest.mark.filterwarnings("ignore:The automatic threshold is uncertain")
@pytest.mark.filterwarnings("ignore:The grains' grey value changes")
def test_a_correction_undoes_most_of_its_artefact(scanned, pores, option, artefact):
    grey = scanned(~pores)
    clean = drp.segment(grey).pores
    left = drp.segment(grey + artefact, **{"cupping": False, option: False})
    mended = drp.segment(grey + artefact, **{"cupping": False, option: True})
    assert np.mean(mended.pores != clean) < np.mean(left.pores != clean) / 2
    assert mended.segmentation[option]["size"] > 0.2


def test_real_layers_and_a_porous_middle_are_not_corrected_away(scanned, make_blobs, pores):
    tight = make_blobs(SHAPE, 0.05, width=3)
    layered = np.where(np.arange(24)[:, None, None] < 12, pores, tight)
    mended, left = (drp.segment(scanned(~layered), drift=drift).pores for drift in (True, False))
    assert mended.mean(axis=(1, 2)) == pytest.approx(left.mean(axis=(1, 2)), abs=0.01)
    assert (
        drp.segment(scanned(~np.where(RADIUS < 30, pores, tight))).segmentation["cupping"] is None
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "best"}, "must be 'auto', 'manual'"),
        ({"method": "manual"}, "needs a threshold"),
        ({"porosity": 25}, "fraction"),
        ({"threshold": [120, 80]}, "rising"),
        ({"threshold": 100, "phases": 4}, "need 3"),
        ({"core": "mask"}, "No cylindrical core"),
    ],
)
def test_impossible_requests_name_their_cause(scanned, pores, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.segment(scanned(~pores), **options)
