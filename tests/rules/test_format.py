"""The rule's file. Those in version*/ are of simulated data, and must open for ever: never redo them."""

import json
import os
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusroc
from clusroc import InputError
from tests.rules import by_hand

pytestmark = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")

FOLDER = Path(__file__).parent
NAMES = [f"version1/{name}" for name in ("published", "boxcox", "ranks", "grades", "grey-zone", "fixed")]
NAMES += [f"version2/{name}" for name in ("adjusted", "fixed", "grades", "score", "score-grey-zone")]
MARKERS = np.array([-1.5, -0.5, 0.1, 0.7, 1.3, 2.2, 3.4])
SUBJECTS = pd.concat(
    pd.DataFrame({"y": MARKERS, "grade": list("gfedcba"), "age": age, "sex": sex})
    for age, sex in ((52, "F"), (77, "M"))
).assign(skewed=lambda frame: np.exp(frame["y"] / 3), falling=lambda frame: 1 / frame["skewed"])


def stored(name, checked=False):
    whole = json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    return whole if checked else whole | {"checksum": None}


def changed(whole, path, value):
    whole = json.loads(json.dumps(whole))
    reduce(getitem, path[:-1], whole)[path[-1]] = value
    return whole


@pytest.mark.parametrize("name", NAMES)
def test_every_version_classifies_as_its_description_says(name):
    rule, found = (
        stored(name)["rule"],
        clusroc.load_rule(FOLDER / f"{name}.json").classify(SUBJECTS, details=True),
    )
    subjects = SUBJECTS.to_dict("records")
    cuts = np.repeat(
        [by_hand.thresholds(rule, one) for one in subjects[:: len(MARKERS)]], len(MARKERS), axis=0
    )
    expected = [by_hand.predicted(rule, *pair) for pair in zip(subjects, cuts, strict=True)]
    assert [None if pd.isna(label) else label for label in found["predicted"]] == expected
    assert set(expected) - {None} == {one["label"] for one in rule["classes"]}
    thresholds = found.filter(like="threshold").apply(lambda own: own.cat.codes if "grades" in name else own)
    assert_allclose(thresholds, cuts, atol=0.01)  # the grid's step


def test_the_checksum_notices_a_digit_but_not_the_layout(loaded):
    whole = stored("version1/published", checked=True)
    respelled = json.dumps(whole, sort_keys=True, indent="\t").replace("1.0,", "1,").replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        assert loaded(respelled.encode(encoding)).class_order == (1, 2, 3)
    with pytest.raises(InputError, match="checksum"):
        loaded(changed(whole, ("rule", "thresholds", "normals", 0, "sd"), 0.5))


def nested(depth):
    return reduce(lambda inner, _: {"function": "abs", "of": [inner]}, range(depth), {"variable": "y"})


MARKER, SCALE = ("rule", "marker", "columns", 0, "value"), ("rule", "thresholds", "scale")
DAMAGE = {
    "from a newer clusroc": (("format_version",), 3),
    "not a rule": (("format",), "other"),
    "each key of the file": (("extra",), 1),
    "on the fixed list": (MARKER, {"function": "eval", "of": [1]}),
    "a finite number": (MARKER, "__import__('os')"),
    "depth": (MARKER, nested(200)),
    "operations": (MARKER, {"function": "pmax", "of": [{"function": "pmax", "of": [1] * 150}] * 150}),
    "a list of 3 to 301": ((*SCALE, "places"), list(range(5000))),
    "'places' must be rising": ((*SCALE, "places", 3), 50),
    "above 0": (("rule", "thresholds", "normals", 1, "sd"), 0),
    "not nan": (("rule", "thresholds", "normals", 1, "sd"), float("nan")),
    "distinct": (("rule", "classes", 1, "label"), 1),
    "order of 'direction'": (("rule", "direction"), "lower"),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_damage_is_named(message, loaded):
    with pytest.raises(InputError, match=f"given.json.*{message}"):
        loaded(changed(stored("version1/ranks"), *DAMAGE[message]))


DAMAGE_OF_A_SCORE = {
    "a list of 2,": (("rule", "score", "coefficients"), [[1, 2, 3, 4]]),
    "a list of 4,": (("rule", "score", "coefficients", 1), [1, 2]),
    "'higher'": (("rule", "direction"), "lower"),
    "one column of numeric": (("rule", "score"), None),
    "numeric variable of the score": (("rule", "ranges", 0, "name"), "sex"),
    "within its range": (("rule", "ranges", 0, "usual"), [0, 1e6]),
}


@pytest.mark.parametrize("message", DAMAGE_OF_A_SCORE)
def test_damage_to_version_2_is_named(message, loaded):
    with pytest.raises(InputError, match=f"given.json.*{message}"):
        loaded(changed(stored("version2/score"), *DAMAGE_OF_A_SCORE[message]))


@pytest.mark.parametrize("name", NAMES)
def test_saving_a_loaded_rule_changes_no_call(name, reloaded):
    rule = clusroc.load_rule(FOLDER / f"{name}.json")
    expected = rule.classify(SUBJECTS, details=True)
    pd.testing.assert_frame_equal(reloaded(rule).classify(SUBJECTS, details=True), expected, check_exact=True)


NOT_RULES = {
    "cut short": (FOLDER / "version1/ranks.json").read_bytes()[:900],
    "not JSON": b"\x80\x04\x95 a pickle",
    "nested too deeply": b"[" * 100_000,
    "larger than a rule": b" " * 5_000_000,
    "keys must be distinct": b'{"format": "clusroc rule", "format": "clusroc rule"}',
    "JSON breaks": b'{"format": "clusroc rule", "format_version": ' + b"1" * 9000 + b"}",
}


@pytest.mark.parametrize("message", NOT_RULES)
def test_what_is_no_rule_is_named(message, loaded):
    with pytest.raises(InputError, match=message):
        loaded(NOT_RULES[message])


def places_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[:2]:
            yield (*path, key)
            yield from places_in(value[key], (*path, key))


@pytest.mark.parametrize("name", NAMES)
def test_any_wrong_value_is_refused_or_harmless(name, loaded):
    wrong = [None, True, -1, 0, 1e308, -1e308, 1e-320, 10**400, "inf", "\ud800\x1b", [], [[]], {}]
    whole, generator, n_refused = stored(name), np.random.default_rng(0), 0
    for path in places_in(whole):
        for position in generator.choice(len(wrong), 2, replace=False):
            try:
                rule = loaded(changed(whole, path, wrong[position]))
                assert "\x1b" not in repr(rule).encode().decode()
                assert len(rule.classify(SUBJECTS, details=True)) == len(SUBJECTS)
            except InputError:
                n_refused += 1
    assert n_refused > 40


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    rule, path = clusroc.load_rule(FOLDER / "version1/fixed.json"), tmp_path / "rule.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        rule.save(path)
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("rule.json", "old")]
    for use in (rule.save, clusroc.load_rule):
        with pytest.raises(InputError, match="is a folder"):
            use(tmp_path)
