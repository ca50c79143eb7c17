"""PSI and weight of evidence."""

from math import log

import numpy as np
import pandas as pd
import pytest
from scipy.stats import entropy

from clusroc import ClusrocWarning, InputError, multiclass

TRAINING, VALIDATION = [2000, 1668, 1967], [830, 725, 860]
OUTCOME = ["good"] * 6 + ["bad"] * 4 + ["unsure"] * 2
HOME = ["own"] * 4 + ["rent"] * 2 + ["own"] + ["rent"] * 3 + ["own"] * 2


def divergence(first, second):
    return entropy(first, second) + entropy(second, first)


def test_the_published_psi_from_counts_labelled_counts_and_subjects():
    assert round(multiclass.psi(TRAINING, VALIDATION, counts=True).estimate, 5) == 0.00056
    labelled = dict(zip("abc", TRAINING, strict=True)), pd.Series(VALIDATION, list("abc"))[::-1]
    subjects = np.repeat(list("abc"), TRAINING), np.repeat(list("abc"), VALIDATION)
    for result in (multiclass.psi(*labelled, counts=True), multiclass.psi(*subjects)):
        assert float(result) == pytest.approx(divergence(TRAINING, VALIDATION))
        assert result.to_frame().set_index("category")["n_actual"].to_dict() == labelled[1].to_dict()


def test_measurements_are_cut_at_the_deciles_of_the_first_sample():
    result = multiclass.psi(np.arange(100), np.r_[-np.inf, np.arange(100), 500, np.inf])
    assert result.estimate == pytest.approx(divergence([10] * 10, [11, *[10] * 8, 12]))
    assert "10 bins" in result.notes[0]


def test_bins_are_closed_on_the_right_and_a_heavy_top_value_keeps_one():
    assert multiclass.psi([1, 2, 3], [2, 3, 3], bins=[2]).to_frame()["n_expected"].tolist() == [2, 1]
    assert multiclass.psi([1, *[5] * 9], [1, 5], bins=4).to_frame()["n_expected"].tolist() == [1, 9]


def test_an_empty_category_is_infinite_unless_smoothed_and_one_that_both_lack_adds_nothing():
    with pytest.warns(ClusrocWarning, match="Category c is empty"):
        assert multiclass.psi(list("aab"), list("abc")).estimate == np.inf
    smoothed = multiclass.psi([2, 1, 0, 0], [1, 1, 1, 0], counts=True, smoothing=0.5)
    assert smoothed.estimate == pytest.approx(divergence([2.5, 1.5, 0.5], [1.5] * 3))


def test_missing_values_are_dropped_refused_or_a_category():
    samples = [1, 1, 2, None], [1, 2, None, None]
    with pytest.warns(ClusrocWarning, match="Dropped"):
        assert multiclass.psi(*samples).estimate == pytest.approx(divergence([2, 1], [1, 1]))
    assert multiclass.psi(*samples, missing="category").estimate == pytest.approx(
        divergence([2, 1, 1], [1, 1, 2])
    )
    with pytest.raises(InputError, match="Missing values"):
        multiclass.psi(*samples, missing="raise")


@pytest.mark.parametrize(
    ("actual", "options", "message"),
    [
        (VALIDATION, {}, "counts=True"),
        ([1, 2], {"counts": True}, "differ in length"),
        ([1, -2, 3], {"counts": True}, ">= 0"),
        (VALIDATION, {"counts": True, "bins": 3}, "cannot be binned"),
        (VALIDATION, {"bins": [3, 2]}, "rising"),
        (VALIDATION, {"bins": 2, "smoothing": -1}, "smoothing"),
        (["a"], {"bins": 2}, "numeric"),
        ([], {}, "no rows"),
    ],
)
def test_bad_psi_input_is_refused(actual, options, message):
    with pytest.raises(InputError, match=message):
        multiclass.psi(TRAINING, actual, **options)


def test_weight_of_evidence_by_hand():
    result = multiclass.weight_of_evidence(OUTCOME, HOME, good="good", bad="bad")
    assert result.estimate.to_dict() == pytest.approx(
        {"own": log(4 / 6 / (1 / 4)), "rent": log(2 / 6 / (3 / 4))}
    )
    assert result.information_value == pytest.approx(divergence([4, 2], [1, 3]))
    assert "'unsure' is neither" in repr(result)
    assert multiclass.weight_of_evidence(OUTCOME, HOME, good="good").estimate["own"] == pytest.approx(
        log(4 / 3)
    )


def test_transform_codes_new_values_and_reports_unknown_ones():
    result = multiclass.weight_of_evidence(OUTCOME, HOME, good=["good", "unsure"])
    with pytest.warns(ClusrocWarning, match="'boat'"):
        coded = result.transform(pd.Series(["rent", "boat", None], index=[7, 8, 9], name="home"))
    pd.testing.assert_series_equal(
        coded, pd.Series([log(2 / 8 / (3 / 4)), np.nan, np.nan], index=[7, 8, 9], name="home")
    )


def test_transform_uses_the_fitted_bins_and_the_missing_category():
    age = [20, 50, 60, np.nan, 25, 30, 70, np.nan, np.nan]
    result = multiclass.weight_of_evidence([1] * 4 + [0] * 5, age, good=1, bins=[40], missing="category")
    assert result.transform([40, 99, None]).tolist() == pytest.approx([log(5 / 8), log(5 / 2), log(5 / 8)])


@pytest.mark.parametrize(
    "sides", [{"good": "god"}, {"good": "good", "bad": "good"}, {"good": list(set(OUTCOME))}]
)
def test_good_and_bad_must_be_different_classes(sides):
    with pytest.raises(InputError, match="good"):
        multiclass.weight_of_evidence(OUTCOME, HOME, **sides)


def test_the_se_of_the_psi_is_that_of_repeated_samples():
    expected, actual = np.array([3000, 5000, 2000]), np.array([1000, 1500, 1500])
    generator = np.random.default_rng(0)
    a, b = (generator.multinomial(n.sum(), n / n.sum(), 20_000) / n.sum() for n in (expected, actual))
    simulated = ((a - b) * np.log(a / b)).sum(axis=1)
    result = multiclass.psi(expected, actual, counts=True)
    assert result.se == pytest.approx(simulated.std(), rel=0.02)
    assert result.conf_int() == pytest.approx(np.quantile(simulated, [0.025, 0.975]), rel=0.02)


def test_the_interval_of_the_psi_starts_at_zero_for_like_samples():
    for actual in ([30, 50, 20], [32, 47, 21]):
        result = multiclass.psi([30, 50, 20], actual, counts=True)
        low, high = result.conf_int()
        assert low == 0
        assert high > result.estimate


def test_shares_give_the_psi_no_se():
    result = multiclass.psi([0.3, 0.7], [0.4, 0.6], counts=True)
    assert np.isnan([result.se, *result.conf_int()]).all()
