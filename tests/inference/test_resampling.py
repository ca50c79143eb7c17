"""Resamples of subjects without clusters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from clusroc.data.study import Study
from clusroc.inference.options import Options
from clusroc.inference.resampling import resample, resampled_groups, subject_order
from clusroc.models.layout import order_within


def class_totals(frame, method):
    """Replicates of each class's size and of its sum of the marker."""
    study = Study.of(frame["stage"]).with_column(frame["y"])
    options = Options.checked(method, n_boot=20, rng=1)
    groups = resampled_groups(study.n_units, options, subject_order(study, study.marker), study.classes)
    in_class = np.eye(2)[study.classes]
    columns = np.hstack([in_class, in_class * study.marker[:, None]])
    strata = study.classes if method == "bootstrap" else np.zeros(groups.max() + 1)
    return resample(lambda weights: weights[:, groups] @ columns, strata, options, 100)


@pytest.mark.parametrize("method", ["jackknife", "bootstrap"])
def test_replicates_do_not_depend_on_the_order_of_the_rows(method):
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({"stage": generator.integers(2, size=500), "y": generator.normal(size=500).round(1)})
    replicates = class_totals(frame, method)
    assert_allclose(class_totals(frame.sample(frac=1, random_state=1), method), replicates, atol=1e-9)
    assert replicates[:, 2].std() > 0
    if method == "bootstrap":
        assert (replicates[:, :2] == np.bincount(frame["stage"])).all()


def test_the_quick_sort_of_subjects_is_a_lexical_sort():
    generator = np.random.default_rng(0)
    groups = generator.integers(3, size=300)
    keys = [np.ones(300), generator.normal(size=300).round(1), generator.integers(2, size=300)]
    keys[1][::50] = np.nan
    assert np.array_equal(order_within(groups, keys), np.lexsort([*keys[::-1], groups]))
