"""The report's figures with their captions."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from clusroc.errors import warn
from clusroc.figures.captions import unquoted
from clusroc.messages import Option, Speller
from clusroc.reporting.analyses import Analyses
from clusroc.reporting.document import Picture
from clusroc.results.table import format_column
from clusroc.screening.screen import ScreenResult

_DOTS_PER_INCH = 200
# Influence takes a refit per cluster, and among many clusters no single one counts for much.
_MOST_CLUSTERS_FOR_INFLUENCE = 100
_MOST_SCREEN_FIGURES = 6


def accuracy(analyses: Analyses) -> list[Picture]:
    at, pair, source = _example(analyses)
    surface = analyses.fit.roc_surface(at, 0.02, pair, **analyses.settings.inference_keywords())
    marked = f" The point marks the true class fractions of {source}, taken as fixed."
    return [
        _picture(analyses.vus.plot, "The model's VUS. The dotted line is what a useless marker would score."),
        _picture(
            surface.plot,
            "The ROC surface: the true class fractions of every pair of thresholds."
            + ("" if pair is None else marked),
        ),
    ]


def thresholds(analyses: Analyses) -> list[Picture]:
    at, pair, source = _example(analyses)
    regions = "" if analyses.thresholds.inference == "none" else ", with their joint confidence regions"
    pictures = [_picture(analyses.thresholds.plot, f"The optimal pairs of thresholds{regions}.")]
    if pair is not None:
        caption = f"The fitted distribution of the marker in each class, with {source}."
        pictures.append(
            _picture(
                lambda: analyses.fit.plot_densities(at, pair),
                f"{caption} The shaded part of each is classified rightly.",
            )
        )
    return pictures


def checks(analyses: Analyses, spell: Speller) -> list[Picture]:
    fit, settings, powers = analyses.fit, analyses.settings, analyses.settings.lambda_range
    caption = "Residuals and cluster effects. In the top row the points should follow the lines."
    if powers is None:
        caption += f" If they curve and the marker is positive, try {spell(Option('boxcox', True))}."
    pictures = [_picture(fit.plot, caption)]
    if powers is not None and powers[0] < powers[1]:
        caption = "The Box-Cox profile. A λ of 1 is no transformation, and 0 is the logarithm."
        pictures.append(_picture(lambda: fit.plot_profile(level=settings.level), caption))
    if analyses.vus.inference != "none" and fit.n_clusters <= _MOST_CLUSTERS_FOR_INFLUENCE:
        at = _example(analyses)[0]
        influence = fit.influence(at, analyses.goals[0].criterion, **settings.work_keywords())
        caption = "How far the results move when one cluster is left out."
        if analyses.is_tailored:
            caption += " These thresholds are chosen without class weights or a floor."
        pictures.append(_picture(influence.plot, caption))
    return pictures


def ranking(result: ScreenResult) -> list[Picture]:
    n_points = len(result._keys) // result._n_markers
    caption = "The markers with the highest VUS. The best of many markers tend to look better than they are."
    return [
        _picture(result.plot, caption, point=point) for point in range(min(n_points, _MOST_SCREEN_FIGURES))
    ]


def _example(analyses: Analyses) -> tuple[Any, Any, str]:
    """The middle one of the points that have a VUS, any usable thresholds there, and which they are."""
    rows = np.flatnonzero(np.isfinite(analyses.vus.vus))
    row = int(rows[len(rows) // 2])
    at = None if analyses.points is None else analyses.points.iloc[[row]]
    if analyses.given_thresholds is not None:
        pair, source = np.array(analyses.given_thresholds), "given"
    else:
        pair, source = analyses.thresholds.thresholds[row * len(analyses.goals)], analyses.goals[0].criterion
        if np.isfinite(pair).all():  # the figures print the pair, so it is rounded as a table would
            pair = np.array([float(format_column(value, np.diff(pair) / 100)[0]) for value in pair[:, None]])
    return at, pair if np.isfinite(pair).all() and pair[0] < pair[1] else None, f"the {source} thresholds"


def _picture(draw: Callable[..., Any], caption: str, **options: Any) -> Picture:
    from matplotlib import pyplot, style
    from matplotlib.text import Text

    # The user's own style could send labels to LaTeX, or draw white on white.
    with style.context("default"), warnings.catch_warnings(record=True) as caught:
        figure, png = draw(**options).figure, io.BytesIO()
        try:
            for text in figure.findobj(Text):
                text.set_text(unquoted(text.get_text()))
            figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
        finally:
            pyplot.close(figure)
    for warning in caught:
        lacks_letter = "missing from" in str(warning.message)
        warn(
            "The figures' font lacks some letters, which show as boxes."
            if lacks_letter
            else str(warning.message)
        )
    return Picture(png.getvalue(), figure.get_figwidth(), caption)
