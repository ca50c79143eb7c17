"""Separators, quotes and encodings."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from clusroc import ClusrocWarning, InputError

CLEAN = "clinic,stage,Größe m.2,age\n007,None,1.25,61\n7,légère,,72\n12,severe,-10.5,80\n"
EXPECTED = pd.DataFrame(
    {
        "clinic": ["007", "7", "12"],
        "stage": ["None", "légère", "severe"],
        "Größe m.2": [1.25, np.nan, -10.5],
        "age": [61, 72, 80],
    }
)
SEMICOLONS = CLEAN.replace(",", ";").replace("1.25", "1,25").replace("10.5", "10,5")
SAME = {
    "clean": CLEAN,
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs with decimal commas": SEMICOLONS.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "rare sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "empty rows": "\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "quotes and spaces": "".join('"' + line.replace(",", '" , "') + '"\n' for line in CLEAN.splitlines()),
    "decomposed accents": CLEAN.replace("é", "e\u0301").replace("ö", "o\u0308"),
    "minus sign": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("form", SAME)
def test_the_way_of_saving_does_not_matter(read, form):
    assert_frame_equal(read(SAME[form]), EXPECTED)


def test_a_windows_code_page_is_read_with_a_note(read):
    with pytest.warns(ClusrocWarning, match="read as cp1252, which gives 'Größe m.2', 'légère'"):
        assert_frame_equal(read(CLEAN.encode("cp1252")), EXPECTED)


@pytest.mark.parametrize(
    ("codec", "words"),
    [("cp1251", ["здоровый", "умеренная", "тяжелая"]), ("gbk", ["健康对照", "轻度认知障碍", "重度痴呆"])],
)
def test_other_code_pages_are_guessed_or_named(read, codec, words):
    content = ("stage,x\n" + "".join(f"{word},1\n" for word in words)).encode(codec)
    assert read(content, encoding=codec)["stage"].tolist() == words
    with pytest.warns(ClusrocWarning, match="is not UTF-8"):
        assert read(content)["stage"].tolist() == words


def test_two_encodings_in_one_file_would_split_a_label(read):
    with pytest.raises(InputError, match=r"Line 3 .* not valid utf-8"):
        read("site,x\nZürich,1\n".encode() + "Zürich,2\n".encode("cp1252"))


def test_spaces_separate_when_nothing_else_does(read):
    assert read('id x\n"a b"  1.5\nc 2.5 \n').to_dict("list") == {"id": ["a b", "c"], "x": [1.5, 2.5]}


def test_a_named_separator_is_used(read):
    assert read("a,b\tc\nx,y\t2\n", sep="tab").to_dict("list") == {"a,b": ["x,y"], "c": [2]}


def test_an_unclosed_quote_names_its_row(read):
    with pytest.raises(InputError, match=r"Row 3 .* quotation mark"):
        read('a,b\nx,1\n"y,2\nz,3\n')


def test_rows_swallowed_between_stray_quotes_are_reported(read):
    with pytest.warns(ClusrocWarning, match=r"seems to hold whole rows \(row 2\)"):
        read('a,b\n"x,1\ny",2\nz,3\n')


def test_a_cell_of_several_lines_counts_as_one_row(read):
    with pytest.raises(InputError, match=r"'<1' \(row 3\)"):
        read('note,x\n"two\nlines",1.5\nb,<1\nc,2.5\n')


def test_text_is_never_evaluated(column):
    cells = ["=1+1", "<b>bold</b>", "$x^2$", "__import__('os')"]
    assert column(cells).tolist() == cells


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(
    rows=st.lists(
        st.tuples(st.sampled_from(["None", "a, b", "c;d", 'say "e"', "é"]), st.floats(-8, 8)), min_size=1
    ),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_the_csv_module_writes_comes_back_exactly(read, rows, style, codec):
    rows = [("first", 0.5), *rows]  # one number that shows the decimal mark
    text = io.StringIO()
    cells = [(label, repr(value).replace(".", style[1])) for label, value in rows]
    csv.writer(text, delimiter=style[0]).writerows([("label", "value"), *cells])
    assert list(read(text.getvalue().encode(codec)).itertuples(index=False, name=None)) == rows
