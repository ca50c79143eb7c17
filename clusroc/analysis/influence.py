"""How much each cluster moves the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from clusroc.accuracy.criteria import Goal
from clusroc.analysis.estimator import Context
from clusroc.analysis.plots.decisions import InfluencePlots
from clusroc.data.points import read_points
from clusroc.errors import InputError, Notes
from clusroc.inference.jackknife import MOST_DELETIONS
from clusroc.inference.options import Options
from clusroc.inference.quantities import Thresholds, Volume
from clusroc.inference.refits import Refits, check_replicates, evaluate, resample, task_size
from clusroc.limits import MAX_INFLUENCE_CLUSTERS
from clusroc.models.status import REASONS, Status
from clusroc.results.base import Result, repeat_rows, with_keys
from clusroc.results.estimated import numbered
from clusroc.results.table import Table
from clusroc.wording import listing

_MOST_SHOWN = 10


class InfluenceResult(InfluencePlots, Result):
    """The VUS and the optimal thresholds without each cluster in turn.

    ``to_frame()`` has a row per covariate point and ``cluster``: its size ``n``; the ``vus``,
    ``threshold1`` and ``threshold2`` without it; their ``change_vus``, ``change_threshold1`` and
    ``change_threshold2`` from the full fit; and the refit's ``status``. Printing shows the clusters that
    move the VUS most.
    """

    def __init__(self, context: Context, at: Any, goal: Goal, options: Options) -> None:
        notes, subjects = Notes(), context.subjects
        points, labels = read_points(at, subjects.design, notes), subjects.cluster_labels
        ordered = context.ordered_points(points, notes)
        check_replicates(len(labels), 3 * len(points))
        refits, basis = _each_deletion(context, options), context.basis(points)
        quantities = (
            Volume(basis, context.component_weights[None]),
            Thresholds(basis, (goal,), context.model.scale),
        )
        full = np.concatenate([quantity.values(context.params) for quantity in quantities], axis=-1)
        without = np.concatenate([evaluate(quantity, refits, options) for quantity in quantities], axis=-1)
        # (points, clusters, 3): the VUS and the two thresholds.
        self._without = np.where(ordered[:, None], without, np.nan).swapaxes(0, 1)
        with np.errstate(invalid="ignore"):
            self._changes = self._without - full.swapaxes(0, 1)
        self._status = [REASONS.get(Status(status), "ok") for status in refits.status[:, 0]]
        self._subjects, self._points, self._marker_name = subjects, points, context.study.marker_side.text
        if failed := [label for label, status in zip(labels, self._status, strict=True) if status != "ok"]:
            notes.warn(f"The model cannot be refitted without cluster {listing(failed, 5)}; see 'status'.")
        keys = with_keys(repeat_rows(points.frame, len(labels)), {"cluster": list(labels) * len(points)})
        facts = [*context.facts(), ("Criterion", goal.criterion)]
        super().__init__("Results without each cluster", keys, facts, notes)

    def _columns(self) -> Mapping[str, Any]:
        without, changes = self._without.reshape(-1, 3), self._changes.reshape(-1, 3)
        return {
            "n": np.tile(self._subjects.cluster_sizes, len(self._points)),
            "vus": without[:, 0],
            "change_vus": changes[:, 0],
            **numbered("threshold", without[:, 1:]),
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
                f"The {_MOST_SHOWN} of {n_clusters:,} clusters that move the VUS most; to_frame() has all.",
            )
        return [Table(self._title, frame, self._facts, notes, tuple(frame.columns[: self._keys.shape[1]]))]


def _each_deletion(context: Context, options: Options) -> Refits:
    layout = context.model.layout
    if layout.n_clusters <= MOST_DELETIONS:
        return context.refits(options)
    if layout.n_clusters > MAX_INFLUENCE_CLUSTERS:
        raise InputError(
            f"Influence takes a refit per cluster, and {layout.n_clusters:,} pass the limit of "
            f"{MAX_INFLUENCE_CLUSTERS:,}. Look at fit.random_effects and fit.resid instead."
        )
    singly = np.arange(layout.n_clusters)
    return resample(context.model.refit, layout.n_clusters, task_size(layout), options, singly)
