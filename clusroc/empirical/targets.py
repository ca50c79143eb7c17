"""Thresholds that reach a stated sensitivity or specificity, and the grey zone between two of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.operating import RATES
from clusroc.aliases import Array
from clusroc.arguments import check_flag, check_fraction
from clusroc.data.prevalence import read_prevalence
from clusroc.empirical.fixed_rates import FixedRates
from clusroc.empirical.ordering import Ordering, clinical_order
from clusroc.empirical.reading import read_marker
from clusroc.empirical.scale import rule_text, shown, shown_cuts
from clusroc.errors import InputError, Notes
from clusroc.inference.proportions import combined_margins, share_interval
from clusroc.results.number import level_fact
from clusroc.results.targets import FIXED_RATE_NOTE, PURPOSES, TargetThresholds


def target_thresholds(
    classes: Any,
    marker: Any,
    *,
    sensitivity: float | None = None,
    specificity: float | None = None,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    direction: str = "higher",
    prevalence: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> TargetThresholds:
    """The sensitivity at a fixed specificity, the reverse, or both with the grey zone between them.

    Parameters
    ----------
    classes, marker, order, clusters, sample_weights, direction, small_sample, level, missing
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
    >>> found = empirical.target_thresholds(classes, marker, specificity=0.8)
    >>> found.thresholds["threshold"].item(), found.to_frame()["estimate"].round(2).tolist()
    (15.0, [0.7, 0.8])
    """
    given = {code: value for code, value in ((1, sensitivity), (0, specificity)) if value is not None}
    if not given:
        raise InputError("Give a target: sensitivity=0.95 to rule out, specificity=0.95 to rule in, or both.")
    fixed = np.array(list(given))
    targets = np.array([check_fraction(RATES[code], value) for code, value in given.items()])
    level = check_fraction("level", level)
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing, n_classes=2)
    ordering = clinical_order(study, order, direction)
    ordering.announce(notes)
    study, stated = ordering.study, read_prevalence(prevalence, ordering.study.class_labels)
    if reason := study.why_no_se() or study.why_rough_se():
        notes.warn(reason)
    points = FixedRates(study, fixed, targets, check_flag("small_sample", small_sample), interpolate=False)
    thresholds = _thresholds(ordering, points, fixed, targets, level, notes)
    own, free = points.rate_limits(level), points.free_limits(level)
    rows = [
        [
            PURPOSES[held],
            RATES[code],
            points.rates[code, at],
            *(own[:, code, at] if code == held else free[:, at]),
        ]
        for at, held in enumerate(fixed)
        for code in (1, 0)
    ]
    notes.add(FIXED_RATE_NOTE)
    facts = [*ordering.facts(), ("Rule", rule_text(ordering, ["threshold"]))]
    if len(fixed) == 2:
        shares = study.class_totals / study.n_rows if stated is None else stated
        rows.append(["grey zone", "share", *_grey_zone(points, shares, stated is not None, level, notes)])
        facts.append(("Prevalence", f"{shares[1]:.3g} ({'as in the study' if stated is None else 'stated'})"))
    elif stated is not None:
        raise InputError("prevalence affects only the grey zone. Give both targets, or leave it out.")
    frame = pd.DataFrame(rows, columns=["purpose", "measure", "estimate", "ci_low", "ci_high"])
    title = f"Empirical thresholds of {study.marker_name} for a target"
    return TargetThresholds(title, frame, thresholds, [*facts, level_fact(level)], notes)


def _thresholds(
    ordering: Ordering, points: FixedRates, fixed: Array, targets: Array, level: float, notes: Notes
) -> pd.DataFrame:
    distinct, wanted = ordering.study.distinct, points.target_limits(level)
    values = np.append(-np.inf, distinct)[points.position_limits(level)]
    outward = np.array([[-np.inf], [np.inf]]) * np.where(fixed == 0, 1, -1)
    values = np.where((wanted < 0) | (wanted > 1), outward, values)
    values = np.where(np.isnan(wanted), np.nan, values)
    low, high = shown(ordering, np.sort(values, axis=0)[:: ordering.sign])
    for code in fixed[wanted[1] > 1]:
        notes.warn(
            f"Class {ordering.study.class_labels[code]!r} is too small to show that any threshold "
            f"reaches this {RATES[code]}, so the threshold's interval is open and the other rate's may be "
            "too narrow."
        )
    columns = {
        "purpose": [PURPOSES[code] for code in fixed],
        "target": [f"{RATES[code]} {target:g}" for code, target in zip(fixed, targets, strict=True)],
    }
    return pd.DataFrame(columns).assign(
        threshold=shown_cuts(ordering, points.positions), ci_low=low, ci_high=high
    )


def _grey_zone(
    points: FixedRates, prevalence: Array, stated: bool, level: float, notes: Notes
) -> list[float]:
    """The share between the rule-out point and the rule-in point, with its limits."""
    within = (points.rates[:, 1] - points.rates[:, 0]) * [1, -1]
    share = float(prevalence @ within)
    if points.positions[0] >= points.positions[1]:
        notes.add("There is no grey zone: either threshold, or any between them, meets both targets.")
    # Margins are (lower or upper, class, point). The zone shrinks as either free rate grows.
    own = np.abs(points.rate_limits(level) - points.rates)[::-1] * prevalence[:, None]
    shifts, jumps = points.shifts(level)[::-1] * prevalence[:, None], points.jumps(level)
    free, fixed = ([0, 1], [0, 1]), ([1, 0], [0, 1])
    margins = own.copy()
    # An error in a fixed rate moves the cut. Where ties hold the cut, it widens the zone itself instead.
    margins[:, *fixed] = np.where(jumps, -own[::-1][:, *fixed], shifts[:, *free])
    se = np.array(0 if stated else points.prevalence_se)
    by_prevalence = np.abs(
        share_interval(prevalence[1], se, np.array(np.inf), level, points.df.min()) - prevalence[1]
    )
    slope = within[1] - within[0]
    by_prevalence = -slope * by_prevalence[:: 1 if slope > 0 else -1]
    smooth = combined_margins(np.column_stack([margins.reshape(2, -1), by_prevalence]), points.correlation)
    limits = share + np.array([-1, 1]) * (smooth + shifts.sum(axis=1) @ jumps)
    return np.clip([share, *limits], 0, 1).tolist()
