"""The jackknife and the bootstrap against loops over ordinary fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from clusroc import ClusrocWarning
from clusroc.inference.options import Options
from clusroc.inference.resampling import resampled_groups
from clusroc.models.mixed import native
from tests import textbook
from tests.studies import AT, ORDER, any_warnings, fit_simulated, fit_sites, simulated, without_each


@pytest.mark.parametrize("boxcox", [False, True])
def test_the_jackknife_equals_refitting_without_each_cluster(skewed, boxcox):
    data, at = skewed[skewed["site"] <= 10], {"x": 0.5}
    fit, sizes = fit_sites(data, boxcox=boxcox), data["site"].value_counts()
    with any_warnings():
        refits = [fit_sites(rest, boxcox=boxcox, order=ORDER) for rest in without_each(data)]
    vus = np.array([textbook.vus(*textbook.normals(refit, [1, 0.5])[:2], sizes) for refit in refits])
    tcfs = [refit.tcfs((22, 40), at, inference="none").tcfs for refit in refits]
    pairs = [refit.optimal_thresholds(at, "CtP", inference="none").thresholds for refit in refits]
    keywords = {"inference": "jackknife"}

    assert_allclose(
        fit.cov_params(**keywords),
        textbook.jackknife_cov([refit.params for refit in refits]),
        rtol=1e-4,
        atol=1e-7,
    )
    assert_allclose(fit.vus(at, **keywords).cov, textbook.jackknife_cov(vus)[None, None], rtol=1e-5)
    assert_allclose(fit.tcfs((22, 40), at, **keywords).cov[0], textbook.jackknife_cov(tcfs), rtol=1e-4)
    assert_allclose(
        fit.optimal_thresholds(at, "CtP", **keywords).cov[0], textbook.jackknife_cov(pairs), rtol=1e-4
    )

    influence = fit.influence(at, "CtP").to_frame()
    assert influence["cluster"].tolist() == sorted(sizes.index)
    assert_allclose(influence["change_vus"], vus - fit.vus(at, inference="none").vus, atol=1e-7)
    assert_allclose(influence[["threshold1", "threshold2"]], np.concatenate(pairs), rtol=1e-6)


def test_jackknife_intervals_use_t_on_the_logit_scale():
    fit = fit_simulated(simulated())
    row = fit.vus({"x": 0}, inference="jackknife", level=0.9).to_frame().iloc[0]
    margin = stats.t.ppf(0.95, 9) * row["se"] / (row["vus"] * (1 - row["vus"]))
    assert_allclose(
        row[["ci_low", "ci_high"]], special.expit(special.logit(row["vus"]) + np.array([-1, 1]) * margin)
    )
    assert row["p_value"] == pytest.approx(stats.t.sf(row["z"], 9))
    region = fit.optimal_thresholds({"x": 0}, "MV", inference="jackknife").regions()[0]
    assert region.squared_radius == pytest.approx(2 * 9 / 8 * stats.f.ppf(0.95, 2, 8))
    table = fit.summary(inference="jackknife").to_frame()[:6]
    assert_allclose(table["p_value"], 2 * stats.t.sf(np.abs(table["estimate"] / table["se"]), 9))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: d[(d["stage"] != 3) | (d["cluster"] == 4)], "a class had too few rows"),
        (
            lambda d: d.assign(x=d["x"].where((d["stage"] != 3) | (d["cluster"] == 4), 0)),
            "a design column was lost",
        ),
    ],
)
def test_a_lost_deletion_is_reported(change, reason):
    fit = fit_simulated(change(simulated([20] * 8)))
    with pytest.warns(ClusrocWarning, match=rf"1 deletion of 8 \(without cluster 4\): in 1 {reason}"):
        result = fit.vus({"x": 0}, inference="jackknife")
    assert result.to_frame().loc[0, "n_used"] == 7
    assert np.isnan(result.replicates[:, 0]).tolist() == [number == 4 for number in range(1, 9)]
    with pytest.warns(ClusrocWarning, match="without cluster 4"):
        assert reason in fit.influence({"x": 0}).to_frame().loc[3, "status"]


def test_refits_are_shared_between_analyses(balanced, monkeypatch):
    refit, counts = native.refit_groups, []
    monkeypatch.setattr(
        native, "refit_groups", lambda *arguments: counts.append(len(arguments[-1])) or refit(*arguments)
    )
    fit = fit_sites(balanced)
    for options in ({"inference": "jackknife"}, {"inference": "bootstrap", "n_boot": 40, "rng": 3}):
        fit.vus(AT, **options)
        fit.optimal_thresholds(AT, **options)
        fit.summary(**options)
    fit.influence(AT)
    fit.leave_cluster_out("GYI")
    assert sum(counts) == balanced["site"].nunique() + 40


def test_many_clusters_are_deleted_in_groups():
    study = simulated([3] * 900)
    fit, groups = fit_simulated(study), resampled_groups(900, Options.checked("jackknife"))
    result = fit.vus({"x": 0}, inference="jackknife")
    assert "900 clusters in 400 random groups" in str(result)
    assert set(np.bincount(groups)) == {2, 3}
    assert result.se[0] == pytest.approx(fit.vus({"x": 0}).se[0], rel=0.12)
    refit = fit_simulated(study[groups[study["cluster"] - 1] != 7])
    assert result.replicates[7, 0] == pytest.approx(
        textbook.vus(*textbook.normals(refit, [1, 0])[:2], [3] * 900)
    )


def test_the_bootstrap_equals_fitting_drawn_clusters(skewed, monkeypatch):
    fit, refit, drawn = fit_sites(skewed, boxcox=True), native.refit_groups, []
    monkeypatch.setattr(
        native, "refit_groups", lambda *arguments: drawn.extend(arguments[-1]) or refit(*arguments)
    )
    result, groups = fit.optimal_thresholds({"x": 0}, "GYI", n_boot=6, rng=5), list(skewed.groupby("site"))
    pairs = []
    for weights in list(drawn):  # the fits below refit too, for their check
        chosen = np.repeat(np.arange(len(groups)), weights.astype(int))
        assert len(chosen) == len(groups)
        resample = pd.concat([groups[old][1].assign(site=new) for new, old in enumerate(chosen)])
        pairs.append(
            fit_sites(resample, boxcox=True)
            .optimal_thresholds({"x": 0}, "GYI", inference="none")
            .thresholds[0]
        )
    assert_allclose(result.replicates[:, 0], pairs, rtol=1e-6)
    assert_allclose(result.cov[0], np.cov(pairs, rowvar=False), rtol=1e-4)


def test_percentile_intervals_and_seeds(balanced):
    def run(rng):
        return fit_sites(balanced).vus(AT, inference="bootstrap", n_boot=200, rng=rng)

    result = run(1)
    assert_allclose(result.conf_int(0.9, "percentile").T, np.percentile(result.replicates, [5, 95], axis=0))
    assert_allclose(result.se, result.replicates.std(axis=0, ddof=1))
    assert_allclose(result.se, fit_sites(balanced).vus(AT).se, rtol=0.25)
    assert (run(np.random.default_rng(1)).replicates == result.replicates).all()
    assert (run(2).replicates != result.replicates).any()
    unseeded = run(None)
    shown_seed = int(str(unseeded).partition("rng=")[2].partition(")")[0])
    assert (run(shown_seed).replicates == unseeded.replicates).all()


def test_the_bootstrap_counts_and_warns_of_lost_resamples():
    study = simulated([20] * 8)
    fit = fit_simulated(study[(study["stage"] != 3) | (study["cluster"] == 4)])
    with pytest.warns(
        ClusrocWarning, match="of 400 bootstrap resamples were usable .*a class had too few rows"
    ) as caught:
        result = fit.vus({"x": 0}, inference="bootstrap", n_boot=400, rng=0)
    assert {warning.filename for warning in caught} == {__file__}
    assert result.to_frame().loc[0, "n_used"] / 400 == pytest.approx(1 - (7 / 8) ** 8, abs=0.07)


def test_lopsided_clusters_lower_the_degrees_of_freedom_of_the_middle_tcf():
    sizes = np.array([120, 70, 40, 25, 15, 9, 5, 3])
    result = fit_simulated(simulated(sizes)).tcfs((0.7, 1.8), {"x": 0.5}, inference="jackknife")
    tcfs, high = result.tcfs[0], result.conf_int().to_numpy()[0, 1::2]
    quantiles = (special.logit(high) - special.logit(tcfs)) * tcfs * (1 - tcfs) / result.se[0]
    effective = sizes.sum() ** 2 / np.sum(sizes**2)
    assert_allclose(quantiles, stats.t.ppf(0.975, [7, np.sqrt(7 * (effective - 1)), 7]))
