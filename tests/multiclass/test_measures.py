"""The measures against R's mcca and by hand, and the input that they take."""

import pickle

import numpy as np
import pandas as pd
import pytest

from clusroc import ClusrocWarning, InputError, multiclass
from tests.multiclass.enumeration import simulated, table
from tests.support import case, reference

MCCA = reference("unclustered")["multinomial"]
MEASURES = [multiclass.hum, multiclass.pdi, multiclass.ccp, multiclass.r_squared, multiclass.confusion_vus]
CLASSES = ["a", "a", "b", "b", "c", "c"]


@pytest.fixture
def given():
    rows = [[6, 3, 1], [3, 5, 2], [2, 7, 1], [4, 5, 1], [1, 1, 8], [2, 5, 3]]
    return pd.DataFrame(rows, columns=["a", "b", "c"]) / 10


def test_the_measures_equal_mcca(balanced):
    stage = balanced["stage"]
    small, large = (multiclass.fit(MCCA[size], balanced).probabilities for size in ("small", "large"))
    counted = {
        "hum_euclidean": multiclass.hum(stage, large, distance="euclidean"),
        "pdi": multiclass.pdi(stage, large),
        "pdi_small": multiclass.pdi(stage, small),
        "ccp": multiclass.ccp(stage, large),
        "nri_prevalence_weights": multiclass.nri(stage, small, large, weights="prevalence"),
    }
    for name, result in counted.items():
        assert result.estimate == pytest.approx(MCCA[name], abs=1e-10), name
    assert multiclass.hum(stage, large).estimate == pytest.approx(0.5693352154, abs=1e-10)
    gain = multiclass.compare(stage, small, large, measure="pdi")
    assert (gain.before, gain.after) == pytest.approx((MCCA["pdi_small"], MCCA["pdi"]), abs=1e-10)
    assert gain.estimate == pytest.approx(MCCA["pdi"] - MCCA["pdi_small"], abs=1e-10)
    # These two move with the last digits of R's iteration.
    assert multiclass.r_squared(stage, large).estimate == pytest.approx(MCCA["r_squared"], abs=1e-6)
    assert multiclass.idi(stage, small, large).estimate == pytest.approx(MCCA["idi"], abs=1e-6)


def test_the_confusion_vus_by_hand():
    counts = np.array([[5, 2, 1], [3, 6, 1], [0, 4, 8]])
    true, predicted = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices((3, 3)))
    calls = pd.get_dummies(predicted)
    expected = (5 / 8 * (6 / 7 + 8 / 12) + 6 / 10 * (5 / 6 + 8 / 8) + 8 / 12 * (5 / 7 + 6 / 9)) / 6
    assert multiclass.confusion_vus(true, calls).estimate == pytest.approx(expected)
    assert multiclass.confusion_matrix(true, calls).to_numpy().tolist() == counts.tolist()


def test_r_squared_per_class(given):
    expected = given.var(ddof=0) / (1 / 3 * 2 / 3)
    assert multiclass.r_squared(CLASSES, given).per_class.to_dict() == pytest.approx(expected.to_dict())


def test_given_weights_are_matched_by_label_and_scaled(given):
    result = multiclass.ccp(CLASSES, given, weights={"c": 1, "b": 6, "a": 1})
    assert result.estimate == pytest.approx((0.5 + 6 + 0.5) / 8)


@pytest.mark.parametrize(
    "weights", ["even", {"a": 1, "b": 1}, {"a": 1, "b": 1, "d": 1}, [1, -1, 1], [0] * 3, 1]
)
def test_bad_weights_are_refused(given, weights):
    with pytest.raises(InputError, match="weights must"):
        multiclass.nri(CLASSES, given, given, weights=weights)


@pytest.mark.parametrize("measure", MEASURES)
def test_columns_are_matched_by_label_and_left_unchanged(given, measure):
    shuffled = given[["c", "a", "b"]]
    kept = shuffled.copy()
    expected = measure(CLASSES, given).estimate
    assert measure(CLASSES, shuffled).estimate == expected
    assert measure(
        pd.Categorical(CLASSES, ["b", "c", "a"]), shuffled.to_dict("list")
    ).estimate == pytest.approx(expected)
    pd.testing.assert_frame_equal(shuffled, kept)


def test_a_bare_array_follows_the_sorted_labels_and_says_so(given):
    result = multiclass.pdi(CLASSES[::-1], given.to_numpy(dtype="float32")[::-1])
    assert result.estimate == pytest.approx(multiclass.pdi(CLASSES, given).estimate)
    assert "'a', 'b', 'c', in sorted order" in result.notes[0]
    with pytest.raises(InputError, match="could follow the categories"):
        multiclass.pdi(pd.Categorical(CLASSES, ["b", "c", "a"]), given.to_numpy())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.rename(columns={"c": "C"}), "no column for class 'c'.*Did you mean 'C'"),
        (lambda p: p.assign(d=0.0), "'d', but that class is absent"),
        (lambda p: pd.concat([p, p["a"]], axis=1), "two columns for one class"),
        (lambda p: p * 0.9, "must sum to 1.*rows 0, 1"),
        (lambda p: p * 100, "between 0 and 1"),
        (lambda p: p.replace(0.8, np.inf), "between 0 and 1.*row 4"),
        (lambda p: p.iloc[:5], "differ in length"),
        (lambda p: p["a"], "a column for each of the 3 classes"),
        (lambda p: p.to_numpy()[:, :2], "a column for each of the 3 classes"),
        (lambda p: p.astype(str), "must be numeric"),
    ],
)
def test_bad_probabilities_are_refused(given, spoil, message):
    with pytest.raises(InputError, match=message):
        multiclass.hum(CLASSES, spoil(given))


@pytest.mark.parametrize(
    "option",
    [
        {"distance": "l1"},
        {"n_boot": 1},
        {"level": 95},
        {"rng": -1},
        {"n_jobs": 0},
        {"max_tuples": 0},
        {"refit": True},
    ],
)
def test_bad_options_are_refused_before_any_bootstrap(given, option):
    with pytest.raises(InputError, match=next(iter(option))):
        multiclass.hum(CLASSES, given, **option)


def test_the_number_of_classes_is_checked():
    with pytest.raises(InputError, match="1 class"):
        multiclass.hum(["a", "a"], {"a": [1, 1]})
    with pytest.raises(InputError, match="up to 8 classes"):
        multiclass.hum(*simulated([2] * 9))
    with pytest.raises(InputError, match="three classes"):
        multiclass.confusion_vus(*simulated([2] * 4))


def test_missing_values_are_dropped_aloud_or_refused():
    classes, probabilities = simulated((6, 6, 6))
    holed = probabilities.copy()
    holed.iloc[3, 1] = np.nan
    with pytest.warns(ClusrocWarning, match="Dropped 1 row of 18"):
        result = multiclass.hum(classes, holed)
    assert result.estimate == multiclass.hum(np.delete(classes, 3), probabilities.drop(index=3)).estimate
    assert result.nobs == 17
    with pytest.raises(InputError, match="Missing values"):
        multiclass.hum(classes, holed, missing="raise")


@pytest.mark.parametrize("measure", MEASURES)
def test_perfect_separation_gives_one_with_a_warning(measure):
    with pytest.warns(ClusrocWarning, match="interval mean little"):
        result = measure(CLASSES, pd.get_dummies(CLASSES))
    assert result.estimate == pytest.approx(1, abs=1e-15)


def test_a_class_of_one_gives_an_estimate_no_se_and_the_reason(given):
    with pytest.warns(ClusrocWarning, match="class 'c' has only one subject"):
        result = multiclass.pdi(CLASSES[:5], given[:5])
    assert result.estimate == pytest.approx((0.75 + 0.875 + 1) / 3)
    assert np.isnan([result.se, *result.conf_int(), *result.to_frame(per_class=True)["se"]]).all()


def test_an_r_squared_above_one_is_flagged_and_its_interval_is_not_cut():
    with pytest.warns(ClusrocWarning, match="not calibrated"):
        result = multiclass.r_squared([0] * 10 + [1] * 70, table([[1, 0], [0, 1]] * 40), rng=1)
    low, high = result.conf_int()
    assert result.estimate == pytest.approx(0.25 / (1 / 8 * 7 / 8))
    assert low < result.estimate < high


def test_hum_has_no_value_per_class(given):
    with pytest.raises(InputError, match="no value per class"):
        multiclass.hum(CLASSES, given).to_frame(per_class=True)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_result_can_be_pickled_before_its_bootstrap(measure):
    result = measure(*simulated((15, 15, 15)), n_boot=20)
    assert pickle.loads(pickle.dumps(result)).se == result.se


def test_probabilities_rounded_to_three_decimals():
    data = case("rounded-probabilities.csv")
    assert multiclass.hum(data["stage"], data[list("abc")]).estimate == pytest.approx(0.469, abs=5e-4)


@pytest.mark.parametrize("present", ["ac", "b"])
def test_a_subgroup_may_lack_a_class(present):
    data = case("rounded-probabilities.csv")
    part = data[data["stage"].isin(list(present))]
    classes, probabilities = part["stage"], part[list("abc")]
    whole = multiclass.confusion_matrix(data["stage"], data[list("abc")])
    table = multiclass.confusion_matrix(classes, probabilities)
    assert list(table.index) == list(table.columns) == list("abc")
    assert np.array_equal(table, whole.mul(whole.index.isin(list(present)), axis=0))
    result = multiclass.ccp(classes, probabilities, n_boot=20, rng=1)
    assert result.estimate == pytest.approx(np.trace(table) / len(part))
    assert list(result.per_class.index) == list(present)
    assert result.se > 0
    assert "has no subject here" in repr(result)
    assert multiclass.mcp(classes, probabilities).estimate == pytest.approx(1 - result.estimate)
