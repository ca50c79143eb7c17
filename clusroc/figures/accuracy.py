"""Accuracy at covariate points: along a number as lines with bands, or else as dots."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance, measure_name
from clusroc.aliases import Array
from clusroc.figures.captions import at_text, names_of, uncertainty, varying
from clusroc.figures.intervals import MeasureAxis, Series, plot_bands, plot_dots
from clusroc.inference.options import Options


def hum_measure(n_classes: int, label: str | None = None) -> MeasureAxis:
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
    """``values`` has a row per point: the estimate and its limits."""
    changing = varying(points)
    along, subject_at = covariate_to_follow(points, numeric), subject + at_text(points)
    if along is None:
        # One covariate is named by the axis, and its values by the rows.
        named = points[changing] if changing else points
        labels = [
            text.removeprefix(f"{changing[0]}=") if len(changing) == 1 else text for text in names_of(named)
        ]
        series = [Series(subject_at, np.arange(len(points)), *values.T)]
        kind = "simultaneous" if kind == "simultaneous" else "confidence"
        title = (
            f"{name} of {subject_at if changing else subject}",
            uncertainty(options, f"{kind} intervals"),
        )
        ylabel = str(changing[0]) if len(changing) == 1 else ""
        return plot_dots(
            [label or subject for label in labels], series, measure, ylabel=ylabel, title=title, ax=ax
        )
    groups = np.array(names_of(points[[name for name in changing if name != along]]))
    places = pd.to_numeric(points[along]).to_numpy(dtype=float)
    series = [
        Series(
            f"{subject}, {group}" if group else subject_at,
            places[groups == group],
            *values[groups == group].T,
        )
        for group in dict.fromkeys(groups)
    ]
    title = f"{name} of {subject_at}", uncertainty(options, f"{kind} band")
    return plot_bands(series, measure, xlabel=str(along), title=title, ax=ax)


def covariate_to_follow(points: pd.DataFrame, numeric: Collection[Any]) -> Any:
    """The numeric covariate with the most values, if it has three, and a line would join the points."""
    changing = varying(points)
    along = max(
        (name for name in changing if name in numeric), key=lambda name: points[name].nunique(), default=None
    )
    if along is None or points[along].nunique() < 3:
        return None
    n_lines = len(set(names_of(points[[name for name in changing if name != along]])))
    return along if 2 * n_lines <= len(points) else None
