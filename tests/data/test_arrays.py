from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from clusroc import ClusrocWarning, InputError
from clusroc.data.arrays import clean_arrays
from clusroc.errors import Notes


def clean(classes=("b", "a", "b"), marker=(1, 2, 3), clusters=None):
    return clean_arrays(classes, {"marker": marker}, clusters, missing="drop", notes=Notes())


@pytest.mark.parametrize(
    "marker",
    [
        [1, 2, 3],
        range(1, 4),
        (value for value in (1, 2, 3)),
        np.array([[1], [2], [3]], dtype=np.uint8),
        np.array([1, 2, 3], dtype=np.longdouble),
        [Decimal(1), Decimal(2), Decimal(3)],
        pd.Series([1, 2, 3], index=[9, 9, 7], dtype="Int64"),
        pd.Index([1, 2, 3]),
        {"tau": [1, 2, 3]},
    ],
)
def test_any_column_of_numbers_will_do(marker):
    values = clean(marker=marker)[1]["marker"].to_numpy()
    assert values.dtype == float
    assert values.tolist() == [[1], [2], [3]]


def test_labels_become_codes():
    study, _ = clean(pd.Series(["b", "a", "b"], name="stage"), clusters=[7, 7, 2])
    assert (list(study.classes), study.class_labels, study.class_column) == ([1, 0, 1], ("a", "b"), "stage")
    assert (list(study.clusters), study.cluster_labels) == ([1, 1, 0], (2, 7))
    assert not study.labels_ranked


def test_categories_keep_their_order_and_lose_the_unused():
    study, _ = clean(pd.Categorical(["b", "a", "b"], ["c", "b", "a"], ordered=True))
    assert study.class_labels == ("b", "a")
    assert study.labels_ranked


@pytest.mark.parametrize(
    "marker",
    [[None, 2, np.inf], [pd.NA, 2, np.inf], np.ma.array([1, 2, np.inf], mask=[True, False, False])],
)
def test_missing_values_go_and_infinities_stay(marker):
    with pytest.warns(ClusrocWarning, match=r"Dropped 1 row of 3.*1 in 'marker'; row 'x'"):
        _, tables = clean(pd.Series(["b", "a", "b"], index=["x", "y", "z"]), marker)
    assert tables["marker"]["marker"].to_dict() == {"y": 2, "z": np.inf}


@pytest.mark.filterwarnings("ignore:Dropped")
def test_a_class_is_not_lost_to_missing_values():
    with pytest.raises(InputError, match="Every row of class 'a' lacks a value"):
        clean(marker=[1, np.nan, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marker": [1, 2]}, "classes has 3 rows, marker has 2 rows"),
        ({"classes": [], "marker": []}, "no rows"),
        ({"marker": "tau"}, r"Pass data\['tau'\]"),
        ({"marker": None}, "must be an array"),
        ({"marker": {1, 2, 3}}, "must be an array"),
        ({"marker": [1, "<0.5", 3]}, "must be numeric.*'<0.5'"),
        ({"marker": [[1, 2], [3], [4, 5]]}, "rows differ in length"),
        ({"marker": np.ones((3, 2, 2))}, "does not form a table"),
        ({"marker": np.ones((3, 0))}, "has no columns"),
        ({"clusters": np.ones((3, 2))}, "clusters must be one column"),
        ({"classes": pd.Series([[1], [2], [3]])}, "must hold labels"),
        ({"classes": pd.Series([1, 2, 3]), "marker": pd.Series([1, 2, 3])[::-1]}, "different pandas indexes"),
        ({"marker": 2**60 + np.arange(3)}, "would be tied"),
        ({"marker": [2**70, 2**70 + 1, 0]}, "would be tied"),
        ({"marker": [Decimal(1), 1 + Decimal("1e-20"), Decimal(0)]}, "would be tied"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        clean(**arguments)
