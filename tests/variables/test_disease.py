import numpy as np
import pandas as pd
import pytest

from clusroc.data.study import Study
from clusroc.variables.disease import diseased_position


@pytest.mark.parametrize(
    ("healthy", "diseased"),
    [
        (0, 1),
        (0.0, 1.0),
        ("0", "1.0"),
        (-1, 1),
        (0, 2),
        (np.False_, np.True_),
        ("FALSE", "TRUE"),
        ("No", "YES"),
        ("N", "Y"),
        ("-", "+"),
        ("Controls", "Cases"),
        ("healthy_control", "AD"),
        ("benign", "malignant"),
        ("neg", "pos"),
        ("absent", "present"),
        ("Normal", "Abnormal"),
        ("healthy", "not healthy"),
        ("Alive", "Dead"),
        ("survivor", "non-survivor"),
        ("Good", "Poor"),
        ("non-diabetic", "Diabetic"),
        ("Nondemented", "Demented"),
        ("no cancer", "cancer"),
        ("cancer-free", "cancer"),
        ("HIV-", "HIV+"),
        ("HER2-negative", "HER2-positive"),
    ],
)
def test_labels_that_say_who_is_diseased(healthy, diseased):
    assert diseased_position([healthy, diseased]) == 1
    assert diseased_position([diseased, healthy]) == 0


@pytest.mark.parametrize(
    "labels",
    [
        [1, 2],
        ["A", "B"],
        ["early", "late"],
        ["healthy", "control"],
        ["benign", "normal"],
        ["malignant", "metastatic"],
        ["responder", "non-responder"],
        ["stable", "unstable"],
        ["N", "M"],
        ["no", "yes", "maybe"],
        ["yes"],
    ],
)
def test_labels_that_do_not_say(labels):
    assert diseased_position(labels) is None


@pytest.mark.parametrize(
    ("categories", "diseased"), [(["mild", "grave"], "grave"), ([2, 1], 1), (["case", "control"], "case")]
)
def test_an_ordered_categorical_ends_with_the_diseased_unless_its_words_say_otherwise(categories, diseased):
    study = Study.of(pd.Series(pd.Categorical(categories, categories, ordered=True)))
    for arranged in (study, study.in_order([1, 0])):
        assert arranged.class_labels[arranged.diseased_class] == diseased
