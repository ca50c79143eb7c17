"""Accuracy at covariate points: along a number as lines with bands, or else as dots."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance, measure_name
from clusroc.aliases import Array
from clusroc.figures.captions import at_text, line_names, names_of, uncertainty, varying
from clusroc.figures.intervals import MeasureAxis, Series, plot_bands, plot_dots
from clusroc.inference.options import Options


def hum_measure(n_classes: int, label: str | None = None) -> MeasureAxis:
    """The axis of an AUC, VUS or HUM: from 0 to 1, with chance marked."""
    return MeasureAxis(label or measure_name(n_classes), chance(n_classes), "chance", (0, 1))


def plot_at_points(
    points: pd.DataFrame,
    values: Array,
    numeric: Collection[Any],
    subject: str,
    name: str,
    measure: MeasureAxis,
    kind: str,
    options: Options,
    ax: Any,
) -> Any:
    """Draw a band along a numeric covariate if there is one to follow, and otherwise a dot per point.

    ``values`` has a row per point: the estimate and its limits. ``numeric`` names the numeric covariates.
    The title reads "``name`` of ``subject``", and ``kind`` says what sort of band it is.
    """
    along = covariate_to_follow(points, numeric)
    if along is None:
        kind = "simultaneous" if kind == "simultaneous" else "confidence"
        subtitle = uncertainty(options, f"{kind} intervals")
        return _plot_point_by_point(points, values, subject, name, measure, subtitle, ax)
    subject_at = subject + at_text(points)
    groups = line_names(points, along)
    places = pd.to_numeric(points[along]).to_numpy(dtype=float)
    series = []
    for group in dict.fromkeys(groups):
        on_line = groups == group
        label = f"{subject}, {group}" if group else subject_at
        series.append(Series(label, places[on_line], *values[on_line].T))
    title = [f"{name} of {subject_at}", uncertainty(options, f"{kind} band")]
    return plot_bands(series, measure, xlabel=str(along), title=title, ax=ax)


def _plot_point_by_point(
    points: pd.DataFrame, values: Array, subject: str, name: str, measure: MeasureAxis, subtitle: str, ax: Any
) -> Any:
    changing = varying(points)
    subject_at = subject + at_text(points)
    labels = names_of(points[changing] if changing else points)
    ylabel = ""
    if len(changing) == 1:  # the axis names the covariate, and the rows only its values
        ylabel = str(changing[0])
        labels = [label.removeprefix(f"{ylabel}=") for label in labels]
    series = [Series(subject_at, np.arange(len(points)), *values.T)]
    title = [f"{name} of {subject_at if changing else subject}", subtitle]
    labels = [label or subject for label in labels]
    return plot_dots(labels, series, measure, ylabel=ylabel, title=title, ax=ax)


def covariate_to_follow(points: pd.DataFrame, numeric: Collection[Any]) -> Any:
    """The numeric covariate with the most values, or None if lines along it would be too short to read."""
    candidates = [name for name in varying(points) if name in numeric]
    along = max(candidates, key=lambda name: points[name].nunique(), default=None)
    if along is None or points[along].nunique() < 3:
        return None
    n_lines = len(set(line_names(points, along)))
    return along if 2 * n_lines <= len(points) else None
