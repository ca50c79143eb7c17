"""Ordered categorical markers, against the same marker as numbers."""

import numpy as np
import pandas as pd
import pytest

from clusroc import InputError, empirical
from tests.empirical.enumeration import quiet

pytestmark = quiet
NAMES = ["none", "unused", "low", "mid", "high"]
CLASSES = np.arange(90) % 3
CODES = np.array([0, 2, 3, 4])[np.digitize(CLASSES + np.random.default_rng(3).normal(size=90), [0, 1, 2])]
GRADES = pd.Categorical.from_codes(CODES, NAMES, ordered=True)


def test_grades_rank_as_their_codes():
    assert empirical.vus(CLASSES, GRADES).to_frame().equals(empirical.vus(CLASSES, CODES).to_frame())
    assert empirical.compare(CLASSES, GRADES, CODES).estimate == 0
    gappy = pd.Series(GRADES).mask(np.arange(90) < 3)
    ranked = empirical.rank_markers(CLASSES, {"graded": gappy, "coded": CODES})
    assert ranked.estimate["graded"] == empirical.vus(CLASSES[3:], CODES[3:]).estimate


@pytest.mark.parametrize(("direction", "order"), [("higher", [0, 1, 2]), ("lower", [2, 1, 0])])
def test_thresholds_are_grades_that_an_operating_point_takes(direction, order):
    options = {"order": order, "direction": direction}
    graded, coded = (
        empirical.optimal_thresholds(CLASSES, marker, criteria="CtP", n_boot=30, rng=1, **options)
        for marker in (GRADES, CODES)
    )
    names = ["threshold1", "threshold2"]
    best = graded.to_frame().loc[0]
    assert list(best[names]) == [NAMES[int(code)] for code in coded.to_frame().loc[0, names]]
    assert "se_threshold1" not in best
    limits = graded.conf_int().map(NAMES.index)
    assert (limits["ci_low"] <= coded.conf_int()["ci_low"]).all()
    assert (limits["ci_high"] >= coded.conf_int()["ci_high"]).all()
    point = empirical.operating_point(CLASSES, GRADES, best[names], **options)
    assert list(point.estimate["tcf"]) == pytest.approx(list(best[["tcf1", "tcf2", "tcf3"]]))


def test_the_curve_names_the_grades():
    frame = empirical.roc_curve(CLASSES > 0, GRADES).to_frame()
    assert list(frame["threshold"]) == [-np.inf, "none", "low", "mid", "high"]


def test_what_grades_cannot_do():
    with pytest.raises(InputError, match="have no order"):
        empirical.vus(CLASSES, GRADES.as_unordered())
    with pytest.raises(InputError, match="has grades"):
        empirical.vus(CLASSES, GRADES, method="normal")
    with pytest.raises(InputError, match="Did you mean 'mid'"):
        empirical.operating_point(CLASSES, GRADES, ["low", "Mid"])
