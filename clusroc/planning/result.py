"""The result of `clusroc.plan`."""

import textwrap
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Figure
from clusroc.docstrings import documented
from clusroc.errors import Notes
from clusroc.messages import Option
from clusroc.planning import presenting
from clusroc.planning.outcome import PlanOutcome
from clusroc.planning.sizing import LEAST_USABLE_SHARE
from clusroc.results.base import Answer
from clusroc.results.presentation import PAGE_INCHES, Presentation, PrintedFigure
from clusroc.results.render import TEXT_WIDTH
from clusroc.results.table import printable

_PROTOCOL_HEADING = "For the protocol (STARD 2015, item 18)"


@documented
class PlanResult(Answer):
    """What each candidate design would give, over simulated studies.

    ``to_frame()`` has a row per design: ``n_clusters``, ``cluster_size`` (the mean, if sizes vary), the
    subjects ``n``, the true value (``auc``, ``vus``, ``hum``, ``sensitivity``, ``specificity`` or
    ``difference``), the mean ``width`` of its interval, the ``power`` with its simulation error
    ``se_power``, the interval's ``coverage``, the studies that gave an interval ``n_used``, and, if a width
    or power was asked for, whether the design is ``enough``.

    Attributes
    ----------
    recommended : pandas.Series or None
        The row with the fewest subjects that is enough.
    size_range : (float, float) or None
        With a pilot and a goal, an 80% interval for the number of clusters needed, from the pilot's error.
        Its upper end is infinite if the pilot cannot rule out that there is nothing to show.
    protocol : str
        A paragraph on the intended sample size and how it was determined.
    """

    _exact = ("n_clusters",)

    def __init__(self, outcome: PlanOutcome, notes: Notes) -> None:
        self._outcome = outcome
        _add_cautions(outcome, notes)
        super().__init__("Study designs", outcome.table, [], notes)

    @property
    def recommended(self) -> pd.Series | None:
        choice = self._outcome.choice
        return None if choice is None else self.to_frame().astype(object).iloc[choice]

    @property
    def size_range(self) -> tuple[float, float] | None:
        return self._outcome.size_range

    @property
    def protocol(self) -> str:
        return presenting.protocol(self._outcome)

    def plot(self, figure: Any = None) -> "Figure":
        """The interval's width and the power against the number of clusters, a line per cluster size.

        {in_figure}
        """
        from clusroc.figures.planning import plot_plan

        outcome = self._outcome
        return plot_plan(
            self.to_frame(),
            wanted={"width": outcome.goal.width, "power": outcome.goal.power},
            labels=presenting.axis_labels(outcome),
            choice=outcome.choice,
            size_range=self.size_range,
            figure=figure,
        )

    def present(self) -> Presentation:
        """What a report shows of this result. Its methods are the paragraph for the protocol."""
        outcome = self._outcome
        legend = f"Each point rests on {outcome.n_studies:,} simulated studies."
        figure = PrintedFigure(
            "plan", "Precision and power by the study's size", legend, self.plot, 3, PAGE_INCHES
        )
        frames = {"plan": self.to_frame()}
        if self.size_range is not None:
            frames["size_range"] = pd.DataFrame([self.size_range], columns=["low", "high"])
        return Presentation(
            f"The size of a study of {outcome.planned.subject}",
            summary=presenting.summary(outcome),
            tables=[presenting.table_of_designs(outcome)],
            figures=[figure],
            notes=self.notes,
            methods=self.protocol,
            frames=frames,
        )

    def _protocol_for_terminal(self) -> str:
        return f"{_PROTOCOL_HEADING}\n\n{textwrap.fill(printable(self.protocol), TEXT_WIDTH)}"

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self._protocol_for_terminal()}"

    def _repr_html_(self) -> str:
        paragraph = f'<p style="max-width:60em"><b>{_PROTOCOL_HEADING}.</b> {escape(self.protocol)}</p>'
        return f'{super()._repr_html_()}\n<div class="tex2jax_ignore mathjax_ignore">{paragraph}</div>'


def _add_cautions(outcome: PlanOutcome, notes: Notes) -> None:
    table = outcome.table
    n_studies = outcome.n_studies
    if table["n_used"].min() < LEAST_USABLE_SHARE * n_studies:
        notes.warn(
            f"As few as {table['n_used'].min():,} of {n_studies:,} simulated studies gave an interval; the "
            "others had too few of a class, could not be fitted or had their means out of order. They count "
            "against the power."
        )
    if outcome.goal.is_set and outcome.choice is None:
        notes.warn(
            "None of these designs is enough. Try more clusters or larger ones, or search with ",
            Option("n_clusters", "auto"),
            ".",
        )
    if outcome.choice is None:
        return
    chosen = table.iloc[outcome.choice]
    is_larger = (table["cluster_size"] == chosen["cluster_size"]) & (table["n"] > chosen["n"])
    if not table["enough"][is_larger].all():
        notes.add(
            "A larger design fell short, so the recommended one may be enough only by chance. Raise ",
            Option("n_studies"),
            ".",
        )
    level = outcome.options.level
    coverage = chosen["coverage"]
    simulation_error = np.sqrt(level * (1 - level) / n_studies)
    if coverage < level - max(3 * simulation_error, 0.04):
        notes.add(
            f"At the recommended size the intervals held the true value in only {coverage:.0%} of the "
            "studies, so their width and power flatter the design. Plan a larger study."
        )
