"""The ClusROC paper's calls, line by line."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from clusroc import ClusrocWarning, InputError
from clusroc.rcompat import ci_clus_vus, clus_lme, clus_opt_thres3, clus_roc_surface, clus_tcfs, clus_vus
from tests.support import reference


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
