"""The marginal model against ordinary least squares, and its refits against fits of the rows themselves."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, special

from tests import textbook
from tests.studies import any_warnings, fit_any, with_classes, without_each


@pytest.fixture
def study():
    return with_classes(4, [18] * 8).assign(w=lambda frame: 1 + frame.index % 5)


@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_box_cox_maximises_the_dense_likelihood_without_a_cluster_effect(study, engine):
    y, design = study["skewed"].to_numpy(), np.column_stack([np.ones(len(study)), study["x"]])
    classes = study["stage"].to_numpy() - 1

    def llf(power):
        scaled = study.assign(y=textbook.scaled_boxcox(y, power))
        sds = [smf.ols("y ~ x", rows).fit().scale ** 0.5 for _, rows in scaled.groupby("stage")]
        return textbook.reml(scaled["y"].to_numpy(), design, classes, np.arange(len(y)), [0, *sds])[0]

    best = optimize.minimize_scalar(lambda power: -llf(power), bounds=(-2, 2), options={"xatol": 1e-8})
    fit = fit_any(study, "skewed ~ x", model="marginal", boxcox=True, engine=engine)
    assert (fit.boxcox_lambda, fit.llf) == pytest.approx((best.x, -best.fun), abs=1e-5)
    assert_allclose(fit.fittedvalues + fit.resid, special.boxcox(y, fit.boxcox_lambda), atol=1e-10)


@pytest.mark.parametrize("boxcox", [False, True])
@pytest.mark.parametrize("weights", [None, "w"])
def test_the_jackknife_equals_fits_without_each_cluster(study, boxcox, weights):
    study.loc[0, "skewed"] *= 40  # without it, lambda moves through several windows
    options = {"model": "marginal", "boxcox": boxcox, "sample_weights": weights}
    with any_warnings():
        replicates = fit_any(study, "skewed ~ x", **options).summary().replicates
        refits = [
            fit_any(rest, "skewed ~ x", engine="statsmodels", **options).params
            for rest in without_each(study, "cluster")
        ]
    assert_allclose(replicates, refits, rtol=1e-5, atol=1e-6)


def test_a_cluster_that_is_drawn_twice_counts_twice(study):
    weights, groups = np.array([2, 0, 1, 3, 0, 1, 0, 1]), dict(list(study.groupby("cluster")))
    drawn = pd.concat(
        [groups[old + 1].assign(cluster=new) for new, old in enumerate(np.repeat(range(8), weights))]
    )
    options = {"model": "marginal", "boxcox": True, "sample_weights": "w"}
    with any_warnings():
        model = fit_any(study, "skewed ~ x", **options)._estimator.model
        expected = fit_any(drawn, "skewed ~ x", engine="statsmodels", **options).params
    refit = model.refitter(np.arange(8))(weights[None].astype(float))
    assert_allclose(model.parametrisation.reported(refit.params)[0], expected, rtol=1e-5, atol=1e-6)


def test_the_delta_method_gives_liang_and_zegers_errors(study):
    with any_warnings():
        errors = fit_any(study, model="marginal", sample_weights="w", inference="delta").bse
    for stage, rows in study.groupby("stage"):
        sandwich = {"groups": rows["cluster"], "use_correction": False}
        expected = smf.wls("y ~ x", rows, weights=rows["w"]).fit(cov_type="cluster", cov_kwds=sandwich).bse
        assert_allclose(errors[[f"{stage}:Intercept", f"{stage}:x"]], expected, rtol=1e-5)


def test_without_clusters_a_mean_has_its_textbook_error():
    study = with_classes(2, [1] * 60)
    first, fit = study.loc[study["stage"] == 1, "y"], fit_any(study, "y ~ 1", clusters=None)
    assert (fit.model, fit.icc, fit.n_clusters) == ("marginal", None, 60)
    # Deleting all 60 rows in turn, and not the class's own alone, changes the factor.
    factor = 59 / 60 * len(first) / (len(first) - 1)
    assert fit.bse["1:Intercept"] == pytest.approx(first.sem() * np.sqrt(factor))
