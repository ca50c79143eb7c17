"""How much each cluster moves the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Figure
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.arguments import check_count
from clusroc.data.recording import as_recorded
from clusroc.errors import InputError
from clusroc.figures.captions import (
    at_text,
    names_of,
    unquoted,
    varying,
)
from clusroc.inference.options import Options
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.inference.refits import Refits, evaluate, refit
from clusroc.inference.resampling import (
    MOST_DELETIONS,
    check_replicates,
)
from clusroc.limits import MAX_INFLUENCE_CLUSTERS
from clusroc.messages import Call, Message
from clusroc.models.status import REASONS, Status
from clusroc.results.base import Result, repeat_rows, with_keys
from clusroc.results.estimated import numbered
from clusroc.results.table import Table
from clusroc.wording import label_text, listing

_MOST_SHOWN, _MOST_CLUSTERS = 10, 40


class InfluenceResult(Result):
    """The HUM and the optimal thresholds without each cluster, or without clusters each subject, in turn.

    ``to_frame()`` has a row per covariate point and ``cluster``: its size ``n``; the ``vus`` (or ``auc``, or
    ``hum``), ``threshold1`` and so on without it; their ``change_vus``, ``change_threshold1`` and so on from
    the full fit; and the refit's ``status``. Printing shows the clusters that move the HUM most.
    """

    def __init__(self, estimator: Estimator, at: Any, goal: Goal, options: Options) -> None:
        notes, study, self._measure = estimator.new_notes(), estimator.study, estimator.measure
        points, labels = estimator.points(at, notes), study.unit_labels
        ordered = estimator.ordered_points(points, notes)
        check_replicates(len(labels), study.n_classes * len(points))
        refits = _each_deletion(estimator, options)
        quantities = (
            estimator.accuracy(points.matrix),
            ThresholdQuantity(estimator.model.parametrisation, points.matrix, (goal,)),
        )
        full = np.concatenate([quantity.values(estimator.model.params) for quantity in quantities], axis=-1)
        without = np.concatenate([evaluate(quantity, refits, options) for quantity in quantities], axis=-1)
        # (points, clusters, K): the HUM and the thresholds.
        self._without = np.where(ordered[:, None], without, np.nan).swapaxes(0, 1)
        with np.errstate(invalid="ignore"):
            self._changes = self._without - full.swapaxes(0, 1)
        self._status = [REASONS.get(Status(status), "ok") for status in refits.status[:, 0]]
        self._study, self._points, self._marker_name = study, points, estimator.study.marker_name
        if failed := [label for label, status in zip(labels, self._status, strict=True) if status != "ok"]:
            notes.warn(
                f"The model cannot be refitted without {study.unit} {listing(failed, 5)}",
                Call("; see 'status'"),
                ".",
            )
        keys = with_keys(repeat_rows(points.frame, len(labels)), {"cluster": list(labels) * len(points)})
        facts = [*estimator.facts(), ("Criterion", goal.criterion)]
        super().__init__(f"Results without each {study.unit}", keys, facts, notes)

    def plot(self, figure: Any = None, *, top: int = 20) -> "Figure":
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

        study, points = self._study, self._points.frame
        reach = np.nan_to_num(np.fmax.reduce(np.abs(self._changes[..., 0])), nan=np.inf)
        rows = np.argsort(-reach, kind="stable")[: check_count("top", top, 1, _MOST_CLUSTERS)]
        sizes, criterion = study.unit_sizes, dict(self._facts)["Criterion"]
        return plot_influence(
            self._changes[:, rows],
            measure=self._measure,
            clusters=[f"{label_text(study.unit_labels[row])} ({sizes[row]:,})" for row in rows],
            points=names_of(points[varying(points)]),
            ylabel=f"{'Row' if study.clusters is None else study.cluster_column} left out (its size)",
            title=(
                f"{self._measure} and {criterion} thresholds of "
                f"{unquoted(self._marker_name)}{at_text(points)}",
                f"The {len(rows)} of {len(sizes):,} that move the {self._measure} most"
                if len(rows) < len(sizes)
                else "",
            ),
            figure=figure,
        )

    def _columns(self) -> Mapping[str, Any]:
        without, changes = (
            array.reshape(-1, self._study.n_classes) for array in (self._without, self._changes)
        )
        return {
            "n": np.tile(self._study.unit_sizes, len(self._points)),
            self._measure.lower(): without[:, 0],
            f"change_{self._measure.lower()}": changes[:, 0],
            **{
                name: as_recorded(values, self._study.grades)
                for name, values in numbered("threshold", without[:, 1:]).items()
            },
            **numbered("change_threshold", changes[:, 1:]),
            "status": self._status * len(self._points),
        }

    def _tables(self) -> list[Table]:
        n_points, n_clusters = self._changes.shape[:2]
        ranking = np.argsort(-np.nan_to_num(np.abs(self._changes[..., 0]), nan=np.inf), axis=1, kind="stable")
        rows = ranking[:, :_MOST_SHOWN] + n_clusters * np.arange(n_points)[:, None]
        frame = self.to_frame().iloc[rows.ravel()]
        if set(self._status) == {"ok"}:
            frame = frame.drop(columns="status")
        notes = self.notes
        if n_clusters > _MOST_SHOWN:
            notes += (
                Message(
                    f"The {_MOST_SHOWN} of {n_clusters:,} {self._study.unit}s that move the {self._measure} "
                    "most; ",
                    Call("to_frame() has all"),
                    ".",
                ),
            )
        return [Table(self._title, frame, self._facts, notes, tuple(frame.columns[: self._keys.shape[1]]))]


def _each_deletion(estimator: Estimator, options: Options) -> Refits:
    n_units = estimator.study.n_units
    if n_units <= MOST_DELETIONS:
        return estimator.refits(options)
    if n_units > MAX_INFLUENCE_CLUSTERS:
        raise InputError(
            f"Influence takes a refit per cluster, and {n_units:,} pass the limit of "
            f"{MAX_INFLUENCE_CLUSTERS:,}. Look at fit.resid instead."
        )
    return refit(estimator.model, np.arange(n_units), options)
