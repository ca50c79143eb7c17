"""``clusroc.combine``, and its result."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.criteria import Goal
from clusroc.aliases import Rng
from clusroc.analysis.decisions.goals import read_goals, read_rule_goals, read_targets
from clusroc.arguments import check_fraction
from clusroc.data.missing_codes import warn_of_coded_marker
from clusroc.data.prevalence import read_prevalence
from clusroc.docstrings import documented
from clusroc.errors import Notes
from clusroc.messages import Option
from clusroc.results.base import Answer, read_only
from clusroc.results.number import chosen_level
from clusroc.results.operating import OperatingPoint
from clusroc.results.presentation import Presentation
from clusroc.rules.disclosure import of_score_rule
from clusroc.rules.rule import Rule
from clusroc.scores.figures import draw_accuracy, draw_scores
from clusroc.scores.findings import ScoreCutoffs, ScoreFindings
from clusroc.scores.formula import write_formula
from clusroc.scores.panel import read_panel
from clusroc.scores.presenting import coefficient_frame, cutoff_frame, present_score
from clusroc.variables.checks import as_frame
from clusroc.wording import count, rows


@documented
class CombinedScore(Answer):
    """A score that combines several markers, and how well it does in new subjects.

    The score is the risk of the second of two classes. For more it is the expected class number, from 1 to K.

    ``to_frame()`` has ``score estimate se ci_low ci_high``, of the AUC, VUS or HUM. ``score`` is
    "cross-validated", "apparent" (on the subjects that it was fitted to), or a term alone.

    Attributes
    ----------
    summary : str
        The answer, in a few plain sentences.
    estimate, se : float
        The cross-validated accuracy: the figure to report.
    gain : pandas.Series
        Over the best single term: ``estimate``, ``se``, ``ci_low``, ``ci_high`` and ``p_value``. ``best``
        names that term. ``n_contenders`` counts those that might have been best instead, for which the
        upper limit allows. Empty for a formula of one term.
    cutoffs : pandas.DataFrame
        By ``criterion``, the ``threshold1`` and so on, and each class's rate counted out of fold.
    formula : str
        The score as arithmetic, in R's notation.
    coefficients : pandas.DataFrame
        A row per design column, and for each later class its log odds against the first.
    out_of_fold : pandas.Series
        Each subject's score from the model that was fitted without them.
    class_order : tuple
    level : float
    """

    class_order: tuple[Any, ...] = read_only("_findings.study.class_labels")
    level: float = read_only("_findings.level")

    def __init__(self, findings: ScoreFindings, cutoffs: list[ScoreCutoffs], notes: Notes) -> None:
        super().__init__(f"{findings.measure} of a combined score", findings.accuracy, (), notes)
        self._exact = ("score",)
        self._findings = findings
        self._cutoffs = cutoffs

    @property
    def estimate(self) -> float:
        return float(self._findings.accuracy["estimate"].iloc[0])

    @property
    def se(self) -> float:
        return float(self._findings.accuracy["se"].iloc[0])

    @property
    def gain(self) -> pd.Series:
        return pd.Series(self._findings.gain, dtype=object, name="gain")

    @property
    def cutoffs(self) -> pd.DataFrame:
        return cutoff_frame(self._cutoffs)

    @property
    def formula(self) -> str:
        study = self._findings.study
        return "\n".join(write_formula(study.design.terms, self._findings.coefficients, study.matrix).lines)

    @property
    def coefficients(self) -> pd.DataFrame:
        return coefficient_frame(self._findings)

    @property
    def out_of_fold(self) -> pd.Series:
        findings = self._findings
        scores = pd.Series(findings.out_of_fold, findings.study.index, name="score")
        return scores.iloc[findings.panel.table_order]

    def conf_int(self, level: float | None = None) -> tuple[float, float]:
        """The lower and the upper confidence limit of ``estimate``.

        {level}
        """
        row = self._findings.accuracy_table(chosen_level(level, self.level)).iloc[0]
        return float(row["ci_low"]), float(row["ci_high"])

    def predict(self, new_subjects: Any) -> pd.Series:
        """Each subject's score. A row that gets none is kept as NaN, with a warning.

        Parameters
        ----------
        new_subjects : pandas.DataFrame
            With the columns on the formula's right side.

        Returns
        -------
        pandas.Series
        """
        frame = as_frame(new_subjects, "new_subjects")
        contents = self._findings.rule_contents((Goal("GYI"),))
        notes = Notes()
        scores, causes = contents.marker_values(frame, "new_subjects", notes)
        is_explained = np.zeros(len(frame), dtype=bool)
        for reason, is_affected in causes:
            labels = frame.index[is_affected & ~is_explained]
            if len(labels):
                notes.warn(f"No score for {count(len(labels), 'subject')} ({rows(labels)}): {reason}.")
            is_explained |= is_affected
        if contents.ranges:
            warn_of_coded_marker(frame, [known.name for known in contents.ranges], contents.limits, notes)
        return pd.Series(scores, frame.index, name="score")

    def operating_point(
        self,
        criterion: str = "GYI",
        weights: Any = None,
        floor: Any = None,
        *,
        sensitivity: float | None = None,
        specificity: float | None = None,
        prevalence: Any = None,
    ) -> OperatingPoint:
        """How the `rule` of these arguments classifies new subjects.

        Each fold is classified by a score and thresholds that both come from the other folds.

        Parameters
        ----------
        criterion, weights, floor, sensitivity, specificity
            As for `rule`.
        prevalence : float, list or dict, optional
            For the predictive values; by default the study's.

        Returns
        -------
        OperatingPoint
            Its ``counts`` are the K × K table.
        """
        goals = read_rule_goals(criterion, weights, floor, (sensitivity, specificity), self._findings.study)
        return self._findings.cutoffs(goals, prevalence, Notes()).point

    def rule(
        self,
        criterion: str = "GYI",
        weights: Any = None,
        floor: Any = None,
        *,
        sensitivity: float | None = None,
        specificity: float | None = None,
    ) -> Rule:
        """The score and its thresholds without the study's data, to save as a file and hand on.

        Parameters
        ----------
        criterion : {"GYI", "CtP", "MV"}
        weights, floor : optional
            As for `Fit.optimal_thresholds`.
        sensitivity, specificity : float, optional
            For two classes, targets in place of a criterion. Both leave a grey zone, whose subjects get no
            class.

        Returns
        -------
        Rule
        """
        study = self._findings.study
        goals = read_rule_goals(criterion, weights, floor, (sensitivity, specificity), study)
        contents = self._findings.rule_contents(goals)
        contents.new_notes()  # gives the rule's warnings
        return Rule(contents, of_score_rule(study))

    def present(self) -> Presentation:
        """What a report shows: the answer, the formula, the tables and figures, and a methods paragraph."""
        return self._presentation

    @cached_property
    def _presentation(self) -> Presentation:
        return present_score(self._findings, self._cutoffs, self.notes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_presentation"}

    def plot(self, ax: Any = None) -> Any:
        """The score's accuracy beside that of each term alone, with their intervals.

        {on_axes}
        """
        return draw_accuracy(self._findings, ax)

    def plot_scores(self, ax: Any = None) -> Any:
        """The out-of-fold scores in each class, and the cut-offs.

        {on_axes}
        """
        return draw_scores(self._findings, self._cutoffs[0].thresholds, ax)


def combine(
    formula: str,
    data: Any,
    *,
    clusters: Any = None,
    order: Any = None,
    drop_classes: Any = None,
    criteria: Any = "GYI",
    weights: Any = None,
    floor: Any = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    prevalence: Any = None,
    level: float = 0.95,
    rng: Rng = 0,
    missing: str = "drop",
) -> CombinedScore:
    """Combine several markers into one score by logistic regression, and cross-validate it by whole clusters.

    Parameters
    ----------
    formula : str
        The classes on the left and the markers on the right, as in ``"stage ~ log(tau) + log(nfl) + age"``.
        The cross-validation cannot allow for terms that were picked by looking at the same data.
    data : pandas.DataFrame
    clusters : str or list of str, optional
        The column that groups subjects who are not independent. A cluster is never split between folds.
    order : list or dict, optional
        The classes from healthy to most diseased. A list within it merges classes. By default the labels
        decide, or for three or more in words, the markers.
    drop_classes : label or list, optional
        Classes to leave out.
    criteria : str or list of str, default "GYI"
        Which cut-offs the result shows: of "GYI", "CtP" and "MV".
    weights, floor : optional
        As for `Fit.optimal_thresholds`.
    sensitivity, specificity : float, optional
        For two classes, also show the cut-offs that reach these.
    prevalence : float, list or dict, optional
        For the predictive values; by default the study's. It does not change the score.
    level : float, default 0.95
        The confidence level.
    rng : int or numpy.random.Generator, default 0
        Deals the clusters into 20 folds. With 20 clusters or fewer, each is a fold and the seed does nothing.
    missing : {"drop", "raise"}
        What to do with a row that lacks a value.

    Returns
    -------
    CombinedScore

    Examples
    --------
    >>> import clusroc
    >>> patients = clusroc.datasets.load_memory_clinic()
    >>> score = clusroc.combine("stage ~ log(tau) + log(nfl) + age", patients, clusters="clinic")
    >>> score.to_frame()["score"].tolist()
    ['cross-validated', 'apparent', 'log(tau)', 'log(nfl)', 'age']
    """
    level = check_fraction(Option("level"), level)
    notes = Notes()
    selecting = {"clusters": clusters, "order": order, "drop_classes": drop_classes, "missing": missing}
    panel = read_panel(formula, data, rng, notes, **selecting)
    study = panel.study
    read_prevalence(prevalence, study.class_labels)  # a wrong one is refused before the long work
    wanted: list[tuple[Goal, ...]] = [(goal,) for goal in read_goals(criteria, weights, floor, study)]
    if sensitivity is not None or specificity is not None:
        wanted.insert(0, read_targets(sensitivity, specificity, study))
    findings = ScoreFindings(panel, level)
    findings.add_cautions(notes)
    cutoffs = [findings.cutoffs(goals, prevalence, notes) for goals in wanted]
    return CombinedScore(findings, cutoffs, notes)
