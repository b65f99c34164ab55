import datetime

import openpyxl
import pytest

import drp

PLUGS = [["Plug", "Porosity", "K (mD)"], ["A", 0.125, 13], ["B", 0.2, 1.5]]


@pytest.fixture
def save(tmp_path):
    def write(sheets, formats=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
            for row in rows:
                sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def test_a_table_among_titles_with_numbers_stored_as_text(save):
    rows = [["Report"], [], [None, "phi", "K"], [None, "%", "mD"], [None, "12,5", "<0,01"]]
    table = drp.read_table(save({"S": [*rows, [None, 20, " 1.234,5"], ["Average", 16.25, 9]]}))
    assert table.data.fillna(0).to_dict() == {"phi": {5: 12.5, 6: 20}, "K": {5: 0, 6: 1234.5}}
    assert table.units == {"phi": "%", "K": "mD"}
    assert table.column("k").below[5] == 0.01


@pytest.mark.parametrize(
    ("number_format", "shown"), [("0.0%", [12.5, 20]), ('0.000"%"', [0.125, 0.2])]
)
def test_a_per_cent_format_gives_the_number_that_is_shown(save, number_format, shown):
    column = drp.read_table(save({"S": PLUGS}, {"B2": number_format, "B3": number_format})).column(
        "porosity"
    )
    assert (column.values.tolist(), column.unit) == (shown, "%")


def test_the_sheet_is_found_by_its_columns_or_named(save):
    other = [["a", "b"], [1, 2], [3, 4]]
    path = save({"Cover": [["Report"]], "Hidden": PLUGS, "Logs": other, "One": PLUGS, "Two": PLUGS})
    table = drp.read_table(path, expect=["porosity"])
    assert "'One'" in table.source
    assert "'Two' would serve as well" in " ".join(table.notes)
    assert "'Logs'" in drp.read_table(path).source
    assert all("'Two'" in drp.read_table(path, sheet=sheet).source for sheet in ["two", 5])
    with pytest.raises(drp.InputError, match=r"no sheet 'Three'.*'Cover'"):
        drp.read_table(path, sheet="Three")


def test_dates_errors_and_unsaved_formulas_are_not_numbers(save):
    odd = [datetime.date(2020, 5, 1), "#DIV/0!", "=1+1", True]
    k = drp.read_table(save({"S": PLUGS + [["C", 0.1, cell] for cell in odd]})).column("k")
    assert k.values.dropna().tolist() == [13, 1.5]
    assert list(k.text.index) == [4, 5, 6, 7]
    assert "formula" in k.text[6]
