"""The VUS of three normal distributions, with influences for a sandwich SE."""

from functools import partial

import numpy as np

from clusroc.accuracy.counting import is_separated
from clusroc.accuracy.volume import chance, ordering_gradient, ordering_probability
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.ordering import Ordering
from clusroc.empirical.score import Score
from clusroc.errors import InputError
from clusroc.models import boxcox
from clusroc.variables.checks import require_finite, require_positive
from clusroc.wording import listing

# Of the marker's range squared. Equal tiny variances make point masses share the credit for a tie.
_LEAST_VARIANCE = 1e-60


def normal_score(ordering: Ordering, lambda_range: boxcox.PowerRange) -> Score:
    """There is no Box-Cox transform if ``lambda_range`` is None."""
    study, values = ordering.study, ordering.study.marker
    _require_suitable(study, lambda_range is not None)
    problems: dict[str, str] = {}
    flat = [
        label
        for label, row in zip(study.class_labels, study.counts, strict=True)
        if np.count_nonzero(row) == 1
    ]
    separated = study.class_sizes if is_separated(study.counts) else None
    score = partial(
        Score, ordering, chance=chance(3), estimator="normal", separated=separated, own_problems=problems
    )
    if len(study.distinct) == 1:
        return score(chance(3), np.zeros(len(values)))
    if flat:
        problems["no spread"] = (
            f"{study.marker_name!r} does not vary within class {listing(flat)}, so a normal distribution "
            "does not describe it. Prefer method='mann-whitney'."
        )
    if lambda_range is None:
        estimate, influence, _ = _volume(values, study)
        return score(estimate, influence)
    low, high = lambda_range
    if flat and low < high:
        raise InputError(f"Box-Cox cannot estimate λ: {problems['no spread']}")
    logs = np.log(values)
    logs -= np.average(logs, weights=study.relative_weights)
    power = float(low) if low == high else _best_power(logs, study, low, high)
    transformed, first, second = boxcox.derivatives(logs, power)
    estimate, influence, by_value = _volume(transformed, study)
    if low < power < high:
        influence += (by_value @ first) * _power_influence(logs, transformed, first, second, study)
    elif low < high:
        problems["λ at its limit"] = (
            f"The Box-Cox λ stopped at {power:g}, the end of its range, and the SE treats it as fixed. "
            "Widen lambda_range, or use method='mann-whitney'."
        )
    return score(estimate, influence, boxcox_lambda=power)


def _require_suitable(study: Study, transformed: bool) -> None:
    name = study.marker_name
    if study.n_classes != 3 or study.grades:
        cause = f"{name!r} has grades" if study.grades else f"there are {study.n_classes} classes"
        raise InputError(
            f"method='normal' needs three classes and a marker of numbers, but {cause}. "
            "Use method='mann-whitney', or clusroc.fit."
        )
    require_finite(study.marker, study.index, f"For method='normal' the marker must be finite, but {name!r}")
    if transformed:
        require_positive(study.marker, study.index, name, f"{name} + 1")


def _class_means(values: Array, study: Study) -> Array:
    return np.bincount(study.classes, values * study.relative_weights) / study.class_totals


def _centred(values: Array, study: Study) -> Array:
    return values - _class_means(values, study)[study.classes]


def _volume(values: Array, study: Study) -> tuple[float, Array, Array]:
    """The VUS, each subject's influence, and its derivative by each subject's value."""
    classes, spread = study.classes, np.ptp(values)
    values = (values - np.median(values)) / spread
    # Means are taken from a member of each class, so that a class of equal values has no rounding noise.
    anchors = np.array([values[np.argmax(classes == code)] for code in range(3)])
    shifted = values - anchors[classes]
    means, residuals = anchors + _class_means(shifted, study), _centred(shifted, study)
    variances = np.maximum(_class_means(residuals**2, study), _LEAST_VARIANCE)
    by_mean, by_variance = (
        (slope / study.class_totals)[classes] * study.relative_weights
        for slope in ordering_gradient(means, variances)
    )
    influence = by_mean * residuals + by_variance * _centred(residuals**2, study)
    by_value = (by_mean + 2 * by_variance * residuals) / spread
    return float(ordering_probability(means, variances)), influence, by_value


def _best_power(logs: Array, study: Study, low: float, high: float) -> float:
    """By maximum likelihood, with a mean and a variance per class. Centred logs need no Jacobian."""
    from scipy.optimize import minimize_scalar

    def deviance(power: float) -> float:
        with np.errstate(all="ignore"):
            residuals = _centred(boxcox.transform(logs, power), study)
            value = study.class_totals @ np.log(_class_means(residuals**2, study))
        return float(value) if np.isfinite(value) else np.inf

    grid = boxcox.search_grid((low, high))
    best = int(np.argmin([deviance(power) for power in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    refined = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-9})
    # The search never reaches an end of the range, but stops just short of it.
    at_end = min(refined.x - low, high - refined.x) < 1e-6
    return float(grid[best] if at_end or not np.isfinite(refined.fun) else refined.x)


def _power_influence(logs: Array, value: Array, first: Array, second: Array, study: Study) -> Array:
    """How each subject moves λ: its profile score over the profile information."""
    value, first, second = (_centred(part, study) for part in (value, first, second))
    variance = _class_means(value**2, study)
    slope = _class_means(value * first, study) / variance
    information = study.class_totals @ (
        _class_means(first**2 + value * second, study) / variance - 2 * slope**2
    )
    scores = logs + value * (slope[study.classes] * value - first) / variance[study.classes]
    return study.relative_weights * _centred(scores, study) / information
