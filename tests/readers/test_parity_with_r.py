"""Reader studies against MRMCaov, and against Google's tests of non-inferiority."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clusroc import reader_study
from tests.support import real_study, reference

pytestmark = pytest.mark.filterwarnings("ignore:The AUC is below chance")
PEERS = reference("peers")["readers"]
COLUMNS = {
    "rating": "rating",
    "classes": "truth",
    "reader": "reader",
    "case": "case",
    "modality": "treatment",
}
OPTIONS = {
    "auc_jackknife_random_readers": {},
    "auc_jackknife_fixed_readers": {"readers": "fixed"},
    "sensitivity_jackknife_random_readers": {"measure": "sensitivity", "threshold": 2},
    "specificity_jackknife_random_readers": {"measure": "specificity", "threshold": 2},
}
NAMES = {"Estimate": "estimate", "StdErr": "se"}
FROM_DF = {"df": "df", "p-value": "p_value", "ci95_low": "ci_low", "ci95_high": "ci_high"}


def assert_matches(study, expected, *, with_df=True):
    def close(ours, theirs):
        assert_allclose(ours, np.ravel(theirs), rtol=1e-8, atol=1e-12)

    close(study.by_reader["estimate"], expected["estimates_treatment_by_reader"])
    close(study.variance_components["estimate"], list(expected["variance_components"].values()))
    for frame, table in ((study.to_frame(), "differences"), (study.by_modality, "treatment_means")):
        for theirs, ours in (NAMES | FROM_DF if with_df else NAMES).items():
            if theirs in expected[table]:
                close(frame[ours], [np.inf if value is None else value for value in expected[table][theirs]])
    test = expected["test_of_equal_treatments"]
    if "F" in test:
        close(study.test["statistic"], test["F"])
    else:
        close(study.test["statistic"] * study.test["df1"], test["X2"])
    if with_df:
        close(study.p_value, test["p-value"])
        close(study.test["df2"], test.get("df2", np.inf))


@pytest.mark.parametrize("analysis", OPTIONS)
@pytest.mark.parametrize("name", ["vandyke", "kundel"])
def test_crossed_and_nested_designs(name, analysis):
    study = reader_study(real_study(f"{name}.csv"), **COLUMNS, **OPTIONS[analysis])
    assert_matches(study, PEERS[name][analysis])


def test_five_modalities_of_yes_or_no_ratings():
    study = reader_study(real_study("mitotic_long.csv"), **COLUMNS)
    assert_matches(study, PEERS["mitotic"]["mrmcaov_ignoring_clusters_auc"])


@pytest.mark.parametrize(
    ("entry", "measure"),
    [("empirical_auc_roi", "hum"), ("binary_sens_roi", "sensitivity"), ("binary_spec_roi", "specificity")],
)
def test_clusters_are_deleted_whole(entry, measure):
    data = real_study("mitotic_long.csv")
    expected = PEERS["mitotic"]["mrmcaov_delete_one_cluster"][entry]
    study = reader_study(data, **COLUMNS, clusters="roi", measure=measure)
    assert_matches(study, expected, with_df=False)

    # Satterthwaite's formula, from R's mean squares.
    test = expected["test_of_equal_treatments"]
    (interaction,), (denominator,) = test["MS(T:R)"], test["Denominator"]
    classes = {"hum": [0, 1], "sensitivity": [1], "specificity": [0]}[measure]
    sizes = data.loc[data["truth"].isin(classes), "roi"].value_counts()
    n_clusters = sizes.sum() ** 2 / (sizes**2).sum()
    df = denominator**2 / (interaction**2 / 16 + (denominator - interaction) ** 2 / (4 * (n_clusters - 1)))
    assert study.test["df2"] == pytest.approx(df, rel=1e-8)


def test_an_algorithm_against_readers_in_columns():
    data = real_study("cad.csv")
    study = reader_study(data, rating=list(data.columns[2:]), classes="truth", standalone="cad", margin=0.1)
    assert_matches(study, PEERS["cad"]["mrmcaov_ai_repeated_as_a_treatment_jackknife"])
    row = study.to_frame().iloc[0]
    assert (row["first"], row["second"]) == ("cad", "readers")
    expected = PEERS["cad"]["google_non_inferiority_margin_0.10_one_sided"]["p"]
    assert row["p_noninferiority"] == pytest.approx(expected, rel=1e-8)
    assert "The algorithm (cad) is non-inferior to the average reader" in study.summary


def test_either_modality_may_be_the_new_one():
    study = reader_study(real_study("vandyke.csv"), **COLUMNS, margin=0.05)
    expected = PEERS["vandyke"]["google_non_inferiority_margin_0.05_one_sided"]["p"]
    assert study.to_frame().loc[0, "p_noninferiority_second"] == pytest.approx(expected, rel=1e-4)
    assert "Modality 2 is non-inferior to modality 1" in study.summary
    assert "Modality 1 is not shown to be non-inferior to modality 2" in study.summary


def test_a_smaller_se_with_random_readers_is_pointed_out():
    study = reader_study(real_study("franken.csv"), **COLUMNS)
    assert any("(0.005) is smaller than with fixed readers (0.018)" in note for note in study.notes)
