"""The batched solver against a dense-matrix likelihood."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

import clusroc
from clusroc.models import boxcox
from clusroc.models.layout import Layout
from clusroc.models.mixed.reml import RemlProblem
from clusroc.models.mixed.sums import design_sums
from clusroc.models.scales import standardise
from clusroc.models.status import Status
from tests import textbook
from tests.studies import any_warnings, fit_simulated

seeds = st.integers(0, 10**6)


def small_study(seed, sigma_c=0.7):
    generator = np.random.default_rng(seed)
    clusters = np.repeat(np.arange(7), generator.integers(1, 10, 7) + np.array([8, 6, 4, 0, 0, 0, 0]))
    classes = generator.permutation(np.arange(len(clusters)) % 3)
    x = generator.normal(size=len(clusters))
    noise = generator.normal(size=len(x)) * generator.uniform(0.5, 2, 3)[classes]
    y = classes + 0.4 * x + generator.normal(0, sigma_c, 7)[clusters] + noise
    return pd.DataFrame({"cluster": clusters, "stage": classes + 1, "x": x, "y": y, "skewed": np.exp(y / 3)})


def arrays(study):
    return (
        np.column_stack([np.ones(len(study)), study["x"]]),
        study["stage"].to_numpy() - 1,
        study["cluster"].to_numpy(),
    )


@settings(max_examples=20)
@given(seeds, st.sampled_from([0, 0.3, 1, 4]))
def test_the_fit_is_the_optimum_of_the_dense_likelihood(seed, sigma_c):
    study = small_study(seed, sigma_c)
    with any_warnings():
        fit = fit_simulated(study)
    y, (design, classes, clusters) = study["y"].to_numpy(), arrays(study)
    llf, beta, effects = textbook.reml(y, design, classes, clusters, fit.params.to_numpy()[6:])
    assert fit.llf == pytest.approx(llf, abs=1e-6)
    assert fit.llf >= textbook.best_reml(y, design, classes, clusters) - 1e-6
    assert_allclose(fit.params[:6], beta, atol=1e-6)
    assert_allclose(fit.random_effects, effects, atol=1e-6)
    fitted = textbook.class_design(design, classes) @ beta + effects[clusters]
    assert_allclose(fit.fittedvalues, fitted, atol=1e-6)
    assert_allclose(fit.resid, y - fitted, atol=1e-6)


@settings(max_examples=5)
@given(seeds)
def test_box_cox_maximises_the_dense_profile(seed):
    study = small_study(seed)
    with any_warnings():
        fit = fit_simulated(study, "skewed ~ x", boxcox=True)
    y, power, profile = study["skewed"].to_numpy(), fit.boxcox_lambda, fit.boxcox_profile
    assert profile["llf"].max() == pytest.approx(fit.llf)
    for value, llf in [(power, fit.llf), profile.iloc[8]]:
        assert llf == pytest.approx(
            textbook.best_reml(textbook.scaled_boxcox(y, value), *arrays(study)), abs=1e-4
        )
    for nearby in np.clip([power - 0.03, power + 0.03], -2, 2):
        assert fit.llf >= textbook.best_reml(textbook.scaled_boxcox(y, nearby), *arrays(study)) - 1e-6
    beta = textbook.reml(special.boxcox(y, power), *arrays(study), fit.params.to_numpy()[6:10])[1]
    assert_allclose(fit.params[:6], beta, atol=1e-6)
    assert_allclose(fit.fittedvalues + fit.resid, special.boxcox(y, power), atol=1e-9)


@given(seeds, st.booleans())
def test_the_analytic_derivatives_match_numerical_ones(seed, is_boxcox):
    study, generator = small_study(seed), np.random.default_rng(seed)
    layout = Layout.build(*arrays(study))
    values = standardise(study["skewed"].to_numpy()[None, layout.rows], is_boxcox)[0]
    design = design_sums(layout, generator.integers(1, 4, (1, 7)).astype(float))
    problem = RemlProblem(layout, design, values, *([np.array([0.3]), (-2, 2)] if is_boxcox else [None]))
    x = generator.uniform(0.1, 1, 4 + is_boxcox)

    def part(number):
        return lambda point: problem._objective(point[None], np.array([0]))[number][0]

    assert_allclose(part(1)(x), textbook.numerical_jacobian(part(0), x), rtol=1e-5, atol=1e-5)
    assert_allclose(part(2)(x), textbook.numerical_jacobian(part(1), x), rtol=1e-5, atol=1e-5)


@settings(max_examples=15)
@given(seeds, st.booleans())
def test_a_weighted_refit_equals_a_fit_of_repeated_clusters(seed, is_boxcox):
    study, weights = small_study(seed), np.array([2, 1, 3, 0, 1, 0, 2])
    drawn = np.repeat(np.arange(7), weights)
    resample = pd.concat(
        [study[study["cluster"] == old].assign(cluster=new) for new, old in enumerate(drawn)]
    )
    with any_warnings():
        model = fit_simulated(study, "skewed ~ x", boxcox=is_boxcox)._estimator.model
        expected = fit_simulated(resample, "skewed ~ x", boxcox=is_boxcox).params
    refit = model.refitter(np.arange(7))(weights[None].astype(float))
    assert refit.status[0] == Status.OK
    assert_allclose(model.parametrisation.reported(refit.params)[0], expected, atol=2e-4)


@pytest.mark.parametrize("is_boxcox", [False, True])
def test_the_sandwich_matches_numerical_derivatives_of_its_definition(is_boxcox):
    study = small_study(4, sigma_c=1.5).assign(skewed=lambda frame: 3 * frame["skewed"])
    fit, y = fit_simulated(study, "skewed ~ x", boxcox=is_boxcox), study["skewed"].to_numpy()
    design, classes, clusters = arrays(study)
    x = textbook.class_design(design, classes)

    def per_cluster(params):
        power = params[10] if is_boxcox else 1
        r = (special.boxcox(y, power) if is_boxcox else y) - x @ params[:6]
        v = textbook.covariance(params[6:10], classes, clusters)
        shared = np.linalg.slogdet(x.T @ np.linalg.solve(v, x))[1] / (4 * 7)
        log_dets = np.array([np.linalg.slogdet(v[np.ix_(clusters == k, clusters == k)])[1] for k in range(7)])
        rows = r * np.linalg.solve(v, r) / 2 - (power - 1) * np.log(y)
        return np.bincount(clusters, rows) + log_dets / 2 + shared

    def scores(params):
        return textbook.numerical_jacobian(per_cluster, params, 1e-4)

    params = fit.params.to_numpy()
    bread = np.linalg.inv(textbook.numerical_jacobian(lambda point: scores(point).sum(axis=0), params, 1e-4))
    assert_allclose(
        fit.cov_params(), bread @ scores(params).T @ scores(params) @ bread.T, rtol=2e-3, atol=1e-6
    )


@given(st.floats(-3, 3), st.sampled_from([-2, -0.5, -1e-9, 0, 1e-4, 0.01, 1, 2]))
def test_the_box_cox_transform_and_its_derivatives(log, power):
    logs = np.array([log])
    value, first, second = boxcox.derivatives(logs, power)
    below, above = (special.boxcox(np.exp(log), power + step) for step in (-1e-3, 1e-3))
    assert value[0] == pytest.approx(special.boxcox(np.exp(log), power), abs=1e-12)
    assert first[0] == pytest.approx((above - below) / 2e-3, rel=1e-5, abs=1e-9)
    assert second[0] == pytest.approx((above + below - 2 * value[0]) / 1e-6, rel=1e-4, abs=1e-6)
    assert boxcox.inverse(value, power)[0] == pytest.approx(log, abs=1e-12)


def test_the_best_of_several_optima_is_found():
    # Class 3 has its own clusters, which differ widely: either sigma_c or sigma_3 could explain that.
    generator, clusters = np.random.default_rng(0), np.repeat(np.arange(9), 8)
    classes, effects = clusters // 3, np.array([0, 0.05, -0.05, 1, 1.05, 0.95, 0, 20, 40])
    x = generator.normal(size=72)
    study = pd.DataFrame({"cluster": clusters, "stage": classes + 1, "x": x})
    study["y"] = effects[clusters] + generator.normal(0, 0.05, 72)
    fit = fit_simulated(study)
    assert fit.llf >= textbook.reml(study["y"].to_numpy(), *arrays(study), [11, 0.05, 0.05, 0.05])[0]
    assert fit.params["sigma_3"] < 0.1


def test_the_log_likelihood_is_nlmes(published):
    cells, columns = published("MouseNeurons.rda"), {"classes": "subclass_label", "clusters": "genotype_id"}
    for is_boxcox, nlme in ((False, -6630.686), (True, -6563.363)):  # from benchmarks/nlme_fit.R
        assert clusroc.fit("Lamp5_cpm ~ age_days", cells, boxcox=is_boxcox, **columns).llf == pytest.approx(
            nlme, abs=1e-3
        )
