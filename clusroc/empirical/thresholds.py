"""Empirical optimal thresholds for three classes."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares, cut_points
from clusroc.accuracy.cuts import MERITS, best_cuts, true_class_fractions
from clusroc.aliases import Array, Rng
from clusroc.arguments import check_choice, check_fraction
from clusroc.data.study import Study, tally
from clusroc.empirical.ordering import settle_order
from clusroc.empirical.reading import read_marker
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import percentile_interval, standard_errors
from clusroc.inference.options import Options
from clusroc.inference.resampling import resample, warn_if_many_lost
from clusroc.inference.spread import bootstrap_covariance
from clusroc.results.base import Facts, Result
from clusroc.wording import label_text, listing

_THRESHOLDS = ["threshold1", "threshold2"]
_WEIGHTS_PER_BATCH = 2**20


class Thresholds(Result):
    """Empirical optimal thresholds, a row per criterion, with the true class fractions that they give.

    Attributes
    ----------
    notes : tuple of str
    """

    _exact = tuple(_THRESHOLDS)

    def __init__(
        self,
        title: str,
        frame: pd.DataFrame,
        facts: Facts,
        notes: Notes,
        replicates: Array | None,
    ) -> None:
        super().__init__(title, frame, facts, notes)
        self._replicates = replicates

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Bootstrap percentile limits, ``ci_low`` and ``ci_high``, for each criterion and threshold."""
        if self._replicates is None:
            raise InputError("These thresholds were not resampled. Pass n_boot=1000 to optimal_thresholds.")
        low, high = percentile_interval(self._replicates, check_fraction("level", level))
        index = pd.MultiIndex.from_product([self._keys["criterion"], _THRESHOLDS], names=["criterion", None])
        return pd.DataFrame({"ci_low": low.ravel(), "ci_high": high.ravel()}, index=index)


def optimal_thresholds(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    criteria: str | Iterable[str] = ("GYI", "CtP", "MV"),
    n_boot: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Thresholds:
    """The observed values that best split three classes: class 1 if x <= threshold1, 3 if x > threshold2.

    Parameters
    ----------
    classes, marker, order, clusters, missing
        As in `vus`.
    criteria : str or list of str, default ("GYI", "CtP", "MV")
        GYI maximises the sum of the TCFs, CtP minimises their distance from (1, 1, 1), and MV maximises
        their product.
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
        With the columns ``criterion threshold1 threshold2 tcf1 tcf2 tcf3``, and after a bootstrap
        ``se_threshold1 se_threshold2 n_used``.
    """
    wanted = (
        list(criteria) if isinstance(criteria, Iterable) and not isinstance(criteria, str) else [criteria]
    )
    names = list(dict.fromkeys(check_choice("criteria", name, MERITS) for name in wanted))
    if not names:
        raise InputError(f"criteria is empty. Choose from {listing(MERITS)}.")
    options = None if n_boot is None else Options.for_bootstrap(0.95, n_boot, rng, n_jobs, progress)
    study, notes = read_marker(classes, marker, clusters, missing, n_classes=3)
    ordering = settle_order(study, order)
    ordering.announce(notes)
    study, replicates = ordering.study, None
    frame = _best_thresholds(study, names, notes)
    low, middle, high = map(label_text, study.class_labels)
    facts = [*ordering.facts(), ("Rule", f"{low} up to threshold1, {middle} up to threshold2, {high} above")]
    if options is not None:
        replicates = _resample(study, names, notes, options)
        covariance, used = bootstrap_covariance(replicates)
        for position, errors in enumerate(standard_errors(covariance).T):
            frame.insert(3 + position, f"se_{_THRESHOLDS[position]}", errors)
        frame["n_used"] = used
        if study.units_per_class.min() > 1:
            warn_if_many_lost(
                used, options.n_boot, "a class was absent, or a threshold was not finite", notes
            )
        facts.append(("Bootstrap", f"{options.n_boot:,} resamples of {study.unit}s"))
    notes.add("The TCFs come from the subjects that chose the thresholds, so expect less in new subjects.")
    return Thresholds(f"Empirical optimal thresholds of {study.marker_name}", frame, facts, notes, replicates)


def _best_thresholds(study: Study, criteria: list[str], notes: Notes) -> pd.DataFrame:
    shares = cumulative_shares(study.counts)
    cuts = np.array([best_cuts(shares, criterion) for criterion in criteria])
    fractions = np.column_stack(true_class_fractions(shares, *cuts.T))
    for code in np.flatnonzero((fractions == 0).any(axis=0)):
        names = ", ".join(np.array(criteria)[fractions[:, code] == 0])
        notes.warn(
            f"Under {names} no subject of class {study.class_labels[code]!r} is classified correctly: "
            f"{study.marker_name!r} does not set that class apart."
        )
    numbers = np.hstack([cut_points(study.distinct)[cuts], fractions])
    frame = pd.DataFrame(numbers, columns=[*_THRESHOLDS, "tcf1", "tcf2", "tcf3"])
    frame.insert(0, "criterion", criteria)
    return frame


def _resample(study: Study, criteria: list[str], notes: Notes, options: Options) -> Array:
    if reason := study.why_no_se():
        notes.warn(reason)
        return np.full((options.n_boot, len(criteria), 2), np.nan)
    strata = study.classes if study.clusters is None else np.zeros(study.n_units)
    batch_size = int(np.clip(_WEIGHTS_PER_BATCH // study.n_rows, 1, 100))
    return resample(partial(_replicates, study, criteria), strata, options, batch_size)


def _replicates(study: Study, criteria: list[str], weights: Array) -> Array:
    points = cut_points(study.distinct)
    thresholds = np.full((len(weights), len(criteria), 2), np.nan)
    for row, drawn in zip(thresholds, weights, strict=True):
        counts = tally(study.classes, study.ranks, study.counts.shape, drawn[study.units])
        if counts.any(axis=1).all():
            # Only values in the resample may be thresholds, as in the sample itself.
            held = counts.any(axis=0)
            shares, candidates = cumulative_shares(counts[:, held]), points[np.append(True, held)]
            row[:] = candidates[np.array([best_cuts(shares, criterion) for criterion in criteria])]
    return thresholds
