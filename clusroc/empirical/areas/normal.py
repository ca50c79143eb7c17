"""The VUS of three normal distributions, with each subject's influence for a sandwich SE."""

from dataclasses import replace

import numpy as np

from clusroc.accuracy.counting import is_separated
from clusroc.accuracy.volume import chance, ordering_gradient, ordering_probability
from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.areas.score import Score
from clusroc.empirical.ordering import Ordering
from clusroc.errors import InputError
from clusroc.models import boxcox
from clusroc.variables.checks import require_finite, require_positive
from clusroc.wording import listing

# Of the marker's range squared. Equal tiny variances make point masses share the credit for a tie.
_LEAST_VARIANCE = 1e-60


def normal_score(ordering: Ordering, lambda_range: boxcox.PowerRange) -> Score:
    """P(Y1 < Y2 < Y3) for normals with each class's mean and ML variance.

    Unless ``lambda_range`` is None, the marker first gets the transform of Box and Cox (1964).
    """
    study = ordering.study
    if ordering.sign < 0:  # Box-Cox needs the marker as it was, so reverse the classes instead
        study = replace(study, marker=-study.marker).in_order(list(range(study.n_classes))[::-1])
    _require_suitable(study, transformed=lambda_range is not None)
    useless = Score(
        ordering,
        estimate=chance(3),
        influence=np.zeros(study.n_rows),
        chance=chance(3),
        estimator="normal",
        separated_sizes=study.class_sizes if is_separated(study.counts) else None,
    )
    if len(study.distinct) == 1:
        return useless
    problems = _constant_classes(study)
    if lambda_range is None:
        estimate, influence, _ = _volume(study.marker, study)
        return replace(useless, estimate=estimate, influence=influence, estimator_problems=problems)

    low, high = lambda_range
    if problems and low < high:
        raise InputError(f"Box-Cox cannot estimate λ: {problems['no spread']}")
    logs = np.log(study.marker)
    logs -= np.average(logs, weights=study.relative_weights)
    power = float(low) if low == high else _best_power(logs, study, low, high)
    transformed, by_power, by_power_twice = boxcox.derivatives(logs, power)
    estimate, influence, volume_by_value = _volume(transformed, study)
    if low < power < high:
        volume_by_power = volume_by_value @ by_power
        influence += volume_by_power * _power_influence(logs, transformed, by_power, by_power_twice, study)
    elif low < high:
        problems["λ at its limit"] = (
            f"The Box-Cox λ stopped at {power:g}, the end of its range, and the SE treats it as fixed. "
            "Widen lambda_range, or use method='mann-whitney'."
        )
    return replace(
        useless, estimate=estimate, influence=influence, estimator_problems=problems, boxcox_lambda=power
    )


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


def _constant_classes(study: Study) -> dict[str, str]:
    """A warning, under its status, if the marker has one value throughout a class."""
    n_values = np.count_nonzero(study.counts, axis=1)
    labels = [study.class_labels[code] for code in np.flatnonzero(n_values == 1)]
    if not labels:
        return {}
    return {
        "no spread": f"{study.marker_name!r} does not vary within class {listing(labels)}, so a normal "
        "distribution does not describe it. Prefer method='mann-whitney'."
    }


def _class_means(values: Array, study: Study) -> Array:
    return np.bincount(study.classes, values * study.relative_weights) / study.class_totals


def _centred(values: Array, study: Study) -> Array:
    return values - _class_means(values, study)[study.classes]


def _volume(values: Array, study: Study) -> tuple[float, Array, Array]:
    """The VUS, each subject's influence, and the derivative of the VUS by each subject's value.

    By the delta method, a subject with the residual r in a class of n has the influence
    (r ∂VUS/∂μ + (r² − σ²) ∂VUS/∂σ²)/n.
    """
    classes = study.classes
    span = np.ptp(values)
    values = (values - np.median(values)) / span
    # Means are taken from a member of each class, so that a class of equal values has no rounding noise.
    anchors = np.array([values[classes == code].min() for code in range(3)])
    shifted = values - anchors[classes]
    means = anchors + _class_means(shifted, study)
    residuals = _centred(shifted, study)
    variances = np.maximum(_class_means(residuals**2, study), _LEAST_VARIANCE)

    by_mean, by_variance = ordering_gradient(means, variances)
    shares = study.relative_weights / study.class_totals[classes]
    through_mean = shares * by_mean[classes]
    through_variance = shares * by_variance[classes]
    influence = through_mean * residuals + through_variance * _centred(residuals**2, study)
    by_value = (through_mean + 2 * through_variance * residuals) / span
    return float(ordering_probability(means, variances)), influence, by_value


def _best_power(logs: Array, study: Study, low: float, high: float) -> float:
    """The ML estimate of λ, which minimises Σ n_i log σ_i²(λ). Centred logs make the Jacobian 1."""
    from scipy.optimize import minimize_scalar

    def deviance(power: float) -> float:
        with np.errstate(all="ignore"):
            residuals = _centred(boxcox.transform(logs, power), study)
            value = study.class_totals @ np.log(_class_means(residuals**2, study))
        return float(value) if np.isfinite(value) else np.inf

    grid = boxcox.search_grid((low, high))
    best = int(np.argmin([deviance(power) for power in grid]))
    neighbours = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    refined = minimize_scalar(deviance, bounds=neighbours, method="bounded", options={"xatol": 1e-9})
    # The search never reaches an end of the range, but stops just short of it.
    at_end = min(refined.x - low, high - refined.x) < 1e-6
    if at_end or not np.isfinite(refined.fun):
        return float(grid[best])
    return float(refined.x)


def _power_influence(logs: Array, transformed: Array, first: Array, second: Array, study: Study) -> Array:
    """Each subject's influence on λ: their part of the profile score, over the profile information.

    ``first`` and ``second`` are the derivatives of the transformed values by λ.
    """
    residuals = _centred(transformed, study)
    first = _centred(first, study)
    second = _centred(second, study)
    variances = _class_means(residuals**2, study)
    log_sd_slopes = _class_means(residuals * first, study) / variances
    log_sd_curvatures = _class_means(first**2 + residuals * second, study) / variances - 2 * log_sd_slopes**2
    information = study.class_totals @ log_sd_curvatures
    scores = logs + residuals * (log_sd_slopes[study.classes] * residuals - first) / variances[study.classes]
    return study.relative_weights * _centred(scores, study) / information
