"""All the parts of the check, and what to tell the user when one fails."""

from typing import TYPE_CHECKING

import pandas as pd

from clusroc.analysis.checking.claims import Claims
from clusroc.analysis.checking.covariates import covariate_findings
from clusroc.analysis.checking.distribution import distribution_findings, tie_finding
from clusroc.analysis.checking.finding import Finding
from clusroc.analysis.fitting.estimator import Estimator, Misfit
from clusroc.data.missing_codes import as_searched
from clusroc.data.study import Study
from clusroc.messages import Call, Message, Option

if TYPE_CHECKING:
    from clusroc.empirical import Accuracy


def findings(claims: Claims) -> list[Finding]:
    ties = [] if claims.estimator.model.estimates_scale else [tie_finding(claims.estimator.study)]
    return [*ties, *distribution_findings(claims), *covariate_findings(claims)]


def advice(estimator: Estimator, finding: Finding) -> Message:
    """The likely cause, and the call to make."""
    if finding.name.startswith("trend") or (
        estimator.model.estimates_scale and finding.name.startswith("spread")
    ):
        return finding.cause
    if not estimator.model.estimates_scale and not estimator.is_auto:
        where = Call(" in clusroc.fit") if estimator.method.is_published else ""  # rcompat takes no model
        return Message(finding.cause, " Use ", Option("model", "auto"), where, ".")
    return Message(finding.cause, " Rely on the counted results", Call(" of clusroc.empirical"), ".")


def find_misfit(estimator: Estimator) -> Misfit | None:
    if not (failed := [finding for finding in findings(Claims.of(estimator)) if finding.failed]):
        return None
    # Ties, and a covariate's effects, also bend the whole distribution, so they are the likelier cause.
    ties = [finding for finding in failed if finding.name == "ties"]
    along = [finding for finding in failed if " along " in finding.name]
    whole = [finding for finding in failed if finding not in (*ties, *along)]
    clearest = min(along, key=lambda finding: finding.p_value, default=None)
    if clearest is not None and clearest.p_value <= min((finding.p_value for finding in whole), default=1):
        whole = [clearest]
    finding = (ties or whole)[0]
    message = Message(
        f"The {estimator.method.title} does not fit: {finding.evidence}. ", advice(estimator, finding)
    )
    return Misfit(finding.evidence, message, only_along_covariates=len(along) == len(failed))


def counted_accuracy(study: Study, sign: int, level: float = 0.95) -> "Accuracy":
    """Of the same rows and order of classes, without a model or the covariates."""
    from clusroc.empirical import hum

    return hum(
        pd.Categorical.from_codes(study.classes, pd.Index(study.class_labels, tupleize_cols=False)),
        as_searched(pd.Series(study.marker, name=study.marker_name)),
        order=study.class_labels[::sign],
        clusters=study.clusters,
        sample_weights=study.weights,
        small_sample=True,
        level=level,
    )
