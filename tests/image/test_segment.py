import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drp


@pytest.fixture(scope="module")
def pores(make_blobs):
    return make_blobs((48, 48, 48), porosity=0.2, width=3)


def test_a_label_picks_the_pores_and_all_other_labels_are_solid():
    labels = np.arange(27).reshape(3, 3, 3) % 3
    rock = drp.segment(drp.Volume(labels, "2 um"), pore_value=1)
    np.testing.assert_array_equal(rock.pores, labels == 1)
    assert (rock.method, rock.pore_value, rock.threshold) == ("label", 1, None)
    assert rock.voxel_size == pytest.approx(2e-6)


def test_two_labels_are_never_guessed(pores):
    with pytest.raises(drp.InputError, match=r"which value is pore.*0 \(80.0%\), 255 \(20.0%\)"):
        drp.segment(pores.astype(np.uint8) * 255)


@pytest.mark.parametrize("porosity", [0.03, 0.2, 0.45])
@pytest.mark.parametrize("mineral", [0, 0.01, 0.1, 0.3, 0.45])
def test_a_bright_mineral_does_not_move_the_pores(scanned, dice, make_blobs, porosity, mineral):
    pores = make_blobs((48, 48, 48), porosity=porosity, width=3)
    density = np.where(make_blobs(pores.shape, mineral, seed=5, width=8), 3.5, 1.0) * ~pores
    grey = scanned(density)
    rock = drp.segment(grey)
    # The blur of the mineral swallows the pores beside it, more so the more there is of both.
    halfway = drp.segment(grey, threshold=100)
    assert abs(rock.porosity - porosity) < max(0.02, abs(halfway.porosity - porosity) / 2)
    assert dice(rock.pores, pores) > dice(halfway.pores, pores) - 0.03
    assert rock.method == "automatic threshold"


def test_pores_too_small_for_a_peak_are_found_beside_a_bright_mineral(scanned, dice, make_blobs):
    pores = make_blobs((48, 48, 48), porosity=0.12, width=1.5)
    density = 1.0 * ~pores
    density[:5] = 4
    grey = scanned(density)
    halfway = drp.segment(grey, threshold=100)
    assert dice(drp.segment(grey).pores[8:], pores[8:]) >= dice(halfway.pores[8:], pores[8:])


@settings(max_examples=10)
@given(scale=st.floats(1e-4, 1e3), offset=st.floats(-1000, 1000))
def test_the_grey_scale_does_not_matter(scanned, pores, scale, offset):
    grey = scanned(~pores[:32])
    rescaled = drp.segment((grey + offset) * scale)
    assert np.mean(rescaled.pores != drp.segment(grey).pores) < 0.003


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint16", "float16"])
@pytest.mark.parametrize("smoothing", [None, 0])
def test_every_voxel_type_segments(scanned, dice, pores, dtype, smoothing):
    grey = scanned(~pores, noise=0.05).astype(dtype)
    assert dice(drp.segment(grey, smoothing=smoothing).pores, pores) > 0.93


def test_a_few_hot_voxels_do_not_matter(scanned, dice, pores):
    grey = scanned(~pores)
    grey[5, 5, 5] = 1e6
    assert dice(drp.segment(grey).pores, pores) > 0.9


def test_the_recorded_threshold_repeats_the_segmentation(scanned, pores):
    grey = scanned(~pores)
    rock = drp.segment(grey)
    again = drp.segment(grey, threshold=rock.threshold, smoothing=rock.smoothing)
    np.testing.assert_array_equal(again.pores, rock.pores)
    assert again.method == "given threshold"


def test_without_smoothing_a_threshold_is_a_plain_comparison():
    grey = np.arange(64, dtype=np.uint8).reshape(4, 4, 4)
    np.testing.assert_array_equal(drp.segment(grey, threshold=15, smoothing=0).pores, grey < 16)


def test_noise_alone_is_not_split_into_pore_and_grain(
    scanned,
):
    with pytest.raises(drp.InputError, match="No pore threshold"):
        drp.segment(scanned(np.ones((40, 40, 40))))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": 0.5}, "splits nothing"),
        ({"threshold": 5000}, "splits nothing"),
        ({"threshold": np.nan}, "one grey value"),
        ({"smoothing": -1}, "smoothing must be"),
        ({"threshold": 100, "pore_value": 0}, "leave out"),
        ({"pore_value": 50}, "grey image"),
    ],
)
def test_bad_options_name_their_cause(scanned, pores, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        drp.segment(scanned(~pores).round(), **options)


@pytest.mark.filterwarnings("ignore:Corners of the image")
def test_inverted_images_get_a_warning(scanned, pores):
    with pytest.warns(drp.DrpWarning, match="inverted"):
        drp.segment(pores.astype(np.uint8), pore_value=0)
    with pytest.warns(drp.DrpWarning, match="inverted"):
        drp.segment(scanned(pores))


def test_berea_turned_grey_keeps_its_porosity(scanned, data_file):
    pores = drp.read_volume(data_file("rocks/berea.tif")).data[200:328, 200:328, 200:328] == 0
    assert drp.segment(scanned(~pores)).porosity == pytest.approx(pores.mean(), abs=0.01)


@pytest.mark.parametrize("whole_core", [False, True])
def test_real_slices_agree_with_their_published_masks(dice, data_file, whole_core):
    window, found, masks = np.s_[250:810, 225:785], [], []
    for number in range(0, 300, 50):
        grey, mask = (
            drp.read_volume(data_file(f"grey/sandstone_versa_{number:04}_{kind}.tif")).data
            for kind in ("grey", "mask")
        )
        found.append(
            drp.segment(grey).pores[window] if whole_core else drp.segment(grey[window]).pores
        )
        masks.append(mask[window] == 0)
        assert found[-1].mean() == pytest.approx(masks[-1].mean(), abs=0.02)
    assert dice(np.array(found), np.array(masks)) > 0.85


def test_a_tight_rock_that_is_mostly_bright_mineral_gets_a_warning(scanned, make_blobs):
    pores = make_blobs((48, 48, 48), porosity=0.03, width=3)
    density = np.where(make_blobs(pores.shape, 0.7, seed=5, width=8), 3.5, 1.0) * ~pores
    with pytest.warns(drp.DrpWarning, match="threshold is uncertain"):
        drp.segment(scanned(density))
