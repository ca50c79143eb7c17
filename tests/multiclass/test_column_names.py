"""Column names with data= give what the columns themselves give."""

import pandas as pd
import pytest

from clusroc import InputError, datasets, multiclass


@pytest.fixture(scope="module")
def study():
    data = datasets.load_memory_clinic().dropna()
    model = multiclass.fit("stage ~ log(tau)", data)
    return data.join(model.probabilities).join(model.probabilities.add_prefix("p_")), model


@pytest.mark.parametrize("name", ["hum", "pdi", "ccp", "mcp", "r_squared", "confusion_vus"])
def test_a_measure_takes_names(study, name):
    data, model = study
    measure = getattr(multiclass, name)
    expected = measure(data["stage"], model.probabilities, clusters=data["clinic"], n_boot=5, rng=0)
    by_class = {label: f"p_{label}" for label in reversed(model.classes)}
    for columns in (by_class, list(model.classes), model):
        result = measure("stage", columns, data=data, clusters="clinic", n_boot=5, rng=0)
        assert (result.estimate, result.se, result.df) == (expected.estimate, expected.se, expected.df)


@pytest.mark.parametrize("name", ["nri", "idi", "compare"])
def test_a_gain_takes_names(study, name):
    data, model = study
    before = multiclass.fit("stage ~ age", data)
    gain = getattr(multiclass, name)
    result = gain("stage", before, list(model.classes), data=data)
    assert result.estimate == gain(data["stage"], before, model).estimate


def test_the_tables_take_names(study):
    data, model = study
    stage, columns, good = data["stage"], list(model.classes), model.classes[0]
    pd.testing.assert_frame_equal(
        multiclass.confusion_matrix("stage", columns, data=data), multiclass.confusion_matrix(stage, model)
    )
    pd.testing.assert_frame_equal(
        multiclass.roc_surface("stage", columns, data=data).to_frame(),
        multiclass.roc_surface(stage, model).to_frame(),
    )
    pd.testing.assert_series_equal(
        multiclass.weight_of_evidence("stage", "sex", data=data, good=good).estimate,
        multiclass.weight_of_evidence(stage, data["sex"], good=good).estimate,
    )


def test_a_model_is_not_judged_on_its_training_subjects_when_data_holds_others(study):
    data, model = study
    for others in (data.assign(tau=data["tau"] * 2), data.iloc[1:]):
        with pytest.raises(InputError, match=r"model\.predict"):
            multiclass.pdi("stage", model, data=others)


def test_a_misspelt_column_is_named(study):
    data, model = study
    with pytest.raises(InputError, match="stagee"):
        multiclass.pdi("stagee", model, data=data)
