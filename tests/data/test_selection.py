"""Classes that are merged or left out, nested clusters, and the model that a study gets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import clusroc
from clusroc import ClusrocWarning, InputError
from tests.studies import fit_any, with_classes
from tests.support import case

STAGES = ["healthy", "early", "late"]


def fit_rare(data=None, **options):
    data = case("rare-fourth-class.csv") if data is None else data
    return clusroc.fit("y ~ 1", data, classes="stage", clusters="patient", **options)


@pytest.mark.filterwarnings("ignore:The given order")
def test_a_class_too_small_names_the_merge():
    with pytest.raises(
        InputError, match=r"'end'.*too few rows: 3.*order=.*\['late', 'end'\].*drop_classes=\['end'\]"
    ):
        fit_rare(order=[*STAGES, "end"])
    with pytest.raises(InputError, match=r"name it in drop_classes"):
        fit_rare(order=STAGES)


@pytest.mark.parametrize(
    ("order", "last"),
    [
        ([*STAGES[:2], ["late", "end"]], "late+end"),
        ({"healthy": "healthy", "early": "early", "ill": ["late", "end"]}, "ill"),
    ],
)
def test_merging_equals_relabelling_and_is_stated(order, last):
    data = case("rare-fourth-class.csv")
    fit, by_hand = fit_rare(data, order=order), fit_rare(data.replace({"end": "late"}), order=STAGES)
    assert_allclose(fit.params, by_hand.params)
    assert (fit.class_order[-1], "end" in set(data["stage"])) == (last, True)
    assert f"Class {last!r} merges 'late', 'end'." in fit.vus().notes


def test_leaving_a_class_out_equals_filtering_and_is_stated():
    fit = fit_rare(order=STAGES, drop_classes="end")
    assert_allclose(
        fit.params, fit_rare(case("rare-fourth-class.csv").query("stage != 'end'"), order=STAGES).params
    )
    assert "Class 'end' (3 rows) was left out." in fit.tcfs((0, 1)).notes


def test_the_outermost_cluster_is_the_unit():
    study = with_classes(2, [6] * 30).assign(
        site=lambda frame: frame["cluster"] % 10, w=lambda frame: 1 + frame.index % 3
    )
    nested, outer = (
        fit_any(study, "y ~ 1", clusters=names, sample_weights="w") for names in (["site", "cluster"], "site")
    )
    assert (nested.model, nested.auc().se) == ("marginal", outer.auc().se)
    assert "The outermost, 'site', is the independent unit" in nested.auc().notes[0]
    with pytest.raises(InputError, match=r"'site' is the outer cluster. List it first"):
        fit_any(study, clusters=["cluster", "site"])


@pytest.mark.parametrize(
    ("n_classes", "options", "model"),
    [
        (3, {}, "published"),
        (2, {}, "mixed"),
        (3, {"clusters": None}, "marginal"),
        (3, {"sample_weights": "w"}, "marginal"),
        (2, {"clusters": "id"}, "marginal"),
    ],
)
def test_the_default_model(n_classes, options, model):
    study = with_classes(n_classes).assign(w=2.0, id=lambda frame: frame.index)
    assert fit_any(study, **options).model == model


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "mixed", "clusters": None}, "needs clusters.*model='marginal'"),
        ({"model": "mixed", "sample_weights": "skewed"}, "no sampling weights"),
        ({"model": "published"}, "three classes, and there are 4.*model='mixed'"),
        ({"model": "mixd"}, "Did you mean 'mixed'"),
        ({"direction": "down"}, "'higher', 'lower'"),
        ({"inference": "jacknife"}, "Did you mean 'jackknife'"),
        ({"sample_weights": "y"}, "above 0"),
        ({"drop_classes": [5]}, "names 5, but the classes"),
        ({"order": [1, [2, 3], [3, 4]]}, "each class .* once"),
        ({"order": [[1, 2, 3, 4]]}, "2 to 8 classes"),
        ({"order": [1, [], 2, 3, 4]}, "empty group"),
        ({"clusters": []}, "empty list"),
        ({"classes": "cluster", "clusters": None, "order": None}, "2 to 8 classes, but 'cluster' has 12"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        fit_any(with_classes(4), **options)


def test_a_class_lost_to_missing_values_is_named():
    study = with_classes(4)
    with (
        pytest.warns(ClusrocWarning, match=r"Dropped"),
        pytest.warns(ClusrocWarning, match=r"Every row of class 3"),
    ):
        fit_any(study.assign(y=study["y"].mask(study["stage"] == 3, np.nan)), order=None)


def test_a_marker_against_the_order_names_the_direction():
    with pytest.warns(ClusrocWarning, match=r"falls along the classes, pass direction='lower'"):
        fit_any(with_classes(2), "-y ~ x")
