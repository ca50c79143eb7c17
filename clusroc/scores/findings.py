"""The numbers of a combined score: its accuracy beside its terms', its gain, its cut-offs and its rule."""

from dataclasses import replace
from functools import cached_property
from math import factorial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Array
from clusroc.data.recording import NO_LIMITS
from clusroc.data.study import tally
from clusroc.errors import Notes
from clusroc.inference.intervals import wald_interval, wald_test
from clusroc.inference.proportions import share_interval
from clusroc.messages import Option
from clusroc.results.operating import OperatingPoint
from clusroc.rules.contents import Contents, SourceFit, goal_text, merged_labels
from clusroc.rules.cutoffs import thresholds_passed
from clusroc.rules.disclosure import categories, level_text
from clusroc.rules.evaluation import ZonedPoint
from clusroc.rules.ranges import MarkerRange
from clusroc.rules.score import class_probabilities, score_of
from clusroc.scores.cutoffs import OutOfFoldPoint, choose_thresholds, passed_by_fold_rules
from clusroc.scores.panel import Panel
from clusroc.scores.singles import contenders, hum_without_each, single_terms
from clusroc.scores.validation import Jackknifed, cross_validate, logit_scores
from clusroc.variables.checks import as_numbers
from clusroc.variables.labels import distinct_rows, effective_count, order_text
from clusroc.wording import listing

CROSS_VALIDATED = "cross-validated"
APPARENT = "apparent"


class ScoreCutoffs(NamedTuple):
    """The thresholds of one criterion or of the targets, and how they do out of fold."""

    goals: tuple[Goal, ...]
    thresholds: Array
    point: OperatingPoint


class ScoreFindings:
    """All that is computed for a panel."""

    def __init__(self, panel: Panel, level: float) -> None:
        study = panel.study
        self.panel = panel
        self.study = study
        self.level = level
        self.measure = {2: "AUC", 3: "VUS"}.get(study.n_classes, "HUM")
        self.chance = 1 / factorial(study.n_classes)
        self.validation = cross_validate(study.matrix, study.classes, panel.folds)
        self.coefficients = self.validation.coefficients
        self.singles = single_terms(study, study.matrix, panel.columns_of_term, panel.folds)
        self.best_single = max(self.singles, key=lambda single: single.accuracy.estimate)
        self.accuracy = self.accuracy_table(level)

    def accuracy_table(self, level: float) -> pd.DataFrame:
        """``score estimate se ci_low ci_high``, with intervals on the logit scale."""
        study = self.study
        distinct, position = distinct_rows(study.matrix)
        apparent = hum_without_each(study.units, study, logit_scores(distinct, self.coefficients)[position])
        validated = self.validation.accuracy
        rows = [
            (CROSS_VALIDATED, validated.estimate, *self._se_over_folds(validated)),
            (APPARENT, apparent.estimate, apparent.uncertainty.se.item(), study.df),
        ]
        for single in self.singles:
            se = single.accuracy.uncertainty.se.item()
            df = self._se_over_folds(single.accuracy)[1] if single.sign == 0 else study.df
            rows.append((single.name, single.accuracy.estimate, se, df))
        table = pd.DataFrame(rows, columns=["score", "estimate", "se", "df"])
        estimates, se, df = table[["estimate", "se", "df"]].to_numpy().T
        low, high = share_interval(estimates, se, study.units_per_class.min(), level, df)
        return table.drop(columns="df").assign(ci_low=low, ci_high=high)

    @cached_property
    def gain(self) -> dict[str, Any]:
        """The cross-validated score less the best single term. Empty if there is only one term.

        The best of m close terms is partly lucky, which can only understate the gain. So the upper limit
        alone takes Bonferroni's correction, with the tail α/(2m). A lucky term also has too small an SE, so
        that limit takes the largest SE of a gain over any of the m.
        """
        if len(self.singles) == 1:
            return {}
        score = self.validation.accuracy
        gain = score.less(self.best_single.by_fold[0])
        se, df = self._se_over_folds(gain)
        if se == 0:  # no fold tells the two apart, as when both are perfect
            se = np.nan
        rivals = contenders(self.best_single, self.singles)
        n_contenders = len(rivals)
        largest_se = np.max([se, *(score.less(rival).uncertainty.se.item() for rival in rivals)])
        low, _ = wald_interval(gain.estimate, se, self.level, df)
        _, high = wald_interval(gain.estimate, largest_se, 1 - (1 - self.level) / n_contenders, df)
        if gain.estimate >= 0:
            p_value = wald_test(gain.estimate, se, df)[1]
        else:
            p_value = np.minimum(n_contenders * wald_test(gain.estimate, largest_se, df)[1], 1)
        return {
            "best": self.best_single.name,
            "estimate": gain.estimate,
            "se": se,
            "ci_low": float(np.maximum(low, -1)),
            "ci_high": float(np.minimum(high, 1)),
            "p_value": float(p_value),
            "n_contenders": n_contenders,
        }

    @property
    def beats_chance(self) -> bool:
        return bool(self.accuracy["ci_low"].iloc[0] > self.chance)

    @cached_property
    def out_of_fold(self) -> Array:
        """Each row's score from the model fitted without its fold."""
        scores = np.empty(self.study.n_rows)
        for fold, coefficients in enumerate(self.validation.fold_coefficients):
            in_fold = self.panel.folds == fold
            scores[in_fold] = score_of(class_probabilities(self.study.matrix[in_fold], coefficients))
        return scores

    def add_cautions(self, notes: Notes) -> None:
        study = self.study
        labels = study.class_labels
        if self.validation.separated:
            notes.warn(
                f"The classes are separated: {self._separation()}. Under such separation the data set no "
                "bound on some coefficients. They were held finite, but their sizes mean little and the "
                "risks are too extreme. Merge rare levels, use fewer terms or add data, and check that no "
                "term was derived from the class."
            )
        if self.panel.data_chose_order:
            # An order that the classes plainly follow would have been chosen in any sample.
            is_plain = self.accuracy["ci_low"].iloc[0] > 2 * self.chance
            announce = notes.add if is_plain else notes.warn
            announce(
                f"The data chose the order of the classes, {order_text(labels)}. The cross-validation does "
                "not allow for that choice, so pass ",
                Option("order", ...),
                " if you know it.",
            )

    def thresholds(self, goals: tuple[Goal, ...]) -> Array:
        return choose_thresholds(goals, self._probabilities, self.study.classes)

    def cutoffs(self, goals: tuple[Goal, ...], prevalence: Any, notes: Notes) -> ScoreCutoffs:
        study = self.study
        thresholds = self.thresholds(goals)
        self._warn_of_uncalled(goals, thresholds, notes)
        folds = self.panel.folds
        by_fold = passed_by_fold_rules(
            goals, study.matrix, study.classes, folds, self.validation.fold_coefficients
        )
        final = thresholds_passed(score_of(self._probabilities), thresholds[None], 1)
        chosen_by = " and ".join(goal_text(goal, study.class_labels) for goal in goals)
        values = ", ".join(f"{threshold:.15g}" for threshold in thresholds)
        title = "How the score classifies, counted out of fold"
        facts = [("Thresholds", f"{values} ({chosen_by})"), *study.facts()]
        options: dict[str, Any] = {
            "title": title,
            "notes": notes,
            "prevalence": prevalence,
            "level": self.level,
        }
        point: OperatingPoint
        if len(goals) == 1:
            point = OutOfFoldPoint(study, by_fold, final, folds, facts=facts, **options)
        else:
            points = [
                OutOfFoldPoint(study, by_fold > cut, final > cut, folds, facts=(), **options)
                for cut in (0, 1)
            ]
            passed = by_fold[folds, np.arange(study.n_rows)]
            point = ZonedPoint(study, passed, points, facts=facts, **options)
        return ScoreCutoffs(goals, thresholds, point)

    def rule_contents(self, goals: tuple[Goal, ...]) -> Contents:
        study = self.study
        thresholds = self.thresholds(goals)
        # Only what the rule's user needs. The other warnings may name rows or clusters.
        warnings = Notes(silent=True)
        if not self.beats_chance:
            warnings.warn("The score behind this rule was not shown to beat chance in its own study.")
        if self.validation.separated:
            warnings.warn("This rule's study had separated classes, so some of its scores are too extreme.")
        self._warn_of_uncalled(goals, thresholds, warnings)
        return Contents(
            labels=study.class_labels,
            members=merged_labels(study.class_labels, study.merged),
            marker=replace(study.design.terms, ranges={}),  # whose ends are subjects' own values
            sign=1,
            limits=NO_LIMITS,
            goals=goals,
            thresholds=thresholds,
            source=SourceFit("logistic", study.n_rows, None if study.clusters is None else study.n_units),
            warnings=tuple(map(str, warnings)),
            ranges=self._ranges,
            coefficients=self.coefficients,
        )

    @cached_property
    def _probabilities(self) -> Array:
        return class_probabilities(self.study.matrix, self.coefficients)

    def _separation(self) -> str:
        """What it comes from: a level that lacks a class, or else the terms together."""
        study = self.study
        labels = study.class_labels
        for name, codes, levels in categories(study):
            counts = tally(codes, study.classes, (len(levels), study.n_classes))
            for level, code in np.argwhere(counts == 0):
                return f"no subject with {level_text(name, levels[level])} is of class {labels[code]!r}"
        pairs = [f"{labels[first]!r} from {labels[second]!r}" for first, second in self.validation.separated]
        return f"the terms tell {listing(pairs, 3, quote=False)} without error, in all subjects or in some"

    @cached_property
    def _ranges(self) -> tuple[MarkerRange, ...]:
        study = self.study
        return tuple(
            MarkerRange.of(name, as_numbers(study.covariates[name], name), study.classes, is_measured=True)
            for name in study.design.ranges
        )

    def _warn_of_uncalled(self, goals: tuple[Goal, ...], thresholds: Array, notes: Notes) -> None:
        if len(goals) == 2:  # a grey zone may well be empty
            return
        edges = np.array([-np.inf, *thresholds, np.inf])
        uncalled = [self.study.class_labels[code] for code in np.flatnonzero(edges[:-1] == edges[1:])]
        if uncalled:
            notes.warn(
                f"The thresholds {goal_text(goals[0], self.study.class_labels)} never call class "
                f"{listing(uncalled)}. The criterion 'MV' gives every class a range."
            )

    def _se_over_folds(self, jackknifed: Jackknifed) -> tuple[float, float]:
        """The jackknife's SE, and its degrees of freedom, which unequal folds lower."""
        study = self.study
        fold_weights = np.bincount(self.panel.folds, 1 / study.class_sizes[study.classes])
        uncertainty = replace(jackknifed.uncertainty, effective_clusters=effective_count(fold_weights))
        se = uncertainty.se.item()
        return 0.0 if se < 1e-10 else se, uncertainty.lopsided_df.item()
