"""Files as laboratories and logging companies hand them over. All values are invented."""

import lasio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import drp

POROSITY = np.linspace(8, 25, 12).round(1)
HEADER = [
    ["Routine core analysis"],
    [],
    ["Core", "Sample", "Permeability,", None, "Porosity,", None, "Grain"],
    ["Number", "Depth,", "millidarcys", None, "percent", None, "Density,"],
    [None, "feet", "to Air", "Klinkenberg", "Ambient", "NCS", "gm/cc"],
    [],
]
ROWS = [
    [1, 8100.5 + n, p**3 / 50, p**3 / 60, p, p - 0.3, 2.65] for n, p in enumerate(POROSITY.tolist())
]


def workbook(path, rows):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("RCA")
        for number, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(number, place, value)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.csv"])
def test_a_header_of_three_rows_is_joined(tmp_path, name):
    if name.endswith("csv"):
        pd.DataFrame(map(pd.Series, HEADER + ROWS)).to_csv(
            tmp_path / name, header=False, index=False
        )
    else:
        workbook(tmp_path / name, HEADER + ROWS)
    table = drp.read_table(tmp_path / name, expect=["Porosity", "Klinkenberg"])
    assert table.units == {
        "Sample Depth": "feet",
        **dict.fromkeys(["Permeability to Air", "Permeability Klinkenberg"], "millidarcys"),
        **dict.fromkeys(["Porosity Ambient", "Porosity NCS"], "percent"),
        "Grain Density": "gm/cc",
    }
    assert table.column("Porosity").values.tolist() == POROSITY.tolist()
    assert table.find("Klinkenberg") == "Permeability Klinkenberg"
    trend = drp.fit_table(
        table, porosity="Porosity", permeability="Permeability", laws="xu_yu"
    ).best
    assert trend.unit == "mD"
    assert any("not used" in note and "Porosity NCS" in note for note in trend.notes)


def test_an_old_workbook_keeps_its_per_cent_and_is_refused_if_damaged(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("Cover").write(0, 0, "A report")
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "phi")
    sheet.write(1, 0, 0.175, xlwt.easyxf(num_format_str="0.0%"))
    book.save(tmp_path / "a.xls")
    column = drp.read_table(tmp_path / "a.xls", expect="phi").column("phi")
    assert (column.values.tolist(), column.unit) == ([17.5], "%")
    (tmp_path / "a.xls").write_bytes((tmp_path / "a.xls").read_bytes()[:700])
    with pytest.raises(drp.InputError, match="damaged"):
        drp.read_table(tmp_path / "a.xls")


@pytest.mark.parametrize("mark", ["%  ", "%", "# ", "#", "## "])
@pytest.mark.parametrize("gap", ["  ", ",", "\t"])
def test_a_header_behind_a_comment_mark(tmp_path, mark, gap):
    lines = [f"{mark}Logs of a well", mark + gap.join(["depth(m)", "Vp", "rho"])]
    lines += [gap.join([f"{2000 + n}", "2.5", "2.2"]) for n in range(4)]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    table = drp.read_well(tmp_path / "a.txt").table
    assert table.iloc[0].to_dict() == {"depth": 2000, "vp": 2.5, "density": 2.2}
    assert len(table) == 4


def test_with_no_depth_the_order_of_the_rows_serves(tmp_path):
    (tmp_path / "a.csv").write_text("ZDEN,DTC\n2.3,90\n2.4,80\n2.35,85\n")
    with pytest.warns(drp.DrpWarning, match="order of its rows"):
        well = drp.read_well(tmp_path / "a.csv")
    assert well.table["density"].tolist() == [2.3, 2.4, 2.35]
    drp.write_well(well, tmp_path / "a.las")
    for each in (well, drp.read_well(tmp_path / "a.las")):
        with pytest.raises(drp.InputError, match="needs true depths"):
            drp.substitute_well(each)


def test_names_with_suffixes():
    curves = {"DT_despiked (us/ft)": 80, "RHOB_despiked": 2.4, "DPHI_LIM": 0.18, "TCMR": 0.17}
    well = drp.Well.from_table(pd.DataFrame({"depth": [1.0, 2]} | curves))
    assert list(well.chosen.values()) == ["depth", "DT_despiked", "RHOB_despiked", "TCMR"]


@pytest.mark.parametrize("unit", ["..1IN", " .1IN", ".0.1IN", ". .1IN"])
def test_tenths_of_an_inch_and_a_time_of_day_survive(tmp_path, unit):
    (tmp_path / "a.las").write_text(
        "~V\nVERS. 1.2 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nDATE. LOG DATE: 13-DEC-86 12:30\n"
        f"~C\nDEPT{unit} : depth\nDT.US/F : sonic\n~A\n600000 80\n600060 81\n"
    )
    drp.write_well(drp.read_well(tmp_path / "a.las"), tmp_path / "b.las")
    written = lasio.read(tmp_path / "b.las")
    assert written.depth_m[0] == pytest.approx(1524)
    assert written.well["DATE"].value == "13-DEC-86 12:30"


def test_units_in_the_names_of_core_columns():
    vp = np.linspace(2600, 4300, 9)
    cores = {"DryDensity_kgpm3": vp / 5 + 1700, "Vp_mps": vp, "Vs_m_per_s": vp / 1.7}
    cores |= {"UCS_MPa": vp**2 / 2e5, "Schmidt": vp / 100}
    result = drp.calibrate_cores(pd.DataFrame(cores))
    assert result.cores.iloc[0][["vp", "vs", "density"]].tolist() == pytest.approx(
        [2.6, 2.6 / 1.7, 2.22]
    )
    assert "These columns of numbers were not used: 'Schmidt'." in result.notes


@pytest.mark.parametrize(
    ("header", "low", "high", "units"),
    [
        ("Vp", 5200, 8800, "m/s and ft/s"),
        ("Static E", 1.5, 9, "GPa and Mpsi"),
        ("Compressive strength", 200, 650, "MPa and psi"),
    ],
)
def test_a_unit_is_not_guessed_where_two_would_suit(header, low, high, units):
    cores = pd.DataFrame({header: np.linspace(low, high, 9), "Porosity (%)": np.linspace(20, 5, 9)})
    with pytest.raises(drp.InputError, match=f"suit both {units}"):
        drp.calibrate_cores(
            cores if "strength" in header else cores.assign(ucs=np.linspace(20, 90, 9))
        )


def test_a_real_dlis_file(data_file, tmp_path):
    """The values are those that dlisio gives."""
    file = data_file("wells/206_05a-3.dlis")
    well = drp.read_well(file)
    assert (well.name, len(well.table), well.chosen["depth"]) == ("206/05a-3", 2301, "TDEP")
    assert well.table["depth"].max() == pytest.approx(well.curves["TDEP"].max() * 0.00254)
    assert len(drp.read_well(file, sheet="2000T").table) == 921
    (tmp_path / "cut.dlis").write_bytes(file.read_bytes()[:30_001])
    with pytest.raises(drp.InputError, match="truncated or damaged"):
        drp.read_well(tmp_path / "cut.dlis")


def test_a_real_laboratory_sheet(data_file):
    table = drp.read_table(data_file("lab/volve_15_9-19BT2_core.xls"))
    gas = table.column("Kg, hor.")
    assert (gas.values.iloc[0], gas.unit) == (4420, "mD")
    assert table.column("Gr.dens. hor.").unit == "g/cc"
