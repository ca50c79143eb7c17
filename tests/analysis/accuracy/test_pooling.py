"""An average over many distinct covariate rows, whose refits take pooled ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clusroc.analysis.accuracy.pooling import pooled
from clusroc.analysis.decisions import population
from tests.studies import fit_any, with_classes, without_each


@pytest.mark.parametrize("by", [None, "side"])
def test_the_average_is_exact_and_its_se_that_of_refitting_for_every_subject(by):
    study = with_classes(4, (40,) * 8).assign(side=lambda frame: frame.index % 2)
    formula, groups = "y ~ x + side", study[by] if by else np.zeros(len(study))

    def average(data):
        hums = fit_any(data, formula, model="marginal").hum(study[["x", "side"]], inference="none").hum
        return study.assign(hum=hums).groupby(groups)["hum"].mean()

    fit = fit_any(study, formula, model="marginal")
    result, left_out = (
        fit.average_hum(by=by),
        np.array([average(part) for part in without_each(study, "cluster")]),
    )
    assert_allclose(result.hum, average(study), rtol=1e-12)
    assert_allclose(result.se, np.sqrt(7 * left_out.var(axis=0)), rtol=0.005)
    rows, _ = pooled(fit._estimator.model, fit._estimator.study.matrix, np.full((1, 320), 1 / 320))
    assert len(rows) < 80


@pytest.mark.parametrize("thresholds", [0.7, "GYI"])
def test_an_averaged_operating_point_keeps_its_se_when_the_refits_are_pooled(thresholds, monkeypatch):
    study = with_classes(2, (40,) * 10).assign(side=lambda frame: frame.index % 2)
    fit = fit_any(study, "y ~ x + side", model="marginal")
    with_pools = fit.operating_point(thresholds, by="side")
    monkeypatch.setattr(population, "_MOST_EXACT_ROWS", len(study))
    exact = fit.operating_point(thresholds, by="side")
    assert_allclose(with_pools.estimate, exact.estimate, rtol=1e-12)
    assert_allclose(with_pools.se, exact.se, rtol=0.01)
