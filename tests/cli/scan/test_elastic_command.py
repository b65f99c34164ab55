import json

import numpy as np
import pytest
from click.testing import CliRunner

import drp
from drp.cli import _main


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch, make_blobs):
    monkeypatch.chdir(tmp_path)
    layers = np.indices((12, 12, 12))[0] // 6 + 1
    pores = make_blobs((12, 12, 12), 0.2)
    np.save("layers.npy", layers.astype(np.uint8))
    np.save("rock.npy", np.where(pores, 0, 255).astype(np.uint8))
    np.save("three.npy", np.where(pores, 0, layers).astype(np.uint8))


def run(line):
    return CliRunner().invoke(_main.main, ["elastic-moduli", *line.split()], catch_exceptions=False)


def fields(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def test_labels_need_no_pores():
    result = fields("layers.npy --phase 1=37,44 --phase 2=clay")
    assert result["stiffness"][5][5] == pytest.approx(2 / (1 / 44 + 1 / 7), rel=1e-3)
    assert (result["vp"], result["porosity"], result["converged"]) == (None, 0, True)


@pytest.mark.parametrize(
    ("line", "moduli"),
    [
        ("rock.npy --pore-value 0", {0: (0, 0), 255: "quartz"}),
        ("rock.npy --pore-value 0 --mineral calcite --fluid water", {0: "water", 255: "calcite"}),
        ("rock.npy --pore-value 0 --mineral 9,8,2 --fluid 3,1", {0: (3, 0, 1), 255: (9, 8, 2)}),
        (
            "three.npy --pore-value 0 --mineral quartz --phase 2=clay",
            {0: (0, 0), 1: "quartz", 2: "clay"},
        ),
    ],
)
def test_the_command_gives_what_the_function_does(line, moduli):
    expected, result = drp.elastic_moduli(np.load(line.split()[0]), moduli), fields(line)
    for name in ("bulk", "shear", "young", "poisson", "vp", "vs", "anisotropy", "stiffness"):
        np.testing.assert_allclose(result[name], getattr(expected, name), rtol=1e-9)


def test_the_text_says_what_was_assumed_and_when_the_rock_falls_apart():
    assert "the solid: K 37, μ 44 GPa, 2.65 g/cm³" in run("rock.npy --pore-value 0").stdout
    line = "layers.npy --phase 1=empty --phase 2=quartz"
    assert "NOT RIGID" in run(line).stdout
    assert fields(line)["anisotropy"] is None


def test_labels_that_look_swapped_are_doubted():
    assert "right way round" in run("rock.npy --phase 0=quartz --phase 255=empty").stderr
    assert "right way round" not in run("rock.npy --phase 0=empty --phase 255=quartz").stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rock.npy", "which value is pore"),
        ("three.npy --pore-value 0", "several solid phases"),
        ("three.npy --phase 0=empty --phase 1=quartz", "no moduli: 2"),
        ("rock.npy --pore-value 0 --mineral granite", "no mineral"),
        ("rock.npy --pore-value 0 --fluid quartz", "give water"),
        ("rock.npy --phase quartz", "1=quartz"),
        ("rock.npy --phase 0=empty --phase 0=water", "twice"),
        ("rock.npy --pore-value 0 --fluid water --phase pore=empty", "twice"),
    ],
)
def test_bad_input_exits_with_its_cause(line, cause):
    result = run(line)
    assert result.exit_code == 2
    assert cause in result.stderr
