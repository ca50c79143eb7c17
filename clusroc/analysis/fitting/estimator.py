"""A study with its fitted model: what every analysis starts from, and how each gets its uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.analysis.fitting.methods import NamedModel
from clusroc.data.points import Points, name_rows, read_points
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import operating_df
from clusroc.inference.options import Options
from clusroc.inference.quantities import AtPoints, Quantity, accuracy
from clusroc.inference.refits import Refits, evaluate, refit, sandwich_rows
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
    resampled_groups,
    warn_if_many_lost,
)
from clusroc.inference.uncertainty import Uncertainty
from clusroc.messages import Call, Message, Option, Term
from clusroc.models.interface import MarkerModel
from clusroc.models.status import Status
from clusroc.results.operating import positive_remark
from clusroc.variables.labels import order_text
from clusroc.wording import count, in_words, listing

# Below this the coverage study finds the sandwich's intervals too short.
FEW_CLUSTERS = 50
JACKKNIFE = Option("inference", "jackknife")


class Misfit(NamedTuple):
    """Why a model failed its check."""

    evidence: str
    message: str
    only_along_covariates: bool


@dataclass(frozen=True, eq=False)
class Estimator:
    study: FormulaStudy
    method: NamedModel
    model: MarkerModel
    inference: str  # the default of its analyses
    notes: tuple[str, ...] = ()  # from fitting
    misfit: Misfit | None = None
    is_auto: bool = False
    choice: str | None = None  # which model "auto" took, and why
    _refits: dict[str, tuple[tuple[int, int], Refits]] = field(default_factory=dict)

    @cached_property
    def components(self) -> Array | None:
        return self.method.components(self.study.unit_sizes)

    @property
    def measure(self) -> str:
        return measure_name(self.study.n_classes)

    def facts(self) -> list[tuple[str, str]]:
        falls = ", the marker falling along them" if self.model.settings.sign < 0 else ""
        facts = [("Marker", self.study.marker_name), ("Classes", order_text(self.study.class_labels) + falls)]
        if self.study.weights is not None:
            facts.append(("Sampling weights", str(self.study.weight_column)))
        return facts if self.method.is_published else [*facts, ("Model", self.method.name)]

    def new_notes(self) -> Notes:
        """What every result starts with."""
        return Notes([*self.study.remarks, *([] if self.misfit is None else [self.misfit.message])])

    def clinical_notes(self) -> Notes:
        """For a result in which it matters which end of the classes is the diseased one."""
        notes = self.new_notes()
        if self.study.data_chose_last_class:
            notes.add(positive_remark(self.study.class_labels))
        return notes

    def options(self, inference: str | None = None, *others: Any, **named: Any) -> Options:
        """The arguments are those of `Options.checked`."""
        return Options.checked(
            self.inference if inference is None else inference, *others, unit=self.study.unit, **named
        )

    def most_df(self, options: Options, prevalence: Array | None = None) -> Array:
        """For the jackknife's interval of each of `operating_measures`, which begin with the TCFs.

        Without a cluster effect, large clusters dominate a class's distribution as they do a count.
        """
        shares = self.study.class_totals if prevalence is None else prevalence
        df = operating_df(self.study, shares, small_sample=not self.model.has_cluster_effect)
        return df if options.method == "jackknife" else np.full(len(df), np.inf)

    def require_classes(self, wanted: int, what: str, instead: Mapping[int | None, str]) -> None:
        """``instead`` names what to call for some numbers of classes, and under None for any other."""
        if (found := self.study.n_classes) != wanted:
            raise InputError(
                f"{what} is for {in_words(wanted)} classes, and this fit has {in_words(found)}. Use "
                f"{instead.get(found, instead[None])}."
            )

    def points(self, at: Any, notes: Notes) -> Points:
        return read_points(at, self.study.design, notes)

    def accuracy(self, matrix: Array) -> AtPoints:
        return accuracy(self.model.parametrisation, matrix, self.components)

    def ordered_points(self, points: Points, notes: Notes) -> Array:
        """Mask of the points that get a result. Under the published model their means must be in order."""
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
        if not self.method.is_published:
            notes.warn(problem, ". The results there hold for this order all the same, and are poor.")
            return np.ones_like(ordered)
        if not ordered.any():
            raise InputError(
                problem,
                ", so its accuracy is not defined. Check the order of the classes, or choose "
                "other covariate values",
                Call("; fit.distributions(at) shows the means"),
                ". ",
                Option("model", "mixed"),
                " gives a result for means in any order.",
            )
        notes.warn(problem, ", so the results there are NaN.")
        return ordered

    def refits(self, options: Options) -> Refits:
        """The jackknife's refits are kept for the next analysis, and so are the last bootstrap's."""
        key = (0, 0) if options.method == "jackknife" else (options.n_boot, options.seed)
        kept_key, refits = self._refits.get(options.method, (None, None))
        if refits is None or kept_key != key:
            refits = refit(
                self.model,
                resampled_groups(self.study.n_units, options),
                options,
                strata_of(self.study, options),
            )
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
    ) -> tuple[Array, Uncertainty]:
        """Values (m, d) and their spread, NaN outside the mask ``rows``. Refits may use another quantity."""
        note_few_clusters(self.study, options, notes)
        values = quantity.values(self.model.params)[0]
        rows = np.ones(len(values), dtype=bool) if rows is None else rows
        if options.method == "none":
            uncertainty = Uncertainty.unknown(values.shape)
        elif options.method == "delta":
            self.note_sandwich(notes)
            uncertainty = Uncertainty.by_delta(quantity.jacobian(self.model.params)[0], self._sandwich_root)
        else:
            check_replicates(n_replicates(options, self.study.n_units), values.size)
            refits = self.refits(options)
            replicates, known = evaluate(replicated or quantity, refits, options), np.isfinite(values)
            if self.method.is_published:
                uncertainty, counted = (
                    Uncertainty.by_resampling(replicates, options.method),
                    rows & known.all(axis=1),
                )
            else:  # a threshold at the end of the scale must not cost the others their SEs
                uncertainty, counted = (
                    Uncertainty.by_resampling(np.where(known, replicates, 0), options.method),
                    rows & known.any(axis=1),
                )
                uncertainty = uncertainty.mapped(lambda deviations: np.where(known, deviations, np.nan))
            uncertainty = replace(uncertainty, effective_clusters=self.study.effective_clusters)
            report_losses(
                refits,
                uncertainty.only(counted),
                counted,
                self.study.unit_labels,
                options,
                notes,
                published=self.method.is_published,
            )
        return np.where(rows[:, None], values, np.nan), uncertainty.only(rows)

    @cached_property
    def _sandwich_root(self) -> Array:
        """As good as the clusters' influences, but with no more rows than there are parameters."""
        influence = sandwich_rows(self.model)[0]
        if not np.isfinite(influence).all():
            return influence[:1] * np.nan
        return np.asarray(np.linalg.qr(influence, mode="r"))

    def note_sandwich(self, notes: Notes) -> None:
        sandwich = self.model.sandwich
        if sandwich is None:
            return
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


def strata_of(study: Study, options: Options) -> Array | None:
    """Independent subjects are drawn within their classes, so that no class is lost."""
    return study.classes if study.clusters is None and options.method == "bootstrap" else None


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
            f"With about {study.effective_clusters:.0f} effective {study.unit}s, {source} "
            "standard errors tend to be too small. Use ",
            JACKKNIFE,
            ".",
        )


def report_losses(
    refits: Refits,
    uncertainty: Uncertainty,
    rows: Array,
    labels: Sequence[Any],
    options: Options,
    notes: Notes,
    *,
    published: bool,
) -> None:
    """Say which refits were unusable for the rows in a mask, and why. ``labels`` name the clusters."""
    total, failed = len(refits.status), (refits.status != Status.OK).any(axis=1)
    used = np.zeros(0) if uncertainty.used is None else uncertainty.used[rows]
    causes = refits.losses()
    if (used < total - failed.sum()).any():
        cause = (
            "the class means were out of order, or a mean or threshold was off the marker's scale"
            if published
            else "a class was best never called, or a threshold could not be placed on the marker's scale"
        )
        causes.append(f"in {'others' if causes else 'each'} {cause}")
    if options.method == "bootstrap":
        warn_if_many_lost(used, total, "; ".join(causes), notes)
        return
    if total < len(labels):
        notes.add(f"The jackknife deleted the {len(labels):,} {options.unit}s in {total} random groups.")
    if (used < total).any() and uncertainty.replicates is not None:
        lost = ~np.all(np.isfinite(uncertainty.replicates[:, rows]), axis=(1, 2))
        names = [
            labels[position]
            for position in np.flatnonzero(lost[resampled_groups(len(labels), options)]).tolist()
        ]
        outcome = "The standard errors rest on the other deletions and may be too small"
        notes.warn(
            f"The jackknife could not use {count(int(lost.sum()), 'deletion')} of {total} (without "
            f"{options.unit} {listing(names, 5)}): {'; '.join(causes)}. "
            f"{outcome if used.max() > 1 else 'That leaves too few for a standard error'}."
        )
