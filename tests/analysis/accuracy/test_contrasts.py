"""Contrasts and comparisons that the model alone would get wrong, and tests of non-inferiority."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import clusroc
from clusroc import ClusrocWarning
from tests.studies import any_warnings, fit_any, with_classes, without_each
from tests.support import case, real_study


def mann_whitney(data, marker, classes):
    controls, cases = (group[marker] for _, group in data.groupby(classes))
    return stats.mannwhitneyu(cases, controls).statistic / (len(cases) * len(controls))


def test_levels_of_a_factor_are_counted_too():
    def difference(data):
        first, second = (mann_whitney(group, "rating", "truth") for _, group in data.groupby("treatment"))
        return second - first

    study = real_study("vandyke.csv")
    with any_warnings():
        fit = clusroc.fit("rating ~ treatment", study, classes="truth", clusters="case", model="ranks")
    for areas in (fit.auc({"treatment": [1, 2]}), fit.average_auc(by="treatment")):
        with pytest.warns(ClusrocWarning, match=r"of 0.008 .* but counting gives 0.042"):
            result = areas.contrasts()
    left_out = [difference(part) for part in without_each(study, "case")]
    assert_allclose(result.counted.estimate, difference(study))
    assert_allclose(result.counted.se, np.std(left_out) * np.sqrt(len(left_out) - 1))
    assert "0.0415" in repr(result)
    assert len(result.present().tables) == 2


def test_a_sound_model_agrees_with_the_counts_adjusted_for_the_other_covariate():
    study = with_classes(3, sizes=(40,) * 12)
    study["sex"] = np.resize(["F", "M"], len(study))
    fit = fit_any(study, "y ~ x + sex", model="mixed")
    result = fit.vus({"x": 0, "sex": ["F", "M"]}).contrasts()
    assert any("adjusted for x" in note for note in result.notes)
    assert abs(result.counted.estimate - result.estimate) < result.counted.se
    assert fit.vus({"x": [0, 1], "sex": ["F", "M"]}).contrasts().counted is None


def older_cases(bend, trend):
    generator = np.random.default_rng(3)
    ill = np.arange(1000) % 2
    x = generator.normal(ill - 0.5)
    return pd.DataFrame({"stage": ill, "x": x, "y": generator.normal(bend * x**2 + ill * (1.2 + trend * x))})


@pytest.mark.parametrize("model", ["marginal", "ranks"])
def test_a_trend_that_a_bend_explains_warns(model):
    def contrasts(study, formula="y ~ x"):
        with any_warnings():
            fit = fit_any(study, formula, clusters=None, model=model)
        return fit.auc({"x": [-0.75, 0.75]}).contrasts()

    with pytest.warns(ClusrocWarning, match=r"once the marker may bend.*ns\(x, df=3\)"):
        assert contrasts(older_cases(0.12, 0)).overall_p_value < 0.05
    assert contrasts(older_cases(0.12, 0), "y ~ ns(x, df=3)").overall_p_value > 0.05
    assert contrasts(older_cases(0, 0.4)).overall_p_value < 0.05


def test_a_marker_that_runs_against_its_direction_is_not_called_worse():
    study = case("opposite.csv")

    def fit(marker, direction):
        with any_warnings():
            return clusroc.fit(
                f"{marker} ~ 1", study, classes="disease", order=["no", "yes"], direction=direction
            )

    with (
        any_warnings(),
        pytest.warns(ClusrocWarning, match="'falls' falls along the classes.*direction='lower'"),
    ):
        wrong = clusroc.compare(fit("rises", "higher"), fit("falls", "higher"))
    assert wrong.against_direction == ("falls",)
    assert "does better" not in "".join(wrong.present().summary)
    right = clusroc.compare(fit("rises", "auto"), fit("falls", "auto"))
    assert_allclose([right.hum_a[0], right.hum_b[0]], [0.800, 0.857], atol=0.015)
    assert "neither is shown to do better" in right.present().summary[0]


def test_a_margin_adds_the_one_sided_test():
    study = with_classes(2)
    study["noisy"] = study["y"] + np.random.default_rng(0).normal(0, 0.3, len(study))
    new = fit_any(study, "noisy ~ x")
    comparison = clusroc.compare(new, fit_any(study), {"x": 0}, margin=0.1)
    for result in (comparison, new.auc({"x": [0, 0.2]}).contrasts(margin=0.1)):
        expected = stats.t.sf((result.estimate + 0.1) / result.se, result.df)
        assert_allclose(result.to_frame()["p_noninferiority"], expected)
        assert_allclose(result.p_value, 2 * stats.t.sf(abs(result.estimate) / result.se, result.df))
    assert "noisy is non-inferior to y" in comparison.present().summary[0]
    assert clusroc.compare(new, new, {"x": 0}).p_noninferiority is None
    with pytest.raises(clusroc.InputError, match="margin must lie"):
        clusroc.compare(new, new, {"x": 0}, margin=-0.1)


def test_a_paired_comparison_does_not_depend_on_the_order_of_the_rows():
    study = with_classes(2, sizes=(50,) * 10)

    def se(data, inference):
        fits = [fit_any(data, f"{marker} ~ x", clusters=None, model="marginal") for marker in ("y", "skewed")]
        return clusroc.compare(*fits, {"x": 0}, inference=inference, n_boot=50, rng=0).se

    with any_warnings():
        for inference in ("jackknife", "bootstrap"):
            assert_allclose(se(study, inference), se(study.sample(frac=1, random_state=0), inference))


def test_a_modelled_auc_of_one_warns():
    study = with_classes(2)
    with any_warnings():
        fit = fit_any(study.assign(y=study["y"] + 20 * study["stage"]), "y ~ 1", model="marginal")
    with pytest.warns(ClusrocWarning, match="almost no width"):
        fit.auc()
