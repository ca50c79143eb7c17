"""The bootstrap against formulas and against a bootstrap written out row by row."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.discrete.discrete_model import MNLogit

from clusroc import ClusrocWarning, InputError, multiclass
from clusroc.inference import parallel
from clusroc.multiclass import evaluation
from tests.multiclass.enumeration import simulated


@pytest.fixture
def drawn(monkeypatch):
    """Records the resamples that are drawn, as counts per unit."""
    batches, resample = [], evaluation.resample

    def recording(statistic, strata, *options):
        return resample(
            lambda weights: batches.extend(weights.astype(int)) or statistic(weights), strata, *options
        )

    monkeypatch.setattr(evaluation, "resample", recording)
    return batches


def by_sites(data, counts):
    groups = [group for _, group in data.groupby("site")]
    return pd.concat([groups[site] for site in np.repeat(range(len(counts)), counts)], ignore_index=True)


def test_the_bootstrap_runs_once_and_only_when_asked(drawn):
    result = multiclass.pdi(*simulated((20, 20, 20)), n_boot=30)
    assert "Ask for .se" in repr(result)
    assert "Per class" in result._repr_html_()
    assert float(result) == result.estimate == pytest.approx(result.per_class.mean())
    assert not drawn
    assert list(result.to_frame(per_class=True)) == ["class", "estimate", "se", "ci_low", "ci_high"]
    assert "30 of 30 bootstrap resamples of subjects within classes" in repr(result)
    assert list(result.to_frame()) == ["measure", "estimate", "se", "ci_low", "ci_high"]
    assert len(drawn) == 30


@pytest.mark.parametrize(("clusters", "expected"), [(None, 0.036453765648), ("site", 0.04037803148)])
def test_two_classes_come_near_the_ses_of_delong_and_obuchowski(balanced, clusters, expected):
    data = balanced[balanced["stage"] != "severe"]
    p = data["y2"].rank() / (len(data) + 1)
    result = multiclass.hum(
        data["stage"], {"none": 1 - p, "mild": p}, clusters=data.get(clusters), n_boot=8000, rng=1
    )
    assert result.estimate == pytest.approx(0.68413610655, abs=1e-10)
    assert result.se == pytest.approx(expected, rel=0.04)


def test_ccp_has_the_binomial_se_also_when_it_is_only_the_prevalence():
    classes = [0] * 140 + [1] * 60
    result = multiclass.ccp(classes, {0: [0.7] * 200, 1: [0.3] * 200}, n_boot=4000, rng=1)
    assert result.se == pytest.approx(np.sqrt(0.7 * 0.3 / 200), rel=0.04)


def test_copies_in_a_cluster_add_no_precision():
    classes, probabilities = simulated((15, 15, 15))
    once = multiclass.hum(classes, probabilities, rng=1, n_boot=100)
    rows = np.tile(range(45), 4)
    copied = multiclass.hum(classes[rows], probabilities.iloc[rows], clusters=rows, rng=1, n_boot=100)
    assert (copied.estimate, copied.se) == pytest.approx((once.estimate, once.se))
    assert copied.df == pytest.approx(44)
    assert copied.conf_int()[0] < once.conf_int()[0]


@pytest.mark.parametrize(
    "measure", [multiclass.hum, multiclass.ccp, multiclass.r_squared, multiclass.confusion_vus]
)
def test_weights_on_clusters_equal_resampled_rows(balanced, drawn, measure):
    data = balanced.join(multiclass.fit("stage ~ y", balanced).probabilities)
    columns = ["none", "mild", "severe"]
    se = measure(data["stage"], data[columns], clusters=data["site"], n_boot=5, rng=1).se
    resamples = [by_sites(data, counts) for counts in drawn]
    assert se == pytest.approx(np.std([measure(r["stage"], r[columns]).estimate for r in resamples], ddof=1))


def test_refits_equal_statsmodels_on_resampled_rows(balanced, drawn):
    def r_squared(data, names):
        fitted = (
            MNLogit(data["stage"].to_numpy(str), data[names].assign(one=1).to_numpy()).fit(disp=0).predict()
        )
        return np.mean(fitted.var(axis=0) / pd.get_dummies(data["stage"]).var(ddof=0).to_numpy())

    small, large = (
        multiclass.fit(f"stage ~ {terms}", balanced, clusters="site") for terms in ("y2", "y2 + y")
    )
    stage = balanced["stage"].astype(pd.CategoricalDtype(["none", "mild", "severe"]))
    result = multiclass.idi(stage, small, large, refit=True, n_boot=6, rng=1)
    se = result.se
    resamples = [by_sites(balanced, counts) for counts in drawn]
    assert se == pytest.approx(
        np.std([r_squared(r, ["y2", "y"]) - r_squared(r, ["y2"]) for r in resamples], ddof=1)
    )
    assert "resamples of clusters, with a refit in each" in result.notes[-1]
    assert sum(result.conf_int()) / 2 == pytest.approx(result.estimate)


def test_each_resample_serves_both_sets_of_probabilities():
    classes, probabilities = simulated((15, 15, 15))
    result = multiclass.compare(classes, probabilities, probabilities, n_boot=20)
    assert (result.estimate, result.se) == (0, 0)


def test_the_numbers_do_not_depend_on_the_processes(balanced, monkeypatch):
    from joblib import parallel_config

    monkeypatch.setattr(parallel, "_LEAST_PARALLEL_SECONDS", 0)
    model = multiclass.fit("stage ~ y", balanced, clusters="site")
    options = {"refit": True, "n_boot": 30, "rng": 3}
    with parallel_config(backend="threading"):
        shared = multiclass.pdi(balanced["stage"], model, n_jobs=2, **options).se
    assert shared == multiclass.pdi(balanced["stage"], model, **options).se


def test_resamples_that_lose_a_class_are_counted_and_not_redrawn(drawn):
    classes, probabilities = simulated((20, 20, 2))
    result = multiclass.hum(classes, probabilities, clusters=np.arange(42) % 21, rng=1)
    with pytest.warns(ClusrocWarning, match="lacked a class"):
        assert result.se > 0
    usable = sum(counts[19:].any() for counts in drawn)
    assert len(drawn) == 1000
    assert f"{usable} of 1,000" in result.notes[0]


def test_a_class_in_one_cluster_has_no_se():
    classes, probabilities = simulated((6, 6, 6))
    with pytest.warns(ClusrocWarning, match="class 2 has only one cluster"):
        assert np.isnan(multiclass.hum(classes, probabilities, clusters=[0, 1] * 6 + [2] * 6).se)


def test_a_model_must_go_with_its_own_subjects_and_clusters(balanced):
    model = multiclass.fit("stage ~ y", balanced, clusters="site")
    with pytest.raises(InputError, match="differs from the classes"):
        multiclass.hum(balanced["stage"].to_numpy()[::-1], model)
    with pytest.raises(InputError, match="different clusters"):
        multiclass.nri(balanced["stage"], multiclass.fit("stage ~ 1", balanced, clusters="arm"), model)
