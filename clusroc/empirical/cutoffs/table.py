"""Every cut-off of a marker, with its rates, predictive values, likelihood ratios and their intervals."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import CUT_MEASURES
from clusroc.aliases import Array
from clusroc.arguments import check_flag, check_fraction
from clusroc.data.points import value_text
from clusroc.data.prevalence import read_prevalence
from clusroc.data.study import Study
from clusroc.empirical.calls import binary_test_limits, remark_on_counts
from clusroc.empirical.cutoffs.scale import on_rising_scale, on_user_scale, rule_text
from clusroc.empirical.cutoffs.sweep import sweep
from clusroc.empirical.ordering import Ordering, clinical_order, read_direction
from clusroc.empirical.prose import estimate_text, rate_methods
from clusroc.empirical.reading import StudyArguments, read_study
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import warn_of_weak_se
from clusroc.messages import Option
from clusroc.results.base import Facts, Result, read_only
from clusroc.results.headings import class_names
from clusroc.results.journal import with_interval
from clusroc.results.number import level_fact
from clusroc.results.operating import LIKELIHOOD_RATIOS, cut_names, prevalence_fact
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable
from clusroc.results.table import Table
from clusroc.wording import count, joined, label_text

# Of each cut between classes, a screen or a report shows about this many rows.
_ROWS_SHOWN = 12
_EQUAL_INDEX = 1e-12


class CutoffTable(Result):
    """A row per cut-off, with what `operating_point` gives there.

    ``to_frame()`` has the ``threshold``; the numbers of ``true_positives``, ``false_negatives``,
    ``false_positives`` and ``true_negatives``; the ``sensitivity``, ``specificity``, ``ppv``, ``npv``,
    ``lr_positive`` and ``lr_negative``, each with its limits, as in ``ci_low_ppv`` and ``ci_high_ppv``; and
    Youden's index, ``youden``. With more than two classes the first column, ``of``, names the cut between
    classes, such as "early | late", and the classes on each side of it are pooled.

    Attributes
    ----------
    class_order : tuple
    direction : {"higher", "lower"}
        Whether a subject is positive above a threshold, or below it.
    notes : tuple of str
    """

    _exact = ("threshold",)
    class_order: tuple[Any, ...] = read_only("_ordering.study.class_labels")
    direction: str = read_only("_ordering.direction")

    def __init__(
        self, ordering: Ordering, by_cut: dict[str, pd.DataFrame], facts: Facts, notes: Notes, level: float
    ) -> None:
        self._ordering = ordering
        self._by_cut = by_cut
        self._level = level
        title = f"Cut-offs of {ordering.study.marker_name}"
        super().__init__(title, _stacked(by_cut), [*facts, level_fact(level)], notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the sensitivity and the specificity along the cut-off, with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.cutoff_rates import plot_cutoff_rates

        study = self._ordering.study
        return plot_cutoff_rates(self._by_cut, study.marker_name, study.grades, self._ordering.sign, ax)

    def present(self) -> Presentation:
        """What a report shows of this result: some of the rows and the figure. Its frame has every row."""
        study = self._ordering.study
        shown = self._printed_rows()
        caption = f"Accuracy of {study.marker_name} at each cut-off. {self._positive_side()}"
        table = PrintedTable(
            "Cut-offs",
            caption,
            shown,
            n_labels=1 if study.n_classes == 2 else 2,
            notes=self._table_notes(shown),
        )
        figure = PrintedFigure(
            "cutoffs",
            f"Sensitivity and specificity of {study.marker_name} along the cut-off",
            f"Shading shows the {level_words(self._level)} interval at each cut-off.",
            lambda canvas: self.plot(canvas.subplots()),
            height=3,
        )
        return Presentation(
            self._title,
            summary=[self._positive_side(), *map(self._best_sentence, self._by_cut)],
            tables=[table],
            figures=[figure],
            notes=self.notes,
            methods=f"{rate_methods(study)} Those of likelihood ratios are on the log scale.",
            frames={"cutoff_table": self.to_frame()},
        )

    def _positive_side(self) -> str:
        side = "above" if self._ordering.sign > 0 else "below"
        last = class_names(self.class_order, self._ordering.study.class_column)[-1]
        call = f"is called “{last}”" if len(self.class_order) == 2 else "is positive"
        return f"A value {side} the cut-off {call}."

    def _best_sentence(self, cut: str) -> str:
        frame = self._by_cut[cut]
        best, *tied = frame.iloc[_best_rows(frame)].to_dict("records")
        rates = [
            estimate_text(best[rate], best[f"ci_low_{rate}"], best[f"ci_high_{rate}"], self._level)
            for rate in ("sensitivity", "specificity")
        ]
        where = f" for {cut}" if len(self._by_cut) > 1 else ""
        sentence = (
            f"Of {count(len(frame), 'cut-off')}, {value_text(best['threshold'])} has the largest Youden "
            f"index{where}, with a sensitivity of {rates[0]} and a specificity of {rates[1]}."
        )
        if not tied:
            return sentence
        return f"{sentence} It ties with {joined([value_text(row['threshold']) for row in tied[:5]])}."

    def _printed_rows(self) -> pd.DataFrame:
        """As text: the rates and the likelihood ratios at some of the cut-offs."""
        frame = _stacked({cut: rows.iloc[_rows_to_show(rows)] for cut, rows in self._by_cut.items()})
        columns = [name for name in ("of", "threshold") if name in frame]
        for rate in ("sensitivity", "specificity"):
            columns += _with_limits(rate)
        table = self._journal(frame).table(frame[columns])
        # Likelihood ratios span orders of magnitude, so each gets the decimals that suit it.
        for ratio, header in zip(LIKELIHOOD_RATIOS, ("LR+", "LR−"), strict=True):
            table[f"{header} ({level_words(self._level)} CI)"] = [
                with_interval(estimate, low, high, decimals=2 if estimate < 10 else 1)
                for estimate, low, high in frame[_with_limits(ratio)].to_numpy()
            ]
        return table

    def _table_notes(self, shown: pd.DataFrame) -> list[str]:
        notes = ["LR+ and LR− are the likelihood ratios of a positive and of a negative result."]
        if len(shown) < len(self._keys):
            notes.append(
                f"{len(shown)} of {len(self._keys):,} rows are shown, the best by Youden among them."
            )
        return notes

    def _tables(self) -> list[Table]:
        shown = self._printed_rows()
        notes = (*self._table_notes(shown), "to_frame() has every row, and more measures.", *self.notes)
        return [Table(self._title, shown, self._facts, notes, right=tuple(shown.columns))]


def cutoff_table(
    classes: Any,
    marker: Any,
    *,
    thresholds: Any = None,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    prevalence: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> CutoffTable:
    """Every cut-off with its sensitivity, specificity, predictive values, likelihood ratios and intervals.

    Parameters
    ----------
    classes, marker, data, order, clusters, sample_weights, counts, small_sample, level, missing
        As in `operating_point`.
    thresholds : list of numbers or grades, optional
        The cut-offs to show. By default every value of the marker that leaves subjects on both sides.
    direction : {"higher", "lower", "auto"}, optional
        Whether a subject is positive above a cut-off, or below it. By default it is "higher" with an
        ``order``, and without one the data choose.
    prevalence : float, optional
        For two classes, the share of cases in the population that the predictive values are for.

    Returns
    -------
    CutoffTable

    Examples
    --------
    >>> from clusroc import empirical
    >>> table = empirical.cutoff_table([0, 0, 0, 1, 0, 1, 1, 1], [1, 1, 2, 2, 3, 3, 4, 4]).to_frame()
    >>> table[["threshold", "sensitivity", "specificity"]].to_numpy().tolist()
    [[1.0, 1.0, 0.5], [2.0, 0.75, 0.75], [3.0, 0.5, 1.0]]
    """
    level = check_fraction("level", level)
    small_sample = check_flag("small_sample", small_sample)
    if read_direction(direction) is None and order is None:
        direction = "auto"
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker)
    ordering = clinical_order(study, arguments.order, direction)
    ordering.announce_diseased(notes)
    study = ordering.study
    if prevalence is not None and study.n_classes > 2:
        raise InputError(
            Option("prevalence"),
            " needs two classes here. Merge the others, as in order=['a', ['b', 'c']], or use "
            "operating_point.",
        )
    stated = read_prevalence(prevalence, study.class_labels)
    cutoffs = _cutoffs(ordering, thresholds)

    by_cut = {}
    for cut, name in enumerate(cut_names(study.class_labels)):
        is_case = np.arange(study.n_classes) > cut
        pooled = study if study.n_classes == 2 else study.regrouped(is_case.astype(int), _sides(study, cut))
        warn_of_weak_se(pooled, small_sample, notes)
        columns = _counts(pooled, cutoffs) | _measures(pooled, cutoffs, stated, small_sample, level, notes)
        by_cut[name] = pd.DataFrame({"threshold": on_user_scale(ordering, cutoffs), **columns})
    notes.add(
        "Each interval holds for a cut-off that was chosen beforehand. The rates of one that is picked from "
        "this table are optimistic."
    )
    class_shares = study.class_totals / study.n_rows if stated is None else stated
    facts = [*ordering.facts(), prevalence_fact(study.class_labels, class_shares, stated is not None, notes)]
    if study.n_classes == 2:
        facts.append(("Rule", rule_text(ordering, ["threshold"])))
    return CutoffTable(ordering, by_cut, facts, notes, level)


def _cutoffs(ordering: Ordering, thresholds: Any) -> Array:
    """On the rising scale, so from the most sensitive to the most specific."""
    study = ordering.study
    if thresholds is not None:
        cutoffs = np.unique(on_rising_scale(ordering, thresholds))
        if not len(cutoffs):
            raise InputError(Option("thresholds"), " is empty. Leave it out to get every cut-off.")
        return cutoffs
    if len(study.distinct) == 1:
        raise InputError(f"{study.marker_name!r} is constant, so no cut-off splits the subjects.")
    return study.distinct[:-1]


def _sides(study: Study, cut: int) -> list[str]:
    """Labels for the pooled classes below a cut, and above it."""
    labels = [label_text(label) for label in study.class_labels]
    return ["+".join(labels[: cut + 1]), "+".join(labels[cut + 1 :])]


def _counts(study: Study, cutoffs: Array) -> dict[str, Array]:
    """The 2×2 table at each cut-off, without weights."""
    controls = np.sort(study.marker[study.classes == 0])
    cases = np.sort(study.marker[study.classes == 1])
    true_negatives = np.searchsorted(controls, cutoffs, side="right")
    false_negatives = np.searchsorted(cases, cutoffs, side="right")
    return {
        "true_positives": len(cases) - false_negatives,
        "false_negatives": false_negatives,
        "false_positives": len(controls) - true_negatives,
        "true_negatives": true_negatives,
    }


def _measures(
    study: Study, cutoffs: Array, stated: Array | None, small_sample: bool, level: float, notes: Notes
) -> dict[str, Array]:
    """The table's columns: each measure with its limits, and Youden's sensitivity + specificity − 1."""
    swept = sweep(study, cutoffs, stated, small_sample)
    remark_on_counts(study, swept.se, notes)
    low, high = binary_test_limits(*swept, level, None if stated is None else stated[1:])
    columns = {}
    for position, measure in enumerate(CUT_MEASURES):
        columns[measure] = swept.estimates[:, position]
        columns[f"ci_low_{measure}"] = low[:, position]
        columns[f"ci_high_{measure}"] = high[:, position]
    columns["youden"] = columns["sensitivity"] + columns["specificity"] - 1
    return columns


def _best_rows(frame: pd.DataFrame) -> Array:
    return np.flatnonzero(frame["youden"] >= frame["youden"].max() - _EQUAL_INDEX)


def _rows_to_show(frame: pd.DataFrame) -> Array:
    """The best, and the middle one of each of some equal stretches: the extreme cut-offs are of no use."""
    if len(frame) <= _ROWS_SHOWN:
        return np.arange(len(frame))
    n_stretches = _ROWS_SHOWN - 1
    middles = (np.arange(n_stretches) + 0.5) * len(frame) / n_stretches
    return np.union1d(middles.astype(int), _best_rows(frame)[:1])


def _with_limits(measure: str) -> list[str]:
    return [measure, f"ci_low_{measure}", f"ci_high_{measure}"]


def _stacked(by_cut: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """With the column ``of`` if there are several cuts."""
    frame = pd.concat(by_cut, names=["of"]).reset_index(level="of").reset_index(drop=True)
    return frame if len(by_cut) > 1 else frame.drop(columns="of")
