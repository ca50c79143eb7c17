"""Case-deletion diagnostics: how much each cluster moves the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array, Figure
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.arguments import check_count
from clusroc.data.recording import as_recorded
from clusroc.errors import InputError
from clusroc.figures.captions import at_text, names_of, unquoted, varying
from clusroc.inference.options import Options
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.inference.refits import Refits, evaluate, refit
from clusroc.inference.resampling import MOST_DELETIONS, check_replicates
from clusroc.limits import MAX_INFLUENCE_CLUSTERS
from clusroc.messages import Call, Message
from clusroc.models.status import REASONS, Status
from clusroc.results.base import Result, repeat_rows, with_keys
from clusroc.results.estimated import numbered
from clusroc.results.table import Table
from clusroc.wording import label_text, listing

_MOST_PRINTED = 10
_MOST_DRAWN = 40


class InfluenceResult(Result):
    """The HUM and the optimal thresholds without each cluster, or without clusters each subject, in turn.

    ``to_frame()`` has a row per covariate point and ``cluster``: its size ``n``; the ``vus`` (or ``auc``, or
    ``hum``), ``threshold1`` and so on without it; their ``change_vus``, ``change_threshold1`` and so on from
    the full fit; and the refit's ``status``. Printing shows the clusters that move the HUM most.
    """

    def __init__(self, estimator: Estimator, at: Any, goal: Goal, options: Options) -> None:
        study = estimator.study
        model = estimator.model
        notes = estimator.new_notes()
        points = estimator.points(at, notes)
        has_result = estimator.ordered_points(points, notes)
        check_replicates(study.n_units, study.n_classes * len(points))
        self._study = study
        self._points = points.frame
        self._measure = estimator.measure
        self._criterion = goal.criterion

        refits = _without_each_unit(estimator, options)
        quantities = (
            estimator.accuracy(points.matrix),
            ThresholdQuantity(model.parametrisation, points.matrix, (goal,)),
        )
        with_all = np.concatenate([quantity.values(model.params) for quantity in quantities], axis=-1)
        without = np.concatenate([evaluate(quantity, refits, options) for quantity in quantities], axis=-1)
        # Both are (points, units, K), where the last axis has the HUM and then the thresholds.
        self._without = np.where(has_result[:, None], without, np.nan).swapaxes(0, 1)
        with np.errstate(invalid="ignore"):
            self._changes = self._without - with_all.swapaxes(0, 1)

        self._status = [REASONS.get(Status(status), "ok") for status in refits.status[:, 0]]
        failed = [
            study.unit_labels[unit] for unit in np.flatnonzero(refits.status[:, 0] != Status.OK).tolist()
        ]
        if failed:
            notes.warn(
                f"The model cannot be refitted without {study.unit} {listing(failed, 5)}",
                Call("; see 'status'", command=""),
                ".",
            )
        clusters = {"cluster": list(study.unit_labels) * len(points)}
        keys = with_keys(repeat_rows(points.frame, study.n_units), clusters)
        facts = [*estimator.facts(), ("Criterion", goal.criterion)]
        super().__init__(f"Results without each {study.unit}", keys, facts, notes)

    def plot(self, figure: Any = None, *, top: int = 20) -> Figure:
        """The change in the HUM and in each threshold without each cluster, a colour per point.

        Clusters whose refit failed come first, then those that move the HUM most at any point.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.
        top : int, default 20
            How many clusters to show, at most 40.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from clusroc.figures.influence import plot_influence

        study = self._study
        largest_changes = np.fmax.reduce(np.abs(self._changes[..., 0]))
        shown = _most_influential_first(largest_changes)[: check_count("top", top, 1, _MOST_DRAWN)]
        subject = f"{self._measure} and {self._criterion} thresholds of {unquoted(study.marker_name)}"
        selection = ""
        if len(shown) < study.n_units:
            selection = f"The {len(shown)} of {study.n_units:,} that move the {self._measure} most"
        return plot_influence(
            self._changes[:, shown],
            measure=self._measure,
            clusters=[
                f"{label_text(study.unit_labels[unit])} ({study.unit_sizes[unit]:,})" for unit in shown
            ],
            points=names_of(self._points[varying(self._points)]),
            ylabel=f"{'Row' if study.clusters is None else study.cluster_column} left out (its size)",
            title=(subject + at_text(self._points), selection),
            figure=figure,
        )

    def _columns(self) -> Mapping[str, Any]:
        study = self._study
        without = self._without.reshape(-1, study.n_classes)
        changes = self._changes.reshape(-1, study.n_classes)
        thresholds = numbered("threshold", without[:, 1:])
        return {
            "n": np.tile(study.unit_sizes, len(self._points)),
            self._measure.lower(): without[:, 0],
            f"change_{self._measure.lower()}": changes[:, 0],
            **{name: as_recorded(values, study.grades) for name, values in thresholds.items()},
            **numbered("change_threshold", changes[:, 1:]),
            "status": self._status * len(self._points),
        }

    def _tables(self) -> list[Table]:
        n_points, n_units = self._changes.shape[:2]
        shown_units = _most_influential_first(np.abs(self._changes[..., 0]))[:, :_MOST_PRINTED]
        shown_rows = shown_units + n_units * np.arange(n_points)[:, None]
        frame = self.to_frame().iloc[shown_rows.ravel()]
        if set(self._status) == {"ok"}:
            frame = frame.drop(columns="status")
        notes = self.notes
        if n_units > _MOST_PRINTED:
            selection = Message(
                f"The {_MOST_PRINTED} of {n_units:,} {self._study.unit}s that move the {self._measure} "
                "most; ",
                Call("to_frame() has all", command="--csv and --json write them all"),
                ".",
            )
            notes = (*notes, selection)
        return [Table(self._title, frame, self._facts, notes, self._exact_columns(frame))]


def _most_influential_first(changes: Array) -> Array:
    """The order of the units on the last axis. One whose refit failed leads."""
    return np.argsort(-np.nan_to_num(changes, nan=np.inf), kind="stable")


def _without_each_unit(estimator: Estimator, options: Options) -> Refits:
    """The jackknife's own refits, unless it deletes the units in groups."""
    n_units = estimator.study.n_units
    if n_units <= MOST_DELETIONS:
        return estimator.refits(options)
    if n_units > MAX_INFLUENCE_CLUSTERS:
        raise InputError(
            f"Influence takes a refit per cluster, and {n_units:,} pass the limit of "
            f"{MAX_INFLUENCE_CLUSTERS:,}. Look at fit.resid instead."
        )
    return refit(estimator.model, np.arange(n_units), options)
