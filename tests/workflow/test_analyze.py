"""``clusroc.analyze`` gives the same answer for a DataFrame as for its file, and that of the single calls."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import clusroc
from clusroc import ClusrocWarning, InputError
from clusroc.cli import main
from tests.studies import any_warnings
from tests.support import case, real_study, reference

STAGES = ["healthy", "early", "late"]
STUDY = {"classes": "stage", "clusters": "clinic", "order": STAGES, "direction": "higher"}


@pytest.fixture
def patients():
    return clusroc.datasets.load_memory_clinic()


@pytest.fixture
def saved(tmp_path):
    """A report's JSON, whose keys are promised."""

    def record(report):
        report.save(tmp_path / "report.json")
        return json.loads((tmp_path / "report.json").read_text("utf-8"))

    return record


def rates(record, table="operating_point"):
    return pd.DataFrame(record["tables"][table]).set_index("measure")


def pair_share(healthy, diseased):
    """The AUC by its definition: the share of pairs in order, ties counting half."""
    return np.mean(np.sign(np.subtract.outer(np.asarray(diseased), np.asarray(healthy))) + 1) / 2


def test_a_frame_a_file_and_the_command_agree_with_fit(patients, saved, tmp_path):
    before = patients.copy()
    path = tmp_path / "study.csv"
    patients.to_csv(path, index=False)
    at = {"age": [60.0, 80.0]}
    from_frame, from_file = (
        clusroc.analyze(data, "log(tau) ~ age", **STUDY, at=at) for data in (patients, path)
    )
    words = "--formula log(tau)~age --classes stage --clusters clinic --order healthy,early,late --model auto"
    words += " --at age=60,80 --criteria youden"
    assert main(["analyze", str(path), *words.split(), "--json", str(tmp_path / "command.json")]) == 0

    fit = clusroc.fit("log(tau) ~ age", patients, **STUDY, model="auto")
    assert_frame_equal(from_frame.results["vus"].to_frame(), fit.vus(at).to_frame())
    command = json.loads((tmp_path / "command.json").read_text("utf-8"))
    assert saved(from_frame)["tables"] == saved(from_file)["tables"] == command["tables"]
    assert saved(from_file)["file"] == command["file"]
    assert_frame_equal(patients, before)
    assert patients.attrs == before.attrs


def test_a_dict_pairs_its_values_and_the_rest_are_typical(patients):
    paired = clusroc.analyze(
        patients, "log(tau) ~ age + sex", **STUDY, at={"Age": [60, 80], "sex": ["f", "M"]}
    )
    assert paired.results["vus"].to_frame()[["age", "sex"]].to_numpy().tolist() == [[60, "F"], [80, "M"]]
    filled = clusroc.analyze(patients, "log(tau) ~ age + sex", **STUDY, at={"age": [60, 80]})
    assert filled.results["vus"].to_frame()["sex"].tolist() == [patients["sex"].mode()[0]] * 2


@pytest.mark.parametrize("labels", [(False, True), (0.0, 0.5), (0, 1)])
def test_a_frames_labels_keep_their_type(patients, labels):
    patients["ill"] = np.where(patients["stage"] == "healthy", *labels)
    (fit,) = clusroc.analyze(patients, "log(tau) ~ 1", classes="ill").fits
    assert fit.class_order == labels
    assert type(fit.class_order[1]) is type(labels[1])


def test_a_limit_in_a_frames_cells_is_read_as_in_a_file(patients, tmp_path):
    written = patients.assign(tau=patients["tau"].astype(object).mask(patients["tau"] <= 1.2, "<1.2"))
    with pytest.warns(ClusrocWarning, match="Read '<1.2'"):
        (fit,) = clusroc.analyze(written, "tau ~ 1", **STUDY).fits
    expected = clusroc.fit("tau ~ 1", patients, **STUDY, limits=(1.2, None))
    assert fit.vus().vus == pytest.approx(expected.vus().vus, rel=1e-9)
    written.to_csv(tmp_path / "study.csv", index=False)
    with any_warnings():
        (fit,) = clusroc.analyze(
            clusroc.read_table(tmp_path / "study.csv", limits=["tau"]), "tau ~ 1", **STUDY
        ).fits
    assert fit.vus().vus == pytest.approx(expected.vus().vus, rel=1e-9)
    with any_warnings():
        (fit,) = clusroc.analyze(written, "log(tau) ~ 1", **STUDY).fits
    assert fit.vus().vus == pytest.approx(expected.vus().vus, rel=1e-6)


def test_an_ordered_categorical_needs_no_grades(saved):
    study, grades = case("graded-marker.csv"), ["none", "low", "mid", "high"]
    options = {"classes": "stage", "clusters": "patient", "order": STAGES, "inference": "none"}
    named = clusroc.analyze(study, "grade ~ 1", **options, grades=grades, cutoffs=["MID", "none"])
    study["grade"] = pd.Categorical(study["grade"], grades, ordered=True)
    declared = clusroc.analyze(study, "grade ~ 1", **options, thresholds=["none", "mid"])
    assert saved(named)["tables"] == saved(declared)["tables"]


@pytest.mark.parametrize(
    ("left", "thresholds"),
    [
        ("tau", [2, 3.6]),
        ("log(tau)", np.log([2, 3.6])),
        ("log(tau + 1)", np.log([3, 4.6])),
        ("I(1 / tau)", [1 / 2, 1 / 3.6]),
    ],
)
def test_cutoffs_are_in_the_columns_units(patients, saved, left, thresholds):
    study = STUDY | {"direction": None}
    report = clusroc.analyze(patients, f"{left} ~ 1", **study, model="marginal", cutoffs=[3.6, 2])
    assert saved(report)["settings"]["thresholds"] == pytest.approx(thresholds)


def test_a_threshold_that_looks_like_a_cutoff_is_kept_with_a_warning(saved):
    psa, options = real_study("psa.csv"), {"classes": "status", "clusters": "id", "model": "marginal"}
    with pytest.warns(ClusrocWarning, match=r"on the scale of 'log\(marker1\)'.*pass cutoffs=4 instead"):
        report = clusroc.analyze(psa, "log(marker1) ~ 1", **options, thresholds=4)
    assert saved(report)["settings"]["thresholds"] == 4
    clusroc.analyze(psa, "log(marker1) ~ 1", **options, thresholds=1.4)


def test_each_marker_gets_its_own_direction(saved):
    study, formulas = case("opposite.csv"), ["rises ~ 1", "falls ~ 1"]
    found = clusroc.analyze(study, formulas, classes="disease", order=["no", "yes"])
    stated = clusroc.analyze(
        study,
        formulas,
        classes="disease",
        order=["no", "yes"],
        direction={"rises": "higher", "FALLS": "lower"},
    )
    assert (
        [fit.direction for fit in found.fits] == [fit.direction for fit in stated.fits] == ["higher", "lower"]
    )
    healthy, diseased = (study[study["disease"] == label] for label in ("no", "yes"))
    counted = [row["auc"] for row in saved(found)["tables"]["empirical_auc_unadjusted"]]
    assert counted == pytest.approx(
        [pair_share(healthy["rises"], diseased["rises"]), pair_share(-healthy["falls"], -diseased["falls"])]
    )
    assert "does better" not in found.summary
    chosen, given = (report.fits[1].auc().to_frame()["p_value"].item() for report in (found, stated))
    assert chosen == pytest.approx(2 * given, abs=0)


def test_markers_share_an_order_that_the_labels_do_not_give():
    study = case("opposite.csv").replace({"no": "A", "yes": "B"})
    with pytest.warns(ClusrocWarning, match="do not say which class is diseased"):
        report = clusroc.analyze(study, ["rises ~ 1", "falls ~ 1"], classes="disease")
    assert [(fit.class_order, fit.direction) for fit in report.fits] == [
        (("A", "B"), "higher"),
        (("A", "B"), "lower"),
    ]


def test_a_table_of_counts(saved):
    record = saved(clusroc.analyze(case("count-table.csv"), "rating ~ 1", classes="disease", counts="n"))
    (counted,) = record["tables"]["empirical_auc_unadjusted"]
    assert (counted["auc"], counted["se"]) == pytest.approx((0.8737, 0.0295), abs=5e-5)
    assert record["fit"]["nobs"] == 140


def test_a_class_of_three_is_counted(saved):
    study = case("three-cases.csv").dropna()
    with pytest.warns(ClusrocWarning, match="No model can be fitted, so the results are counted"):
        report = clusroc.analyze(study, "x ~ 1", classes="y")
    assert report.fits == ()
    sensitivity = rates(saved(report), "counted_operating_point").loc["sensitivity"]
    assert sensitivity[["estimate", "ci_low", "ci_high"]].tolist() == pytest.approx([1, 0.025 ** (1 / 3), 1])
    with pytest.raises(InputError, match="too few rows"):
        clusroc.analyze(study, "x ~ 1", classes="y", model="marginal")


@pytest.mark.parametrize("left", ["words", "truth", "I(tau > 2.5)"])
def test_a_yes_or_no_test_is_counted_however_it_is_written(patients, saved, left):
    is_positive, is_ill = patients["tau"] > 2.5, patients["stage"] != "healthy"
    patients = patients.assign(ill=is_ill, truth=is_positive, words=np.where(is_positive, "Pos", "Neg"))
    found = rates(saved(clusroc.analyze(patients, f"{left} ~ 1", classes="ill")))["estimate"]
    assert found["sensitivity"] == pytest.approx(is_positive[is_ill].mean())
    assert found["specificity"] == pytest.approx(1 - is_positive[~is_ill].mean())


def test_what_a_counted_marker_cannot_use_is_named(patients):
    patients = patients.assign(ill=patients["stage"] != "healthy", test=(patients["tau"] > 2.5).astype(int))
    with pytest.warns(ClusrocWarning, match="'test' gets no model, so these were not used: 'age', boxcox"):
        clusroc.analyze(patients, "test ~ age", classes="ill", boxcox=True)


@pytest.mark.parametrize("classes", [None, "disease"])
def test_two_tests_in_one_class(classes):
    glands = real_study("parathyroid.csv").assign(disease=0)
    glands = glands.assign(pet=1 - glands["pet_negative"], spect=1 - glands["spect_negative"])
    formulas = ["pet ~ 1", "spect ~ 1"] if classes else ["pet_negative ~ 1", "spect_negative ~ 1"]
    order = [0, 1] if classes else None
    report = clusroc.analyze(glands, formulas, classes=classes, clusters="patient", order=order)
    rows = pd.concat(result.to_frame() for result in report.results.values())
    expected = reference("peers")["one_class"]["parathyroid"]["rate_a_rate_b_difference"]
    assert rows["estimate"].tolist() == pytest.approx(expected)
    assert set(rows["measure"]) == {"specificity" if classes else "share_positive"}


def test_the_rule_is_that_of_the_first_criterion(patients):
    report = clusroc.analyze(patients, "log(tau) ~ age", **STUDY, criteria=["MV", "youden"], rule=True)
    assert_frame_equal(report.results["rule"].table(), report.fits[0].rule("MV").table())


def test_a_warning_comes_once_at_the_callers_line_and_is_kept(patients, saved):
    patients.loc[3, "age"] = np.nan
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report = clusroc.analyze(patients, ["log(tau) ~ age", "log(nfl) ~ age"], **STUDY, model="marginal")
    (dropped,) = [warning for warning in caught if "Dropped 1 row" in str(warning.message)]
    assert dropped.filename == __file__
    assert "row 3)" in str(dropped.message)
    assert str(dropped.message) in saved(report)["warnings"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("tau ~ 1", {"cluster": "clinic"}, "There is no option 'cluster'. Did you mean 'clusters'"),
        ("tau ~ 1", {"classes": None, "order": None}, "Name the column with each subject's class in classes"),
        ("tau ~ 1", {"cutoffs": 2}, "cutoffs must have 2 different values"),
        ("tau ~ 1", {"cutoffs": ["low", 2]}, "cutoffs must be numbers"),
        ("tau ~ 1", {"cutoffs": [2, 3], "thresholds": [2, 3]}, "not both"),
        ("log(tau) ~ 1", {"cutoffs": [0, 2]}, "has no value"),
        ("log(tau / nfl) ~ 1", {"cutoffs": [1, 2]}, "Give thresholds"),
        ("scale(tau) ~ 1", {"cutoffs": [1, 2]}, "Give thresholds"),
        (["tau ~ 1", "nfl ~ 1"], {"cutoffs": [2, 3]}, "as in cutoffs={'tau': [2, 3]}"),
        (["tau ~ 1", "nfl ~ 1"], {"direction": {"age": "lower"}}, "the markers are 'tau', 'nfl'"),
        ("tau ~ 1", {"direction": "up"}, "direction must be one of"),
        ("tau ~ 1", {"margin": 0.05}, "margin is for comparing markers"),
        ("tau ~ age", {"at": {"sex": "F"}}, "at names 'sex', which is not a covariate"),
        ([], {}, "A formula has two sides"),
    ],
)
def test_mistakes_are_named_in_pythons_words(patients, formula, options, message):
    with any_warnings(), pytest.raises(InputError) as refusal:
        clusroc.analyze(patients, formula, **STUDY | {"model": "marginal"} | options)
    assert message in str(refusal.value)
    assert "--" not in str(refusal.value)
