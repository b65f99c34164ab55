import hashlib
import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import drp
from drp.image._rock import pores_sha256

RADIUS = np.hypot(*np.ogrid[-37:43, -41:39])
AIR = np.broadcast_to(RADIUS > 35, (32, 80, 80))


@pytest.fixture(scope="module")
def pores(make_blobs):
    return make_blobs(AIR.shape, porosity=0.25, width=2.5)


def saved(folder, data):
    np.save(folder / "scan.npy", data)
    return drp.read_volume(folder / "scan.npy", voxel_size="3 um", lazy=True)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("kind", ["grey", "air as pore", "air on its own"])
def test_the_air_round_a_core_is_not_porosity(scanned, pores, axis, kind):
    pores, air = (np.moveaxis(image, 0, axis) for image in (pores, AIR))
    if kind == "grey":
        rock = drp.segment(scanned(~(pores | air)))
    else:
        rock = drp.segment(np.where(air, 9 * (kind == "air on its own"), ~pores), pore_value=0)
    assert rock.porosity == pytest.approx(pores[~air].mean(), abs=0.015)
    assert not (rock.inside & air).any()
    box = rock.crop()
    at = tuple(slice(i, i + n) for i, n in zip(box.origin, box.pores.shape, strict=True))
    assert not air[at].any()
    # The largest square in a circle covers 2 r².
    assert box.pores.size > 0.8 * 32 * 2 * 35**2


@given(porosity=st.floats(0.05, 0.9), width=st.floats(1, 8), seed=st.integers(0, 999))
def test_a_rock_that_fills_the_image_is_never_cropped(make_blobs, porosity, width, seed):
    pores = make_blobs((32, 40, 40), porosity, seed, width)
    assert drp.segment(pores).inside is None


@pytest.mark.parametrize(
    ("edge", "porosity", "width", "seed"),
    [(24, 0.9, 2, 0), (32, 0.9, 8, 7), (48, 0.9, 16, 5), (64, 0.97, 16, 0), (96, 0.9, 16, 7)],
)
def test_a_lone_grain_is_no_core(edge, porosity, width, seed):
    noise = np.random.default_rng(seed).normal(size=(edge,) * 3)
    field = ndimage.gaussian_filter(noise, width, mode="wrap")
    pores = field < np.quantile(field, porosity)
    with warnings.catch_warnings(action="ignore", category=drp.DrpWarning):
        rock = drp.segment(pores)
    assert rock.inside is None
    assert rock.porosity == pores.mean()


def test_a_core_padded_with_solid_gets_a_warning(pores):
    with pytest.warns(drp.DrpWarning, match="padding"):
        drp.segment(np.where(pores & ~AIR, 0, 255), pore_value=0)


def test_a_written_core_is_still_a_core(tmp_path, scanned, pores):
    rock = drp.segment(scanned(~(pores | AIR)))
    again = drp.segment(drp.read_volume(drp.write_volume(tmp_path / "a.tif", rock)), pore_value=0)
    assert again.porosity == pytest.approx(rock.pores[again.inside].mean())
    assert again.porosity == pytest.approx(rock.porosity, abs=0.01)


@pytest.mark.parametrize("lazy", [False, True])
def test_cubes_avoid_the_air_and_their_origins_index_the_scan(tmp_path, pores, lazy):
    labels = np.uint8(~(pores | AIR))
    scan = saved(tmp_path, labels) if lazy else labels
    for cube in drp.random_subvolumes(scan, count=20, size=16, pore_value=0):
        at = tuple(slice(start, start + 16) for start in cube.origin)
        assert not AIR[at].any()
        np.testing.assert_array_equal(cube.rock.pores, pores[at], strict=True)


def test_a_resampled_core_holds_no_air(pores):
    rock = drp.segment(drp.Volume(pores | AIR, spacing=("4 um", "2 um", "2 um")))
    with pytest.raises(drp.InputError, match="not cubes"):
        drp.permeability(rock)
    np.testing.assert_array_equal(drp.resample(rock).pores, rock.crop().pores.repeat(2, 0))


def test_a_lazy_rock_counts_labels_that_its_first_look_missed(tmp_path, pores):
    labels = np.where(pores, 0, 1 + (RADIUS < 9))
    labels[0] = 7
    fractions = drp.segment(saved(tmp_path, labels), 0, lazy=True).fractions
    assert fractions["pore"] == pytest.approx(np.mean(labels == 0))
    assert fractions["other labels"] == pytest.approx(1 / 32)


def test_a_cube_of_a_lazy_rock_has_the_labels_that_the_first_look_missed(tmp_path):
    labels = np.ones((32, 32, 32), np.uint8)
    labels[:, :4], labels[1, 8:] = 0, 7
    rock = drp.segment(saved(tmp_path, labels), 0, lazy=True)
    assert rock.labels is None
    cube = drp.grid_subvolumes(rock, size=16)[0].rock
    assert np.array_equal(cube.labels, labels[:16, :16, :16])
    assert set(cube.phases) == {0, 1, 7}


def test_the_digest_does_not_depend_on_how_the_pores_are_read(monkeypatch, pores):
    monkeypatch.setattr("drp.image._blocks._VOXELS_PER_SLAB", 1)
    odd = pores[:5, :7, :9]
    assert pores_sha256(drp.Rock(odd)) == hashlib.sha256(np.packbits(odd)).hexdigest()


@pytest.mark.parametrize("layout", ["random", "spanning"])
def test_a_study_of_a_lazy_scan_never_reads_it_whole(tmp_path, monkeypatch, make_blobs, layout):
    labels = np.uint8(~make_blobs((32, 32, 32), porosity=0.4))
    options = {"count": 6, "size": 14, "pore_value": 0, "layout": layout, "progress": False}
    expected = drp.run_study(labels, voxel_size="3 um", **options)
    scan = saved(tmp_path, labels)
    read, sizes = scan.data._read, []
    monkeypatch.setattr(scan.data, "_read", lambda at: sizes.append(read(at).size) or read(at))
    monkeypatch.setattr("drp.image._blocks._VOXELS_PER_SLAB", 4096)
    monkeypatch.setattr("drp.workflows.study._report._LONGEST_LAZY", 16)
    study = drp.run_study(scan, out=tmp_path / "study", **options)
    assert max(sizes) <= 4096
    assert study.table.equals(expected.table)
    record = json.loads((tmp_path / "study/study.json").read_text())["input"]["segmentation"]
    assert (record["method"], record["porosity"]) == ("label", np.mean(labels == 0))
