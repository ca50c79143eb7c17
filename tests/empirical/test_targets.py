"""Target thresholds, the band and the partial AUC, against searches and binormal theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical.enumeration import close_to, groups_of, quiet, tied_samples

CLASSES = np.repeat([0, 1], 4000)
# The quantiles of two normal distributions, so that the sample has no noise of its own.
MARKER = np.tile(stats.norm.ppf((np.arange(4000) + 0.5) / 4000), 2) + 1.5 * CLASSES
TARGETS = st.sampled_from([0.2, 0.5, 0.6, 0.95])


def se_at(target):
    """Of one rate where the other is fixed (Greenhouse and Mantel's formula)."""
    cut = stats.norm.ppf(target)
    free, slope = stats.norm.cdf(1.5 - cut), stats.norm.pdf(1.5 - cut) / stats.norm.pdf(cut)
    return np.sqrt((free * (1 - free) + slope**2 * target * (1 - target)) / 4000)


def half_width(frame):
    return ((frame["ci_high"] - frame["ci_low"]) / 2 / 1.96).to_numpy()


@quiet
@given(tied_samples(n_classes=(2, 2), sizes=(2, 10)), TARGETS, TARGETS)
def test_no_other_threshold_does_better(sample, sensitivity, specificity):
    classes, marker, clusters, order = sample
    low, high = map(np.array, groups_of(classes, marker, order))
    tried = np.array([(1, 0), *((np.mean(high > cut), np.mean(low <= cut)) for cut in np.unique(marker))])
    out, within = tried[tried[:, 0] >= sensitivity][-1], tried[tried[:, 1] >= specificity][0]
    grey = max((len(high) * (out[0] - within[0]) + len(low) * (within[1] - out[1])) / len(marker), 0)
    found = empirical.target_thresholds(
        classes, marker, sensitivity=sensitivity, specificity=specificity, order=order, clusters=clusters
    )
    assert list(found.to_frame()["estimate"]) == close_to([*out, *within, grey])


def test_the_limits_allow_for_the_estimated_threshold():
    found = empirical.target_thresholds(CLASSES, MARKER, sensitivity=0.95, specificity=0.9, prevalence=0.2)
    out, within = se_at(0.95), se_at(0.9)
    assert half_width(found.to_frame())[1:3] == pytest.approx([out, within], rel=0.03)
    quantile_se = np.sqrt(np.array([0.95 * 0.05, 0.9 * 0.1]) / 4000) / stats.norm.pdf(
        stats.norm.ppf([0.95, 0.9])
    )
    assert half_width(found.thresholds) == pytest.approx(quantile_se, rel=0.03)
    band = empirical.roc_curve(CLASSES, MARKER, order=[0, 1]).band([0.5, 0.9])
    assert half_width(band) == pytest.approx([se_at(0.5), within], rel=0.03)


@pytest.mark.parametrize("prevalence", [None, 0.2])
def test_the_grey_zones_limits_match_its_spread_over_studies(prevalence):
    generator, shares = np.random.default_rng(1), []
    for _ in range(600):
        ill = generator.binomial(8000, 0.5)
        low, high = generator.normal(size=8000 - ill), generator.normal(1.5, size=ill)
        out, within = np.quantile(high, 0.05), np.quantile(low, 0.9)
        grey = [np.mean((out < group) & (group <= within)) for group in (low, high)]
        shares.append(np.average(grey, weights=[8000 - ill, ill] if prevalence is None else [0.8, 0.2]))
    found = empirical.target_thresholds(
        CLASSES, MARKER, sensitivity=0.95, specificity=0.9, prevalence=prevalence
    )
    assert half_width(found.to_frame())[-1] == pytest.approx(np.std(shares), rel=0.1)


def test_a_target_between_two_grades_gets_the_rates_of_both():
    classes, grades = CLASSES[::10], np.digitize(MARKER[::10], [0, stats.norm.ppf(0.9), 2.2])
    found = empirical.target_thresholds(classes, grades, specificity=0.895)
    assert list(found.thresholds.loc["rule in", ["ci_low", "ci_high"]]) == [1, 2]
    _, _, _, low, high = found.to_frame().iloc[0]
    assert low < np.mean(grades[classes == 1] > 2) - 0.04 < np.mean(grades[classes == 1] > 1) + 0.04 < high


def test_copies_within_a_cluster_add_nothing():
    classes, marker = CLASSES[::20], MARKER[::20]
    plain = empirical.roc_curve(classes, marker, clusters=range(400)).band(0.8)
    copied = empirical.roc_curve(classes.repeat(5), marker.repeat(5), clusters=np.arange(2000) // 5).band(0.8)
    assert copied.to_numpy() == pytest.approx(plain.to_numpy())


def test_a_falling_marker_mirrors_the_thresholds():
    rising = empirical.target_thresholds(CLASSES, MARKER, sensitivity=0.9).thresholds.iloc[0]
    falling = empirical.target_thresholds(
        CLASSES, -MARKER, sensitivity=0.9, direction="lower"
    ).thresholds.iloc[0]
    assert list(falling[["threshold", "ci_low", "ci_high"]]) == list(
        -rising[["threshold", "ci_high", "ci_low"]]
    )


def test_a_target_beyond_the_sample_leaves_the_interval_open():
    with pytest.warns(ClusrocWarning, match="too small to show"):
        found = empirical.target_thresholds(CLASSES[::200], MARKER[::200], sensitivity=0.99, specificity=0.99)
    assert (found.thresholds.at["rule out", "ci_low"], found.thresholds.at["rule in", "ci_high"]) == (
        -np.inf,
        np.inf,
    )


def test_targets_that_one_threshold_meets_leave_no_grey_zone():
    assert "There is no grey zone" in repr(
        empirical.target_thresholds(CLASSES, MARKER, sensitivity=0.6, specificity=0.6)
    )


def test_the_band_follows_a_diagonal_step_and_can_be_drawn():
    curve = empirical.roc_curve(CLASSES, MARKER.round(), order=[0, 1])
    points, band = curve.to_frame(), curve.band()
    drawn = np.interp(band["specificity"], points["specificity"], points["sensitivity"])
    assert band["sensitivity"].to_numpy() == pytest.approx(drawn)
    [shade] = curve.plot(band=True).collections
    assert shade.get_paths()[0].vertices[:, 1].min() == band["ci_low"].min()


@quiet
@given(tied_samples(n_classes=(2, 2), sizes=(2, 6)), TARGETS)
def test_partial_areas_add_up_to_the_auc(sample, split):
    classes, marker, clusters, order = sample
    options = {"order": order, "clusters": clusters, "small_sample": False}
    auc, whole = (
        empirical.auc(classes, marker, **options),
        empirical.partial_auc(classes, marker, specificity=(0, 1), **options),
    )
    assert [whole.estimate, whole.se, whole.standardized.estimate] == close_to(
        [auc.estimate, auc.se, auc.estimate]
    )
    for rate in ("specificity", "sensitivity"):
        parts = [
            empirical.partial_auc(classes, marker, **{rate: ends}, **options)
            for ends in ((0, split), (split, 1))
        ]
        assert sum(map(float, parts)) == close_to(auc.estimate)


@quiet
def test_mcclishs_form_runs_from_a_half_to_one():
    useless, perfect = (empirical.partial_auc(CLASSES[::200], marker) for marker in (np.ones(40), range(40)))
    assert (useless.estimate, useless.standardized.estimate) == pytest.approx((0.005, 0.5))
    assert (perfect.estimate, perfect.standardized.estimate) == pytest.approx((0.1, 1))
    assert perfect.conf_int() == pytest.approx((0.1 * 0.025 ** (1 / 20), 0.1))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (empirical.target_thresholds, {}, "Give a target"),
        (empirical.target_thresholds, {"sensitivity": 95}, "sensitivity must lie"),
        (empirical.target_thresholds, {"sensitivity": 0.9, "prevalence": 0.1}, "only the grey zone"),
        (empirical.partial_auc, {"specificity": (90, 100)}, "within 0 and 1"),
        (empirical.partial_auc, {"specificity": 0.9}, "2 finite numbers"),
        (empirical.partial_auc, {"specificity": (0.8, 1), "sensitivity": (0.8, 1)}, "not both"),
    ],
)
def test_bad_requests(function, options, message):
    with pytest.raises(InputError, match=message):
        function(CLASSES, MARKER, **options)
