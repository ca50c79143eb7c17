"""A rule notices other units, and says what its file would give away. Unexpected warnings are errors."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError
from tests.rules.cohorts import cohort
from tests.studies import any_warnings, fit_any
from tests.support import case, real_study

pytestmark = pytest.mark.filterwarnings("error::clusroc.ClusrocWarning")


@pytest.fixture(scope="module")
def score():
    return clusroc.combine("stage ~ log(skewed) + x + sex", cohort(3), clusters="cluster")


def as_version_1(rule, tmp_path):
    rule.save(tmp_path / "old.json")
    whole = json.loads((tmp_path / "old.json").read_text()) | {"format_version": 1, "checksum": None}
    del whole["rule"]["score"], whole["rule"]["ranges"]
    (tmp_path / "old.json").write_text(json.dumps(whole))
    return clusroc.load_rule(tmp_path / "old.json")


def test_a_version_1_rule_is_judged_against_its_thresholds():
    rule = clusroc.load_rule(Path(__file__).parents[1] / "cases" / "units-rule.json")
    subjects = case("units.csv")
    for rows in (subjects, subjects[:1]):
        with pytest.warns(ClusrocWarning, match="'y' lies far above the rule's thresholds.*units"):
            assert set(rule.classify(rows)) == {"late"}
    sound = subjects.assign(y=subjects["y"] / 1000)
    for rows in (sound, sound[sound["stage"] == "late"], sound[:1]):
        rule.classify(rows)
    with pytest.warns(ClusrocWarning, match="far below"):
        rule.classify(sound.assign(y=sound["y"] / 2.5))


@pytest.mark.parametrize("marker", ["skewed", "log(skewed)"])
@pytest.mark.parametrize(("factor", "side"), [(10, "higher"), (0.1, "lower")])
def test_a_cohort_in_other_units_is_noticed(marker, factor, side, reloaded):
    rule = reloaded(fit_any(cohort(3), f"{marker} ~ sex", model="ranks").rule())
    new = cohort(3, rng=1)
    for stage in (1, 2, 3):
        rule.classify(new[new["stage"] == stage])
    for rows in (new, new[:4]):
        with pytest.warns(ClusrocWarning, match=f"{re.escape(marker)}' is much {side} here.*units"):
            rule.classify(rows.assign(skewed=factor * rows["skewed"]))


def test_single_values_far_outside_are_named_for_each_marker_of_a_score(score, reloaded):
    rule = reloaded(score.rule())
    new = cohort(3, rng=1)
    rule.classify(new)
    new.loc[[7, 9], "skewed"] *= [1000, 0.001]
    for use in (rule.classify, score.predict):
        with pytest.warns(ClusrocWarning, match=r"'skewed' lies far outside.* 2 subjects \(rows 7, 9\)"):
            use(new)
    with pytest.warns(ClusrocWarning, match="'x' is much higher"):
        rule.classify(cohort(3, rng=1).eval("x = x + 10"))


def test_another_coding_of_yes_and_no_is_noticed_but_a_cohort_of_men_is_not():
    study = cohort(3).assign(male=lambda frame: (frame["sex"] == "M") * 1)
    rule = clusroc.combine("stage ~ y + male", study).rule()
    rule.classify(study[study["male"] == 1])
    with pytest.warns(ClusrocWarning, match="'male'"):
        rule.classify(study.assign(male=study["male"] + 1)[:20])


@pytest.mark.parametrize(
    ("name", "classes", "marker"),
    [("eoc.csv", "D.full", "CA125"), ("psa.csv", "status", "marker1"), ("amdoct.csv", "vision", "IRF")],
)
def test_half_of_a_real_study_is_no_surprise_to_the_other(name, classes, marker, tmp_path):
    study = real_study(name).dropna(subset=[classes, marker])
    old, new = np.array_split(np.arange(len(study)), 2)
    with any_warnings():
        rule = clusroc.fit(f"{marker} ~ 1", study.iloc[old], classes=classes, model="ranks").rule("MV")
    new = study.iloc[new]
    for version in (rule, as_version_1(rule, tmp_path)):
        for rows in (new, *(of_class for _, of_class in new.groupby(classes))):
            assert version.classify(rows).notna().all()
    with pytest.warns(ClusrocWarning, match="units"):
        rule.classify(new.assign(**{marker: new[marker] / 1000}))


def test_a_scores_rule_holds_no_subjects_value_and_gives_the_very_scores(score, reloaded, tmp_path):
    study = cohort(3)
    details = reloaded(score.rule()).classify(study, details=True)
    pd.testing.assert_series_equal(
        details["marker"], score.predict(study), check_names=False, check_exact=True
    )
    text = (tmp_path / "rule.json").read_text()
    numbers = [float(number) for number in re.findall(r"-?\d+\.\d+", text)]
    assert not np.isin(study[["skewed", "x"]].assign(score=details["marker"]), numbers).any()
    assert "Clinic" not in text
    for stored in json.loads(text)["rule"]["ranges"]:
        assert study[stored["name"]].between(*stored["range"]).all()
        assert np.ptp(stored["range"]) < 1.1 * np.ptp(study[stored["name"]])


def test_saving_warns_of_a_level_that_gives_a_subject_away(tmp_path):
    study = case("rule-singleton.csv")
    path = tmp_path / "rule.json"
    options = {"clusters": "site", "order": ["healthy", "early", "late"]}
    with any_warnings():
        fit = clusroc.fit("tau ~ ethnicity", study, classes="stage", model="marginal", **options)
        rules = [fit.rule(), clusroc.combine("stage ~ tau + ethnicity", study, **options).rule()]
    for rule, message in zip(
        rules, ["'tau' of 3 subjects.*ethnicity = Rare", "ethnicity = Rare"], strict=True
    ):
        with pytest.warns(ClusrocWarning, match=f"give away.*{message}"):
            rule.save(path)
        assert "give away" not in path.read_text()
    common = study[study["ethnicity"] != "Rare"]
    clusroc.fit("tau ~ ethnicity + age", common, classes="stage", model="marginal", **options).rule().save(
        path
    )
    clusroc.combine("stage ~ tau + ethnicity", common, **options).rule().save(path)


def test_a_lone_subject_is_noticed_without_a_factor_and_a_score_may_not_name_clusters(tmp_path):
    study = cohort(2).assign(site=lambda frame: frame["cluster"])
    study.loc[5, "age"] = 9999
    with any_warnings():
        with pytest.warns(ClusrocWarning, match=r"give away the value of 'y' of 1 subject \(row 5\)"):
            fit_any(study, "y ~ age", model="marginal").rule().save(tmp_path / "rule.json")
        with pytest.raises(InputError, match="would name the clusters"):
            clusroc.combine("stage ~ y + site", study, clusters="cluster").rule().save(tmp_path / "rule.json")
