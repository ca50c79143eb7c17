"""The covariance that follows from the subjects' influence: DeLong's, or Obuchowski's with clusters."""

import numpy as np

from clusroc.accuracy.operating import above_cuts
from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.variables.labels import effective_count

# The correction for a small sample takes the degrees of freedom no lower than this.
_LEAST_LOWERED_DF = 4


def covariance(study: Study, influences: Array) -> Array:
    """(m, m) from (m, subjects), each (φ − θ)/n of its class. NaN if a class has one unit."""
    units = study.units_per_class
    if units.min() < 2:
        return np.full((len(influences),) * 2, np.nan)
    own = units / (units - 1)
    if study.clusters is None:
        return (influences * own[study.classes]) @ influences.T
    sums = np.array([tally(study.classes, study.clusters, study.members.shape, row) for row in influences])
    shared, totals = study.n_units / (study.n_units - 1), sums.sum(axis=1)
    # Arranged as two sums of squares, so that rounding cannot make a variance negative.
    return shared * totals @ totals.T + np.einsum("i,aik,bik->ab", own - shared, sums, sums)


def leverage_factors(study: Study) -> Array:
    """What turns each subject's influence into its part of a jackknife deletion, to first order.

    A unit that holds the share h of a class pulls the estimate towards itself, which shrinks its own
    influence by 1 − h. `covariance` allows only for units of equal size, whose factor here is 1.
    """
    if study.why_no_se():
        return np.ones(study.n_rows)
    shares = study.relative_weights / study.class_totals[study.classes]
    if study.clusters is not None:
        shares = tally(study.classes, study.clusters, study.members.shape, shares)[
            study.classes, study.clusters
        ]
    return (1 - 1 / study.units_per_class)[study.classes] / (1 - shares)


def counted_df(study: Study, mixtures: Array, small_sample: bool) -> Array:
    """For estimates that rest on the classes in the proportions ``mixtures`` (..., classes).

    It is the effective number of units, less one. With ``small_sample`` the units count by their squared
    shares, as their variances do if the members of a cluster are alike (Satterthwaite's rule).
    """
    if study.clusters is None and (study.weights is None or not small_sample):
        return np.full(mixtures.shape[:-1], np.inf)
    totals = tally(study.classes, study.units, (study.n_classes, study.n_units), study.relative_weights)
    found = []
    for mixture in mixtures.reshape(-1, study.n_classes):
        shares = (mixture / study.class_totals) @ totals
        lowered = max(effective_count(shares**2) - 1, _LEAST_LOWERED_DF) if small_sample else np.inf
        found.append(min(max(effective_count(shares) - 1, 1), lowered))
    return np.reshape(found, mixtures.shape[:-1])


def operating_df(study: Study, prevalence: Array, small_sample: bool) -> Array:
    """`counted_df` for each of `operating_measures`. One that uses both sides of a cut takes the fewer."""
    above = above_cuts(study.n_classes)
    mixtures = np.vstack([np.eye(study.n_classes), above, 1 - above]) * prevalence
    each, ill, well = np.split(counted_df(study, mixtures, small_sample), [study.n_classes, -len(above)])
    return np.append(each, np.transpose([ill, well, *[np.minimum(ill, well)] * 4]))


def standard_error(study: Study, influence: Array, scale: float) -> float:
    """``scale`` is the size of the estimate. An SE that is mere rounding beside it is zero."""
    se = float(np.sqrt(covariance(study, influence[None])[0, 0]))
    return 0.0 if se < 1e-13 * scale else se
