"""The result of a screen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Axes
from clusroc.arguments import check_count
from clusroc.errors import Notes
from clusroc.figures.captions import at_text, uncertainty
from clusroc.messages import Call, Message
from clusroc.results.base import Answer, with_keys
from clusroc.results.presentation import Presentation
from clusroc.results.table import Table
from clusroc.screening.batch import Screened
from clusroc.screening.design import ScreenDesign
from clusroc.screening.presenting import MOST_SHOWN, ScreenPresenter
from clusroc.screening.ranking import note_findings, ranking_columns

_MOST_DRAWN = 40


class ScreenResult(Answer):
    """Markers ranked by HUM, within each covariate point.

    ``to_frame()`` has a row per point and marker, with the covariates and then these columns:

    ``marker``
        Its name, or its column's number.
    ``auc``, ``vus`` or ``hum``, ``se``, ``ci_low``, ``ci_high``
        The model's estimate for two, three or more classes, with its logit interval.
    ``p_value``, ``q_value``
        A one-sided rank test against chance, and its Benjamini-Hochberg adjustment over the markers at that
        point. The published model has its Wald test here, which small p-values flatter, and the rank test in
        ``rank_p_value`` and ``rank_q_value``.
    ``order``
        The classes, in the order along which the marker rises, or under ``direction="lower"`` falls.
    ``in_diseased``
        "higher" or "lower", if no order was given and the labels say which of two classes is diseased.
    ``n``, ``lambda``, ``n_used``
        The rows used, any Box-Cox power, and any usable refits.
    ``status``, ``caution``
        "ok" or why there is no estimate, and any reasons to doubt it.
    ``counted_auc``, ``counted_vus`` or ``counted_hum``
        Needs no model, and ignores the covariates.
    ``model``
        "mixed" or "marginal", where "auto" chooses between them.
    """

    def __init__(self, names: list[Any], screened: Screened, design: ScreenDesign, notes: Notes) -> None:
        self._design = design
        self._level = design.options.level
        self._n_markers = len(names)
        columns = ranking_columns(design, screened)
        note_findings(design, screened, columns, notes)

        markers = np.argsort(-screened.hum, axis=0, kind="stable").T.ravel()
        points = np.repeat(np.arange(len(design.points)), len(names))
        self._ranked = {
            name: np.broadcast_to(values, screened.hum.shape)[markers, points]
            for name, values in columns.items()
        }
        marker_names = pd.Index(names, tupleize_cols=False)[markers]
        keys = with_keys(design.points.iloc[points], {"marker": marker_names})
        facts = [("Markers", f"{len(names):,}"), ("Covariates", design.study.design.side.text)]
        if not design.method.is_published:
            facts.append(("Model", "mixed or marginal" if design.checks_case_mix else design.method.name))
        facts.append(("Inference", design.options.describe()))
        super().__init__(f"Markers by {design.measure}", keys, facts, notes)

    def present(self) -> Presentation:
        """What a report shows: the answer, the best markers in a table and a figure, and the methods."""
        presenter = ScreenPresenter(self._design, self.to_frame(), self._keys.shape[1], self.plot)
        return replace(presenter.presentation(), notes=self._notes_for_best())

    def plot(self, ax: Any = None, *, top: int = 20, point: int = 0) -> "Axes":
        """The markers with the highest HUM, with their intervals.

        The intervals do not allow for the selection, so the best of many markers look better than they are.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        top : int, default 20
            How many markers to show, at most 40.
        point : int, default 0
            Which covariate point to draw, counted from 0.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.accuracy import hum_measure
        from clusroc.figures.intervals import Series, plot_dots

        design = self._design
        point = check_count("point", point, 0, len(design.points) - 1)
        n_drawn = min(check_count("top", top, 1, _MOST_DRAWN), self._n_markers)
        rows = point * self._n_markers + np.arange(n_drawn)
        where = at_text(design.points.iloc[[point]])
        estimates = [self._ranked[name][rows] for name in (design.measure.lower(), "ci_low", "ci_high")]
        subject = self._title
        if n_drawn < self._n_markers:
            subject = f"The best {n_drawn} of {self._n_markers:,} markers"
        return plot_dots(
            self._keys["marker"].iloc[rows].tolist(),
            [Series(where.strip(), np.arange(n_drawn), *estimates)],
            hum_measure(design.study.n_classes),
            ylabel="Marker",
            title=(subject + where, uncertainty(design.options, "confidence intervals")),
            ax=ax,
        )

    def _columns(self) -> Mapping[str, Any]:
        return self._ranked

    def _notes_for_best(self) -> tuple[str, ...]:
        """The notes, for a table that has only the best markers."""
        if self._n_markers <= MOST_SHOWN:
            return self.notes
        the_rest = Call("to_frame() has them all", command="--csv and --json write them all")
        return (Message(f"The best {MOST_SHOWN} markers; ", the_rest, "."), *self.notes)

    def _tables(self) -> list[Table]:
        frame = self.to_frame()
        frame = frame[frame.index % self._n_markers < MOST_SHOWN]
        frame = frame.assign(status=frame["status"].str.partition(":")[0])
        empty = [name for name in self._ranked if frame[name].isna().all() or (frame[name] == "").all()]
        shown = frame.drop(columns=empty)
        return [Table(self._title, shown, self._facts, self._notes_for_best(), self._exact_columns(frame))]
