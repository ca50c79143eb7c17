import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import InputError

POINT = {"age": 70, "sex": "F"}


def refit(clinic, lambda_range):
    return clusroc.fit(
        "tau ~ age + sex", clinic, classes="stage", clusters="clinic", boxcox=True, lambda_range=lambda_range
    )


def test_diagnostics_show_each_class_and_the_clusters(tau, clinic, drawn):
    grid = np.reshape(tau.plot().axes, (2, 4))
    for (top, bottom), stage in zip(grid.T, tau.class_order, strict=False):
        rows = clinic["stage"] == stage
        quantiles, ordered = drawn(top, "dots")[0].get_data()
        assert top.get_title() == stage
        assert_allclose(ordered, np.sort(tau.resid[rows]))
        assert_allclose(stats.norm.cdf(quantiles) * rows.sum(), np.arange(rows.sum()) + 0.5)
        assert_allclose(drawn(bottom, "dots")[0].get_data(), [tau.fittedvalues[rows], tau.resid[rows]])
    effects = tau.random_effects
    assert_allclose(drawn(grid[0, 3], "dots")[0].get_ydata(), np.sort(effects))
    assert_allclose(
        drawn(grid[1, 3], "dots")[0].get_data(), [clinic["clinic"].value_counts()[effects.index], effects]
    )
    line = drawn(grid[0, 3], "quartile line")[0].get_data()
    assert_allclose(np.interp(stats.norm.ppf([0.25, 0.75]), *line), effects.quantile([0.25, 0.75]))


@pytest.mark.parametrize("level", [0.95, 0.5])
def test_the_profile_interval_ends_where_the_likelihood_ratio_test_rejects(tau, clinic, drawn, level):
    ax = tau.plot_profile(level=level)
    (span,) = drawn(ax, "interval")
    ends = span.get_x(), span.get_x() + span.get_width()
    assert ends[0] < drawn(ax, "estimate")[0].get_xdata()[0] == tau.boxcox_lambda < ends[1]
    for end in ends:
        assert 2 * (tau.llf - refit(clinic, (end, end)).llf) == pytest.approx(
            stats.chi2.ppf(level, 1), abs=1e-3
        )
    assert drawn(ax, "profile")[0].get_ydata().max() == pytest.approx(tau.llf, abs=1e-3)


def test_a_profile_interval_that_the_range_cuts_says_so(clinic, drawn):
    ax = refit(clinic, (0, 1)).plot_profile()
    assert drawn(ax, "interval")[0].get_x() == 0
    assert "cut by lambda_range" in ax.get_title()


def test_a_profile_needs_a_free_lambda(bare, clinic):
    with pytest.raises(InputError, match="boxcox=True"):
        bare.plot_profile()
    with pytest.raises(InputError, match="fixed at 0"):
        refit(clinic, (0, 0)).plot_profile()


def test_densities_at_lambda_zero_are_lognormal(clinic, drawn):
    fit = refit(clinic, (0, 0))
    params = fit.params
    for number, line in enumerate(drawn(fit.plot_densities(POINT), "density"), 1):
        stage, (x, y) = line.get_label(), line.get_data()
        median = np.exp(params[f"{stage}:Intercept"] + 70 * params[f"{stage}:age"])
        expected = stats.lognorm(np.hypot(params["sigma_c"], params[f"sigma_{number}"]), scale=median)
        assert_allclose(y, expected.pdf(x), rtol=1e-8)
        assert np.ptp(expected.cdf(x)) > 0.97


@pytest.mark.parametrize("thresholds", [None, "MV", (1.5, 20)])
def test_the_shaded_areas_are_the_tcfs_of_the_marked_thresholds(tau, drawn, thresholds):
    ax = tau.plot_densities(POINT, thresholds)
    pair = thresholds
    if not isinstance(thresholds, tuple):
        (pair,) = tau.optimal_thresholds(POINT, thresholds or "GYI", inference="none").thresholds
    assert_allclose([line.get_xdata()[0] for line in drawn(ax, "threshold")], pair)
    outlines = [shade.get_paths()[0].vertices for shade in drawn(ax, "tcf")]
    areas = [abs(np.trapezoid(outline[:, 1], outline[:, 0])) for outline in outlines]
    # The axis leaves out up to 0.2% of a class at either end.
    assert_allclose(areas, tau.tcfs(pair, POINT, inference="none").tcfs[0], atol=0.003)


def test_densities_out_of_order_are_drawn_without_thresholds(tau, drawn):
    ax = tau.plot_densities({"age": 200, "sex": "F"})
    assert (len(drawn(ax, "density")), drawn(ax, "threshold")) == (3, [])
    assert "out of order" in ax.get_title()


@pytest.mark.parametrize(
    ("at", "thresholds", "message"),
    [
        ({"age": [60, 70], "sex": "F"}, None, "one covariate point"),
        (None, None, "say where"),
        (POINT, "best", "criterion"),
        (POINT, (3, 2), "must be below"),
    ],
)
def test_bad_requests_for_densities_are_refused(tau, at, thresholds, message):
    with pytest.raises(InputError, match=message):
        tau.plot_densities(at, thresholds)
