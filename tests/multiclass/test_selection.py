import pytest
from sklearn.tree import DecisionTreeClassifier

from clusroc import ClusrocWarning, InputError, multiclass


def hum(data, terms, folds=None, **options):
    model = multiclass.fit(f"stage ~ {' + '.join(terms)}", data, **options)
    probabilities = model.probabilities if folds is None else model.out_of_fold(folds, rng=1)
    return multiclass.hum(data["stage"], probabilities).estimate


@pytest.mark.parametrize("folds", [None, 3])
def test_each_step_takes_the_best_remaining_marker(balanced, folds):
    markers = ["x", "y2", "y"]
    options = {"clusters": "site", "folds": folds}
    result = multiclass.forward_selection(markers, balanced, classes="stage", min_gain=-1, rng=1, **options)
    chosen, last = [], 1 / 6
    for step in result.to_frame().itertuples():
        tried = {name: hum(balanced, [*chosen, name], **options) for name in markers if name not in chosen}
        assert result.candidates[step.step].dropna().to_dict() == pytest.approx(tried)
        chosen.append(max(tried, key=tried.get))
        assert (step.marker, step.gain) == (chosen[-1], pytest.approx(tried[chosen[-1]] - last))
        last = step.hum
    assert result.selected == tuple(chosen)
    assert result.model.formula == f"stage ~ {' + '.join(chosen)}"
    assert len(chosen) == 3


@pytest.mark.parametrize(
    ("options", "expected"), [({"max_markers": 1}, 1), ({"min_gain": 0.1}, 1), ({"min_gain": 0.9}, 0)]
)
def test_the_search_stops(balanced, options, expected):
    result = multiclass.forward_selection(["x", "y2", "y"], balanced, classes="stage", **options)
    assert result.selected == ("y",)[:expected]
    assert "too high" in repr(result)


def test_covariates_and_a_classifier_are_in_every_model(balanced):
    tree = DecisionTreeClassifier(max_depth=2, random_state=1)
    result = multiclass.forward_selection(["y"], balanced, classes="stage", covariates="x", classifier=tree)
    gain = hum(balanced, ["x", "y"], classifier=tree) - hum(balanced, ["x"], classifier=tree)
    assert result.to_frame()["gain"].tolist() == pytest.approx([gain])


def test_useless_columns_are_set_aside_and_odd_names_work(balanced):
    data = balanced.assign(**{"tau (pg/ml)": balanced["y"], "flat": 1.0, "text": "a"})
    result = multiclass.forward_selection(["flat", "text", "tau (pg/ml)", "y"], data, classes="stage")
    assert result.selected == ("tau (pg/ml)",)
    assert [note.split()[0] for note in result.notes if "set aside" in note] == ["'flat'", "'text'", "'y'"]


def test_every_model_has_the_same_subjects(balanced):
    data = balanced.assign(x=balanced["x"].mask(balanced.index < 9))
    with pytest.warns(ClusrocWarning, match="Dropped 9 rows"):
        result = multiclass.forward_selection(["y", "x"], data, classes="stage", max_markers=1)
    assert result.to_frame()["hum"].item() == hum(data.dropna(), ["y"])


@pytest.mark.parametrize(
    ("markers", "message"),
    [("y", "list of column"), ([], "list of column"), (["yy"], "no column"), (["stage"], "own")],
)
def test_bad_markers_are_refused(balanced, markers, message):
    with pytest.raises(InputError, match=message):
        multiclass.forward_selection(markers, balanced, classes="stage")
