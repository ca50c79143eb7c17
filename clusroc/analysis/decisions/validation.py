"""Leave-cluster-out cross-validation: how the decision rule does on clusters that it has not seen."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Axes
from clusroc.analysis.decisions.classification import Decision
from clusroc.analysis.decisions.goals import goal_facts
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import jackknife_se
from clusroc.data.study import Study, tally
from clusroc.docstrings import documented
from clusroc.errors import Notes
from clusroc.figures.captions import goal_text, unquoted
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.proportions import share_interval
from clusroc.results.base import Result, repeat_rows
from clusroc.results.estimated import numbered
from clusroc.results.number import level_fact
from clusroc.results.phrases import level_words
from clusroc.rules.cutoffs import UNCLASSIFIED, as_classes


class _CallCounts(NamedTuple):
    """The subjects who got a class, and those who got the right one: (units, criteria, K) each."""

    called: Array
    right: Array

    @property
    def tcfs(self) -> Array:
        """(criteria, K), over all units."""
        return _ratio(self.right.sum(axis=0), self.called.sum(axis=0))


@documented
class ValidationResult(Result):
    """The share of each class that is classified rightly by the model fitted without its cluster.

    ``to_frame()`` has a row per ``criterion`` and ``class``: the number ``n`` of subjects classified,
    the leave-cluster-out ``tcf`` with its ``se``, ``ci_low`` and ``ci_high``, and ``apparent``, the
    share when the rule has seen every cluster. The SE allows for clusters, but takes the rules as fixed.

    Attributes
    ----------
    tcfs : numpy.ndarray
        Of shape (criteria, classes).
    by_cluster : pandas.DataFrame
        Each cluster's subjects by class (``n1``, ...) and its TCFs (``tcf1``, ...), for each criterion.
    predictions : pandas.DataFrame
        Each subject's class by each criterion, with the index of the data.
    """

    def __init__(self, estimator: Estimator, goals: tuple[Goal, ...], options: Options) -> None:
        study = estimator.study
        notes = estimator.new_notes()
        self._study = study
        self._level = options.level
        self._criteria = [goal.criterion for goal in goals]
        decisions = [Decision.of(estimator, goal) for goal in goals]
        self._calls = _held_out_calls(estimator, decisions, options, notes)
        self._held_out = _count_calls(study, self._calls, study.relative_weights)
        self._n_called = _count_calls(study, self._calls, np.ones(study.n_rows)).called.astype(int)
        apparent_calls = _calls_by_each(decisions, (estimator.model.params, study.matrix, study.marker))
        self._apparent = _count_calls(study, apparent_calls, study.relative_weights).tcfs
        if np.isin(self.tcfs, (0, 1)).any():
            notes.add(
                f"A TCF of 0 or 1 gets the exact binomial interval, with each {study.unit} as one trial."
            )
        keys = repeat_rows(pd.DataFrame({"criterion": self._criteria}), study.n_classes)
        keys["class"] = list(study.class_labels) * len(goals)
        facts = [*estimator.facts(), *goal_facts(goals, study), level_fact(self._level)]
        super().__init__("Leave-cluster-out true class fractions", keys, facts, notes)
        self._of_classes(study)

    @property
    def tcfs(self) -> Array:
        return self._held_out.tcfs

    @property
    def by_cluster(self) -> pd.DataFrame:
        n_classes = self._study.n_classes
        clusters = pd.DataFrame({"cluster": list(self._study.unit_labels)})
        tcfs = _ratio(self._held_out.right, self._held_out.called)
        return repeat_rows(clusters, len(self._criteria)).assign(
            criterion=self._criteria * len(clusters),
            **numbered("n", self._n_called.reshape(-1, n_classes)),
            **numbered("tcf", tcfs.reshape(-1, n_classes)),
        )

    @property
    def predictions(self) -> pd.DataFrame:
        columns = {
            criterion: as_classes(calls, self._study.class_labels)
            for criterion, calls in zip(self._criteria, self._calls, strict=True)
        }
        return pd.DataFrame(columns, index=self._study.index)

    def plot(self, ax: Any = None) -> Axes:
        """Each class's leave-cluster-out TCF with its interval, and its apparent TCF as a hollow mark.

        {on_axes}
        """
        from clusroc.figures.intervals import MeasureAxis, Series, plot_dots

        study = self._study
        series = []
        for criterion, rows in self.to_frame().groupby("criterion", sort=False):
            values = rows[["tcf", "ci_low", "ci_high", "apparent"]].to_numpy()
            series.append(Series(str(criterion), np.arange(study.n_classes), *values.T))
        rule = f", {self._criteria[0]} rule" if len(series) == 1 else ""
        title = (
            f"{unquoted(study.marker_name)} in a left-out {study.unit}{rule}",
            goal_text(self._facts),
            f"{level_words(self._level)} confidence intervals; hollow: apparent TCF",
        )
        axis = MeasureAxis("True class fraction", limits=(0, 1.02))
        return plot_dots(study.class_labels, series, axis, ylabel=study.class_column, title=title, ax=ax)

    def _columns(self) -> Mapping[str, Any]:
        called, right = self._held_out
        without_each_unit = _ratio(right.sum(axis=0) - right, called.sum(axis=0) - called)
        n_units = np.count_nonzero(called, axis=0).ravel()
        tcf = self.tcfs.ravel()
        se = np.where(n_units > 1, jackknife_se(without_each_unit).ravel(), np.nan)
        low, high = share_interval(tcf, se, np.maximum(n_units, 1), self._level, n_units - 1)
        return {
            "n": self._n_called.sum(axis=0).ravel(),
            "tcf": tcf,
            "se": se,
            "ci_low": low,
            "ci_high": high,
            "apparent": self._apparent.ravel(),
        }


def _ratio(right: Array, called: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return right / called


def _count_calls(study: Study, calls: Array, weights: Array) -> _CallCounts:
    """From each criterion's calls, (criteria, n)."""

    def by_unit(masks: Array) -> Array:
        shape = (study.n_units, study.n_classes)
        return np.stack([tally(study.units, study.classes, shape, weights * mask) for mask in masks], axis=1)

    return _CallCounts(called=by_unit(calls != UNCLASSIFIED), right=by_unit(calls == study.classes))


def _calls_by_each(decisions: list[Decision], task: tuple[Array, Array, Array]) -> Array:
    """(criteria, subjects). A task is a parameter vector, and some subjects' design rows and markers."""
    return np.stack([decision.calls(*task) for decision in decisions])


def _held_out_calls(estimator: Estimator, decisions: list[Decision], options: Options, notes: Notes) -> Array:
    """(criteria, n): each subject's class by the jackknife's refit that lacks their unit."""
    study = estimator.study
    refits = estimator.refits(options)
    row_groups = estimator.unit_groups(options)[study.units]
    by_group = np.argsort(row_groups, kind="stable")
    folds = np.split(by_group, np.bincount(row_groups).cumsum()[:-1])
    tasks = (
        (params, study.matrix[rows], study.marker[rows])
        for params, rows in zip(refits.params, folds, strict=True)
    )
    calls_by_fold = run_batches(
        partial(_calls_by_each, decisions),
        tasks,
        n_tasks=len(folds),
        n_jobs=options.n_jobs,
        progress=options.progress,
        label="Classifying",
    )
    calls = np.empty((len(decisions), study.n_rows), dtype=int)
    calls[:, by_group] = np.concatenate(calls_by_fold, axis=1)

    if len(folds) < study.n_units:
        notes.add(f"The {study.unit}s were left out in {len(folds)} random groups.")
    n_uncalled = int((calls == UNCLASSIFIED).any(axis=0).sum())
    if n_uncalled:
        cause = "the refitted model gave no thresholds for them"
        if estimator.method.is_published:
            cause = "the refitted class means were out of order at their covariates"
        if refits.losses():
            cause += f", or their cluster's refit failed ({'; '.join(refits.losses())})"
        notes.warn(f"{n_uncalled:,} of {study.n_rows:,} subjects got no class and are not counted: {cause}.")
    return calls
