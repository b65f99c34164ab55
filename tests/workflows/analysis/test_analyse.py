"""drp.analyse on straight pores, whose k is Poiseuille's and whose F is 1/porosity."""

import json
import math

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import drp

SHAPE = (20, 40, 40)
CENTRES = [(10.2, 9.7), (10.6, 29.1), (29.9, 10.4), (29.3, 29.8)]


def tubes(radius):
    """The pore share of four tubes along axis 0, and their true porosity, k and F."""
    j, k = (np.indices((8 * 40, 8 * 40)) + 0.5) / 8
    fine = np.any([np.hypot(j - a, k - b) < radius for a, b in CENTRES], axis=0)
    share = np.broadcast_to(fine.reshape(40, 8, 40, 8).mean(axis=(1, 3)), SHAPE)
    porosity = 4 * np.pi * radius**2 / 40**2
    return share, (porosity, porosity * radius**2 / 8, 1 / porosity)


def scanned(share, blur=0.7, noise=0.04):
    image = ndimage.gaussian_filter(1.0 - share, blur)
    image += noise * np.random.default_rng(0).normal(size=image.shape)
    return np.rint(8_000 + 12_000 * image).astype(np.uint16)


def slit(width, length=8):
    """Across axis 1, in a period of 16 voxels."""
    pores = np.zeros((length, 16, 8), bool)
    pores[:, 4 : 4 + width] = True
    return pores


def estimates(result):
    return result.porosity, result.k_voxel, result.formation_factor


def assert_holds(result, truth):
    for estimate, true in zip(estimates(result), truth, strict=True):
        assert estimate.low <= true <= estimate.high
        assert estimate.low <= estimate.value <= estimate.high


def ratio(estimate):
    return estimate.high / estimate.low


SHARE, TRUTH = tubes(5.2)
SCAN = scanned(SHARE)


@pytest.fixture(scope="module")
def of_the_scan():
    return drp.analyse(SCAN, voxel_size="2 um")


def test_a_grey_scan_gives_the_numbers_of_its_shape(of_the_scan):
    result = of_the_scan
    assert (result.state, result.walls, result.converged) == ("resolved", "grey values", True)
    # How often so narrow an interval holds the porosity is left to benchmarks/known_rocks.py.
    assert result.porosity.value == pytest.approx(TRUTH[0], abs=0.001)
    assert result.k_voxel.low < TRUTH[1] < result.k_voxel.high
    assert result.formation_factor.value == pytest.approx(TRUTH[2], rel=0.02)
    assert result.formation_factor.low == pytest.approx(1 / result.porosity.high)  # Wiener
    assert ratio(result.k_voxel) < 1.15
    assert ratio(result.formation_factor) < 1.15
    assert result.throat_voxels == pytest.approx(10.4, abs=0.5)
    # k grows with r⁴, and the wall is moved by a quarter of a voxel.
    assert result.sensitivity == pytest.approx(4 * math.log(5.45 / 5.2) / 0.25, rel=0.15)
    assert result.scanner["blur"] == pytest.approx(0.7, abs=0.1)


def test_the_budget_makes_up_the_interval(of_the_scan):
    budget, k = of_the_scan.budget, of_the_scan.k_voxel
    assert list(budget) == ["solver", "resolution", "segmentation"]
    width = budget["solver"] + math.hypot(budget["resolution"], budget["segmentation"])
    assert (k.low, k.high) == pytest.approx(k.value * np.exp([-width, width]))


def test_the_voxel_size_gives_millidarcy(of_the_scan):
    for end in ("value", "low", "high"):
        m2 = getattr(of_the_scan.k_voxel, end) * 4e-12
        assert getattr(of_the_scan.m2, end) == pytest.approx(m2, abs=0)
        assert getattr(of_the_scan.millidarcy, end) == pytest.approx(m2 / 9.869233e-16)
    assert " mD, between " in of_the_scan.summary()


def test_with_no_voxel_size_k_is_in_voxels():
    result = drp.analyse(slit(6))
    assert "voxel², between" in result.summary()
    assert result.to_dict()["millidarcy"] is None
    with pytest.raises(drp.InputError, match="voxel size"):
        _ = result.millidarcy


def test_a_file_an_array_and_a_rock_give_the_same(of_the_scan, tmp_path):
    tifffile.imwrite(path := tmp_path / "scan.tif", SCAN)
    for scan in (path, str(path), drp.read_volume(path), drp.segment(SCAN)):
        result = drp.analyse(scan, voxel_size=2e-6)
        assert result.millidarcy.value == pytest.approx(of_the_scan.millidarcy.value, rel=1e-6)
        assert result.millidarcy.high == pytest.approx(of_the_scan.millidarcy.high, rel=1e-6)


@pytest.mark.parametrize("width", [3, 4, 9])
def test_the_labels_of_a_slit_give_its_exact_values(width):
    result, porosity = drp.analyse(slit(width), boundary="periodic"), width / 16
    assert (result.state, result.walls, result.scanner) == ("resolved", "labels", None)
    assert_holds(result, (porosity, porosity * width**2 / 12, 1 / porosity))
    assert result.porosity.value == porosity
    assert result.formation_factor.value == pytest.approx(1 / porosity, rel=2e-3)
    assert ratio(result.k_voxel) < 1.4
    assert result.budget["segmentation"] == 0


def test_labels_follow_the_pore_value_and_the_axis():
    labels = np.where(slit(6), 7, 3).astype(np.uint8).transpose(1, 2, 0)
    result = drp.analyse(labels, 2, pore_value=7, boundary="periodic")
    assert_holds(result, (6 / 16, 6**3 / 12 / 16, 16 / 6))


def test_an_image_of_nothing_but_pore_is_the_duct_of_its_sleeve():
    # A square duct of side a has k = 0.035144 a² (Boussinesq 1868).
    assert_holds(drp.analyse(np.ones((8, 12, 12), bool)), (1, 0.035144 * 12**2, 1))


@pytest.mark.parametrize("width", [1, 2])
def test_a_narrow_throat_gets_a_warning_and_a_wide_interval(width):
    with pytest.warns(drp.ResolutionWarning, match="unresolved"):
        result = drp.analyse(slit(width), boundary="periodic")
    assert result.state == "unresolved"
    assert "UNRESOLVED" in result.summary()
    assert ratio(result.k_voxel) > 1.8
    assert_holds(result, (width / 16, width**3 / 12 / 16, 16 / width))


def test_a_blocked_rock_gets_bounds():
    with pytest.warns(drp.ResolutionWarning, match="blocked"):
        result = drp.analyse(slit(6), axis=1)
    k, f = result.k_voxel, result.formation_factor
    assert (result.blocked, k.value, k.low, f.value, f.high) == (True, 0, 0, math.inf, math.inf)
    assert k.high >= 6 / 16 / 12  # Slits of one voxel that hold all the pores.
    assert f.low <= 16 / 6
    assert result.porosity.value == 6 / 16


def test_a_solid_image_is_blocked():
    result = drp.analyse(np.zeros((8, 8, 8), bool))
    assert (result.state, result.porosity.value, result.k_voxel.value) == ("blocked", 0, 0)
    json.dumps(result.to_dict(), allow_nan=False)


def crack(width, size=40):
    """A tilted crack along axis 0, and its porosity, k and F if its ends are neglected."""
    j, k = (np.indices((8 * size, 8 * size)) + 0.5) / 8 - size / 2
    fine = np.abs(k - 0.25 * j) < width / 2 * np.hypot(1, 0.25)
    share = np.broadcast_to(fine.reshape(size, 8, size, 8).mean(axis=(1, 3)), (24, size, size))
    porosity = width * np.hypot(1, 0.25) / size
    # The two ends of a wide duct take 0.63 of its width off its breadth.
    return share, (porosity, porosity * width**2 / 12 * (1 - 0.63 * width / size), 1 / porosity)


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_a_crack_that_never_shows_the_grey_of_its_pores_is_unresolved(tmp_path):
    share, truth = crack(1.5)
    result = drp.analyse(scanned(share, blur=1, noise=0.02), out=tmp_path)
    assert "unbounded" in (tmp_path / "report.html").read_text("utf-8")
    assert result.state == "unresolved"
    assert (result.k_voxel.low, result.formation_factor.high) == (0, math.inf)
    assert_holds(result, truth)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("width", "blur", "noise"), [(3.5, 1, 0.02), (4.5, 1, 0.08), (3, 0.5, 0.03)]
)
def test_a_wider_crack_is_resolved(width, blur, noise):
    share, truth = crack(width)
    result = drp.analyse(scanned(share, blur, noise))
    assert result.state == "resolved"
    assert ratio(result.k_voxel) < 1.4
    assert_holds(result, truth)


def test_clipped_grey_values_widen_the_interval(of_the_scan):
    clipped = ((SCAN - 4_400.0) / 13_200 * 255).clip(0, 255).astype(np.uint8)
    result = drp.analyse(clipped)
    assert_holds(result, TRUTH)
    assert "full range" in result.advice
    assert ratio(result.k_voxel) > ratio(of_the_scan.k_voxel)


def test_a_threshold_of_the_user_is_kept_and_doubted():
    result = drp.analyse(drp.segment(SCAN, threshold=14_500))
    assert result.walls == "labels"
    assert "default segmentation" in result.advice
    assert_holds(result, TRUTH)


def test_the_scatter_is_that_between_slabs_and_stays_out_of_the_interval():
    even, stepped = slit(6, length=64), slit(6, length=64)
    stepped[32:, 10:12] = True
    even, stepped = drp.analyse(even), drp.analyse(stepped)
    assert even.k_voxel.scatter == pytest.approx(0, abs=1e-6)
    spread = np.std([6 / 16, 6 / 16, 8 / 16, 8 / 16], ddof=1)
    assert stepped.porosity.scatter == pytest.approx(spread / 2, rel=0.01)
    assert stepped.porosity.high - stepped.porosity.low < stepped.porosity.scatter
    assert math.isnan(drp.analyse(slit(6)).k_voxel.scatter)


@pytest.mark.parametrize(
    ("scan", "options", "message"),
    [
        (slit(6), {"axis": 3}, "axis"),
        (slit(6), {"voxel_size": -1}, "voxel size"),
        (slit(6), {"tolerance": 0}, "tolerance"),
        (slit(6)[0], {}, "must be 3D"),
        (slit(6).astype(np.uint8), {}, "which value is pore"),
        (np.where(SHARE > 0.99, np.nan, SCAN), {}, "NaN"),
        (np.ones((8, 8, 8), bool), {"boundary": "periodic"}, "all pore"),
    ],
)
def test_bad_input_is_refused(scan, options, message):
    with pytest.raises(drp.InputError, match=message):
        drp.analyse(scan, **options)


def test_a_folder_that_holds_files_is_left_alone(tmp_path):
    (tmp_path / "summary.txt").write_text("mine")
    with pytest.raises(drp.InputError, match="empty"):
        drp.analyse(slit(6), out=tmp_path)
    assert (tmp_path / "summary.txt").read_text() == "mine"


@pytest.mark.filterwarnings("ignore::drp.DrpWarning")
def test_the_interval_of_porosity_reaches_the_count_of_the_labels():
    """Voxel centres sample the rock evenly, so their count has no bias."""
    start = np.random.default_rng(0).uniform(0, 40, (12, 3))
    places = np.moveaxis(np.indices((40, 40, 40)), 0, -1)[..., None, :] - start
    ways = np.random.default_rng(1).normal([2, 0, 0], 1, (12, 3))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    pores = (np.linalg.norm(np.cross(places, ways), axis=-1) < 3.5).any(axis=-1)
    porosity = drp.analyse(pores).porosity
    assert porosity.low <= pores.mean() <= porosity.high
