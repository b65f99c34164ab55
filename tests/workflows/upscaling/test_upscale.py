import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import drp
from drp.cli._main import main
from drp.image import _blocks
from drp.image._lazy import LazyArray
from drp.image._streamed import streamed_connected_voxels
from drp.simulate import _memory
from drp.workflows.upscaling import _boxes
from drp.workflows.upscaling._darcy import darcy
from drp.workflows.upscaling._grids import Grid, Grids

pytestmark = pytest.mark.filterwarnings("ignore::drp.ResolutionWarning")
ignoring_small_blocks = pytest.mark.filterwarnings("ignore:The blocks are small")
# The lattice's own value for a sealed duct of 4 × 10 voxels, from a separate float64 solver.
DUCT = 1.03177


def ducts(shape, first=(0, 0)):
    """Ducts of 4 × 10 along axis 0, one in every 8 × 12 voxels."""
    _, rows, columns = np.indices(shape)
    return ((rows - first[0]) % 8 < 4) & ((columns - first[1]) % 12 < 10)


def slits(length, width):
    """A slit in every 8 voxels of axis 1, between sleeve walls that are 40 apart."""
    rows = np.indices((length, 16, 40))[1] % 8
    return abs(rows - 3.5) < width / 2


@pytest.fixture
def solves(monkeypatch):
    """The shapes that are solved."""
    shapes, solve = [], _boxes.solve_flow

    def counted(rock, *arguments, **options):
        shapes.append(rock.pores.shape)
        return solve(rock, *arguments, **options)

    monkeypatch.setattr(_boxes, "solve_flow", counted)
    return shapes


@pytest.mark.parametrize("axis", range(3))
def test_whole_ducts_give_their_own_k_with_no_error_from_the_cuts(axis):
    pores = np.moveaxis(ducts((31, 48, 24), (0, 1)), 0, axis)
    result = drp.upscale_permeability(pores, axis, block=24, voxel_size="2 um")
    assert result.k_voxel == pytest.approx(DUCT * 40 / 96, rel=1e-3)
    assert result.m2 == pytest.approx(4e-12 * result.k_voxel)
    assert result.error < 0.005
    assert result.porosity == result.connected_porosity == pytest.approx(40 / 96)


@ignoring_small_blocks
def test_ducts_that_the_blocks_cut_in_half_are_mended():
    pores = np.zeros((30, 48, 12), bool)
    pores[:, 22:26, 1:11] = pores[:, 10:14, 1:11] = True
    result = drp.upscale_permeability(pores, block=24)
    assert result.k_voxel == pytest.approx(DUCT * pores.mean(), rel=1e-3)
    assert result.plain_k_voxel < 0.7 * result.k_voxel


@ignoring_small_blocks
def test_layers_in_parallel_add_their_flows():
    layers = [slits(50, width) for width in (2, 6, 4, 6, 2)]
    each = [drp.permeability(layer[:2]).k_voxel for layer in layers]
    result = drp.upscale_permeability(np.concatenate(layers, axis=1), block=40)
    assert result.k_voxel == pytest.approx(np.mean(each), rel=2e-3)
    assert result.k_map.shape == (2, 2, 1)


@pytest.mark.parametrize("lengths", [(80, 80), (50, 87)])
def test_layers_in_series_add_their_resistances(lengths):
    layers = [slits(length, width) for length, width in zip(lengths, (4, 6), strict=True)]
    each = [drp.permeability(layer[:2]).k_voxel for layer in layers]
    pores = np.concatenate(layers)
    result = drp.upscale_permeability(pores, block=40)
    # The step between the layers adds the resistance of about a voxel's length.
    assert result.k_voxel == pytest.approx(sum(lengths) / np.divide(lengths, each).sum(), rel=0.02)
    assert result.k_voxel == pytest.approx(drp.permeability(pores).k_voxel, rel=result.error)
    assert result.error < 0.01
    assert result.k_map[[0, -1], 0, 0] == pytest.approx(each, rel=2e-3)


def test_a_blocked_scan_gives_zero_at_once_even_if_every_block_flows(solves, tmp_path):
    pores = np.concatenate([ducts((24, 24, 24)), ducts((24, 24, 24), (4, 0))])
    result = drp.upscale_permeability(pores, block=24, out=tmp_path)
    assert (result.k_voxel, result.error, result.blocked, solves) == (0, 0, True, [])
    assert "no pore path" in result.summary()
    assert (tmp_path / "permeability.png").exists()


def test_a_path_that_no_block_shows_is_not_called_blocked():
    pores = np.zeros((16, 48, 6), bool)
    pores[:10, :4] = pores[6:10] = pores[6:, -4:] = True
    pores[6:8, 12:] = pores[8:10, :8] = False
    pores[8:14, 8:] = True
    with pytest.warns(drp.DrpWarning, match="by any amount"):
        result = drp.upscale_permeability(pores, block=8)
    assert (result.blocked, result.error) == (False, math.inf)


def test_blocks_smaller_than_the_pores_have_no_known_error():
    with pytest.warns(drp.DrpWarning, match="Use larger blocks"):
        result = drp.upscale_permeability(np.ones((8, 20, 20), bool), block=10)
    assert result.error == math.inf
    assert "UNKNOWN" in result.summary()


@pytest.mark.parametrize("walls", ["voxel", "smooth"])
def test_one_block_is_the_direct_solve(small_rock, walls):
    direct = drp.permeability(small_rock, 1, walls=walls)
    result = drp.upscale_permeability(small_rock, 1, walls=walls)
    for name in ("k_voxel", "error", "porosity", "connected_porosity"):
        assert getattr(result, name) == pytest.approx(getattr(direct, name), rel=1e-9)


@pytest.mark.parametrize(("axis", "walls"), [(0, "voxel"), (2, "smooth")])
def test_the_error_covers_the_direct_solve_of_a_rock(make_blobs, solves, axis, walls):
    pores = make_blobs((61, 70, 56), porosity=0.4, seed=axis)
    direct = drp.permeability(pores, axis, walls=walls).k_voxel
    result = drp.upscale_permeability(pores, axis, block=40, walls=walls)
    assert abs(result.k_voxel / direct - 1) < result.error
    assert not any("blocks are small" in note for note in result.notes)
    assert max(map(max, solves)) <= 40


@ignoring_small_blocks
def test_a_scan_in_a_file_is_never_read_whole(make_blobs, monkeypatch):
    pores, sizes = make_blobs((48, 24, 24), porosity=0.5), []

    def read(window):
        sizes.append(pores[window].size)
        return pores[window]

    monkeypatch.setattr(_blocks, "_VOXELS_PER_SLAB", 4000)
    result = drp.upscale_permeability(drp.Rock(LazyArray(pores.shape, bool, read)), block=24)
    assert max(sizes) == 24**3
    assert result.k_voxel == drp.upscale_permeability(pores, block=24).k_voxel


def test_a_job_resumes_after_ctrl_c_and_after_a_failure(tmp_path, monkeypatch, solves):
    pores, counted = slits(100, 4), _boxes.solve_flow
    whole = drp.upscale_permeability(pores, block=40, threads=1)
    needed = len(solves)

    def run(fault):
        def solve(*arguments, **options):
            if len(solves) - needed == 3 and fault:
                raise fault.pop()
            return counted(*arguments, **options)

        monkeypatch.setattr(_boxes, "solve_flow", solve)
        return drp.upscale_permeability(pores, block=40, threads=1, out=tmp_path)

    with pytest.raises(KeyboardInterrupt):
        run([KeyboardInterrupt()])
    with pytest.raises(drp.InputError, match=r"1 of \d+ boxes failed.*disk gone"):
        run([OSError("disk gone")])
    assert run([]).k_voxel == whole.k_voxel
    assert len(solves) == 2 * needed
    record = json.loads((tmp_path / "upscaling.json").read_text("utf-8"))
    assert (record["format_version"], record["complete"]) == (1, True)
    assert record["result"] == whole.to_dict()
    with pytest.raises(drp.InputError, match="block was 40 and is 50"):
        drp.upscale_permeability(pores, block=50, out=tmp_path)
    with pytest.raises(drp.InputError, match="different input"):
        drp.upscale_permeability(slits(100, 6), block=40, out=tmp_path)


def test_a_folder_of_format_1_resumes_with_nothing_to_solve(tmp_path, solves):
    shutil.copytree(Path(__file__).with_name("upscaling_v1"), tmp_path / "out")
    result = drp.upscale_permeability(ducts((30, 32, 12), (6, 1)), block=24, out=tmp_path / "out")
    stored = json.loads(
        Path(__file__).with_name("upscaling_v1").joinpath(_boxes.RECORD).read_text()
    )
    assert not solves
    assert result.k_voxel == pytest.approx(stored["result"]["k_voxel"])


@ignoring_small_blocks
def test_dask_workers_give_the_same_result(make_blobs, lacking):
    try:
        from distributed import Client
    except ImportError:
        lacking('needs Dask: pip install ".[cluster]"')
    pores = make_blobs((30, 30, 20), porosity=0.5)
    options = {"processes": False, "dashboard_address": None}
    options |= {"protocol": "tcp://", "host": "127.0.0.1"}
    with Client(n_workers=2, threads_per_worker=1, set_as_default=False, **options) as client:
        result = drp.upscale_permeability(pores, block=20, client=client)
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks.values()) >= 9
    assert result.k_voxel == pytest.approx(drp.upscale_permeability(pores, block=20).k_voxel)


def test_the_command_prints_and_stores_the_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", ducts((30, 48, 12), (0, 1)).view(np.uint8))
    line = "upscale scan.npy --pore-value 1 --voxel-size 1um --block 24 --out out --json"
    printed = json.loads(CliRunner().invoke(main, line.split(), catch_exceptions=False).stdout)
    assert printed["m2"] == pytest.approx(1e-12 * DUCT * 40 / 96, rel=1e-3)
    assert np.shape(printed["k_map"]) == (2, 2, 1)
    assert pd.read_csv("out/subvolumes.csv")["block"].sum() == 4
    assert Path("out/permeability.png").stat().st_size > 5000


@ignoring_small_blocks
def test_unconverged_boxes_are_reported(small_rock):
    with pytest.warns(drp.ConvergenceWarning, match="boxes did not converge"):
        assert not drp.upscale_permeability(small_rock, block=22, max_iterations=1).converged


@pytest.mark.parametrize("block", [0, 3, 2.5, "200", None])
def test_a_bad_block_size_is_refused(small_rock, block):
    with pytest.raises(drp.InputError, match="block size"):
        drp.upscale_permeability(small_rock, block=block)


def test_too_many_blocks_and_too_large_ones_are_refused(monkeypatch, tmp_path):
    pores = np.broadcast_to(True, (120, 120, 120))
    with pytest.raises(drp.InputError, match="Choose larger blocks"):
        drp.upscale_permeability(pores, block=4)
    monkeypatch.setattr(_memory, "available_memory", lambda: (60_000_000, "here"))
    with pytest.raises(drp.InputError, match=r"Blocks of up to \d\d would fit"):
        drp.upscale_permeability(pores, block=80, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


@given(st.tuples(*[st.integers(1, 90)] * 3), st.integers(4, 100))
def test_the_cells_have_the_cuts_of_both_grids_and_no_box_is_too_long(shape, block):
    blocks, shifted, cells = Grids.of(shape, block)
    for length, one, other, both in zip(shape, blocks.edges, shifted.edges, cells.edges):  # noqa: B905
        assert set(one) & set(other) == {0, length}
        assert sorted({*one, *other}) == list(both)
        assert max(*np.diff(one), *np.diff(other)) <= block


@given(st.integers(0, 2), st.integers(0, 1000))
def test_the_darcy_solve_lies_between_the_bounds_of_cardwell_and_parsons(axis, seed):
    random = np.random.default_rng(seed)
    grid = Grid(tuple((0, *np.cumsum(random.integers(1, 9, n)).tolist()) for n in (3, 4, 2)))
    k = dict(enumerate(random.lognormal(size=(3, *grid.shape))))
    widths, others = grid.widths(), tuple({0, 1, 2} - {axis})
    conductance = k[axis] * widths.prod(axis=0) / widths[axis] ** 2
    to_k = grid.edges[axis][-1] ** 2 / widths.prod(axis=0).sum()
    columns = to_k * (1 / (1 / conductance).sum(axis)).sum()
    layers = to_k / (1 / conductance.sum(others)).sum()
    assert columns < darcy(grid, axis, k) < layers
    assert darcy(grid, axis, k, 0) == pytest.approx(columns)
    assert darcy(grid, axis, k, 1e8) == pytest.approx(layers, rel=1e-5)


def test_flow_passes_round_staggered_baffles():
    """By hand: two boxes along the flow and the link between their ends, each of resistance 1."""
    along = np.eye(2).reshape(2, 2, 1)
    k = darcy(Grid(((0, 1, 2), (0, 1, 2), (0, 1))), 0, {0: along, 1: np.ones((2, 2, 1))})
    assert k == pytest.approx(1 / 3)


@given(st.integers(0, 2), st.floats(0.25, 0.6), st.integers(1, 5), st.integers(0, 1000))
def test_connectivity_by_slabs_is_that_of_the_whole(axis, porosity, slices, seed):
    pores = np.random.default_rng(seed).random((13, 9, 8)) < porosity
    labels = np.moveaxis(ndimage.label(pores)[0], axis, 0)
    expected = np.isin(labels, np.setdiff1d(np.intersect1d(labels[0], labels[-1]), 0)).sum()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_blocks, "_VOXELS_PER_SLAB", slices * 72)
        assert streamed_connected_voxels(pores, axis) == expected
