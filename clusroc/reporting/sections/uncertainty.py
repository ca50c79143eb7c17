"""The sentences of the methods on a model's standard errors and intervals."""

import numpy as np

from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.results import phrases
from clusroc.results.estimated import EstimatedResult


def of_model(model: ModelResults) -> list[str]:
    method = model.hum.inference
    if method == "none":
        return ["Standard errors were not computed."]
    if not any(_rows_with_errors(result).any() for result in _results(model)):
        return ["The model's standard errors could not be computed."]

    def source(method: str) -> str:
        lambda_range = model.description.lambda_range
        text = phrases.source_of_errors(
            method, model.study, lambda_range, model.settings.n_boot, model.settings.seed
        )
        return text + _lost_refits(model, method)

    sentences = [f"The model's standard errors came from {source(method)}."]
    threshold_method = model.thresholds.inference
    if threshold_method != method:
        sentences.append(
            f"Those of the optimal thresholds and of their TCFs instead came from {source(threshold_method)}."
        )
    if model.description.engine != "native":
        sentences.append("Any refits used clusroc's own solver.")
    sentences.append(
        f"Its {phrases.level_words(model.settings.level)} confidence intervals use "
        f"{_distribution(model)}, on the "
        f"logit scale for the {measure_name(model.study.n_classes)} and the TCFs."
    )
    if method == "jackknife":
        unit = model.study.unit
        sentences.append(f"The TCFs get fewer degrees of freedom where a class rests on few {unit}s.")
    return sentences


def _results(model: ModelResults) -> list[EstimatedResult]:
    results = (model.parameters, model.hum, model.thresholds, model.tcfs)
    return [result for result in results if result is not None]


def _rows_with_errors(result: EstimatedResult) -> Array:
    return np.asarray(np.isfinite(result._uncertainty.se).any(axis=1))


def _lost_refits(model: ModelResults, method: str) -> str:
    results = [result for result in _results(model) if result.inference == method]
    n_refits = len(results[0]._uncertainty.deviations)
    fewest = n_refits
    for result in results:
        n_used = result._uncertainty.used
        if n_used is not None:
            fewest = n_used[_rows_with_errors(result)].min(initial=fewest)
    if fewest == n_refits:
        return ""
    return f"; unusable refits were left out, and each standard error rests on at least {fewest:,}"


def _distribution(model: ModelResults) -> str:
    df = np.concatenate([result.df[_rows_with_errors(result)] for result in _results(model)])
    if np.isinf(df).all():
        return "the normal distribution"
    ends = dict.fromkeys([f"{df.min():.3g}", f"{df.max():.3g}"])
    return f"the t distribution with {' to '.join(ends)} degrees of freedom"
