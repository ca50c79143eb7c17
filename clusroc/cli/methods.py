"""A methods paragraph for a paper. Each sentence is built from what was run."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc import __version__
from clusroc.aliases import Array
from clusroc.cli.formulas import in_words
from clusroc.cli.job import Job
from clusroc.cli.results import Results
from clusroc.data.labels import order_text
from clusroc.data.points import point_names
from clusroc.data.regression import Subjects
from clusroc.inference.jackknife import MOST_DELETIONS
from clusroc.results.estimated import EstimatedResult
from clusroc.screening.batch import OK
from clusroc.wording import count, label_text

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


def of_analysis(job: Job, results: Results) -> str:
    args, study, subjects = job.args, results.context.study, results.context.subjects
    order = order_text(subjects.class_labels)
    has_errors = results.vus.inference != "none"
    sentences = [
        f"We assessed how well {results.marker} separates {_sample(subjects, study.n_dropped)}",
        f"The class order, {order}, "
        + ("was specified." if study.order_given else "was inferred from the marker's class means."),
        _model(subjects, " with statsmodels' MixedLM" if args.engine == "statsmodels" else ""),
        _boxcox(args, results.fit.boxcox_lambda),
        f"The volume under the ROC surface (VUS) was computed from the model{_where(results.points)} "
        f"{_METHOD}.",
        _thresholds(results),
        *_uncertainty(job, results),
        "For comparison, the empirical (Mann-Whitney) VUS was computed without adjustment for covariates"
        + (", with a logit t interval that allows for the clusters." if has_errors else "."),
        _SOFTWARE,
    ]
    return " ".join(filter(None, sentences))


def of_screen(
    job: Job,
    subjects: Subjects,
    n_dropped: int,
    points: pd.DataFrame | None,
    order: Sequence[Any] | None,
    method: str,
    table: pd.DataFrame,
) -> str:
    args, fitted = job.args, table["status"] == OK
    n_markers = table["marker"].nunique()
    n_without = n_markers - table.loc[fitted, "marker"].nunique()
    sentences = [
        f"We assessed how well each of {count(n_markers, 'marker')} separates {_sample(subjects, n_dropped)}",
        "Each marker's class order was inferred from its class means."
        if order is None
        else f"The class order, {order_text(order)}, was specified.",
        _model(subjects, " to each marker"),
        "A marker with missing values was fitted on its remaining rows."
        if (table.loc[fitted, "n"] < len(subjects.classes)).any()
        else "",
        _boxcox(args, None),
        f"Markers were ranked by the volume under the ROC surface (VUS){_where(points)} {_METHOD}.",
        f"No VUS could be computed for {count(n_without, 'marker')}." if n_without else "",
        f"{_errors(job, method, subjects, 'Standard errors')}.",
    ]
    if method != "none":
        distribution = "t" if method == "jackknife" else "normal"
        sentences += [
            f"The {100 * args.level:g}% confidence intervals were formed on the logit scale, and each VUS "
            f"was tested one-sidedly against chance (1/6), using the {distribution} distribution.",
            "The p-values were multiplied by 6 for the choice of order." if order is None else "",
            "The q-values are Benjamini-Hochberg false discovery rates over the markers"
            + (" at each point." if points is not None and len(points) > 1 else "."),
        ]
    return " ".join(filter(None, [*sentences, _SOFTWARE]))


def _joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _sample(subjects: Subjects, n_dropped: int) -> str:
    dropped = f", after excluding {count(n_dropped, 'observation')} with missing values" if n_dropped else ""
    return (
        f"three classes of {subjects.class_column} in {len(subjects.classes):,} observations from "
        f"{len(subjects.cluster_labels):,} clusters ({subjects.cluster_column}){dropped}."
    )


def _model(subjects: Subjects, how: str) -> str:
    terms = f", coefficients for {in_words(subjects.design.side.text)}" if subjects.design.variables else ""
    return (
        f"A linear mixed model was fitted{how} by restricted maximum likelihood (REML), with a random "
        f"intercept for each cluster; each class had its own intercept{terms} and residual variance."
    )


def _boxcox(args: Namespace, power: float | None) -> str:
    if not args.boxcox:
        return ""
    low, high = args.lambda_range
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
        texts = [text.removeprefix("=") for text in point_names(column.drop_duplicates().to_frame(""))]
        many = len(texts) > _MOST_POINTS_NAMED
        parts.append(f"{len(texts):,} values of {name}" if many else f"{name} = {_joined(texts)}")
    return f" at {'; '.join(parts)}"


def _thresholds(results: Results) -> str:
    labels, floor = results.context.subjects.class_labels, results.goals[0].floor
    names = [
        _CRITERIA[goal.criterion]
        + (
            f" with class weights {' : '.join(f'{weight:.4g}' for weight in goal.weights)}"
            if len(set(goal.weights)) > 1
            else ""
        )
        for goal in results.goals
    ]
    text = f"Pairs of thresholds, with their true class fractions (TCFs), were chosen by {_joined(names)}"
    if floor is not None:
        text += f", subject to a TCF of at least {floor[1]:g} in class {label_text(labels[floor[0]])}"
    if results.fit.boxcox_lambda is not None:
        text += ", and are given on the untransformed scale"
    if results.tcfs is not None:
        text += f". TCFs were also computed at the thresholds {dict(results.tcfs._facts)['Thresholds']}"
    return text + "."


def _uncertainty(job: Job, results: Results) -> list[str]:
    method, subjects = results.vus.inference, results.context.subjects
    if method == "none":
        return [f"{_errors(job, method, subjects, 'Standard errors')}."]
    if not any(_with_errors(result).any() for result in _estimated(results)):
        return ["The model's standard errors could not be computed."]
    sentences = [f"{_errors(job, method, subjects, 'Standard errors')}{_losses(results, method)}."]
    if (other := results.thresholds.inference) != method:
        subject = "Those of the optimal thresholds and of their TCFs instead"
        sentences.append(f"{_errors(job, other, subjects, subject)}{_losses(results, other)}.")
    if job.args.engine != "native" and {method, other} != {"delta"}:
        sentences.append("The refits used clusroc's own solver.")
    fractions = "the VUS" if results.tcfs is None else "the VUS and the TCFs"
    caveat = "" if results.context.study.order_given else ", without allowing for the choice of order"
    return [
        *sentences,
        f"The model's {100 * job.args.level:g}% confidence intervals use {_distribution(results)}, on the "
        f"logit scale for {fractions}.",
        f"The VUS was tested one-sidedly against chance (1/6){caveat}.",
    ]


def _errors(job: Job, method: str, subjects: Subjects, subject: str) -> str:
    args, n_clusters = job.args, len(subjects.cluster_labels)
    refitted = ", with λ re-estimated each time" if args.boxcox and np.ptp(args.lambda_range) else ""
    deleted = (
        "each cluster" if n_clusters <= MOST_DELETIONS else f"each of {MOST_DELETIONS} groups of clusters"
    )
    sources = {
        "delta": "the cluster-robust sandwich covariance and the delta method",
        "jackknife": f"the cluster jackknife, leaving out {deleted} in turn{refitted}",
        "bootstrap": f"a cluster bootstrap ({args.resamples:,} resamples, seed {job.seed}){refitted}",
    }
    return f"{subject} came from {sources[method]}" if method in sources else f"{subject} were not computed"


def _estimated(results: Results) -> list[EstimatedResult]:
    every = (results.summary, results.vus, results.thresholds, results.tcfs)
    return [result for result in every if result is not None]


def _with_errors(result: EstimatedResult) -> Array:
    return np.asarray(np.isfinite(result._spread.se).any(axis=1))


def _losses(results: Results, method: str) -> str:
    own = [result for result in _estimated(results) if result.inference == method]
    used = [result._spread.used[_with_errors(result)] for result in own if result._spread.used is not None]
    total = len(own[0]._spread.deviations)
    if (fewest := min((rows.min(initial=total) for rows in used), default=total)) == total:
        return ""
    return f"; unusable refits were left out, and each standard error rests on at least {fewest:,}"


def _distribution(results: Results) -> str:
    if results.vus.inference != "jackknife":
        return "the normal distribution"
    df = np.concatenate([result.df[_with_errors(result)] for result in _estimated(results)])
    ends = dict.fromkeys(f"{end:.3g}" for end in (df.min(), df.max()))
    return f"the t distribution with {' to '.join(ends)} degrees of freedom"
