import json

import click
import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli._main import main


@pytest.fixture
def fluids(small_rock, tmp_path, monkeypatch):
    """Grain is 0, and the pores hold brine (1) and oil (2)."""
    labels = small_rock * np.random.default_rng(0).integers(1, 3, small_rock.shape, np.uint8)
    monkeypatch.chdir(tmp_path)
    np.save("rock.npy", labels)
    return labels


def run(line):
    return CliRunner().invoke(main, line.split())


def test_several_labels_are_all_pore(fluids, small_rock):
    whole = drp.permeability(small_rock)
    assert drp.permeability(fluids, pore_value=[2, 1]).k_voxel == whole.k_voxel
    printed = json.loads(run("permeability rock.npy --pore-value 1 --pore-value 2 --json").stdout)
    assert (printed["k_voxel"], printed["porosity"]) == (whole.k_voxel, whole.porosity)
    rock = drp.segment(drp.read_volume("rock.npy", lazy=True), np.array([1, 2]), lazy=True)
    np.testing.assert_array_equal(rock.pores[:], small_rock)
    assert rock.segmentation["pore_values"] == [1, 2]
    with pytest.raises(drp.InputError, match="pore value 3 is not in the image"):
        drp.segment(fluids, (1, 3))


def test_a_study_of_several_labels_goes_on_from_its_settings(fluids):
    first = run("study rock.npy --pore-value 1 --pore-value 2 --count 6 --size 14 --out s")
    assert first.exit_code == 0
    assert (
        run("study --settings s/settings.toml").stdout.split("Written")[0]
        == first.stdout.split("Written")[0]
    )


def commands(group=main, before=""):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")
        else:
            yield before + name, command


def test_no_option_drops_a_value():
    tried = 0
    for name, command in commands():
        for option in command.params:
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                flag = option.opts[0]
                result = run(f"{name} {flag}{' 1' * option.nargs} {flag}{' 2' * option.nargs}")
                assert (result.exit_code, f"{flag} takes one value" in result.stderr) == (2, True)
                tried += 1
    assert tried > 300
    assert "takes one value" in run("segment a.tif --cupping --no-cupping").stderr
    assert "given twice" in run("well info a.las --curve vp=DT --curve vp=DTC").stderr


def test_the_same_value_twice_is_no_fault(fluids):
    assert run("info rock.npy --voxel-size 2um --voxel-size 2um").exit_code == 0


def test_pore_sizes_of_a_slit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pores = np.zeros((12, 20, 12), bool)
    pores[:, 5:14] = True
    np.save("slit.npy", pores)
    printed = json.loads(run("pore-sizes slit.npy --voxel-size 2um --out sizes --json").stdout)
    # A ball reaches to the centres of the solid voxels on both sides.
    assert (printed["mean"], printed["unit"]) == (pytest.approx(20e-6), "m")
    assert (tmp_path / "sizes/pore-sizes.csv").read_text().splitlines()[1].endswith(",1.0,1.0")
