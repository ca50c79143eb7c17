import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc.data.regression import prepare_study, reoriented_by_ranks
from clusroc.errors import Notes
from tests.support import case


def table(labels, means):
    noise = np.tile(np.linspace(-1, 1, 20), len(labels))
    return pd.DataFrame({"group": np.repeat(labels, 20), "y": np.repeat(means, 20) + noise})


def prepared(data, formula="y ~ 1", **options):
    notes = Notes(silent=True)
    return prepare_study(formula, data, classes="group", boxcox=False, notes=notes, **options), notes


@pytest.mark.parametrize("labels", [("no", "yes"), ("control", "case"), (0, 1), (False, True)])
@pytest.mark.parametrize("direction", ["higher", "lower", "auto", None])
@pytest.mark.parametrize("sign", [1, -1])
def test_telling_labels_keep_their_meaning_and_the_data_choose_the_direction(labels, direction, sign):
    study, notes = prepared(table(labels, [0, sign]), direction=direction)
    assert (study.class_labels, study.sign, study.n_orders_tried) == (labels, sign, 2)
    assert study.labels_gave_order
    assert not study.data_chose_last_class
    is_as_asked = direction == ("higher" if sign > 0 else "lower")
    assert any("The data chose the direction" in note for note in notes) != is_as_asked
    assert bool(notes.warnings) == (direction == "lower" and sign > 0)


@pytest.mark.parametrize(
    ("labels", "means", "named"),
    [
        (["a", "b"], [1, 0], "'a' was taken to be"),
        ([1, 2], [0, 1], "2 was taken to be"),
        ([1, 2], [1, 0], "1 counts as diseased"),
        (["healthy", "early", "late"], [2, 1, 0], "'healthy' the last"),
    ],
)
def test_a_class_that_the_data_made_the_diseased_one_is_named(labels, means, named):
    study, notes = prepared(table(labels, means))
    assert study.data_chose_last_class
    assert study.sign == 1
    (warning,) = notes.warnings
    assert named in warning


@pytest.mark.parametrize("labels", [["b", "a"], ["c", "a", "b"], ["d", "b", "a", "c"]])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_data_choose_the_direction_along_a_given_order(labels, sign):
    data = table(labels, sign * np.arange(len(labels)))
    study, notes = prepared(data, order=labels, direction="auto")
    assert (list(study.class_labels), study.sign, study.n_orders_tried) == (labels, sign, 2)
    assert not notes.warnings
    assert prepared(data, order=labels)[0].n_orders_tried == 1


@pytest.mark.parametrize("labels", [["healthy", "early", "late"], [0, 1, 2]])
def test_without_an_order_a_free_direction_puts_the_healthy_first(labels):
    study, notes = prepared(table(labels, [2, 1, 0]), direction=None)
    assert (list(study.class_labels), study.sign, study.n_orders_tried) == (labels, -1, 6)
    assert not notes.warnings


def test_ranks_overrule_the_direction_of_an_outlier_but_not_the_labels():
    data = table(["no", "yes"], [1, 0])
    data.loc[39, "y"] = 1e3
    study, notes = prepared(data)
    by_ranks = reoriented_by_ranks(study, notes)
    assert (study.sign, by_ranks.sign, by_ranks.class_labels) == (1, -1, ("no", "yes"))
    assert prepared(data, direction="auto")[0].sign == -1


@pytest.mark.parametrize(
    ("left", "warns"),
    [("y + z", True), ("log(y) + z", True), ("I(y + z)", False), ("y + 1", False), ("y - z", False)],
)
def test_a_bare_sum_of_markers_warns(left, warns):
    _, notes = prepared(table([0, 1], [2, 3]).assign(z=1.0), f"{left} ~ 1")
    assert any("adds the markers up" in warning for warning in notes.warnings) == warns


def test_the_rows_read_are_accounted_for():
    data = table(["no", "yes", "other"], [0, 1, 2])
    data.loc[[0, 1, 59], "y"] = np.nan
    data.loc[1, "group"] = None
    study, _ = prepared(data, drop_classes="other")
    assert (study.n_read, study.n_dropped, study.n_rows) == (60, 2, 38)
    assert study.dropped_classes == {"other": 20}
    assert study.missing_by_column == {"y": 2, "group": 1}


def test_a_falling_marker_is_analysed_as_if_its_order_and_direction_were_given():
    data = case("falling.csv")
    chosen = clusroc.fit("albumin ~ 1", data, classes="disease")
    stated = clusroc.fit("albumin ~ 1", data, classes="disease", order=["no", "yes"], direction="lower")
    assert (chosen.class_order, chosen.direction) == (("no", "yes"), "lower")
    assert chosen.hum().to_frame()["p_value"][0] == pytest.approx(
        2 * stated.hum().to_frame()["p_value"][0], rel=1e-9, abs=0
    )
    thresholds = chosen.optimal_thresholds(criteria="GYI").to_frame()
    assert thresholds["threshold1"][0] == pytest.approx(39.02, abs=0.005)


def test_a_direction_that_the_data_chose_doubles_the_p_value():
    data = table(["a", "b", "c"], [0.6, 0.3, 0])
    chosen, stated = (
        clusroc.fit("y ~ 1", data, classes="group", order=["a", "b", "c"], direction=direction)
        .hum()
        .to_frame()
        for direction in ("auto", "lower")
    )
    assert chosen["hum"][0] == stated["hum"][0]
    assert chosen["p_value"][0] == pytest.approx(2 * stated["p_value"][0], rel=1e-9, abs=0)
