"""What ``fit.check()`` returns."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from clusroc.aliases import Axes
from clusroc.analysis.checking.claims import Claims
from clusroc.analysis.checking.finding import GAP_THAT_MATTERS
from clusroc.analysis.checking.verdict import advice, counted_accuracy, findings
from clusroc.analysis.fitting.estimator import Estimator
from clusroc.docstrings import documented
from clusroc.figures.captions import unquoted
from clusroc.results.base import Result, read_only

if TYPE_CHECKING:
    from clusroc.empirical import Accuracy

_NOTABLE_GAP = 3 * GAP_THAT_MATTERS


@documented
class CheckResult(Result):
    """Whether a model suits its data.

    ``to_frame()`` has a row per ``check``: its ``p_value``; the ``gap``, the largest difference between a
    share of subjects that the model claims and the share that is counted; whether it ``passed``; and if not,
    the ``advice``. A check fails only if it is significant and its gap is over 0.05.

    Attributes
    ----------
    passed : bool
    message : str
        The verdict in a few sentences.
    counted : clusroc.empirical.Accuracy
        The HUM of the same rows without a model, and without the covariates. Its interval is that of
        ``small_sample=True``.
    """

    passed: bool = read_only("_passed")
    message: str = read_only("_message")

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._claims = estimator, Claims.of(estimator)
        found = findings(self._claims)
        self._levels = [finding.level for finding in found]
        self._passed = estimator.misfit is None
        self._message = f"The {estimator.method.title} passed its check."
        self._doubt, widest = "", max(found, key=lambda finding: finding.gap)
        if estimator.misfit is not None:
            self._message = estimator.misfit.message
        elif widest.gap > _NOTABLE_GAP:
            self._doubt = f"{widest.evidence}, which in a study of this size may be chance."
            self._message += f" That is weak evidence: {self._doubt}"
        self._table = {
            "p_value": [finding.p_value for finding in found],
            "gap": [finding.gap for finding in found],
            "passed": [not finding.failed for finding in found],
            "advice": pd.Series(
                [advice(estimator, finding) if finding.failed else "" for finding in found], dtype=object
            ),
        }
        notes = [
            self._message,
            f"A check fails only if it is significant and its gap in a share is over {GAP_THAT_MATTERS}.",
        ]
        if any(np.isnan(finding.p_value) for finding in found):
            notes.append("A check without a p-value could not be run, as too few clusters could be left out.")
        if not self._claims.is_whole:
            notes.append(
                f"It was run on {len(self._claims.rows):,} rows, drawn at random within the classes."
            )
        keys = pd.DataFrame({"check": [finding.name for finding in found]})
        super().__init__("Check of the model", keys, estimator.facts(), notes)

    @cached_property
    def counted(self) -> "Accuracy":
        return counted_accuracy(self._estimator.study, self._estimator.model.settings.sign)

    def plot(self, ax: Any = None) -> "Axes":
        """For each class, the counted share up to a threshold against the share that the model claims.

        The lines of a model that fits follow the diagonal.

        {on_axes}
        """
        from clusroc.figures.claims import plot_claims

        study, claims = self._estimator.study, self._claims
        curves = [claims.counted(position)[:2] for position in range(study.n_classes)]
        verdict = (
            f"{self._estimator.method.title.capitalize()}: check {'passed' if self.passed else 'failed'}"
        )
        side = "below" if self._estimator.model.settings.sign > 0 else "above"
        return plot_claims(
            curves,
            study.class_labels,
            GAP_THAT_MATTERS,
            side=side,
            title=(unquoted(study.marker_name), verdict),
            ax=ax,
        )

    def _columns(self) -> Mapping[str, Any]:
        return self._table

    def _shown_columns(self) -> Mapping[str, Any]:
        return {name: values for name, values in self._table.items() if name != "advice"}
