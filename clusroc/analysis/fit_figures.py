"""The figures of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc.accuracy.volume import ties_only
from clusroc.aliases import Array, Axes, Figure
from clusroc.analysis.decisions.goals import names_criterion, read_goals
from clusroc.analysis.decisions.tcfs import check_thresholds
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.diagnostics.boxcox_profile import peak_profile
from clusroc.analysis.diagnostics.distributions import DistributionResult
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.parameters import FitParameters
from clusroc.arguments import check_fraction
from clusroc.data.points import At
from clusroc.data.recording import as_recorded
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import at_text, number_text, unquoted
from clusroc.inference.options import Options
from clusroc.wording import joined, label_text

# The share of each class that may lie beyond either end of the axis.
_TAIL = 0.002


@documented
class FitFigures(FitParameters):
    def plot(self, figure: Any = None) -> "Figure":
        """Check the model: each class's residuals, and any predicted cluster effects.

        The top row has normal Q-Q plots. The bottom row has the residuals against the fitted values, and
        the cluster effects against the clusters' sizes. Under Box-Cox all are on the transformed scale,
        and under the rank model on its normal axis.

        {in_figure}
        """
        from clusroc.figures.diagnostics import plot_diagnostics

        model, study = self._estimator.model, self._estimator.study
        fitted, residuals, effects = model.predictions
        scale = f", on the Box-Cox scale (λ = {model.powers[0]:z.3f})" if model.is_boxcox else ""
        scale += ", on the normal axis" * model.estimates_scale + " (residuals in a tie are drawn)" * bool(
            model.scale.ties.size
        )
        return plot_diagnostics(
            fitted,
            residuals,
            study.classes,
            effects,
            study.unit_sizes,
            class_names=study.class_labels,
            title=unquoted(self._estimator.study.formula) + scale,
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

        estimator = self._estimator
        powers, heights, cutoff, interval = peak_profile(estimator, check_fraction("level", level))
        cut = (
            " (cut by lambda_range)"
            if np.isin(interval, estimator.model.settings.power_range or ()).any()
            else ""
        )
        title = (
            f"{unquoted(estimator.study.marker_name)}: λ = {estimator.model.powers[0]:z.3f}",
            f"{100 * level:g}% likelihood interval {interval[0]:z.3f} to {interval[1]:z.3f}{cut}",
        )
        return plot_profile(
            powers,
            heights,
            estimate=estimator.model.powers[0],
            interval=interval,
            cutoff=cutoff,
            title=title,
            ax=ax,
        )

    def plot_densities(
        self, at: At = None, thresholds: Sequence[float] | str | None = None, ax: Any = None
    ) -> "Axes":
        """The fitted densities at one point, on the marker's own scale, with thresholds.

        The shaded part of each density is its class's TCF. Grades and tied values are bars.

        Parameters
        ----------
        at : DataFrame or dict, optional
            One covariate point.
        thresholds : list of float or {"GYI", "CtP", "MV"}, optional
            The thresholds, or the criterion that chooses them. By default GYI's, or none if the class means
            are out of order at this point.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.densities import Masses, plot_densities

        fitted, study = DistributionResult(self._estimator, at), self._estimator.study
        if len(fitted._points) != 1:
            raise InputError(
                f"The densities are drawn at one covariate point, and at has {len(fitted._points):,}. "
                "Draw each in its own axes."
            )
        pair, caption = _thresholds_to_mark(self._estimator, fitted, at, thresholds)
        tied, (shares,) = fitted._masses()
        values = _marker_values(fitted, self._estimator, pair)
        (densities,) = fitted.density(values)
        return plot_densities(
            values,
            densities,
            pair,
            class_names=study.class_labels,
            marker=unquoted(study.marker_name),
            sign=self._estimator.model.settings.sign,
            highest=_highest(values, densities),
            masses=Masses(tied, shares, study.grades),
            title=(
                f"Fitted {'distributions' if len(tied) else 'densities'}{at_text(fitted._points.frame)}",
                caption,
            ),
            ax=ax,
        )


def _thresholds_to_mark(
    estimator: Estimator, fitted: DistributionResult, at: At, thresholds: Any
) -> tuple[Array | None, str]:
    if thresholds is None and not fitted._normals.in_order.all():
        return None, "No thresholds: the class means are out of order"
    if thresholds is None or names_criterion(thresholds, estimator.study):
        goals = read_goals("GYI" if thresholds is None else thresholds, None, None, estimator.study)
        best = ThresholdResult(estimator, at, goals, Options.checked("none"))
        pair, name = best._estimates[0], f"{goals[0].criterion} threshold"
    else:
        pair, name = check_thresholds(thresholds, estimator, Notes()), "Threshold"
    grades = estimator.study.grades
    texts = map(label_text, as_recorded(pair, grades)) if grades else map(number_text, pair)
    return pair, f"{name}{'s' * (len(pair) > 1)} {joined(list(texts))}"


def _marker_values(fitted: DistributionResult, estimator: Estimator, pair: Array | None) -> Array:
    """An even grid, with more nodes wherever a class is concentrated and one at each threshold."""
    marker = estimator.study.marker
    quantiles = np.concatenate([fitted._quantile(share) for share in np.linspace(_TAIL, 1 - _TAIL, 101)])
    marked = np.zeros(0) if pair is None else pair[np.isfinite(pair)]
    # A Box-Cox tail can be endless, or have no back-transform. Then stop where the data or the bulk do.
    low, high = quantiles[0].min(), quantiles[-1].max()
    if estimator.model.is_boxcox:
        low = marker.min() if np.isnan(low) else low
        high = np.fmin(high, np.nanmax([marker.max(), *(2 * quantiles[90])]))
    elif estimator.model.estimates_scale and not ties_only(estimator.model.scale.ties):
        bulk = quantiles[10].min(), quantiles[90].max()  # a skewed marker's tail would leave it no room
        if reach := np.ptp(bulk) / 2:
            low, high = max(low, bulk[0] - reach), min(high, bulk[1] + reach)
    ends = np.array([low, high, *marked])
    margin = (0.04 if estimator.model.scale.ties.size else 0.02) * np.ptp(ends)
    start = max(ends.min() - margin, ends.min() / 2) if estimator.model.is_boxcox else ends.min() - margin
    even = np.linspace(start, ends.max() + margin, 400)
    return np.unique([*even, *quantiles[(even[0] < quantiles) & (quantiles < even[-1])], *marked])


def _highest(values: Array, densities: Array) -> float:
    """For 0 < λ < 1 a density has a spike at zero, which holds little and would flatten all the rest."""
    clear = values >= values[0] + 0.01 * np.ptp(values)
    return max(density[clear].max() if density.argmax() == 0 else density.max() for density in densities)
