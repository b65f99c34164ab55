import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp

TEXTS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "'=1", "#N/A", 'Grès, "fin"']
TABLE = pd.DataFrame({"=name": TEXTS, "value": [-1.5, np.nan, *range(7)]})


def test_no_cell_of_a_csv_begins_like_a_formula(tmp_path):
    drp.write_table(TABLE, tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        names, values = zip(*csv.reader(file), strict=True)
    assert names == ("'=name", *(f"'{text}" for text in TEXTS[:7]), *TEXTS[7:])
    assert values[1:3] == ("-1.5", "")


def test_a_workbook_stores_text_as_text_and_numbers_as_numbers(tmp_path):
    drp.write_table(TABLE, tmp_path / "t.xlsx")
    names, values = openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns
    assert [(cell.value, cell.data_type) for cell in names] == [(t, "s") for t in ["=name", *TEXTS]]
    assert [cell.value for cell in values[1:3]] == [-1.5, None]


@given(
    text=st.text("=+@'\",;aé\n", min_size=1).map(str.strip).filter(bool), value=st.floats(0, 1e30)
)
def test_a_written_csv_reads_back(tmp_path_factory, text, value):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    table = pd.DataFrame({"k": value, "ok": True}, pd.Index([text, "x"], name="rock"))
    drp.write_table(table, path)
    rock, k, ok = drp.read_table(path).data.iloc[0]
    assert (rock, k, ok) == (text, pytest.approx(value, rel=1e-14), True)


def test_what_cannot_be_written_is_refused_and_the_old_file_kept(tmp_path):
    (tmp_path / "t.xlsx").write_text("old")
    for table, name, cause in [
        (TABLE, "t.xls", r"\.csv or \.xlsx"),
        (TABLE, "gone/t.csv", "Cannot write"),
        (pd.DataFrame({"a": ["x" * 40_000]}), "t.xlsx", "characters"),
    ]:
        with pytest.raises(drp.InputError, match=cause):
            drp.write_table(table, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
