"""The sentences of a methods paragraph on standard errors, intervals and tests."""

from math import factorial

import numpy as np

from clusroc.aliases import Array
from clusroc.inference.resampling import MOST_DELETIONS
from clusroc.reporting.analyses import Analyses, Work
from clusroc.results.estimated import EstimatedResult


def of_analysis(analyses: Analyses) -> list[str]:
    settings, method, measure = analyses.settings, analyses.method, analyses.counts.measure
    if method == "none":
        return [f"{errors(analyses, method)}."]
    if not any(_with_errors(result).any() for result in _estimated(analyses)):
        return ["The model's standard errors could not be computed."]
    sentences = [f"{errors(analyses, method)}{_losses(analyses, method)}."]
    if (other := analyses.thresholds.inference) != method:
        subject = "Those of the optimal thresholds and of their TCFs instead"
        sentences.append(f"{errors(analyses, other, subject)}{_losses(analyses, other)}.")
    if analyses.engine != "native" and {method, other} != {"delta"}:
        sentences.append("The refits used clusroc's own solver.")
    n_orders, caveat = factorial(analyses.study.n_classes), ""
    if not analyses.study.order_given:
        caveat = (
            ", without allowing for the choice of order"
            if analyses.fit.model == "published" and analyses.hum._options.as_published
            else f", and its p-value multiplied by {n_orders:,} for the choice of order"
        )
    sentences.append(
        f"The model's {100 * settings.level:g}% confidence intervals use {_distribution(analyses)}, on the "
        f"logit scale for the {measure} and the TCFs."
    )
    if method == "jackknife":
        sentences.append(
            f"The TCFs get fewer degrees of freedom where a class rests on few {analyses.study.unit}s."
        )
    return [*sentences, f"The {measure} was tested one-sidedly against chance (1/{n_orders:,}){caveat}."]


def errors(work: Work, method: str, subject: str = "Standard errors") -> str:
    settings, powers, unit = work.settings, work.lambda_range, work.study.unit
    refitted = ", with λ re-estimated each time" if powers and np.ptp(powers) else ""
    deleted = (
        f"each {unit}"
        if work.study.n_units <= MOST_DELETIONS
        else f"each of {MOST_DELETIONS} random groups of {unit}s"
    )
    robust, kind, drawn = (
        ("cluster-robust ", "cluster ", "cluster bootstrap")
        if unit == "cluster"
        else ("", "", "bootstrap of the subjects within each class")
    )
    sources = {
        "delta": f"the {robust}sandwich covariance (Liang and Zeger, 1986) and the delta method",
        "jackknife": f"the {kind}jackknife, leaving out {deleted} in turn{refitted}",
        "bootstrap": f"a {drawn} ({settings.n_boot:,} resamples, seed {settings.seed}){refitted}",
    }
    return f"{subject} came from {sources[method]}" if method in sources else f"{subject} were not computed"


def _estimated(analyses: Analyses) -> list[EstimatedResult]:
    every = (analyses.summary, analyses.hum, analyses.thresholds, analyses.tcfs)
    return [result for result in every if result is not None]


def _with_errors(result: EstimatedResult) -> Array:
    return np.asarray(np.isfinite(result._uncertainty.se).any(axis=1))


def _losses(analyses: Analyses, method: str) -> str:
    own = [result for result in _estimated(analyses) if result.inference == method]
    used = [
        result._uncertainty.used[_with_errors(result)]
        for result in own
        if result._uncertainty.used is not None
    ]
    total = len(own[0]._uncertainty.deviations)
    if (fewest := min((rows.min(initial=total) for rows in used), default=total)) == total:
        return ""
    return f"; unusable refits were left out, and each standard error rests on at least {fewest:,}"


def _distribution(analyses: Analyses) -> str:
    df = np.concatenate([result.df[_with_errors(result)] for result in _estimated(analyses)])
    if np.isinf(df).all():
        return "the normal distribution"
    ends = dict.fromkeys(f"{end:.3g}" for end in (df.min(), df.max()))
    return f"the t distribution with {' to '.join(ends)} degrees of freedom"
