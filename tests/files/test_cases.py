"""One simulated study, saved with one fault at a time. The expected figures are those of the clean rows."""

import json
import shlex
from pathlib import Path

import pytest

from clusroc.cli import main

CASES = Path(__file__).parent / "cases"
MODEL = "--formula 'marker ~ age + sex' --classes stage --clusters site --criteria GYI --at age=70"
CLEAN, WITHOUT_SIX_ROWS = 0.662, 0.689


@pytest.fixture
def analyze(tmp_path, capsys):
    """The VUS, or None if the file was refused, and the command's warnings and errors."""

    def run(name, options="", sex="M"):
        path = tmp_path / "out.json"
        status = main(
            [
                "analyze",
                str(CASES / name),
                "--json",
                str(path),
                *shlex.split(f"{MODEL} --at sex={sex} {options}"),
            ]
        )
        said = [line for line in capsys.readouterr().err.splitlines() if line.startswith("clusroc: ")]
        assert status in (0, 2)
        return None if status else round(json.loads(path.read_text())["tables"]["vus"][0]["vus"], 3), said

    return run


@pytest.mark.parametrize(
    ("name", "sex"),
    [("clean.csv", "M"), ("open-document.ods", "M"), ("sav-unused-date.sav", "M"), ("spss-portable.por", 2)],
)
def test_read_without_a_word(analyze, name, sex):
    assert analyze(name, sex=sex) == (CLEAN, [])


@pytest.mark.parametrize(
    ("name", "warning", "vus"),
    [
        ("units-row.csv", "Left out the units below the column names (row 2", CLEAN),
        ("header-merged-down.xlsx", "Left out the units below the column names (row 2", CLEAN),
        ("footnote-commas.csv", "Left out the totals or remarks below the data (row 123", CLEAN),
        ("site-label-missing.sav", "Read 'Missing' (rows 4, 41, 78, 91, 101 and 1 more)", WITHOUT_SIX_ROWS),
    ],
)
def test_read_rightly_with_a_warning(analyze, name, warning, vus):
    found, said = analyze(name)
    assert found == vus
    assert any(warning in line for line in said)


@pytest.mark.parametrize(
    ("name", "model", "remedy", "vus"),
    [
        ("marker-minus-1.csv", "", "--na-values marker=-1", WITHOUT_SIX_ROWS),
        ("marker-999-boxcox.csv", "--boxcox", "--na-values marker=999", 0.707),
        ("age-998-999.csv", "", "--na-values age=998 --na-values age=999", WITHOUT_SIX_ROWS),
        ("site-999.csv", "", "--na-values site=999", WITHOUT_SIX_ROWS),
    ],
)
def test_a_columns_codes_get_one_warning_whose_remedy_works(analyze, name, model, remedy, vus):
    said = [line for line in analyze(name, model)[1] if "missing" in line]
    assert [line.rpartition("pass ")[2] for line in said] == [f"{remedy}."]
    assert analyze(name, f"{model} {remedy}")[0] == vus


def test_a_code_that_is_kept_gets_no_warning(analyze):
    assert analyze("site-999.csv", "--keep-values site=999")[1] == []


def test_an_accent_makes_labels_look_alike(analyze):
    assert "look alike count as different clusters: 'Zurich' and 'Zürich'" in analyze("site-accent.csv")[1][0]


@pytest.mark.parametrize(
    ("name", "cause", "remedy"),
    [
        ("thousands-point.csv", "'1.042', '1.102', '1.022' (rows 13, 61, 100)", "--decimal ,"),
        ("site-first-row.xlsx", "on the first row of its block", "--fill-down site"),
        ("age-with-unit.csv", "has the unit 'years'", None),
        ("workspace-with-model.rda", "save the data frame alone", None),
    ],
)
def test_refused_by_its_cause(analyze, name, cause, remedy):
    found, (error,) = analyze(name)
    assert found is None
    assert cause in error
    if remedy:
        assert remedy in error
        assert analyze(name, remedy) == (CLEAN, [])


def test_a_limit_in_a_cells_format_is_read_as_one(analyze):
    assert "Read '<0.5' (rows 5, 42, 79)" in analyze("xlsx-less-than-format.xlsx")[1][0]
