"""Wells from LAS, CSV and Excel, as people save them."""

import numpy as np
import pandas as pd
import pytest

import drp

pytest.importorskip("lasio")

HEADER = """~Version
VERS. 2.0 : CWLS
WRAP. {wrap} : Wrap
~Well
STRT.FT 1002 : Start
STOP.FT 1000 : Stop
NULL. {null} : Null
WELL. Ærø 007 : Well
~Curve
DEPT.FT : Depth
DT  .US/F : Sonic
RHOB.K/M3 : Density
NPHI.PU : Neutron
~A
"""
ROWS = "1002 100 2500 20\n1001 -999.25 2400 25\n1000 60.96 2650 -999.25\n"
EXPECTED = pd.DataFrame(
    {
        "depth": [304.8, 305.1048, 305.4096],
        "vp": [5, np.nan, 3.048],
        "density": [2.65, 2.4, 2.5],
        "neutron": [np.nan, 0.25, 0.2],
    }
)


def las(rows=ROWS, wrap="NO", null="-999.25"):
    return HEADER.format(wrap=wrap, null=null) + rows


@pytest.fixture
def read(tmp_path):
    def read(content, name="well.las", **options):
        file = tmp_path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return drp.read_well(file, **options)

    return read


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_change_nothing(read, encoding, end):
    well = read(las().replace("\n", end).encode(encoding))
    pd.testing.assert_frame_equal(well.table, EXPECTED)
    assert well.name == "Ærø 007"
    assert well.curves["RHOB"].tolist() == [2650, 2400, 2500]


WRAPPED = "1002\n100 2500\n20\n1001\n-999.25 2400\n25\n1000\n60.96 2650\n-999.25\n"


@pytest.mark.parametrize(
    "text",
    [
        las(WRAPPED, wrap="YES"),
        las(WRAPPED, wrap="NO"),
        las(WRAPPED.replace("2400\n", "2400 "), wrap="YES"),
        las(wrap="YES"),
        las(ROWS.replace(" ", "\t")),
        las(ROWS.replace(" ", ",")),
        las(ROWS.replace(".", ","), null="-999,25"),
        las(ROWS.replace(" -999", "-999")),
        las(ROWS.replace("-999.25", "-1"), null="-1.000"),
        las(ROWS.replace("-999.25", "1001"), null="1001"),
        las(ROWS.replace("-999.25", "-9999")),
        las(null=""),
        *(las(ROWS.replace("-999.25", word)) for word in ["NaN", "(null)", "*****", "-1.#IND"]),
        las(ROWS.replace("2650 -999.25", "2650 1.#QNAN")),
        las("# first run\n\n" + ROWS + "\n\x1a"),
        las().lower(),
        las().replace("DEPT.FT", "DEPT."),
        las().replace("DEPT.FT", "DEPT.").replace("STRT.FT", "STRT."),
        las().replace(".US/F", ".  US/F"),
        las().replace("US/F", "µs/ft"),
        las().replace("~Well\n", "~Well\nno line of a header\n"),
        las().replace("~A", "~Comments\nNone\n~ASCII_LOG_DATA").replace(".PU", ".[PU]"),
        las() + "~Other\nA remark after the data\n",
        "https://example.invalid/well.las\n" + las(),
    ],
)
def test_other_ways_to_write_the_same_log(read, text):
    pd.testing.assert_frame_equal(read(text).table, EXPECTED)


def test_version_3_has_its_log_among_other_sections(read):
    text = las(ROWS.replace(" ", ", ").replace("\n", ', "fine, grey sand"\n'))
    text = text.replace("2.0 : CWLS", "3.0 : CWLS\nDLM. COMMA : Delimiter")
    text = text.replace("~Curve", "~Core_Data | Core_Definition\n1,2\n~Log_Definition")
    well = read(text.replace("~A", "ROCK. : Rock {S}\n~Log_Data | Log_Definition"))
    pd.testing.assert_frame_equal(well.table, EXPECTED)
    assert set(well.curves["ROCK"]) == {"fine, grey sand"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (las(ROWS.replace(" 2400", "")), "Line 16 has 3 values"),
        (las(ROWS.replace("\n", " 7\n")), "Line 15 has 5 values"),
        (las(ROWS[:-14]), "Line 17 has 2 values"),
        (las(WRAPPED.replace(" 2400", ""), wrap="YES"), "starts in line 18"),
        (las(WRAPPED[:-8], wrap="YES"), "last row"),
        (las(""), "no rows"),
        (las().split("~A")[0], "no ~A"),
        (las() + las(), "several logs"),
        (las().replace("DEPT.FT : Depth", "TIME.S : Time"), "no depth.*TIME, DT, RHOB, NPHI"),
        (b"LASF\0\0\1", "LiDAR"),
        ("", "empty"),
        ("WELL,DEPTH (m),GR\nA,1,50\nB,1,60\n", "2 wells"),
        ("DEPTH (m);RHOB\n1;2,500\n2;2,600\n", "decimal mark"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(drp.InputError, match=message):
        read(text)


def test_an_address_is_only_a_file_name():
    with pytest.raises(drp.InputError, match="does not exist"):
        drp.read_well("https://example.invalid/well.las")


def test_a_file_that_ends_early_says_so(read):
    well = read(las().replace("STOP.FT 1000", "STOP.FT 900"))
    assert any("1002 to 900" in note for note in well.notes)


def test_a_header_with_two_depth_units_warns(read):
    with pytest.warns(drp.DrpWarning, match="STRT is in M"):
        well = read(las().replace("STRT.FT", "STRT.M"))
    assert well.table["depth"][0] == pytest.approx(304.8)


def test_a_null_of_the_user(read):
    assert read(las(), nulls=2400).table["density"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "header",
    [
        "DEPT,DT,RHOB,NPHI\nF,US/F,K/M3,PERCNT",
        "Depth (ft),DT (µs/ft),RHOB [kg/m³],NPHI (%)",
        "depth_ft,dt_us_ft,rhob_kg_m3,nphi_pct",
        "DEPT.FT,DT.US/F,RHOB.K/M3,NPHI.PU",
        "Well 7\n\nMD (ft),Sonic,Bulk density,Neutron porosity",
    ],
)
def test_tables_state_units_in_many_ways(read, header):
    text = f"{header}\n{ROWS.replace(' ', ',')}"
    pd.testing.assert_frame_equal(read(text, "well.csv").table, EXPECTED)
    european = text.replace(",", ";").replace(".25", ",25").replace(".96", ",96")
    pd.testing.assert_frame_equal(read(european, "well.csv").table, EXPECTED)


def test_the_sheet_with_the_depth_is_found(tmp_path):
    rows = [[float(cell) for cell in row.split()] for row in ROWS.splitlines()]
    logs = pd.DataFrame(rows, columns=["Depth (ft)", "DT (us/ft)", "RHOB (kg/m3)", "NPHI (%)"])
    with pd.ExcelWriter(tmp_path / "well.xlsx") as book:
        pd.DataFrame({"Run": [1, 2], "Bit": [12.25, 8.5]}).to_excel(book, sheet_name="Runs")
        logs.to_excel(book, sheet_name="Logs", index=False)
    pd.testing.assert_frame_equal(drp.read_well(tmp_path / "well.xlsx").table, EXPECTED)


SHAPES = {
    "las-samples/sample.las": (3, 8),
    "las-samples/sample_wrapped.las": (5, 36),
    "las-samples/sample_2.0_wrapped.las": (2, 36),
    "las-samples/sample_2.0_tab_dlm.las": (3, 8),
    "las-samples/1001178549.las": (5, 27),
    "las-samples/6038187_v1.2_short.las": (121, 9),
    "las-samples/comma_decimal_mark.las": (3, 8),
    "las-samples/mnemonic_duplicate.las": (3, 8),
    "las-samples/null_policy_9999.las": (3, 8),
    "wells/15_9-19_A_CPI.las": (3008, 24),
    "wells/16_5-3.las": (12261, 21),
}


@pytest.mark.parametrize("name", SHAPES)
def test_real_files_hold_the_numbers_that_lasio_reads(data_file, name):
    import lasio

    well = drp.read_well(data_file(name))
    with data_file(name).open(encoding="latin-1") as file:
        reference = lasio.read(file).data
    assert well.curves.shape == SHAPES[name]
    np.testing.assert_array_equal(well.curves, reference[np.argsort(reference[:, 0])])


@pytest.mark.parametrize(
    "name",
    [
        *("sample", "sample_3.0", "missing_null", "encodings_cp1252", "encodings_utf16be"),
        *("encodings_utf16lebom", "encodings_utf8wbom"),
    ],
)
def test_the_example_of_the_standard(data_file, name):
    first = drp.read_well(data_file(f"las-samples/{name}.las")).table.iloc[0]
    assert first[["depth", "vp", "density", "neutron"]].tolist() == pytest.approx(
        [1669.75, 1000 / 123.45, 2.55, 0.45]
    )


def test_placeholders_in_the_samples_are_not_used(data_file):
    well = drp.read_well(data_file("las-samples/null_policy_null.las"))
    assert well.table["vp"].isna().all()
    assert well.impossible["vp"].all()
    assert well.table["density"].isna().tolist() == [True, False, False]


def test_the_resistivity_of_water_is_not_that_of_the_rock(data_file):
    # The file describes RW as "Formation Resistivity".
    assert "resistivity" not in drp.read_well(data_file("wells/15_9-19_A_CPI.las")).table


@pytest.mark.parametrize(
    ("name", "complete"),
    # Volve has 3901 rows with all five logs, of which four have a neutron porosity above 1.
    [("16_2-16.las", 3210), ("16_5-3.las", 2984), ("25_11-24.las", 6360), ("15_9-19.csv", 3897)],
)
def test_real_wells_keep_their_rows_and_read_alike_with_no_units(data_file, name, complete):
    well = drp.read_well(data_file(f"wells/{name}"))
    logs = ["depth", "vp", "vs", "density", "neutron"]
    assert len(well.table[[*logs, "caliper"]].dropna()) == complete
    pd.testing.assert_frame_equal(drp.Well.from_table(well.curves).table[logs], well.table[logs])


def with_curves(*lines):
    """A LAS file whose curves hold 60, 120, 180 and so on."""
    row = " ".join(str(60 * place) for place in range(1, len(lines) + 1))
    return "\n".join(["~V", "VERS. 2.0 :", "~C", "DEPT.M :", *lines, "~A", f"1 {row}", f"2 {row}"])


@pytest.mark.parametrize(
    ("lines", "chosen"),
    [
        (["DT.US/F : Shear slowness"], {"vs": "DT"}),
        (["DT_2.US/F : Delta-T Shear"], {"vs": "DT_2"}),
        (["DT.US/F : Compressional", "DT.US/F : Shear"], {"vp": "DT", "vs": "DT_2"}),
        (["DT4P.US/F :", "DT2.US/F : Delta-T Shear - Upper Dipole"], {"vp": "DT4P", "vs": "DT2"}),
        (["DTCO.US/F : Compressional, from the shear tool"], {"vp": "DTCO"}),
        (["DT.US/F :", "DTS.US/F : Stoneley slowness"], {"vp": "DT"}),
        (["DT.US/F :", "VS. : Vertical section"], {"vp": "DT"}),
    ],
)
def test_a_description_can_overrule_a_mnemonic(read, lines, chosen):
    assert read(with_curves(*lines)).chosen == {"depth": "DEPT", **chosen}


def test_the_user_can_overrule_a_description(read):
    text = with_curves("DT.US/F : Shear slowness")
    with pytest.raises(drp.InputError, match="described as 'Shear slowness'"):
        read(text).require("vp")
    assert read(text, curves={"vp": "DT"}).table["vp"][0] == pytest.approx(5.08)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("depth,dt\n8000,60\n8000.5,70\n8001,80\n", "depth"),
        ("depth (ft),temperature\n8000,210\n8001,211\n", "temperature"),
        ("depth (ft),vp\n8000,7.9\n8001,8.8\n", "vp"),
    ],
)
def test_a_standard_name_in_a_file_does_not_vouch_for_its_unit(read, text, name):
    with pytest.warns(drp.DrpWarning, match=f"{name} is read in .* assumed"):
        read(text, "well.csv")


@pytest.mark.parametrize(
    "header",
    [
        "DEPTH_FT,DT_US_FT,DTS_US_M",
        "Depth/ft,DT/(us/ft),DTS / [us/m]",
        "Depth (ft),P-wave (us/ft),Shear (us/m)",
        "DEPT:F,DT:US/F,DTS:US/M",
        "#DEPTH (ft),DT (us/ft),DTS (us/m)",
        "Depth (ft bgs),Compressional slowness (us/ft),Shear slowness (us/m)",
    ],
)
def test_ways_to_head_a_column(read, header):
    well = read(f"{header}\n1000,152.4,1000\n1001,152.4,1000\n", "well.csv")
    assert well.table.iloc[0].to_dict() == pytest.approx({"depth": 304.8, "vp": 2, "vs": 1})


@pytest.mark.parametrize(
    ("lines", "row", "expected"),
    [
        ("TDEP.0.1 in : Depth\nDT.us/ ft :", "120000 152.4", {"depth": 304.8, "vp": 2}),
        ("DEPT.M :\nTEMP.deg F : Temperature", "5 212", {"depth": 5, "temperature": 100}),
        ("DEPT.M :\nDT:1 .US/F : Sonic\nDT:2.US/M :", "5 152.4 400", {"depth": 5, "vp": 2}),
        ("INDEX. :\nDEPT.FT :", "1 1000", {"depth": 304.8}),
        ("DEPT.M :\nDEN.G/CC : Mud density\nRHO.G/CC :", "5 1.2 2.4", {"depth": 5, "density": 2.4}),
    ],
)
def test_curve_lines_as_vendors_write_them(read, tmp_path, lines, row, expected):
    start = "STRT.FT 1000 :" if "INDEX" in lines else ""
    well = read(f"~V\nVERS. 2.0 :\n~W\n{start}\n~C\n{lines}\n~A\n{row}\n")
    assert well.table.iloc[0].to_dict() == pytest.approx(expected)
    drp.write_well(well, tmp_path / "again.las")
    pd.testing.assert_frame_equal(drp.read_well(tmp_path / "again.las").table, well.table)


@pytest.mark.parametrize("null", [999.99, 9999.99])
def test_a_row_of_nines_is_no_slowness(read, null):
    well = read(f"DEPT (m),DT (us/ft),DTS (us/m)\n1,{null},{null}\n2,100,600\n", "well.csv")
    assert well.table[["vp", "vs"]].iloc[0].isna().all()
