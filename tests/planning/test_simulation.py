"""Simulated studies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import clusroc
from clusroc import ClusrocWarning, InputError


def test_a_simulated_study_has_the_stated_moments():
    slopes, sds = np.array([[4, 0.3], [5, 0.5], [6, -0.4]]), np.array([0.5, 0.4, 0.6])
    study = clusroc.simulate(
        [20] * 3000, slopes, sigma_c=0.7, sigma=sds, class_shares=(5, 3, 2), boxcox_lambda=0.4, rng=1
    )
    classes = study["stage"] - 1
    errors = special.boxcox(study["y"], 0.4) - slopes[classes, 0] - slopes[classes, 1] * study["x"]
    assert_allclose(np.bincount(classes) / len(study), [0.5, 0.3, 0.2], atol=0.01)
    assert_allclose(errors.groupby(classes).mean(), 0, atol=0.04)
    assert_allclose(errors.groupby(classes).std(), np.hypot(0.7, sds), rtol=0.03)
    assert np.mean(errors[::2].to_numpy() * errors[1::2]) == pytest.approx(0.49, abs=0.04)


def test_given_covariates_labels_and_seeds():
    def draw(rng):
        table = pd.DataFrame({"age": [1, 2, 3, 4]}, index=[9, 8, 7, 6])
        return clusroc.simulate(
            [1, 3], [[0, 10]] * 3, sigma=1e-9, sigma_c=0, covariates=table, class_labels=list("abc"), rng=rng
        )

    assert_allclose(draw(1)[["cluster", "age", "y"]].T, [[1, 2, 2, 2], [1, 2, 3, 4], [10, 20, 30, 40]])
    assert set(draw(1)["stage"]) <= set("abc")
    assert draw(1).equals(draw(1))


def test_impossible_box_cox_values_are_redrawn_with_a_warning():
    with pytest.warns(ClusrocWarning, match="drawn again"):
        assert (clusroc.simulate([50] * 4, boxcox_lambda=1, rng=0)["y"] > 0).all()
    with pytest.raises(InputError, match="no positive marker"):
        clusroc.simulate([5] * 4, (-50, -40, -30), boxcox_lambda=1, rng=0)


@pytest.mark.parametrize(
    "options",
    [
        {"cluster_sizes": 10},
        {"cluster_sizes": [2.5, 3]},
        {"cluster_sizes": [10**12]},
        {"coefficients": [1]},
        {"sigma": (1, -1, 1)},
        {"sigma_c": -1},
        {"class_shares": (0, 0, 0)},
        {"class_labels": (1, 1, 2)},
        {"covariates": {"age": [1]}},
    ],
    ids=str,
)
def test_bad_simulations(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}|limit"):
        clusroc.simulate(**{"cluster_sizes": [5, 5], **options})
