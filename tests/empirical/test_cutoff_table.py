"""The table of cut-offs, against counts by hand and against `operating_point`, which is matched to R."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from clusroc import InputError, empirical
from tests.support import case

MEASURES = ["sensitivity", "specificity", "ppv", "npv", "lr_positive", "lr_negative"]
RNG = np.random.default_rng(5)
SITES = RNG.integers(12, size=150)
CLASSES = RNG.integers(2, size=150)
MARKER = (2 * CLASSES + RNG.normal(size=150) + RNG.normal(size=12)[SITES] / 2).round()
WEIGHTS = RNG.uniform(0.5, 3, size=150)


@pytest.mark.filterwarnings("ignore:A few large clusters")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"clusters": SITES},
        {"clusters": SITES, "sample_weights": WEIGHTS, "small_sample": False},
        {"clusters": SITES, "prevalence": 0.05, "level": 0.9},
        {"sample_weights": WEIGHTS},
    ],
)
def test_each_row_is_the_operating_point_there(options):
    table = empirical.cutoff_table(CLASSES, MARKER, **options).to_frame()
    assert table["threshold"].tolist() == np.unique(MARKER)[:-1].tolist()
    assert table["sensitivity"].max() == table["specificity"].max() == 1  # so exact limits are tried too
    for _, row in table.iterrows():
        point = empirical.operating_point(CLASSES, MARKER, row["threshold"], **options).to_frame()
        expected = point.set_index("measure").loc[MEASURES, ["estimate", "ci_low", "ci_high"]]
        counted = [[row[name], row[f"ci_low_{name}"], row[f"ci_high_{name}"]] for name in MEASURES]
        np.testing.assert_allclose(counted, expected, rtol=1e-8, atol=1e-12)


def test_a_table_of_counts_by_hand():
    table = empirical.cutoff_table("disease", "rating", data=case("count-table.csv"), counts="n")
    row = table.to_frame().set_index("threshold").loc[3]
    cells = ["true_positives", "false_negatives", "false_positives", "true_negatives"]
    assert row[cells].tolist() == [48, 17, 10, 65]
    assert row["lr_positive"] == pytest.approx((48 / 65) / (10 / 75))
    assert row["youden"] == pytest.approx(48 / 65 - 10 / 75)


def test_a_falling_marker_is_positive_below():
    data = case("falling.csv")
    table = empirical.cutoff_table("disease", "albumin", data=data, thresholds=[39.02, 35])
    assert (table.class_order, table.direction) == (("no", "yes"), "lower")
    assert table.to_frame().loc[0, ["sensitivity", "ppv"]].tolist() == pytest.approx([0.767, 0.303], abs=5e-4)
    assert "below the cut-off is called “yes”" in table.present().summary[0]


def test_more_classes_are_pooled_on_each_side_of_a_cut():
    stages = CLASSES + (MARKER + WEIGHTS > 4)
    table = empirical.cutoff_table(stages, MARKER).to_frame().set_index(["of", "threshold"])
    assert table.loc[("0 | 1", 1), "sensitivity"] == pytest.approx(np.mean(MARKER[stages > 0] > 1))
    assert table.loc[("1 | 2", 1), "specificity"] == pytest.approx(np.mean(MARKER[stages < 2] <= 1))
    with pytest.raises(InputError, match="needs two classes"):
        empirical.cutoff_table(stages, MARKER, prevalence=[0.5, 0.3, 0.2])


def test_grades_are_named_in_the_table_and_the_figure():
    grades = pd.Categorical.from_codes(MARKER.clip(0, 2).astype(int), ["neg", "trace", "1+"], ordered=True)
    table = empirical.cutoff_table(CLASSES, grades)
    assert table.to_frame()["threshold"].tolist() == ["neg", "trace"]
    ax = table.plot()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["neg", "trace", "1+"]
    assert ax.lines[0].get_ydata().tolist() == table.to_frame()["sensitivity"].tolist()
    plt.close(ax.figure)


def test_a_long_table_shows_its_best_row_and_keeps_all():
    marker = MARKER + WEIGHTS
    table = empirical.cutoff_table(CLASSES, marker)
    best = empirical.optimal_thresholds(CLASSES, marker, criteria="youden").to_frame()["threshold1"].item()
    presentation = table.present()
    assert len(presentation.frames["cutoff_table"]) == 149
    assert len(presentation.tables[0].frame) <= 12
    assert f"{best:.10g}" in presentation.tables[0].frame["Cut-off"].tolist()
    assert f"{best:.10g}" in repr(table)


def test_a_constant_marker_has_no_cutoff():
    with pytest.raises(InputError, match="constant"):
        empirical.cutoff_table(CLASSES, np.ones(150))
