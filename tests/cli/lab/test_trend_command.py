import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import drp
from drp.cli import _main

PHI = np.linspace(0.05, 0.3, 12)
COLUMNS = "--porosity porosity --permeability k"


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plugs = pd.DataFrame(
        {"Rock": ["=A1", "_$x^$"] * 6, "Porosity": 100 * PHI, "K (mD)": 9e4 * PHI**4}
    )
    plugs.to_csv("a.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    pd.DataFrame({"phi": PHI, "perm": 180 * PHI**4}).to_excel("b.xlsx", index=False)


def run(line):
    return CliRunner().invoke(_main.main, ["trend", *line.split()], catch_exceptions=False)


def test_one_table_gives_a_ranking_that_loads_again():
    Path("out.json").write_text(run(f"a.csv {COLUMNS} --json").stdout)
    result = json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)
    assert (result["best"], result["unit"], result["rows"]) == ("bourbie", "mD", {"fitted": 12})
    assert result["trends"]["henderson"]["unphysical_d_t"]
    assert drp.Trend.load("out.json").predict(0.1) == pytest.approx(9)


def test_the_text_gives_the_equation_and_what_was_decided():
    text = run(f"a.csv {COLUMNS} --law bourbie --law henderson --d-t-bounds 1 3").stdout
    for words in ["K = 9e+04 * φ^4", "in per cent", "implies D_t = 3 and 3"]:
        assert words in text


def test_tables_with_their_own_columns_and_units_are_compared():
    line = f"a.csv b.xlsx {COLUMNS} --porosity phi --permeability perm --unit D --law bourbie"
    a, b = json.loads(run(line + " --json").stdout)["comparison"]
    assert (a["rock"], b["rock"], b["k"] / a["k"]) == ("a", "b", pytest.approx(2))


def test_a_folder_holds_the_results_with_the_users_text_as_text():
    assert run(f"a.csv {COLUMNS} --group rock --law bourbie --out out").exit_code == 0
    for name in ["comparison", "ranking", "samples"]:
        assert pd.read_csv(f"out/{name}.csv")["rock"][0] == "'=A1"
    assert drp.Trend.load("out/trends.json", rock="=A1").predict(0.1) == pytest.approx(9)
    assert Path("out/permeability.png").read_bytes().startswith(b"\x89PNG")


def test_the_laws_are_listed():
    assert all(f"{law} (" in run("--list-laws").stdout for law in drp.permeability_laws().index)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"gone.csv {COLUMNS}", "does not exist"),
        (f"b.xlsx {COLUMNS}", "'phi', 'perm'"),
        ("a.csv --porosity rock --permeability k", "no number in column 'Rock'"),
        ("a.csv --porosity k --permeability k", "same column"),
        (f"a.csv {COLUMNS} --law darcy", "no law 'darcy'"),
        (f"a.csv {COLUMNS} --porosity phi", "2 times for 1 table"),
        (f"a.csv a.csv {COLUMNS}", "--name"),
        (f"a.csv b.xlsx {COLUMNS} --group rock", "one table"),
        (f"a.csv {COLUMNS} --out .", "not empty"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, cause):
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
