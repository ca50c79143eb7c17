"""Files as people save them, and names as people type them."""

import re

import pandas as pd
import pytest

import clusroc
from clusroc import InputError
from clusroc.workflow.formula_names import with_table_names

NAMES = ["Tau (pg/ml)", "Âge at visit", "sex.at.birth", "IL-6", "25OHD", "CD4+", "pre", "post", "post_pre"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("tau (PG/ML)", "`Tau (pg/ml)`"),
        ("log(tau(pg/ml))", "log(`Tau (pg/ml)`)"),
        ("age at visit * SEX_AT_BIRTH", "`Âge at visit` * sex.at.birth"),
        ("I(age_at_visit^2) + `sex at birth`", "I(`Âge at visit`^2) + sex.at.birth"),
        ("A\u0302ge at visit", "`Âge at visit`"),
        ("il-6 + 25ohd + cd4+ + pre", "`IL-6` + `25OHD` + `CD4+` + pre"),
        ("POST-pre", "post-pre"),
        ("poly(PRE, degree=2) + I(post == 'Pre')", "poly(pre, degree=2) + I(post == 'Pre')"),
        ("1", "1"),
    ],
)
def test_names_in_a_formula(typed, meant):
    assert with_table_names(typed, NAMES) == meant


def test_a_column_does_not_shadow_a_contrast():
    assert with_table_names("C(Treatment, Treatment)", ["treatment"]) == "C(treatment, Treatment)"


@pytest.mark.parametrize(
    ("typed", "names", "message"),
    [
        ("IL-6", ["IL", "IL-6"], "Put backticks"),
        ("log(tau)", ["tau", "log(tau)"], "Put backticks"),
        ("AGE", ["age", "Age"], "could mean the column 'age', 'Age'"),
    ],
)
def test_two_readings_of_a_name_are_refused(typed, names, message):
    with pytest.raises(InputError, match=message):
        with_table_names(typed, names)


def test_a_continental_export_gives_the_clean_files_numbers(analyze, patients):
    clean = analyze("--at age=60").table("vus")["vus"].tolist()
    patients["remark"] = ["<0,5", *["1,5"] * (len(patients) - 1)]
    renamed = patients.rename(columns={"tau": "Tau (pg/ml)", "age": "Âge", "clinic": "Clinic Id"})
    with open("export.csv", "w", encoding="utf-16") as file:
        file.write(
            "Memory study\n\n" + renamed.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
        )
    outcome = analyze(
        "--formula 'tau (pg/ml) ~ age + Sex' --clusters clinic_id --at AGE=60", file="export.csv"
    )
    assert outcome.table("vus")["vus"].tolist() == clean
    assert "as in --header 1." in outcome.err


def test_sheet_and_skipped_rows(analyze, patients):
    with pd.ExcelWriter("book.xlsx") as book:
        patients[:100].to_excel(book, sheet_name="Pilot", index=False)
        patients[:150].to_excel(book, sheet_name="Main study", index=False)
    assert analyze(file="book.xlsx").error.endswith("Choose one, as in --sheet Pilot.")
    outcome = analyze("--sheet 'main study' --skip-rows 2,3 --skip-rows 9", file="book.xlsx")
    assert outcome.json["fit"]["nobs"] == 147


def test_none_is_a_class_and_padded_ids_stay_apart(analyze, patients):
    patients = patients.replace({"healthy": "None", "C01": "007", "C02": "7"})
    patients["clinic"] = patients["clinic"].str.replace("C", "1")
    fit = analyze(frame=patients).json["fit"]
    assert (fit["class_order"], fit["n_clusters"], fit["nobs"]) == (["None", "early", "late"], 16, 540)


def test_a_padded_covariate_must_be_settled(analyze, patients):
    patients["visit"] = [f"{row % 4:02d}" for row in patients.index]
    assert "--numbers visit if" in analyze("--formula 'tau ~ visit'", patients).error
    for options, width in (("--numbers visit", 2), ("--labels visit", 4), ("", 4)):
        term = "visit" if options else "C(visit)"
        assert len(analyze(f"--formula 'tau ~ {term}' {options}").table("parameters")) == 3 * width + 4


def test_detection_limits_are_read_and_stated(analyze, patients):
    at_limits = patients.assign(tau=patients["tau"].clip(1.2, 6))
    fit = clusroc.fit("tau ~ 1", at_limits, classes="stage", clusters="clinic", limits=(1.2, 6))
    written = at_limits.assign(tau=at_limits["tau"].astype(str).replace({"1.2": "<1.2", "6.0": ">6"}))
    outcome = analyze("--formula tau~1", written)
    assert outcome.table("vus")["vus"].item() == pytest.approx(fit.vus().vus[0], rel=1e-9)
    assert re.search("Read '<1.2'.*limit", outcome.err)
    assert "at or below 1.2 and at or above 6" in outcome.json["methods"]
    assert analyze("--formula tau~1 --na-values '<1.2'").json["fit"]["n_dropped"] == sum(
        patients["tau"] <= 1.2
    )

    assert "--limits" in analyze("--formula tau~1", written.replace("<1.2", "<LOD")).error
    assert analyze("--formula tau~1 --limits 1.2,6").table("vus").equals(outcome.table("vus"))


def test_a_word_in_the_marker_is_reported_with_its_row_and_a_remedy_that_works(analyze, patients):
    patients["tau"] = patients["tau"].astype(str).mask(patients.index == 5, "clotted")
    message = analyze(frame=patients).error
    assert "'clotted' (row 7)" in message
    assert message.endswith("pass --na-values tau=clotted.")
    assert analyze("--na-values tau=clotted").json["fit"]["n_dropped"] == 1


def test_a_renamed_column_goes_by_its_new_name(analyze):
    expected = analyze("--formula tau~1").table("vus")
    outcome = analyze(
        "--rename 'TAU=Tau in CSF' --rename stage=Stadium --classes Stadium --formula 'Tau in CSF ~ 1'"
    )
    assert outcome.table("vus").equals(expected)
    assert "how well Tau in CSF separates three classes of Stadium" in outcome.json["methods"]


def test_marks_for_all_columns_or_for_one(analyze, patients):
    patients.loc[0, "tau"], patients.loc[1, "age"], patients.loc[2, "tau"] = -999, 99, 99
    patients["clinic"] = patients["clinic"].replace("C16", "NA")
    outcome = analyze("--na-values -999 --na-values Age=99 --keep-values clinic=NA", patients)
    assert (outcome.json["fit"]["n_dropped"], outcome.json["fit"]["n_clusters"]) == (2, 16)


def test_merging_labels_can_be_refused(analyze, patients):
    patients.loc[0, "stage"] = "Healthy"
    assert "pass --no-merge-labels." in analyze(frame=patients).err
    assert "exactly three classes" in analyze("--no-merge-labels").error


def test_an_ambiguous_comma_is_settled_by_decimal(analyze, patients):
    patients["tau"] = [f"{1000 + round(100 * value):,}" for value in patients["tau"]]
    assert "Pass --decimal . if" in analyze(frame=patients).error
    thousands, fractions = (analyze(f"--decimal {mark}").table("thresholds")["threshold1"] for mark in ".,")
    assert thousands.tolist() == pytest.approx((1000 * fractions).tolist())


def test_a_code_among_a_covariates_words_is_named(analyze, patients):
    patients.loc[::20, "sex"] = "999"
    assert "'sex' has '999'" in analyze("--inference none", patients).err


def test_many_visits_with_a_unit_are_categories_with_a_warning(analyze, patients):
    patients["visit"] = [f"{4 * (row % 11)} weeks" for row in patients.index]
    outcome = analyze("--formula 'tau ~ visit' --inference none", patients)
    assert len(outcome.table("parameters")) == 3 * 11 + 4
    assert "has the unit 'weeks'" in outcome.err
