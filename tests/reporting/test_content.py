"""What a report says, against numbers that are worked out here."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import clusroc
from clusroc import InputError
from tests.studies import any_warnings
from tests.support import case, require_published

ORDER = ["healthy", "early", "late"]
CASE = {"classes": "stage", "clusters": "patient", "order": ORDER}


def table(report, start):
    (found,) = [frame for frame in report.tables.values() if re.match(start, frame.attrs["title"])]
    return found


def numbers(text):
    return [float(found) for found in re.findall(r"-?\d+\.?\d*", text.replace("−", "-"))]


@pytest.fixture(scope="module")
def two_classes():
    """Log-normal classes with the same sample SD, so that the best cut-off is midway between the means."""
    scores = stats.norm.ppf((np.arange(60) + 0.5) / 60)
    scores /= scores.std(ddof=1)
    study = pd.DataFrame({"PSA": np.exp(np.r_[scores, scores + 2]), "status": np.repeat(["well", "ill"], 60)})
    return study, {"classes": "status", "order": ["well", "ill"], "model": "marginal"}


def test_the_model_chooses_the_cutoff_in_the_columns_units_and_counting_reports(two_classes):
    study, columns = two_classes
    report = clusroc.report(clusroc.fit("log(PSA) ~ 1", study, **columns), sensitivity=0.95)
    well, ill = (study.loc[study["status"] == name, "PSA"] for name in ("well", "ill"))
    auc = stats.mannwhitneyu(ill, well).statistic / 60**2
    caught = (ill > np.e).sum()
    for expected in (
        "120 subjects: 60 “well” and 60 “ill”. The diseased class is “ill”.",
        f"(AUC) is {auc:.2f} (95% CI",
        f"best cut-off of PSA is {np.e:.2f}; values above it are positive.",
        f"It catches {caught} of 60 “ill” (sensitivity {caught / 60:.0%}, 95% CI",
        f"and wrongly flags {(well > np.e).sum()}.",
        "To rule out (target: sensitivity 95%), the cut-off is",
        "The marginal model passed its check.",
    ):
        assert expected in report.summary
    cut, low, high = numbers(table(report, "The model's best cut-off of PSA").iloc[0, 1])
    assert low * high == pytest.approx(cut**2, rel=0.01)
    assert table(report, "The observations").iloc[-1, 0] == "PSA"
    assert "DeLong" in report.methods
    assert not re.search("cluster|Nakas|Box-Cox|probit", report.methods)


def test_the_users_cutoff_is_what_the_summary_and_the_cross_table_are_about(two_classes):
    study, columns = two_classes
    report = clusroc.report(
        clusroc.fit("log(PSA) ~ 1", study, **columns), thresholds=np.log(4), prevalence=0.1
    )
    calls = pd.crosstab(study["status"], study["PSA"] > 4).loc[["well", "ill"]].to_numpy()
    assert "The given cut-off of PSA is 4;" in report.summary
    assert table(report, "True class").iloc[:2, 1:3].astype(int).to_numpy().tolist() == calls.tolist()
    true_positives, false_positives = 0.1 * calls[1, 1], 0.9 * calls[0, 1]
    ppv = true_positives / (true_positives + false_positives)
    assert f"stated prevalence of 10%, {ppv:.0%} of positive results" in report.summary


def test_the_flow_accounts_for_every_row(two_classes):
    study, columns = two_classes
    study = pd.concat([study, pd.DataFrame({"PSA": [1, 2, np.nan], "status": ["unsure", "unsure", "ill"]})])
    with any_warnings():
        report = clusroc.report(clusroc.fit("log(PSA) ~ 1", study, drop_classes="unsure", **columns))
    assert table(report, "Participant flow")["Number"].tolist() == ["123", "2", "1", "120", "60", "60"]
    assert (
        "Of the 123 rows read, it leaves out 2 of class “unsure” and 1 with missing values." in report.summary
    )


def test_labels_that_do_not_say_who_is_diseased_are_named_at_once(two_classes):
    study = two_classes[0].replace({"well": "b", "ill": "a"})
    with any_warnings():
        summary = clusroc.report(
            clusroc.fit("log(PSA) ~ 1", study, classes="status", model="marginal")
        ).summary
    assert "The diseased class is “a”. The data chose that" in summary.partition("\n")[0]


@pytest.mark.parametrize(
    ("marker", "cut"),
    [("log10(PSA)", np.e), ("log2(PSA)", np.e), ("log1p(less_one)", np.e - 1), ("sqrt(square)", 36)],
)
def test_other_functions_of_a_column_are_turned_back(two_classes, marker, cut):
    study, columns = two_classes
    study = study.assign(less_one=study["PSA"] - 1, square=(np.log(study["PSA"]) + 5) ** 2)
    summary = clusroc.report(clusroc.fit(f"{marker} ~ 1", study, **columns), inference="none").summary
    assert float(re.search(r"cut-off of \w+ is ([\d.]+);", summary)[1]) == pytest.approx(cut, abs=0.005)


def test_a_falling_marker_that_is_no_plain_function_keeps_its_scale(two_classes):
    study, columns = two_classes
    fit = clusroc.fit("log(1 / PSA) ~ 1", study, direction="lower", **columns)
    assert "of log(1 / PSA) is −1; values below it are positive" in clusroc.report(fit).summary


def test_with_covariates_the_summary_speaks_for_all_subjects_and_then_along_them(clinic):
    fit, report = clinic
    patients = clusroc.datasets.load_memory_clinic()
    is_right = fit.classify(patients).astype(str) == patients["stage"].astype(str)
    for name in ORDER:
        in_class = is_right[patients["stage"] == name]
        assert f"{in_class.sum()} of {len(in_class)} “{name}” ({in_class.mean():.0%})" in report.summary
    ages = {"age": [60, 70, 80]}
    assert "the model puts the VUS at {:.2f}, {:.2f} and {:.2f}.".format(*fit.vus(ages).vus) in report.summary
    first = np.exp(fit.optimal_thresholds(ages, "GYI", inference="none").to_frame()["threshold1"])
    assert "are {:.2f}, {:.2f} and {:.2f} for “early”".format(*first) in report.summary
    assert "adjusted" not in report.summary
    overall = table(report, "Overall accuracy").set_index("Method")["VUS (95% CI)"]
    assert overall["Counted, with no model"].replace("(", "(95% CI ") in report.summary
    assert numbers(overall.iloc[1])[0] == pytest.approx(fit.average_hum(inference="none").hum[0], abs=0.005)
    assert report.fits == (fit,)
    assert report.results["vus"].vus == pytest.approx(fit.vus(ages).vus)


def test_the_average_is_right_past_5000_distinct_rows_of_covariates():
    rng = np.random.default_rng(0)
    study = pd.DataFrame({"x": rng.uniform(-2, 2, 6000), "ill": np.arange(6000) % 2})
    study["y"] = 2 * study["x"] * study["ill"] + 0.5 * study["ill"] + rng.normal(size=6000)
    with any_warnings():
        fit = clusroc.fit("y ~ x", study, classes="ill", order=[0, 1], model="marginal")
        overall = table(clusroc.report(fit, inference="none"), "Overall accuracy")
    truth = stats.norm.cdf((2 * study["x"] + 0.5) / np.sqrt(2)).mean()
    assert float(overall.iloc[1, 1]) == pytest.approx(truth, abs=0.015)


def test_tables_have_words_and_one_precision_for_a_quantity(clinic):
    _, report = clinic
    everything = " ".join(frame.to_string() for frame in report.tables.values())
    assert not re.search(r"tcf\d|se_|ci_low|threshold\d|sigma|\[T\.|nan", everything)
    parameters = table(report, "Parameters").set_index("Parameter")
    assert list(parameters.columns) == ["Estimate (95% CI)", "t", "P value"]
    slopes = " ".join(parameters.filter(like=": age", axis=0).iloc[:, 0])
    assert len({len(digits) for digits in re.findall(r"\.(\d+)", slopes)}) == 1


def test_a_failed_check_is_an_alert_and_the_answer_is_counted():
    study = case("stage-changes.csv")
    with any_warnings():
        report = clusroc.report(clusroc.fit("y ~ 1", study, **CASE))
    assert "The published mixed model failed its check." in report.summary
    assert "(VUS) is 0.76 (" in report.summary
    cuts = numbers(" ".join(re.findall(r"(\S+) \(above it", report.summary)))
    calls = np.searchsorted(cuts, study["y"])
    for position, name in enumerate(ORDER):
        assert f"“{name}” ({np.mean(calls[study['stage'] == name] == position):.0%})" in report.summary
    modelled = [frame for frame in report.tables.values() if frame.attrs["title"].startswith("The model's")]
    assert len(modelled) >= 3
    assert all(frame.attrs["title"].endswith("failed its check.") for frame in modelled)


def test_a_weak_pass_carries_its_doubt_and_the_count_its_small_sample_interval():
    require_published("MouseNeurons.rda")
    cells = clusroc.datasets.load_mouse_neurons()
    with any_warnings():
        fit = clusroc.fit(
            "Lamp5_cpm ~ age_days", cells, classes="subclass_label", clusters="genotype_id", boxcox=True
        )
        report = clusroc.report(fit, inference="delta")
        summary = report.summary
        counted = clusroc.empirical.vus(
            cells["subclass_label"],
            cells["Lamp5_cpm"],
            clusters=cells["genotype_id"],
            order=fit.class_order,
            small_sample=True,
        )
    assert "The published mixed model passed its check, but that is weak evidence. It claims" in summary
    assert "too small to judge" in report.methods
    shown = numbers(re.search(r"\(VUS\) is (.*?\))", summary)[1])
    assert shown[2:] == pytest.approx(counted.conf_int(), abs=0.005)
    assert 'class="callout"' not in report._content(".html").decode()
    assert table(report, "Overall accuracy")["Model check"][1] == "passed, weakly"


def test_cutoffs_that_coincide_are_said_once():
    scores = stats.norm.ppf((np.arange(50) + 0.5) / 50)
    study = pd.DataFrame({"y": np.r_[scores, 5 * scores + 1, scores + 2], "stage": np.repeat(ORDER, 50)})
    with any_warnings():
        report = clusroc.report(
            clusroc.fit("y ~ 1", study, classes="stage", order=ORDER, model="marginal"), weights=[4, 1, 4]
        )
        assert re.search(
            r"coincide at 1(\.0+)?; values above it are called “late”, and the others “healthy”",
            report.summary,
        )


def test_several_markers_are_compared():
    patients = clusroc.datasets.load_memory_clinic()
    fits = [
        clusroc.fit(
            f"log({name}) ~ 1", patients, classes="stage", clusters="clinic", order=ORDER, model="mixed"
        )
        for name in ("tau", "nfl")
    ]
    report = clusroc.report(fits)
    tau, nfl = (
        clusroc.empirical.vus(patients["stage"], patients[name], order=ORDER).estimate
        for name in ("tau", "nfl")
    )
    assert (
        f"The VUS is {tau:.2f} for tau and {nfl:.2f} for nfl, a difference of {tau - nfl:.2f} ("
        in report.summary
    )
    assert table(report, "Counted differences").iloc[0, :4].tolist() == [
        "tau",
        "nfl",
        f"{tau:.2f}",
        f"{nfl:.2f}",
    ]
    (printed,) = [figure for figure in report._document.figures if figure.name == "roc-curves"]
    panels = report._document.drawing(printed).figure.axes
    assert [[line.get_label() for line in ax.lines if line.get_gid() == "counted"] for ax in panels] == [
        ["tau", "nfl"]
    ] * 2
    with pytest.raises(InputError, match="one marker's scale"):
        clusroc.report(fits, thresholds=[1, 2])
    with pytest.raises(InputError, match=r"what clusroc\.fit returns"):
        clusroc.report(patients)


def test_markers_with_different_missing_rows_are_compared_on_those_that_have_both():
    patients = clusroc.datasets.load_memory_clinic()
    patients.loc[:49, "nfl"] = np.nan
    patients.loc[500:, "tau"] = np.nan
    design = {"clusters": "clinic", "order": ORDER}
    with any_warnings():
        report = clusroc.analyze(patients, ["tau ~ 1", "nfl ~ 1"], classes="stage", **design)
        expected = clusroc.empirical.compare(
            "stage", "tau", "nfl", data=patients, small_sample=True, **design
        )
    counted = report.results["counted_comparison: tau - nfl"]
    assert (counted.estimate, counted.se) == pytest.approx((expected.estimate, expected.se))


def test_two_yes_or_no_tests_are_compared_by_their_rates(two_classes):
    study, _ = two_classes
    study = study.assign(new=(study["PSA"] > 2).astype(int), old=(study["PSA"] > 5).astype(int))
    report = clusroc.analyze(
        study, ["new ~ 1", "old ~ 1"], classes="status", order=["well", "ill"], margin=0.1
    )
    ill = study[study["status"] == "ill"]
    gain = report.results["operating_comparison: new - old"].estimate["sensitivity"].item()
    assert gain == pytest.approx((ill["new"] - ill["old"]).mean())
    assert f"a value of 1 is positive. It catches {ill['new'].sum()} of 60" in report.summary
    assert "new is non-inferior to old" in report.summary
    assert report.fits == ()
