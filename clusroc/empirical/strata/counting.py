"""Every measure of one part of a study, exactly as `hum` and `operating_point` count it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.study import Study
from clusroc.empirical.areas.score import counted_score
from clusroc.empirical.calls import CountedPoint
from clusroc.empirical.cutoffs.one_class import OneClassCalls
from clusroc.empirical.ordering import Ordering
from clusroc.empirical.strata.study import CalledStudy, Measure
from clusroc.errors import Notes
from clusroc.inference.proportions import share_interval
from clusroc.results.operating import measure_rows

COLUMNS = ["measure", "of", "estimate", "se", "ci_low", "ci_high"]


@dataclass(frozen=True, eq=False)
class CountedPart:
    """Some of a study's subjects, or its subjects weighted or combined otherwise.

    Attributes
    ----------
    frame : pandas.DataFrame
        `COLUMNS`, ``df``, and ``n_units``: the independent units behind a share whose SE is 0. The HUM comes
        first. What the part cannot give, for lack of a class, is NaN.
    hum_influence : array (subjects,)
        Each subject's part in the error of the HUM.
    """

    frame: pd.DataFrame
    hum_influence: Array

    @property
    def hum(self) -> pd.Series:
        return self.frame.iloc[0]


def count_part(
    whole: CalledStudy, part: Study, calls: Array | None, small_sample: bool, level: float
) -> CountedPart:
    """``calls`` keep the codes of the whole study. Rates always get the correction for a small sample."""
    is_complete = part.n_classes == whole.study.n_classes
    hum = whole.measures[0].key
    influence = np.zeros(part.n_rows)
    if is_complete:
        score = counted_score(Ordering(part), "split")
        if small_sample:
            score = score.for_small_sample()
        influence = score.influence
        hum |= _share_row(score.estimate, score.se, score.n_independent_tuples, score.df, level)
    rows = [hum]
    if calls is not None:
        rows += _rate_rows(whole, part, calls, level)
    frame = pd.DataFrame(rows).reindex(columns=[*COLUMNS, "df", "n_units"])
    return CountedPart(frame, influence)


def _share_row(estimate: float, se: float, n_units: float, df: float, level: float) -> dict[str, Any]:
    low, high = share_interval(np.array(estimate), np.array(se), np.array(n_units), level, df)
    return {
        "estimate": estimate,
        "se": se,
        "ci_low": float(low),
        "ci_high": float(high),
        "df": df,
        "n_units": n_units,
    }


def _rate_rows(whole: CalledStudy, part: Study, calls: Array, level: float) -> list[dict[str, Any]]:
    """A row for each rate of one part of the study, even if the part lacks a class."""
    labels = whole.study.class_labels
    if part.n_classes == len(labels):
        point = CountedPoint(part, calls, title="", facts=(), notes=Notes(silent=True), level=level)
        frame = point.to_frame().assign(df=point.df.to_numpy(), n_units=point._sizes)
    else:
        frame = pd.DataFrame(measure_rows(labels))
    rows = {(row["measure"], row["of"]): row for row in frame.to_dict("records")}
    if part.n_classes < len(labels) or part.why_no_se():
        # One class that is absent, or has no SE, does not spoil the rates of the others.
        whole_codes = np.array([labels.index(label) for label in part.class_labels])
        for rate in whole.measures[1:]:
            rows[rate.measure, rate.of] |= _rate_of_one_class(rate, part, whole_codes, calls, level)
    return list(rows.values())


def _rate_of_one_class(
    rate: Measure, part: Study, whole_codes: Array, calls: Array, level: float
) -> dict[str, Any]:
    """Nothing if the rate rests on several classes, or on one that the part lacks."""
    rate_classes = np.flatnonzero(rate.among.any(axis=1))
    in_class = whole_codes[part.classes] == rate_classes[0]
    if len(rate_classes) > 1 or not in_class.any():
        return {}
    is_right = rate.right[rate_classes[0], calls[in_class]].astype(int)
    members = part.where(in_class)
    with np.errstate(divide="ignore", invalid="ignore"):  # a single subject has no SE
        counted = OneClassCalls(members, [is_right], "sensitivity", small_sample=True)
    return _share_row(
        counted.estimates.item(), counted.se.item(), counted.sizes.item(), counted.df.item(), level
    )
