"""Other classifiers, and probabilities out of fold."""

import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from clusroc import ClusrocWarning, ConvergenceError, InputError, multiclass


class Memory:
    """Says whether it has seen a subject's only predictor before, and how many of the first class."""

    def fit(self, matrix, classes):
        self.seen, self.first = set(matrix[:, 0]), np.sum(classes == min(classes))

    def predict_proba(self, matrix):
        seen = np.array([value in self.seen for value in matrix[:, 0]]) / 2
        return np.column_stack([seen, seen * 0 + self.first / 1000, 1 - seen - self.first / 1000])


def tree():
    return DecisionTreeClassifier(max_depth=3, random_state=1)


def svm():
    return CalibratedClassifierCV(SVC(), ensemble=False)


@pytest.mark.parametrize("make", [tree, svm])
def test_a_scikit_learn_classifier_stands_in(balanced, make):
    classifier, predictors = make(), balanced[["y", "x"]].to_numpy()
    data = balanced.astype({"stage": pd.CategoricalDtype(["none", "severe", "mild"])})
    model = multiclass.fit("stage ~ y + x", data, clusters="site", classifier=classifier)
    direct = make().fit(predictors, balanced["stage"])
    assert model.probabilities[direct.classes_].to_numpy() == pytest.approx(direct.predict_proba(predictors))
    assert not hasattr(classifier, "classes_")
    assert type(model.classifier).__name__ in repr(model)
    assert multiclass.hum(data["stage"], model, refit=True, n_boot=3, rng=1).se > 0
    folds = balanced["site"] % 3
    expected = cross_val_predict(
        make(), predictors, balanced["stage"], cv=PredefinedSplit(folds), method="predict_proba"
    )
    assert model.out_of_fold(folds)[direct.classes_].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "classifier", "error", "message"),
    [
        ("stage ~ y", SVC(), InputError, "lacks 'predict_proba'"),
        ("stage ~ y", DecisionTreeClassifier, InputError, "not a class"),
        ("stage ~ 1", tree(), InputError, "needs a predictor"),
        ("stage ~ y", DecisionTreeClassifier(max_depth=-1), ConvergenceError, "max_depth"),
        ("site ~ y", Memory(), ConvergenceError, r"shape \(270, 3\)"),
    ],
)
def test_unusable_classifiers_are_explained(balanced, formula, classifier, error, message):
    with pytest.raises(error, match=message):
        multiclass.fit(formula, balanced, classifier=classifier)


@pytest.mark.parametrize("folds", [2, 5, 30])
def test_no_cluster_is_predicted_by_a_model_that_saw_it(balanced, folds):
    model = multiclass.fit("stage ~ site", balanced, clusters="site", classifier=Memory())
    assert (model.probabilities["mild"] == 0.5).all()
    assert (model.out_of_fold(folds, rng=1)["mild"] == 0).all()


def test_without_clusters_each_class_is_spread_evenly(balanced):
    held_in = multiclass.fit("stage ~ y", balanced, classifier=Memory()).out_of_fold(5, rng=1)["none"]
    assert set((1000 * held_in).round()) == {87 - 17, 87 - 18}


@pytest.mark.parametrize("clusters", [None, "site"])
def test_the_seed_decides_the_folds(balanced, clusters):
    model = multiclass.fit("stage ~ y", balanced, clusters=clusters)
    assert model.out_of_fold(rng=1).equals(model.out_of_fold(rng=1))
    assert not model.out_of_fold(rng=1).equals(model.out_of_fold(rng=2))


def test_a_fold_is_predicted_by_a_fit_to_the_others(balanced):
    first = balanced["site"] <= 10
    expected = multiclass.fit("stage ~ y + arm", balanced[~first]).predict(balanced[first])
    pd.testing.assert_frame_equal(
        multiclass.fit("stage ~ y + arm", balanced).out_of_fold(first)[first], expected
    )


def test_bad_folds_are_refused(balanced):
    model = multiclass.fit("stage ~ y", balanced, clusters="site")
    for folds, message in [
        (31, "from 2 to 30"),
        (np.arange(270) % 2, "splits 30 clusters"),
        ([0, 1], "differ in length"),
        (np.zeros(270), "fell in one fold"),
        (np.full(270, np.nan), "missing"),
    ]:
        with pytest.raises(InputError, match=message):
            model.out_of_fold(folds)


def test_a_class_of_one_cannot_be_predicted_out_of_fold(balanced):
    data = balanced.assign(stage=balanced["stage"].mask(balanced.index == 0, "rare"))
    with pytest.raises(InputError, match="'rare' has only one subject"):
        multiclass.fit("stage ~ y", data, classifier=tree()).out_of_fold()


def test_separation_in_a_training_set_is_reported():
    model = multiclass.fit("stage ~ x", {"stage": [0] * 9 + [1, 0] + [1] * 9, "x": range(20)})
    with pytest.warns(ClusrocWarning, match="separated in 2 of 20 training sets"):
        model.out_of_fold(20)


def test_a_level_that_one_fold_holds_alone_is_reported(balanced):
    data = balanced.assign(arm=balanced["arm"].mask(balanced["site"] == 1, "z"))
    with pytest.warns(ClusrocWarning, match=r"arm\[T.z\]"):
        multiclass.fit("stage ~ arm", data, clusters="site").out_of_fold(rng=1)
