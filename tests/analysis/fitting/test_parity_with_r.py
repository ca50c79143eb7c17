"""Both engines against ClusROC 1.0.2, within what nlme's stopping rule leaves."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusroc
from tests.support import REFERENCE, reference, require_published

CASES = reference("simulated") | reference("published")


@cache
def fitted(name, engine):
    case = CASES[name]
    data = (
        pd.read_csv(REFERENCE / case["data"])
        if case["data"].endswith("csv")
        else require_published(case["data"])
    )
    options = {key: case[key] for key in ("classes", "clusters", "boxcox")}
    return clusroc.fit(case["formula"], data, engine=engine, **options)


@pytest.mark.filterwarnings("ignore:'energy2' is ordered")
@pytest.mark.parametrize("engine", ["native", "statsmodels"])
@pytest.mark.parametrize("name", CASES)
def test_every_result_matches_r_and_the_other_engine(name, engine):
    case, fit = CASES[name], fitted(name, engine)
    assert [str(label).removesuffix(".0") for label in fit.class_order] == case["order"]
    assert (np.abs(fit.params.to_numpy() - case["params"]) < 0.005 * np.array(case["bse"])).all()
    assert_allclose(fit.bse, case["bse"], rtol=0.005)
    assert fit.icc == pytest.approx(case["icc"], abs=1e-4)

    vus = fit.vus(case["at"]).to_frame()
    assert_allclose(vus["vus"], case["vus"], atol=1e-4, rtol=0)
    assert_allclose(vus["se"], case["vus_se"], rtol=0.005)

    tcfs = fit.tcfs(case["thresholds"], case["at"]).to_frame()
    assert_allclose(tcfs[["tcf1", "tcf2", "tcf3"]], case["tcfs"], atol=1e-4, rtol=0)
    assert_allclose(tcfs[["se_tcf1", "se_tcf2", "se_tcf3"]], case["tcfs_se"], rtol=0.005)

    optimal = fit.optimal_thresholds(case["at"], inference="delta").to_frame()
    assert optimal["criterion"].tolist() == ["GYI", "CtP", "MV"] * len(vus)
    assert_allclose(optimal[["threshold1", "threshold2"]], case["optimal"], rtol=0.005)
    assert_allclose(optimal[["tcf1", "tcf2", "tcf3"]], case["optimal_tcfs"], rtol=0.005)
    if case["optimal_se"] is not None:
        assert_allclose(optimal[["se_threshold1", "se_threshold2"]], case["optimal_se"], rtol=0.02)

    if engine == "statsmodels":
        native = fitted(name, "native")
        assert fit.llf == pytest.approx(native.llf, abs=1e-6)
        assert (np.abs(fit.params - native.params) < 0.002 * native.bse).all()


def test_the_papers_intervals_at_54_days():
    vus = fitted("mouse_boxcox", "native").vus({"age_days": 54})
    for method, limits in {
        "normal": (0.442, 0.640),
        "logit": (0.442, 0.637),
        "probit": (0.442, 0.638),
    }.items():
        assert_allclose(vus.conf_int(0.95, method).iloc[0], limits, atol=5e-4, rtol=0)


def test_the_papers_bootstrap_standard_errors():
    paper = [
        *[(61.1, 130), (73.8, 85.7), (66.7, 85.8)],
        *[(98.6, 120), (115, 87.1), (98.7, 84.3)],
        *[(133, 147), (146, 140), (126, 121)],
    ]
    # A rare resample extrapolates 30 SEs away. Among 1,000 it can break the tolerance; among 10,000 not.
    fit = fitted("mouse_boxcox", "native")
    with pytest.warns(clusroc.ClusrocWarning, match="of 10,000 bootstrap resamples were usable"):
        result = fit.optimal_thresholds({"age_days": [55, 65, 75]}, n_boot=10_000, rng=5)
    assert result.inference == "bootstrap"
    assert_allclose(result.se, paper, rtol=0.3)
    assert_allclose(result.to_frame()["n_used"][::3] / 10, [950, 880, 750], atol=45, rtol=0)


def test_box_cox_sandwich_errors_move_with_the_units_as_clusrocs_do(published):
    cells = published("MouseNeurons.rda")
    fit = clusroc.fit(
        "I(1000 * Lamp5_cpm) ~ age_days", cells, classes="subclass_label", clusters="genotype_id", boxcox=True
    )
    with pytest.warns(clusroc.ClusrocWarning, match="not positive definite.*jackknife"):
        assert fit.vus({"age_days": 66}).se[0] == pytest.approx(0.065, abs=5e-4)
