"""The weight of evidence (WOE) of a predictor's categories."""

from typing import Any

import numpy as np
import pandas as pd

from clusroc.data.arrays import aligned_columns
from clusroc.errors import InputError, Notes, warn
from clusroc.multiclass.categories import Bins, compared_shares, usable_rows
from clusroc.results.base import Result
from clusroc.results.table import format_number
from clusroc.variables.labels import encode, require_label
from clusroc.wording import count, listing


class WeightOfEvidence(Result):
    """The weight of evidence of a predictor's categories.

    ``to_frame()`` has a row per ``category``: the counts, the shares, ``woe``, and its part of the ``iv``.

    Attributes
    ----------
    estimate : pandas.Series
        The weight of each category: positive where the good are over-represented.
    information_value : float
    notes : tuple of str
    """

    _exact = ()

    def __init__(
        self,
        name: Any,
        frame: pd.DataFrame,
        categories: Bins,
        facts: list[tuple[str, str]],
        notes: Notes,
    ) -> None:
        facts = [*facts, ("Information value", format_number(frame["iv"].sum()))]
        super().__init__(f"Weight of evidence of {name}", frame, facts, notes)
        self._categories = categories

    @property
    def estimate(self) -> pd.Series:
        return self._keys.set_index("category")["woe"]

    @property
    def information_value(self) -> float:
        return float(self._keys["iv"].sum())

    def transform(self, predictor: Any) -> pd.Series:
        """Each value's weight of evidence. One in no known category gets NaN, with a warning."""
        [values] = aligned_columns({"predictor": predictor})
        weights = np.append(self._keys["woe"], np.nan)[self._categories.codes(values)]
        if len(unknown := values[np.isnan(weights)]):
            warn(
                f"No weight of evidence is known for {listing(unknown.unique())}, which leaves "
                f"{count(len(unknown), 'row')} with NaN."
            )
        return pd.Series(weights, index=values.index, name=values.name)


def weight_of_evidence(
    classes: Any,
    predictor: Any,
    *,
    good: Any,
    bad: Any = None,
    bins: Any = None,
    smoothing: float = 0.0,
    missing: str = "drop",
) -> WeightOfEvidence:
    """For each category of a predictor, the log of its share among the good over that among the bad.

    Parameters
    ----------
    classes, predictor : array-like
        Each subject's class and value.
    good, bad : label or list of labels
        ``bad`` is by default every other class. A class that is in neither is left out.
    bins, smoothing, missing
        As in `psi`. Quantiles are those of the good and the bad together.

    Returns
    -------
    WeightOfEvidence
    """
    notes = Notes()
    outcome, values = aligned_columns({"classes": classes, "predictor": predictor})
    usable = usable_rows(values, [outcome], missing, notes)
    (codes, labels), values = encode(outcome[usable]), values[usable]
    goods = _positions("good", good, labels)
    others = [code for code in range(len(labels)) if code not in goods]
    bads = others if bad is None else _positions("bad", bad, labels)
    if not goods or not bads or set(goods) & set(bads):
        raise InputError(f"good and bad must each have a class of their own among {listing(labels)}.")
    if neither := [labels[code] for code in others if code not in bads]:
        notes.add(f"Class {listing(neither)} is neither good nor bad, and was left out.")
    judged = values[np.isin(codes, goods + bads)]
    categories = Bins.of(judged, judged, bins, notes)
    tallies = np.array([categories.count(values[np.isin(codes, side)]) for side in (goods, bads)])
    frame = compared_shares(categories.labels, tallies, ["good", "bad"], smoothing, notes)
    facts = [
        (name, listing([labels[code] for code in side], quote=False))
        for name, side in (("Good", goods), ("Bad", bads))
    ]
    return WeightOfEvidence(values.name, frame, categories, facts, notes)


def _positions(name: str, wanted: Any, labels: list[Any]) -> list[int]:
    several = wanted if pd.api.types.is_list_like(wanted) else [wanted]
    return [require_label(label, labels, f"{name} names") for label in several]
