"""Calls that run, but whose result would mislead without a word of warning."""

import numpy as np
import pytest

import clusroc
from clusroc import ClusrocWarning, empirical
from tests.studies import any_warnings, fit_any, fit_real, with_classes
from tests.support import case

POSITIVE = "counts as the diseased one"


def says(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture
def falling():
    study = with_classes(2)
    return study.assign(y=-study["y"], status=study["stage"].map({1: "well", 2: "ill"}))


def test_an_inferred_order_names_the_class_that_counts_as_diseased(falling):
    with any_warnings():
        fit = clusroc.fit("y ~ 1", falling, classes="stage")
        counted = empirical.operating_point(falling["stage"].map({1: "a", 2: "b"}), falling["y"], 0)
    results = [
        fit.operating_point(),
        fit.evaluate(),
        fit.target_thresholds(sensitivity=0.9),
        fit.roc_curve(),
        fit.adjusted_roc(),
    ]
    for result in results:
        assert says(result, f"1 the last class, so it {POSITIVE}")
    assert says(counted, f"'a' the last class, so it {POSITIVE}")
    with pytest.warns(ClusrocWarning, match=POSITIVE):
        fit.rule(sensitivity=0.9)


def test_labels_that_say_who_is_diseased_need_no_such_remark(falling):
    fit = clusroc.fit("y ~ 1", falling, classes="status")
    assert fit.class_order == ("well", "ill")
    assert not says(fit.operating_point(), POSITIVE)


def test_a_plan_warns_of_a_pilot_that_failed_its_check():
    with any_warnings():
        pilot = clusroc.fit("y ~ 1", case("stage-changes.csv"), classes="stage", clusters="patient")
    with pytest.warns(ClusrocWarning, match="The pilot failed its check"):
        clusroc.plan(pilot, n_clusters=10, cluster_size=10, n_studies=2, rng=0)


def test_a_comparison_says_when_rows_were_not_paired_or_only_one_fit_has_weights(falling):
    options = {"classes": "stage", "order": [2, 1], "model": "marginal"}
    fit = clusroc.fit("y ~ 1", falling, **options)
    renumbered = clusroc.fit("y ~ 1", falling[1:].reset_index(), **options)
    assert says(clusroc.compare(fit, renumbered), "cannot be matched")
    assert not clusroc.compare(fit, renumbered, paired=False).notes
    weighted = clusroc.fit("y ~ 1", falling.assign(w=falling["cluster"]), sample_weights="w", **options)
    with pytest.warns(ClusrocWarning, match="Only one fit has sampling weights"):
        clusroc.compare(fit, weighted)


def test_a_limit_on_the_scale_of_the_column_rather_than_its_logarithm_warns():
    study = with_classes(2).assign(y=lambda frame: np.exp(frame["y"]).clip(0.5))
    with pytest.warns(ClusrocWarning, match="looks like a limit of 'y' itself"):
        fit_any(study, "log(y) ~ x", limits=(0.5, None))
    assert not says(fit_any(study, "log(y) ~ x", limits=(np.log(0.5), None)), "looks like a limit")


def test_an_optimum_that_jumps_between_refits_is_named():
    with any_warnings():
        fit, _ = fit_real("heart_valve.csv", model="ranks")
        assert not says(fit.operating_point(fixed=True), "the refits jump")
        result = fit.tcfs("GYI")
    assert says(result, "the refits jump")
    assert says(result, "never calls class 2")


def test_a_misspelt_keyword_is_named(falling):
    with pytest.raises(TypeError, match=r"no argument 'n_boots' here.*Did you mean 'n_boot'"):
        clusroc.fit("y ~ 1", falling, classes="status").operating_point(n_boots=10)
