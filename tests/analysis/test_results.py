"""The analyses against the textbook formulas applied to the fit's reported parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from clusroc import ClusrocWarning, InputError
from tests import textbook
from tests.studies import AT, fit_simulated, fit_sites, simulated


def test_the_frames_have_the_promised_columns(balanced):
    fit, at = fit_sites(balanced, "y ~ x + arm"), {"arm": ["c", "a"], "x": 0.5}
    frames = {
        "vus se z p_value ci_low ci_high": fit.vus(at),
        "tcf1 tcf2 tcf3 se_tcf1 se_tcf2 se_tcf3": fit.tcfs((4.8, 6), at),
        "criterion threshold1 threshold2 se_threshold1 se_threshold2 tcf1 tcf2 tcf3": fit.optimal_thresholds(
            at
        ),
        "tcf1 tcf3 tcf2": fit.roc_surface(at, step=0.5),
    }
    for columns, result in frames.items():
        frame, names = result.to_frame(), ["arm", "x", *columns.split()]
        assert frame.columns[: len(names)].tolist() == names
        assert frame["arm"].tolist() == np.repeat(["c", "a"], len(frame) // 2).tolist()
        assert "<table" in result._repr_html_()


def test_the_components_and_the_test(skewed):
    fit = fit_sites(skewed, "log(y) ~ x")
    result, params = fit.vus({"x": 0.5}), fit.params.to_numpy()
    shares = skewed["site"].value_counts(normalize=True)
    s2, s3 = (shares**2).sum(), (shares**3).sum()

    def probabilities(p):
        means, e, c = p[0:6:2] + 0.5 * p[1:6:2], p[7:] ** 2, p[6] ** 2
        variances = [e, *(e + 2 * c * np.eye(3)[::-1]), e + c]
        return np.array([textbook.ordered(means, each) for each in variances])

    jacobian, components = textbook.numerical_jacobian(probabilities, params), result.components
    assert_allclose(components["probability"], probabilities(params), atol=1e-9)
    assert_allclose(components["weight"], [s3, *[s2 - s3] * 3, 1 - 3 * s2 + 2 * s3])
    assert_allclose(components["se"] ** 2, np.diag(jacobian @ fit.cov_params() @ jacobian.T), rtol=1e-4)
    assert components["contribution"].sum() == pytest.approx(result.vus[0])
    row = result.to_frame().iloc[0]
    assert row["p_value"] == pytest.approx(stats.norm.sf((row["vus"] - 1 / 6) / row["se"]), rel=1e-9, abs=0)


def test_box_cox_covariances_follow_from_numerical_derivatives(skewed):
    fit = fit_sites(skewed, boxcox=True)

    def normals(p):
        return p[0:6:2] + 0.2 * p[1:6:2], np.hypot(p[6], p[7:10])

    def tcfs(p):
        return textbook.tcfs(special.boxcox([22, 40], p[10]), *normals(p))

    def youden(p):
        means, sds = normals(p)
        gap = lambda t, i: np.diff(stats.norm.logpdf(t, means[i : i + 2], sds[i : i + 2]))[0]  # noqa: E731
        return special.inv_boxcox([optimize.brentq(gap, *means[i : i + 2], args=(i,)) for i in (0, 1)], p[10])

    results = {
        tcfs: fit.tcfs((22, 40), {"x": 0.2}),
        youden: fit.optimal_thresholds({"x": 0.2}, "GYI", inference="delta"),
    }
    for function, result in results.items():
        jacobian = textbook.numerical_jacobian(function, fit.params.to_numpy())
        assert_allclose(result.cov[0], jacobian @ fit.cov_params() @ jacobian.T, rtol=1e-4)


def test_the_tcfs_at_optimal_thresholds_take_them_as_fixed(skewed):
    fit = fit_sites(skewed, boxcox=True)
    row = fit.optimal_thresholds({"x": 0}, "MV", inference="jackknife").to_frame().iloc[0]
    fixed = fit.tcfs(row[["threshold1", "threshold2"]], {"x": 0}, inference="jackknife")
    assert_allclose(row[["se_tcf1", "se_tcf2", "se_tcf3"]].astype(float), fixed.se[0])


def test_the_surface_and_its_volume(balanced):
    fit = fit_sites(balanced)
    result = fit.roc_surface({"x": 0.5}, step=0.004)
    frame, (means, _, totals) = result.to_frame(), textbook.normals(fit, [1, 0.5])
    thresholds = (
        stats.norm.ppf(frame["tcf1"], means[0], totals[0]),
        stats.norm.isf(frame["tcf3"], means[2], totals[2]),
    )
    assert_allclose(frame["tcf2"], textbook.tcfs(thresholds, means, totals)[:, 1].clip(0), atol=1e-12)
    assert result.volume[0] == pytest.approx(textbook.ordered(means, totals**2))
    assert np.trapezoid(np.trapezoid(result.heights[0], result.grid), result.grid) == pytest.approx(
        result.volume[0], abs=1e-3
    )
    assert "not quite the volume" in str(result)
    assert result.region is None
    assert fit.roc_surface({"x": 0}, step=0.3).grid.tolist() == [0, 0.3, 0.6, 0.9, 1]


@pytest.mark.parametrize(
    ("thresholds", "inference", "scale", "forward", "radius"),
    [
        ((4.8, 6), "delta", "plain", np.asarray, stats.chi2.ppf(0.95, 3)),
        ((1.5, 9), "delta", "probit", special.ndtri, stats.chi2.ppf(0.95, 3)),
        ((4.8, 6), "jackknife", "logit", special.logit, None),
    ],
)
def test_the_tcfs_region(balanced, thresholds, inference, scale, forward, radius):
    shares = balanced["site"].value_counts(normalize=True)
    df = np.sqrt((len(shares) - 1) * (1 / (shares**2).sum() - 1))
    radius = radius or 3 * df / (df - 2) * stats.f.ppf(0.95, 3, df - 2)
    surface = fit_sites(balanced).roc_surface({"x": 0}, thresholds=thresholds, inference=inference)
    region, estimate = surface.region, surface.tcfs.tcfs[0]
    slopes = textbook.numerical_jacobian(forward, estimate, 1e-8)
    offsets = forward(region.boundary(12)) - forward(estimate)
    distances = np.einsum(
        "abi,ij,abj->ab", offsets, np.linalg.inv(slopes @ surface.tcfs.cov[0] @ slopes), offsets
    )
    assert region.scale == scale
    assert_allclose(distances, radius, rtol=1e-5)
    assert ((region.boundary() > 0) & (region.boundary() < 1)).all()
    assert region.contains([estimate, [0.5, 0.1, 0.9]]).tolist() == [True, False]


def test_several_points_have_a_region_each(balanced):
    surface = fit_sites(balanced).roc_surface(AT, thresholds=(4.8, 6))
    assert len(surface.tcfs.regions()) == 2
    with pytest.raises(InputError, match="several points"):
        _ = surface.region


def test_densities_and_quantiles_on_the_original_scale(skewed):
    fit = fit_sites(skewed, boxcox=True)
    result, (means, _, totals) = fit.distributions({"x": 0.3}), textbook.normals(fit, [1, 0.3])
    frame, grid = result.to_frame(), np.linspace(0, 40, 2001)
    assert_allclose(frame[["mean", "sd"]].T, [means, totals])
    assert_allclose(
        frame["high"], special.inv_boxcox(stats.norm.ppf(0.975, means, totals), fit.boxcox_lambda)
    )
    below = stats.norm.cdf(special.boxcox(40, fit.boxcox_lambda), means, totals)
    assert_allclose(integrate.simpson(result.density(grid)[0], x=grid), below, atol=1e-6)


def test_thresholds_that_coincide_are_flagged():
    fit = fit_simulated(simulated([60] * 10, sigma=(1, 4, 1), sigma_c=0.2))
    with pytest.warns(ClusrocWarning, match="class '2' is never called, at x=0, by the Youden index"):
        result = fit.optimal_thresholds({"x": 0})
    assert result.thresholds[0, 0] == result.thresholds[0, 1]
    assert result.tcfs[0, 1] == 0
    assert (result.se > 0).all()


def test_a_class_that_is_best_never_called_is_flagged():
    fit = fit_simulated(simulated([60] * 10, sigma=(0.7, 1.5, 1)))
    with pytest.warns(ClusrocWarning, match="Class '1' is best never called"):
        result = fit.optimal_thresholds({"x": 0}, "GYI", weights=(1, 100, 100))
    assert result.thresholds[0, 0] == -np.inf
    assert result.tcfs[0, 0] == 0
    assert np.isnan(result.se).all()


def test_no_inference_gives_estimates_alone(balanced):
    result = fit_sites(balanced).vus(AT, inference="none")
    assert result.to_frame()[["se", "p_value", "ci_low"]].isna().all(axis=None)
    assert "p_value" not in str(result)


def test_the_sandwich_names_the_jackknife_when_clusters_are_few():
    few, many = (fit_simulated(simulated([6] * number)) for number in (15, 80))
    assert "about 15 effective clusters" in str(few.vus(AT))
    assert "jackknife" in few.summary()._repr_html_()
    assert not few.vus(AT, inference="jackknife").notes
    assert not many.vus(AT).notes


def test_the_coefficients_tests_under_statsmodels_names(balanced):
    fit = fit_sites(balanced)
    assert_allclose(fit.tvalues, [*(fit.params / fit.bse)[:6], *[np.nan] * 4])
    assert_allclose(fit.pvalues, 2 * stats.norm.sf(np.abs(fit.tvalues)))
