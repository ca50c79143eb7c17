"""Real studies against R's results, and simulated cases against counts made by other means."""

import numpy as np
import pandas as pd
import pytest

from clusroc import ClusrocWarning, empirical
from tests.empirical.enumeration import quiet
from tests.support import case, real_study, reference

STUDIES = reference("studies")["studies"]
[PSA] = reference("studies")["operating_points"]
STAGES = ["healthy", "early", "late"]


@quiet
@pytest.mark.parametrize("entry", STUDIES, ids=lambda entry: entry["file"])
def test_the_counted_hum(entry):
    marker = entry["marker"].removeprefix("log(").removesuffix(")")
    used = [marker, *(entry[key] for key in ("classes", "covariate", "clusters") if key in entry)]
    data = real_study(entry["file"]).dropna(subset=used)
    result = empirical.hum(
        data[entry["classes"]],
        data[marker] * (-1 if entry["direction"] == "lower" else 1),
        order=entry["order"],
        clusters=data.get(entry.get("clusters")),
        sample_weights=data.get(entry.get("weights")),
    )
    assert (result.nobs, result.estimate) == (entry["nobs"], pytest.approx(entry["counted_hum"], abs=1e-8))
    assert result.se > 0


@pytest.mark.parametrize(("small_sample", "tolerance"), [(False, 1e-6), (True, 0.03)])
def test_an_operating_point_matches_survey(small_sample, tolerance):
    data = real_study("psa.csv")
    point = empirical.operating_point(
        data["status"], data["marker1"], PSA["threshold"], clusters=data["id"], small_sample=small_sample
    )
    for measure, expected in PSA["measures"].items():
        assert point.estimate[measure].item() == pytest.approx(expected["estimate"], abs=1e-6)
        assert point.se[measure].item() == pytest.approx(expected["se"], rel=tolerance)


def test_youden_and_the_partial_auc_match_proc():
    data, youden = real_study("psa.csv"), PSA["youden"]
    status, marker = data["status"], data["marker1"]
    [best] = empirical.optimal_thresholds(status, marker, criteria="GYI").to_frame().itertuples()
    assert (best.tcf1, best.tcf2) == pytest.approx((youden["specificity"], youden["sensitivity"]), abs=1e-8)
    assert best.threshold1 == marker[marker < youden["threshold"]].max()
    area = empirical.partial_auc(status, marker, clusters=data["id"])
    assert area.estimate == pytest.approx(PSA["partial_auc_from_specificity_0.9"], abs=1e-8)


def test_pathologists_calls_are_a_binary_test():
    data = real_study("mitotic.csv")
    with pytest.warns(ClusrocWarning, match="only 4 clusters"):
        point = empirical.operating_point(data["truth"], data["observer.1"], clusters=data["wsiName"])
    assert np.array_equal(point.counts, pd.crosstab(data["truth"], data["observer.1"]))
    assert point.estimate["sensitivity"].item() == pytest.approx(
        data.query("truth == 1")["observer.1"].mean()
    )


def test_weights_with_patients_nested_in_sites():
    data = case("nested-weighted.csv")
    patients = data.groupby(["site", "patient"]).ngroup()
    result = empirical.vus(
        data["stage"], data["y"], order=STAGES, clusters=patients, sample_weights=data["w"]
    )
    assert result.estimate == pytest.approx(0.496, abs=5e-4)
    assert "Sampling weights: w" in repr(result)


def test_a_graded_marker():
    data = case("graded-marker.csv")
    grades = pd.Categorical(data["grade"], ["none", "low", "mid", "high"], ordered=True)
    assert empirical.vus(data["stage"], grades, order=STAGES).estimate == pytest.approx(0.471, abs=5e-4)


def test_youdens_cut_off_for_two_of_four_classes():
    data = case("rare-fourth-class.csv").query("stage in ('healthy', 'late')")
    [best] = empirical.optimal_thresholds(data["stage"], data["y"], criteria="GYI").to_frame().itertuples()
    assert (best.threshold1, best.tcf1 + best.tcf2) == (0.8364, pytest.approx(1.708, abs=5e-4))
