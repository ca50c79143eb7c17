"""Tables as a journal prints them."""

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc.results.headings import heading, parameter_name
from clusroc.results.journal import Journal, with_interval


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.714, 0.666, 0.751), "0.71 (0.67 to 0.75)"),
        ((-0.001, -0.5, np.inf), "0.00 (−0.50 to ∞)"),
        ((0.714, np.nan, np.nan), "0.71"),
        ((np.nan, 0, 1), "–"),
    ],
)
def test_an_estimate_with_its_interval(values, text):
    assert with_interval(*values, 2) == text


def test_a_frame_becomes_words_and_intervals():
    frame = pd.DataFrame(
        {
            "age": [60.5],
            "vus": [0.714],
            "se": [0.02],
            "z": [27.351],
            "p_value": [1e-9],
            "ci_low": [0.666],
            "ci_high": [0.751],
        }
    )
    assert Journal(("age",), level="95%", uses_t=True).table(frame).to_dict("records") == [
        {"age": "60.5", "VUS (95% CI)": "0.71 (0.67 to 0.75)", "t": "27.35", "P value": "<0.001"}
    ]


def test_headings_take_the_users_classes():
    assert heading("tcf1", ["well", "ill"]) == "Specificity"
    assert heading("tcf2", ["a", "b", "c"]) == "Correct in b"
    assert heading("threshold2", ["a", "b", "c"]) == "Cut-off, b | c"
    assert parameter_name("2:Sex[T.Male]", ["stage 1", "stage 2"], [1, 2]) == "stage 2: Sex = Male"


def test_a_results_frame_stays_as_it_is():
    patients = clusroc.datasets.load_memory_clinic()
    result = clusroc.fit("log(tau) ~ 1", patients, classes="stage", clusters="clinic", model="mixed").vus()
    before = result.to_frame()
    assert result.to_table(decimals=4).iloc[0, 0].startswith(f"{before['vus'].item():.4f} (")
    assert result.to_frame().equals(before)
