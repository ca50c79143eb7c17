"""Accuracy by subgroup and by unit, against the plain measures and the jackknife."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clusroc import ClusrocWarning, InputError, empirical
from tests.support import case, real_study


def eyes(n_patients=150, n_classes=2):
    generator = np.random.default_rng(5)
    patient = np.repeat(np.arange(n_patients), 2)
    stage = patient % n_classes
    y = stage + generator.normal(size=n_patients)[patient] + generator.normal(0, 0.4, len(patient))
    return pd.DataFrame({"patient": patient, "eye": ["left", "right"] * n_patients, "stage": stage, "y": y})


def auc_of(rows, weights=None):
    is_case = (rows["stage"] == 1).to_numpy()
    y = rows["y"].to_numpy()
    wins = (1 + np.sign(y[is_case, None] - y[~is_case])) / 2
    weights = np.ones(len(y)) if weights is None else weights.to_numpy()
    return np.average(wins, weights=np.outer(weights[is_case], weights[~is_case]))


def jackknife_se(statistic, data):
    patients = data["patient"].unique()
    replicates = [statistic(data[data["patient"] != patient]) for patient in patients]
    return np.sqrt((len(patients) - 1) * np.var(replicates))


def by_eye(data, **options):
    return empirical.by_group("stage", "y", "eye", data=data, **options)


@pytest.mark.parametrize("thresholds", [[0.5], [0.5, 1.5]])
def test_each_group_is_as_if_analysed_alone(thresholds):
    data = eyes(n_classes=len(thresholds) + 1).assign(family=lambda frame: frame["patient"] // 5)
    frame = by_eye(data, clusters="family", thresholds=thresholds).to_frame()
    left = frame[frame["group"] == "left"].drop(columns="group")
    alone = {"data": data[data["eye"] == "left"], "clusters": "family"}
    hum = empirical.hum("stage", "y", small_sample=True, **alone)
    assert left.iloc[0, 2:].tolist() == pytest.approx([hum.estimate, hum.se, *hum.conf_int()])
    point = empirical.operating_point("stage", "y", thresholds, **alone).to_frame()
    pd.testing.assert_frame_equal(left[1:].reset_index(drop=True), point)


def test_groups_that_share_clusters_get_the_jackknifes_se():
    data = eyes(80)
    contrasts = by_eye(data, clusters="patient", thresholds=0.5).contrasts().set_index("measure")

    def sensitivity(rows):
        return (rows["y"][rows["stage"] == 1] > 0.5).mean()

    for measure, statistic in [("AUC", auc_of), ("sensitivity", sensitivity)]:

        def difference(rows, statistic=statistic):
            return statistic(rows[rows["eye"] == "left"]) - statistic(rows[rows["eye"] == "right"])

        assert contrasts.loc[measure, "estimate"] == pytest.approx(difference(data))
        assert contrasts.loc[measure, "se"] == pytest.approx(jackknife_se(difference, data), rel=0.01)


def test_the_joint_test_of_large_groups_is_pearsons():
    right = np.array([1600, 1640, 1550])
    rows = [(group, 1, y, n) for group, x in enumerate(right) for y, n in [(1, x), (0, 2000 - x)]]
    rows += [(group, 0, y, n) for group in range(3) for y, n in [(0, 80), (1, 20)]]
    table = pd.DataFrame(rows, columns=["eye", "stage", "y", "n"])
    test = by_eye(table, counts="n").tests.set_index("measure").loc["sensitivity"]
    pearson = stats.chi2_contingency([right, 2000 - right])
    assert test["statistic"] * test["df1"] == pytest.approx(pearson.statistic, rel=0.02)


def test_two_groups_have_one_p_value_that_agrees_with_their_interval():
    result = by_eye(eyes(), clusters="patient")
    assert result.contrasts()["p_value"].item() == pytest.approx(result.p_value)
    limits = result.contrasts(level=1 - result.p_value)[["ci_low", "ci_high"]]
    assert limits.abs().min(axis=None) == pytest.approx(0, abs=1e-9)


def test_ten_of_ten_is_not_better_than_most():
    rows = [("a", 1, 1, 10), ("b", 1, 1, 180), ("b", 1, 0, 20)]
    rows += [(group, 0, y, n) for group in "ab" for y, n in [(0, 80), (1, 20)]]
    table = pd.DataFrame(rows, columns=["eye", "stage", "y", "n"])
    gap = by_eye(table, counts="n").contrasts().set_index("measure").loc["sensitivity"]
    assert gap["estimate"] == pytest.approx(0.1)
    assert gap["ci_low"] < 0 < gap["ci_high"]


def test_a_group_that_lacks_a_class_keeps_the_others_rate():
    data = eyes()
    data.loc[(data["stage"] == 0) & (data["patient"] < 40), "eye"] = "unsure"
    data.loc[299, "eye"] = "lone"
    with pytest.warns(ClusrocWarning, match="'lone', 'unsure', a class is absent"):
        result = by_eye(data, thresholds=0.5)
    unsure = result.to_frame().query("group == 'unsure'").set_index("measure")
    assert unsure.loc["specificity", "estimate"] == pytest.approx(
        (data.query("eye == 'unsure'")["y"] <= 0.5).mean()
    )
    assert unsure.loc[["AUC", "sensitivity"], "estimate"].isna().all()
    assert result.tests.set_index("measure").loc[["AUC", "specificity"], "df1"].tolist() == [1, 2]
    assert "left minus right" in result.summary
    plt.close(result.plot())


def test_groups_that_cannot_be_used():
    data = eyes()
    with pytest.warns(ClusrocWarning, match="Dropped 1 row"):
        by_eye(data.assign(eye=data["eye"].mask(data.index == 0)))
    for column, message in [("patient", "at most 50 groups"), ("stage", "No group of 'eye' holds every")]:
        with pytest.raises(InputError, match=message):
            by_eye(data.assign(eye=data[column]))
    with pytest.raises(InputError, match="only one group"):
        by_eye(data.assign(eye="left"))


def test_sicker_patients_with_more_rows():
    data = case("sicker-more-rows.csv").rename(columns={"cluster": "patient", "disease": "stage"})
    with pytest.warns(ClusrocWarning, match="Cluster size is informative"):
        result = empirical.by_unit("stage", "y", "patient", data=data)
    frame = result.to_frame().set_index("unit")

    def weighted(rows):
        return auc_of(rows, 1 / rows.groupby(["patient", "stage"])["y"].transform("size"))

    expected = [auc_of(data), weighted(data), auc_of(data.groupby("patient").max())]
    assert frame["estimate"].tolist() == pytest.approx(expected)
    assert frame.loc["row", "se"] == empirical.auc("stage", "y", data=data, clusters="patient").se
    se = jackknife_se(lambda rows: auc_of(rows) - weighted(rows), data)
    t = (expected[0] - expected[1]) / se
    assert stats.t.isf(result.size_p_value / 2, 99) == pytest.approx(t, rel=0.05)
    plt.close(result.plot())


def test_real_eyes_have_informative_size():
    with pytest.warns(ClusrocWarning, match="Cluster size is informative"):
        empirical.by_unit("good", "va0", "patID", data=real_study("dme.csv"))


@pytest.mark.parametrize(("combine", "extreme"), [("max", "min"), ("mean", "mean")])
def test_a_whole_cluster_of_a_falling_marker(combine, extreme):
    data = eyes().assign(y=lambda frame: -frame["y"])
    data.loc[::10, "stage"] = 1 - data.loc[::10, "stage"]
    options = {"direction": "lower", "thresholds": -0.5, "combine": combine}
    with pytest.warns(ClusrocWarning, match="informative"):  # a patient's only row of a class is atypical
        frame = empirical.by_unit("stage", "y", "patient", data=data, **options).to_frame()
    whole = frame[frame["unit"] == "cluster"].set_index("measure")["estimate"]
    patients = data.groupby("patient").agg({"stage": "max", "y": extreme})
    assert whole["AUC"] == pytest.approx(1 - auc_of(patients))
    assert whole["sensitivity"] == pytest.approx((patients.query("stage == 1")["y"] < -0.5).mean())


def test_clusters_that_all_hold_a_case_have_only_a_sensitivity():
    data = eyes().assign(stage=[0, 1] * 150)
    data["y"] += data["stage"]
    result = empirical.by_unit("stage", "y", "patient", data=data, thresholds=0.5)
    whole = result.to_frame().query("unit == 'cluster'").set_index("measure")["estimate"]
    assert np.isnan(whole["AUC"])
    assert whole["sensitivity"] == pytest.approx((data.groupby("patient")["y"].max() > 0.5).mean())
    assert result.size_p_value == 1
    assert "whole clusters have no AUC" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("label", "warning"), [("", "rows 0, 1, 2.* a code for 'missing'"), ("Left ", "'Left ' and 'left'")]
)
def test_a_blank_or_respelled_group_is_named(label, warning):
    data = eyes()
    data.loc[:59, "eye"] = label
    with pytest.warns(ClusrocWarning, match=warning):
        by_eye(data)


def test_a_site_that_is_a_code_for_missing_is_named():
    data = eyes()
    sites = (data["patient"] // 25).replace(5, -99).rename("site")
    with pytest.warns(ClusrocWarning, match="'site' has '-99' .rows 250, 251"):
        empirical.by_site(data["stage"], data["y"], sites)
