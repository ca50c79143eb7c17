"""A methods paragraph for a paper. Each sentence is built from what was run."""

import re
from collections.abc import Mapping
from math import factorial

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import measure_name
from clusroc.analysis.accuracy.comparison import ComparisonResult
from clusroc.data.points import point_names, value_text
from clusroc.data.regression import FormulaStudy
from clusroc.figures.captions import unquoted
from clusroc.reporting import uncertainty
from clusroc.reporting.analyses import Analyses, Screening
from clusroc.reporting.background import MODEL_NAMES, Background
from clusroc.reporting.counts import Counts
from clusroc.reporting.prose import classes_of
from clusroc.reporting.settings import CutoffRequest
from clusroc.reporting.units import measured_units
from clusroc.screening.batch import OK
from clusroc.variables.labels import order_text
from clusroc.version import __version__
from clusroc.wording import count, in_words, joined, label_text

SOFTWARE = f"Analyses used clusroc {__version__}, a Python port of the R package ClusROC (To et al., 2023)."
_MOST_POINTS_NAMED = 6
_CHOICE = "The software chose this model for the data, and the intervals do not allow for that choice."


def measure_in_full(n_classes: int) -> str:
    names = {2: "area under the ROC curve", 3: "volume under the ROC surface"}
    return f"{names.get(n_classes, 'hypervolume under the ROC manifold')} ({measure_name(n_classes)})"


def of_analysis(analyses: Analyses) -> str:
    study, fit, counts = analyses.study, analyses.fit, analyses.counts
    by = "mean ranks" if fit.model == "ranks" else "class means"
    sentences = [
        f"We assessed how well {counts.marker} separates {_sample(study)}",
        _order(study, analyses.sign, f"was inferred from the marker's {by}"),
        _model(fit.model, study, " with statsmodels' {}" if analyses.engine == "statsmodels" else ""),
        "" if fit.choice is None else _CHOICE,
        _limits(*fit._estimator.model.settings.limits),
        _boxcox(analyses.lambda_range, fit.boxcox_lambda),
        f"The {measure_in_full(study.n_classes)} was computed from the model{_where(analyses.points)}"
        f"{_definition(fit.model, study, bool(fit._estimator.model.scale.ties.size))}.",
        _thresholds(analyses),
        *uncertainty.of_analysis(analyses),
        f"The model {'passed' if analyses.passed else 'failed'} a check that compares the distribution "
        "which it claims for each class with the data"
        f"{', though with a large gap that the study is too small to judge' * bool(analyses.doubt)}.",
        f"For comparison, the empirical (Mann-Whitney) {counts.measure} was computed without adjustment for "
        f"covariates{'' if analyses.method == 'none' else _counted_interval(study)}.",
    ]
    return " ".join(filter(None, sentences))


def of_background(analyses: Analyses, background: Background) -> str:
    """What a written report adds."""
    measure, unit = analyses.counts.measure, analyses.study.unit
    cited = {"ranks": " (Tosteson and Begg, 1988)"}
    rivals = [f"a {MODEL_NAMES[rival.model]}{cited.get(rival.model, '')}" for rival in background.rivals]
    sentences = []
    if background.average is not None and analyses.points is not None:
        sentences.append(f"The overall {measure} is the average over the subjects' own covariate values.")
    if rivals:
        errors = "" if analyses.method == "none" else ", with jackknife intervals"
        sentences.append(f"As a sensitivity analysis it was also estimated by {joined(rivals)}{errors}.")
    if analyses.by_jackknife is not None:
        sentences.append(f"As the clusters are few, the {measure} also has cluster jackknife intervals.")
    if analyses.study.n_classes > 2 and background.neighbours:
        sentences.append("Neighbouring classes were compared by their empirical AUC.")
    if background.point is not None or background.counted_point is not None:
        shares = (
            "the study's own class shares" if analyses.wishes.prevalence is None else "a stated prevalence"
        )
        errors = (
            ""
            if analyses.method == "none"
            else ", with logit intervals, and likelihood ratios have log intervals"
        )
        sentences.append(f"Predictive values are for {shares}{errors}.")
    if (units := measured_units(analyses.study)) is not None:
        sentences.append(f"The thresholds that were found are reported in the units of {units.column}.")
    if background.counted_point is not None:
        sentences.append("As the model failed its check, Youden thresholds were also found by counting.")
    if background.validation is not None:
        sentences.append(
            f"The thresholds were validated by classifying each {unit} with the model refitted without it."
        )
    return " ".join(sentences)


def of_comparisons(compared: Mapping[tuple[str, str], ComparisonResult]) -> str:
    first, *others = compared.values()
    errors = "" if first.inference == "none" else f", with two-sided tests from the {first._options.name}"
    paired = ", allowing for the subjects that they share" if errors and first.paired else ""
    many = " The p-values are not adjusted for the number of comparisons." if errors and others else ""
    return f"Markers were compared by the difference in their average {first._measure}{errors}{paired}.{many}"


def of_counts(counts: Counts) -> str:
    study = counts.study
    shares = "the study's own class shares" if counts.prevalence is None else "a stated prevalence"
    return (
        f"We assessed how well the binary test {counts.marker} separates {_sample(study)} "
        f"{_order(study, counts.sign, 'was inferred from the data')} No model was fitted. The "
        f"{measure_in_full(2)} was counted with ties as halves{_counted_interval(study)}. Sensitivity, "
        "specificity, predictive values and likelihood ratios were counted too, with "
        f"{100 * counts.settings.level:g}% confidence intervals on the logit or log scale"
        f"{'' if study.clusters is None else ' that allow for the clusters'}. Predictive values are for "
        f"{shares}."
    )


def of_screen(screening: Screening, table: pd.DataFrame) -> str:
    settings, study, points, method = screening.settings, screening.study, screening.points, screening.method
    fitted, measure = table["status"] == OK, measure_name(study.n_classes)
    n_markers, n_orders = table["marker"].nunique(), factorial(study.n_classes)
    n_without = n_markers - table.loc[fitted, "marker"].nunique()
    sentences = [
        f"We assessed how well each of {count(n_markers, 'marker')} separates {_sample(study)}",
        _order(study, screening.sign, "") if study.order_given else "Each marker's class order was inferred.",
        _model(screening.model, study, " to each marker"),
        "A marker with missing values was fitted on its remaining rows."
        if (table.loc[fitted, "n"] < study.n_rows).any()
        else "",
        _boxcox(screening.lambda_range, None),
        f"Markers were ranked by the {measure_in_full(study.n_classes)}{_where(points)}"
        f"{_definition(screening.model, study)}.",
        f"No {measure} could be computed for {count(n_without, 'marker')}." if n_without else "",
        f"{uncertainty.errors(screening, method)}.",
    ]
    if method != "none":
        distribution = "t" if method == "jackknife" else "normal"
        sentences += [
            f"The {100 * settings.level:g}% confidence intervals were formed on the logit scale, and each "
            f"{measure} was tested one-sidedly against chance (1/{n_orders:,}), using the {distribution} "
            "distribution.",
            ""
            if study.order_given
            else f"The p-values were multiplied by {n_orders:,} for the choice of order.",
            "The q-values are Benjamini-Hochberg false discovery rates over the markers"
            + (" at each point." if points is not None and len(points) > 1 else "."),
        ]
    return " ".join(filter(None, sentences))


def _sample(study: FormulaStudy) -> str:
    n_dropped = study.n_dropped
    dropped = f", after excluding {count(n_dropped, 'observation')} with missing values" if n_dropped else ""
    source = (
        "independent observations"
        if study.clusters is None
        else f"observations from {study.n_units:,} clusters ({study.cluster_column})"
    )
    weighted = "" if study.weights is None else f" Observations were weighted by {study.weight_column}."
    changed = "".join(
        f" {text}" for text in study.remarks if re.match("Class .* (merges|was left out)", text)
    )
    return (
        f"{in_words(study.n_classes)} classes of {study.class_column} in {study.n_rows:,} {source}{dropped}."
        f"{weighted}{changed}"
    )


def _order(study: FormulaStudy, sign: int, inferred: str) -> str:
    falling = ", with the marker falling along it" if sign < 0 else ""
    source = "was specified" if study.order_given else inferred
    return f"The class order, {order_text(classes_of(study))}, {source}{falling}."


def _model(name: str, study: FormulaStudy, how: str) -> str:
    covariates = unquoted(study.design.side.text)
    terms = f", coefficients for {covariates}" if study.design.side.variables else ""
    own = f"each class had its own intercept{terms} and residual variance"
    later = "" if study.clusters is None else " Clusters entered through the standard errors alone."
    if name == "marginal":
        weighted = "" if study.weights is None else "weighted "
        return (
            f"A normal linear model was fitted{how.format('WLS')} by {weighted}least squares; {own}.{later}"
        )
    if name == "ranks":
        spread = f", whose logarithm also depended on {study.design.spread}" if study.design.spread else ""
        return (
            f"An ordinal probit regression (Tosteson and Begg, 1988) was fitted{how} by maximum likelihood. "
            "This rank model takes the marker, in ordered categories, as normal on a scale that it "
            f"estimates; {own}{spread}.{later}"
        )
    return (
        f"A linear mixed model was fitted{how.format('MixedLM')} by restricted maximum likelihood (REML), "
        f"with a random intercept for each cluster; {own}."
    )


def _definition(model: str, study: FormulaStudy, has_ties: bool = False) -> str:
    if model == "published":
        return " (Xiong et al., 2018; To et al., 2022)"
    apart = "" if study.clusters is None else ", for subjects from different clusters"
    ties = ", with tied values sharing the credit" if has_ties else ""
    sources = ["Nakas and Yiannoutsos, 2004"] * (study.n_classes > 2) + ["To et al., 2022"] * (
        model == "mixed"
    )
    return apart + ties + (f" ({'; '.join(sources)})" if sources else "")


def _counted_interval(study: FormulaStudy) -> str:
    source = "DeLong et al., 1988" if study.clusters is None else "Obuchowski, 1997"
    clusters = "" if study.clusters is None else " that allows for the clusters"
    return f", with a logit t interval{clusters} ({source}), corrected for small samples"


def _limits(lower: float, upper: float) -> str:
    sides = [
        f"at or {side} {limit:g}"
        for side, limit in (("below", lower), ("above", upper))
        if np.isfinite(limit)
    ]
    return f"Values {joined(sides)} were taken as known only to lie past a detection limit." if sides else ""


def _boxcox(powers: tuple[float, float] | None, power: float | None) -> str:
    if powers is None:
        return ""
    (low, high), start = powers, "The marker was Box-Cox transformed (Box and Cox, 1964), with λ"
    if low == high:
        return f"{start} fixed at {low:g}."
    found = "" if power is None else f" (λ = {power:z.3f})"
    return f"{start} estimated by profile likelihood between {low:g} and {high:g}{found}."


def _where(points: pd.DataFrame | None) -> str:
    if points is None:
        return ""
    if len(points) == 1:
        return f" at {point_names(points)[0]}"
    parts = []
    for name, column in points.items():
        texts = list(map(value_text, column.drop_duplicates()))
        many = len(texts) > _MOST_POINTS_NAMED
        parts.append(f"{len(texts):,} values of {name}" if many else f"{name} = {joined(texts)}")
    return f" at {'; '.join(parts)}"


def _thresholds(analyses: Analyses) -> str:
    labels, floor = analyses.study.class_labels, analyses.goals[0].floor
    several = len(labels) > 2
    criteria = {
        "GYI": "the generalised Youden index (GYI)" if several else "the Youden index (GYI)",
        "CtP": "closeness to perfection (CtP)",
        "MV": "maximum volume (MV)",
    }
    names = [
        criteria[goal.criterion]
        + (
            f" with class weights {' : '.join(f'{weight:.4g}' for weight in goal.weights or ())}"
            if goal.is_weighted
            else ""
        )
        for goal in analyses.goals
    ]
    fractions = "the share of each class classified correctly" if several else "sensitivity and specificity"
    text = f"Thresholds (cut-offs) and their true class fractions (TCFs; {fractions}) were found by "
    text += joined(names)
    if several:
        sources = (
            "Nakas et al., 2010" if g.criterion == "GYI" else "Attwood et al., 2014" for g in analyses.goals
        )
        text += f" ({'; '.join(dict.fromkeys(sources))})"
    if floor is not None:
        text += f", subject to a TCF of at least {floor[1]:g} in class {label_text(labels[floor[0]])}"
    if analyses.fit.boxcox_lambda is not None:
        text += ", and are given on the untransformed scale"
    if analyses.tcfs is not None:
        given = dict(analyses.tcfs._facts)["Thresholds"]
        text += f". TCFs were also computed at the threshold{'s' * several} {given}"
    return f"{text}.{_targets(analyses.wishes)}"


def _targets(wishes: CutoffRequest) -> str:
    targets = (
        ("rule-out", "sensitivity", wishes.sensitivity),
        ("rule-in", "specificity", wishes.specificity),
    )
    found = [
        f"a {kind} threshold for a {rate} of {value:g}" for kind, rate, value in targets if value is not None
    ]
    zone = ", with a grey zone between them" * (len(found) == 2)
    return f" We also found {joined(found)}{zone}." if found else ""
