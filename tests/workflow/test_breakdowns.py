"""``sites`` and ``by`` in `clusroc.analyze`, the units' table, and files of 2 × 2 tables."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from clusroc.cli import main
from tests.support import case, real_study_path


def visits():
    generator = np.random.default_rng(8)
    patient = np.repeat(np.arange(240), 2)
    data = pd.DataFrame({"patient": patient, "centre": patient // 40, "ill": patient % 2})
    data["age"] = generator.uniform(40, 80, 240).round()[patient]
    data["sex"] = generator.choice(["F", "M"], 240)[patient]
    noise = generator.normal(size=240)[patient] + generator.normal(0, 0.5, len(patient))
    return data.assign(y=np.exp(1.5 * data["ill"] + data["age"] / 20 + noise).round(2))


def analyze(data, formula="log(y) ~ 1", **options):
    return clusroc.analyze(data, formula, classes="ill", model="marginal", **options)


def test_sites_and_groups_are_counted_at_the_users_cutoff():
    data = visits()
    report = analyze(data, clusters="patient", sites="centre", by="sex", cutoffs=40)
    options = {"data": data, "clusters": "patient", "thresholds": 40}
    expected = {
        "by_site": empirical.by_site("ill", "y", "centre", **options),
        "by_group": empirical.by_group("ill", "y", "sex", **options),
    }
    for name, result in expected.items():
        pd.testing.assert_frame_equal(report.results[name].to_frame(), result.to_frame())
        assert result.summary in report.summary
    assert "1 if y > 40" in report.to_text()

    nested = analyze(data, clusters=["centre", "patient"], sites="centre", cutoffs=40)
    pd.testing.assert_frame_equal(nested.results["by_site"].to_frame(), expected["by_site"].to_frame())


def test_with_covariates_each_subject_has_their_own_cutoff():
    data = visits()
    data.loc[5, "age"] = np.nan
    data.loc[9, "sex"] = None
    with pytest.warns(ClusrocWarning) as warned:
        report = analyze(data, "log(y) ~ age", sites="centre", by="sex")
    assert any(str(warning.message).startswith("By 'sex': Dropped 1 row") for warning in warned)

    rows = data.dropna(subset="age")
    cutoffs = report.fits[0].optimal_thresholds(rows[["age"]], "GYI", inference="none").to_frame()
    cases = rows.assign(is_caught=np.log(rows["y"]) > cutoffs["threshold1"].to_numpy()).query("ill == 1")
    for frame, column in [
        (report.results["by_site"].sites, "centre"),
        (report.results["by_group"].to_frame(), "sex"),
    ]:
        sensitivities = frame.query("measure == 'sensitivity'")["estimate"].tolist()
        assert sensitivities == pytest.approx(cases.groupby(column)["is_caught"].mean().tolist())


def test_stacked_eyes_as_groups_of_a_falling_marker():
    data = visits().assign(y=lambda frame: -np.log(frame["y"]))
    wide = (
        data[::2].assign(left=data["y"][::2].to_numpy(), right=data["y"][1::2].to_numpy()).drop(columns="y")
    )
    options = {"clusters": "patient", "stack": {"y": ["left", "right"]}, "stack_by": "eye", "cutoffs": -3.7}
    frame = analyze(wide, "y ~ 1", by="eye", **options).results["by_group"].to_frame()
    expected = (wide.query("ill == 1")[["left", "right"]] < -3.7).mean()
    assert frame.query("measure == 'sensitivity'")["estimate"].tolist() == pytest.approx(expected.tolist())


def test_several_markers_and_groups():
    data = visits().assign(z=lambda frame: np.log(frame["y"]) - frame["age"] / 20)
    report = analyze(data, ["log(y) ~ 1", "z ~ 1"], by=["sex", "centre"])
    assert {"log(y): by_group: sex", "z: by_group: centre"} <= set(report.results)


def test_small_clusters_get_the_units_and_large_ones_advice():
    with pytest.warns(ClusrocWarning, match="Cluster size is informative"):
        report = clusroc.analyze(case("sicker-more-rows.csv"), "y ~ 1", classes="disease", clusters="cluster")
    assert report.results["by_unit"].to_frame().query("measure == 'AUC'")["estimate"].tolist()[
        :2
    ] == pytest.approx([0.820, 0.777], abs=5e-4)
    assert "Cluster-weighted row" in report.to_text()
    assert "sites=" not in report.to_text()

    report = analyze(visits(), clusters="centre")
    assert "by_unit" not in report.results
    assert "sites='centre'" in report.to_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "patient"}, "at most 50 groups"),
        ({"by": "ill"}, "by names the classes"),
        ({"by": "gender"}, "by: "),
        ({"sites": "centre", "where": {"centre": 1}}, "only one site"),
        ({"by": "sex", "where": {"ill": 1}}, "one class cannot be broken down"),
        ({"counts": ["age", "centre"]}, "the four of a 2 × 2 table"),
    ],
)
def test_what_cannot_be_broken_down(options, message):
    with pytest.raises(InputError, match=message):
        analyze(visits(), **options)


def test_two_by_two_tables_by_site(tmp_path, capsys):
    file = real_study_path("auditc.csv")
    flags = f"--classes misuse --counts TP,FP,FN,TN --sites study --json {tmp_path / 'out.json'}"
    main(["analyze", str(file), "--formula", "auditc ~ 1", *flags.split()])
    printed = " ".join(capsys.readouterr().out.split())
    assert "clears 11,236 of 16,261" in printed
    assert "a specificity of 0.78" in printed

    tables = pd.read_csv(file)
    sites = pd.DataFrame(json.loads((tmp_path / "out.json").read_text())["tables"]["by_site_sites"])
    expected = tables["TP"] / (tables["TP"] + tables["FN"])
    assert sites.query("measure == 'sensitivity'")["estimate"].tolist() == pytest.approx(expected.tolist())


def test_tables_that_are_added_up_give_a_warning():
    tables = pd.DataFrame({"TP": [45, 28], "FN": [5, 9], "FP": [30, 12], "TN": [170, 150]})
    with pytest.warns(ClusrocWarning, match="2 tables were added up"):
        report = clusroc.analyze(tables, "test ~ 1", classes="disease", counts=list(tables))
    assert "catches 73 of 87" in report.summary


def test_a_report_that_has_been_read_can_be_pickled():
    data = visits()
    data["risk"] = data["y"].rank() / (len(data) + 1)
    report = analyze(data, "risk ~ 1", sites="centre", by="sex", risk=True)
    text = report.to_text()
    assert pickle.loads(pickle.dumps(report)).to_text() == text


def test_a_group_that_means_no_answer_is_named():
    data = visits()
    data.loc[:79, "sex"] = "UNK"
    with pytest.warns(ClusrocWarning, match="'sex' has 'UNK' .rows 0, 1"):
        analyze(data, by="sex")


def test_ids_that_restart_at_each_site_are_not_merged_silently():
    data = visits()
    data["patient"] %= 40
    with pytest.warns(ClusrocWarning) as warned:
        analyze(data, clusters="patient", sites="centre")
    assert any("as 40 clusters" in str(w.message) and "there are 240" in str(w.message) for w in warned)
