"""Studies of one class, and tests of non-inferiority."""

import numpy as np
import pytest
from scipy import optimize, stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.support import case, real_study, reference

A = np.repeat([1, 1, 0, 0], [70, 4, 6, 20])
B = np.repeat([1, 0, 1, 0], [70, 4, 6, 20])


def test_two_scans_of_healthy_glands_match_survey():
    expected = reference("peers")["one_class"]["parathyroid"]
    options = {"data": real_study("parathyroid.csv"), "clusters": "patient", "small_sample": False}
    tests = [expected["a"], expected["b"]]
    points = [empirical.operating_point(None, test, **options) for test in tests]
    results = [*points, empirical.compare_operating_points(None, *tests, **options)]
    assert [one.estimate.item() for one in results] == pytest.approx(expected["rate_a_rate_b_difference"])
    assert [one.se.item() for one in results] == pytest.approx(expected["their_se"])
    assert "51 observations in 21 clusters" in results[2].present().summary[0]


@pytest.mark.parametrize(
    ("label", "measure", "rate"),
    [
        (0, "specificity", 0.26),
        ("Healthy", "specificity", 0.26),
        ("yes", "sensitivity", 0.74),
        (True, "sensitivity", 0.74),
        ("gland", "share_positive", 0.74),
    ],
)
def test_the_label_says_which_rate_one_class_gives(label, measure, rate):
    with pytest.warns(ClusrocWarning, match="Every subject is of class"):
        point = empirical.operating_point([label] * 100, A)
    assert point.estimate[measure].item() == pytest.approx(rate)


def test_order_names_the_one_class():
    point = empirical.operating_point(["b"] * 3, [5, 6, 7], 4, order=["a", "b"])
    assert point.conf_int().loc["sensitivity"].iloc[0].tolist() == pytest.approx([0.025 ** (1 / 3), 1])
    assert "sensitivity of marker is 1.00 (95% CI 0.29 to 1.00)" in point.present().summary[0]
    for options in [{"order": ["a", "c"]}, {"direction": "auto"}, {"prevalence": 0.1}]:
        with pytest.raises(InputError, match=r"[Oo]ne class"):
            empirical.operating_point(["b"] * 3, [5, 6, 7], 4, **options)


def test_paired_rates_take_tangos_score_test():
    def deviance(only_b):  # under the hypothesis that a's rate is 0.1 below b's
        return -(4 * np.log(only_b - 0.1) + 6 * np.log(only_b) + 90 * np.log(1.1 - 2 * only_b))

    only_b = optimize.minimize_scalar(deviance, bounds=(0.1, 0.5), options={"xatol": 1e-10}).x
    z = (-0.02 + 0.1) / np.sqrt((2 * only_b - 0.1 - 0.1**2) / 99)
    alone = empirical.compare_operating_points(None, A, B, margin=0.1)
    assert alone.p_noninferiority.item() == pytest.approx(stats.norm.sf(z), rel=1e-5)
    both = empirical.compare_operating_points([1] * 100 + [0] * 100, [*A, *1 - A], [*B, *1 - B], margin=0.1)
    assert both.p_noninferiority[["sensitivity", "specificity"]].tolist() == pytest.approx(
        [stats.norm.sf(z)] * 2, rel=1e-5
    )
    assert both.p_noninferiority[["ppv", "lr_positive"]].isna().all()
    assert "marker_a is non-inferior" in both.present().summary[1]


@pytest.mark.filterwarnings("ignore:Some rows have no test")
def test_a_few_agreements_do_not_show_noninferiority():
    result = empirical.compare_operating_points(None, A[::10], A[::10], margin=0.1)
    assert result.p_noninferiority.item() > 0.1


def test_the_margin_of_two_aucs_agrees_with_their_interval():
    options = {"data": case("opposite.csv"), "order": ["no", "yes"], "direction": ("higher", "lower")}
    plain = empirical.compare("disease", "rises", "falls", **options)
    assert plain.p_noninferiority is None
    assert "p_noninferiority" not in plain.to_frame()
    at_limit = empirical.compare("disease", "rises", "falls", margin=-plain.conf_int()[0], **options)
    assert at_limit.to_frame()["p_noninferiority"].item() == pytest.approx(0.025)
    assert at_limit.p_value == plain.p_value
    for margin, verdict in [(0.1, "rises is not shown to be"), (0.2, "rises is non-inferior")]:
        result = empirical.compare("disease", "rises", "falls", margin=margin, **options)
        assert verdict in result.present().summary[0]
    with pytest.raises(InputError, match="margin must"):
        empirical.compare("disease", "rises", "falls", margin=5, **options)


def test_the_margin_of_separate_samples():
    data = case("opposite.csv")
    a = empirical.auc("disease", "rises", data=data[::2], order=["no", "yes"])
    b = empirical.auc("disease", "rises", data=data[1::2], order=["no", "yes"])
    expected = stats.norm.sf((a.estimate - b.estimate + 0.1) / np.hypot(a.se, b.se))
    assert empirical.compare_unpaired(a, b, margin=0.1).p_noninferiority == pytest.approx(expected)
