"""The tests of whether a cluster's level goes with its mix of classes or its size."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import clusroc
from clusroc import ClusrocWarning
from clusroc.analysis.checking.case_mix import CaseMixTest
from clusroc.analysis.checking.deletions import quick_deletions, refitted_deletions
from tests.studies import any_warnings, fit_any, with_classes, without_each
from tests.support import case

pytestmark = pytest.mark.filterwarnings("error::clusroc.ClusrocWarning")
COLUMNS = {"classes": "disease", "clusters": "cluster", "order": [0, 1]}


def case_mix_test(fit, markers=None, orders=None):
    estimator = fit._estimator
    study = estimator.study
    markers = study.marker[None] if markers is None else markers
    mixed = type(estimator.model).fit(estimator.model.layout, markers, estimator.model.settings)
    groups = np.arange(study.n_units)
    return CaseMixTest(mixed, study, markers, lambda: refitted_deletions(mixed, groups), orders)


def linked_centres(n_classes, link, seed=0):
    generator = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(20), 40)
    level = generator.normal(size=20)[cluster]
    stage = generator.binomial(n_classes - 1, expit(link * level))
    x = generator.normal(size=len(cluster)) + 0.5 * stage
    y = 1.2 * stage + 0.8 * level + 0.7 * x + generator.normal(size=len(cluster))
    return pd.DataFrame({"cluster": cluster, "stage": stage, "x": x, "y": y})


@pytest.mark.parametrize(
    ("name", "biased", "counted"), [("case-mix.csv", 0.766, 0.852), ("sicker-more-rows.csv", 0.797, 0.820)]
)
def test_a_named_fit_keeps_its_numbers_and_warns_and_auto_leaves_it(name, biased, counted):
    with pytest.warns(ClusrocWarning, match="mix of classes.*model='auto'"):
        mixed = clusroc.fit("y ~ 1", case(name), model="mixed", **COLUMNS)
    assert mixed.hum().hum[0] == pytest.approx(biased, abs=5e-4)
    assert mixed.check().failed_parts == ("case mix",)
    auto = clusroc.fit("y ~ 1", case(name), **COLUMNS)
    assert auto.model == "marginal"
    assert "the mixed model may be biased" in auto.choice
    assert auto.hum().hum[0] == pytest.approx(counted, abs=0.005)


def test_mundlaks_test_against_two_regressions():
    data = case("case-mix.csv").sample(frac=0.6, random_state=0)
    with any_warnings():
        fit = clusroc.fit("y ~ 1", data, model="mixed", **COLUMNS)
    data["variance"] = data["disease"].map({0: fit.params["sigma_1"] ** 2, 1: fit.params["sigma_2"] ** 2})
    by_cluster = data.groupby("cluster")
    within_slope = smf.ols("y ~ disease + C(cluster)", data).fit().params["disease"]
    centred = data["disease"] - by_cluster["disease"].transform("mean")
    within_variance = (centred**2 * data["variance"]).sum() / (centred**2).sum() ** 2
    means = by_cluster.mean()
    means["level"] = means["y"] - within_slope * means["disease"]
    weights = 1 / (fit.params["sigma_c"] ** 2 + means["variance"] / by_cluster.size())
    between = smf.wls("level ~ disease", means, weights=weights).fit()
    t = between.params["disease"] / np.sqrt(between.bse["disease"] ** 2 + within_variance)
    assert case_mix_test(fit).mundlak_p_value[0] == pytest.approx(2 * stats.t.sf(abs(t), 13), rel=1e-6)


def test_the_difference_of_the_hums_against_a_jackknife_of_whole_fits():
    study = with_classes(2, [12] * 8)

    def difference(rows):
        mixed, marginal = (
            fit_any(rows, "y ~ 1", model=model).hum(inference="none").hum[0]
            for model in ("mixed", "marginal")
        )
        return mixed - marginal

    with any_warnings():
        deleted = [difference(rows) for rows in without_each(study, "cluster")]
        t = difference(study) / np.sqrt(7 * np.var(deleted))
        test = case_mix_test(fit_any(study, "y ~ 1", model="mixed"))
    assert test.difference_p_value[0] == pytest.approx(2 * stats.t.sf(abs(t), 7), rel=1e-3)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_a_link_is_found_beside_a_covariate_that_differs_between_the_classes(n_classes):
    with pytest.warns(ClusrocWarning, match="mix of classes|own level"):
        mixed = fit_any(linked_centres(n_classes, 1), model="published" if n_classes == 3 else "mixed")
    assert "case mix" in mixed.check().failed_parts
    with any_warnings():
        assert fit_any(linked_centres(n_classes, 1), model="auto").model in ("marginal", "ranks")
        assert "case mix" not in fit_any(linked_centres(n_classes, 0), model="mixed").check().failed_parts


def test_auto_stays_where_the_models_agree_however_clear_the_link():
    study = linked_centres(2, 0)
    study["stage"] = (
        study.index % 40 < 20 + study.groupby("cluster")["y"].transform("mean").rank(pct=True) * 2
    ) * 1
    level = study.groupby("cluster")["stage"].transform("mean")
    noise = np.random.default_rng(0).normal(size=len(study))
    study["y"] = 1.2 * study["stage"] + 20 * level + noise
    fit = fit_any(study, "y ~ 1")
    assert case_mix_test(fit).mundlak_p_value[0] < 0.001
    assert fit.model == "mixed"


def test_many_markers_at_once_each_in_its_own_order():
    study = linked_centres(3, 1)
    study["falls"] = -study["y"]
    study["noise"] = np.random.default_rng(1).normal(size=len(study)) + study["stage"] + study["cluster"] % 3
    orders = {"y": [0, 1, 2], "falls": [2, 1, 0], "noise": [0, 1, 2]}
    with any_warnings():
        fits = [fit_any(study, f"{name} ~ x", model="mixed", order=order) for name, order in orders.items()]
    together = case_mix_test(fits[0], study[list(orders)].to_numpy().T, np.array(list(orders.values())))
    singly = [case_mix_test(fit) for fit in fits]
    for name in ("p_value", "mixed_hum", "marginal_hum", "favours_marginal"):
        assert_allclose(getattr(together, name), [getattr(one, name)[0] for one in singly], rtol=1e-3)


def test_one_newton_step_is_close_to_a_refit():
    with any_warnings():
        estimator = fit_any(with_classes(3, [4] * 160, sigma_c=1), model="mixed")._estimator
    groups = np.arange(160) % 40
    quick = quick_deletions(estimator.model, estimator.study, groups).params
    exact = refitted_deletions(estimator.model, groups).params
    error = np.abs(quick - exact).max()
    assert 0 < error < 0.15 * np.abs(exact - estimator.model.params).max()


def test_only_a_marker_without_a_cluster_effect_is_refitted():
    with any_warnings():
        estimator = fit_any(with_classes(3, [4] * 160, sigma_c=1), model="mixed")._estimator
    study = estimator.study
    unclustered = study.classes + np.random.default_rng(0).normal(size=study.n_rows)
    markers = np.stack([study.marker, unclustered])
    both = type(estimator.model).fit(estimator.model.layout, markers, estimator.model.settings)
    groups = np.arange(160) % 40
    params = quick_deletions(both, study, groups).params
    assert_allclose(params[:, 0], quick_deletions(estimator.model, study, groups).params[:, 0], atol=1e-6)
    assert_allclose(params[:, 1], refitted_deletions(both, groups).params[:, 1], atol=1e-6)
