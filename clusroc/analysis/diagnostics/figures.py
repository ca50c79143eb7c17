"""The figures that show a fit itself: its residuals, its Box-Cox profile and its densities."""

from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.accuracy.volume import is_graded
from clusroc.aliases import Array, Axes, Figure
from clusroc.analysis.decisions.tcfs import read_thresholds
from clusroc.analysis.decisions.thresholds import ThresholdResult
from clusroc.analysis.diagnostics.boxcox_profile import peak_profile
from clusroc.analysis.diagnostics.distributions import DistributionResult
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.points import At
from clusroc.data.recording import as_recorded
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import at_text, number_text, unquoted
from clusroc.inference.options import Options
from clusroc.results.phrases import level_words
from clusroc.wording import joined, label_text

# The share of each class that may lie beyond either end of the axis.
_TAIL = 0.002
_QUANTILE_LEVELS = np.linspace(_TAIL, 1 - _TAIL, 101)
# Among those levels, the 10% and the 90% one.
_BULK_START = 10
_BULK_END = 90
_EVEN_NODES = 400


def draw_residuals(estimator: Estimator, figure: Any) -> Figure:
    from clusroc.figures.diagnostics import plot_diagnostics

    model = estimator.model
    study = estimator.study
    title = unquoted(study.formula)
    if model.is_boxcox:
        title += f", on the Box-Cox scale (λ = {model.powers[0]:z.3f})"
    if model.estimates_scale:
        title += ", on the normal axis"
    if model.scale.ties.size:
        title += " (residuals in a tie are drawn)"
    return plot_diagnostics(
        model.predictions.fitted,
        model.predictions.residuals,
        study.classes,
        model.predictions.effects,
        study.unit_sizes,
        class_names=study.class_labels,
        title=title,
        figure=figure,
    )


def draw_profile(estimator: Estimator, level: float, ax: Any) -> Axes:
    from clusroc.figures.diagnostics import plot_profile

    profile = peak_profile(estimator, level)
    power = estimator.model.powers[0]
    low, high = profile.interval
    interval_text = f"{level_words(level)} likelihood interval {low:z.3f} to {high:z.3f}"
    if np.isin(profile.interval, estimator.model.settings.power_range or ()).any():
        interval_text += " (cut by lambda_range)"
    return plot_profile(
        profile.powers,
        profile.log_likelihoods,
        estimate=power,
        interval=profile.interval,
        cutoff=profile.cutoff,
        title=(f"{unquoted(estimator.study.marker_name)}: λ = {power:z.3f}", interval_text),
        ax=ax,
    )


def draw_densities(estimator: Estimator, at: At, thresholds: Any, ax: Any) -> Axes:
    from clusroc.figures.densities import Masses, plot_densities

    study = estimator.study
    fitted = DistributionResult(estimator, at)
    if len(fitted._points) != 1:
        raise InputError(
            f"The densities are drawn at one covariate point, and at has {len(fitted._points):,}. "
            "Draw each in its own axes."
        )
    if thresholds is None and not fitted._normals.in_order.all():
        marked = None
        caption = "No thresholds: the class means are out of order"
    else:
        marked, caption = _thresholds_to_mark(estimator, at, "GYI" if thresholds is None else thresholds)
    tied_values, [tied_shares] = fitted._masses()
    values = _marker_grid(fitted, estimator, marked)
    [densities] = fitted.density(values)
    subject = "distributions" if len(tied_values) else "densities"
    return plot_densities(
        values,
        densities,
        marked,
        class_names=study.class_labels,
        marker=unquoted(study.marker_name),
        sign=estimator.model.settings.sign,
        highest=_highest_density(values, densities),
        masses=Masses(tied_values, tied_shares, study.grades),
        title=(f"Fitted {subject}{at_text(fitted._points.frame)}", caption),
        ax=ax,
    )


def _thresholds_to_mark(estimator: Estimator, at: At, thresholds: Any) -> tuple[Array, str]:
    """Their values, and a caption that states them."""
    chosen = read_thresholds(thresholds, None, None, estimator, Notes())
    if isinstance(chosen, Goal):
        values = ThresholdResult(estimator, at, (chosen,), Options.checked("none"))._estimates[0]
        name = f"{chosen.criterion} threshold"
    else:
        values = chosen
        name = "Threshold"
    if len(values) > 1:
        name += "s"
    grades = estimator.study.grades
    texts = map(label_text, as_recorded(values, grades)) if grades else map(number_text, values)
    return values, f"{name} {joined(list(texts))}"


def _marker_grid(fitted: DistributionResult, estimator: Estimator, thresholds: Array | None) -> Array:
    """An even grid, with more nodes wherever a class is concentrated and one at each threshold."""
    model = estimator.model
    quantiles = np.concatenate([fitted._quantile(level) for level in _QUANTILE_LEVELS])
    marked = np.zeros(0) if thresholds is None else thresholds[np.isfinite(thresholds)]
    shown = np.array([*_marker_range(quantiles, estimator), *marked])
    margin = (0.04 if model.scale.ties.size else 0.02) * np.ptp(shown)
    start = shown.min() - margin
    if model.is_boxcox:  # the marker is positive
        start = max(start, shown.min() / 2)
    stop = shown.max() + margin
    inner_quantiles = quantiles[(start < quantiles) & (quantiles < stop)]
    return np.unique([*np.linspace(start, stop, _EVEN_NODES), *inner_quantiles, *marked])


def _marker_range(quantiles: Array, estimator: Estimator) -> tuple[float, float]:
    """From the classes' quantiles (levels, K). A long tail is cut, or it would leave the bulk no room."""
    model = estimator.model
    marker = estimator.study.marker
    low = quantiles[0].min()
    high = quantiles[-1].max()
    if model.is_boxcox:  # a tail can be endless, or have no back-transform
        far_enough = np.nanmax([marker.max(), *(2 * quantiles[_BULK_END])])
        return marker.min() if np.isnan(low) else low, np.fmin(high, far_enough)
    if model.estimates_scale and not is_graded(model.scale.ties):
        bulk_low = quantiles[_BULK_START].min()
        bulk_high = quantiles[_BULK_END].max()
        reach = abs(bulk_high - bulk_low) / 2
        if reach:
            return max(low, bulk_low - reach), min(high, bulk_high + reach)
    return low, high


def _highest_density(values: Array, densities: Array) -> float:
    """For 0 < λ < 1 a density has a spike at zero, which holds little and would flatten all the rest."""
    past_spike = values >= values[0] + 0.01 * np.ptp(values)
    return max(density[past_spike].max() if density.argmax() == 0 else density.max() for density in densities)
