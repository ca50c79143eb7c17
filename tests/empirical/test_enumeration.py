"""Every counting measure, and its variance, against plain enumeration."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clusroc import empirical
from clusroc.accuracy import counting as _counting
from tests.empirical import enumeration as plain
from tests.empirical.enumeration import CREDITS, close_to, quiet, tied_samples

pytestmark = quiet
tie_rules = st.sampled_from(list(CREDITS))


def expected(classes, marker, clusters, order, credit):
    kept = np.isin(classes, order)
    estimate, influence = plain.estimate_and_influence(classes[kept], marker[kept], order, credit)
    variance = plain.variance(influence, classes[kept], None if clusters is None else clusters[kept])
    return close_to([estimate, variance])


def rows(table):
    return [[estimate, se**2] for estimate, se in zip(table.estimate, table.se, strict=True)]


@settings(max_examples=100)
@given(tied_samples(n_classes=(2, 5)), tie_rules)
def test_hum_in_a_given_order(sample, ties):
    classes, marker, clusters, order = sample
    result = empirical.hum(classes, marker, order=order, clusters=clusters, ties=ties)
    assert [result.estimate, result.se**2] == expected(*sample, CREDITS[ties])


@given(tied_samples(n_classes=(6, 8), sizes=(2, 2)), tie_rules)
def test_hum_of_many_classes(sample, ties):
    classes, marker, clusters, order = sample
    result = empirical.hum(classes, marker, order=order, clusters=clusters, ties=ties)
    assert [result.estimate, result.se**2] == expected(*sample, CREDITS[ties])


@given(tied_samples(n_classes=(2, 5), sizes=(1, 3)), tie_rules)
def test_the_best_order_is_the_best_of_all(sample, ties):
    classes, marker, clusters, _ = sample
    result = empirical.hum(classes, marker, clusters=clusters, ties=ties)
    assert result.estimate == close_to(plain.best_credit(classes, marker, CREDITS[ties]))
    assert [result.estimate, result.se**2] == expected(
        classes, marker, clusters, result.class_order, CREDITS[ties]
    )


@pytest.mark.parametrize("n_classes", range(2, 9))
def test_all_orders_in_small_batches(n_classes, monkeypatch):
    monkeypatch.setattr(_counting, "_BATCH_CELLS", 20)
    generator = np.random.default_rng(n_classes)
    groups = generator.integers(3, size=(n_classes, 2))
    counts = np.array([np.bincount(group, minlength=3) for group in groups], dtype=float)
    orders, scores = _counting.all_orders(counts, "split")
    assert scores.sum() == close_to(1)
    for row in generator.choice(len(orders), 20, p=scores):
        assert scores[row] == close_to(plain.mean_credit(groups[orders[row]].tolist(), plain.split))


@given(tied_samples(n_classes=(3, 3)))
def test_ecdf_vus(sample):
    classes, marker, clusters, order = sample
    result = empirical.vus(classes, marker, order=order, clusters=clusters, method="ecdf")
    assert [result.estimate, result.se**2] == expected(*sample, plain.ecdf)


@given(tied_samples(n_classes=(3, 3)))
def test_umbrella_volumes(sample):
    classes, marker, clusters, order = sample
    table = empirical.umbrella_volumes(classes, marker, order=order, clusters=clusters)
    assert rows(table) == [expected(*sample, plain.peak), expected(*sample, plain.trough)]


@given(tied_samples(n_classes=(3, 4)), st.integers(2, 3), tie_rules)
def test_subsets(sample, size, ties):
    classes, marker, clusters, order = sample
    table = empirical.hum_subsets(classes, marker, size, order=order, clusters=clusters, ties=ties)
    subsets = list(combinations(order, size))
    assert list(table.estimate.index) == [" < ".join(map(str, subset)) for subset in subsets]
    assert rows(table) == [expected(classes, marker, clusters, subset, CREDITS[ties]) for subset in subsets]


@given(tied_samples(), tie_rules)
def test_one_against_the_rest(sample, ties):
    classes, marker, clusters, order = sample
    table = empirical.one_vs_rest_auc(classes, marker, clusters=clusters, ties=ties)
    assert rows(table) == [
        expected(classes == label, marker, clusters, [False, True], CREDITS[ties]) for label in sorted(order)
    ]


@given(tied_samples(sizes=(2, 4), n_markers=2), tie_rules)
def test_paired_difference(sample, ties):
    classes, a, b, clusters, order = sample
    result = empirical.compare(classes, a, b, order=order, clusters=clusters, ties=ties)
    (first, u), (second, v) = (plain.estimate_and_influence(classes, x, order, CREDITS[ties]) for x in (a, b))
    assert [result.estimate, result.se**2] == close_to(
        [first - second, plain.variance(u - v, classes, clusters)]
    )


@given(tied_samples(n_classes=(2, 2), sizes=(1, 8)))
def test_curve_has_a_point_per_value_and_the_auc_as_its_area(sample):
    classes, marker, _, order = sample
    curve = empirical.roc_curve(classes, marker, order=order).to_frame()
    low, high = plain.groups_of(classes, marker, order)
    cuts = np.unique(marker)
    assert list(curve["threshold"][1:]) == list(cuts)
    assert list(curve["sensitivity"]) == close_to([1, *(np.mean(high > cut) for cut in cuts)])
    assert list(curve["specificity"]) == close_to([0, *(np.mean(low <= cut) for cut in cuts)])
    area = np.trapezoid(curve["sensitivity"], curve["specificity"])
    assert area == close_to(plain.mean_credit([low, high], plain.split))


@given(tied_samples(n_classes=(3, 3), sizes=(1, 6)))
def test_surface_has_the_vus_as_its_volume(sample):
    classes, marker, _, order = sample
    # Jumps lie on multiples of 1/60, so the odd nodes of this grid are midpoints of cells without one.
    surface = empirical.roc_surface(classes, marker, order=order, step=1 / 120).to_frame()
    volume = surface["tcf2"].to_numpy().reshape(121, 121)[1::2, 1::2].mean()
    vus = plain.mean_credit(plain.groups_of(classes, marker, order), plain.split)
    assert volume == pytest.approx(vus, abs=5e-4)


def merits(first, second, third):
    distance = (1 - first) ** 2 + (1 - second) ** 2 + (1 - third) ** 2
    return np.array([first + second + third, -distance, first * second * third])


def assert_best_thresholds(classes, marker, order):
    low, middle, high = map(np.array, plain.groups_of(classes, marker, order))

    def fractions(lower, upper):  # NaN is the cut below every value
        at_most = [[np.mean(group <= cut) for cut in (lower, upper)] for group in (low, middle, high)]
        return at_most[0][0], at_most[1][1] - at_most[1][0], 1 - at_most[2][1]

    cuts = [np.nan, *np.unique(marker)]
    tried = [merits(*fractions(lower, upper)) for at, lower in enumerate(cuts) for upper in cuts[at:]]
    found = empirical.optimal_thresholds(classes, marker, order=order).to_frame()
    for criterion, row in enumerate(found.itertuples()):
        assert [row.tcf1, row.tcf2, row.tcf3] == close_to(list(fractions(row.threshold1, row.threshold2)))
        assert merits(row.tcf1, row.tcf2, row.tcf3)[criterion] == close_to(np.max(tried, axis=0)[criterion])


@given(tied_samples(n_classes=(3, 3), sizes=(1, 6)))
def test_thresholds_with_heavy_ties(sample):
    classes, marker, _, order = sample
    assert_best_thresholds(classes, marker, order)


@given(st.integers(0, 2**32), st.sampled_from([1, 0, -1, 3]))
def test_thresholds_among_many_values(seed, slope):
    classes = np.arange(30) % 3
    marker = np.round(3 * (slope * classes + np.random.default_rng(seed).normal(size=30)))
    assert_best_thresholds(classes, marker, [0, 1, 2])


@given(st.integers(0, 2**32), st.integers(2, 6), st.sampled_from([1, 0, -1, 3]))
def test_thresholds_of_any_number_of_classes(seed, n_classes, slope):
    classes = np.arange(4 * n_classes) % n_classes
    marker = slope * classes + np.random.default_rng(seed).normal(size=len(classes))
    marker = np.round((18 - 2 * n_classes) * marker / np.ptp(marker))
    cuts = np.array(list(combinations_with_replacement([-np.inf, *np.unique(marker)], n_classes - 1)))
    right = (marker[:, None] > cuts[:, None]).sum(axis=-1) == classes
    tcfs = right.reshape(len(cuts), 4, n_classes).mean(axis=1)
    found = empirical.optimal_thresholds(classes, marker, order=range(n_classes)).to_frame()
    for row, merit in enumerate([tcfs.sum(axis=1), -((1 - tcfs) ** 2).sum(axis=1), tcfs.prod(axis=1)]):
        # Among equals, the lowest first threshold and then the highest of each later one.
        best = max(np.flatnonzero(merit == merit.max()), key=lambda at: (-cuts[at, 0], *cuts[at, 1:]))
        assert list(found.iloc[row, 1:]) == [*cuts[best], *tcfs[best]]
