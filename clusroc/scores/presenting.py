"""A combined score in words and tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.criteria import TARGET, Goal
from clusroc.aliases import Array
from clusroc.analysis.decisions.goals import CRITERION_WORDS
from clusroc.empirical.prose import subjects_text
from clusroc.errors import InputError, quietly
from clusroc.results.estimated import numbered
from clusroc.results.headings import class_names, heading, words
from clusroc.results.journal import in_full, p_text, with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.targets import purpose_of, target_text
from clusroc.scores.figures import score_figures
from clusroc.scores.findings import ScoreCutoffs, ScoreFindings
from clusroc.scores.formula import write_formula
from clusroc.scores.singles import SingleTerm
from clusroc.scores.validation import PSEUDO_SUBJECTS
from clusroc.wording import capitalised, joined

_DECIMALS = 3
_RATE_DECIMALS = 2
_DIRECTIONS = {1: "rises", -1: "falls", 0: "fitted"}


class _Choice(NamedTuple):
    """One goal's thresholds, and the rows of its operating point."""

    goal: Goal
    thresholds: Array
    rates: pd.DataFrame

    def of(self, measure: str) -> list[Any]:
        """The measure's rows: one per class for "tcf", and else one per cut."""
        return list(self.rates[self.rates["measure"] == measure].itertuples())

    @property
    def name(self) -> str:
        """As in the column ``criterion``."""
        return target_text(self.goal) if self.goal.criterion == TARGET else self.goal.criterion


def present_score(findings: ScoreFindings, cutoffs: list[ScoreCutoffs], notes: Sequence[str]) -> Presentation:
    summary = [_study(findings), _accuracy(findings)]
    frames = {"estimates": findings.accuracy}
    if findings.gain:
        summary.append(_gain(findings))
        frames["gain"] = pd.DataFrame([findings.gain])
    summary.append(" ".join(_cutoff_sentences(findings, cutoffs[0])))
    choices = _choices(cutoffs)
    frames |= {
        "coefficients": coefficient_frame(findings).rename(columns=str).reset_index(),
        "cutoffs": cutoff_frame(cutoffs),
        "operating_points": _by_criterion({choice.name: choice.rates for choice in choices}),
    }
    first_counts, *other_counts = (_count_table(findings, chosen) for chosen in cutoffs)
    presentation = Presentation(
        f"Combined score for {findings.study.class_column}",
        summary=summary,
        tables=[
            _accuracy_table(findings),
            _cutoff_table(findings, choices),
            first_counts,
            _formula_table(findings),
        ],
        figures=list(score_figures(findings, cutoffs[0].thresholds)),
        appendix=other_counts,
        notes=notes,
        methods=" ".join(_methods(findings, choices)),
        frames=frames,
    )
    return _with_risks(presentation, findings) if findings.study.n_classes == 2 else presentation


def _with_risks(main: Presentation, findings: ScoreFindings) -> Presentation:
    """With the calibration and the decision curve of the out-of-fold risks."""
    study = findings.study
    classes = (
        pd.Series(study.class_labels, name=study.class_column).iloc[study.classes].reset_index(drop=True)
    )
    risks = pd.Series(findings.out_of_fold, name="the out-of-fold score")
    options: dict[str, Any] = {"order": list(study.class_labels), "clusters": study.clusters}
    try:
        with quietly():  # they stay as notes
            calibration = empirical.calibration(classes, risks, level=findings.level, **options).present()
            decisions = empirical.decision_curve(classes, risks, level=findings.level, **options).present()
    except InputError as error:
        return replace(main, notes=[*main.notes, f"The risks' calibration is not shown. {error}"])
    methods = "The out-of-fold risks were judged next, with intervals that take them as fixed."
    return replace(
        main,
        summary=[*main.summary, " ".join([*calibration.summary, *decisions.summary])],
        tables=[*main.tables, *calibration.tables],
        figures=[*main.figures, *calibration.figures, *decisions.figures],
        appendix=[*main.appendix, *decisions.tables],
        notes=list(dict.fromkeys([*main.notes, *calibration.notes, *decisions.notes])),
        methods=" ".join([main.methods, methods, calibration.methods, decisions.methods]),
        references=[*calibration.references, *decisions.references],
        frames={
            **main.frames,
            "calibration": calibration.frames["estimates"],
            "decision_curve": decisions.frames["estimates"],
        },
    )


def coefficient_frame(findings: ScoreFindings) -> pd.DataFrame:
    study = findings.study
    terms = pd.Index(study.design.columns, name="term")
    return pd.DataFrame(findings.coefficients[:, 1:], terms, list(study.class_labels[1:]), copy=True)


def cutoff_frame(cutoffs: list[ScoreCutoffs]) -> pd.DataFrame:
    """``criterion``, ``threshold1`` and so on, and ``tcf1`` and so on."""
    choices = _choices(cutoffs)
    thresholds = np.array([choice.thresholds for choice in choices])
    tcfs = np.array([[row.estimate for row in choice.of("tcf")] for choice in choices])
    names = [choice.name for choice in choices]
    return pd.DataFrame({"criterion": names, **numbered("threshold", thresholds), **numbered("tcf", tcfs)})


def _choices(cutoffs: list[ScoreCutoffs]) -> list[_Choice]:
    """The two targets of a grey zone are taken apart."""
    choices = []
    for goals, thresholds, point in cutoffs:
        rates = point.to_frame()
        if len(goals) == 1:
            choices.append(_Choice(goals[0], thresholds, rates))
            continue
        for goal, threshold in zip(goals, thresholds, strict=True):
            of_goal = rates[rates["purpose"] == purpose_of(goal)].drop(columns="purpose")
            choices.append(_Choice(goal, np.array([threshold]), of_goal))
    return choices


def _by_criterion(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, names=["criterion"]).reset_index(level=0).reset_index(drop=True)


def _names(findings: ScoreFindings) -> list[str]:
    return class_names(findings.study.class_labels, findings.study.class_column)


def _level(findings: ScoreFindings) -> str:
    return f"{level_words(findings.level)} CI"


def _interval(row: Any, decimals: int = _DECIMALS, lead: str = "") -> str:
    return with_interval(row.estimate, row.ci_low, row.ci_high, decimals, lead)


def _rate(row: Any) -> str:
    return _interval(row, _RATE_DECIMALS)


def _meaning(findings: ScoreFindings) -> str:
    names = _names(findings)
    if len(names) == 2:
        return f"the risk of {names[1]}"
    return f"the expected class number, from 1 ({names[0]}) to {len(names)} ({names[-1]})"


def _study(findings: ScoreFindings) -> str:
    study = findings.study
    sizes = [f"{name}: {size:,}" for name, size in zip(_names(findings), study.class_sizes, strict=True)]
    terms = joined(list(findings.panel.columns_of_term))
    return (
        f"A score of {terms} was fitted to {subjects_text(study)} ({', '.join(sizes)}). It is "
        f"{_meaning(findings)}."
    )


def _accuracy(findings: ScoreFindings) -> str:
    validated, apparent, *_ = findings.accuracy.itertuples()
    verdict = "" if findings.beats_chance else ", so it is not shown to beat chance"
    return (
        f"Its cross-validated {findings.measure} was {_interval(validated, lead=f'{_level(findings)} ')}, "
        f"where chance gives {findings.chance:.3g}{verdict}. That is the figure to report. In the "
        f"subjects that it was fitted to, its apparent {findings.measure} was "
        f"{apparent.estimate:.{_DECIMALS}f}."
    )


def _gain(findings: ScoreFindings) -> str:
    gain = pd.Series(findings.gain)
    alone = f"{findings.best_single.accuracy.estimate:.{_DECIMALS}f}"
    text = f"The best single term was {gain.best}, with {alone}"
    if gain.n_contenders > 1:
        text += " (others came close, so luck may flatter it)"
    text += f". The score's gain over it was {_interval(gain)}"
    if np.isnan(gain.p_value):
        return f"{text}, with no interval, as it was the same without each fold."
    verdict = "combining is not shown to help"
    if gain.ci_low > 0:
        verdict = "combining helps"
    elif gain.ci_high < 0:
        verdict = "the score does worse"
    return f"{text}, so {verdict} ({p_text(gain.p_value)})."


def _goal_words(goal: Goal, names: list[str]) -> str:
    """'by the Youden index', or 'for sensitivity 0.95'."""
    if goal.criterion == TARGET:
        return f"for {target_text(goal)}"
    text = f"by {CRITERION_WORDS[goal.criterion]}"
    if goal.is_weighted:
        text += f" (weights {' : '.join(f'{weight:.4g}' for weight in goal.weights or ())})"
    if goal.floor is not None:
        position, least = goal.floor
        text += f" with at least {least:g} of {names[position]} correct"
    return text


def _cutoff_sentences(findings: ScoreFindings, cutoffs: ScoreCutoffs) -> Iterator[str]:
    names = _names(findings)
    choices = _choices([cutoffs])
    for choice in choices:
        calls = [
            f"{name} above {in_full(threshold)}"
            for name, threshold in zip(names[1:], choice.thresholds, strict=True)
        ]
        yield f"{capitalised(_goal_words(choice.goal, names))}, a subject is called {joined(calls)}."
        rates = list(map(_rate, choice.of("tcf")))
        if len(names) == 2:
            yield f"Out of fold, that gave a sensitivity of {rates[1]} and a specificity of {rates[0]}."
        else:
            shares = [f"{rate} of {name}" for rate, name in zip(rates, names, strict=True)]
            yield f"Out of fold, that was right for {joined(shares)}."
    if len(choices) == 2:
        counts = np.asarray(cutoffs.point.counts)
        yield f"The grey zone between the two held {counts[:, 1].sum() / counts.sum():.0%} of the subjects."


def _term_label(findings: ScoreFindings, single: SingleTerm) -> str:
    """A factor of two levels is shown as 'sex = M', or its direction would say nothing."""
    if single.sign == 0:
        return single.name
    [column] = findings.panel.columns_of_term[single.name]
    return re.sub(r"\[T\.(.*?)\](?=:|$)", r" = \1", findings.study.design.columns[column]).replace("`", "")


def _accuracy_table(findings: ScoreFindings) -> PrintedTable:
    labels = ["Score, cross-validated", "Score, apparent"]
    labels += [f"{_term_label(findings, single)} alone" for single in findings.singles]
    columns = {
        "Marker": labels,
        "With disease": ["", "", *(_DIRECTIONS[single.sign] for single in findings.singles)],
        f"{findings.measure} ({_level(findings)})": list(map(_interval, findings.accuracy.itertuples())),
    }
    notes = ["A term alone is counted in the direction that suits it best, which flatters a weak one."]
    if any(single.sign == 0 for single in findings.singles):
        notes.append("A fitted term has several coefficients, so it was cross-validated as the score was.")
    caption = f"{findings.measure} of the score and of each term alone."
    return PrintedTable("Accuracy", caption, pd.DataFrame(columns), 2, notes)


def _cutoff_table(findings: ScoreFindings, choices: list[_Choice]) -> PrintedTable:
    """A column for each criterion."""
    names = _names(findings)
    labels = [heading(f"threshold{number}", names) for number in range(1, len(names))]
    if len(names) == 2:
        measures = ["sensitivity", "specificity", "ppv", "npv"]
        labels += map(words, measures)
    else:
        measures = ["tcf"]
        labels += [f"Correct in {name}" for name in names]
    columns = {"Measure": labels}
    for choice in choices:
        cells = list(map(in_full, choice.thresholds))
        for measure in measures:
            cells += map(_rate, choice.of(measure))
        columns[words(choice.name)] = cells
    notes = [
        "A score above a cut-off goes to the later class. The cut-offs are for the formula below. For the "
        "rates, each fold was classified by a score and cut-offs from the other folds."
    ]
    caption = f"Cut-offs, and their rates counted out of fold ({_level(findings)})."
    return PrintedTable("Cut-offs", caption, pd.DataFrame(columns), notes=notes)


def _count_table(findings: ScoreFindings, cutoffs: ScoreCutoffs) -> PrintedTable:
    names = _names(findings)
    headers = [f"Called {name}" for name in names]
    if len(cutoffs.goals) == 2:
        headers.insert(1, "Grey zone")
    frame = pd.DataFrame(np.asarray(cutoffs.point.counts), columns=headers).map("{:,}".format)
    frame.insert(0, "True class", names)
    chosen_by = joined([_goal_words(goal, names) for goal in cutoffs.goals])
    name = f"Calls, {cutoffs.goals[0].criterion}"
    return PrintedTable(name, f"Subjects by class and out-of-fold call, with cut-offs {chosen_by}.", frame)


def _formula_table(findings: ScoreFindings) -> PrintedTable:
    study = findings.study
    names = _names(findings)
    formula = write_formula(study.design.terms, findings.coefficients, study.matrix)
    columns = {"Term": ["Intercept", *formula.column_names[1:]]}
    for logit, name, of_class in zip(formula.logit_names, names[1:], formula.coefficients.T[1:], strict=True):
        columns[f"{logit} ({name})"] = list(map(in_full, of_class))
    reading = "Compute the score as follows. log is the natural logarithm, and a comparison counts 1 if true."
    caption = f"The score's formula, with its coefficients as log odds against {names[0]}."
    return PrintedTable("Formula", caption, pd.DataFrame(columns), notes=[reading, *formula.lines])


def _methods(findings: ScoreFindings, choices: list[_Choice]) -> Iterator[str]:
    study = findings.study
    names = _names(findings)
    measure = findings.measure
    regression = "logistic" if study.n_classes == 2 else "multinomial logistic"
    terms = joined(list(findings.panel.columns_of_term))
    yield f"The score was {_meaning(findings)}, from a {regression} regression on {terms}."
    if findings.panel.data_chose_order:
        yield "The classes were ordered by their means on the first linear discriminant."
    units = "subjects" if study.clusters is None else f"whole clusters ({study.cluster_column})"
    yield f"It was cross-validated in {findings.panel.n_folds} folds of {units}."
    fits = "every fit" if findings.validation.separated else "each fold's fit"
    yield f"To keep its coefficients finite, {fits} had {PSEUDO_SUBJECTS:g} of a subject added to each class."
    yield (
        f"The {measure} was counted on the held-out scores, each taken as its rank among all subjects under "
        "its own fold's model."
    )
    yield (
        "Its interval came from a jackknife that deleted each fold and repeated the whole cross-validation, "
        "with Student's t on the logit scale."
    )
    if findings.gain:
        yield (
            "The same jackknife gave the interval of its gain over the best single term. The upper limit had "
            "Bonferroni's correction for the terms within two standard errors of the best, and the largest "
            "standard error of a gain over any of them."
        )
    chosen_by = joined([_goal_words(choice.goal, names) for choice in choices])
    counted = ""
    if any(choice.goal.floor for choice in choices):
        counted = ", except that a stated rate was met by counting"
    yield f"Cut-offs were chosen {chosen_by}, on the regression's class distributions{counted}."
    yield "They were chosen again in each training set, and their rates counted in the held-out folds."
    clustered = "" if study.clusters is None else "for the clusters, and "
    yield f"The rates' intervals allow {clustered}for how far the folds' rules differ from the final one."
