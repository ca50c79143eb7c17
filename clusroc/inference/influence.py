"""The covariance that follows from the subjects' influence: DeLong's, or Obuchowski's with clusters."""

import numpy as np

from clusroc.aliases import Array
from clusroc.data.study import Study, tally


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


def standard_error(study: Study, influence: Array, scale: float) -> float:
    """``scale`` is the size of the estimate. An SE that is mere rounding beside it is zero."""
    se = float(np.sqrt(covariance(study, influence[None])[0, 0]))
    return 0.0 if se < 1e-13 * scale else se
