import datetime
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from clusroc import ClusrocWarning, InputError, MissingExtraError

STUDY = [["clinic", "stage", "tau"], ["007", "None", 1.234], [7, "mild", 2.5], ["7", "mild", 3]]
EXPECTED = {"clinic": ["007", "7", "7"], "stage": ["None", "mild", "mild"], "tau": [1.234, 2.5, 3]}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (sheets or {"Data": STUDY}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, edits=None):
    """The workbook's bytes. ``edits`` replaces parts of its XML, to write what openpyxl does not."""
    written, edited = io.BytesIO(), io.BytesIO()
    book.save(written)
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(edited, "w") as target:
        parts = {name: source.read(name).decode().replace("<v></v>", "<v/>") for name in source.namelist()}
        parts = {name: xml.replace(" />", "/>") for name, xml in parts.items()}
        for old, new in (edits or {}).items():
            assert any(old in xml for xml in parts.values())
            parts = {name: xml.replace(old, new) for name, xml in parts.items()}
        for name, xml in parts.items():
            target.writestr(name, xml)
    return edited.getvalue()


def with_cell(place, value):
    book = workbook()
    book["Data"][place] = value
    return book


def test_a_sheet(read):
    assert read(saved(workbook())).to_dict("list") == EXPECTED


def test_a_table_below_a_title_keeps_its_row_numbers(read):
    book = workbook(Data=[["Study"], [], *([None, *row] for row in STUDY)])
    with pytest.warns(ClusrocWarning, match="Took row 3"):
        frame = read(saved(book), row_numbers=True)
    assert frame.to_dict("list") == EXPECTED
    assert frame.index.tolist() == [4, 5, 6]


def test_two_tables_need_a_choice(read):
    content = saved(workbook(Pilot=STUDY[:3], Main=STUDY))
    with pytest.raises(InputError, match=r"sheets 'Pilot', 'Main'.*--sheet Pilot"):
        read(content)
    assert len(read(content, sheet="main")) == 3
    with pytest.warns(ClusrocWarning, match="'Pilot', which is sheet 1"):
        assert len(read(content, sheet=1)) == 2
    for wrong, message in [(0, "counted from 1"), ("Mian", "Did you mean 'Main'")]:
        with pytest.raises(InputError, match=message):
            read(content, sheet=wrong)


@pytest.mark.parametrize(
    ("other", "options"),
    [([["Ask the study nurse."]], {}), ([["site", "beds"], ["a", 1], ["b", 2]], {"labels": "Stage"})],
)
def test_the_only_sheet_that_suits_is_read_with_a_note(read, other, options):
    with pytest.warns(ClusrocWarning, match="Read the sheet 'Data' and not 'Other'"):
        assert read(saved(workbook(Other=other, Empty=[], Data=STUDY)), **options).to_dict("list") == EXPECTED


def test_error_cells_are_missing_with_a_note(read):
    with pytest.warns(ClusrocWarning, match=r"spreadsheet errors.*'#DIV/0!' \(row 3\)"):
        assert_array_equal(read(saved(with_cell("C3", "#DIV/0!")))["tau"], [1.234, np.nan, 3])


def test_a_formula_gives_its_saved_result(read):
    assert read(saved(with_cell("C3", "=5/2"), {"<v/>": "<v>2.5</v>"})).to_dict("list") == EXPECTED


def test_a_formula_whose_result_is_empty_text_is_missing(read):
    content = saved(with_cell("C3", '=""'), {'<c r="C3">': '<c r="C3" t="str">'})
    assert_array_equal(read(content)["tau"], [1.234, np.nan, 3])


@pytest.mark.parametrize("edits", [None, {"<v/>": "<v>0</v>"}], ids=["no result", "placeholder"])
def test_a_formula_that_was_never_calculated_is_refused(read, edits):
    content = saved(with_cell("C3", "=5/2"), edits)
    with pytest.raises(InputError, match=r"'tau' has formulas with no saved result \(row 3\)"):
        read(content)
    assert read(content, columns="stage")["stage"].tolist() == EXPECTED["stage"]


def test_a_measurement_that_became_a_date_is_reported(read):
    with pytest.raises(InputError, match=r"'2024-05-02' \(row 3\)"):
        read(saved(with_cell("C3", datetime.date(2024, 5, 2))))


def test_a_number_typed_as_text(read):
    assert read(saved(with_cell("C3", " 2,5"))).to_dict("list") == EXPECTED


def test_an_id_formatted_with_zeros_reads_as_it_is_shown(read):
    book = with_cell("A2", 7)
    book["Data"]["A2"].number_format = "000"
    assert read(saved(book)).to_dict("list") == EXPECTED


def test_a_merged_cell_belongs_to_each_of_its_rows(read):
    book = workbook()
    book["Data"].merge_cells("A3:A4")
    with pytest.warns(ClusrocWarning, match=r"merged .*\(row 4\)"):
        assert read(saved(book)).to_dict("list") == EXPECTED


def test_hidden_rows_are_read_with_a_note(read):
    book = workbook()
    book["Data"].row_dimensions[3].hidden = True
    with pytest.warns(ClusrocWarning, match=r"hidden .*\(row 3\)"):
        assert read(saved(book)).to_dict("list") == EXPECTED


def test_a_range_that_is_stated_too_small_loses_nothing(read):
    assert read(saved(workbook(), {'ref="A1:C4"': 'ref="A1:B2"'})).to_dict("list") == EXPECTED


def test_the_missing_extra_is_named(read, monkeypatch):
    content = saved(workbook())
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingExtraError, match="'excel' extra"):
        read(content)
