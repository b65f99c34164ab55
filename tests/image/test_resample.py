import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp


def centres(shape, spacing):
    return np.meshgrid(
        *((np.arange(n) + 0.5) * d for n, d in zip(shape, spacing, strict=True)), indexing="ij"
    )


@given(microns=st.tuples(*[st.sampled_from([2, 3, 4.7, 6])] * 3))
def test_a_linear_ramp_is_resampled_exactly(microns):
    def ramp(z, y, x):
        return 3 * z - 2.1 * y + 0.37 * x

    scan = drp.Volume(ramp(*centres((7, 8, 9), microns)), spacing=[f"{d} um" for d in microns])
    cubic, edge = drp.resample(scan), min(microns)
    assert cubic.voxel_size == pytest.approx(edge * 1e-6)
    extents = np.multiply(cubic.data.shape, edge)
    assert extents == pytest.approx(np.multiply((7, 8, 9), microns), abs=edge * 0.501)
    inside = (slice(2, -2),) * 3
    expected = ramp(*centres(cubic.data.shape, [edge] * 3))
    np.testing.assert_allclose(cubic.data[inside], expected[inside], atol=1e-9)


def test_labels_are_repeated_and_never_blended(small_rock):
    labels = small_rock * np.uint8(255)
    cubic = drp.resample(drp.Volume(labels, spacing=(6e-6, 2e-6, 4e-6)))
    np.testing.assert_array_equal(cubic.data, labels.repeat(3, 0).repeat(2, 2), strict=True)


def test_a_rock_can_be_refined(small_rock):
    fine = drp.resample(drp.Rock(small_rock, "4 um"), "2 um")
    assert (fine.pores.shape, fine.voxel_size) == ((48, 40, 44), pytest.approx(2e-6))
    assert fine.porosity == pytest.approx(small_rock.mean())


def test_a_lazy_scan_stays_lazy_and_gives_the_same_voxels(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).integers(0, 256, (9, 8, 7), np.uint8))
    options = {"spacing": ("5um", "2um", "3um"), "resample": True}
    lazy = drp.read_volume(tmp_path / "a.npy", lazy=True, **options).data
    whole = drp.read_volume(tmp_path / "a.npy", **options).data
    assert not isinstance(lazy, np.ndarray)
    np.testing.assert_array_equal(lazy[5:17:2, 3:, 4], whole[5:17:2, 3:, 4], strict=True)
