"""The population stability index (PSI)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.arrays import aligned_columns
from clusroc.errors import InputError, Notes
from clusroc.multiclass.categories import Bins, compared_shares, usable_rows
from clusroc.results.base import Result, read_only
from clusroc.variables.checks import as_numbers


class Stability(Result):
    """A population stability index.

    ``to_frame()`` has a row per ``category``: the counts, the shares, and its part of the ``psi``.

    Attributes
    ----------
    estimate : float
    notes : tuple of str
    """

    _exact = ()
    estimate: float = read_only("_estimate")

    def __init__(self, frame: pd.DataFrame, notes: Notes) -> None:
        self._estimate = float(frame["psi"].sum())
        super().__init__("Population stability index", frame, [("PSI", f"{self._estimate:.4g}")], notes)

    def __float__(self) -> float:
        return self._estimate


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
        samples = [aligned_columns({name: values})[0] for name, values in given.items()]
        samples = [values[usable_rows(values, [], missing, notes)] for values in samples]
        categories = Bins.of(pd.concat(samples, ignore_index=True), samples[0], bins, notes)
        labels, tallies = categories.labels, np.array([categories.count(values) for values in samples])
        if categories.cuts is None and not tallies.all(axis=0).any():
            raise InputError(
                "expected and actual have no value in common. If they are counts per category, pass "
                "counts=True; if they are measurements, pass bins=."
            )
    frame = compared_shares(labels, tallies, list(given), smoothing, notes)
    return Stability(frame.drop(columns="woe").rename(columns={"iv": "psi"}), notes)


def _given_counts(given: dict[str, Any]) -> tuple[list[Any], Array]:
    if all(isinstance(values, Mapping | pd.Series) for values in given.values()):
        pair = [pd.Series(values) for values in given.values()]
        if not all(values.index.is_unique for values in pair):
            raise InputError("A category has two counts in expected or in actual. Add them up first.")
        labels = pd.Index(list(dict.fromkeys([*pair[0].index, *pair[1].index])), dtype=object)
        pair = [values.set_axis(values.index.astype(object)).reindex(labels, fill_value=0) for values in pair]
    else:
        pair = aligned_columns(given)
    tallies = np.array([as_numbers(values, name) for name, values in zip(given, pair, strict=True)])
    if not (np.isfinite(tallies) & (tallies >= 0)).all() or not tallies.any(axis=1).all():
        raise InputError("Counts must be finite and >= 0, and neither sample may be empty.")
    return pair[0].index.tolist(), tallies if (tallies % 1).any() else tallies.astype(int)
