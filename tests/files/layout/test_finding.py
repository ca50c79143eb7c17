"""Finding the table among titles, units and totals."""

import pytest

from clusroc import ClusrocWarning, InputError

HEADER, BODY = "id,stage,tau\n", "1,mild,1.5\n2,mild,2.5\n3,None,3.5\n"
EXPECTED = {"id": [1, 2, 3], "stage": ["mild", "mild", "None"], "tau": [1.5, 2.5, 3.5]}


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Memory clinic\n\n" + HEADER + BODY, r"Took row 3 .*row 1: 'Memory clinic'"),
        ("Study; 2024; final,,\n" + HEADER + BODY, "Took row 2"),
        ("Patient,,Marker\n" + HEADER + BODY, "Took row 2"),
        (HEADER + ",,pg/ml\n" + BODY, r"units .*row 2: 'pg/ml'"),
        (HEADER + "-,,-\n" + BODY, "units"),
        (HEADER + BODY.replace("3,", HEADER + "3,"), r"repeat of the column names \(row 4"),
        (HEADER + BODY + "Total,,7.5\n", r"totals .*row 5: 'Total 7.5'"),
        (HEADER + BODY + "Mean,,2.5\nSD,,1\n\nExported on Monday\n", r"totals .*rows 5, 6, 8"),
    ],
)
def test_what_is_not_data_is_left_out_with_a_note(read, content, note):
    with pytest.warns(ClusrocWarning, match=note):
        assert read(content).to_dict("list") == EXPECTED


def test_header_and_skip_rows_count_as_a_spreadsheet_does(read):
    frame = read("Title\n\n" + HEADER + "x,y,z\n" + BODY, header=3, skip_rows=[4], row_numbers=True)
    assert frame.to_dict("list") == EXPECTED
    assert frame.index.tolist() == [5, 6, 7]


def test_a_class_called_total_is_data(read):
    assert read("resection,x\npartial,1\nTotal,2\nTotal,3\n")["x"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("first", ["P0,severe,<0.5", "P0,mild,low"])
def test_a_first_row_without_a_number_is_not_the_header(read, first):
    with pytest.raises(InputError, match=r"Column 'tau' should hold numbers.*\(row 2\)"):
        read(f",stage,tau\n{first}\nP1,mild,1.5\nP2,mild,2.5\nP3,mild,3.5\n")


def test_a_lone_bound_is_not_a_unit(read):
    with pytest.raises(InputError, match=r"'<0.5' \(row 2\)"):
        read(HEADER + ",,<0.5\n" + BODY)


def test_numbers_as_names_need_header(read):
    content = "id,2020,2021\na,1.5,2\nb,3,4\n"
    with pytest.raises(InputError, match=r"no column names.*header=1 \(--header 1\)"):
        read(content)
    assert list(read(content, header=1)) == ["id", "2020", "2021"]


def test_an_unquoted_decimal_comma_does_not_shift_values(read):
    with pytest.raises(InputError, match="header has 3 cells, but row 5 has 4"):
        read(HEADER + BODY + "4,mild,4,5\n")


def test_a_value_pushed_into_an_unnamed_column_is_reported(read):
    with pytest.warns(ClusrocWarning, match=r"right of the last column name \(row 3\)"):
        read("id,x,y,\na,1.5,1,\nb,2,5,1\nc,3,1,\n", columns="x")


def test_a_short_row_is_reported(read):
    with pytest.warns(ClusrocWarning, match="number of cells is 2 in row 5"):
        assert read(HEADER + BODY + "4,mild")["tau"].isna().tolist() == [False, False, False, True]


def test_the_row_names_of_write_table_do_not_shift_values(read):
    with pytest.warns(ClusrocWarning, match="R's row names"):
        frame = read('"stage"\t"tau"\n"1"\t"mild"\t1.5\n"2"\t"None"\t2.5\n')
    assert frame.to_dict("list") == {"column_A": [1, 2], "stage": ["mild", "None"], "tau": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HEADER, {}, "no rows of data"),
        ("\n,,\n", {}, "holds no data"),
        (HEADER + BODY, {"header": 9}, "Row 9 .* cannot be the header"),
    ],
)
def test_no_table(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "footnote", ["Note: tau in pg/ml, fasting, by ELISA, twice, blind\n", "\nF, female; M, male\n"]
)
def test_a_footnote_that_its_commas_have_split(read, footnote):
    with pytest.warns(ClusrocWarning, match="remarks below the data"):
        assert read(HEADER + BODY + footnote).to_dict("list") == EXPECTED


def test_a_last_subject_without_measurements_is_no_footnote(read):
    assert len(read("name,stage,tau\nA B C,mild,1.5\nD E F,mild,2.5\n\nG H I,mild,NA\n")) == 3


def test_words_that_may_be_units_name_skip_rows(read):
    with pytest.warns(ClusrocWarning, match=r"skip_rows=\[2\]"), pytest.raises(InputError):
        read(HEADER + "number,as the doctor saw it,pg/ml\n" + BODY)


SUBJECTS = "id,stage,tau\n" + "".join(f"P{row},{'ab'[row % 2]},{row}.5\n" for row in range(20))


@pytest.mark.parametrize(
    "block",
    [
        "\n,Means,\n,a,9.5\n,b,10.5\n",
        "\nGroup means,,\n1,a,9.5\n2,b,10.5\n",
        "Mean,a,9.5\nMean,b,10.5\n",
        ",Mean (a),9.5\n,Mean (b),10.5\n,SD,5.9\n",
        "Average a,,9.5\nAverage b,,10.5\n\nExported on Monday\n",
    ],
)
def test_a_block_of_summaries_is_left_out(read, block):
    with pytest.warns(ClusrocWarning, match="Left out the totals"):
        assert read(SUBJECTS + block).equals(read(SUBJECTS))


def test_summaries_that_do_not_say_so_get_a_warning_whose_remedy_works(read):
    content = SUBJECTS + "\n,a,9.5\n,b,10.5\n"
    with pytest.warns(ClusrocWarning, match=r"stand apart.*--skip-rows 23,24"):
        assert len(read(content)) == 22
    assert read(content, skip_rows=[23, 24]).equals(read(SUBJECTS))


def test_a_last_class_with_a_name_like_a_summary_is_data(read):
    assert len(read(SUBJECTS + "P20,above average,3.5\nP21,Total,4.5\n")) == 22


def test_filling_down_leaves_a_mark_for_missing_alone(read):
    frame = read("id,x\na,\nb,1.5\nc,\nd,NA\ne,\nf,2\n", fill_down="X")
    assert frame["x"].fillna(0).tolist() == [0, 1.5, 1.5, 0, 0, 2]
