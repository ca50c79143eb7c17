"""All the parts of the check, and what to tell the user when one fails."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from clusroc.aliases import Array
from clusroc.analysis.checking.case_mix import CaseMixTest
from clusroc.analysis.checking.covariates import covariate_findings
from clusroc.analysis.checking.deletions import MOST_CHECK_DELETIONS, Deletions, quick_deletions
from clusroc.analysis.checking.distribution import CLEARLY_NOT_NORMAL, distribution_findings, tie_finding
from clusroc.analysis.checking.finding import GAP_THAT_MATTERS, Assumption, Finding
from clusroc.analysis.checking.residuals import QuantileResiduals
from clusroc.analysis.fitting.estimator import Estimator, Misfit
from clusroc.data.study import Study
from clusroc.inference.resampling import deletion_groups
from clusroc.messages import Call, Message, Option, Term

if TYPE_CHECKING:
    from clusroc.empirical import Accuracy

# A pass with a larger gap than this is weak.
_NOTABLE_GAP = 3 * GAP_THAT_MATTERS


class Check:
    """The check of one fitted model. Each part is worked out when it is first needed."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self.residuals = QuantileResiduals(estimator)

    @cached_property
    def _groups(self) -> Array:
        estimator = self.estimator
        # The few rows that are checked in a large study are already in a random order.
        if estimator.study.clusters is None and not self.residuals.is_whole_study:
            groups = np.zeros(estimator.study.n_rows, dtype=int)
            groups[self.residuals.rows] = np.arange(len(self.residuals.rows)) % MOST_CHECK_DELETIONS
            return groups
        return deletion_groups(estimator.study.n_units, MOST_CHECK_DELETIONS, estimator.subject_order)

    @cached_property
    def _deletions(self) -> Callable[[], Deletions]:
        # It must not refer to this check: the cycle would keep a whole study in memory.
        return cache(partial(_deletions, self.estimator, self._groups))

    @cached_property
    def _case_mix(self) -> CaseMixTest | None:
        model = self.estimator.model
        study = self.estimator.study
        if not model.has_cluster_effect:
            return None
        return CaseMixTest(model, study, study.marker[None], self._deletions)

    @cached_property
    def _distribution(self) -> tuple[Finding, Finding]:
        return distribution_findings(self.residuals, self._groups, self._deletions)

    @cached_property
    def findings(self) -> list[Finding]:
        findings = []
        if not self.estimator.model.estimates_scale:
            findings.append(tie_finding(self.estimator.study))
        findings += self._distribution
        findings += covariate_findings(self.residuals)
        if self._case_mix is not None:
            findings.append(self._case_mix.finding())
        return findings

    @cached_property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.failed]

    @property
    def evidence_for_marginal(self) -> str:
        """Why the marginal model is safer than this mixed one, if it is. Weak evidence is enough."""
        if self._case_mix is None or not self._case_mix.favours_marginal[0]:
            return ""
        return self._case_mix.finding().gap.evidence

    @cached_property
    def main_failure(self) -> Finding | None:
        """The failed part that best explains the others. No test is run that could not change it.

        Ties, and a covariate's effects, also distort the whole distribution, so they are the likelier cause.
        """
        if ties := self._failed(Assumption.NO_TIES):
            return ties[0]
        along = self._failed(Assumption.CONSTANT_SD, Assumption.TREND)
        clearest = min(along, key=lambda finding: finding.p_value, default=None)
        counts, shape = self._distribution
        if clearest is None and shape.failed and shape.p_value <= CLEARLY_NOT_NORMAL:
            return shape
        for finding in (counts, shape):
            if finding.failed and (clearest is None or finding.p_value < clearest.p_value):
                return finding
        return clearest or next(iter(self._failed(Assumption.NO_CASE_MIX_EFFECT)), None)

    def _failed(self, *assumptions: Assumption) -> list[Finding]:
        return [finding for finding in self.findings if finding.assumption in assumptions and finding.failed]

    @property
    def doubt(self) -> str:
        """A clause on why a pass is weak evidence. Empty for a clean pass, and for a failure."""
        if self.main_failure is not None:
            return ""
        widest = max(self.findings, key=lambda finding: finding.gap.size)
        if widest.gap.size > _NOTABLE_GAP and widest.assumption is Assumption.NO_TIES:
            return f"{widest.gap.evidence}, and the study is too small to show whether that matters."
        if widest.gap.size > _NOTABLE_GAP:
            return f"{widest.gap.evidence}, which in a study of this size may be chance."
        if self.evidence_for_marginal:
            return f"{self.evidence_for_marginal}, and the data cannot rule out such a link."
        for finding in self.findings:
            if finding.matters and np.isnan(finding.p_value):
                return f"{finding.gap.evidence}, and there are too few clusters to test that."
        return ""

    def advice(self, finding: Finding) -> Message:
        """The likely cause of a failure, and the call to make."""
        by_ranks = self.estimator.model.estimates_scale
        if finding.assumption is Assumption.TREND or (by_ranks and finding.assumption.is_along_covariate):
            return finding.cause
        if by_ranks or self.estimator.is_auto:
            module = Call(" of clusroc.empirical", command="")
            return Message(finding.cause, " Rely on the counted results", module, ".")
        # rcompat fits the published model too, and takes no other.
        where = Call(" in clusroc.fit", command="") if self.estimator.method.is_published else ""
        return Message(finding.cause, " Use ", Option("model", "auto"), where, ".")

    def checked_estimator(self) -> Estimator:
        """With any misfit recorded. Announcing it is left to the caller."""
        failure = self.main_failure
        if failure is None:
            return self.estimator
        evidence = failure.gap.evidence
        message = Message(
            f"The {self.estimator.method.title} does not fit ",
            Term(self.estimator.study.marker_name),
            f": {evidence}. ",
            self.advice(failure),
        )
        return replace(self.estimator, misfit=Misfit(evidence, message))


def _deletions(estimator: Estimator, groups: Array) -> Deletions:
    if estimator.study.n_units > MOST_CHECK_DELETIONS:
        return quick_deletions(estimator.model, estimator.study, groups)
    # This is the whole jackknife, which the fit keeps for its analyses.
    refits = estimator.refits(estimator.options("jackknife").serial())
    return Deletions(groups, refits.params)


def counted_accuracy(study: Study, sign: int) -> "Accuracy":
    """The HUM of the same rows and order of classes, without a model or the covariates."""
    from clusroc.empirical import hum

    order = study.class_labels[::sign]
    return hum(study, study.marker_column(), order=order, small_sample=True)
