"""A result that reporting/ has never heard of reaches every format through its presentation."""

import csv
import json

import docx
import openpyxl
import pandas as pd
import pytest
from lxml.etree import SerialisationError

import clusroc
from clusroc.messages import Message, Option
from clusroc.reporting.findings import Findings
from clusroc.reporting.report import Report
from clusroc.reporting.settings import Provenance
from clusroc.results.base import Answer
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable

NOTE = Message("Try ", Option("level", 0.9), ".")
WORK = "Author (2001). A method. A Journal 1, 1-2."


class Agreement(Answer):
    def __init__(self):
        super().__init__("Agreement", pd.DataFrame({"kappa": [0.625]}), (), [NOTE])

    def present(self):
        cells = pd.DataFrame({"Pair": ["A and B"], "Kappa": ["0.63"]})
        return Presentation(
            "Agreement",
            summary=["The readers agree well."],
            tables=[PrintedTable("Kappa: a/b", "Kappa of each pair.", cells, notes=[NOTE])],
            figures=[PrintedFigure("pairs", "The pairs", "A line.", lambda f: f.gca().plot([0, 1]), 1)],
            appendix=[PrintedTable("More", "Rarely wanted.", cells)],
            notes=[NOTE, "Few readers."],
            methods="Kappa was counted (Author, 2001).",
            references=[WORK],
            frames={"estimates": self.to_frame(), "by_reader": pd.DataFrame({"reader": ["A"]})},
        )


def texts_of(report, folder):
    """Of each written format."""
    for suffix in ("docx", "html", "xlsx"):
        report.save(folder / f"out.{suffix}")
    yield " ".join(paragraph.text for paragraph in docx.Document(folder / "out.docx").paragraphs)
    yield (folder / "out.html").read_text("utf-8")
    book = openpyxl.load_workbook(folder / "out.xlsx")
    yield " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)


def test_every_part_reaches_every_format(tmp_path):
    report = clusroc.report({"agreement": Agreement()})
    on_screen = ["The readers agree well.", "Kappa of each pair.", "Few readers.", "Try level=0.9."]
    for text in texts_of(report, tmp_path):
        assert all(part in text for part in [*on_screen, "Rarely wanted.", "Kappa was counted", WORK])
        assert text.count("Try level") == 1
    for text in (repr(report), report._repr_html_()):
        assert [text.count(part) for part in on_screen] == [1, 1, 1, 1]
        assert "Rarely wanted." not in text
    assert len(docx.Document(tmp_path / "out.docx").inline_shapes) == 1
    assert "0.625" in report.to_text(details=True)

    report.save(tmp_path / "out.json")
    record = json.loads((tmp_path / "out.json").read_text("utf-8"))
    assert record["tables"] == {"agreement": [{"kappa": 0.625}], "agreement_by_reader": [{"reader": "A"}]}
    assert WORK in record["references"]
    report.save(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as stream:
        assert next(csv.DictReader(stream)) == {"table": "agreement", "kappa": "0.625", "reader": ""}


def test_a_front_spells_the_options_and_prints_its_warnings_itself():
    origin = Provenance(None, ["Few readers."])
    report = Report(Findings({"agreement": Agreement()}), origin, lambda option: option.as_flag())
    assert "Try --level 0.9." in report._terminal_text(False)
    assert "Few readers." not in report._terminal_text(False)
    assert json.loads(report._content(".json"))["notes"] == {"agreement": ["Try --level 0.9."]}


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), SerialisationError("IO_ENOSPC")])
def test_a_full_disk_is_no_fault_of_the_package(tmp_path, monkeypatch, error):
    def no_space(*_):
        raise error

    monkeypatch.setattr(openpyxl.Workbook, "save", no_space)
    with pytest.raises(clusroc.InputError, match="Free some space"):
        clusroc.report(Agreement()).save(tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
