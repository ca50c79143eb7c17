"""Each site's own HUM and rates, and how precise they are.

Both are means of a *score* for each subject: their placement within the site, or whether they were called
correctly. A *unit* is a cluster within a site, or without clusters a subject.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import placements
from clusroc.aliases import Array
from clusroc.data.study import Study, tally
from clusroc.empirical.strata.study import CalledStudy, Measure, Strata
from clusroc.errors import Notes
from clusroc.messages import Option

# A HUM this close to 0 or 1 is that number, and a squared error below its square is 0.
_ROUNDING = 1e-12


class SiteMeans(NamedTuple):
    """The weighted mean of some subjects' scores in each site, and its error.

    Unit j holds the share s_j of its site's weight, and adds the error e_j = Σ share × (score − mean) over
    its subjects. All but ``errors`` have an entry for each site.
    """

    means: Array
    errors: Array  # e_j
    squared_errors: Array  # Σe²
    n_units: Array  # Kish's effective number, m = 1/Σs²
    expected_squares: Array  # E[Σe²] for units of variance 1: Σs² − 2Σs³ + (Σs²)², or (m − 1)/m² if equal

    @property
    def unit_variance(self) -> float:
        """ξ, the variance of a unit's score within sites, pooled. NaN if no site has two units."""
        df = self.n_units**2 @ self.expected_squares
        return float(self.n_units**2 @ self.squared_errors / df) if df > 0 else np.nan

    @property
    def corrections(self) -> Array:
        """What makes Σe² an unbiased variance of the mean: m/(m − 1) for equal units, and NaN for one."""
        return _ratio(np.ones(len(self.means)), self.n_units * self.expected_squares)


@dataclass(frozen=True, eq=False)
class SiteDesign:
    """Subjects in units, in sites. ``units`` is None if each subject is their own."""

    called: CalledStudy
    sites: Strata
    units: Array | None

    @cached_property
    def class_sizes(self) -> Array:
        return self.sites.class_sizes(self.called.study)

    @cached_property
    def site_of_unit(self) -> Array:
        if self.units is None:
            return self.sites.codes
        site_of_unit = np.empty(self.units.max() + 1, dtype=int)
        site_of_unit[self.units] = self.sites.codes
        return site_of_unit

    def site_sums(self, of_units: Array) -> Array:
        return np.bincount(self.site_of_unit, of_units, minlength=len(self.sites))

    def unit_sums(self, of_subjects: Array) -> Array:
        return of_subjects if self.units is None else np.bincount(self.units, of_subjects)

    @cached_property
    def cell_totals(self) -> tuple[Array, Array]:
        """The sums of the weights, and of their squares, by site and cell (a class and a call)."""
        study = self.called.study
        shape = (len(self.sites), study.n_classes**2)
        weights = study.relative_weights
        cells = self.called.cells
        return tally(self.sites.codes, cells, shape, weights), tally(
            self.sites.codes, cells, shape, weights**2
        )

    @cached_property
    def unit_cells(self) -> Any:
        """The sums of the weights by cluster and cell, as a sparse matrix."""
        from scipy.sparse import csr_array

        study = self.called.study
        shape = (len(self.site_of_unit), study.n_classes**2)
        return csr_array((study.relative_weights, (self.units, self.called.cells)), shape)

    def means(self, weights: Array, weighted_scores: Array) -> SiteMeans:
        """Each site's weighted mean score ȳ, from each unit's sum of weights, and of weights times scores.

        A unit with the share w of its site and the mean score y has the error w(y − ȳ). If all y have the
        variance ξ, the squared errors add up to ξ × (Σw² − 2Σw³ + (Σw²)²) on average.
        """
        totals = self.site_sums(weights)
        divisors = np.where(totals > 0, totals, 1)
        means = self.site_sums(weighted_scores) / divisors
        unit_divisors = divisors[self.site_of_unit]
        shares = weights / unit_divisors
        errors = weighted_scores / unit_divisors - shares * means[self.site_of_unit]
        squared_shares = shares * shares
        squares = self.site_sums(squared_shares)
        expected = squares - 2 * self.site_sums(squared_shares * shares) + squares**2
        return SiteMeans(
            means=np.where(totals > 0, _snapped(means), np.nan),
            errors=errors,
            squared_errors=_above(self.site_sums(errors**2), _ROUNDING**2),
            n_units=np.nan_to_num(_ratio(np.ones(len(totals)), squares)),
            expected_squares=np.where(squares < 1 - 1e-6, expected, 0),
        )


def site_design(called: CalledStudy, sites: Strata, notes: Notes) -> SiteDesign:
    """With the study's clusters as the units, if they lie within the sites."""
    study = called.study
    if study.clusters is None:
        return SiteDesign(called, sites, None)
    units, pairs = pd.factorize(study.clusters * len(sites) + sites.codes)
    clusters = repr(str(study.cluster_column))
    if len(pairs) == len(sites):
        if study.n_units < len(sites):
            notes.warn(
                f"The sites lie within the clusters of {clusters}, but were taken as independent. If sites "
                "of one cluster are alike, the mean's interval is too narrow: name the clusters in ",
                Option("sites"),
                " instead.",
            )
        return SiteDesign(called, sites, None)
    if len(pairs) > study.n_units:
        notes.warn(
            f"Some labels of {clusters} occur at several sites. By site, they were taken as different "
            "clusters, as ids that restart at each site are."
        )
    return SiteDesign(called, sites, units)


class SiteHums(NamedTuple):
    """An entry for each site: NaN, or no units, where it lacks a class."""

    estimates: Array
    delong_variances: Array  # each from the site's own subjects; NaN where a class has one unit
    common_variances: Array  # from all sites; NaN if that cannot be told
    n_units: Array  # (classes, sites)


def site_hums(design: SiteDesign) -> SiteHums:
    """Each site's Mann-Whitney HUM, with two estimates of its variance.

    A site's own variance (DeLong et al. 1988, summed within clusters) is 0 at a HUM of 1, and follows the
    estimate. The common one does not: it is d·Σ_i ξ_i/m_ik, where ξ_i is the pooled variance of the
    placements of class i, and m_ik its units in site k. The pooled design effect d allows for clusters that
    hold several classes.
    """
    study = design.called.study
    is_complete = design.class_sizes.min(axis=1) > 0
    scores = _placements_within_sites(study, design.sites.codes, is_complete)
    in_complete_site = is_complete[design.sites.codes]
    by_class = []
    for code in range(study.n_classes):
        weights = study.relative_weights * (in_complete_site & (study.classes == code))
        by_class.append(design.means(design.unit_sums(weights), design.unit_sums(weights * scores)))
    n_units = np.array([part.n_units for part in by_class])
    common = np.sum([_ratio(np.array(part.unit_variance), part.n_units) for part in by_class], axis=0)

    if design.units is None:
        delong = np.sum([part.corrections * part.squared_errors for part in by_class], axis=0)
    else:
        errors = [np.sqrt(part.corrections)[design.site_of_unit] * part.errors for part in by_class]
        delong = _above(design.site_sums(np.sum(errors, axis=0) ** 2), _ROUNDING**2)
        common = common * _design_effect(design, by_class)
    return SiteHums(by_class[0].means, delong, common, n_units)


def _design_effect(design: SiteDesign, by_class: list[SiteMeans]) -> float:
    """Σ_j (Σ_i e_ij)² over Σ_j Σ_i e_ij², for the errors of class i in cluster j, pooled over the sites."""
    together = design.site_sums(np.sum([part.errors for part in by_class], axis=0) ** 2)
    apart = sum(part.squared_errors for part in by_class)
    weights = site_weights(np.array([part.n_units for part in by_class])) ** 2
    return float(weights @ together / (weights @ apart)) if weights @ apart > 0 else 1.0


def site_weights(n_units: Array) -> Array:
    """w_k = 1/Σ_i(1/m_ik), from the units (classes, sites). It is 0 where a class is lacking."""
    with np.errstate(divide="ignore"):
        return np.asarray(1 / np.sum(1 / n_units, axis=0))


def _placements_within_sites(study: Study, site_of_row: Array, is_complete: Array) -> Array:
    """Each subject's placement among the subjects of their own site; 0 in a site that lacks a class."""
    # NumPy sorts 16-bit integers in one pass.
    by_site = np.argsort(site_of_row.astype(np.min_scalar_type(len(is_complete))), kind="stable")
    bounds = np.append(0, np.cumsum(np.bincount(site_of_row)))
    scores = np.zeros(study.n_rows)
    for site in np.flatnonzero(is_complete):
        rows = by_site[bounds[site] : bounds[site + 1]]
        classes = study.classes[rows]
        distinct, ranks = np.unique(study.marker[rows], return_inverse=True)
        counts = tally(classes, ranks, (study.n_classes, len(distinct)), study.relative_weights[rows])
        scores[rows] = placements(counts, "split")[classes, ranks]
    return scores


class SiteRates(NamedTuple):
    """Each site's rate, and the number of independent subjects that it is worth, which may be 0."""

    estimates: Array
    sizes: Array


def site_rates(design: SiteDesign, rate: Measure) -> SiteRates:
    """With clusters, a site of m units is worth m·σ²/ξ subjects, but no more than its rows.

    Here ξ is the pooled variance of a cluster's rate within its site, and σ² that of one subject's outcome.
    """
    among = rate.among.ravel()
    right = among & rate.right.ravel()
    weights, squared_weights = design.cell_totals
    totals = weights @ among
    estimates = _snapped(_ratio(weights @ right, totals))
    n_rows = np.nan_to_num(_ratio(totals**2, squared_weights @ among))
    if design.units is None:
        return SiteRates(estimates, n_rows)

    clusters = design.means(design.unit_cells @ among, design.unit_cells @ right)
    cluster_variance = clusters.unit_variance
    if not cluster_variance > 0:  # nothing shows how alike a cluster's subjects are
        return SiteRates(estimates, clusters.n_units)
    is_seen = totals > 0
    # p(1 − p) at an estimated p falls short of σ² by the variance of that estimate.
    subject_variances = estimates * (1 - estimates) + _ratio(np.array(cluster_variance), clusters.n_units)
    subject_variance = np.average(subject_variances[is_seen], weights=clusters.n_units[is_seen])
    worth = max(subject_variance / cluster_variance, 1)
    return SiteRates(estimates, np.minimum(clusters.n_units * worth, n_rows))


def _ratio(top: Array, bottom: Array) -> Array:
    """NaN where the bottom is 0."""
    return top / np.where(bottom > 0, bottom, np.nan)


def _above(values: Array, least: float) -> Array:
    """With 0 for what is only rounding error."""
    return np.where(values < least, 0, values)


def _snapped(shares: Array) -> Array:
    """With exactly 0 and 1 for sums that missed them by rounding."""
    return np.where(shares > 1 - _ROUNDING, 1, _above(shares, _ROUNDING))
