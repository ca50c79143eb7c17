"""Leave-cluster-out TCFs: how the decision rule does on clusters that it has not seen."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Axes
from clusroc.analysis.decisions.classification import Decision
from clusroc.analysis.decisions.goals import goal_facts
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.data.study import tally
from clusroc.docstrings import documented
from clusroc.errors import Notes
from clusroc.figures.captions import (
    goal_text,
    unquoted,
)
from clusroc.inference.intervals import probability_interval
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches
from clusroc.inference.uncertainty import Uncertainty
from clusroc.results.base import Result, repeat_rows
from clusroc.results.estimated import numbered
from clusroc.results.number import level_fact
from clusroc.rules.cutoffs import UNCLASSIFIED, as_classes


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
        study, notes = estimator.study, estimator.new_notes()
        self._study, self._criteria = study, [goal.criterion for goal in goals]
        self._of_classes(study)
        decisions = [Decision.of(estimator, goal) for goal in goals]
        self._level, self._codes = options.level, _held_out_codes(estimator, decisions, options, notes)
        self._counts = self._tally(self._codes, None)[0].astype(int)
        self._sizes, self._hits = self._tally(self._codes, study.weights)
        everyone = estimator.model.params, study.matrix, estimator.study.marker
        self._apparent = _shares(*self._tally(_codes(decisions, everyone), study.weights), axis=0)
        if np.isin(self.tcfs, (0, 1)).any():
            notes.add(
                f"A TCF of 0 or 1 gets the exact binomial interval, with each {study.unit} as one trial."
            )
        keys = repeat_rows(pd.DataFrame({"criterion": self._criteria}), study.n_classes)
        keys["class"] = list(study.class_labels) * len(goals)
        facts = [*estimator.facts(), *goal_facts(goals, study), level_fact(self._level)]
        super().__init__("Leave-cluster-out true class fractions", keys, facts, notes)

    @property
    def tcfs(self) -> Array:
        return _shares(self._sizes, self._hits, axis=0)

    @property
    def by_cluster(self) -> pd.DataFrame:
        labels = pd.DataFrame({"cluster": list(self._study.unit_labels)})
        size = self._study.n_classes
        return repeat_rows(labels, len(self._criteria)).assign(
            criterion=self._criteria * len(labels),
            **numbered("n", self._counts.reshape(-1, size)),
            **numbered("tcf", _shares(self._sizes, self._hits, axis=()).reshape(-1, size)),
        )

    @property
    def predictions(self) -> pd.DataFrame:
        columns = {
            criterion: as_classes(codes, self._study.class_labels)
            for criterion, codes in zip(self._criteria, self._codes, strict=True)
        }
        return pd.DataFrame(columns, index=self._study.index)

    def plot(self, ax: Any = None) -> "Axes":
        """Each class's leave-cluster-out TCF with its interval, and its apparent TCF as a hollow mark.

        {on_axes}
        """
        from clusroc.figures.intervals import MeasureAxis, Series, plot_dots

        columns = ["tcf", "ci_low", "ci_high", "apparent"]
        values = self.to_frame()[columns].to_numpy().reshape(len(self._criteria), -1, len(columns))
        series = [
            Series(name, np.arange(len(own)), *own.T)
            for name, own in zip(self._criteria, values, strict=True)
        ]
        rule = f", {self._criteria[0]} rule" if len(series) == 1 else ""
        title = (
            f"{unquoted(dict(self._facts)['Marker'])} in a left-out {self._study.unit}{rule}",
            goal_text(self._facts),
            f"{100 * self._level:g}% confidence intervals; hollow: apparent TCF",
        )
        measure, study = MeasureAxis("True class fraction", limits=(0, 1.02)), self._study
        return plot_dots(study.class_labels, series, measure, ylabel=study.class_column, title=title, ax=ax)

    def _tally(self, codes: Array, weights: Array | None) -> tuple[Array, Array]:
        """The subjects classified, and those classified rightly: (clusters, criteria, K) each."""
        study = self._study
        shape, weights = (
            (study.n_units, study.n_classes),
            np.ones(study.n_rows) if weights is None else weights,
        )
        sizes, hits = (
            np.stack([tally(study.units, study.classes, shape, weights * mask) for mask in masks], axis=1)
            for masks in (codes != UNCLASSIFIED, codes == study.classes)
        )
        return sizes, hits

    def _columns(self) -> Mapping[str, Any]:
        sizes, hits = (counts.reshape(len(counts), -1) for counts in (self._sizes, self._hits))
        without_each = _shares(sizes.sum(axis=0) - sizes, hits.sum(axis=0) - hits, axis=())
        uncertainty = Uncertainty.by_resampling(without_each[..., None], "jackknife")
        holders = np.count_nonzero(sizes, axis=0)
        tcf, se = self.tcfs.ravel(), np.where(holders > 1, uncertainty.se[:, 0], np.nan)
        low, high = probability_interval(tcf, se, self._level, "logit", holders - 1)
        # All right or all wrong leaves no variance to go by: take the exact limit for that many clusters.
        exact = ((1 - self._level) / 2) ** (1 / np.maximum(holders, 1))
        limits = {"ci_low": np.where(tcf == 1, exact, low), "ci_high": np.where(tcf == 0, 1 - exact, high)}
        return {
            "n": self._counts.sum(axis=0).ravel(),
            "tcf": tcf,
            "se": se,
            **limits,
            "apparent": self._apparent.ravel(),
        }


def _shares(sizes: Array, hits: Array, axis: int | tuple[()]) -> Array:
    with np.errstate(invalid="ignore"):
        return hits.sum(axis=axis) / sizes.sum(axis=axis)


def _codes(decisions: list[Decision], task: tuple[Array, Array, Array]) -> Array:
    return np.stack([decision.calls(*task) for decision in decisions])


def _held_out_codes(estimator: Estimator, decisions: list[Decision], options: Options, notes: Notes) -> Array:
    """(goals, n)."""
    study, refits = estimator.study, estimator.refits(options)
    groups = estimator.unit_groups(options)[study.units]
    rows = np.argsort(groups, kind="stable")
    tasks = (
        (params, study.matrix[part], estimator.study.marker[part])
        for params, part in zip(refits.params, np.split(rows, np.bincount(groups).cumsum()[:-1]), strict=True)
    )
    parts = run_batches(
        partial(_codes, decisions),
        tasks,
        n_tasks=len(refits.params),
        n_jobs=options.n_jobs,
        progress=options.progress,
        label="Classifying",
    )
    codes = np.empty((len(decisions), len(rows)), dtype=int)
    codes[:, rows] = np.concatenate(parts, axis=1)
    if len(refits.params) < study.n_units:
        notes.add(f"The {study.unit}s were left out in {len(refits.params)} random groups.")
    if lacking := int((codes == UNCLASSIFIED).any(axis=0).sum()):
        failed = (
            f", or their cluster's refit failed ({'; '.join(refits.losses())})" if refits.losses() else ""
        )
        cause = (
            "the refitted class means were out of order at their covariates"
            if estimator.method.is_published
            else "the refitted model gave no thresholds for them"
        )
        notes.warn(
            f"{lacking:,} of {len(rows):,} subjects got no class and are not counted: {cause}{failed}."
        )
    return codes
