"""Values as categories: their own labels, or the bins that they fall in; and two samples' shares of them."""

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

MISSING = "(missing)"
_MOST_UNBINNED = 20
_DEFAULT_BINS = 10
_MOST_BINS = 1000


@dataclass(frozen=True, eq=False)
class Bins:
    """``labels`` names the codes. With ``cuts`` they are bins, closed on the right and open at the ends."""

    labels: list[Any]
    cuts: Array | None
    has_missing: bool

    @classmethod
    def of(cls, values: pd.Series, basis: pd.Series, bins: Any, notes: Notes) -> "Bins":
        """Categories that hold all the ``values``. Quantiles are those of ``basis``."""
        has_missing, values = bool(values.isna().any()), values.dropna().infer_objects()
        if bins is None and values.dtype.kind in "iuf" and values.nunique() > _MOST_UNBINNED:
            bins = _DEFAULT_BINS
            notes.add(f"The values were cut at quantiles, into up to {bins} bins. Pass bins= for others.")
        if bins is None:
            cuts, labels = None, encode(values)[1]
        else:
            cuts = _cuts(bins, as_numbers(basis.dropna(), "To be binned, a variable"))
            labels = [pd.Interval(*ends) for ends in pairwise([-np.inf, *cuts.tolist(), np.inf])]
        return cls([*labels, MISSING] if has_missing else labels, cuts, has_missing)

    def codes(self, values: pd.Series) -> Array:
        """−1 for a value that is in no category."""
        present = values.notna().to_numpy()
        codes = np.full(len(values), len(self.labels) - 1 if self.has_missing else -1)
        if self.cuts is not None:
            codes[present] = np.searchsorted(self.cuts, as_numbers(values[present], "A binned variable"))
        elif present.any():
            own, labels = encode(values[present])
            known = {label: code for code, label in enumerate(self.labels)}
            found = [known[label] if label in known else find_label(label, self.labels) for label in labels]
            codes[present] = np.array([-1 if code is None else code for code in found])[own]
        return codes

    def count(self, values: pd.Series) -> Array:
        return np.bincount(self.codes(values), minlength=len(self.labels))


def usable_rows(variable: pd.Series, others: list[pd.Series], missing: str, notes: Notes) -> Array:
    """With ``missing="category"`` the variable may be missing, but the other columns may not."""
    if check_choice("missing", missing, ("drop", "raise", "category")) == "category":
        variable, missing = variable.isna(), "drop"
    return complete_rows(pd.concat([variable, *others], axis=1), missing, notes)


def compared_shares(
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


def _cuts(bins: Any, basis: Array) -> Array:
    if isinstance(bins, Real):
        if not len(basis):
            raise InputError("There are no values to take quantiles of. Give the cut points as bins=.")
        shares = np.linspace(0, 1, check_count("bins", bins, 2, _MOST_BINS) + 1)[1:-1]
        # Rounded, as 0.3 × 10 exceeds 3. Observed values as cuts leave no bin of the basis empty.
        cuts = np.unique(np.sort(basis)[np.ceil(np.round(shares * len(basis), 6)).astype(int) - 1])
        if cuts[-1] == basis.max():  # a heavy top value needs a bin of its own, not an empty one above it
            cuts = np.union1d(cuts[:-1], np.sort(basis[basis < cuts[-1]])[-1:])
        return cuts[np.isfinite(cuts)]
    try:
        cuts = np.asarray(bins, dtype=float)
    except (TypeError, ValueError):
        cuts = np.empty(0)
    if cuts.ndim != 1 or not np.isfinite(cuts).any() or not (cuts[1:] > cuts[:-1]).all():
        raise InputError(
            f"bins must be a number of bins, or rising cut points such as [30, 50], not {bins!r}."
        )
    return cuts[np.isfinite(cuts)]
