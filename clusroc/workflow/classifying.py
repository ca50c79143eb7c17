"""A saved rule applied to a table: its calls, its cut-offs and, given the true classes, how it does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.selection import select_rows
from clusroc.errors import Notes
from clusroc.reporting.findings import Findings
from clusroc.reporting.settings import Provenance
from clusroc.reporting.study import units_of
from clusroc.results.operating import OperatingPoint
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.table import Table
from clusroc.rules.contents import Calls, Contents
from clusroc.rules.evaluation import evaluate
from clusroc.wording import count, joined, label_text
from clusroc.workflow.cutoffs import prevalence_for
from clusroc.workflow.new_subjects import in_rule_spelling
from clusroc.workflow.study_table import StudyTable


def evaluate_calls(
    table: StudyTable, rule: Contents, calls: Calls, notes: Notes, *, prevalence: Any, level: float
) -> OperatingPoint:
    """The calls against the table's true classes."""
    assert table.classes is not None
    merged_labels = [label for members in rule.members for label in members]
    known = list(dict.fromkeys([*rule.labels, *merged_labels]))
    data = table.keeping(table.classes, known).read()
    if table.options.order is None:
        data[table.classes] = in_rule_spelling(data[table.classes], known, table.merge_labels)
    cohort = select_rows(data, [], **table.selection_keywords(data), notes=notes)
    prevalence = prevalence_for(prevalence, rule.labels)
    return evaluate(rule, cohort, calls.passed[cohort.kept], notes, prevalence=prevalence, level=level)


class RuleFindings(Findings):
    """What a rule made of a cohort, and then its evaluation if there is one."""

    def __init__(self, rule: Contents, calls: Calls, evaluation: OperatingPoint | None) -> None:
        super().__init__({} if evaluation is None else {"operating_point": evaluation})
        self._rule = rule
        self._calls = calls

    @property
    def title(self) -> str:
        subject = "a combined score" if self._rule.is_score else self._rule.marker.text.replace("`", "")
        return f"A saved rule for {subject}, applied to new subjects"

    def present(self, origin: Provenance) -> list[Presentation]:
        n_subjects = len(self._calls.codes)
        n_called = int(np.sum(self._calls.codes >= 0))
        calls = self._call_counts().rename(columns=str.capitalize).astype(str)
        section = Presentation(
            "The rule and its calls",
            summary=[
                f"The rule gave a class to {n_called:,} of {count(n_subjects, 'subject')}.",
                *_cutoff_sentences(self._rule, self._calls.thresholds),
            ],
            tables=[PrintedTable("Calls", "The rule's calls.", calls)],
            methods="The subjects were classified by a saved rule, whose cut-offs were not estimated again.",
        )
        return [section, *super().present(origin)]

    def details(self) -> dict[str, list[Table]]:
        return {
            "calls": [Table("Calls", self._call_counts(), tuple(self._rule.facts()))],
            **super().details(),
        }

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"calls": self._call_counts(), **super().frames()}

    def _call_counts(self) -> pd.DataFrame:
        codes = self._calls.codes
        rows = [(label_text(label), np.sum(codes == code)) for code, label in enumerate(self._rule.labels)]
        rows += [(f"no class: {reason}", n) for reason, n in self._calls.reasons.value_counts().items()]
        return pd.DataFrame(rows, columns=["call", "subjects"])


def _cutoff_sentences(rule: Contents, thresholds: Array) -> list[str]:
    """``thresholds`` has a row per subject. They are stated in the units of the marker's column."""
    thresholds = thresholds[~np.isnan(thresholds).any(axis=1)]
    if len(thresholds) == 0:
        return []
    name = rule.marker_name.replace("`", "")
    units = units_of(rule.marker_name, rule.marker.variables)
    if units is not None:
        name = units.column
        thresholds = units.restore(thresholds)
    side = "above" if rule.sign > 0 else "below"
    calls = [f"“{label_text(label)}”" for label in rule.labels[1:]]
    if rule.has_grey_zone:
        calls.insert(0, "in the grey zone")
    cuts = [
        f"{call} {side} {_range_text(cutoffs, rule.grades)}"
        for call, cutoffs in zip(calls, thresholds.T, strict=True)
    ]
    sentences = f"By {name}, a subject is {joined(cuts)}. Any other is “{label_text(rule.labels[0])}”."
    if rule.covariates.variables:
        sentences += f" Each subject has their own value, which follows {joined(rule.covariates.variables)}."
    return [sentences]


def _range_text(cutoffs: Array, grades: Sequence[Any]) -> str:
    ends = [cutoffs.min(), cutoffs.max()]
    if grades:
        texts = [f"“{label_text(grades[int(end)])}”" for end in ends]
    else:
        # A cut-off that all subjects share is applied by hand, so it needs more digits than a range.
        digits = 6 if ends[0] == ends[1] else 4
        rounded = [float(f"{end:.{digits}g}") for end in ends]
        texts = [f"{end:.15g}" for end in rounded]
    lowest, highest = texts
    return lowest if lowest == highest else f"a value between {lowest} and {highest}"
