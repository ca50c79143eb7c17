"""``clusroc analyze --rule`` and ``clusroc classify``, against the library and against cells read by eye."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import clusroc
from tests.studies import any_warnings

ORDER = ["healthy", "early", "late"]


@pytest.fixture
def fit(command, patients):
    """Its rule is saved as rule.json."""
    fit = clusroc.fit("log(tau) ~ age + sex", patients, classes="stage", clusters="clinic", model="mixed")
    fit.rule().save("rule.json")
    return fit


def test_analyze_saves_the_rule_that_classify_applies_and_evaluates(analyze, command, patients):
    assert "Decision rule" in analyze("--boxcox --weights 1,2,2 --rule rule.json --inference none").out
    found = command(
        "classify rule.json study.csv --csv o.csv --classes stage --clusters clinic --json out.json"
    )
    fit = clusroc.fit("tau ~ age + sex", patients, classes="stage", clusters="clinic", boxcox=True)
    expected, table = fit.classify(patients, weights=[1, 2, 2], details=True), pd.read_csv("o.csv")
    pd.testing.assert_frame_equal(table[list(patients)], pd.read_csv("study.csv"))
    assert_array_equal(table["predicted"], expected["predicted"])
    assert_allclose(table.filter(like="threshold"), expected.filter(like="threshold"))
    counts = pd.crosstab(patients["stage"], expected["predicted"]).loc[ORDER]
    assert_array_equal(found.table("counts").iloc[:, 1:], counts)
    assert_allclose(found.table("operating_point")["estimate"][:3], np.diag(counts) / counts.sum(axis=1))


def test_targets_and_merged_classes_reach_the_rule(analyze, command, patients):
    options = "--order healthy,ill=early+late --sensitivity 0.95 --specificity 0.95 --inference none"
    assert analyze(f"{options} --rule rule.json").status == 0
    patients.assign(stage=patients["stage"].str.upper()).to_csv("new.csv", index=False)
    found = command("classify rule.json new.csv --csv o.csv --classes stage --json out.json")
    in_zone = pd.read_csv("o.csv").eval("threshold1 < tau <= threshold2")
    assert found.table("counts")["called grey zone"].sum() == in_zone.sum() > 0


ROWS = [
    ("007;1,5;60;F;=1+1", "healthy", ""),
    ("8;<0,5;70;m;-3,5", "healthy", ""),
    ("9;<9;70;M;@x", "", "past a detection limit"),
    ("10;haemolysed;70;M;", "", "tau is not a number"),
    ("11;6,1;>89;F;", "", "age is not a number"),
    ("12;<LOD;55;F;", "", "past a detection limit"),
    ("13;2;60;X;-2+3", "", "sex has a level"),
    ("14;>20;70;F;", "late", ""),
    ("15;;;;", "", "tau is missing"),
]


def test_every_row_and_cell_is_kept_and_none_becomes_a_formula(fit, command):
    Path("new.csv").write_text("\n".join(["Id;Tau;Age;Sex;=note", *(line for line, *_ in ROWS)]))
    assert command("classify rule.json new.csv --out o.csv").status == 0
    header, *rows = csv.reader(Path("o.csv").read_text().splitlines(), delimiter=";")
    assert header[4:] == ["'=note", "log(tau)", "threshold1", "threshold2", "predicted", "reason"]
    assert [row[4] for row in rows if row[4]] == ["'=1+1", "-3,5", "'@x", "'-2+3"]
    for row, (line, predicted, reason) in zip(rows, ROWS, strict=True):
        assert (row[:4], row[-2]) == (line.split(";")[:4], predicted)
        assert reason in row[-1] if reason else not row[-1]
    assert rows[0][5].startswith("0,405465")
    again = command("classify rule.json o.csv --limits 0.5,none --csv again.csv")
    assert "'new_'" in again.err
    assert pd.read_csv("again.csv", sep=";")["new_predicted"][5] == "healthy"


@pytest.mark.parametrize(("direction", "order"), [("higher", ORDER), ("lower", ORDER[::-1])])
def test_entries_at_the_rules_own_limits_all_get_a_class(analyze, command, patients, direction, order):
    tau = patients["tau"]
    study = patients.assign(tau=tau.astype(object).mask(tau <= 2.2, "<2.2").mask(tau >= 3.4, ">3.4"))
    analyze(f"--rule rule.json --direction {direction} --order {','.join(order)} --inference none", study)
    study.replace("<2.2", "<LOD").to_excel("new.xlsx", index=False)
    assert command("classify rule.json new.xlsx --csv o.csv").status == 0
    options = {"limits": (2.2, 3.4), "direction": direction, "order": order}
    with any_warnings():
        fit = clusroc.fit("tau ~ age + sex", patients, classes="stage", clusters="clinic", **options)
        assert_array_equal(pd.read_csv("o.csv")["predicted"], fit.classify(patients))


def test_value_labels_grades_and_other_names_are_read(command, patients):
    study = patients.assign(
        grade=pd.cut(patients["tau"], [0, 1.5, 2, 3, 4, 99], labels=["None", "a", "b", "c", "d"]),
        band=patients["age"] // 80,
    )
    with any_warnings():
        fit = clusroc.fit("grade ~ factor(band)", study, classes="stage", order=ORDER)
        fit.rule().save("rule.json")
    study.rename(columns={"grade": "biopsy"}).to_stata("new.dta", write_index=False)
    assert "The rule needs 'grade'" in command("classify rule.json new.dta").error
    assert command("classify rule.json new.dta --rename biopsy=grade --csv o.csv").status == 0
    table = pd.read_csv("o.csv", keep_default_na=False)
    assert_array_equal(table[["grade", "predicted"]], np.transpose([study["grade"], fit.classify(study)]))


def test_a_failed_check_is_repeated(command):
    Path("new.csv").write_text("id,skewed\n1,1.5\n")
    found = command(f"classify {Path(__file__).parents[1] / 'rules/version1/fixed.json'} new.csv")
    assert "failed its check" in found.err
    assert "predicted" in found.out


MISTAKES = {
    "classify study.csv rule.json": "is not a rule",
    "classify none.json study.csv": "Cannot read the rule",
    "classify rule.json study.csv --csv study.csv": "overwrite the data",
    "classify rule.json study.csv --csv rule.json": "overwrite the rule",
    "classify rule.json study.csv --csv o.xlsx": "o.csv",
    "classify rule.json study.csv --clusters clinic": "with --classes",
    "classify rule.json study.csv --classes sex --csv o.csv": "--drop-class",
    "analyze study.csv --classes stage --formula tau~1 --formula nfl~1 --rule o.json": "one --formula",
    "analyze study.csv --classes stage --formula tau~np.cbrt(age) --rule o.json": "cannot be stored",
    "analyze study.csv --classes stage --formula tau~1 --rule study.csv": "overwrite the data",
}


@pytest.mark.parametrize("line", MISTAKES)
def test_mistakes_are_named_and_write_nothing(fit, command, line):
    assert MISTAKES[line] in command(line).error
    assert sorted(path.name for path in Path().iterdir()) == ["rule.json", "study.csv"]


def test_the_cutoffs_are_stated_in_own_units_and_reach_the_report(command, patients):
    rule = clusroc.fit("log(tau) ~ 1", patients, classes="stage", order=ORDER, model="marginal").rule()
    rule.save("rule.json")
    outcome = command("classify rule.json study.csv --classes stage --csv o.csv --report out.html")
    low, high = np.exp(rule.table().iloc[0])
    sentence = f"By tau, a subject is “early” above {low:.6g} and “late” above {high:.6g}."
    assert sentence in " ".join(outcome.out.split())
    page = Path("out.html").read_text("utf-8")
    assert sentence in page
    assert "Sensitivity" in page
