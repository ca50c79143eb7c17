"""No result of a fit depends on the order of the rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.studies import any_warnings, fit_any, with_classes


def both_orders(study, formula, **options):
    with any_warnings():
        return [fit_any(rows, formula, **options) for rows in (study, study.sample(frac=1, random_state=0))]


def assert_same_check(first, second):
    assert first.choice == second.choice
    columns = ["p_value", "gap"]
    assert_allclose(
        first.check().to_frame()[columns], second.check().to_frame()[columns], rtol=1e-4, atol=1e-9
    )


@pytest.mark.parametrize("clusters", [None, "cluster"])
@pytest.mark.parametrize("formula", ["y ~ x", "grade ~ 1"])
def test_the_check_and_the_intervals(formula, clusters):
    study = with_classes(2, [9] * 50).assign(grade=lambda frame: frame["y"].round())
    first, second = both_orders(study, formula, clusters=clusters)
    assert_same_check(first, second)
    at = {"x": 0} if "x" in formula else None
    for inference in ("jackknife", "delta", "bootstrap"):
        options = {"inference": inference, "n_boot": 20, "rng": 0}
        assert_allclose(first.hum(at, **options).se, second.hum(at, **options).se, rtol=1e-4)


def test_the_part_of_a_large_study_that_is_checked():
    study = with_classes(2, [10] * 3200)
    study["y"] = np.round(study["y"], 2)
    assert_same_check(*both_orders(study, "y ~ x", clusters=None))
