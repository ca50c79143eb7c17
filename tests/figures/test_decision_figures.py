import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import ClusrocWarning

AGES = {"age": [60, 80], "sex": "F"}


def test_thresholds_have_a_panel_per_criterion_and_a_colour_per_point(nfl, drawn):
    result = nfl.optimal_thresholds(AGES, ["MV", "GYI"], inference="delta", level=0.9)
    figure, table = result.plot(), result.to_frame()
    for ax, criterion in zip(figure.axes, ["MV", "GYI"], strict=True):
        assert criterion in ax.get_title()
        rows = np.flatnonzero(table["criterion"] == criterion)
        for row, dot, outline in zip(rows, drawn(ax, "pair"), drawn(ax, "region"), strict=True):
            assert (dot.get_label(), dot.get_color()) == (f"age={table['age'][row]}", outline.get_color())
            assert_allclose(dot.get_xydata()[0], result.thresholds[row])
            offsets = outline.get_xydata() - result.thresholds[row]
            distances = np.sum(offsets @ np.linalg.inv(result.cov[row]) * offsets, axis=1)
            assert_allclose(distances, stats.chi2.ppf(0.9, 2))
    assert figure.axes[0].get_xlabel() == "Threshold 1: healthy | early"
    assert figure.axes[0].get_ylabel() == "Threshold 2: early | late"


def test_thresholds_without_regions_or_covariates(bare, drawn):
    figure = bare.optimal_thresholds(criteria="GYI", floor={"late": 0.9}, inference="none").plot()
    (ax,) = figure.axes
    assert (len(drawn(ax, "pair")), drawn(ax, "region")) == (1, [])
    assert "Floor" in figure.get_suptitle()


def test_the_legend_owns_up_to_missing_and_unlisted_points(nfl, drawn):
    with pytest.warns(ClusrocWarning, match="not in the order"):
        result = nfl.optimal_thresholds({"age": [*range(50, 89), 500], "sex": "F"}, "GYI")
    (ax,) = result.plot().axes
    assert len({line.get_color() for line in drawn(ax, "region")}) == 39
    assert ax.get_legend().get_title().get_text() == "12 of 40 shown"
    assert "age=500 (no finite pair)" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_influence_ranks_the_clusters_by_their_largest_change_in_vus(tau, drawn):
    result = tau.influence(AGES)
    figure, table = result.plot(top=5), result.to_frame()
    ranked = table["change_vus"].abs().groupby(table["cluster"]).max().nlargest(5).index
    assert [label.get_text().split()[0] for label in figure.axes[0].get_yticklabels()] == ranked.tolist()
    for ax, column in zip(figure.axes, ["vus", "threshold1", "threshold2"], strict=True):
        expected = table.pivot(index="age", columns="cluster", values=f"change_{column}")[ranked]
        assert_allclose([line.get_xdata() for line in drawn(ax, "estimates")], expected)
    assert "5 of 16" in figure.get_suptitle()


def test_a_cluster_whose_refit_fails_comes_first(clinic):
    data = clinic[(clinic["stage"] != "late") | (clinic["clinic"] == "C05")]
    with pytest.warns(ClusrocWarning):
        result = clusroc.fit("tau ~ 1", data, classes="stage", clusters="clinic").influence()
    ax = result.plot().axes[0]
    assert ax.get_yticklabels()[0].get_text().startswith("C05")
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("no estimate", 0)]


def test_validation_sets_the_apparent_tcfs_beside_the_held_out_ones(tau, drawn):
    result = tau.leave_cluster_out(["GYI", "MV"])
    ax, table = result.plot(), result.to_frame()
    assert tuple(label.get_text() for label in ax.get_yticklabels()) == tau.class_order
    for gid, column in (("estimates", "tcf"), ("beside", "apparent")):
        assert_allclose(np.ravel([line.get_xdata() for line in drawn(ax, gid)]), table[column])
    bars = np.concatenate([bars.get_segments() for bars in drawn(ax, "intervals")])
    assert_allclose(bars[..., 0], table[["ci_low", "ci_high"]])


def test_a_plan_shows_its_targets_and_its_choice(drawn):
    truth = {"means": (0, 1.5, 3), "sigma_c": 0.4, "sigma": 1}
    result = clusroc.plan(
        **truth, n_clusters=[8, 16], width=0.25, power=0.8, n_studies=5, rng=1, progress=False
    )
    table = result.to_frame()
    for ax, column, wanted in zip(result.plot().axes, ["width", "power"], [0.25, 0.8], strict=True):
        for line, size in zip(drawn(ax, column), [10, 30], strict=True):
            assert line.get_label() == f"{size} per cluster"
            assert_allclose(
                line.get_xydata(), table.loc[table["cluster_size"] == size, ["n_clusters", column]]
            )
        assert drawn(ax, "wanted")[0].get_ydata()[0] == wanted
        assert (
            drawn(ax, "choice")[0].get_xydata()[0].tolist()
            == result.recommended[["n_clusters", column]].tolist()
        )
