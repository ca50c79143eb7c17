"""A methods paragraph for a paper. Each sentence is built from what was run."""

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.labels import order_text
from clusroc.data.points import point_names, value_text
from clusroc.data.regression import FormulaStudy
from clusroc.figures.captions import unquoted
from clusroc.inference.resampling import MOST_DELETIONS
from clusroc.reporting.analyses import Analyses, Screening, Work
from clusroc.reporting.settings import Settings
from clusroc.results.estimated import EstimatedResult
from clusroc.screening.batch import OK
from clusroc.version import __version__
from clusroc.wording import count, joined, label_text

REFERENCES = (
    "To, Adimari and Chiogna (2023). The R Journal, RJ-2023-035.",
    "To, Adimari, Chiogna and Risso (2022). doi:10.1177/09622802221089029",
    "Xiong et al. (2018). doi:10.1177/0962280217742539",
)
_METHOD = "(Xiong et al., 2018; To et al., 2022)"
_SOFTWARE = f"Analyses used clusroc {__version__}, a Python port of the R package ClusROC (To et al., 2023)."
_CRITERIA = {
    "GYI": "the generalised Youden index (GYI)",
    "CtP": "closeness to perfection (CtP)",
    "MV": "maximum volume (MV)",
}
_MOST_POINTS_NAMED = 6


def of_analysis(analyses: Analyses) -> str:
    study = analyses.study
    has_errors = analyses.vus.inference != "none"
    sentences = [
        f"We assessed how well {analyses.marker} separates {_sample(study)}",
        f"The class order, {order_text(study.class_labels)}, "
        + ("was specified." if study.order_given else "was inferred from the marker's class means."),
        _model(study, " with statsmodels' MixedLM" if analyses.engine == "statsmodels" else ""),
        _boxcox(analyses.settings, analyses.fit.boxcox_lambda),
        f"The volume under the ROC surface (VUS) was computed from the model{_where(analyses.points)} "
        f"{_METHOD}.",
        _thresholds(analyses),
        *_uncertainty(analyses),
        "For comparison, the empirical (Mann-Whitney) VUS was computed without adjustment for covariates"
        + (", with a logit t interval that allows for the clusters." if has_errors else "."),
        _SOFTWARE,
    ]
    return " ".join(filter(None, sentences))


def of_screen(screening: Screening, method: str, table: pd.DataFrame) -> str:
    settings, study, points = screening.settings, screening.study, screening.points
    fitted = table["status"] == OK
    n_markers = table["marker"].nunique()
    n_without = n_markers - table.loc[fitted, "marker"].nunique()
    sentences = [
        f"We assessed how well each of {count(n_markers, 'marker')} separates {_sample(study)}",
        f"The class order, {order_text(study.class_labels)}, was specified."
        if study.order_given
        else "Each marker's class order was inferred from its class means.",
        _model(study, " to each marker"),
        "A marker with missing values was fitted on its remaining rows."
        if (table.loc[fitted, "n"] < len(study.classes)).any()
        else "",
        _boxcox(settings, None),
        f"Markers were ranked by the volume under the ROC surface (VUS){_where(points)} {_METHOD}.",
        f"No VUS could be computed for {count(n_without, 'marker')}." if n_without else "",
        f"{_errors(screening, method)}.",
    ]
    if method != "none":
        distribution = "t" if method == "jackknife" else "normal"
        sentences += [
            f"The {100 * settings.level:g}% confidence intervals were formed on the logit scale, and each "
            f"VUS was tested one-sidedly against chance (1/6), using the {distribution} distribution.",
            "" if study.order_given else "The p-values were multiplied by 6 for the choice of order.",
            "The q-values are Benjamini-Hochberg false discovery rates over the markers"
            + (" at each point." if points is not None and len(points) > 1 else "."),
        ]
    return " ".join(filter(None, [*sentences, _SOFTWARE]))


def _sample(study: FormulaStudy) -> str:
    n_dropped = study.n_dropped
    dropped = f", after excluding {count(n_dropped, 'observation')} with missing values" if n_dropped else ""
    return (
        f"three classes of {study.class_column} in {len(study.classes):,} observations from "
        f"{len(study.cluster_labels):,} clusters ({study.cluster_column}){dropped}."
    )


def _model(study: FormulaStudy, how: str) -> str:
    terms = f", coefficients for {unquoted(study.design.side.text)}" if study.design.variables else ""
    return (
        f"A linear mixed model was fitted{how} by restricted maximum likelihood (REML), with a random "
        f"intercept for each cluster; each class had its own intercept{terms} and residual variance."
    )


def _boxcox(settings: Settings, power: float | None) -> str:
    if settings.lambda_range is None:
        return ""
    low, high = settings.lambda_range
    if low == high:
        return f"The marker was Box-Cox transformed, with λ fixed at {low:g}."
    found = "" if power is None else f" (λ = {power:z.3f})"
    return (
        f"The marker was Box-Cox transformed, with λ estimated by REML between {low:g} and {high:g}{found}."
    )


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
    names = [
        _CRITERIA[goal.criterion]
        + (
            f" with class weights {' : '.join(f'{weight:.4g}' for weight in goal.weights or ())}"
            if goal.is_weighted
            else ""
        )
        for goal in analyses.goals
    ]
    text = f"Pairs of thresholds, with their true class fractions (TCFs), were chosen by {joined(names)}"
    if floor is not None:
        text += f", subject to a TCF of at least {floor[1]:g} in class {label_text(labels[floor[0]])}"
    if analyses.fit.boxcox_lambda is not None:
        text += ", and are given on the untransformed scale"
    if analyses.tcfs is not None:
        text += f". TCFs were also computed at the thresholds {dict(analyses.tcfs._facts)['Thresholds']}"
    return text + "."


def _uncertainty(analyses: Analyses) -> list[str]:
    settings, method = analyses.settings, analyses.vus.inference
    if method == "none":
        return [f"{_errors(analyses, method)}."]
    if not any(_with_errors(result).any() for result in _estimated(analyses)):
        return ["The model's standard errors could not be computed."]
    sentences = [f"{_errors(analyses, method)}{_losses(analyses, method)}."]
    if (other := analyses.thresholds.inference) != method:
        subject = "Those of the optimal thresholds and of their TCFs instead"
        sentences.append(f"{_errors(analyses, other, subject)}{_losses(analyses, other)}.")
    if analyses.engine != "native" and {method, other} != {"delta"}:
        sentences.append("The refits used clusroc's own solver.")
    fractions = "the VUS" if analyses.tcfs is None else "the VUS and the TCFs"
    caveat = "" if analyses.study.order_given else ", without allowing for the choice of order"
    return [
        *sentences,
        f"The model's {100 * settings.level:g}% confidence intervals use {_distribution(analyses)}, on the "
        f"logit scale for {fractions}.",
        f"The VUS was tested one-sidedly against chance (1/6){caveat}.",
    ]


def _errors(work: Work, method: str, subject: str = "Standard errors") -> str:
    settings, powers, n_clusters = work.settings, work.settings.lambda_range, len(work.study.cluster_labels)
    refitted = ", with λ re-estimated each time" if powers and np.ptp(powers) else ""
    deleted = (
        "each cluster" if n_clusters <= MOST_DELETIONS else f"each of {MOST_DELETIONS} groups of clusters"
    )
    sources = {
        "delta": "the cluster-robust sandwich covariance and the delta method",
        "jackknife": f"the cluster jackknife, leaving out {deleted} in turn{refitted}",
        "bootstrap": f"a cluster bootstrap ({settings.n_boot:,} resamples, seed {settings.seed}){refitted}",
    }
    return f"{subject} came from {sources[method]}" if method in sources else f"{subject} were not computed"


def _estimated(analyses: Analyses) -> list[EstimatedResult]:
    every = (analyses.summary, analyses.vus, analyses.thresholds, analyses.tcfs)
    return [result for result in every if result is not None]


def _with_errors(result: EstimatedResult) -> Array:
    return np.asarray(np.isfinite(result._spread.se).any(axis=1))


def _losses(analyses: Analyses, method: str) -> str:
    own = [result for result in _estimated(analyses) if result.inference == method]
    used = [result._spread.used[_with_errors(result)] for result in own if result._spread.used is not None]
    total = len(own[0]._spread.deviations)
    if (fewest := min((rows.min(initial=total) for rows in used), default=total)) == total:
        return ""
    return f"; unusable refits were left out, and each standard error rests on at least {fewest:,}"


def _distribution(analyses: Analyses) -> str:
    if analyses.vus.inference != "jackknife":
        return "the normal distribution"
    df = np.concatenate([result.df[_with_errors(result)] for result in _estimated(analyses)])
    ends = dict.fromkeys(f"{end:.3g}" for end in (df.min(), df.max()))
    return f"the t distribution with {' to '.join(ends)} degrees of freedom"
