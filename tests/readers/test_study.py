"""Reader studies of every design, against a jackknife that counts again, and their refusals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

import clusroc
from clusroc import ClusrocWarning, InputError, reader_study
from tests.support import real_study

COLUMNS = {
    "rating": "rating",
    "classes": "truth",
    "reader": "reader",
    "case": "lesion",
    "modality": "modality",
}


@pytest.fixture
def readings():
    return clusroc.datasets.load_lesion_readings()


def auc(rows):
    diseased = (rows["truth"] == "malignant").to_numpy()
    gaps = rows["rating"].to_numpy()[diseased, None] - rows["rating"].to_numpy()[~diseased]
    return np.mean((np.sign(gaps) + 1) / 2)


def jackknife_se_of_difference(data, unit):
    """With fixed readers, the model's SE is the plain jackknife's of the difference in mean AUC."""
    sessions = [rows for _, rows in data.groupby(["modality", "reader"])]
    without = []
    for deleted in data[unit].unique():
        first, second = np.reshape([auc(rows[rows[unit] != deleted]) for rows in sessions], (2, -1))
        without.append(np.mean(first - second))
    return np.std(without) * np.sqrt(len(without) - 1)


def test_a_split_plot_design_with_clusters(readings):
    is_early_patient = readings["patient"] <= "P25"
    data = readings[is_early_patient == readings["reader"].isin(["A", "B", "C"])]
    study = reader_study(data, **COLUMNS, clusters="patient", readers="fixed")
    assert study.se == pytest.approx(jackknife_se_of_difference(data, "patient"), rel=1e-10)
    sizes = data["patient"].value_counts()
    assert study.to_frame().loc[0, "df"] == pytest.approx(sizes.sum() ** 2 / (sizes**2).sum() - 1)
    assert "in 2 blocks" in study.summary


def test_missing_readings_are_reported_and_not_filled_in(readings):
    data = readings.query("reader <= 'C'").drop(index=[0, 1])
    data["rating"] = data["rating"].mask(data.index == 5)
    with pytest.warns(ClusrocWarning) as caught:
        study = reader_study(data, **COLUMNS, clusters="patient", readers="fixed")
    assert "reader A under CT lacks 3 cases (1, 2, 6)" in str(caught[-1].message)
    assert study.se == pytest.approx(jackknife_se_of_difference(data.dropna(), "patient"), rel=1e-10)


def test_the_real_split_plot_study():
    data = real_study("viper.csv")
    study = reader_study(data, **COLUMNS | {"case": "case", "modality": "treatment"})
    expected = [roc_auc_score(s["truth"], s["rating"]) for _, s in data.groupby(["treatment", "reader"])]
    assert_allclose(study.by_reader["estimate"], expected)
    assert "in 4 blocks" in study.summary


def test_three_classes_have_each_readers_vus(readings):
    data = readings.assign(truth=np.where(readings["truth"] == "benign", 0, 1 + readings["lesion"] % 2))
    data["rating"] += data["truth"] == 2
    study = reader_study(data, **COLUMNS, clusters="patient")
    expected = [
        clusroc.empirical.vus(rows["truth"], rows["rating"], order=[0, 1, 2]).estimate
        for _, rows in data.groupby(["modality", "reader"])
    ]
    assert_allclose(study.by_reader["estimate"], expected)
    assert len(study.plot_curves().axes) == 2
    with pytest.raises(InputError, match="not for 3 classes"):
        reader_study(data, **COLUMNS, measure="sensitivity", threshold=2)
    merged = reader_study(data, **COLUMNS, measure="sensitivity", threshold=2, order=[0, [1, 2]])
    right = (data[data["truth"] > 0]["rating"] > 2).groupby(data["modality"]).mean()
    assert_allclose(merged.by_modality["estimate"], right)


def test_the_form_of_the_table_does_not_matter(readings):
    expected = reader_study(readings, **COLUMNS, clusters="patient").to_frame()
    wide = readings.pivot(index=["patient", "lesion", "truth", "modality"], columns="reader", values="rating")
    words = ["none", "low", "fair", "high", "sure"]
    grades = pd.Categorical.from_codes(readings["rating"] - 1, words, ordered=True)
    within_patient = readings.groupby("patient")["lesion"].rank(method="dense")
    forms = [
        (readings.sample(frac=1, random_state=1), {}),
        (wide.reset_index(), {"rating": list("ABCDEF"), "reader": None}),
        (readings.assign(rating=grades), {}),
        (readings.assign(rating=-readings["rating"]), {"direction": "lower"}),
        (readings.assign(lesion=within_patient), {"case": ["patient", "lesion"]}),
    ]
    for data, changes in forms:
        study = reader_study(data, **COLUMNS | changes, clusters="patient")
        pd.testing.assert_frame_equal(study.to_frame(), expected, rtol=1e-10)


@pytest.mark.parametrize("form", ["words", "grades", "falling"])
def test_a_rate_from_any_kind_of_rating(readings, form):
    rating, options = {
        "words": (np.where(readings["rating"] > 3, "Yes", "No"), {}),
        "grades": (
            pd.Categorical.from_codes(readings["rating"] - 1, list("edcba"), True),
            {"threshold": "c"},
        ),
        "falling": (6 - readings["rating"], {"threshold": 3, "direction": "lower"}),
    }[form]
    study = reader_study(readings.assign(rating=rating), **COLUMNS, measure="specificity", **options)
    benign = readings[readings["truth"] == "benign"]
    assert_allclose(study.by_modality["estimate"], (benign["rating"] <= 3).groupby(benign["modality"]).mean())


def test_one_modality_is_its_row_of_a_larger_study(readings):
    both = reader_study(readings, **COLUMNS).by_modality.iloc[1]
    study = reader_study(readings.query("modality == 'MRI'"), **COLUMNS | {"modality": None})
    assert_allclose(
        [study.estimate, study.se, *study.conf_int()], both[["estimate", "se", "ci_low", "ci_high"]].tolist()
    )
    assert study.to_frame().empty
    assert np.isnan(study.p_value)
    assert len(study.plot().axes) == 1


def test_an_algorithm_beside_two_modalities_is_compared_with_each_alone(readings):
    data = readings[(readings["reader"] != "A") | (readings["modality"] == "MRI")]
    together = reader_study(data, **COLUMNS, standalone="A").to_frame()
    alone = reader_study(data.query("modality == 'MRI'"), **COLUMNS, standalone="A").to_frame()
    pd.testing.assert_series_equal(together.iloc[1], alone.iloc[0], check_names=False)


def test_one_reader_cannot_be_random(readings):
    data = readings.query("reader == 'A'")
    with pytest.warns(ClusrocWarning, match="readers cannot be random"):
        study = reader_study(data, **COLUMNS)
    assert study.se == pytest.approx(jackknife_se_of_difference(data, "lesion"), rel=1e-10)


def test_perfect_readers_get_no_interval_of_no_width(readings):
    with pytest.warns(ClusrocWarning, match="cannot tell its uncertainty"):
        study = reader_study(readings.assign(rating=readings["truth"] == "malignant"), **COLUMNS)
    assert study.by_modality["ci_low"].isna().all()
    assert "with no interval" in study.summary


def test_the_average_curve_has_the_mean_area(readings):
    study = reader_study(readings, **COLUMNS)
    averages = study.curves[study.curves["reader"].isna()].groupby("modality")
    areas = [np.trapezoid(curve["sensitivity"], curve["specificity"]) for _, curve in averages]
    expected = [
        np.mean([auc(s) for _, s in rows.groupby("reader")]) for _, rows in readings.groupby("modality")
    ]
    assert_allclose(areas, expected)


def test_the_report(readings, tmp_path):
    report = clusroc.report(reader_study(readings, **COLUMNS, clusters="patient"))
    report.save(tmp_path / "readers.docx")
    assert "in favour of MRI" in report.summary
    assert "deleted one cluster at a time" in report.methods


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (
            lambda d: d.assign(truth=d["truth"].mask(d.index == 0, "other")),
            {},
            "Case 1 has more than one true",
        ),
        (
            lambda d: d.assign(patient=d["patient"].mask(d.index == 0, "P09")),
            {},
            "Case 1 has more than one cluster",
        ),
        (lambda d: pd.concat([d, d.iloc[[2]]]), {}, "Case 3 was rated more than once by reader A under CT"),
        (lambda d: d, {"modality": None}, "tells them apart in modality"),
        (
            lambda d: d.query("reader != 'B' or truth == 'benign'"),
            {},
            "reader B under CT are only of class 'benign'",
        ),
        (lambda d: d.query("reader != 'B' or modality == 'CT'"), {}, "no reading by reader B under MRI"),
        (lambda d: d.assign(patient=d["truth"]), {}, "in only one cluster"),
        (lambda d: d, {"measure": "sensitivity"}, "needs the threshold"),
        (lambda d: d, {"threshold": 2}, "uses no threshold"),
        (lambda d: d, {"standalone": "AI"}, "The readers are 'A'"),
        (lambda d: d, {"standalone": "A"}, "differently under different modalities"),
        (lambda d: d, {"case": None}, "name the columns of reader"),
        (lambda d: d.query("modality == 'CT'"), {"margin": 0.05}, "needs something to compare"),
    ],
)
@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_refusals_name_the_cause(readings, spoil, options, message):
    with pytest.raises(InputError, match=message):
        reader_study(spoil(readings), **COLUMNS | options, clusters="patient")


def test_an_algorithm_needs_no_modality(readings):
    scores = readings.query("reader == 'A' and modality == 'CT'").assign(reader="AI", modality=None)
    study = reader_study(pd.concat([readings, scores]), **COLUMNS, standalone="AI")
    assert list(study.by_modality["modality"]) == ["AI", "CT", "MRI"]
    assert study.by_modality["estimate"].iloc[0] == pytest.approx(auc(scores))


def test_the_table_of_readers_tells_the_algorithm_from_the_reader(readings):
    study = reader_study(readings.query("modality == 'CT'"), **COLUMNS | {"modality": None}, standalone="A")
    headers = list(study.present().tables[-1].frame)
    assert headers == ["Reader", "The algorithm (A), on the reader's cases", "The reader"]


def test_a_reader_or_a_patient_in_two_spellings_is_named(readings):
    is_late = readings["lesion"] > 60
    names = "Dr " + readings["reader"] + "ell"
    with pytest.warns(ClusrocWarning) as caught:
        reader_study(readings.assign(reader=names.mask(is_late & (names == "Dr Bell"), "dr bell")), **COLUMNS)
    assert any("'Dr Bell' and 'dr bell'" in str(warning.message) for warning in caught)
    patients = readings["patient"].mask(readings["lesion"] == 1, "p01")
    with pytest.warns(ClusrocWarning, match="'P01' and 'p01'"):
        reader_study(readings.assign(patient=patients), **COLUMNS, clusters="patient")


def test_ratings_that_all_fall_are_not_blamed_on_some_readers(readings):
    with pytest.warns(ClusrocWarning) as caught:
        reader_study(readings.assign(rating=6 - readings["rating"]), **COLUMNS)
    assert "Every reader's AUC is below chance" in str(caught[-1].message)
