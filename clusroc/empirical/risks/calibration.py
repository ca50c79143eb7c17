"""``empirical.calibration``: whether predicted risks agree with what happened."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from clusroc.aliases import Axes
from clusroc.arguments import check_fraction
from clusroc.data.study import Study
from clusroc.docstrings import documented
from clusroc.empirical.reading import StudyArguments
from clusroc.empirical.risks.recalibration import calibration_intercept, calibration_slope, log_odds
from clusroc.empirical.risks.study import outcome_name, ratio_of_totals, read_risks, risk_df
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import probability_interval
from clusroc.inference.proportions import log_interval, share_interval
from clusroc.messages import Term
from clusroc.results.base import Answer, read_only
from clusroc.results.journal import with_interval
from clusroc.results.phrases import level_words
from clusroc.results.presentation import Presentation, PrintedFigure, PrintedTable, on_axes
from clusroc.variables.labels import effective_count

MEASURE_TITLES = {
    "intercept": "Calibration intercept",
    "slope": "Calibration slope",
    "observed_over_expected": "Observed over expected",
    "brier": "Brier score",
}
_IDEALS = ("0", "1", "1", "lower is better")
_MOST_GROUPS = 10
_SUBJECTS_PER_GROUP = 20


@documented
class Calibration(Answer):
    """How well predicted risks agree with the outcomes.

    ``to_frame()`` has ``measure``, ``estimate``, ``se``, ``ci_low`` and ``ci_high``, for the ``intercept``,
    the ``slope``, ``observed_over_expected`` and the ``brier`` score.

    Attributes
    ----------
    summary : str
    groups : pandas.DataFrame
        The calibration curve, in up to ten groups of rising risk: ``n``, the mean ``predicted`` risk, the
        ``observed`` share, and its ``ci_low`` and ``ci_high``.
    df : float
        The intervals' degrees of freedom; infinite for independent subjects.
    level : float
    """

    groups: pd.DataFrame = read_only("_groups")
    df: float = read_only("_df")
    level: float = read_only("_level")

    def __init__(self, study: Study, notes: Notes, level: float) -> None:
        keys = pd.DataFrame({"measure": list(MEASURE_TITLES)})
        super().__init__(f"Calibration of {study.marker_name}", keys, study.facts(), notes)
        self._study = study
        self._level = level
        self._df = risk_df(study)
        logits = log_odds(study, notes)
        intercept = calibration_intercept(study, logits)
        self._line = calibration_slope(study, logits)
        ratio = ratio_of_totals(study, study.classes, study.marker)
        brier = ratio_of_totals(study, (study.classes - study.marker) ** 2)
        slope = self._line
        rows = [
            (intercept.estimate, intercept.se, *intercept.limits(level, self._df)),
            (slope.estimate, slope.se, *slope.limits(level, self._df)),
            (*ratio, *log_interval(np.array(ratio[0]), np.array(ratio[1]), level, self._df)),
            (*brier, *probability_interval(*brier, level, "logit", self._df)),
        ]
        columns = ["estimate", "se", "ci_low", "ci_high"]
        self._rows = pd.DataFrame(np.array(rows), index=list(MEASURE_TITLES), columns=columns)
        self._groups = _risk_groups(study, level, self._df)
        if np.ptp(study.marker) == 0:
            notes.warn("Every subject has the same risk, so there is no calibration slope.")
        elif np.isnan(self._line.se) and not study.why_no_se():
            notes.warn(
                "The risks of the two classes do not overlap, in the whole study or without one of its "
                f"{study.unit}s. The calibration slope then has no estimate or no interval."
            )

    def _columns(self) -> Mapping[str, Any]:
        return {name: column.to_numpy() for name, column in self._rows.items()}

    def plot(self, ax: Axes | None = None) -> Axes:
        """The calibration curve: observed against predicted risk, with the logistic line through it.

        {on_axes}
        """
        from clusroc.figures.risks import plot_calibration

        lowest, highest = np.quantile(self._study.marker, [0, 0.995])
        risks = np.linspace(lowest, highest, 200).clip(1e-9, 1 - 1e-9)
        intercept, slope = self._line.coefficients
        line = special.expit(intercept + slope * special.logit(risks))
        return plot_calibration(self._groups, risks, line, outcome=outcome_name(self._study), ax=ax)

    def present(self) -> Presentation:
        """What a report shows: the answer, the table and the figure, and a methods sentence."""
        study = self._study
        interval = f"{level_words(self._level)} CI"
        columns = {
            "Measure": list(MEASURE_TITLES.values()),
            f"Estimate ({interval})": [self._text(measure) for measure in MEASURE_TITLES],
            "Ideal": _IDEALS,
        }
        legend = (
            f"Each dot is a group of subjects with like risks, with the {interval} of its observed share. "
            f"The curve is the logistic regression that gives the slope. Right risks lie on the diagonal."
        )
        return Presentation(
            "Calibration",
            summary=[f"{self._level_sentence()} {self._slope_sentence()}".strip()],
            tables=[PrintedTable("Calibration", f"{self._title}.", pd.DataFrame(columns))],
            figures=[PrintedFigure("calibration", self._title, legend, on_axes(self.plot), 3.3)],
            notes=self.notes,
            methods=_methods(study),
            frames={"estimates": self.to_frame(), "groups": self.groups},
        )

    def _text(self, measure: str, lead: str = "") -> str:
        estimate, _, low, high = self._rows.loc[measure]
        return with_interval(estimate, low, high, 4 if measure == "brier" else 2, lead)

    def _level_sentence(self) -> str:
        study = self._study
        observed = np.average(study.classes, weights=study.relative_weights)
        predicted = np.average(study.marker, weights=study.relative_weights)
        _, _, low, high = self._rows.loc["observed_over_expected"]
        ratio = self._text("observed_over_expected", f"{level_words(self._level)} CI ")
        text = (
            f"As a risk of {outcome_name(study)}, {study.marker_name} predicted {predicted:.1%} where "
            f"{observed:.1%} was observed: a ratio of observed to expected of {ratio}"
        )
        if low > 1:
            return f"{text}, so the risks are too low on the whole."
        if high < 1:
            return f"{text}, so the risks are too high on the whole."
        return f"{text}."

    def _slope_sentence(self) -> str:
        estimate, _, low, high = self._rows.loc["slope"]
        if np.isnan(estimate):
            return ""
        text = f"The calibration slope was {self._text('slope')}, where 1 is ideal"
        if high < 0:
            return f"{text}: the outcome was rarer at higher risks."
        if high < 1:
            return f"{text}: the risks are too extreme."
        if low > 1:
            return f"{text}: the risks differ too little between subjects."
        return f"{text}."


def _risk_groups(study: Study, level: float, df: float) -> pd.DataFrame:
    """Groups of about equal weight. Equal risks stay together."""
    n_groups = int(np.clip(study.n_rows // _SUBJECTS_PER_GROUP, 2, _MOST_GROUPS))
    weights = study.counts.sum(axis=0)
    middles = (np.cumsum(weights) - weights / 2) / weights.sum()
    groups = np.floor(n_groups * middles)[study.ranks]
    rows = []
    for group in np.unique(groups):
        is_member = groups == group
        member_weights = study.relative_weights * is_member
        observed, se = ratio_of_totals(study, study.classes * is_member, is_member)
        size = effective_count(np.bincount(study.units, member_weights))
        low, high = share_interval(np.array(observed), np.array(se), np.array(size), level, df)
        predicted = np.average(study.marker, weights=member_weights)
        rows.append((int(is_member.sum()), predicted, observed, float(low), float(high)))
    return pd.DataFrame(rows, columns=["n", "predicted", "observed", "ci_low", "ci_high"])


def _methods(study: Study) -> str:
    text = (
        "The calibration intercept came from a logistic regression of the outcome with the predicted log "
        "odds as an offset, and the slope from one on the predicted log odds."
    )
    if study.clusters is None and study.weights is None:
        return text
    return (
        f"{text} Their standard errors came from a jackknife over {study.unit}s. Those of the Brier score "
        f"and of observed over expected outcomes were linearised over {study.unit}s."
    )


def calibration(
    classes: Any,
    risk: Any,
    *,
    data: Any = None,
    order: Any = None,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    level: float = 0.95,
    missing: str = "drop",
) -> Calibration:
    """Whether predicted risks are right: the calibration intercept, slope and curve, and the Brier score.

    Parameters
    ----------
    classes : array-like or str
        Each subject's outcome, in two classes.
    risk : array-like or str
        The predicted probability, from 0 to 1, of the diseased class. It should not come from a model that
        was fitted to these subjects, which would always look well calibrated.
    order : list, optional
        The class without the outcome, then the class with it. A list within it merges classes. Labels such as
        0 and 1, or alive and dead, need none.
    data, clusters, sample_weights, counts, level, missing : optional
        As in `hum`.

    Returns
    -------
    Calibration

    Notes
    -----
    With L = logit(risk), the intercept comes from a logistic regression of the outcome y with the offset L,
    and the slope from one on L. With clusters or weights, their SEs are the jackknife's. Observed over
    expected is Σy / Σrisk, and the Brier score is the mean of (y − risk)². Their SEs are linearised, as in a
    survey.

    Examples
    --------
    >>> from clusroc import empirical
    >>> died = [0, 0, 0, 1, 0, 1, 1, 1]
    >>> result = empirical.calibration(died, [0.25, 0.25, 0.25, 0.25, 0.75, 0.75, 0.75, 0.75])
    >>> result.to_frame()["estimate"].round(4).abs().tolist()
    [0.0, 1.0, 1.0, 0.1875]
    """
    level = check_fraction("level", level)
    study, notes = read_risks(
        StudyArguments(classes, data, order, clusters, sample_weights, counts, missing), risk
    )
    if np.isin(study.distinct, (0, 1)).all():
        raise InputError(
            Term(study.marker_name),
            " is only 0 or 1, so it is a yes-or-no test and not a risk. Analyse it as a test.",
        )
    return Calibration(study, notes, level)
