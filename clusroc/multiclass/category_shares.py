"""The population stability index and the weight of evidence: both compare two sets of category shares."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.analysis.frame_result import FrameResult
from clusroc.data.checks import as_numbers
from clusroc.data.labels import encode, find_label
from clusroc.errors import InputError, Notes, warn
from clusroc.multiclass.categories import Categories, columns, usable_rows
from clusroc.results.table import format_number
from clusroc.wording import count, listing, plain, suggestion


class Stability(FrameResult):
    """A population stability index.

    ``to_frame()`` has a row per ``category``: the counts, the shares, and its part of the ``psi``.

    Attributes
    ----------
    estimate : float
    notes : tuple of str
    """

    def __init__(self, frame: pd.DataFrame, notes: Notes) -> None:
        self._estimate = float(frame["psi"].sum())
        super().__init__("Population stability index", frame, [("PSI", f"{self._estimate:.4g}")], notes)

    @property
    def estimate(self) -> float:
        return self._estimate

    def __float__(self) -> float:
        return self._estimate


class WeightOfEvidence(FrameResult):
    """The weight of evidence of a predictor's categories.

    ``to_frame()`` has a row per ``category``: the counts, the shares, ``woe``, and its part of the ``iv``.

    Attributes
    ----------
    estimate : pandas.Series
        The weight of each category: positive where the good are over-represented.
    information_value : float
    notes : tuple of str
    """

    def __init__(
        self,
        name: Any,
        frame: pd.DataFrame,
        categories: Categories,
        facts: list[tuple[str, str]],
        notes: Notes,
    ) -> None:
        facts = [*facts, ("Information value", format_number(frame["iv"].sum()))]
        super().__init__(f"Weight of evidence of {name}", frame, facts, notes)
        self._categories = categories

    @property
    def estimate(self) -> pd.Series:
        return self._frame.set_index("category")["woe"]

    @property
    def information_value(self) -> float:
        return float(self._frame["iv"].sum())

    def transform(self, predictor: Any) -> pd.Series:
        """Each value's weight of evidence. One in no known category gets NaN, with a warning."""
        [values] = columns({"predictor": predictor})
        weights = np.append(self._frame["woe"], np.nan)[self._categories.codes(values)]
        if len(unknown := values[np.isnan(weights)]):
            warn(
                f"No weight of evidence is known for {listing(unknown.unique())}, which leaves "
                f"{count(len(unknown), 'row')} with NaN."
            )
        return pd.Series(weights, index=values.index, name=values.name)


def psi(
    expected: Any,
    actual: Any,
    *,
    bins: Any = None,
    counts: bool = False,
    smoothing: float = 0.0,
    missing: str = "drop",
) -> Stability:
    """The population stability index, Σ (a − b) log(a/b) over the category shares of two samples.

    Parameters
    ----------
    expected, actual : array-like
        A value per subject, as in the training and the validation data. Their lengths may differ.
    bins : int or list of float, optional
        A number of bins, cut at quantiles of ``expected``, or the cut points. The outer bins have no
        end. By default each value is a category, but more than 20 distinct numbers get 10 bins.
    counts : bool, default False
        Whether the two hold a count per category instead. Dicts and Series are matched by label.
    smoothing : float, default 0
        Added to every count. Without it, a category that one sample lacks makes the index infinite.
    missing : {"drop", "raise", "category"}, default "drop"
        Whether missing values are dropped with a warning, refused, or a category of their own.

    Returns
    -------
    Stability

    Examples
    --------
    >>> from clusroc import multiclass
    >>> round(multiclass.psi([2000, 1668, 1967], [830, 725, 860], counts=True).estimate, 5)
    0.00056
    """
    notes, given = Notes(), {"expected": expected, "actual": actual}
    if counts:
        if bins is not None:
            raise InputError("Counts cannot be binned. Leave out bins=, or pass a value per subject.")
        labels, tallies = _given_counts(given)
    else:
        samples = [columns({name: values})[0] for name, values in given.items()]
        samples = [values[usable_rows(values, [], missing, notes)] for values in samples]
        categories = Categories.of(pd.concat(samples, ignore_index=True), samples[0], bins, notes)
        labels, tallies = categories.labels, np.array([categories.count(values) for values in samples])
        if categories.cuts is None and not tallies.all(axis=0).any():
            raise InputError(
                "expected and actual have no value in common. If they are counts per category, pass "
                "counts=True; if they are measurements, pass bins=."
            )
    frame = _compared(labels, tallies, list(given), smoothing, notes)
    return Stability(frame.drop(columns="woe").rename(columns={"iv": "psi"}), notes)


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
    outcome, values = columns({"classes": classes, "predictor": predictor})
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
    categories = Categories.of(judged, judged, bins, notes)
    tallies = np.array([categories.count(values[np.isin(codes, side)]) for side in (goods, bads)])
    frame = _compared(categories.labels, tallies, ["good", "bad"], smoothing, notes)
    facts = [
        (name, listing([labels[code] for code in side], quote=False))
        for name, side in (("Good", goods), ("Bad", bads))
    ]
    return WeightOfEvidence(values.name, frame, categories, facts, notes)


def _compared(
    labels: list[Any], tallies: Array, names: list[str], smoothing: Any, notes: Notes
) -> pd.DataFrame:
    """``tallies`` is (2, categories). A category that both lack has no weight, and adds nothing."""
    if not isinstance(smoothing, Real) or not 0 <= float(smoothing) < np.inf:
        raise InputError(f"smoothing must be a number >= 0, such as 0.5, not {smoothing!r}.")
    seen = tallies.any(axis=0)
    smoothed = tallies + float(smoothing) * seen
    shares = smoothed / smoothed.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.log(shares[0] / shares[1])
    if one_sided := [labels[code] for code in np.flatnonzero(np.isinf(weights))]:
        notes.warn(
            f"Category {listing(one_sided, quote=False)} is empty in {names[0]} or in {names[1]}, so its log "
            "ratio is infinite. Merge categories, or pass smoothing=0.5."
        )
    if smoothing:
        notes.add(f"{smoothing:g} was added to each count before the shares were taken.")
    table = {"category": pd.Series(labels, dtype=object)}
    for prefix, pair in (("n", tallies), ("share", shares)):
        table |= {f"{prefix}_{name}": values for name, values in zip(names, pair, strict=True)}
    return pd.DataFrame(table).assign(woe=weights, iv=np.where(seen, (shares[0] - shares[1]) * weights, 0))


def _given_counts(given: dict[str, Any]) -> tuple[list[Any], Array]:
    if all(isinstance(values, Mapping | pd.Series) for values in given.values()):
        pair = [pd.Series(values) for values in given.values()]
        if not all(values.index.is_unique for values in pair):
            raise InputError("A category has two counts in expected or in actual. Add them up first.")
        labels = pd.Index(list(dict.fromkeys([*pair[0].index, *pair[1].index])), dtype=object)
        pair = [values.set_axis(values.index.astype(object)).reindex(labels, fill_value=0) for values in pair]
    else:
        pair = columns(given)
    tallies = np.array([as_numbers(values, name) for name, values in zip(given, pair, strict=True)])
    if not (np.isfinite(tallies) & (tallies >= 0)).all() or not tallies.any(axis=1).all():
        raise InputError("Counts must be finite and >= 0, and neither sample may be empty.")
    return pair[0].index.tolist(), tallies if (tallies % 1).any() else tallies.astype(int)


def _positions(name: str, wanted: Any, labels: list[Any]) -> list[int]:
    positions = []
    for label in wanted if pd.api.types.is_list_like(wanted) else [wanted]:
        if (position := find_label(label, labels)) is None:
            raise InputError(
                f"{name} names {plain(label)!r}, but the classes are {listing(labels)}."
                f"{suggestion(label, labels)}"
            )
        positions.append(position)
    return positions
