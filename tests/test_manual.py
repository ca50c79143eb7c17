"""The manual's examples run and print what it shows, and its links lead somewhere.

A page's ``python`` and ``sh`` blocks run in order. An ``output`` block must match what the block before it
prints, apart from spacing and ``...``.
"""

import doctest
import inspect
import re
import shlex
import shutil
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import clusroc
from clusroc.cli import main
from tests.support import REPOSITORY, real_study_path, reference

PAGES = sorted([*REPOSITORY.glob("*.md"), *REPOSITORY.glob("d*/*.md")])
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
REAL_STUDY = re.compile(r"analyze (psa|paquid|heart_valve)\.csv")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))


def commands(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["clusroc"]]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(), pd.option_context("display.width", 200, "display.max_columns", None):
        # An example that warns would teach a bad habit, or hide a fault.
        warnings.simplefilter("error", clusroc.ClusrocWarning)
        yield
    plt.close("all")


@every_page
def test_examples_print_what_is_shown(page, capsys):
    namespace, printed = {}, ""
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "sh" and not REAL_STUDY.search(block):
            clusroc.datasets.load_memory_clinic().to_excel("study.xlsx", index=False)
            for words in commands(block):
                assert main(words) == 0, words
        elif language == "output":
            assert block.strip(), "An empty output block shows nothing"
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(block, printed, flags), f"It prints:\n{printed}"
        printed = capsys.readouterr().out


@pytest.mark.parametrize("name", ["psa", "paquid", "heart_valve"])
def test_a_real_study_takes_one_command_to_a_word_report(name, tmp_path):
    import docx

    shutil.copy(real_study_path(f"{name}.csv"), tmp_path)
    blocks = BLOCK.findall((REPOSITORY / "docs" / "command-line.md").read_text(encoding="utf-8"))
    (words,) = [words for _, block in blocks for words in commands(block) if f"{name}.csv" in words]
    assert main(words) == 0
    (study,) = [study for study in reference("studies")["studies"] if study["file"] == f"{name}.csv"]
    text = " ".join(paragraph.text for paragraph in docx.Document(f"{name}.docx").paragraphs)
    assert f"{study['nobs']:,} observations" in text


@every_page
def test_links_lead_somewhere(page):
    """Building the site checks their anchors too."""
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_gallery_calls_every_plot():
    gallery = (REPOSITORY / "docs" / "gallery.rst").read_text(encoding="utf-8")
    for prefix, module in (
        ("", clusroc),
        ("empirical.", clusroc.empirical),
        ("multiclass.", clusroc.multiclass),
    ):
        for name in module.__all__:
            if inspect.isclass(result := getattr(module, name)):
                for method in filter(re.compile("plot").match, dir(result)):
                    assert f"`{prefix}{name}.{method}`" in gallery


def test_the_citation_and_the_changelog_have_this_version():
    assert f"version: {clusroc.__version__}\n" in (REPOSITORY / "CITATION.cff").read_text(encoding="utf-8")
    assert f"## {clusroc.__version__}\n" in (REPOSITORY / "CHANGELOG.md").read_text(encoding="utf-8")
