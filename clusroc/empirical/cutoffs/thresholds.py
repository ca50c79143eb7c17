"""The observed values that best split the classes, by Youden's index or another criterion."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares, cut_points
from clusroc.accuracy.criteria import criterion_name
from clusroc.accuracy.cuts import MERITS, best_cuts, true_class_fractions
from clusroc.aliases import Array, Rng
from clusroc.arguments import check_choice, check_fraction
from clusroc.data.points import value_text
from clusroc.data.study import Study, tally
from clusroc.empirical.cutoffs.scale import on_user_scale, rule_text, thresholds_at
from clusroc.empirical.ordering import HIGHER_UNLESS_CHOSEN, Ordering, settle_order
from clusroc.empirical.reading import StudyArguments, read_study
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import effective_class_units
from clusroc.inference.intervals import percentile_interval, standard_errors
from clusroc.inference.options import Options
from clusroc.inference.proportions import share_interval
from clusroc.inference.resampling import resample, resampled_groups, subject_order, warn_if_many_lost
from clusroc.inference.uncertainty import bootstrap_covariance
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.estimated import numbered
from clusroc.results.headings import words
from clusroc.results.table import Table
from clusroc.wording import joined, listing

OPTIMISM_NOTE = (
    "The rates come from the subjects that chose the thresholds, so they are optimistic: expect less in new "
    "subjects."
)
_WEIGHTS_PER_BATCH = 2**20
_EQUAL_MERIT = 1e-14


class BestThresholds:
    """The best thresholds by each of some criteria, and those that tie with them.

    Attributes
    ----------
    cuts : array (criteria, K − 1)
        Each threshold's position: the number of distinct values on the side of the first class.
    tcfs : array (criteria, K)
    tied_cuts : list of arrays (ties, K − 1)
    """

    def __init__(self, ordering: Ordering, criteria: Sequence[str]) -> None:
        self.ordering = ordering
        self.criteria = list(criteria)
        self._shares = cumulative_shares(ordering.study.counts)
        self.cuts, self.tcfs = _search(self._shares, criteria)
        self.tied_cuts = [
            _tied_cuts(self._shares, cuts, criterion)
            for cuts, criterion in zip(self.cuts, criteria, strict=True)
        ]

    def frame(self) -> pd.DataFrame:
        return self._frame(self.criteria, self.cuts)

    def ties(self) -> pd.DataFrame:
        criteria = np.repeat(self.criteria, [len(cuts) for cuts in self.tied_cuts])
        return self._frame(criteria.tolist(), np.vstack(self.tied_cuts))

    def announce(self, notes: Notes) -> None:
        """Warn of a class that is never called correctly, and name the ties."""
        study = self.ordering.study
        for code in np.flatnonzero((self.tcfs == 0).any(axis=0)):
            criteria = np.array(self.criteria)[self.tcfs[:, code] == 0]
            notes.warn(
                f"Under {', '.join(criteria)} no subject of class {study.class_labels[code]!r} is classified "
                f"correctly: {study.marker_name!r} does not set that class apart."
            )
        for criterion, cuts, tied in zip(self.criteria, self.cuts, self.tied_cuts, strict=True):
            if len(tied):
                others = [self._text(other) for other in tied[:5]]
                if len(tied) > len(others):
                    others.append(f"{len(tied) - len(others):,} more")
                notes.add(
                    f"The best cut-off ({words(criterion)}) is not unique: {self._text(cuts)} ties with "
                    f"{joined(others)}. They favour different classes, so choose by which error matters more."
                )

    def _frame(self, criteria: list[str], cuts: Array) -> pd.DataFrame:
        thresholds = numbered("threshold", thresholds_at(self.ordering, cuts))
        tcfs = numbered("tcf", true_class_fractions(self._shares, cuts))
        return pd.DataFrame({"criterion": criteria, **thresholds, **tcfs})

    def _text(self, cuts: Array) -> str:
        text = ", ".join(map(value_text, thresholds_at(self.ordering, cuts)))
        return text if len(cuts) == 1 else f"({text})"


class Thresholds(Result):
    """Empirical optimal thresholds, a row per criterion, with the true class fractions that they give.

    Attributes
    ----------
    ties : pandas.DataFrame
        Other thresholds that are just as good by a criterion, with their TCFs; empty if there are none.
        With more than two classes, these are the sets that differ from the best in one threshold.
    class_order : tuple
    direction : {"higher", "lower"}
    notes : tuple of str
    """

    class_order: tuple[Any, ...] = read_only("_ordering.study.class_labels")
    direction: str = read_only("_ordering.direction")

    def __init__(
        self, best: BestThresholds, frame: pd.DataFrame, facts: Facts, notes: Notes, replicates: Array | None
    ) -> None:
        """``replicates`` is (resamples, criteria, thresholds and then TCFs), on the rising scale."""
        study = best.ordering.study
        super().__init__(f"Empirical optimal thresholds of {study.marker_name}", frame, facts, notes)
        self._of_classes(study)
        self._best = best
        self._ordering = best.ordering
        self._replicates = replicates
        self._exact = threshold_columns(study.n_classes)

    @property
    def ties(self) -> pd.DataFrame:
        return self._best.ties()

    def conf_int(self, level: float = 0.95, *, tcfs: bool = False) -> pd.DataFrame:
        """Bootstrap percentile limits, ``ci_low`` and ``ci_high``, for each criterion and threshold.

        Parameters
        ----------
        level : float, default 0.95
        tcfs : bool, default False
            Whether to give the limits of the TCFs instead. They allow for the choice of the thresholds.
            A TCF that is 0 or 1, or that resampling does not move, gets at least the binomial interval.
        """
        if self._replicates is None:
            raise InputError("These thresholds were not resampled. Pass n_boot=1000 to optimal_thresholds.")
        level = check_fraction("level", level)
        limits = np.array(percentile_interval(self._replicates, level))
        n_cuts = self._ordering.study.n_classes - 1
        if tcfs:
            names = list(numbered("tcf", self._best.tcfs))
            low, high = self._widened(limits[..., n_cuts:], level)
        else:
            names = list(threshold_columns(n_cuts + 1))
            low, high = self._on_user_scale(limits[..., :n_cuts])
        index = pd.MultiIndex.from_product([self._best.criteria, names], names=["criterion", None])
        return pd.DataFrame({"ci_low": low.ravel(), "ci_high": high.ravel()}, index=index)

    def _widened(self, limits: Array, level: float) -> Array:
        """The TCFs' limits, widened to cover the exact binomial ones where the bootstrap shows no variation.

        If all of three cases are detected, no resample holds a missed one, and its interval runs from 1 to 1.
        """
        tcfs = self._best.tcfs
        sizes = effective_class_units(self._ordering.study)
        binomial = share_interval(tcfs, np.zeros(tcfs.shape), sizes, level, np.inf)
        covering_both = np.array([np.minimum(limits[0], binomial[0]), np.maximum(limits[1], binomial[1])])
        is_degenerate = np.isclose(limits[0], limits[1]) | (tcfs == 0) | (tcfs == 1)
        return np.where(is_degenerate, covering_both, limits)

    def _on_user_scale(self, limits: Array) -> Array:
        if self._ordering.study.grades:  # outwards, to whole grades
            limits = np.array([np.floor(limits[0]), np.ceil(limits[1])])
        return on_user_scale(self._ordering, limits[:: self._ordering.sign])

    def _tables(self) -> list[Table]:
        [table] = super()._tables()
        if self._replicates is None:
            return [table]
        of_thresholds = self.conf_int().rename_axis(["criterion", "of"]).reset_index()
        of_tcfs = self.conf_int(tcfs=True).rename_axis(["criterion", "of"]).reset_index()
        return [
            replace(table, notes=()),
            Table("95% intervals of the thresholds", of_thresholds),
            Table("95% intervals of the TCFs", of_tcfs, notes=table.notes),
        ]


def optimal_thresholds(
    classes: Any,
    marker: Any,
    *,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = HIGHER_UNLESS_CHOSEN,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    criteria: str | Iterable[str] = ("GYI", "CtP", "MV"),
    n_boot: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Thresholds:
    """The observed values that best split 2 to 8 classes. A subject above threshold j is past class j.

    Parameters
    ----------
    classes, marker, data, order, clusters, sample_weights, counts, missing
        As in `hum`, and for two classes as in `auc`. An ordered categorical marker gets grades.
    direction : {"higher", "lower", "auto"}, optional
        As in `hum`. With "lower", a subject below threshold j is past class j.
    criteria : str or list of str, default ("GYI", "CtP", "MV")
        GYI, or "youden", maximises the sum of the TCFs. CtP minimises their distance from all ones, and MV
        maximises their product.
    n_boot : int, optional
        The number of bootstrap resamples for SEs and intervals: of clusters if there are any, else of
        subjects within their classes. The class order stays fixed. By default there are none.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        The number of processes; the results do not depend on it.
    progress : bool, optional
        Whether to show a progress bar; by default only for a long run.

    Returns
    -------
    Thresholds
        For three classes the columns are ``criterion threshold1 threshold2 tcf1 tcf2 tcf3``, and after a
        bootstrap ``se_threshold1 se_threshold2 n_used``. Grades have no SEs.
    """
    criteria = _read_criteria(criteria)
    options = None if n_boot is None else Options.for_bootstrap(0.95, n_boot, rng, n_jobs, progress)
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker)
    ordering = settle_order(study, arguments.order, direction)
    if study.n_classes == 2:  # whose TCFs are a specificity and a sensitivity
        ordering.announce_diseased(notes)
    else:
        ordering.announce(notes)
    best = BestThresholds(ordering, criteria)
    best.announce(notes)
    frame = best.frame()
    facts = [*ordering.facts(), ("Rule", rule_text(ordering, threshold_columns(study.n_classes)))]
    replicates = None
    if options is not None:
        replicates = _bootstrap(ordering.study, criteria, options, notes)
        _add_standard_errors(frame, ordering.study, replicates, notes)
        facts.append(("Bootstrap", f"{options.n_boot:,} resamples of {study.unit}s"))
    notes.add(OPTIMISM_NOTE)
    return Thresholds(best, frame, facts, notes, replicates)


def threshold_columns(n_classes: int) -> tuple[str, ...]:
    return tuple(f"threshold{number}" for number in range(1, n_classes))


def _read_criteria(criteria: Any) -> list[str]:
    if isinstance(criteria, str) or not isinstance(criteria, Iterable):
        criteria = [criteria]
    names = [check_choice("criteria", criterion_name(word), MERITS) for word in criteria]
    if not names:
        raise InputError(f"criteria is empty. Choose from {listing(MERITS)}.")
    return list(dict.fromkeys(names))


def _search(shares: Array, criteria: Sequence[str]) -> tuple[Array, Array]:
    """Each criterion's cuts and TCFs, from the classes' cumulative shares."""
    cuts = np.array([best_cuts(shares, criterion) for criterion in criteria])
    return cuts, true_class_fractions(shares, cuts)


def _tied_cuts(shares: Array, best: Array, criterion: str) -> Array:
    """The sets (ties, K − 1) that move one of the best cuts, and give other TCFs of the same merit."""
    worth, combine = MERITS[criterion]
    bounds = [0, *best, shares.shape[1] - 1]
    ties = []
    for cut in range(len(best)):
        start, chosen, end = bounds[cut : cut + 3]
        # Moving a cut between its neighbours changes the TCFs of the two classes beside it, and no others.
        tcf_below = shares[cut, start : end + 1] - shares[cut, start]
        tcf_above = shares[cut + 1, end] - shares[cut + 1, start : end + 1]
        merits = combine(worth(tcf_below), worth(tcf_above))
        seen = {(tcf_below[chosen - start], tcf_above[chosen - start])}
        for offset in np.flatnonzero(merits >= merits[chosen - start] - _EQUAL_MERIT):
            tcfs = (tcf_below[offset], tcf_above[offset])
            if tcfs not in seen:
                seen.add(tcfs)
                ties.append([*best[:cut], start + offset, *best[cut + 1 :]])
    return np.array(ties, dtype=int).reshape(-1, len(best))


def _bootstrap(study: Study, criteria: list[str], options: Options, notes: Notes) -> Array:
    """The replicates (resamples, criteria, thresholds and then TCFs)."""
    why_no_se = study.why_no_se()
    if why_no_se:
        notes.warn(why_no_se)
        return np.full((options.n_boot, len(criteria), 2 * study.n_classes - 1), np.nan)
    strata = study.classes if study.clusters is None else np.zeros(study.n_units)
    # Subjects are drawn by their values, so that the order of the rows cannot matter.
    sorted_rows = subject_order(study, study.marker)
    unit_columns = resampled_groups(study.n_units, options, sorted_rows, strata)
    statistic = partial(_replicates, study, criteria, unit_columns[study.units])
    batch_size = int(np.clip(_WEIGHTS_PER_BATCH // study.n_rows, 1, 100))
    return resample(statistic, strata, options, batch_size)


def _replicates(study: Study, criteria: list[str], row_columns: Array, weights: Array) -> Array:
    """``weights`` has a row per resample, and ``row_columns`` says which column applies to each subject."""
    candidates = cut_points(study.distinct)
    replicates = np.full((len(weights), len(criteria), 2 * study.n_classes - 1), np.nan)
    for replicate, times_drawn in zip(replicates, weights, strict=True):
        row_weights = times_drawn[row_columns] * study.relative_weights
        counts = tally(study.classes, study.ranks, study.counts.shape, row_weights)
        if counts.any(axis=1).all():
            # Only values in the resample may be thresholds, as in the sample itself.
            is_drawn = counts.any(axis=0)
            cuts, tcfs = _search(cumulative_shares(counts[:, is_drawn]), criteria)
            thresholds = candidates[np.append(True, is_drawn)][cuts]
            replicate[:] = np.hstack([thresholds, tcfs])
    return replicates


def _add_standard_errors(frame: pd.DataFrame, study: Study, replicates: Array, notes: Notes) -> None:
    names = threshold_columns(study.n_classes)
    covariance, n_used = bootstrap_covariance(replicates[..., : len(names)])
    if not study.grades:
        for name, se in zip(names, standard_errors(covariance).T, strict=True):
            frame.insert(frame.columns.get_loc("tcf1"), f"se_{name}", se)
    frame["n_used"] = n_used
    if not study.why_no_se():
        warn_if_many_lost(n_used, len(replicates), "a class was absent, or a threshold was not finite", notes)
