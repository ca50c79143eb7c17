"""How a fit's thresholds classify its own subjects, by counting the calls."""

from typing import Any

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.accuracy.fractions import call_shares
from clusroc.accuracy.operating import operating_measures
from clusroc.accuracy.volume import is_graded
from clusroc.aliases import Array
from clusroc.analysis.accuracy.pooling import pool_subjects
from clusroc.analysis.counted.placements import count_quietly
from clusroc.analysis.decisions.classification import Decision
from clusroc.analysis.decisions.goals import criterion_facts
from clusroc.analysis.decisions.tcfs import threshold_text
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.replicates import Replicates, jackknife_se
from clusroc.data.prevalence import read_prevalence
from clusroc.data.study import tally
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.inference.performance import on_marker_scale
from clusroc.inference.quantities import ThresholdQuantity
from clusroc.messages import Call
from clusroc.results.operating import OperatingPoint, prevalence_fact
from clusroc.results.targets import target_text
from clusroc.rules.cutoffs import (
    OUT_OF_ORDER,
    UNCLASSIFIED,
    as_classes,
    thresholds_passed,
    warn_of_no_class,
    warn_of_unordered,
)
from clusroc.wording import listing


class Evaluation(OperatingPoint):
    """An `OperatingPoint` that was counted on a fit's own subjects.

    Attributes
    ----------
    counts : pandas.DataFrame
        The number of subjects by true class and call.
    calls : pandas.Series
        Each subject's call, with the index of the data.
    estimate, se, df : pandas.Series
        Indexed by ``measure`` and ``of``.
    notes : tuple of str
    """

    def __init__(
        self,
        estimator: Estimator,
        thresholds: Goal | Array,
        prevalence: Any,
        fixed: bool,
        options: Options,
        notes: Notes,
    ) -> None:
        study = estimator.study
        stated = read_prevalence(prevalence, study.class_labels)
        calls = _calls(estimator, thresholds, notes)
        is_called = calls != UNCLASSIFIED
        called = study.where(is_called)
        between_calls = np.arange(study.n_classes - 1) + 0.5
        self._subject_calls = pd.Series(as_classes(calls, study.class_labels), study.index, name="called")
        self._at_fixed_thresholds = count_quietly(
            empirical.operating_point,
            called,
            calls[is_called],
            thresholds=between_calls,
            prevalence=stated,
            level=options.level,
        )
        counted = self._at_fixed_thresholds
        notes.replay(counted._notes)

        se = counted.se.to_numpy()
        self._is_widened = np.zeros(len(se), dtype=bool)
        if isinstance(thresholds, Goal):
            # Among grades a threshold moves in whole steps, which no resampling can measure.
            fixed = fixed or is_graded(estimator.model.scale.ties)
            _note_estimated_thresholds(fixed, notes)
            if not fixed:
                refit_se = _refit_errors(estimator, thresholds, calls, stated, options)
                self._is_widened = (refit_se > se) & (se > 0)
                se = np.where(self._is_widened, refit_se, se)

        shares = called.class_totals / called.n_rows if stated is None else stated
        facts = [
            *estimator.facts(),
            *_threshold_facts(estimator, thresholds),
            *called.facts()[:2],
            prevalence_fact(study.class_labels, shares, stated is not None, notes),
        ]
        super().__init__(
            "Counted operating point",
            study.class_labels,
            counted.estimate.to_numpy(),
            se,
            counted.df.to_numpy(),
            facts=facts,
            notes=notes,
            level=options.level,
            counts=tally(called.classes, calls[is_called], (study.n_classes, study.n_classes)),
        )

    @property
    def calls(self) -> pd.Series:
        return self._subject_calls.copy()

    def _limits(self, level: float) -> Array:
        """Never inside those for fixed thresholds, which keep a width at counts of 0 and n."""
        fixed_low, fixed_high = self._at_fixed_thresholds._limits(level)
        low, high = super()._limits(level)
        wider = [np.fmin(low, fixed_low), np.fmax(high, fixed_high)]
        return np.where(self._is_widened, wider, [fixed_low, fixed_high])


def _calls(estimator: Estimator, thresholds: Goal | Array, notes: Notes) -> Array:
    """Each subject's class code. Warns of those who get none, and requires a call in every class."""
    study = estimator.study
    model = estimator.model
    if not isinstance(thresholds, Goal):
        return thresholds_passed(study.marker, thresholds[None], model.settings.sign)
    by_subject, in_order = Decision.of(estimator, thresholds).cutoffs(model.params).at(study.matrix)
    calls = thresholds_passed(study.marker, by_subject, model.settings.sign)
    is_called = calls != UNCLASSIFIED
    reason = "no thresholds within the data and the limits meet the floor or the target"
    if estimator.method.is_published and not in_order.all():
        reason = OUT_OF_ORDER
    n_called = np.bincount(study.classes[is_called], minlength=study.n_classes)
    if not n_called.all():
        uncalled = [study.class_labels[position] for position in np.flatnonzero(n_called == 0)]
        raise InputError(
            f"No subject of class {listing(uncalled)} gets a call, so there is nothing to count: {reason}. "
            "Check the order of the classes, or give thresholds."
        )
    if study.design.variables:  # without them the fit's one order is meant, which its own results warn of
        warn_of_unordered(int(np.sum(is_called & ~in_order)), notes)
    warn_of_no_class(f"{reason}. They are not counted", study.index[~is_called], notes)
    return calls


def _threshold_facts(estimator: Estimator, thresholds: Goal | Array) -> list[tuple[str, str]]:
    study = estimator.study
    if not isinstance(thresholds, Goal):
        return [("Thresholds", threshold_text(thresholds, grades=study.grades))]
    if thresholds.criterion == TARGET:
        facts = [("Thresholds", f"the model's for {target_text(thresholds)}")]
    else:
        facts = criterion_facts(thresholds, study)
    if study.design.variables:
        return [*facts, ("Applied at", "each subject's own covariates")]
    [values], _ = Decision.of(estimator, thresholds).cutoffs(estimator.model.params).at(study.matrix[:1])
    return [*facts, ("Applied at", threshold_text(values, ".4g", study.grades))]


def _note_estimated_thresholds(fixed: bool, notes: Notes) -> None:
    intervals = "take them as fixed" if fixed else "allow for that"
    notes.add(
        f"The thresholds were estimated from these same subjects, and the intervals {intervals}. In a small "
        "study the rates are somewhat optimistic",
        Call("; fit.leave_cluster_out() shows by how much", command=""),
        ".",
    )


def _refit_errors(
    estimator: Estimator, goal: Goal, calls: Array, stated: Array | None, options: Options
) -> Array:
    """The jackknife SE of each measure, when every deletion refits the thresholds.

    A deletion moves the thresholds past only a few subjects, so recounting would be as erratic as the
    jackknife of a median. So a replicate is the count without the deleted subjects, at the full fit's
    thresholds, plus the change that the model expects from moving to the refitted ones.
    """
    n_classes = estimator.study.n_classes
    replicates = Replicates.quick(estimator, options)
    is_called = calls != UNCLASSIFIED
    table = replicates.group_table(np.where(is_called, calls, 0), n_classes, is_called)
    counts = replicates.totals(table).mT  # (R, class, call)
    totals = counts.sum(axis=-1)
    with np.errstate(all="ignore"):  # a deletion may empty a class, or its refit may have failed
        shares = counts / totals[..., None] + _expected_changes(estimator, goal, replicates)
        prevalence = totals / totals.sum(axis=-1, keepdims=True) if stated is None else stated
        return jackknife_se(operating_measures(shares, prevalence))


def _expected_changes(estimator: Estimator, goal: Goal, replicates: Replicates) -> Array:
    """(R, class, call): how the shares of calls change under the full fit, at each refit's thresholds."""
    model = estimator.model
    smooth = model.parametrisation.without_ties()
    study = estimator.study
    design_rows, pools = pool_subjects(model, study)
    class_weights = tally(pools, study.classes, (len(design_rows), study.n_classes), study.relative_weights)
    optimum = ThresholdQuantity(smooth, design_rows, (goal,))
    normals = model.normals(design_rows)

    def shares_at_thresholds_of(params: Array) -> Array:
        thresholds = on_marker_scale(
            smooth.scale(params), optimum.on_normal_axis(params), model.settings.sign
        )
        places = smooth.scale(model.params).to_normal(thresholds)
        return call_shares(places, normals.means, normals.sds)

    at_fit = shares_at_thresholds_of(model.params)
    changes = np.nan_to_num(shares_at_thresholds_of(replicates.params) - at_fit)
    return np.einsum("mk,rmkc->rkc", class_weights / class_weights.sum(axis=0), changes)
