"""The figures of the VUS and of its differences."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import CHANCE
from clusroc.aliases import Array
from clusroc.arguments import check_count, check_flag
from clusroc.figures.captions import at_text, names_of, uncertainty, unquoted, varying
from clusroc.inference.intervals import probability_interval
from clusroc.wording import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from clusroc.analysis.comparison import ComparisonResult
    from clusroc.analysis.contrasts import ContrastResult
    from clusroc.analysis.vus import VusResult
    from clusroc.figures.intervals import Measure
    from clusroc.results.base import EstimatedResult
    from clusroc.screening.screen import ScreenResult

_MOST_MARKERS = 40


class VusPlots:
    def plot(self, ax: Any = None, *, simultaneous: bool = False) -> "Axes":
        """The VUS along the numeric covariate that varies, with its band, or else as a dot plot.

        If other covariates vary too, each combination of them gets a line. Pass the axes of another
        marker's plot to draw both together.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        simultaneous : bool, default False
            Whether to draw the limits of `band`, which hold at all the points at once.

        Returns
        -------
        matplotlib.axes.Axes
        """
        result = cast("VusResult", self)
        joint = check_flag("simultaneous", simultaneous)
        limits = result.band()[["band_low", "band_high"]] if joint else result.conf_int()
        subject = unquoted(result._marker_name) + (", study average" if result._is_average else "")
        values = np.column_stack([result.vus, limits])
        kind = "simultaneous" if joint else "pointwise"
        return _plot_at_points(result, values, result._numeric, subject, _vus_measure("VUS"), kind, ax)

    def plot_components(self, ax: Any = None) -> "Axes":
        """The five probabilities of a right ranking, by who shares a cluster, and the VUS, their mean.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.intervals import Series, plot_dots

        result = cast("VusResult", self)
        first, middle, last = map(label_text, result._class_names)
        sharing = (
            "all three",
            f"{first} and {middle}",
            f"{first} and {last}",
            f"{middle} and {last}",
            "none",
        )
        labels = [f"{who} ({weight:.1%})" for who, weight in zip(sharing, result._weights, strict=True)]
        estimates = np.column_stack([result._probabilities, result.vus])
        errors = np.column_stack([result._component_se, result.se])
        low, high = probability_interval(estimates, errors, result.level, "logit", result.df[:, None])
        low[:, -1], high[:, -1] = result.conf_int().to_numpy().T
        names = names_of(result._keys[varying(result._keys)])
        series = [Series(name, np.arange(6), estimates[i], low[i], high[i]) for i, name in enumerate(names)]
        return plot_dots(
            [*labels, "VUS, their weighted mean"],
            series,
            _vus_measure("Probability of a right ranking"),
            ylabel="Who shares a cluster (weight)",
            title=(
                unquoted(result._marker_name) + at_text(result._keys),
                uncertainty(result._options, "confidence intervals"),
            ),
            ax=ax,
        )


class ComparisonPlots:
    def plot(self, ax: Any = None) -> "Axes":
        """The difference in VUS along the numeric covariate that varies, or else as a dot plot.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.intervals import Measure

        result = cast("ComparisonResult", self)
        first, second = map(unquoted, result._marker_names)
        subject = f"{first} minus that of {second}" if first != second else f"{first}, fit A minus fit B"
        values = np.column_stack([result.difference, result.conf_int()])
        measure = Measure("Difference in VUS", 0, "no difference")
        return _plot_at_points(result, values, result._numeric, subject, measure, "pointwise", ax)


class ContrastPlots:
    def plot(self, ax: Any = None) -> "Axes":
        """Each difference in VUS with its own interval, which does not allow for the other contrasts.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.intervals import Measure, Series, plot_dots

        result = cast("ContrastResult", self)
        labels = [f"{point} minus {versus}" for point, versus in result._keys.itertuples(index=False)]
        facts = dict(result._facts)
        subject = unquoted(facts["Marker"]) + (f" at {facts['At']}" if "At" in facts else "")
        series = Series(subject, np.arange(len(labels)), result.difference, *result.conf_int().to_numpy().T)
        title = subject, uncertainty(result._options, "unadjusted intervals")
        return plot_dots(
            labels, [series], Measure("Difference in VUS", 0), ylabel="Contrast", title=title, ax=ax
        )


class ScreenPlots:
    def plot(self, ax: Any = None, *, top: int = 20, point: int = 0) -> "Axes":
        """The markers with the highest VUS, with their intervals.

        The intervals do not allow for the selection, so the best of many markers look better than they are.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        top : int, default 20
            How many markers to show, at most 40.
        point : int, default 0
            Which covariate point to draw, counted from 0.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.intervals import Series, plot_dots

        result = cast("ScreenResult", self)
        size = result._n_markers
        start = size * check_count("point", point, 0, len(result._keys) // size - 1)
        rows = start + np.arange(min(check_count("top", top, 1, _MOST_MARKERS), size))
        keys, where = result._keys.iloc[rows], at_text(result._keys.iloc[[start]].drop(columns="marker"))
        values = (result._table[name][rows] for name in ("vus", "ci_low", "ci_high"))
        series = Series(where.strip(), np.arange(len(rows)), *values)
        subject = f"The best {len(rows)} of {size:,} markers" if len(rows) < size else "Markers by VUS"
        title = subject + where, uncertainty(result._options, "confidence intervals")
        return plot_dots(
            keys["marker"].tolist(), [series], _vus_measure("VUS"), ylabel="Marker", title=title, ax=ax
        )


def _vus_measure(label: str) -> "Measure":
    from clusroc.figures.intervals import Measure

    return Measure(label, CHANCE, "chance", (0, 1))


def _plot_at_points(
    result: "EstimatedResult",
    values: Array,
    numeric: Collection[Any],
    subject: str,
    measure: "Measure",
    kind: str,
    ax: Any,
) -> "Axes":
    """``values`` has a row per point: the estimate and its limits."""
    from clusroc.figures.intervals import Series, plot_bands, plot_dots

    points, changing = result._keys, varying(result._keys)
    along, subject_at = _covariate_to_follow(points, numeric), subject + at_text(points)
    if along is None:
        # One covariate is named by the axis, and its values by the rows.
        named = points[changing] if changing else points
        labels = [
            name.removeprefix(f"{changing[0]}=") if len(changing) == 1 else name for name in names_of(named)
        ]
        series = [Series(subject_at, np.arange(len(points)), *values.T)]
        kind = "simultaneous" if kind == "simultaneous" else "confidence"
        title = (
            f"VUS of {subject_at if changing else subject}",
            uncertainty(result._options, f"{kind} intervals"),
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
    title = f"VUS of {subject_at}", uncertainty(result._options, f"{kind} band")
    return plot_bands(series, measure, xlabel=str(along), title=title, ax=ax)


def _covariate_to_follow(points: pd.DataFrame, numeric: Collection[Any]) -> Any:
    """The numeric covariate with the most values, if it has three, and a line would join the points."""
    changing = varying(points)
    along = max(
        (name for name in changing if name in numeric), key=lambda name: points[name].nunique(), default=None
    )
    if along is None or points[along].nunique() < 3:
        return None
    n_lines = len(set(names_of(points[[name for name in changing if name != along]])))
    return along if 2 * n_lines <= len(points) else None
