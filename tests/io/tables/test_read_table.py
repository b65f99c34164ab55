import codecs

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drp
from drp.io.tables._cells import read_cell
from drp.io.tables._columns import Cells

CLEAN = "Plug,Porosity (%),K (µD)\nGrès 1,12.5,0.75\nP2,20,1250.5\nP3,8.25,31\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write_and_read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return drp.read_table(path, **options)

    return write_and_read


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-32", "cp1252"]},
    **{name: CLEAN.encode(name) for name in ["utf-16-le", "utf-16-be"]},
    "big-endian mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace("Grès 1", '"Grès 1"').replace(",", "   "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in EUROPEAN.splitlines()
    ),
    "sep line": "sep=;\n" + EUROPEAN,
    "grouped by points": EUROPEAN.replace("1250", "1.250"),
    "grouped by spaces": EUROPEAN.replace("1250", "1\u202f250"),
    "grouped by commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "titles": "Core analysis, well 7\nWell:,A-1,Run,2\n# by the lab\n\n" + CLEAN,
    "units row": CLEAN.replace(" (%),K (µD)", ",K\n,[%],µD"),
    "units twice": CLEAN.replace("(µD)", "(µD)\n-,%,-"),
    "units in cells": "Plug,Porosity,K\nGrès 1,12.5%,0.75 µD\nP2,20 %,1250.5 µD\nP3,8.25%,31µD",
    "full-width brackets": CLEAN.replace("(", "（").replace(")", "）"),
    "footer": CLEAN + "Mean,13.6,427\n\nSigned: the lab\n",
    "blank rows and comments": CLEAN.replace("P2", ",,\n \n# rerun 2,1,1\nP2"),
    "repeated header": CLEAN.replace("P3", "Plug,Porosity (%),K (µD)\nP3"),
    "second table": CLEAN + "\nPlug,Vp,Vs\nP2,3.1,1.9\n",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "guarded numbers": CLEAN.replace("12.5", "'12.5").replace("31", "3.1E+01"),
}


@pytest.mark.parametrize("expect", [(), ("porosity", "k")])
@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, form, expect):
    table = read(SAVED[form], expect=expect)
    assert table.data.to_numpy().tolist() == [
        ["Grès 1", 12.5, 0.75],
        ["P2", 20, 1250.5],
        ["P3", 8.25, 31],
    ]
    assert (table.column("POROSITY").unit, table.column("k").unit) == ("%", "µD")


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("cp1252", "Windows-1252"),
        ("decimal commas", "decimal mark is a comma"),
        ("titles", "header is in row 5"),
        ("footer", "totals or averages: row 5"),
        ("footer", "footer: row 7"),
        ("second table", "another table"),
    ],
)
def test_what_was_decided_is_stated(read, form, words):
    assert words in " ".join(read(SAVED[form]).notes)
    assert read(CLEAN).notes == ()


def test_limits_nulls_and_words_are_never_taken_as_measured(read):
    cells = ["<0.01", "5", "> 10000", "-999.25", "n/a", "", "broken", "7", "inf"]
    table = read("Title\nid,k\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells)))
    k = table.column("k")
    assert k.values.dropna().to_dict() == {4: 5, 10: 7}
    assert (k.below.to_dict(), k.above.to_dict()) == ({3: 0.01}, {5: 10000})
    assert k.text.to_dict() == {9: "broken", 11: "inf"}
    assert all(word in " ".join(k.notes) for word in ["<0.01", "-999.25", "broken"])


def test_the_null_values_can_be_chosen(read):
    assert read("a,b\n-999,9999\n1,2\n", nulls=[9999]).data.iloc[0].fillna(0).tolist() == [-999, 0]


def test_an_unlabelled_average_set_apart_is_no_sample(read):
    rows = "id,k\n" + "".join(f"S{n},{n}\n" for n in range(5))
    assert len(read(rows + "\n,2\n").data) == 5
    assert len(read(rows + "\nS5,2\n").data) == 6


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;k\n0,5;1.234\n0,6;856", [1234, 856]),
        ("a;k\n0,5;1,234\n0,6;856", [1.234, 856]),
        ("a;k\n0.5;1.234\n0.6;856", [1.234, 856]),
        ("a,k\n1,1.234\n2,856", [1.234, 856]),
        ('a,k\n0.5,"1,234"\n0.6,856', [1234, 856]),
        ("a;k\n0,5;1.234\n0,6;0.5", [1.234, 0.5]),
        ("a;k\n1;1.234.567\n2;1.234", [1234567, 1234]),
        ("a,k\n1,0.00000000000000000123456\n2,1", [1.23456e-18, 1]),
    ],
)
def test_other_numbers_settle_a_mark_that_could_be_either(read, text, values):
    assert read(text).column("k").values.tolist() == pytest.approx(values, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "with_comma"),
    [
        ("a;k\n1;1.234\n2;856", 1234),
        ("a\tk\n1\t1,234\n2\t856", 1.234),
        ("a;k\n0,5;1.234\n0,6;1500,5", 1234),
        ("a;b;k\n0,5;0.5;1,234\n0,6;0.6;856", 1.234),
    ],
)
def test_an_ambiguous_number_is_refused_only_when_its_column_is_used(read, text, with_comma):
    table = read(text)
    assert table.column("a").values.count() == 2
    with pytest.raises(drp.InputError, match=r"row 2 \('1[.,]234'\).*decimal="):
        table.column("k")
    assert read(text, decimal=",").column("k").values[2] == with_comma


@pytest.mark.parametrize("cells", ["13 mD\n2,1.2 D", "13 mD\n2,12", "12%\n2,0.15"])
def test_a_column_in_two_units_is_refused(read, cells):
    with pytest.raises(drp.InputError, match=r"row 3.*one unit"):
        read(f"a,k\n1,{cells}").column("k")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *[("K [m²]", "m²"), ("K (air, mD)", "mD"), ("k_md", "md"), ("K / D", "D"), ("phi%", "%")],
        *[("K (10^-3 µm²)", "10^-3 µm²"), ("Is(50) [MPa]", "MPa"), ("DT (us/ft)", "us/ft")],
        *[(name, None) for name in ["Is(50)", "K (air)", "d_f", "K_h", "DEPTH_MD", "V_s"]],
    ],
)
def test_a_unit_in_a_header_is_told_from_a_subscript(read, header, unit):
    assert read(f"a;{header}\n1;2\n").units.get(header) == unit


def test_namesakes_must_be_told_apart(read):
    table = read("K,K,phi\nmD,D,%\n1,2,3\n")
    with pytest.raises(drp.InputError, match="'K #1', 'K #2'"):
        table.column("k")
    assert table.column("k #2").values[3] == table.column("K (D)").values[3] == 2


def test_a_header_over_two_rows_is_joined(read):
    table = read("Porosity,K,K\nHelium,Air,Liquid\n%,mD,mD\n12,3,2\n", header_row=1)
    assert table.units == {"Porosity Helium": "%", "K Air": "mD", "K Liquid": "mD"}


def test_a_first_sample_with_no_numbers_is_not_the_header(read):
    assert list(read("id,phi,k\nS1,broken,NMP\nS2,0.2,1\n").data) == ["id", "phi", "k"]


def test_labels_stay_as_they_are_written(read):
    table = read("id,zone,k\n1.10,NA,1\n1.1,-,2\n007,B,3\n", text_columns="id")
    assert table.data["id"].tolist() == ["1.10", "1.1", "007"]
    assert table.data["zone"].tolist() == ["NA", "-", "B"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("a,b\n", {}, "no rows"),
        ("1,2\n3,4\n", {}, "No row of column names"),
        ("a,b\n0,5,12,5\n", {}, "Row 2 has more cells"),
        ("a,b,note\n0.5,1,234,\n0.6,13,\n", {}, "Row 2 has more cells"),
        ("a,b\n" + "0.5,2\n" * 400 + "0.5,1,234\n", {}, "Row 402 has more cells"),
        ("a b c\n1 2 3\n4   6\n", {}, "Row 3 has fewer cells"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,"z\n', {}, "quotation mark in row 2"),
        ('a,b,c\n1,2,x\n3,4,"y\n', {}, "quotation mark"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", {}, r"\.xls.*save it as \.xlsx"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (bytes(range(256)), {}, "binary"),
        ("~Version\nVERS. 2.0:\n", {}, "LAS"),
        ("<html><table>", {}, "HTML"),
        (CLEAN, {"expect": "depth"}, "no column 'depth'.*'Plug'"),
        (CLEAN, {"sheet": 1}, "no sheets"),
        (CLEAN, {"header_row": 9}, "Row 9 is empty"),
        (CLEAN, {"encoding": "klingon"}, "no encoding"),
        (CLEAN, {"encoding": "ascii"}, "not valid ascii"),
        (CLEAN, {"decimal": ";"}, "decimal mark"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, content, options, cause):
    with pytest.raises(drp.InputError, match=cause):
        read(content, **options)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path, cause in [(tmp_path / "gone.csv", "does not exist"), (tmp_path, "folder")]:
        with pytest.raises(drp.InputError, match=cause):
            drp.read_table(path)


def test_cells_far_below_the_header_get_the_same_care(read):
    table = read("a;k\n" + "1,5;2\n" * 2000 + "2,5;1.234\n3,5;<0,01\n-999,25;NaN\n\nEnd\n")
    assert table.data.tail(3).fillna(0).to_numpy().tolist() == [[2.5, 1234], [3.5, 0], [0, 0]]
    assert table.column("k").below.to_dict() == {2003: 0.01}


@given(
    values=st.lists(st.floats(-900, 1e7), min_size=1, max_size=8),
    form=st.sampled_from([".3f", ",.2f", ".6e", ".0f"]),
    style=st.sampled_from([(",", ".,"), (";", ",."), ("\t", ", "), (";", ".'")]),
)
def test_numbers_come_back_in_any_national_style(read, values, form, style):
    delimiter, marks = style
    written = [format(value, form) for value in values]
    rows = [f'"{text}"|0.5'.translate(str.maketrans(".,|", marks + delimiter)) for text in written]
    column = read("\n".join([f"k{delimiter}half", *rows])).column("k")
    assert column.values.tolist() == pytest.approx([float(t.replace(",", "")) for t in written])


@given(st.lists(st.from_regex(r"-?[0-9]{1,5}([.,][0-9]{1,4})?", fullmatch=True), max_size=20))
def test_cells_read_in_bulk_mean_what_they_mean_alone(texts):
    texts = [*texts, "1,234", "-12.345", "0.123", "1234,567", "<1"]
    cells = Cells.read(pd.Series(texts, dtype=object))
    for name in ["kind", "with_point", "with_comma", "ungrouped"]:
        np.testing.assert_equal(getattr(cells, name), [getattr(read_cell(t), name) for t in texts])


@given(st.text('ab1.,;\t "\n-<%#', max_size=40))
def test_any_text_gives_a_table_or_a_refusal(read, text):
    try:
        table = read(text)
    except drp.InputError as refusal:
        assert "table.csv" in str(refusal)  # noqa: PT017
    else:
        assert 0 < len(table.data) <= text.count("\n")


def test_a_real_log_with_a_units_row_and_nulls(data_file):
    path = data_file("wells/15_9-19.csv")
    table = drp.read_table(path)
    expected = pd.read_csv(path, skiprows=[1], na_values=[-999])
    np.testing.assert_allclose(table.data, expected, rtol=1e-14)
    assert (table.units["DT"], table.units["RHOB"]) == ("us/ft", "g/cm3")
