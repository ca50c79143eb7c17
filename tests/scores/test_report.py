"""A reader computes the score from the report alone, and the command does what Python does."""

import html
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import clusroc
from clusroc import empirical
from tests.scores.panels import panel

pytestmark = pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")


def computed(lines, subjects):
    """R's notation is Python's, but for a few names and signs."""
    names = {"exp": np.exp, "log": np.log, "pmin": np.minimum, "pmax": np.maximum, "TRUE": True}
    names |= {name.replace(" ", "_"): column.to_numpy() for name, column in subjects.items()}
    for line in lines:
        exec(re.sub("`(.*?)`", lambda name: name[1].replace(" ", "_"), line).replace("^", "**"), names)
    return names["score"]


@pytest.mark.parametrize(
    ("n_classes", "terms"),
    [
        (2, "log(`tau level`) + b + sex + old"),
        (3, "a * sex + scale(b) + I(-c^2) + logit"),
        (4, "a + poly(age, 3)"),
        (2, "ns(a, 4) + bs(age, df=5) + cut(b, c(-Inf, 0, Inf))"),
    ],
)
def test_the_reports_formula_gives_the_score_and_the_calls(n_classes, terms, tmp_path):
    study = panel(n_classes, size=25)
    study = study.assign(old=study["age"] > 70, logit=study["age"], **{"tau level": np.exp(study["a"])})
    score = clusroc.combine(f"stage ~ {terms}", study, clusters="site")
    [table] = [table for table in score.present().tables if table.name == "Formula"]
    lines = table.notes[1:]
    assert "\n".join(lines) == score.formula
    new = study.assign(a=1.3 * study["a"])  # past the ends of the natural spline
    assert_allclose(computed(lines, new), score.predict(new), atol=2e-4)
    [cutoffs] = [table for table in score.present().tables if table.name == "Cut-offs"]
    thresholds = cutoffs.frame.iloc[: n_classes - 1, 1].str.replace("−", "-").astype(float)
    assert_array_equal(np.searchsorted(thresholds, computed(lines, study)), score.rule().classify(study))


def test_the_written_report_has_the_formula_the_risks_and_the_methods(tmp_path):
    study = panel(2)
    score = clusroc.combine("stage ~ a + b + sex", study, clusters="site", sensitivity=0.9, specificity=0.9)
    report = clusroc.report(score)
    report.save(tmp_path / "score.html")
    text = html.unescape((tmp_path / "score.html").read_text(encoding="utf-8"))
    for part in (*score.formula.splitlines(), "12 folds of whole clusters (site)", "Grey zone", "Vickers"):
        assert part in text
    frames = score.present().frames
    risks = {"classes": study["stage"], "risk": score.out_of_fold, "clusters": study["site"]}
    assert_allclose(frames["calibration"]["se"], empirical.calibration(**risks).to_frame()["se"])
    assert_allclose(frames["decision_curve"], empirical.decision_curve(**risks).to_frame())


def test_the_figures_show_the_results_numbers():
    score = clusroc.combine("stage ~ a + b", panel(3), clusters="site")
    [dots] = [line for line in score.plot().lines if line.get_gid() == "estimates"]
    assert_allclose(dots.get_xdata(), score.to_frame()["estimate"])
    cuts = [line.get_xdata()[0] for line in score.plot_scores().lines if line.get_gid() == "cut-off"]
    assert_allclose(cuts, score.rule().table().iloc[0])
    plt.close("all")
