"""Empirical optimal thresholds."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.counting import cumulative_shares, cut_points
from clusroc.accuracy.cuts import MERITS, best_cuts, true_class_fractions
from clusroc.aliases import Array, Rng
from clusroc.arguments import check_choice, check_fraction
from clusroc.data.study import Study, tally
from clusroc.empirical.ordering import Ordering, settle_order
from clusroc.empirical.reading import read_marker
from clusroc.empirical.scale import rule_text, shown, shown_cuts
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import percentile_interval, standard_errors
from clusroc.inference.options import Options
from clusroc.inference.resampling import resample, warn_if_many_lost
from clusroc.inference.uncertainty import bootstrap_covariance
from clusroc.results.base import Facts, Result
from clusroc.results.estimated import numbered
from clusroc.results.table import Table
from clusroc.wording import listing

_WEIGHTS_PER_BATCH = 2**20


class Thresholds(Result):
    """Empirical optimal thresholds, a row per criterion, with the true class fractions that they give.

    Attributes
    ----------
    notes : tuple of str
    """

    def __init__(
        self, ordering: Ordering, frame: pd.DataFrame, facts: Facts, notes: Notes, replicates: Array | None
    ) -> None:
        """``replicates`` is (resamples, criteria, thresholds and then TCFs), on the rising scale."""
        super().__init__(f"Empirical optimal thresholds of {ordering.study.marker_name}", frame, facts, notes)
        self._of_classes(ordering.study)
        self._ordering, self._replicates, self._exact = ordering, replicates, _names(ordering.study)

    def conf_int(self, level: float = 0.95, *, tcfs: bool = False) -> pd.DataFrame:
        """Bootstrap percentile limits, ``ci_low`` and ``ci_high``, for each criterion and threshold.

        Parameters
        ----------
        level : float, default 0.95
        tcfs : bool, default False
            Whether to give the limits of the TCFs instead. They allow for the choice of the thresholds.
        """
        if self._replicates is None:
            raise InputError("These thresholds were not resampled. Pass n_boot=1000 to optimal_thresholds.")
        study, names = self._ordering.study, _names(self._ordering.study)
        limits = np.array(percentile_interval(self._replicates, check_fraction("level", level)))
        if tcfs:
            limits, names = limits[..., len(names) :], _names(study, "tcf")
        else:
            low, high = limits[..., : len(names)]
            outward = np.array([np.floor(low), np.ceil(high)] if study.grades else [low, high])
            limits = shown(self._ordering, outward[:: self._ordering.sign])
        index = pd.MultiIndex.from_product([self._keys["criterion"], names], names=["criterion", None])
        return pd.DataFrame({"ci_low": limits[0].ravel(), "ci_high": limits[1].ravel()}, index=index)

    def _tables(self) -> list[Table]:
        [table] = super()._tables()
        if self._replicates is None:
            return [table]
        limits = [
            self.conf_int(tcfs=tcfs).rename_axis(["criterion", "of"]).reset_index() for tcfs in (False, True)
        ]
        return [
            replace(table, notes=()),
            Table("95% intervals of the thresholds", limits[0]),
            Table("95% intervals of the TCFs", limits[1], notes=table.notes),
        ]


def optimal_thresholds(
    classes: Any,
    marker: Any,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    direction: str = "higher",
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
    classes, marker, order, clusters, sample_weights, missing
        As in `hum`. The thresholds of an ordered categorical marker are grades.
    direction : {"higher", "lower"}, default "higher"
        "lower" for a marker that falls along ``order``: a subject below threshold j is then past class j.
    criteria : str or list of str, default ("GYI", "CtP", "MV")
        GYI (Youden's) maximises the sum of the TCFs, CtP minimises their distance from all ones, and MV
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
    wanted = (
        list(criteria) if isinstance(criteria, Iterable) and not isinstance(criteria, str) else [criteria]
    )
    names = list(dict.fromkeys(check_choice("criteria", name, MERITS) for name in wanted))
    if not names:
        raise InputError(f"criteria is empty. Choose from {listing(MERITS)}.")
    options = None if n_boot is None else Options.for_bootstrap(0.95, n_boot, rng, n_jobs, progress)
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing)
    ordering = settle_order(study, order, direction=direction)
    ordering.announce(notes)
    study, replicates = ordering.study, None
    frame = _best_thresholds(ordering, names, notes)
    facts = [*ordering.facts(), ("Rule", rule_text(ordering, _names(study)))]
    if options is not None:
        replicates = _resample(study, names, notes, options)
        covariance, used = bootstrap_covariance(replicates[..., : study.n_classes - 1])
        for name, errors in zip(_names(study), standard_errors(covariance).T, strict=True):
            if not study.grades:
                frame.insert(frame.columns.get_loc("tcf1"), f"se_{name}", errors)
        frame["n_used"] = used
        if study.units_per_class.min() > 1:
            causes = "a class was absent, or a threshold was not finite"
            warn_if_many_lost(used, options.n_boot, causes, notes)
        facts.append(("Bootstrap", f"{options.n_boot:,} resamples of {study.unit}s"))
    notes.add("The TCFs come from the subjects that chose the thresholds, so expect less in new subjects.")
    return Thresholds(ordering, frame, facts, notes, replicates)


def _names(study: Study, stem: str = "threshold") -> tuple[str, ...]:
    return tuple(f"{stem}{number}" for number in range(1, study.n_classes + (stem == "tcf")))


def _search(counts: Array, criteria: list[str]) -> tuple[Array, Array]:
    """Each criterion's cuts and TCFs."""
    shares = cumulative_shares(counts)
    cuts = np.array([best_cuts(shares, criterion) for criterion in criteria])
    return cuts, true_class_fractions(shares, cuts)


def _best_thresholds(ordering: Ordering, criteria: list[str], notes: Notes) -> pd.DataFrame:
    study = ordering.study
    cuts, fractions = _search(study.counts, criteria)
    for code in np.flatnonzero((fractions == 0).any(axis=0)):
        names = ", ".join(np.array(criteria)[fractions[:, code] == 0])
        notes.warn(
            f"Under {names} no subject of class {study.class_labels[code]!r} is classified correctly: "
            f"{study.marker_name!r} does not set that class apart."
        )
    thresholds = numbered("threshold", shown_cuts(ordering, cuts))
    return pd.DataFrame({"criterion": criteria, **thresholds, **numbered("tcf", fractions)})


def _resample(study: Study, criteria: list[str], notes: Notes, options: Options) -> Array:
    if reason := study.why_no_se():
        notes.warn(reason)
        return np.full((options.n_boot, len(criteria), 2 * study.n_classes - 1), np.nan)
    strata = study.classes if study.clusters is None else np.zeros(study.n_units)
    batch_size = int(np.clip(_WEIGHTS_PER_BATCH // study.n_rows, 1, 100))
    return resample(partial(_replicates, study, criteria), strata, options, batch_size)


def _replicates(study: Study, criteria: list[str], weights: Array) -> Array:
    points = cut_points(study.distinct)
    replicates = np.full((len(weights), len(criteria), 2 * study.n_classes - 1), np.nan)
    for row, drawn in zip(replicates, weights, strict=True):
        counts = tally(
            study.classes, study.ranks, study.counts.shape, drawn[study.units] * study.relative_weights
        )
        if counts.any(axis=1).all():
            # Only values in the resample may be thresholds, as in the sample itself.
            held = counts.any(axis=0)
            cuts, fractions = _search(counts[:, held], criteria)
            row[:] = np.hstack([points[np.append(True, held)][cuts], fractions])
    return replicates
