"""Plans without a pilot, against the textbook formulas."""

import numpy as np
import pytest
from scipy import stats

import clusroc
from clusroc import InputError
from clusroc.planning.stated import tetrachoric_correlation

Z = stats.norm.ppf(0.975)


def only_row(**keywords):
    return clusroc.plan(n_studies=100, rng=0, **keywords).to_frame().iloc[0]


@pytest.mark.parametrize(
    ("clusters", "design_effect"),
    [
        ({"cluster_size": 1}, 1),
        ({"cluster_size": 5, "icc": 0.3, "one_class_per_cluster": True}, 1 + 4 * 0.3),
        # Unequal sizes: the mean size becomes m(1 + CV²).
        ({"cluster_size": 5, "cluster_size_sd": 4, "icc": 0.3, "one_class_per_cluster": True}, 1 + 7.2 * 0.3),
        ({"cluster_size": 1.5, "icc": 0.6, "one_class_per_cluster": True}, 1 + (2.5 / 1.5 - 1) * 0.6),
        # A case shares a cluster of 11 with 10 × 0.4 other cases.
        ({"cluster_size": 11, "icc": 0.2}, 1 + 4 * 0.2),
    ],
)
def test_a_sensitivity_has_the_binomial_width_with_a_design_effect(clusters, design_effect):
    row = only_row(measure="sensitivity", expected=0.8, prevalence=0.4, n_clusters=600, **clusters)
    n_cases = 0.4 * 600 * clusters["cluster_size"]
    assert row["sensitivity"] == 0.8
    assert row["width"] == pytest.approx(2 * Z * np.sqrt(0.8 * 0.2 * design_effect / n_cases), rel=0.04)


def test_a_search_finds_the_textbook_size_for_a_specificity():
    result = clusroc.plan(
        measure="specificity", expected=0.9, prevalence=0.2, width=0.06, n_studies=50, rng=0
    )
    assert result.recommended["n"] == pytest.approx(Z**2 * 0.9 * 0.1 / 0.03**2 / 0.8, rel=0.08)
    assert result.size_range is None


def test_an_auc_has_the_binormal_width():
    # Each placement has the variance Φ_2(z, z; ½) − AUC², where Φ(z) is the AUC.
    z = stats.norm.ppf(0.85)
    placement_variance = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]).cdf([z, z]) - 0.85**2
    width = 2 * Z * np.sqrt(placement_variance * (1 / 150 + 1 / 350))
    assert only_row(expected=0.85, prevalence=0.3, n_clusters=500)["width"] == pytest.approx(width, rel=0.04)
    alike = {"cluster_size": 3, "icc": 0.999, "one_class_per_cluster": True}
    repeated = only_row(expected=0.85, prevalence=0.3, n_clusters=500, **alike)
    assert repeated["width"] == pytest.approx(width, rel=0.05)


def test_three_classes_have_the_expected_vus():
    row = only_row(expected=0.6, prevalence=[0.5, 0.3, 0.2], n_clusters=2000)
    assert row["vus"] == 0.6
    assert row["coverage"] > 0.88


def test_a_search_finds_the_size_for_two_paired_sensitivities():
    variance = 0.9 * 0.1 + 0.8 * 0.2 - 2 * 0.4 * np.sqrt(0.9 * 0.1 * 0.8 * 0.2)
    n_cases = (Z + stats.norm.ppf(0.8)) ** 2 * variance / 0.1**2
    stated = {"measure": "sensitivity", "correlation": 0.4, "prevalence": 0.5, "power": 0.8, "rng": 0}
    result = clusroc.plan(expected=0.8, against=0.9, n_studies=300, **stated)
    assert result.recommended["n"] == pytest.approx(2 * n_cases, rel=0.15)
    assert "below 0" in result.summary


@pytest.mark.parametrize(("rates", "phi"), [((0.5, 0.5), 0.3), ((0.9, 0.75), 0.45), ((0.97, 0.97), 0.9)])
def test_the_tetrachoric_correlation_gives_back_phi(rates, phi):
    r = tetrachoric_correlation(rates, phi, "icc")
    both = stats.multivariate_normal([0, 0], [[1, r], [r, 1]]).cdf(stats.norm.ppf(rates))
    sds = np.sqrt([rate * (1 - rate) for rate in rates])
    assert (both - np.prod(rates)) / sds.prod() == pytest.approx(phi, abs=1e-3)


def test_means_give_the_rate_at_a_threshold():
    row = only_row(means=(0, 2), sigma_c=0.6, sigma=0.8, measure="specificity", threshold=1, n_clusters=30)
    assert row["specificity"] == pytest.approx(stats.norm.cdf(1))


def test_a_plan_answers_first_and_ends_in_the_protocol(tmp_path):
    result = clusroc.plan(
        expected=0.85, prevalence=0.3, cluster_size=4, icc=0.2, width=0.2, n_studies=20, rng=3
    )
    n_clusters = result.recommended["n_clusters"]
    assert result.summary.startswith(f"Recruit {n_clusters} clusters of 4")
    for fact in (f"{n_clusters} clusters", "0.85", "30%", "intraclass correlation of 0.2", "seed 3"):
        assert fact in result.protocol
    assert " ".join(repr(result).split()).endswith(result.protocol)
    assert result.protocol in clusroc.report(result).methods


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prevalence": None}, "give the prevalence"),
        ({"expected": 85}, "expected must lie"),
        ({"expected": 0.3}, "worse than chance"),
        ({"cluster_size": 5}, "intraclass correlation"),
        ({"icc": 0.2}, "mean size"),
        ({"icc": 1.2, "cluster_size": 5}, "icc must be"),
        ({"icc": 0.2, "cluster_size": 5, "cluster_size_sd": -1}, "from 0 up"),
        ({"cluster_size": 1, "cluster_size_sd": 2}, "mean of 1"),
        ({"cluster_size": "pilot"}, "one or more numbers"),
        ({"against": 0.8}, "correlation of the two"),
        ({"against": 0.5, "correlation": 0.9, "measure": "sensitivity"}, "cannot have a correlation"),
        ({"threshold": 3}, "is for a rate"),
        ({"measure": "sensitivity", "model": "mixed"}, "counted here"),
        ({"measure": "sensitivity", "prevalence": [0.2, 0.3, 0.5]}, "two classes"),
        ({"power": 0.8, "null": 0.9}, "No study can show"),
        ({"n_clusters": "auto"}, "needs a goal"),
        ({"width": 0.0001}, "limit"),
        ({"null": 0.6, "null_vus": 0.6}, "two names"),
        ({"sigma": 1}, "does not go with"),
    ],
    ids=str,
)
def test_bad_expectations(keywords, message):
    with pytest.raises(InputError, match=message):
        clusroc.plan(**{"expected": 0.85, "prevalence": 0.3, "n_studies": 2, "rng": 0} | keywords)
