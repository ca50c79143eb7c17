"""Formulas give R's design, or are refused by name."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from clusroc import InputError
from clusroc.formulas.design import evaluate_marker
from clusroc.formulas.syntax import translate
from tests.formulas.designs import DESIGNS, FITTED, NEW, design_of

AGE, X, K = (FITTED[name].to_numpy() for name in ("age", "x", "k"))


def both(text):
    design, matrix = design_of(text)
    return np.vstack([matrix, design.matrix(NEW, "at")])


@pytest.mark.parametrize("text", DESIGNS)
def test_the_columns_span_what_rs_do_also_at_new_points(text):
    ours, theirs = both(text), np.array(DESIGNS[text]).T
    ours, theirs = (matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-9) for matrix in (ours, theirs))
    n = len(FITTED)
    assert ours.shape[1] == np.linalg.matrix_rank(theirs[:n], tol=1e-8)
    for source, target in ((ours, theirs), (theirs, ours)):
        assert_allclose(source @ np.linalg.lstsq(source[:n], target[:n], rcond=1e-9)[0], target, atol=1e-7)


@pytest.mark.parametrize("text", ["ns(x, df = 3)", "bs(age, df = 5)", "poly(age, 3)", "scale(age) * sex"])
def test_bases_are_rs_own_so_that_coefficients_agree(text):
    assert_allclose(both(text), np.array(DESIGNS[text]).T, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("I(age>70)*x", ["I(age > 70)", "x", "I(age > 70):x"]),
        ("I(age>70):x", ["I(age > 70)[False]:x", "I(age > 70)[True]:x"]),
        ('I(sex=="F")+smoker', ["I(sex == 'F')", "smoker[T.True]"]),
        ("I((age>70)&(x>0))+I(1e3*age**-1)", ["I((age > 70) & (x > 0))", "I(1000.0 * age^(-1))"]),
        ("I(2*k%%3)+I((2*k)%%3)", ["I(2 * (k %% 3))", "I((2 * k) %% 3)"]),
        ("sex + age %in% sex", ["sex[T.M]", "sex[F]:age", "sex[M]:age"]),
        ("smoker %in% sex", ["sex[T.M]", "sex[F]:smoker[T.True]", "sex[M]:smoker[T.True]"]),
        ("arm:sex", ["sex[T.M]", *(f"arm[T.{arm}]:sex[{sex}]" for sex in "FM" for arm in "bc")]),
        ("poly(x,1)+poly(age,1,raw=TRUE)", ["poly(x, 1)[1]", "poly(age, 1, raw=True)[0]"]),
        ("as.factor(k)", [f"factor(k)[T.{k}]" for k in (2, 3, 4)]),
        ('C(arm,Treatment("b"))', [f"C(arm, Treatment('b'))[T.{arm}]" for arm in "ac"]),
        ("C(arm,contr.sum)+{age+1}", ["C(arm, contr.sum)[S.a]", "C(arm, contr.sum)[S.b]", "age + 1"]),
    ],
)
def test_names_of_columns(text, names):
    assert design_of(text)[0].columns == ("Intercept", *names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("np.where(age > 70, np.log(age), np.pi)", np.where(AGE > 70, np.log(AGE), np.pi)),
        ("np.clip(age, 60, None)", np.maximum(AGE, 60)),
        ("np.hypot(age, x)", np.sqrt(AGE**2 + X**2)),
        ("I((age - 60).clip(lower=0))", np.maximum(AGE - 60, 0)),
        ("I(~(age > 70) & (k % 2 == 0))", (AGE <= 70) & (K % 2 == 0)),
        ("I(2 * k // 3)", 2 * K // 3),
        ("exp10(x)", 10**X),
        ("scale(age, center=np.median(age), scale=10)", (AGE - np.median(AGE)) / 10),
    ],
)
def test_pythons_spellings(text, expected):
    design, matrix = design_of(text)
    assert_allclose(matrix[:, 1], expected)
    assert_allclose(pickle.loads(pickle.dumps(design)).matrix(FITTED[3:5], "at"), matrix[3:5])


def test_a_categorical_of_numbers_is_a_factor_in_every_term():
    frame = FITTED.assign(k=pd.Categorical(FITTED["k"], [4, 2, 1, 3]))
    assert_allclose(design_of("k + factor(k):x", frame)[1], design_of("factor(k) + factor(k):x")[1])


def test_a_spline_of_formulaic_remembers_its_knots():
    design, matrix = design_of("cr(age, df=3, constraints='center')")
    assert_allclose(matrix[:, 1:].mean(axis=0), np.zeros(3), atol=1e-12)
    assert_allclose(design.matrix(FITTED[:2], "at"), matrix[:2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + age > 70", r"inside I\(\)"),
        ("I(60 < age < 70)", "cannot be chained"),
        ("I(age > 60 && x > 0)", "'&' is out of place"),
        ("log(age", r"'\)' is missing"),
        ("age +", "ends too early"),
        ("age / 10", "'10' is not a covariate"),
        ("age * 1", "needs a covariate on each side"),
        ("x + offset(age)", r"offset\(\) is not supported"),
        ("rcs(age, 3)", r"rcs\(\) is not a function"),
        ("poly(age, x, degree=2)", "takes one variable"),
        ("poly(k, 4)", "more than 4 distinct values"),
        ("ns(age, spline=3)", r"ns\(\) does not take these arguments"),
        ("ns(age, knots=200)", "needs its knots"),
        ("ns(age, 3, knots=70)", "not both"),
        ("I(arm + 1)", "a factor .* where a number is needed"),
        ("as.numeric(arm)", "a factor .* where a number is needed"),
        ("factor(k, levels=1:3)", "leaves out 4"),
        ("cut(age, 3)", "needs the breaks"),
        ("cut(age, c(60, 70, 80))", "outside the breaks"),
        ("I(log(x) > 0)", "undefined"),
        ("I(age - mean(age))", "depends on all the rows"),
        ("np.cumsum(age)", "depends on all the rows"),
        ("(" * 2000 + "age" + ")" * 2000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        design_of(text)


NAMES = [f"x{number}" for number in range(25)]


@pytest.mark.parametrize(
    "text",
    [
        f"({' + '.join(NAMES)})^6",
        " * ".join(NAMES),
        ":".join(f"I({name} > 0)" for name in NAMES),
        ":".join(f"poly({name}, 3)" for name in NAMES),
        "poly(x0, 1000000000, raw=TRUE)",
        "ns(x0, 1000000000)",
    ],
    ids=range(6),
)
def test_a_formula_that_explodes_is_refused_before_it_is_worked_out(text):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 25)), columns=NAMES)
    with pytest.raises(InputError, match="more design columns than the limit of 100"):
        design_of(text, frame)


def test_new_points_that_have_no_design_row():
    with pytest.raises(InputError, match=r"beyond the range of its spline \(rows 0, 1\).*ns\("):
        design_of("bs(x, 4)")[0].matrix(NEW, "at")
    with pytest.raises(InputError, match="a level that the fitted data did not have"):
        design_of("factor(k + 1)")[0].matrix(NEW.assign(k=9), "at")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(age > 65) + (age > 75)", np.digitize(AGE, [65, 75], right=True)),
        ("-x^2 / age", -X * X / AGE),
        ("I(age - min(age) + 1)", AGE - AGE.min() + 1),
    ],
)
def test_the_left_side_is_arithmetic(text, expected):
    assert_allclose(evaluate_marker(translate(text, FITTED.columns, arithmetic=True), FITTED), expected)
