import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import drp
from drp._checks import check_axis
from drp.image._labels import find_labels
from drp.image._rock import as_rock

LABELS = np.arange(24, dtype=np.uint8).reshape(2, 3, 4) % 2 * 255


@pytest.mark.parametrize(
    ("image", "pore_value", "cause"),
    [
        (LABELS, None, "which value is pore"),
        (LABELS, 1, r"1 is not in the image.*0 \(50.0%\), 255 \(50.0%\)"),
        (LABELS, -1, "not in the image"),
        (LABELS, 256, "not in the image"),
        (LABELS, np.nan, "not in the image"),
        (LABELS, "0", "one number"),
        (LABELS == 0, 0, "boolean"),
        (drp.Rock(LABELS == 0), 255, "boolean"),
        (LABELS[0], 0, "must be 3D.*one slice"),
        (drp.Rock(LABELS[0] == 0), None, "must be 3D"),
        (LABELS[:0], 0, "empty"),
        (np.where(LABELS, np.nan, 0), 0, r"NaN.* 12 .*\(0, 0, 1\)"),
        (np.where(LABELS, np.inf, 0), 0, "infinite"),
        (np.arange(27).reshape(3, 3, 3), 0, "grey image"),
        (np.arange(27).reshape(3, 3, 3), None, "grey image"),
        (LABELS.astype(complex), 0, "real numbers"),
        (np.ma.masked_equal(LABELS, 255), 0, "masked"),
        ([[[0, 1], [0]]], 0, "rectangular"),
        ("berea.tif", 0, "read_volume"),
        (None, None, "NoneType"),
    ],
)
def test_a_bad_image_names_its_cause(image, pore_value, cause):
    with pytest.raises(drp.InputError, match=cause):
        as_rock(image, pore_value=pore_value)


def test_a_scan_that_is_grey_only_at_its_far_end_is_grey():
    scan = np.zeros((300, 100, 100), np.uint8)
    scan[-1, -1] = np.arange(100)
    with pytest.raises(drp.InputError, match="grey image"):
        as_rock(scan, pore_value=0)


@given(arrays.arrays(st.sampled_from(["u1", "i2", "f4"]), (3, 4, 4), elements=st.integers(0, 24)))
def test_labels_are_the_distinct_values(data):
    distinct = sorted(set(data.ravel().tolist()))
    assert find_labels(data) == (distinct if len(distinct) <= 16 else None)


def test_a_boolean_array_may_have_no_pore():
    assert as_rock(np.zeros((2, 2, 2), bool)).porosity == 0


def test_a_fractional_label_matches_in_single_precision():
    labels = np.where(LABELS, 0.1, 0.7).astype(np.float32)
    assert as_rock(labels, pore_value=np.float64(0.1)).porosity == 0.5


def test_a_slice_passes_where_it_is_allowed():
    assert as_rock(LABELS[0], pore_value=0, dimensions=(2, 3)).pores.shape == (3, 4)


def test_an_explicit_voxel_size_wins_and_the_record_stays():
    rock = as_rock(drp.Volume(LABELS, "1 um", source="a.tif"), pore_value=0)
    resized = as_rock(rock, voxel_size="2 um")
    assert (rock.voxel_size, resized.voxel_size) == (1e-6, 2e-6)
    assert (resized.source, resized.method) == ("a.tif", "label")


def test_a_rock_cannot_be_made_of_labels():
    with pytest.raises(drp.InputError, match="must be boolean"):
        drp.Rock(LABELS)


@pytest.mark.parametrize("axis", [3, -4, "z", 1.0, True])
def test_an_axis_is_a_numpy_axis(axis):
    with pytest.raises(drp.InputError, match="axis must be"):
        check_axis(axis)
