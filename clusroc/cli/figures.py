"""The report's figures with their captions. Importing this selects matplotlib's file backend."""

import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib import pyplot, style
from matplotlib.text import Text

from clusroc.cli.formulas import in_words
from clusroc.cli.job import Job
from clusroc.cli.results import Results
from clusroc.cli.spelling import in_flags
from clusroc.errors import warn
from clusroc.reporting.html import Picture
from clusroc.results.table import format_column
from clusroc.screening.screen import ScreenResult

matplotlib.use("Agg")

# Influence takes a refit per cluster, and among many clusters no single one counts for much.
_MOST_CLUSTERS_FOR_INFLUENCE = 100
_MOST_SCREEN_FIGURES = 6


def accuracy(job: Job, results: Results) -> list[Picture]:
    at, pair, source = _example(job, results)
    pair = pair if np.isfinite(pair).all() and pair[0] < pair[1] else None
    surface = results.fit.roc_surface(at, 0.02, pair, **job.inference_options())
    marked = f" The point marks the true class fractions of {source}, taken as fixed."
    return [
        _picture(results.vus.plot, "The model's VUS. The dotted line is what a useless marker would score."),
        _picture(
            surface.plot,
            "The ROC surface: the true class fractions of every pair of thresholds."
            + ("" if pair is None else marked),
        ),
    ]


def thresholds(job: Job, results: Results) -> list[Picture]:
    at, pair, source = _example(job, results)
    regions = "" if results.thresholds.inference == "none" else ", with their joint confidence regions"
    pictures = [_picture(results.thresholds.plot, f"The optimal pairs of thresholds{regions}.")]
    if np.isfinite(pair).all() and pair[0] < pair[1]:
        caption = f"The fitted distribution of the marker in each class, with {source}."
        pictures.append(
            _picture(
                lambda: results.fit.plot_densities(at, pair),
                f"{caption} The shaded part of each is classified rightly.",
            )
        )
    return pictures


def checks(job: Job, results: Results) -> list[Picture]:
    fit, (low, high) = results.fit, job.args.lambda_range
    remedy = "" if job.args.boxcox else " If they curve and the marker is positive, try --boxcox."
    caption = "Residuals and cluster effects. In the top row the points should follow the lines."
    pictures = [_picture(fit.plot, caption + remedy)]
    if job.args.boxcox and low < high:
        caption = "The Box-Cox profile. A λ of 1 is no transformation, and 0 is the logarithm."
        pictures.append(_picture(lambda: fit.plot_profile(level=job.args.level), caption))
    if results.vus.inference != "none" and fit.n_clusters <= _MOST_CLUSTERS_FOR_INFLUENCE:
        at = _example(job, results)[0]
        influence = fit.influence(at, results.goals[0].criterion, **job.work_options())
        caption = "How far the results move when one cluster is left out."
        if job.args.weights is not None or job.args.floor is not None:
            caption += " These thresholds are chosen without class weights or a floor."
        pictures.append(_picture(influence.plot, caption))
    return pictures


def ranking(result: ScreenResult) -> list[Picture]:
    n_points = len(result._keys) // result._n_markers
    caption = "The markers with the highest VUS. The best of many markers tend to look better than they are."
    return [
        _picture(result.plot, caption, point=point) for point in range(min(n_points, _MOST_SCREEN_FIGURES))
    ]


def _example(job: Job, results: Results) -> tuple[Any, Any, str]:
    """The middle one of the points that have a VUS, a pair of thresholds there, and what pair it is."""
    rows = np.flatnonzero(np.isfinite(results.vus.vus))
    row = int(rows[len(rows) // 2])
    at = None if results.points is None else results.points.iloc[[row]]
    if job.args.thresholds is not None:
        return at, np.array(job.args.thresholds), "the given thresholds"
    pair = results.thresholds.thresholds[row * len(results.goals)]
    if np.isfinite(pair).all():  # the figures print the pair, so it is rounded as a table would
        pair = np.array([float(format_column(value, np.diff(pair) / 100)[0]) for value in pair[:, None]])
    return at, pair, f"the {results.goals[0].criterion} thresholds"


def _picture(draw: Callable[..., Any], caption: str, **options: Any) -> Picture:
    # The user's own style could send labels to LaTeX, or draw white on white.
    with style.context("default"), warnings.catch_warnings(record=True) as caught:
        figure = draw(**options).figure
        try:
            for text in figure.findobj(Text):
                text.set_text(in_flags(in_words(text.get_text())))
            picture = Picture.of(figure, caption)
        finally:
            pyplot.close(figure)
    for warning in caught:
        lacks_letter = "missing from" in str(warning.message)
        warn(
            "The figures' font lacks some letters, which show as boxes."
            if lacks_letter
            else str(warning.message)
        )
    return picture
