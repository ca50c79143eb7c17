"""The figures of a fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from clusroc.accuracy.fractions import in_order
from clusroc.aliases import Array
from clusroc.analysis.distributions import DistributionResult
from clusroc.analysis.estimator import Context
from clusroc.analysis.plots.profile import peak_profile
from clusroc.analysis.tcfs import check_thresholds
from clusroc.arguments import check_fraction
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import at_text, number_text, unquoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from clusroc.analysis.fit import At, Fit

# The share of each class that may lie beyond either end of the axis.
_TAIL = 0.002


class FitPlots:
    _context: Context

    def plot(self, figure: Any = None) -> "Figure":
        """Check the model: each class's residuals, and the predicted cluster effects.

        The top row has normal Q-Q plots. The bottom row has the residuals against the fitted values, and
        the cluster effects against the clusters' sizes. Under Box-Cox all are on the transformed scale.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from clusroc.figures.diagnostics import plot_diagnostics

        model, subjects = self._context.model, self._context.subjects
        fitted, residuals, effects = model.predictions
        scale = f", on the Box-Cox scale (λ = {model.power:z.3f})" if model.scale.is_boxcox else ""
        return plot_diagnostics(
            fitted,
            residuals,
            subjects.classes,
            effects,
            subjects.cluster_sizes,
            class_names=subjects.class_labels,
            title=unquoted(self._context.study.formula) + scale,
            figure=figure,
        )

    def plot_profile(self, ax: Any = None, *, level: float = 0.95) -> "Axes":
        """The Box-Cox profile log-likelihood near its peak, with the estimate and its likelihood interval.

        The interval takes the model as true, so it differs from the one in `summary`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        level : float, default 0.95

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.diagnostics import plot_profile

        context = self._context
        powers, heights, cutoff, interval = peak_profile(context, check_fraction("level", level))
        cut = " (cut by lambda_range)" if np.isin(interval, context.model.power_range or ()).any() else ""
        title = (
            f"{unquoted(context.study.marker_side.text)}: λ = {context.model.power:z.3f}",
            f"{100 * level:g}% likelihood interval {interval[0]:z.3f} to {interval[1]:z.3f}{cut}",
        )
        return plot_profile(
            powers,
            heights,
            estimate=context.model.power,
            interval=interval,
            cutoff=cutoff,
            title=title,
            ax=ax,
        )

    def plot_densities(
        self, at: "At" = None, thresholds: Sequence[float] | str | None = None, ax: Any = None
    ) -> "Axes":
        """The three fitted densities at one point, on the marker's own scale, with two thresholds.

        The shaded part of each density is its class's TCF.

        Parameters
        ----------
        at : DataFrame or dict, optional
            One covariate point.
        thresholds : (float, float) or {"GYI", "CtP", "MV"}, optional
            A pair, or the criterion that chooses it. By default the GYI pair, or none if the class means
            are out of order at this point.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.densities import plot_densities

        fit, study = cast("Fit", self), self._context.study
        fitted = fit.distributions(at)
        if len(fitted._points) != 1:
            raise InputError(
                f"The densities are drawn at one covariate point, and at has {len(fitted._points):,}. "
                "Draw each in its own axes."
            )
        pair, caption = _thresholds_to_mark(fit, fitted, at, thresholds)
        values = _marker_values(fitted, self._context, pair)
        (densities,) = fitted.density(values)
        return plot_densities(
            values,
            densities,
            pair,
            class_names=study.subjects.class_labels,
            marker=unquoted(study.marker_side.text),
            highest=_highest(values, densities),
            title=(f"Fitted densities{at_text(fitted._points.frame)}", caption),
            ax=ax,
        )


def _thresholds_to_mark(
    fit: "Fit", fitted: DistributionResult, at: "At", thresholds: Any
) -> tuple[Array | None, str]:
    if thresholds is None and not in_order(fitted._means)[0]:
        return None, "No thresholds: the class means are out of order"
    if thresholds is None or isinstance(thresholds, str):
        best = fit.optimal_thresholds(at, "GYI" if thresholds is None else thresholds, inference="none")
        pair, name = best.thresholds[0], f"{best.to_frame()['criterion'].iloc[0]} thresholds"
    else:
        pair, name = check_thresholds(thresholds, fit._context, Notes()), "Thresholds"
    return pair, f"{name} {number_text(pair[0])} and {number_text(pair[1])}"


def _marker_values(fitted: DistributionResult, context: Context, pair: Array | None) -> Array:
    """An even grid, with more nodes wherever a class is concentrated and one at each threshold."""
    marker = context.study.marker
    quantiles = np.concatenate([fitted._quantile(share) for share in np.linspace(_TAIL, 1 - _TAIL, 101)])
    marked = np.zeros(0) if pair is None else pair[np.isfinite(pair)]
    # A Box-Cox tail can be endless, or have no back-transform. Then stop where the data or the bulk do.
    low, high = quantiles[0].min(), quantiles[-1].max()
    if context.model.scale.is_boxcox:
        low = marker.min() if np.isnan(low) else low
        high = np.fmin(high, np.nanmax([marker.max(), *(2 * quantiles[90])]))
    ends = np.array([low, high, *marked])
    margin = 0.02 * np.ptp(ends)
    start = max(ends.min() - margin, ends.min() / 2) if context.model.scale.is_boxcox else ends.min() - margin
    even = np.linspace(start, ends.max() + margin, 400)
    return np.unique([*even, *quantiles[(even[0] < quantiles) & (quantiles < even[-1])], *marked])


def _highest(values: Array, densities: Array) -> float:
    """For 0 < λ < 1 a density has a spike at zero, which holds little and would flatten all the rest."""
    clear = values >= values[0] + 0.01 * np.ptp(values)
    return max(density[clear].max() if density.argmax() == 0 else density.max() for density in densities)
