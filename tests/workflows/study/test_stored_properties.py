import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import drp
from drp.cli import _main
from drp.workflows.study import _study

pytestmark = pytest.mark.filterwarnings("ignore::drp.DrpWarning")

# Written by the first release with properties, from the labels below. Never rewrite it.
STORED = Path(__file__).parent / "study_properties_v1"


def labels():
    """Crossing channels of open pore (0), in layers of micro-porous rock (1) and grain (2)."""
    i, j, k = np.indices((20, 20, 20))
    pores = (j % 9 < 4) & (k % 11 < 5) | (i % 7 < 3) & (k % 8 < 3)
    return np.where(pores, 0, 1 + (i + j) // 5 % 2).astype(np.uint8)


def stored_table():
    return pd.read_csv(STORED / "subvolumes.csv")


@pytest.mark.parametrize("refit", [False, True])
def test_a_stored_study_with_properties_opens_whole(refit):
    study = drp.load_study(STORED, refit=refit)
    pd.testing.assert_frame_equal(study.table, stored_table(), rtol=1e-12, atol=0)
    fits = json.loads((STORED / "trends.json").read_text("utf-8"))
    assert set(study.trends) == set(fits["trends"])
    assert study.archie.m == pytest.approx(fits["archie"]["m"])
    assert "Bulk modulus (GPa)" in study.summary()
    assert "label 1 30, 15, 2" in " ".join(study.notes)


def test_a_stored_study_with_properties_goes_on_from_its_settings(tmp_path, monkeypatch):
    monkeypatch.setattr(_study, "save_study_figures", lambda *_: None)
    monkeypatch.setattr(_study, "study_report", lambda *_: "")
    folder = shutil.copytree(STORED, tmp_path / "study")
    journal = folder / "journal.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-1]))
    np.save(tmp_path / "scan.npy", labels())
    words = [
        "study",
        tmp_path / "scan.npy",
        "--pore-value",
        0,
        "--settings",
        folder / "settings.toml",
    ]
    result = CliRunner().invoke(_main.main, list(map(str, words)))
    assert result.exit_code == 0, result.output
    # The errors and iterations of the cube that was solved anew depend on the processor.
    stored = stored_table().filter(regex="^(?!.*(error|iterations)$)")
    table = drp.load_study(folder).table[list(stored)]
    pd.testing.assert_frame_equal(table, stored, rtol=1e-2, atol=0)
