"""``empirical.decision_curve``: the net benefit of treating subjects by their predicted risk."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Axes
from clusroc.arguments import check_fraction
from clusroc.data.study import Study
from clusroc.docstrings import documented
from clusroc.empirical.reading import StudyArguments
from clusroc.empirical.risks.study import ratio_of_totals, read_risks, risk_df
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import wald_interval
from clusroc.messages import Option
from clusroc.results.base import Answer, read_only
from clusroc.results.journal import number, with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable, on_axes
from clusroc.wording import joined

_MOST_THRESHOLDS = 1000
_MOST_ROWS_SHOWN = 8
_FEW_SUBJECTS = 5
_USUAL_PERCENTAGES = (1, 2, 5, 10, 20, 30, 50, 70)
_VICKERS = (
    "Vickers and Elkin (2006). Decision curve analysis: a novel method for evaluating prediction models. "
    "Medical Decision Making 26(6), 565-574."
)


@documented
class DecisionCurve(Answer):
    """The net benefit of treating every subject whose risk is at or above a threshold.

    ``to_frame()`` has a row per ``threshold``: ``net_benefit``, ``se``, ``ci_low``, ``ci_high``, and
    ``treat_all``, the net benefit of treating everyone. That of treating no one is 0. A threshold that no
    risk reaches has no interval.

    Attributes
    ----------
    summary : str
    against_treat_all : pandas.DataFrame
        The gain over treating everyone: ``threshold``, ``estimate``, ``se``, ``ci_low`` and ``ci_high``.
    df : float
        The intervals' degrees of freedom; infinite for independent subjects.
    level : float
    """

    against_treat_all: pd.DataFrame = read_only("_gain")
    df: float = read_only("_df")
    level: float = read_only("_level")

    def __init__(self, study: Study, thresholds: Array, notes: Notes, level: float) -> None:
        keys = pd.DataFrame({"threshold": thresholds})
        super().__init__(f"Decision curve of {study.marker_name}", keys, study.facts(), notes)
        self._study = study
        self._level = level
        self._df = risk_df(study)
        benefits = []
        gains = []
        for threshold in thresholds:
            # Treating a subject gains 1 if they have the outcome, and otherwise loses the threshold's odds.
            worth = np.where(study.classes == 1, 1, -threshold / (1 - threshold))
            is_treated = study.marker >= threshold
            benefits.append(self._mean_worth(worth, is_treated, threshold))
            gains.append(self._mean_worth(-worth, ~is_treated, threshold))
        columns = ["threshold", "estimate", "se", "ci_low", "ci_high"]
        self._benefit = pd.DataFrame(benefits, columns=columns, dtype=float)
        self._gain = pd.DataFrame(gains, columns=columns, dtype=float)

    def _mean_worth(self, worth: Array, is_counted: Array, threshold: float) -> tuple[Any, ...]:
        """A table's row for the mean worth, in which only the subjects on one side of the threshold count.

        If that side has hardly any subject of one class, the SE misses the chance that more turn up. The
        interval then takes at least the SE of subjects whose true risk is the threshold, √(odds · Σw²) / n.
        """
        study = self._study
        if not is_counted.any():
            return threshold, 0, np.nan, np.nan, np.nan
        estimate, se = ratio_of_totals(study, worth * is_counted)
        least_se = 0
        if np.bincount(study.classes[is_counted], minlength=2).min() < _FEW_SUBJECTS:
            odds = threshold / (1 - threshold)
            least_se = np.sqrt(odds * np.sum(study.relative_weights[is_counted] ** 2)) / study.n_rows
        limits = wald_interval(estimate, np.maximum(se, least_se), self._level, self._df)
        return threshold, estimate, se, *limits

    def _columns(self) -> Mapping[str, Any]:
        columns = self._benefit.drop(columns="threshold").rename(columns={"estimate": "net_benefit"})
        return {**columns, "treat_all": self._benefit["estimate"] - self._gain["estimate"]}

    def plot(self, ax: Axes | None = None, *, color: Any = None, label: str | None = None) -> Axes:
        """The decision curve with its band, beside treating all and treating none.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            It may hold the decision curve of another risk for the same subjects.
        color : matplotlib colour, optional
        label : str, optional
            For the legend. By default the risk's name.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from clusroc.figures.risks import plot_decision_curve

        name = self._study.marker_name if label is None else label
        return plot_decision_curve(self.to_frame(), label=name, color=color, ax=ax)

    def present(self) -> Presentation:
        """What a report shows: the answer, the table and the figure, and a methods sentence."""
        clustered = "" if self._study.clusters is None else " that allow for the clusters"
        legend = (
            f"Subjects are treated if their risk is at or above the threshold. The band is the pointwise "
            f"{level_words(self._level)} CI. The risk is of use where its curve lies above both other lines."
        )
        return Presentation(
            "Decision curve",
            summary=[self._sentence()],
            tables=[self._table()],
            figures=[PrintedFigure("decision-curve", self._title, legend, on_axes(self.plot), 3.3)],
            notes=self.notes,
            methods=(
                "Net benefit was counted by decision curve analysis (Vickers and Elkin, 2006), with "
                f"pointwise intervals from linearised standard errors{clustered}."
            ),
            references=[_VICKERS],
            frames={"estimates": self.to_frame(), "against_treat_all": self.against_treat_all},
        )

    def _sentence(self) -> str:
        thresholds = self._benefit["threshold"].to_numpy()
        is_better = ((self._benefit["ci_low"] > 0) & (self._gain["ci_low"] > 0)).to_numpy()
        is_harmful = ((self._benefit["ci_high"] < 0) | (self._gain["ci_high"] < 0)).to_numpy()
        policy = f"Deciding by {self._study.marker_name} whom to treat"
        verdict = "did better than both treating all and treating none, beyond chance"
        named = is_better
        if not is_better.any():  # of thresholds that were not tried, nothing is known
            verdict = "was not shown to beat both treating all and treating none"
            named = ~is_better
        noun = "a risk threshold" if named.sum() == 1 else "risk thresholds"
        text = f"{policy} {verdict}, at {noun} of {_stretches(thresholds, named)}."
        if is_harmful.any():
            text += f" It did worse than one of them at {_stretches(thresholds, is_harmful)}."
        return text

    def _table(self) -> PrintedTable:
        frame = self.to_frame()
        if len(frame) > _MOST_ROWS_SHOWN:
            is_usual = (100 * frame["threshold"]).round(9).isin(_USUAL_PERCENTAGES)
            evenly = np.linspace(0, len(frame) - 1, _MOST_ROWS_SHOWN).round().astype(int)
            frame = frame[is_usual] if is_usual.sum() >= 4 else frame.iloc[evenly]
        interval = f"{level_words(self._level)} CI"
        columns = {
            "Risk threshold": [_percent(threshold) for threshold in frame["threshold"]],
            f"Net benefit ({interval})": _cells(self._benefit.loc[frame.index]),
            "Treating all": [number(value, 3) for value in frame["treat_all"]],
            f"Gain over treating all ({interval})": _cells(self._gain.loc[frame.index]),
        }
        note = "A net benefit of 0.05 is worth 5 true positives in 100 subjects, with no false positive."
        caption = f"Net benefit of {self._study.marker_name}."
        return PrintedTable("Net benefit", caption, pd.DataFrame(columns), notes=[note])


def _cells(frame: pd.DataFrame) -> list[str]:
    return [with_interval(row.estimate, row.ci_low, row.ci_high, 3) for row in frame.itertuples()]


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _stretches(thresholds: Array, mask: Array) -> str:
    """'2% to 40% and 45%', for the runs in a mask."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    texts = []
    for first, last in zip(thresholds[edges[::2]], thresholds[edges[1::2] - 1], strict=True):
        texts.append(_percent(first) if first == last else f"{_percent(first)} to {_percent(last)}")
    return joined(texts)


def _read_thresholds(thresholds: Any, study: Study) -> Array:
    if thresholds is None:
        highest = np.quantile(study.marker, 0.99)
        n_steps = 100 if highest >= 0.1 else 1000
        return np.arange(1, np.clip(np.ceil(highest * n_steps), 10, 99) + 1) / n_steps
    try:
        values = np.unique(np.asarray(thresholds, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if not 0 < len(values) <= _MOST_THRESHOLDS or not ((values >= 0) & (values < 1)).all():
        raise InputError(
            Option("thresholds"),
            f" must be 1 to {_MOST_THRESHOLDS:,} risks from 0 to below 1, such as 0.1 for 10%, not "
            f"{thresholds!r:.60}.",
        )
    return values


def decision_curve(
    classes: Any,
    risk: Any,
    thresholds: Any = None,
    *,
    data: Any = None,
    order: Any = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    level: float = 0.95,
    missing: str = "drop",
) -> DecisionCurve:
    """Whether acting on predicted risks does more good than treating everyone, or no one.

    Parameters
    ----------
    classes, risk : array-like or str
        As in `calibration`. The subjects must be a cohort: a case-control study needs ``sample_weights`` that
        restore the prevalence.
    thresholds : float or list of float, optional
        The risks at which one would treat. They are sorted. By default they run in steps of 1% up to the
        highest risks, or of 0.1% if the risks are under 10%.
    data, order, clusters, sample_weights, counts, level, missing : optional
        As in `calibration`.

    Returns
    -------
    DecisionCurve

    Notes
    -----
    At the threshold h, the net benefit [1]_ is (TP − FP · h/(1 − h)) / n. A subject is treated if their risk
    is at or above h, unlike at a cut-off. It is a mean over the subjects, whose SE is linearised over the
    clusters.

    References
    ----------
    .. [1] Vickers and Elkin (2006). Medical Decision Making 26(6), 565-574.

    Examples
    --------
    >>> from clusroc import empirical
    >>> died = [0, 0, 0, 1, 0, 1, 1, 1]
    >>> curve = empirical.decision_curve(died, [0.25, 0.25, 0.25, 0.25, 0.75, 0.75, 0.75, 0.75], 0.5)
    >>> curve.to_frame()[["net_benefit", "treat_all"]].to_numpy().tolist()
    [[0.25, 0.0]]
    """
    level = check_fraction("level", level)
    study, notes = read_risks(
        StudyArguments(classes, data, order, clusters, sample_weights, counts, missing), risk
    )
    return DecisionCurve(study, _read_thresholds(thresholds, study), notes, level)
