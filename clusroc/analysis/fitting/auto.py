"""``model="auto"``: the first model that suits the data, and why."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from clusroc.analysis.checking.distribution import tie_finding
from clusroc.analysis.checking.verdict import counted_accuracy
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.methods import METHODS, layout_of, linear_method
from clusroc.analysis.fitting.training import fit_and_check
from clusroc.data.class_order import class_means
from clusroc.data.recording import NO_LIMITS
from clusroc.data.regression import FormulaStudy
from clusroc.errors import ClusrocError, ClusrocWarning, Notes
from clusroc.messages import Message, Option
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout
from clusroc.variables.labels import order_text


def choose_and_fit(study: FormulaStudy, layout: Layout, settings: ModelSettings, notes: Notes) -> Estimator:
    """Only the chosen model's remarks reach ``notes``."""
    first, found, failure, remarks = linear_method(study, layout), None, None, Notes(silent=True)
    if not (reason := _needs_ranks(study, settings)):
        try:
            found = fit_and_check(first, study, layout, settings, remarks, is_auto=True)
        except ClusrocError as error:
            reason, failure = f"the {first.title} could not be fitted", error
        else:
            if found.misfit is None:
                because = (
                    "it passed the check"
                    if first.kind.has_cluster_effect
                    else f"{_why_marginal(study)}, and it passed the check"
                )
                return _chosen(found, because, remarks, notes)
            reason = f"the {first.title} failed the check: {found.misfit.evidence}"
    by_ranks = Notes(silent=True)
    if not study.order_given:
        study, layout = _in_order_of_ranks(study, layout, settings.sign, by_ranks)
    try:
        ranks = fit_and_check(
            METHODS["ranks"],
            study,
            layout,
            replace(settings, power_range=None, engine="native"),
            by_ranks,
            is_auto=True,
        )
    except ClusrocError:
        if failure is not None:
            raise failure from None
        if found is None:
            raise
        return _chosen(found, "the rank model could not be fitted", remarks, notes)
    if found and found.misfit and found.misfit.only_along_covariates and ranks.misfit:
        return _chosen(found, "the rank model does not mend its misfit along a covariate", remarks, notes)
    if settings.power_range is not None:
        by_ranks.add("The rank model finds its own scale, so Box-Cox was not used.")
    return _chosen(ranks, reason, by_ranks, notes)


def _needs_ranks(study: FormulaStudy, settings: ModelSettings) -> str:
    if settings.limits != NO_LIMITS:
        return "the marker has detection limits"
    if study.design.n_spread:
        return "only it takes a formula for the spread"
    if study.grades:
        return "the marker has grades"
    return "many of the marker's values are tied" if tie_finding(study).failed else ""


def _in_order_of_ranks(
    study: FormulaStudy, layout: Layout, sign: int, notes: Notes
) -> tuple[FormulaStudy, Layout]:
    """The means that chose the order can hang on a few extreme values."""
    ranks = pd.Series(study.marker).rank().to_numpy()
    ordered = study.in_order(np.argsort(sign * class_means(study, ranks), kind="stable").tolist())
    if ordered is study:
        return study, layout
    notes.warn(
        "The marker's mean ranks give another order than its means, and were followed: "
        f"{order_text(ordered.class_labels)}. Pass ",
        Option("order", ...),
        " to choose.",
    )
    return ordered, layout_of(ordered)


def _why_marginal(study: FormulaStudy) -> str:
    if study.clusters is None:
        return "there are no clusters"
    return (
        "there are sampling weights" if study.weights is not None else "a cluster effect cannot be estimated"
    )


def _chosen(estimator: Estimator, reason: str, remarks: Notes, notes: Notes) -> Estimator:
    choice = f"The {estimator.method.title} was chosen, because {reason}."
    notes.add(choice)
    notes.replay(remarks)
    if estimator.misfit is None:
        return replace(estimator, choice=choice)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ClusrocWarning)  # they would repeat the fit's own
        counted = counted_accuracy(estimator.study, estimator.model.settings.sign)
    low, high = counted.conf_int()
    misfit = Message(
        estimator.misfit.message,
        f" No model passed the check. The counted {estimator.measure}, which needs none and ignores any "
        f"covariates, is {counted.estimate:.3f} (95% interval {low:.3f} to {high:.3f}).",
    )
    return replace(estimator, choice=choice, misfit=estimator.misfit._replace(message=misfit))
