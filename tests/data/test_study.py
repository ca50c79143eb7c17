import numpy as np
import pandas as pd
import pytest

from clusroc import InputError
from clusroc.data.study import Study

CLASSES = pd.Series(list("aabb"), name="stage")


def test_weights_follow_their_rows():
    study = Study.of(CLASSES, None, pd.Series([1, 3, 2, 2], name="w"))
    assert study.class_totals.tolist() == [2, 2]
    assert study.where(np.array([False, True, True, False])).weights.tolist() == [3, 2]
    assert ("Sampling weights", "w (effectively 4 subjects)") in study.facts()


def test_a_heavy_cluster_counts_as_a_large_one():
    study = Study.of(CLASSES, pd.Series([1, 2, 1, 2]), pd.Series([1, 3, 1, 3]))
    assert study.balanced_clusters == pytest.approx(1 / (0.25**2 + 0.75**2))


@pytest.mark.parametrize("bad", [0, -1, np.inf, np.nan, "heavy"])
def test_bad_weights(bad):
    with pytest.raises(InputError, match=r"sampling weight 'w' must be.*row 2"):
        Study.of(CLASSES, None, pd.Series([1, 1, bad, 1], name="w"))
