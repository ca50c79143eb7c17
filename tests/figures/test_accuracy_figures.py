import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import clusroc
from clusroc import ClusrocWarning

AGES = {"age": [80, 60, 70], "sex": "F"}


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band_limits(band):
    outline = pd.DataFrame(band.get_paths()[0].vertices)
    return outline.groupby(0)[1].agg(["min", "max"]).to_numpy()


def bar_limits(bars):
    return np.array(bars.get_segments())[..., 0]


@pytest.mark.parametrize("simultaneous", [False, True])
def test_vus_runs_along_the_covariate_in_its_order(tau, drawn, simultaneous):
    result = tau.vus(AGES, inference="jackknife", level=0.9)
    ax = result.plot(simultaneous=simultaneous)
    table = (result.band() if simultaneous else result.to_frame()).sort_values("age")
    assert_allclose(drawn(ax, "estimates")[0].get_xydata(), table[["age", "vus"]])
    assert_allclose(band_limits(drawn(ax, "band")[0]), table.filter(regex="_low|_high"))
    assert drawn(ax, "reference")[0].get_ydata()[0] == 1 / 6
    assert f"90% {'simultaneous' if simultaneous else 'pointwise'} band, cluster jackknife" in ax.get_title()


def test_each_level_of_a_category_gets_a_line(tau, drawn):
    result = tau.vus({"sex": ["M", "F"] * 3, "age": [60, 60, 70, 70, 80, 80]})
    ax = result.plot()
    assert legend(ax) == ["tau, sex=M", "tau, sex=F"]
    assert_allclose([line.get_ydata() for line in drawn(ax, "estimates")], result.vus.reshape(3, 2).T)


def test_categories_get_a_dot_plot(tau, drawn):
    result = tau.vus({"age": 70, "sex": ["M", "F"]})
    ax = result.plot()
    assert (ax.get_ylabel(), rows(ax)) == ("sex", ["M", "F"])
    assert_allclose(drawn(ax, "estimates")[0].get_data(), [result.vus, ax.get_yticks()])
    assert_allclose(bar_limits(drawn(ax, "intervals")[0]), result.conf_int())


def test_numbers_that_code_a_category_are_not_joined_by_a_line(clinic):
    coded = clinic.assign(batch=np.arange(len(clinic)) % 3)
    fit = clusroc.fit("tau ~ C(batch)", coded, classes="stage", clusters="clinic")
    assert rows(fit.vus({"batch": [0, 1, 2]}).plot()) == ["0", "1", "2"]


@pytest.mark.parametrize("at", [AGES, {"age": 70, "sex": ["M", "F"]}])
def test_a_second_marker_joins_the_first(tau, nfl, drawn, at):
    ax = nfl.vus(at).plot(tau.vus(at).plot())
    first, second = drawn(ax, "estimates")
    assert first.get_color() != second.get_color()
    assert not set(first.get_ydata()) & set(second.get_ydata())
    assert [text.split()[0] for text in legend(ax)] == ["tau", "log(nfl)"]
    assert "tau" not in ax.get_title()


def test_points_without_an_estimate_are_marked(tau, drawn):
    with pytest.warns(ClusrocWarning, match="not in the order"):
        along, apart = (tau.vus({"age": ages, "sex": "F"}) for ages in ([60, 70, 200], [60, 200]))
    ax = along.plot()
    assert drawn(ax, "gaps")[0].get_xdata().tolist() == [200]
    assert ax.get_xlim()[1] > 200
    assert [text.get_position()[1] for text in apart.plot().texts if text.get_text() == "no estimate"] == [1]


def test_estimates_alone_claim_no_interval(tau, bare, drawn):
    for result in (tau.vus(AGES, inference="none"), bare.vus(inference="none")):
        for ax in (result.plot(), result.plot_components()):
            assert drawn(ax, "estimates")
            assert not ax.collections
            assert "95%" not in ax.get_title()


def test_components_are_drawn_with_their_weights_and_the_vus(tau, drawn):
    result = tau.vus(AGES)
    ax, components = result.plot_components(), result.components
    expected = np.column_stack([components["probability"].to_numpy().reshape(3, 5), result.vus])
    assert_allclose([line.get_xdata() for line in drawn(ax, "estimates")], expected)
    assert_allclose([bar_limits(bars)[-1] for bars in drawn(ax, "intervals")], result.conf_int())
    assert components["component"][2] == "classes 1 and 3"
    assert rows(ax)[2] == f"healthy and late ({components['weight'][2]:.1%})"


def test_a_comparison_shows_the_difference(tau, nfl, drawn):
    result = clusroc.compare(tau, nfl, AGES)
    ax, table = result.plot(), result.to_frame().sort_values("age")
    assert_allclose(drawn(ax, "estimates")[0].get_xydata(), table[["age", "difference"]])
    assert_allclose(band_limits(drawn(ax, "band")[0]), table[["ci_low", "ci_high"]])
    assert "tau minus that of log(nfl)" in ax.get_title()


def test_contrasts_get_a_row_each(tau, drawn):
    result = tau.vus(AGES).contrasts(reference=1)
    ax = result.plot()
    assert rows(ax) == ["age=80 minus age=60", "age=70 minus age=60"]
    assert_allclose(drawn(ax, "estimates")[0].get_xdata(), result.difference)
    assert_allclose(bar_limits(drawn(ax, "intervals")[0]), result.conf_int())


def test_a_screen_shows_the_best_markers_at_the_chosen_point(clinic, drawn):
    data = clinic.assign(both=clinic["tau"] * clinic["nfl"])
    result = clusroc.screen(
        ["nfl", "tau", "both"],
        data,
        covariates="age",
        classes="stage",
        clusters="clinic",
        at={"age": [60, 80]},
        inference="jackknife",
    )
    ax, best = result.plot(top=2, point=1), result.to_frame().query("age == 80").nlargest(2, "vus")
    assert rows(ax) == best["marker"].tolist()
    assert_allclose(drawn(ax, "estimates")[0].get_xdata(), best["vus"])
    assert_allclose(bar_limits(drawn(ax, "intervals")[0]), best[["ci_low", "ci_high"]])
    assert "best 2 of 3 markers at age=80" in ax.get_title()
