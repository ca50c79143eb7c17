"""Every counting measure against plain enumeration, and what floating point does to ties."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clusroc import empirical, multiclass
from clusroc.multiclass import definitions as _definitions
from clusroc.multiclass.hypervolume import many_classes as _many_classes
from clusroc.multiclass.hypervolume import three_classes as _three_classes
from clusroc.multiclass.hypervolume.exact_scores import AssignmentScores
from tests.multiclass import enumeration
from tests.multiclass.enumeration import simulated, table, tied_samples

pytestmark = pytest.mark.filterwarnings("ignore:There is no SE", "ignore:.*perfect separation")
DISTANCES = ["squared", "euclidean"]


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize(("n_classes", "most"), [(2, 6), (3, 5), (4, 3), (5, 2)])
@settings(max_examples=25)
@given(data=st.data())
def test_hum_equals_enumeration(n_classes, most, distance, data):
    classes, rows = data.draw(tied_samples(n_classes, most))
    result = multiclass.hum(classes, table(rows), distance=distance)
    assert result.estimate == close(enumeration.hum(classes, rows, distance))


@given(st.integers(2, 5).flatmap(tied_samples))
def test_pdi_ccp_and_confusion_equal_enumeration(sample):
    classes, rows = sample
    counts, pdi = enumeration.confusion(*sample), multiclass.pdi(classes, table(rows))
    assert pdi.per_class.tolist() == close(enumeration.pdi(*sample))
    assert pdi.estimate == close(np.mean(enumeration.pdi(*sample)))
    assert multiclass.confusion_matrix(classes, table(rows)).to_numpy() == close(counts)
    ccp = multiclass.ccp(classes, table(rows))
    assert ccp.per_class.tolist() == close(np.diag(counts) / counts.sum(axis=1))
    assert ccp.estimate == close(np.trace(counts) / len(classes))
    assert multiclass.mcp(classes, table(rows)).estimate == close(1 - np.trace(counts) / len(classes))


@given(tied_samples(3, 4), st.randoms(use_true_random=False))
def test_nri_equals_enumeration(sample, random):
    classes, after = sample
    before = random.sample(after, len(after))
    gains = np.diag(enumeration.confusion(classes, after) - enumeration.confusion(classes, before))
    result = multiclass.nri(classes, table(before), table(after))
    assert result.per_class.tolist() == close(gains / np.bincount(classes))
    assert result.estimate == close(np.mean(gains / np.bincount(classes)))


@pytest.mark.parametrize("n_classes", [2, 3, 4])
@settings(max_examples=15)
@given(data=st.data())
def test_a_weight_is_a_repeated_subject(n_classes, data):
    classes, rows = data.draw(tied_samples(n_classes, 2))
    weights = np.array([data.draw(st.integers(0, 2)) for _ in classes])
    weights[[classes.index(k) for k in range(n_classes)]] += 1
    drawn = np.repeat(range(len(classes)), weights)
    resample = [classes[i] for i in drawn], [rows[i] for i in drawn]
    labels, both = list(range(n_classes)), np.column_stack([np.ones(len(classes)), weights])
    arrays = table(rows).to_numpy(), np.array(classes)
    assert _definitions.hum(labels, "squared", 10**6, 1).statistic(*arrays)(both)[1] == close(
        enumeration.hum(*resample)
    )
    assert _definitions.pdi(labels).statistic(*arrays)(both)[1] == close(enumeration.pdi(*resample))


@settings(max_examples=20)
@given(tied_samples(4, 2))
def test_the_credit_of_sampled_tuples_equals_enumeration(sample):
    classes, rows = sample
    tuples = np.stack(np.meshgrid(*[np.flatnonzero(np.equal(classes, k)) for k in range(4)])).reshape(4, -1)
    credit = _many_classes.tuple_credit(AssignmentScores(table(rows).to_numpy(), "squared"), tuples)
    assert credit.mean() == close(enumeration.hum(*sample))


@pytest.mark.parametrize("sizes", [(9, 8, 11), (4, 3, 5, 4)])
def test_small_blocks_give_the_same_count(sizes, monkeypatch):
    monkeypatch.setattr(_three_classes, "_LONGEST_TABLE_SIDE", 3)
    monkeypatch.setattr(_three_classes, "_PAIRS_PER_BLOCK", 5)
    monkeypatch.setattr(_many_classes, "_CELLS_PER_BLOCK", 50)
    monkeypatch.setattr(_many_classes, "_CELLS_PER_PRODUCT", 3)
    classes, probabilities = simulated(sizes)
    expected = enumeration.hum(classes, probabilities.to_numpy().tolist())
    assert multiclass.hum(classes, probabilities).estimate == close(expected)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("sizes", [(6, 7), (5, 6, 4), (3, 3, 2, 3)])
def test_probabilities_that_are_all_but_zero_or_one_are_compared_exactly(sizes, distance):
    classes, mild = simulated(sizes, signal=0.3)
    sharp = mild**25
    sharp = sharp.div(sharp.sum(axis=1), axis=0)
    expected = enumeration.hum(classes, sharp.to_numpy().tolist(), distance)
    assert multiclass.hum(classes, sharp, distance=distance).estimate == close(expected)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("n_classes", [3, 4])
@settings(max_examples=15)
@given(data=st.data())
def test_repeated_rows_tie_but_rows_a_few_bits_apart_do_not(n_classes, distance, data):
    pool = simulated([1] * n_classes)[1].to_numpy()[:2]
    pool = np.vstack([pool, pool[0] + np.eye(n_classes)[0] * 2e-16, pool[1] - np.eye(n_classes)[1] * 7e-14])
    classes = np.repeat(range(n_classes), 2)
    rows = [data.draw(st.sampled_from(pool.tolist())) for _ in classes]
    result = multiclass.hum(classes, table(rows), distance=distance)
    assert result.estimate == close(enumeration.hum(classes, rows, distance))


def test_decimal_sums_tie_although_their_floats_differ():
    assert 0.3 - 0.1 != 0.4 - 0.2
    assert multiclass.hum([0, 1, 2], table([[0.3, 0.1, 0.6], [0.4, 0.2, 0.4], [0, 0, 1]])).estimate == 0.5


@pytest.mark.parametrize("n_classes", [2, 3, 4])
@pytest.mark.parametrize(("towards", "expected"), [(1, 1), (0, 0)])
def test_values_that_differ_in_the_last_bit_are_not_tied(n_classes, towards, expected):
    rows = np.eye(n_classes)
    rows[:2, :2] = [0.3, 0.7]
    rows[0, 0] = np.nextafter(0.3, towards)
    assert multiclass.hum(range(n_classes), table(rows)).estimate == expected
    assert multiclass.pdi(range(n_classes), table(rows)).per_class[0] == expected


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("n_classes", [2, 3, 4, 6, 8])
def test_constant_probabilities_score_chance(n_classes, distance):
    classes = np.repeat(range(n_classes), range(2, n_classes + 2))
    constant = table([np.random.default_rng(1).dirichlet(np.ones(n_classes))] * len(classes))
    assert multiclass.hum(classes, constant, distance=distance).estimate == close(
        1 / math.factorial(n_classes)
    )
    assert multiclass.pdi(classes, constant).per_class.tolist() == close([1 / n_classes] * n_classes)
    assert multiclass.ccp(classes, constant, weights="equal").estimate == close(1 / n_classes)
    assert multiclass.r_squared(classes, constant).estimate == 0


@pytest.mark.parametrize("row", [[0.5, 0.3, 0.2], [0.4, 0.4, 0.2], [1 / 3] * 3])
def test_constant_probabilities_give_the_confusion_vus_of_chance(row):
    assert multiclass.confusion_vus([0, 0, 1, 1, 2, 2], table([row] * 6)).estimate == close(1 / 6)


def test_two_classes_give_the_auc():
    classes, probabilities = simulated((40, 50))
    p = probabilities[1].round(1)
    auc = empirical.auc(classes, p, order=[0, 1]).estimate
    assert multiclass.hum(classes, {0: 1 - p, 1: p}).estimate == close(auc)
    assert multiclass.pdi(classes, {0: 1 - p, 1: p}).estimate == close(auc)


@pytest.mark.parametrize("n_classes", [3, 6])
def test_150000_rows_overflow_no_count(n_classes):
    classes = np.repeat(range(n_classes), 2).tolist()
    rows = [[Fraction(1 + (k == own), n_classes + 1) for k in range(n_classes)] for own in classes]
    rows[1], rows[2] = rows[2], [Fraction(1, n_classes)] * n_classes
    copies = 150_000 // len(classes)
    many = np.tile(classes, copies), np.tile(table(rows), (copies, 1))
    assert multiclass.hum(*many).estimate == close(enumeration.hum(classes, rows))
    assert multiclass.pdi(*many).per_class.tolist() == close(enumeration.pdi(classes, rows))


def test_past_the_limit_tuples_are_sampled_and_the_error_is_reported():
    classes, probabilities = simulated((25, 25, 25, 25))
    exact = multiclass.hum(classes, probabilities, rng=1, n_boot=400)
    sampled = multiclass.hum(classes, probabilities, max_tuples=1000, rng=1, n_boot=400)
    assert exact.sampling_se == 0
    assert sampled.sampling_se == pytest.approx(
        math.sqrt(exact.estimate * (1 - exact.estimate) / 1e6), rel=0.01
    )
    assert 0 < abs(sampled.estimate - exact.estimate) < 4 * sampled.sampling_se
    assert "1,000,000 were drawn at random" in sampled.notes[0]
    assert sampled.se == pytest.approx(exact.se, rel=0.05)


def test_a_sampled_hum_is_reproducible_without_a_seed():
    first, second = (multiclass.hum(*simulated((4, 4, 4)), max_tuples=1).estimate for _ in range(2))
    assert first == second
