"""A fitted side of a formula, stored as data and used on new subjects."""

import copy
import json
import subprocess
import sys
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from clusroc import InputError
from clusroc.formulas.design import marker_terms
from clusroc.formulas.expressions.nodes import Fault
from clusroc.formulas.syntax import translate
from clusroc.formulas.terms import Terms
from tests.formulas.designs import DESIGNS, FITTED, NEW, design_of
from tests.support import REPOSITORY

# Written by hand. Saved rules hold this format, so it must keep its meaning.
AGE = {"variable": "age"}
WRITTEN = {
    "formula": "by hand",
    "variables": [{"name": "age", "range": [50, 90]}, {"name": "sex", "levels": ["F", "M"]}],
    "columns": [
        {"name": "Intercept", "value": 1},
        {"name": "product", "value": {"function": "*", "of": [AGE, {"variable": "sex", "by_level": [0, 2]}]}},
        {
            "name": "quadratic",
            "value": {"function": "polynomial", "of": [AGE], "centres": [70, 65], "ratios": [0, 100]},
        },
        {
            "name": "tent",
            "value": {"function": "spline", "of": [AGE], "knots": [50, 70, 90], "degree": 1}
            | {"coefficients": [0, 1, 0], "beyond": "linear"},
        },
        {
            "name": "band",
            "value": {"function": "recode", "of": [{"function": ">", "of": [AGE, 70]}]}
            | {"levels": [0, 1], "values": [5, 7]},
        },
    ],
}


def reopened(terms):
    return Terms.from_description(json.loads(json.dumps(terms.describe(), allow_nan=False)))


def left(text):
    return marker_terms(translate(text, FITTED.columns, arithmetic=True))


def test_the_stored_format_keeps_its_meaning():
    terms = Terms.from_description(WRITTEN)
    found = terms.evaluate(pd.DataFrame({"age": [60, 100], "sex": ["M", "F"]}))
    assert_allclose(found.values, [[1, 120, -50, 0.5, 5], [1, 0, 950, -0.5, 7]])
    assert terms.describe() == WRITTEN


@pytest.mark.parametrize("text", DESIGNS)
def test_stored_terms_give_the_fits_own_rows(text):
    design, matrix = design_of(text)
    terms = reopened(design.terms)
    assert (terms.columns, terms.levels, terms.ranges) == (design.columns, design.levels, design.ranges)
    assert_array_equal(terms.evaluate(FITTED).values, matrix)
    assert_array_equal(terms.evaluate(NEW).values, design.matrix(NEW, "at"))


def test_a_description_does_not_grow_with_the_subjects():
    text = "ns(age, 3) * sex + poly(x, 2) + scale(nfl)"
    many = pd.concat([FITTED.assign(age=FITTED["age"] + shift) for shift in np.linspace(0, 1, 50)])
    small, large = (json.dumps(design_of(text, frame)[0].terms.describe()) for frame in (FITTED, many))
    assert small.count(",") == large.count(",")


def test_the_marker():
    found = reopened(left("log(nfl / k)")).evaluate(pd.DataFrame({"nfl": [8, 0], "k": [2, 1]}))
    assert_allclose(found.values[:, 0], [np.log(4), np.nan])
    assert found.reasons()[1] == "log(nfl / k) is infinite or undefined"


def test_what_is_not_on_the_list_is_refused_by_name():
    for text, name in (("np.cbrt(age)", "np.cbrt"), ("cr(age, df=3)", "cr")):
        with pytest.raises(InputError, match=rf"cannot be stored, as {name}\(\)"):
            design_of(text)[0].terms.describe()
    for text, name in (("np.cbrt(nfl)", "np.cbrt"), ("scale(nfl)", "scale"), ("nfl / max(nfl)", "max")):
        with pytest.raises(InputError, match=rf"cannot be stored, as {name}\(\)"):
            left(text)


def test_every_row_has_a_value_or_a_reason():
    design = design_of("bs(age, 4) + log(nfl) + sex + factor(k)")[0]
    changes = [
        ({}, None),
        ({"age": "70", "k": "2"}, None),
        ({"age": None}, "age is missing"),
        ({"sex": None}, "sex is missing"),
        ({"sex": "X"}, "sex has a level that the fitted data did not have"),
        ({"sex": ["F"]}, "sex has a level that the fitted data did not have"),
        ({"age": "old", "sex": "X"}, "age is not a number"),
        ({"nfl": np.inf}, "nfl is infinite or undefined"),
        ({"nfl": -1}, "log(nfl) is infinite or undefined"),
        ({"age": 120}, "bs(age, 4)[1] is beyond the range of its spline"),
    ]
    frame = pd.DataFrame([{"age": 70, "nfl": 8, "sex": "F", "k": 2} | change for change, _ in changes])
    found = reopened(design.terms).evaluate(frame)
    assert [None if pd.isna(text) else text for text in found.reasons()] == [text for _, text in changes]
    assert {problem.fault for problem in found.problems} == set(Fault)
    assert found.usable.tolist() == [text is None for _, text in changes]
    assert_array_equal(found.values[:2], design.matrix(frame.iloc[[0, 0]], "at"))
    assert np.isnan(found.values[2:]).all()
    assert design.terms.evaluate(frame[:0]).values.shape == (0, len(design.columns))
    with pytest.raises(InputError, match="no column 'age'"):
        design.terms.evaluate(frame.drop(columns="age"))


def test_levels_that_json_lacks_are_matched_by_their_text():
    frame = FITTED.assign(band=pd.cut(FITTED["age"], [0, 70, 100]))
    design, matrix = design_of("band", frame)
    assert_array_equal(reopened(design.terms).evaluate(frame).values, matrix)


def with_value(value):
    return WRITTEN | {"columns": [{"name": "a", "value": value}]}


SPLINE = WRITTEN["columns"][3]["value"]
DAMAGED = {
    "an object with the keys": [],
    "each key of the whole": WRITTEN | {"code": "x"},
    "on the fixed list, not 'eval'": with_value({"function": "eval", "of": [1]}),
    "number of arguments": with_value({"function": "log", "of": [1, 2]}),
    "among the variables": with_value({"variable": "tau"}),
    "with the key 'by_level'": with_value({"variable": "sex"}),
    "a list of 2,": with_value({"variable": "sex", "by_level": [1]}),
    "finite number, not nan": with_value(float("nan")),
    "finite number, not a huge number": with_value(10**5000),
    "finite number, not 'age'": with_value("age"),
    "knots .* rising": with_value(SPLINE | {"knots": [90, 70, 50]}),
    "degree .* up to 20": with_value(SPLINE | {"degree": 10**9}),
    "depth": with_value(reduce(lambda inner, _: {"function": "abs", "of": [inner]}, range(5000), 1)),
    "size": with_value(reduce(lambda inner, _: {"function": "+", "of": [inner, inner]}, range(60), 1)),
    "a list of 1 to 100": WRITTEN | {"columns": WRITTEN["columns"] * 100},
    "a new one": WRITTEN | {"variables": WRITTEN["variables"] * 2},
    "distinct": WRITTEN | {"variables": [{"name": "sex", "levels": ["F", "F"]}]},
}


@pytest.mark.parametrize("message", DAMAGED)
def test_a_damaged_description(message):
    with pytest.raises(InputError, match=message):
        Terms.from_description(DAMAGED[message])


def places(part):
    for key in part if isinstance(part, dict) else range(len(part)) if isinstance(part, list) else ():
        yield part, key
        yield from places(part[key])


def test_any_part_replaced_gives_an_input_error_or_terms_that_work():
    description, refused = copy.deepcopy(WRITTEN), 0
    for part, key in list(places(description)):
        original = part[key]
        for part[key] in (None, True, -1, 0, 1e308, "", "age", [], [[]], {}, {"function": []}):
            try:
                found = Terms.from_description(description).evaluate(NEW)
            except InputError:
                refused += 1
            else:
                assert np.isfinite(found.values[found.usable]).all()
        part[key] = original
    assert refused > 500


def test_stored_terms_need_no_formula_library():
    script = (
        "import sys, pandas; from clusroc.formulas.terms import Terms\n"
        f"Terms.from_description({WRITTEN}).evaluate(pandas.DataFrame({{'age': [60], 'sex': ['F']}}))\n"
        "print([name for name in sys.modules if name.endswith(('formulaic', 'expressions.foreign'))])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=REPOSITORY)
    assert done.stdout.strip() == "[]", done.stderr
