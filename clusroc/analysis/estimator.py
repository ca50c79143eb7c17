"""A study with its fitted model: what every analysis starts from, and how each gets its uncertainty."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from clusroc.accuracy.volume import component_weights
from clusroc.aliases import Array
from clusroc.data.labels import order_text
from clusroc.data.points import Points, name_rows, read_points
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.quantities import Quantity, Volume
from clusroc.inference.refits import Refits, evaluate, refit
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
    resampled_groups,
    warn_if_many_lost,
)
from clusroc.inference.spread import Spread
from clusroc.messages import Call, Message, Option, Term
from clusroc.models.interface import Model
from clusroc.models.status import Status
from clusroc.wording import count, listing

# Below this the coverage study finds the sandwich's intervals too short.
FEW_CLUSTERS = 50
JACKKNIFE = Option("inference", "jackknife")


@dataclass(frozen=True, eq=False)
class Estimator:
    study: FormulaStudy
    model: Model
    notes: tuple[str, ...]
    _refits: dict[str, tuple[tuple[int, int], Refits]] = field(default_factory=dict)

    @cached_property
    def component_weights(self) -> Array:
        return component_weights(self.study.unit_sizes)

    def facts(self) -> list[tuple[str, str]]:
        return [("Marker", self.study.marker_name), ("Classes", order_text(self.study.class_labels))]

    def points(self, at: Any, notes: Notes) -> Points:
        return read_points(at, self.study.design, notes)

    def volume(self, matrix: Array, weights: Array | None = None) -> Volume:
        return Volume(
            self.model.parametrisation, matrix, self.component_weights[None] if weights is None else weights
        )

    def ordered_points(self, points: Points, notes: Notes) -> Array:
        """Mask of the points at which the class means are in order. Warns of any other; raises if all are."""
        normals = self.model.normals(points.matrix)
        ordered = normals.in_order[0]
        impossible = ordered & np.isnan(self.model.scale.to_marker(normals.means)[0]).any(axis=1)
        if impossible.any():
            notes.warn(
                "A fitted class mean has no Box-Cox back-transform at "
                f"{name_rows(points.frame[impossible])}: the model does not describe the marker there. "
                "Choose points nearer to the data."
            )
        if ordered.all():
            return ordered
        where = "" if points.frame.columns.empty else f" at {name_rows(points.frame[~ordered])}"
        problem = Message(
            "The fitted means of ",
            Term(self.study.marker_name),
            f" are not in the order {order_text(self.study.class_labels)}{where}",
        )
        if not ordered.any():
            raise InputError(
                problem,
                ", so its accuracy is not defined. Check the order of the classes, or choose "
                "other covariate values",
                Call("; fit.distributions(at) shows the means"),
                ".",
            )
        notes.warn(problem, ", so the results there are NaN.")
        return ordered

    def refits(self, options: Options) -> Refits:
        """The jackknife's refits are kept for the next analysis, and so are the last bootstrap's."""
        key = (0, 0) if options.method == "jackknife" else (options.n_boot, options.seed)
        kept_key, refits = self._refits.get(options.method, (None, None))
        if refits is None or kept_key != key:
            refits = refit(self.model, resampled_groups(self.study.n_units, options), options)
            self._refits[options.method] = key, refits
        return refits

    @np.errstate(over="ignore", invalid="ignore")  # at an absurd point, whose row becomes NaN
    def estimate(
        self,
        quantity: Quantity,
        options: Options,
        notes: Notes,
        rows: Array | None = None,
        replicated: Quantity | None = None,
    ) -> tuple[Array, Spread]:
        """Values (m, d) and their spread, NaN outside the mask ``rows``. Refits may use another quantity."""
        note_few_clusters(self.study, options, notes)
        values = quantity.values(self.model.params)[0]
        rows = np.ones(len(values), dtype=bool) if rows is None else rows
        if options.method == "none":
            spread = Spread.unknown(values.shape)
        elif options.method == "delta":
            self.note_sandwich(notes)
            spread = Spread.by_delta(quantity.jacobian(self.model.params)[0], self._sandwich_root)
        else:
            check_replicates(n_replicates(options, self.study.n_units), values.size)
            refits = self.refits(options)
            spread = Spread.by_resampling(evaluate(replicated or quantity, refits, options), options.method)
            spread = replace(spread, effective_clusters=self.study.effective_clusters)
            counted = rows & np.isfinite(values).all(axis=1)
            report_losses(refits, spread.only(counted), counted, self.study.cluster_labels, options, notes)
        return np.where(rows[:, None], values, np.nan), spread.only(rows)

    @cached_property
    def _sandwich_root(self) -> Array:
        """As good as the clusters' influences, but with no more rows than there are parameters."""
        influence = self.model.sandwich.influence[0]
        if not np.isfinite(influence).all():
            return influence[:1] * np.nan
        return np.asarray(np.linalg.qr(influence, mode="r"))

    def note_sandwich(self, notes: Notes) -> None:
        sandwich = self.model.sandwich
        if not sandwich.definite[0]:
            notes.warn(
                "The sandwich's Hessian is not positive definite, so its standard errors cannot be trusted. "
                "Use ",
                JACKKNIFE,
                ".",
            )
        elif sandwich.inflated[0]:
            notes.warn(
                "The sandwich's Hessian is close to singular in this marker's units, which inflates the "
                f"standard errors (lambda's {sandwich.inflation[0]:.1f} times). Use ",
                JACKKNIFE,
                ", which does not depend on the units.",
            )


def too_few_clusters(study: FormulaStudy, options: Options) -> bool:
    return options.method in ("delta", "bootstrap") and study.effective_clusters < FEW_CLUSTERS


def note_few_clusters(study: FormulaStudy, options: Options, notes: Notes) -> None:
    if study.n_units == 2 and options.method != "none":
        notes.warn(
            "With only two clusters, no method gives standard errors that can be trusted. Add clusters."
        )
    elif too_few_clusters(study, options):
        source = "sandwich" if options.method == "delta" else "bootstrap"
        notes.add(
            f"With about {study.effective_clusters:.0f} effective clusters, {source} "
            "standard errors tend to be too small. Use ",
            JACKKNIFE,
            ".",
        )


def report_losses(
    refits: Refits, spread: Spread, rows: Array, labels: tuple[object, ...], options: Options, notes: Notes
) -> None:
    """Say which refits were unusable for the rows in a mask, and why. ``labels`` name the clusters."""
    total, failed = len(refits.status), (refits.status != Status.OK).any(axis=1)
    used = np.zeros(0) if spread.used is None else spread.used[rows]
    causes = refits.losses()
    if (used < total - failed.sum()).any():
        causes.append(
            f"in {'others' if causes else 'each'} the class means were out of order, or a mean or threshold "
            "was off the marker's scale"
        )
    if options.method == "bootstrap":
        warn_if_many_lost(used, total, "; ".join(causes), notes)
        return
    if total < len(labels):
        notes.add(f"The jackknife deleted the {len(labels):,} clusters in {total} random groups.")
    if (used < total).any() and spread.replicates is not None:
        lost = ~np.all(np.isfinite(spread.replicates[:, rows]), axis=(1, 2))
        names = [
            labels[position] for position in np.flatnonzero(lost[resampled_groups(len(labels), options)])
        ]
        outcome = "The standard errors rest on the other deletions and may be too small"
        notes.warn(
            f"The jackknife could not use {count(int(lost.sum()), 'deletion')} of {total} (without cluster "
            f"{listing(names, 5)}): {'; '.join(causes)}. "
            f"{outcome if used.max() > 1 else 'That leaves too few for a standard error'}."
        )
