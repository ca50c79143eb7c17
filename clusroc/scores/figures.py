"""A combined score's figures. Each imports matplotlib only when it is drawn."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares
from clusroc.aliases import Array
from clusroc.results.headings import class_names
from clusroc.results.phrases import level_words
from clusroc.results.presentation import PrintedFigure, on_axes
from clusroc.scores.findings import ScoreFindings


def score_figures(findings: ScoreFindings, thresholds: Array) -> Iterator[PrintedFigure]:
    measure = findings.measure
    yield PrintedFigure(
        "accuracy",
        f"{measure} of the score and of each term alone",
        f"Bars are {level_words(findings.level)} confidence intervals.",
        on_axes(partial(draw_accuracy, findings)),
        0.9 + 0.26 * len(findings.accuracy),
    )
    if findings.study.n_classes == 2:
        yield PrintedFigure(
            "roc-curve",
            "ROC curves",
            "The score's curve is counted out of fold. The other is that of the best single term.",
            on_axes(partial(_draw_curves, findings)),
            3.4,
        )
    yield PrintedFigure(
        "scores",
        "The score in each class",
        "Each dot is a subject's out-of-fold score, and a large class shows a sample. Boxes are the "
        "quartiles, and dotted lines the cut-offs.",
        on_axes(partial(draw_scores, findings, thresholds)),
        0.9 + 0.55 * findings.study.n_classes,
    )


def draw_accuracy(findings: ScoreFindings, ax: Any) -> Any:
    from clusroc.figures.intervals import MeasureAxis, Series, plot_dots

    table = findings.accuracy
    labels = ["Score, cross-validated", "Score, apparent", *table["score"][2:]]
    dots = Series("", np.arange(len(table)), *table[["estimate", "ci_low", "ci_high"]].to_numpy().T)
    axis = MeasureAxis(findings.measure, findings.chance, "chance")
    return plot_dots(labels, [dots], axis, ylabel="", title=[], ax=ax)


def draw_scores(findings: ScoreFindings, thresholds: Array, ax: Any) -> Any:
    from clusroc.figures.by_class import plot_by_class
    from clusroc.figures.parts import GUIDE

    study = findings.study
    names = class_names(study.class_labels, study.class_column)
    groups = [findings.out_of_fold[study.classes == code] for code in range(study.n_classes)]
    meaning = f"risk of {names[1]}" if study.n_classes == 2 else "expected class number"
    ax = plot_by_class(groups, names, marker=f"Score: {meaning}", grades=(), ax=ax)
    for threshold in thresholds[np.isfinite(thresholds)]:
        ax.axvline(threshold, gid="cut-off", **GUIDE)
    return ax


def _draw_curves(findings: ScoreFindings, ax: Any) -> Any:
    from clusroc.figures.curves import plot_counted_curves

    markers = {"Combined score": findings.validation.pooled}
    markers[findings.best_single.name] = findings.best_single.values
    curves = {}
    for name, values in markers.items():
        controls_below, cases_below = cumulative_shares(findings.study.with_marker(name, values).counts)
        curves[name] = pd.DataFrame({"specificity": controls_below, "sensitivity": 1 - cases_below})
    return plot_counted_curves(curves, None, np.full(2, np.nan), ax)
