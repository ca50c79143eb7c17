"""What all counted measures share: column names, counts, directions, and who is diseased."""

import numpy as np
import pandas as pd
import pytest

import clusroc
from clusroc import ClusrocWarning, InputError, empirical
from tests.support import case

RNG = np.random.default_rng(3)
STAGE = np.arange(120) % 3
DATA = pd.DataFrame(
    {
        "stage": STAGE,
        "ill": (STAGE > 0).astype(int),
        "x": (STAGE + RNG.normal(size=120)).round(1),
        "y": (STAGE + RNG.normal(size=120)).round(1),
        "site": np.arange(120) // 4,
        "n": RNG.integers(4, size=120),
        "centre": np.arange(120) // 24,
        "half": np.arange(120) % 2,
    }
)
# Each measure with its columns and further options.
MEASURES = {
    "auc": (["ill", "x"], {}),
    "vus": (["stage", "x"], {}),
    "hum": (["stage", "x"], {}),
    "hum_subsets": (["stage", "x"], {"size": 2}),
    "pairwise_auc": (["stage", "x"], {}),
    "one_vs_rest_auc": (["stage", "x"], {}),
    "umbrella_volumes": (["stage", "x"], {}),
    "rank_markers": (["stage", ["x", "y"]], {}),
    "joint_test": (["stage", ["x", "y"]], {}),
    "compare": (["stage", "x", "y"], {}),
    "roc_curve": (["ill", "x"], {}),
    "roc_surface": (["stage", "x"], {"step": 0.25}),
    "partial_auc": (["ill", "x"], {}),
    "optimal_thresholds": (["stage", "x"], {"n_boot": 20, "rng": 1}),
    "target_thresholds": (["ill", "x"], {"sensitivity": 0.8, "specificity": 0.8}),
    "operating_point": (["ill", "x"], {"thresholds": "youden"}),
    "compare_operating_points": (["ill", "x", "y"], {"thresholds_a": "MV", "thresholds_b": "MV"}),
    "cutoff_table": (["ill", "x"], {}),
    "by_site": (["stage", "x", "centre"], {"thresholds": "youden"}),
    "by_group": (["ill", "x", "half"], {"thresholds": "youden"}),
}
each_measure = pytest.mark.parametrize("name", MEASURES)


def counted(name, data, **options):
    columns, further = MEASURES[name]
    return getattr(empirical, name)(*columns, data=data, **further, **options).to_frame()


@each_measure
def test_names_with_counts_are_the_repeated_columns(name):
    columns, further = MEASURES[name]
    repeated = DATA.loc[DATA.index.repeat(DATA["n"])]
    values = [repeated[column] for column in columns]
    expected = getattr(empirical, name)(*values, clusters=repeated["site"], **further).to_frame()
    pd.testing.assert_frame_equal(counted(name, DATA, clusters="site", counts="n"), expected)


@each_measure
def test_the_order_of_the_rows_does_not_matter(name):
    pd.testing.assert_frame_equal(counted(name, DATA.sample(frac=1, random_state=1)), counted(name, DATA))


@each_measure
def test_a_falling_marker_is_the_mirror_image(name):
    rising = counted(name, DATA, direction="higher")
    falling = counted(name, DATA.assign(x=-DATA["x"], y=-DATA["y"]), direction="lower")
    rates = [column for column in rising.select_dtypes(float) if not column.startswith("threshold")]
    pd.testing.assert_frame_equal(falling[rates], rising[rates])


def test_box_cox_takes_a_falling_marker_as_it_is():
    options = {"method": "normal", "boxcox": True}
    marker = np.exp(-DATA["x"])
    falling = empirical.vus(STAGE, marker, order=[0, 1, 2], direction="lower", **options)
    reversed_order = empirical.vus(STAGE, marker, order=[2, 1, 0], **options)
    assert falling.to_frame().equals(reversed_order.to_frame())


def test_a_chosen_direction_doubles_the_p_value():
    stated = empirical.vus(STAGE, -DATA["x"], order=[0, 1, 2], direction="lower")
    chosen = empirical.vus(STAGE, -DATA["x"], order=[0, 1, 2], direction="auto")
    assert (chosen.direction, chosen.estimate) == ("lower", stated.estimate)
    assert chosen.p_value / stated.p_value == pytest.approx(2)


def test_bad_names():
    with pytest.raises(InputError, match="no column 'stag'"):
        empirical.hum("stag", "x", data=DATA)
    with pytest.raises(InputError, match="names 'z', but the markers"):
        empirical.compare("ill", "x", "y", data=DATA, direction={"z": "lower"})


def test_counts_given_as_weights_point_to_counts():
    table = case("count-table.csv")
    with pytest.warns(ClusrocWarning, match="counts='n'"):
        empirical.auc("disease", "rating", data=table, sample_weights="n")
    result = empirical.auc("disease", "rating", data=table, counts="n")
    assert (result.estimate, result.se) == pytest.approx((0.8737, 0.0295), abs=5e-5)


@pytest.mark.parametrize("labels", [("no", "yes"), ("control", "case"), ("benign", "malignant")])
def test_labels_say_who_is_diseased_and_the_data_the_direction(labels):
    data = case("falling.csv").replace({"disease": dict(zip(["no", "yes"], labels, strict=True))})
    point = empirical.operating_point("disease", "albumin", 39.02, data=data)
    rates = point.estimate[["sensitivity", "specificity", "ppv"]].tolist()
    assert rates == pytest.approx([0.767, 0.688, 0.303], abs=5e-4)
    auc = empirical.roc_curve("disease", "albumin", data=data).auc
    assert (auc.class_order, auc.direction) == (labels, "lower")
    assert auc.p_value / empirical.hum("disease", "albumin", data=data).p_value == pytest.approx(1)


def test_a_stated_direction_is_kept():
    with pytest.warns(ClusrocWarning, match="pass direction='lower'"):
        curve = empirical.roc_curve("disease", "albumin", data=case("falling.csv"), direction="higher")
    assert curve.auc.estimate < 0.5


@pytest.mark.parametrize("name", ["roc_curve", "optimal_thresholds", "cutoff_table", "partial_auc"])
def test_labels_that_do_not_say_give_a_warning(name):
    data = case("falling.csv").replace({"disease": {"no": "A", "yes": "B"}})
    with pytest.warns(ClusrocWarning, match="made 'A' the last class"):
        getattr(empirical, name)("disease", "albumin", data=data)


def test_opposite_markers():
    data = case("opposite.csv")
    for options in [{}, {"order": ["no", "yes"], "direction": "auto"}, {"direction": {"falls": "lower"}}]:
        fair = empirical.compare("disease", "rises", "falls", data=data, **options)
        assert (*fair.estimates, fair.p_value) == pytest.approx((0.800, 0.857, 0.30), abs=5e-3)
    with pytest.warns(ClusrocWarning) as warned:
        unfair = empirical.compare("disease", "rises", "falls", data=data, order=["no", "yes"])
    assert any("they score 0.800, 0.857" in str(warning.message) for warning in warned)
    assert "does not say which is better" in unfair.present().summary[0]


def test_an_operating_point_takes_a_criterion_or_a_result():
    data = case("falling.csv")
    classes = (data["disease"] == "yes").astype(int)
    best = empirical.optimal_thresholds(classes, data["albumin"])
    for thresholds in ("youden", "GYI", best):
        point = empirical.operating_point(classes, data["albumin"], thresholds)
        assert point.estimate["tcf"].tolist() == pytest.approx(best.to_frame().loc[0, ["tcf1", "tcf2"]])
        assert any("optimistic" in note for note in point.notes)
    elsewhere = empirical.operating_point(classes[::2], data["albumin"][::2], best)
    assert not any("optimistic" in note for note in elsewhere.notes)
    target = empirical.target_thresholds("disease", "albumin", data=data, specificity=0.8)
    at_target = empirical.operating_point("disease", "albumin", target, data=data)
    assert at_target.estimate[["sensitivity", "specificity"]].tolist() == pytest.approx(
        target.to_frame()["estimate"]
    )


def test_a_models_thresholds_warn_of_their_scale():
    options = {"classes": "ill", "order": [0, 1], "model": "marginal"}
    best = clusroc.fit("x ~ 1", DATA, **options).optimal_thresholds(criteria="GYI", inference="none")
    with pytest.warns(ClusrocWarning, match="scale of its formula"):
        point = empirical.operating_point("ill", "x", best, data=DATA)
    above = DATA["x"] > best.to_frame()["threshold1"].item()
    assert point.estimate["sensitivity"].item() == pytest.approx(above[STAGE > 0].mean())
