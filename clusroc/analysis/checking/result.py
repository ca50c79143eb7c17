"""What ``fit.check()`` returns."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from clusroc.aliases import Axes, Figure
from clusroc.analysis.checking.case_mix import HUM_TOLERANCE
from clusroc.analysis.checking.finding import GAP_THAT_MATTERS, Assumption
from clusroc.analysis.checking.verdict import Check, counted_accuracy
from clusroc.analysis.fitting.citations import MUNDLAK
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.docstrings import documented
from clusroc.figures.captions import unquoted
from clusroc.messages import Message, Option
from clusroc.results.base import Result
from clusroc.results.journal import number, p_value
from clusroc.results.presentation import Callout, Presentation, PrintedFigure, PrintedTable
from clusroc.wording import capitalised

if TYPE_CHECKING:
    from clusroc.empirical import Accuracy

_TITLE = "Check of the model"


@documented
class CheckResult(Result):
    """Whether a model suits its data.

    ``to_frame()`` has a row per ``check``: its ``p_value``; the ``gap``, the largest difference between a
    share of subjects that the model claims and the share that is counted; whether it ``passed``; and if not,
    the ``advice``. A check fails only if it is significant and its gap is over 0.05. For "case mix" the gap
    is between the mixed and the marginal model's HUM, and must be over 0.01.

    Attributes
    ----------
    passed : bool
    weak : bool
        Whether it passed, but with a gap that the study is too small to judge.
    doubt : str
        Why a pass is weak. Otherwise empty.
    failed_parts : tuple of str
        The checks that failed.
    evidence, remedy : str
        The claimed and the counted figure behind a failure, and what to do. Empty for a pass.
    no_model_passes : bool
        Whether it failed, and "auto" has no other model to offer.
    message : str
        The verdict in a few sentences.
    counted : clusroc.empirical.Accuracy
        The HUM of the same rows without a model, and without the covariates. Its interval is that of
        ``small_sample=True``.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        check = Check(estimator)
        self._residuals = check.residuals
        self._doubt = check.doubt
        findings = check.findings
        self._levels = [finding.level for finding in findings]
        self._tests_case_mix = any(one.assumption is Assumption.NO_CASE_MIX_EFFECT for one in findings)
        self._covariate_causes = [one.cause for one in check.failures if one.assumption.is_along_covariate]
        advice = [check.advice(finding) if finding.failed else "" for finding in findings]
        self._table = {
            "p_value": [finding.p_value for finding in findings],
            "gap": [finding.gap.size for finding in findings],
            "passed": [not finding.failed for finding in findings],
            "advice": pd.Series(advice, dtype=object),
        }
        keys = pd.DataFrame({"check": [finding.name for finding in findings]})
        title = f"{_TITLE}: a weak pass" if self.weak else _TITLE
        super().__init__(title, keys, estimator.facts(), [self.message, self._rule(), *self._remarks()])

    @property
    def passed(self) -> bool:
        return self._estimator.misfit is None

    @property
    def weak(self) -> bool:
        return bool(self._doubt)

    @property
    def doubt(self) -> str:
        return self._doubt

    @property
    def failed_parts(self) -> tuple[str, ...]:
        parts = zip(self._keys["check"], self._table["passed"], strict=True)
        return tuple(name for name, passed in parts if not passed)

    @property
    def evidence(self) -> str:
        return "" if self._estimator.misfit is None else self._estimator.misfit.evidence

    @property
    def no_model_passes(self) -> bool:
        return not self.passed and (self._estimator.is_auto or self._estimator.model.estimates_scale)

    @property
    def remedy(self) -> str:
        if self.passed:
            return ""
        if self.no_model_passes:
            remedy = Message(
                "Rely on the counted results, which need no model; the model's are for comparison."
            )
        else:
            remedy = Message("Rely on the counted results, or try ", Option("model", "auto"), ".")
        # Another misfit can pass for one along a covariate, so that remedy is not always worth naming.
        is_the_cause = len(self._covariate_causes) == len(self.failed_parts)
        if self._covariate_causes and (self.no_model_passes or is_the_cause):
            return Message(self._covariate_causes[0], " ", remedy)
        return remedy

    @property
    def message(self) -> str:
        title = self._estimator.method.title
        if self._estimator.misfit is not None:
            return self._estimator.misfit.message
        if self.weak:
            return f"The {title} passed its check, but that is weak evidence: {self.doubt}"
        return f"The {title} passed its check."

    @cached_property
    def counted(self) -> "Accuracy":
        return counted_accuracy(self._estimator.study, self._estimator.model.settings.sign)

    def plot(self, ax: Any = None) -> "Axes":
        """For each class, the counted share up to a threshold against the share that the model claims.

        The lines of a model that fits follow the diagonal.

        {on_axes}
        """
        from clusroc.figures.claims import plot_claims

        study = self._estimator.study
        curves = [self._residuals.counted_curve(class_number) for class_number in range(study.n_classes)]
        verdict = f"{self._estimator.method.title.capitalize()}: {self._outcome()}"
        return plot_claims(
            [(curve.claimed, curve.counted) for curve in curves],
            study.class_labels,
            GAP_THAT_MATTERS,
            side=self._residuals.lower_side,
            title=(unquoted(study.marker_name), verdict),
            ax=ax,
        )

    def present(self) -> Presentation:
        """The verdict in a box, with the check's table and figure as an appendix."""
        introduction = [
            "The check compares the share of each class that the model claims below a cut-off with the share "
            f"that is counted. {self._rule()}"
        ]
        if self._estimator.choice is not None:
            introduction.insert(0, self._estimator.choice)
        return Presentation(
            _TITLE,
            callouts=[self._callout()],
            introduction=introduction,
            appendix=[self._printed_table(), self._printed_figure()],
            methods=self._methods(),
            references=[MUNDLAK.reference] if self._tests_case_mix else [],
            frames={"check": self.to_frame()},
        )

    def _outcome(self) -> str:
        if not self.passed:
            return "check failed"
        return "weak pass of the check" if self.weak else "check passed"

    def _rule(self) -> str:
        rule = f"A check fails only if it is significant and its gap in a share is over {GAP_THAT_MATTERS}."
        if self._tests_case_mix:
            measure = self._estimator.measure
            rule += f" For the case mix, the gap is in the {measure} and must be over {HUM_TOLERANCE}."
        return rule

    def _remarks(self) -> list[str]:
        remarks = []
        if np.isnan(self._table["p_value"]).any():
            remarks.append(
                "A check without a p-value could not be run, as too few clusters could be left out."
            )
        if not self._residuals.is_whole_study:
            n_rows = len(self._residuals.rows)
            remarks.append(f"It was run on {n_rows:,} rows, drawn at random within the classes.")
        return remarks

    def _callout(self) -> Callout:
        model = f"The {self._estimator.method.full_title}"
        if not self.passed:
            text = Message(f"{capitalised(self.evidence)}. ", self.remedy)
            return Callout(f"{model} failed its check.", text, is_alert=True)
        if self.weak:
            advice = f"{capitalised(self.doubt)} Compare its results with the counted ones."
            return Callout(f"{model} passed its check, but that is weak evidence.", advice, is_alert=True)
        finding = "The check found no clear gap between what it claims of each class and the data."
        return Callout(f"{model} passed its check.", finding, is_alert=False)

    def _printed_table(self) -> PrintedTable:
        frame = pd.DataFrame(
            {
                "Part": [capitalised(name) for name in self._keys["check"]],
                "Largest gap": [number(gap, 3) for gap in self._table["gap"]],
                "P value": [p_value(value) for value in self._table["p_value"]],
                "Limit": [f"{level:g}" for level in self._levels],
                "Result": ["passed" if passed else "failed" for passed in self._table["passed"]],
            }
        )
        marker = unquoted(self._estimator.study.marker_name)
        caption = f"Check of the {self._estimator.method.full_title} for {marker}."
        notes = ["A part is significant if its P value is under the limit.", *self._remarks()]
        if self.weak:
            notes.insert(0, self.message)
        return PrintedTable("Check", caption, frame, notes=notes, in_terminal=False)

    def _printed_figure(self) -> PrintedFigure:
        def draw(figure: Figure) -> None:
            from clusroc.figures.parts import panels

            axes = panels(figure, (1, 1), (0, 0))[1].item()
            self.plot(axes)
            axes.set_xlabel(f"Share {self._residuals.lower_side} a cut-off, as claimed")

        marker = unquoted(self._estimator.study.marker_name)
        title = f"What the model claims of {marker}, against what is counted ({self._outcome()})"
        legend = "Each line runs through every possible cut-off. A model that fits stays near the diagonal."
        return PrintedFigure("check", title, legend, draw, height=2.9)

    def _methods(self) -> str:
        sentence = (
            f"The model {'passed' if self.passed else 'failed'} a check that compares the distribution which "
            "it claims for each class with the data"
        )
        if self._tests_case_mix:
            sentence += f", and tests whether a cluster's level goes with its case mix ({MUNDLAK.citation})"
        if self.weak:
            sentence += ", though with a gap that the study is too small to judge"
        return sentence + "."

    def _columns(self) -> Mapping[str, Any]:
        return self._table

    def _shown_columns(self) -> Mapping[str, Any]:
        return {name: values for name, values in self._table.items() if name != "advice"}
