"""Input that cannot be used gets an error that names the column, the cause and the remedy."""

import numpy as np
import pytest

import clusroc
from clusroc import ConvergenceError, InputError
from clusroc.models import newton
from tests.studies import AT, ORDER, fit_sites


def first_rows(frame, stage, number):
    return frame[(frame["stage"] != stage) | (frame.groupby("stage").cumcount() < number)]


def with_value(column, value):
    return lambda d: d.assign(
        **{
            column: d[column]
            .astype(type(value) if isinstance(value, float) else object)
            .mask(d.index == 17, value)
        }
    )


BAD_DATA = {
    "2 to 8 classes, but 'stage' has 1 .*'mild'.*filter": lambda d: d[d["stage"] == "mild"],
    "'stage' has 4 .*'Mild'.*spelling": with_value("stage", "Mild"),
    r"marker 'y' has 1 infinite.*\(row 17\).*Correct": with_value("y", np.inf),
    r"marker 'y' must be numeric.*'<0.5' \(row 17\).*Replace": with_value("y", "<0.5"),
    "marker 'y' is constant.*Check": lambda d: d.assign(y=3.0),
    "marker 'y' is constant within class 'mild'": lambda d: d.assign(
        y=d["y"].mask(d["stage"] == "mild", 5.0)
    ),
    "marker 'y' has no variation left": lambda d: d.assign(
        y=d["site"] + d["x"] + 100 * d["stage"].map(ORDER.index)
    ),
    "'x' in the data has 1 infinite": with_value("x", -np.inf),
    "'x' is constant, so.*Leave": lambda d: d.assign(x=0.1),
    "'x' is constant within class 'mild' of 'stage'": lambda d: d.assign(
        x=d["x"].mask(d["stage"] == "mild", 0.1)
    ),
    "Class 'mild' of 'stage' has too few rows: 2.*fewer covariates": lambda d: first_rows(d, "mild", 2),
    "'site' has only one cluster.*Name the column": lambda d: d.assign(site=1),
    "Every cluster in 'site' has only one row.*Name the column": lambda d: d.assign(site=d.index),
    "determine the clusters in 'site'": lambda d: d.assign(site=d["stage"]),
    "no rows": lambda d: d.head(0),
    "must be a pandas DataFrame": lambda d: "study.csv",
}


@pytest.mark.parametrize("message", BAD_DATA)
def test_bad_data(balanced, message):
    with pytest.raises(InputError, match=message):
        fit_sites(BAD_DATA[message](balanced))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "y ~ amr"}, "'amr'.*Did you mean 'arm'"),
        ({"clusters": "Site"}, "no column 'Site'.*Did you mean 'site'"),
        ({"formula": "y ~ 0 + x"}, "no intercept.*Remove"),
        ({"formula": "y ~ x - 1"}, "no intercept"),
        ({"formula": "y ~ x + I(2 * x + 1e6)"}, "collinear with 'x'.*Leave one out"),
        ({"formula": "y ~ x + stage"}, "must be different columns"),
        ({"formula": "y ~ x^2"}, r"Write I\(x\^2\)"),
        ({"formula": "y ~ x + (1 | site)"}, "clusters="),
        ({"formula": "y ~ factor(y2 + x)"}, "design columns|too few rows"),
        ({"formula": "y"}, "two sides"),
        ({"formula": "log(x) ~ 1"}, "undefined"),
        (
            {"formula": "x ~ 1", "boxcox": True},
            r"positive marker, but 'x' has \d+ values <= 0.*I\(x \+ 3\) ~ 1",
        ),
        ({"order": ["none", "mild"]}, "name each class"),
        ({"order": ["none", "mild", "sever"]}, "Did you mean 'severe'"),
        ({"boxcox": "no"}, "True or False"),
        ({"boxcox": True, "lambda_range": (2, -2)}, "from low to high"),
        ({"lambda_range": (0, 0)}, "Pass boxcox=True"),
        ({"engine": "nlme"}, "'native', 'statsmodels'"),
        ({"missing": "keep"}, "'drop', 'raise'"),
    ],
)
def test_bad_arguments(balanced, options, message):
    with pytest.raises(InputError, match=message) as caught:
        fit_sites(balanced, **options)
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value, clusroc.ClusrocError)


def test_a_covariate_that_is_collinear_in_one_class(balanced):
    data = balanced.assign(w=balanced["y2"].mask(balanced["stage"] == "none", 3 * balanced["x"]))
    with pytest.raises(InputError, match="'w' is collinear with 'x' within class 'none'"):
        fit_sites(data, "y ~ x + w")


def test_an_id_as_a_covariate_is_refused_before_its_matrix_is_built():
    study = clusroc.simulate([100] * 500, rng=0).assign(id=lambda d: "P" + d.index.astype(str))
    with pytest.raises(InputError, match="'id' has 50,000 levels"):
        clusroc.fit("y ~ id", study, classes="stage", clusters="cluster")


def test_a_fit_that_does_not_converge_is_not_returned(balanced, monkeypatch):
    monkeypatch.setattr(newton, "_MOST_ITERATIONS", 1)
    with pytest.raises(ConvergenceError, match="'y' did not converge"):
        fit_sites(balanced)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        (None, r"say where to evaluate it, as in at=\{'x'"),
        ({"x": 0}, "no column 'arm' in at"),
        ({"x": 0, "arm": "d"}, "'arm' is 'd' in at.*Use one of 'a', 'b', 'c'"),
        ({"x": 0, "arm": 1}, "'arm' is 1 in at"),
        ({"x": [0, np.nan], "arm": "a"}, r"'x' is missing in at \(row 1\)"),
        ({"x": 0, "arm": None}, "'arm' is missing in at"),
        ({"x": "old", "arm": "a"}, "'x' in at must be numeric"),
        ({"x": np.inf, "arm": "a"}, "infinite"),
        ({"x": [0, 1, 2], "arm": ["a", "b"]}, "differ in length"),
        ({"x": [], "arm": "a"}, "no rows"),
        ({"x": [[0, 1]], "arm": "a"}, "flat list"),
        ([0, "a"], "must be a dict"),
    ],
)
def test_bad_points(balanced, at, message):
    with pytest.raises(InputError, match=message):
        fit_sites(balanced, "y ~ x + arm").vus(at)


BAD_CALLS = {
    "first threshold must be below": lambda fit: fit.tcfs((6, 6), AT),
    "2 finite numbers": lambda fit: fit.tcfs(22, AT),
    "thresholds must be positive": lambda fit: fit.tcfs((-1, 6), AT),
    "Did you mean 'jackknife'": lambda fit: fit.vus(AT, inference="jacknife"),
    "level must lie strictly between": lambda fit: fit.vus(AT, level=95),
    "n_boot must be a whole number from 2 to 100,000": lambda fit: fit.vus(AT, n_boot=10**9),
    "n_jobs must be": lambda fit: fit.vus(AT, n_jobs=0),
    "rng must be": lambda fit: fit.vus(AT, rng="one"),
    "replicate values": lambda fit: fit.vus(
        {"x": np.linspace(0, 1, 999)}, inference="bootstrap", n_boot=10**5
    ),
    "Use a larger step": lambda fit: fit.roc_surface(AT, step=1e-5),
    "step must lie": lambda fit: fit.roc_surface(AT, step=0),
    "criterion must be one of": lambda fit: fit.optimal_thresholds(AT, "best"),
    "criteria is empty": lambda fit: fit.optimal_thresholds(AT, []),
    "Youden criterion alone": lambda fit: fit.optimal_thresholds(AT, "MV", weights=(1, 2, 3)),
    "must all be positive": lambda fit: fit.optimal_thresholds(AT, weights=(1, 0, 3)),
    "name each class once": lambda fit: fit.optimal_thresholds(AT, weights={"none": 1}),
    "floor names 'late'": lambda fit: fit.optimal_thresholds(AT, floor={"late": 0.9}),
    "floor must name one class": lambda fit: fit.optimal_thresholds(AT, floor=0.9),
    "floor must lie": lambda fit: fit.optimal_thresholds(AT, floor={"tcf3": 90}),
    "need the bootstrap": lambda fit: fit.vus(AT).conf_int(method="percentile"),
    "two or more points": lambda fit: fit.vus({"x": 0}).contrasts(),
    "needs standard errors": lambda fit: fit.vus(AT, inference="none").band(),
    "no column 'y' in new_subjects": lambda fit: fit.classify({"x": [0]}),
    "fit_b must be": lambda fit: clusroc.compare(fit, "y2", AT),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_bad_analyses(skewed, message):
    with pytest.raises(InputError, match=message):
        BAD_CALLS[message](fit_sites(skewed, boxcox=True))


@pytest.mark.parametrize(
    "term", ["I(x - np.mean(x))", "I(x / np.max(x))", "I(x > np.median(x))", "x + I(center(x) * center(x))"]
)
def test_a_term_that_would_change_its_meaning_at_new_points(balanced, term):
    with pytest.raises(InputError, match="depends on all the rows at once"):
        fit_sites(balanced, f"y ~ {term}")


def test_a_marker_that_depends_on_the_other_subjects_cannot_classify(balanced):
    with pytest.raises(InputError, match="who else is classified"):
        fit_sites(balanced, "scale(y) ~ x").classify(balanced)


def test_odd_tables(balanced):
    with pytest.raises(InputError, match="several levels of names"):
        fit_sites(balanced.set_axis([balanced.columns, ["unit"] * 6], axis=1))
    with pytest.raises(InputError, match="'site' must hold labels"):
        fit_sites(balanced.assign(site=[[label] for label in balanced["site"]]))
