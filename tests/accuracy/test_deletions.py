"""The HUM without each unit, against enumerating the remaining tuples."""

from itertools import groupby, product
from math import factorial, prod

import numpy as np
import pytest

from clusroc.accuracy.deletions import hum_without_each_unit


def enumerated_hum(classes, marker, n_classes):
    credits = [
        (list(values) == sorted(values)) / prod(factorial(len(list(tie))) for _, tie in groupby(values))
        for values in product(*(marker[classes == code] for code in range(n_classes)))
    ]
    return np.mean(credits) if credits else np.nan


@pytest.mark.parametrize("n_classes", [2, 3, 4, 5])
@pytest.mark.parametrize("unit_size", [1, 3, 6])
def test_deletions_equal_counting_again(n_classes, unit_size):
    generator = np.random.default_rng(10 * n_classes + unit_size)
    classes = generator.permutation(np.arange(18) % n_classes)
    marker = np.round(0.7 * classes + generator.normal(size=18))  # with ties within and between units
    units = 2 * (np.arange(18) // unit_size)
    hum, deleted, replicates = hum_without_each_unit(classes, marker, units, n_classes)
    assert hum == pytest.approx(enumerated_hum(classes, marker, n_classes), abs=1e-13)
    assert list(deleted) == sorted(set(units))
    expected = [enumerated_hum(classes[units != unit], marker[units != unit], n_classes) for unit in deleted]
    np.testing.assert_allclose(replicates, expected, atol=1e-12)


def test_a_unit_that_holds_a_whole_class_has_no_replicate():
    *_, replicates = hum_without_each_unit(np.array([0, 0, 1]), np.array([1.0, 3, 2]), np.arange(3), 2)
    np.testing.assert_allclose(replicates, [0, 1, np.nan], atol=1e-15)
