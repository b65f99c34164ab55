"""The wall of a grey scan. Expected values are those of the shapes and scanners made here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import drp
from drp.image import _blocks
from drp.image._walls.fit import in_steps
from drp.image._walls.measures import alignment, wall_area, widest_pore
from drp.image._walls.surface import walls_of

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

PORE, SOLID = 8_000, 20_000
# Eight round pores that lie apart, each at another place within its voxel.
RADIUS = 7.3
CENTRES = 12 + 24 * np.array(list(np.ndindex(2, 2, 2))) + np.random.default_rng(0).random((8, 3))
DISTANCE = RADIUS - np.min(
    [np.linalg.norm(np.moveaxis(np.indices((48,) * 3), 0, -1) - at, axis=-1) for at in CENTRES], 0
)
SHARE = np.clip(DISTANCE + 0.5, 0, 1)
POROSITY, AREA = 8 * 4 / 3 * np.pi * RADIUS**3 / 48**3, 8 * 4 * np.pi * RADIUS**2


def scanned(brightness, blur=0.7, noise=0.04, fringes=0.0):
    image = ndimage.gaussian_filter(brightness, blur)
    image += fringes * (image - ndimage.gaussian_filter(image, 1.5))
    image += noise * np.random.default_rng(1).normal(size=image.shape)
    return np.rint(PORE + (SOLID - PORE) * image).astype(np.uint16)


def slit(width, slope, size=32):
    """The distance into a slit across axis 2."""
    i, j, k = np.indices((size,) * 3) - size / 2 + 0.3
    return width / 2 - np.abs(k - slope * (i + 0.6 * j)) / np.hypot(1, slope * np.hypot(1, 0.6))


def errors_of(walls):
    """In voxels, wherever the true wall cuts a voxel."""
    return (walls.depth / 64 - DISTANCE)[np.abs(DISTANCE) < 0.4]


@pytest.mark.parametrize(("blur", "noise"), [(0.5, 0.02), (0.75, 0.05), (1.0, 0.08)])
def test_the_scanner_and_the_wall_are_found_from_the_scan(blur, noise):
    rock = drp.segment(scanned(1 - SHARE, blur, noise))
    walls, optics = walls_of(rock), rock._grey.optics
    assert (walls.source, walls.notes) == ("grey values", ())
    assert (optics.pore, optics.solid) == pytest.approx((PORE, SOLID), abs=0.02 * (SOLID - PORE))
    assert optics.blur == pytest.approx(blur, abs=0.1)
    assert optics.noise == pytest.approx(noise, rel=0.2)
    assert walls.porosity == pytest.approx(POROSITY, abs=0.002)
    assert wall_area(walls.depth) == pytest.approx(AREA, rel=0.03)
    assert np.sqrt(np.mean(errors_of(walls) ** 2)) < 0.15


def test_fringes_are_measured_and_do_not_move_the_wall():
    rock = drp.segment(scanned(1 - SHARE, fringes=0.8))
    edge = scanned(np.clip(np.arange(-20.0, 21) + 0.5, 0, 1), noise=0, fringes=0.8)
    overshoot = (int(edge.max()) - SOLID) / (SOLID - PORE)
    assert rock._grey.optics.fringes == pytest.approx(overshoot, abs=0.03)
    assert walls_of(rock).porosity == pytest.approx(POROSITY, abs=0.002)


@pytest.mark.parametrize("brightness", [0.5, 2.2], ids=["clay", "dense mineral"])
def test_another_solid_is_solid_and_keeps_its_place(brightness):
    solid = np.ones(SHARE.shape)
    solid[:24, :24, :24] = brightness  # It holds one pore of the eight.
    walls = walls_of(drp.segment(scanned(solid * (1 - SHARE), noise=0.03)))
    assert walls.porosity == pytest.approx(POROSITY, abs=0.004)
    assert not walls.pores[DISTANCE < -1].any()
    # Where clay meets the main solid, traces of pore count as wall too.
    assert 0.1 < walls.mixed < 0.25


@settings(max_examples=3)
@given(gain=st.floats(1e-3, 1e3), offset=st.floats(-2, 2))
def test_the_unit_of_the_grey_values_does_not_matter(gain, offset):
    scan = gain * (scanned(1 - SHARE) / SOLID + offset)
    assert walls_of(drp.segment(scan)).porosity == pytest.approx(POROSITY, abs=0.002)


def test_a_crack_of_one_voxel_keeps_its_volume_beside_wider_pores():
    crack = np.clip(slit(1, 0.05, 48) + 0.5, 0, 1)
    walls = walls_of(drp.segment(scanned(1 - np.maximum(SHARE, crack), 0.5, 0.02)))
    found = np.clip(walls.depth / 64 + 0.5, 0, 1)
    assert found[DISTANCE < -2].sum() == pytest.approx(crack[DISTANCE < -2].sum(), rel=0.15)


def test_a_scan_too_noisy_for_the_fit_falls_back_on_its_threshold():
    noise = 0.4 * (SOLID - PORE) * np.random.default_rng(2).normal(size=SHARE.shape)
    walls = walls_of(drp.segment(scanned(1 - SHARE, noise=0) + noise))
    assert walls.source == "labels"
    assert "follow the threshold" in walls.notes[0]


def test_the_share_of_clipped_voxels_is_counted():
    scan = ((scanned(1 - SHARE) - 5_000.0) / 15_000 * 255).clip(0, 255).astype(np.uint8)
    assert drp.segment(scan)._grey.optics.clipped == pytest.approx(np.mean(scan == 255), abs=0.02)


@pytest.mark.parametrize("width", [2, 3.5, 6])
def test_a_slit_is_its_own_widest_pore(width):
    # A voxel's centre may miss the slit's middle, and a blur across it then reads a little less.
    assert widest_pore(in_steps(np.float32(slit(width, 0)))) == pytest.approx(width, abs=0.25)


def test_walls_along_the_grid_are_told_from_others(monkeypatch):
    flat, tilted, round_ = (in_steps(np.float32(d)) for d in (slit(5, 0), slit(5, 0.25), DISTANCE))
    assert alignment(flat) == pytest.approx(1)
    assert alignment(tilted) < 0.1
    assert (at_once := alignment(round_)) < 0.1
    monkeypatch.setattr(_blocks, "_VOXELS_PER_SLAB", 5 * 48 * 48)
    assert alignment(round_) == pytest.approx(at_once, abs=1e-5)
