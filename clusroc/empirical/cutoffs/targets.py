"""Thresholds that reach a stated sensitivity or specificity, and the grey zone between two of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.arguments import check_flag, check_fraction
from clusroc.data.prevalence import read_prevalence
from clusroc.empirical.cutoffs.fixed_rates import FixedRates
from clusroc.empirical.cutoffs.scale import on_user_scale, rule_text, thresholds_at
from clusroc.empirical.ordering import HIGHER_UNLESS_CHOSEN, Ordering, clinical_order
from clusroc.empirical.reading import StudyArguments, read_study
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import warn_of_weak_se
from clusroc.inference.proportions import combined_margins, share_interval
from clusroc.results.number import level_fact
from clusroc.results.targets import FIXED_RATE_NOTE, PURPOSES, TargetThresholds

_CONTROLS = 0
_CASES = 1


class CountedTargets(TargetThresholds):
    """`TargetThresholds` that keep their order and direction, for `operating_point`."""

    def __init__(
        self,
        ordering: Ordering,
        rates: pd.DataFrame,
        thresholds: pd.DataFrame,
        facts: list[tuple[str, str]],
        notes: Notes,
    ) -> None:
        title = f"Empirical thresholds of {ordering.study.marker_name} for a target"
        super().__init__(title, rates, thresholds, facts, notes)
        self._ordering = ordering


def target_thresholds(
    classes: Any,
    marker: Any,
    *,
    sensitivity: float | None = None,
    specificity: float | None = None,
    data: Any = None,
    order: Iterable[Any] | None = None,
    direction: str | None = HIGHER_UNLESS_CHOSEN,
    clusters: Any = None,
    sample_weights: Any = None,
    counts: Any = None,
    prevalence: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> TargetThresholds:
    """The sensitivity at a fixed specificity, the reverse, or both with the grey zone between them.

    Parameters
    ----------
    classes, marker, data, order, direction, clusters, sample_weights, counts, small_sample, level, missing
        As in `operating_point`, for two classes. ``order`` can merge more into two.
    sensitivity, specificity : float, optional
        The least that the rule-out and the rule-in threshold must reach in these data. Give one or both.
    prevalence : float, optional
        That of the population in which to state the grey zone's share; by default the study's.

    Returns
    -------
    TargetThresholds

    Examples
    --------
    >>> from clusroc import empirical
    >>> classes, marker = [0] * 20 + [1] * 20, [*range(20), *range(10, 30)]
    >>> result = empirical.target_thresholds(classes, marker, specificity=0.8)
    >>> result.thresholds["threshold"].item(), result.to_frame()["estimate"].round(2).tolist()
    (15.0, [0.7, 0.8])
    """
    fixed, targets = _read_targets(sensitivity, specificity)
    level = check_fraction("level", level)
    small_sample = check_flag("small_sample", small_sample)
    if prevalence is not None and len(targets) == 1:
        raise InputError("prevalence affects only the grey zone. Give both targets, or leave it out.")
    arguments = StudyArguments(classes, data, order, clusters, sample_weights, counts, missing)
    study, notes = read_study(arguments, marker, n_classes=2)
    ordering = clinical_order(study, arguments.order, direction)
    ordering.announce_diseased(notes)
    study = ordering.study
    warn_of_weak_se(study, small_sample, notes)

    points = FixedRates(study, fixed, targets, small_sample, interpolate=False)
    thresholds = _thresholds(ordering, points, fixed, targets, level, notes)
    rows = _rates(points, fixed, level)
    notes.add(FIXED_RATE_NOTE)
    facts = [*ordering.facts(), ("Rule", rule_text(ordering, ["threshold"]))]
    if len(targets) == 2:
        stated = read_prevalence(prevalence, study.class_labels)
        class_shares = study.class_totals / study.n_rows if stated is None else stated
        rows.append(
            ["grey zone", "share", *_grey_zone(points, class_shares, stated is not None, level, notes)]
        )
        source = "as in the study" if stated is None else "stated"
        facts.append(("Prevalence", f"{class_shares[_CASES]:.3g} ({source})"))
    rates = pd.DataFrame(rows, columns=["purpose", "measure", "estimate", "ci_low", "ci_high"])
    return CountedTargets(ordering, rates, thresholds, [*facts, level_fact(level)], notes)


def _read_targets(sensitivity: Any, specificity: Any) -> tuple[Array, Array]:
    """The class whose rate each target fixes, and the targets. The one that rules out comes first."""
    given = {_CASES: sensitivity, _CONTROLS: specificity}
    fixed = [code for code, target in given.items() if target is not None]
    if not fixed:
        raise InputError("Give a target: sensitivity=0.95 to rule out, specificity=0.95 to rule in, or both.")
    return np.array(fixed), np.array([check_fraction(RATES[code], given[code]) for code in fixed])


def _thresholds(
    ordering: Ordering, points: FixedRates, fixed: Array, targets: Array, level: float, notes: Notes
) -> pd.DataFrame:
    """Each threshold with Woodruff's limits. One is infinite where the target's own limit passes 0 or 1."""
    study = ordering.study
    target_limits = points.target_limits(level)
    limits = np.append(-np.inf, study.distinct)[points.position_limits(level)]
    # The specificity rises with the threshold, and the sensitivity falls.
    towards_higher_rate = np.where(fixed == _CONTROLS, np.inf, -np.inf)
    limits = np.where(target_limits > 1, towards_higher_rate, limits)
    limits = np.where(target_limits < 0, -towards_higher_rate, limits)
    limits = np.where(np.isnan(target_limits), np.nan, limits)
    low, high = on_user_scale(ordering, np.sort(limits, axis=0)[:: ordering.sign])
    for code in fixed[target_limits[1] > 1]:
        notes.warn(
            f"Class {study.class_labels[code]!r} is too small to show that any threshold reaches this "
            f"{RATES[code]}, so the threshold's interval is open and the other rate's may be too narrow."
        )
    return pd.DataFrame(
        {
            "purpose": [PURPOSES[code] for code in fixed],
            "target": [f"{RATES[code]} {target:g}" for code, target in zip(fixed, targets, strict=True)],
            "threshold": thresholds_at(ordering, points.positions),
            "ci_low": low,
            "ci_high": high,
        }
    )


def _rates(points: FixedRates, fixed: Array, level: float) -> list[list[Any]]:
    """A row for the sensitivity and one for the specificity at each threshold."""
    of_fixed = points.of_fixed(points.rate_limits(level))
    of_free = points.free_limits(level)
    rows = []
    for point, fixed_class in enumerate(fixed):
        for code in (_CASES, _CONTROLS):
            limits = of_fixed if code == fixed_class else of_free
            rows.append([PURPOSES[fixed_class], RATES[code], points.rates[code, point], *limits[:, point]])
    return rows


def _grey_zone(
    points: FixedRates, prevalence: Array, is_stated: bool, level: float, notes: Notes
) -> list[float]:
    """The share of subjects between the rule-out point and the rule-in point, with its limits.

    It is (1 − p)(Sp_in − Sp_out) + p(Se_out − Se_in), for the prevalence p. The limits combine the margins of
    these five terms by MOVER. Margins below are (towards the lower or the upper limit, class, point).
    """
    at_rule_out, at_rule_in = points.rates.T
    grey_controls = at_rule_in[_CONTROLS] - at_rule_out[_CONTROLS]
    grey_cases = at_rule_out[_CASES] - at_rule_in[_CASES]
    share = float(prevalence @ [grey_controls, grey_cases])
    if points.positions[0] >= points.positions[1]:
        notes.add("There is no grey zone: either threshold, or any between them, meets both targets.")

    # The zone shrinks as a free rate grows, so that rate's upper margin goes towards the lower limit.
    rate_margins = np.abs(points.rate_limits(level) - points.rates)[::-1] * prevalence[:, None]
    shifts = points.shifts(level)[::-1] * prevalence[:, None]
    jumps = points.jumps(level)
    # An error in a fixed rate moves the cut. Where ties hold the cut, it widens the zone itself instead.
    of_fixed_rates = np.where(jumps, -points.of_fixed(rate_margins[::-1]), points.of_free(shifts))
    rate_margins[:, [_CASES, _CONTROLS], [0, 1]] = of_fixed_rates

    se = np.array(0 if is_stated else points.prevalence_se)
    prevalence_limits = share_interval(prevalence[_CASES], se, np.array(np.inf), level, points.df.min())
    prevalence_margins = np.abs(prevalence_limits - prevalence[_CASES])
    slope = grey_cases - grey_controls
    if slope <= 0:
        prevalence_margins = prevalence_margins[::-1]
    # All margins carry the sign of the free rates', which enter the share with a minus.
    terms = np.column_stack([rate_margins.reshape(2, -1), -slope * prevalence_margins])
    down, up = combined_margins(terms, points.correlation) + shifts.sum(axis=1) @ jumps
    return np.clip([share, share - down, share + up], 0, 1).tolist()
