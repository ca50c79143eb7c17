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


def test_the_opening_gives_the_closed_form_answer_in_the_markers_units(two_classes):
    study, columns = two_classes
    report = clusroc.report(
        clusroc.fit("log(PSA) ~ 1", study, **columns), sensitivity=0.95, thresholds=np.log(4)
    )
    for expected in (
        "The marginal model passed its check.",
        f"(AUC) of log(PSA) is {stats.norm.cdf(2 / np.sqrt(2)):.2f} (95% CI",
        f"best cut-off of PSA itself is {np.e:.2f} (",
        "values above it are called “ill”. It catches 84% of “ill” and misses 16%. It clears 84% of “well”",
        f"cut-off of PSA itself to rule out is {np.exp(2 - stats.norm.ppf(0.95)):.2f} (",
    ):
        assert expected in report.summary
    cut, low, high = numbers(table(report, "Best cut-offs of PSA, by").iloc[0, 0])
    assert low * high == pytest.approx(cut**2, rel=0.01)
    assert table(report, "The observations").iloc[-1, :2].tolist()[0] == "PSA"
    assert table(report, "The share of each class that is").attrs["title"].endswith("(PSA 4).")
    assert "DeLong" in report.methods
    assert not re.search("cluster|Nakas|Box-Cox|probit", report.methods)


@pytest.mark.parametrize(
    ("marker", "cut"),
    [("log10(PSA)", np.e), ("log2(PSA)", np.e), ("log1p(less_one)", np.e - 1), ("sqrt(square)", 36)],
)
def test_other_functions_of_a_column_are_turned_back(two_classes, marker, cut):
    study, columns = two_classes
    study = study.assign(less_one=study["PSA"] - 1, square=(np.log(study["PSA"]) + 5) ** 2)
    summary = clusroc.report(clusroc.fit(f"{marker} ~ 1", study, **columns), inference="none").summary
    assert float(re.search(r"itself is ([\d.]+);", summary)[1]) == pytest.approx(cut, abs=0.005)


def test_a_falling_marker_that_is_no_plain_function_keeps_its_scale(two_classes):
    study, columns = two_classes
    fit = clusroc.fit("log(1 / PSA) ~ 1", study, direction="lower", **columns)
    assert re.search(
        r"of log\(1 / PSA\) is −1(\.0+)? \(.*values below it are called “ill”", clusroc.report(fit).summary
    )


def test_the_opening_agrees_with_the_tables_and_the_fit(clinic):
    fit, report = clinic
    overall = table(report, "Overall accuracy").set_index("Method")["VUS (95% CI)"]
    assert overall["Mixed model (used here)"].replace("(", "(95% CI ") in report.summary
    assert f"it is {overall['Counted, with no model']}" in report.summary
    assert numbers(overall.iloc[0])[0] == pytest.approx(fit.average_hum(inference="none").hum[0], abs=0.005)
    best = fit.optimal_thresholds({"age": 70}, "GYI", inference="none").to_frame().iloc[0]
    first, second = np.exp(best[["threshold1", "threshold2"]].to_numpy(float))
    assert (
        f"At age 70, the best cut-offs of tau itself are {first:.2f} (above it, “early”) and {second:.2f} ("
        in report.summary
    )
    assert (
        f"{best['tcf1']:.0%} of “healthy”, {best['tcf2']:.0%} of “early” and {best['tcf3']:.0%} of"
        in report.summary
    )
    assert table(report, "Best cut-offs of tau, by").iloc[1, 1].startswith(f"{first:.2f} (")
    assert f"(ICC) is {fit.icc:.2f}" in table(report, "Parameters").attrs["notes"][0]


def test_tables_have_words_and_one_precision_for_a_quantity(clinic):
    _, report = clinic
    everything = " ".join(frame.to_string() for frame in report.tables.values())
    assert not re.search(r"tcf\d|se_|ci_low|threshold\d|sigma|\[T\.|nan", everything)
    parameters = table(report, "Parameters").set_index("Parameter")
    assert list(parameters.columns) == ["Estimate (95% CI)", "t", "P value"]
    slopes = " ".join(parameters.filter(like=": age", axis=0).iloc[:, 0])
    assert len({len(digits) for digits in re.findall(r"\.(\d+)", slopes)}) == 1


def test_a_failed_check_leads_and_the_answer_is_counted():
    study = case("stage-changes.csv")
    with any_warnings():
        report = clusroc.report(clusroc.fit("y ~ 1", study, **CASE))
    assert report.summary.startswith("The published mixed model failed its check.")
    assert "(VUS) of y is 0.76 (" in report.summary
    cuts = numbers(" ".join(re.findall(r"(\S+) \(above it", report.summary)))
    calls = np.searchsorted(cuts, study["y"])
    for position, name in enumerate(ORDER):
        assert f"{np.mean(calls[study['stage'] == name] == position):.0%} of “{name}”" in report.summary
    for start in ("Best cut-offs of y, by", "The share of each class that these", "Leave-cluster-out"):
        assert "failed its check" in table(report, start).attrs["notes"][0]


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
    assert summary.startswith(
        "The published mixed model passed its check, but that is weak evidence. It claims"
    )
    assert "too small to judge" in report.methods
    shown = numbers(re.search(r"no model or adjustment, it is (.*?\))", summary)[1])
    assert shown[1:] == pytest.approx(counted.conf_int(), abs=0.005)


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
    assert "criterion=" not in str(table(report, "Best cut-offs of y, by").attrs)


def test_several_markers_are_compared():
    patients = clusroc.datasets.load_memory_clinic()
    fits = [
        clusroc.fit(
            f"log({name}) ~ 1", patients, classes="stage", clusters="clinic", order=ORDER, model="mixed"
        )
        for name in ("tau", "nfl")
    ]
    report, (tau, nfl) = clusroc.report(fits), (fit.vus().vus[0] for fit in fits)
    assert f"The VUS of log(tau) minus that of log(nfl) is {tau - nfl:.2f} (" in report.summary
    assert table(report, "Differences").iloc[0, :4].tolist() == [
        "log(tau)",
        "log(nfl)",
        f"{tau:.2f}",
        f"{nfl:.2f}",
    ]
    with pytest.raises(InputError, match="one marker's scale"):
        clusroc.report(fits, thresholds=[1, 2])
    with pytest.raises(InputError, match=r"what clusroc\.fit returns"):
        clusroc.report(patients)
