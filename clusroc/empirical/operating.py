"""Sensitivity, specificity, predictive values and likelihood ratios at given thresholds."""

from collections.abc import Iterable
from typing import Any

from clusroc.empirical.calls import CountedPoint
from clusroc.empirical.ordering import clinical_order
from clusroc.empirical.reading import read_marker
from clusroc.empirical.scale import apply_thresholds
from clusroc.results.operating import OperatingPoint


def operating_point(
    classes: Any,
    marker: Any,
    thresholds: Any = None,
    *,
    order: Iterable[Any] | None = None,
    clusters: Any = None,
    sample_weights: Any = None,
    direction: str = "higher",
    prevalence: Any = None,
    small_sample: bool = True,
    level: float = 0.95,
    missing: str = "drop",
) -> OperatingPoint:
    """How well given thresholds classify, by counting: TCFs, and a binary test's measures at each cut.

    Parameters
    ----------
    classes, marker, clusters, sample_weights, level, missing
        As in `hum`.
    thresholds : number, grade or list of them, optional
        One for each cut between neighbouring classes. A subject above a threshold is positive at its cut.
        Leave them out for a test that is already binary (0 and 1, or False and True), or that has as many
        grades as there are classes.
    order : list, optional
        The classes from the healthiest on; for two, [negative, positive]. By default numbers, booleans and
        ordered categories keep their own order, and text takes the one with the largest HUM.
    direction : {"higher", "lower"}, default "higher"
        "lower" for a marker that falls along ``order``: a subject is then positive below a threshold.
    prevalence : float, list or dict, optional
        Each class's share of the population that the predictive values are for; for two classes, that of
        the positive one will do. By default the study's own shares.
    small_sample : bool, default True
        As in `hum`. Without it the SEs are those of R's survey package.

    Returns
    -------
    OperatingPoint

    Examples
    --------
    >>> from clusroc import empirical
    >>> point = empirical.operating_point([0, 0, 0, 0, 1, 1, 1, 1], [1, 2, 3, 6, 4, 5, 7, 8], 4.5)
    >>> point.estimate["lr_positive"].item()
    3.0
    """
    study, notes = read_marker(classes, marker, order, clusters, sample_weights, missing)
    ordering = clinical_order(study, order, direction)
    ordering.announce(notes)
    calls, rule = apply_thresholds(ordering, thresholds)
    return CountedPoint(
        ordering.study,
        calls,
        title=f"Empirical operating point of {study.marker_name}",
        facts=[*ordering.facts(), ("Rule", rule)],
        notes=notes,
        prevalence=prevalence,
        small_sample=small_sample,
        level=level,
    )
