"""The checks of each class's whole distribution: claimed against counted, its shape, and ties.

The first two are Neyman's smooth tests. If the model is right, a subject's share u is uniform, and the
Legendre polynomials P_j(2u − 1) have a mean of 0. The first four, here called *components*, respond to a
wrong mean, SD, skewness and tail weight.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import special

from clusroc.aliases import Array
from clusroc.analysis.checking.deletions import Deletions, jackknife_se_and_df
from clusroc.analysis.checking.finding import Assumption, ClaimGap, Diagnosis, Finding, bonferroni
from clusroc.analysis.checking.residuals import QuantileResiduals
from clusroc.data.study import Study
from clusroc.inference.intervals import wald_test
from clusroc.limits import batch_slices
from clusroc.messages import Message, Option
from clusroc.variables.labels import effective_count
from clusroc.wording import label_text

_COUNTED_LEVEL = 0.02
_SHAPE_LEVEL = 0.01
_TIES_LEVEL = 0.01
# Below this p-value, the shape is a likelier cause of a misfit than the clusters are.
CLEARLY_NOT_NORMAL = 1e-4
# Rounding alone puts up to this share of a study on one value without harm.
_HARMLESS_TIE = 0.04
_FEW_VALUES = 10
_SCORES_AT_ONCE = 2**15

_N_COMPONENTS = 4
_MEAN, _SD, _SKEWNESS, _TAILS = range(_N_COMPONENTS)


def distribution_findings(
    residuals: QuantileResiduals, groups: Array, deletions: Callable[[], Deletions]
) -> tuple[Finding, Finding]:
    """Claimed against counted, and shape. ``deletions`` are those of the ``groups`` of units."""
    gap = max(_largest_gap(residuals, number) for number in range(residuals.study.n_classes))
    test_counts = partial(_test_against_counts, residuals, groups, deletions)
    test_shape = partial(_test_shape, residuals)
    return (
        Finding("claimed against counted", Assumption.DISTRIBUTION, gap, _COUNTED_LEVEL, test_counts),
        Finding("shape", Assumption.DISTRIBUTION, gap, _SHAPE_LEVEL, test_shape),
    )


def _largest_gap(residuals: QuantileResiduals, class_number: int) -> ClaimGap:
    """The most that any thresholds could put between a class's claimed and counted share.

    For the first and the last class that is Kolmogorov's distance. A middle class lies between two
    thresholds, so its distance is Kuiper's: the largest excess plus the largest shortfall.
    """
    study = residuals.study
    curve = residuals.counted_curve(class_number)
    excess = curve.counted - curve.claimed
    first, last = sorted([int(excess.argmax()), int(excess.argmin())])
    has_covariates = bool(study.design.variables)
    can_name_values = not has_covariates and not residuals.has_ties

    if 0 < class_number < study.n_classes - 1 and first != last:
        claimed = curve.claimed[last] - curve.claimed[first]
        counted = curve.counted[last] - curve.counted[first]
        low, high = sorted(study.marker[curve.rows[[first, last]]])
        where = f"between {low:.4g} and {high:.4g}" if can_name_values else "between two thresholds"
    else:
        corner = int(np.abs(excess).argmax())
        claimed = curve.claimed[corner]
        counted = curve.counted[corner]
        threshold = f"{study.marker[curve.rows[corner]]:.4g}" if can_name_values else "a threshold"
        where = f"{residuals.lower_side} {threshold}"
    if has_covariates:
        where += " for their covariates"
    label = label_text(study.class_labels[class_number])
    evidence = f"it claims that {claimed:.0%} of {label!r} lie {where}, but {counted:z.0%} do"
    return ClaimGap(abs(claimed - counted), evidence)


def _components(shares: Array) -> Array:
    """√(2j + 1) P_j(2u − 1) for j = 1 to 4, on a new first axis. For a uniform u each has variance 1."""
    x = 2 * shares - 1
    square = x * x
    return np.stack(
        [
            np.sqrt(3) * x,
            np.sqrt(5) * (1.5 * square - 0.5),
            np.sqrt(7) * (2.5 * square - 1.5) * x,
            3 * ((4.375 * square - 3.75) * square + 0.375),
        ]
    )


def _subject_components(residuals: QuantileResiduals, params: Array) -> Array:
    """(4, B, n) under parameters (B, D). A tie gets the mean over its range, so no draw sways a test."""
    low, high = residuals.score_ranges(params)
    ends = special.ndtr(high)
    if not residuals.has_ties:
        return _components(ends)
    begins = special.ndtr(low)
    # Gauss-Legendre quadrature with three nodes is exact for these polynomials.
    nodes, node_weights = legendre.leggauss(3)
    at_nodes = [_components(begins + (ends - begins) * (node + 1) / 2) for node in nodes]
    return np.average(at_nodes, axis=0, weights=node_weights)


def _mean_components(residuals: QuantileResiduals, components: Array, is_kept: Array) -> Array:
    """The tested means (B, K + 2, 4) of components (4, B, n), over the rows in masks (B, n).

    After those of the K classes come their average, and the last class's less the first's.
    """
    is_member = residuals.classes[:, None] == np.arange(residuals.study.n_classes)
    class_weights = is_member * residuals.weights[:, None]
    with np.errstate(invalid="ignore"):  # a deletion may take a whole class
        by_class = (components * is_kept) @ class_weights / (is_kept @ class_weights)
    average = by_class.mean(axis=-1, keepdims=True)
    last_less_first = by_class[..., -1:] - by_class[..., :1]
    return np.concatenate([by_class, average, last_less_first], axis=-1).transpose(1, 2, 0)


def _test_against_counts(
    residuals: QuantileResiduals, groups: Array, deletions: Callable[[], Deletions]
) -> Diagnosis:
    """Jackknife t tests that each of `_mean_components` is 0, with Bonferroni's correction."""
    study = residuals.study
    n_rows = len(residuals.rows)
    fitted = _subject_components(residuals, residuals.model.params)
    estimates = _mean_components(residuals, fitted, np.ones((1, n_rows)))[0]

    n_groups = int(groups.max()) + 1
    is_kept = groups[study.units[residuals.rows]] != np.arange(n_groups)[:, None]
    replicates = np.empty((n_groups, *estimates.shape))
    for batch in batch_slices(n_groups, max(_SCORES_AT_ONCE // n_rows, 1)):
        if residuals.is_whole_study:
            components = _subject_components(residuals, deletions().params[batch, 0])
        else:  # the parameters hardly depend on the rows that are checked
            components = fitted
        replicates[batch] = _mean_components(residuals, components, is_kept[batch])

    se, df = jackknife_se_and_df(replicates.reshape(n_groups, -1), study)
    p_values = wald_test(estimates.ravel(), se, df)[1].reshape(estimates.shape)
    if np.isnan(p_values).all():
        return Diagnosis(np.nan, Message("There are too few clusters to test this."))
    is_significant = p_values * p_values.size < _COUNTED_LEVEL
    cause = _likely_cause(residuals, np.where(is_significant, estimates, 0))
    return Diagnosis(bonferroni(np.nanmin(p_values), p_values.size), cause)


def _likely_cause(residuals: QuantileResiduals, significant_means: Array) -> Message:
    """From the largest mean component (K + 2, 4). One class's wrong mean or SD points to the clusters."""
    row, component = np.unravel_index(np.abs(significant_means).argmax(), significant_means.shape)
    is_common_to_classes = row == residuals.study.n_classes
    shape = _test_shape(residuals)
    if residuals.model.has_cluster_effect and not is_common_to_classes and shape.p_value > CLEARLY_NOT_NORMAL:
        if component == _MEAN:
            return Message("The class goes with the cluster's own level.")
        if component == _SD:
            return Message("The clusters differ more in some classes than in others.")
    return shape.cause


@cache
def _null_covariance() -> Array:
    """Of the components of normal values whose mean and SD were estimated: I − CC'.

    C holds their covariances with the standardised scores for the mean and the SD, z and (z² − 1)/√2.
    """
    z, node_weights = hermite_e.hermegauss(120)
    parameter_scores = np.column_stack([z, (z**2 - 1) / np.sqrt(2)])
    covariances = (_components(special.ndtr(z)) * node_weights) @ parameter_scores / node_weights.sum()
    return np.eye(_N_COMPONENTS) - covariances @ covariances.T


def _test_shape(residuals: QuantileResiduals) -> Diagnosis:
    """Whether the residuals are normal: n m'V⁻¹m is χ²(2), for the odd and for the even mean components.

    n is divided by the design effect 1 + (cluster size − 1)ρ^j. For normal values with the correlation ρ,
    that of their skewness terms is ρ³, and that of their kurtosis terms ρ⁴.
    """
    weights = residuals.weights
    means = _components(special.ndtr(residuals.standardised)) @ weights / len(weights)
    others_in_cluster = residuals.pair_sum(weights) / (weights @ weights)
    correlation = 0.0
    if not residuals.model.has_cluster_effect:
        correlation = residuals.intraclass_correlation(residuals.standardised, np.ones(len(weights), bool))

    def p_value_of(components: list[int], power: int) -> float:
        size = effective_count(weights) / (1 + others_in_cluster * correlation**power)
        covariance = _null_covariance()[np.ix_(components, components)]
        statistic = size * means[components] @ np.linalg.solve(covariance, means[components])
        return float(special.chdtrc(2, statistic))

    skewness_p_value = p_value_of([_MEAN, _SKEWNESS], 3)
    tails_p_value = p_value_of([_SD, _TAILS], 4)
    if residuals.model.estimates_scale:
        cause = Message("No one scale makes every class normal, as when a class is a mixture of groups.")
    elif skewness_p_value <= tails_p_value:
        can_transform = not residuals.model.is_boxcox and residuals.study.marker.min() > 0
        remedy = Message(", which ", Option("boxcox", True), " may mend") if can_transform else ""
        cause = Message("The marker is skewed", remedy, ".")
    elif means[_SD] < 0:
        cause = Message("The marker has heavy tails, or outliers.")
    else:
        cause = Message("A class seems to be a mixture of groups.")
    return Diagnosis(bonferroni(min(skewness_p_value, tails_p_value), 2), cause)


def tie_finding(study: Study) -> Finding:
    """A binomial test that no value holds more than a harmless share of the rows. It needs no fit."""
    values, counts = np.unique(study.marker, return_counts=True)
    commonest = int(counts.argmax())
    is_at_end = commonest in (0, len(values) - 1)
    tied_classes = study.classes[study.marker == values[commonest]]
    shares = np.bincount(tied_classes, minlength=study.n_classes) / study.class_sizes
    label = label_text(study.class_labels[shares.argmax()])
    evidence = (
        f"it claims that no two values are equal, but {shares.max():.0%} of {label!r} have the value "
        f"{values[commonest]:g}"
    )
    # A threshold at a rounded value has half of its subjects on the wrong side.
    gap = ClaimGap(float(shares.max() if is_at_end else shares.max() / 2), evidence)

    if is_at_end and len(values) > _FEW_VALUES:
        cause = Message("That looks like a detection limit or the end of a scale.")
    else:
        cause = Message(f"The marker has only {len(values):,} values.")
    upper_tail = special.bdtrc(int(counts[commonest]) - 1, study.n_rows, _HARMLESS_TIE)
    n_candidates = min(len(values), 1 / _HARMLESS_TIE)
    diagnosis = Diagnosis(bonferroni(upper_tail, n_candidates), cause)
    return Finding("ties", Assumption.NO_TIES, gap, _TIES_LEVEL, lambda: diagnosis)
