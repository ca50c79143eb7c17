"""The checks of each class's whole distribution: claimed against counted, its shape, and ties."""

from functools import cache, partial

import numpy as np
from scipy import special

from clusroc.aliases import Array
from clusroc.analysis.checking.claims import N_MOMENTS, Claims, moments
from clusroc.analysis.checking.finding import Finding
from clusroc.data.study import Study
from clusroc.inference.intervals import wald_test
from clusroc.inference.refits import refit
from clusroc.inference.resampling import deletion_groups
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Message, Option
from clusroc.wording import label_text

_COUNTED_LEVEL, _SHAPE_LEVEL, _TIES_LEVEL = 0.02, 0.01, 0.01
# Enough for a t test, and few enough to run with every fit.
_MOST_DELETIONS = 40
# Rounding alone puts up to this share of a study on one value without harm.
_HARMLESS_TIE = 0.04


def distribution_findings(claims: Claims) -> list[Finding]:
    gap, evidence = max(_largest_gap(claims, i) for i in range(claims.estimator.study.n_classes))
    return [
        Finding("claimed against counted", gap, evidence, _COUNTED_LEVEL, partial(_test_moments, claims)),
        Finding("shape", gap, evidence, _SHAPE_LEVEL, partial(_test_shape, claims)),
    ]


def _largest_gap(claims: Claims, position: int) -> tuple[float, str]:
    """The most that thresholds anywhere could put between this class's claimed and counted fraction."""
    study, (claimed, counted, rows) = claims.estimator.study, claims.counted(position)
    over, under = int(np.argmax(counted - claimed)), int(np.argmin(counted - claimed))
    places = {place: (claimed[place], counted[place]) for place in (over, under)}
    side = "below" if claims.estimator.model.settings.sign > 0 else "above"
    is_plain = not study.design.variables and not claims.estimator.model.scale.ties.size
    values = {place: f"{study.marker[rows[place]]:.4g}" for place in places}
    if 0 < position < study.n_classes - 1 and over != under:
        claim, count = np.subtract(places[max(places)], places[min(places)])
        where = "between " + (
            " and ".join(sorted(values.values(), key=float)) if is_plain else "two thresholds"
        )
    else:
        place = max(places, key=lambda place: np.ptp(places[place]))
        (claim, count), where = places[place], f"{side} {values[place] if is_plain else 'a threshold'}"
    where += " for their covariates" * bool(study.design.variables)
    name = label_text(study.class_labels[position])
    return abs(claim - count), f"it claims that {claim:.0%} of {name!r} lie {where}, but {abs(count):.0%} do"


def _test_moments(claims: Claims) -> tuple[float, Message]:
    """Each class's four moments, their mean and the last class's less the first's, by the jackknife."""
    estimator, study = claims.estimator, claims.estimator.study
    groups = deletion_groups(study.n_units, _MOST_DELETIONS)
    n_groups, of_rows = (
        int(groups.max()) + 1,
        groups[claims.rows if study.clusters is None else study.clusters[claims.rows]],
    )
    members = (claims.classes == np.arange(study.n_classes)[:, None]) * claims.weights

    def statistics(values: Array, kept: Array | bool) -> Array:
        by_class = (members * kept) @ values / np.sum(members * kept, axis=1, keepdims=True)
        return np.vstack([by_class, by_class.mean(axis=0), by_class[-1] - by_class[0]]).ravel()

    values = claims.moments_under(estimator.model.params)
    options = estimator.options("jackknife", n_jobs=1, progress=False)
    if claims.is_whole:
        refits = (
            estimator.refits(options)
            if n_groups == study.n_units
            else refit(estimator.model, groups, options)
        )
        without = (claims.moments_under(params) for params in refits.params)
    else:  # the parameters hardly depend on the rows that are checked
        without = (values for _ in range(n_groups))
    with np.errstate(invalid="ignore"):
        replicates = np.array([statistics(own, of_rows != group) for group, own in enumerate(without)])
    uncertainty = Uncertainty.by_resampling(replicates[..., None], "jackknife")
    df = np.minimum(uncertainty.df, np.sqrt(uncertainty.df * max(study.effective_clusters - 1, 1)))
    estimates = statistics(values, True)
    p_values = wald_test(estimates, uncertainty.se[:, 0], df)[1]
    if np.isnan(p_values).all():
        return np.nan, Message("There are too few clusters to test this.")
    # Of the moments that fail, the largest tells the cause.
    failing = p_values * len(p_values) < _COUNTED_LEVEL
    row, moment = divmod(int(np.argmax(np.abs(estimates) * failing)), N_MOMENTS)
    p_value = float(min(np.nanmin(p_values) * len(p_values), 1))
    if (
        estimator.model.has_cluster_effect
        and moment < 2
        and row != study.n_classes
        and _test_shape(claims)[0] > 1e-4
    ):
        causes = (
            "The class goes with the cluster's own level.",
            "The clusters differ more in some classes than in others.",
        )
        return p_value, Message(causes[moment])
    return p_value, _test_shape(claims)[1]


@cache
def _null_covariance() -> Array:
    """Of the moments of normal values whose mean and SD were estimated."""
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    explained = (
        moments(special.ndtr(z)).T
        @ (np.column_stack([z, (z**2 - 1) / np.sqrt(2)]) * weights[:, None])
        / weights.sum()
    )
    return np.eye(N_MOMENTS) - explained @ explained.T


def _test_shape(claims: Claims) -> tuple[float, Message]:
    """Whether the residuals are normal: the odd moments test the skew, and the even ones the tails."""
    means = claims.weights @ moments(special.ndtr(claims.residuals)) / len(claims.rows)
    pairs = claims.pair_sum(claims.weights) / (claims.weights @ claims.weights)
    p_values = []
    for own, power in (([0, 2], 3), ([1, 3], 4)):
        size = claims.n_effective / (1 + pairs * claims.correlation**power)
        statistic = size * means[own] @ np.linalg.solve(_null_covariance()[np.ix_(own, own)], means[own])
        p_values.append(float(special.chdtrc(2, statistic)))
    model, study = claims.estimator.model, claims.estimator.study
    if model.estimates_scale:
        cause = Message("No one scale makes every class normal, as when a class is a mixture of groups.")
    elif p_values[0] <= p_values[1]:
        can_transform = not model.is_boxcox and study.marker.min() > 0
        cause = Message(
            "The marker is skewed",
            Message(", which ", Option("boxcox", True), " may mend") if can_transform else "",
            ".",
        )
    elif means[1] < 0:
        cause = Message("The marker has heavy tails, or outliers.")
    else:
        cause = Message("A class seems to be a mixture of groups.")
    return min(2 * min(p_values), 1), cause


def tie_finding(study: Study) -> Finding:
    """For a model that takes the marker as continuous. It needs no fit."""
    ordered = np.sort(study.marker)
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    sizes = np.diff(starts, append=len(ordered))
    value, size = ordered[starts[sizes.argmax()]], int(sizes.max())
    shares = np.bincount(study.classes[study.marker == value], minlength=study.n_classes) / study.class_sizes
    name, at_end = label_text(study.class_labels[shares.argmax()]), value in ordered[[0, -1]]
    evidence = (
        f"it claims that no two values are equal, but {shares.max():.0%} of {name!r} have the value {value:g}"
    )
    cause = Message(f"The marker has only {len(sizes):,} values.")
    if at_end and len(sizes) > 10:
        cause = Message("That looks like a detection limit or the end of a scale.")
    p_value = float(
        min(special.bdtrc(size - 1, len(ordered), _HARMLESS_TIE) * min(len(sizes), 1 / _HARMLESS_TIE), 1)
    )
    # A threshold at a rounded value has half of its subjects on the wrong side.
    return Finding(
        "ties", float(shares.max()) / (1 if at_end else 2), evidence, _TIES_LEVEL, lambda: (p_value, cause)
    )
