"""The logistic regression and its coefficient table."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from clusroc import ClusrocWarning, InputError, multiclass
from tests.support import reference

MCCA = reference("unclustered")["multinomial"]
ORDER = ["none", "mild", "severe"]


def test_the_probabilities_equal_those_of_r(balanced):
    kept = balanced.copy()
    model = multiclass.fit(MCCA["large"], balanced)
    assert model.probabilities[ORDER][:3].to_numpy() == pytest.approx(
        np.array(MCCA["large_first_rows"]), abs=1e-6
    )
    pd.testing.assert_frame_equal(model.predict(balanced[::-1]), model.probabilities[::-1])
    pd.testing.assert_frame_equal(balanced, kept)


def test_the_table_equals_that_of_statsmodels_for_any_reference(balanced):
    model = multiclass.fit("stage ~ y + x", balanced, reference="none", level=0.9)
    codes = balanced["stage"].map(ORDER.index)
    expected = sm.MNLogit(codes, sm.add_constant(balanced[["y", "x"]])).fit(disp=0)
    assert list(model.params) == ["mild", "severe"]
    assert list(model.params.index) == ["Intercept", "y", "x"]
    for name in ("params", "bse", "pvalues"):
        assert getattr(model, name).to_numpy() == pytest.approx(getattr(expected, name).to_numpy(), rel=1e-6)
    assert model.cov_params().to_numpy() == pytest.approx(expected.cov_params().to_numpy(), rel=1e-6)
    assert model.conf_int().to_numpy() == pytest.approx(expected.conf_int(0.1).to_numpy(), rel=1e-6)
    assert model.llf == pytest.approx(expected.llf)
    assert "Reference class:  none" in repr(model.summary())


def test_with_clusters_the_ses_equal_a_sandwich_of_numerical_derivatives(balanced):
    model = multiclass.fit("stage ~ y + x", balanced, clusters="site", reference="severe")
    design, own = (
        sm.add_constant(balanced[["y", "x"]]).to_numpy(),
        pd.get_dummies(balanced["stage"]).to_numpy(),
    )

    def by_site(params):
        odds = np.exp(design @ np.r_[params, 0, 0, 0].reshape(3, 3).T)
        return np.bincount(balanced["site"], np.log(odds[own] / odds.sum(axis=1)))

    frame = model.to_frame()
    estimates = frame["estimate"].to_numpy()
    bread = np.linalg.inv(approx_hess(estimates, lambda params: by_site(params).sum()))
    scores = approx_fprime(estimates, by_site, centered=True)
    assert scores.sum(axis=0) == pytest.approx(0, abs=1e-5)
    assert frame["se"].to_numpy() == pytest.approx(
        np.sqrt(30 / 29 * np.sum((scores @ bread) ** 2, axis=0)), rel=1e-4
    )
    assert frame["p_value"].to_numpy() == pytest.approx(2 * stats.t.sf(frame["z"].abs(), model.df))
    assert 28 < model.df <= 29


def test_few_clusters_are_flagged(balanced):
    with pytest.warns(ClusrocWarning, match="only 3 clusters for 4 coefficients"):
        multiclass.fit("stage ~ y", balanced, clusters="arm")
    with pytest.warns(ClusrocWarning, match="only one cluster"):
        assert multiclass.fit("stage ~ y", balanced.assign(site=1), clusters="site").bse.isna().all(axis=None)


def test_a_factor_gives_the_shares_within_its_levels_with_exact_ties(balanced):
    model = multiclass.fit("factor(stage) ~ arm", balanced)
    shares = pd.crosstab(balanced["arm"], balanced["stage"], normalize="index")
    assert model.predict({"arm": shares.index}).to_numpy() == pytest.approx(shares.to_numpy())
    assert len(model.probabilities.drop_duplicates()) == 3
    with pytest.raises(InputError, match="level that the fitted data did not have"):
        model.predict({"arm": ["z"]})


def test_no_predictors_give_the_prevalences_and_chance(balanced):
    model = multiclass.fit("stage ~ 1", balanced)
    assert model.predict(balanced[:2]).iloc[1].to_dict() == pytest.approx(
        dict(balanced["stage"].value_counts() / 270)
    )
    assert multiclass.hum(balanced["stage"], model).estimate == pytest.approx(1 / 6)


@pytest.mark.parametrize(("scale", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e7)])
def test_the_units_of_a_marker_do_not_matter(balanced, scale, shift):
    plain = multiclass.fit("stage ~ y + x", balanced)
    moved = multiclass.fit("stage ~ y + x", balanced.assign(y=balanced["y"] * scale + shift))
    assert moved.probabilities.to_numpy() == pytest.approx(plain.probabilities.to_numpy(), abs=1e-7)
    assert moved.bse.loc["y"].to_numpy() * scale == pytest.approx(plain.bse.loc["y"].to_numpy(), rel=1e-6)


@pytest.mark.parametrize("gap", [1, 1e-4])
def test_perfect_separation_is_reported_and_does_not_crash(gap):
    x = np.tile(np.linspace(0, 1, 20), 3) + np.repeat([0, 1 + gap, 2 + 2 * gap], 20)
    data = pd.DataFrame({"stage": np.repeat(ORDER, 20), "x": x})
    with pytest.warns(ClusrocWarning, match="separation"):
        model = multiclass.fit("stage ~ x", data)
    assert model.separated
    assert model.bse.isna().all(axis=None)
    assert "separation" in repr(model)
    with pytest.warns(ClusrocWarning, match="HUM is 1"):
        result = multiclass.hum(data["stage"], model, refit=True, n_boot=4, rng=1)
    assert (result.estimate, result.se) == (1, 0)


def test_quasi_separation_leaves_the_other_probabilities_at_their_limits():
    data = {"stage": list("aabbbccc") + list("abbb"), "x": [0] * 8 + [1] * 4}
    with pytest.warns(ClusrocWarning, match="'a' from 'c', 'b' from 'c' with certainty"):
        model = multiclass.fit("stage ~ x", data)
    assert model.predict({"x": [0, 1]}).to_numpy() == pytest.approx(
        np.array([[2, 3, 3], [2, 6, 0]]) / 8, abs=1e-8
    )


def test_one_overlapping_pair_is_not_separation():
    data = {"stage": [0] * 49 + [1, 0] + [1] * 49, "x": range(100)}
    assert not multiclass.fit("stage ~ x", data).separated


@pytest.mark.parametrize("outlier", [1e3, 1e6])
def test_an_outlier_on_the_right_side_is_not_separation_and_changes_nothing(balanced, outlier):
    extra = pd.DataFrame({"stage": ["severe"], "y": [outlier]})
    with_it, without = (
        multiclass.fit("stage ~ y", data) for data in (pd.concat([balanced, extra]), balanced)
    )
    assert with_it.params.to_numpy() == pytest.approx(without.params.to_numpy(), rel=1e-6)
    assert with_it.bse.to_numpy() == pytest.approx(without.bse.to_numpy(), rel=1e-3)


def test_separated_resamples_of_the_synovitis_data_can_be_fitted(published):
    data = published("sim.txt.gz")
    model = multiclass.fit("Disease ~ CD38 + CD15 + CD3TIC + CD20TIC + CD68subintima + CD3 + CD15TIC", data)
    result = multiclass.pdi(data["Disease"], model, refit=True, n_boot=20, rng=1)
    assert result.se > 0
    assert "20 of 20" in result.notes[-1]


def test_missing_values(balanced):
    holed = balanced.assign(y=balanced["y"].mask(balanced.index == 4)).set_axis(balanced.index // 2)
    with pytest.raises(InputError, match="Missing values"):
        multiclass.fit("stage ~ y", holed, missing="raise")
    with pytest.warns(ClusrocWarning, match="Dropped 1 row"):
        model = multiclass.fit("stage ~ y", holed, clusters="site")
    complete = multiclass.fit("stage ~ y", holed.dropna(), clusters="site")
    pd.testing.assert_frame_equal(model.probabilities, complete.probabilities)
    options = {"refit": True, "n_boot": 3, "rng": 1}
    with pytest.warns(ClusrocWarning, match="Dropped 1 row"):
        result = multiclass.pdi(holed["stage"], model, **options)
    assert result.se == multiclass.pdi(holed.dropna()["stage"], complete, **options).se
    with pytest.raises(InputError, match="pass the fit itself"):
        multiclass.pdi(holed["stage"], model.probabilities)
    with pytest.warns(ClusrocWarning, match="1 row without probabilities"):
        assert np.flatnonzero(model.predict(holed)["none"].isna()).tolist() == [4]


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("stage ~ y + I(2 * y + 1)", {}, r"'I\(2 \* y \+ 1\)' is constant, or a combination"),
        ("stage ~ y + tenth", {}, "'tenth' is constant"),
        ("stage ~ zero + y", {}, "'zero' is constant"),
        ("stage ~ 0", {}, "no terms"),
        ("stage ~ holed", {}, "Every row of class 'mild'"),
        ("stage ~ stage", {}, "its own predictors"),
        ("stag ~ y", {}, "Did you mean 'stage'"),
        ("y ~ x", {}, "must hold classes"),
        ("log(site) ~ x", {}, "column of classes"),
        ("tenth ~ x", {}, "1 class"),
        ("stage ~ y", {"clusters": "sit"}, "Did you mean 'site'"),
        ("stage ~ y", {"reference": "non"}, "Did you mean 'none'"),
    ],
)
def test_bad_models_are_refused(balanced, formula, options, message):
    data = balanced.assign(tenth=0.1, zero=0, holed=balanced["y"].mask(balanced["stage"] == "mild"))
    with pytest.raises(InputError, match=message):
        multiclass.fit(formula, data, **options)


def test_a_model_can_be_pickled(balanced):
    model = multiclass.fit("stage ~ log(y + 5) + arm", balanced)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).predict(balanced), model.probabilities)
