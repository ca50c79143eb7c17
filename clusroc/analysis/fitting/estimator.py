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
from clusroc.inference.quantities import AtPoints, Quantity, hum_quantity
from clusroc.inference.refits import Refits, evaluate, refit, sandwich_rows
from clusroc.inference.resampling import (
    check_replicates,
    n_replicates,
    resampled_groups,
    subject_order,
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
    """Why a model failed its check: a clause with the claimed and the counted figure, and the warning."""

    evidence: str
    message: str


@dataclass(frozen=True, eq=False)
class Estimator:
    """The inside of a `Fit`. Analyses hand it a quantity, and get estimates with their uncertainty."""

    study: FormulaStudy
    method: NamedModel
    model: MarkerModel
    inference: str  # the default of its analyses
    notes: tuple[str, ...] = ()  # from fitting
    misfit: Misfit | None = None
    is_auto: bool = False
    choice: str | None = None  # which model "auto" took, and why
    # By method of resampling: its latest refits, with the number and the seed of their resamples.
    _kept_refits: dict[str, tuple[tuple[int, int], Refits]] = field(default_factory=dict)

    @cached_property
    def components(self) -> Array | None:
        """The weights of the published VUS's components, or None."""
        return self.method.components(self.study.unit_sizes)

    @property
    def measure(self) -> str:
        return measure_name(self.study.n_classes)

    def facts(self) -> list[tuple[str, str]]:
        """The lines under every result's title."""
        classes = order_text(self.study.class_labels)
        if self.model.settings.sign < 0:
            classes += ", the marker falling along them"
        facts = [("Marker", self.study.marker_name), ("Classes", classes)]
        if self.study.weights is not None:
            facts.append(("Sampling weights", str(self.study.weight_column)))
        if not self.method.is_published:
            facts.append(("Model", self.method.name))
        return facts

    def new_notes(self) -> Notes:
        """The notes that every result starts with."""
        notes = Notes(self.study.remarks)
        if self.misfit is not None:
            notes.add(self.misfit.message)
        return notes

    def clinical_notes(self) -> Notes:
        """`new_notes`, for a result in which it matters which end of the classes is the diseased one."""
        notes = self.new_notes()
        if self.study.data_chose_last_class:
            notes.add(positive_remark(self.study.class_labels))
        return notes

    def options(self, inference: str | None = None, *others: Any, **named: Any) -> Options:
        """The arguments are those of `Options.checked`."""
        method = self.inference if inference is None else inference
        return Options.checked(method, *others, unit=self.study.unit, **named)

    def most_df(self, options: Options, prevalence: Array | None = None) -> Array:
        """The most degrees of freedom for each of `operating_measures`, which begin with the TCFs.

        Without a cluster effect, large clusters dominate a class's distribution as they do a count. Only
        the jackknife's intervals use t.
        """
        shares = self.study.class_totals if prevalence is None else prevalence
        df = operating_df(self.study, shares, small_sample=not self.model.has_cluster_effect)
        return df if options.method == "jackknife" else np.full(len(df), np.inf)

    def require_classes(self, wanted: int, what: str, instead: Mapping[int | None, str]) -> None:
        """``instead`` names what to call for some numbers of classes, and under None for any other."""
        n_classes = self.study.n_classes
        if n_classes != wanted:
            raise InputError(
                f"{what} is for {in_words(wanted)} classes, and this fit has {in_words(n_classes)}. Use "
                f"{instead.get(n_classes, instead[None])}."
            )

    def points(self, at: Any, notes: Notes) -> Points:
        return read_points(at, self.study.design, notes)

    def accuracy(self, matrix: Array) -> AtPoints:
        """The HUM at design rows (m, p), as a quantity to estimate."""
        return hum_quantity(self.model.parametrisation, matrix, self.components)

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
            results = "results there" if where else "results"
            notes.warn(problem, f". The model's {results} hold for this order all the same, and are poor.")
            return np.ones_like(ordered)
        if not ordered.any():
            other_points = Message(
                ", or choose other covariate values",
                Call("; fit.distributions(at) shows the means", command=" with --at"),
            )
            raise InputError(
                problem,
                ", so its accuracy is not defined. Check the order of the classes",
                other_points if where else "",
                ". ",
                Option("model", "mixed"),
                " gives a result for means in any order.",
            )
        notes.warn(problem, ", so the results there are NaN.")
        return ordered

    @cached_property
    def subject_order(self) -> Array | None:
        """Without clusters, the rows in an order that their values decide."""
        study = self.study
        return subject_order(study, self.model.settings.sign * study.marker, *study.matrix.T[1:])

    def unit_groups(self, options: Options) -> Array:
        """For each unit, the column of the resampling's weights that applies to it in `refits`."""
        return resampled_groups(self.study.n_units, options, self.subject_order, self.study.classes)

    def refits(self, options: Options) -> Refits:
        """The jackknife's refits are kept for the next analysis, and so are the last bootstrap's."""
        resamples = (0, 0) if options.method == "jackknife" else (options.n_boot, options.seed)
        kept = self._kept_refits.get(options.method)
        if kept is not None and kept[0] == resamples:
            return kept[1]
        refits = refit(self.model, self.unit_groups(options), options, strata_of(self.study, options))
        self._kept_refits[options.method] = (resamples, refits)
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
        """A quantity's values (m, d) and their uncertainty, NaN outside the mask ``rows``.

        ``replicated`` takes the quantity's place in refits.
        """
        note_few_clusters(self.study, options, notes)
        values = quantity.values(self.model.params)[0]
        if rows is None:
            rows = np.ones(len(values), dtype=bool)
        if options.method == "none":
            uncertainty = Uncertainty.unknown(values.shape)
        elif options.method == "delta":
            self.note_sandwich(notes)
            uncertainty = Uncertainty.by_delta(quantity.jacobian(self.model.params)[0], self._sandwich_root)
        else:
            uncertainty = self._resampled(replicated or quantity, np.isfinite(values), rows, options, notes)
        return np.where(rows[:, None], values, np.nan), uncertainty.only(rows)

    def _resampled(
        self, quantity: Quantity, is_known: Array, rows: Array, options: Options, notes: Notes
    ) -> Uncertainty:
        """By the jackknife or the bootstrap. ``is_known`` (m, d) marks the estimates that exist."""
        check_replicates(n_replicates(options, self.study.n_units), is_known.size)
        refits = self.refits(options)
        replicates = evaluate(quantity, refits, options)
        if self.method.is_published:
            uncertainty = Uncertainty.by_resampling(replicates, options.method)
            with_se = rows & is_known.all(axis=1)
        else:
            # A threshold at the end of the scale must not cost the others their SEs.
            uncertainty = Uncertainty.by_resampling(np.where(is_known, replicates, 0), options.method)
            uncertainty = uncertainty.mapped(lambda deviations: np.where(is_known, deviations, np.nan))
            with_se = rows & is_known.any(axis=1)
        uncertainty = replace(uncertainty, effective_clusters=self.study.effective_clusters)
        report_losses(
            refits,
            uncertainty.only(with_se),
            with_se,
            self.study.unit_labels,
            options,
            notes,
            published=self.method.is_published,
            groups=self.unit_groups(options),
        )
        return uncertainty

    @cached_property
    def _sandwich_root(self) -> Array:
        """R with R'R the sandwich covariance, and no more rows than there are parameters."""
        influence = sandwich_rows(self.model, self.subject_order)[0]
        if not np.isfinite(influence).all():
            return influence[:1] * np.nan
        return np.asarray(np.linalg.qr(influence, mode="r"))

    def note_sandwich(self, notes: Notes) -> None:
        """Warn if the sandwich's standard errors cannot be trusted."""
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
    """For the sandwich or the bootstrap. The jackknife copes with few."""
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
    groups: Array | None = None,
) -> None:
    """Say which refits were unusable for the result's rows in a mask, and why.

    ``labels`` name the units, and ``groups`` are those that the jackknife deleted them in.
    """
    n_refits = len(refits.status)
    n_used = np.zeros(0) if uncertainty.used is None else uncertainty.used[rows]
    causes = _causes_of_losses(refits, n_used, published=published)
    if options.method == "bootstrap":
        warn_if_many_lost(n_used, n_refits, causes, notes)
        return
    if n_refits < len(labels):
        notes.add(f"The jackknife deleted the {len(labels):,} {options.unit}s in {n_refits} random groups.")
    if np.all(n_used == n_refits) or uncertainty.replicates is None:
        return
    if groups is None:
        groups = resampled_groups(len(labels), options)
    is_lost = ~np.all(np.isfinite(uncertainty.replicates[:, rows]), axis=(1, 2))
    lost_units = [labels[position] for position in np.flatnonzero(is_lost[groups]).tolist()]
    if n_used.max() > 1:
        outcome = "The standard errors rest on the other deletions and may be too small."
    else:
        outcome = "That leaves too few for a standard error."
    notes.warn(
        f"The jackknife could not use {count(int(is_lost.sum()), 'deletion')} of {n_refits} (without "
        f"{options.unit} {listing(lost_units, 5)}): {causes}. {outcome}"
    )


def _causes_of_losses(refits: Refits, n_used: Array, *, published: bool) -> str:
    """Why refits failed, and why a result could not use others that did not."""
    causes = refits.losses()
    n_fitted = np.all(refits.status == Status.OK, axis=1).sum()
    if np.any(n_used < n_fitted):
        if published:
            cause = "the class means were out of order, or a mean or threshold was off the marker's scale"
        else:
            cause = "a class was best never called, or a threshold could not be placed on the marker's scale"
        causes.append(f"in {'others' if causes else 'each'} {cause}")
    return "; ".join(causes)
