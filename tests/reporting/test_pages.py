"""A report can be made from Python, without the command."""

import matplotlib
import pytest

import clusroc
from clusroc.reporting.analyses import run_analyses
from clusroc.reporting.document import Picture
from clusroc.reporting.findings import analysis_findings
from clusroc.reporting.html import as_page
from clusroc.reporting.pages import document_of
from clusroc.reporting.settings import Provenance, Settings


def test_a_fit_becomes_a_document_in_pythons_words(monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.setattr(matplotlib, "use", pytest.fail)
    monkeypatch.setattr("clusroc.reporting.pictures._DOTS_PER_INCH", 30)
    fit = clusroc.fit("tau ~ 1", clusroc.datasets.load_memory_clinic(), classes="stage", clusters="clinic")
    analyses = run_analyses(fit, None, Settings(None, "delta", 0.95, 1000, seed=1), criteria=["GYI"])
    origin = Provenance("study.csv", None, None, "again()", "again(better)", ["Mind this."])
    document = document_of(analysis_findings(analyses, [], str), origin, str)

    sections = {section.title: section.blocks for section in document.sections}
    assert list(sections)[:6] == ["Warnings", "Advice", "Data", "Accuracy", "Thresholds", "Model"]
    assert "with inference='jackknife'" in sections["Advice"][0]
    assert isinstance(sections["Accuracy"][-1], Picture)
    page = as_page(document)
    assert "Mind this." in page
    assert not any(flag in page for flag in ("--inference", "--order", "--boxcox"))
