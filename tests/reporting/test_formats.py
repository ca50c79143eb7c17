"""Each writer, read back with the library of its format."""

import html
import json
import re

import docx
import numpy as np
import openpyxl
import pytest

from clusroc import InputError


def saved(report, path):
    report.save(path)
    return path


def rows_of(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def word_rows(table):
    return [[cell.text.replace("\xa0", " ") for cell in row.cells] for row in table.rows]


def test_word_has_real_tables_the_figures_and_the_methods(clinic, tmp_path):
    _, report = clinic
    file = docx.Document(saved(report, tmp_path / "paper.docx"))
    assert list(map(word_rows, file.tables)) == list(map(rows_of, report.tables.values()))
    texts = [paragraph.text for paragraph in file.paragraphs]
    assert set(f"{report.summary}\n\n{report.methods}".split("\n\n")) < set(texts)
    assert len(file.inline_shapes) == sum(text.startswith("Figure ") for text in texts) == 7
    headings = [paragraph.text for paragraph in file.paragraphs if paragraph.style.name == "Heading 1"]
    assert headings[:3] == ["Summary", "Data", "Results"]
    assert headings[-2:] == ["Appendix: Check of the model", "Appendix: Parameters of the model"]


def test_the_references_are_those_that_the_methods_cite(clinic, tmp_path):
    _, report = clinic
    texts = [paragraph.text for paragraph in docx.Document(saved(report, tmp_path / "paper.docx")).paragraphs]
    listed = texts[texts.index("References") + 1 : texts.index("To repeat this analysis")]
    works = {re.match(r"(\w+).*?\((\d{4})\)", text).groups() for text in listed}
    assert works == set(re.findall(r"([A-Z]\w+)(?: et al\.| and \w+)?, (\d{4})", report.methods))
    assert {"Mundlak", "Nakas", "Obuchowski", "To"} == {author for author, _ in works}


def test_a_wide_table_is_continued_and_loses_no_column(eight_classes, tmp_path):
    file = docx.Document(saved(eight_classes, tmp_path / "paper.docx"))
    assert len(file.tables) > len(eight_classes.tables)
    written = {cell for table in file.tables for row in word_rows(table) for cell in row}
    assert written == {
        cell for frame in eight_classes.tables.values() for row in rows_of(frame) for cell in row
    }


def test_excel_has_a_sheet_per_table_and_the_numbers_in_full(clinic, tmp_path):
    fit, report = clinic
    book = openpyxl.load_workbook(saved(report, tmp_path / "paper.xlsx"))
    for label, frame in report.tables.items():
        (sheet,) = [sheet for sheet in book if sheet.title.startswith(f"{label} ")]
        rows = [[cell or "" for cell in row] for row in sheet.values]
        assert rows[0][0] == f"{label}. {frame.attrs['title']}"
        assert rows[2 : 3 + len(frame)] == rows_of(frame)
    expected = fit.vus({"age": [60, 70, 80]}).vus
    assert [row[1] for row in book["vus"].values][1:] == pytest.approx(expected, rel=1e-12)
    every_cutoff = list(book["Every cut-off"].values)
    assert every_cutoff[0][0] == "cut-off (tau)"
    assert len(every_cutoff) > 500
    record = json.loads(saved(report, tmp_path / "paper.json").read_text("utf-8"))
    assert [row["vus"] for row in record["tables"]["vus"]] == pytest.approx(expected, rel=1e-12)


def test_users_text_stays_text(odd_report, odd_labels, tmp_path):
    page = saved(odd_report, tmp_path / "odd.html").read_text("utf-8")
    assert not re.search("<script|<b>tau", page + odd_report._repr_html_())
    assert all(html.escape(label) in page for label in odd_labels)
    assert word_rows(docx.Document(saved(odd_report, tmp_path / "odd.docx")).tables[0])[0][1:4] == odd_labels
    book = openpyxl.load_workbook(saved(odd_report, tmp_path / "odd.xlsx"))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(odd_labels) < {cell.value for cell in cells}


def test_figures_are_vectors_at_a_columns_width(clinic, tmp_path):
    clinic[1].save_figures(folder := tmp_path / "figures")
    names = ["flow", "marker-by-class", "roc-curve", "cut-offs", "accuracy", "roc-surface", "check"]
    for number, name in enumerate(names, 1):
        svg, pdf = ((folder / f"figure{number}-{name}.{kind}").read_bytes() for kind in ("svg", "pdf"))
        assert b'width="252pt"' in svg
        assert b"<image" not in svg
        assert pdf.startswith(b"%PDF")
        assert not re.search(rb"/Subtype /(Image|Type3)", pdf)
    assert "Figure 4. Best cut-offs of tau along age." in (folder / "figure-captions.txt").read_text("utf-8")


def cutoff_figure(report):
    (printed,) = [figure for figure in report._document.figures if figure.name == "cut-offs"]
    return report._document.drawing(printed).figure


def test_the_figure_of_cutoffs_has_the_units_of_the_tables(clinic):
    fit, report = clinic
    (ax,) = cutoff_figure(report).axes
    ages, cuts = next(line for line in ax.lines if line.get_gid() == "threshold").get_data()
    best = fit.optimal_thresholds({"age": ages}, "GYI", inference="none").to_frame()
    assert cuts == pytest.approx(np.exp(best["threshold1"]))
    assert ax.collections[0].get_paths()[0].contains_point((ages[5], cuts[5]))
    assert ax.get_ylim()[0] < min(cuts) < max(cuts) < ax.get_ylim()[1]
    assert ax.get_ylabel().startswith("tau")


def test_the_legend_names_all_of_eight_classes_and_their_cuts(eight_classes):
    (legend,) = cutoff_figure(eight_classes).legends
    classes = [f"severity {i}" for i in range(1, 9)]
    cuts = [f"severity {i} | severity {i + 1}" for i in range(1, 8)]
    assert [text.get_text() for text in legend.get_texts()] == classes + cuts


@pytest.mark.parametrize(
    ("name", "message"), [("paper.pdf", "Cannot tell a format"), ("no/paper.html", "no")]
)
def test_a_bad_name_is_refused(clinic, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        clinic[1].save(tmp_path / name)
    assert not list(tmp_path.iterdir())
