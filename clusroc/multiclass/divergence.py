"""Two samples compared over categories: the population stability index, and the weight of evidence."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from clusroc.aliases import Array
from clusroc.data.arrays import aligned_columns, looked_up
from clusroc.errors import InputError, Notes, warn
from clusroc.multiclass.categories import Categories, compare_samples, usable_rows
from clusroc.results.base import Result, read_only
from clusroc.results.number import chosen_level
from clusroc.results.table import format_number
from clusroc.variables.checks import as_frame, as_numbers
from clusroc.variables.labels import encode, require_label
from clusroc.wording import count, listing


class Stability(Result):
    """A population stability index.

    ``to_frame()`` has a row per ``category``: the counts, the shares, and its part of the ``psi``.

    Attributes
    ----------
    estimate : float
    se : float
        For two independent samples of independent subjects. NaN if the index is infinite, or if the counts
        are not whole numbers.
    notes : tuple of str
    """

    _exact = ()
    estimate: float = read_only("_estimate")

    def __init__(self, frame: pd.DataFrame, notes: Notes) -> None:
        self._estimate = float(frame["psi"].sum())
        super().__init__("Population stability index", frame, [("PSI", f"{self._estimate:.4g}")], notes)

    def __float__(self) -> float:
        return self._estimate

    @property
    def se(self) -> float:
        # The delta method for two multinomial samples. The derivative by a share a is log(a/b) + 1 − b/a.
        counts = self._keys[["n_expected", "n_actual"]].to_numpy().T
        if np.isinf(self._estimate) or (counts % 1).any():
            return np.nan
        shares = self._keys[["share_expected", "share_actual"]].to_numpy().T[:, counts.any(axis=0)]
        variance = 0.0
        for a, b, n_subjects in zip(shares, shares[::-1], counts.sum(axis=1), strict=True):
            derivatives = np.log(a / b) + 1 - b / a
            deviations = derivatives - a @ derivatives
            variance += a @ deviations**2 / n_subjects
        return float(np.sqrt(variance))

    def conf_int(self, level: float | None = None) -> tuple[float, float]:
        """The lower and upper confidence limit, for independent subjects.

        Two samples from one population have an index above 0, so estimate ± z × SE would not do. The limits
        take estimate/c as noncentral χ², with one degree of freedom less than there are categories and
        the noncentrality PSI/c. The scale c is SE²/(4 × estimate), which near 0 is 1/n₁ + 1/n₂.

        Parameters
        ----------
        level : float, default 0.95
        """
        tail = (1 - chosen_level(level, 0.95)) / 2
        counts = self._keys[["n_expected", "n_actual"]].to_numpy()
        df = counts.any(axis=1).sum() - 1
        se = self.se
        if np.isnan(se) or df < 1:
            return np.nan, np.nan
        scale = se**2 / (4 * self._estimate) if self._estimate > 0 else (1 / counts.sum(axis=0)).sum()
        statistic = self._estimate / scale
        low = _noncentrality(statistic, df, 1 - tail)
        # An index far below what chance gives must not end in the interval (0, 0), which claims certainty.
        high = _noncentrality(max(statistic, special.chdtri(df, 0.5)), df, tail)
        return float(scale * low), float(scale * high)


def _noncentrality(statistic: float, df: int, probability: float) -> float:
    """The λ at which P(χ²(df, λ) ≤ statistic) is the given probability; 0 if it is lower even at λ = 0."""
    if special.chdtr(df, statistic) <= probability:
        return 0.0
    return float(special.chndtrinc(statistic, df, probability))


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
        Whether missing values are dropped with a warning, refused, or made a category.

    Returns
    -------
    Stability

    Examples
    --------
    >>> from clusroc import multiclass
    >>> round(multiclass.psi([2000, 1668, 1967], [830, 725, 860], counts=True).estimate, 5)
    0.00056
    """
    notes = Notes()
    samples = {"expected": expected, "actual": actual}
    if counts and bins is not None:
        raise InputError("Counts cannot be binned. Leave out bins=, or pass a value per subject.")
    if counts:
        labels, category_counts = _given_counts(samples)
    else:
        labels, category_counts = _count_values(samples, bins, missing, notes)
    frame = compare_samples(labels, category_counts, list(samples), smoothing, notes)
    return Stability(frame.drop(columns="woe").rename(columns={"iv": "psi"}), notes)


def _count_values(samples: dict[str, Any], bins: Any, missing: str, notes: Notes) -> tuple[list[Any], Array]:
    """The categories' labels and their counts (2, categories), from a value per subject."""
    columns = [aligned_columns({name: values})[0] for name, values in samples.items()]
    expected, actual = [column[usable_rows(column, [], missing, notes)] for column in columns]
    categories = Categories.of(pd.concat([expected, actual], ignore_index=True), expected, bins, notes)
    counts = np.array([categories.count(expected), categories.count(actual)])
    is_in_both = counts.all(axis=0)
    if categories.cuts is None and not is_in_both.any():
        raise InputError(
            "expected and actual have no value in common. If they are counts per category, pass "
            "counts=True; if they are measurements, pass bins=."
        )
    return categories.labels, counts


def _given_counts(samples: dict[str, Any]) -> tuple[list[Any], Array]:
    """The categories' labels and their counts (2, categories), from a count per category."""
    if all(isinstance(values, Mapping | pd.Series) for values in samples.values()):
        columns = _matched_by_label(pd.Series(samples["expected"]), pd.Series(samples["actual"]))
    else:
        columns = aligned_columns(samples)
    counts = np.array([as_numbers(column, name) for name, column in zip(samples, columns, strict=True)])
    is_valid = np.isfinite(counts) & (counts >= 0)
    if not is_valid.all() or not counts.any(axis=1).all():
        raise InputError("Counts must be finite and >= 0, and neither sample may be empty.")
    if not (counts % 1).any():
        counts = counts.astype(int)
    return columns[0].index.tolist(), counts


def _matched_by_label(expected: pd.Series, actual: pd.Series) -> list[pd.Series]:
    """Both on all the labels of either, with 0 for a label that one lacks."""
    if not expected.index.is_unique or not actual.index.is_unique:
        raise InputError("A category has two counts in expected or in actual. Add them up first.")
    labels = pd.Index(list(dict.fromkeys([*expected.index, *actual.index])), dtype=object)
    return [
        counts.set_axis(counts.index.astype(object)).reindex(labels, fill_value=0)
        for counts in (expected, actual)
    ]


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
        categories: Categories,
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
        # The code −1, for no category, picks the NaN at the end.
        weight_by_code = np.append(self._keys["woe"], np.nan)
        weights = weight_by_code[self._categories.codes(values)]
        unknown = values[np.isnan(weights)]
        if len(unknown):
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
    data: Any = None,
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
    data : DataFrame or dict of columns, optional
        With it, ``classes`` and ``predictor`` may be names of its columns.
    bins, smoothing, missing
        As in `psi`. Quantiles are those of the good and the bad together.

    Returns
    -------
    WeightOfEvidence
    """
    notes = Notes()
    if data is not None:
        data = as_frame(data)
        classes = looked_up(classes, data)
        predictor = looked_up(predictor, data)
    outcome, values = aligned_columns({"classes": classes, "predictor": predictor})
    usable = usable_rows(values, [outcome], missing, notes)
    values = values[usable]
    codes, labels = encode(outcome[usable])
    good_codes = _class_codes("good", good, labels)
    other_codes = [code for code in range(len(labels)) if code not in good_codes]
    bad_codes = other_codes if bad is None else _class_codes("bad", bad, labels)
    if not good_codes or not bad_codes or set(good_codes) & set(bad_codes):
        raise InputError(f"good and bad must each have a class of their own among {listing(labels)}.")
    neither = [labels[code] for code in other_codes if code not in bad_codes]
    if neither:
        notes.add(f"Class {listing(neither)} is neither good nor bad, and was left out.")

    is_good = np.isin(codes, good_codes)
    is_bad = np.isin(codes, bad_codes)
    good_or_bad = values[is_good | is_bad]
    categories = Categories.of(good_or_bad, good_or_bad, bins, notes)
    counts = np.array([categories.count(values[is_good]), categories.count(values[is_bad])])
    frame = compare_samples(categories.labels, counts, ["good", "bad"], smoothing, notes)
    facts = [
        ("Good", listing([labels[code] for code in good_codes], quote=False)),
        ("Bad", listing([labels[code] for code in bad_codes], quote=False)),
    ]
    return WeightOfEvidence(values.name, frame, categories, facts, notes)


def _class_codes(argument: str, wanted: Any, labels: list[Any]) -> list[int]:
    several = wanted if pd.api.types.is_list_like(wanted) else [wanted]
    return [require_label(label, labels, f"{argument} names") for label in several]
