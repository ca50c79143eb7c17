"""``model="auto"``: the first model that suits the data, and why.

1. Limits, a formula for the spread, grades or many ties need the rank model.
2. Otherwise the mixed model comes first, or the marginal one if the mixed one cannot take the study.
3. The marginal model replaces the mixed one if a cluster's level may go with its case mix or size.
4. If a model fails any other part of its check, the rank model is taken, unless it is no better.
"""

from dataclasses import replace
from typing import NamedTuple

from clusroc.analysis.checking.distribution import tie_finding
from clusroc.analysis.checking.finding import Assumption
from clusroc.analysis.checking.verdict import Check, counted_accuracy
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.analysis.fitting.methods import METHODS, NamedModel, layout_of, linear_method, settings_for
from clusroc.analysis.fitting.training import fit_unchecked
from clusroc.data.recording import NO_LIMITS
from clusroc.data.regression import FormulaStudy, reoriented_by_ranks
from clusroc.errors import ClusrocError, Notes, quietly
from clusroc.messages import Message
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout

# A new scale mends a misfit along a covariate only if that part's p-value rises above this. Otherwise a
# real bend would be lost whenever the rank model happened to pass narrowly.
_MENDED_P_VALUE = 0.1


class _CandidateFit(NamedTuple):
    """A fitted model's check, and its remarks, which are held back until it is chosen."""

    check: Check
    remarks: Notes

    @property
    def title(self) -> str:
        return self.check.estimator.method.title

    @property
    def failure(self) -> str:
        """A clause on a failure that the marginal model would not mend; otherwise empty."""
        finding = self.check.main_failure
        if finding is None or finding.assumption is Assumption.NO_CASE_MIX_EFFECT:
            return ""
        return f"the {self.title} failed the check: {finding.gap.evidence}"


def choose_and_fit(study: FormulaStudy, layout: Layout, settings: ModelSettings, notes: Notes) -> Estimator:
    """Only the chosen model's remarks reach ``notes``."""
    candidate, reason = _choose(study, layout, settings)
    choice = f"The {candidate.title} was chosen, because {reason}."
    if doubt := candidate.check.doubt:
        choice += f" Its pass of the check is weak evidence: {doubt}"
    notes.add(choice)
    notes.replay(candidate.remarks)
    estimator = replace(candidate.check.checked_estimator(), choice=choice)
    if estimator.misfit is None:
        return estimator
    message = Message(estimator.misfit.message, " No model passed the check. ", _counted_sentence(estimator))
    return replace(estimator, misfit=estimator.misfit._replace(message=message))


def _choose(study: FormulaStudy, layout: Layout, settings: ModelSettings) -> tuple[_CandidateFit, str]:
    """The model, and the reason for it."""
    if reason := _why_only_ranks(study, settings):
        return _fit_by_ranks(study, layout, settings), reason
    method = linear_method(study, layout)
    try:
        linear = _fit(method, study, layout, settings, Notes(silent=True))
    except ClusrocError as error:
        try:
            return _fit_by_ranks(study, layout, settings), f"the {method.title} could not be fitted"
        except ClusrocError:
            raise error from None

    failure = linear.failure
    reason = "it passed the check"
    if not method.kind.has_cluster_effect:
        reason = f"{_why_not_mixed(study)}, and {reason}"
    elif evidence := linear.check.evidence_for_marginal:
        # The check has fitted this model already, so it is known to converge.
        linear = _fit(METHODS["marginal"], study, layout, settings, Notes(silent=True))
        reason = f"the mixed model may be biased: {evidence}"
        if linear.failure and not failure:
            failure = f"the mixed model may be biased by the case mix, and {linear.failure}"
    if not failure:
        return linear, reason

    try:
        ranks = _fit_by_ranks(study, layout, settings)
    except ClusrocError:
        return linear, "the rank model could not be fitted" if linear.failure else reason
    if ranks.failure and not linear.failure:
        return linear, reason
    if _misfit_along_covariate_stays(linear.check, ranks.check):
        return linear, "the rank model does not mend its misfit along a covariate"
    return ranks, failure


def _fit(
    method: NamedModel, study: FormulaStudy, layout: Layout, settings: ModelSettings, remarks: Notes
) -> _CandidateFit:
    estimator = fit_unchecked(method, study, layout, settings_for(method, settings), remarks)
    return _CandidateFit(Check(replace(estimator, is_auto=True)), remarks)


def _fit_by_ranks(study: FormulaStudy, layout: Layout, settings: ModelSettings) -> _CandidateFit:
    remarks = Notes(silent=True)
    reoriented = reoriented_by_ranks(study, remarks)
    if reoriented is not study:
        layout = layout_of(reoriented)
    ranks = _fit(METHODS["ranks"], reoriented, layout, replace(settings, sign=reoriented.sign), remarks)
    if settings.power_range is not None:
        remarks.add("The rank model finds its own scale, so Box-Cox was not used.")
    return ranks


def _why_only_ranks(study: FormulaStudy, settings: ModelSettings) -> str:
    """Empty if a linear model is worth trying."""
    if settings.limits != NO_LIMITS:
        return "the marker has detection limits"
    if study.design.n_spread:
        return "only it takes a formula for the spread"
    if study.grades:
        return "the marker has grades"
    if tie_finding(study).failed:
        return "many of the marker's values are tied"
    return ""


def _why_not_mixed(study: FormulaStudy) -> str:
    if study.clusters is None:
        return "there are no clusters"
    if study.weights is not None:
        return "there are sampling weights"
    return "a cluster effect cannot be estimated"


def _misfit_along_covariate_stays(linear: Check, ranks: Check) -> bool:
    """Whether the linear model fails only along covariates, and the rank model does not clearly do better."""
    if not linear.failures or not all(finding.assumption.is_along_covariate for finding in linear.failures):
        return False
    if ranks.failures:
        return True
    failed_names = {finding.name for finding in linear.failures}
    same_parts = [finding for finding in ranks.findings if finding.name in failed_names]
    return any(finding.matters and finding.p_value < _MENDED_P_VALUE for finding in same_parts)


def _counted_sentence(estimator: Estimator) -> str:
    with quietly():
        counted = counted_accuracy(estimator.study, estimator.model.settings.sign)
    low, high = counted.conf_int()
    return (
        f"The counted {estimator.measure}, which needs none and ignores any covariates, is "
        f"{counted.estimate:.3f} (95% interval {low:.3f} to {high:.3f})."
    )
