"""A variable as categories, which are its values or bins of them; and two samples compared over them."""

from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.arguments import check_choice, check_count
from clusroc.errors import InputError, Notes
from clusroc.variables.checks import as_numbers, complete_rows
from clusroc.variables.labels import encode, find_label
from clusroc.wording import listing

_MISSING_LABEL = "(missing)"
_MOST_UNBINNED = 20
_DEFAULT_BINS = 10
_MOST_BINS = 1000


@dataclass(frozen=True, eq=False)
class Categories:
    """The categories of a variable. If it has missing values, they are the last category."""

    labels: list[Any]
    # The inner edges of the bins, which are closed on the right. None if each value is a category.
    cuts: Array | None
    has_missing: bool

    @classmethod
    def of(cls, values: pd.Series, reference: pd.Series, bins: Any, notes: Notes) -> "Categories":
        """Categories that hold all the ``values``. Any quantiles are those of the ``reference`` sample."""
        has_missing = bool(values.isna().any())
        values = values.dropna().infer_objects()
        if bins is None and values.dtype.kind in "iuf" and values.nunique() > _MOST_UNBINNED:
            bins = _DEFAULT_BINS
            notes.add(f"The values were cut at quantiles, into up to {bins} bins. Pass bins= for others.")
        if bins is None:
            cuts = None
            _, labels = encode(values)
        else:
            numbers = as_numbers(reference.dropna(), "To be binned, a variable")
            cuts = _quantile_cuts(numbers, bins) if isinstance(bins, Real) else _given_cuts(bins)
            edges = [-np.inf, *cuts.tolist(), np.inf]
            labels = [pd.Interval(low, high) for low, high in pairwise(edges)]
        if has_missing:
            labels = [*labels, _MISSING_LABEL]
        return cls(labels, cuts, has_missing)

    def codes(self, values: pd.Series) -> Array:
        """Each value's position in ``labels``, or −1 if it is in no category."""
        present = values.notna().to_numpy()
        code_if_missing = len(self.labels) - 1 if self.has_missing else -1
        codes = np.full(len(values), code_if_missing)
        if self.cuts is not None:
            codes[present] = np.searchsorted(self.cuts, as_numbers(values[present], "A binned variable"))
        elif present.any():
            which_distinct, distinct_values = encode(values[present])
            codes[present] = self._codes_of_labels(distinct_values)[which_distinct]
        return codes

    def _codes_of_labels(self, labels: list[Any]) -> Array:
        exact_matches = {label: code for code, label in enumerate(self.labels)}
        codes = []
        for label in labels:
            code = exact_matches[label] if label in exact_matches else find_label(label, self.labels)
            codes.append(-1 if code is None else code)
        return np.array(codes)

    def count(self, values: pd.Series) -> Array:
        return np.bincount(self.codes(values), minlength=len(self.labels))


def usable_rows(variable: pd.Series, others: list[pd.Series], missing: str, notes: Notes) -> Array:
    """The complete rows. With ``missing="category"`` the variable may be missing, but the others may not."""
    if check_choice("missing", missing, ("drop", "raise", "category")) == "category":
        variable = variable.isna()  # a column that is never missing
        missing = "drop"
    return complete_rows(pd.concat([variable, *others], axis=1), missing, notes)


def compare_samples(
    labels: list[Any], counts: Array, names: list[str], smoothing: Any, notes: Notes
) -> pd.DataFrame:
    """A row per category, from the ``counts`` (2, categories) of two samples with these ``names``.

    Let a and b be a category's shares of the two samples. Its weight of evidence is woe = log(a/b), and
    iv = (a − b) log(a/b). The sum of iv is the symmetric Kullback-Leibler (Jeffreys) divergence, which credit
    scoring calls the information value or the population stability index.

    A category that both samples lack has no weight of evidence, and adds nothing.
    """
    if not isinstance(smoothing, Real) or not 0 <= float(smoothing) < np.inf:
        raise InputError(f"smoothing must be a number >= 0, such as 0.5, not {smoothing!r}.")
    is_seen = counts.any(axis=0)
    smoothed = counts + np.where(is_seen, float(smoothing), 0.0)
    first_shares, second_shares = smoothed / smoothed.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratios = np.log(first_shares / second_shares)
    one_sided = [labels[code] for code in np.flatnonzero(np.isinf(log_ratios))]
    if one_sided:
        notes.warn(
            f"Category {listing(one_sided, quote=False)} is empty in {names[0]} or in {names[1]}, so its log "
            "ratio is infinite. Merge categories, or pass smoothing=0.5."
        )
    if smoothing:
        notes.add(f"{smoothing:g} was added to each count before the shares were taken.")
    first, second = names
    return pd.DataFrame(
        {
            "category": pd.Series(labels, dtype=object),
            f"n_{first}": counts[0],
            f"n_{second}": counts[1],
            f"share_{first}": first_shares,
            f"share_{second}": second_shares,
            "woe": log_ratios,
            "iv": np.where(is_seen, (first_shares - second_shares) * log_ratios, 0),
        }
    )


def _quantile_cuts(values: Array, n_bins: Any) -> Array:
    """The quantiles x_(⌈np⌉) at p = 1/n_bins, 2/n_bins, .... They are observed values, so no bin is empty."""
    if not len(values):
        raise InputError("There are no values to take quantiles of. Give the cut points as bins=.")
    n_bins = check_count("bins", n_bins, 2, _MOST_BINS)
    shares = np.linspace(0, 1, n_bins + 1)[1:-1]
    # Rounded first, as in floating point a share of 0.3 times 10 can exceed 3.
    ranks = np.ceil(np.round(shares * len(values), 6)).astype(int)
    cuts = np.unique(np.sort(values)[ranks - 1])
    largest = values.max()
    if cuts[-1] == largest:
        # The bin above would be empty. Cut at the next value down, so that the largest has a bin to itself.
        next_largest = np.sort(values[values < largest])[-1:]
        cuts = np.union1d(cuts[:-1], next_largest)
    return cuts[np.isfinite(cuts)]


def _given_cuts(bins: Any) -> Array:
    try:
        cuts = np.asarray(bins, dtype=float)
    except (TypeError, ValueError):
        cuts = np.empty(0)
    if cuts.ndim != 1 or not np.isfinite(cuts).any() or not (cuts[1:] > cuts[:-1]).all():
        raise InputError(
            f"bins must be a number of bins, or rising cut points such as [30, 50], not {bins!r}."
        )
    return cuts[np.isfinite(cuts)]
