"""Rankings of markers, and breakdowns by class."""

from math import comb

import numpy as np
import pytest
from scipy import stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.empirical.enumeration import close_to, quiet

ORDER = ["none", "mild", "severe"]
NUMBERS = ["estimate", "se", "z", "p_value", "ci_low", "ci_high"]


@pytest.mark.parametrize("order", [None, ORDER])
def test_each_ranked_marker_is_scored_on_its_own_subjects(balanced, order):
    data = balanced.assign(y2=balanced["y2"].mask(balanced["site"] < 4))
    with pytest.warns(ClusrocWarning, match=r"missing values in 1 marker \('y2'\)"):
        table = empirical.rank_markers(data["stage"], data[["y2", "y"]], order=order, clusters=data["site"])
    frame = table.to_frame().set_index("marker")
    assert list(frame.index) == ["y", "y2"]
    for name, row in frame.iterrows():
        kept = data.dropna(subset=name)
        alone = empirical.hum(kept["stage"], kept[name], order=order, clusters=kept["site"])
        assert list(row[NUMBERS]) == close_to(list(alone.to_frame().loc[0, NUMBERS]))
        assert (row["n"], row["status"]) == (len(kept), "ok")
        assert tuple(table.conf_int(0.8).loc[name]) == close_to(alone.conf_int(0.8))


@quiet
def test_awkward_markers_get_a_status_and_spoil_no_other(balanced):
    y = balanced["y"]
    markers = {
        "empty": y * np.nan,
        "gap": y.mask(balanced["stage"] == "mild"),
        "flat": y * 0,
        "falls": -y,
        "y": y,
    }
    frame = empirical.rank_markers(balanced["stage"], markers, order=ORDER).to_frame()
    assert list(zip(frame["marker"], frame["status"], strict=True)) == [
        ("y", "ok"),
        ("flat", "constant"),
        ("falls", "against the order"),
        ("empty", "class without values"),
        ("gap", "class without values"),
    ]
    assert frame.loc[3:, [*NUMBERS, "q_value"]].isna().all(axis=None)


@quiet
def test_q_values_are_benjamini_and_hochberg_s():
    classes = np.arange(60) % 3
    markers = np.outer(classes, np.linspace(0, 0.8, 12)) + np.random.default_rng(1).normal(size=(60, 12))
    frame = empirical.rank_markers(classes, markers, order=range(3)).to_frame()
    assert list(frame["q_value"]) == close_to(list(stats.false_discovery_control(frame["p_value"])))


@quiet
def test_a_ranking_in_which_no_marker_has_a_test():
    frame = empirical.rank_markers([1, 1, 2], {"a": [1, 3, 2], "b": [1, 2, 3]}, order=[1, 2]).to_frame()
    assert list(frame["estimate"]) == [1, 0.5]
    assert frame["q_value"].isna().all()


def test_a_ranking_can_refuse_missing_values(balanced):
    with pytest.raises(InputError, match="Missing values in 1 row"):
        empirical.rank_markers(balanced["stage"], balanced[["y"]].shift(), missing="raise")


def test_one_warning_serves_all_rows_with_the_same_problem(balanced):
    with pytest.warns(ClusrocWarning, match="runs against the given order.*Likewise") as caught:
        empirical.pairwise_auc(balanced["stage"], -balanced["y"], order=ORDER)
    assert len(caught) == 1


def test_without_an_order_each_class_is_the_umbrella_s_middle(balanced):
    volumes = empirical.umbrella_volumes(balanced["stage"], balanced["y2"]).estimate
    given = empirical.umbrella_volumes(balanced["stage"], balanced["y2"], order=ORDER).estimate
    assert list(given.index) == ["none < mild > severe", "none > mild < severe"]
    assert list(volumes[given.index]) == close_to(list(given))
    assert [volumes.iloc[::2].sum(), volumes.iloc[1::2].sum()] == close_to([1, 1])


@quiet
@pytest.mark.parametrize("outer", [[1, 2, 3, 4], [1, 3, 2, 4]])
@pytest.mark.parametrize(("row", "sign"), [(0, 1), (1, -1)])
def test_a_perfect_umbrella_has_an_exact_test(outer, row, sign):
    marker = sign * np.array([*outer, 7, 8, 9])
    found = empirical.umbrella_volumes(list("aaccbbb"), marker, order=list("abc")).to_frame().loc[row]
    assert (found["estimate"], found["se"]) == (1, 0)
    assert found["p_value"] == close_to(1 / comb(7, 3))


@pytest.mark.parametrize("size", [1, 4, 2.5])
def test_the_size_of_a_subset_is_checked(balanced, size):
    with pytest.raises(InputError, match="size must be a whole number from 2 to 3"):
        empirical.hum_subsets(balanced["stage"], balanced["y"], size)
