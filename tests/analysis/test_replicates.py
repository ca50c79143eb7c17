"""One Newton step in place of a refit."""

import numpy as np
import pandas as pd

import clusroc
from clusroc.analysis.replicates import Replicates


def test_among_thousands_of_clusters_one_step_is_as_good_as_a_refit():
    generator = np.random.default_rng(4)
    cluster = np.arange(6300) // 3
    stage = generator.integers(3, size=len(cluster))
    marker = stage + generator.normal(0, 0.7, 2100)[cluster] + generator.normal(size=len(cluster))
    data = pd.DataFrame({"y": marker, "stage": stage, "cluster": cluster})
    estimator = clusroc.fit("y ~ 1", data, classes="stage", clusters="cluster")._estimator
    options = estimator.options("jackknife")
    quick = Replicates.quick(estimator, options)
    refitted = Replicates.of(estimator, options)
    np.testing.assert_array_equal(quick.group_weights, refitted.group_weights)
    se = refitted.params.std(axis=0)
    is_estimated = se > 0  # without Box-Cox its power is fixed
    errors = (quick.params - refitted.params).std(axis=0)[is_estimated] / se[is_estimated]
    assert 0 < errors.max() < 0.02
