"""What is written reads back the same, in drp and in lasio."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp

lasio = pytest.importorskip("lasio")

ENDINGS = ["las", "csv", "xlsx"]


def saved_again(well, file):
    drp.write_well(well, file)
    return drp.read_well(file)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)
    pd.testing.assert_frame_equal(first.curves, second.curves, check_exact=True)
    assert (first.units, first.chosen) == (second.units, second.chosen)


@pytest.fixture
def well():
    frame = pd.DataFrame(
        {
            "DEPT [ft]": [1000, 1000.5, 1001],
            "SLOW [us/m]": [300.125, np.nan, -5],
            "PHIT [%]": [20, 21, 22],
            "PHIE [%]": [10, 11, 12],
            "RES_D": [1e-7, 2.5e9, 1 / 3],
            "ZONE": ["=Top sand", None, "Øvre"],
        }
    )
    return drp.Well.from_table(
        frame, curves={"vp": "SLOW", "porosity": "PHIE", "resistivity": None}, name="A: 1"
    )


@pytest.mark.parametrize("ending", ENDINGS)
def test_curves_units_and_choices_come_back(well, tmp_path, ending):
    again = saved_again(well, tmp_path / f"well.{ending}")
    assert_same(again, well)
    assert again.table["porosity"].tolist() == [0.1, 0.11, 0.12]
    assert again.curves["SLOW"][2] == -5


def test_lasio_reads_a_las_2_file(well, tmp_path):
    result = well.with_curve("E", [np.pi, np.inf, 1e-3 / 3], "GPa", "Young: static")
    drp.write_well(result, tmp_path / "well.las")
    las = lasio.read(tmp_path / "well.las")
    assert (las.version.VERS.value, las.well.WELL.value) == (2.0, "A: 1")
    assert [las.well[key].value for key in ("STRT", "STOP", "STEP")] == [1000, 1001, 0.5]
    assert [curve.unit for curve in las.curves] == ["ft", "us/m", "%", "%", "", "", "GPa"]
    np.testing.assert_array_equal(las["SLOW"], [300.125, np.nan, -5])
    np.testing.assert_allclose(las["E"], [np.pi, np.nan, 1e-3 / 3], rtol=5e-8)


def test_text_cannot_break_the_header(well, tmp_path):
    result = well.with_curve("~A b.c", [1, 2, 3], "g / cm³", "one\n~A\ntwo: three")
    again = saved_again(result, tmp_path / "well.las")
    assert again.curves["_A_b_c"].tolist() == [1, 2, 3]
    assert again.units["_A_b_c"] == "g/cm3"


def test_a_prediction_does_not_come_back_as_a_measurement(well, tmp_path):
    result = well.with_curve("VS_PRED", [1, 1, 1], "km/s", "Shear velocity")
    assert "vs" not in saved_again(result, tmp_path / "well.las").table


def test_uneven_depths_have_a_step_of_zero(tmp_path):
    drp.write_well(pd.DataFrame({"depth": [1, 2, 4], "vp": [3, 3, 3]}), tmp_path / "well.las")
    assert lasio.read(tmp_path / "well.las").well.STEP.value == 0


def test_a_corrected_unit_is_written(tmp_path):
    frame = pd.DataFrame({"depth": [1, 2], "DT [us/ft]": [160, 200]})
    again = saved_again(drp.Well.from_table(frame, units={"vp": "us/m"}), tmp_path / "well.las")
    assert again.table["vp"].tolist() == [6.25, 5]


@given(
    st.lists(st.floats(-900, 1e12) | st.just(np.nan), min_size=1, max_size=12),
    st.none() | st.integers(0, 13),
    st.sampled_from(["las", "csv"]),
)
def test_every_digit_is_kept(tmp_path_factory, values, decimals, ending):
    values = np.array(values) if decimals is None else np.round(values, decimals)
    well = drp.Well.from_table(pd.DataFrame({"depth": np.arange(len(values)), "X": values}))
    again = saved_again(well, tmp_path_factory.getbasetemp() / f"digits.{ending}")
    np.testing.assert_array_equal(again.curves["X"], values)


@given(st.lists(st.floats(1e-30, 1e30) | st.floats(-900, -1e-3), min_size=1, max_size=12))
def test_results_keep_eight_digits(tmp_path_factory, values):
    well = drp.Well.from_table(pd.DataFrame({"depth": np.arange(len(values))}))
    again = saved_again(well.with_curve("X", values), tmp_path_factory.getbasetemp() / "eight.las")
    np.testing.assert_allclose(again.curves["X"], values, rtol=5.01e-8)


@pytest.mark.parametrize("ending", ["las", "csv"])
def test_real_files_come_back(data_file, tmp_path, ending):
    files = [*data_file("las-samples").glob("*.las"), *data_file("wells").glob("15_9*")]
    assert len(files) == 18
    for file in files:
        well = drp.read_well(file)
        again = saved_again(well, tmp_path / f"well.{ending}")
        assert_same(again, well)
        if ending == "las":
            assert (again.name, again.descriptions) == (well.name, well.descriptions)


def test_another_ending_is_refused(well, tmp_path):
    with pytest.raises(drp.InputError, match=r"\.las, \.csv or \.xlsx"):
        drp.write_well(well, tmp_path / "well.txt")
