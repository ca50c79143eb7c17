"""The checks along a covariate, and what the check makes of clusters and sampling weights."""

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning
from tests.studies import any_warnings, fit_any, with_classes
from tests.support import case

pytestmark = pytest.mark.filterwarnings("error::clusroc.ClusrocWarning")


def parts(fit):
    return fit.check().to_frame().set_index("check")


@pytest.mark.parametrize("model", ["auto", "mixed", "marginal", "ranks"])
def test_a_bend_in_one_class_warns_and_a_spline_mends_it(model):
    data = case("one-class-bends.csv")
    options = {"classes": "disease", "clusters": "cluster", "model": model}
    with pytest.warns(ClusrocWarning, match=r"bends along 'x', most clearly in '0'.*ns\(x, df=3\)"):
        clusroc.fit("y ~ x", data, **options)
    low, high = clusroc.fit("y ~ ns(x, df=3)", data, **options).hum({"x": 0}).conf_int().to_numpy()[0]
    assert low < 0.881 < high


@pytest.mark.parametrize("part", ["trend along x", "spread along x"])
def test_changes_that_cancel_over_the_classes_are_found(part):
    study = with_classes(2, [20] * 30)
    side = np.where(study["stage"] == 1, 1, -1)
    noise = np.random.default_rng(1).normal(size=len(study))
    changes = {
        "trend along x": 0.3 * side * study["x"] ** 2 + noise,
        "spread along x": np.exp(0.3 * side * study["x"]) * noise,
    }
    with pytest.warns(ClusrocWarning, match="most clearly in"):
        fit = fit_any(study.assign(y=2 * study["stage"] + changes[part]), model="marginal")
    assert part in fit.check().failed_parts


def test_copies_of_a_row_in_its_cluster_are_no_further_evidence():
    study = with_classes(2, [10] * 20).assign(cluster=lambda frame: frame.index)
    study["y"] += 0.1 * study["x"] ** 2 + np.exp(0.15 * study["x"]) * np.sign(study["y"] - study["stage"]) / 9
    names = ["spread along x", "trend along x"]
    with any_warnings():
        once = parts(fit_any(study, model="marginal", clusters=None)).loc[names, "p_value"]
        copied = study.loc[study.index.repeat(8)]
        clustered = parts(fit_any(copied, model="marginal")).loc[names, "p_value"]
        as_if_independent = parts(fit_any(copied, model="marginal", clusters=None)).loc[names, "p_value"]
    assert (as_if_independent < once / 20).all()
    assert np.abs(np.log(clustered / once)).max() < 0.5


def test_the_check_is_of_the_weighted_population():
    """Sampling on the marker makes the sample bimodal. Its weights restore the normal population."""
    generator = np.random.default_rng(0)
    stage = generator.integers(2, size=8000)
    error = generator.normal(size=8000)
    chance = np.where(np.abs(error) < 0.6, 0.2, 1)
    everyone = pd.DataFrame({"stage": stage, "y": stage + error, "weight": 1 / chance})
    sample = everyone[generator.random(8000) < chance]
    options = {"clusters": None, "model": "marginal"}
    assert parts(fit_any(sample, "y ~ 1", sample_weights="weight", **options))["gap"].max() < 0.04
    with pytest.warns(ClusrocWarning, match="mixture"):
        fit_any(sample, "y ~ 1", **options)
