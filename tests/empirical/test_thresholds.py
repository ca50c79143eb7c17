"""The bootstrap of the thresholds. Their optimality is in test_enumeration.py."""

import numpy as np
import pandas as pd
import pytest

from clusroc import ClusrocWarning, InputError, empirical
from clusroc.empirical.cutoffs import thresholds as _thresholds
from tests.empirical.enumeration import close_to, quiet

THRESHOLDS = ["threshold1", "threshold2"]


def test_a_threshold_belongs_to_the_class_below_it():
    frame = empirical.optimal_thresholds([1, 1, 2, 2, 3, 3], range(6), order=[1, 2, 3]).to_frame()
    assert list(frame["criterion"]) == ["GYI", "CtP", "MV"]
    assert frame.drop(columns="criterion").to_numpy().tolist() == [[1, 3, 1, 1, 1]] * 3


@quiet
@pytest.mark.parametrize("clustered", [False, True])
def test_resamples_are_refits_in_the_order_first_chosen(clustered, monkeypatch):
    generator = np.random.default_rng(2)
    classes, sites = np.arange(90) % 3, np.arange(90) // 9
    marker = 2 * (classes > 0) + generator.normal(size=90)  # so the best order varies between resamples
    for code in range(3):  # subjects are drawn in the order of their values
        marker[classes == code] = np.sort(marker[classes == code])
    units = sites if clustered else np.arange(90)
    weights = generator.poisson(1, (20, units.max() + 1))
    monkeypatch.setattr(_thresholds, "resample", lambda statistic, *_, **__: statistic(weights))
    result = empirical.optimal_thresholds(
        classes, marker, clusters=sites if clustered else None, criteria="CtP", n_boot=20
    )
    order = empirical.vus(classes, marker).class_order
    resamples = [(classes.repeat(drawn[units]), marker.repeat(drawn[units])) for drawn in weights]
    assert len({empirical.vus(*resample).class_order for resample in resamples}) > 1
    refits = pd.concat(
        empirical.optimal_thresholds(*resample, order=order, criteria="CtP").to_frame()[THRESHOLDS]
        for resample in resamples
    )
    assert list(result.to_frame().loc[0, ["se_threshold1", "se_threshold2"]]) == close_to(list(refits.std()))
    assert result.conf_int(0.8).to_numpy() == close_to(refits.quantile([0.1, 0.9]).to_numpy().T)


def test_a_seed_fixes_the_bootstrap(balanced):
    one, same, other = (
        empirical.optimal_thresholds(
            balanced["stage"], balanced["y"], clusters=balanced["site"], n_boot=20, rng=rng, n_jobs=n_jobs
        ).to_frame()
        for rng, n_jobs in [(1, 1), (1, 2), (2, 1)]
    )
    assert one.equals(same)
    assert not one.equals(other)


@quiet
def test_resamples_that_lose_a_class_are_counted():
    classes = np.repeat([0, 1, 2], 4)
    result = empirical.optimal_thresholds(classes, range(12), clusters=np.arange(12) // 2, n_boot=50, rng=1)
    assert result.to_frame()["n_used"].between(2, 44).all()
    assert any("resamples were usable" in note for note in result.notes)


def test_a_class_of_one_has_thresholds_but_no_se():
    with pytest.warns(ClusrocWarning, match="class 2 has only one subject"):
        frame = empirical.optimal_thresholds([1, 1, 2, 3, 3], range(5), n_boot=10).to_frame()
    assert list(frame.loc[0, THRESHOLDS]) == [1, 2]
    assert frame["se_threshold1"].isna().all()


def test_a_class_that_gets_no_interval_warns():
    with pytest.warns(ClusrocWarning, match="no subject of class 2 is classified correctly"):
        empirical.optimal_thresholds([1, 1, 2, 2, 3, 3], [1, 1, 1, 3, 3, 3], order=[1, 2, 3], criteria="GYI")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criteria": "GY"}, "Did you mean 'GYI'"),
        ({"criteria": []}, "criteria is empty"),
        ({"n_boot": 1}, "n_boot must be a whole number"),
        ({}, "were not resampled"),
    ],
)
def test_bad_requests(balanced, options, message):
    with pytest.raises(InputError, match=message):
        empirical.optimal_thresholds(balanced["stage"], balanced["y"], **options).conf_int()
