"""drp.analyse under a small memory limit. The direct analysis of the same scan is the reference."""

import json
import math

import numpy as np
import pytest
from scipy import ndimage

import drp
from drp.image import _blocks
from drp.image._lazy import LazyArray
from drp.simulate import _memory

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")
# The lattice's own value for a sealed duct of 4 × 10 voxels, from a separate float64 solver.
DUCT = 1.03177


@pytest.fixture
def limit(monkeypatch):
    def to(megabytes):
        monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
        # Scans this small take as much memory for their walls as for a lean solve.
        monkeypatch.setattr(_memory.Cost, "has_lean_path", False)
        monkeypatch.setattr(_memory, "available_memory", lambda: (int(1e6 * megabytes), "here"))

    return to


def ducts(shape):
    """Along axis 0, one of 4 × 10 in every 8 × 12 voxels."""
    _, rows, columns = np.indices(shape)
    return ((rows - 2) % 8 < 4) & ((columns - 1) % 12 < 10)


def in_blocks(scan, **options):
    with pytest.warns(drp.DrpWarning, match="solved in blocks"):
        result = drp.analyse(scan, **options)
    assert "solved in blocks" in result.summary()
    return result


def test_ducts_keep_their_exact_values(limit):
    limit(14)
    result = in_blocks(ducts((400, 16, 24)))
    assert result.porosity.value == pytest.approx(40 / 96, rel=1e-6)
    assert result.k_voxel.value == pytest.approx(DUCT * 40 / 96, rel=2e-3)
    assert result.formation_factor.value == pytest.approx(96 / 40, rel=2e-3)
    assert result.shape == (400, 16, 24)


def test_a_rock_in_a_file_gets_wider_intervals_and_is_never_read_whole(
    make_blobs, limit, monkeypatch, tmp_path
):
    pores, sizes = make_blobs((64, 60, 56), porosity=0.4), []
    direct = drp.analyse(pores, 1)

    def read(window):
        sizes.append(pores[window].size)
        return pores[window]

    monkeypatch.setattr(_blocks, "_VOXELS_PER_SLAB", 20_000)
    monkeypatch.setattr(_memory, "_SAMPLED_VOXELS", 20_000)
    limit(10)
    result = in_blocks(drp.Rock(LazyArray(pores.shape, bool, read)), axis=1, out=tmp_path)
    assert max(sizes) < pores.size / 3
    for name in ("k_voxel", "formation_factor"):
        found, whole = getattr(result, name), getattr(direct, name)
        assert abs(math.log(found.value / whole.value)) < found.budget["solver"] < math.log(1.3)
        assert found.high / found.low > whole.high / whole.low
    assert result.porosity.value == pytest.approx(direct.porosity.value, abs=1e-3)
    assert result.sensitivity == pytest.approx(direct.sensitivity, rel=0.1)
    assert "solved in blocks" in (tmp_path / "report.html").read_text("utf-8")
    assert json.loads((tmp_path / "analysis.json").read_text("utf-8")) == result.to_dict()


def test_the_blocks_of_a_grey_scan_take_their_walls_from_its_grey_values(make_blobs, limit):
    pores = make_blobs((600, 32, 32), porosity=0.5, width=3)
    noise = np.random.default_rng(0).normal(0, 4, pores.shape)
    scan = (180 - 120 * ndimage.gaussian_filter(pores.astype(float), 0.7) + noise).astype(np.uint8)
    limit(50)
    result = in_blocks(scan)
    assert result.walls == "grey values"
    assert result.porosity.value == pytest.approx(0.5, abs=0.004)


def test_a_blocked_scan_gets_bounds_even_if_every_block_flows(limit, tmp_path):
    pores = ducts((400, 16, 24))
    pores[200:] = np.roll(pores[200:], 4, axis=1)
    limit(14)
    result = in_blocks(pores, out=tmp_path)
    assert (result.state, result.k_voxel.value, result.k_voxel.low) == ("blocked", 0, 0)
    assert result.k_voxel.high >= DUCT * 40 / 96
    assert result.formation_factor.value == math.inf


@pytest.mark.parametrize(("megabytes", "boundary"), [(1, "sealed"), (14, "periodic")])
def test_the_refusal_stands_where_blocks_cannot_help(limit, megabytes, boundary):
    limit(megabytes)
    with pytest.raises(drp.InputError, match="not enough memory: the flow"):
        drp.analyse(ducts((400, 16, 24)), boundary=boundary)
