"""Whether new subjects' markers look like those that a rule was made from, or may be in other units.

A sound cohort may well be all healthy or all ill, and a skewed marker has far outliers. Neither may warn.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.errors import Notes
from clusroc.formulas.expressions.nodes import Apply, Node, Variable
from clusroc.formulas.terms import Terms
from clusroc.messages import Term
from clusroc.results.table import printable
from clusroc.rules.rounding import coarse_marker_range
from clusroc.wording import count, rows

# In any mix of the classes, at most this share of the study lies past either end of the usual values.
_TAIL = 0.15
_SIGNIFICANCE = 0.001
# A normal marker's range is about this many times as wide as its usual values. More means a long tail.
_NORMAL_WIDTH_RATIO = 2
_MOST_WIDTHS = 10
_LEAST_FACTOR_BELOW = 5
_FEWEST_SHRUNK = 10
_SHRINKAGE = 100

# For a rule that knows only its thresholds.
_LEAST_SHARE_PAST = 0.9
_FEWEST_FOR_AN_IQR = 8
_MOST_IQRS = 4
_SURELY_FAR = math.log(100)
_SURELY_NEAR = math.log(2)
_LOG_OF_BASE = {"log": 1.0, "log2": math.log(2), "log10": math.log(10)}


@dataclass(frozen=True)
class MarkerRange:
    """Where a marker lay in the rule's study, in round numbers.

    ``usual`` runs from the lowest of the classes' 15th percentiles to the highest of their 85th.
    """

    name: str
    whole: tuple[float, float]
    usual: tuple[float, float]
    is_measured: bool  # False after a transformation, where 0 means nothing special

    @classmethod
    def of(cls, name: str, values: Array, classes: Array, *, is_measured: bool) -> Self:
        low, high = coarse_marker_range(values.min(), values.max())
        by_class = [np.quantile(values[classes == code], [_TAIL, 1 - _TAIL]) for code in np.unique(classes)]
        usual_low, usual_high = coarse_marker_range(np.min(by_class), np.max(by_class))
        is_binary = np.isin(values, [values.min(), values.max()]).all()
        if is_binary or usual_low == usual_high:  # a cohort of men only is not in other units
            return cls(name, (low, high), (low, high), is_measured)
        return cls(name, (low, high), (max(usual_low, low), min(usual_high, high)), is_measured)

    @classmethod
    def of_marker(cls, study: FormulaStudy) -> Self:
        """On the scale of the formula's left side."""
        side = study.marker_side
        assert side is not None
        return cls.of(
            side.text, study.marker, study.classes, is_measured=side.text.strip("`") in side.variables
        )

    def warn_of_other_units(self, values: Array, index: pd.Index, notes: Notes) -> None:
        """Of a cohort that is shifted as a whole, or else of single values far outside the range."""
        is_known = np.isfinite(values)
        known = values[is_known]
        name = Term(printable(self.name))
        span = "{:.6g} to {:.6g}".format(*self.whole)
        side = self._shifted_side(known)
        if side is not None:
            usual = "{:.6g} to {:.6g}".format(*self.usual)
            notes.warn(
                name,
                f" is much {side} here than in the rule's study. Its median is {np.median(known):.4g}, where "
                f"the study ran from {span}, and mostly from {usual}. Check its units and its assay: if "
                "they differ, the classes are wrong.",
            )
            return
        is_far = is_known & self._is_far(values)
        if is_far.any():
            notes.warn(
                name,
                f" lies far outside its range in the rule's study ({span}) for "
                f"{count(int(is_far.sum()), 'subject')} ({rows(index[is_far])}). Check these values and "
                "their units: if they differ, the classes are wrong.",
            )

    def _shifted_side(self, values: Array) -> str | None:
        """By one-sided binomial tests: that most values are past the usual ones, or many past the range."""
        n_values = len(values)
        for side, sign, end in (("lower", -1, 0), ("higher", 1, 1)):
            n_unusual = int(np.sum(sign * values > sign * self.usual[end]))
            n_outside = int(np.sum(sign * values > sign * self.whole[end]))
            if _is_too_many(n_unusual, n_values, 0.5):
                return side
            if n_outside > n_values / 2 and _is_too_many(n_outside, n_values, _TAIL):
                return side
        # If 0 is among the usual values, larger units pass neither end: the values crowd towards 0.
        sizes = np.abs(values[values != 0])
        if not self.is_measured or len(sizes) < _FEWEST_SHRUNK:
            return None
        if np.quantile(sizes, 0.9) < np.abs(self.usual).max() / _SHRINKAGE:
            return "nearer to 0"
        return None

    def _is_far(self, values: Array) -> Array:
        """Past the range by its own width, or by up to ten widths on the side of a long tail.

        A positive marker cannot lie a width below its range, so there the widths are taken on the log scale.
        """
        low, high = self.whole
        usual_low, usual_high = self.usual
        width = high - low
        if width == 0:
            return np.asarray(values != low)
        usual_width = max(usual_high - usual_low, width / 1000)
        tails = np.array([usual_high - low, high - usual_low]) / usual_width
        widths_below, widths_above = np.clip(tails**2 / _NORMAL_WIDTH_RATIO, 1, _MOST_WIDTHS).tolist()
        is_far = (values <= low - widths_below * width) | (values >= high + widths_above * width)
        if self.is_measured and low > 0:
            factor = max(high / low, _LEAST_FACTOR_BELOW)
            is_far |= (values > 0) & (values < low / factor)
        return np.asarray(is_far)


def warn_if_far_from_thresholds(marker: Terms, values: Array, thresholds: Array, notes: Notes) -> None:
    """For a rule without a range. A sound cohort reaches its thresholds, or at least comes near them.

    It is far if nine tenths of it lie past the outermost threshold, and its median does so by a factor of
    100, or by four interquartile ranges and a factor of 2. Distances are on the log scale where there is one.
    """
    is_finite = np.isfinite(thresholds)
    is_known = np.isfinite(values) & is_finite.any(axis=1)
    if not is_known.any():
        return
    finite_thresholds = np.where(is_finite, thresholds, np.nan)[is_known]
    values = values[is_known]
    for side, sign in (("below", -1), ("above", 1)):
        outermost = sign * np.nanmax(sign * finite_thresholds, axis=1)
        log_ratios = _log_ratios(marker.nodes[0], values, outermost)
        distances = sign * (values - outermost if log_ratios is None else log_ratios)
        if len(distances) == 0 or np.mean(distances > 0) < _LEAST_SHARE_PAST:
            continue
        lower_quartile, median, upper_quartile = np.quantile(distances, [0.25, 0.5, 0.75])
        iqr = upper_quartile - lower_quartile
        is_far = len(distances) >= _FEWEST_FOR_AN_IQR and 0 < _MOST_IQRS * iqr < median
        if log_ratios is not None:
            is_far = median > _SURELY_FAR or (is_far and median > _SURELY_NEAR)
        if is_far:
            notes.warn(
                Term(printable(marker.text)),
                f" lies far {side} the rule's thresholds: its median is {np.median(values):.4g}, and the "
                f"nearest threshold about {np.median(outermost):.4g}. Check its units and its assay: if they "
                "differ, the classes are wrong.",
            )


def _log_ratios(node: Node, values: Array, thresholds: Array) -> Array | None:
    """log(value / threshold) in the units of the marker's column, less any zeros. None if there is no log."""
    if isinstance(node, Apply) and node.function in _LOG_OF_BASE:
        return np.asarray((values - thresholds) * _LOG_OF_BASE[node.function])
    if isinstance(node, Variable) and (values >= 0).all() and (thresholds > 0).all():
        is_positive = values > 0
        return np.asarray(np.log(values[is_positive]) - np.log(thresholds[is_positive]))
    return None


def _is_too_many(number: int, total: int, share: float) -> bool:
    """Whether P(X ≥ number) is negligible, for X ~ Binomial(total, share)."""
    return number > 0 and bool(special.bdtrc(number - 1, total, share) < _SIGNIFICANCE)
