"""Input that is valid, and must give the right answer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusroc
from clusroc import ClusrocWarning, InputError
from tests import textbook
from tests.studies import AT, ORDER, any_warnings, fit_simulated, fit_sites, simulated


def accuracy(fit, thresholds, at=AT, inference="delta"):
    vus, tcfs = fit.vus(at, inference=inference), fit.tcfs(thresholds, at, inference=inference)
    return np.r_[vus.vus, tcfs.tcfs.ravel(), vus.se, tcfs.se.ravel()]


@pytest.mark.parametrize("boxcox", [False, True])
def test_row_order_and_cluster_labels_do_not_matter(skewed, boxcox):
    shuffled = skewed.sample(frac=1, random_state=1).assign(
        site=lambda frame: "s" + (99 - frame["site"]).astype(str)
    )
    fit, other = fit_sites(skewed, boxcox=boxcox), fit_sites(shuffled, boxcox=boxcox)
    assert_allclose(accuracy(other, (22, 40)), accuracy(fit, (22, 40)), atol=1e-8)
    assert_allclose(other.resid.sort_index(), fit.resid, atol=1e-6)


@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_large_offsets_do_not_matter(balanced, engine):
    moved = balanced.assign(y=balanced["y"] + 1e7, x=balanced["x"] + 2020)
    fit, other = fit_sites(balanced, "y ~ x + I(x^2)"), fit_sites(moved, "y ~ x + I(x^2)", engine=engine)
    expected = accuracy(fit, (4.8, 6))
    assert_allclose(accuracy(other, (1e7 + 4.8, 1e7 + 6), {"x": [2019, 2020.5]}), expected, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e9])
def test_box_cox_units_change_neither_estimates_nor_the_jackknife(skewed, unit):
    fit, other = (fit_sites(skewed.assign(y=skewed["y"] * factor), boxcox=True) for factor in (1, unit))
    expected = accuracy(fit, (22, 40), inference="jackknife")
    assert_allclose(accuracy(other, (22 * unit, 40 * unit), inference="jackknife"), expected, atol=1e-8)
    first, second = (each.optimal_thresholds(AT, n_boot=50, rng=1) for each in (fit, other))
    assert_allclose(second.thresholds / unit, first.thresholds, rtol=1e-7)
    assert_allclose(second.se / unit, first.se, rtol=1e-6)
    assert (second.to_frame()["n_used"] == 50).all()


def test_box_cox_keeps_its_digits_near_1e7(balanced):
    with any_warnings():
        fit = fit_sites(balanced.assign(y=balanced["y"] + 1e7), boxcox=True)
    # Over so narrow a range every power is a straight line.
    assert_allclose(fit.vus(AT, inference="none").vus, fit_sites(balanced).vus(AT).vus, atol=1e-6)


@pytest.mark.parametrize("engine", ["native", "statsmodels"])
def test_no_cluster_effect_gives_sigma_c_zero_and_least_squares(engine):
    # Every cluster is a copy of the first, so their means differ less than chance would have it.
    one = simulated([24], sigma_c=0)
    study = pd.concat([one.assign(cluster=number) for number in range(6)], ignore_index=True)
    study["y"] += np.random.default_rng(0).normal(0, 0.05, len(study))
    fit = fit_simulated(study, engine=engine)
    lines = [np.polyfit(group["x"], group["y"], 1)[::-1] for _, group in study.groupby("stage")]
    assert fit.params["sigma_c"] == 0
    assert_allclose(fit.params[:6], np.ravel(lines), atol=1e-8)
    assert np.isnan(fit.bse["sigma_c"])
    assert (fit.bse.drop("sigma_c") > 0).all()
    assert (fit.vus(AT).se > 0).all()
    assert "sigma_c is estimated as 0" in str(fit)


@pytest.mark.parametrize(
    "study",
    [
        simulated([1] * 40 + [8] * 6),
        simulated([10] * 12, class_shares=np.eye(3)[np.arange(12) % 3]),
        simulated([150, 3, 4, 2, 5, 3]),
    ],
    ids=["clusters of one", "one class per cluster", "one dominant cluster"],
)
def test_unbalanced_clusters(study):
    fit, design = fit_simulated(study), np.column_stack([np.ones(len(study)), study["x"]])
    arrays = study["y"].to_numpy(), design, study["stage"].to_numpy() - 1, study["cluster"].to_numpy()
    assert fit.llf == pytest.approx(textbook.best_reml(*arrays), abs=1e-5)
    vus = fit.vus({"x": 0.5})
    assert vus.vus[0] == pytest.approx(
        textbook.vus(*textbook.normals(fit, [1, 0.5])[:2], study["cluster"].value_counts())
    )
    assert vus.se[0] > 0


def test_a_given_order_is_kept_with_a_warning(balanced):
    with pytest.warns(ClusrocWarning, match="mild < none < severe is kept.*none < mild < severe"):
        fit = fit_sites(balanced, order=["mild", "none", "severe"])
    assert fit.class_order == ("mild", "none", "severe")
    assert "as given" in str(fit)
    with pytest.raises(InputError, match=r"not in the order mild < none < severe at x=-1; x=0.5"):
        fit.vus(AT)


def test_an_inferred_order_is_shown(balanced):
    with pytest.warns(ClusrocWarning, match="makes 'none' the last"):
        inferred = fit_sites(balanced, "-y ~ x")
    assert "severe < mild < none (stage, order inferred" in str(inferred.summary())
    ordered = balanced.assign(stage=pd.Categorical(balanced["stage"], ORDER, ordered=True))
    with pytest.warns(ClusrocWarning, match="is ordered none < mild < severe, but"):
        fit_sites(ordered, "-y ~ x")


@pytest.mark.parametrize("inference", ["delta", "jackknife", "bootstrap"])
def test_a_point_out_of_order_keeps_its_row(balanced, inference):
    fit, at, options = fit_sites(balanced), {"x": [30, 0]}, {"inference": inference, "n_boot": 30, "rng": 0}
    for analysis in (fit.vus, fit.optimal_thresholds, lambda at, **options: fit.tcfs((4, 6), at, **options)):
        with pytest.warns(ClusrocWarning, match="not in the order none < mild < severe at x=30"):
            result = analysis(at, **options)
        frame = result.to_frame().drop(columns=["criterion", "n_used"], errors="ignore").set_index("x")
        assert frame.loc[[30]].isna().all(axis=None)
        assert frame.loc[[0]].notna().all(axis=None)
        assert "x=30 is outside the range of the data" in str(result)


def test_rows_with_missing_values_are_dropped_and_counted(balanced):
    holed = balanced.assign(unused=np.nan, site=balanced["site"].astype("Int64"))
    for row, column in enumerate(["y", "x", "stage", "site"]):
        holed.loc[row, column] = None
    before = holed.copy()
    with pytest.warns(ClusrocWarning, match="Dropped 4 rows of 270"):
        fit = fit_sites(holed)
    pd.testing.assert_frame_equal(holed, before)
    assert_allclose(fit.params, fit_sites(balanced[4:]).params)
    assert fit.nobs == 266
    assert fit.resid.index[0] == 4
    assert "4 dropped for missing values" in str(fit)
    with pytest.raises(InputError, match="Missing values in 4 rows"):
        fit_sites(holed, missing="raise")


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_label_dtypes_and_unused_levels_do_not_matter(balanced, dtype):
    names = ["stage", "arm", "site"]
    recoded = balanced.astype(dict.fromkeys(names, dtype))
    if dtype == "category":
        recoded = recoded.assign(**{name: recoded[name].cat.add_categories(["spare"]) for name in names})
    at = {"x": 0, "arm": ["c", "a"]}
    assert_allclose(
        fit_sites(recoded, "y ~ x + arm").vus(at).vus, fit_sites(balanced, "y ~ x + arm").vus(at).vus
    )


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        ("y ~ poly(x, 2)", "y ~ x + x2"),
        ("y ~ x + I(x^2)", "y ~ x + x2"),
        ("y ~ k + I(k^2)", "y ~ k + k2"),
        ("y ~ x * arm", "y ~ x + b + c + xb + xc"),
        ("y ~ factor(code)", "y ~ b + c"),
        ("sqrt(y) ~ log(k) + x.1", "root ~ log_k + x"),
    ],
)
def test_r_formulas_equal_their_columns_made_by_hand(balanced, formula, plain):
    x, b, c = balanced["x"], 1.0 * (balanced["arm"] == "b"), 1.0 * (balanced["arm"] == "c")
    k = (x.rank() // 30 + 1).astype(int)
    data = balanced.assign(
        x2=x * x, b=b, c=c, xb=x * b, xc=x * c, k=k, k2=k * k, log_k=np.log(k), code=(b + 2 * c).astype(int)
    )
    data = data.assign(root=np.sqrt(data["y"]), **{"x.1": x})
    first, second = (fit_sites(data, each, order=ORDER).vus(data.head(4)) for each in (formula, plain))
    assert_allclose(np.r_[first.vus, first.se], np.r_[second.vus, second.se], atol=1e-7)


def test_a_covariate_named_like_a_result_column_keeps_its_values(balanced):
    frame = fit_sites(balanced.rename(columns={"x": "z"}), "y ~ z").vus({"z": [0.25]}).to_frame()
    assert frame.loc[0, "at_z"] == 0.25
    assert frame.loc[0, "z"] == pytest.approx((frame.loc[0, "vus"] - 1 / 6) / frame.loc[0, "se"])


def test_lambda_on_the_edge_warns_and_equal_ends_fix_it(skewed):
    with pytest.warns(ClusrocWarning, match="lambda ended at 1, on the edge"):
        assert fit_sites(skewed, boxcox=True, lambda_range=(1, 2)).boxcox_lambda == 1
    fixed, logged = fit_sites(skewed, boxcox=True, lambda_range=(0, 0)), fit_sites(skewed, "log(y) ~ x")
    assert_allclose(fixed.params[:-1], logged.params, atol=1e-8)
    assert_allclose(fixed.bse, [*logged.bse, np.nan], atol=1e-8)
    assert_allclose(accuracy(fixed, (22, 40)), accuracy(logged, np.log([22, 40])), atol=1e-8)
    assert_allclose(
        np.log(fixed.optimal_thresholds(AT, inference="none").thresholds),
        logged.optimal_thresholds(AT).thresholds,
    )


def test_a_marker_piled_at_its_least_value_warns(balanced):
    with pytest.warns(ClusrocWarning, match="equal its least, 5.6"):
        fit_sites(balanced.assign(y=balanced["y"].clip(lower=5.6)))


def test_a_fit_cannot_be_changed_and_survives_pickling(balanced):
    fit = fit_sites(balanced, "y ~ poly(x, 2) + arm")
    at = {"x": 0, "arm": "b"}
    expected, residuals = fit.vus(at).to_frame(), fit.resid.to_numpy().copy()
    with pytest.raises(AttributeError):
        fit.params = 0
    for exposed in (fit.params, fit.resid, fit.vus(at).vus, balanced):
        exposed[:1] = exposed[-1:].to_numpy() if isinstance(exposed, pd.DataFrame) else 0
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(each.vus(at).to_frame(), expected)
        assert_allclose(each.resid, residuals)
    assert isinstance(fit, clusroc.Fit)


@pytest.mark.parametrize("term", ["center(x)", "scale(x)", "I(x - 7)", "bs(x, df=1, degree=1)", "poly(x, 1)"])
def test_terms_that_remember_their_constants(balanced, term):
    assert_allclose(
        fit_sites(balanced, f"y ~ {term}").vus({"x": 1}).vus, fit_sites(balanced).vus({"x": 1}).vus
    )


def test_tuples_as_labels(balanced):
    fit = fit_sites(balanced.assign(stage=[(label, 1) for label in balanced["stage"]]))
    assert fit.classify({"x": [0], "y": [9]})[0] == ("severe", 1)


def test_two_clusters_are_too_few_for_any_standard_error():
    fit = fit_simulated(simulated([40, 40]))
    for inference in ("delta", "bootstrap", "jackknife"):
        with pytest.warns(ClusrocWarning) as caught:
            fit.vus({"x": 0}, inference=inference, n_boot=10, rng=0)
        assert "only two clusters" in str(caught[0].message)
    assert "too few for a standard error" in str(caught[-1].message)


def test_a_lost_decimal_mark_is_named(balanced):
    slipped = balanced.assign(y=balanced["y"].mask(balanced.index == 1, 70.4))
    with pytest.warns(ClusrocWarning, match=r"1 value far outside the rest of the class \(70.4 in row 1\)"):
        fit_sites(slipped)
    with pytest.warns(ClusrocWarning, match="1 extreme values"):
        clusroc.screen(["y", "y2"], slipped, classes="stage", clusters="site", inference="none")


def test_clusters_that_look_alike_stay_apart_with_a_warning(balanced):
    padded = balanced.assign(site=balanced["site"].astype(str).mask(balanced.index == 0, "001"))
    with pytest.warns(ClusrocWarning, match="different clusters: '001' and '1'"):
        assert fit_sites(padded).n_clusters == balanced["site"].nunique() + 1
