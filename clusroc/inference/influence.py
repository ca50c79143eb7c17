"""The covariance that follows from the subjects' influence: DeLong's, or Obuchowski's with clusters.

A *unit* is what was sampled independently: a cluster, or without clusters a subject.
"""

import numpy as np

from clusroc.accuracy.operating import above_cuts
from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.errors import Notes
from clusroc.inference.intervals import critical_value
from clusroc.messages import Option
from clusroc.variables.labels import effective_count

# The correction for a small sample takes the degrees of freedom no lower than this.
_LEAST_LOWERED_DF = 4
# A 95% interval that should be this much wider covers about 91%.
_WIDENING_THAT_MATTERS = 1.15


def covariance(study: Study, influences: Array) -> Array:
    """The covariance (m, m) of m estimates, from their subjects' influences (m, subjects).

    Let u_ki be the sum of the influences of class i in unit k, where c_i of the c units hold class i. Then

        var = Σ_i c_i/(c_i − 1) Σ_k u_ki²  +  c/(c − 1) Σ_k Σ_{i≠i'} u_ki u_ki'

    (Obuchowski 1997), which without clusters is the variance of DeLong et al. (1988). It is NaN if a class
    has only one unit.
    """
    n_estimates = len(influences)
    units = study.units_per_class
    if units.min() < 2:
        return np.full((n_estimates, n_estimates), np.nan)
    class_factors = units / (units - 1)
    if study.clusters is None:
        return (influences * class_factors[study.classes]) @ influences.T
    class_sums = np.array([_by_class_and_unit(study, influence) for influence in influences])
    cluster_sums = class_sums.sum(axis=1)
    cluster_factor = study.n_units / (study.n_units - 1)
    # Arranged as two sums of squares, so that rounding cannot make a variance negative.
    over_clusters = cluster_factor * cluster_sums @ cluster_sums.T
    over_classes = np.einsum("i,aik,bik->ab", class_factors - cluster_factor, class_sums, class_sums)
    return over_clusters + over_classes


def standard_error(study: Study, influence: Array, scale: float) -> float:
    """Of one estimate, whose size is ``scale``. An SE that is mere rounding beside that is zero."""
    se = float(np.sqrt(covariance(study, influence[None])[0, 0]))
    return 0.0 if se < 1e-13 * scale else se


def leverage_factors(study: Study) -> Array:
    """For each subject, (1 − 1/c_i)/(1 − h): it turns influences into jackknife deletions, to first order.

    A unit that holds the share h of class i pulls the estimate towards itself, which shrinks its
    influence by 1 − h. `covariance` allows only for c_i units of equal size, whose factor here is 1.
    """
    if study.why_no_se():
        return np.ones(study.n_rows)
    equal_leverage = 1 / study.units_per_class[study.classes]
    if study.clusters is None:
        leverage = study.relative_weights / study.class_totals[study.classes]
    else:
        leverage = _shares_of_class(study)[study.classes, study.clusters]
    return (1 - equal_leverage) / (1 - leverage)


def effective_class_units(study: Study) -> Array:
    """For each class, the number of equal units that it is worth: Kish's (Σw)²/Σw² over the units."""
    return np.array([effective_count(shares) for shares in _shares_of_class(study)])


def counted_df(study: Study, mixtures: Array, small_sample: bool) -> Array:
    """Degrees of freedom for estimates that rest on the classes in the proportions ``mixtures`` (..., K).

    If the units hold the shares w of such a mixture, df = 1/Σw² − 1. With ``small_sample`` it is lowered to
    (Σw²)²/Σw⁴ − 1, which is Satterthwaite's rule if the members of a cluster are alike.
    """
    shape = mixtures.shape[:-1]
    if study.clusters is None and (study.weights is None or not small_sample):
        return np.full(shape, np.inf)
    class_shares = _shares_of_class(study)
    dfs = [_df(mixture @ class_shares, small_sample) for mixture in mixtures.reshape(-1, study.n_classes)]
    return np.reshape(dfs, shape)


def _df(unit_shares: Array, small_sample: bool) -> float:
    """1/Σw² − 1 for the units' shares w, and at least 1.

    ``small_sample`` lowers that to Satterthwaite's (Σw²)²/Σw⁴ − 1, but not below `_LEAST_LOWERED_DF`.
    """
    df = max(effective_count(unit_shares) - 1, 1)
    if not small_sample:
        return df
    satterthwaite = effective_count(unit_shares**2) - 1
    return min(df, max(satterthwaite, _LEAST_LOWERED_DF))


def operating_df(study: Study, prevalence: Array, small_sample: bool) -> Array:
    """`counted_df` for each of `operating_measures`. One that uses both sides of a cut takes the fewer."""
    above = above_cuts(study.n_classes)
    mixtures = np.vstack([np.eye(study.n_classes), above, 1 - above]) * prevalence
    dfs = counted_df(study, mixtures, small_sample)
    of_class, of_cases, of_controls = np.split(dfs, [study.n_classes, -len(above)])
    of_both = np.minimum(of_cases, of_controls)
    by_cut = np.column_stack([of_cases, of_controls, of_both, of_both, of_both, of_both])
    return np.append(of_class, by_cut)


def small_sample_widening(study: Study) -> float:
    """How many times as wide ``small_sample`` makes a 95% interval, if a cluster's members are alike.

    It depends on the clusters' sizes alone: an SE that came out small by chance cannot hide the problem.
    """
    shares = _shares_of_class(study)
    corrected = shares * (1 - 1 / study.units_per_class[:, None]) / (1 - shares)  # by `leverage_factors`
    se_ratio = np.linalg.norm(corrected) / np.linalg.norm(shares)
    unit_shares = shares.mean(axis=0)
    plain_quantile = critical_value(0.95, _df(unit_shares, small_sample=False))
    corrected_quantile = critical_value(0.95, _df(unit_shares, small_sample=True))
    return float(se_ratio * corrected_quantile / plain_quantile)


def warn_of_large_clusters(study: Study, small_sample: bool, notes: Notes) -> None:
    """Where a few large clusters make the interval without ``small_sample`` too narrow."""
    if small_sample or study.clusters is None or study.why_no_se():
        return
    if small_sample_widening(study) > _WIDENING_THAT_MATTERS:
        notes.warn(
            "A few large clusters hold much of the study, so the intervals are likely to be too narrow and "
            "the p-values too small. Pass ",
            Option("small_sample", True),
            ".",
        )


def warn_of_weak_se(study: Study, small_sample: bool, notes: Notes) -> None:
    """Where the units are too few, or too unequal, for the SE of a count."""
    reason = study.why_no_se() or study.why_rough_se()
    if reason:
        notes.warn(reason)
    warn_of_large_clusters(study, small_sample, notes)


def _shares_of_class(study: Study) -> Array:
    """Each unit's share (classes, units) of the weight of each class."""
    return _by_class_and_unit(study, study.relative_weights) / study.class_totals[:, None]


def _by_class_and_unit(study: Study, values: Array) -> Array:
    """The sums (classes, units) of a value per subject."""
    return tally(study.classes, study.units, (study.n_classes, study.n_units), values)
