"""The ClusROC paper's calls, line by line."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from scipy import optimize, stats

import clusroc
from clusroc import ClusrocWarning, InputError
from clusroc.rcompat import ci_clus_vus, clus_lme, clus_opt_thres3, clus_roc_surface, clus_tcfs, clus_vus
from tests.support import reference

R_FIT = reference("simulated")["factor"]


def test_mouse_neurons(published, capsys, tmp_path):
    r = reference("published")["mouse_boxcox"]
    out = clus_lme(
        fixed_formula="Lamp5_cpm ~ age_days",
        name_class="subclass_label",
        name_clust="genotype_id",
        data=published("MouseNeurons.rda"),
        boxcox=True,
    )
    assert "L4 < L5 PT < L2/3 IT" in capsys.readouterr().out
    vus = clus_vus(out, newdata=pd.DataFrame({"age_days": [54, 60, 66]}))
    assert_allclose(vus.vus, r["vus"][::3], atol=1e-4)
    assert_allclose(
        ci_clus_vus(vus, ci_level=0.95).iloc[0, 2:], [0.442, 0.640, 0.442, 0.637, 0.442, 0.638], atol=5e-4
    )
    tcfs = clus_tcfs(out, newdata={"age_days": [54, 58, 62]}, thresholds=(350, 1350), ap_var=True)
    assert_allclose(tcfs.se, r["tcfs_se"][:5:2], rtol=0.005)
    assert clus_tcfs(out, {"age_days": 54}, (350, 1350)).inference == "none"

    picture = tmp_path / "surface.png"
    surface = clus_roc_surface(
        out, {"age_days": 58}, main="58 days", file_name=picture, ellips=True, thresholds=(350, 1350)
    )
    assert_allclose(surface.region.estimate, r["tcfs"][2], atol=1e-4)
    assert picture.read_bytes().startswith(b"\x89PNG")

    with pytest.warns(ClusrocWarning, match="of 250 bootstrap"):
        optimal = clus_opt_thres3(
            ["GYI", "CtP", "MV"],
            out,
            {"age_days": [55, 65, 75]},
            control={"parallel": True, "ncpus": 2, "rng": 1},
        )
    assert_allclose(
        optimal.thresholds, [r["optimal"][3 * point + k] for point in (1, 5, 7) for k in range(3)], rtol=0.005
    )


@pytest.mark.filterwarnings("ignore:'energy2' is ordered")
def test_energy_ethiopia(published):
    r = reference("published")["energy"]
    out = clus_lme(
        r["formula"],
        "energy2",
        "uqid",
        published("EnergyEthiopia.rda"),
        levl_class=["3", "2", "1"],
        trace=False,
    )
    assert_allclose(clus_vus(out, r["at"]).se, r["vus_se"], rtol=0.005)
    assert_allclose(clus_opt_thres3("GYI", out, r["at"]).se, r["optimal_se"][::3], rtol=0.02)


def test_rs_defaults(balanced):
    holed = balanced.assign(y=balanced["y"].mask(balanced.index == 0))
    with pytest.raises(InputError, match=r"Missing values.*na_action='na.omit'"):
        clus_lme("y ~ x", "stage", "site", holed)
    with pytest.warns(ClusrocWarning, match="Dropped 1 row"):
        assert clus_lme("y ~ x", "stage", "site", holed, na_action="na.omit").nobs == 269
    with pytest.warns(ClusrocWarning, match="class means run none < mild < severe, which is used"):
        out = clus_lme(
            "y ~ x", "stage", "site", balanced, levl_class=["severe", "mild", "none"], ap_var=False
        )
    assert out.class_order == ("none", "mild", "severe")
    assert "p_value" not in str(out)


def test_subsets_and_control(balanced):
    for subset in (balanced["x"] > 0, "x > 0"):
        out = clus_lme("y ~ 1", "stage", "site", balanced, subset)
        assert out.nobs == (balanced["x"] > 0).sum()
    for not_a_mask in (range(1, 100), "site", (balanced["x"] > 0)[::-1]):
        with pytest.raises(InputError, match=r"R counts from 1|another index"):
            clus_lme("y ~ 1", "stage", "site", balanced, not_a_mask)
    with pytest.warns(ClusrocWarning, match="'maxit' had no effect"):
        clus_opt_thres3("MV", out, control={"maxit": 10})
    with pytest.raises(InputError, match="Did you mean 'n_boot'"):
        clus_opt_thres3("MV", out, control={"nboot": 10})
    with pytest.raises(InputError, match="ap_var=True"):
        ci_clus_vus(clus_vus(out, ap_var=False))


@pytest.fixture
def out(balanced):
    return clus_lme("y ~ x", "stage", "site", balanced, trace=False)


def test_the_fit_has_rs_fields(balanced):
    r = R_FIT
    out = clus_lme(r["formula"], "stage", "site", balanced)
    assert_allclose((out.est_para - r["params"]) / r["bse"], 0, atol=0.005)
    assert_allclose([out.se_para, np.sqrt(np.diag(out.vcov_sand))], [r["bse"]] * 2, rtol=0.005)
    assert (out.n_p, out.n_coef, out.boxcox) == (4, 12, False)
    assert out.icc == pytest.approx(r["icc"], abs=1e-4)
    assert_allclose(out.fitted + out.residual, balanced["y"])
    assert out.randf.index.tolist() == sorted(balanced["site"].unique())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(out)).data, balanced)

    holed = balanced.assign(y=balanced["y"].mask(balanced.index == 0), y2=np.nan)
    with pytest.warns(ClusrocWarning, match="Dropped 1 row"):
        bare = clus_lme("y ~ x", "stage", "site", holed, na_action="na.omit", ap_var=False, boxcox=True)
    assert (bare.se_para, bare.vcov_sand, bare.boxcox) == (None, None, True)
    assert bare.data.index.equals(bare.residual.index)


def test_the_analyses_have_rs_fields(balanced):
    r, newdata = R_FIT, pd.DataFrame(R_FIT["at"])
    out = clus_lme(r["formula"], "stage", "site", balanced)
    vus = clus_vus(out, newdata, subdivisions=2000)
    assert_allclose(vus.vus_est, r["vus"], atol=1e-4)
    assert_allclose(vus.vus_se, r["vus_se"], rtol=0.005)

    ci = ci_clus_vus(vus, 0.9)
    estimate, margin = vus.vus_est[:, None], np.outer(vus.vus_se, stats.norm.ppf([0.05, 0.95]))
    assert_allclose(ci.ci_vus_norm, estimate + margin)
    for limits, link in ((ci.ci_vus_log, stats.logistic), (ci.ci_vus_prob, stats.norm)):
        assert_allclose(limits, link.cdf(link.ppf(estimate) + margin / link.pdf(link.ppf(estimate))))
    assert pickle.loads(pickle.dumps(ci)).ci_level == 0.9

    tcfs = clus_tcfs(out, newdata, r["thresholds"], ap_var=True)
    assert_allclose(tcfs.tcfs_est, r["tcfs"], atol=1e-4)
    assert_allclose([np.sqrt(np.diag(cov)) for cov in tcfs.tcf_vcov], r["tcfs_se"], rtol=0.005)
    assert_allclose(tcfs.thresholds, r["thresholds"])

    optimal = clus_opt_thres3(out_clus_lme=out, newdata=newdata)
    assert optimal.method == ["GYI", "CtP", "MV"]
    assert_allclose(optimal.thres3, r["optimal"], rtol=0.005)
    assert_allclose(optimal.thres3_se, r["optimal_se"], rtol=0.02)
    assert_allclose([np.sqrt(np.diag(cov)) for cov in optimal.vcov_thres3], optimal.thres3_se)
    for result in (vus, ci, tcfs, optimal):
        pd.testing.assert_frame_equal(result.newdata, newdata)
    assert clus_vus(out, newdata, ap_var=False).vus_se is None


def test_clusrocs_own_results_do_not_get_rs_fields(out, balanced):
    fit = clusroc.fit("y ~ x", balanced, classes="stage", clusters="site")
    assert isinstance(out, clusroc.Fit)
    assert not hasattr(fit, "est_para")
    assert not hasattr(out.vus({"x": 0}), "vus_est")
    assert hasattr(clus_vus(fit, {"x": 0}), "vus_est")


def test_the_intervals_print_whole_in_a_narrow_pipe(out):
    ci = ci_clus_vus(clus_vus(out, {"x": [0, 1]}))
    with pd.option_context("display.width", 40, "display.max_columns", 3):
        assert str(ci).splitlines()[1].split() == list(ci.columns)
    assert type(ci[["vus"]]) is pd.DataFrame


def test_the_plots_take_rs_arguments(out, tmp_path):
    optimal = clus_opt_thres3(["GYI", "MV"], out, {"x": [-1, 0, 1]})
    figure = optimal.plot(
        ci_level=0.5,
        colors=["forestgreen", "blue", "gray40"],
        xlims=(4, 9),
        ylims=(5, 10),
        size_point=2,
        size_path=1,
        names_labels="Dose:",
        nrow_legend=1,
        file_name=tmp_path / "fig.2",
    )
    expected = [to_hex(colour) for colour in ("forestgreen", "blue", "#666666")]
    for ax in figure.axes:
        pairs, regions = ([line for line in ax.lines if line.get_gid() == gid] for gid in ("pair", "region"))
        assert [to_hex(line.get_color()) for line in pairs + regions] == expected * 2
        assert [to_hex(fill.get_facecolor()) for fill in ax.patches] == expected
        assert (ax.get_xlim(), ax.get_ylim()) == ((4, 9), (5, 10))
        assert (pairs[0].get_markersize(), regions[0].get_linewidth()) == pytest.approx((5, 2.1), abs=0.1)
    assert_allclose(regions[0].get_xydata(), optimal.regions(0.5)[1].boundary())
    (legend,) = figure.legends
    assert legend.get_title().get_text() == "Dose:"
    assert [to_hex(handle.get_color()) for handle in legend.legend_handles[:3]] == expected
    assert "50%" in figure.get_suptitle()
    assert optimal.level == 0.95

    named = optimal.plot(names_labels=["low", "usual", "high"]).axes[-1].get_legend()
    assert [text.get_text() for text in named.get_texts()[:3]] == ["low", "usual", "high"]
    out.plot(file_name=tmp_path / "check.PDF")
    clus_roc_surface(out, {"x": 0}, step_tcf=0.1, file_name=str(tmp_path / "surface"))
    assert {path.name: path.read_bytes()[1:4] for path in tmp_path.iterdir()} == {
        "fig.2.png": b"PNG",
        "check.PDF": b"PDF",
        "surface.png": b"PNG",
    }
    plt.close("all")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"colors": ["red"]}, "1 for 2 rows"),
        ({"colors": ["red", "red9"]}, "not a colour"),
        ({"xlims": 3}, "xlims must be 2"),
        ({"size_path": "thin"}, "must be a size"),
        ({"ci_level": 95}, "between 0 and 1"),
    ],
)
def test_bad_plot_arguments(out, arguments, message):
    with pytest.raises(InputError, match=message):
        clus_opt_thres3("GYI", out, {"x": [0, 1]}).plot(**arguments)


@pytest.mark.parametrize("boxcox", [False, True])
def test_control_bounds_the_thresholds(skewed, boxcox):
    out, at = clus_lme("y ~ x", "stage", "site", skewed, boxcox=boxcox), {"x": 0}
    first, second = free = clus_opt_thres3("MV", out, at, False).thres3[0]
    assert_allclose(clus_opt_thres3("MV", out, at, False, {"lower": -5, "upper": 2 * second}).thres3[0], free)
    upper = 0.9 * second
    with pytest.warns(ClusrocWarning, match="on the bound"):
        bounded = clus_opt_thres3("MV", out, at, control={"upper": upper, "n_boot": 20, "rng": 1})
    best = optimize.minimize_scalar(
        lambda low: -clus_tcfs(out, at, (low, upper)).tcfs_est.prod(), bounds=(first / 2, upper)
    )
    assert_allclose(bounded.thres3[0], [best.x, upper], rtol=1e-5)
    for control in ({"lower": 9, "upper": 3}, {"lower": [1, 2]}, {"upper": "high"}, {"lower": None}):
        with pytest.raises(InputError, match="one number each"):
            clus_opt_thres3("MV", out, at, control=control)


def test_a_fit_of_another_model_is_refused(balanced):
    with pytest.raises(InputError, match="no 'marginal' model"):
        clus_vus(clusroc.fit("y ~ 1", balanced, classes="stage", clusters="site", model="marginal"))
