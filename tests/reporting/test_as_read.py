"""What a report says, read as its user would read it, and counted again from the data."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import InputError
from clusroc.reporting.markers.units import units_of
from tests.support import case, real_study


def analyzed(*arguments, **keywords):
    """The report, and the texts of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report = clusroc.analyze(*arguments, **keywords)
    return report, [str(warning.message) for warning in caught]


def table(report, words):
    (found,) = [frame for frame in report.tables.values() if words in frame.attrs["title"]]
    return found


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    ill = np.repeat([0, 1], 100)
    y = np.exp(ill + rng.normal(size=200)).round(2)
    return pd.DataFrame({"ill": ill, "y": y, "z": ill + rng.normal(size=200), "sex": ["F", "M"] * 100})


@pytest.mark.parametrize("formula", ["density ~ 1", "log(y + 1) ~ 1", "sqrt(0.5 + y) ~ 1"])
def test_counting_at_the_printed_cutoff_gives_the_printed_numbers(study, formula):
    study["density"] = 1025 + study["z"] / 2  # four digits say nothing of it
    summary = analyzed(study, formula, classes="ill")[0].summary
    column, cutoff = re.search(r"best cut-off of (\w+) is ([\d.]+);", summary).groups()
    n_positive = (study[column] > float(cutoff)).groupby(study["ill"]).sum()
    assert f"catches {n_positive[1]} of 100" in summary
    assert f"wrongly flags {n_positive[0]}." in summary


def test_so_does_counting_at_each_groups_cutoff(study):
    study["density"] = 1025 + study["z"] / 2
    summary = analyzed(study, "density ~ sex", classes="ill")[0].summary
    women, men = map(float, re.search(r"there is ([\d.]+) and ([\d.]+\d)", summary).groups())
    is_positive = study["density"] > np.where(study["sex"] == "F", women, men)
    assert f"catches {is_positive[study['ill'] == 1].sum()} of 100" in summary


@pytest.mark.parametrize("cutoff", [0, 4])
def test_a_given_cutoff_comes_back_as_typed_under_an_offset(study, cutoff):
    report, _ = analyzed(study, "log(y + 0.1) ~ 1", classes="ill", cutoffs=cutoff, inference="none")
    assert f"The given cut-off of y is {cutoff};" in report.summary


@pytest.mark.parametrize("marker", ["log(y)", "1/y"])
def test_limits_are_in_the_columns_units_under_a_transformation(marker):
    report, said = analyzed(
        case("half-the-limit.csv"), f"{marker} ~ 1", classes="disease", limits=(1.2, None)
    )
    assert report.fits[0].auc().auc == pytest.approx(0.813, abs=0.002)
    assert f"limits were taken to be in the units of 'y' itself, not on the scale of '{marker}'." in said


@pytest.mark.parametrize(
    ("marker", "limit", "cause"),
    [("log(y)", -0.5, "own units, not on the scale of 'log"), ("abs(y - 2)", 1.2, "no place on the scale")],
)
def test_a_limit_that_cannot_be_transformed_is_refused(marker, limit, cause):
    with pytest.raises(InputError, match=cause):
        analyzed(case("half-the-limit.csv"), f"{marker} ~ 1", classes="disease", limits=(limit, None))


def test_the_flow_starts_before_rows_are_picked(study):
    study.loc[0, "y"] = np.nan
    report, _ = analyzed(study, "log(y) ~ 1", classes="ill", where={"sex": "F"}, inference="none")
    assert "the 100 of 200 rows with sex = F. Of the 100 rows that remain, it leaves out 1" in report.summary
    assert table(report, "flow")["Number"].tolist() == ["200", "100", "1", "99", "49", "50"]


def test_a_table_of_counts_loses_subjects_and_not_rows():
    counts = case("count-table.csv")
    counts["rating"] = counts["rating"].mask(counts.index == 0)
    report, _ = analyzed(counts, "rating ~ 1", classes="disease", counts="n", inference="none")
    assert "Of the 140 subjects in the table of counts, it leaves out 40" in report.summary


def test_a_comparison_on_fewer_rows_says_so(study):
    study.loc[:29, "z"] = np.nan
    report, _ = analyzed(study, ["log(y) ~ 1", "z ~ 1"], classes="ill", inference="none")
    assert "These are for the 170 subjects that have both markers." in report.summary


def test_the_best_cutoff_names_what_made_it_the_best(study):
    keywords = {"classes": "ill", "inference": "none"}
    assert (
        "With the given class weights, the best"
        in analyzed(study, "z ~ 1", weights=[1, 5], **keywords)[0].summary
    )
    report, _ = analyzed(study, "z ~ 1", floor={1: 0.9}, **keywords)
    assert "With a target of at least 90% of “ill 1” right, the best" in report.summary


def test_class_weights_that_counting_cannot_use_are_named():
    _, said = analyzed(case("three-cases.csv"), "x ~ 1", classes="y", weights=[5, 1])
    assert "'x' gets no model, so these were not used: weights." in said


def test_targets_that_one_cutoff_meets_leave_no_grey_zone(study):
    report, _ = analyzed(study, "z ~ 1", classes="ill", sensitivity=0.55, specificity=0.55)
    assert "There is no grey zone" in report.summary


def test_a_wide_interval_does_not_round_a_likelihood_ratio_away():
    counts = case("count-table.csv")
    report, _ = analyzed(counts, "rating ~ 1", classes="disease", sample_weights="n")
    negative_ratio = table(report, "performance").iloc[-1, 1]
    assert negative_ratio == f"{(9 / 65) / (55 / 75):.2f} (0.00 to >1,000)"


def test_a_step_against_the_order_is_not_called_unclear():
    rng = np.random.default_rng(1)
    grades = pd.DataFrame(
        {"k": np.repeat([0, 1, 2], 60), "y": np.repeat([1, 0, 4], 60) + rng.normal(size=180)}
    )
    report, _ = analyzed(grades, "y ~ 1", classes="k", order=[0, 1, 2], direction="higher")
    assert "It clearly runs the other way from “k 0” to “k 1”" in report.summary
    assert "does not clearly tell" not in report.summary
    assert "at the covariates" not in report.to_text()


def test_opposite_markers_under_one_direction_get_two_warnings():
    formulas = ["rises ~ 1", "falls ~ 1"]
    report, said = analyzed(
        case("opposite.csv"), formulas, classes="disease", order=["no", "yes"], direction="higher"
    )
    assert len(said) == 2
    assert "direction='auto'" in said[-1]
    assert "NaN" not in report.to_text()


def test_advice_on_chosen_directions_keeps_each_markers_own():
    report, _ = analyzed(case("opposite.csv"), ["rises ~ 1", "falls ~ 1"], classes="disease")
    text = " ".join(report.to_text().split())
    assert text.count("The data chose the direction") == 1
    assert "direction={'rises': 'higher', 'falls': 'lower'}" in text


def test_a_failed_check_is_said_once_and_names_its_marker(study):
    _, said = analyzed(study, ["y ~ 1", "z ~ 1"], classes="ill", model="marginal")
    (failure,) = [text for text in said if "does not fit" in text]
    assert "does not fit 'y'" in failure


def test_na_among_numbered_classes_is_not_taken_for_a_label(study, tmp_path):
    study["ill"] = study["ill"].astype("Int64").mask(study.index == 0)
    study.to_csv(tmp_path / "study.csv", index=False, na_rep="NA")
    _, said = analyzed(tmp_path / "study.csv", "z ~ 1", classes="ill", inference="none")
    assert [text.split(" for ")[0] for text in said] == ["Dropped 1 row of 200"]


def test_letters_that_no_font_has_get_one_warning(study):
    study["ill"] = study["ill"].map({0: "well \U00050000", 1: "ill \U00050001"})
    order = list(study["ill"].unique())
    report, _ = analyzed(study, "z ~ 1", classes="ill", order=order, inference="none")
    with pytest.warns(clusroc.ClusrocWarning) as caught:
        report._repr_html_()
    assert {str(warning.message) for warning in caught} == {
        "The figures' font lacks some letters, which show as boxes."
    }


def test_the_end_of_the_scale_does_not_look_like_a_cutoff():
    units = units_of("log(x + 1)", ["x"])
    assert units.restore(np.array([-np.inf, 0, np.log(5)])) == pytest.approx([-np.inf, 0, 4])


def test_an_interval_that_includes_chance_is_given_as_the_reason(study):
    study["noise"] = np.tile(study["z"][:100], 2)
    report, _ = analyzed(study, "noise ~ 1", classes="ill", direction="higher")
    assert "The interval includes chance, so this study does not show" in report.summary


def test_ties_are_not_put_down_to_chance():
    report, _ = analyzed(case("tied-best.csv"), "score ~ 1", classes="disease")
    assert "the value 1, and the study is too small to show whether that matters" in report.summary


def test_the_advice_on_psa_mends_its_misfit_and_leaves_the_auc():
    psa = real_study("psa.csv")
    keywords = {"classes": "status", "clusters": "id", "inference": "none"}
    misfit, (said,) = analyzed(psa, "log(marker1) ~ age", **keywords)
    assert "Try spread='age'" in said
    mended, said = analyzed(psa, "log(marker1) ~ age", spread="age", **keywords)
    assert not said
    assert all("(AUC) is 0.84," in report.summary for report in (misfit, mended))
