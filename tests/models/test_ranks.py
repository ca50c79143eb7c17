"""The rank model's categories, likelihood and refits."""

import numpy as np
import pytest
from scipy.stats import norm
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from clusroc.accuracy.volume import hum_with_ties
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.ranks.categories import categorise
from clusroc.models.ranks.likelihood import RankLikelihood
from clusroc.models.ranks.model import RankModel
from clusroc.models.status import Status

NO_LIMITS = (-np.inf, np.inf)


def study(n=300, n_clusters=15, seed=0):
    rng = np.random.default_rng(seed)
    classes, design = np.arange(n) % 3, np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    return (
        design,
        classes,
        np.sort(np.arange(n) % n_clusters),
        classes + 0.4 * design[:, 1] + rng.normal(size=n),
    )


def fitted(design, classes, clusters, marker, **settings):
    return RankModel.fit(
        Layout.build(design, classes, clusters, n_spread=1), np.atleast_2d(marker), ModelSettings(**settings)
    )


def hums(model, params):
    normals = model.parametrisation.normals(params, np.array([[1.0, 0, 0]]))
    return hum_with_ties(normals.means, normals.sds, model.parametrisation.scale(params).ties[:, None])[:, 0]


@pytest.mark.parametrize(("n", "n_bins"), [(49, 7), (400, 20), (10_000, 40)])
def test_a_continuous_marker_gets_about_root_n_equal_bins(n, n_bins):
    found = categorise(np.random.default_rng(0).normal(size=n), np.zeros(n, int), NO_LIMITS, graded=False)
    assert np.bincount(found.codes).tolist() == [n // n_bins] * n_bins
    assert not found.tied.any()


def test_a_limit_and_a_common_value_are_ties_and_no_value_is_divided():
    values = np.round(np.random.default_rng(0).normal(size=900), 2)
    values[:100] = 0.5
    found = categorise(values, np.zeros(900, int), (-1, np.inf), graded=False)
    assert set(found.distinct[found.starts[:-1][found.tied]]) == {-1, 0.5}
    assert np.array_equal(found.codes == 0, values <= -1)
    assert all(np.ptp(found.codes[values == value]) == 0 for value in values)


def test_bins_do_not_hide_a_slight_overlap():
    marker = np.r_[np.arange(100.0), 97.5 + np.arange(37)]
    layout = Layout.build(np.ones((137, 1)), np.repeat([0, 1], [100, 37]), np.arange(137))
    assert RankModel.fit(layout, marker[None], ModelSettings()).status[0] == Status.OK


def test_the_likelihood_and_its_derivatives():
    *parts, marker = study(90)
    own = fitted(*parts, np.clip(np.round(marker), -1, 3)).fits[0]
    rows, weights, params = own.rows, np.linspace(0.5, 2, 90), own.params + np.linspace(-0.1, 0.1, 12)

    def minus_llf(vector):
        coefficients, log_sds = np.r_[0, vector[:5]].reshape(3, 2), np.r_[0, vector[5:7]]
        means = (coefficients[rows.classes] * rows.features[:2].T).sum(axis=1)
        normal = norm(means, np.exp(log_sds[rows.classes] + vector[7] * rows.features[3]))
        cuts = np.r_[-np.inf, vector[8:], np.inf]
        return -weights @ np.log(normal.cdf(cuts[rows.codes + 1]) - normal.cdf(cuts[rows.codes]))

    value, gradient, hessian = RankLikelihood(rows)(params[None], weights[None])
    assert value[0] == pytest.approx(minus_llf(params))
    assert gradient[0] == pytest.approx(approx_fprime(params, minus_llf, centered=True), abs=1e-5)
    assert hessian[0] == pytest.approx(approx_hess(params, minus_llf), abs=1e-3)


def test_a_resample_is_the_fit_of_its_repeated_rows():
    design, classes, clusters, marker = study()
    marker, weights = (
        np.clip(np.round(marker), -1, 3),
        np.array([0, 3, 1, 2, 0, 0, 1, 1, 4, 0, 1, 1, 0, 1, 0]),
    )
    model, rows = fitted(design, classes, clusters, marker), np.repeat(np.arange(300), weights[clusters])
    alone = fitted(design[rows], classes[rows], clusters[rows], marker[rows])
    found = model.refitter(np.arange(15))(weights[None].astype(float))
    assert hums(model, found.params) == pytest.approx(hums(alone, alone.params), abs=1e-7)


@pytest.mark.parametrize("rare", [-9, 0.5, 9])
def test_a_deletion_that_empties_a_category_is_usable(rare):
    design, classes, clusters, marker = study()
    marker, kept = np.clip(np.round(marker), -1, 3), clusters > 0
    marker[1] = rare
    model, alone = (
        fitted(design, classes, clusters, marker),
        fitted(design[kept], classes[kept], clusters[kept] - 1, marker[kept]),
    )
    found = model.refitter(np.arange(15))(1 - np.eye(15))
    assert (found.status == Status.OK).all()
    assert hums(model, found.params)[0] == pytest.approx(hums(alone, alone.params)[0], abs=5e-4)


def test_single_steps_give_the_standard_error_of_full_refits():
    design, classes, clusters, marker = study(1500, 150)
    model = fitted(design, classes, clusters, marker)
    refit = model.refitter(np.arange(150))
    # Doubled weights have the same maximum, but are not taken for a deletion.
    quick, full = (hums(model, refit(factor * (1 - np.eye(150))).params) for factor in (1, 2))
    assert not np.array_equal(quick, full)
    assert quick.std() == pytest.approx(full.std(), rel=0.01)


@pytest.mark.parametrize("column", [1, 2])
def test_a_deletion_that_loses_a_column_says_so(column):
    design, classes, clusters, marker = study()
    design[:, column] = clusters == 4
    status = fitted(design, classes, clusters, marker).refitter(np.arange(15))(1 - np.eye(15)).status
    assert status.tolist() == [Status.COLUMN_LOST if k == 4 else Status.OK for k in range(15)]


def test_markers_in_a_batch_are_fitted_as_they_are_alone():
    *parts, marker = study()
    markers = [marker, np.round(marker), np.maximum(marker, 0), marker > 1]
    batch, alone = fitted(*parts, np.array(markers)), [fitted(*parts, own) for own in markers[:3]]
    assert batch.status.tolist() == [Status.OK] * 3 + [Status.TOO_FEW_VALUES]
    usable = batch.take(np.arange(3))
    assert hums(usable, usable.params) == pytest.approx([hums(one, one.params)[0] for one in alone], abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_scale_goes_both_ways_and_a_tie_has_a_width(sign):
    *parts, marker = study()
    scale = fitted(
        *parts, sign * np.exp(marker), sign=sign, limits=tuple(sorted([sign * 1.0, sign * 20.0]))
    ).scale
    values = sign * np.linspace(1, 15, 50)[None, None]
    assert scale.to_marker(scale.to_normal(values)) == pytest.approx(values)
    limits = sign * np.array([[[1.0, 20.0]]])
    assert np.array_equal(
        np.stack([scale.to_normal_below(limits), scale.to_normal(limits)], axis=-1)[0], scale.ties
    )
    assert np.array_equal(scale.to_marker(np.array([[[-50.0, 50.0]]])), limits)


def test_residuals_within_ties_do_not_depend_on_the_order_of_the_rows():
    generator = np.random.default_rng(0)
    classes = np.arange(200) % 2
    design = np.column_stack([np.ones(200), generator.normal(size=200)])
    grades = np.round(classes + design[:, 1] + generator.normal(size=200))

    def residuals(rows):
        layout = Layout.build(design[rows], classes[rows], np.arange(200))
        return RankModel.fit(layout, grades[None, rows], ModelSettings()).predictions.residuals

    shuffled = generator.permutation(200)
    assert residuals(shuffled) == pytest.approx(residuals(np.arange(200))[shuffled], abs=1e-6)
